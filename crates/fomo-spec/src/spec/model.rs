//! `[model]`: its swept keys, and the model of each case.

use std::path::PathBuf;

use fomo_core::error::Result;
use fomo_core::model::noise::{Convention, HURST, MA1, Noise};
use fomo_core::model::system::input_names;
use fomo_core::model::{EXPOSURE, INSTRUMENT_KEYS, lags_are_stable};
use fomo_core::simulate::{ModelTimes, Simulation, Start};
use fomo_core::{expression, limits};

use super::document::Value;
use super::field::{Field, Section};
use super::noise::{self, CorrelationKey};
use super::sweep::{Sweep, grid, grid_size, sweep};
use super::times;
use super::{features, keys, tracks};
use crate::columns::Kind;

/// These are case columns even when they are not swept.
pub const ALWAYS_COLUMNS: [(&str, Kind); 3] =
    [("hurst", Kind::Float), ("dt", Kind::Float), ("steps", Kind::Int)];

/// The case column that numbers the variants, from 0.
const VARIANT: &str = "variant";

pub(super) struct ModelSection<'a> {
    pub section: Section<'a>,
    pub correlation: Option<CorrelationKey<'a>>,
    pub times: Option<(ModelTimes, Option<PathBuf>)>,
    /// The numeric keys that were given, then the parameters.
    pub axes: Vec<SweepAxis<'a>>,
    burn_in: usize,
    start: Start,
    lag_weights: Vec<f64>,
}

pub(super) struct SweepAxis<'a> {
    pub name: &'a str,
    pub kind: Kind,
    pub is_parameter: bool,
    pub sweep: Sweep<f64>,
}

pub(super) struct ModelCase {
    /// The values of the case columns.
    pub values: Vec<f64>,
    pub parameters: Vec<(String, f64)>,
    pub model: Simulation,
}

impl SweepAxis<'_> {
    fn is_column(&self) -> bool {
        self.sweep.is_swept || ALWAYS_COLUMNS.iter().any(|(name, _)| *name == self.name)
    }
}

impl<'a> ModelSection<'a> {
    /// One for each of its variants, or itself alone.
    pub fn read_variants(section: &Section<'a>) -> Result<Vec<Self>> {
        let Some(field) = section.get("variants") else { return Ok(vec![Self::read(section.clone())?]) };
        let mut all: Vec<Self> = Vec::new();
        for (number, item) in field.items()?.iter().enumerate() {
            let has_file =
                |key: &Field<'_>| key.entries().is_ok_and(|own| own.iter().any(|(name, _)| *name == "file"));
            if let Some((_, key)) = item.entries()?.iter().find(|(name, key)| {
                ["variants", "correlation", "variables"].contains(name) || (*name == "times" && has_file(key))
            }) {
                return Err(key.error("has no place in a variant", "put it in [model] itself"));
            }
            let mut model = Self::read(section.varied_by(item)?)?;
            if model.axes.iter().any(|axis| axis.name == VARIANT) {
                return Err(
                    field.error("needs the column `variant`, which a parameter has", "rename that parameter")
                );
            }
            let sweep = Sweep { values: vec![number as f64], is_swept: true };
            model.axes.push(SweepAxis { name: VARIANT, kind: Kind::Int, is_parameter: false, sweep });
            if all.first().is_some_and(|first| first.columns() != model.columns()) {
                return Err(item.error(
                    "sweeps other keys than the first variant",
                    "sweep the same keys in each, or in [model] itself",
                ));
            }
            all.push(model);
            if all.iter().map(Self::count).sum::<usize>() > limits::CASES {
                return Err(field.error(
                    &format!("makes more than the limit of {} cases", limits::CASES),
                    "split the study",
                ));
            }
        }
        Ok(all)
    }

    pub fn read(section: Section<'a>) -> Result<Self> {
        for key in ["drift", "diffusion", "hurst", "dt", "steps"] {
            section.required(key)?;
        }
        let mut axes = Vec::new();
        let mut add = |name: &'a str, kind: Kind, read: &dyn Fn(&Field<'_>) -> Result<f64>| -> Result<()> {
            let sweep = section.optional(name, |field| sweep(field, kind == Kind::Int, read))?;
            axes.extend(sweep.map(|sweep| SweepAxis { name, kind, is_parameter: false, sweep }));
            Ok(())
        };
        let count = |field: &Field<'_>| Ok(field.count(1..=limits::STEPS)? as f64);
        add("hurst", Kind::Float, &|field| noise::value(HURST, field))?;
        add("dt", Kind::Float, &|field| field.time_step())?;
        add("steps", Kind::Int, &count)?;
        for key in fomo_core::model::noise::keys().filter(|&key| key != HURST) {
            add(key.name, Kind::Float, &|field| noise::value(key, field))?;
        }
        add("substeps", Kind::Int, &count)?;
        for key in INSTRUMENT_KEYS {
            add(key.name, Kind::Float, &|field| noise::value(key, field))?;
        }
        for (index, (name, field)) in
            section.optional("parameters", Field::entries)?.into_iter().flatten().enumerate()
        {
            check_parameter(index, name, &field)?;
            let sweep = sweep(&field, false, |value| value.finite())?;
            axes.push(SweepAxis { name, kind: Kind::Float, is_parameter: true, sweep });
        }
        if let (Some(field), None) = (section.get("extra_hurst"), section.get("extra_sigma")) {
            return Err(
                field.error("has no second noise to describe", "add extra_sigma, or remove extra_hurst")
            );
        }
        let burn_in = section.optional("burn_in", |field| field.count(0..=limits::STEPS))?.unwrap_or(0);
        let start = section.optional("x0", start)?.unwrap_or(Start::At(0.0));
        let lag_weights = section.optional("lag_weights", lag_weights)?.unwrap_or_default();
        let correlation = CorrelationKey::read(&section)?;
        let times = section.optional("times", times::read)?;
        let model = Self { section, correlation, times, axes, burn_in, start, lag_weights };
        if model.count() > limits::CASES {
            let problem = format!("sweeps more than the limit of {} cases", limits::CASES);
            return Err(model.section.field.error(&problem, "shorten the lists, or split the study"));
        }
        Ok(model)
    }

    fn sizes(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.sweep.values.len()).collect()
    }

    pub fn count(&self) -> usize {
        grid_size(&self.sizes())
    }

    pub fn columns(&self) -> Vec<(String, Kind)> {
        self.axes.iter().filter(|axis| axis.is_column()).map(|axis| (axis.name.into(), axis.kind)).collect()
    }

    /// Only the swept ones, which are case columns.
    pub fn parameter_names(&self) -> Vec<String> {
        self.axes
            .iter()
            .filter(|axis| axis.is_parameter && axis.is_column())
            .map(|axis| axis.name.into())
            .collect()
    }

    pub fn cases(&self, convention: Convention) -> Result<Vec<ModelCase>> {
        grid(&self.sizes()).map(|picks| self.case(&picks, convention, None)).collect()
    }

    /// `picks` has an index into each axis. For an equation, `system` has all variables and its own.
    pub fn case(
        &self,
        picks: &[usize],
        convention: Convention,
        system: Option<(&[String], &str)>,
    ) -> Result<ModelCase> {
        let (variable, inputs) =
            system.map_or(("x", Vec::new()), |(names, own)| (own, input_names(names, own)));
        let picked = || self.axes.iter().zip(picks).map(|(axis, &pick)| (axis, axis.sweep.values[pick]));
        let get = |name: &str, default: f64| {
            picked()
                .find(|(axis, _)| axis.name == name && !axis.is_parameter)
                .map_or(default, |(_, value)| value)
        };
        let parameters: Vec<_> = picked()
            .filter(|(axis, _)| axis.is_parameter)
            .map(|(axis, value)| (axis.name.to_string(), value))
            .collect();
        let mut model = Simulation {
            drift: self.section.required("drift")?.curve_formula(variable, &parameters, &inputs)?,
            diffusion: self.section.required("diffusion")?.curve_formula(variable, &parameters, &inputs)?,
            noise: Noise::fractional(0.5),
            convention,
            dt: get("dt", 1.0),
            steps: get("steps", 1.0) as usize,
            burn_in: self.burn_in,
            start: self.start,
            substeps: get("substeps", 1.0) as usize,
            features: features::of_model(&self.section, &parameters, get("dt", 1.0))?,
        };
        for key in fomo_core::model::noise::keys().chain(INSTRUMENT_KEYS) {
            model.noise.set(key, get(key.name, key.neutral));
        }
        model.noise.set_lag_weights(&self.lag_weights);
        model.features.tracks = tracks::of_model(&self.section, &model)?;
        if model.integrated_steps() > limits::STEPS {
            let of_tracks = if model.segments() > 1 { ", over all tracks and coordinates," } else { "" };
            let problem = format!(
                "makes (steps + burn_in) × substeps{of_tracks} more than the limit of {}",
                limits::STEPS
            );
            return Err(self.section.required("steps")?.error(&problem, "lower one of the three"));
        }
        if let Some(correlation) = &self.correlation {
            correlation.apply(&mut model.noise, &parameters, model.dt, model.steps + model.burn_in)?;
            correlation.check_length(&model.noise, model.dt, model.steps + model.burn_in)?;
        }
        if model.substeps > 1 && (model.noise.has(MA1) || model.noise.correlation.is_some()) {
            let other = if model.noise.has(MA1) { "ma1" } else { "correlation" };
            let help = format!("{other} is defined on whole steps; remove one of the two");
            return Err(self
                .section
                .required("substeps")?
                .error(&format!("cannot be combined with {other}"), help));
        }
        if !model.noise.lag_weights().is_empty() && (model.substeps > 1 || model.noise.has(EXPOSURE)) {
            let other = if model.substeps > 1 { "substeps" } else { "exposure" };
            return Err(self.section.required("lag_weights")?.error(
                &format!("cannot be combined with {other}"),
                "lags are defined on whole steps; remove one of the two",
            ));
        }
        model.features.times = self.times.as_ref().map(|(times, _)| times.clone());
        times::check(&self.section, &model)?;
        let values = picked().filter(|(axis, _)| axis.is_column()).map(|(_, value)| value).collect();
        Ok(ModelCase { values, parameters, model })
    }
}

/// A parameter may be named `t`, and then shadows the time.
fn check_parameter(index: usize, name: &str, field: &Field<'_>) -> Result<()> {
    let is_name = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    let is_key =
        keys::listed(keys::MODEL).iter().any(|key| key.name == name) && !keys::NO_COLUMNS.contains(&name);
    let taken = if !is_name {
        Some("a name that no formula could use")
    } else if expression::is_built_in(name) {
        Some("a name that formulas already have")
    } else {
        is_key.then_some("the name of a key of [model]")
    };
    if let Some(taken) = taken {
        return Err(
            field.error(&format!("has {taken}"), "choose another of letters, digits and _, such as a or k_1")
        );
    }
    if index >= limits::PARAMETERS {
        return Err(
            field.error(&format!("is past the limit of {} parameters", limits::PARAMETERS), "use fewer")
        );
    }
    Ok(())
}

fn lag_weights(field: &Field<'_>) -> Result<Vec<f64>> {
    let weights = field.any_items().iter().map(Field::finite).collect::<Result<Vec<_>>>()?;
    if weights.len() > limits::LAGS {
        return Err(field.error(&format!("has more than the limit of {} lags", limits::LAGS), "use fewer"));
    }
    if !lags_are_stable(&weights) {
        return Err(field.error(
            "is unstable: the effect of a step would never die out",
            "choose smaller weights; any are stable whose absolute values sum to less than 1",
        ));
    }
    Ok(weights)
}

fn start(field: &Field<'_>) -> Result<Start> {
    let place = |field: &Field<'_>| {
        field.number_where(|x| x.abs() < 1e100, "choose a start between -1e100 and 1e100")
    };
    if !matches!(field.value(), Value::Table(_)) {
        return place(field).map(Start::At);
    }
    let ends = field.section(keys::UNIFORM)?.required("uniform")?;
    match ends.items()?.iter().map(place).collect::<Result<Vec<f64>>>()?[..] {
        [low, high] if low <= high => Ok(Start::Uniform(low, high)),
        _ => Err(ends.error("is not an interval", "write [low, high], as in [-2, 2]")),
    }
}
