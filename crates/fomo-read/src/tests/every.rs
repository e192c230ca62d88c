//! Keeping every k-th sample.

use fomo_core::data::time_axis::TimeAxis;

use super::{ReadRequest, assert_refused, lines, named, reading, runs, t_and_x, timed, x};

fn every(count: usize) -> ReadRequest {
    ReadRequest { every: Some(count), ..t_and_x() }
}

#[test]
fn the_step_grows_and_only_a_kept_sample_can_leave_a_gap() {
    let text = timed((0..120).filter(|row| ![10, 60].contains(row)), |row| (2 * row).to_string());
    let read = reading(&text, every(3));
    let kept: Vec<f64> = (0..120).step_by(3).filter(|&row| row != 60).map(x).collect();
    assert_eq!((&read.values, runs(&read), read.dt), (&kept, vec![(0, 20), (21, 19)], 6.0));
    assert_eq!(read.time_axis, TimeAxis::Numbers { first: 0.0, step: 6.0 });
    assert!(read.description.contains("step 6, 0 missing"), "{read:?}");
    // 37 steps in two segments are short, but the skipped samples do not count as dropped.
    assert!(matches!(&read.warnings[..], [only] if only.contains("short")), "{:?}", read.warnings);
    assert_eq!(runs(&reading(&text, ReadRequest { bridge: 1, ..every(3) })), [(0, 40)]);
    assert_eq!(reading(&text, ReadRequest { dt: Some(0.5), ..every(3) }).dt, 1.5);
    assert_refused(&text, every(1000), &["too short", "--every"]);
}

#[test]
fn tracks_stay_apart() {
    let text = "id,t,x\n".to_owned() + &lines(0..120, |row| format!("{},{row},{}", row / 61, x(row)));
    assert_eq!(runs(&reading(text, ReadRequest { track: named("id"), ..every(2) })), [(0, 31), (31, 29)]);
}
