//! What the rows of data in a text table look like, which tells them from header and footer.

use super::fields::{self, Field, FieldKind, TextRecord};
use super::{dates, numbers};

/// A record with its fields.
pub(crate) struct SplitLine<'a> {
    pub record: TextRecord<'a>,
    pub fields: Vec<Field<'a>>,
}

/// What the rows of data look like.
pub(crate) struct RowShape {
    /// The commonest number of fields.
    pub width: usize,
    /// The width without columns at the end that are always empty.
    pub filled_width: usize,
    /// How many columns at the start are always empty.
    margin: usize,
    /// The columns that hold numbers or dates; never empty.
    pub data_columns: Vec<usize>,
}

impl RowShape {
    pub fn of(lines: &[SplitLine]) -> Option<Self> {
        let has_data =
            |line: &&SplitLine| line.fields.iter().any(|field| fields::kind(field) == FieldKind::Datum);
        let mut rows: Vec<&SplitLine> = lines.iter().filter(has_data).collect();
        // The first third is left out, since a preamble may hold numbers too.
        rows.drain(..rows.len() / 3);
        rows.sort_by_key(|line| line.fields.len());
        let rows = rows.chunk_by(|a, b| a.fields.len() == b.fields.len()).max_by_key(|rows| rows.len())?;
        let width = rows[0].fields.len();
        let count =
            |column: usize, kind| rows.iter().filter(|row| fields::kind(&row.fields[column]) == kind).count();
        let data_columns: Vec<usize> = (0..width)
            .filter(|&column| count(column, FieldKind::Datum) > count(column, FieldKind::Text))
            .collect();
        let is_filled = |&column: &usize| rows.iter().any(|row| !row.fields[column].is_empty());
        let (margin, filled_width) = ((0..width).find(is_filled)?, (0..width).rfind(is_filled)? + 1);
        (!data_columns.is_empty()).then_some(Self { width, filled_width, margin, data_columns })
    }

    /// How many of the fields that should be numbers or dates are of this kind.
    pub fn count(&self, fields: &[Field], kind: FieldKind) -> usize {
        self.data_columns
            .iter()
            .filter_map(|&column| fields.get(column))
            .filter(|field| fields::kind(field) == kind)
            .count()
    }

    pub fn is_clean_row(&self, fields: &[Field]) -> bool {
        fields.len() >= self.filled_width
            && self.count(fields, FieldKind::Text) == 0
            && self.count(fields, FieldKind::Datum) > 0
            && fields::count(&fields[..self.margin], FieldKind::Text) == 0
    }

    /// Whether it has numbers, and a time that cannot be read.
    pub fn is_misdated_row(&self, fields: &[Field]) -> bool {
        fields.len() == self.width
            && dates::resembles(&fields[self.data_columns[0]])
            && fields.iter().any(|field| numbers::is_number(field))
    }

    /// The kind of the first field that should be a number or a date.
    pub fn lead(&self, fields: &[Field]) -> Option<FieldKind> {
        fields.get(self.data_columns[0]).map(|field| fields::kind(field))
    }
}
