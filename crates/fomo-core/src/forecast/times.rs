//! Steps of the time axis as the file's own times.

use jiff::civil::{DateTime, Time};
use jiff::{SignedDuration, Span};

use crate::data::time_axis::TimeAxis;
use crate::error::{Error, Result};
use crate::number::rounded;

const MICROSECONDS_A_DAY: f64 = 86_400e6;

#[derive(Debug, Clone, PartialEq)]
pub enum FileTimes {
    Numbers(Vec<f64>),
    /// In ISO 8601, without a zone, and without a time of day if all are at midnight.
    Dates(Vec<String>),
}

impl FileTimes {
    /// A file without times has one row every `dt`.
    pub fn of(axis: &TimeAxis, dt: f64, steps: impl Iterator<Item = f64>) -> Result<Self> {
        let number = |first: f64, step: f64| move |n: f64| rounded(first + n * step, 15);
        match axis {
            TimeAxis::Rows => Ok(Self::Numbers(steps.map(number(0.0, dt)).collect())),
            TimeAxis::Numbers { first, step } => {
                Ok(Self::Numbers(steps.map(number(*first, *step)).collect()))
            }
            TimeAxis::Days { first, step_days } => dates(first, steps, |first, n| {
                let microseconds = (n * step_days * MICROSECONDS_A_DAY).round();
                first.checked_add(SignedDuration::from_micros(microseconds as i64)).ok()
            }),
            TimeAxis::Months { first, step_months } => dates(first, steps, |first, n| {
                let months = Span::new().try_months((n as i64).checked_mul((*step_months).into())?).ok()?;
                first.checked_add(months).ok()
            }),
        }
    }

    pub fn text(&self, index: usize) -> String {
        match self {
            Self::Numbers(numbers) => crate::number::exact(numbers[index]),
            Self::Dates(dates) => dates[index].clone(),
        }
    }
}

fn dates(
    first: &str,
    steps: impl Iterator<Item = f64>,
    later: impl Fn(DateTime, f64) -> Option<DateTime>,
) -> Result<FileTimes> {
    let first: DateTime = first.parse().map_err(|_| {
        Error::input(format!("the fit is damaged: `{first}` is no date")).help("save it again")
    })?;
    let moments: Option<Vec<DateTime>> = steps.map(|n| later(first, n)).collect();
    let moments = moments
        .ok_or_else(|| Error::input("the horizon ends past the year 9999").help("choose a shorter one"))?;
    let are_days = moments.iter().all(|moment| moment.time() == Time::midnight());
    let text = |moment: &DateTime| if are_days { moment.date().to_string() } else { moment.to_string() };
    Ok(FileTimes::Dates(moments.iter().map(text).collect()))
}
