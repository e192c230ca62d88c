//! Dates that are written as one number, such as 20200131.

use std::ops::Range;

use jiff::civil::Date;

use super::century::PIVOT_YEAR;
use crate::layout::calendar::{DAY, Nanos, SECOND, civil, date, full_year, midnight};
use crate::layout::columns;

/// The form is judged on this many numbers from the start of the column.
const SAMPLED_NUMBERS: usize = 2000;
/// The common forms allow one number in this many to be no date. It is refused later, with its line.
const NUMBERS_PER_MISFIT: usize = 20;
/// YYYY.MM values further apart than this lie in different years.
const YEAR_POINT_MONTH_SPAN: f64 = 0.5;
/// A fraction above this is December's .12. YYYY.MM must show one, or it could be years with one decimal.
const DECEMBER_FRACTION: f64 = 0.115;
/// YYYYDDD values further apart than this lie in different years.
const ORDINAL_SPAN: f64 = 400.0;
/// YYMMDD values further apart than this lie in different months.
const SHORT_YEAR_SPAN: f64 = 40.0;
/// YYMMDD must show a year: a column that stays below this could be any small numbers.
const SHORT_YEAR_MIN: f64 = 1e4;
/// The years that YYYYMMDD may have if only its year changes, and its name does not say that it is a date.
const YEARLY_DATE_YEARS: Range<i16> = 1600..2200;
const DATE_WORDS: [&str; 12] = [
    "date", "datum", "day", "month", "year", "yr", "yyyymmdd", "yyyymm", "yyyyddd", "yymmdd", "period",
    "jahr",
];
/// How far from a whole number binary rounding may leave the digits of a date.
const WHOLE_TOLERANCE: f64 = 1e-6;
/// The years that YYYYMMDD may have.
const FULL_DATE_YEARS: Range<i16> = 1000..3000;
/// The years of the shorter forms, which other numbers resemble more easily.
const RECENT_YEARS: Range<i16> = 1500..2400;

/// A way to write a date as one number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CompactDate {
    /// YYYYMMDD, followed by this many of HH, MM and SS.
    Full(u32),
    /// YYYYMMDD.HHMMSS
    PointClock,
    /// YYYYMMDD and the fraction of that day, as CDO writes it.
    DayFraction,
    YearMonth,
    /// YYYY.MM
    YearPointMonth,
    /// YYYYDDD
    Ordinal,
    /// YYMMDD
    ShortYear,
}

impl CompactDate {
    /// The form that nearly all of the first numbers have. A plain counter has none, since it soon
    /// reaches month 13 or day 32.
    pub fn of(numbers: &[f64], name: &str) -> Option<Self> {
        let mut sample: Vec<f64> =
            numbers.iter().copied().filter(|number| !number.is_nan()).take(SAMPLED_NUMBERS).collect();
        sample.sort_by(f64::total_cmp);
        let forms = [
            Self::PointClock,
            Self::DayFraction,
            Self::YearMonth,
            Self::YearPointMonth,
            Self::Ordinal,
            Self::ShortYear,
        ];
        let is_named = columns::words(name).iter().any(|word| DATE_WORDS.contains(&word.as_str()));
        (0..4).map(Self::Full).chain(forms).find(|&form| {
            let misfits = sample.iter().filter(|&&number| form.instant(number).is_none()).count();
            let spans = |width: f64| sample.iter().any(|number| (number - sample[0]).abs() > width);
            // The rarer forms must cross into another month or year, where they differ from a counter.
            let fits = match form {
                Self::Full(_) | Self::YearMonth => {
                    !sample.is_empty() && NUMBERS_PER_MISFIT * misfits <= sample.len()
                }
                Self::PointClock | Self::DayFraction => misfits == 0 && spans(0.0),
                Self::YearPointMonth => {
                    misfits == 0
                        && spans(YEAR_POINT_MONTH_SPAN)
                        && sample.iter().any(|n| n.fract() > DECEMBER_FRACTION)
                }
                Self::Ordinal => misfits == 0 && spans(ORDINAL_SPAN),
                Self::ShortYear => {
                    misfits == 0
                        && spans(SHORT_YEAR_SPAN)
                        && sample.iter().any(|&number| number > SHORT_YEAR_MIN)
                }
            };
            fits && (is_named || !form.is_counter(&sample))
        })
    }

    /// A counter in steps of 1000 or 10,000 never reaches month 13, and would pass for one date in each year.
    fn is_counter(self, sample: &[f64]) -> bool {
        let year = |number: f64| Some(civil(self.instant(number)?)?.year());
        let changes = || sample.windows(2).filter(|pair| pair[0] != pair[1]);
        let is_yearly =
            2 * changes().filter(|pair| year(pair[0]) != year(pair[1])).count() > changes().count();
        let is_likely = |&number: &f64| year(number).is_some_and(|year| YEARLY_DATE_YEARS.contains(&year));
        is_yearly && !(matches!(self, Self::Full(_)) && sample.iter().all(is_likely))
    }

    /// Since 1970, if the number is a date of this form.
    pub fn instant(self, number: f64) -> Option<Nanos> {
        self.instant_from(number, PIVOT_YEAR)
    }

    /// A year of two digits is put in the hundred years from `first_year`.
    pub fn instant_from(self, number: f64, first_year: i32) -> Option<Nanos> {
        let scaled = match self {
            Self::YearPointMonth => number * 100.0,
            Self::PointClock => (number * 1e6).round(),
            Self::DayFraction => number.floor(),
            _ => number,
        };
        let whole = scaled.round() as i64;
        if (scaled - whole as f64).abs() > WHOLE_TOLERANCE {
            return None;
        }
        let day = |digits: i64| date(digits / 10_000, digits / 100 % 100, digits % 100);
        let is_recent = |date: &Date| RECENT_YEARS.contains(&date.year());
        match self {
            Self::Full(groups) => {
                let scale = 100_i64.pow(groups);
                let clock = whole % scale * 100_i64.pow(3 - groups);
                let hour = clock / 10_000;
                let minute = clock / 100 % 100;
                let second = clock % 100;
                let date = day(whole / scale).filter(|date| FULL_DATE_YEARS.contains(&date.year()))?;
                (clock <= 240_000 && minute < 60 && second < 60)
                    .then(|| midnight(date) + Nanos::from((hour * 60 + minute) * 60 + second) * SECOND)
            }
            Self::PointClock => Self::Full(3).instant(scaled),
            Self::DayFraction => {
                // Four decimals resolve nine seconds, so only whole minutes are trusted.
                let minutes = (number.fract() * 24.0 * 60.0).round() as Nanos;
                Some(Self::Full(0).instant(scaled)? + minutes * 60 * SECOND)
            }
            Self::YearMonth | Self::YearPointMonth => {
                date(whole / 100, whole % 100, 1).filter(is_recent).map(midnight)
            }
            Self::Ordinal => {
                let start = date(whole / 1000, 1, 1).filter(is_recent)?;
                let day = whole % 1000;
                (1..=start.days_in_year().into())
                    .contains(&day)
                    .then(|| midnight(start) + Nanos::from(day - 1) * DAY)
            }
            Self::ShortYear if (0..1_000_000).contains(&whole) => {
                date(full_year((whole / 10_000) as i32, first_year).into(), whole / 100 % 100, whole % 100)
                    .map(midnight)
            }
            Self::ShortYear => None,
        }
    }
}
