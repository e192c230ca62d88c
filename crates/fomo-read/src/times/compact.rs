//! Dates that are written as one number, such as 20200131.

use jiff::civil::Date;

use crate::layout::calendar::{DAY, SECOND, date, midnight};

/// A way to write a date as one number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CompactDate {
    /// YYYYMMDD, followed by this many of HH, MM and SS.
    Full(u32),
    YearMonth,
    /// YYYY.MM
    YearPointMonth,
    /// YYYYDDD
    Ordinal,
    /// YYMMDD
    ShortYear,
}

impl CompactDate {
    /// The form that nearly all of the first numbers have. A counter soon reaches month 13 or day 32.
    pub fn of(numbers: &[f64]) -> Option<Self> {
        let sample: Vec<f64> = numbers.iter().copied().filter(|number| !number.is_nan()).take(2000).collect();
        let forms = [Self::YearMonth, Self::YearPointMonth, Self::Ordinal, Self::ShortYear];
        (0..4).map(Self::Full).chain(forms).find(|&form| {
            let misfits = sample.iter().filter(|&&number| form.instant(number).is_none()).count();
            let spans = |width: f64| sample.iter().any(|number| (number - sample[0]).abs() > width);
            // The rarer forms must cross into another month or year, where they differ from a counter.
            match form {
                Self::Full(_) | Self::YearMonth => !sample.is_empty() && 20 * misfits <= sample.len(),
                Self::YearPointMonth => {
                    misfits == 0 && spans(0.5) && sample.iter().any(|n| n.fract() > 0.115)
                }
                Self::Ordinal => misfits == 0 && spans(400.0),
                Self::ShortYear => misfits == 0 && spans(40.0) && sample.iter().any(|&number| number > 1e4),
            }
        })
    }

    pub fn instant(self, number: f64) -> Option<i64> {
        let scaled = if self == Self::YearPointMonth { number * 100.0 } else { number };
        let whole = scaled.round() as i64;
        if (scaled - whole as f64).abs() > 1e-6 {
            return None;
        }
        let day = |digits: i64| date(digits / 10_000, digits / 100 % 100, digits % 100);
        let is_recent = |date: &Date| (1500..2400).contains(&date.year());
        match self {
            Self::Full(groups) => {
                let scale = 100_i64.pow(groups);
                let clock = whole % scale * 100_i64.pow(3 - groups);
                let hour = clock / 10_000;
                let minute = clock / 100 % 100;
                let second = clock % 100;
                let date = day(whole / scale).filter(|date| (1000..3000).contains(&date.year()))?;
                (clock <= 240_000 && minute < 60 && second < 60)
                    .then(|| midnight(date) + ((hour * 60 + minute) * 60 + second) * SECOND)
            }
            Self::YearMonth | Self::YearPointMonth => {
                date(whole / 100, whole % 100, 1).filter(is_recent).map(midnight)
            }
            Self::Ordinal => {
                let start = date(whole / 1000, 1, 1).filter(is_recent)?;
                let day = whole % 1000;
                (1..=start.days_in_year().into()).contains(&day).then(|| midnight(start) + (day - 1) * DAY)
            }
            Self::ShortYear if (0..1_000_000).contains(&whole) => {
                day(whole + if whole < 500_000 { 20_000_000 } else { 19_000_000 }).map(midnight)
            }
            Self::ShortYear => None,
        }
    }
}
