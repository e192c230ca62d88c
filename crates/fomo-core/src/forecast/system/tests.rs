//! A linear system without memory has forecasts in closed form.

use nalgebra::{Matrix2, Vector2};

use super::SavedSystem;
use crate::control::Control;
use crate::data::preparation::{MeasuredValues, Preparation};
use crate::fit::Estimator;
use crate::forecast::{DrawSettings, ForecastRequest, Provenance, SavedFit};
use crate::format::fit_json::{from_json, to_json};
use crate::model::basis::Family;
use crate::model::system::input_names;
use crate::stats::sample::Moments;
use crate::testing::{assert_close, path, system};

fn fitted() -> SavedSystem {
    let names = ["u", "v"].map(String::from);
    let parts = system(&[("u", "-0.2*u + 0.4*v", 0.5), ("v", "-0.3*u - 0.1*v", 0.5)], 0.8, 1.0, 20_000);
    let series: Vec<_> = parts.iter().map(|part| path(part, 3)).collect();
    let saved = |(name, series): (&String, &crate::data::Observations)| {
        let measured = MeasuredValues {
            inputs: vec![&series.inputs().columns()[0]],
            ..MeasuredValues::unbroken(series.points(), 0, 1.0)
        };
        let estimator =
            Estimator { drift: Family::products(&names, name, 1, true), ..Estimator::polynomial(0, 0, 0.5) };
        let provenance = Provenance {
            variable: Some(name.clone()),
            input_names: input_names(&names, name),
            ..Provenance::default()
        };
        let measurement = Preparation::default().apply(&measured).unwrap();
        SavedFit::new("markov", estimator.fit(series, None).unwrap(), &measurement, provenance).unwrap()
    };
    let system =
        SavedSystem::of_fitted(names.iter().zip(&series).map(saved).collect(), &[&series[0], &series[1]]);
    SavedSystem::new(from_json(&to_json(&system.unwrap().equations)).unwrap()).unwrap()
}

/// The matrix of one step, and the covariance of its noise.
fn step_of(system: &SavedSystem) -> [Matrix2<f64>; 2] {
    let [first, second] = [0, 1].map(|own| system.equations[own].fit.model.drift.coefficients());
    let size = |own: usize| system.equations[own].fit.model.diffusion.value(0.0);
    let correlation = system.correlation();
    [
        Matrix2::new(1.0 + first[0], first[1], second[0], 1.0 + second[1]),
        Matrix2::from_fn(|i, j| size(i) * size(j) * correlation[(i, j)]),
    ]
}

#[test]
fn a_forecast_has_the_mean_and_the_variance_of_the_linear_system() {
    let system = fitted();
    let drawing = DrawSettings { exact_parameters: true, ..DrawSettings::default() };
    let request = ForecastRequest { horizon: 3, drawing, ..ForecastRequest::default() };
    let forecasts = system.forecast(None, &request, Control::none()).unwrap();
    let [step, noise] = step_of(&system);
    let after_three =
        |noise: Matrix2<f64>| (0..3).fold(Matrix2::zeros(), |own, _| step * own * step.transpose() + noise);
    let mean = step.pow(3) * Vector2::from_fn(|own, _| system.equations[own].end.x);
    for (own, (_, forecast)) in forecasts.iter().enumerate() {
        let deviation = after_three(noise)[(own, own)].sqrt();
        // Of 10⁴ paths.
        assert_close(forecast.steps[2].mean, mean[own], 4.0 * deviation / 100.0, "the mean");
        assert_close(forecast.steps[2].sd, deviation, 4.0 * deviation / 141.0, "the standard deviation");
        let uncorrelated = after_three(Matrix2::from_diagonal(&noise.diagonal()))[(own, own)].sqrt();
        assert!((forecast.steps[2].sd / uncorrelated - 1.0).abs() > 0.08, "the control must miss");
    }
}

#[test]
fn a_new_series_has_the_covariance_of_the_linear_system() {
    let system = fitted();
    let drawing = DrawSettings { exact_parameters: true, ..DrawSettings::default() };
    let series = system.simulate(200_000, &drawing, Control::none()).unwrap();
    let [step, noise] = step_of(&system);
    let settled = (0..500).fold(noise, |own, _| step * own * step.transpose() + noise);
    for (own, series) in series.iter().enumerate() {
        let means =
            series.values.chunks(2000).map(|own| own.iter().map(|x| x * x).collect::<Moments>().mean());
        let variance: Moments = means.take(100).collect();
        assert_close(variance.mean(), settled[(own, own)], 4.0 * variance.error(), "the variance");
    }
}
