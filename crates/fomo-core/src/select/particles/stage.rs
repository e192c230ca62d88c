//! A drift of the stage: what the steps of different tracks have in common at the same time.
//!
//! Time is cut into ever shorter bins. Their velocities are kept if the tracks agree on them more than they do with
//! random signs. Flipping a whole track keeps its own memory, so persistence is not taken for a drift.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use statrs::distribution::{ContinuousCDF, Gamma};

use crate::data::particles::Particle;
use crate::model::features::StageDrift;
use crate::stats::sample::{Line, Moments};

/// Each bin is split into this many for the next round.
const SPLITS: usize = 4;
const SIGN_FLIPS: usize = 100;
/// The chance that a round finds a drift that is not there.
const FALSE_ALARMS: f64 = 0.001;
/// Fewer tracks cannot agree beyond chance.
const FEWEST_TRACKS: usize = 5;
/// The most bins in a record, which bounds the size of the saved fit.
const MOST_BINS: usize = 20_000;

/// Of one coordinate of one particle, between two neighbouring frames.
struct Step {
    particle: usize,
    axis: usize,
    /// From the earliest of all.
    frame: usize,
    /// Less the drift so far.
    size: f64,
    /// 1 over the particle's mean square step, which keeps the fast ones from outvoting the rest.
    weight: f64,
}

/// A particle's steps along one axis in one bin.
struct StepSum {
    particle: usize,
    /// The index of its pair of axis and bin.
    cell: usize,
    weighted_sum: f64,
    weight: f64,
}

pub fn find(particles: &[Particle]) -> Option<StageDrift> {
    let first_step = particles.iter().map(|own| own.first_step).min()?;
    let mut steps = steps_of(particles, first_step);
    let frames =
        steps.iter().map(|step| step.frame + 1).max().filter(|_| particles.len() >= FEWEST_TRACKS)?;
    let axes = steps.iter().map(|step| step.axis + 1).max()?;
    let velocities = mean_velocities(&step_sums(&steps, frames, 1), axes);
    let mut spacing = std::iter::successors(Some(1), |own| Some(own * SPLITS)).find(|&own| own >= frames)?;
    // Each round that found something: its spacing, and a velocity for each cell.
    let mut rounds: Vec<(usize, Vec<f64>)> = Vec::new();
    while spacing > 0 && frames.div_ceil(spacing) <= MOST_BINS {
        let bins = frames.div_ceil(spacing);
        if let Some(found) =
            shared_velocities(&step_sums(&steps, spacing, bins), axes * bins, particles.len(), bins == 1)
        {
            steps.iter_mut().for_each(|step| step.size -= found[step.axis * bins + step.frame / spacing]);
            rounds.push((spacing, found));
        }
        spacing /= SPLITS;
    }
    let spacing = rounds.last()?.0.min(frames);
    let path = |axis: usize| {
        let mut places = vec![0.0];
        for frame in (0..frames).step_by(spacing) {
            let velocity: f64 =
                rounds.iter().map(|(own, found)| found[axis * frames.div_ceil(*own) + frame / own]).sum();
            places.push(places[places.len() - 1] + spacing as f64 * velocity);
        }
        places
    };
    let places: Vec<Vec<f64>> = (0..axes).map(path).collect();
    let wobble = if spacing < frames {
        places.iter().map(|own| mean_square_off_line(own)).sum::<f64>().sqrt()
    } else {
        0.0
    };
    Some(StageDrift { first_step, spacing, places, velocities, wobble })
}

fn steps_of(particles: &[Particle], first_step: i64) -> Vec<Step> {
    let mut steps = Vec::new();
    for (number, particle) in particles.iter().enumerate() {
        let start = (particle.first_step - first_step) as usize;
        for (&axis, positions) in particle.axes.iter().zip(&particle.coordinates) {
            let sizes = (start..).zip(positions.windows(2)).map(|(frame, pair)| (frame, pair[1] - pair[0]));
            let step =
                |(frame, size)| Step { particle: number, axis: axis as usize, frame, size, weight: 0.0 };
            steps.extend(sizes.filter(|own| !own.1.is_nan()).map(step));
        }
    }
    let overall = steps.iter().map(|step| step.size * step.size).sum::<f64>() / steps.len() as f64;
    for own in steps.chunk_by_mut(|a, b| a.particle == b.particle) {
        // A short track says little of its own size, and takes some of the overall one.
        let weight = (own.len() + 2) as f64
            / (own.iter().map(|step| step.size * step.size).sum::<f64>() + 2.0 * overall);
        own.iter_mut().for_each(|step| step.weight = weight);
    }
    steps
}

fn step_sums(steps: &[Step], spacing: usize, bins: usize) -> Vec<StepSum> {
    let cell = |step: &Step| step.axis * bins + step.frame / spacing;
    let step_sum = |own: &[Step]| StepSum {
        particle: own[0].particle,
        cell: cell(&own[0]),
        weighted_sum: own.iter().map(|step| step.weight * step.size).sum(),
        weight: own[0].weight * own.len() as f64,
    };
    steps.chunk_by(|a, b| a.particle == b.particle && cell(a) == cell(b)).map(step_sum).collect()
}

fn totals(step_sums: &[StepSum], cells: usize, value: impl Fn(&StepSum) -> f64) -> Vec<f64> {
    let mut totals = vec![0.0; cells];
    step_sums.iter().for_each(|step_sum| totals[step_sum.cell] += value(step_sum));
    totals
}

/// With errors from the scatter of the tracks.
fn mean_velocities(step_sums: &[StepSum], axes: usize) -> Vec<[f64; 2]> {
    let weights = totals(step_sums, axes, |step_sum| step_sum.weight);
    let means = totals(step_sums, axes, |step_sum| step_sum.weighted_sum / weights[step_sum.cell]);
    let variances = totals(step_sums, axes, |own| {
        ((own.weighted_sum - own.weight * means[own.cell]) / weights[own.cell]).powi(2)
    });
    means.into_iter().zip(variances).map(|(mean, variance)| [mean, variance.sqrt()]).collect()
}

/// One for each cell. None unless the tracks agree on them.
fn shared_velocities(
    step_sums: &[StepSum],
    cells: usize,
    particles: usize,
    is_steady: bool,
) -> Option<Vec<f64>> {
    let weights = totals(step_sums, cells, |step_sum| step_sum.weight);
    let agreement = |signs: &[f64]| {
        let sums = totals(step_sums, cells, |step_sum| signs[step_sum.particle] * step_sum.weighted_sum);
        sums.iter()
            .zip(&weights)
            .filter(|own| *own.1 > 0.0)
            .map(|(sum, weight)| sum * sum / weight)
            .sum::<f64>()
    };
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut signs = || (0..particles).map(|_| if rng.random() { 1.0 } else { -1.0 }).collect::<Vec<f64>>();
    let flipped: Moments = (0..SIGN_FLIPS).map(|_| agreement(&signs())).collect();
    let (found, null_mean, variance) =
        (agreement(&vec![1.0; particles]), flipped.mean(), flipped.deviation().powi(2));
    let is_beyond_rounding = flipped.deviation() > f64::EPSILON.sqrt() * null_mean;
    let law = Gamma::new(null_mean * null_mean / variance, null_mean / variance)
        .ok()
        .filter(|_| is_beyond_rounding)?;
    if law.sf(found) > FALSE_ALARMS {
        return None;
    }
    // A bin with few tracks has mostly their own motion, so each velocity is shrunk by the share of that.
    let occupied = weights.iter().filter(|&&weight| weight > 0.0).count() as f64;
    let drift_variance = (found - null_mean) / weights.iter().sum::<f64>();
    let shrinking = if is_steady { 0.0 } else { null_mean / occupied / drift_variance };
    Some(totals(step_sums, cells, |step_sum| step_sum.weighted_sum / (weights[step_sum.cell] + shrinking)))
}

fn mean_square_off_line(places: &[f64]) -> f64 {
    let points: Vec<(f64, f64)> = (0..).map(f64::from).zip(places.iter().copied()).collect();
    let line = Line::through(&points);
    points.iter().map(|&point| line.residual(point).powi(2)).sum::<f64>() / points.len() as f64
}
