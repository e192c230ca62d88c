//! `[estimators.NAME]`: one estimator for each value of its lists, resolved for each case.

use std::fmt;

use fomo_core::data::Sampling;
use fomo_core::diagnostics::dfa::Dfa;
use fomo_core::error::Result;
use fomo_core::fit::{Conflict, Estimator, OpenKeys, Solver, Substeps};
use fomo_core::limits;
use fomo_core::model::basis::Family;
use fomo_core::model::noise::{Convention, EXTRA_SIGMA, HURST, MA1, Noise};
use fomo_core::model::{EXPOSURE, INSTRUMENT_KEYS, MEASUREMENT_SIGMA, ParameterKey, SegmentStart};
use fomo_core::number::exact;

use super::basis::basis;
use super::document::Value;
use super::field::{Field, Section};
use super::noise::{self, CorrelationKey};
use super::sweep::{Sweep, grid, grid_size, sweep};
use super::system_estimator::{self, Equation};
use super::{features, keys};
use crate::format::identity::FitIdentity;

/// All that decides a fit to a given series.
#[derive(Debug, Clone)]
pub struct EstimatorSpec {
    /// Names its rows, and is no part of its identity.
    pub label: String,
    pub is_markov: bool,
    pub estimator: Estimator,
    /// H comes from this analysis of each series.
    pub dfa: Option<Dfa>,
    /// A control: irregular samples are first interpolated linearly onto a grid.
    pub interpolates: bool,
}

impl EstimatorSpec {
    pub fn identity(&self) -> FitIdentity<'_> {
        FitIdentity::new(self.is_markov, &self.estimator, self.dfa, self.interpolates)
    }

    /// Whether its H is told apart from short memory, and so can give the answer.
    pub fn allows_for_short_memory(&self) -> bool {
        self.estimator.open.short_memory || self.estimator.free
    }
}

/// What an estimator takes from its case.
pub(super) struct Context<'a> {
    /// None for measured data.
    pub model_noise: Option<&'a Noise>,
    pub parameters: &'a [(String, f64)],
    /// The names of the data's inputs, other than the time.
    pub inputs: &'a [String],
    /// Set if the case is an equation of a system. The other variables are then the inputs.
    pub equation: Option<Equation<'a>>,
    pub convention: Convention,
    pub dfa: Dfa,
    pub dt: f64,
    pub steps: usize,
    /// The steps of the longest segment.
    pub longest: usize,
    pub sampling: Sampling,
    /// It is one track of one coordinate, and its samples fill at least half of its time.
    pub is_one_record: bool,
    /// The root mean square of the localisation errors, if the data have columns of them.
    pub typical_error: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Setting {
    Given(f64),
    Fit,
    Dfa,
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Given(value) => f.write_str(&exact(*value)),
            Self::Fit => f.write_str("fit"),
            Self::Dfa => f.write_str("dfa"),
        }
    }
}

pub(super) struct EstimatorSection<'a> {
    pub name: &'a str,
    section: Section<'a>,
    is_markov: bool,
    pub is_free: bool,
    settings: Vec<(ParameterKey, Sweep<Setting>)>,
    pub correlation: Option<CorrelationKey<'a>>,
}

impl<'a> EstimatorSection<'a> {
    pub fn read(name: &'a str, field: &Field<'a>) -> Result<Self> {
        if name.is_empty() || name.chars().count() > 200 || name.chars().any(char::is_control) {
            return Err(field.error("has a name that cannot label rows", "use 1 to 200 printable characters"));
        }
        let section = field.section(keys::ESTIMATOR)?;
        let is_markov = section.required("method")?.choice(&[("fomo", false), ("markov", true)])?;
        let of_memory = fomo_core::model::noise::keys().filter(|&key| key != MA1);
        let mut memory_keys = of_memory.map(|key| key.name).chain(["correlation", "solver"]);
        if let Some(field) = memory_keys.find_map(|name| section.get(name)).filter(|_| is_markov) {
            return Err(field.error(
                "has no place in a markov estimator, whose noise is white",
                "remove it, or use method = \"fomo\"",
            ));
        }
        let mut settings = Vec::new();
        for key in fomo_core::model::noise::keys().chain(INSTRUMENT_KEYS) {
            let values =
                section.optional(key.name, |field| sweep(field, false, |item| setting(key, item)))?;
            settings.extend(values.map(|values| (key, values)));
        }
        let is_free = section.flag("free")?;
        Ok(Self { name, is_markov, is_free, settings, correlation: CorrelationKey::read(&section)?, section })
    }

    pub fn finds_cycles(&self) -> bool {
        self.section.get("cycles").is_some_and(|field| field.is_text("auto"))
    }

    fn sizes(&self) -> Vec<usize> {
        self.settings.iter().map(|(_, sweep)| sweep.values.len()).collect()
    }

    pub fn count(&self) -> usize {
        grid_size(&self.sizes())
    }

    pub fn estimators(&self, context: &Context<'_>) -> Result<Vec<EstimatorSpec>> {
        grid(&self.sizes()).map(|picks| self.resolve(&picks, context)).collect()
    }

    fn resolve(&self, picks: &[usize], context: &Context<'_>) -> Result<EstimatorSpec> {
        let picked = || {
            self.settings
                .iter()
                .zip(picks)
                .map(|((key, sweep), &pick)| (*key, sweep.values[pick], sweep.is_swept))
        };
        let listed: Vec<String> = picked()
            .filter(|&(_, _, is_swept)| is_swept)
            .map(|(key, value, _)| format!("{}={value}", key.name))
            .collect();
        let label =
            if listed.is_empty() { self.name.into() } else { format!("{}[{}]", self.name, listed.join(",")) };

        // fomo inherits the model's driving noise, and markov nothing, not even `ma1`. Neither inherits the
        // instrument or the lags, so that a study can show what ignoring them does.
        let white = Noise::fractional(0.5);
        let mut noise = context.model_noise.filter(|_| !self.is_markov).unwrap_or(&white).driving();
        let mut fitted = Vec::new();
        let mut dfa = None;
        if context.model_noise.is_none() && !self.is_markov && self.section.get("hurst").is_none() {
            fitted.push(HURST);
        }
        for (key, setting, _) in picked() {
            // The model's value must not stay behind an estimated one, or it would be part of the identity.
            noise.set(key, if let Setting::Given(value) = setting { value } else { key.neutral });
            fitted.extend((setting == Setting::Fit).then_some(key));
            dfa = dfa.or((setting == Setting::Dfa).then_some(context.dfa));
        }
        if self.is_free && self.section.get(MEASUREMENT_SIGMA.name).is_none() {
            match context.typical_error {
                Some(error) => noise.set(MEASUREMENT_SIGMA, error),
                None => fitted.push(MEASUREMENT_SIGMA),
            }
        }
        if let Some(correlation) = &self.correlation {
            correlation.apply(&mut noise, context.parameters, context.dt, context.longest)?;
        }
        let is_system = context.equation.is_some();
        if is_system {
            system_estimator::check(&self.section)?;
        }
        let mut features =
            features::of_estimator(&self.section, context.dt, context.is_one_record || is_system)?;
        let forcing = context.equation.map(|own| own.forcing(&mut features, context.dt)).unwrap_or_default();
        let particles = self.is_free.then(Estimator::free_particles);
        let family =
            |key: &str, default: Option<&Family>| match default.filter(|_| self.section.get(key).is_none()) {
                Some(family) => Ok((family.clone(), false)),
                None => basis(&self.section.required(key)?, key == "diffusion", context, &forcing),
            };
        let (drift, _) = family("drift", particles.as_ref().map(|free| &free.drift))?;
        let (diffusion, inverse) = family("diffusion", particles.as_ref().map(|free| &free.diffusion))?;
        let default_solver = if noise.correlation.is_some() { Solver::Toeplitz } else { Solver::Modes };
        let solvers = [("modes", Solver::Modes), ("toeplitz", Solver::Toeplitz)];
        let solver =
            self.section.optional("solver", |field| field.choice(&solvers))?.unwrap_or(default_solver);
        let is_exposed = noise.has(EXPOSURE) || fitted.contains(&EXPOSURE);
        let default_substeps = if is_exposed { Substeps::Auto } else { Substeps::Given(1) };
        let lags = self.section.optional("lags", lags)?;
        let short_memory = self.section.optional("short_memory", features::switch)?.unwrap_or(false);
        // `short_memory` chooses only among the keys that are not given, so `ma1 = 0` rules MA(1) out.
        let is_open = |key: &str| short_memory && self.section.get(key).is_none();
        let open = OpenKeys {
            lags: lags == Some(None) || is_open("lags"),
            ma1: is_open("ma1"),
            exposure: is_open("exposure") && !is_system,
            measurement_sigma: is_open("measurement_sigma") && !is_system,
            substeps: is_open("substeps") && !is_system,
            short_memory,
            wandering: false,
        };
        let estimator = Estimator {
            drift,
            diffusion,
            inverse,
            noise,
            fitted,
            solver,
            convention: context.convention,
            lags: lags.flatten().unwrap_or(0),
            open,
            free: self.is_free,
            features,
            substeps: self.section.optional("substeps", substeps)?.unwrap_or(default_substeps),
            start: self.section.optional("start", segment_start)?.unwrap_or_default(),
        };
        let chosen = EstimatorSpec {
            label,
            is_markov: self.is_markov,
            estimator,
            dfa,
            interpolates: self.section.flag("interpolate")?,
        };
        self.check_combination(&chosen, context)?;
        Ok(chosen)
    }

    fn check_combination(&self, chosen: &EstimatorSpec, context: &Context<'_>) -> Result<()> {
        let mut estimator = chosen.estimator.clone();
        // An H from DFA changes from series to series, as a fitted one does.
        estimator.fitted.extend(chosen.dfa.map(|_| HURST));
        let lacks_extra_sigma = self.section.get("extra_hurst").is_some()
            && self.section.get("extra_sigma").is_none()
            && !estimator.uses(EXTRA_SIGMA);
        let sampling = if chosen.interpolates { Sampling::Regular } else { context.sampling };
        if chosen.interpolates && (context.sampling != Sampling::Irregular || context.model_noise.is_none()) {
            return Err(self
                .section
                .required("interpolate")?
                .error("is only a control for a model with irregular `times`", "remove it"));
        }
        if chosen.dfa.is_some() && sampling == Sampling::Irregular {
            return Err(self
                .section
                .required("hurst")?
                .error("needs equal steps, and the times are irregular", "use hurst = \"fit\""));
        }
        let checked = if lacks_extra_sigma {
            Err(Conflict::no_second_noise())
        } else {
            estimator.check(context.longest, sampling)
        };
        checked.map_err(|Conflict { key, problem, help }| match self.section.get(key) {
            Some(field) => field.error(&problem, help),
            // The key has its default, or the model's value.
            None => self.section.field.error(&format!(": its {key} {problem}"), help),
        })
    }
}

pub(super) fn segment_start(field: &Field<'_>) -> Result<SegmentStart> {
    field.choice(&[("free", SegmentStart::Diffuse), ("stationary", SegmentStart::Stationary)])
}

/// None for "auto".
fn lags(field: &Field<'_>) -> Result<Option<usize>> {
    let help = format!("choose \"auto\", or a whole number from 0 to the limit of {}", limits::LAGS);
    (!field.is_text("auto"))
        .then(|| field.count(0..=limits::LAGS))
        .transpose()
        .map_err(|error| error.help(help))
}

fn substeps(field: &Field<'_>) -> Result<Substeps> {
    if field.is_text("auto") {
        return Ok(Substeps::Auto);
    }
    let help = format!("choose \"auto\", or a whole number from 1 to the limit of {}", limits::SUBSTEPS);
    field.count(1..=limits::SUBSTEPS).map(Substeps::Given).map_err(|error| error.help(help))
}

fn setting(key: ParameterKey, field: &Field<'_>) -> Result<Setting> {
    match field.value() {
        Value::Text(_) if key == HURST => field.choice(&[("fit", Setting::Fit), ("dfa", Setting::Dfa)]),
        Value::Text(_) => field.choice(&[("fit", Setting::Fit)]),
        _ => noise::value(key, field).map(Setting::Given),
    }
    .map_err(|error| match (&error.help, field.value()) {
        (Some(help), Value::Text(_)) => error.clone().help(format!("{help}, or a number without quotes")),
        _ => error,
    })
}
