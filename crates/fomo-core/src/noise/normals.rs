//! Standard normal numbers in bulk.

use std::convert::Infallible;

use rand::{Rng, RngExt, TryRng};
use rand_distr::StandardNormal;

const AHEAD: usize = 64;

pub fn fill_with_normals(values: &mut [f64], rng: &mut impl Rng) {
    let mut rng = Prefetched { rng, words: [0; AHEAD], used: AHEAD };
    values.iter_mut().for_each(|value| *value = rng.sample(StandardNormal));
}

/// The ziggurat is not inlined, so a generator's state would pass through memory for each number.
/// Drawing its words ahead in a tight loop saves a third of the time.
struct Prefetched<'a, R> {
    rng: &'a mut R,
    words: [u64; AHEAD],
    used: usize,
}

impl<R: Rng> Prefetched<'_, R> {
    #[cold]
    #[inline(never)]
    fn refill(words: &mut [u64; AHEAD], rng: &mut R) {
        words.iter_mut().for_each(|word| *word = rng.next_u64());
    }
}

impl<R: Rng> TryRng for Prefetched<'_, R> {
    type Error = Infallible;

    #[inline(always)]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        if self.used >= AHEAD {
            Self::refill(&mut self.words, self.rng);
            self.used = 0;
        }
        self.used += 1;
        Ok(self.words[self.used - 1])
    }

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.rng.try_next_u32()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.rng.try_fill_bytes(bytes)
    }
}
