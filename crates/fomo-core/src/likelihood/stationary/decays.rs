//! The powers of the modes' decays λ, as a tile of eight steps needs them.

use std::array::from_fn;

use crate::simd::{Octet, TILE};

/// The kernel takes modes in fours.
pub const QUAD: usize = TILE / 2;

/// For eight modes, what each step's error has added to them by the end of the tile.
pub type Gains = [Octet; TILE];

pub struct Decays {
    /// For each mode, λ⁰ … λ⁷. Zeros fill the last four.
    pub powers: Vec<Octet>,
    /// λ⁸ of all modes.
    pub over_tile: Vec<Octet>,
    /// For each eight modes and each step n of a tile, λ^(7−n).
    pub to_tile_end: Vec<[Octet; TILE]>,
}

impl Decays {
    pub fn new(decays: &[f64]) -> Self {
        let mut powers: Vec<Octet> =
            decays.iter().map(|&decay| Octet(from_fn(|k| power(decay, k)))).collect();
        let to_tile_end = powers
            .chunks(TILE)
            .map(|eight| from_fn(|n| Octet(from_fn(|j| eight.get(j).map_or(0.0, |own| own.0[TILE - 1 - n])))))
            .collect();
        powers.resize(decays.len().next_multiple_of(QUAD), Octet::ZERO);
        Self { powers, over_tile: over_steps(decays, TILE), to_tile_end }
    }

    /// The gains of a tile in each of whose steps a whitened value adds `constant` to the modes.
    #[inline(always)]
    pub fn write_gains(&self, constant: &[Octet], inverse: &[Octet; TILE], gains: &mut [Gains]) {
        for ((gains, to_tile_end), &constant) in gains.iter_mut().zip(&self.to_tile_end).zip(constant) {
            *gains = of_errors(to_tile_end, inverse);
            gains.iter_mut().for_each(|gain| *gain = *gain * constant);
        }
    }
}

/// The gains of the errors e, from those of the whitened values w = inverse·e. The modes then need not wait for w.
#[inline(always)]
pub fn of_errors(of_whitened: &[Octet; TILE], inverse: &[Octet; TILE]) -> Gains {
    let mut gains = [Octet::ZERO; TILE];
    for n in 0..TILE {
        for (&later, &share) in of_whitened[n..].iter().zip(&inverse[n].0[n..]) {
            gains[n] = gains[n].zip(later, |sum, gain| sum + gain * share);
        }
    }
    gains
}

/// λ^`steps` of all modes.
pub fn over_steps(decays: &[f64], steps: usize) -> Vec<Octet> {
    Octet::split(&decays.iter().map(|&decay| power(decay, steps)).collect::<Vec<_>>())
}

/// Zero where it would soon turn subnormal.
pub fn power(decay: f64, steps: usize) -> f64 {
    let value = decay.powi(steps as i32);
    if value < 1e-100 { 0.0 } else { value }
}
