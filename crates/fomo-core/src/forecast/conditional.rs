//! The law of one or two noises given their past, moved on one step at a time. O(m²) a step.
//!
//! The modes (w, λ) of both stand side by side. A step shows u₁·ξ + u₂·ζ, and u[j] is the loading of mode j's noise.
//! With D as in [`super::NoiseMemory::Modes`], the step has the mean uᵀ·X and the variance R:
//!
//! ```text
//! R = u₁²·γ₁(0) + u₂²·γ₂(0) − uᵀ·D·u,   k = (u∘w − λ∘(D·u)) / √R,   X ← λ∘X + k·z,   D ← λλᵀ∘D + k·kᵀ
//! ```
//!
//! z is the step's standardised innovation. X is left to the caller, since many series can share one D.

use std::ops::Range;

use nalgebra::DMatrix;

use crate::model::noise::Modes;
use crate::simd::{Octet, TILE, flush_tiny};

/// A variance below this share of its scale is rounding, and the quantity is known.
pub const KNOWN: f64 = 1e-12;

pub struct ConditionalNoise {
    /// Where the modes of each noise stand among all.
    pub ranges: [Range<usize>; 2],
    variances: [f64; 2],
    weights: Vec<f64>,
    own_decays: Vec<f64>,
    /// For each eight columns of D, its rows.
    explained: Vec<Vec<Octet>>,
    /// The sums of D's rows over each noise's modes.
    sums: [Vec<Octet>; 2],
    /// λ and k of the last step, with zeros to fill the last octet.
    pub decays: Vec<f64>,
    pub gains: Vec<f64>,
}

impl ConditionalNoise {
    /// `explained` is D, and is zero where it has no entry.
    pub fn new(first: &Modes, second: Option<&Modes>, explained: &DMatrix<f64>) -> Self {
        let joined = |values: fn(&Modes) -> &[f64]| [values(first), second.map_or(&[], values)].concat();
        let own_decays = joined(|modes| &modes.decays);
        let count = own_decays.len();
        let ranges = [0..first.decays.len(), first.decays.len()..count];
        let part = |row: usize, left: usize| {
            Octet(std::array::from_fn(|j| explained.get((row, left + j)).copied().unwrap_or(0.0)))
        };
        let explained: Vec<Vec<Octet>> =
            (0..count).step_by(TILE).map(|left| (0..count).map(|row| part(row, left)).collect()).collect();
        let sum = |rows: &[Octet]| rows.iter().fold(Octet::ZERO, |sum, &row| sum + row);
        Self {
            sums: ranges.clone().map(|own| explained.iter().map(|rows| sum(&rows[own.clone()])).collect()),
            ranges,
            variances: [first.variance, second.map_or(0.0, |modes| modes.variance)],
            weights: joined(|modes| &modes.weights),
            own_decays,
            explained,
            decays: vec![0.0; count.next_multiple_of(TILE)],
            gains: vec![0.0; count.next_multiple_of(TILE)],
        }
    }

    /// Conditions on the next step, and returns √R. A noise without a loading does not move on.
    #[inline(always)]
    pub fn observe(&mut self, loadings: [Option<f64>; 2]) -> f64 {
        let [first, second] = loadings.map(|loading| loading.unwrap_or(0.0));
        let whole = first * first * self.variances[0] + second * second * self.variances[1];
        let mut variance = whole;
        for (range, loading) in self.ranges.iter().zip(loadings) {
            for j in range.clone() {
                let projected =
                    first * self.sums[0][j / TILE].0[j % TILE] + second * self.sums[1][j / TILE].0[j % TILE];
                self.decays[j] = if loading.is_some() { self.own_decays[j] } else { 1.0 };
                self.gains[j] = loading.unwrap_or(0.0) * self.weights[j] - self.decays[j] * projected;
                variance -= loading.unwrap_or(0.0) * projected;
            }
        }
        let deviation = variance.max(KNOWN * whole).sqrt();
        self.gains.iter_mut().for_each(|gain| *gain /= deviation);
        flush_tiny(&mut self.gains);
        let octets = self.decays.as_chunks().0.iter().zip(self.gains.as_chunks().0);
        for (index, (rows, (&decays, &gains))) in self.explained.iter_mut().zip(octets).enumerate() {
            for (range, sums) in self.ranges.iter().zip(&mut self.sums) {
                let mut sum = Octet::ZERO;
                let factors = self.decays[range.clone()].iter().zip(&self.gains[range.clone()]);
                for (row, (decay, gain)) in rows[range.clone()].iter_mut().zip(factors) {
                    *row =
                        (*row * Octet(decays)).zip(Octet(gains), |kept, other| decay * kept + gain * other);
                    sum = sum + *row;
                }
                sums[index] = sum;
            }
        }
        deviation
    }

    /// D.
    pub fn explained(&self) -> DMatrix<f64> {
        let count = self.own_decays.len();
        DMatrix::from_fn(count, count, |i, j| self.explained[j / TILE][i].0[j % TILE])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::likelihood::dense;
    use crate::model::noise::{MA1, Noise, Resolution};
    use crate::testing::{assert_close, normals};

    #[test]
    fn two_noises_have_the_innovations_of_the_dense_twin() {
        let (n, steps) = (601, normals(3, 601));
        let scales: Vec<f64> = normals(5, n).iter().map(|x| 0.5 + x * x).collect();
        for (hurst, ma1, other) in
            [(0.7, 0.0, 0.5), (0.2, 0.0, 0.9), (0.5, 0.0, 0.3), (0.5, 0.0, 0.5), (0.8, 0.4, 0.3)]
        {
            let noises = [Noise::fractional(hurst).with(MA1, ma1), Noise::fractional(other)];
            let [first, second] = noises.each_ref().map(|noise| noise.modes(1.0, n, Resolution::FINE));
            let mut law = ConditionalNoise::new(&first, Some(&second), &DMatrix::zeros(0, 0));
            let mut means = vec![0.0; law.decays.len()];
            let (mut squares, mut log_det) = (0.0, 0.0);
            for (step, &scale) in steps.iter().zip(&scales) {
                let deviation = law.observe([Some(scale), Some(0.6)]);
                let [first, second] = law.ranges.clone().map(|own| means[own].iter().sum::<f64>());
                let z = (step - scale * first - 0.6 * second) / deviation;
                (0..means.len()).for_each(|j| means[j] = law.decays[j] * means[j] + law.gains[j] * z);
                (squares, log_det) = (squares + z * z, log_det + 2.0 * deviation.ln());
            }
            let [first, second] = noises.map(|noise| dense::correlation(&noise, 1.0, n));
            let covariance = first.map_with_location(|i, j, c| scales[i] * c * scales[j]) + second * 0.36;
            let (gram, expected) = dense::gram(covariance, &DMatrix::from_column_slice(n, 1, &steps));
            assert_close(squares, gram[0], 1e-7 * gram[0], "the squares");
            assert_close(log_det, expected, 1e-7 * n as f64, "the determinant");
        }
    }
}
