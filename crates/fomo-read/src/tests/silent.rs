//! Files that could be misread without a sign: every row is fitted, counted as missing, or named.

use jiff::ToSpan;
use jiff::civil::date;
use rand::seq::SliceRandom;

use super::*;
use crate::Samples;

fn without_times(name: &str) -> ReadRequest {
    ReadRequest { time: Choice::Absent, sort_by: Choice::Find, ..value(name) }
}

#[test]
fn the_order_of_the_rows_changes_nothing() {
    let mut rng = seeded(11);
    for round in 0..60 {
        let label = ["TRACK_ID", "particle", "cell", "k"][round % 4];
        let mut rows = Vec::new();
        for track in 0..rng.random_range(3..30) {
            let start = rng.random_range(0..8);
            let count = rng.random_range(25..60);
            for (frame, x) in (start..).zip(walk(&mut rng, count)) {
                rows.push(format!("{track},{x},{:.2},{frame}\n", f64::from(frame) * 0.05));
            }
        }
        let read = |rows: &[String]| {
            let read = reading(
                format!("{label},POSITION_X,POSITION_T,FRAME\n{}", rows.concat()),
                value("POSITION_X"),
            );
            (read.dt, read.runs, read.values)
        };
        let sorted = read(&rows);
        rows.shuffle(&mut rng);
        assert_eq!((sorted.0, &sorted), (0.05, &read(&rows)), "{label}");
    }
}

#[test]
fn a_label_of_minus_one_is_no_track() {
    let linked = lines(0..ROWS, |row| format!("{},{},{}", row / 30, row % 30, x(row)));
    let unlinked = lines(0..40, |row| format!("-1,{},{}", row % 7, x(row + 5)));
    let read = reading(format!("particle,frame,x\n{unlinked}{linked}"), find_all());
    assert!(read.values == xs(ROWS) && read.tracks == ["0", "1"] && warns(&read, "no track"));
}

#[test]
fn a_named_month_between_two_short_numbers_is_read_in_the_order_that_makes_a_series() {
    for pattern in ["%y%b%d", "%d%b%y", "%y-%b-%d", "%d-%b-%y"] {
        let text =
            timed(0..400, |row| (date(2006, 8, 25) + (row as i64).days()).strftime(pattern).to_string());
        let read = reading(text, t_and_x());
        assert_eq!((read.values, read.dt), (xs(400), 1.0), "{pattern}");
    }
}

#[test]
fn stamps_in_an_unknown_spelling_are_refused_and_not_passed_over() {
    let text = "when,x\n".to_owned() + &lines(0..ROWS, |row| format!("2019~03~02~{row:02}h,{}", x(row)));
    assert_refused(text, value("x"), &["2019~03~02~00h", "--time-format"]);
}

#[test]
fn first_and_last_rows_with_unreadable_times_are_named() {
    for odd in [0..3, ROWS - 2..ROWS] {
        let zone = |row: usize| if odd.contains(&row) { "IDT" } else { "UTC" };
        assert_refused(
            timed(0..ROWS, |row| format!("2020-01-01 00:{row:02}:00 {}", zone(row))),
            t_and_x(),
            &["IDT"],
        );
    }
}

#[test]
fn a_label_may_start_with_a_hash_but_a_row_that_was_commented_out_stays_out() {
    let rows = |label: &'static str| lines(0..30, move |row| format!("{label},{row},{}", x(row)));
    let read = reading(format!("track,t,x\n{}{}", rows("#1"), rows("b")), find_all());
    assert_eq!(read.tracks, ["#1", "b"]);
    let read = reading(format!("track,t,x\n{}#b,30,1\n", rows("b")), find_all());
    assert_eq!(read.values, xs(30));
}

#[test]
fn each_restart_begins_a_segment() {
    let block = |first: usize| lines(0..30, |row| format!("{} {}", 10 * row, x(first + row)));
    for (head, between) in [
        ("#! FIELDS time x\n", "#! FIELDS time x\n"),
        ("@ s0 legend \"x\"\n", "&\n"),
        ("Step x\n", "Loop time of 1.5 on 4 procs\nStep x\n"),
    ] {
        let text = format!("{head}{}{between}{}", block(0), block(30));
        let read = reading(text, ReadRequest { bridge: 5, ..without_times("x") });
        assert_eq!((runs(&read), read.values), (vec![(0, 30), (30, 30)], xs(ROWS)), "{between}");
    }
}

#[test]
fn the_last_step_of_a_run_may_be_off_the_grid() {
    let text = format!(
        "Step x\n{}{} 1.5\n",
        lines(0..ROWS, |row| format!("{} {}", 100 * row, x(row))),
        100 * ROWS - 63
    );
    let read = reading(text, value("x"));
    assert!(read.values == xs(ROWS) && warns(&read, "off the grid"));
}

#[test]
fn only_a_plain_age_counts_backwards() {
    let is_age = |name: &str| {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("core.csv");
        std::fs::write(&path, timed(0..ROWS, |row| (20 * row).to_string()).replacen('t', name, 1)).unwrap();
        Samples::read(&ReadRequest { path, ..value("x") }, NO_PARQUET).unwrap().rising_age().is_some()
    };
    for name in [
        "Age (yr BP)",
        "ka",
        "Age [Ma]",
        "years before present",
        "age_ka",
        "cal yrBP",
        "age b2k",
        "gas_ageBP",
    ] {
        assert!(is_age(name), "{name}");
    }
    for name in ["age", "time (kyr)", "position (bp)", "year"] {
        assert!(!is_age(name), "{name}");
    }
}

#[test]
fn a_point_after_a_date_is_followed_by_its_clock_or_by_a_fraction_of_the_day() {
    let day = |row: usize| (date(2019, 2, 25) + (row as i64 / 8).days()).strftime("%Y%m%d").to_string();
    let clock = timed(0..ROWS, |row| format!("{}.{:02}0000", day(row), row % 8 * 3));
    let fraction = timed(0..ROWS, |row| format!("{}.{:03}", day(row), row % 8 * 125));
    for text in [clock, fraction] {
        let read = reading(text, t_and_x());
        assert_eq!((runs(&read), read.dt), (vec![(0, ROWS)], 0.125));
    }
}
