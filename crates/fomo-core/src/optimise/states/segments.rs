//! Decodes each step's state probabilities into runs of one state, by Viterbi's recursion.

use std::ops::Range;

/// A switch must put this many more steps into their right state, on average.
const SWITCH_COST: f64 = 0.5;
/// Fewer steps have no α or D to speak of, and go to the run beside them.
const SHORTEST: usize = 3;

/// The runs, with their states, that are expected to have most steps right. `probabilities` go by step, then by state.
pub fn runs(probabilities: &[f64], states: usize) -> Vec<(Range<usize>, usize)> {
    let best_of = |scores: &[f64]| (0..states).max_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0);
    let mut scores = vec![0.0; states];
    let mut came_from = Vec::with_capacity(probabilities.len());
    for step in probabilities.chunks(states) {
        let best = best_of(&scores);
        let switched = scores[best] - SWITCH_COST;
        for (state, score) in scores.iter_mut().enumerate() {
            came_from.push(if *score < switched { best } else { state });
            *score = score.max(switched) + step[state];
        }
    }
    let mut state = best_of(&scores);
    let mut runs: Vec<(Range<usize>, usize)> = Vec::new();
    for (step, came_from) in came_from.chunks(states).enumerate().rev() {
        match runs.last_mut().filter(|run| run.1 == state) {
            Some(run) => run.0.start = step,
            None => runs.push((step..step + 1, state)),
        }
        state = came_from[state];
    }
    runs.reverse();
    runs.dedup_by(|next, last| {
        if last.0.len() < SHORTEST && next.0.len() > last.0.len() {
            last.1 = next.1;
        }
        let is_joined = next.1 == last.1 || next.0.len() < SHORTEST;
        last.0.end = if is_joined { next.0.end } else { last.0.end };
        is_joined
    });
    runs
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_doubtful_step_makes_no_switch_and_a_sure_stretch_does() {
        let first = [0.9, 0.9, 0.4, 0.9, 0.9, 0.1, 0.0, 0.1, 0.9, 0.9, 0.9, 0.0];
        let probabilities: Vec<f64> =
            first.iter().flat_map(|probability| [*probability, 1.0 - probability]).collect();
        assert_eq!(super::runs(&probabilities, 2), [(0..5, 0), (5..8, 1), (8..12, 0)]);
    }
}
