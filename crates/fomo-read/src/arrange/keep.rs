//! One column of `keep`: a row passes if it holds one of the codes, or if all the comparisons hold.

use std::cmp::Ordering;

use fomo_core::error::Result;

use super::code_set::CodeSet;
use crate::layout::calendar::{DAY, Nanos};
use crate::layout::cell::CellValue;
use crate::layout::columns;
use crate::layout::dates::{self, DateOrder};
use crate::layout::file::quote;
use crate::layout::numbers::{self, DecimalMark};
use crate::layout::overrides::Overrides;
use crate::layout::table::InputTable;
use crate::request::Code;
use crate::times;
use crate::times::compact::CompactDate;
use crate::times::parts::TimeParts;

/// A two-digit year in a bound lies in the hundred years from this one.
const BOUND_FIRST_YEAR: i32 = 1950;
const UNEQUAL: &[Ordering] = &[Ordering::Less, Ordering::Greater];
/// Each with the orderings of a cell and its bound for which it holds. The longer signs come first.
const SIGNS: [(&str, &[Ordering]); 5] = [
    (">=", &[Ordering::Greater, Ordering::Equal]),
    ("<=", &[Ordering::Less, Ordering::Equal]),
    ("!=", UNEQUAL),
    (">", &[Ordering::Greater]),
    ("<", &[Ordering::Less]),
];

enum Bound<'a> {
    Number(f64),
    /// Since 1970. Without a clock it stands for the whole day.
    Time {
        instant: Nanos,
        has_clock: bool,
    },
    /// Only for `!=`.
    Text(&'a str),
}

pub(super) struct Filter<'a> {
    column: usize,
    codes: CodeSet<'a>,
    comparisons: Vec<(&'static [Ordering], Bound<'a>)>,
    /// Some code is not ASCII, so it could match a cell that was decoded with �.
    has_other_than_ascii: bool,
    decimal: DecimalMark,
    /// Of the column's dates, if it is known.
    order: Option<DateOrder>,
    first_year: i32,
}

impl<'a> Filter<'a> {
    pub fn new(
        table: &InputTable,
        column: usize,
        codes: &'a [Code],
        overrides: &Overrides,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let comparisons: Vec<_> = codes.iter().filter_map(comparison).collect();
        let has_dates = comparisons.iter().any(|(_, bound)| matches!(bound, Bound::Time { .. }));
        let spelling = has_dates
            .then(|| times::column::date_spelling(table, &TimeParts::single(column), overrides.date_order));
        let (order, first_year) =
            spelling.transpose()?.map_or((None, 0), |(order, year)| (Some(order), year));
        let has_other_than_ascii =
            codes.iter().any(|code| matches!(code, Code::Text(text) if !text.is_ascii()));
        // A cell may hold the very text of a comparison, such as <0.5 for a value too small to detect.
        let codes = CodeSet::new(codes, true);
        Ok(Self {
            column,
            codes,
            comparisons,
            has_other_than_ascii,
            decimal: table.decimal(column, warnings)?,
            order,
            first_year,
        })
    }

    pub fn compares(&self) -> bool {
        !self.comparisons.is_empty()
    }

    /// A missing cell passes `!=`, and fails every other comparison.
    pub fn passes(&self, table: &InputTable, line: usize, cell: CellValue) -> Result<bool> {
        if let CellValue::Text(text) = cell
            && self.has_other_than_ascii
            && text.contains(char::REPLACEMENT_CHARACTER)
        {
            return Err(table
                .file
                .error_at(line, format!("{} cannot be compared as `keep` asks", quote(text))));
        }
        let number = cell.number(self.decimal);
        if self.codes.matches(cell, number) {
            return Ok(true);
        }
        for (orderings, bound) in &self.comparisons {
            let is_exclusion = *orderings == UNEQUAL;
            let ordering = match *bound {
                _ if cell.is_missing() => None,
                Bound::Number(bound) => number.and_then(|number| number.partial_cmp(&bound)),
                Bound::Time { instant, has_clock } => self
                    .instant(cell)
                    .map(|own| if has_clock { own } else { own - own.rem_euclid(DAY) }.cmp(&instant)),
                Bound::Text(text) => Some(cell.to_string().to_lowercase().cmp(&text.to_lowercase())),
            };
            match ordering {
                Some(ordering) if orderings.contains(&ordering) => {}
                None if is_exclusion => {}
                None if !cell.is_missing() => {
                    let name = columns::label(&table.names, self.column);
                    let what =
                        format!("{} in {name} cannot be compared as `keep` asks", quote(&cell.to_string()));
                    let help =
                        "compare numbers with a number, and dates with one such as 2020-01-31 (--keep)";
                    return Err(table.file.error_at(line, what).help(help));
                }
                _ => return Ok(false),
            }
        }
        Ok(self.compares())
    }

    fn instant(&self, cell: CellValue) -> Option<Nanos> {
        match (cell, cell.number(self.decimal)) {
            (CellValue::Date(date), _) => Some(date.local),
            (_, Some(number)) => (0..4)
                .map(CompactDate::Full)
                .chain([CompactDate::YearMonth])
                .find_map(|form| form.instant(number)),
            _ => dates::split(&cell.to_string())?.instant(self.order?, self.first_year),
        }
    }
}

fn comparison(code: &Code) -> Option<(&'static [Ordering], Bound<'_>)> {
    let Code::Text(text) = code else { return None };
    let (sign, orderings) = SIGNS.into_iter().find(|(sign, _)| text.trim().starts_with(sign))?;
    let bound = text.trim()[sign.len()..].trim();
    let time = || {
        // Only a spelling that shows its month will do.
        let spelled = dates::split(bound)
            .filter(|spelled| spelled.day.is_some_and(|day| day.order.is_some() || day.has_named_month))?;
        Some(Bound::Time {
            instant: spelled.instant(DateOrder::Dmy, BOUND_FIRST_YEAR)?,
            has_clock: spelled.clock.is_some(),
        })
    };
    let number = numbers::parse(bound, DecimalMark::Point).map(Bound::Number);
    Some((orderings, number.or_else(time).or((sign == "!=").then_some(Bound::Text(bound)))?))
}
