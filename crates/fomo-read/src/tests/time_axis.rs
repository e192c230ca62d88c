//! What step 0 and one step are in the file's own time.

use fomo_core::data::time_axis::TimeAxis;
use jiff::ToSpan;
use jiff::civil::{DateTime, date};

use super::*;

const START: DateTime = date(2019, 12, 31).at(6, 0, 0, 0);

fn axis_of(time: impl Fn(i64) -> String) -> TimeAxis {
    reading(timed(0..ROWS, |row| time(row as i64)), t_and_x()).time_axis
}

fn days(first: &str, step_days: f64) -> TimeAxis {
    TimeAxis::Days { first: first.into(), step_days }
}

fn months(first: &str, step_months: u32) -> TimeAxis {
    TimeAxis::Months { first: first.into(), step_months }
}

#[test]
fn numbers_start_at_the_earliest_time() {
    let expected = TimeAxis::Numbers { first: 2.5, step: 0.25 };
    let time = |row: usize| (2.5 + row as f64 / 4.0).to_string();
    assert_eq!(reading(timed(0..ROWS, time), t_and_x()).time_axis, expected);
    assert_eq!(reading(timed((0..ROWS).rev(), time), t_and_x()).time_axis, expected);
}

#[test]
fn epoch_nanoseconds_keep_their_origin() {
    let axis = axis_of(|row| (1_700_000_000_000_000_000 + 1000 * row).to_string());
    assert_eq!(axis, TimeAxis::Numbers { first: 1.7e18, step: 1000.0 });
}

#[test]
fn daily_dates_are_days() {
    for pattern in ["%F", "%Y%m%d", "%d.%m.%Y"] {
        let axis = axis_of(|row| (START + row.days()).strftime(pattern).to_string());
        assert_eq!(axis, days("2019-12-31", 1.0), "{pattern}");
        let text = timed(0..ROWS, |row| (START + (row as i64).days()).strftime(pattern).to_string());
        let given = ReadRequest { time_format: Some(pattern.into()), ..t_and_x() };
        assert_eq!(reading(text, given).time_axis, axis, "{pattern}");
    }
    assert_eq!(axis_of(|row| (START.date() - row.weeks()).to_string()), days("2018-11-13", 7.0));
}

#[test]
fn hourly_instants_keep_the_clock_of_the_file() {
    for zone in ["", "Z", "+05:30"] {
        let axis = axis_of(|row| format!("{}{zone}", START + row.hours()));
        assert_eq!(axis, days("2019-12-31T06:00:00", 1.0 / 24.0), "{zone}");
    }
}

#[test]
fn monthly_and_yearly_dates_are_months() {
    let month = |row: i64| START.date() + row.months();
    assert_eq!(axis_of(|row| month(row).strftime("%Y-%m").to_string()), months("2019-12-01", 1));
    assert_eq!(axis_of(|row| month(3 * row).to_string()), months("2019-12-31", 3));
    assert_eq!(axis_of(|row| month(12 * row).to_string()), months("2019-12-31", 12));
}

#[test]
fn dates_may_be_spread_over_columns() {
    let row =
        |row: usize| format!("{} {}", (START + (row as i64).hours()).strftime("%Y %-m %-d %-H"), x(row));
    let text = "year month day hour x\n".to_owned() + &lines(0..ROWS, row);
    assert_eq!(reading(text, find_all()).time_axis, days("2019-12-31T06:00:00", 1.0 / 24.0));
}

#[test]
fn times_of_day_get_no_invented_date() {
    let text = timed(0..ROWS, |row| (START + (row as i64).minutes()).time().to_string());
    for time_format in [None, Some("%T".to_owned())] {
        let read = reading(&text, ReadRequest { time_format, ..t_and_x() });
        assert_eq!(read.time_axis, TimeAxis::Numbers { first: 0.25, step: 1.0 / 1440.0 });
    }
}

#[test]
fn tracks_share_the_earliest_time() {
    let track = |label: &str, delay: usize| {
        lines(0..ROWS, |row| format!("{label},{},{}", START.date() + ((row + delay) as i64).days(), x(row)))
    };
    let read = reading(format!("track,t,x\n{}{}", track("a", 10), track("b", 0)), find_all());
    assert_eq!(read.time_axis, days("2019-12-31", 1.0));
    assert_eq!(runs(&read), [(10, ROWS), (0, ROWS)]);
}

#[test]
fn a_missing_first_value_and_a_given_dt_leave_the_axis() {
    let text = timed(1..ROWS, |row| row.to_string()) + "0,NA\n";
    let read = reading(text, ReadRequest { dt: Some(0.5), ..t_and_x() });
    assert_eq!(read.time_axis, TimeAxis::Numbers { first: 0.0, step: 1.0 });
    assert_eq!(runs(&read), [(1, ROWS - 1)]);
}

#[test]
fn without_times_the_rows_are_the_axis() {
    let read = reading(lines(0..ROWS, |row| x(row).to_string()), find_all());
    assert_eq!(read.time_axis, TimeAxis::Rows);
}
