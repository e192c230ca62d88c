//! A fit, with its series if it was made here and not loaded.

use std::borrow::Cow;
use std::sync::OnceLock;

use fomo_core::data::inputs::row_names;
use fomo_core::data::preparation::Measurement;
use fomo_core::data::{Observations, Spread};
use fomo_core::diagnostics::accuracy::Term;
use fomo_core::diagnostics::derived::{Derived, derived};
use fomo_core::diagnostics::findings::{Finding, findings};
use fomo_core::diagnostics::forcing::trend;
use fomo_core::diagnostics::series_findings::SeriesFindings;
use fomo_core::error::{Error, Result};
use fomo_core::fit::Fit;
use fomo_core::forecast::{Provenance, SavedFit};
use fomo_core::model::basis::Curve;
use fomo_spec::data::Dataset;
use fomo_spec::fitting;
use fomo_spec::spec::EstimatorSpec;

pub struct Fitted {
    pub label: String,
    pub fit: Fit,
    pub is_free: bool,
    pub provenance: Provenance,
    pub spread: Spread,
    measurement: Option<Measurement>,
    /// See [`Fit::process`]. None where that is the measured series itself.
    process: Option<Observations>,
    /// What was done about the artefacts of the data.
    artefacts: Vec<Finding>,
    /// Lazy: they take a pass over the series, which a fit among thousands may never need.
    series_findings: OnceLock<SeriesFindings>,
    /// Lazy: the state at the end of the data takes more passes, which only saving and drawing need.
    saved: OnceLock<Result<SavedFit>>,
}

impl Fitted {
    pub fn new(chosen: &EstimatorSpec, fit: Fit, data: &Dataset, provenance: Provenance) -> Result<Self> {
        let fitted = Self {
            label: chosen.label.clone(),
            fit,
            is_free: chosen.estimator.free,
            provenance,
            spread: data.series().spread,
            measurement: None,
            process: None,
            artefacts: data.artefact_findings(&chosen.estimator),
            series_findings: OnceLock::new(),
            saved: OnceLock::new(),
        };
        fitted.with_measurement(data.measurement.clone())
    }

    pub fn with_measurement(self, measurement: Measurement) -> Result<Self> {
        let process = match self
            .fit
            .process(&measurement.series)
            .map_err(|failure| Error::unfinished(failure.message))?
        {
            Cow::Owned(process) => Some(process),
            Cow::Borrowed(_) => None,
        };
        let spread = process.as_ref().unwrap_or(&measurement.series).spread;
        Ok(Self { spread, process, measurement: Some(measurement), ..self })
    }

    pub fn measurement(&self) -> Option<&Measurement> {
        self.measurement.as_ref()
    }

    pub fn findings(&self) -> Vec<Finding> {
        [findings(&self.fit.features, self.fit.model.dt, self.fit.steps), self.artefacts.clone()].concat()
    }

    pub fn of_saved(saved: SavedFit) -> Self {
        Self {
            label: saved.label.clone(),
            fit: saved.fit.clone(),
            is_free: saved.findings.is_free,
            provenance: saved.provenance.clone(),
            spread: saved.spread,
            measurement: None,
            process: None,
            artefacts: saved.findings.artefacts.clone(),
            series_findings: saved.findings.clone().into(),
            saved: OnceLock::from(Ok(saved)),
        }
    }

    pub fn saved(&self) -> Result<&SavedFit> {
        // Not `get_or_init`, whose lock a fork could leave held for ever.
        if let (None, Some(measurement)) = (self.saved.get(), &self.measurement) {
            let saved = SavedFit::new(&self.label, self.fit.clone(), measurement, self.provenance.clone());
            let saved = saved.map(|saved| SavedFit { findings: self.series_findings().clone(), ..saved });
            _ = self.saved.set(saved.map_err(|failure| Error::unfinished(failure.message)));
        }
        self.saved.get().expect("a fit without its series was loaded").as_ref().map_err(Error::clone)
    }

    pub fn series_findings(&self) -> &SeriesFindings {
        if let (None, Some(series)) = (self.series_findings.get(), self.series()) {
            let checks = fitting::checks(&self.fit, self.is_free, series);
            _ = self.series_findings.set(SeriesFindings::new(
                &self.fit,
                series,
                self.is_free,
                self.artefacts.clone(),
                checks,
            ));
        }
        self.series_findings.get().expect("a fit without its series was loaded")
    }

    /// The series that the model describes, less its features. None for a loaded fit.
    pub fn series(&self) -> Option<&Observations> {
        self.process.as_ref().or(self.measurement.as_ref().map(|measurement| &measurement.series))
    }

    pub fn needed_series(&self) -> Result<&Observations> {
        self.series().ok_or_else(|| {
            Error::input("this fit was saved without its residuals, which would give the data away")
                .help("save it with residuals=True, or keep it with pickle")
        })
    }

    pub fn derived(&self) -> Vec<Derived> {
        let trend =
            self.series().map_or_else(|| self.series_findings().trend, |series| trend(&self.fit, series));
        derived(&self.fit, self.spread).into_iter().chain(trend).collect()
    }

    /// With `given` empty, time and inputs have their mean effect.
    pub fn curve_at(&self, term: Term, given: &[(String, f64)]) -> Result<Curve> {
        let mut curve = self.fit.terms()[term as usize].0.clone();
        let names = row_names(&self.provenance.input_names);
        let value = |name: &String| given.iter().find(|(own, _)| own == name).map(|&(_, value)| value);
        if let Some((unknown, _)) = given.iter().find(|(name, _)| !names.contains(name)) {
            return Err(Error::input(format!("the fit has no input {unknown}"))
                .help(format!("it has {}", names.join(", "))));
        }
        if given.is_empty() {
            return Ok(curve);
        }
        if let Some(absent) =
            curve.used_inputs().iter().map(|&place| &names[place]).find(|name| value(name).is_none())
        {
            return Err(Error::input(format!("the {} depends on {absent} too", term.name()))
                .help("give all of its inputs, or none"));
        }
        curve.set_inputs(&names.iter().map(|name| value(name).unwrap_or(0.0)).collect::<Vec<_>>());
        Ok(curve)
    }
}
