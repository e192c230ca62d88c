use std::f64::consts::{PI, TAU};

use nalgebra::DMatrix;
use rand::RngExt;

use crate::data::Observations;
use crate::fit::Estimator;
use crate::likelihood::filter::FilterModel;
use crate::likelihood::innovations::Innovations;
use crate::likelihood::{dense, differences};
use crate::model::basis::Family;
use crate::model::noise::{HURST, Resolution};
use crate::model::{EXPOSURE, MEASUREMENT_SIGMA, Model, SegmentStart};
use crate::simulate::{ModelTimes, Simulation};
use crate::testing::{assert_close, double_well, formula, model, normals, path, rng};

fn nll(model: &Model, start: SegmentStart, series: &Observations) -> f64 {
    let models = [FilterModel::new(model, start, series, 0, Resolution::STANDARD)];
    let mut sum = 0.0;
    let add = |batch: &[Innovations]| {
        sum += batch[0].nll();
        Ok(())
    };
    differences::sweep(&models, series, add).unwrap();
    sum
}

fn at_times(times: ModelTimes, mut truth: Simulation) -> Simulation {
    truth.features.times = Some(times);
    truth
}

/// The covariance of the fractional Ornstein–Uhlenbeck process with g = 1. It is that of the noise, smoothed by the
/// two delays e^(−a·u), whose difference is a Laplace variable.
fn covariance(hurst: f64, rate: f64, time: f64) -> f64 {
    const NODES: u32 = 3000;
    let power = |lag: f64| lag.abs().powf(2.0 * hurst);
    let at =
        |u: f64| rate * (-rate * u).exp() * ((power(time + u) + power(time - u)) / 2.0 - power(time)) / 2.0;
    // The nodes crowd towards both ends of each part, where the integrand has its cusps.
    let part = |from: f64, to: f64| -> f64 {
        let node = |k: u32| {
            let angle = PI * (f64::from(k) + 0.5) / f64::from(NODES);
            at(from + (to - from) * (1.0 - angle.cos()) / 2.0) * angle.sin() * (to - from) * PI / 2.0
        };
        (0..NODES).map(node).sum::<f64>() / f64::from(NODES)
    };
    let end = 40.0 / rate;
    part(0.0, time.min(end)) + part(time.min(end), end)
}

/// −ln p(y[1..] | y[0]) for a mean of 0.
fn dense_nll(covariance: DMatrix<f64>, values: &[f64]) -> f64 {
    let of_first = values[0].powi(2) / covariance[(0, 0)] + covariance[(0, 0)].ln();
    let (gram, log_det) = dense::gram(covariance, &DMatrix::from_column_slice(values.len(), 1, values));
    (gram[0] + log_det - of_first + (values.len() - 1) as f64 * TAU.ln()) / 2.0
}

#[test]
fn the_twin_has_the_variance_of_the_spectral_integral() {
    for (hurst, rate) in [(0.3_f64, 2.0_f64), (0.8, 0.5)] {
        let exact = libm::tgamma(2.0 * hurst + 1.0) / 2.0 * rate.powf(-2.0 * hurst);
        assert_close(covariance(hurst, rate, 0.0), exact, 1e-6, "the variance");
    }
}

#[test]
fn a_linear_drift_has_the_likelihood_of_the_dense_twin() {
    let all_times =
        [ModelTimes::Poisson(0.3), ModelTimes::Growing([0.02, 2.0]), ModelTimes::Growing([1e-4, 100.0])];
    for (seed, times) in (0..).zip(all_times) {
        for (hurst, sigma) in [(0.1, 0.0), (0.3, 0.0), (0.5, 0.0), (0.7, 0.0), (0.7, 0.2), (0.9, 0.0)] {
            let mut truth = at_times(
                times.clone(),
                Simulation { dt: 0.25, burn_in: 50, ..model("-x", "0.8", hurst, 60) },
            );
            truth.noise.set(MEASUREMENT_SIGMA, sigma);
            let series = path(&truth, seed);
            let time = |point: usize| series.inputs().place(point) * series.dt;
            let entry = |i: usize, j: usize| match j {
                _ if j > i => 0.0,
                _ => 0.64 * covariance(hurst, 1.0, time(i) - time(j)) + f64::from(i == j) * sigma * sigma,
            };
            let mut matrix = DMatrix::from_fn(61, 61, entry);
            matrix.fill_upper_triangle_with_lower_triangle();
            let found = nll(&truth.model(), SegmentStart::Stationary, &series);
            assert_close(found, dense_nll(matrix, series.points()), 0.01, &format!("H = {hurst}, {times:?}"));
        }
    }
}

#[test]
fn a_mean_over_a_share_of_each_step_has_the_likelihood_of_the_dense_twin() {
    const NODES: usize = 40;
    let places: Vec<f64> = vec![0.0, 1.0, 1.5, 4.0, 4.25, 5.25, 9.0, 9.5, 10.0];
    let values = normals(1, places.len()).iter().map(|own| 0.3 * own).collect();
    let series = Observations::new(values, &[places.len()], 1.0).at_places(places.clone());
    for (hurst, exposure) in [(0.6, 1.0), (0.8, 0.4)] {
        let mut truth = Simulation { dt: 1.0, ..model("-0.7*x", "1", hurst, 8) };
        truth.noise.set(EXPOSURE, exposure);
        // Linear interpolation in a table, since the integral is slow.
        let table: Vec<f64> = (0..=2400).map(|k| covariance(hurst, 0.7, f64::from(k) / 200.0)).collect();
        let at = |lag: f64| {
            let place = 200.0 * lag.abs();
            table[place as usize] + place.fract() * (table[place as usize + 1] - table[place as usize])
        };
        let node = |point: usize, k: usize| {
            let length = places[point.max(1)] - places[point.max(1) - 1];
            places[point] - exposure * length * (k as f64 + 0.5) / NODES as f64
        };
        let entry = |i: usize, j: usize| {
            let pairs = (0..NODES * NODES).map(|pair| at(node(i, pair / NODES) - node(j, pair % NODES)));
            pairs.sum::<f64>() / (NODES * NODES) as f64
        };
        let twin = dense_nll(DMatrix::from_fn(places.len(), places.len(), entry), series.points());
        assert_close(nll(&truth.model(), SegmentStart::Stationary, &series), twin, 0.01, "with the exposure");
        truth.noise.set(EXPOSURE, 0.0);
        assert!(
            (nll(&truth.model(), SegmentStart::Stationary, &series) - twin).abs() > 0.1,
            "the control must miss"
        );
    }
}

#[test]
fn a_missing_sample_is_a_longer_step() {
    let truth = at_times(ModelTimes::Poisson(0.3), Simulation { dt: 0.3, ..model("-x", "1", 0.7, 300) });
    let whole = path(&truth, 4);
    let mut rng = rng(4);
    let last = whole.inputs().place(300);
    let holed = whole
        .changed(|place, x| if place > 0.0 && place < last && rng.random_bool(0.3) { f64::NAN } else { x });
    let [bridged, joined] =
        [&holed, holed.joined()].map(|own| nll(&truth.model(), SegmentStart::Diffuse, own));
    assert_close(bridged, joined, 0.01, "the nll");
}

/// The path comes from Davies and Harte's noise and Euler's scheme on a fine grid, and so owes nothing to the filter.
/// With g = √(1 + x²)·c, x is the sinh of a process with additive noise.
#[test]
fn a_double_well_is_found_from_a_few_samples_of_a_fine_path() {
    const THINNING: f64 = 50.0;
    for (hurst, is_additive) in [(0.3, true), (0.7, true), (0.3, false), (0.7, false)] {
        let drift = if is_additive { "x - x^3" } else { "tanh(x) * (1 - (exp(x) - exp(-x))^2 / 4)" };
        let fine = path(&Simulation { dt: 0.002, ..model(drift, "0.6", hurst, 400_000) }, 5);
        let mut rng = rng(5);
        let kept: Vec<usize> = (0..=400_000).filter(|_| rng.random_bool(1.0 / THINNING)).collect();
        let values =
            kept.iter().map(|&n| fine.points()[n]).map(|y| if is_additive { y } else { y.sinh() }).collect();
        let series = Observations::new(values, &[kept.len()], 0.002 * THINNING);
        let diffusion = if is_additive { "1" } else { "sqrt(1 + x^2)" };
        let estimator = Estimator {
            fitted: vec![HURST],
            diffusion: Family::Terms(vec![formula(diffusion)]),
            ..Estimator::polynomial(3, 0, 0.5)
        };
        let misses = |series: &Observations| -> Vec<f64> {
            let fit = estimator.fit(series, None).unwrap();
            let found = [
                fit.model.drift.coefficients(),
                fit.model.diffusion.coefficients(),
                vec![fit.model.noise.hurst()],
            ];
            let errors =
                [fit.std_errors().concat(), vec![fit.noise_estimates[0].std_error.unwrap()]].concat();
            let truths = [0.0, 1.0, 0.0, -1.0, 0.6, hurst];
            (0..6).map(|k| (found.concat()[k] - truths[k]).abs() / errors[k]).collect()
        };
        assert!(
            misses(&series).iter().any(|&miss| miss > 4.0),
            "the control, which ignores the times, must miss"
        );
        let found = misses(&series.at_places(kept.iter().map(|&n| n as f64 / THINNING).collect()));
        assert!(found.iter().all(|&miss| miss < 4.0), "H = {hurst}, additive: {is_additive}, {found:?}");
    }
}

#[test]
fn what_is_drawn_has_standard_innovations_under_its_own_model() {
    let mut truth =
        at_times(ModelTimes::Growing([0.005, 0.5]), Simulation { dt: 0.05, ..double_well(0.7, 6000) });
    truth.noise.set(EXPOSURE, 1.0);
    let series = path(&truth, 6);
    let mean_square = |model: Model| {
        let models = [FilterModel::new(&model, SegmentStart::Diffuse, &series, 0, Resolution::STANDARD)];
        let mut squares = 0.0;
        let add = |batch: &[Innovations]| {
            squares += batch[0].squares();
            Ok(())
        };
        differences::sweep(&models, &series, add).unwrap();
        squares / 6000.0
    };
    let error = (2.0_f64 / 6000.0).sqrt();
    assert_close(mean_square(truth.model()), 1.0, 4.0 * error, "the mean square");
    truth.noise.set(EXPOSURE, 0.0);
    assert!(mean_square(truth.model()) < 1.0 - 8.0 * error, "the control must miss");
}
