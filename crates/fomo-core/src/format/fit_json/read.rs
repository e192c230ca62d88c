//! JSON into fits. The file may have been edited or cut, so every size and range is checked.

use nalgebra::DMatrix;
use serde::Deserialize;

use super::layout::*;
use crate::data::Spread;
use crate::data::inputs::row_names;
use crate::data::preparation::{Cycle, Preparation};
use crate::data::time_axis::TimeAxis;
use crate::error::{Error, Result};
use crate::expression::Expression;
use crate::fit::{Fit, MemoryRange, NoiseEstimate, RangePiece, ShortMemory, Warning, WarningKind};
use crate::forecast::{
    EndState, FeatureState, NoiseMemory, Provenance, SavedFit, StateSlope, StateUncertainty,
};
use crate::format::FORMAT_VERSION;
use crate::limits;
use crate::model::basis::{Basis, Curve, Standardised};
use crate::model::noise::{Convention, Correlation, Modes, Noise, key_named};
use crate::model::{Model, ParameterKey, SegmentStart};

/// The help for a damaged fit. A caller that knows the command for it may replace this.
pub const SAVE_AGAIN: &str = "save it again";

pub fn from_json(text: &str) -> Result<Vec<SavedFit>> {
    #[derive(Deserialize)]
    struct Version {
        format_version: u64,
    }
    let Version { format_version } = serde_json::from_str(text).map_err(damaged)?;
    if format_version > FORMAT_VERSION.into() {
        let message = format!(
            "the fit has format version {format_version}, and this release reads up to {FORMAT_VERSION}"
        );
        return Err(Error::input(message).help("use a newer release"));
    }
    let file: FileJson = serde_json::from_str(text).map_err(damaged)?;
    file.fits.into_iter().map(fit).collect()
}

fn damaged(reason: impl std::fmt::Display) -> Error {
    Error::input(format!("the fit is damaged: {reason}")).help(SAVE_AGAIN)
}

pub(super) fn require(holds: bool, otherwise: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(damaged(otherwise)) }
}

fn key(name: &str) -> Result<ParameterKey> {
    key_named(name).ok_or_else(|| damaged(format!("`{name}` is no key of the noise")))
}

fn formula(source: &str, variable: &str) -> Result<Expression> {
    formula_with_inputs(source, variable, &[])
}

fn formula_with_inputs(source: &str, variable: &str, inputs: &[String]) -> Result<Expression> {
    Expression::parse_with_inputs(source, variable, &[], inputs)
        .map_err(|error| damaged(format!("`{source}`: {}", error.message)))
}

fn matrix(rows: &MatrixJson, height: usize, width: usize, name: &str) -> Result<DMatrix<f64>> {
    let has_shape = rows.len() == height && rows.iter().all(|row| row.len() == width);
    require(has_shape, &format!("`{name}` is not {height} by {width}"))?;
    Ok(DMatrix::from_fn(height, width, |i, j| rows[i][j]))
}

fn square(rows: &MatrixJson, size: usize, name: &str) -> Result<DMatrix<f64>> {
    matrix(rows, size, size, name)
}

fn fit(json: FitJson) -> Result<SavedFit> {
    let noise = noise(&json)?;
    let estimate = |fitted: &FittedJson| {
        let key = key(&fitted.key)?;
        Ok(NoiseEstimate { key, estimate: noise.get(key), std_error: fitted.std_error })
    };
    let noise_estimates: Vec<NoiseEstimate> = json.fitted.iter().map(estimate).collect::<Result<_>>()?;
    let warning = |WarningJson { kind, message }| {
        let kind =
            WarningKind::named(&kind).ok_or_else(|| damaged(format!("`{kind}` is no kind of warning")))?;
        Ok(Warning::Stored { kind, sentence: message })
    };
    require(json.dt > 0.0, "`dt` is not above 0")?;
    require((1..=limits::SUBSTEPS).contains(&json.substeps), "`substeps` is out of range")?;
    require(
        json.end.state.last_steps.len() == noise.lag_weights().len(),
        "`last_steps` does not have one number for each lag",
    )?;
    let variable = json.data.variable.as_deref().unwrap_or("x");
    let inputs = row_names(&json.data.inputs);
    require(json.end.inputs.len() == inputs.len(), "`end.inputs` does not have t and each input")?;
    let size = json.drift.weights.len() + json.diffusion.weights.len() + noise_estimates.len();
    let model = Model {
        drift: curve(json.drift, variable, &inputs)?,
        diffusion: curve(json.diffusion, variable, &inputs)?,
        noise,
        convention: match json.convention {
            ConventionJson::Standard => Convention::Standard,
            ConventionJson::Paper => Convention::Paper,
        },
        dt: json.dt,
        substeps: json.substeps,
        is_continuous: json.continuous,
    };
    let fit = Fit {
        model,
        covariance: square(&json.covariance, size, "covariance")?,
        noise_estimates,
        start: match json.start {
            StartJson::Free => SegmentStart::Diffuse,
            StartJson::Stationary => SegmentStart::Stationary,
        },
        nll: json.nll,
        features: json.features.try_into()?,
        steps: json.steps,
        memory: json.memory_range.map(MemoryRange::try_from).transpose()?,
        warnings: json.warnings.into_iter().map(warning).collect::<Result<_>>()?,
    };
    let VisitedJson { min, max, mean, deviation, step_size } = json.data.visited;
    let is_spread = (min..=max).contains(&mean) && deviation >= 0.0 && step_size > 0.0;
    require(is_spread, "`visited` is not the range and the spread of a series")?;
    require(json.end.recent.last().is_some_and(Option::is_some), "`recent` does not end on a sample")?;
    let has_all = [0, json.end.recent.len()].contains(&json.end.recent_features.len());
    require(has_all, "`recent_features` does not have one number for each of `recent`")?;
    Ok(SavedFit {
        findings: json.findings.read(json.data.inputs.len()),
        label: json.estimator,
        noise_correlations: json.noise_correlations,
        recent_features: json.end.recent_features.clone(),
        end_features: FeatureState {
            level: json.end.level.unwrap_or_default(),
            volatility: json.end.volatility.unwrap_or(1.0),
        },
        segments: json.data.segments,
        recent: json.end.recent.iter().map(|sample| sample.unwrap_or(f64::NAN)).collect(),
        cycle_weights: json.data.cycle.as_ref().map(|cycle| cycle.weights.clone()).unwrap_or_default(),
        pending_inputs: json.data.pending_inputs.clone(),
        provenance: provenance(json.data)?,
        spread: Spread { min, max, mean, deviation, step: step_size },
        last_step: json.end.step as f64 + json.end.step_fraction.unwrap_or(0.0),
        recent_ages: json.end.recent_ages.clone(),
        end_inputs: json.end.inputs.clone(),
        end: end(json.end, &fit)?,
        fit,
    })
}

fn noise(json: &FitJson) -> Result<Noise> {
    let correlation = match &json.correlation {
        None => None,
        Some(CorrelationJson::Formula(source)) => Some(Correlation::Formula(formula(source, "k")?)),
        Some(CorrelationJson::Table(table)) => Some(Correlation::Table(table[..].into())),
    };
    let mut noise = Noise { correlation, ..Noise::default() };
    for (name, &value) in &json.noise {
        let key = key(name)?;
        require((key.is_allowed)(value), &format!("{name} = {value} is out of range"))?;
        noise.set(key, value);
    }
    Ok(noise)
}

fn curve(json: CurveJson, variable: &str, inputs: &[String]) -> Result<Curve> {
    let mut basis = basis(json.basis, variable, inputs)?;
    require(basis.size() == json.weights.len(), "`weights` does not have one number for each function")?;
    require(
        basis.held().len() == json.held.len(),
        "`held` does not have one number for each part with inputs",
    )?;
    basis.hold(&json.held);
    Ok(Curve { basis, weights: json.weights, inverse: json.inverse })
}

fn basis(json: BasisJson, variable: &str, inputs: &[String]) -> Result<Basis> {
    let increases = |values: &[f64]| values.is_sorted_by(|a, b| a < b);
    let formula = |source: &str| formula_with_inputs(source, variable, inputs);
    let standardised = |own: StandardisedJson| {
        require(own.scale > 0.0, "a term's scale is not above 0")?;
        Ok(Standardised { formula: formula(&own.formula)?, centre: own.centre, scale: own.scale })
    };
    Ok(match json {
        BasisJson::Forced { base, times, plus } => {
            let base = basis(*base, variable, inputs)?;
            require(base.size() > 0 && !matches!(base, Basis::Forced { .. }), "`base` is not a plain basis")?;
            Basis::Forced {
                base: Box::new(base),
                times: times.into_iter().map(standardised).collect::<Result<_>>()?,
                plus: plus.into_iter().map(standardised).collect::<Result<_>>()?,
            }
        }
        BasisJson::Polynomial { degree, centre, scale } => {
            require(
                degree <= limits::DEGREE && scale > 0.0,
                "a polynomial's degree or scale is out of range",
            )?;
            Basis::Polynomial { degree, centre, scale }
        }
        BasisJson::Terms { terms, mixing } => Basis::Terms {
            numbers: Vec::new(),
            mixing: square(&mixing, terms.len(), "mixing")?,
            terms: terms.iter().map(|source| formula(source)).collect::<Result<_>>()?,
        },
        BasisJson::Cells { edges } => {
            require(increases(&edges), "`edges` does not increase")?;
            Basis::Cells { edges }
        }
        BasisJson::Spline { breakpoints } => {
            require(breakpoints.len() > 1 && increases(&breakpoints), "`breakpoints` does not increase")?;
            Basis::Spline { breakpoints }
        }
        BasisJson::Fixed { formula: source } => Basis::Fixed(formula(&source)?),
    })
}

fn provenance(json: DataJson) -> Result<Provenance> {
    let cycle = |CycleJson { period_steps, weights }| {
        require(
            period_steps > 0.0 && weights.len() % 2 == 1,
            "`cycle` is not a period, a mean and pairs of weights",
        )?;
        Ok(Cycle { period: period_steps, harmonics: weights.len() / 2 })
    };
    let preparation = Preparation {
        scale: json.scale,
        transform: json.transform.map(|source| formula(&source, "x")).transpose()?,
        cycle: json.cycle.map(cycle).transpose()?,
        reverse: json.reverse,
        increments: json.increments,
        input_lags: json.pending_inputs.iter().map(Vec::len).collect(),
    };
    Ok(Provenance {
        value_name: json.value,
        variable: json.variable,
        input_names: json.inputs,
        input_columns: json.input_columns,
        group: json.group,
        last_segment: json.last_segment,
        tracks: json.tracks,
        x_unit: json.x_unit,
        time_unit: json.time_unit,
        time_axis: json.time_axis.into(),
        preparation,
    })
}

impl TryFrom<RangeJson> for MemoryRange {
    type Error = Error;

    fn try_from(json: RangeJson) -> Result<Self> {
        require(!json.pieces.is_empty(), "the range of H has no pieces")?;
        let piece = |PieceJson { lower, upper, hurst, lags, keys }| {
            let keys = keys.iter().map(|name| key(name)).collect::<Result<_>>()?;
            Ok(RangePiece { lower, upper, hurst, model: ShortMemory { lags, keys } })
        };
        let pieces = json.pieces.into_iter().map(piece).collect::<Result<_>>()?;
        Ok(Self {
            estimate: json.estimate,
            pieces,
            envelope: json.envelope,
            threshold: json.threshold,
            is_ill_conditioned: json.strained,
        })
    }
}

impl From<TimeAxisJson> for TimeAxis {
    fn from(axis: TimeAxisJson) -> Self {
        match axis {
            TimeAxisJson::Rows => Self::Rows,
            TimeAxisJson::Numbers { first, step } => Self::Numbers { first, step },
            TimeAxisJson::Days { first, step_days } => Self::Days { first, step_days },
            TimeAxisJson::Months { first, step_months } => Self::Months { first, step_months },
        }
    }
}

fn end(json: EndJson, fit: &Fit) -> Result<EndState> {
    let mut end = state(json.state, fit)?;
    require(json.slopes.len() == fit.parameters(), "`slopes` does not have one entry for each parameter")?;
    let rows = 1 + end.last_steps.len();
    let slope = |json: SlopeJson| {
        let (slope, has_shape) = match json {
            SlopeJson::Means { state, noise } => {
                // A parameter without an error moves nothing, and of noise values only the last ones move.
                let has_all = match &end.memory {
                    NoiseMemory::Modes { mean, .. } => noise.is_empty() || noise.len() == mean.len(),
                    NoiseMemory::Values(values) => noise.len() <= values.len(),
                };
                let has_shape = state.len() == rows && has_all;
                (StateSlope::Means { state, noise }, has_shape)
            }
            SlopeJson::Nudged { by, state: own } => {
                let has_shape = by != 0.0 && 1 + own.last_steps.len() == rows;
                (StateSlope::Nudged { by, state: Box::new(state(*own, fit)?) }, has_shape)
            }
        };
        require(has_shape, "one of `slopes` does not match the state").map(|()| slope)
    };
    end.slopes = json.slopes.into_iter().map(slope).collect::<Result<_>>()?;
    Ok(end)
}

fn state(json: StateJson, fit: &Fit) -> Result<EndState> {
    let memory = memory(json.memory)?;
    let suits_noise = match &memory {
        NoiseMemory::Modes { second, .. } => {
            fit.model.noise.correlation.is_none() && second.is_some() == fit.model.noise.second().is_some()
        }
        NoiseMemory::Values(_) => fit.model.noise.correlation.is_some() && fit.model.substeps == 1,
    };
    require(suits_noise, "`memory` is not of the fit's kind of noise")?;
    let modes = if let NoiseMemory::Modes { mean, .. } = &memory { mean.len() } else { 0 };
    let rows = 1 + json.last_steps.len();
    let uncertainty = |own: UncertaintyJson| {
        let covariance = square(&own.covariance, rows, "covariance")?;
        Ok(StateUncertainty { covariance, with_noise: matrix(&own.with_noise, rows, modes, "with_noise")? })
    };
    Ok(EndState {
        x: json.x,
        last_steps: json.last_steps,
        uncertainty: json.uncertainty.map(uncertainty).transpose()?,
        memory,
        slopes: Vec::new(),
    })
}

fn memory(json: MemoryJson) -> Result<NoiseMemory> {
    let modes = |ModesJson { variance, weights, decays }| {
        require(weights.len() == decays.len(), "the modes do not have one weight for each decay")?;
        let are_modes = variance > 0.0 && decays.iter().all(|decay| decay.abs() <= 1.0);
        require(are_modes, "the modes' variance or a decay is out of range")?;
        Ok(Modes { variance, weights, decays })
    };
    Ok(match json {
        MemoryJson::Modes { first, second, mean, explained } => {
            let count = first.decays.len() + second.as_ref().map_or(0, |second| second.decays.len());
            require(mean.len() == count, "`mean` does not have one number for each mode")?;
            NoiseMemory::Modes {
                first: modes(first)?,
                second: second.map(modes).transpose()?,
                mean,
                explained: square(&explained, count, "explained")?,
            }
        }
        MemoryJson::Values { values } => NoiseMemory::Values(values),
    })
}
