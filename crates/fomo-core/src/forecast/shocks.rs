//! Exact draws of how the state and the noise to come differ from their means, for a block of paths.
//!
//! The noise is the likelihood's recursion, run on as in `conditional.rs`.
//! Only X belongs to a path, so a step costs each path O(m).

use nalgebra::DMatrix;
use rand::Rng;

use super::conditional::{ConditionalNoise, KNOWN};
use super::outlook::{Outlook, Scatter};
use super::{NoiseMemory, StateUncertainty};
use crate::simd::{BLOCK, Column, vectorised};
use crate::simulate::{InnovationLaw, fill_with_normals};

/// Standard normal numbers, a block at a time.
pub struct Normals<R> {
    pub rng: R,
    /// The second half of a block is minus the first, which removes most of the variance of a mean.
    is_antithetic: bool,
    /// If set, it is the next block in place of a draw. A system passes its correlated innovations this way.
    pub next: Option<Column>,
}

impl<R: Rng> Normals<R> {
    pub fn new(rng: R, is_antithetic: bool) -> Self {
        Self { rng, is_antithetic, next: None }
    }

    pub fn column(&mut self) -> Column {
        if let Some(given) = self.next.take() {
            return given;
        }
        let mut column = Column::ZERO;
        if self.is_antithetic {
            let (first, second) = column.split_at_mut(BLOCK / 2);
            fill_with_normals(first, &mut self.rng);
            second.iter_mut().zip(first).for_each(|(second, first)| *second = -*first);
        } else {
            fill_with_normals(&mut column[..], &mut self.rng);
        }
        column
    }
}

/// A path with other parameters takes the draw at the estimates, plus its share of the difference to the draw at
/// nudged ones. Both come from the same normal numbers.
pub struct Shocks<'a> {
    /// Of x and the last steps.
    pub start: Vec<Column>,
    fitted: Recursion<'a>,
    nudged: Vec<(Column, Recursion<'a>)>,
    noises: usize,
    innovations: InnovationLaw,
}

impl<'a> Shocks<'a> {
    /// `changes` has each path's change of each parameter. `step_size` is that of the data.
    pub fn new(
        outlook: &'a Outlook<'_>,
        changes: &[Column],
        step_size: f64,
        innovations: InnovationLaw,
        normals: &mut Normals<impl Rng>,
    ) -> Self {
        let of_start: Vec<Column> = outlook.start.iter().map(|_| normals.column()).collect();
        let (fitted, at_estimates) = Recursion::new(&outlook.scatter, &of_start, step_size);
        let mut start = at_estimates.clone();
        let mut nudged = Vec::new();
        for (parameter, by, scatter) in &outlook.nudged {
            let mut shares = changes[*parameter];
            shares.apply(|change| change / by);
            let (recursion, own) = Recursion::new(scatter, &of_start, step_size);
            for (variable, sum) in start.iter_mut().enumerate() {
                add_share(sum, &shares, &own[variable], &at_estimates[variable]);
            }
            nudged.push((shares, recursion));
        }
        Self { start, fitted, nudged, noises: outlook.noises, innovations }
    }

    /// Appends a column for each noise in each substep; under volatility, one for the square of the step's
    /// innovation; and then one for the error of the measurement.
    pub fn draw_step(&mut self, substeps: usize, normals: &mut Normals<impl Rng>, out: &mut Vec<Column>) {
        let InnovationLaw { tails, volatility } = self.innovations;
        let factors = tails.map(|law| {
            let mut factors = Column::ZERO;
            factors.iter_mut().for_each(|factor| *factor = law.draw_factor(&mut normals.rng));
            factors
        });
        let mut innovations = Column::ZERO;
        for noise in (0..substeps).flat_map(|_| 0..self.noises) {
            let mut normal = normals.column();
            if noise == 0 {
                if let Some(factors) = &factors {
                    normal.update(factors, |normal, factor| normal * factor);
                }
                if volatility.is_some() {
                    innovations.update(&normal, |sum, normal| sum + normal);
                }
            }
            let at_estimates = self.fitted.next(noise, &normal);
            let mut sum = at_estimates;
            for (shares, recursion) in &mut self.nudged {
                add_share(&mut sum, shares, &recursion.next(noise, &normal), &at_estimates);
            }
            out.push(sum);
        }
        if volatility.is_some() {
            // A variance above 1, which very heavy tails can have, would let the spells grow without end.
            let unit = substeps as f64 * tails.map_or(1.0, |law| law.variance().max(1.0));
            innovations.apply(|sum| sum * sum / unit);
            out.push(innovations);
        }
        out.push(normals.column());
    }
}

fn add_share(sum: &mut Column, shares: &Column, nudged: &Column, fitted: &Column) {
    vectorised!(for path in 0..BLOCK {
        sum[path] += shares[path] * (nudged[path] - fitted[path]);
    })
}

enum Recursion<'a> {
    /// `amounts` is the X of `conditional.rs`, for each mode and path.
    Modes {
        law: Box<ConditionalNoise>,
        amounts: Vec<Column>,
    },
    Values {
        predictors: &'a [Vec<f64>],
        drawn: Vec<Column>,
    },
}

impl<'a> Recursion<'a> {
    /// Also the draws of x and the last steps, on which the recursion is conditional.
    fn new(scatter: &'a Scatter<'_>, normals: &[Column], step_size: f64) -> (Self, Vec<Column>) {
        let mut start = vec![Column::ZERO; normals.len()];
        let NoiseMemory::Modes { first, second, explained, .. } = &scatter.state.memory else {
            return (Self::Values { predictors: &scatter.predictors, drawn: Vec::new() }, start);
        };
        let mut explained = explained.clone();
        let mut amounts = vec![Column::ZERO; explained.nrows()];
        if let Some(uncertainty) = &scatter.state.uncertainty {
            draw_state(uncertainty.clone(), normals, step_size, [&mut start, &mut amounts], &mut explained);
        }
        let law = Box::new(ConditionalNoise::new(first, second.as_ref(), &explained));
        (Self::Modes { law, amounts }, start)
    }

    /// Moves one noise on by a substep. The modes of the other learn from it, but do not decay.
    fn next(&mut self, noise: usize, normal: &Column) -> Column {
        match self {
            Self::Modes { law, amounts } => vectorised!({
                let deviation = law.observe([0, 1].map(|own| (own == noise).then_some(1.0)));
                let mut value = *normal;
                value.apply(|normal| deviation * normal);
                for (mode, amount) in amounts.iter_mut().enumerate() {
                    if law.ranges[noise].contains(&mode) {
                        value.update(amount, |sum, amount| sum + amount);
                    }
                    let (decay, gain) = (law.decays[mode], law.gains[mode]);
                    amount.update(normal, |amount, normal| decay * amount + gain * normal);
                }
                value
            }),
            Self::Values { predictors, drawn } => {
                let weights = &predictors[drawn.len()];
                let mut value = Column::ZERO;
                drawn.push(*normal);
                vectorised!(value.set_combination(drawn, weights));
                drawn[weights.len() - 1] = value;
                value
            }
        }
    }
}

/// One variable after another, each given those before it: a Cholesky factor that passes over what is known.
/// It adds their draws to `start`, and what they tell of the noise to X and D.
fn draw_state(
    uncertainty: StateUncertainty,
    normals: &[Column],
    step_size: f64,
    [start, amounts]: [&mut [Column]; 2],
    explained: &mut DMatrix<f64>,
) {
    let StateUncertainty { mut covariance, mut with_noise } = uncertainty;
    for (variable, normal) in normals.iter().enumerate() {
        let variance = covariance[(variable, variable)];
        if variance <= KNOWN * step_size * step_size {
            continue;
        }
        let of_state = covariance.column(variable) / variance.sqrt();
        let of_modes = with_noise.row(variable).transpose() / variance.sqrt();
        for (column, &gain) in start.iter_mut().zip(&of_state).chain(amounts.iter_mut().zip(&of_modes)) {
            column.update(normal, |sum, normal| sum + gain * normal);
        }
        covariance -= &of_state * of_state.transpose();
        with_noise -= &of_state * of_modes.transpose();
        *explained += &of_modes * of_modes.transpose();
    }
}
