//! Forecasts and passage times, as the dicts that Python takes.

use std::collections::BTreeMap;

use fomo_core::error::Result;
use fomo_core::forecast::{DrawSettings, FileTimes, Forecast, ForecastStep, Passage, SavedFit};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct PyDrawing<'py> {
    seed: u64,
    exact_parameters: bool,
    anomaly: bool,
    inputs: BTreeMap<String, PyReadonlyArray1<'py, f64>>,
}

impl From<PyDrawing<'_>> for DrawSettings {
    fn from(PyDrawing { seed, exact_parameters, anomaly, inputs }: PyDrawing<'_>) -> Self {
        let inputs = inputs.into_iter().map(|(name, values)| (name, values.as_array().to_vec())).collect();
        Self { seed, exact_parameters, anomaly, inputs }
    }
}

#[derive(IntoPyObject)]
enum PyTimes {
    Numbers(Vec<f64>),
    Dates(Vec<String>),
}

impl From<FileTimes> for PyTimes {
    fn from(times: FileTimes) -> Self {
        match times {
            FileTimes::Numbers(numbers) => Self::Numbers(numbers),
            FileTimes::Dates(dates) => Self::Dates(dates),
        }
    }
}

#[derive(IntoPyObject)]
pub struct PyForecast {
    variable: String,
    times: PyTimes,
    recent_times: PyTimes,
    recent: Vec<f64>,
    columns: Vec<(String, Vec<f64>)>,
    outside: f64,
    notes: Vec<String>,
}

impl PyForecast {
    pub fn new(saved: &SavedFit, forecast: Forecast) -> Result<Self> {
        let column = |of: fn(&ForecastStep) -> f64| forecast.steps.iter().map(of).collect::<Vec<_>>();
        let mut columns = vec![
            ("mean", column(|step| step.mean)),
            ("sd", column(|step| step.sd)),
            ("lower", column(|step| step.band[0])),
            ("median", column(|step| step.median)),
            ("upper", column(|step| step.band[1])),
        ];
        let crossed: Option<Vec<f64>> = forecast.steps.iter().map(|step| step.crossed).collect();
        columns.extend(crossed.map(|crossed| ("crossed", crossed)));
        let quantiles =
            forecast.quantile_names().into_iter().zip(forecast.quantiles.iter().map(|own| own.1.clone()));
        let columns =
            columns.into_iter().map(|(name, values)| (name.to_owned(), values)).chain(quantiles).collect();
        let recent_steps = forecast.recent_steps.iter().map(|&step| saved.step_after(step));
        Ok(Self {
            variable: saved.forecast_name(&forecast),
            recent_times: FileTimes::of(&saved.provenance.time_axis, saved.fit.model.dt, recent_steps)?
                .into(),
            notes: saved.forecast_notes(&forecast),
            columns,
            outside: forecast.outside,
            times: forecast.times.into(),
            recent: forecast.recent,
        })
    }
}

#[derive(IntoPyObject)]
pub struct PyPassage {
    passages: usize,
    mean: f64,
    mean_mcse: f64,
    median: f64,
    lower: f64,
    upper: f64,
}

impl From<Passage> for PyPassage {
    fn from(Passage { passages, mean, mean_error, median, band: [lower, upper], .. }: Passage) -> Self {
        Self { passages, mean, mean_mcse: mean_error, median, lower, upper }
    }
}
