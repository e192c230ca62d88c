//! Infers the drift f, the diffusion g and the Hurst exponent H of
//!
//! ```text
//! x' = x + f(x)·Δt + g(x)·Δξ,     ξ fractional Gaussian noise
//! ```
//!
//! from one trajectory, by maximum likelihood in O(N) time: fractional Onsager–Machlup optimisation.
//!
//! ```
//! use fomo::{Estimator, Model};
//!
//! let model = Model::new("0.5*x - 0.25*x^3", "0.5 + 0.2*x^2", 0.65, 0.01)?;
//! let x: ndarray::Array1<f64> = model.simulate(100_000, 2023)?;
//!
//! let fit = Estimator::polynomial(3, 2).fit(&x, 0.01)?;
//! assert!((fit.hurst() - 0.65).abs() < 4.0 * fit.hurst_std_error().unwrap());
//! assert!((fit.diffusion_coefficients()[0] - 0.5).abs() < 4.0 * fit.diffusion_std_errors()[0]);
//!
//! let markov = Estimator::polynomial(3, 2).with_hurst(0.5).fit(&x, 0.01)?;
//! assert!(markov.diffusion(0.0) < 0.3); // ignoring the memory halves g
//! # Ok::<(), fomo::Error>(())
//! ```
//!
//! Studies, other bases and noises, and measured files are the work of the `runner` command.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

/// Runs the README's example as a test.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

mod api;
mod cli;
mod cluster;
mod format;
mod record;
mod report;
mod store;
mod study;
mod tables;
#[cfg(test)]
mod testing;

pub use api::{Error, Estimator, Fit, Model, System};
/// The body of the `runner` binary. It is not part of the library's API.
#[doc(hidden)]
pub use cli::main as run_command_line;
use fomo_spec::{data, spec};
