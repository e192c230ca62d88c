//! The nuisance parameters that are integrated out beside H and the noise: an unknown exposure, and the rate of a trap.
//! A *layer* is one pair of their values.

use std::ops::RangeInclusive;

use crate::likelihood::tracks::blur::StepModes;
use crate::stats::sample::evenly;

/// With a fitted noise this many exposures are enough, since the noise makes up for those in between.
const BESIDE_NOISE: usize = 3;
pub const BETWEEN_EXPOSURES: f64 = 1.0 / (BESIDE_NOISE - 1) as f64;
/// An axis that the data can determine has `NODES` nodes, and is resolved once its peak spans `RESOLVED_NODES`.
const NODES: usize = 7;
const RESOLVED_NODES: usize = 4;
/// The first grid of ln(rate) reaches this far to either side of a guess. From `STEPS_FOR_LESS_REACH` steps on, the
/// reach shrinks as 1/√N, as the error does.
const FIRST_REACH: f64 = 0.9;
const STEPS_FOR_LESS_REACH: f64 = 10_000.0;
/// Rates per step. A slower trap cannot be told from none, and a faster one not from noise.
pub const RATES: RangeInclusive<f64> = 1e-5..=3.0;

/// One node of both axes.
#[derive(Debug, Clone, Copy)]
pub struct Layer {
    pub exposure: f64,
    /// Of the trap, for one step. 0 without one.
    pub rate: f64,
}

/// Even nodes under a flat prior.
#[derive(Debug, Clone, PartialEq)]
pub struct Axis {
    nodes: Vec<f64>,
    bounds: [f64; 2],
}

#[derive(Debug, Clone, PartialEq)]
pub struct Layers {
    pub exposures: Axis,
    pub log_rates: Axis,
}

impl Layer {
    /// Valid for tracks of up to `steps` steps.
    pub fn modes(self, hurst: f64, steps: usize) -> StepModes {
        if self.rate == 0.0 {
            return StepModes::new(hurst, self.exposure, steps);
        }
        // A trap remembers what came before the track.
        StepModes::new(hurst, self.exposure, steps + (5.0 / self.rate) as usize).in_trap(self.rate)
    }
}

impl Axis {
    fn at(value: f64) -> Self {
        Self { nodes: vec![value], bounds: [value; 2] }
    }

    fn within([low, high]: [f64; 2], bounds: [f64; 2]) -> Self {
        Self { nodes: evenly(low.max(bounds[0]), high.min(bounds[1]), NODES), bounds }
    }

    /// About the nodes of its `peak`: wider where that meets an end, and narrower if it is not resolved.
    fn zoomed(&self, peak: std::ops::Range<usize>, best: usize) -> Self {
        let (nodes, last) = (&self.nodes, self.nodes.len() - 1);
        let width = nodes[last] - nodes[0];
        match best {
            _ if nodes.len() < NODES => self.clone(),
            0 if nodes[0] > self.bounds[0] => Self::within([nodes[0] - width, nodes[last / 2]], self.bounds),
            _ if best == last && nodes[last] < self.bounds[1] => {
                Self::within([nodes[last / 2], nodes[last] + width], self.bounds)
            }
            _ if peak.len() >= RESOLVED_NODES => self.clone(),
            _ => Self::within([nodes[peak.start.saturating_sub(1)], nodes[peak.end.min(last)]], self.bounds),
        }
    }
}

impl Layers {
    /// `rate` is a guess, if there is a trap.
    pub fn new(exposure: Option<f64>, fits_noise: bool, rate: Option<f64>, steps: usize) -> Self {
        let reach = FIRST_REACH * (STEPS_FOR_LESS_REACH / steps as f64).sqrt().min(1.0);
        let exposures = match exposure {
            Some(exposure) => Axis::at(exposure),
            None if fits_noise => Axis { nodes: evenly(0.0, 1.0, BESIDE_NOISE), bounds: [0.0, 1.0] },
            None => Axis::within([0.0, 1.0], [0.0, 1.0]),
        };
        let about = |rate: f64| {
            Axis::within([rate.ln() - reach, rate.ln() + reach], [RATES.start().ln(), RATES.end().ln()])
        };
        Self { exposures, log_rates: rate.map_or(Axis::at(f64::NEG_INFINITY), about) }
    }

    pub fn only(layer: Layer) -> Self {
        Self { exposures: Axis::at(layer.exposure), log_rates: Axis::at(layer.rate.ln()) }
    }

    /// By exposure, then by rate.
    pub fn all(&self) -> Vec<Layer> {
        let at =
            |exposure: f64| self.log_rates.nodes.iter().map(move |log| Layer { exposure, rate: log.exp() });
        self.exposures.nodes.iter().copied().flat_map(at).collect()
    }

    /// `log_masses` has an entry for each of [`Self::all`]. `peak` gives the nodes of an axis that have any mass.
    #[must_use]
    pub fn zoomed(&self, log_masses: &[f64], peak: fn(&[f64]) -> std::ops::Range<usize>) -> Self {
        let rates = self.log_rates.nodes.len();
        let zoomed = |axis: &Axis, node_of: &dyn Fn(usize) -> usize| {
            let mut highest = vec![f64::NEG_INFINITY; axis.nodes.len()];
            log_masses
                .iter()
                .enumerate()
                .for_each(|(layer, &mass)| highest[node_of(layer)] = highest[node_of(layer)].max(mass));
            let best = (0..highest.len()).max_by(|&a, &b| highest[a].total_cmp(&highest[b])).unwrap_or(0);
            axis.zoomed(peak(&highest), best)
        };
        Self {
            exposures: zoomed(&self.exposures, &|layer| layer / rates),
            log_rates: zoomed(&self.log_rates, &|layer| layer % rates),
        }
    }
}
