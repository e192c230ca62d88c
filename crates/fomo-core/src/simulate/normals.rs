//! Standard normal numbers in bulk: those of `rand_distr`'s ziggurat, bit for bit, in less than half the time.
//!
//! One random word picks a layer and a place across it, and 99 in 100 lie within the layer above and are taken as they
//! are. That step is repeated here, where the generator stays in registers. `rand_distr` finishes the others.
//! With plain calls a member of the double-well study takes a tenth longer.

use std::array::from_fn;
use std::convert::Infallible;
use std::sync::LazyLock;

use rand::{Rng, RngExt, TryRng};
use rand_distr::StandardNormal;

/// A call uses up a whole number of these many words. That is part of what a seed's path is.
const WORDS_AT_A_TIME: usize = 64;
const LAYERS: usize = 256;

/// The half-width of each layer, from the bottom up, and then 0.
type Widths = [f64; LAYERS + 1];

/// `rand_distr` keeps its table to itself, but shows a layer's width in the number that lies a quarter across.
static WIDTHS: LazyLock<Widths> = LazyLock::new(|| {
    const A_QUARTER_ACROSS: u64 = 0xA << 60;
    // The top layer asks for a height as well, and the greatest word is the lowest.
    let quarter = |layer: usize| finish(A_QUARTER_ACROSS | layer as u64, || u64::MAX);
    from_fn(|layer| if layer < LAYERS { 4.0 * quarter(layer) } else { 0.0 })
});

/// One alone, which uses up no more words than it needs.
pub(crate) fn normal(rng: &mut impl Rng) -> f64 {
    rng.sample(StandardNormal)
}

pub fn fill_with_normals(values: &mut [f64], rng: &mut impl Rng) {
    let widths = &*WIDTHS;
    let mut words = values.len();
    let mut rest = values;
    while let Some((index, word)) = fill_while_inside(rest, rng, widths) {
        rest[index] = finish(word, || {
            words += 1;
            rng.next_u64()
        });
        rest = &mut rest[index + 1..];
    }
    for _ in words..words.next_multiple_of(WORDS_AT_A_TIME) {
        rng.next_u64();
    }
}

/// Stops at the first word that lies outside the layer above its own, and returns it with its index.
#[inline(never)]
fn fill_while_inside(values: &mut [f64], rng: &mut impl Rng, widths: &Widths) -> Option<(usize, u64)> {
    for (index, value) in values.iter_mut().enumerate() {
        let word = rng.next_u64();
        let layer = word as usize % LAYERS;
        let across = f64::from_bits(2.0_f64.to_bits() | word >> 12) - 3.0;
        *value = across * widths[layer];
        if value.abs() >= widths[layer + 1] {
            return Some((index, word));
        }
    }
    None
}

/// The number that `rand_distr` makes of this word and of as many `more` as it needs.
fn finish(word: u64, more: impl FnMut() -> u64) -> f64 {
    Words { first: Some(word), more }.sample(StandardNormal)
}

struct Words<F> {
    first: Option<u64>,
    more: F,
}

impl<F: FnMut() -> u64> TryRng for Words<F> {
    type Error = Infallible;

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.first.take().unwrap_or_else(&mut self.more))
    }

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        unreachable!("the ziggurat takes whole words")
    }

    fn try_fill_bytes(&mut self, _: &mut [u8]) -> Result<(), Infallible> {
        unreachable!("the ziggurat takes whole words")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::rng;

    #[test]
    fn the_numbers_are_those_of_rand_distr_and_whole_batches_of_words_are_used() {
        let (mut ours, mut plain) = (rng(1), rng(1));
        for len in [0, 1, 63, 64, 65, 1024, 300_000, 5] {
            let mut values = vec![0.0; len];
            fill_with_normals(&mut values, &mut ours);
            let mut used = 0_usize;
            let more = || {
                used += 1;
                plain.next_u64()
            };
            let mut counted = Words { first: None, more };
            assert!(values.iter().all(|&value| value == counted.sample::<f64, _>(StandardNormal)), "{len}");
            (used..used.next_multiple_of(WORDS_AT_A_TIME)).for_each(|_| _ = plain.next_u64());
        }
    }
}
