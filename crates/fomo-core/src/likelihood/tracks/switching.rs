//! The likelihood of a track that switches between states, as a hidden Markov model, by forward–backward.
//!
//! The motion starts afresh in each state, so what is hidden is the state and its *age*: the steps since it began.

use std::ops::Range;

use nalgebra::DMatrix;

use super::predictor::{ORDERS, Predictor, REACHES, Window, order_within, product, window};
use crate::data::particles::Particle;
use crate::simd::{Octet, vectorised};

/// The last age stands for all greater ones.
const AGES: usize = REACHES[ORDERS - 1] + 1;
/// No chance falls below these, since subnormal numbers are slow, and a stray step must not rule a state out.
const LEAST_CHANCE: f64 = 1e-100;
const LEAST_LOG_RATIO: f64 = -200.0;
/// A step with less weight than this adds nothing to a state's sums.
const NEGLIGIBLE: f64 = 1e-7;

type PerAge = [f64; AGES];

/// The chance of each state in a track's first step, and from each state of each in the next.
#[derive(Debug, Clone)]
pub struct Chain {
    pub starts: Vec<f64>,
    pub moves: DMatrix<f64>,
}

/// Some consecutive steps of a particle.
#[derive(Debug, Clone)]
pub struct Stretch<'a> {
    pub particle: &'a Particle,
    pub frames: Range<usize>,
    /// The highest order that each step has the frames for. None if it lacks one of its own.
    orders: Vec<Option<u8>>,
}

/// The sufficient statistics of one state, with each step weighted by its chance of being in it.
#[derive(Clone, Default)]
pub struct WindowSums {
    /// For each order, the products of the windows' entries, and how many windows those are.
    pub products: [[Window; ORDERS]; ORDERS],
    pub counts: [f64; ORDERS],
    pub steps: f64,
    /// The squares of the localisation errors, if those are known.
    pub error_squares: f64,
}

/// The E step of expectation–maximisation, summed over some stretches.
pub struct Expectation {
    pub log_likelihood: f64,
    pub sums: Vec<WindowSums>,
    /// How often each start and each move occurs.
    pub counts: Chain,
}

impl Chain {
    pub fn zeros(states: usize) -> Self {
        Self { starts: vec![0.0; states], moves: DMatrix::zeros(states, states) }
    }
}

impl<'a> Stretch<'a> {
    /// The steps from these `frames`.
    pub fn new(particle: &'a Particle, frames: Range<usize>) -> Self {
        let order = |frame: usize| {
            let reachable = &REACHES[..=order_within(frame - frames.start)];
            let seen = reachable.iter().take_while(|&&reach| particle.is_seen(frame - reach)).count();
            seen.checked_sub(1).filter(|_| particle.is_seen(frame + 1)).map(|order| order as u8)
        };
        Self { particle, orders: frames.clone().map(order).collect(), frames }
    }

    pub fn scored_steps(&self) -> usize {
        self.orders.iter().flatten().count()
    }

    /// Of the step from this frame. 0 if it is not known.
    pub fn error_square(&self, frame: usize) -> f64 {
        self.particle.error_squares.get(frame..frame + 2).map_or(0.0, |own| own[0].midpoint(own[1]))
    }

    /// Each state's density of the step, for each order, over the greatest. Returns the logarithm of that.
    #[inline(always)]
    fn densities(
        &self,
        step: usize,
        predictors: &[Predictor],
        penalties: &[f64],
        out: &mut [[f64; ORDERS]],
    ) -> f64 {
        let Some(highest) = self.orders[step].map(usize::from) else {
            out.fill([1.0; ORDERS]);
            return 0.0;
        };
        out.iter_mut().zip(penalties).for_each(|(logs, penalty)| logs.fill(-penalty));
        for positions in &self.particle.coordinates {
            let window = window(positions, self.frames.start + step, highest);
            for (logs, predictor) in out.iter_mut().zip(predictors) {
                for (order, log) in logs[..=highest].iter_mut().enumerate() {
                    *log -=
                        product(&predictor.rows[order], &window).powi(2) / 2.0 + predictor.log_scales[order];
                }
            }
        }
        let top = out.iter().flat_map(|logs| &logs[..=highest]).fold(f64::MIN, |top, &log| top.max(log));
        for logs in out {
            logs[..=highest].iter_mut().for_each(|log| *log = (*log - top).max(LEAST_LOG_RATIO).exp());
            let last = logs[highest];
            logs[highest..].fill(last);
        }
        top
    }

    /// Adds to the `expectation`, and returns each step's chance of each state. A state's penalty is taken off the
    /// log-likelihood of each step in it.
    pub fn expect(
        &self,
        predictors: &[Predictor],
        penalties: &[f64],
        chain: &Chain,
        expectation: &mut Expectation,
    ) -> Vec<f64> {
        vectorised!(self.recursions(predictors, penalties, chain, expectation))
    }

    #[inline(always)]
    fn recursions(
        &self,
        predictors: &[Predictor],
        penalties: &[f64],
        chain: &Chain,
        expectation: &mut Expectation,
    ) -> Vec<f64> {
        let (states, steps) = (predictors.len(), self.orders.len());
        let mut densities = vec![[0.0; ORDERS]; steps * states];
        let mut forward = vec![[0.0; AGES]; steps * states];
        let mut totals = vec![0.0; steps * states];
        for step in 0..steps {
            let now = step * states..(step + 1) * states;
            expectation.log_likelihood +=
                self.densities(step, predictors, penalties, &mut densities[now.clone()]);
            for (state, index) in now.clone().enumerate() {
                let mut ages = [0.0; AGES];
                if let Some(before) = index.checked_sub(states) {
                    let others = (0..states).filter(|&other| other != state);
                    ages = aged(&forward[before], chain.moves[(state, state)]);
                    ages[0] = others
                        .map(|other| totals[now.start - states + other] * chain.moves[(other, state)])
                        .sum();
                } else {
                    ages[0] = chain.starts[state];
                }
                forward[index] = std::array::from_fn(|age| ages[age] * densities[index][order_within(age)]);
                totals[index] = forward[index].iter().sum();
            }
            let scale = totals[now.clone()].iter().sum::<f64>().recip();
            expectation.log_likelihood -= scale.ln();
            for index in now {
                forward[index].iter_mut().for_each(|chance| *chance = *chance * scale + LEAST_CHANCE);
                densities[index].iter_mut().for_each(|density| *density *= scale);
                totals[index] *= scale;
            }
        }

        let mut chances = vec![0.0; steps * states];
        let mut backward = vec![[1.0; AGES]; states];
        let mut weights = vec![[0.0; ORDERS]; states];
        let mut entering = vec![0.0; states];
        for step in (0..steps).rev() {
            for (state, index) in (step * states..(step + 1) * states).enumerate() {
                weights[state] = by_order(&forward[index], &backward[state]);
                chances[index] = weights[state].iter().sum();
                backward[state] =
                    std::array::from_fn(|age| backward[state][age] * densities[index][order_within(age)]);
                entering[state] = backward[state][0];
            }
            self.add_windows(step, &weights, &mut expectation.sums);
            for state in 0..states {
                let index = step * states + state;
                let Some(before) = index.checked_sub(states) else {
                    expectation.counts.starts[state] += chances[index];
                    continue;
                };
                expectation.counts.moves[(state, state)] += chances[index] - weights[state][0];
                let mut leaving = 0.0;
                for other in (0..states).filter(|&other| other != state) {
                    let onward = chain.moves[(state, other)] * entering[other];
                    expectation.counts.moves[(state, other)] += totals[before] * onward;
                    leaving += onward;
                }
                let (older, staying) = (backward[state], chain.moves[(state, state)]);
                backward[state] =
                    std::array::from_fn(|age| staying * older[(age + 1).min(AGES - 1)] + leaving);
            }
        }
        chances
    }

    #[inline(always)]
    fn add_windows(&self, step: usize, weights: &[[f64; ORDERS]], sums: &mut [WindowSums]) {
        let Some(highest) = self.orders[step].map(usize::from) else { return };
        let frame = self.frames.start + step;
        let mut products = [Window::default(); ORDERS];
        for positions in &self.particle.coordinates {
            let window = window(positions, frame, highest);
            products.iter_mut().zip(window).for_each(|(row, entry)| add_multiple(row, entry, &window));
        }
        for (sums, weights) in sums.iter_mut().zip(weights) {
            for order in 0..=highest {
                let weight = if order < highest { weights[order] } else { weights[order..].iter().sum() };
                if weight > NEGLIGIBLE {
                    let rows = sums.products[order][..=order].iter_mut().zip(&products);
                    rows.for_each(|(row, products)| add_multiple(row, weight, products));
                    sums.counts[order] += weight * self.particle.coordinates.len() as f64;
                    sums.steps += weight;
                    sums.error_squares += weight * self.error_square(frame);
                }
            }
        }
    }
}

/// On copies, which the compiler knows not to overlap, and so adds as vectors.
#[inline(always)]
fn add_multiple(sum: &mut Window, factor: f64, other: &Window) {
    *sum = Octet(*sum).zip(Octet(*other), |sum, other| sum + factor * other).0;
}

/// One step later, for those that stay.
#[inline(always)]
fn aged(ages: &PerAge, staying: f64) -> PerAge {
    let mut later: PerAge = std::array::from_fn(|age| staying * ages[age.saturating_sub(1)]);
    later[AGES - 1] += staying * ages[AGES - 1];
    later
}

#[inline(always)]
fn by_order(forward: &PerAge, backward: &PerAge) -> [f64; ORDERS] {
    let ages = |order: usize| REACHES[order]..*REACHES.get(order + 1).unwrap_or(&AGES);
    std::array::from_fn(|order| ages(order).map(|age| forward[age] * backward[age]).sum())
}
