use super::{given_fit, saved};
use crate::control::Control;
use crate::forecast::{DrawSettings, ForecastRequest, ForecastStep};
use crate::model::features::{Features, Harmonic, LevelFilter, Tails, Trend, Volatility, Wave};
use crate::model::noise::Noise;
use crate::stats::student::Student;
use crate::testing::{assert_close, normals, unbroken};

const PATHS: usize = 200_000;

/// Of x' = x/2 + ξ, with these features.
fn forecast(features: Features, values: &[f64], request: ForecastRequest) -> crate::forecast::Forecast {
    let fit = crate::fit::Fit {
        features,
        steps: values.len() - 1,
        ..given_fit(&[0.0, -0.5], &[1.0], Noise::default())
    };
    saved(fit, values).forecast(&ForecastRequest { paths: Some(PATHS), ..request }, Control::none()).unwrap()
}

fn ahead(horizon: usize) -> ForecastRequest {
    ForecastRequest { horizon, ..ForecastRequest::default() }
}

#[track_caller]
fn assert_mean(step: ForecastStep, truth: f64) {
    assert_close(step.mean, truth, 4.0 * step.sd / (PATHS as f64).sqrt(), "the mean");
}

#[test]
fn cycles_and_the_trend_go_on() {
    let wave =
        Wave { period: 7.3, harmonics: vec![Harmonic { number: 1, cosine: 4.0, sine: 1.0 }], std_error: 0.0 };
    let trend = Some(Trend { slope: 0.5, std_error: 0.0, is_in_drift: false });
    let features = Features { cycles: vec![wave.clone()], trend, ..Features::default() };
    let x = normals(1, 100);
    let level = |step: i64| wave.value(step as f64) + 0.5 * step as f64;
    let values: Vec<f64> = (0..).zip(&x).map(|(step, x)| x + level(step)).collect();
    let found = forecast(features.clone(), &values, ahead(5));
    assert_close(found.recent[found.recent.len() - 1], values[99], 1e-12, "the last sample");
    (1..)
        .zip(found.steps)
        .for_each(|(k, step)| assert_mean(step, x[99] / 2_f64.powi(k) + level(99 + i64::from(k))));
    let drawing = DrawSettings { anomaly: true, ..DrawSettings::default() };
    assert_mean(forecast(features, &values, ForecastRequest { drawing, ..ahead(1) }).steps[0], x[99] / 2.0);
}

#[test]
fn a_wandering_level_goes_on_as_the_samples_would_take_it() {
    let mut values: Vec<f64> = normals(2, 200).iter().enumerate().map(|(t, z)| z + t as f64 / 20.0).collect();
    let filter = LevelFilter { rate: 0.01, frequency: Some(0.02), gain: 1e-3 };
    let features =
        Features { wandering: Some(filter.placed_on(&unbroken(values.clone()))), ..Features::default() };
    let found = forecast(features.clone(), &values, ahead(6));
    // Samples at their forecast means leave no innovation.
    for step in found.steps {
        let last = *features.process(&unbroken(values.clone())).points().last().unwrap();
        values.push(0.0);
        let level = -*features.process(&unbroken(values.clone())).points().last().unwrap();
        assert_mean(step, level + last / 2.0);
        *values.last_mut().unwrap() = level + last / 2.0;
    }
}

#[test]
fn tails_volatility_and_sums_have_their_laws() {
    let calm = [vec![1.0], vec![0.0; 50]].concat();
    let law = Student::of_unit_variance(4.0);
    let heavy = Features { tails: Some(Tails { law, std_error: None }), ..Features::default() };
    let request = ForecastRequest { quantiles: vec![0.001], ..ahead(1) };
    // The 0.1% point of t with 4 degrees is −7.173, where its density is 5.2·10⁻⁴.
    let error = (0.001 / PATHS as f64).sqrt() / 5.2e-4;
    let agrees = |features| {
        (forecast(features, &calm, request.clone()).quantiles[0].1[0] / law.scale + 7.173).abs() < 4.0 * error
    };
    assert!(agrees(heavy));
    assert!(!agrees(Features::default()), "the control, with normal tails, must miss");

    let variance_error = 4.0 * (3.0 / PATHS as f64).sqrt();
    // The last innovation, of 3, has taken w from about 0 to 9/5.
    let spells = Features { volatility: Some(Volatility::new(0.5, 5.0)), ..Features::default() };
    let stormy = forecast(spells, &[&calm[..], &[3.0]].concat(), ahead(2)).steps;
    let second = 0.5 + 0.5 * (0.8 * 1.8 + 0.2 * 1.4);
    assert_close(stormy[0].sd.powi(2) / 1.4, 1.0, variance_error, "the first variance");
    assert_close(stormy[1].sd.powi(2) / (1.4 / 4.0 + second), 1.0, variance_error, "the second variance");

    let sums = forecast(Features::default(), &calm, ForecastRequest { sum: true, ..ahead(2) }).steps;
    assert_close(sums[1].sd.powi(2) / (1.5 * 1.5 + 1.0), 1.0, variance_error, "the variance of a sum");
}
