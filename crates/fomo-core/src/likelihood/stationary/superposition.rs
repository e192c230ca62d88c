//! Innovations for K = S·C·S + σ²·C₂, where S = diag(s) scales the first noise only. O(m²) per step.
//!
//! The modes of both noises stand side by side, and u[j] is s[n] for the first's and σ for the
//! second's. Each segment starts from X = 0 and P = 0. Then for each row y:
//!
//! ```text
//! R = K[n,n] − uᵀ·P·u,   k = u∘w − λ∘(P·u),   e = y − uᵀ·X
//! X = λ∘X + k·e/R,       P = (λ·λᵀ)∘P + k·kᵀ/R
//! ```

use std::ops::Range;

use nalgebra::DMatrix;
use pulp::{Simd, WithSimd};

use crate::model::noise::Modes;
use crate::simd::{Column, Octet, TILE, arch, flush_tiny};

pub struct SuperposedFilter {
    /// γ(0) of the first noise, and σ²·γ₂(0).
    variances: (f64, f64),
    sigma: f64,
    /// How many of the modes are the first noise's.
    first_modes: usize,
    decays: Vec<f64>,
    groups: Vec<ModeGroup>,
    /// k, for all modes.
    gains: Vec<f64>,
}

struct ModeGroup {
    decays: Octet,
    weights: Octet,
    /// 1 for a mode of the first noise, else 0.
    is_first: Octet,
    /// The group's part of each row of P.
    explained: Vec<Octet>,
    /// The sums of those over the first noise's rows, and over the second's.
    row_sums: [Octet; 2],
    /// The group's part of X, for each column.
    state: Vec<Octet>,
}

impl SuperposedFilter {
    pub fn new(first: &Modes, second: &Modes, sigma: f64, columns: usize) -> Self {
        let decays = [&first.decays[..], &second.decays].concat();
        let weights = [&first.weights[..], &second.weights].concat();
        let group = |start: usize| {
            let part =
                |values: &[f64]| Octet(std::array::from_fn(|j| *values.get(start + j).unwrap_or(&0.0)));
            ModeGroup {
                decays: part(&decays),
                weights: part(&weights),
                is_first: part(&vec![1.0; first.decays.len()]),
                explained: vec![Octet::ZERO; decays.len()],
                row_sums: [Octet::ZERO; 2],
                state: vec![Octet::ZERO; columns],
            }
        };
        let groups: Vec<ModeGroup> = (0..decays.len()).step_by(TILE).map(group).collect();
        let variances = (first.variance, sigma * sigma * second.variance);
        Self {
            variances,
            sigma,
            first_modes: first.decays.len(),
            gains: vec![0.0; TILE * groups.len()],
            decays,
            groups,
        }
    }

    /// Replaces rows of `columns` by their innovations e, and writes each row's R. `stretches` are as in a block.
    pub fn apply(
        &mut self,
        stretches: &[(Range<usize>, usize)],
        scales: &Column,
        columns: &mut [Column],
        variances: &mut Column,
    ) {
        arch().dispatch(Sweep { filter: self, stretches, scales, columns, variances });
    }

    /// X of one column, after the last row.
    pub fn means(&self, column: usize) -> Vec<f64> {
        (0..self.decays.len()).map(|j| self.groups[j / TILE].state[column].0[j % TILE]).collect()
    }

    /// P, after the last row.
    pub fn explained(&self) -> DMatrix<f64> {
        let count = self.decays.len();
        DMatrix::from_fn(count, count, |i, j| self.groups[j / TILE].explained[i].0[j % TILE])
    }

    #[inline(always)]
    fn step<S: Simd>(&mut self, simd: S, scale: f64, n: usize, columns: &mut [Column]) -> f64 {
        let sigma = self.sigma;
        let loading = |is_first: f64| is_first * scale + (1.0 - is_first) * sigma;
        let mut explained = [0.0; TILE];
        for (group, gains) in self.groups.iter().zip(self.gains.as_chunks_mut::<TILE>().0) {
            for j in 0..TILE {
                let u = loading(group.is_first.0[j]);
                let projected = scale * group.row_sums[0].0[j] + sigma * group.row_sums[1].0[j];
                explained[j] += u * projected;
                gains[j] = u * group.weights.0[j] - group.decays.0[j] * projected;
            }
        }
        let variance = scale * scale * self.variances.0 + self.variances.1 - Octet(explained).sum();
        let precision = 1.0 / variance;
        for (c, column) in columns.iter_mut().enumerate() {
            let mut prediction = [0.0; TILE];
            for group in &self.groups {
                for (j, sum) in prediction.iter_mut().enumerate() {
                    *sum += loading(group.is_first.0[j]) * group.state[c].0[j];
                }
            }
            column[n] -= Octet(prediction).sum();
            let scaled = column[n] * precision;
            for (group, gains) in self.groups.iter_mut().zip(self.gains.as_chunks::<TILE>().0) {
                for ((state, decay), gain) in group.state[c].0.iter_mut().zip(group.decays.0).zip(gains) {
                    *state = decay * *state + gain * scaled;
                }
            }
        }
        for (group, own_gains) in self.groups.iter_mut().zip(self.gains.as_chunks::<TILE>().0) {
            let scaled_gains = own_gains.map(|gain| gain * precision);
            for (noise, rows) in
                [0..self.first_modes, self.first_modes..self.decays.len()].into_iter().enumerate()
            {
                let factors = self.decays[rows.clone()].iter().zip(&self.gains[rows.clone()]);
                group.row_sums[noise] =
                    update_rows(simd, &mut group.explained[rows], factors, &group.decays.0, &scaled_gains);
            }
        }
        variance
    }
}

/// Row i becomes λ[i]·λ∘row + k[i]·k/R. Returns the sum of the rows.
#[inline(always)]
fn update_rows<'a, S: Simd>(
    simd: S,
    rows: &mut [Octet],
    decay_and_gain: impl Iterator<Item = (&'a f64, &'a f64)>,
    decays: &[f64; TILE],
    scaled_gains: &[f64; TILE],
) -> Octet {
    let decays = S::as_simd_f64s(decays).0;
    let gains = S::as_simd_f64s(scaled_gains).0;
    let mut sum = Octet::ZERO;
    let sums = S::as_mut_simd_f64s(&mut sum.0).0;
    for (row, (&decay, &gain)) in rows.iter_mut().zip(decay_and_gain) {
        for (v, value) in S::as_mut_simd_f64s(&mut row.0).0.iter_mut().enumerate() {
            let decayed = simd.mul_f64s(simd.mul_f64s(simd.splat_f64s(decay), decays[v]), *value);
            *value = simd.mul_add_e_f64s(simd.splat_f64s(gain), gains[v], decayed);
            sums[v] = simd.add_f64s(sums[v], *value);
        }
    }
    sum
}

struct Sweep<'a> {
    filter: &'a mut SuperposedFilter,
    stretches: &'a [(Range<usize>, usize)],
    scales: &'a Column,
    columns: &'a mut [Column],
    variances: &'a mut Column,
}

impl WithSimd for Sweep<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (rows, steps_before) in self.stretches {
            for group in self.filter.groups.iter_mut().filter(|_| *steps_before == 0) {
                group.explained.fill(Octet::ZERO);
                group.state.fill(Octet::ZERO);
                group.row_sums = [Octet::ZERO; 2];
            }
            for n in rows.clone() {
                self.variances[n] = self.filter.step(simd, self.scales[n], n, self.columns);
            }
        }
        for state in self.filter.groups.iter_mut().flat_map(|group| &mut group.state) {
            flush_tiny(&mut state.0);
        }
    }
}
