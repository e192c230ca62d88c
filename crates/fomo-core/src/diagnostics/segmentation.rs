//! How well the segments that a fit found agree with the true ones.

use crate::model::features::{Segment, States};

/// A switch that was found counts if it is less than this many steps from a true one, as in the AnDi challenge.
const NEAR: i64 = 10;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SegmentScores {
    /// Jaccard's index of the switches: hits / (hits + false ones + missed ones). A track that rightly has
    /// none counts as one hit.
    pub jaccard: f64,
    /// Over the steps: the mean error of α, and how often its interval holds the truth.
    pub alpha_error: f64,
    pub alpha_coverage: f64,
}

/// Both have the segments of the same tracks, in order.
pub fn scores(truth: &[Segment], found: &States) -> SegmentScores {
    let same_track = |a: &Segment, b: &Segment| a.track == b.track;
    let [mut hits, mut misses, mut steps, mut error, mut covered] = [0.0; 5];
    for (truth, found) in truth.chunk_by(same_track).zip(found.segments.chunk_by(same_track)) {
        let paired = paired_switches(&truth[1..], &found[1..]);
        let switches = truth.len() + found.len() - 2;
        hits += if switches == 0 { 1.0 } else { paired as f64 };
        misses += (switches - 2 * paired) as f64;
        for real in truth {
            let first = found.partition_point(|own| own.end <= real.start);
            for own in found[first..].iter().take_while(|own| own.start < real.end) {
                let shared = (own.end.min(real.end) - own.start.max(real.start)) as f64;
                steps += shared;
                error += shared * (own.alpha.estimate - real.alpha.estimate).abs();
                covered +=
                    shared * f64::from((own.alpha.lower..=own.alpha.upper).contains(&real.alpha.estimate));
            }
        }
    }
    SegmentScores {
        jaccard: hits / (hits + misses),
        alpha_error: error / steps,
        alpha_coverage: covered / steps,
    }
}

/// The most pairs of a true and a found switch. In one dimension, greedy matching is optimal.
fn paired_switches(mut truth: &[Segment], mut found: &[Segment]) -> usize {
    let mut paired = 0;
    while let ([real, later_truth @ ..], [own, later_found @ ..]) = (truth, found) {
        let is_near = (real.start - own.start).abs() < NEAR;
        paired += usize::from(is_near);
        truth = if is_near || real.start < own.start { later_truth } else { truth };
        found = if is_near || own.start < real.start { later_found } else { found };
    }
    paired
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::sample::Interval;

    #[test]
    fn a_hit_a_miss_and_a_false_switch_count_as_in_the_challenge() {
        let cut = |track: u32, ends: &[i64], alpha: f64| {
            let segment = |pair: &[i64]| Segment {
                track,
                start: pair[0],
                end: pair[1],
                state: 0,
                alpha: Interval::exact(alpha),
                diffusion_constant: 1.0,
            };
            ends.windows(2).map(segment).collect::<Vec<_>>()
        };
        let truth = [cut(0, &[0, 20, 50, 100], 1.0), cut(1, &[0, 100], 1.0)].concat();
        let segments = [cut(0, &[0, 29, 60, 100], 1.0), cut(1, &[0, 100], 0.5)].concat();
        let found = States {
            states: Vec::new(),
            segments,
            localisation_error: 0.0,
            exposure: 0.0,
            focal_depth: None,
        };
        assert_eq!(
            scores(&truth, &found),
            SegmentScores { jaccard: 0.5, alpha_error: 0.25, alpha_coverage: 0.5 }
        );
    }
}
