//! The rows of a file as it was saved, whatever its format.

use fomo_core::error::Result;
use smallvec::SmallVec;

use super::array::NumpyArray;
use super::bytes::{self, FileContents};
use super::cell::CellValue;
use super::fields::Separator;
use super::file::{InputFile, Numbering};
use super::numbers::DecimalMark;
use super::overrides::Overrides;
use super::parquet::ParquetAccess;
use super::sheet::Sheet;
use super::stored::{self, RowChoice, StoredTable};
use super::text::{PassedOver, TextLayout};
use super::{blocks, columns, encoding, hash_labels, workbook};
use crate::request::{ColumnRef, ReadRequest, Wide};

pub(crate) enum TableSource {
    /// The text may be that of a workbook's sheet.
    Text(String, Box<TextLayout>, Option<Sheet>),
    Stored(StoredTable),
}

pub(crate) struct OpenedFile {
    pub file: InputFile,
    /// One for each column, empty where it has none.
    pub names: Vec<String>,
    pub source: TableSource,
    /// If it is given, or the format has its own.
    pub decimal: Option<DecimalMark>,
}

impl OpenedFile {
    pub fn open(
        request: &ReadRequest,
        parquet: ParquetAccess,
        overrides: &Overrides,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let numbered = |numbering| InputFile { path: request.path.clone(), numbering };
        if let Some(columns) = &request.columns {
            return Self::of_stored(
                numbered(Numbering::Indices),
                StoredTable::of_columns(columns),
                overrides,
            );
        }
        let contents = bytes::load(&numbered(Numbering::Lines))?;
        let is_text = matches!(contents, FileContents::Text(_));
        let file = numbered(if is_text { Numbering::Lines } else { Numbering::Rows });
        if request.sheet.is_some() && !matches!(contents, FileContents::Workbook(_)) {
            return Err(file.error("is no workbook, and has no sheets").help("leave out `sheet` (--sheet)"));
        }
        let has_track_rows = request.wide == Some(Wide::Tracks);
        let stored = match contents {
            FileContents::Text(bytes) => {
                let text = encoding::text(&file, &bytes, overrides.encoding, has_track_rows)?;
                drop(bytes);
                return Self::of_text(file, text, None, request, overrides, warnings);
            }
            FileContents::Workbook(bytes) => {
                let (text, sheet) = workbook::read(&file, &bytes, request.sheet.as_deref(), warnings)?;
                let overrides = Overrides { separator: Some(Separator::Mark(b'\t')), ..overrides.clone() };
                return Self::of_text(file, text, Some(sheet), request, &overrides, warnings);
            }
            FileContents::Parquet => StoredTable::of_parquet(&file, parquet)?,
            FileContents::Array(bytes) => {
                StoredTable::of_array(NumpyArray::open(&file, bytes, has_track_rows)?)
            }
        };
        Self::of_stored(file, stored, overrides)
    }

    fn of_stored(
        file: InputFile,
        (names, stored): (Vec<String>, StoredTable),
        overrides: &Overrides,
    ) -> Result<Self> {
        stored::check_rows(&file, stored.rows)?;
        Ok(Self { file, names, source: TableSource::Stored(stored), decimal: overrides.decimal })
    }

    fn of_text(
        file: InputFile,
        text: String,
        sheet: Option<Sheet>,
        request: &ReadRequest,
        overrides: &Overrides,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        stored::check_rows(&file, memchr::memchr_iter(b'\n', text.as_bytes()).count().saturating_sub(1))?;
        let text = hash_labels::quoted(&text).unwrap_or(text);
        let (layout, names) = match request.wide {
            Some(Wide::Tracks) => TextLayout::of_track_rows(&file, &text, overrides, warnings)?,
            _ => layout_with_names(&file, &text, overrides, &wanted_names(request), warnings)?,
        };
        Ok(Self {
            file,
            names,
            source: TableSource::Text(text, Box::new(layout), sheet),
            decimal: overrides.decimal,
        })
    }
}

impl TableSource {
    pub fn text_layout(&self) -> Option<&TextLayout> {
        match self {
            Self::Text(_, layout, _) => Some(layout),
            Self::Stored(_) => None,
        }
    }

    /// Shows `visit` the line number and these columns' cells of each row, until it returns false. Without `columns`
    /// it shows all the cells that a line has, however many they are.
    pub fn scan(
        &self,
        file: &InputFile,
        rows: &RowChoice,
        columns: Option<&[usize]>,
        mut visit: impl FnMut(usize, &[CellValue]) -> Result<bool>,
    ) -> Result<PassedOver> {
        match (self, columns) {
            (Self::Text(text, layout, sheet), _) => {
                layout.walk(file, text, rows, columns.is_none(), |line, fields| {
                    let cell = |column: usize| {
                        let typed = sheet.as_ref().and_then(|sheet| sheet.cell(line, column));
                        typed.unwrap_or_else(|| CellValue::Text(fields.get(column).map_or("", |field| field)))
                    };
                    let cells: SmallVec<[CellValue; 8]> = match columns {
                        Some(columns) => columns.iter().copied().map(cell).collect(),
                        None => (0..fields.len()).map(cell).collect(),
                    };
                    visit(line, &cells)
                })
            }
            (Self::Stored(stored), Some(columns)) => {
                stored.scan(file, rows, columns, visit).map(|()| PassedOver::default())
            }
            (Self::Stored(stored), None) => {
                stored::check_rows(file, stored.rows.saturating_mul(stored.width))?;
                stored
                    .scan(file, rows, &Vec::from_iter(0..stored.width), visit)
                    .map(|()| PassedOver::default())
            }
        }
    }
}

/// A log may start with another table, such as that of a minimisation, before the one that has the `wanted` names.
fn layout_with_names(
    file: &InputFile,
    text: &str,
    overrides: &Overrides,
    wanted: &[&str],
    warnings: &mut Vec<String>,
) -> Result<(TextLayout, Vec<String>)> {
    let mut own_warnings = Vec::new();
    let (layout, names) = TextLayout::find(file, text, overrides, wanted, &mut own_warnings)?;
    let may_be_log = layout.separator == Separator::Spaces
        && overrides.header_line.is_none()
        && overrides.first_data_line.is_none();
    let absent = wanted
        .iter()
        .find(|name| may_be_log && !name.contains(',') && columns::matches(&names, name).is_empty());
    let Some(line) = absent.and_then(|name| blocks::later_header(text, layout.first_line, name)) else {
        warnings.append(&mut own_warnings);
        return Ok((layout, names));
    };
    warnings.push(format!(
        "{}: the table starts here, and the rows under another header above it are passed over",
        file.place(line)
    ));
    TextLayout::find(
        file,
        text,
        &Overrides { header_line: Some(line), ..overrides.clone() },
        wanted,
        warnings,
    )
}

fn wanted_names(request: &ReadRequest) -> Vec<&str> {
    let given = [&request.value, &request.time, &request.track, &request.sort_by]
        .into_iter()
        .flat_map(|choice| choice.given());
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
