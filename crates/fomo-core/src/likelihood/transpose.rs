//! Multiplies by L⁻ᵀ, which takes a whitened column L⁻¹·y on to C⁻¹·y.
//!
//! It is the recursion of `whiten.rs` transposed, and so runs from the end of a segment to its start:
//!
//! ```text
//! v = inverseᵀ·(w + gainsᵀ·X),     X = λ⁸∘X − powersᵀ·v
//! ```

use std::array::from_fn;

use super::factor::Factor;
use crate::simd::{Octet, TILE, flush_tiny, vectorised};

impl Factor {
    /// In place, for one whole segment.
    pub fn solve_transposed(&self, segment: &mut [f64]) {
        if self.tiles.is_empty() {
            return;
        }
        let mut state = vec![Octet::ZERO; self.tile_decays.len()];
        let mut tile = self.tiles.partition_point(|tile| tile.until < segment.len());
        vectorised!(for (index, rows) in segment.chunks_mut(TILE).enumerate().rev() {
            tile -= usize::from(tile > 0 && index * TILE < self.tiles[tile - 1].until);
            let (inverse, gains) = (&self.tiles[tile].inverse, self.gains(&self.tiles[tile]));
            let mut sums = Octet(from_fn(|k| rows.get(k).copied().unwrap_or(0.0)));
            for (k, sum) in sums.0.iter_mut().enumerate() {
                let products = gains.iter().zip(&state).map(|(gains, &state)| gains[k] * state);
                *sum += products.fold(Octet::ZERO, |a, b| a.zip(b, |a, b| a + b)).sum();
            }
            let solved = Octet(from_fn(|k| (inverse[k] * sums).sum()));
            rows.iter_mut().zip(solved.0).for_each(|(row, value)| *row = value);
            for ((state, &decays), powers) in
                state.iter_mut().zip(&self.tile_decays).zip(self.powers.chunks(TILE))
            {
                *state = *state * decays;
                state.0.iter_mut().zip(powers).for_each(|(mode, &powers)| *mode -= (powers * solved).sum());
                if index % 32 == 0 {
                    flush_tiny(&mut state.0);
                }
            }
        });
    }
}
