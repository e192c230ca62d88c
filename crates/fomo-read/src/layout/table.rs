//! A file of any format behind one interface: named columns of cells, with one sample in each row.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use fomo_core::error::Result;

use super::cell::CellValue;
use super::fields::Separator;
use super::file::{InputFile, quote};
use super::numbers::{self, DecimalMark, MarkEvidence};
use super::overrides::Overrides;
use super::parquet::ParquetAccess;
use super::source::{OpenedFile, TableSource};
use super::stored::RowChoice;
use super::text::PassedOver;
use super::wide::WideLayout;
use crate::request::ReadRequest;

/// All the rows of a file, or some of them. Copies share the file's contents.
#[derive(Clone)]
pub(crate) struct InputTable {
    pub file: InputFile,
    /// One for each column, empty where it has none.
    pub names: Rc<[String]>,
    contents: Rc<Contents>,
    rows: RowChoice,
}

struct Contents {
    source: TableSource,
    /// If each line of the source holds many rows.
    wide: Option<WideLayout>,
    given_decimal: Option<DecimalMark>,
    /// Of the columns whose mark has been settled.
    decimals: RefCell<HashMap<usize, Result<DecimalMark>>>,
    /// The most that any scan has found, since a scan of one group's rows skips the lines between them.
    restarts: RefCell<Vec<usize>>,
}

impl InputTable {
    pub fn open(
        request: &ReadRequest,
        parquet: ParquetAccess,
        overrides: &Overrides,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let opened = OpenedFile::open(request, parquet, overrides, warnings)?;
        let wide = WideLayout::find(&opened, request, warnings)?;
        let OpenedFile { file, names, source, decimal } = opened;
        let names = wide.as_ref().map_or(names, |wide| wide.names.clone());
        let contents = Contents {
            source,
            wide,
            given_decimal: decimal,
            decimals: RefCell::default(),
            restarts: RefCell::default(),
        };
        Ok(Self { file, names: names.into(), contents: Rc::new(contents), rows: RowChoice::All })
    }

    pub fn wide(&self) -> Option<&WideLayout> {
        self.contents.wide.as_ref()
    }

    /// Just the rows at these lines, as `scan` numbers them.
    pub fn at_lines(&self, lines: Vec<u32>) -> Self {
        Self { rows: RowChoice::Lines(lines.into()), ..self.clone() }
    }

    /// Just the first rows.
    pub fn head(&self, rows: usize) -> Self {
        match &self.rows {
            RowChoice::Lines(lines) => self.at_lines(lines[..rows.min(lines.len())].into()),
            _ => Self { rows: RowChoice::First(rows), ..self.clone() },
        }
    }

    pub fn into_file(self) -> InputFile {
        self.file
    }

    /// Shows `visit` the line number and these columns' cells of each row, until it returns false.
    pub fn scan(
        &self,
        columns: &[usize],
        visit: impl FnMut(usize, &[CellValue]) -> Result<bool>,
    ) -> Result<PassedOver> {
        let source = &self.contents.source;
        let passed = match self.wide() {
            Some(wide) => wide.scan(&self.file, source, &self.rows, columns, visit),
            None => source.scan(&self.file, &self.rows, Some(columns), visit),
        }?;
        if passed.restarts.len() > self.contents.restarts.borrow().len() {
            self.contents.restarts.replace(passed.restarts.clone());
        }
        Ok(passed)
    }

    /// The lines at which a program starts again, once all rows have been scanned.
    pub fn restarts(&self) -> Vec<usize> {
        self.contents.restarts.borrow().clone()
    }

    /// Why each of these columns cannot be read, if its type is to blame.
    pub fn faults(&self, columns: &[usize]) -> Vec<Option<fomo_core::error::Error>> {
        match (&self.contents.source, self.wide()) {
            (TableSource::Stored(stored), None) => {
                stored.columns(&self.file, columns, &self.rows).into_iter().map(Result::err).collect()
            }
            _ => vec![None; columns.len()],
        }
    }

    /// The decimal mark of a column in the whole file. It warns only the first time.
    pub fn decimal(&self, column: usize, warnings: &mut Vec<String>) -> Result<DecimalMark> {
        let mut settled = self.contents.decimals.borrow_mut();
        let settle = || Self { rows: RowChoice::All, ..self.clone() }.settle_decimal(column, warnings);
        settled.entry(column).or_insert_with(settle).clone()
    }

    /// The first mark that one of the column's numbers proves, else the file's.
    fn settle_decimal(&self, column: usize, warnings: &mut Vec<String>) -> Result<DecimalMark> {
        let given = self.contents.given_decimal;
        let (None, Some(layout)) = (given, self.contents.source.text_layout()) else {
            return Ok(given.unwrap_or(DecimalMark::Point));
        };
        let mut proven = None;
        let mut doubtful = None;
        let mut has_bare_hundreds = false;
        self.scan(&[column], |line, cells| {
            let CellValue::Text(text) = cells[0] else { return Ok(true) };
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
