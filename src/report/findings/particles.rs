//! The answer for free particles, from the tables. The core words it.

use fomo_core::diagnostics::agreement::Interval;
use fomo_core::diagnostics::derived::Quantity;
use fomo_core::fit::Verdict;
use fomo_core::model::MEASUREMENT_SIGMA;
use fomo_core::wording::ParticleAnswer;

use super::wording::known;
use crate::report::results::StudyResults;
use crate::tables::{DerivedRow, MemoryRow, ParameterRow};

/// α, D and the localisation error, and those at α = 1 if that is in the range.
pub fn lines(results: &StudyResults, label: &str) -> Vec<String> {
    let Some(own) = answer(results, label) else { return Vec::new() };
    let unit = results.about.x_unit.as_deref();
    let markov = results.about.markov.iter().find(|markov| own.may_be_normal() && results.is_free(markov));
    let at_one = |markov: &String| {
        Some(format!("At α = 1, {markov} gives {}.", answer(results, markov)?.constants(unit)))
    };
    own.lines(unit).into_iter().chain(markov.and_then(at_one)).collect()
}

fn answer(results: &StudyResults, label: &str) -> Option<ParticleAnswer> {
    let constant = (results.rows::<DerivedRow>())
        .find(|row| row.estimator == label && row.quantity == Quantity::DiffusionConstant.name())?;
    let sigma = results
        .rows::<ParameterRow>()
        .find(|row| row.estimator == label && row.name == MEASUREMENT_SIGMA.name);
    let hurst = results.rows::<MemoryRow>().find(|row| row.estimator == label).and_then(|row| {
        Some((
            Interval { estimate: row.estimate, lower: row.lower, upper: row.upper },
            Verdict::named(row.verdict)?,
        ))
    });
    Some(ParticleAnswer {
        hurst,
        diffusion_constant: (constant.estimate, known(constant.std_error)),
        localisation_error: sigma.map(|row| (row.estimate, known(row.std_error))),
    })
}
