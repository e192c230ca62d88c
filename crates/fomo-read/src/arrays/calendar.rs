//! Times as "days since 1850-01-01" in some calendar: section 4.4 of the CF conventions.

use crate::layout::calendar::{self, DAY, HOUR, MIN_MONTH_DAYS, MONTHLY_SPREAD, Nanos, SECOND};
use crate::layout::cells::Cells;

const MONTH_DAYS: [i64; 12] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
/// The standard calendar is the Julian one up to this day, which was followed by the 15th.
const LAST_JULIAN_DAY: [i64; 3] = [1582, 10, 4];
const MICROSECOND: Nanos = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Calendar {
    Standard,
    Gregorian,
    Julian,
    /// Every year has so many days: 360, 365 or 366.
    Model(i64),
}

#[derive(Clone, Copy)]
enum Unit {
    Fixed(Nanos),
    /// Of the calendar. CF would have them all of one length, but those who write "months since" mean these.
    Months(f64),
}

/// Instants of one calendar, in nanoseconds: since 1970 in a real one, and since year 0 in a model's.
pub(super) struct Instants {
    calendar: Calendar,
    pub instants: Vec<Option<Nanos>>,
}

impl Calendar {
    fn named(name: &str) -> Option<Self> {
        Some(match name.to_lowercase().as_str() {
            "" | "standard" | "gregorian" => Self::Standard,
            "proleptic_gregorian" | "utc" | "tai" => Self::Gregorian,
            "julian" => Self::Julian,
            "noleap" | "365_day" | "365" => Self::Model(365),
            "all_leap" | "366_day" => Self::Model(366),
            "360_day" | "360" => Self::Model(360),
            _ => return None,
        })
    }

    /// The first day of a month, in days since 1970, or since year 0 in a model's calendar. `month` counts from
    /// January of year 0.
    fn start_of(self, month: i64) -> i64 {
        let (year, within) = (month.div_euclid(12), month.rem_euclid(12));
        let before: i64 = MONTH_DAYS[..within as usize].iter().sum();
        // The leap days so far, of which that of year 0 is the first.
        let last = year - i64::from(within < 2);
        let every = |years: i64| last.div_euclid(years) + 1;
        match self {
            Self::Model(360) => 30 * month,
            Self::Model(days) => days * year + before + i64::from(days == 366 && within >= 2),
            Self::Julian => 365 * year + before + every(4) - 719_530,
            Self::Gregorian => 365 * year + before + every(4) - every(100) + every(400) - 719_528,
            Self::Standard => self.on([year, within + 1, 1]).start_of(month),
        }
    }

    /// The one that is in force on this date.
    fn on(self, date: [i64; 3]) -> Self {
        match self {
            Self::Standard if date <= LAST_JULIAN_DAY => Self::Julian,
            Self::Standard => Self::Gregorian,
            other => other,
        }
    }

    /// The month of an instant, and the days of that month before it.
    fn month_of(self, instant: Nanos) -> (i64, i64) {
        let day = instant.div_euclid(DAY) as i64;
        // 4800 months are one cycle of Gregorian leap years.
        let mean_month = (self.start_of(4800) - self.start_of(0)) as f64 / 4800.0;
        let near = ((day - self.start_of(0)) as f64 / mean_month) as i64;
        let month = (near - 12..near + 12).rfind(|&month| self.start_of(month) <= day).unwrap_or(near);
        (month, day - self.start_of(month))
    }
}

fn unit(name: &str) -> Option<Unit> {
    let name = name.to_lowercase();
    Some(match name.strip_suffix('s').filter(|stem| stem.len() > 1).unwrap_or(&name) {
        "year" | "yr" | "common_year" => Unit::Months(12.0),
        "month" => Unit::Months(1.0),
        "week" => Unit::Fixed(7 * DAY),
        "day" | "d" => Unit::Fixed(DAY),
        "hour" | "hr" | "h" => Unit::Fixed(HOUR),
        "minute" | "min" => Unit::Fixed(60 * SECOND),
        "second" | "sec" | "s" => Unit::Fixed(SECOND),
        "millisecond" | "msec" | "ms" => Unit::Fixed(1_000_000),
        "microsecond" | "usec" | "us" => Unit::Fixed(MICROSECOND),
        "nanosecond" | "ns" => Unit::Fixed(1),
        _ => return None,
    })
}

/// "6", "6:30", "15:15:42.5", or "0630" as in a zone.
fn clock(text: &str) -> Option<Nanos> {
    let parts: Vec<f64> = text.split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let seconds = match parts[..] {
        [packed] if text.len() > 2 => (packed / 100.0).floor() * 3600.0 + packed % 100.0 * 60.0,
        _ => parts.iter().zip([3600.0, 60.0, 1.0]).map(|(part, length)| part * length).sum(),
    };
    (parts.len() <= 3 && seconds < 2e5).then(|| (seconds * 1e9).round() as Nanos)
}

/// "1992-10-8 15:15:42.5 -6:00", as its date and the time from the start of that day in UTC.
fn reference(text: &str) -> Option<([i64; 3], Nanos)> {
    let text = text.trim().trim_end_matches("UTC").trim_end_matches("GMT").trim_end_matches('Z').trim();
    let (date, time) = text.split_once([' ', 'T']).unwrap_or((text, ""));
    let (sign, digits) = date.strip_prefix('-').map_or((1, date), |digits| (-1, digits));
    let parts: Vec<i64> =
        digits.split('-').map(|part| part.parse::<i32>().ok().map(i64::from)).collect::<Option<_>>()?;
    let [month, day] = [1, 2].map(|place| parts.get(place).copied().unwrap_or(1));
    (parts.len() <= 3 && (1..=12).contains(&month) && (1..=31).contains(&day)).then_some(())?;
    let (local, zone) =
        time.split_at(time.find(['+', '-']).or(time.trim_end().rfind(' ')).unwrap_or(time.len()));
    let read = |text: &str| if text.trim().is_empty() { Some(0) } else { clock(text.trim()) };
    let ahead =
        read(zone.trim().trim_start_matches(['+', '-']))? * if zone.starts_with('-') { -1 } else { 1 };
    Some(([sign * parts[0], month, day], read(local)? - ahead))
}

/// Whether the units name an instant that the numbers count from.
pub(super) fn has_reference(units: &str) -> bool {
    units.split_once(" since ").is_some_and(|(_, instant)| {
        instant.trim().starts_with(|own: char| own.is_ascii_digit() || own == '-')
    })
}

impl Instants {
    /// The error names the calendar or the units that are unknown.
    pub fn decode(numbers: &[f64], units: &str, calendar: &str) -> Result<Self, String> {
        let calendar = Calendar::named(calendar).ok_or_else(|| format!("the calendar \"{calendar}\""))?;
        let parsed =
            units.split_once(" since ").and_then(|(name, instant)| unit(name.trim()).zip(reference(instant)));
        let (unit, (date @ [year, month, day], time)) =
            parsed.ok_or_else(|| format!("the units \"{units}\""))?;
        let first_month = 12 * year + month - 1;
        let into_month = Nanos::from(day - 1) * DAY + time;
        let instant = |&number: &f64| match unit {
            _ if number.is_nan() || number.abs() > 1e19 => None,
            Unit::Fixed(length) => {
                let start = Nanos::from(calendar.on(date).start_of(first_month)) * DAY + into_month;
                // What lies past the last digit of a double would make equal steps unequal.
                let grain =
                    10_f64.powf((4.0 * f64::EPSILON * number.abs() * length as f64).log10().ceil().max(0.0));
                Some(start + (number * length as f64 / grain).round() as Nanos * grain as Nanos)
            }
            Unit::Months(each) => {
                let months = Some((number * each * 1e3).round() / 1e3).filter(|own| own.abs() < 1e12)?;
                let start = Nanos::from(calendar.start_of(first_month + months.floor() as i64)) * DAY;
                Some(
                    start
                        + into_month.min(27 * DAY + time)
                        + ((months - months.floor()) * 28.0).floor() as Nanos * DAY,
                )
            }
        };
        Ok(Self { calendar, instants: numbers.iter().map(instant).collect() })
    }

    /// Whether its instants can be compared with those of the other.
    pub fn is_like(&self, other: &Self) -> bool {
        self.calendar == other.calendar
            || ![self, other].iter().any(|own| matches!(own.calendar, Calendar::Model(_)))
    }

    /// Dates for a real calendar, and for monthly samples of any. Otherwise days since year 0, with the days in a year.
    pub fn column(&self) -> (Cells, Option<f64>) {
        let dates = |instants: Vec<Option<Nanos>>| {
            let ticks = instants.into_iter().map(|instant| i64::try_from(instant? / MICROSECOND).ok());
            (Cells::of_dates(ticks.collect(), MICROSECOND as i64), None)
        };
        let has_dates =
            |instants: &[Option<Nanos>]| instants.iter().flatten().all(|&own| calendar::civil(own).is_some());
        let days_in_year = match (self.as_months(), self.calendar) {
            (Some(months), _) if has_dates(&months) => return dates(months),
            (_, Calendar::Model(days)) => days as f64,
            _ if has_dates(&self.instants) => return dates(self.instants.clone()),
            _ => 365.2425,
        };
        let year_zero = Nanos::from(self.calendar.start_of(0)) * DAY;
        let days =
            |instant: &Option<Nanos>| instant.map_or(f64::NAN, |own| (own - year_zero) as f64 / DAY as f64);
        (Cells::Numbers(self.instants.iter().map(days).collect()), Some(days_in_year))
    }

    /// If they are whole months apart: each as a day of the Gregorian month of that name.
    fn as_months(&self) -> Option<Vec<Option<Nanos>>> {
        let mut known: Vec<Nanos> = self.instants.iter().flatten().copied().collect();
        known.sort_unstable();
        known.dedup();
        known.windows(2).all(|pair| pair[1] - pair[0] >= Nanos::from(MIN_MONTH_DAYS) * DAY).then_some(())?;
        let days: Vec<i64> = known.iter().map(|&instant| self.calendar.month_of(instant).1).collect();
        (days.iter().max()? - days.iter().min()? <= i64::from(MONTHLY_SPREAD)).then_some(())?;
        let date = |instant: &Option<Nanos>| {
            let month = self.calendar.month_of((*instant)?).0;
            Some(Nanos::from(Calendar::Gregorian.start_of(month) + days[0].min(27)) * DAY)
        };
        Some(self.instants.iter().map(date).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(number: f64, units: &str, calendar: &str) -> String {
        calendar::show(Instants::decode(&[number], units, calendar).unwrap().instants[0].unwrap())
    }

    #[test]
    fn the_examples_of_the_conventions_give_their_instants() {
        assert_eq!(shown(0.0, "seconds since 1992-10-8 15:15:42.5 -6:00", ""), "1992-10-08T21:15:42.5");
        assert_eq!(shown(36.0, "hours since 1900-01-01T00:00:00Z", "gregorian"), "1900-01-02T12:00:00");
        assert_eq!(
            shown(1.0, "d since 2000-02-28 06:00 +0530", "proleptic_gregorian"),
            "2000-02-29T00:30:00"
        );
        assert_eq!(shown(1.0, "days since 1582-10-04", "standard"), "1582-10-15");
        assert_eq!(shown(0.0, "days since 1918-01-31", "julian"), "1918-02-13");
        // The first hour of the NCEP reanalysis, which counts from a Julian date.
        assert_eq!(shown(17_067_072.0, "hours since 1-1-1 00:00:0.0", ""), "1948-01-01");
        assert_eq!(shown(14.0, "months since 1960-01-01", ""), "1961-03-01");
        assert!(Instants::decode(&[0.0], "fortnights since 2000-01-01", "").is_err());
        assert!(Instants::decode(&[0.0], "days since 2000-01-01", "lunar").is_err());
    }

    #[test]
    fn every_day_of_each_calendar_lies_in_its_month() {
        for (name, days_in_2000) in
            [("noleap", 365), ("all_leap", 366), ("360_day", 360), ("julian", 366), ("standard", 366)]
        {
            let calendar = Calendar::named(name).unwrap();
            assert_eq!(calendar.start_of(12 * 2001) - calendar.start_of(12 * 2000), days_in_2000, "{name}");
            for month in (0..12 * 3000).step_by(7) {
                let last = calendar.start_of(month + 1) - 1;
                assert_eq!(calendar.month_of(Nanos::from(last) * DAY).0, month, "{name}");
            }
        }
    }
}
