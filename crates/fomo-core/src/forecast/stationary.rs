//! New series from a saved fit, which have forgotten where they began.

use rand::Rng;

use super::SavedFit;
use super::drawing::{DrawSettings, check_count, streams, unfinished};
use super::parameters::ParameterLaw;
use super::units::{Units, Variable};
use crate::control::Control;
use crate::data::inputs::Inputs;
use crate::error::Result;
use crate::limits;
use crate::model::continuation::Continuation;
use crate::model::lag_factor;
use crate::simulate::{InnovationLaw, Scratch, Simulator, Start};

/// The burn-in takes this many relaxation times, but at most this many steps.
const BURN_IN_RELAXATIONS: f64 = 20.0;
const LONGEST_BURN_IN: f64 = 100_000.0;

#[derive(Debug, Clone, PartialEq)]
pub struct Simulated {
    pub variable: Variable,
    /// At t = 0, Δt, 2Δt, …, where t = 0 is the start of the data.
    pub values: Vec<f64>,
    /// The share of them that lie outside the range of the data, where f and g are extrapolated.
    pub outside: f64,
}

impl SavedFit {
    /// One series of `steps` + 1 samples, under one draw of the parameters.
    pub fn simulate(&self, steps: usize, drawing: &DrawSettings, control: Control<'_>) -> Result<Simulated> {
        self.simulated_substeps(steps)?;
        let burn_in = self.burn_in();
        let units = Units::new(self, drawing.anomaly);
        let skipped = usize::from(units.is_of_increments());
        let columns = drawing.input_columns(self, steps + skipped)?;
        let inputs = repeated_inputs(self.fit.model.dt, &columns, usize::MAX, steps + skipped);
        let law = ParameterLaw::new(&self.fit, self.spread, drawing.exact_parameters)?;
        let mut rng = streams("simulate", drawing.seed).member_rng(0);
        let mut scratch = Scratch::default();
        let simulator =
            self.drawn_simulator(&law, steps + skipped, burn_in, inputs, &mut rng, &mut scratch)?;
        control.check().map_err(unfinished)?;
        let mut series = simulator.draw(&mut rng, &mut scratch).map_err(unfinished)?;
        let outside = self.count_outside(series.points()) as f64 / series.points().len() as f64;
        if units.has_features() && self.fit.features.has_level() {
            series = self.fit.features.samples(&series).into_owned();
        }
        self.simulated(series.into_points(), outside, &units)
    }

    /// Turns samples of the fitted variable, with its features, into the variable that is reported.
    pub(super) fn simulated(
        &self,
        mut values: Vec<f64>,
        outside: f64,
        units: &Units<'_>,
    ) -> Result<Simulated> {
        let first_step = -self.record_steps();
        let mut before = values[0];
        for (n, value) in (0..).zip(&mut values) {
            let sample = *value;
            *value = units.at(self.step_after(first_step + f64::from(n)))(sample, before);
            before = sample;
        }
        values.drain(..usize::from(units.is_of_increments()));
        units.check_undone(&values)?;
        Ok(Simulated { variable: units.variable, values, outside })
    }

    /// The Euler steps behind a series of so many steps, which decide its memory. An error past their limit.
    pub fn simulated_substeps(&self, steps: usize) -> Result<usize> {
        let unseen = self.burn_in() + 1;
        check_count("steps", steps, 1..=limits::STEPS / self.fit.model.substeps - unseen, "")?;
        Ok((steps + unseen) * self.fit.model.substeps)
    }

    /// In steps. 0 if the drift does not pull back, since there is then no stationary law.
    pub(super) fn burn_in(&self) -> usize {
        let continuation = Continuation::new(self.spread);
        let factor = lag_factor(&self.fit.model.noise.lag_weights()).min(1.0) * self.fit.model.dt;
        let rate = -continuation.slope(continuation.bulk.map(|x| factor * self.fit.model.drift.value(x)));
        if rate > 0.0 { (BURN_IN_RELAXATIONS / rate).min(LONGEST_BURN_IN) as usize } else { 0 }
    }

    /// For one draw of the parameters. It starts where the data ended.
    pub(super) fn drawn_simulator(
        &self,
        law: &ParameterLaw<'_>,
        steps: usize,
        burn_in: usize,
        inputs: Inputs,
        rng: &mut impl Rng,
        scratch: &mut Scratch,
    ) -> Result<Simulator> {
        let model = law.draw(rng).applied_to(&self.fit.model);
        let simulator = Simulator::new(model, vec![(Start::At(self.end.x), steps)], burn_in, scratch);
        Ok(simulator?
            .continued(Continuation::new(self.spread), inputs)
            .with_innovations(InnovationLaw::of(&self.fit.features)))
    }

    pub(super) fn count_outside(&self, samples: &[f64]) -> usize {
        samples.iter().filter(|x| !(self.spread.min..=self.spread.max).contains(x)).count()
    }
}

/// For a path of so many steps. The time and the inputs start again after `period` steps.
pub fn repeated_inputs(dt: f64, columns: &[Vec<f64>], period: usize, steps: usize) -> Inputs {
    let repeated =
        |column: &Vec<f64>| (0..=steps).map(|n| column.get(n % period).copied().unwrap_or(0.0)).collect();
    let clock = (0..=steps).step_by(period).map(|point| (point, 0)).collect();
    Inputs::new(dt, clock, columns.iter().map(repeated).collect())
}
