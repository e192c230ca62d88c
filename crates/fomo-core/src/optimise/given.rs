//! The fit of an estimator that leaves no choice open: its degrees, lags and substeps are all given.

use super::problem::Subject;
use super::scoring::Effort;
use super::solve::solve;
use super::{filtered, profile};
use crate::failure::Failure;
use crate::fit::{Estimator, Fit};
use crate::likelihood::expansion::Expansion;
use crate::model::basis::Family;

/// A g with more functions than a quadratic can collapse under some noises, and the search then misses those.
const SAFE_DIFFUSION_DEGREE: usize = 2;
/// Two fits whose nll differ by less than this are equally good.
pub const SAME_NLL: f64 = 0.01;

pub fn fit(estimator: &Estimator, subject: Subject<'_>) -> Result<Fit, Failure> {
    let found = search(estimator, subject)?;
    let Some(nested) = nested(estimator).and_then(|nested| search(&nested, subject).ok()) else {
        return Ok(found);
    };
    if found.nll <= nested.nll + SAME_NLL {
        return Ok(found);
    }
    let from_nested = estimator.refit(subject, &nested, Effort::FULL);
    let as_good = from_nested.ok().filter(|fit| fit.nll <= nested.nll + SAME_NLL);
    as_good.ok_or_else(|| beaten_by(&nested, found.nll - nested.nll))
}

/// The failure of a fit whose nll stays `behind` that of its own special case.
fn beaten_by(nested: &Fit, behind: f64) -> Failure {
    let values = profile::listed(&nested.model.noise, nested.noise_estimates.iter().map(|own| own.key));
    Failure::not_converged(format!(
        "there is no fit near {values}, where a simpler diffusion is {behind:.1} better in nll than any fit \
         that was found; g tends to zero somewhere, so try a simpler diffusion"
    ))
}

/// A special case of the estimator that is safe to search, if it is not safe itself.
fn nested(estimator: &Estimator) -> Option<Estimator> {
    let base = estimator.diffusion.base();
    let degree = match base {
        _ if estimator.fitted.is_empty() || base.size() <= SAFE_DIFFUSION_DEGREE + 1 => {
            return None;
        }
        Family::Polynomial(_) => SAFE_DIFFUSION_DEGREE,
        Family::Terms(_) => return None,
        _ => 0,
    };
    Some(Estimator {
        diffusion: estimator.diffusion.with_base(Family::Polynomial(degree)),
        ..estimator.clone()
    })
}

fn search(estimator: &Estimator, subject: Subject<'_>) -> Result<Fit, Failure> {
    let expansion = Expansion::new(estimator, subject.series)?;
    let problem = subject.problem(estimator, &expansion);
    if problem.uses_filter() {
        filtered::fit(&problem)
    } else if estimator.fitted.is_empty() {
        problem.finish(estimator.noise.clone(), &solve(&problem, &estimator.noise, None, Effort::FULL)?, None)
    } else {
        profile::fit(&problem)
    }
}
