//! A block of paths of each equation, stepped on together.

use nalgebra::DMatrix;
use rand::Rng;

use crate::data::Spread;
use crate::error::Result;
use crate::fit::Fit;
use crate::forecast::ahead::check_finite_samples;
use crate::forecast::outlook::Outlook;
use crate::forecast::parameters::ParameterLaw;
use crate::forecast::paths::Paths;
use crate::forecast::shocks::{Normals, Shocks};
use crate::forecast::{EndState, FeatureState};
use crate::model::continuation::Continuation;
use crate::model::system::others;
use crate::simd::Column;
use crate::simulate::{InnovationLaw, mixing};

/// What all blocks share. The parameters of each equation are drawn apart from those of the others.
pub struct SystemLaw<'a> {
    laws: Vec<ParameterLaw<'a>>,
    spreads: Vec<Spread>,
    inputs: Vec<Vec<usize>>,
    mixing: DMatrix<f64>,
}

pub struct SystemPaths<'a, R> {
    system: &'a SystemLaw<'a>,
    outlooks: &'a [Outlook<'a>],
    equations: Vec<(Paths, Shocks<'a>)>,
    normals: Normals<R>,
    /// The last sample of each variable.
    samples: Vec<Column>,
    time: f64,
    steps_done: usize,
}

impl<'a> SystemLaw<'a> {
    /// Each fit comes with the spread of its series.
    pub fn new(
        names: &[String],
        fits: &[(&'a Fit, Spread)],
        correlation: &DMatrix<f64>,
        is_exact: bool,
    ) -> Result<Self> {
        Ok(Self {
            laws: fits
                .iter()
                .map(|&(fit, spread)| ParameterLaw::new(fit, spread, is_exact))
                .collect::<Result<_>>()?,
            spreads: fits.iter().map(|own| own.1).collect(),
            inputs: (0..names.len()).map(|own| others(names, own)).collect(),
            mixing: mixing(correlation)?,
        })
    }

    pub fn laws(&self) -> &[ParameterLaw<'a>] {
        &self.laws
    }

    /// From the state of each equation at an origin.
    pub fn outlooks<'s>(
        &self,
        states: impl Iterator<Item = &'s EndState>,
        steps: usize,
    ) -> Result<Vec<Outlook<'s>>> {
        self.laws
            .iter()
            .zip(states)
            .map(|(law, state)| Outlook::new(law.fit, state, steps, law.is_exact()))
            .collect()
    }

    pub fn start<R: Rng>(
        &'a self,
        outlooks: &'a [Outlook<'a>],
        features: &[FeatureState],
        time: f64,
        mut normals: Normals<R>,
    ) -> SystemPaths<'a, R> {
        let equation = |variable: usize| {
            let (law, spread, outlook) = (&self.laws[variable], self.spreads[variable], &outlooks[variable]);
            let mut paths = Paths::new(law, Continuation::new(spread), &mut normals.rng);
            let innovations = InnovationLaw::of(&law.fit.features);
            let shocks = Shocks::new(outlook, paths.changes(), spread.step, innovations, &mut normals);
            paths.start(outlook, &shocks.start, features[variable]);
            (paths, shocks)
        };
        let equations = (0..self.laws.len()).map(equation).collect();
        let samples = outlooks.iter().map(|own| Column::padded(&own.start[0][..1])).collect();
        SystemPaths { system: self, outlooks, equations, normals, samples, time, steps_done: 0 }
    }
}

impl<R: Rng> SystemPaths<'_, R> {
    /// The next sample of each variable.
    pub fn step(&mut self) -> Result<&[Column]> {
        let SystemLaw { laws, spreads, inputs, mixing } = self.system;
        let mut as_inputs = self.samples.clone();
        for (input, &spread) in as_inputs.iter_mut().zip(spreads) {
            let continuation = Continuation::new(spread);
            input.apply(|x| continuation.as_input(x));
        }
        let independent: Vec<Column> = laws.iter().map(|_| self.normals.column()).collect();
        let mut row = vec![0.0; laws.len()];
        let mut of_step = Vec::new();
        for (variable, (paths, shocks)) in self.equations.iter_mut().enumerate() {
            let mut innovations = Column::ZERO;
            innovations.set_combination(&independent, mixing.row(variable).transpose().as_slice());
            self.normals.next = Some(innovations);
            of_step.clear();
            shocks.draw_step(1, &mut self.normals, &mut of_step);
            paths.give_own_inputs(inputs[variable].iter().map(|&other| as_inputs[other]));
            row[0] = self.time + self.steps_done as f64 * laws[0].fit.model.dt;
            self.samples[variable] = paths.step(&self.outlooks[variable], &of_step, &mut row);
            check_finite_samples(&self.samples[variable], self.steps_done + 1)?;
        }
        self.steps_done += 1;
        Ok(&self.samples)
    }

    /// See [`Paths::count_outside`].
    pub fn count_outside(&self, variable: usize, count: usize) -> usize {
        self.equations[variable].0.count_outside(count)
    }
}
