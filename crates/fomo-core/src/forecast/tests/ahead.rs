use std::f64::consts::TAU;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::{given_fit, on_threads, saved, saved_with};
use crate::control::{Control, Workers};
use crate::data::preparation::{Cycle, MeasuredValues, Preparation};
use crate::data::time_axis::TimeAxis;
use crate::expression::Expression;
use crate::fit::{Estimator, Fit, NoiseEstimate};
use crate::forecast::{DrawSettings, FileTimes, Forecast, ForecastRequest, Provenance, SavedFit, Variable};
use crate::format::fit_json;
use crate::likelihood::dense;
use crate::model::basis::Curve;
use crate::model::noise::{CUTOFF, Correlation, EXTRA_HURST, EXTRA_SIGMA, HURST, MA1, Noise};
use crate::model::{EXPOSURE, LAG_KEYS, MEASUREMENT_SIGMA, exposure_window};
use crate::simulate::Simulation;
use crate::testing::{assert_close, double_well, formula, normals, path};

const PATHS: usize = 20_000;
const HORIZON: usize = 12;

fn request(horizon: usize, paths: usize) -> ForecastRequest {
    ForecastRequest { horizon, paths: Some(paths), ..ForecastRequest::default() }
}

/// Through fit.json, as a user's forecast is.
fn forecast(saved: &SavedFit, request: &ForecastRequest) -> Forecast {
    let read = fit_json::from_json(&fit_json::to_json(std::slice::from_ref(saved))).unwrap();
    read[0].forecast(request, Control::none()).unwrap()
}

/// Forty samples that wander.
fn samples(seed: u64) -> Vec<f64> {
    let step = |x: &mut f64, normal: f64| {
        *x = 0.8 * *x + 0.6 * normal + 0.3;
        Some(*x)
    };
    normals(seed, 40).into_iter().scan(0.0, step).collect()
}

/// The mean and variance of each of the next samples, for a linear f and a constant g. Every sample is written out
/// as a sum of the noises, and the start has a flat prior.
fn dense_conditional(fit: &Fit, y: &[f64]) -> Vec<(f64, f64)> {
    let (k, noise, count) = (fit.model.substeps, &fit.model.noise, y.len() + HORIZON);
    let (substep, steps, lags) = (fit.model.dt / k as f64, k * count, noise.lag_weights());
    let factor = 1.0 - lags.iter().sum::<f64>();
    // The sources: the constant 1, the start, each ξ, each ζ, and each sample's error.
    let (xi, zeta, error) = (2, 2 + steps, 2 + 2 * steps);
    let mut points = DMatrix::zeros(steps + 1, error + count);
    points[(0, 1)] = 1.0;
    for i in 0..steps {
        // Before the first sample there is no drift, and no step that a lag could weigh.
        let drift_factor = if i < k { 0.0 } else { factor * substep };
        let mut next = points.row(i) * (1.0 + drift_factor * fit.model.drift.weights[1]);
        for (lag, weight) in (1..).zip(&lags).filter(|(lag, _)| i >= lag + k) {
            next += (points.row(i + 1 - lag) - points.row(i - lag)) * *weight;
        }
        next[0] += drift_factor * fit.model.drift.weights[0];
        next[xi + i] = factor * fit.model.diffusion.weights[0] * substep.powf(noise.hurst());
        next[zeta + i] = noise.extra_step(substep);
        points.set_row(i + 1, &next);
    }
    let window = DVector::from_vec(exposure_window(&noise.values, k));
    let mut seen = DMatrix::zeros(count, points.ncols());
    for n in 0..count {
        seen.set_row(n, &window.tr_mul(&points.rows(n * k, k + 1)));
        seen[(n, error + n)] = noise.get(MEASUREMENT_SIGMA);
    }
    let mut sources = DMatrix::identity(points.ncols(), points.ncols());
    (sources[(0, 0)], sources[(1, 1)]) = (0.0, 1e6);
    for (first, own) in [(xi, noise.clone()), (zeta, noise.second().unwrap_or_default())] {
        sources.view_mut((first, first), (steps, steps)).copy_from(&dense::correlation(&own, substep, steps));
    }
    let covariance = &seen * sources * seen.transpose();
    let known: Vec<usize> = (0..y.len()).filter(|&n| !y[n].is_nan()).collect();
    let past = covariance.select_rows(&known).select_columns(&known).cholesky().unwrap();
    let surprises = DVector::from_iterator(known.len(), known.iter().map(|&n| y[n] - seen[(n, 0)]));
    let conditional = |n: usize| {
        let with_past = covariance.column(n).select_rows(&known);
        let weights = past.solve(&with_past);
        (seen[(n, 0)] + weights.dot(&surprises), covariance[(n, n)] - weights.dot(&with_past))
    };
    (y.len()..count).map(conditional).collect()
}

/// The greatest error of a mean or a standard deviation, in its Monte Carlo errors.
fn worst_error(found: &Forecast, expected: &[(f64, f64)]) -> f64 {
    let errors = found.steps.iter().zip(expected).flat_map(|(step, &(mean, variance))| {
        let of_mean = (variance / found.paths as f64).sqrt();
        [(step.mean - mean) / of_mean, (step.sd - variance.sqrt()) / (of_mean / 2_f64.sqrt())]
    });
    errors.map(f64::abs).fold(0.0, f64::max)
}

/// Of some 500 comparisons, none should pass this by chance.
const ERRORS: f64 = 4.5;

fn linear(noise: Noise, substeps: usize) -> Fit {
    let mut fit = given_fit(&[0.2, -0.15], &[0.6], noise);
    fit.model.substeps = substeps;
    fit
}

#[test]
fn a_linear_forecast_is_the_dense_gaussian_conditional() {
    for hurst in [0.2, 0.8] {
        let plain = Noise::fractional(hurst);
        let lagged = plain.clone().with(LAG_KEYS[0], 0.4).with(LAG_KEYS[1], -0.2);
        let correlation = Correlation::Formula(Expression::parse("exp(-k/3)*cos(k)", "k", &[]).unwrap());
        let cases = [
            ("plain", plain.clone(), 1),
            ("lags", lagged.clone(), 1),
            ("ma1 and cutoff", plain.clone().with(MA1, 0.5).with(CUTOFF, 20.0), 1),
            ("second noise", plain.clone().with(EXTRA_SIGMA, 0.4).with(EXTRA_HURST, 0.7), 1),
            ("correlation", Noise { correlation: Some(correlation), ..plain.clone() }, 1),
            ("measurement noise", plain.clone().with(MEASUREMENT_SIGMA, 0.5), 1),
            ("noise and lags", lagged.with(MEASUREMENT_SIGMA, 0.5), 1),
            ("exposure", plain.clone().with(EXPOSURE, 0.7).with(MEASUREMENT_SIGMA, 0.1), 4),
            ("gaps", plain.clone(), 1),
        ];
        for (seed, (name, noise, substeps)) in (0..).zip(cases) {
            let mut y = samples(seed);
            if name == "gaps" {
                (y[20], y[37], y[38]) = (f64::NAN, f64::NAN, f64::NAN);
            }
            let fit = linear(noise, substeps);
            let drawing = DrawSettings { seed, ..DrawSettings::default() };
            let found =
                forecast(&saved(fit.clone(), &y), &ForecastRequest { drawing, ..request(HORIZON, PATHS) });
            let error = worst_error(&found, &dense_conditional(&fit, &y));
            assert!(error < ERRORS, "{name} at H = {hurst}: {error}");
            let markov = dense_conditional(&linear(Noise::default(), 1), &y);
            assert!(worst_error(&found, &markov) > 2.0 * ERRORS, "{name}: the control agrees");
        }
    }
}

#[test]
fn an_uncertain_parameter_gives_the_mixture_of_the_dense_conditionals() {
    let y = samples(3);
    for sigma in [0.0, 0.4] {
        let noise = Noise::fractional(0.85).with(LAG_KEYS[0], 0.2).with(MEASUREMENT_SIGMA, sigma);
        let mut fit = linear(noise, 1);
        fit.noise_estimates.push(NoiseEstimate { key: HURST, estimate: 0.85, std_error: None });
        // The level, the rate, g, the lag weight and H.
        for (parameter, error) in [0.5, 0.03, 0.05, 0.04, 0.02].into_iter().enumerate() {
            fit.covariance = DMatrix::zeros(5, 5);
            fit.covariance[(parameter, parameter)] = error * error;
            let nodes = [(-3_f64.sqrt(), 1.0 / 6.0), (0.0, 2.0 / 3.0), (3_f64.sqrt(), 1.0 / 6.0)];
            let parts = nodes
                .map(|(node, weight)| (dense_conditional(&fit.nudged(parameter, node * error), &y), weight));
            let mixed = |step: usize| {
                let mean: f64 = parts.iter().map(|(own, weight)| weight * own[step].0).sum();
                (
                    mean,
                    parts
                        .iter()
                        .map(|(own, weight)| weight * (own[step].1 + (own[step].0 - mean).powi(2)))
                        .sum(),
                )
            };
            let expected: Vec<(f64, f64)> = (0..HORIZON).map(mixed).collect();
            let mut own = saved(fit.clone(), &y);
            let error = worst_error(&forecast(&own, &request(HORIZON, PATHS)), &expected);
            assert!(error < ERRORS, "parameter {parameter} at σ = {sigma}: {error}");
            if parameter == 0 {
                let drawing = DrawSettings { exact_parameters: true, ..DrawSettings::default() };
                let exact = forecast(&own, &ForecastRequest { drawing, ..request(HORIZON, PATHS) });
                assert!(worst_error(&exact, &parts[1].0) < ERRORS && worst_error(&exact, &expected) > ERRORS);
                // The control: a level that is drawn without reading the past again.
                own.end
                    .slopes
                    .fill(crate::forecast::StateSlope::Means { state: vec![0.0; 2], noise: Vec::new() });
                assert!(worst_error(&forecast(&own, &request(HORIZON, PATHS)), &expected) > 10.0 * ERRORS);
            }
        }
    }
}

#[test]
fn the_unit_of_time_changes_no_forecast() {
    let points = path(&double_well(0.7, 300), 5).into_points();
    let [usual, tiny] = [1.0, 1e-9].map(|dt| {
        let estimator = Estimator { fitted: vec![HURST], ..Estimator::polynomial(1, 0, 0.5) };
        let fit = estimator
            .fit(&crate::data::Observations::new(points.clone(), &[points.len()], dt), None)
            .unwrap();
        forecast(&saved(fit, &points), &request(HORIZON, PATHS))
    });
    let expected: Vec<_> = usual.steps.iter().map(|step| (step.mean, step.sd * step.sd)).collect();
    assert!(worst_error(&tiny, &expected) < ERRORS * 2_f64.sqrt());
}

#[test]
fn bands_cover_on_double_wells_and_a_markov_fits_do_not() {
    const SERIES: usize = 800;
    const HORIZONS: [usize; 3] = [1, 8, 30];
    const AHEAD: usize = HORIZONS[2];
    for hurst in [0.3, 0.7] {
        let model = Simulation { dt: 0.02, burn_in: 500, ..double_well(hurst, 2000 + AHEAD) };
        let covers = |seed: usize| {
            let points = path(&model, seed as u64).into_points();
            let (past, future) = points.split_at(points.len() - AHEAD);
            let series = crate::data::Observations::new(past.to_vec(), &[past.len()], model.dt);
            let markov = Estimator::polynomial(3, 2, 0.5);
            [Estimator { fitted: vec![HURST], ..markov.clone() }, markov].map(|estimator| {
                let own = saved(estimator.fit(&series, None).ok()?, past);
                let drawing = DrawSettings { seed: seed as u64, ..DrawSettings::default() };
                let found = own
                    .forecast(&ForecastRequest { drawing, ..request(AHEAD, 496) }, Control::none())
                    .unwrap();
                Some(HORIZONS.map(|horizon| {
                    let [lower, upper] = found.steps[horizon - 1].band;
                    (lower..=upper).contains(&future[horizon - 1])
                }))
            })
        };
        let outcomes: Vec<[Option<[bool; 3]>; 2]> = (0..SERIES).into_par_iter().map(covers).collect();
        let [fomo, markov] = [0, 1].map(|estimator| {
            let fitted: Vec<[bool; 3]> = outcomes.iter().filter_map(|own| own[estimator]).collect();
            assert!(fitted.len() > SERIES * 98 / 100);
            [0, 1, 2].map(|k| fitted.iter().filter(|covers| covers[k]).count() as f64 / fitted.len() as f64)
        });
        println!("H = {hurst}: coverage {fomo:.3?}, and {markov:.3?} for the Markov fit");
        let all_cover = |shares: [f64; 3]| shares.iter().all(|share| (0.92..=0.98).contains(share));
        assert!(all_cover(fomo), "{hurst}: {fomo:?}");
        // A Markov fit imitates antipersistence by a steeper drift, and its bands then cover too. So it is a control
        // only for persistence.
        assert!(hurst < 0.5 || !all_cover(markov), "the control covers: {markov:?}");
    }
}

#[test]
fn the_chance_of_crossing_is_that_of_a_random_walk() {
    // By Sparre Andersen's theorem, a walk stays above its start for n steps with the chance C(2n, n)/4ⁿ.
    let y = samples(1);
    let own = saved(given_fit(&[0.0], &[0.6], Noise::default()), &y);
    let found = forecast(&own, &ForecastRequest { below: Some(y[39]), ..request(HORIZON, PATHS) });
    let mut stays = 1.0;
    for (n, step) in (1..).zip(&found.steps) {
        stays *= 1.0 - 0.5 / f64::from(n);
        assert_close(step.crossed.unwrap(), 1.0 - stays, ERRORS * 0.5 / (PATHS as f64).sqrt(), "crossed");
    }
    let either = ForecastRequest { below: Some(y[39] - 1e-9), above: Some(y[39] + 1e-9), ..request(1, 500) };
    assert_eq!(forecast(&own, &either).steps[0].crossed, Some(1.0));
    assert_eq!(forecast(&own, &request(1, 500)).steps[0].crossed, None);
}

#[test]
fn a_polynomial_that_turns_outward_does_not_decide_what_happens_far_away() {
    let y: Vec<f64> = samples(2).iter().map(|x| (x - 1.5).clamp(-2.0, 2.0)).collect();
    let own = saved(given_fit(&[0.0, -0.3, 0.0, 0.05], &[0.8, 0.0, 0.1], Noise::fractional(0.6)), &y);
    let found = forecast(&own, &request(1000, 500));
    assert!(found.outside > 0.9 && found.steps[999].sd < 10.0, "{:?}", found.steps[999]);
    let series = own.simulate(100_000, &DrawSettings::default(), Control::none()).unwrap();
    assert!(series.outside > 0.01 && series.values.iter().all(|x| x.abs() < 100.0));
    // The two are stepped by different code, and must agree on the continuation.
    let deviation = series.values.iter().copied().collect::<crate::stats::sample::Moments>().deviation();
    assert_close(deviation / found.steps[999].sd, 1.0, 0.15, "the stationary spread");
    // The control: the polynomial itself throws a path out.
    let model =
        Simulation { dt: 1.0, ..crate::testing::model("-0.3*x + 0.05*x^3", "0.8 + 0.1*x^2", 0.6, 1000) };
    let mut scratch = crate::simulate::Scratch::default();
    assert!(model.simulator(&mut scratch).unwrap().draw(&mut crate::testing::rng(1), &mut scratch).is_err());
}

#[test]
fn values_come_back_in_the_measured_variable_at_their_own_steps() {
    let cycle = |step: f64| 3.0 + (TAU * step / 10.0).sin();
    let values: Vec<f64> = (0..403)
        .zip(normals(4, 403))
        .map(|(n, normal)| 10.0 * (cycle(f64::from(n)) + 1e-4 * normal).exp())
        .collect();
    for (reverse, increments) in [(false, false), (true, false), (false, true), (true, true)] {
        let cycle_key = Some(Cycle { period: 10.0, harmonics: 1 });
        let preparation = Preparation {
            input_lags: Vec::new(),
            scale: 0.1,
            transform: Some(formula("ln(x)")),
            cycle: cycle_key,
            reverse,
            increments,
        };
        let drift = if increments { [0.0, 0.0] } else { [0.0, -1.0] };
        let own = saved_with(given_fit(&drift, &[1e-4], Noise::default()), &values, preparation);
        let (last, direction) = if reverse { (0.0, -1.0) } else { (402.0, 1.0) };
        let found = forecast(&own, &request(HORIZON, 500));
        assert_eq!(found.variable, Variable::Measured);
        assert_eq!(
            found.times,
            FileTimes::Numbers((1..=12).map(|n| last + direction * f64::from(n)).collect())
        );
        for (n, step) in (1..).zip(&found.steps) {
            assert_close(step.median.ln(), cycle(last + direction * f64::from(n)), 1e-3, "the median");
        }
        assert_close(
            found.recent[found.recent.len() - 1],
            0.1 * values[last as usize],
            1e-9,
            "the last sample",
        );
        let series = own.simulate(20, &DrawSettings::default(), Control::none()).unwrap().values;
        assert_eq!(series.len(), 21);
        for (n, value) in (0..).zip(series) {
            assert_close(
                value.ln(),
                cycle(402.0 - last + direction * f64::from(n)),
                1e-3,
                "a simulated value",
            );
        }
        let drawing = DrawSettings { anomaly: true, ..DrawSettings::default() };
        assert!(forecast(&own, &ForecastRequest { drawing, ..request(1, 500) }).steps[0].mean.abs() < 0.1);
    }
    let folded = Preparation { transform: Some(formula("x^2")), ..Preparation::default() };
    let own = saved_with(linear(Noise::default(), 1), &samples(1), folded);
    assert_eq!(forecast(&own, &request(1, 500)).variable, Variable::Transformed);
}

#[test]
fn a_path_past_the_range_of_a_transform_is_refused_and_counts_as_outside() {
    // Steps of size 1 about the level 0 take half of the paths below 0, where exp(x) never goes.
    let preparation = Preparation { transform: Some(formula("exp(x)")), ..Preparation::default() };
    let own = saved_with(given_fit(&[0.0, -1.0], &[1.0], Noise::default()), &samples(1), preparation);
    assert!(own.forecast(&request(1, 500), Control::none()).unwrap_err().message.contains("never takes"));
    assert!(own.simulate(50, &DrawSettings::default(), Control::none()).is_err());
    let drawing = DrawSettings { anomaly: true, ..DrawSettings::default() };
    let outside = forecast(&own, &ForecastRequest { drawing, ..request(1, 500) }).outside;
    assert!(outside > 0.5 - 4.0 * 0.5 / 500_f64.sqrt(), "{outside}");
}

#[test]
fn dates_follow_the_calendar() {
    let dates = |axis: TimeAxis| match FileTimes::of(&axis, 1.0, [1.0, 2.0].into_iter()) {
        Ok(FileTimes::Dates(dates)) => dates.join(" "),
        other => format!("{other:?}"),
    };
    assert_eq!(dates(TimeAxis::Days { first: "2024-02-28".into(), step_days: 1.0 }), "2024-02-29 2024-03-01");
    assert_eq!(
        dates(TimeAxis::Months { first: "2023-11-01".into(), step_months: 1 }),
        "2023-12-01 2024-01-01"
    );
    let hourly = TimeAxis::Days { first: "2024-02-28T22:00:00".into(), step_days: 1.0 / 24.0 };
    assert_eq!(dates(hourly), "2024-02-28T23:00:00 2024-02-29T00:00:00");
    assert!(dates(TimeAxis::Months { first: "9999-01-01".into(), step_months: 12 }).contains("9999"));
    assert!(dates(TimeAxis::Days { first: "soon".into(), step_days: 1.0 }).contains("damaged"));
}

#[test]
fn the_time_and_the_inputs_drive_the_step_that_starts_at_them() {
    let (y, u) = (samples(1), normals(2, 40));
    let names = crate::data::inputs::row_names(&["u".into()]);
    let mut fit = given_fit(&[0.0], &[1e-6], Noise::default());
    fit.model.drift =
        Curve::fixed(Expression::parse_with_inputs("u + 0.01*t - x", "x", &[], &names).unwrap());
    fit.model.drift.basis.hold(&vec![0.0; fit.model.drift.basis.held().len()]);
    fit.covariance = DMatrix::zeros(1, 1);
    let measurement = Preparation::default()
        .apply(&MeasuredValues { inputs: vec![&u], ..MeasuredValues::unbroken(&y, 0, 1.0) })
        .unwrap();
    let provenance = Provenance { input_names: vec!["u".into()], ..Provenance::default() };
    let own = SavedFit::new("test", fit, &measurement, provenance).unwrap();
    let given = |values: &[f64]| DrawSettings {
        inputs: [("u".into(), values.to_vec())].into(),
        ..DrawSettings::default()
    };
    let found = forecast(&own, &ForecastRequest { drawing: given(&[5.0, -1.0]), ..request(3, 100) });
    for (step, expected) in found.steps.iter().zip([u[39] + 0.39, 5.4, -0.59]) {
        assert_close(step.mean, expected, 1e-5, "the mean");
    }
    let series = own.simulate(2, &given(&[5.0, -1.0]), Control::none()).unwrap().values;
    assert_close(series[1], 5.0, 1e-5, "the first step");
    assert_close(series[2], -0.99, 1e-5, "the second step");
    for (drawing, words) in
        [(DrawSettings::default(), "not given: `u`"), (given(&[1.0, f64::NAN]), "`u` has 1 value, and")]
    {
        let error =
            own.forecast(&ForecastRequest { drawing, ..request(3, 100) }, Control::none()).unwrap_err();
        assert!(error.message.contains(words), "{error}");
    }
}

#[test]
fn a_forecast_follows_its_seed_and_not_the_threads_and_can_be_cancelled() {
    let series = path(&double_well(0.7, 2000), 1);
    let fit =
        Estimator { fitted: vec![HURST], ..Estimator::polynomial(3, 2, 0.5) }.fit(&series, None).unwrap();
    let own = saved(fit, series.points());
    let with_seed = |seed| ForecastRequest {
        drawing: DrawSettings { seed, ..DrawSettings::default() },
        ..request(20, 1000)
    };
    let one = on_threads(1, || forecast(&own, &with_seed(1)));
    assert_eq!(one, on_threads(3, || own.forecast(&with_seed(1), Control::none()).unwrap()));
    assert_ne!(one, forecast(&own, &with_seed(2)));
    let workers = Workers::new(1, Arc::new(AtomicBool::new(true))).unwrap();
    _ = workers.run(&|_, _| (), |control| assert!(own.forecast(&with_seed(1), control).is_err()));
}

#[test]
fn what_is_past_a_limit_is_refused_by_name() {
    let own = saved(linear(Noise::default(), 1), &samples(1));
    let cases = [
        (request(0, 100), "horizon = 0"),
        (request(10_001, 100), "horizon = 10001"),
        (request(10, 1_000_001), "paths = 1000001"),
        (request(10_000, 10_000), "paths × horizon"),
        (ForecastRequest { below: Some(f64::NAN), ..request(10, 100) }, "below = NaN"),
        (ForecastRequest { above: Some(1e9), ..request(10, 100) }, "above = 1000000000 is implausible"),
        (ForecastRequest { below: Some(1.0), above: Some(0.0), ..request(10, 100) }, "is not under"),
    ];
    for (request, words) in cases {
        let error = own.forecast(&request, Control::none()).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}
