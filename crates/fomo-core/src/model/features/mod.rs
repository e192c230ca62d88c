//! What a record holds beside the process x:
//!
//! ```text
//! sample = x + cycles + trend + jumps + wandering level + outliers
//! ```
//!
//! and x may have innovations with heavy tails, and a g with volatility clustering. Times count in steps from t = 0.

mod cycle;
mod particles;
mod states;
mod volatility;
mod wandering;

use std::borrow::Cow;

pub use cycle::{Harmonic, Wave};
pub use particles::{Confinement, StageDrift};
pub use states::{Segment, State, States};
pub use volatility::Volatility;
pub use wandering::{Follower, LevelFilter, Wandering};

use crate::data::Observations;
use crate::stats::student::Student;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Features {
    pub cycles: Vec<Wave>,
    pub trend: Option<Trend>,
    /// Without a `trend`: the slope that was too weak to count as one, for maps and tables of groups.
    pub weak_trend: Option<Trend>,
    pub jumps: Vec<Jump>,
    /// Added to the trend and the jumps, so that x keeps the mean of the record.
    pub offset: f64,
    pub wandering: Option<Wandering>,
    /// In the order of their steps.
    pub outliers: Vec<Outlier>,
    pub tails: Option<Tails>,
    pub volatility: Option<Volatility>,
    /// Of particle tracks, which have none of the above. Their `offset` is what these add to the last sample.
    pub stage: Option<StageDrift>,
    pub confinement: Option<Confinement>,
    pub states: Option<States>,
}

/// Of the level, for each step.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Trend {
    pub slope: f64,
    pub std_error: f64,
    /// The trend of a walk is its mean step, which f holds. It is then not taken out of the samples.
    pub is_in_drift: bool,
}

/// The level is higher by `size` from this step on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Jump {
    pub step: i64,
    pub size: f64,
    pub std_error: f64,
}

/// A fault of the sensor. Less its `size`, the sample is a draw given its neighbours.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Outlier {
    /// See [`crate::data::inputs::Inputs::place`].
    pub step: f64,
    pub size: f64,
    pub std_error: f64,
}

/// The law of the standardised innovations.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tails {
    pub law: Student,
    /// Of its degrees of freedom. None if they were given.
    pub std_error: Option<f64>,
}

impl Features {
    /// The trend that is taken out of the samples.
    pub fn removed_trend(&self) -> Option<Trend> {
        self.trend.filter(|trend| !trend.is_in_drift)
    }

    /// Whether a sample that is no outlier differs from x.
    pub fn has_level(&self) -> bool {
        !self.cycles.is_empty()
            || self.removed_trend().is_some()
            || !self.jumps.is_empty()
            || self.offset != 0.0
            || self.wandering.is_some()
    }

    /// Those that count in AIC and BIC. The likelihood is the normal one whatever the tails are.
    pub fn parameters(&self) -> usize {
        self.cycles.iter().map(Wave::parameters).sum::<usize>()
            + usize::from(self.removed_trend().is_some())
            + 2 * (self.jumps.len() + self.outliers.len() + usize::from(self.volatility.is_some()))
            + self.wandering.map_or(0, |own| own.filter.parameters())
            + usize::from(self.confinement.is_some())
            + self.stage.as_ref().map_or(0, |stage| stage.places.iter().map(|own| own.len() - 1).sum())
    }

    pub fn cycles_at(&self, step: f64) -> f64 {
        self.cycles.iter().map(|cycle| cycle.value(step)).sum()
    }

    /// The trend and the jumps.
    pub fn baseline_at(&self, step: f64) -> f64 {
        let jumps: f64 =
            self.jumps.iter().filter(|jump| jump.step as f64 <= step).map(|jump| jump.size).sum();
        self.offset + jumps + self.removed_trend().map_or(0.0, |trend| trend.slope * step)
    }

    /// All that is a function of time alone.
    pub fn fixed_part_at(&self, step: f64) -> f64 {
        let outlier = self.outliers.binary_search_by(|outlier| outlier.step.total_cmp(&step));
        outlier.map_or(0.0, |index| self.outliers[index].size) + self.cycles_at(step) + self.baseline_at(step)
    }

    /// A wandering level stays in.
    pub fn less_fixed_parts<'a>(&self, samples: &'a Observations) -> Cow<'a, Observations> {
        if !self.has_level() && self.outliers.is_empty() {
            return Cow::Borrowed(samples);
        }
        Cow::Owned(samples.changed(|step, sample| sample - self.fixed_part_at(step)))
    }

    /// x, from the samples.
    pub fn process<'a>(&self, samples: &'a Observations) -> Cow<'a, Observations> {
        if self.stage.is_some() || self.confinement.is_some() {
            let still = self
                .stage
                .as_ref()
                .map_or(Cow::Borrowed(samples), |stage| Cow::Owned(stage.taken_from(samples)));
            return if self.confinement.is_some() { Cow::Owned(Confinement::centred(&still)) } else { still };
        }
        let rest = self.less_fixed_parts(samples);
        match self.wandering {
            Some(wandering) => Cow::Owned(wandering.taken_from(&rest)),
            None => rest,
        }
    }

    /// The samples of this x, without outliers.
    pub fn samples<'a>(&self, process: &'a Observations) -> Cow<'a, Observations> {
        if !self.has_level() {
            return Cow::Borrowed(process);
        }
        let mut level = self.wandering.map(Wandering::follower);
        Cow::Owned(process.changed(|step, x| {
            let wandering = level.as_mut().map_or(0.0, |level| level.given_process(step as i64, x));
            x + wandering + self.cycles_at(step) + self.baseline_at(step)
        }))
    }
}
