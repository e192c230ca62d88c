//! Chooses polynomial degrees by BIC.

use std::collections::BTreeMap;

use super::estimator::Estimator;
use super::result::Fit;
use crate::basis::Family;
use crate::failure::Failure;

/// Of the drift and of the diffusion.
const HIGHEST: [usize; 2] = [9, 6];
/// On a longer series the noise is fitted before and after the search, not for each pair of degrees.
const REFIT_NOISE_UP_TO: usize = 200_000;

pub fn is_automatic(estimator: &Estimator) -> bool {
    automatic_terms(estimator).contains(&true)
}

fn automatic_terms(estimator: &Estimator) -> [bool; 2] {
    [&estimator.drift, &estimator.diffusion].map(|family| matches!(family, Family::AutoPolynomial))
}

fn with_degrees(estimator: &Estimator, degrees: [usize; 2]) -> Estimator {
    let mut chosen = estimator.clone();
    for (family, degree) in [&mut chosen.drift, &mut chosen.diffusion].into_iter().zip(degrees) {
        if matches!(family, Family::AutoPolynomial) {
            *family = Family::Polynomial(degree);
        }
    }
    chosen
}

/// Fits an estimator whose degrees are given.
type FitOne<'a> = &'a dyn Fn(&Estimator) -> Result<Fit, Failure>;

pub fn choose(estimator: &Estimator, steps: usize, fit_one: FitOne<'_>) -> Result<Fit, Failure> {
    if estimator.fitted.is_empty() || steps <= REFIT_NOISE_UP_TO {
        return descend(estimator, fit_one).1;
    }
    let fit_with = |degrees| fit_one(&with_degrees(estimator, degrees));
    let first = fit_with([3, 2]).or_else(|_| fit_with([1, 0]))?;
    let held = Estimator { noise: first.noise.clone(), fitted: Vec::new(), ..estimator.clone() };
    match descend(&held, fit_one).0 {
        degrees
            if degrees.map(|degree| degree + 1) == first.terms().map(|(curve, _)| curve.weights.len()) =>
        {
            Ok(first)
        }
        degrees => fit_with(degrees),
    }
}

/// Improves one degree at a time. It looks three past the best, since symmetry can zero every other power.
fn descend(estimator: &Estimator, fit_one: FitOne<'_>) -> ([usize; 2], Result<Fit, Failure>) {
    let mut fits = BTreeMap::new();
    let mut bic = |degrees: [usize; 2]| {
        let fit = fits.entry(degrees).or_insert_with(|| fit_one(&with_degrees(estimator, degrees)));
        fit.as_ref().map_or(f64::INFINITY, Fit::bic)
    };
    let (mut best, automatic) = ([0_usize, 0], automatic_terms(estimator));
    loop {
        let before = best;
        for term in [1, 0].into_iter().filter(|&term| automatic[term]) {
            let mut trial = best;
            trial[term] = best[term].saturating_sub(2);
            while trial[term] <= HIGHEST[term].min(best[term] + 3) {
                if bic(trial) < bic(best) {
                    best = trial;
                }
                trial[term] += 1;
            }
        }
        if best == before {
            return (best, fits.remove(&best).expect("the best degrees were tried"));
        }
    }
}
