//! Fits through the filter, and with lags.

use super::effort::Effort;
use super::problem::{FitContext, Problem};
use super::scoring::{Minimum, minimise};
use super::{errors, first_guess};
use crate::control::Control;
use crate::data::Observations;
use crate::fit::*;
use crate::model::basis::Family;
use crate::model::noise::{CUTOFF, HURST, MA1};
use crate::model::{EXPOSURE, LAG_KEYS, MEASUREMENT_SIGMA, SegmentStart};
use crate::simulate::{Scratch, Simulation, Simulator};
use crate::testing::{assert_close, double_well, formula, model, path, rng};

/// With the models side by side, whether or not the estimator needs that.
fn filtered(estimator: &Estimator, series: &Observations) -> Fit {
    let expansion = estimator.expansion(series).unwrap();
    let context = FitContext { series, shared: None, control: Control::none() };
    let problem = Problem { is_side_by_side: true, ..context.problem(estimator, &expansion) };
    let positions = problem.parameters.positions_of(&estimator.noise);
    let start = Minimum::guess(problem.parameters.vector(&first_guess::flat_theta(&problem), &positions));
    let found = minimise(&problem, &start, Effort { nll_error: 1e-6, ..Effort::FULL }).unwrap();
    errors::fit_at(&problem, &[found]).unwrap()
}

fn estimates(fit: &Fit) -> Vec<f64> {
    let noise = fit.noise_estimates.iter().map(|found| found.estimate);
    fit.model.drift.weights.iter().chain(&fit.model.diffusion.weights).copied().chain(noise).collect()
}

/// How far coefficient `index` of f is from `truth`, in standard errors.
fn drift_miss(fit: &Fit, index: usize, truth: f64) -> f64 {
    (fit.model.drift.coefficients()[index] - truth).abs() / fit.std_errors()[0][index]
}

#[test]
fn without_an_instrument_the_filter_gives_the_fit_of_the_fast_kernel() {
    let mut truth = Simulation { dt: 0.1, ..double_well(0.65, 3000) };
    truth.noise.set_lag_weights(&[0.3]);
    let series = Observations::new(path(&truth, 1).into_points(), &[2000, 3, 998], 0.1);
    let plain = Estimator::polynomial(3, 2, 0.65);
    let estimators = [
        plain.clone(),
        Estimator { fitted: vec![HURST], ..plain.clone() },
        Estimator { noise: plain.noise.clone().with(MA1, 0.2).with(CUTOFF, 5.0), ..plain.clone() },
        Estimator { lags: 3, ..plain.clone() },
        Estimator { lags: 1, drift: Family::Fixed(formula("-sin(x)")), inverse: true, ..plain.clone() },
        Estimator {
            drift: Family::Spline(5),
            diffusion: Family::Terms(vec![formula("1"), formula("x^2")]),
            lags: 2,
            ..plain
        },
    ];
    for estimator in estimators {
        let (fast, slow) = (estimator.fit(&series, None).unwrap(), filtered(&estimator, &series));
        let what = format!("{estimator:?}");
        assert_close(slow.nll, fast.nll, 0.01, &what);
        for (k, (slow_value, fast_value)) in estimates(&slow).into_iter().zip(estimates(&fast)).enumerate() {
            let error = fast.covariance[(k, k)].sqrt();
            assert_close(slow_value, fast_value, 0.02 * error, &what);
            assert_close(slow.covariance[(k, k)].sqrt(), error, 0.1 * error, &what);
        }
    }
}

#[test]
fn a_coarsely_sampled_trap_needs_substeps() {
    let series = path(&Simulation { dt: 0.5, substeps: 200, ..model("-x", "1", 0.5, 40_000) }, 2);
    let plain = Estimator::polynomial(1, 0, 0.5);
    let fit = Estimator { substeps: Substeps::Auto, ..plain.clone() }.fit(&series, None).unwrap();
    // The standard errors are 1.3% and 0.5%, and the substeps leave a bias of 1%.
    assert_close(fit.model.drift.coefficients()[1], -1.0, 0.03, "the rate");
    assert_close(fit.model.diffusion.value(0.0), 1.0, 0.03, "g");
    assert!(fit.model.substeps >= 25 && fit.cautions(&series).is_empty());
    let control = plain.fit(&series, None).unwrap();
    assert!(control.model.drift.coefficients()[1] > -0.85, "the control must miss");
    assert_eq!(control.cautions(&series)[0].kind(), WarningKind::CoarseSampling);
}

#[test]
fn each_key_of_the_instrument_is_found_within_its_error() {
    let well = Simulation { dt: 0.05, ..double_well(0.7, 20_000) };
    let trap = Simulation { dt: 0.2, substeps: 8, ..model("-x", "1", 0.35, 20_000) };
    let cases = [(well, MEASUREMENT_SIGMA, 0.09, (3, 2)), (trap, EXPOSURE, 0.7, (1, 0))];
    for (mut truth, key, value, (drift, diffusion)) in cases {
        truth.noise.set(key, value);
        let series = path(&truth, 3);
        let plain = Estimator { fitted: vec![HURST], ..Estimator::polynomial(drift, diffusion, 0.5) };
        let estimator = Estimator {
            fitted: vec![HURST, key],
            substeps: Substeps::Given(truth.substeps),
            ..plain.clone()
        };
        let fit = estimator.fit(&series, None).unwrap();
        for found in &fit.noise_estimates {
            assert_close(
                found.estimate,
                truth.noise.get(found.key),
                4.0 * found.std_error.unwrap(),
                found.key.name,
            );
        }
        let checks = crate::diagnostics::residuals::checks(&fit, &series, &fit.residuals(&series).unwrap());
        assert!(checks.iter().all(|check| check.p_value > 1e-4), "{checks:?}");
        let control = plain.fit(&series, None).unwrap().noise_estimates[0];
        assert!(
            (control.estimate - truth.noise.hurst()).abs() > 8.0 * control.std_error.unwrap(),
            "the control must miss"
        );
    }
}

#[test]
fn a_measurement_noise_of_zero_is_a_result() {
    let estimator = Estimator { fitted: vec![MEASUREMENT_SIGMA], ..Estimator::polynomial(1, 0, 0.6) };
    // Blur makes the steps more alike than the model's, which noise could only undo.
    let mut truth = model("-x", "1", 0.6, 3000);
    truth.noise.set(MA1, 0.3);
    let series = path(&truth, 4);
    let fit = estimator.fit(&series, None).unwrap();
    assert_eq!((fit.noise_estimates[0].estimate, fit.noise_estimates[0].std_error), (0.0, None));
    assert!(fit.warnings.is_empty(), "{:?}", fit.warnings);
    assert_close(
        fit.nll,
        Estimator::polynomial(1, 0, 0.6).fit(&series, None).unwrap().nll,
        0.01,
        "the plain nll",
    );
}

#[test]
fn bridging_gaps_mends_the_drift_that_cutting_them_loses() {
    let mut points = path(&Simulation { dt: 0.05, ..double_well(0.7, 40_000) }, 5).into_points();
    let mut rng = rng(5);
    points[1..40_000]
        .iter_mut()
        .filter(|_| rand::RngExt::random_bool(&mut rng, 0.2))
        .for_each(|x| *x = f64::NAN);
    let series = Observations::with_gaps(points, &[40_001], 0.05);
    let estimator = Estimator::polynomial(3, 2, 0.7);
    let bridged = estimator.fit(&series, None).unwrap();
    assert_eq!(bridged.steps, series.points().iter().filter(|x| !x.is_nan()).count() - 1);
    assert!(drift_miss(&bridged, 3, -0.25) < 4.0);
    assert!(
        drift_miss(&estimator.fit(&series.cut_at_gaps(), None).unwrap(), 3, -0.25) > 8.0,
        "the control must miss"
    );
}

#[test]
fn short_tracks_need_a_stationary_start_which_an_imitation_has_too() {
    let truth = Simulation { dt: 0.1, ..model("-x", "1", 0.3, 10) };
    let shape = Observations::new((0..22_000).map(|n| f64::from(n % 7)).collect(), &[11; 2000], 0.1);
    let mut scratch = Scratch::default();
    let simulator =
        Simulator::imitating(&shape, truth.model(), SegmentStart::Stationary, &mut scratch).unwrap();
    let tracks = simulator.draw(&mut rng(6), &mut scratch).unwrap();
    let miss = |start| {
        drift_miss(
            &Estimator { start, ..Estimator::polynomial(1, 0, 0.3) }.fit(&tracks, None).unwrap(),
            1,
            -1.0,
        )
    };
    assert!(miss(SegmentStart::Stationary) < 4.0);
    assert!(miss(SegmentStart::Diffuse) > 8.0, "the control must miss");
}

#[test]
fn lags_keep_the_meaning_of_f_and_g_with_and_without_the_filter() {
    let mut truth = Simulation { dt: 0.1, ..model("-x", "0.8", 0.65, 20_000) };
    truth.noise.set_lag_weights(&[0.5, -0.2]);
    let lagged = Estimator { lags: 2, ..Estimator::polynomial(1, 0, 0.65) };
    let known_g = Estimator { diffusion: Family::Fixed(formula("0.8")), ..lagged.clone() };
    let noisy = Estimator { noise: lagged.noise.clone().with(MEASUREMENT_SIGMA, 0.05), ..lagged.clone() };
    for estimator in [lagged, known_g, noisy] {
        truth.noise.set(MEASUREMENT_SIGMA, estimator.noise.get(MEASUREMENT_SIGMA));
        let series = path(&truth, 7);
        let fit = estimator.fit(&series, None).unwrap();
        assert!(drift_miss(&fit, 1, -1.0) < 4.0);
        assert_close(
            fit.model.diffusion.value(0.0),
            0.8,
            4.0 * fit.std_errors()[1].first().unwrap_or(&0.0),
            "g",
        );
        for key in &LAG_KEYS[..2] {
            let found = fit.noise_estimate(key).unwrap();
            assert_close(found.estimate, truth.noise.get(key), 4.0 * found.std_error.unwrap(), key.name);
        }
        assert_eq!(fit.end_state(&series).unwrap().last_steps.len(), 2);
        assert!(
            Estimator { lags: 0, ..estimator }.fit(&series, None).unwrap().nll > fit.nll + 100.0,
            "the control must miss"
        );
    }
}

#[test]
fn shifting_or_scaling_x_gives_the_same_filtered_fit() {
    let mut truth = Simulation { dt: 0.1, ..double_well(0.6, 2000) };
    truth.noise.set(MEASUREMENT_SIGMA, 0.1);
    let original = path(&truth, 8);
    let estimator = Estimator { fitted: vec![MEASUREMENT_SIGMA], ..Estimator::polynomial(3, 2, 0.6) };
    let expected = estimator.fit(&original, None).unwrap();
    for (shift, scale) in [(1e6, 1.0), (0.0, 1e-60), (0.0, 1e60)] {
        let moved =
            Observations::new(original.points().iter().map(|x| shift + scale * x).collect(), &[2001], 0.1);
        let fit = estimator.fit(&moved, None).unwrap();
        assert_close(
            fit.model.drift.value(shift + scale) / scale,
            expected.model.drift.value(1.0),
            1e-4,
            "f",
        );
        assert_close(
            fit.model.noise.get(MEASUREMENT_SIGMA) / scale,
            expected.model.noise.get(MEASUREMENT_SIGMA),
            1e-5,
            "σ",
        );
    }
}
