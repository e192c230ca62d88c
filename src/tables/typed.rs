//! Rows as structs: how their fields become cells, and back.

use std::ops::Deref;

use super::schema::TableSchema;
use super::table::{Cell, Kind, Row, Table};

/// One table's row, without the case columns. Its text is borrowed, so that a row allocates nothing.
pub trait TableRow<'a>: Copy {
    const SCHEMA: &'static TableSchema;

    /// In the order of the schema's columns.
    fn cells(self) -> impl Iterator<Item = Cell<'a>>;

    /// `next` gives the cells in that order.
    fn from_cells(next: impl FnMut() -> Cell<'a>) -> Self;

    /// The row in which nothing is known.
    fn null() -> Self {
        Self::from_cells(|| Cell::Null)
    }
}

/// A type that a row's field can have. Null is NaN for a float and None for an `Option`.
/// The other types are for columns that are never null, and read a null as 0, "" or false.
pub trait CellType<'a>: Into<Cell<'a>> {
    const KIND: Kind;

    fn from_cell(cell: Cell<'a>) -> Self;
}

impl<'a> CellType<'a> for f64 {
    const KIND: Kind = Kind::Float;

    fn from_cell(cell: Cell<'a>) -> Self {
        cell.number().unwrap_or(f64::NAN)
    }
}

impl<'a> CellType<'a> for u64 {
    const KIND: Kind = Kind::Int;

    fn from_cell(cell: Cell<'a>) -> Self {
        cell.number().map_or(0, |count| count as u64)
    }
}

impl<'a> CellType<'a> for usize {
    const KIND: Kind = Kind::Int;

    fn from_cell(cell: Cell<'a>) -> Self {
        u64::from_cell(cell) as usize
    }
}

impl<'a> CellType<'a> for bool {
    const KIND: Kind = Kind::Bool;

    fn from_cell(cell: Cell<'a>) -> Self {
        cell == Cell::Bool(true)
    }
}

impl<'a> CellType<'a> for &'a str {
    const KIND: Kind = Kind::Text;

    fn from_cell(cell: Cell<'a>) -> Self {
        if let Cell::Text(text) = cell { text } else { "" }
    }
}

/// For a column whose kind depends on the data. Its writer puts the right one in place of this.
impl<'a> CellType<'a> for Cell<'a> {
    const KIND: Kind = Kind::Text;

    fn from_cell(cell: Cell<'a>) -> Self {
        cell
    }
}

impl<'a, T: CellType<'a>> CellType<'a> for Option<T> {
    const KIND: Kind = T::KIND;

    fn from_cell(cell: Cell<'a>) -> Self {
        (cell != Cell::Null).then(|| T::from_cell(cell))
    }
}

/// A typed row as it is read: its fields, and the case columns, whose names depend on the study.
#[derive(Clone, Copy)]
pub struct WithCase<'a, R> {
    fields: R,
    pub case: Row<'a>,
}

impl<R> Deref for WithCase<'_, R> {
    type Target = R;

    fn deref(&self) -> &R {
        &self.fields
    }
}

impl Table {
    /// A column that this table lacks, as one from an older release may, reads as null.
    pub fn typed<'a, R: TableRow<'a>>(&'a self) -> impl Iterator<Item = WithCase<'a, R>> + Clone {
        let columns: Vec<_> = R::SCHEMA.columns.iter().map(|(name, _)| self.column(name)).collect();
        self.rows().enumerate().map(move |(index, case)| {
            let mut cells =
                columns.iter().map(|values| values.map_or(Cell::Null, |values| values.get(index)));
            WithCase { fields: R::from_cells(|| cells.next().expect("a column for each field")), case }
        })
    }
}

/// Defines each table's row, with a column for each field, and `ALL`.
macro_rules! tables {
    ($(
        $(#[doc = $doc:literal])*
        #[table($name:literal, $cases:expr)]
        struct $row:ident $(<$life:lifetime>)? {
            $($(#[doc = $field_doc:literal])* $field:ident: $type:ty,)*
        }
    )*) => {
        /// Every table of this module.
        pub const ALL: [&TableSchema; [$($name),*].len()] = [$($row::SCHEMA),*];

        $(
            $(#[doc = $doc])*
            #[derive(Debug, Clone, Copy, PartialEq)]
            pub struct $row $(<$life>)? {
                $($(#[doc = $field_doc])* pub $field: $type,)*
            }

            impl<'a> TableRow<'a> for $row $(<$life>)? {
                const SCHEMA: &'static TableSchema = &TableSchema {
                    name: $name,
                    cases: $cases,
                    columns: &[$((stringify!($field), <$type as CellType<'a>>::KIND)),*],
                };

                fn cells(self) -> impl Iterator<Item = Cell<'a>> {
                    [$(Cell::from(self.$field)),*].into_iter()
                }

                fn from_cells(mut next: impl FnMut() -> Cell<'a>) -> Self {
                    Self { $($field: CellType::from_cell(next()),)* }
                }
            }
        )*
    };
}
pub(super) use tables;

/// `column_name!(SummaryRow.missing)` is "missing", and does not compile if there is no such column.
macro_rules! column_name {
    ($row:ident.$field:ident) => {{
        let _ = |row: $row| _ = row.$field;
        stringify!($field)
    }};
}
pub(crate) use column_name;

#[cfg(test)]
mod tests {
    use super::*;

    tables! {
        #[table("example", crate::tables::CaseColumns::All)]
        struct ExampleRow<'a> {
            label: &'a str,
            value: f64,
            member: Option<u64>,
        }
    }

    #[test]
    fn a_row_comes_back_as_it_was_written_with_its_case() {
        let mut table = Table::new(ALL[0].all_columns(&[("hurst".into(), Kind::Float)]));
        let written = ExampleRow { label: "fomo", value: 0.25, member: Some(3) };
        table.push([Cell::Float(0.7)].into_iter().chain(written.cells()));
        assert_eq!(table.names().collect::<Vec<_>>(), ["hurst", "label", "value", "member"]);
        let read = table.typed::<ExampleRow>().next().unwrap();
        assert_eq!((*read, read.case.number("hurst")), (written, Some(0.7)));
    }

    #[test]
    fn an_absent_column_reads_as_null() {
        let mut table = Table::new([("unknown", Kind::Bool), (column_name!(ExampleRow.label), Kind::Text)]);
        table.push([Cell::Bool(true), Cell::Text("fomo")]);
        let read = table.typed::<ExampleRow>().next().unwrap();
        assert_eq!((read.label, read.value.is_nan(), read.member), ("fomo", true, None));
    }
}
