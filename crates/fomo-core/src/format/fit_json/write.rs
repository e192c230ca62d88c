//! Fits into JSON.

use nalgebra::DMatrix;

use super::layout::*;
use crate::data::Spread;
use crate::data::time_axis::TimeAxis;
use crate::fit::{Fit, MemoryRange, RangePiece};
use crate::forecast::{EndState, NoiseMemory, Provenance, SavedFit, StateSlope, StateUncertainty};
use crate::format::FORMAT_VERSION;
use crate::model::basis::{Basis, Curve, Standardised};
use crate::model::noise::{Convention, Correlation, HURST, Modes};
use crate::model::{Model, SegmentStart};

/// Numbers read back exactly.
pub fn to_json(fits: &[SavedFit]) -> String {
    let file = FileJson {
        format_version: FORMAT_VERSION,
        fomo_version: env!("CARGO_PKG_VERSION").into(),
        fits: fits.iter().map(fit).collect(),
    };
    serde_json::to_string_pretty(&file).expect("plain data can be serialised") + "\n"
}

fn fit(saved: &SavedFit) -> FitJson {
    let Fit { model, covariance, noise_estimates, start, nll, steps, warnings, memory, features } =
        &saved.fit;
    let Model { drift, diffusion, noise, convention, dt, substeps, is_continuous } = model;
    let values = noise.values.active().chain([(HURST.name, noise.hurst())]);
    FitJson {
        estimator: saved.label.clone(),
        convention: match convention {
            Convention::Standard => ConventionJson::Standard,
            Convention::Paper => ConventionJson::Paper,
        },
        dt: *dt,
        substeps: *substeps,
        continuous: *is_continuous,
        start: match start {
            SegmentStart::Diffuse => StartJson::Free,
            SegmentStart::Stationary => StartJson::Stationary,
        },
        drift: curve(drift),
        diffusion: curve(diffusion),
        noise: values.map(|(name, value)| (name.into(), value)).collect(),
        correlation: noise.correlation.as_ref().map(|correlation| match correlation {
            Correlation::Formula(formula) => CorrelationJson::Formula(formula.source().into()),
            Correlation::Table(table) => CorrelationJson::Table(table.to_vec()),
        }),
        fitted: noise_estimates
            .iter()
            .map(|found| FittedJson { key: found.key.name.into(), std_error: found.std_error })
            .collect(),
        covariance: matrix(covariance),
        nll: *nll,
        steps: *steps,
        warnings: warnings.iter().map(WarningJson::from).collect(),
        memory_range: memory.as_ref().map(RangeJson::from),
        features: features.clone().into(),
        noise_correlations: saved.noise_correlations.clone(),
        findings: (&saved.findings).into(),
        data: data(saved),
        end: end(saved),
    }
}

fn matrix(matrix: &DMatrix<f64>) -> MatrixJson {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

fn curve(curve: &Curve) -> CurveJson {
    let Curve { weights, inverse, .. } = curve.clone();
    CurveJson { basis: basis(&curve.basis), weights, inverse, held: curve.basis.held() }
}

fn basis(own: &Basis) -> BasisJson {
    let standardised = |Standardised { formula, centre, scale }| StandardisedJson {
        formula: formula.source().into(),
        centre,
        scale,
    };
    match own.clone() {
        Basis::Forced { base, times, plus } => BasisJson::Forced {
            base: Box::new(basis(&base)),
            times: times.into_iter().map(standardised).collect(),
            plus: plus.into_iter().map(standardised).collect(),
        },
        Basis::Polynomial { degree, centre, scale } => BasisJson::Polynomial { degree, centre, scale },
        Basis::Terms { terms, mixing, .. } => BasisJson::Terms {
            terms: terms.iter().map(|term| term.source().into()).collect(),
            mixing: matrix(&mixing),
        },
        Basis::Cells { edges } => BasisJson::Cells { edges },
        Basis::Spline { breakpoints } => BasisJson::Spline { breakpoints },
        Basis::Fixed(formula) => BasisJson::Fixed { formula: formula.source().into() },
    }
}

fn data(saved: &SavedFit) -> DataJson {
    let Provenance {
        value_name,
        variable,
        input_names,
        input_columns,
        group,
        last_segment,
        tracks,
        x_unit,
        time_unit,
        time_axis,
        preparation,
    } = saved.provenance.clone();
    let Spread { min, max, mean, deviation, step } = saved.spread;
    DataJson {
        value: value_name,
        variable,
        inputs: input_names,
        input_columns,
        pending_inputs: saved.pending_inputs.clone(),
        group,
        segments: saved.segments,
        last_segment,
        tracks,
        x_unit,
        time_unit,
        time_axis: time_axis.into(),
        scale: preparation.scale,
        transform: preparation.transform.map(|formula| formula.source().into()),
        cycle: preparation
            .cycle
            .map(|cycle| CycleJson { period_steps: cycle.period, weights: saved.cycle_weights.clone() }),
        reverse: preparation.reverse,
        increments: preparation.increments,
        visited: VisitedJson { min, max, mean, deviation, step_size: step },
    }
}

impl From<&MemoryRange> for RangeJson {
    fn from(range: &MemoryRange) -> Self {
        let MemoryRange { estimate, pieces, envelope, threshold, is_ill_conditioned } = range.clone();
        let piece = |RangePiece { lower, upper, hurst, model }| PieceJson {
            lower,
            upper,
            hurst,
            lags: model.lags,
            keys: model.keys.iter().map(|key| key.name.into()).collect(),
        };
        Self {
            verdict: range.verdict().name().into(),
            estimate,
            pieces: pieces.into_iter().map(piece).collect(),
            threshold,
            strained: is_ill_conditioned,
            envelope,
        }
    }
}

impl From<TimeAxis> for TimeAxisJson {
    fn from(axis: TimeAxis) -> Self {
        match axis {
            TimeAxis::Rows => Self::Rows,
            TimeAxis::Numbers { first, step } => Self::Numbers { first, step },
            TimeAxis::Days { first, step_days } => Self::Days { first, step_days },
            TimeAxis::Months { first, step_months } => Self::Months { first, step_months },
        }
    }
}

fn end(saved: &SavedFit) -> EndJson {
    let slope = |slope: &StateSlope| match slope.clone() {
        StateSlope::Means { state, noise } => SlopeJson::Means { state, noise },
        StateSlope::Nudged { by, state: own } => SlopeJson::Nudged { by, state: Box::new(state(&own)) },
    };
    EndJson {
        step: saved.last_step as i64,
        step_fraction: saved.fit.model.is_continuous.then(|| saved.last_step.fract()),
        recent_ages: saved.recent_ages.clone(),
        inputs: saved.end_inputs.clone(),
        recent: saved.recent.iter().map(|&sample| (!sample.is_nan()).then_some(sample)).collect(),
        recent_features: saved.recent_features.clone(),
        level: saved.fit.features.wandering.map(|_| saved.end_features.level),
        volatility: saved.fit.features.volatility.map(|_| saved.end_features.volatility),
        state: state(&saved.end),
        slopes: saved.end.slopes.iter().map(slope).collect(),
    }
}

fn state(state: &EndState) -> StateJson {
    let uncertainty = |own: &StateUncertainty| UncertaintyJson {
        covariance: matrix(&own.covariance),
        with_noise: matrix(&own.with_noise),
    };
    StateJson {
        x: state.x,
        last_steps: state.last_steps.clone(),
        uncertainty: state.uncertainty.as_ref().map(uncertainty),
        memory: memory(&state.memory),
    }
}

fn memory(memory: &NoiseMemory) -> MemoryJson {
    let modes = |Modes { variance, weights, decays }| ModesJson { variance, weights, decays };
    match memory.clone() {
        NoiseMemory::Modes { first, second, mean, explained } => MemoryJson::Modes {
            first: modes(first),
            second: second.map(modes),
            mean,
            explained: matrix(&explained),
        },
        NoiseMemory::Values(values) => MemoryJson::Values { values },
    }
}
