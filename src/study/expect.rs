//! `[[expect]]`: bounds on a column of a table.

use fomo_core::error::Result;
use fomo_core::number::exact;

use crate::spec::{Field, Spec, Value, keys, suggestion};
use crate::tables::{self, CaseColumns, Cell, Kind, Row, SummaryRow, TableRow, TableSchema};

pub struct Expectation {
    pub table: &'static TableSchema,
    pub column: String,
    pub filters: Vec<(String, Wanted)>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub allow_failed: bool,
}

pub enum Wanted {
    Number(f64),
    Text(String),
    Flag(bool),
}

impl Wanted {
    pub fn cell(&self) -> Cell<'_> {
        match self {
            Self::Number(number) => Cell::Float(*number),
            Self::Text(text) => Cell::Text(text),
            Self::Flag(flag) => Cell::Bool(*flag),
        }
    }

    pub fn matches(&self, cell: Cell<'_>) -> bool {
        self.cell() == cell.number().map_or(cell, Cell::Float)
    }
}

impl Expectation {
    pub fn read_all(spec: &Spec) -> Result<Vec<Self>> {
        let listed = Field::root(&spec.document).section(keys::SPEC)?.get("expect");
        let fields = listed.map(|field| field.any_items()).unwrap_or_default();
        fields.iter().map(|field| Self::read(field, &spec.case_columns)).collect()
    }

    fn read(field: &Field<'_>, case_columns: &[(String, Kind)]) -> Result<Self> {
        let section = field.section(keys::EXPECT)?;
        let schemas = tables::ALL.into_iter().filter(|schema| schema.cases != CaseColumns::None);
        let schemas: Vec<_> = schemas.map(|schema| (schema.name, schema)).collect();
        let table = section.optional("table", |field| field.choice(&schemas))?.unwrap_or(SummaryRow::SCHEMA);
        let columns = table.all_columns(case_columns);
        let kind_of = |name: &str, field: &Field<'_>| {
            let unknown = || {
                field.error(
                    &format!("names no column of {}", table.name),
                    suggestion(name, columns.iter().map(|c| c.0)),
                )
            };
            columns.iter().find(|(known, _)| *known == name).map(|&(_, kind)| kind).ok_or_else(unknown)
        };
        let column = section.required("column")?;
        if !matches!(kind_of(column.text()?, &column)?, Kind::Float | Kind::Int) {
            return Err(
                column.error("holds no numbers", "bound a numeric column, and pick rows with `where`")
            );
        }
        let filter = |(name, field): (&str, Field<'_>)| {
            let wanted = match (kind_of(name, &field)?, field.value()) {
                (_, Value::List(_)) => {
                    return Err(field.error("is a list", "write one [[expect]] for each value"));
                }
                (Kind::Text, _) => Wanted::Text(field.text()?.into()),
                (Kind::Bool, _) => Wanted::Flag(field.flag()?),
                _ => Wanted::Number(field.number()?),
            };
            Ok((name.to_string(), wanted))
        };
        let filters = section
            .optional("where", Field::entries)?
            .into_iter()
            .flatten()
            .map(filter)
            .collect::<Result<_>>()?;
        match (section.optional("min", Field::number)?, section.optional("max", Field::number)?) {
            (None, None) => Err(field.error("has no bound", "add min, max or both")),
            (Some(min), Some(max)) if min > max => {
                Err(section.required("min")?.error("is above max", "swap them"))
            }
            (min, max) => Ok(Self {
                table,
                column: column.text()?.into(),
                filters,
                min,
                max,
                allow_failed: section.flag("allow_failed")?,
            }),
        }
    }

    pub fn picks(&self, row: &Row<'_>) -> bool {
        self.filters.iter().all(|(column, wanted)| wanted.matches(row.get(column)))
    }

    /// How far inside the bounds a value is. Negative outside, and for a null.
    pub fn margin(&self, value: Option<f64>) -> f64 {
        let Some(value) = value else { return f64::NEG_INFINITY };
        let room = |low: f64, high: f64| if low == high { 0.0 } else { high - low };
        room(self.min.unwrap_or(f64::NEG_INFINITY), value).min(room(value, self.max.unwrap_or(f64::INFINITY)))
    }

    /// "0.9 <= coverage <= 0.99".
    pub fn bound(&self) -> String {
        let column = if self.table == SummaryRow::SCHEMA {
            self.column.clone()
        } else {
            format!("{}.{}", self.table.name, self.column)
        };
        match (self.min.map(exact), self.max.map(exact)) {
            (Some(min), Some(max)) => format!("{min} <= {column} <= {max}"),
            (Some(min), None) => format!("{column} >= {min}"),
            (None, max) => format!("{column} <= {}", max.unwrap_or_default()),
        }
    }
}
