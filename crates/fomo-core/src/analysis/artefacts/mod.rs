//! Marks that an instrument or an earlier treatment leaves on a series, and that a fit would take for dynamics.
//!
//! Whether a series is too smooth depends on what the model explains, so `fit/cautions.rs` judges that.

pub mod cycle;
pub mod flat;
pub mod levels;
mod measured;
#[cfg(test)]
mod tests;
pub mod wraps;

pub use measured::Measured;

/// Runs every check, and words what it finds. Values are named by their index, from 0.
pub fn find(measured: Measured<'_>, dt: f64) -> Vec<String> {
    let place = |first: usize, last: usize| format!("values {first} to {last}");
    [
        flat::find(measured).map(|found| found.message(place)),
        wraps::find(measured).map(|found| found.message()),
        levels::rounding(measured).map(|found| found.message()),
        levels::decades(measured).map(|found| found.message()),
        cycle::find(measured, &[]).map(|found| found.message(dt)),
    ]
    .into_iter()
    .flatten()
    .collect()
}
