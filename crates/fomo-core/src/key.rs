//! A 16-byte hash: the first half of the BLAKE3 hash of a value's postcard encoding.

use std::io::BufWriter;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Key(pub [u8; 16]);

fn hash(value: &impl Serialize) -> blake3::Hash {
    let buffer = postcard::to_io(value, BufWriter::new(blake3::Hasher::new())).ok();
    buffer.and_then(|buffer| buffer.into_inner().ok()).expect("plain data can be serialised").finalize()
}

impl Key {
    pub fn of(identity: &impl Serialize) -> Self {
        Self::from_hash(hash(identity))
    }

    pub fn of_bytes(bytes: &[u8]) -> Self {
        Self::from_hash(blake3::hash(bytes))
    }

    fn from_hash(hash: blake3::Hash) -> Self {
        Self(*hash.as_bytes().first_chunk().expect("a hash has 32 bytes"))
    }

    /// The random numbers of one member of the ensemble that this key names.
    pub fn member_rng(self, member: u64) -> Xoshiro256PlusPlus {
        Xoshiro256PlusPlus::from_seed(hash(&(self, member)).into())
    }

    pub fn hex(self) -> String {
        format!("{:032x}", u128::from_be_bytes(self.0))
    }
}
