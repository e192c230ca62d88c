//! Ticks at whole years, months, days or times of day. A date is a number of days since 1970.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, datetime};

const EPOCH: DateTime = datetime(1970, 1, 1, 0, 0, 0, 0);
const SECONDS_A_DAY: f64 = 86_400.0;
pub const DAYS_A_MONTH: f64 = 365.2425 / 12.0;
/// The distances between ticks, from the finest.
const SECONDS: [i64; 18] =
    [1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400, 172_800, 604_800];
const MONTHS: [i32; 17] =
    [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 2400, 6000, 12_000, 24_000, 60_000, 120_000];

/// Of a date in ISO 8601, with or without a time of day.
pub fn days_since_1970(date: &str) -> Option<f64> {
    date.parse().ok().map(days)
}

fn days(moment: DateTime) -> f64 {
    moment.duration_since(EPOCH).as_secs_f64() / SECONDS_A_DAY
}

/// The finest that make at most `most` labels.
pub fn ticks(low: f64, high: f64, most: usize) -> Vec<(f64, String)> {
    let fits = |distance: f64| (high - low) / distance < most as f64;
    match SECONDS.into_iter().find(|&seconds| fits(seconds as f64 / SECONDS_A_DAY)) {
        Some(seconds) => in_seconds(low, high, seconds),
        None => {
            let months = MONTHS.into_iter().find(|&months| fits(f64::from(months) * DAYS_A_MONTH));
            months.map(|months| in_months(low, high, months)).unwrap_or_default()
        }
    }
}

fn in_seconds(low: f64, high: f64, distance: i64) -> Vec<(f64, String)> {
    let pattern = match distance {
        ..60 => "%F %H:%M:%S",
        60..86_400 => "%F %H:%M",
        _ => "%F",
    };
    let count = |days: f64| days * SECONDS_A_DAY / distance as f64;
    let tick = |multiple: i64| {
        let moment = EPOCH.checked_add(SignedDuration::from_secs(multiple * distance)).ok()?;
        Some((days(moment), moment.strftime(pattern).to_string()))
    };
    (count(low).ceil() as i64..=count(high).floor() as i64).filter_map(tick).collect()
}

fn in_months(low: f64, high: f64, distance: i32) -> Vec<(f64, String)> {
    // Since the year 0, and right to within a few days.
    let count = |days: f64| (1970.0 * 12.0 + days / DAYS_A_MONTH) / f64::from(distance);
    let tick = |multiple: i32| {
        let months = multiple.checked_mul(distance)?;
        let year = months.div_euclid(12);
        let month = months.rem_euclid(12) + 1;
        let place = days(Date::new(year.try_into().ok()?, month as i8, 1).ok()?.into());
        let label = if distance < 12 { format!("{year}-{month:02}") } else { year.to_string() };
        (low..=high).contains(&place).then_some((place, label))
    };
    (count(low).floor() as i32..=count(high).ceil() as i32).filter_map(tick).collect()
}

/// Such as "January", at so many days since 1970.
pub fn month_name(days: f64) -> Option<String> {
    let date = Date::constant(1970, 1, 1)
        .checked_add(SignedDuration::try_from_secs_f64(SECONDS_A_DAY * days).ok()?)
        .ok()?;
    Some(date.strftime("%B").to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(from: &str, to: &str, most: usize) -> String {
        let [low, high] = [from, to].map(|date| days_since_1970(date).unwrap());
        let found = ticks(low, high, most);
        assert!(found.iter().all(|(place, _)| (low..=high).contains(place)));
        found.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(", ")
    }

    #[test]
    fn ticks_fall_on_round_dates_at_every_scale() {
        assert_eq!(days_since_1970("1970-01-02T12:00:00"), Some(1.5));
        assert_eq!(labels("1893-01-01", "2023-12-31", 4), "1900, 1950, 2000");
        assert_eq!(labels("0622-01-01", "1284-01-01", 4), "800, 1000, 1200");
        assert_eq!(labels("2019-11-20", "2020-08-01", 4), "2020-01, 2020-04, 2020-07");
        assert_eq!(labels("2020-02-27T05:00", "2020-03-01T05:00", 4), "2020-02-28, 2020-02-29, 2020-03-01");
        assert_eq!(labels("2020-02-27T05:00", "2020-02-27T14:00", 3), "2020-02-27 06:00, 2020-02-27 12:00");
    }
}
