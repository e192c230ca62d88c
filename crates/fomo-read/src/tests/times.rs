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
fn duplicates_and_stray_times_are_refused() {
    for time in [|row: usize| row.to_string(), |row: usize| format!("{:.3}", row as f64 / 30.0)] {
        assert_refused(
            timed((0..=30).chain(30..ROWS), time),
            t_and_x(),
            &["data.csv:33:", "duplicate", "line 32"],
        );
    }
    assert_refused(timed(0..ROWS, |row| (row / 2).to_string()), t_and_x(), &["duplicate", "--track"]);
    let stray = timed(0..ROWS, |row| if row == 30 { "30.5".into() } else { row.to_string() });
    assert_refused(stray, t_and_x(), &["data.csv:32:", "no regular grid", "--no-time"]);
    assert_refused(
        timed(0..ROWS, |row| format!("{:.3}", row as f64 + x(row) / 400.0)),
        t_and_x(),
        &["no regular grid"],
    );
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
