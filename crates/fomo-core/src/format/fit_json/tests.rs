use std::f64::consts::TAU;

use nalgebra::DVector;
use rand::RngExt;

use super::*;
use crate::data::preparation::{Cycle, MeasuredValues, Preparation};
use crate::data::time_axis::TimeAxis;
use crate::fit::Estimator;
use crate::forecast::{NoiseMemory, Provenance, SavedFit};
use crate::likelihood::dense;
use crate::model::basis::Family;
use crate::model::noise::{HURST, MA1};
use crate::testing::{assert_close, double_well, formula, path, rng};

const STEPS: usize = 400;

/// The values, and a fit to them with a cycle removed.
fn saved(drift: Family, diffusion: Family) -> (Vec<f64>, SavedFit) {
    let values = path(&double_well(0.7, STEPS), 1).into_points();
    let preparation = Preparation {
        scale: 2.0,
        transform: Some(formula("x + 1")),
        cycle: Some(Cycle { period: 12.5, harmonics: 2 }),
        ..Preparation::default()
    };
    let measurement = preparation.apply(&MeasuredValues::unbroken(&values, 5, 0.01)).unwrap();
    let mut estimator =
        Estimator { drift, diffusion, fitted: vec![HURST], ..Estimator::polynomial(0, 0, 0.5) };
    estimator.noise.set(MA1, 0.1);
    let fit = estimator.fit(&measurement.series, None).unwrap();
    let time_axis = TimeAxis::Days { first: "2001-02-03".into(), step_days: 1.0 };
    let provenance = Provenance { value_name: "T".into(), time_axis, preparation, ..Provenance::default() };
    (values, SavedFit::new("fomo", fit, &measurement, provenance).unwrap())
}

#[test]
fn every_basis_reads_back_exactly() {
    let bases = [
        (Family::Polynomial(3), Family::Fixed(formula("0.5 + x^2"))),
        (Family::Terms(vec![formula("x"), formula("sin(x)")]), Family::Bins(2)),
        (Family::Spline(5), Family::Polynomial(1)),
    ];
    for (drift, diffusion) in bases {
        let (_, saved) = saved(drift, diffusion);
        let read = from_json(&to_json(std::slice::from_ref(&saved))).unwrap();
        assert_eq!(format!("{:?}", read[0]), format!("{saved:?}"));
    }
}

#[test]
fn the_saved_state_predicts_the_noise_as_dense_algebra_does() {
    let (values, saved) = saved(Family::Polynomial(1), Family::Polynomial(1));
    let cycle = |step: i64| {
        let angle = |harmonic: usize| TAU * harmonic as f64 * step as f64 / 12.5;
        let weights = &saved.cycle_weights;
        weights[0]
            + (1..=2)
                .map(|k| weights[2 * k - 1] * angle(k).sin() + weights[2 * k] * angle(k).cos())
                .sum::<f64>()
    };
    let x: Vec<f64> = values.iter().zip(5..).map(|(value, step)| 2.0 * value + 1.0 - cycle(step)).collect();
    assert_eq!(saved.last_step, 5.0 + STEPS as f64);
    assert_close(saved.end.x, x[STEPS], 1e-12, "the last point");

    let fit = &saved.fit;
    let noise = DVector::from_fn(STEPS, |n, _| {
        (x[n + 1] - x[n] - fit.model.drift.value(x[n]) * fit.model.dt)
            / (fit.model.diffusion.value(x[n]) * fit.model.step_scale())
    });
    let correlation = dense::correlation(&fit.model.noise, fit.model.dt, STEPS + 20);
    let past = correlation.view((0, 0), (STEPS, STEPS)).into_owned().cholesky().unwrap();
    let NoiseMemory::Modes { first, mean, explained, .. } = &saved.end.memory else { panic!("no modes") };
    for ahead in [0, 1, 19] {
        let with_past = correlation.column(STEPS + ahead).rows(0, STEPS).into_owned();
        let powers = DVector::from_vec(first.decays.iter().map(|decay| decay.powi(ahead as i32)).collect());
        assert_close(
            powers.dot(&DVector::from_column_slice(mean)),
            with_past.dot(&past.solve(&noise)),
            1e-5,
            "mean",
        );
        assert_close(
            powers.dot(&(explained * &powers)),
            with_past.dot(&past.solve(&with_past)),
            1e-5,
            "variance",
        );
    }
}

#[test]
fn a_newer_or_damaged_file_is_refused_and_never_a_panic() {
    // The recent samples may be any number, so the loss of one cannot show.
    let (_, saved) = saved(Family::Spline(5), Family::Polynomial(1));
    let text = to_json(&[SavedFit { recent: vec![saved.end.x], ..saved }]);
    let newer = text.replacen("\"format_version\": ", "\"format_version\": 9", 1);
    assert!(from_json(&newer).unwrap_err().message.contains("has format version 9"));
    let mut rng = rng(1);
    let mut refused = 0;
    for _ in 0..300 {
        let mut lines: Vec<&str> = text.lines().collect();
        lines.remove(rng.random_range(0..lines.len()));
        match from_json(&lines.concat()) {
            Ok(fits) => assert!(fits[0].fit.model.drift.value(0.0).is_finite()),
            Err(error) => refused += usize::from(error.message.starts_with("the fit is damaged")),
        }
    }
    assert!(refused > 280, "{refused}");
}
