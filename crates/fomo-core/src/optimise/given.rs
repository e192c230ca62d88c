//! The fit of an estimator that leaves no choice open: its degrees, lags and substeps are all given.

use super::effort::Effort;
use super::errors::fit_at;
use super::multistart::minima;
use super::problem::FitContext;
use super::scoring::{Minimum, minimise};
use super::warm_up::solve;
use crate::failure::Failure;
use crate::fit::{Estimator, Fit};
use crate::model::basis::Family;

/// A g richer than a quadratic can collapse to 0 under some noises, and the search then misses their minima.
const SAFE_DIFFUSION_DEGREE: usize = 2;
/// Two fits whose nll differ by less than this are equally good.
pub const SAME_NLL: f64 = 0.01;

pub fn fit(estimator: &Estimator, context: FitContext<'_>) -> Result<Fit, Failure> {
    fit_with(estimator, context, Effort::FULL)
}

/// Also fits a [`nested`] model with a simpler g, and starts again from that if it has the lower nll.
pub fn fit_with(estimator: &Estimator, context: FitContext<'_>, effort: Effort) -> Result<Fit, Failure> {
    let found = search(estimator, context, effort)?;
    let same_nll = SAME_NLL.max(effort.nll_error);
    let Some(nested) = nested(estimator).and_then(|nested| search(&nested, context, effort).ok()) else {
        return Ok(found);
    };
    if found.nll <= nested.nll + same_nll {
        return Ok(found);
    }
    let from_nested = estimator.refit(context, &nested, effort);
    let as_good = from_nested.ok().filter(|fit| fit.nll <= nested.nll + same_nll);
    as_good.ok_or_else(|| beaten_by(&nested, found.nll - nested.nll))
}

/// The failure of a fit whose nll stays `behind` that of its own special case.
fn beaten_by(nested: &Fit, behind: f64) -> Failure {
    let values = nested.noise_estimates.iter().map(|own| own.key.setting(own.estimate));
    let values = values.collect::<Vec<_>>().join(", ");
    Failure::not_converged(format!(
        "there is no fit near {values}, where a simpler diffusion is {behind:.1} better in nll than any fit \
         that was found; g tends to zero somewhere, so try a simpler diffusion"
    ))
}

/// The estimator with a g that cannot collapse. None if its own is safe already, or has no such special case.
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

fn search(estimator: &Estimator, context: FitContext<'_>, effort: Effort) -> Result<Fit, Failure> {
    let expansion = estimator.expansion(context.series)?;
    let problem = context.problem(estimator, &expansion);
    fit_at(&problem, &minima(&problem, effort)?)
}

impl Estimator {
    /// The minimum near an earlier fit, which may have other degrees, lags and keys, and be to a subsample. With a
    /// key fixed, this is a point of its profile.
    pub(crate) fn refit(&self, context: FitContext<'_>, start: &Fit, effort: Effort) -> Result<Fit, Failure> {
        let expansion = self.expansion(context.series)?;
        let problem = context.problem(self, &expansion);
        let theta = expansion.theta_near(&start.model, context.series);
        let parameters = &problem.parameters;
        let start = Minimum::guess(parameters.vector(&theta, &parameters.positions_of(&start.model.noise)));
        // A second try from a first guess is worth its time only where passes are cheap.
        let found = match problem.has_exact_slopes() {
            true => solve(&problem, Some(&start), effort)?,
            false => minimise(&problem, &start, effort)?,
        };
        fit_at(&problem, &[found])
    }
}
