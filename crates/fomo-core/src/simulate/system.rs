//! Paths of several equations, whose innovations may be correlated within a step.

use std::sync::Arc;

use nalgebra::DMatrix;
use rand::Rng;

use super::euler::Euler;
use super::sampler::{CausalFilter, FftScratch, Sampler};
use super::{InnovationLaw, Simulation, Start, fill_with_normals, normal};
use crate::data::Observations;
use crate::data::inputs::TIME;
use crate::error::Error;
use crate::failure::Failure;
use crate::model::continuation::Continuation;
use crate::model::system::others;
use crate::model::{MEASUREMENT_SIGMA, Model};

/// In the order of the names, so that the order in which they were given changes no path.
#[derive(Debug)]
pub struct ModelSystem {
    pub names: Vec<String>,
    /// They share their steps, burn-in and substeps.
    pub equations: Vec<Simulation>,
    /// Of the innovations. It is positive definite.
    pub correlation: DMatrix<f64>,
}

/// One equation of a system.
#[derive(Debug, Clone)]
pub struct SystemPart {
    pub system: Arc<ModelSystem>,
    pub variable: usize,
}

impl ModelSystem {
    /// Each equation as a model of its own, whose paths have the other variables as inputs.
    pub fn parts(self) -> Vec<Simulation> {
        let system = Arc::new(self);
        let part = |(variable, equation): (usize, &Simulation)| {
            let mut part = equation.clone();
            part.features.system = Some(SystemPart { system: system.clone(), variable });
            part
        };
        system.equations.iter().enumerate().map(part).collect()
    }

    pub fn simulator(&self, scratch: &mut FftScratch) -> Result<SystemSimulator, Error> {
        let equation = |own: &Simulation| DrawnEquation {
            model: own.model(),
            start: own.start,
            innovations: own.features.innovations,
            continuation: None,
        };
        let Simulation { steps, burn_in, .. } = self.equations[0];
        let equations = self.equations.iter().map(equation).collect();
        SystemSimulator::new(&self.names, equations, &self.correlation, [steps, burn_in], scratch)
    }
}

pub struct DrawnEquation {
    pub model: Model,
    pub start: Start,
    pub innovations: InnovationLaw,
    /// For a fit, which holds only where its data were.
    pub continuation: Option<Continuation>,
}

pub struct SystemSimulator {
    equations: Vec<DrawnEquation>,
    /// For each equation, the variables that are its inputs.
    inputs: Vec<Vec<usize>>,
    /// For the noise and any second noise of each.
    noises: Vec<(CausalFilter, Option<Sampler>)>,
    /// The Cholesky factor of the correlation.
    mixing: DMatrix<f64>,
    steps: usize,
    burn_in: usize,
}

/// The lower triangular matrix that gives independent innovations this correlation.
pub fn mixing(correlation: &DMatrix<f64>) -> Result<DMatrix<f64>, Error> {
    let factor = correlation.clone().cholesky().ok_or_else(|| {
        Error::input("no noises can have these correlations together").help("choose weaker ones")
    })?;
    Ok(factor.l())
}

impl SystemSimulator {
    pub fn new(
        names: &[String],
        equations: Vec<DrawnEquation>,
        correlation: &DMatrix<f64>,
        [steps, burn_in]: [usize; 2],
        scratch: &mut FftScratch,
    ) -> Result<Self, Error> {
        let noise = |DrawnEquation { model, .. }: &DrawnEquation| {
            let len = (steps + burn_in) * model.substeps;
            let second = model.noise.second().map(|own| Sampler::new(&own, model.substep(), len, scratch));
            Ok((CausalFilter::new(&model.noise, model.substep(), len, scratch)?, second.transpose()?))
        };
        let noises = equations.iter().map(noise).collect::<Result<_, Error>>()?;
        let inputs = (0..names.len()).map(|own| others(names, own)).collect();
        Ok(Self { equations, inputs, noises, mixing: mixing(correlation)?, steps, burn_in })
    }

    /// The noise and the second noise of each equation, which is empty without one.
    fn draw_noises(&self, len: usize, rng: &mut impl Rng, scratch: &mut FftScratch) -> Vec<[Vec<f64>; 2]> {
        let mut independent = vec![vec![0.0; self.noises[0].0.len()]; self.equations.len()];
        independent.iter_mut().for_each(|own| fill_with_normals(own, rng));
        let mut noises = Vec::new();
        for (variable, (filter, second)) in self.noises.iter().enumerate() {
            let DrawnEquation { innovations, model, .. } = &self.equations[variable];
            let mixed = |n: usize| {
                let sum: f64 =
                    (0..=variable).map(|other| self.mixing[(variable, other)] * independent[other][n]).sum();
                sum * innovations.tails.map_or(1.0, |law| law.draw_factor(rng))
            };
            let mut noise = filter.apply((0..filter.len()).map(mixed), len, scratch);
            innovations.apply_volatility(&mut noise, model.substeps);
            let second = second.as_ref().map(|own| own.draw(len, rng, scratch, &mut Vec::new()).to_vec());
            noises.push([noise, second.unwrap_or_default()]);
        }
        noises
    }

    /// The samples of each variable.
    pub fn draw(&self, rng: &mut impl Rng, scratch: &mut FftScratch) -> Result<Vec<Vec<f64>>, Failure> {
        let (substeps, substep) = (self.equations[0].model.substeps, self.equations[0].model.substep());
        let (unseen, len) = (self.burn_in * substeps, (self.steps + self.burn_in) * substeps);
        let mut x: Vec<f64> = self.equations.iter().map(|own| own.start.draw(rng)).collect();
        let noises = self.draw_noises(len, rng, scratch);
        let scheme = |own: &DrawnEquation| {
            let mut euler = Euler::new(&own.model, substep);
            euler.continuation = own.continuation;
            (euler, vec![0.0; own.model.noise.lag_weights().len()])
        };
        let mut schemes: Vec<_> = self.equations.iter().map(scheme).collect();
        let mut samples = vec![Vec::with_capacity(self.steps + 1); x.len()];
        let (mut as_inputs, mut row) = (x.clone(), x.clone());
        for n in 0..=len {
            if n >= unseen && n.is_multiple_of(substeps) {
                samples.iter_mut().zip(&x).for_each(|(own, &x)| own.push(x));
            }
            if n == len {
                break;
            }
            for ((input, &x), own) in as_inputs.iter_mut().zip(&x).zip(&self.equations) {
                *input = own.continuation.map_or(x, |own| own.as_input(x));
            }
            row[TIME] = (n as f64 - unseen as f64) * substep;
            for (variable, (euler, last_steps)) in schemes.iter_mut().enumerate() {
                row[1..]
                    .iter_mut()
                    .zip(&self.inputs[variable])
                    .for_each(|(own, &other)| *own = as_inputs[other]);
                let [noise, second] = &noises[variable];
                x[variable] = euler
                    .step(x[variable], [noise[n], second.get(n).copied().unwrap_or(0.0)], &row, last_steps)
                    .ok_or_else(|| Euler::diverged_at(n / substeps + 1))?;
            }
        }
        for (own, equation) in samples.iter_mut().zip(&self.equations) {
            let sigma = equation.model.noise.get(MEASUREMENT_SIGMA);
            own.iter_mut().filter(|_| sigma > 0.0).for_each(|sample| *sample += sigma * normal(rng));
        }
        Ok(samples)
    }

    /// One variable's series, with the others as its inputs.
    pub(super) fn series_of(&self, variable: usize, mut samples: Vec<Vec<f64>>) -> Observations {
        let mut take = |own: usize| std::mem::take(&mut samples[own]);
        let series = Observations::new(take(variable), &[self.steps + 1], self.equations[0].model.dt);
        series.with_inputs(&[0], self.inputs[variable].iter().map(|&other| take(other)).collect())
    }
}

#[cfg(test)]
mod tests {
    use crate::diagnostics::system::noise_correlations;
    use crate::fit::Estimator;
    use crate::model::noise::fractional_autocovariance;
    use crate::stats::sample::Moments;
    use crate::testing::{assert_close, path, system};

    #[test]
    fn each_noise_is_exact_however_they_are_correlated() {
        let parts = system(&[("x", "0", 0.8), ("y", "0", 0.3)], 0.7, 1.0, 40);
        for (part, hurst) in parts.iter().zip([0.8, 0.3]) {
            let ends: Vec<_> = (0..4000).map(|seed| path(part, seed).into_points()).collect();
            let steps = |own: &Vec<f64>, lag: usize| (own[1] - own[0]) * (own[lag + 1] - own[lag]);
            for lag in [0, 1, 39] {
                let products: Moments = ends.iter().map(|own| steps(own, lag)).collect();
                let expected = fractional_autocovariance(hurst, 40)[lag];
                assert_close(products.mean(), expected, 4.0 * products.error(), "γ");
            }
        }
    }

    #[test]
    fn the_innovations_have_the_correlation_and_the_noises_less() {
        let parts = system(&[("x", "0", 0.9), ("y", "0", 0.2)], 0.7, 1.0, 20_000);
        let series = [path(&parts[0], 1), path(&parts[1], 1)];
        let correlation = |hursts: [f64; 2]| {
            let fits =
                [0, 1].map(|own| Estimator::polynomial(0, 0, hursts[own]).fit(&series[own], None).unwrap());
            noise_correlations(&[(&fits[0], &series[0]), (&fits[1], &series[1])]).unwrap()[(0, 1)]
        };
        let error = (1.0 - 0.7 * 0.7) / 20_000_f64.sqrt();
        assert_close(correlation([0.9, 0.2]), 0.7, 4.0 * error, "ρ");
        assert!(correlation([0.5, 0.5]) < 0.6, "the control must miss");
    }
}
