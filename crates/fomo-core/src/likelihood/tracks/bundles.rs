//! The segments of a series as steps, in bundles that can share the work of a filter.

use crate::data::Observations;

/// The states of this many tracks fit in the first-level cache.
const MOST_IN_BUNDLE: usize = 12;
/// A segment of this many steps that never moves is no particle, but a column such as the z of a flat image.
const LEAST_STILL_STEPS: usize = 4;

/// One segment, which is one coordinate of a particle.
pub struct Track {
    /// In units of [`BundledTracks::unit`]. A step to a missing sample is NaN, and the next one spans the gap.
    pub steps: Vec<f64>,
    /// How many of the steps are not NaN.
    pub scored: usize,
}

/// Tracks that miss the same samples, the longest first. Their Cholesky factors are leading blocks of the first one's.
pub struct Bundle {
    pub tracks: Vec<Track>,
    pub has_gaps: bool,
}

pub struct BundledTracks {
    pub bundles: Vec<Bundle>,
    /// The size of a typical step, so that no result depends on the unit of x.
    pub unit: f64,
    pub scored: usize,
    pub longest: usize,
    /// The segments that were left out, since they never move.
    pub still: usize,
}

impl BundledTracks {
    pub fn new(series: &Observations) -> Self {
        let unit = series.spread.step;
        let mut tracks: Vec<Track> = series.segments().map(|points| Track::new(points, unit)).collect();
        tracks.retain(|track| track.scored < LEAST_STILL_STEPS || track.moves());
        let still = series.segments().len() - tracks.len();
        let scored = tracks.iter().map(|track| track.scored).sum();
        tracks.sort_by_cached_key(|track| (track.gaps(), std::cmp::Reverse(track.steps.len())));
        let mut bundles: Vec<Bundle> = Vec::new();
        for track in tracks {
            let has_room = |bundle: &&mut Bundle| bundle.tracks.len() < MOST_IN_BUNDLE;
            let gaps = track.gaps();
            match bundles.last_mut().filter(has_room).filter(|bundle| bundle.tracks[0].gaps() == gaps) {
                Some(bundle) => bundle.tracks.push(track),
                None => bundles.push(Bundle { tracks: vec![track], has_gaps: !gaps.is_empty() }),
            }
        }
        Self { bundles, unit, scored, longest: series.longest(), still }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Track> {
        self.bundles.iter().flat_map(|bundle| &bundle.tracks)
    }
}

impl Track {
    fn new(points: &[f64], unit: f64) -> Self {
        let mut last = points[0];
        let step = |&point: &f64| match point.is_nan() {
            true => f64::NAN,
            false => (point - std::mem::replace(&mut last, point)) / unit,
        };
        let steps: Vec<f64> = points[1..].iter().map(step).collect();
        Self { scored: steps.iter().filter(|step| !step.is_nan()).count(), steps }
    }

    fn moves(&self) -> bool {
        self.steps.iter().any(|step| step.abs() > 0.0)
    }

    fn gaps(&self) -> Vec<usize> {
        (0..self.steps.len()).filter(|&n| self.steps[n].is_nan()).collect()
    }
}
