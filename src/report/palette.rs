//! Which estimators the figures show, and in which colours.

use fomo_spec::fit_defaults::ALL_ESTIMATORS;

use super::cases::pick_evenly;
use super::plot::{Colour, PALETTE, VERMILION};
use crate::study::About;

/// As many as there are colours that everyone can tell apart.
const MOST_DRAWN: usize = PALETTE.len();

pub struct DrawnEstimator {
    pub label: String,
    /// For a legend.
    pub name: String,
    pub colour: Colour,
}

/// None for an estimator that is not drawn.
pub fn colour_of(drawn: &[DrawnEstimator], label: &str) -> Option<Colour> {
    drawn.iter().find(|estimator| estimator.label == label).map(|estimator| estimator.colour)
}

/// A plainer name for the two main estimators of `runner fit`.
pub fn legend_name(label: &str) -> &str {
    match label {
        "best" => "with long memory",
        "best_markov" => "without long memory",
        _ => label,
    }
}

/// The `wanted` estimators, if any are given. Else for a default `runner fit`, `best` and `best_markov`. Else the best,
/// the first Markovian one, and an even choice of the rest.
///
/// An estimator keeps its colour in every figure. The first Markovian one is vermilion, and the first of the others blue.
pub fn choose_estimators(about: &About, best: Option<&str>, wanted: &[String]) -> Vec<DrawnEstimator> {
    let markov = about.markov.first().map(String::as_str);
    let labels = || about.estimators.iter().map(String::as_str);
    let (mut chosen, rest): (Vec<_>, Vec<_>) =
        labels().partition(|&label| [best, markov].contains(&Some(label)));
    chosen.extend(pick_evenly(&rest, MOST_DRAWN.saturating_sub(chosen.len())));
    let is_default_fit = about.value_name.is_some()
        && best == Some("best")
        && labels().all(|own| ALL_ESTIMATORS.contains(&own));
    if !wanted.is_empty() {
        chosen = wanted.iter().map(String::as_str).collect();
    } else if is_default_fit {
        chosen.retain(|&label| legend_name(label) != label);
    }
    let mut colours = PALETTE.into_iter().filter(|&colour| colour != VERMILION).chain([VERMILION]);
    let coloured = |label: &str| {
        let colour = if Some(label) == markov { VERMILION } else { colours.next()? };
        let name = if is_default_fit { legend_name(label) } else { label };
        Some(DrawnEstimator { label: label.into(), name: name.into(), colour })
    };
    labels().filter(|label| chosen.contains(label)).filter_map(coloured).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_and_the_markovian_estimator_are_always_drawn() {
        let estimators = (0..30).map(|k| k.to_string()).collect();
        let about = About { estimators, markov: vec!["3".into()], ..About::default() };
        let drawn = choose_estimators(&about, Some("4"), &[]);
        let labels: Vec<_> = drawn.iter().map(|estimator| estimator.label.as_str()).collect();
        assert_eq!(labels, ["0", "3", "4", "11", "20", "29"]);
        let colours: Vec<_> = drawn.iter().map(|estimator| estimator.colour).collect();
        assert_eq!(colours, PALETTE);
    }
}
