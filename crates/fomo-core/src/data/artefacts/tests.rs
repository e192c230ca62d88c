use std::f64::consts::TAU;
use std::ops::Range;

use super::flat::FlatStretch;
use super::*;
use crate::testing::{assert_close, double_well, model, normals, path};

fn whole<T>(values: &[f64], check: impl Fn(Measured<'_>) -> T) -> T {
    let run = 0..values.len() as i64;
    check(Measured { values, runs: std::slice::from_ref(&run) })
}

/// The warnings of all the checks.
fn warnings(measured: Measured<'_>) -> Vec<String> {
    let place = |first: usize, last: usize| format!("values {first} to {last}");
    [
        flat::find(measured).map(|found| found.message(place)),
        wraps::find(measured).map(|found| found.message()),
        levels::rounding(measured).map(|found| found.message()),
        levels::decades(measured).map(|found| found.message()),
        cycle::find(measured, &[]).map(|found| found.message(1.0)),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// x' = kept·x + noise.
fn relaxing(seed: u64, count: usize, kept: f64) -> Vec<f64> {
    let next = |x: &mut f64, noise| {
        *x = kept * *x + noise;
        Some(*x)
    };
    normals(seed, count).into_iter().scan(0.0, next).collect()
}

fn changed(values: &[f64], change: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    (0..).zip(values).map(|(step, &x)| change(f64::from(step), x)).collect()
}

fn printed(values: &[f64], spell: impl Fn(f64) -> String) -> Vec<f64> {
    values.iter().map(|&x| spell(x).parse().unwrap()).collect()
}

fn fill_by_line(values: &mut [f64], ends: Range<usize>) {
    let slope = (values[ends.end] - values[ends.start]) / ends.len() as f64;
    for at in ends.clone() {
        values[at] = values[ends.start] + slope * (at - ends.start) as f64;
    }
}

#[test]
fn clean_series_raise_nothing() {
    for seed in 0..20 {
        let count = [30, 100, 1000, 5000][seed as usize % 4];
        let mut series: Vec<Vec<f64>> =
            [-0.5, 0.0, 0.8, 0.99, 1.0].map(|kept| relaxing(seed, count, kept)).into();
        for hurst in [0.15, 0.5, 0.85] {
            series.push(path(&model("0", "1", hurst, count), seed).points().into());
            series.push(path(&double_well(hurst, count), seed).points().into());
        }
        for (kind, values) in series.iter().enumerate() {
            let disguises = [
                values.clone(),
                printed(values, |x| format!("{x:.3}")),
                printed(values, |x| format!("{:.6e}", 1000.0 + x)),
                changed(values, |step, x| 280.0 + x + 0.05 * step),
                changed(values, |_, x| x.abs()),
                changed(values, |step, x| if step == 17.0 { 40.0 } else { x }),
            ];
            for (disguise, values) in disguises.iter().enumerate() {
                let found = whole(values, warnings);
                assert!(found.is_empty(), "seed {seed}, kind {kind}, disguise {disguise}: {found:?}");
            }
        }
    }
}

#[test]
fn stuck_values_and_lines_are_found_however_they_are_printed() {
    let spellings: [fn(f64) -> String; 5] = [
        |x| x.to_string(),
        |x| format!("{x:.2}"),
        |x| format!("{x:.4e}"),
        |x| (x as f32).to_string(),
        |x| f64::from(x as f32).to_string(),
    ];
    for (seed, spell) in (0..25).zip(spellings.iter().cycle()) {
        let mut values = relaxing(seed, 2000, 0.95);
        let stuck = values[300];
        values[300..330].fill(stuck);
        fill_by_line(&mut values, 1200..1240);
        let found = whole(&printed(&values, spell), flat::find).unwrap().stretches;
        assert_eq!(found[0], FlatStretch { places: 300..330, is_stuck: true });
        // A neighbour may lie on the line by chance.
        let Range { start, end } = found[1].places;
        assert!(
            found.len() == 2 && start.abs_diff(1201) <= 1 && end.abs_diff(1240) <= 1,
            "{seed}: {found:?}"
        );
    }
}

#[test]
fn flat_counts_values_or_steps_and_stops_at_gaps() {
    let values = [9.0, 1.0, 1.0, 1.0, 1.0, 7.0, 2.0, 3.0, 4.0, 5.0, 6.0, f64::NAN, 8.0, 8.0, 8.0, 8.0];
    let places = |runs: &[Range<i64>], shortest| -> Vec<_> {
        let found = flat::stretches(Measured { values: &values, runs }, shortest);
        found.into_iter().map(|stretch| stretch.places).collect()
    };
    assert_eq!(places(&[0..14, 20..22], 4), [1..5, 7..10]);
    assert_eq!(places(&[0..12, 20..24], 4), [1..5, 7..10, 12..16]);
    assert!(places(&[0..12, 20..24], 5).is_empty());
}

#[test]
fn coarse_values_are_called_rounded_and_not_stuck() {
    for seed in 0..10 {
        let values = relaxing(seed, 5000, 0.99);
        for (resolution, is_coarse) in [(5.0, true), (1.0, true), (0.625, true), (0.25, false)] {
            let values = changed(&values, |_, x| (x / resolution).round() * resolution);
            assert_eq!(
                whole(&values, levels::rounding).map(|found| found.resolution),
                is_coarse.then_some(resolution)
            );
            assert_eq!(whole(&values, flat::find), None, "seed {seed}, resolution {resolution}");
        }
    }
}

#[test]
fn an_angle_is_found_and_unwrapped_but_two_states_are_no_angle() {
    for seed in 0..10 {
        for (period, from, is_usual) in [(TAU, -TAU / 2.0, true), (360.0, 0.0, true), (17.3, 2.0, false)] {
            let free = changed(&relaxing(seed, 3000, 1.0), |_, x| x * period / 25.0);
            let mut wrapped = changed(&free, |_, x| (x - from).rem_euclid(period) + from);
            let found = whole(&wrapped, wraps::find).unwrap();
            assert_eq!(found.is_usual, is_usual);
            assert_close(found.period, period, if is_usual { 0.0 } else { 0.01 * period }, "the period");
            wraps::unwrap(&mut wrapped, period);
            assert_close(wrapped[2999] - wrapped[0], free[2999] - free[0], 1e-9, "the distance");
        }
        let states = changed(&normals(seed, 3000), |step, x| x + 50.0 * (step / 170.0).sin().signum());
        assert_eq!(whole(&states, wraps::find), None);
    }
}

#[test]
fn a_cycle_is_found_with_its_period() {
    for (seed, (count, period, amplitude)) in
        (0..).zip([(3000, 365.25, 10.0), (400, 12.0, 2.0), (5000, 37.3, 3.0), (300_000, 52_560.0, 5.0)])
    {
        let values = changed(&relaxing(seed, count, 0.8), |step, x| {
            x + amplitude * (TAU * step / period + 1.0).sin() + step / count as f64
        });
        let found = whole(&values, |measured| cycle::find(measured, &[])).unwrap();
        // The two must keep in phase over the series, or `deseason` would miss.
        assert_close(count as f64 / found.period, count as f64 / period, 0.1, "the cycles");
        assert_close(found.amplitude, amplitude, 0.2 * amplitude, "the amplitude");
        assert_eq!(whole(&values, |measured| cycle::find(measured, &[period])).unwrap().period, period);
    }
}

#[test]
fn a_logarithm_is_suggested_over_many_decades() {
    let values = relaxing(1, 3000, 0.95);
    let found = whole(&changed(&values, |_, x| (0.6 * x).exp()), levels::decades).unwrap();
    assert!(found.message().contains("--transform 'ln(x)'"));
    assert_eq!(whole(&changed(&values, |_, x| (0.1 * x).exp()), levels::decades), None);
}
