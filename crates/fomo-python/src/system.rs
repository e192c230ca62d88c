//! The class `System`: the fits of a system's equations, run as a whole.

use std::sync::Arc;

use fomo_core::data::Observations;
use fomo_core::diagnostics::system::Flow;
use fomo_core::error::{Error, Result};
use fomo_core::forecast::{DrawSettings, ForecastRequest, SavedSystem};
use fomo_core::format::fit_json;
use fomo_core::wording::system::SystemAnswer;
use pyo3::prelude::*;

use crate::drawn::{PyDrawing, PyForecast};
use crate::fit::PyFit;
use crate::fitted::Fitted;
use crate::work;

#[pyclass(frozen, name = "System", module = "fomo._native")]
pub struct PySystem {
    saved: Arc<SavedSystem>,
    /// The summary that it prints.
    #[pyo3(get)]
    lines: Vec<String>,
    /// Each driver, with a variable that it drives.
    #[pyo3(get)]
    links: Vec<(String, String)>,
    /// Each with its stability. A loaded system has none.
    #[pyo3(get)]
    fixed_points: Vec<(Vec<f64>, &'static str)>,
}

impl PySystem {
    fn of(fitted: &[Arc<Fitted>]) -> Result<Self> {
        let equations = fitted.iter().map(|own| own.saved().cloned()).collect::<Result<Vec<_>>>()?;
        let series: Option<Vec<&Observations>> =
            fitted.iter().map(|own| Some(&own.measurement()?.series)).collect();
        let saved = match &series {
            Some(series) => {
                SavedSystem::of_fitted(equations, series).map_err(|own| Error::unfinished(own.message))?
            }
            None => SavedSystem::new(equations)?,
        };
        let fits = |series: &Vec<_>| {
            saved.equations.iter().map(|own| &own.fit).zip(series.clone()).collect::<Vec<_>>()
        };
        let fixed_points = &series
            .iter()
            .flat_map(|own| Flow::new(&saved.names, &fits(own)).fixed_points())
            .collect::<Vec<_>>();
        let allows_for_memory = !saved.equations[0].label.ends_with("markov");
        let answer =
            SystemAnswer { system: &saved, series: series.as_deref(), fixed_points, allows_for_memory };
        Ok(Self {
            lines: answer.lines(None),
            links: saved.links().into_iter().map(|(driver, driven)| (driver.into(), driven.into())).collect(),
            fixed_points: fixed_points.iter().map(|own| (own.place.clone(), own.stability.name())).collect(),
            saved: Arc::new(saved),
        })
    }
}

#[pymethods]
impl PySystem {
    #[new]
    fn new(py: Python<'_>, equations: Vec<PyRef<'_, PyFit>>) -> PyResult<Self> {
        let fitted: Vec<Arc<Fitted>> = equations.iter().map(|own| own.fitted()).collect();
        work::run(py, 0, move |_| Self::of(&fitted))
    }

    /// Flat. It is symmetric, so the order does not matter.
    fn noise_correlation(&self) -> Vec<f64> {
        self.saved.correlation().data.into()
    }

    /// A forecast of the one `variable`, or of each. `size` is the horizon and the number of paths.
    fn forecast(
        &self,
        py: Python<'_>,
        size: (usize, Option<usize>),
        variable: Option<String>,
        wanted: (Option<f64>, Option<f64>, Vec<f64>, bool),
        drawing: PyDrawing<'_>,
        threads: usize,
    ) -> PyResult<Vec<PyForecast>> {
        let ((horizon, paths), (below, above, quantiles, sum)) = (size, wanted);
        let request =
            ForecastRequest { horizon, paths, below, above, quantiles, sum, drawing: drawing.into() };
        let saved = self.saved.clone();
        work::run(py, threads, move |control| {
            let forecasts = saved.forecast(variable.as_deref(), &request, control)?;
            forecasts.into_iter().map(|(saved, forecast)| PyForecast::new(saved, forecast)).collect()
        })
    }

    fn simulate(&self, py: Python<'_>, steps: usize, drawing: PyDrawing<'_>) -> PyResult<Vec<Vec<f64>>> {
        let (saved, drawing) = (self.saved.clone(), DrawSettings::from(drawing));
        work::run(py, 1, move |control| {
            work::check_room(saved.simulated_substeps(steps)?)?;
            Ok(saved.simulate(steps, &drawing, control)?.into_iter().map(|own| own.values).collect())
        })
    }

    fn to_json(&self) -> String {
        fit_json::to_json(&self.saved.equations)
    }
}
