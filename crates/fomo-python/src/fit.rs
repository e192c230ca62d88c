//! The class `Fit`, and the functions that take or give several.

use std::collections::BTreeMap;
use std::sync::Arc;

use fomo_core::data::Observations;
use fomo_core::data::particles::Owner;
use fomo_core::data::preparation::Measurement;
use fomo_core::diagnostics::accuracy::Term;
use fomo_core::diagnostics::agreement::Interval;
use fomo_core::diagnostics::findings::Finding;
use fomo_core::diagnostics::residuals;
use fomo_core::diagnostics::spectrum::spectra;
use fomo_core::error::{Error, Result};
use fomo_core::forecast::{DrawSettings, ForecastRequest, PassageLevels};
use fomo_core::format::fit_json;
use fomo_core::stats::sample::Z95;
use fomo_core::wording::GroupsAnswer;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::drawn::{PyDrawing, PyForecast, PyPassage};
use crate::fitted::Fitted;
use crate::particles;
use crate::summary::summary;
use crate::work::{self, to_python};

pub type Array<'py> = Bound<'py, PyArray1<f64>>;
/// The points; each segment's length and first step; the inputs; each segment's track and coordinate.
type PickledSeries<Numbers> = (Numbers, Vec<usize>, Vec<i64>, Vec<Numbers>, Vec<(u32, u32)>);
/// The name, χ², the p-value, whether it passed, and the words for it.
type CheckRow = (String, f64, f64, bool, String);
/// The columns of the runner's table `features`, from `kind` on.
type FeatureRow = (&'static str, f64, f64, f64, &'static str, f64, f64);

#[pyclass(frozen, name = "Fit", module = "fomo._native")]
pub struct PyFit(Arc<Fitted>);

#[derive(IntoPyObject)]
struct Facts {
    label: String,
    group: Option<String>,
    variable: Option<String>,
    value_name: String,
    time_unit: Option<String>,
    input_names: Vec<String>,
    hurst: f64,
    hurst_range: Option<(f64, f64)>,
    verdict: Option<&'static str>,
    short_memory: String,
    dt: f64,
    steps: usize,
    nll: f64,
    aic: f64,
    bic: f64,
    x_range: (f64, f64),
    x_unit: Option<String>,
}

impl PyFit {
    pub fn fitted(&self) -> Arc<Fitted> {
        self.0.clone()
    }

    pub fn new(fitted: Fitted) -> Self {
        Self(Arc::new(fitted))
    }

    /// For work that passes over the series, or over a user's array.
    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&Fitted) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let fitted = self.0.clone();
        work::run(py, 1, move |_| job(&fitted))
    }
}

fn term_named(name: &str) -> Term {
    Term::named(name).unwrap_or(Term::Drift)
}

fn residuals_of(fitted: &Fitted) -> Result<Vec<f64>> {
    fitted.fit.residuals(fitted.needed_series()?).map_err(|failure| Error::unfinished(failure.message))
}

#[pymethods]
impl PyFit {
    fn facts(&self) -> Facts {
        let Fitted { label, fit, provenance, spread, is_free, .. } = &*self.0;
        let hurst = fit.memory.as_ref().map_or_else(|| Interval::of_hurst(fit, *is_free), Interval::of_range);
        Facts {
            label: label.clone(),
            variable: provenance.variable.clone(),
            group: provenance.group.clone(),
            value_name: provenance.value_name.clone(),
            time_unit: provenance.time_unit.clone(),
            input_names: provenance.input_names.clone(),
            hurst: hurst.estimate,
            hurst_range: (!hurst.lower.is_nan()).then_some((hurst.lower, hurst.upper)),
            verdict: fit.memory.as_ref().map(|range| range.verdict().name()),
            short_memory: fit.short_memory().to_string(),
            dt: fit.model.dt,
            steps: fit.steps,
            nll: fit.nll,
            aic: fit.aic(),
            bic: fit.bic(),
            x_range: (spread.min, spread.max),
            x_unit: provenance.x_unit.clone(),
        }
    }

    fn coefficients(&self) -> Vec<(&'static str, usize, String, f64, f64)> {
        let fit = &self.0.fit;
        let mut rows = Vec::new();
        for ((term, curve), errors) in
            Term::BOTH.into_iter().zip([&fit.model.drift, &fit.model.diffusion]).zip(fit.std_errors())
        {
            for (index, estimate) in curve.coefficients().into_iter().enumerate() {
                rows.push((term.name(), index, curve.basis.name(index), estimate, errors[index]));
            }
        }
        for (index, found) in fit.noise_estimates.iter().enumerate() {
            rows.push((
                "noise",
                index,
                found.key.name.into(),
                found.estimate,
                found.std_error.unwrap_or(f64::NAN),
            ));
        }
        rows
    }

    /// Flat. It is symmetric, so the order does not matter.
    fn covariance(&self) -> Vec<f64> {
        self.0.fit.named_covariance().as_slice().into()
    }

    fn derived(&self) -> Vec<(&'static str, usize, f64, f64)> {
        let all = self.0.derived().into_iter();
        all.map(|own| (own.quantity.name(), own.index, own.estimate, own.std_error.unwrap_or(f64::NAN)))
            .collect()
    }

    fn weak_trend(&self) -> Option<(f64, f64)> {
        self.0.fit.weak_trend().map(Into::into)
    }

    fn states(&self) -> Vec<Vec<f64>> {
        particles::states(&self.0)
    }

    fn segments(&self) -> Vec<particles::SegmentRow> {
        particles::segments(&self.0)
    }

    fn features(&self) -> Vec<FeatureRow> {
        let row = |Finding { found, at, estimate, std_error, duration, count }| {
            let (kind, detail) = found.names();
            (
                kind,
                at,
                estimate,
                std_error,
                detail.unwrap_or_default(),
                duration,
                count.map_or(f64::NAN, |count| count as f64),
            )
        };
        self.0.findings().into_iter().map(row).collect()
    }

    /// Quick enough to call in a loop, so it starts no thread.
    fn curve<'py>(
        &self,
        py: Python<'py>,
        term: &str,
        x: PyReadonlyArray1<'py, f64>,
        inputs: BTreeMap<String, f64>,
    ) -> PyResult<Array<'py>> {
        let curve = self.0.curve_at(term_named(term), &Vec::from_iter(inputs)).map_err(to_python)?;
        let mut value = curve.evaluator();
        let values = x.as_array().into_iter().map(|&x| if x.is_nan() { x } else { value(x) });
        Ok(values.collect::<Vec<_>>().into_pyarray(py))
    }

    /// Half the width of the 95% interval at each x.
    fn half_width<'py>(
        &self,
        py: Python<'py>,
        term: &str,
        x: PyReadonlyArray1<'py, f64>,
        inputs: BTreeMap<String, f64>,
    ) -> PyResult<Array<'py>> {
        let term = term_named(term);
        let points = x.as_array().to_vec();
        let half_width = self.run(py, move |fitted| {
            let curve = fitted.curve_at(term, &Vec::from_iter(inputs))?;
            if curve.weights.is_empty() {
                return Ok(vec![0.0; points.len()]);
            }
            let errors = curve.std_errors_at(&fitted.fit.terms()[term as usize].1, &points);
            Ok(errors.iter().map(|error| Z95 * error).collect::<Vec<_>>())
        })?;
        Ok(half_width.into_pyarray(py))
    }

    /// The range of x that `Fit.plot` draws.
    fn bulk(&self, py: Python<'_>) -> PyResult<Option<[f64; 2]>> {
        self.run(py, |fitted| Ok(fitted.series_findings().bulk))
    }

    /// Each frequency, with the power of the data and of the model.
    fn spectrum(&self, py: Python<'_>) -> PyResult<Vec<[f64; 3]>> {
        self.run(py, |fitted| {
            let measurement = fitted.measurement().filter(|_| !fitted.is_free);
            Ok(measurement.map(|own| spectra(&fitted.fit, &own.series)).unwrap_or_default())
        })
    }

    /// The warnings that fit.json holds.
    fn warnings(&self) -> Vec<String> {
        let cautions = &self.0.series_findings().cautions;
        self.0.fit.warnings.iter().chain(cautions).map(ToString::to_string).collect()
    }

    fn residuals<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        Ok(self.run(py, residuals_of)?.into_pyarray(py))
    }

    fn checks(&self, py: Python<'_>) -> PyResult<Vec<CheckRow>> {
        let checks = self.run(py, |fitted| {
            Ok(match fitted.series().filter(|_| fitted.is_free) {
                // `fitting::checks` skips some fits of particles, but here the user asks for the checks.
                Some(series) => residuals::checks(&fitted.fit, series, &residuals_of(fitted)?),
                None => fitted.series_findings().checks.clone(),
            })
        })?;
        Ok(checks
            .into_iter()
            .map(|own| (own.name.clone(), own.statistic, own.p_value, own.passed(), own.to_string()))
            .collect())
    }

    fn summary(&self, py: Python<'_>) -> PyResult<(Vec<String>, Vec<String>)> {
        self.run(py, |fitted| Ok(summary(fitted)))
    }

    fn forecast(
        &self,
        py: Python<'_>,
        horizon: usize,
        paths: Option<usize>,
        wanted: (Option<f64>, Option<f64>, Vec<f64>, bool),
        drawing: PyDrawing<'_>,
        threads: usize,
    ) -> PyResult<PyForecast> {
        let (below, above, quantiles, sum) = wanted;
        let request =
            ForecastRequest { horizon, paths, below, above, quantiles, sum, drawing: drawing.into() };
        let fitted = self.0.clone();
        work::run(py, threads, move |control| {
            let saved = fitted.saved()?;
            PyForecast::new(saved, saved.forecast(&request, control)?)
        })
    }

    /// The passage along drawn paths; that in the data; the variable that the levels refer to; the notes.
    fn passage(
        &self,
        py: Python<'_>,
        levels: (f64, f64),
        drawing: PyDrawing<'_>,
        threads: usize,
    ) -> PyResult<(PyPassage, Option<PyPassage>, String, Vec<String>)> {
        let levels = PassageLevels { from: levels.0, to: levels.1 };
        let fitted = self.0.clone();
        let drawing = DrawSettings::from(drawing);
        work::run(py, threads, move |control| {
            let saved = fitted.saved()?;
            let (variable, _) = saved.passage_levels(levels, &drawing)?;
            let drawn = saved.passage(levels, &drawing, control)?;
            let notes = saved.passage_notes(&drawn);
            let of_data = fitted
                .measurement()
                .and_then(|own| saved.passage_in(&own.series, levels, &drawing))
                .map(PyPassage::from);
            Ok((drawn.into(), of_data, saved.variable_name(variable), notes))
        })
    }

    fn simulate<'py>(&self, py: Python<'py>, steps: usize, drawing: PyDrawing<'_>) -> PyResult<Array<'py>> {
        let fitted = self.0.clone();
        let drawing = DrawSettings::from(drawing);
        let series = work::run(py, 1, move |control| {
            let saved = fitted.saved()?;
            work::check_room(saved.simulated_substeps(steps)?)?;
            saved.simulate(steps, &drawing, control)
        })?;
        Ok(series.values.into_pyarray(py))
    }

    fn to_json(&self, py: Python<'_>) -> PyResult<String> {
        self.run(py, |fitted| Ok(fit_json::to_json(std::slice::from_ref(fitted.saved()?))))
    }

    /// For pickle: `fit.json`, and what that does not hold.
    fn state<'py>(&self, py: Python<'py>) -> PyResult<(String, bool, Option<PickledSeries<Array<'py>>>)> {
        let series = self.0.measurement().map(|Measurement { series, starts, .. }| {
            let mut inputs: Vec<_> =
                series.inputs().columns().iter().map(|column| PyArray1::from_slice(py, column)).collect();
            // Irregular times go last among the inputs.
            let places = (0..series.points().len()).map(|point| series.inputs().place(point));
            inputs.extend(series.is_irregular().then(|| PyArray1::from_iter(py, places)));
            let lengths = series.segments().map(<[f64]>::len).collect();
            let owners =
                (0..starts.len()).map(|segment| series.owner(segment)).map(|own| (own.track, own.coordinate));
            (PyArray1::from_slice(py, series.points()), lengths, starts.clone(), inputs, owners.collect())
        });
        Ok((self.to_json(py)?, self.0.is_free, series))
    }

    #[staticmethod]
    fn restore(
        py: Python<'_>,
        json: String,
        is_free: bool,
        series: Option<PickledSeries<PyReadonlyArray1<'_, f64>>>,
    ) -> PyResult<Self> {
        let series = series.map(|(points, lengths, starts, inputs, owners)| {
            let inputs: Vec<_> = inputs.iter().map(|column| column.as_array().to_vec()).collect();
            let owners = owners.into_iter().map(|(track, coordinate)| Owner { track, coordinate }).collect();
            (points.as_array().to_vec(), lengths, starts, inputs, owners)
        });
        work::run(py, 1, move |_| {
            let saved =
                fit_json::from_json(&json)?.pop().ok_or_else(|| Error::input("the pickle holds no fit"))?;
            let measurement = series.map(|(points, lengths, starts, mut inputs, owners)| Measurement {
                pending_inputs: Vec::new(),
                series: {
                    let places = inputs.pop_if(|_| saved.fit.model.is_continuous).unwrap_or_default();
                    Observations::with_gaps(points, &lengths, saved.fit.model.dt)
                        .with_inputs(&starts, inputs)
                        .at_places(places)
                        .with_owners(owners)
                },
                starts,
                last_step: saved.last_step,
                cycle_weights: saved.cycle_weights.clone(),
                // Only the keys of the runner's stored results need this.
                cycle_allows_for_trend: false,
            });
            let mut fitted = Fitted::of_saved(saved);
            fitted.is_free = is_free;
            Ok(Self::new(match measurement {
                Some(measurement) => fitted.with_measurement(measurement)?,
                None => fitted,
            }))
        })
    }
}

#[pyfunction]
pub fn from_json(py: Python<'_>, text: String) -> PyResult<Vec<PyFit>> {
    work::run(py, 1, move |_| {
        Ok(fit_json::from_json(&text)?.into_iter().map(Fitted::of_saved).map(PyFit::new).collect())
    })
}

/// The sentences on whether the fits share one H, and the p-value of that test.
#[pyfunction]
pub fn groups_answer(fits: Vec<PyRef<'_, PyFit>>) -> (Vec<String>, Option<f64>) {
    let is_free = fits.iter().any(|own| own.0.is_free);
    let answer = GroupsAnswer::of(&fits.iter().map(|own| &own.0.fit).collect::<Vec<_>>(), is_free);
    (answer.lines(), answer.agreement.map(|found| found.p_value))
}
