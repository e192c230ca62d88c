//! Gaps that do not end a run.

use super::{ROWS, assert_refused, lines, named, reading, runs, t_and_x, timed, warns, x};
use crate::ReadRequest;

fn bridging(bridge: usize) -> ReadRequest {
    ReadRequest { bridge, ..t_and_x() }
}

#[test]
fn a_gap_is_bridged_up_to_the_length_given() {
    let text = timed((0..ROWS).filter(|row| ![10, 11, 30, 31, 32].contains(row)), |row| row.to_string());
    assert_eq!(runs(&reading(&text, bridging(1))), [(0, 10), (12, 18), (33, 27)]);
    assert_eq!(runs(&reading(&text, bridging(3))), [(0, 60)]);
    let read = reading(&text, bridging(2));
    assert_eq!(runs(&read), [(0, 30), (33, 27)]);
    assert!(read.values[10].is_nan() && read.values[11].is_nan() && read.values[12] == x(12));
    assert!(read.description.ends_with("2 bridged, 53 steps in 2 segments"), "{}", read.description);
}

#[test]
fn tracks_are_never_joined() {
    let rows = (0..ROWS).filter(|&row| row != 30);
    let text = "id,t,x\n".to_owned() + &lines(rows, |row| format!("{},{row},{}", row / 30, x(row)));
    let read = reading(text, ReadRequest { track: named("id"), ..bridging(5) });
    assert_eq!(runs(&read), [(0, 30), (31, 29)]);
}

#[test]
fn a_series_is_judged_by_its_bridged_segments() {
    let cell =
        |row: usize| if row.is_multiple_of(3) || row % 20 == 1 { x(row).to_string() } else { "NA".into() };
    let text = "t,x\n".to_owned() + &lines(0..100, |row| format!("{row},{}", cell(row)));
    assert_refused(&text, bridging(0), &["too short", "--bridge"]);
    assert!(!warns(&reading(&text, bridging(2)), "segments are short"));
}

#[test]
fn bridged_weekends_no_longer_count_as_cuts() {
    // The first of January 2024 was a Monday.
    let text = timed((0..31).filter(|day| day % 7 < 5), |day| format!("2024-01-{:02}", day + 1));
    assert_refused(&text, bridging(1), &["too short", "the gaps are weekends"]);
    let read = reading(&text, bridging(2));
    assert!(warns(&read, "weekends are bridged") && read.warnings.len() == 1);
}

#[test]
fn the_bridged_samples_have_a_limit() {
    let text = timed(0..4000, |row| (row / 3 * 10_000 + row % 3).to_string());
    assert_refused(text, bridging(10_000), &["past the limit", "--bridge"]);
}
