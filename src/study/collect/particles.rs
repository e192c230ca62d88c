//! The tables of particle tracks: `states`, `segments`, `positions`, `displacements` and `switching`.

use fomo_core::data::Observations;
use fomo_core::data::particles::Particle;
use fomo_core::diagnostics::displacements::Displacements;
use fomo_core::error::Result;
use fomo_core::fit::Fit;
use fomo_core::forecast::Provenance;
use fomo_core::model::features::States;
use fomo_core::stats::sample::{Interval, Moments};

use super::rows::FitId;
use super::sink::Sink;
use crate::record::Estimate;
use crate::tables::{
    DisplacementRow, MEAN_SQUARE, PositionRow, STEP_LENGTH, SegmentRow, StateRow, SwitchingRow,
};

/// `positions` has whole tracks, or the start of a long one, up to about this many samples.
const MOST_POSITIONS: usize = 8000;

pub fn write_states(sink: &mut Sink<'_>, id: FitId<'_>, states: &States, dt: f64) -> Result<()> {
    let molecule_shares = states.molecule_shares(dt);
    states.states.iter().enumerate().try_for_each(|(number, state)| {
        let dwell = state.dwell.unwrap_or(Interval::exact(f64::NAN));
        let row = StateRow {
            member: id.member,
            estimator: &id.chosen.label,
            state: number,
            share: state.share.estimate,
            share_lower: state.share.lower,
            share_upper: state.share.upper,
            alpha: state.alpha.estimate,
            alpha_lower: state.alpha.lower,
            alpha_upper: state.alpha.upper,
            alpha_spread: state.alpha_spread,
            diffusion_constant: state.diffusion_constant.estimate,
            diffusion_constant_lower: state.diffusion_constant.lower,
            diffusion_constant_upper: state.diffusion_constant.upper,
            diffusion_spread: state.diffusion_spread,
            apparent_diffusion_constant: state.apparent_diffusion_constant,
            dwell: dwell.estimate,
            dwell_lower: dwell.lower,
            dwell_upper: dwell.upper,
            molecule_share: molecule_shares.as_ref().map_or(f64::NAN, |shares| shares[number]),
            localisation_error: states.localisation_error,
            exposure: states.exposure,
        };
        sink.push(id.case, row)
    })
}

pub fn write_segments(
    sink: &mut Sink<'_>,
    id: FitId<'_>,
    states: &States,
    provenance: &Provenance,
    dt: f64,
) -> Result<()> {
    states.segments.iter().try_for_each(|segment| {
        let row = SegmentRow {
            estimator: &id.chosen.label,
            track: provenance.track_label(segment.track),
            start: provenance.numeric_time(segment.start, dt),
            end: provenance.numeric_time(segment.end, dt),
            state: segment.state,
            alpha: segment.alpha.estimate,
            alpha_lower: segment.alpha.lower,
            alpha_upper: segment.alpha.upper,
            diffusion_constant: segment.diffusion_constant,
            step_count: (segment.end - segment.start) as usize,
        };
        sink.push(id.case, row)
    })
}

/// `process` is the fit's [`Fit::process`].
pub fn write_displacements(
    sink: &mut Sink<'_>,
    id: FitId<'_>,
    fit: &Fit,
    process: &Observations,
) -> Result<()> {
    let displacements = Displacements { fit, particles: &Particle::all_of(process) };
    for (statistic, curve) in
        [(MEAN_SQUARE, displacements.mean_squares()), (STEP_LENGTH, displacements.step_lengths())]
    {
        for [at, data, model] in curve {
            sink.push(id.case, DisplacementRow { estimator: &id.chosen.label, statistic, at, data, model })?;
        }
    }
    Ok(())
}

/// A sample between two segments is in both. A track of one coordinate is laid out against its time.
pub fn write_positions(
    sink: &mut Sink<'_>,
    id: FitId<'_>,
    states: &States,
    samples: &Observations,
) -> Result<()> {
    let particles = Particle::all_of(samples);
    let every = particles.iter().map(Particle::frames).sum::<usize>().div_ceil(MOST_POSITIONS).max(1);
    for particle in particles.iter().step_by(every) {
        let end = particle.first_step + particle.frames().min(MOST_POSITIONS) as i64;
        let first = states
            .segments
            .partition_point(|own| (own.track, own.start) < (particle.track, particle.first_step));
        let segments = states.segments.iter().enumerate().skip(first);
        for (number, segment) in
            segments.take_while(|(_, own)| own.track == particle.track && own.start < end)
        {
            for step in segment.start..end.min(segment.end + 1) {
                let at = |axis: usize| {
                    particle
                        .coordinates
                        .get(axis)
                        .map_or(f64::NAN, |own| own[(step - particle.first_step) as usize])
                };
                let row = PositionRow {
                    estimator: &id.chosen.label,
                    segment: number,
                    state: segment.state,
                    time: step as f64 * samples.dt,
                    x: at(0),
                    y: at(1),
                };
                sink.push(id.case, row)?;
            }
        }
    }
    Ok(())
}

/// Over the members of one estimator.
#[derive(Default)]
pub struct SwitchingTotals {
    found: Moments,
    is_right: Moments,
    /// The Jaccard index, and the error and the coverage of α.
    scores: [Moments; 3],
}

impl SwitchingTotals {
    pub fn add(&mut self, fit: &Estimate, true_states: usize) {
        let Some(states) = &fit.features.states else { return };
        self.found.add(states.states.len() as f64);
        self.is_right.add(f64::from(states.states.len() == true_states));
        if let Some(own) = fit.segment_scores {
            self.scores
                .iter_mut()
                .zip([own.jaccard, own.alpha_error, own.alpha_coverage])
                .for_each(|(all, own)| all.add(own));
        }
    }

    /// Writes nothing for an estimator without states.
    pub fn write(&self, sink: &mut Sink<'_>, case: usize, estimator: &str, true_states: usize) -> Result<()> {
        let [jaccard, alpha_error, alpha_coverage] = self.scores.map(|own| own.mean());
        let (states_found, count_right) = (self.found.mean(), self.is_right.mean());
        let row = SwitchingRow {
            estimator,
            true_states,
            states_found,
            count_right,
            jaccard,
            alpha_error,
            alpha_coverage,
        };
        if self.found.count == 0 { Ok(()) } else { sink.push(case, row) }
    }
}
