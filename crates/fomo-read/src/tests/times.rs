//! The spellings of times, and their grids.

use jiff::ToSpan;
use jiff::civil::{DateTime, date};

use super::*;

fn day(row: usize) -> DateTime {
    date(2020, 2, 1).at(0, 0, 0, 0) + (row as i64).days()
}

fn spelled(moment: DateTime, pattern: &str) -> String {
    format!("\"{}\"", moment.strftime(pattern))
}

#[track_caller]
fn assert_regular(text: &str, rows: usize, dt: f64, unit: Option<&str>) {
    let read = reading(text, t_and_x());
    assert_eq!((runs(&read), read.dt, read.time_unit.as_deref()), (vec![(0, rows)], dt, unit), "{text:.100}");
    assert_eq!(read.values, xs(rows));
}

#[test]
fn days_are_read_in_the_usual_spellings() {
    let patterns = "%Y-%m-%d|%Y%m%d|%y%m%d|%d.%m.%Y|%-m/%-d/%Y|%d/%m/%y|%m/%d/%y|%d-%b-%y|%B %-d, %Y|%a, %d %b %Y|%Y/%m/%d 12:00";
    for pattern in patterns.split('|') {
        assert_regular(&timed(0..ROWS, |row| spelled(day(row), pattern)), ROWS, 1.0, Some("day"));
    }
    assert_regular(&timed(0..400, |row| spelled(day(row), "%Y%j")), 400, 1.0, Some("day"));
}

#[test]
fn hours_are_read_in_the_usual_spellings() {
    let hour = |row: usize| day(18) + (row as i64).hours();
    let patterns =
        "%Y%m%d%H|%Y%m%d%H%M|%FT%TZ|%F %T.000+05:30|%m/%d/%Y %-I:%M %p|%Y%m%dT%H%M%S|%a %b %e %T %Y|%T";
    for pattern in patterns.split('|') {
        assert_regular(&timed(0..ROWS, |row| spelled(hour(row), pattern)), ROWS, 1.0 / 24.0, Some("day"));
    }
    for (header, pattern) in [
        ("t x", "%F %T"),
        ("t clock x", "%F %R"),
        ("date HH x", "%Y%m%d %-H"),
        ("year month day hour x", "%Y %-m %-d %-H"),
    ] {
        let text = format!(
            "{header}\n{}",
            lines(0..ROWS, |row| format!("{} {}", hour(row).strftime(pattern), x(row)))
        );
        let read = reading(text, find_all());
        assert_eq!((runs(&read), read.dt, read.values), (vec![(0, ROWS)], 1.0 / 24.0, xs(ROWS)));
    }
    let custom = timed(0..ROWS, |row| spelled(hour(row), "%Hh %d%m%Y"));
    assert_eq!(
        reading(custom, ReadRequest { time_format: Some("%Hh %d%m%Y".into()), ..t_and_x() }).dt,
        1.0 / 24.0
    );
}

#[test]
fn months_and_years_are_regular() {
    let month = |row: usize| day(0) + (row as i64).months();
    for pattern in ["%Y-%m", "%Y%m", "%Y.%m", "%b %Y", "%F"] {
        assert_regular(&timed(0..ROWS, |row| spelled(month(row), pattern)), ROWS, 1.0, Some("month"));
    }
    assert_regular(
        &timed(0..ROWS, |row| spelled(month(row).last_of_month(), "%F")),
        ROWS,
        1.0,
        Some("month"),
    );
    assert_regular(&timed(0..ROWS, |row| spelled(month(12 * row), "%F")), ROWS, 1.0, Some("year"));
    assert_regular(&timed(0..ROWS, |row| spelled(day(30 * row), "%F")), ROWS, 30.0, Some("day"));
    for decimals in [2, 3, 4] {
        let text = timed(0..300, |row| format!("{:.decimals$}", 1990.0 + (row as f64 + 0.5) / 12.0));
        assert_regular(&text, 300, 1.0 / 12.0, None);
    }
}

#[test]
fn two_digit_years_run_through_1969() {
    let text = timed(0..3000, |row| spelled(day(row) - (56 * 365).days(), "%d/%m/%y"));
    assert_regular(&text, 3000, 1.0, Some("day"));
}

#[test]
fn counters_are_not_dates() {
    for start in [1901, 100_101, 200_001, 20_200_101, 1_601_010_100] {
        assert_regular(&timed(0..200, |row| (start + row).to_string()), 200, 1.0, None);
    }
}

#[test]
fn an_unsettled_date_order_is_refused() {
    let text = timed(0..ROWS, |row| format!("01/{:02}/{}", row % 12 + 1, 2000 + row / 12));
    assert_refused(&text, t_and_x(), &["data.csv:3:", "date_order", "--date-order"]);
    let read = reading(&text, ReadRequest { date_order: Some("dmy".into()), ..t_and_x() });
    assert_eq!((runs(&read), read.time_unit.as_deref()), (vec![(0, ROWS)], Some("month")));
}

#[test]
fn summer_time_makes_no_gap() {
    let offset = |row| if row < 30 { 2 } else { 1 };
    let hourly = |row: usize| (day(0) + (row as i64 + offset(row)).hours()).to_string();
    assert_regular(
        &timed(0..ROWS, |row| format!("{}+0{}:00", hourly(row), offset(row))),
        ROWS,
        1.0 / 24.0,
        Some("day"),
    );
    assert_regular(
        &timed(0..ROWS, |row| format!("{}+0{}:00", day(row), offset(row))),
        ROWS,
        1.0,
        Some("day"),
    );
    assert_refused(timed(0..ROWS, hourly), t_and_x(), &["duplicate", "summer time"]);
}

#[test]
fn weekends_are_gaps_with_advice() {
    let working_days = (0..140).filter(|&row| day(row).weekday().to_monday_one_offset() < 6);
    let read = reading(timed(working_days, |row| spelled(day(row), "%F")), t_and_x());
    assert_eq!(runs(&read), (0..20).map(|week| (7 * week, 5)).collect::<Vec<_>>());
    assert!(warns(&read, "trading days"));
}

#[test]
fn rounded_times_are_regular() {
    assert_regular(&timed(0..20_000, |row| format!("{:.4e}", row as f64 / 145.0)), 20_000, 1.0 / 145.0, None);
    for (rate, decimals) in [(30.0, 3), (30.0, 2), (60.0, 2), (145.0, 2), (256.0, 3)] {
        assert_regular(
            &timed(0..900, |row| format!("{:.decimals$}", row as f64 / rate)),
            900,
            1.0 / rate,
            None,
        );
    }
    assert_regular(&timed(0..900, |row| (row as f64 * 0.1).to_string()), 900, 0.1, None);
    assert_regular(&timed(0..900, |row| f64::from(row as f32 * 0.1).to_string()), 900, 0.1, None);
    assert_regular(&timed(0..900, |row| format!("{:.3}", 1.7e9 + row as f64 / 1e3)), 900, 0.001, None);
}

#[test]
fn absent_rows_are_never_taken_for_rounding() {
    let read = reading(timed((0..900).filter(|&row| row != 450), |row| row.to_string()), t_and_x());
    assert_eq!((runs(&read), read.dt), (vec![(0, 450), (451, 449)], 1.0));
    let read = reading(timed((0..900).filter(|row| row % 10 != 9), |row| row.to_string()), t_and_x());
    assert_eq!((read.runs.len(), read.dt), (90, 1.0));
    let read = reading(
        timed((0..900).filter(|&row| row != 450), |row| format!("{:.3}", row as f64 / 30.0)),
        t_and_x(),
    );
    assert_eq!((runs(&read), read.dt), (vec![(0, 450), (451, 449)], 1.0 / 30.0));
}

#[test]
fn short_tracks_with_one_gap_each_keep_their_gaps() {
    let frames = (0..500).filter(|row| row % 10 != 2 + row / 10 % 5);
    let text =
        "track,t,x\n".to_owned() + &lines(frames, |row| format!("{},{},{}", row / 10, row % 10, x(row)));
    let read = reading(text, find_all());
    assert_eq!((read.runs.len(), read.dt), (100, 1.0));
}

#[test]
fn a_date_with_one_time_of_day_is_daily() {
    let text =
        "t x\n".to_owned() + &lines(0..ROWS, |row| format!("{} {}", day(row).strftime("%F %T"), x(row)));
    let read = reading(text, find_all());
    assert_eq!((read.values, read.dt), (xs(ROWS), 1.0));
}

#[test]
fn duplicates_are_refused() {
    for time in [|row: usize| row.to_string(), |row: usize| format!("{:.3}", row as f64 / 30.0)] {
        let text = timed(0..ROWS, time)
            .replace(&format!("\n{},", time(31)), &format!("\n{0},7\n{1},", time(30), time(31)));
        assert_refused(text, t_and_x(), &["data.csv:33:", "duplicate", "line 32"]);
    }
    assert_refused(timed(0..ROWS, |row| (row / 2).to_string()), t_and_x(), &["duplicate", "--track"]);
}

#[test]
fn times_on_no_grid_stay_as_they_are_and_a_lone_stray_is_named() {
    let stray =
        reading(timed(0..ROWS, |row| if row == 30 { "30.5".into() } else { row.to_string() }), t_and_x());
    assert!(warns(&stray, "data.csv:32:") && stray.places[29..32] == [29.0, 30.5, 31.0]);
    let uneven = reading(timed(0..ROWS, |row| format!("{:.3}", (row as f64).powf(1.3))), t_and_x());
    assert!(uneven.is_irregular() && uneven.warnings.is_empty() && uneven.values == xs(ROWS));
}

#[test]
fn a_grid_with_most_samples_absent_is_found() {
    let steps = |row: usize| 5 * row + [0, 4, 0, 1, 3][row % 5];
    let read = reading(timed(0..ROWS, |row| steps(row).to_string()), ReadRequest { bridge: 20, ..t_and_x() });
    assert!(!read.is_irregular() && read.dt == 1.0);
}

#[test]
fn falling_times_are_turned_round() {
    assert_regular(&timed((0..ROWS).rev(), |row| row.to_string()), ROWS, 1.0, None);
    assert_regular(
        &timed((0..900).rev(), |row| format!("{:.2}", row as f64 / 145.0)),
        900,
        1.0 / 145.0,
        None,
    );
}

#[test]
fn epoch_nanoseconds_keep_their_exact_step() {
    let text = timed(0..ROWS, |row| (1_700_000_000_000_000_000 + 1000 * row).to_string());
    assert_eq!(try_read(text, t_and_x()).unwrap().dt, 1000.0);
}

#[test]
fn epoch_nanoseconds_may_gain_a_digit() {
    let day = 86_400_000_000_000;
    let text = timed(0..ROWS, |row| (100_000_000_000_000_000 - 5 * day + day * row).to_string());
    assert_regular(&text, ROWS, day as f64, None);
}

#[test]
fn counters_in_round_steps_are_not_dates() {
    for (start, step) in
        [(1_600_123, 1000), (2_000_001, 2000), (150_001, 100), (10_101, 10_000), (12_000_101, 10_000)]
    {
        assert_regular(&timed(0..ROWS, |row| (start + step * row).to_string()), ROWS, step as f64, None);
    }
    assert_regular(&timed(0..ROWS, |row| (19_500_101 + 10_000 * row).to_string()), ROWS, 1.0, Some("year"));
}

fn with_pattern(pattern: &str) -> ReadRequest {
    ReadRequest { time_format: Some(pattern.into()), ..t_and_x() }
}

#[test]
fn two_numbers_on_a_clock_are_hours_only_with_a_warning() {
    let clock = |count: usize| timed(0..count, |row| format!("{:02}:{:02}", row / 60, row % 60));
    assert_refused(clock(4000), t_and_x(), &["minutes and seconds", "--time-format"]);
    assert!(warns(&reading(clock(600), t_and_x()), "--time-format"));
    for (pattern, seconds) in [("%M:%S", 1.0), ("%H:%M", 60.0)] {
        let read = reading(clock(4000), with_pattern(pattern));
        assert_eq!((runs(&read), read.dt, read.warnings.len()), (vec![(0, 4000)], seconds / 86_400.0, 0));
    }
    // A spreadsheet shows a time with a fraction without its hour.
    let past_the_hour = timed(0..ROWS, |row| format!("{:02}:00.5", (row + 40) % 60));
    assert_regular(&past_the_hour, ROWS, 1.0 / 1440.0, Some("day"));
}

#[test]
fn patterns_keep_their_century_fraction_week_and_zone() {
    let first = |read: &Reading| format!("{:?}", read.time_axis);
    for years in [10, 70] {
        let month = |row: usize| date(1950, 1, 15).at(0, 0, 0, 0) + (row as i64).months();
        let text = |pattern: &str| timed(0..12 * years, |row| spelled(month(row), pattern));
        let reads = [
            reading(text("%y/%m/%d"), with_pattern("%y/%m/%d")),
            reading(text("%d-%b-%y"), t_and_x()),
            reading(text("%y%m%d"), t_and_x()),
        ];
        for read in reads {
            assert!(
                first(&read).contains("1950-01-15") && warns(&read, "read as 1950 to"),
                "{}",
                first(&read)
            );
            assert_eq!((runs(&read), read.values), (vec![(0, 12 * years)], xs(12 * years)));
        }
    }
    let epoch =
        reading(timed(0..ROWS, |row| format!("{:.2}", 1.6e9 + row as f64 / 4.0)), with_pattern("%s%.f"));
    assert_eq!((runs(&epoch), epoch.dt), (vec![(0, ROWS)], 0.25 / 86_400.0));
    for pattern in ["%G-W%V", "%G-W%V-%u"] {
        let weeks = reading(timed(0..ROWS, |row| spelled(day(2 + 7 * row), pattern)), with_pattern(pattern));
        assert!(weeks.dt == 7.0 && runs(&weeks) == [(0, ROWS)] && first(&weeks).contains("2020-02-03"));
    }
    let zoned = |row: usize| {
        let (hours, zone) = if row < 30 { (row, "CEST") } else { (row - 1, "CET") };
        format!("{} {zone}", (day(0) + (hours as i64).hours()).strftime("%d|%m|%Y %Hh"))
    };
    let request = ReadRequest { separator: Some(",".into()), ..with_pattern("%d|%m|%Y %Hh %Z") };
    assert_eq!(runs(&reading(timed(0..ROWS, zoned), request)), [(0, ROWS)]);
}
