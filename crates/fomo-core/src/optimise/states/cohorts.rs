//! The tracks, in cohorts that each have one α and D in each state.

use crate::data::particles::Particle;
use crate::likelihood::tracks::switching::Stretch;

/// A longer track is cut into pieces, which bounds the memory of the recursions.
const LONGEST: usize = 1024;
/// A track with fewer steps cannot determine random effects, and takes the α and D of its state.
const FEWEST_FOR_EFFECTS: usize = 6;
/// Such tracks share a cohort until it has this many steps, so that they share the work of its predictors too.
const SHARED_STEPS: usize = 100;
/// A spread among particles is fitted only with at least this many long tracks.
const FEWEST_FOR_SPREAD: usize = 8;

pub struct Cohort<'a> {
    pub stretches: Vec<Stretch<'a>>,
    /// Whether it is one particle, with random effects.
    pub has_effects: bool,
}

pub struct Cohorts<'a> {
    pub all: Vec<Cohort<'a>>,
    /// The steps between two frames that were both seen.
    pub steps: usize,
    /// The mean square of the localisation errors. 0 if those are not known.
    pub error_square: f64,
}

impl<'a> Cohorts<'a> {
    pub fn new(particles: &'a [Particle]) -> Self {
        let pieces = |particle: &'a Particle| {
            let steps = particle.frames() - 1;
            let count = steps.div_ceil(LONGEST);
            (0..count)
                .map(move |piece| Stretch::new(particle, piece * steps / count..(piece + 1) * steps / count))
        };
        let (long, mut short): (Vec<_>, Vec<_>) =
            particles.iter().flat_map(pieces).partition(|own| own.scored_steps() >= FEWEST_FOR_EFFECTS);
        let steps = long.iter().chain(&short).map(Stretch::scored_steps).sum();
        let frames: usize = particles.iter().map(Particle::frames).sum();
        let error_square = particles.iter().flat_map(|own| &own.error_squares).sum::<f64>() / frames as f64;
        let has_effects =
            long.chunk_by(|a, b| a.particle.track == b.particle.track).count() >= FEWEST_FOR_SPREAD;
        let mut all: Vec<Cohort<'_>> =
            long.into_iter().map(|own| Cohort { stretches: vec![own], has_effects }).collect();
        // A cohort has one localisation error, so its tracks should be alike in that.
        short.sort_by(|a, b| a.error_square(0).total_cmp(&b.error_square(0)));
        let mut room = 0;
        for stretch in short {
            if room == 0 {
                all.push(Cohort { stretches: Vec::new(), has_effects: false });
                room = SHARED_STEPS;
            }
            room = room.saturating_sub(stretch.frames.len());
            all.last_mut().expect("one was added").stretches.push(stretch);
        }
        Self { all, steps, error_square }
    }

    pub fn stretches(&self) -> impl Iterator<Item = &Stretch<'a>> {
        self.all.iter().flat_map(|cohort| &cohort.stretches)
    }
}
