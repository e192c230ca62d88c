//! Keeps a fit that chooses its short memory from losing to one of its own special cases.
//!
//! Its degrees come from one first fit, and other degrees can suit another range of H far better.

use crate::data::Observations;
use crate::fit::{Estimator, Fit, MemoryRange, OpenKeys, Warning};
use crate::model::noise::HURST;

/// A difference in AIC or BIC above this is decisive.
const DECISIVE: f64 = 10.0;
/// Up to this many steps every special case is fitted, which doubles the time. A longer series rarely misleads the
/// first fit, and gets only the Markov fit, where that is cheap.
const SHORT_SERIES: usize = 2000;

/// The estimator without short memory, without long memory, and without either.
pub fn estimators(estimator: &Estimator, series: &Observations) -> Vec<Estimator> {
    let plain = Estimator { open: OpenKeys::default(), ..estimator.clone() };
    let fits_hurst = estimator.fitted.contains(&HURST);
    if series.steps() > SHORT_SERIES {
        let markov = if fits_hurst { plain.fixing(HURST, 0.5) } else { plain };
        let is_cheap = markov.fitted.is_empty() && markov.needs_filter(series.sampling()).is_none();
        return Vec::from_iter(is_cheap.then_some(markov));
    }
    match fits_hurst {
        true => vec![plain.fixing(HURST, 0.5), estimator.fixing(HURST, 0.5), plain],
        false => vec![plain],
    }
}

pub fn loses_to(fit: &Fit, simpler: &Fit) -> bool {
    fit.aic() > simpler.aic() + DECISIVE
}

/// The fit to give, once the `first` has failed or lost to a `simpler` one, and the search was made `again` with
/// the degrees of that.
pub fn settle(estimator: &Estimator, first: Option<Fit>, again: Option<Fit>, simpler: Fit) -> Fit {
    let mut fit = match again {
        Some(again) if !loses_to(&again, &simpler) => again,
        _ if !estimator.fitted.contains(&HURST) => simpler,
        again => adopted(simpler, again.and_then(|own| own.memory)),
    };
    // BIC penalises each power more than AIC, so the first fit's range may still stand.
    if let Some(other) =
        first.filter(|first| first.bic() <= fit.bic() + DECISIVE).and_then(|first| first.memory)
    {
        fit.memory = fit.memory.map(|range| range.joined_with(other));
    }
    fit
}

/// The simpler fit as the model. The search for the range did not reach it, so that `range` is no answer.
fn adopted(mut simpler: Fit, range: Option<MemoryRange>) -> Fit {
    let range =
        range.unwrap_or_else(|| MemoryRange::unbounded(simpler.model.noise.hurst(), simpler.short_memory()));
    if simpler.noise_estimate(HURST).is_none() {
        simpler.count_as_estimated(HURST);
        simpler.warnings.push(Warning::HurstIsHalf);
    }
    let error = simpler.hurst_error().unwrap_or(0.0);
    let range = range.reaching(simpler.model.noise.hurst(), error, simpler.short_memory());
    Fit { memory: Some(MemoryRange { is_ill_conditioned: true, ..range }), ..simpler }
}
