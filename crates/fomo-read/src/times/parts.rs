//! The columns that give a time together, and how their cells spell it.

use std::fmt::Write;

use crate::layout::calendar::{self, DAY, Nanos};
use crate::layout::cell::CellValue;
use crate::layout::columns;

/// What one column says of a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TimePart {
    /// A date, or all of the time.
    Date,
    Year,
    Quarter,
    Month,
    Day,
    DayOfYear,
    Hour,
    /// As in 1430.
    HourAndMinute,
    Minute,
    Second,
    /// As in 14:30.
    Clock,
    /// AM or PM.
    Meridiem,
}

#[derive(Clone)]
pub(crate) struct TimeParts {
    /// The columns that a spec names to get these.
    pub named: Vec<usize>,
    /// From the coarsest on, each with its column.
    pub parts: Vec<(TimePart, usize)>,
    /// The column of each time's zone or offset.
    pub zone: Option<usize>,
    /// It was preferred to other columns that tell the same time.
    pub had_rivals: bool,
}

impl TimeParts {
    pub fn single(column: usize) -> Self {
        Self::of(column, vec![(TimePart::Date, column)])
    }

    pub fn of(named: usize, parts: Vec<(TimePart, usize)>) -> Self {
        Self { named: vec![named], parts, zone: None, had_rivals: false }
    }

    /// Those of the parts, then the zone.
    pub fn columns(&self) -> Vec<usize> {
        self.parts.iter().map(|part| part.1).chain(self.zone).collect()
    }

    pub fn starts_with_year(&self) -> bool {
        self.parts[0].0 == TimePart::Year
    }

    pub fn name(&self, names: &[String]) -> String {
        columns::list(names, self.columns())
    }

    /// One time as `dates::split` reads it, from a cell for each part.
    pub fn join(&self, cells: &[CellValue]) -> String {
        let mut text = String::new();
        for (at, (&(part, _), cell)) in self.parts.iter().zip(cells).enumerate() {
            let is_last = at + 1 == self.parts.len();
            // NumPy writes a month as 1.000e+00.
            let number = cell.any_number().filter(|_| !matches!(part, TimePart::Date | TimePart::Clock));
            let own = match (cell, number) {
                (CellValue::Text(digits), _) if digits.bytes().all(|byte| byte.is_ascii_digit()) => {
                    digits.to_string()
                }
                (_, Some(number)) => number.to_string(),
                _ => cell.to_string(),
            };
            let whole =
                number.filter(|number| number.fract() == 0.0 && *number >= 0.0).map(|number| number as i64);
            // Writing to a string cannot fail.
            _ = match (part, whole) {
                (TimePart::Date | TimePart::Year, _) => write!(text, "{own}"),
                (TimePart::Quarter, _) => write!(text, "Q{}", own.trim_start_matches('Q')),
                (TimePart::Month, _) if is_last && text.len() != 4 => write!(text, "-{own}-1"),
                (TimePart::Month | TimePart::Day, _) => write!(text, "-{own}"),
                (TimePart::DayOfYear, _) => match whole.and_then(|day| month_and_day(&text, day)) {
                    Some((month, day)) => write!(text, "-{month}-{day}"),
                    None => write!(text, ", day {own}"),
                },
                (TimePart::Hour, _) if is_last => write!(text, " {own}:00"),
                (TimePart::HourAndMinute, Some(clock)) => write!(text, " {}:{:02}", clock / 100, clock % 100),
                (TimePart::Minute | TimePart::Second, _) => write!(text, ":{own}"),
                (TimePart::Hour | TimePart::HourAndMinute | TimePart::Clock | TimePart::Meridiem, _) => {
                    write!(text, " {own}")
                }
            };
        }
        text
    }
}

fn month_and_day(year: &str, day_of_year: i64) -> Option<(i8, i8)> {
    let first = calendar::date(year.parse().ok()?, 1, 1)?;
    let is_valid = (1..=first.days_in_year().into()).contains(&day_of_year);
    let date =
        calendar::civil(is_valid.then(|| calendar::midnight(first) + Nanos::from(day_of_year - 1) * DAY)?)?;
    Some((date.month(), date.day()))
}
