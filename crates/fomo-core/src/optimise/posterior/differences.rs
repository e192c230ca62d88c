//! Whether the tracks of one fit differ from each other.

use super::grid::{HURSTS, Posterior};
use crate::likelihood::tracks::kernel::{SHARES, sweep};
use crate::stats::significance::chi_squared;

/// Each track gets its own scale if Bartlett's test rejects at this level.
const SCALE_LEVEL: f64 = 0.02;
/// The level of the tests behind the warning that the tracks differ.
const CLEAR_LEVEL: f64 = 0.001;
/// A smaller standard deviation of ln D among the tracks gets no warning.
const NOTABLE_SPREAD: f64 = 0.15;
/// The alternatives to one H: a third of the tracks lie this far above it, and a third this far below.
const HURST_OFFSETS: [f64; 3] = [0.06, 0.15, 0.3];

/// One track, at one H and share.
struct TrackScore {
    steps: f64,
    squares: f64,
    log_det: f64,
}

impl TrackScore {
    /// With the track's own scale integrated out.
    fn log_likelihood(&self) -> f64 {
        -(self.steps * self.squares.ln() + self.log_det) / 2.0
    }
}

/// The score of each track that has moved. The posterior has one layer.
fn track_scores(posterior: &Posterior<'_>, hurst: f64, share: f64) -> Vec<TrackScore> {
    let steps = posterior.layers.all()[0].modes(hurst, posterior.tracks.longest);
    let mut all = Vec::new();
    sweep(posterior.tracks, &steps.modes, &[share; SHARES], |track, own| {
        all.push(TrackScore { steps: track.scored as f64, squares: own.squares[0], log_det: own.log_det[0] });
    });
    all.retain(|track| track.squares != 0.0);
    all
}

/// Bartlett's test that the whitened steps of all tracks have one variance.
pub struct ScaleTest {
    p_value: f64,
    /// The standard deviation of ln D among the tracks, beyond chance.
    spread: f64,
}

impl ScaleTest {
    pub fn new(posterior: &Posterior<'_>, hurst: f64, share: f64) -> Self {
        let tracks = track_scores(posterior, hurst, share);
        let sum = |term: &dyn Fn(&TrackScore) -> f64| tracks.iter().map(term).sum::<f64>();
        let steps = sum(&|track| track.steps);
        let pooled = sum(&|track| track.squares) / steps;
        let degrees = tracks.len().saturating_sub(1);
        let correction = 1.0 + (sum(&|track| 1.0 / track.steps) - 1.0 / steps) / (3.0 * degrees as f64);
        let statistic = sum(&|track| track.steps * (pooled * track.steps / track.squares).ln()) / correction;
        let spread = (2.0 * (statistic - degrees as f64).max(0.0) / steps).sqrt();
        Self { p_value: chi_squared(statistic, degrees), spread }
    }

    pub fn calls_for_own_scales(&self) -> bool {
        self.p_value < SCALE_LEVEL
    }

    pub fn is_clear(&self) -> bool {
        self.p_value < CLEAR_LEVEL && self.spread > NOTABLE_SPREAD
    }
}

/// By Markov's inequality, a likelihood ratio passes 1/p with a chance of at most p, however short the tracks are.
pub fn hursts_clearly_differ(posterior: &Posterior<'_>, hurst: f64, share: f64) -> bool {
    let at = |hurst: f64| track_scores(posterior, hurst.clamp(HURSTS.start, HURSTS.end), share);
    let same = at(hurst);
    let log_ratio = |offset: f64| {
        let (below, above) = (at(hurst - offset), at(hurst + offset));
        let of_track = |((same, below), above): ((&TrackScore, &TrackScore), &TrackScore)| {
            let ratios = [below, above].map(|other| (other.log_likelihood() - same.log_likelihood()).exp());
            ((1.0 + ratios[0] + ratios[1]) / 3.0).ln()
        };
        same.iter().zip(&below).zip(&above).map(of_track).sum::<f64>()
    };
    let needed = (HURST_OFFSETS.len() as f64 / CLEAR_LEVEL).ln();
    HURST_OFFSETS.into_iter().any(|offset| log_ratio(offset) > needed)
}
