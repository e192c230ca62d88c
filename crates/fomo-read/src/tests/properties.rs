//! Random files, whole and damaged.

use rand::seq::{IndexedRandom, SliceRandom};

use super::*;

#[test]
fn shuffled_tracks_with_gaps_come_back_as_written() {
    let mut rng = seeded(1);
    for _ in 0..100 {
        let dt = *[1.0, 0.1, 0.004, 250.0, 1.0 / 30.0].choose(&mut rng).unwrap();
        let (separator, decimal) =
            *[(",", "."), (";", ","), ("\t", ","), (" ", ".")].choose(&mut rng).unwrap();
        let mut rows = Vec::new();
        let mut values = Vec::new();
        let mut expected = Vec::new();
        for track in 0..rng.random_range(1..12) {
            let mut step = if track == 0 { 0 } else { rng.random_range(0..50) };
            for _ in 0..rng.random_range(2..5) {
                let len = rng.random_range(12..40);
                expected.push((step, len));
                for _ in 0..len {
                    values.push(f64::from(rng.random_range(-500..500)) / 100.0);
                    let fields = format!("{track}_{:.4}_{}", step as f64 * dt, values[values.len() - 1]);
                    rows.push(fields.replace('.', decimal));
                    step += 1;
                }
                step += rng.random_range(1..30);
            }
        }
        rows.shuffle(&mut rng);
        let read = reading(format!("track_t_x\n{}", rows.join("\n")).replace('_', separator), find_all());
        assert_eq!((runs(&read), read.dt, read.values), (expected, dt, values));
    }
}

#[test]
fn damaged_files_are_read_or_refused_with_help() {
    let mut rng = seeded(2);
    let scraps = [
        "\n", "\r", ",", ";", " ", "\"", "#", "é", "−", ":", "T", "-", ".", "e308", "99999999", "NA", "/",
        "\n\n",
    ];
    let times: [fn(usize) -> String; 4] = [
        |row| format!("{:.3}", row as f64 / 30.0),
        |row| format!("2020-01-01T00:{row:02}:00+01:00"),
        |row| format!("{}/1/20", row + 1),
        |row| (20_200_101 + row).to_string(),
    ];
    for round in 0..1000 {
        let mut text = timed(0..rng.random_range(1..31), times[round % times.len()]);
        for _ in 0..rng.random_range(1..5) {
            let at = text.floor_char_boundary(rng.random_range(0..text.len()));
            let end = text.floor_char_boundary(at + rng.random_range(0..3));
            text.replace_range(at..end, scraps.choose(&mut rng).unwrap());
        }
        match try_read(&text, if rng.random() { find_all() } else { t_and_x() }) {
            Ok(read) => {
                assert!(
                    read.dt > 0.0
                        && read.dt.is_finite()
                        && read
                            .values
                            .iter()
                            .all(|value| value.is_finite() || (value.is_nan() && read.is_irregular()))
                );
                assert_eq!(read.runs.iter().map(|run| run.len).sum::<usize>(), read.values.len());
            }
            Err(error) => assert!(error.help.is_some(), "{error}"),
        }
    }
}
