//! The states of particle tracks, in words.

use super::particles::ParticleAnswer;
use super::units::{of_diffusion_constant, spaced};
use crate::model::features::State;
use crate::number::{counted, percent, significant};
use crate::stats::sample::Interval;

pub struct StatesAnswer<'a> {
    pub states: Vec<State>,
    /// If the depth of the focus is known.
    pub molecule_shares: Option<Vec<f64>>,
    pub localisation_error: f64,
    pub x_unit: Option<&'a str>,
    pub time_unit: Option<&'a str>,
}

fn with_range(interval: Interval, written: impl Fn(f64) -> String) -> String {
    format!("{} ({} to {})", written(interval.estimate), written(interval.lower), written(interval.upper))
}

impl StatesAnswer<'_> {
    /// The whole answer: of these states, or of the `pooled` fit beside them. `found` are the lines on drift and traps.
    pub fn answer(&self, pooled: Option<ParticleAnswer>, found: Vec<String>) -> Vec<String> {
        match pooled.filter(|_| !self.replaces_pooled()) {
            Some(pooled) => [pooled.lines([self.x_unit, self.time_unit], found), self.lines()].concat(),
            None => [self.lines(), found].concat(),
        }
    }

    /// Whether they are the whole answer, and one α for all tracks would mislead.
    pub fn replaces_pooled(&self) -> bool {
        self.states.len() > 1 || self.states.iter().any(State::is_immobile)
    }

    fn lines(&self) -> Vec<String> {
        let unit = spaced(self.x_unit);
        let error = format!("{}{unit}", significant(self.localisation_error, 2));
        match &self.states[..] {
            [] => Vec::new(),
            [only] if only.is_immobile() => {
                vec![format!(
                    "The particles are immobile: all that moves is a localisation error of {error}."
                )]
            }
            [only] => vec![match spreads(only) {
                Some(spreads) => format!(
                    "One state, in which the particles differ: {spreads}. segments.parquet has each one's own."
                ),
                None => "One state: the particles are alike, and none is seen to switch.".into(),
            }],
            all => {
                let switching = if all.iter().any(|own| own.dwell.is_some()) {
                    "switch between"
                } else {
                    "keep to one of"
                };
                let opening =
                    format!("The particles {switching} {}. Ranges are 95%.", counted(all.len(), "state"));
                let closing =
                    format!("For each coordinate, ⟨Δx²⟩ = 2·D·t^α. The localisation error is about {error}.");
                let each = all.iter().enumerate().map(|(number, state)| self.state_line(number, state));
                [opening].into_iter().chain(each).chain([self.shares_line(), closing]).collect()
            }
        }
    }

    fn state_line(&self, number: usize, state: &State) -> String {
        let mut parts = vec![format!("{} of the steps", with_range(state.share, percent))];
        if state.is_immobile() {
            parts.push("immobile".into());
        } else {
            let is_normal = (state.alpha.estimate - 1.0).abs() < 1e-9;
            let alpha = with_range(state.alpha, |alpha| format!("{alpha:.2}"));
            let unit = of_diffusion_constant(self.x_unit, self.time_unit, is_normal);
            parts.push(format!(
                "D = {}{unit}",
                with_range(state.diffusion_constant, |own| significant(own, 3))
            ));
            parts.push(format!("α = {alpha}"));
            let apparent = state.apparent_diffusion_constant;
            let differs_from_apparent =
                !is_normal && (apparent / state.diffusion_constant.estimate).ln().abs() > 0.2;
            parts.extend(
                differs_from_apparent
                    .then(|| format!("steps like those of D = {} at α = 1", significant(apparent, 2))),
            );
            parts.extend(spreads(state));
        }
        let unit = spaced(self.time_unit);
        parts.extend(
            state
                .dwell
                .map(|dwell| format!("dwell time {}{unit}", with_range(dwell, |own| significant(own, 3)))),
        );
        format!("State {number}: {}.", parts.join("; "))
    }

    fn shares_line(&self) -> String {
        let Some(shares) = &self.molecule_shares else {
            return "The shares do not allow for fast molecules leaving the focus; focal_depth (--focal-depth) does.".into();
        };
        let shares: Vec<String> = shares.iter().map(|&share| percent(share)).collect();
        format!(
            "Allowing for fast molecules leaving the focus, the shares of the molecules are {}.",
            shares.join(", ")
        )
    }
}

/// None if the particles are alike.
fn spreads(state: &State) -> Option<String> {
    let of_alpha = (state.alpha_spread > 0.0).then(|| format!("α varies by ±{:.2}", state.alpha_spread));
    let of_size = (state.diffusion_spread > 0.0)
        .then(|| format!("D varies by a factor of {:.1}", state.diffusion_spread.exp()));
    of_alpha.into_iter().chain(of_size).reduce(|alpha, size| format!("{alpha} and {size}"))
}
