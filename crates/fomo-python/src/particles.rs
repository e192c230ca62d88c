//! The states and segments of particle tracks, as the rows of the runner's tables.

use fomo_core::model::features::{Segment, State};
use fomo_core::stats::sample::Interval;

use crate::fitted::Fitted;

/// The track, its times, its state, α with its interval, D and its steps.
pub type SegmentRow = (String, f64, f64, usize, f64, f64, f64, f64, i64);

/// In the order of `_STATE_COLUMNS` in `_fit.py`.
pub fn states(fitted: &Fitted) -> Vec<Vec<f64>> {
    let Some(states) = &fitted.fit.features.states else { return Vec::new() };
    let molecule_shares = states.molecule_shares(fitted.fit.model.dt);
    let row = |(number, state): (usize, &State)| {
        let [share, alpha, constant, dwell]: [[f64; 3]; 4] = [
            state.share,
            state.alpha,
            state.diffusion_constant,
            state.dwell.unwrap_or(Interval::exact(f64::NAN)),
        ]
        .map(Into::into);
        let molecule_share = molecule_shares.as_ref().map_or(f64::NAN, |shares| shares[number]);
        let of_size = [state.diffusion_spread, state.apparent_diffusion_constant];
        let shared = [molecule_share, states.localisation_error, states.exposure];
        [&share[..], &alpha, &[state.alpha_spread], &constant, &of_size, &dwell, &shared].concat()
    };
    states.states.iter().enumerate().map(row).collect()
}

pub fn segments(Fitted { fit, provenance, .. }: &Fitted) -> Vec<SegmentRow> {
    let row = |&Segment { track, start, end, state, alpha, diffusion_constant }| {
        let [from, to] = [start, end].map(|step| provenance.numeric_time(step, fit.model.dt));
        let label = provenance.track_label(track).into();
        (label, from, to, state, alpha.estimate, alpha.lower, alpha.upper, diffusion_constant, end - start)
    };
    fit.features.states.iter().flat_map(|states| &states.segments).map(row).collect()
}
