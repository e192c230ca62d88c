//! Which [features](crate::model::features) a fit is to look for.

use crate::model::features::Features;

/// By default it looks for none.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct FeatureKeys {
    pub cycles: CyclesKey,
    /// Any value also lets `short_memory` try lags together with measurement noise.
    pub level: Option<LevelKey>,
    pub tails: TailsKey,
    pub outliers: bool,
    pub volatility: bool,
    /// A coarsely sampled process is taken to move between its samples, unless whole steps fit it better.
    pub continuous: bool,
    pub particles: ParticleKeys,
}

/// The keys that apply to free particles alone.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ParticleKeys {
    pub states: StatesKey,
    pub stage_drift: bool,
    pub confinement: bool,
    /// Of the slice that is in focus, in the unit of x.
    pub focal_depth: Option<f64>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum StatesKey {
    #[default]
    None,
    Auto,
    Count(usize),
}

#[derive(Debug, Clone, Default, PartialEq)]
pub enum CyclesKey {
    #[default]
    None,
    Auto,
    /// In the unit of dt.
    Periods(Vec<f64>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LevelKey {
    /// A trend, jumps and wandering, each if the record has it.
    Auto,
    Constant,
    Trend,
    Wandering,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum TailsKey {
    #[default]
    Normal,
    Auto,
    Degrees(f64),
}

impl FeatureKeys {
    /// Looks for every feature of a single record.
    pub const AUTO: Self = Self {
        cycles: CyclesKey::Auto,
        level: Some(LevelKey::Auto),
        tails: TailsKey::Auto,
        outliers: true,
        volatility: true,
        continuous: true,
        particles: ParticleKeys {
            states: StatesKey::None,
            stage_drift: false,
            confinement: false,
            focal_depth: None,
        },
    };

    pub fn any(&self) -> bool {
        *self != Self::default()
    }

    /// For series that are drawn from a fit with these features: only those are looked for again.
    #[must_use]
    pub fn narrowed_to(&self, found: &Features, dt: f64) -> Self {
        let periods: Vec<f64> = found.cycles.iter().map(|cycle| cycle.period * dt).collect();
        let level = match found.removed_trend() {
            _ if found.wandering.is_some() || !found.jumps.is_empty() => self.level,
            Some(_) => Some(LevelKey::Trend),
            None => None,
        };
        Self {
            cycles: if periods.is_empty() { CyclesKey::None } else { CyclesKey::Periods(periods) },
            level,
            volatility: found.volatility.is_some(),
            particles: ParticleKeys { confinement: found.confinement.is_some(), ..ParticleKeys::default() },
            ..Self::default()
        }
    }
}
