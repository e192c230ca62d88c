//! The parameters of all states together.

use nalgebra::{DMatrix, DVector, Matrix2, Vector2};

use crate::likelihood::tracks::predictor::Motion;
use crate::likelihood::tracks::switching::Chain;

/// The indices of a state's coordinates.
pub const ALPHA: usize = 0;
pub const SIZE: usize = 1;
/// In α's coordinate. They keep α between 0.02 and 1.98.
const ALPHA_BOUNDS: [f64; 2] = [0.02, 9.2];
/// A state's variance stays above this share of the noise's, from where the search can still come back.
const LEAST_BESIDE_NOISE: f64 = 0.01;
const LEAST_VARIANCE: f64 = 1e-10;

/// The initial probability of leaving a state in one step.
const FIRST_LEAVING: f64 = 0.05;

/// What was given, and is not fitted.
#[derive(Debug, Clone, Copy)]
pub struct Known {
    pub alpha: Option<f64>,
    pub noise_variance: Option<f64>,
    pub exposure: Option<f64>,
}

#[derive(Debug, Clone, Copy)]
pub struct StateLaw {
    pub mean: Vector2<f64>,
    /// The standard deviation among the particles.
    pub spread: Vector2<f64>,
    /// Which of those are fitted.
    pub fits_mean: [bool; 2],
    pub fits_spread: [bool; 2],
    pub is_immobile: bool,
}

/// How one cohort differs from the mean of one state.
#[derive(Debug, Clone, Copy)]
pub struct RandomEffect {
    /// From the state's mean.
    pub offset: Vector2<f64>,
    pub covariance: Matrix2<f64>,
    /// The variance of its localisation error, over that of all.
    pub noise_factor: f64,
    /// What a step in it loses in log-likelihood, on average, since the offset is not known exactly.
    pub step_penalty: f64,
}

#[derive(Debug, Clone)]
pub struct Population {
    pub states: Vec<StateLaw>,
    pub noise_variance: f64,
    pub exposure: f64,
    pub chain: Chain,
    pub known: Known,
    /// By cohort, then by state. Empty at the start.
    pub(super) effects: Vec<Vec<RandomEffect>>,
}

pub fn alpha_at(coordinate: f64) -> f64 {
    2.0 - 2.0 * (-coordinate.max(0.0) / 2.0).exp()
}

pub fn alpha_coordinate(alpha: f64) -> f64 {
    -2.0 * (1.0 - alpha / 2.0).ln()
}

impl StateLaw {
    pub const IMMOBILE: Self = Self {
        // Any α will do.
        mean: Vector2::new(1.0, 0.0),
        spread: Vector2::new(0.0, 0.0),
        fits_mean: [false; 2],
        fits_spread: [false; 2],
        is_immobile: true,
    };

    /// With no spread so far.
    pub fn at(mut mean: Vector2<f64>, known: Known) -> Self {
        mean[ALPHA] = known.alpha.map_or(mean[ALPHA], alpha_coordinate);
        Self { mean, fits_mean: [known.alpha.is_none(), true], is_immobile: false, ..Self::IMMOBILE }
    }
}

impl Population {
    /// With states of equal shares.
    pub fn new(states: Vec<StateLaw>, noise_variance: f64, known: Known) -> Self {
        let count = states.len();
        let moves = DMatrix::from_fn(count, count, |from, to| {
            FIRST_LEAVING / count as f64 + f64::from(from == to) * (1.0 - FIRST_LEAVING)
        });
        Self {
            states,
            noise_variance: known.noise_variance.unwrap_or(noise_variance),
            exposure: known.exposure.unwrap_or(0.5),
            chain: Chain { starts: vec![1.0 / count as f64; count], moves },
            known,
            effects: Vec::new(),
        }
    }

    pub(super) fn effect(&self, cohort: usize, state: usize) -> RandomEffect {
        let first = RandomEffect {
            offset: Vector2::zeros(),
            covariance: Matrix2::zeros(),
            noise_factor: 1.0,
            step_penalty: 0.0,
        };
        let (law, mut own) = (self.states[state], self.effects.get(cohort).map_or(first, |own| own[state]));
        for coordinate in [ALPHA, SIZE] {
            let ([low, high], mean) = (self.bounds(coordinate), law.mean[coordinate]);
            let allowed = (mean + own.offset[coordinate]).clamp(low, high) - mean;
            // A spread may have been taken away since.
            own.offset[coordinate] = allowed;
            if law.spread[coordinate] == 0.0 {
                own.offset[coordinate] = 0.0;
                own.covariance.fill_row(coordinate, 0.0);
                own.covariance.fill_column(coordinate, 0.0);
            }
        }
        own
    }

    /// The motion at a cohort's coordinates, offset `by` this much.
    pub(super) fn motion(&self, state: usize, own: RandomEffect, by: Vector2<f64>) -> Motion {
        let law = self.states[state];
        let point = law.mean + own.offset + by;
        Motion {
            alpha: alpha_at(point[ALPHA].clamp(ALPHA_BOUNDS[0] / 2.0, ALPHA_BOUNDS[1])),
            step_variance: if law.is_immobile { 0.0 } else { point[SIZE].exp() },
            noise_variance: (self.noise_variance * own.noise_factor).max(LEAST_VARIANCE),
            exposure: self.exposure,
        }
    }

    /// The index in [`Self::vector`] of the noise's variance. The exposure follows it, and then the chain.
    pub(super) fn noise_index(&self) -> usize {
        2 * self.states.len()
    }

    /// All but the spreads: each state's mean, the noise, the exposure, and the chain's log-probabilities.
    pub(super) fn vector(&self) -> DVector<f64> {
        let means = self.states.iter().flat_map(|law| [law.mean[ALPHA], law.mean[SIZE]]);
        let probabilities =
            self.chain.starts.iter().chain(&self.chain.moves).map(|probability| probability.ln());
        DVector::from_vec(means.chain([self.noise_variance, self.exposure]).chain(probabilities).collect())
    }

    /// Whether each entry of the vector before the chain is fitted.
    pub(super) fn fitted(&self) -> Vec<bool> {
        let shared = [self.known.noise_variance.is_none(), self.known.exposure.is_none()];
        self.states.iter().flat_map(|law| law.fits_mean).chain(shared).collect()
    }

    /// The bounds of an entry of the vector.
    pub(super) fn bounds(&self, index: usize) -> [f64; 2] {
        match index.checked_sub(self.noise_index()) {
            None if index % 2 == ALPHA => ALPHA_BOUNDS,
            None => {
                [(LEAST_BESIDE_NOISE * self.noise_variance).max(LEAST_VARIANCE).ln(), f64::MAX.ln() / 4.0]
            }
            Some(0) => [0.0, f64::MAX],
            Some(_) => [0.0, 1.0],
        }
    }

    /// The population with this vector, whatever the bounds.
    pub(super) fn at(&self, vector: &DVector<f64>) -> Self {
        let mut moved = self.clone();
        let (count, noise) = (self.states.len(), self.noise_index());
        for (state, law) in moved.states.iter_mut().enumerate() {
            law.mean = Vector2::new(vector[2 * state + ALPHA], vector[2 * state + SIZE]);
        }
        (moved.noise_variance, moved.exposure) = (vector[noise], vector[noise + 1]);
        let (starts, moves) = vector.as_slice()[noise + 2..].split_at(count);
        let probabilities =
            |logs: &[f64]| logs.iter().map(|log| log.clamp(-30.0, 30.0).exp()).collect::<Vec<_>>();
        moved.chain = normalised(Chain {
            starts: probabilities(starts),
            moves: DMatrix::from_vec(count, count, probabilities(moves)),
        });
        moved
    }

    /// The same, clamped to the bounds.
    pub(super) fn near(&self, mut vector: DVector<f64>) -> Self {
        for (index, _) in self.fitted().into_iter().enumerate().filter(|(_, is_fitted)| *is_fitted) {
            let [low, high] = self.bounds(index);
            vector[index] = vector[index].clamp(low, high);
        }
        self.at(&vector)
    }

    /// The number of parameters, for BIC.
    pub fn parameters(&self) -> usize {
        self.fitted().into_iter().filter(|&is_fitted| is_fitted).count() + self.states.len().pow(2) - 1
    }
}

/// From counts to probabilities.
pub(super) fn normalised(Chain { starts, mut moves }: Chain) -> Chain {
    moves.row_iter_mut().for_each(|mut row| row /= row.sum());
    let total: f64 = starts.iter().sum();
    Chain { starts: starts.iter().map(|count| count / total).collect(), moves }
}
