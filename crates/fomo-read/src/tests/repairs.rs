//! Rows that are repeated, and single tracks that are faulty.

use super::*;

fn tracks(count: usize, frame: impl Fn(usize, usize) -> String) -> String {
    "track,t,x\n".to_owned()
        + &lines(0..count * 30, |row| format!("{},{},{}", row / 30, frame(row / 30, row % 30), x(row)))
}

#[test]
fn a_row_that_is_repeated_exactly_is_dropped() {
    let mut rng = seeded(5);
    for round in 0..20 {
        let mut rows: Vec<usize> = (0..ROWS).collect();
        for _ in 0..=round {
            let at = rng.random_range(0..rows.len());
            rows.insert(if round % 2 == 0 { at } else { rows.len() }, rows[at]);
        }
        let read = reading(timed(rows, |row| format!("{:.3}", row as f64 / 30.0)), t_and_x());
        assert!(warns(&read, "exactly") && read.description.contains("60 rows"), "{}", read.description);
        assert_eq!((runs(&read), read.values), (vec![(0, ROWS)], xs(ROWS)));
    }
}

#[test]
fn equal_values_within_a_coarse_time_are_no_repeats() {
    let text = "t,x\n".to_owned()
        + &lines(0..600, |row| format!("{},{}", 1950 + row / 12, x(row - usize::from(row == 100))));
    assert_refused(text, t_and_x(), &["duplicate"]);
}

#[test]
fn one_bad_track_among_many_is_named() {
    let dividing =
        |track, frame: usize| if track == 2 && frame >= 25 { frame - 5 } else { frame }.to_string();
    let read = reading(tracks(5, dividing), find_all());
    assert!(warns(&read, "track 2 has several rows"));
    assert_eq!(runs(&read), [(0, 30), (0, 30), (0, 20), (0, 30), (0, 30)]);

    let stray = |track, frame: usize| if (track, frame) == (3, 9) { "9.4".into() } else { frame.to_string() };
    let read = reading(tracks(5, stray), find_all());
    assert!(warns(&read, "track 3 has a time that is off the grid") && runs(&read) == [(0, 30); 4]);

    assert_refused(tracks(5, |_, frame| (frame / 2).to_string()), find_all(), &["duplicate"]);
    assert_refused(tracks(4, |track, frame| dividing(track % 2 + 1, frame)), find_all(), &["duplicate"]);
}
