//! A text or Parquet file behind one interface: named columns of cells.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt;
use std::rc::Rc;

use fomo_core::error::Result;

use super::calendar;
use super::encoding::{self, FileContents};
use super::fields::{self, Separator};
use super::file::{InputFile, quote};
use super::numbers::{self, DecimalMark, MarkEvidence};
use super::overrides::Overrides;
use super::parquet::{Cells, ParquetAccess};
use super::text::TextLayout;
use crate::request::{ColumnRef, ReadRequest};

const MAX_ROWS: usize = 50_000_000;
/// Enough for a value, a time and a track, which are each scanned several times.
const CACHED_COLUMNS: usize = 3;

#[derive(Clone, Copy)]
pub(crate) enum CellValue<'a> {
    Text(&'a str),
    Number(f64),
    Integer(i64),
    /// Microseconds since 1970.
    Instant(i64),
}

impl CellValue<'_> {
    pub fn is_missing(self) -> bool {
        match self {
            Self::Text(text) => numbers::is_missing(text),
            Self::Number(number) => number.is_nan(),
            Self::Integer(_) | Self::Instant(_) => false,
        }
    }

    pub fn number(self, decimal: DecimalMark) -> Option<f64> {
        match self {
            Self::Text(text) => numbers::parse(text, decimal),
            Self::Number(number) => Some(number),
            Self::Integer(integer) => Some(integer as f64),
            Self::Instant(_) => None,
        }
    }
}

impl fmt::Display for CellValue<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Text(text) => f.write_str(text),
            Self::Number(number) => write!(f, "{number}"),
            Self::Integer(integer) => write!(f, "{integer}"),
            Self::Instant(micros) => f.write_str(&calendar::show(micros)),
        }
    }
}

/// All the rows of a file, or a part of them. Copies share the file's contents.
#[derive(Clone)]
pub(crate) struct InputTable {
    pub file: InputFile,
    /// One for each column, empty where it has none.
    pub names: Rc<[String]>,
    contents: Rc<Contents>,
    /// The lines that are shown, if not all.
    lines: Option<Rc<[u32]>>,
}

struct Contents {
    given_decimal: Option<DecimalMark>,
    /// Of the columns whose mark has been settled.
    decimals: RefCell<HashMap<usize, Result<DecimalMark>>>,
    /// None for Parquet, whose columns are read when they are asked for.
    text: Option<(String, TextLayout)>,
    parquet: ParquetAccess,
    /// The Parquet columns that were read last.
    cache: RefCell<Vec<(usize, Rc<Cells>)>>,
}

impl InputTable {
    pub fn open(
        request: &ReadRequest,
        parquet: ParquetAccess,
        overrides: &Overrides,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let mut file = InputFile { path: request.path.clone(), is_parquet: false };
        let (names, text) = match encoding::load(&file, overrides.encoding)? {
            FileContents::Parquet => {
                file.is_parquet = true;
                ((parquet.column_names)(&file.path)?, None)
            }
            FileContents::Text(text) => {
                check_rows(&file, memchr::memchr_iter(b'\n', text.as_bytes()).count().saturating_sub(1))?;
                let (layout, names) =
                    TextLayout::find(&file, &text, overrides, &wanted_names(request), warnings)?;
                (names, Some((text, layout)))
            }
        };
        let contents = Contents {
            given_decimal: overrides.decimal,
            decimals: RefCell::default(),
            text,
            parquet,
            cache: RefCell::default(),
        };
        Ok(Self { file, names: names.into(), contents: Rc::new(contents), lines: None })
    }

    /// Just the rows at these lines, as `scan` numbers them.
    pub fn part(&self, lines: Vec<u32>) -> Self {
        Self { lines: Some(lines.into()), ..self.clone() }
    }

    pub fn close(self) -> InputFile {
        self.file
    }

    /// Shows `visit` the line number and these columns' cells of each row, until it returns false.
    /// Returns the first empty line that was passed over.
    pub fn scan(
        &self,
        columns: &[usize],
        mut visit: impl FnMut(usize, &[CellValue]) -> Result<bool>,
    ) -> Result<Option<usize>> {
        let mut cells = Vec::new();
        if let Some((text, layout)) = &self.contents.text {
            return layout.walk(&self.file, text, self.lines.as_deref(), |line, fields| {
                cells.clear();
                cells
                    .extend(columns.iter().map(|&column| CellValue::Text(fields.get(column).unwrap_or(&""))));
                visit(line, &cells)
            });
        }
        let stored: Vec<Rc<Cells>> =
            columns.iter().map(|&column| self.stored(column)).collect::<Result<_>>()?;
        let rows = stored.iter().map(|column| stored_rows(column)).min().unwrap_or(0);
        check_rows(&self.file, rows)?;
        let mut cells = Vec::new();
        for at in 0..self.lines.as_ref().map_or(rows, |lines| lines.len()) {
            let line = self.lines.as_ref().map_or(at + 1, |lines| lines[at] as usize);
            cells.clear();
            cells.extend(stored.iter().map(|column| stored_cell(column, line - 1)));
            if !visit(line, &cells)? {
                break;
            }
        }
        Ok(None)
    }

    fn stored(&self, column: usize) -> Result<Rc<Cells>> {
        let mut cache = self.contents.cache.borrow_mut();
        if let Some((_, cells)) = cache.iter().find(|entry| entry.0 == column) {
            return Ok(Rc::clone(cells));
        }
        // Every part of a table needs the same columns, so none is dropped for one.
        if self.lines.is_none() {
            cache.truncate(CACHED_COLUMNS - 1);
        }
        let cells = Rc::new((self.contents.parquet.read_column)(&self.file.path, &self.names[column])?);
        cache.insert(0, (column, Rc::clone(&cells)));
        Ok(cells)
    }

    /// The decimal mark of a column in the whole file. It warns only the first time.
    pub fn decimal(&self, column: usize, warnings: &mut Vec<String>) -> Result<DecimalMark> {
        let mut settled = self.contents.decimals.borrow_mut();
        let settle = || Self { lines: None, ..self.clone() }.settle_decimal(column, warnings);
        settled.entry(column).or_insert_with(settle).clone()
    }

    /// The first mark that one of the column's numbers proves, else the file's.
    fn settle_decimal(&self, column: usize, warnings: &mut Vec<String>) -> Result<DecimalMark> {
        let given = self.contents.given_decimal;
        let (None, Some((_, layout))) = (given, &self.contents.text) else {
            return Ok(given.unwrap_or(DecimalMark::Point));
        };
        let mut proven = None;
        let mut doubtful = None;
        let mut has_bare_hundreds = false;
        self.scan(&[column], |line, cells| {
            let CellValue::Text(text) = cells[0] else { return Ok(false) };
            match numbers::evidence(text) {
                MarkEvidence::Only(decimal) => proven = Some(decimal),
                MarkEvidence::Either(mark) if doubtful.is_none() => {
                    doubtful = Some((mark, line, quote(text)))
                }
                MarkEvidence::Either(_) => {}
                MarkEvidence::Nothing => {
                    has_bare_hundreds |=
                        text.parse().is_ok_and(|n: i16| (100..1000).contains(&n.unsigned_abs()));
                }
            }
            Ok(proven.is_none())
        })?;
        let (None, Some((mark, line, example))) = (proven, doubtful) else {
            return Ok(proven.unwrap_or(DecimalMark::Point));
        };
        // Every mark in the column is ambiguous, as in 1.012. A bare 987 beside it suggests that the mark
        // separates thousands, since fixed decimals would have printed 987.000.
        match (mark, layout.decimal) {
            (_, Some(decimal)) if (decimal == mark) != has_bare_hundreds => return Ok(decimal),
            (DecimalMark::Comma, Some(DecimalMark::Point)) if layout.separator == Separator::Mark(b',') => {
                return Ok(DecimalMark::Point);
            }
            (DecimalMark::Point, None) if !has_bare_hundreds => return Ok(mark),
            (DecimalMark::Comma, None) if !has_bare_hundreds && layout.separator == Separator::Mark(b';') => {
                warnings.push(format!(
                    "{}: the comma in {example} is read as a decimal mark; if it separates thousands, \
                     set `decimal = \".\"` (--decimal .)",
                    self.file.place(line)
                ));
                return Ok(mark);
            }
            _ => {}
        }
        Err(self
            .file
            .error_at(line, format!("the mark in {example} may be a decimal mark or separate thousands"))
            .help("set `decimal` (--decimal) to the file's decimal mark, \".\" or \",\""))
    }
}

fn wanted_names(request: &ReadRequest) -> Vec<&str> {
    let given = [&request.value, &request.time, &request.track].into_iter().flat_map(|choice| choice.given());
    let given = given.chain(&request.by);
    let inputs = request.inputs.iter().map(|(_, column)| column);
    (given.chain(inputs).chain(request.keep.iter().map(|(column, _)| column)))
        .filter_map(|column| match column {
            ColumnRef::Name(name) if name.parse::<usize>().is_err() => Some(name.as_str()),
            _ => None,
        })
        // A name with commas may be a list.
        .flat_map(|name| name.split(',').filter(move |piece| *piece != name).chain([name]))
        .collect()
}

fn check_rows(file: &InputFile, rows: usize) -> Result<()> {
    if rows <= MAX_ROWS {
        return Ok(());
    }
    Err(file
        .error(format!("has {rows} rows, and the limit is {MAX_ROWS}"))
        .help("save a part of the series, and fit that"))
}

fn stored_rows(column: &Cells) -> usize {
    match column {
        Cells::Numbers(cells) => cells.len(),
        Cells::Integers(cells) | Cells::Instants(cells) => cells.len(),
        Cells::Texts(cells) => cells.len(),
    }
}

fn stored_cell(column: &Cells, row: usize) -> CellValue<'_> {
    match column {
        Cells::Numbers(cells) => CellValue::Number(cells[row]),
        Cells::Integers(cells) => cells[row].map_or(CellValue::Text(""), CellValue::Integer),
        Cells::Instants(cells) => cells[row].map_or(CellValue::Text(""), CellValue::Instant),
        Cells::Texts(cells) => CellValue::Text(cells[row].as_deref().map_or("", fields::trim)),
    }
}
