//! Fits RMSE = c·N^α to the mean errors at several lengths.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::sample::{Line, Moments};
use super::significance::chi_squared;

const RESAMPLES: usize = 500;
/// An error that takes a million times the steps to halve is on a plateau.
const PLATEAU: f64 = -0.05;

#[derive(Debug)]
pub struct PowerLaw {
    pub exponent: f64,
    /// From resampling the members at each length.
    pub exponent_error: f64,
    pub prefactor: f64,
    pub verdict: PowerLawVerdict,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PowerLawVerdict {
    Fits,
    Plateau,
    Curved,
    Untested,
}

impl PowerLawVerdict {
    pub fn words(self) -> &'static str {
        match self {
            Self::Fits => "a power law fits",
            Self::Plateau => "no power law: a plateau",
            Self::Curved => "no power law: the points bend",
            Self::Untested => "too few lengths or members to test",
        }
    }
}

/// `errors` holds each N with its members' RMSEs. None unless two lengths have a positive mean.
pub fn power_law(errors: &[(usize, &[f64])]) -> Option<PowerLaw> {
    let moments = |members: &[f64]| members.iter().copied().collect::<Moments>();
    let errors: Vec<_> =
        errors.iter().map(|&(steps, members)| ((steps as f64).ln(), members, moments(members))).collect();
    let errors: Vec<_> = errors.into_iter().filter(|(_, _, moments)| moments.mean() > 0.0).collect();
    if errors.len() < 2 {
        return None;
    }
    let points: Vec<(f64, f64)> =
        errors.iter().map(|(log_steps, _, moments)| (*log_steps, moments.mean().ln())).collect();
    let line = Line::through(&points);

    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut resampled = |&(log_steps, members, _): &(f64, &[f64], Moments)| {
        let sum: f64 = members.iter().map(|_| members[rng.random_range(0..members.len())]).sum();
        (log_steps, (sum / members.len() as f64).ln())
    };
    let slopes: Moments = (0..RESAMPLES)
        .map(|_| Line::through(&errors.iter().map(&mut resampled).collect::<Vec<_>>()).slope)
        .collect();
    let fewest = errors.iter().map(|(_, members, _)| members.len()).min().unwrap_or(0);
    let exponent_error = if fewest > 1 { slopes.deviation() } else { f64::NAN };

    let precision = |k: usize| (errors[k].2.mean() / errors[k].2.error()).powi(2);
    let best = Line::weighted(&points, precision);
    let misfit =
        points.iter().enumerate().map(|(k, &point)| best.residual(point).powi(2) * precision(k)).sum();
    let verdict = if line.slope > PLATEAU && line.slope - 2.0 * exponent_error > 3.0 * PLATEAU {
        PowerLawVerdict::Plateau
    } else if points.len() < 3 || fewest < 5 || line.slope > PLATEAU {
        PowerLawVerdict::Untested
    } else if chi_squared(misfit, points.len() - 2) < 0.001 {
        PowerLawVerdict::Curved
    } else {
        PowerLawVerdict::Fits
    };
    Some(PowerLaw { exponent: line.slope, exponent_error, prefactor: line.intercept.exp(), verdict })
}
