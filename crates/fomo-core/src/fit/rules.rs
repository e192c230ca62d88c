//! The settings of an estimator that cannot work together.

use super::estimator::{Estimator, Solver};
use crate::limits;
use crate::noise::{EXTRA_HURST, EXTRA_SIGMA, HURST};

/// "`key` `problem`", and what to do about it.
#[derive(Debug)]
pub struct Conflict {
    pub key: &'static str,
    pub problem: String,
    pub help: &'static str,
}

fn refuse(holds: bool, key: &'static str, problem: &str, help: &'static str) -> Result<(), Conflict> {
    if holds { Err(Conflict { key, problem: problem.into(), help }) } else { Ok(()) }
}

impl Conflict {
    pub fn no_second_noise() -> Self {
        Self {
            key: "extra_hurst",
            problem: "has no second noise to describe".into(),
            help: "give extra_sigma a value above 0 or \"fit\", or remove extra_hurst",
        }
    }
}

impl Estimator {
    /// `longest` is the steps of the longest segment.
    pub fn check(&self, longest: usize) -> Result<(), Conflict> {
        let has_correlation = self.noise.correlation.is_some();
        let has_second = self.uses(EXTRA_SIGMA);
        let is_toeplitz = self.solver == Solver::Toeplitz;
        refuse(
            has_correlation && has_second,
            "extra_sigma",
            "cannot be fitted with both correlation and extra_sigma",
            "set extra_sigma = 0 or correlation = false here",
        )?;
        refuse(
            has_correlation && !is_toeplitz,
            "solver",
            "cannot hold a correlation",
            "use solver = \"toeplitz\", or correlation = false",
        )?;
        refuse(
            has_correlation && self.fitted.contains(&HURST),
            "hurst",
            "cannot estimate hurst under a correlation, where it only scales g",
            "give hurst a number, or set correlation = false",
        )?;
        refuse(
            has_second && is_toeplitz,
            "solver",
            "cannot hold extra_sigma, whose covariance is not Toeplitz",
            "use solver = \"modes\"",
        )?;
        if !has_second && self.fitted.contains(&EXTRA_HURST) {
            return Err(Conflict::no_second_noise());
        }
        let (most, condition) = match self.fitted.is_empty() {
            true => (limits::TOEPLITZ_STEPS, ""),
            false => (limits::TOEPLITZ_STEPS_WITH_FITTED_NOISE, " while the noise is estimated"),
        };
        refuse(
            is_toeplitz && longest > most,
            "solver",
            &format!("takes at most {most} steps{condition}"),
            "the toeplitz solver is O(N²); use a shorter series, or noise that the modes can hold",
        )
    }
}
