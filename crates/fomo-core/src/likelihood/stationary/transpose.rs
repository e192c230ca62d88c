//! Multiplies by L⁻ᵀ, which takes a whitened column L⁻¹·y on to C⁻¹·y.
//!
//! It is the recursion of `whiten.rs` transposed, and so runs from the end of a segment to its start:
//!
//! ```text
//! v = inverseᵀ·w + gainsᵀ·X,     X = λ⁸∘X − powersᵀ·v
//! ```

use std::array::from_fn;

use super::factor::Factor;
use crate::simd::{Octet, TILE, flush_tiny, vectorised};

impl Factor {
    /// In place, for one whole segment.
    pub fn solve_transposed(&self, segment: &mut [f64]) {
        if self.is_identity() {
            return;
        }
        let mut state = vec![Octet::ZERO; self.octets()];
        let mut buffer = self.gains_buffer();
        let mut tile = self.tiles.partition_point(|tile| tile.until < segment.len());
        vectorised!({
            let mut gains = self.gains(&self.tiles[tile], &mut buffer);
            for (index, rows) in segment.chunks_mut(TILE).enumerate().rev() {
                if tile > 0 && index * TILE < self.tiles[tile - 1].until {
                    tile -= 1;
                    gains = self.gains(&self.tiles[tile], &mut buffer);
                }
                let inverse = &self.tiles[tile].inverse;
                let whitened = Octet(from_fn(|k| rows.get(k).copied().unwrap_or(0.0)));
                let mut solved = Octet::ZERO;
                for (k, sum) in solved.0.iter_mut().enumerate() {
                    let products = gains.iter().zip(&state).map(|(gains, &state)| gains[k] * state);
                    *sum = products.fold(inverse[k] * whitened, |a, b| a + b).sum();
                }
                rows.iter_mut().zip(solved.0).for_each(|(row, value)| *row = value);
                for ((state, &decays), powers) in
                    state.iter_mut().zip(&self.decays.over_tile).zip(self.decays.powers.chunks(TILE))
                {
                    *state = *state * decays;
                    for (mode, &powers) in state.0.iter_mut().zip(powers) {
                        *mode -= (powers * solved).sum();
                    }
                    if index % 32 == 0 {
                        flush_tiny(&mut state.0);
                    }
                }
            }
        });
    }
}
