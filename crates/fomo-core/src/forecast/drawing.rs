//! What everything that is drawn from a saved fit has in common.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::SavedFit;
use crate::control::Control;
use crate::data::inputs::TIME;
use crate::error::{Error, Result};
use crate::failure::Failure;
use crate::key::Key;
use crate::number::counted;

#[derive(Debug, Clone, Default)]
pub struct DrawSettings {
    pub seed: u64,
    /// Leaves out the uncertainty of the fit's parameters.
    pub exact_parameters: bool,
    /// Values and levels are those of the fitted variable, and not of the measured one.
    pub anomaly: bool,
    /// Each input other than the time, by its name, at each sample that is to be drawn.
    pub inputs: BTreeMap<String, Vec<f64>>,
}

/// Names the random numbers of one purpose. Estimators share them (common random numbers), so
/// that chance does not set them apart.
pub fn streams(purpose: &str, seed: u64) -> Key {
    Key::of(&(purpose, seed))
}

impl DrawSettings {
    /// For each input of the fit, in the order of a row: at least `count` values as they act, or none if f and g do not
    /// read it. A delayed input begins with the last values of the data.
    pub(super) fn input_columns(&self, saved: &SavedFit, count: usize) -> Result<Vec<Vec<f64>>> {
        let needed = saved.needed_inputs();
        let mut columns = Vec::new();
        let mut absent = Vec::new();
        for (index, name) in saved.provenance.input_names.iter().enumerate() {
            let pending = saved.pending_inputs.get(index).cloned().unwrap_or_default();
            let wanted = count.saturating_sub(pending.len());
            let given =
                self.inputs.get(name).map(|values| values.iter().take_while(|value| value.is_finite()));
            let known = given.clone().map_or(0, Iterator::count);
            if !needed.contains(&name.as_str()) {
                columns.push(Vec::new());
            } else if known >= wanted {
                columns.push(pending.iter().chain(given.into_iter().flatten()).copied().collect());
            } else if given.is_none() {
                absent.push(format!("`{name}`"));
            } else {
                let message =
                    format!("the input `{name}` has {}, and needs {wanted}", counted(known, "value"));
                return Err(Error::input(message).help("give one for every step, with none missing"));
            }
        }
        if !absent.is_empty() {
            let message =
                format!("{} depends on inputs that are not given: {}", saved.label, absent.join(", "));
            return Err(Error::input(message).help("give the value of each at every step"));
        }
        Ok(columns)
    }
}

impl SavedFit {
    /// The names of the inputs, other than the time, that f or g reads.
    pub fn needed_inputs(&self) -> Vec<&str> {
        let used = [self.fit.model.drift.used_inputs(), self.fit.model.diffusion.used_inputs()].concat();
        let names = (TIME + 1..).zip(&self.provenance.input_names);
        names.filter(|(index, _)| used.contains(index)).map(|(_, name)| name.as_str()).collect()
    }

    /// For how many samples more than usual the data themselves hold every input that is needed.
    pub fn least_input_lag(&self) -> usize {
        let needed = self.needed_inputs();
        let inputs = self.provenance.input_names.iter().zip(&self.pending_inputs);
        inputs
            .filter(|(name, _)| needed.contains(&name.as_str()))
            .map(|(_, pending)| pending.len())
            .min()
            .unwrap_or(0)
    }

    /// Where the sample so many steps after the last one lies on the time axis.
    pub fn step_after(&self, steps: f64) -> f64 {
        self.last_step + if self.provenance.preparation.reverse { -steps } else { steps }
    }

    /// The steps from t = 0 to the last sample.
    pub(super) fn record_steps(&self) -> f64 {
        let steps = self.end_inputs[TIME] / self.fit.model.dt;
        if self.fit.model.is_continuous { steps } else { steps.round() }
    }
}

/// `why` may add a reason for the limit.
pub fn check_count(name: &str, count: usize, allowed: RangeInclusive<usize>, why: &str) -> Result<()> {
    if allowed.contains(&count) {
        return Ok(());
    }
    let help = format!("choose from {} to {}{why}", allowed.start(), allowed.end());
    Err(Error::input(format!("{name} = {count} is out of range")).help(help))
}

pub fn unfinished(failure: Failure) -> Error {
    Error::unfinished(failure.message)
}

/// Counts the pieces of work that any thread has done.
pub struct Progress<'a> {
    control: Control<'a>,
    stage: &'a str,
    total: usize,
    done: AtomicUsize,
}

impl<'a> Progress<'a> {
    pub fn new(control: Control<'a>, stage: &'a str, total: usize) -> Self {
        Self { control, stage, total, done: AtomicUsize::new(0) }
    }

    /// An error once the work is cancelled.
    pub fn advance(&self, pieces: usize) -> Result<()> {
        let done = self.done.fetch_add(pieces, Relaxed) + pieces;
        (self.control.progress)(self.stage, done as f64 / self.total as f64);
        self.control.check().map_err(|_| Error::unfinished("cancelled"))
    }
}
