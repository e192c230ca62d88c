use rand::RngExt;
use rand::seq::IndexedRandom;

use super::*;
use crate::data::Observations;
use crate::likelihood::differences;
use crate::likelihood::innovations::Innovations;
use crate::likelihood::stationary::steps::StationarySteps;
use crate::model::noise::{CUTOFF, EXTRA_HURST, EXTRA_SIGMA, MA1, Noise, Resolution};
use crate::model::{EXPOSURE, MEASUREMENT_SIGMA, Model, SegmentStart};
use crate::simd::testing::on_every_arch;
use crate::simulate::Simulation;
use crate::testing::{assert_close, model, path, rng};

fn nlls(all: &[Model], start: SegmentStart, series: &Observations) -> Vec<f64> {
    let resolution = if series.steps() < 100 { Resolution::FINEST } else { Resolution::ROUGH };
    let model = |dynamics: &Model| FilterModel::new(dynamics, start, series, 0, resolution);
    let models: Vec<FilterModel> = all.iter().map(model).collect();
    let mut sums = vec![0.0; models.len()];
    let add = |batch: &[Innovations]| {
        sums.iter_mut().zip(batch).for_each(|(sum, own)| *sum += own.nll());
        Ok::<(), ()>(())
    };
    Filter::of(&models, series.spread).sweep(series, add).unwrap();
    sums
}

/// A model with a random noise and instrument, and two short segments of it with gaps.
fn random_case(seed: u64, drift: &str, diffusion: &str) -> (Model, Observations) {
    let mut rng = rng(seed);
    let hurst = *[0.1, 0.35, 0.5, 0.7, 0.9].choose(&mut rng).unwrap();
    let mut model = Simulation { dt: 0.2, ..model(drift, diffusion, hurst, 24) };
    model.noise.set(MEASUREMENT_SIGMA, *[0.0, 0.05, 0.3].choose(&mut rng).unwrap());
    model.noise.set(CUTOFF, *[f64::INFINITY, 1.0].choose(&mut rng).unwrap());
    if rng.random() {
        model.substeps = *[1, 2, 5].choose(&mut rng).unwrap();
        model.noise.set(EXPOSURE, *[0.0, 0.35, 1.0].choose(&mut rng).unwrap());
    } else {
        model.noise.set(MA1, *[0.0, -0.4, 0.6].choose(&mut rng).unwrap());
        let lags: &[&[f64]] = &[&[], &[0.5], &[0.4, -0.3, 0.1, 0.05]];
        model.noise.set_lag_weights(lags.choose(&mut rng).unwrap());
    }
    model.noise.set(EXTRA_SIGMA, *[0.0, 0.4].choose(&mut rng).unwrap());
    model.noise.set(EXTRA_HURST, *[0.25, 0.5, 0.8].choose(&mut rng).unwrap());
    let mut points = path(&model, seed).into_points();
    [2, 7, 8, 9, 20].into_iter().for_each(|gap| points[gap] = f64::NAN);
    (model.model(), Observations::with_gaps(points, &[18, 7], 0.2))
}

#[test]
fn a_linear_model_has_the_dense_likelihood() {
    for seed in 0..80 {
        let (dynamics, series) = random_case(seed, "-1.5*x", "0.8");
        let dense: f64 = series.segments().map(|y| twins::linear_nll(&dynamics, y, 0)).sum();
        assert_close(
            nlls(std::slice::from_ref(&dynamics), SegmentStart::Diffuse, &series)[0],
            dense,
            1e-6,
            &format!("{dynamics:?}"),
        );
    }
}

#[test]
fn a_stationary_start_is_exact_for_a_linear_model() {
    for seed in 0..24 {
        let (dynamics, series) = random_case(seed, "-1.5*x", "0.8");
        // The first point is forgotten as e^(−0.3·steps), and with lags as e^(−0.1·steps).
        let past = if dynamics.noise.lag_weights().is_empty() { 60 } else { 200 };
        let dense: f64 =
            series.segments().map(|y| twins::linear_nll(&dynamics, y, past * dynamics.substeps)).sum();
        let nll = |start| nlls(std::slice::from_ref(&dynamics), start, &series)[0];
        assert_close(nll(SegmentStart::Stationary), dense, 1e-6, &format!("{dynamics:?}"));
        let has_past = dynamics.noise.hurst() != 0.5;
        assert!(!has_past || (nll(SegmentStart::Diffuse) - dense).abs() > 1e-4, "the control must miss");
    }
}

#[test]
fn any_smooth_model_follows_the_slow_twin_on_every_instruction_set() {
    let curves = [
        ("0.5*x - 0.25*x^3", "0.5 + 0.1*x^2"),
        ("-x - 0.02*x^5", "0.5 + 0.01*x^4"),
        ("-sin(x)", "0.6 + 0.2*tanh(x)"),
    ];
    for (seed, (drift, diffusion)) in (0..36).zip(curves.into_iter().cycle()) {
        let (dynamics, series) = random_case(seed, drift, diffusion);
        let slow: f64 = series.segments().map(|y| twins::nonlinear_nll(&dynamics, y)).sum();
        // Nine fill the widest vector, and leave one for a narrower.
        let copies = vec![dynamics.clone(); 9];
        for nll in on_every_arch(|| nlls(&copies, SegmentStart::Diffuse, &series)).concat() {
            assert_close(nll, slow, 1e-6, &format!("{dynamics:?}"));
        }
    }
}

#[test]
fn models_side_by_side_do_not_touch_each_other() {
    let truth = Simulation { substeps: 3, ..model("-x", "1", 0.6, 20_000) };
    let series = path(&truth, 1);
    let variant = |k: u32| {
        let noise = Noise::fractional(0.3 + 0.05 * f64::from(k)).with(EXPOSURE, f64::from(k % 3) / 2.0);
        Model { noise, ..truth.model() }
    };
    let all: Vec<Model> = (0..9).map(variant).collect();
    for (dynamics, together) in all.iter().zip(nlls(&all, SegmentStart::Diffuse, &series)) {
        assert_close(
            together,
            nlls(std::slice::from_ref(dynamics), SegmentStart::Diffuse, &series)[0],
            1e-7,
            "one lane",
        );
    }
}

#[test]
fn the_stationary_kernel_gives_the_likelihood_of_the_filter() {
    for seed in 0..60 {
        let is_linear = seed % 3 > 0;
        let (mut own, _) = random_case(seed, if is_linear { "0.3 - 1.5*x" } else { "-sin(x)" }, "0.8");
        own.noise.set_lag_weights(&[]);
        if !is_linear {
            own.substeps = 1;
            own.noise = own.noise.driving();
        }
        let truth = Simulation {
            noise: own.noise.clone(),
            substeps: own.substeps,
            dt: 0.2,
            ..model("-x", "1", 0.5, 2999)
        };
        let series = Observations::new(path(&truth, seed).into_points(), &[2900, 2, 98], 0.2);
        let models = [FilterModel::new(&own, SegmentStart::Diffuse, &series, 0, Resolution::STANDARD)];
        assert!(StationarySteps::of(&models[0], series.spread).is_some());
        let mut slow = 0.0;
        let adding = |sum: &mut f64, batch: &[Innovations]| {
            *sum += batch[0].nll();
            Ok(())
        };
        Filter::of(&models, series.spread).sweep(&series, |batch| adding(&mut slow, batch)).unwrap();
        for fast in on_every_arch(|| {
            let mut sum = 0.0;
            differences::sweep(&models, &series, |batch| adding(&mut sum, batch)).map(|()| sum).unwrap()
        }) {
            // A mode that dies within a step costs half the digits, in each sample's term of the nll.
            let rounding = 1e-8 * (slow.abs() + series.steps() as f64);
            assert_close(fast, slow, rounding, &format!("{:?}, {} substeps", own.noise, own.substeps));
        }
    }
}
