//! Models and estimators as they are hashed.
//!
//! postcard writes fields in order and without names, so the fields of version 1 stay as they are. Each later
//! setting goes by name into a list at the end, which adds no bytes while all of them have their defaults.

use serde::Serialize;

use crate::expression::Expression;
use crate::expression::program::Op;
use crate::fit::{
    CyclesKey, Estimator, FeatureKeys, LevelKey, OpenKeys, ParticleKeys, Solver, StatesKey, Substeps,
    TailsKey,
};
use crate::key::Key;
use crate::model::basis::Family;
use crate::model::noise::{Convention, Correlation, Noise};
use crate::model::{MEASUREMENT_SIGMA, SegmentStart};
use crate::simulate::{
    CycleShape, InnovationLaw, ModelCycle, ModelFeatures, ModelState, ModelTimes, ModelTracks, Simulation,
    Start, SystemPart,
};

/// The noise keys of version 1, in its order, each with the value that is hashed when it is left out.
const NOISE_KEYS: [(&str, f64); 5] =
    [("hurst", 0.5), ("cutoff", f64::INFINITY), ("ma1", 0.0), ("extra_sigma", 0.0), ("extra_hurst", 0.5)];

/// With a member's number, this seeds its path. The equations of a system share theirs.
pub fn path_key(seed: i64, model: &Simulation) -> Key {
    let Some(SystemPart { system, .. }) = &model.features.system else {
        return Key::of(&(seed, ModelIdentity::new(model)));
    };
    let equations: Vec<_> = system.equations.iter().map(ModelIdentity::new).collect();
    Key::of(&(seed, "system", equations, system.correlation.as_slice()))
}

pub fn formula(expression: &Expression) -> &[Op] {
    &expression.program
}

#[derive(Serialize)]
struct ModelIdentity<'a> {
    drift: &'a [Op],
    diffusion: &'a [Op],
    noise: NoiseIdentity<'a>,
    is_paper_convention: bool,
    dt: f64,
    steps: usize,
    burn_in: usize,
    start: StartIdentity,
    substeps: usize,
    measurement_sigma: f64,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    later: Vec<(&'static str, f64)>,
    /// Each by its name, with its numbers or its formula.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    features: Vec<(&'static str, Vec<f64>, &'a [Op])>,
}

#[derive(Serialize)]
enum StartIdentity {
    At(f64),
    Uniform(f64, f64),
}

#[derive(Serialize)]
struct NoiseIdentity<'a> {
    values: [f64; NOISE_KEYS.len()],
    correlation: Option<CorrelationIdentity<'a>>,
}

#[derive(Serialize)]
pub enum CorrelationIdentity<'a> {
    Formula(&'a [Op]),
    Table(&'a [f64]),
}

#[derive(Serialize)]
pub struct EstimatorIdentity<'a> {
    drift: FamilyIdentity<'a>,
    diffusion: FamilyIdentity<'a>,
    inverse: bool,
    noise: NoiseIdentity<'a>,
    /// Positions in [`NOISE_KEYS`].
    fitted: Vec<u32>,
    is_toeplitz: bool,
    is_paper_convention: bool,
    /// A key that is fitted, or chosen by the fit, has no value.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    later: Vec<(&'static str, Option<f64>)>,
}

/// A new variant goes last.
#[derive(Serialize)]
enum FamilyIdentity<'a> {
    Polynomial(usize),
    AutoPolynomial,
    Terms(Vec<&'a [Op]>),
    Bins(usize),
    Edges(&'a [f64]),
    Spline(usize),
    Breakpoints(&'a [f64]),
    Fixed(&'a [Op]),
    Forced(Box<FamilyIdentity<'a>>, Vec<&'a [Op]>, Vec<&'a [Op]>),
    Selected(Vec<&'a [Op]>, &'a [usize]),
}

fn position_in_version_1(name: &str) -> Option<u32> {
    NOISE_KEYS.iter().position(|(known, _)| *known == name).map(|position| position as u32)
}

fn later_values(noise: &Noise) -> impl Iterator<Item = (&'static str, f64)> {
    noise.values.active().filter(|(name, _)| position_in_version_1(name).is_none())
}

fn model_features(features: &ModelFeatures) -> Vec<(&'static str, Vec<f64>, &[Op])> {
    let ModelFeatures {
        cycles,
        level,
        wandering,
        jumps,
        regimes,
        outliers,
        rounding,
        innovations,
        tracks,
        times,
        system: _,
    } = features;
    let InnovationLaw { tails, volatility } = innovations;
    let cycles = cycles.iter().map(|&ModelCycle { period, amplitude, shape }| {
        let name = match shape {
            CycleShape::Sine => "sine",
            CycleShape::Square => "square",
            CycleShape::Sawtooth => "sawtooth",
        };
        (name, Some(vec![period, amplitude]))
    });
    let others = [
        ("wandering", wandering.map(Vec::from)),
        ("jumps", jumps.map(Vec::from)),
        ("regimes", regimes.map(Vec::from)),
        ("outliers", outliers.map(Vec::from)),
        ("rounding", rounding.map(|resolution| vec![resolution])),
        ("tails", tails.map(|law| vec![law.degrees])),
        ("tracks", tracks.as_ref().map(numbers_of_tracks)),
        ("volatility", volatility.map(|own| vec![own.share, own.time])),
        match times {
            None => ("", None),
            Some(ModelTimes::Poisson(mean)) => ("poisson times", Some(vec![*mean])),
            Some(ModelTimes::Growing(steps)) => ("growing steps", Some(steps.to_vec())),
            Some(ModelTimes::Given(times)) => ("times", Some(times.to_vec())),
        },
    ];
    let numbers = cycles.chain(others).filter_map(|(name, numbers)| Some((name, numbers?, &[][..])));
    numbers.chain(level.iter().map(|level| ("level", Vec::new(), formula(level)))).collect()
}

fn numbers_of_tracks(ModelTracks { count, coordinates, states }: &ModelTracks) -> Vec<f64> {
    let of_state = |ModelState { alpha, diffusion_constant, spreads, start, moves, ending }: &ModelState| {
        [&[*alpha, *diffusion_constant, *start, *ending][..], spreads, moves].concat()
    };
    [*count as f64, *coordinates as f64].into_iter().chain(states.iter().flat_map(of_state)).collect()
}

fn feature_keys(keys: &FeatureKeys) -> Vec<(&'static str, Option<f64>)> {
    let FeatureKeys { cycles, level, tails, outliers, volatility, continuous, particles } = keys;
    let ParticleKeys { states, stage_drift, confinement, focal_depth } = particles;
    let mut later = match cycles {
        CyclesKey::None => Vec::new(),
        CyclesKey::Auto => vec![("cycles", None)],
        CyclesKey::Periods(periods) => periods.iter().map(|&period| ("cycles", Some(period))).collect(),
    };
    later.extend(level.map(|level| match level {
        LevelKey::Auto => ("level", None),
        LevelKey::Constant => ("constant level", None),
        LevelKey::Trend => ("trend", None),
        LevelKey::Wandering => ("wandering level", None),
    }));
    match *tails {
        TailsKey::Normal => {}
        TailsKey::Auto => later.push(("tails", None)),
        TailsKey::Degrees(degrees) => later.push(("tails", Some(degrees))),
    }
    let switches = [
        ("outliers", outliers),
        ("volatility", volatility),
        ("continuous", continuous),
        ("stage_drift", stage_drift),
        ("confinement", confinement),
    ];
    match *states {
        StatesKey::None => {}
        StatesKey::Auto => later.push(("states", None)),
        StatesKey::Count(count) => later.push(("states", Some(count as f64))),
    }
    later.extend(focal_depth.map(|depth| ("focal_depth", Some(depth))));
    later.extend(switches.into_iter().filter(|(_, is_on)| **is_on).map(|(name, _)| (name, None)));
    later
}

impl<'a> ModelIdentity<'a> {
    fn new(model: &'a Simulation) -> Self {
        // With no `..`, a new field cannot be forgotten here.
        let Simulation { drift, diffusion, noise, convention, dt, steps, burn_in, start, substeps, features } =
            model;
        Self {
            drift: formula(drift),
            diffusion: formula(diffusion),
            noise: NoiseIdentity::new(noise),
            is_paper_convention: *convention == Convention::Paper,
            dt: *dt,
            steps: *steps,
            burn_in: *burn_in,
            start: match *start {
                Start::At(x0) => StartIdentity::At(x0),
                Start::Uniform(low, high) => StartIdentity::Uniform(low, high),
            },
            substeps: *substeps,
            measurement_sigma: noise.get(MEASUREMENT_SIGMA),
            later: later_values(noise).filter(|(name, _)| *name != MEASUREMENT_SIGMA.name).collect(),
            features: model_features(features),
        }
    }
}

impl<'a> NoiseIdentity<'a> {
    fn new(noise: &'a Noise) -> Self {
        let Noise { values, correlation } = noise;
        let value = |(name, default)| {
            values.active().find(|(own, _)| *own == name).map_or(default, |(_, value)| value)
        };
        Self {
            values: NOISE_KEYS.map(value),
            correlation: correlation.as_ref().map(CorrelationIdentity::new),
        }
    }
}

impl<'a> CorrelationIdentity<'a> {
    pub fn new(correlation: &'a Correlation) -> Self {
        match correlation {
            Correlation::Formula(expression) => Self::Formula(formula(expression)),
            Correlation::Table(table) => Self::Table(table),
        }
    }
}

impl<'a> EstimatorIdentity<'a> {
    pub fn new(estimator: &'a Estimator) -> Self {
        let Estimator {
            drift,
            diffusion,
            inverse,
            noise,
            fitted,
            solver,
            convention,
            lags,
            substeps,
            start,
            open,
            free,
            features,
        } = estimator;
        let fitted_names = || fitted.iter().map(|key| key.name);
        let mut later: Vec<_> = later_values(noise).map(|(name, value)| (name, Some(value))).collect();
        later.extend(
            fitted_names().filter(|name| position_in_version_1(name).is_none()).map(|name| (name, None)),
        );
        later.extend((*lags > 0).then_some(("lags", Some(*lags as f64))));
        match *substeps {
            Substeps::Given(1) => {}
            Substeps::Given(count) => later.push(("substeps", Some(count as f64))),
            Substeps::Auto => later.push(("substeps", None)),
        }
        later.extend((*start == SegmentStart::Stationary).then_some(("stationary", None)));
        later.extend(free.then_some(("free", None)));
        let OpenKeys { lags, ma1, exposure, measurement_sigma, substeps, short_memory, wandering } = *open;
        let open = [
            ("open lags", lags),
            ("open ma1", ma1),
            ("open exposure", exposure),
            ("open measurement_sigma", measurement_sigma),
            ("open substeps", substeps),
            ("short_memory", short_memory),
            ("open wandering", wandering),
        ];
        later.extend(open.into_iter().filter(|(_, is_open)| *is_open).map(|(name, _)| (name, None)));
        later.extend(feature_keys(features));
        later.sort_by_key(|(name, _)| *name);
        Self {
            drift: FamilyIdentity::new(drift),
            diffusion: FamilyIdentity::new(diffusion),
            inverse: *inverse,
            noise: NoiseIdentity::new(noise),
            fitted: fitted_names().filter_map(position_in_version_1).collect(),
            is_toeplitz: *solver == Solver::Toeplitz,
            is_paper_convention: *convention == Convention::Paper,
            later,
        }
    }
}

impl<'a> FamilyIdentity<'a> {
    fn new(family: &'a Family) -> Self {
        match family {
            Family::Polynomial(degree) => Self::Polynomial(*degree),
            Family::AutoPolynomial => Self::AutoPolynomial,
            Family::Terms(terms) | Family::Kept { terms, .. } => {
                Self::Terms(terms.iter().map(formula).collect())
            }
            Family::Selected { terms, degrees } => {
                Self::Selected(terms.iter().map(formula).collect(), degrees)
            }
            Family::Bins(count) => Self::Bins(*count),
            Family::Edges(edges) => Self::Edges(edges),
            Family::Spline(count) => Self::Spline(*count),
            Family::Breakpoints(breakpoints) => Self::Breakpoints(breakpoints),
            Family::Fixed(expression) => Self::Fixed(formula(expression)),
            Family::Forced { base, times, plus } => Self::Forced(
                Box::new(Self::new(base)),
                times.iter().map(formula).collect(),
                plus.iter().map(formula).collect(),
            ),
        }
    }
}
