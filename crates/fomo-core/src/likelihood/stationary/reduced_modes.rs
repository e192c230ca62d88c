//! A few modes that replace all of them within a block.
//!
//! A million steps take 24 modes, but over the 248 of a block the slow ones are nearly alike. There each λ[j]^k is
//! a sum Σ P[i, j]·μ[i]^k over half as many decays μ. While the gains g are constant, the kernel can therefore run on
//! Y = P·X with the gains h = P·g, and bring the modes themselves up to date once, after the n steps of its run:
//!
//! ```text
//! X = λⁿ∘X + g∘Pᵀ·((Y − μⁿ∘Y at the start) / h)
//! ```

use nalgebra::{DMatrix, DVector};

use super::decays::{Decays, QUAD, over_steps, power};
use crate::simd::{BLOCK, Octet, TILE};

/// There are never more reduced modes than fill this many octets.
pub const MOST_OCTETS: usize = 2;
/// On fewer rows, changing to the reduced modes and back takes more than they save.
pub const SHORTEST_RUN: usize = 32;
/// Dividing by an h whose terms cancel to less than this share would lose too many digits.
const LEAST_UNCANCELLED: f64 = 1e-4;
/// The lags at which P is fitted grow by this factor, since the powers are ever smoother.
const LAG_GROWTH: f64 = 1.12;
/// A mode counts with this power of the steps that it lasts. It was tuned for the least error from H = 0.05 to 0.95.
const LIFETIME_POWER: f64 = 0.75;

pub struct ReducedModes {
    pub decays: Decays,
    /// For each eight reduced modes, the columns of P.
    pub from_modes: Vec<Vec<Octet>>,
    /// For each eight modes, the columns of Pᵀ.
    pub to_modes: Vec<Vec<Octet>>,
    /// For a run of 0, 1, … tiles, λⁿ and μⁿ.
    pub over_run: Vec<[Vec<Octet>; 2]>,
}

impl ReducedModes {
    /// The fewest that change a row of L by less than `tolerance`, in the Euclidean norm. `gains` is g as a share of
    /// L's diagonal, after `steps` steps. None unless they are fewer than the modes.
    pub fn new(decays: &[f64], gains: &[f64], steps: usize, tolerance: f64) -> Option<Self> {
        // A C that is not positive definite has no gains.
        if !gains.iter().all(|gain| gain.is_finite()) {
            return None;
        }
        let modes = decays.len();
        let powers = sampled_powers(decays);
        // The covariance of X for white innovations.
        let lifetime = |j: usize, k: usize| 1.0 / (1.0 - decays[j] * decays[k] + 1.0 / steps as f64);
        let covariance = DMatrix::from_fn(modes, modes, |j, k| gains[j] * lifetime(j, k) * gains[k]);
        let emphasis =
            DVector::from_fn(modes, |j, _| (gains[j].abs() * lifetime(j, j).powf(LIFETIME_POWER)).sqrt());
        let directions = principal_directions(&(&powers * DMatrix::from_diagonal(&emphasis)))?;
        let attempt = |count: usize| {
            // The recursion of the modes, confined to these directions, has real decays of its own.
            let leading = directions.columns(0, count);
            let confined =
                leading.tr_mul(&(DMatrix::from_diagonal(&DVector::from_row_slice(decays)) * leading));
            let reduced: Vec<f64> =
                confined.symmetric_eigenvalues().iter().map(|decay| decay.max(0.0)).collect();
            let reduced_powers = sampled_powers(&reduced);
            let (q, r) = reduced_powers.clone().qr().unpack();
            let projection = r.solve_upper_triangular(&q.tr_mul(&powers))?;
            let residuals = &powers - reduced_powers * &projection;
            // The error in the past counts twice: as it is written into the modes, and as it is read.
            let from_past = 2.0 * (&residuals * &covariance).dot(&residuals) / BLOCK as f64;
            let from_block = (&residuals * DVector::from_row_slice(gains)).norm_squared();
            ((from_past + from_block).sqrt() < tolerance)
                .then(|| Self::with_projection(decays, &reduced, &projection))
        };
        (QUAD..modes.min(MOST_OCTETS * TILE + 1)).step_by(QUAD).find_map(attempt)
    }

    fn with_projection(decays: &[f64], reduced: &[f64], projection: &DMatrix<f64>) -> Self {
        let over_run = |tiles: usize| [decays, reduced].map(|decays| over_steps(decays, tiles * TILE));
        Self {
            decays: Decays::new(reduced),
            from_modes: in_octets(projection),
            to_modes: in_octets(&projection.transpose()),
            over_run: (0..=BLOCK / TILE).map(over_run).collect(),
        }
    }

    /// h for the gains g. None if it cannot be divided by.
    pub fn gains(&self, constant: &[Octet]) -> Option<[Octet; MOST_OCTETS]> {
        let mut gains = [Octet::ZERO; MOST_OCTETS];
        let mut sizes = [Octet::ZERO; MOST_OCTETS];
        for ((columns, gains), sizes) in self.from_modes.iter().zip(&mut gains).zip(&mut sizes) {
            for (j, &column) in columns.iter().enumerate() {
                let gain = constant[j / TILE].0[j % TILE];
                *gains = gains.zip(column, |sum, share| sum + share * gain);
                *sizes = sizes.zip(column, |sum, share| sum + (share * gain).abs());
            }
        }
        let keeps_precision =
            |i: usize| gains[i / TILE].0[i % TILE].abs() > LEAST_UNCANCELLED * sizes[i / TILE].0[i % TILE];
        (0..self.decays.powers.len()).all(keeps_precision).then_some(gains)
    }
}

/// A column for each decay, with its powers at some lags of a block. Sums of squares are those over all lags.
fn sampled_powers(decays: &[f64]) -> DMatrix<f64> {
    let earlier = |&lag: &usize| (lag > 0).then(|| (lag as f64 / LAG_GROWTH) as usize);
    let lags: Vec<usize> = std::iter::successors(Some(BLOCK - 1), earlier).collect();
    let width = |row: usize| lags.get(row + 1).map_or(1, |earlier| lags[row] - earlier) as f64;
    DMatrix::from_fn(lags.len(), decays.len(), |row, j| width(row).sqrt() * power(decays[j], lags[row]))
}

/// The right singular vectors, the most important first.
fn principal_directions(matrix: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    /// Only ends a decomposition that does not converge. All the modes are then used.
    const MOST_ITERATIONS: usize = 1000;
    let eigen = matrix.tr_mul(matrix).try_symmetric_eigen(f64::EPSILON, MOST_ITERATIONS)?;
    let mut order: Vec<usize> = (0..matrix.ncols()).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    Some(eigen.eigenvectors.select_columns(&order))
}

/// For each eight rows, the columns. Zeros fill the last rows, and the last four columns.
fn in_octets(matrix: &DMatrix<f64>) -> Vec<Vec<Octet>> {
    let column = |top: usize, j: usize| {
        Octet(std::array::from_fn(|i| matrix.get((top + i, j)).copied().unwrap_or(0.0)))
    };
    let columns = |top: usize| (0..matrix.ncols().next_multiple_of(QUAD)).map(|j| column(top, j)).collect();
    (0..matrix.nrows()).step_by(TILE).map(columns).collect()
}
