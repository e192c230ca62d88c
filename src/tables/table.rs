//! A table in memory, built and read by rows.

pub use fomo_spec::columns::Kind;

/// A new cell of a text column is looked up among this many of its latest texts, and otherwise stored anew.
const RECENT_TEXTS: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cell<'a> {
    Null,
    Float(f64),
    Int(i64),
    Text(&'a str),
    Bool(bool),
}

#[derive(Debug, Clone, Default)]
pub struct Table {
    pub columns: Vec<(String, Values)>,
}

#[derive(Debug, Clone)]
pub enum Values {
    Float(Vec<Option<f64>>),
    Int(Vec<Option<i64>>),
    /// Each row is an index into the texts, so that a repeated label costs no allocation.
    Text {
        rows: Vec<Option<u32>>,
        texts: Vec<String>,
    },
    Bool(Vec<Option<bool>>),
}

/// A row whose cells go by their columns' names. `Table::typed` gives rows with fields.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    table: &'a Table,
    index: usize,
}

impl Table {
    pub fn new<'a>(columns: impl IntoIterator<Item = (&'a str, Kind)>) -> Self {
        Self { columns: columns.into_iter().map(|(name, kind)| (name.into(), Values::new(kind))).collect() }
    }

    /// One cell for each column, of its kind or null.
    pub fn push<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) {
        let mut columns = self.columns.iter_mut();
        cells.into_iter().for_each(|cell| columns.next().expect("a column for each cell").1.push(cell));
        assert!(columns.next().is_none(), "a cell for each column");
    }

    /// Hands over the rows, and keeps the columns.
    pub fn take(&mut self) -> Self {
        let empty = Self::new(self.columns.iter().map(|(name, values)| (name.as_str(), values.kind())));
        std::mem::replace(self, empty)
    }

    /// With the columns that it lacks of `other`, which has the same rows in the same order.
    pub fn joined(&self, other: Option<&Self>) -> Self {
        let added =
            other.iter().flat_map(|other| &other.columns).filter(|(name, _)| self.column(name).is_none());
        Self { columns: self.columns.iter().chain(added).cloned().collect() }
    }

    pub fn clear(&mut self) {
        for (_, values) in &mut self.columns {
            match values {
                Values::Float(rows) => rows.clear(),
                Values::Int(rows) => rows.clear(),
                Values::Bool(rows) => rows.clear(),
                Values::Text { rows, texts } => {
                    rows.clear();
                    texts.clear();
                }
            }
        }
    }

    pub fn len(&self) -> usize {
        self.columns.first().map_or(0, |(_, values)| values.len())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|(name, _)| name.as_str())
    }

    pub(super) fn column(&self, name: &str) -> Option<&Values> {
        self.columns.iter().find(|(known, _)| known == name).map(|(_, values)| values)
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        (0..self.len()).map(move |index| Row { table: self, index })
    }
}

impl<'a> Row<'a> {
    /// Null if there is no such column.
    pub fn get(&self, column: &str) -> Cell<'a> {
        self.table.column(column).map_or(Cell::Null, |values| values.get(self.index))
    }

    pub fn number(&self, column: &str) -> Option<f64> {
        self.get(column).number()
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'a>> + use<'a> {
        let index = self.index;
        self.table.columns.iter().map(move |(_, values)| values.get(index))
    }
}

impl Cell<'_> {
    pub fn number(self) -> Option<f64> {
        match self {
            Self::Float(value) => Some(value),
            Self::Int(value) => Some(value as f64),
            _ => None,
        }
    }
}

/// Exact, and empty for null.
impl std::fmt::Display for Cell<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Null => Ok(()),
            Self::Float(value) => f.write_str(&fomo_core::number::exact(*value)),
            Self::Int(value) => value.fmt(f),
            Self::Text(text) => f.write_str(text),
            Self::Bool(value) => value.fmt(f),
        }
    }
}

impl Values {
    pub fn new(kind: Kind) -> Self {
        match kind {
            Kind::Float => Self::Float(Vec::new()),
            Kind::Int => Self::Int(Vec::new()),
            Kind::Text => Self::Text { rows: Vec::new(), texts: Vec::new() },
            Kind::Bool => Self::Bool(Vec::new()),
        }
    }

    fn kind(&self) -> Kind {
        match self {
            Self::Float(_) => Kind::Float,
            Self::Int(_) => Kind::Int,
            Self::Text { .. } => Kind::Text,
            Self::Bool(_) => Kind::Bool,
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Float(rows) => rows.len(),
            Self::Int(rows) => rows.len(),
            Self::Text { rows, .. } => rows.len(),
            Self::Bool(rows) => rows.len(),
        }
    }

    #[inline]
    pub fn push(&mut self, cell: Cell<'_>) {
        match (self, cell) {
            (Self::Float(rows), Cell::Float(value)) => rows.push(Some(value)),
            (Self::Int(rows), Cell::Int(value)) => rows.push(Some(value)),
            (Self::Bool(rows), Cell::Bool(value)) => rows.push(Some(value)),
            (Self::Text { rows, texts }, Cell::Text(text)) => rows.push(Some(index_of(text, texts))),
            (Self::Float(rows), Cell::Null) => rows.push(None),
            (Self::Int(rows), Cell::Null) => rows.push(None),
            (Self::Bool(rows), Cell::Null) => rows.push(None),
            (Self::Text { rows, .. }, Cell::Null) => rows.push(None),
            (values, cell) => unreachable!("{cell:?} in a column of {:?}", values.kind()),
        }
    }

    pub(super) fn get(&self, row: usize) -> Cell<'_> {
        match self {
            Self::Float(rows) => rows[row].into(),
            Self::Int(rows) => rows[row].map_or(Cell::Null, Cell::Int),
            Self::Text { rows, texts } => rows[row].map(|text| texts[text as usize].as_str()).into(),
            Self::Bool(rows) => rows[row].into(),
        }
    }
}

/// Adds the text unless it is among the recent ones.
fn index_of(text: &str, texts: &mut Vec<String>) -> u32 {
    let recent = texts.iter().rev().take(RECENT_TEXTS).position(|known| known == text);
    if recent.is_none() {
        texts.push(text.into());
    }
    (texts.len() - 1 - recent.unwrap_or(0)) as u32
}

/// NaN is how the analysis says "unknown", and a table says it with null.
impl From<f64> for Cell<'_> {
    fn from(value: f64) -> Self {
        if value.is_nan() { Self::Null } else { Self::Float(value) }
    }
}

impl From<usize> for Cell<'_> {
    fn from(value: usize) -> Self {
        Self::Int(value as i64)
    }
}

impl From<u64> for Cell<'_> {
    fn from(value: u64) -> Self {
        Self::Int(value as i64)
    }
}

impl From<bool> for Cell<'_> {
    fn from(value: bool) -> Self {
        Self::Bool(value)
    }
}

impl<'a> From<&'a str> for Cell<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl<'a, T: Into<Cell<'a>>> From<Option<T>> for Cell<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}
