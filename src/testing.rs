//! Helpers for the unit tests.

use fomo_core::error::Result;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use crate::spec::{Document, Search, Spec};
use crate::store::measured;

pub fn rng(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

pub fn spec(text: &str) -> Result<Spec> {
    Spec::new(Document::parse("study.toml".as_ref(), text)?, Search::default(), &measured::load)
}
