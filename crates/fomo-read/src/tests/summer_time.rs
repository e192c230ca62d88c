//! Local times across the changes of the clocks.

use jiff::civil::date;
use jiff::{ToSpan, ZonedDateTime};

use super::*;

/// 400 days in steps of so many minutes, which holds both changes.
fn year(zone: &str, minutes: i64) -> Vec<ZonedDateTime> {
    let start = date(2021, 1, 10).in_tz(zone).unwrap();
    (0..400 * 1440 / minutes).map(|step| &start + (step * minutes).minutes()).collect()
}

fn table(header: &str, pattern: &str, times: &[ZonedDateTime], rows: impl Iterator<Item = usize>) -> String {
    format!("{header},x\n") + &lines(rows, |row| format!("{},{}", times[row].strftime(pattern), x(row)))
}

#[test]
fn summer_time_is_settled_by_a_column_a_zone_or_the_order() {
    for (zone, minutes) in [("Europe/Berlin", 60), ("America/Chicago", 30), ("Australia/Sydney", 60)] {
        let times = year(zone, minutes);
        let count = times.len();
        let local = table("t", "%F %R", &times, 0..count);
        let reads = [
            (reading(table("t,tz", "%F %R,%Z", &times, 0..count), find_all()), false),
            (reading(table("day,clock,utc_offset", "%F,%R,%:z", &times, 0..count), find_all()), false),
            (reading(&local, ReadRequest { timezone: Some(zone.into()), ..t_and_x() }), false),
            (reading(&local, t_and_x()), true),
            (reading(table("t", "%F %R", &times, (0..count).rev()), t_and_x()), true),
        ];
        for (read, is_inferred) in reads {
            assert_eq!((runs(&read), read.dt), (vec![(0, count)], minutes as f64 / 1440.0), "{zone}");
            assert!(read.values == xs(count) && warns(&read, "--timezone") == is_inferred);
        }
    }
}

#[test]
fn a_lone_absent_hour_stays_a_gap_and_a_wrong_zone_is_refused() {
    let times = year("Europe/Berlin", 60);
    let spring = table("t", "%F %R", &times, 0..3000);
    let read = reading(&spring, t_and_x());
    assert!(read.runs.len() == 2 && warns(&read, "summer time begins"));
    let in_zone = |zone: &str| ReadRequest { timezone: Some(zone.into()), ..t_and_x() };
    assert_eq!(runs(&reading(&spring, in_zone("Europe/Paris"))), [(0, 3000)]);
    assert_refused(&spring, in_zone("America/Chicago"), &["2021-03-14T02:00", "--timezone"]);
    assert_refused(&spring, in_zone("Europe/Atlantis"), &["--timezone"]);
    assert!(reading(table("t", "%F %R", &year("UTC", 60), 0..9000), t_and_x()).warnings.is_empty());
}
