//! The answer for free particles, from the tables. The core words it.

use fomo_core::diagnostics::agreement::Interval;
use fomo_core::diagnostics::derived::Quantity;
use fomo_core::diagnostics::findings::Found;
use fomo_core::fit::Verdict;
use fomo_core::model::features::State;
use fomo_core::model::{EXPOSURE, MEASUREMENT_SIGMA};
use fomo_core::number::with_error;
use fomo_core::wording::{ParticleAnswer, StatesAnswer};

use super::features::{feature_lines, findings};
use super::ranking::answering;
use super::wording::known;
use crate::report::results::StudyResults;
use crate::tables::{DerivedRow, MemoryRow, ParameterRow, StateRow};

/// The states, or else α, D and the localisation error, and those at α = 1 if that is in the range.
pub fn lines(results: &StudyResults, label: &str) -> Vec<String> {
    let (own, states) = (answer(results, label), states(results, label));
    let units = [&results.about.x_unit, &results.about.time_unit].map(Option::as_deref);
    let may_be_normal = own.is_some_and(|own| own.may_be_normal()) && !states.replaces_pooled();
    let markov = results.about.markov.iter().find(|markov| may_be_normal && results.is_free(markov));
    let at_one = |markov: &String| {
        let of_trap = findings(results, markov).into_iter().find(|own| own.found == Found::Relaxation);
        let time = of_trap
            .map(|own| format!("; relaxation time = {}", with_error(own.estimate, Some(own.std_error))));
        Some(format!(
            "At α = 1, {markov} gives {}{}.",
            answer(results, markov)?.constants(units),
            time.unwrap_or_default()
        ))
    };
    states.answer(own, feature_lines(results, label)).into_iter().chain(markov.and_then(at_one)).collect()
}

/// Whether the answer is in the states, so that the numbers of one α for all tracks would mislead.
pub fn is_answered_by_states(results: &StudyResults) -> bool {
    answering(results).is_some_and(|fit| states(results, fit.estimator).replaces_pooled())
}

fn states<'a>(results: &'a StudyResults, label: &str) -> StatesAnswer<'a> {
    let rows = results.rows_where(|row: &StateRow| row.estimator == label && row.member.is_none());
    let state = |row: &StateRow<'_>| State {
        share: [row.share, row.share_lower, row.share_upper].into(),
        alpha: [row.alpha, row.alpha_lower, row.alpha_upper].into(),
        alpha_spread: row.alpha_spread,
        diffusion_constant: [
            row.diffusion_constant,
            row.diffusion_constant_lower,
            row.diffusion_constant_upper,
        ]
        .into(),
        apparent_diffusion_constant: row.apparent_diffusion_constant,
        diffusion_spread: row.diffusion_spread,
        dwell: known(row.dwell).map(|dwell| [dwell, row.dwell_lower, row.dwell_upper].into()),
    };
    StatesAnswer {
        states: rows.iter().map(|row| state(row)).collect(),
        molecule_shares: rows.iter().map(|row| known(row.molecule_share)).collect(),
        localisation_error: rows.first().map_or(0.0, |row| row.localisation_error),
        x_unit: results.about.x_unit.as_deref(),
        time_unit: results.about.time_unit.as_deref(),
    }
}

fn answer(results: &StudyResults, label: &str) -> Option<ParticleAnswer> {
    let constant = (results.rows::<DerivedRow>())
        .find(|row| row.estimator == label && row.quantity == Quantity::DiffusionConstant.name())?;
    let [sigma, exposure] = [MEASUREMENT_SIGMA, EXPOSURE]
        .map(|key| results.rows::<ParameterRow>().find(|row| row.estimator == label && row.name == key.name));
    let hurst = results.rows::<MemoryRow>().find(|row| row.estimator == label).and_then(|row| {
        Some((
            Interval { estimate: row.estimate, lower: row.lower, upper: row.upper },
            Verdict::named(row.verdict)?,
        ))
    });
    Some(ParticleAnswer {
        hurst,
        is_exposure_known: exposure.is_none(),
        diffusion_constant: (constant.estimate, known(constant.std_error)),
        localisation_error: sigma.map(|row| (row.estimate, known(row.std_error))),
    })
}
