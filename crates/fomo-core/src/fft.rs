//! Lengths at which the FFT is fast.

/// The smallest 2^a·3^b, with b at most 5, that reaches `len`.
pub fn fast_length(len: usize) -> usize {
    let candidates = [1, 3, 9, 27, 81, 243].map(|threes| threes * len.div_ceil(threes).next_power_of_two());
    candidates.into_iter().min().unwrap_or(len)
}
