//! The spec behind `runner fit` and Python's `fit`: its estimators, and the keys that it sets to suit the data.
//!
//! Those are `mend`, `outliers`, `reverse`, `transform`, `bridge` and `start`, unless the user has set them. Each is tried in
//! the spec itself, so whatever a spec would refuse is left out, for the reason that it gives.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use fomo_core::data::preparation::Preparation;
use fomo_core::diagnostics::confinement::suits_stationary_start;
use fomo_core::error::{Error, Result};
use fomo_core::fit::Estimator;
use fomo_core::model::basis::Family;
use fomo_core::model::noise::HURST;
use fomo_core::model::{EXPOSURE, MEASUREMENT_SIGMA, ParameterKey, SegmentStart};
use fomo_core::number::{counted, exact, rounded};

use crate::data::{Dataset, RepeatedLoader, rebridge};
use crate::spec::{Document, EstimatorSpec, HoldoutSpec, Search, Spec, quoted};

/// No flag set these keys, so an error about one cites no flag.
const ORIGIN: &str = "";
/// The default `bridge` of free particles: the most missed frames that do not cut a track.
const PARTICLE_BRIDGE: usize = 20;

pub const ALL_ESTIMATORS: &[&str] = &["fomo", "markov", "best", "best_markov"];
/// The keys that `best` and `best_markov` set to "auto".
const CHOSEN_BY_BEST: [&str; 6] = ["short_memory", "cycles", "level", "tails", "volatility", "continuous"];

pub enum Remark {
    /// On a key that was set.
    Note(String),
    /// On a key that changes what the series means, or that would have suited it but that the spec refuses.
    Warning(String),
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Note(text) => write!(f, "note: {text}"),
            Self::Warning(text) => write!(f, "warning: {text}"),
        }
    }
}

pub struct FitDefaults<'a> {
    /// Some of `fomo`, `markov`, `best` and `best_markov`.
    pub estimators: &'a [&'a str],
    /// The data are tracks of free particles.
    pub is_free: bool,
    /// The data are the variables of a system.
    pub is_system: bool,
}

impl FitDefaults<'_> {
    /// The estimators' tables, for the caller to add its keys to. `path` names the spec in messages.
    pub fn document(&self, path: &Path) -> Result<Document> {
        let mut text = String::new();
        for name in self.estimators {
            let is_markov = name.ends_with("markov");
            text +=
                &format!("[estimators.{name}]\nmethod = \"{}\"\n", if is_markov { "markov" } else { "fomo" });
            if self.is_free {
                text.extend(keys_of_particles(is_markov).map(|key| key + "\n"));
                continue;
            }
            if !is_markov {
                text += "hurst = \"fit\"\n";
            }
            if name.starts_with("best") {
                let keys = CHOSEN_BY_BEST.iter().filter(|&&key| !self.is_system || key != "continuous");
                text.extend(keys.map(|key| format!("{key} = \"auto\"\n")));
            }
            let diffusion = if self.is_system { "0" } else { "\"auto\"" };
            text +=
                &format!("drift = {{ polynomial = \"auto\" }}\ndiffusion = {{ polynomial = {diffusion} }}\n");
        }
        Document::parse(path, &text)
    }

    /// Loads the data, and sets the keys that suit them. Adds to `remarks` what it chose, or could not.
    pub fn spec(
        &self,
        mut document: Document,
        search: Search,
        loader: &RepeatedLoader,
        remarks: &mut Vec<Remark>,
    ) -> Result<Spec> {
        let build = |document: Document| Spec::new(document, search, &|request| loader.load(request));
        // Free particles are fitted exactly across a gap, so their default need not depend on the data.
        if self.is_free && !document.has(&["data", "bridge"]) && !document.has(&["data", "increments"]) {
            document.set_from_flag(&["data", "bridge"], &PARTICLE_BRIDGE.to_string(), ORIGIN)?;
        }
        if !self.is_free {
            self.default_to_mending(&mut document)?;
        }
        let mut as_given = build(document.clone());
        if let Some(name) = loader.rising_age().filter(|_| !document.has(&["data", "reverse"])) {
            document.set_from_flag(&["data", "reverse"], "true", ORIGIN)?;
            remarks.push(Remark::Warning(format!(
                "{name} counts backwards from the present, so the series is fitted oldest first; \
                 for the order of rising age, pass --no-reverse"
            )));
            as_given = build(document.clone());
        }
        if self.is_free || self.is_system {
            return as_given;
        }
        let spec = with_bridge_and_start(document, as_given, &build, loader, self.estimators, remarks)?;
        match with_own_traps(&spec, &build, remarks) {
            Some(spec) => Ok(spec),
            None => with_logarithm(spec, &build, remarks),
        }
    }

    /// Sets `mend`, and `outliers` of the `best` estimators, unless they are given.
    fn default_to_mending(&self, document: &mut Document) -> Result<()> {
        let outliers = if document.has(&["data", "allow_outliers"]) { "false" } else { "auto" };
        let of_best = self.estimators.iter().filter(|name| name.starts_with("best") && !self.is_system);
        let defaults = of_best.map(|name| (vec!["estimators", name, "outliers"], outliers));
        for (key, value) in defaults.chain([(vec!["data", "mend"], "true")]) {
            if !document.has(&key) {
                document.set_from_flag(&key, value, ORIGIN)?;
            }
        }
        Ok(())
    }
}

/// An estimator's keys for free particles, each as "key = value". The Markov one looks for no states, so that
/// the tables list each state once.
fn keys_of_particles(is_markov: bool) -> impl Iterator<Item = String> {
    let chosen = ["stage_drift", "confinement"].into_iter().chain((!is_markov).then_some("states"));
    ["free = true".into(), "exposure = \"fit\"".into()]
        .into_iter()
        .chain(chosen.map(|key| format!("{key} = \"auto\"")))
}

/// One f cannot describe tracks that are each confined about their own centre, so `best` and `best_markov` fit
/// them as particles. None if the tracks are not like that, or if the user has chosen another model.
fn with_own_traps(
    spec: &Spec,
    build: &dyn Fn(Document) -> Result<Spec>,
    remarks: &mut Vec<Remark>,
) -> Option<Spec> {
    let [case] = &spec.cases[..] else { return None };
    let is_open = |chosen: &&EstimatorSpec| {
        let Estimator { drift, diffusion, open, .. } = &chosen.estimator;
        let has_trap = matches!(drift, Family::AutoPolynomial | Family::Polynomial(1));
        let is_constant = matches!(diffusion, Family::AutoPolynomial | Family::Polynomial(0));
        ["best", "best_markov"].contains(&&chosen.label[..])
            && open.lags
            && open.ma1
            && has_trap
            && is_constant
    };
    let best: Vec<&EstimatorSpec> = case.estimators.iter().filter(is_open).collect();
    if best.is_empty()
        || case.dataset()?.reading.is_irregular()
        || !fomo_core::have_own_traps(case.dataset()?.series())
    {
        return None;
    }
    let mut document = spec.document.clone();
    for EstimatorSpec { label, is_markov, estimator, .. } in best {
        let method = format!("method = \"{}\"", if *is_markov { "markov" } else { "fomo" });
        let table = keys_of_particles(*is_markov).fold(method, |all, key| format!("{all}, {key}"));
        document.set_from_flag(&["estimators", label], &format!("{{ {table} }}"), ORIGIN).ok()?;
        let is_given = |key: &ParameterKey| {
            spec.document.has(&["estimators", label, key.name]) && !estimator.fitted.contains(key)
        };
        for key in [HURST, EXPOSURE, MEASUREMENT_SIGMA].into_iter().filter(is_given) {
            document
                .set_from_flag(&["estimators", label, key.name], &exact(estimator.noise.get(key)), ORIGIN)
                .ok()?;
        }
    }
    let of_particles = build(document).ok()?;
    remarks.push(Remark::Note(
        "each track is in a trap of its own, so best fits them as particles, as --free does".into(),
    ));
    Some(of_particles)
}

/// Fits ln x if the values span decades. Not if the user gave a basis, which is meant for the values themselves.
fn with_logarithm(
    spec: Spec,
    build: &dyn Fn(Document) -> Result<Spec>,
    remarks: &mut Vec<Remark>,
) -> Result<Spec> {
    let estimators = || spec.cases.iter().flat_map(|case| &case.estimators);
    let is_open = estimators().all(|chosen| chosen.estimator.automatic_degrees() == [true; 2])
        && estimators().any(|chosen| chosen.estimator.features.any());
    let decades = |data: Arc<Dataset>| {
        let Preparation { scale, transform, .. } = &data.preparation;
        let found = (is_open && data.request.mend && transform.is_none() && *scale > 0.0)
            .then(|| data.decades())??;
        Some(if found.has_zeros { found.low * scale } else { 0.0 })
    };
    let Some(shifts) = spec.datasets().map(decades).collect::<Option<Vec<f64>>>() else { return Ok(spec) };
    let formula = match shifts.into_iter().fold(0.0, f64::max) {
        0.0 => "ln(x)".to_owned(),
        shift => format!("ln(x + {})", exact(rounded(shift, 2))),
    };
    let mut document = spec.document.clone();
    document.set_from_flag(&["data", "transform"], &quoted(&formula), ORIGIN)?;
    let Ok(transformed) = build(document) else { return Ok(spec) };
    remarks.push(Remark::Note(format!(
        "the values span decades, so {formula} is fitted; --transform x fits them as they are"
    )));
    Ok(transformed)
}

/// Chooses `bridge` and `start`. Cut at every gap, a series can be too short to fit, so a refusal in `as_given`
/// is not yet final.
fn with_bridge_and_start(
    document: Document,
    as_given: Result<Spec>,
    build: &dyn Fn(Document) -> Result<Spec>,
    loader: &RepeatedLoader,
    estimators: &[&str],
    remarks: &mut Vec<Remark>,
) -> Result<Spec> {
    let is_bridge_given = document.has(&["data", "bridge"]);
    let spec = match loader.suited_bridge() {
        longest if longest == 0 || is_bridge_given => as_given?,
        longest => with_bridge(document, longest, as_given, build, remarks)?,
    };
    // `--bridge 0` asks for the plain fit, whose segments are cut and start free.
    if is_bridge_given && spec.datasets().all(|data| data.request.bridge == 0) {
        return Ok(spec);
    }
    let is_start_given = estimators.iter().any(|name| spec.document.has(&["estimators", name, "start"]));
    let mut spec = if is_start_given { spec } else { with_start(spec, estimators, build, remarks)? };
    // A holdout's fit must owe nothing to the part that is held out, so it makes both choices again.
    if !is_bridge_given {
        spec = with_holdout_key(spec, "bridge", holdout_bridge, build)?;
    }
    if !is_start_given {
        spec = with_holdout_key(spec, "start", holdout_start, build)?;
    }
    Ok(spec)
}

/// `suited` gives the key's value in TOML, unless that of the whole series will do.
fn with_holdout_key(
    spec: Spec,
    key: &str,
    suited: fn(&Spec, &HoldoutSpec) -> Option<String>,
    build: &dyn Fn(Document) -> Result<Spec>,
) -> Result<Spec> {
    let holdout = spec.holdout.as_ref().filter(|_| !spec.document.has(&["holdout", key]));
    let Some(value) = holdout.and_then(|holdout| suited(&spec, holdout)) else { return Ok(spec) };
    let mut document = spec.document.clone();
    document.set_from_flag(&["holdout", key], &value, ORIGIN)?;
    Ok(build(document).unwrap_or(spec))
}

fn holdout_bridge(spec: &Spec, HoldoutSpec { holdout, .. }: &HoldoutSpec) -> Option<String> {
    let regular: Vec<Arc<Dataset>> = spec.datasets().filter(|data| !data.reading.is_irregular()).collect();
    let parts = regular
        .iter()
        .map(|data| (&*data.reading, holdout.training_steps(&data.preparation, &data.reading.measured())));
    let suited = rebridge::suited_bridge(parts);
    spec.datasets().any(|data| data.request.bridge != suited).then(|| suited.to_string())
}

fn holdout_start(spec: &Spec, holdout: &HoldoutSpec) -> Option<String> {
    let suits = holdout.splits.iter().flatten().all(|split| suits_stationary_start(&split.training.series));
    let is_stationary = spec.cases[0].estimators[0].estimator.start == SegmentStart::Stationary;
    (suits != is_stationary).then(|| quoted(if suits { "stationary" } else { "free" }))
}

fn with_bridge(
    mut document: Document,
    longest: usize,
    as_given: Result<Spec>,
    build: &dyn Fn(Document) -> Result<Spec>,
    remarks: &mut Vec<Remark>,
) -> Result<Spec> {
    document.set_from_flag(&["data", "bridge"], &longest.to_string(), ORIGIN)?;
    match build(document) {
        Ok(bridged) => {
            remarks.push(Remark::Note(format!(
                "cutting at every gap would leave short segments, so gaps of up to {} are bridged; \
                 --bridge 0 cuts at them",
                counted(longest, "sample")
            )));
            Ok(bridged)
        }
        Err(refusal) => {
            let spec = as_given?;
            remarks.push(warning(
                "the gaps leave short segments, which can bias the fit, but are not bridged",
                &refusal,
            ));
            Ok(spec)
        }
    }
}

fn with_start(
    spec: Spec,
    estimators: &[&str],
    build: &dyn Fn(Document) -> Result<Spec>,
    remarks: &mut Vec<Remark>,
) -> Result<Spec> {
    if !spec.datasets().all(|data| suits_stationary_start(data.series())) {
        return Ok(spec);
    }
    let mut document = spec.document.clone();
    for name in estimators {
        document.set_from_flag(&["estimators", name, "start"], "\"stationary\"", ORIGIN)?;
    }
    match build(document) {
        Ok(stationary) => {
            remarks.push(Remark::Note(
                "the segments are short and confined, so each starts stationary; \
                 --start free assumes nothing about their past"
                    .into(),
            ));
            Ok(stationary)
        }
        Err(refusal) => {
            remarks.push(warning(
                "the segments are short and confined, but start free, which can bias the fit",
                &refusal,
            ));
            Ok(spec)
        }
    }
}

fn warning(consequence: &str, refusal: &Error) -> Remark {
    Remark::Warning(format!("{consequence}: {}", refusal.message))
}
