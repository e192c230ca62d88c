//! Fits RMSE = c·N^α to the mean errors at several lengths.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::sample::{Line, Moments, band};
use super::significance::chi_squared;

/// Gives an error to 3% of itself. More would only take time.
const RESAMPLES: usize = 500;
/// An error that takes a million times the steps to halve is on a plateau.
const PLATEAU: f64 = -0.05;
/// With fewer members than this at some length, the errors of the means are too rough to test the law.
const FEWEST_MEMBERS: usize = 5;
/// The level of the χ² test that the points lie on a line.
const CURVATURE_LEVEL: f64 = 0.001;
/// A law is trusted from this share of the fewest steps to this multiple of the most.
const REACH: [f64; 2] = [0.1, 100.0];

#[derive(Debug)]
pub struct PowerLaw {
    pub exponent: f64,
    /// From resampling the members at each length.
    pub exponent_error: f64,
    pub prefactor: f64,
    pub verdict: PowerLawVerdict,
    /// The exponent and ln c of each resample.
    resamples: Vec<(f64, f64)>,
    /// The fewest and the most steps that were fitted.
    lengths: [f64; 2],
}

impl PowerLaw {
    /// The N at which the mean error is `wanted`, and the ends of its 95% interval. None unless a power law fits,
    /// surely falls, and need not be followed too far.
    pub fn steps_for(&self, wanted: f64) -> Option<[f64; 3]> {
        let steps = |&(exponent, log_prefactor): &(f64, f64)| match exponent < PLATEAU {
            true => ((wanted.ln() - log_prefactor) / exponent).exp(),
            false => f64::MAX,
        };
        let [_, lower, upper] = band(&mut self.resamples.iter().map(steps).collect::<Vec<_>>());
        let estimate = steps(&(self.exponent, self.prefactor.ln()));
        let is_in_reach = (REACH[0] * self.lengths[0]..=REACH[1] * self.lengths[1]).contains(&estimate);
        let surely_falls = self.exponent + 2.0 * self.exponent_error < PLATEAU;
        (self.verdict == PowerLawVerdict::Fits && surely_falls && is_in_reach)
            .then_some([estimate, lower, upper])
    }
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

/// The members' RMSEs at one N.
struct Length<'a> {
    log_steps: f64,
    members: &'a [f64],
    moments: Moments,
}

/// `errors` holds each N with its members' RMSEs. None unless two lengths have a positive mean.
pub fn power_law(errors: &[(usize, &[f64])]) -> Option<PowerLaw> {
    let lengths: Vec<Length<'_>> = errors
        .iter()
        .map(|&(steps, members)| Length {
            log_steps: (steps as f64).ln(),
            members,
            moments: members.iter().copied().collect(),
        })
        .filter(|length| length.moments.mean() > 0.0)
        .collect();
    if lengths.len() < 2 {
        return None;
    }
    let points: Vec<(f64, f64)> =
        lengths.iter().map(|length| (length.log_steps, length.moments.mean().ln())).collect();
    let line = Line::through(&points);

    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut resampled = |&Length { log_steps, members, .. }: &Length<'_>| {
        let sum: f64 = members.iter().map(|_| members[rng.random_range(0..members.len())]).sum();
        (log_steps, (sum / members.len() as f64).ln())
    };
    let resamples: Vec<(f64, f64)> = (0..RESAMPLES)
        .map(|_| Line::through(&lengths.iter().map(&mut resampled).collect::<Vec<_>>()))
        .map(|line| (line.slope, line.intercept))
        .collect();
    let slopes: Moments = resamples.iter().map(|(slope, _)| *slope).collect();
    let fewest = lengths.iter().map(|length| length.members.len()).min().unwrap_or(0);
    let exponent_error = if fewest > 1 { slopes.deviation() } else { f64::NAN };

    let precision = |k: usize| (lengths[k].moments.mean() / lengths[k].moments.error()).powi(2);
    let best = Line::weighted(&points, precision);
    let misfit =
        points.iter().enumerate().map(|(k, &point)| best.residual(point).powi(2) * precision(k)).sum();
    let verdict = if line.slope > PLATEAU && line.slope - 2.0 * exponent_error > 3.0 * PLATEAU {
        PowerLawVerdict::Plateau
    } else if points.len() < 3 || fewest < FEWEST_MEMBERS || line.slope > PLATEAU {
        PowerLawVerdict::Untested
    } else if chi_squared(misfit, points.len() - 2) < CURVATURE_LEVEL {
        PowerLawVerdict::Curved
    } else {
        PowerLawVerdict::Fits
    };
    let steps = || points.iter().map(|(log_steps, _)| log_steps.exp());
    Some(PowerLaw {
        exponent: line.slope,
        exponent_error,
        prefactor: line.intercept.exp(),
        verdict,
        resamples,
        lengths: [steps().reduce(f64::min)?, steps().reduce(f64::max)?],
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::normals;

    /// Of 30 members at each of four lengths, whose mean error is N^`exponent`.
    fn law(exponent: f64, seed: u64) -> PowerLaw {
        let members = |steps: usize| -> Vec<f64> {
            let scatter =
                normals(seed + 1000 * steps as u64, 30).into_iter().map(|normal| 1.0 + 0.3 * normal);
            scatter.map(|factor| factor * (steps as f64).powf(exponent)).collect()
        };
        let errors = [100, 300, 1000, 3000].map(|steps| (steps, members(steps)));
        power_law(&errors.each_ref().map(|(steps, members)| (*steps, &members[..]))).unwrap()
    }

    #[test]
    fn the_interval_holds_the_steps_that_reach_a_wanted_error() {
        const STUDIES: u64 = 200;
        let found: Vec<[f64; 3]> = (0..STUDIES).filter_map(|seed| law(-0.5, seed).steps_for(0.005)).collect();
        let share = |steps: f64| {
            found.iter().filter(|[_, lower, upper]| (*lower..=*upper).contains(&steps)).count() as f64
                / STUDIES as f64
        };
        let least = 0.95 - 4.0 * (0.95 * 0.05 / STUDIES as f64).sqrt();
        assert!(share(40_000.0) > least && share(80_000.0) < 0.5, "{}", share(40_000.0));
        assert_eq!([law(-0.5, 1).steps_for(1e-4), law(0.0, 1).steps_for(0.99)], [None; 2]);
    }
}
