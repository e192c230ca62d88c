//! Many tracks of one model, and particles that switch between states.

use rand::{Rng, RngExt};
use rand_distr::weighted::WeightedIndex;

use super::{FftScratch, Sampler, Simulation, normal};
use crate::data::Observations;
use crate::data::particles::Owner;
use crate::model::features::Segment;
use crate::model::noise::Noise;
use crate::model::{MEASUREMENT_SIGMA, exposure_window};
use crate::stats::sample::Interval;

/// A particle's own α stays within these.
const ALPHAS: [f64; 2] = [0.02, 1.98];

#[derive(Debug, Clone)]
pub struct ModelTracks {
    pub count: usize,
    pub coordinates: usize,
    /// They take the place of the model's g and H. Empty if the tracks follow those.
    pub states: Vec<ModelState>,
}

/// Times count in steps.
#[derive(Debug, Clone)]
pub struct ModelState {
    pub alpha: f64,
    pub diffusion_constant: f64,
    /// The standard deviations of α and of ln D among the particles.
    pub spreads: [f64; 2],
    /// The chance of being in it at the start, and from it of each state in the next step, but for a factor.
    pub start: f64,
    pub moves: Vec<f64>,
    /// The chance that a track ends after a step in it.
    pub ending: f64,
}

impl ModelTracks {
    /// Of the segments, which go by track and then by coordinate.
    pub(super) fn owners(&self) -> Vec<Owner> {
        let of_track =
            |track: u32| (0..self.coordinates as u32).map(move |coordinate| Owner { track, coordinate });
        (0..self.count as u32).flat_map(of_track).collect()
    }

    /// The state of each step of a track, the one before its first sample included.
    fn draw_states(&self, most_steps: usize, rng: &mut impl Rng) -> Vec<usize> {
        let choice = |weights: &[f64]| WeightedIndex::new(weights).expect("the spec has checked the weights");
        let moves: Vec<_> = self.states.iter().map(|state| choice(&state.moves)).collect();
        let mut state = rng.sample(choice(&self.states.iter().map(|state| state.start).collect::<Vec<_>>()));
        let mut states = vec![state; 2];
        while states.len() <= most_steps && rng.random::<f64>() >= self.states[state].ending {
            state = rng.sample(&moves[state]);
            states.push(state);
        }
        states
    }
}

impl Simulation {
    /// The tracks of a model with states, and their true segments. None for any other model.
    ///
    /// The motion starts afresh at each switch, and a particle keeps its α and D when it comes back to a state.
    pub fn draw_switching(&self, rng: &mut impl Rng) -> Option<(Observations, Vec<Segment>)> {
        let tracks = self.features.tracks.as_ref().filter(|tracks| !tracks.states.is_empty())?;
        let (mut points, mut lengths, mut segments) = (Vec::new(), Vec::new(), Vec::new());
        for track in 0..tracks.count as u32 {
            let own = |state: &ModelState| {
                let [alpha, size] = state.spreads.map(|spread| spread * normal(rng));
                ((state.alpha + alpha).clamp(ALPHAS[0], ALPHAS[1]), state.diffusion_constant * size.exp())
            };
            let own: Vec<(f64, f64)> = tracks.states.iter().map(own).collect();
            let (first, mut end) = (segments.len(), -1);
            for run in tracks.draw_states(self.steps, rng).chunk_by(|a, b| a == b) {
                let ((alpha, diffusion_constant), start) = (own[run[0]], end);
                let alpha = Interval::exact(if diffusion_constant > 0.0 { alpha } else { 0.0 });
                end += run.len() as i64;
                segments.push(Segment { track, start, end, state: run[0], alpha, diffusion_constant });
            }
            for samples in self.draw_samples(&segments[first..], tracks.coordinates, rng) {
                lengths.push(samples.len());
                points.extend(samples);
            }
            segments[first].start = 0;
        }
        Some((Observations::new(points, &lengths, self.dt).with_owners(tracks.owners()), segments))
    }

    /// Of one track, for each coordinate. The first sample is exposed over the first step.
    fn draw_samples(&self, segments: &[Segment], coordinates: usize, rng: &mut impl Rng) -> Vec<Vec<f64>> {
        let (substep, scratch, buffer) =
            (self.dt / self.substeps as f64, &mut FftScratch::default(), &mut Vec::new());
        let drift = self.drift.evaluator()(0.0) * substep;
        let mut paths: Vec<Vec<f64>> = (0..coordinates).map(|_| vec![self.start.draw(rng)]).collect();
        for segment in segments {
            let (len, alpha) =
                ((segment.end - segment.start) as usize * self.substeps, segment.alpha.estimate);
            let size = (2.0 * segment.diffusion_constant * substep.powf(alpha)).sqrt();
            let noise = Noise::fractional(if size > 0.0 { alpha / 2.0 } else { 0.5 });
            let sampler = Sampler::new(&noise, substep, len, scratch).expect("fractional noise can be drawn");
            for path in &mut paths {
                sampler
                    .draw(len, rng, scratch, buffer)
                    .iter()
                    .for_each(|step| path.push(path[path.len() - 1] + drift + size * step));
            }
        }
        let (window, sigma) =
            (exposure_window(&self.noise.values, self.substeps), self.noise.get(MEASUREMENT_SIGMA));
        let mut sample = |step: &[f64]| {
            step.iter().zip(&window).map(|(x, weight)| x * weight).sum::<f64>() + sigma * normal(rng)
        };
        paths
            .iter()
            .map(|path| path.windows(self.substeps + 1).step_by(self.substeps).map(&mut sample).collect())
            .collect()
    }
}
