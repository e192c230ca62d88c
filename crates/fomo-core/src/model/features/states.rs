//! The states between which particles switch, and the stretches of each track that lie in one.

use std::f64::consts::{PI, SQRT_2};

use crate::stats::sample::Interval;

#[derive(Debug, Clone, PartialEq)]
pub struct States {
    /// By rising mean square step.
    pub states: Vec<State>,
    /// In the order of their tracks and times.
    pub segments: Vec<Segment>,
    pub localisation_error: f64,
    pub exposure: f64,
    /// Of the slice that is in focus, if that is known.
    pub focal_depth: Option<f64>,
}

/// Each particle has an α and a D of its own in each state, and these are their means over the steps.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct State {
    /// Of the steps.
    pub share: Interval,
    /// 0 for an immobile state.
    pub alpha: Interval,
    pub alpha_spread: f64,
    pub diffusion_constant: Interval,
    /// That of normal diffusion with steps of the same size. Unlike its own D, it has the usual unit.
    pub apparent_diffusion_constant: f64,
    /// The standard deviation of ln D among the particles.
    pub diffusion_spread: f64,
    /// The mean time in it. None if no particle is seen to leave.
    pub dwell: Option<Interval>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Segment {
    pub track: u32,
    /// The steps since t = 0 of its first and its last sample.
    pub start: i64,
    pub end: i64,
    pub state: usize,
    pub alpha: Interval,
    pub diffusion_constant: f64,
}

impl State {
    pub fn is_immobile(&self) -> bool {
        self.diffusion_constant.estimate == 0.0
    }
}

impl States {
    /// Each state's share of the molecules. A step is seen only if its molecule is still in focus a frame later.
    pub fn molecule_shares(&self, dt: f64) -> Option<Vec<f64>> {
        let depth = self.focal_depth?;
        let molecules = |state: &State| {
            let step = (2.0 * state.apparent_diffusion_constant * dt).sqrt();
            state.share.estimate / chance_to_stay(depth / step)
        };
        let total: f64 = self.states.iter().map(molecules).sum();
        Some(self.states.iter().map(|state| molecules(state) / total).collect())
    }
}

/// That a normal step from anywhere in a slice ends in it, if the slice is so many standard deviations deep.
fn chance_to_stay(depth: f64) -> f64 {
    libm::erf(depth / SQRT_2) + (2.0 / PI).sqrt() * (-depth * depth / 2.0).exp_m1() / depth
}

#[cfg(test)]
mod tests {
    use crate::testing::{assert_close, normals};

    #[test]
    fn the_chance_to_stay_in_focus_is_that_of_drawn_steps() {
        let steps = normals(1, 100_000);
        for depth in [0.3, 1.5, 6.0] {
            let drawn = steps.iter().map(|step| (1.0 - step.abs() / depth).max(0.0)).sum::<f64>() / 1e5;
            // Each term lies between 0 and 1, so its deviation is at most ½.
            assert_close(super::chance_to_stay(depth), drawn, 4.0 * 0.5 / 1e5_f64.sqrt(), "the chance");
        }
        assert_eq!(super::chance_to_stay(f64::INFINITY), 1.0);
    }
}
