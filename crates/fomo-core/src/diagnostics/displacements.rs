//! The two curves that tracks are judged by, in the data and in the fit: the mean square displacement, and the
//! distribution of the lengths of single steps.

use statrs::distribution::{ChiSquared, ContinuousCDF};

use crate::data::particles::Particle;
use crate::fit::Fit;
use crate::likelihood::tracks::blur::{StepModes, mean_square_displacement};
use crate::model::features::{Segment, States};
use crate::model::{EXPOSURE, MEASUREMENT_SIGMA};
use crate::stats::sample::{evenly, geometrically, quantile};

/// The mean square displacement is taken at up to this many lags, spaced geometrically up to `LONGEST_LAG`.
const LAGS: usize = 20;
const LONGEST_LAG: usize = 1000;
/// A lag with fewer pairs of frames is left out.
const FEWEST_PAIRS: usize = 10;
const LENGTH_BINS: usize = 40;
/// The histogram of step lengths ends at this quantile.
const LENGTHS_SHOWN: f64 = 0.995;
/// The fit's distribution is a sum over at most about this many segments.
const MOST_SEGMENTS: usize = 2000;

/// Each point has a lag or a length, the data's value there, and the fit's.
pub type Curve = Vec<[f64; 3]>;

/// `particles` are those of the fit's process.
pub struct Displacements<'a> {
    pub fit: &'a Fit,
    pub particles: &'a [Particle],
}

impl Displacements<'_> {
    /// None where the pooled fit describes them all.
    fn states(&self) -> Option<&States> {
        self.fit.features.states.as_ref().filter(|_| self.fit.features.confinement.is_none())
    }

    fn dimensions(&self) -> usize {
        self.particles.iter().map(|own| own.axes.len()).max().unwrap_or(1)
    }

    /// The mean square displacement of one coordinate within a segment, without the localisation error.
    fn motion(&self, segment: &Segment, exposure: f64, steps: usize) -> f64 {
        let alpha = segment.alpha.estimate;
        let scale = 2.0 * segment.diffusion_constant * self.fit.model.dt.powf(alpha);
        if scale > 0.0 { scale * mean_square_displacement(alpha, exposure)(steps as f64) } else { 0.0 }
    }

    /// The mean square displacement of one coordinate under the pooled fit, with the localisation error.
    fn pooled(&self, lag: usize) -> f64 {
        let model = &self.fit.model;
        let rate = self.fit.features.confinement.map_or(0.0, |own| model.dt / own.time[0]);
        let free = StepModes::new(model.noise.hurst(), model.noise.get(EXPOSURE), 10 * LONGEST_LAG);
        let steps = if rate > 0.0 { free.in_trap(rate) } else { free };
        let sum = lag as f64
            + (1..lag).map(|own| 2.0 * (lag - own) as f64 * steps.modes.autocovariance(own)).sum::<f64>();
        let size = model.diffusion.value(0.0) * model.convention.step_scale(model.dt, model.noise.hurst());
        size * size * steps.variance * sum + 2.0 * model.noise.get(MEASUREMENT_SIGMA).powi(2)
    }

    /// The same under states, over all pairs of frames `lag` apart in a track. Segments move independently.
    fn of_segments(&self, states: &States, lag: usize) -> f64 {
        let (mut sum, mut pairs) = (0.0, 0.0);
        let lag = lag as i64;
        for joined in states.segments.chunk_by(|a, b| (a.track, a.end) == (b.track, b.start)) {
            let starts = joined[0].start..joined[joined.len() - 1].end - lag + 1;
            pairs += (starts.end - starts.start).max(0) as f64;
            for segment in joined {
                // How many pairs share each number of steps with it.
                let mut sharing = vec![0.0; lag.min(segment.end - segment.start) as usize + 1];
                for start in starts.start.max(segment.start - lag + 1)..starts.end.min(segment.end) {
                    sharing[((start + lag).min(segment.end) - start.max(segment.start)) as usize] += 1.0;
                }
                let shared = sharing.iter().enumerate().filter(|own| *own.1 > 0.0);
                sum += shared
                    .map(|(steps, count)| count * self.motion(segment, states.exposure, steps))
                    .sum::<f64>();
            }
        }
        sum / pairs + 2.0 * states.localisation_error.powi(2)
    }

    /// The mean square displacement, summed over the coordinates, at lags in the unit of dt.
    pub fn mean_squares(&self) -> Curve {
        let longest = self.particles.iter().map(|own| own.frames() - 1).max().unwrap_or(1);
        let point = |lag: usize| {
            let squares = self.particles.iter().flat_map(|own| own.square_distances(lag));
            let (sum, pairs) = squares.fold((0.0, 0), |(sum, pairs), square| (sum + square, pairs + 1));
            let fitted =
                || self.states().map_or_else(|| self.pooled(lag), |states| self.of_segments(states, lag));
            (pairs >= FEWEST_PAIRS).then(|| {
                [lag as f64 * self.fit.model.dt, sum / pairs as f64, self.dimensions() as f64 * fitted()]
            })
        };
        geometrically(1, (longest / 2).clamp(1, LONGEST_LAG), LAGS).into_iter().filter_map(point).collect()
    }

    /// The density of the lengths of single steps.
    pub fn step_lengths(&self) -> Curve {
        let mut lengths: Vec<f64> =
            self.particles.iter().flat_map(|own| own.square_distances(1)).map(f64::sqrt).collect();
        let Ok(law) = ChiSquared::new(self.dimensions() as f64) else { return Vec::new() };
        if lengths.len() < LENGTH_BINS {
            return Vec::new();
        }
        // Each is the variance of a coordinate's step, and how many steps have it.
        let parts: Vec<[f64; 2]> = self.states().map_or_else(
            || vec![[self.pooled(1), 1.0]],
            |states| {
                let noise = 2.0 * states.localisation_error.powi(2);
                let some =
                    states.segments.iter().step_by(states.segments.len().div_ceil(MOST_SEGMENTS).max(1));
                some.map(|own| [self.motion(own, states.exposure, 1) + noise, (own.end - own.start) as f64])
                    .collect()
            },
        );
        let total: f64 = parts.iter().map(|part| part[1]).sum();
        let below = |length: f64| {
            parts
                .iter()
                .map(|[variance, steps]| steps * law.cdf(length * length / variance.max(f64::MIN_POSITIVE)))
                .sum::<f64>()
                / total
        };
        let edges = evenly(0.0, quantile(&mut lengths, LENGTHS_SHOWN), LENGTH_BINS + 1);
        let bin = |&[low, high]: &[f64; 2]| {
            let share = lengths.iter().filter(|length| (low..high).contains(length)).count() as f64
                / lengths.len() as f64;
            [low.midpoint(high), share / (high - low), (below(high) - below(low)) / (high - low)]
        };
        edges.array_windows().map(bin).collect()
    }
}
