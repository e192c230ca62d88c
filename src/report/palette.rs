//! Which estimators the figures show, and in which colours.

use super::cases::spread;
use super::plot::{Colour, PALETTE, VERMILION};
use crate::study::About;

/// As many as there are colours that everyone can tell apart.
const MOST_DRAWN: usize = PALETTE.len();

pub struct DrawnEstimator {
    pub label: String,
    pub colour: Colour,
}

/// None for an estimator that is not drawn.
pub fn colour_of(drawn: &[DrawnEstimator], label: &str) -> Option<Colour> {
    drawn.iter().find(|estimator| estimator.label == label).map(|estimator| estimator.colour)
}

/// The `best` and the first Markovian estimator, and an even spread of the rest.
/// That Markovian one is vermilion in every report, and the first of the others blue.
pub fn choose_estimators(about: &About, best: Option<&str>) -> Vec<DrawnEstimator> {
    let markov = about.markov.first().map(String::as_str);
    let labels = || about.estimators.iter().map(String::as_str);
    let (mut chosen, rest): (Vec<_>, Vec<_>) =
        labels().partition(|&label| [best, markov].contains(&Some(label)));
    chosen.extend(spread(&rest, MOST_DRAWN.saturating_sub(chosen.len())));
    let mut colours = PALETTE.into_iter().filter(|&colour| colour != VERMILION).chain([VERMILION]);
    let coloured = |label: &str| {
        let colour = if Some(label) == markov { VERMILION } else { colours.next()? };
        Some(DrawnEstimator { label: label.into(), colour })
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
        let drawn = choose_estimators(&about, Some("4"));
        let labels: Vec<_> = drawn.iter().map(|estimator| estimator.label.as_str()).collect();
        assert_eq!(labels, ["0", "3", "4", "11", "20", "29"]);
        let colours: Vec<_> = drawn.iter().map(|estimator| estimator.colour).collect();
        assert_eq!(colours, PALETTE);
    }
}
