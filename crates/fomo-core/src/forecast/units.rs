//! From the fitted variable back to what was measured.

use super::SavedFit;
use crate::error::{Error, Result};
use crate::expression::Inverse;
use crate::model::features::Wave;
use crate::number::short;
use crate::stats::season;

/// A level may lie this many times the visited range outside it.
const REASONABLE_RANGES: f64 = 10.0;
/// The steps of a series, and a wandering level, are taken to lie within this many times their size.
const LARGEST_STEP: f64 = 5.0;

/// What drawn values are values of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Variable {
    /// The column as it was read, times `scale`.
    Measured,
    /// The same after a transform that cannot be undone.
    Transformed,
    /// x itself: transformed, without its cycle and its features, and summed if the column holds increments.
    Fitted,
}

pub struct Units<'a> {
    pub saved: &'a SavedFit,
    pub variable: Variable,
    inverse: Option<Inverse>,
}

impl<'a> Units<'a> {
    /// As near to what was measured as can be, unless the fitted variable is asked for.
    pub fn new(saved: &'a SavedFit, is_fitted: bool) -> Self {
        let inverse = saved.provenance.preparation.transform.as_ref().map(|transform| transform.inverse());
        let variable = match inverse {
            _ if is_fitted => Variable::Fitted,
            Some(None) => Variable::Transformed,
            _ => Variable::Measured,
        };
        Self { saved, variable, inverse: inverse.flatten() }
    }

    pub fn has_features(&self) -> bool {
        self.variable != Variable::Fitted
    }

    /// Whether a value needs the sample before it.
    pub fn is_of_increments(&self) -> bool {
        self.variable != Variable::Fitted && self.saved.provenance.preparation.increments
    }

    /// At one step of the time axis: from a sample of x, and the one before it, to the variable.
    pub fn at(&self, step: f64) -> impl Fn(f64, f64) -> f64 {
        let cycle = self.cycle(step);
        let is_of_increments = self.is_of_increments();
        move |x, before| {
            let value = cycle + if is_of_increments { x - before } else { x };
            match (&self.inverse, self.variable) {
                (Some(inverse), Variable::Measured) => inverse.value(value),
                _ => value,
            }
        }
    }

    /// A path can pass the end of a transform's range, such as 0 for exp(x), where its inverse is infinite.
    pub fn check_undone(&self, values: &[f64]) -> Result<()> {
        match &self.saved.provenance.preparation.transform {
            Some(transform) if !values.iter().all(|value| value.is_finite()) => {
                let message = format!(
                    "a path reaches values that `{}` never takes, so it cannot be undone",
                    transform.source()
                );
                Err(Error::input(message)
                    .help("add --anomaly for the transformed values, or fit with a transform such as ln(x)"))
            }
            _ => Ok(()),
        }
    }

    fn cycle(&self, step: f64) -> f64 {
        let cycle = self.saved.provenance.preparation.cycle.filter(|_| self.variable != Variable::Fitted);
        cycle.map_or(0.0, |cycle| season::value(&self.saved.cycle_weights, step / cycle.period))
    }

    /// A level of the variable as one of x or of its steps, but for the cycle's swing. It is refused if the
    /// transform has no value there, or if it lies so far from the data that it must be a mistake.
    /// A path may wander for `steps` steps.
    pub fn checked_level(&self, name: &str, level: f64, steps: usize) -> Result<f64> {
        let SavedFit { spread, cycle_weights, provenance, .. } = self.saved;
        check_finite_level(name, level)?;
        let mut fitted = level;
        if let (Some(transform), Variable::Measured) = (&provenance.preparation.transform, self.variable) {
            fitted = transform.value(level);
            if !fitted.is_finite() {
                let message =
                    format!("{name} = {} is outside the domain of `{}`", short(level), transform.source());
                return Err(Error::input(message).help("choose a value that the data could take"));
            }
        }
        let mut mean = 0.0;
        let mut swing = 0.0;
        if let (Some((first, rest)), true) = (cycle_weights.split_first(), self.variable != Variable::Fitted)
        {
            (mean, swing) = (*first, rest.iter().map(|weight| weight.abs()).sum());
        }
        let features = &self.saved.fit.features;
        if self.has_features() {
            // They moved the samples by no more than this, and move them on at no greater pace.
            let record = self.saved.record_steps();
            swing += features.cycles.iter().map(Wave::amplitude).sum::<f64>()
                + features.jumps.iter().map(|jump| jump.size.abs()).sum::<f64>()
                + features.removed_trend().map_or(0.0, |trend| trend.slope.abs() * (record + steps as f64))
                + features.wandering.map_or(0.0, |level| LARGEST_STEP * level.spread);
        }
        let (low, high, wander) = match self.is_of_increments() {
            true => (-LARGEST_STEP * spread.step, LARGEST_STEP * spread.step, 0.0),
            false => (spread.min, spread.max, steps as f64 * spread.step),
        };
        check_near(name, level, fitted - mean, [low - swing, high + swing], wander).map(|()| fitted - mean)
    }
}

pub fn check_finite_level(name: &str, level: f64) -> Result<()> {
    match level.is_finite() {
        true => Ok(()),
        false => Err(Error::input(format!("{name} = {level} is no level")).help("give a finite number")),
    }
}

/// `x` stands for `level` in the variable that has this range.
pub fn check_near(name: &str, level: f64, x: f64, [low, high]: [f64; 2], wander: f64) -> Result<()> {
    let distance = (low - x).max(x - high);
    if distance <= REASONABLE_RANGES * (high - low) + wander {
        return Ok(());
    }
    let message = format!(
        "{name} = {} is implausible: it lies more than {REASONABLE_RANGES} times the series' range outside it",
        short(level)
    );
    Err(Error::input(message).help("check its unit"))
}
