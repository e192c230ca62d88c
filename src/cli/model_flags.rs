//! The flags of `runner fit` that set keys of its estimators.

use clap::Args;
use fomo_core::error::Result;
use fomo_core::model::noise::HURST;
use fomo_spec::forcing::Forcing;

use super::flag_values::{number_or_text, set_flags, setting, text, toml_list};
use super::noise_flags::NoiseFlags;
use crate::spec::{Document, quoted};

/// The flags of the driving noise apply only to these.
const ESTIMATORS_WITH_MEMORY: &[&str] = &["fomo", "best"];

#[derive(Args)]
#[command(next_help_heading = "The model")]
pub struct ModelFlags {
    /// Particle tracks. Gives their states, with α, D and the localisation error
    #[arg(long, conflicts_with_all = ["drift", "diffusion", "trend", "season"])]
    pub free: bool,
    /// A degree, auto, or a basis like '{ bins = 12 }' [default: auto]
    #[arg(long, value_name = "BASIS")]
    drift: Option<String>,
    /// As --drift
    #[arg(long, value_name = "BASIS")]
    diffusion: Option<String>,
    /// Keeps only those terms of the drift that the series bears out [default: true with --system, unless the basis is written out]
    #[arg(long, value_name = "true|false", num_args = 0..=1, default_missing_value = "true", hide_possible_values = true)]
    select: Option<bool>,
    /// Adds t to the drift, and says whether the level has a trend, given the memory
    #[arg(long)]
    trend: bool,
    /// Lets f and g vary with this period, in the unit of dt [default harmonics: 1]
    #[arg(long, value_name = "PERIOD[,HARMONICS]", allow_hyphen_values = true)]
    season: Option<String>,
    #[command(flatten)]
    noise: NoiseFlags,
    /// How many earlier steps carry over into the next, from 0 to 8 [default: 0, or auto for best]
    #[arg(long, value_name = "COUNT|auto", allow_negative_numbers = true)]
    lags: Option<String>,
    /// auto lets every fit choose its short memory; false leaves out best and best_markov, which do
    #[arg(long, value_name = "auto|false", value_parser = ["auto", "false"], hide_possible_values = true)]
    short_memory: Option<String>,
    /// Draws this many series from each fit and refits them, for bias, spread and bands
    #[arg(long, value_name = "SIZE")]
    bootstrap: Option<String>,
    /// Seeds the bootstrap
    #[arg(long)]
    seed: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = "The instrument")]
pub struct InstrumentFlags {
    /// The standard deviation of white noise on each sample [default: 0]
    #[arg(long, value_name = "NUMBER|fit", allow_negative_numbers = true)]
    measurement_sigma: Option<String>,
    /// The last share of each step, from 0 to 1, over which the instrument averages [default: 0, or unknown with --free]
    #[arg(long, value_name = "NUMBER|fit", allow_negative_numbers = true)]
    exposure: Option<String>,
    /// Steps of the equation between two samples, up to 64 [default: 1, or auto with an exposure]
    #[arg(long, value_name = "COUNT|auto", allow_negative_numbers = true)]
    substeps: Option<String>,
    /// What came before each segment [default: stationary for short confined tracks, unless --bridge is 0]
    #[arg(long, value_name = "free|stationary")]
    start: Option<String>,
}

#[derive(Args)]
#[command(
    next_help_heading = "What a record holds beside the process [default: auto for best and best_markov]"
)]
pub struct FeatureFlags {
    /// Cycles of any shape. Periods are in the unit of dt, as in 24,168
    #[arg(long, value_name = "auto|PERIODS|false", allow_hyphen_values = true)]
    cycles: Option<String>,
    /// auto finds a trend, jumps and a level that wanders
    #[arg(long, value_name = "auto|constant|trend|wandering")]
    level: Option<String>,
    /// Faults of the sensor, which then count as missing
    #[arg(long, value_name = "auto|false")]
    outliers: Option<String>,
    /// Innovations that follow Student's t
    #[arg(long, value_name = "auto|DEGREES|false", allow_hyphen_values = true)]
    tails: Option<String>,
    /// Spells in which g is larger or smaller
    #[arg(long, value_name = "auto|false")]
    volatility: Option<String>,
    /// A coarsely sampled process moves between its samples, unless whole steps fit it better
    #[arg(long, value_name = "auto|false")]
    continuous: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Particle tracks, with --free")]
pub struct ParticleFlags {
    /// How many states the particles have, up to 6 [default: auto]
    #[arg(long, value_name = "auto|COUNT|false", allow_hyphen_values = true)]
    states: Option<String>,
    /// A drift that all tracks share is found and taken out [default: auto]
    #[arg(long, value_name = "auto|false")]
    stage_drift: Option<String>,
    /// Each track may be held near a centre of its own [default: auto]
    #[arg(long, value_name = "auto|false")]
    confinement: Option<String>,
    /// Of the slice in focus, in the unit of x. Allows for fast molecules that leave it
    #[arg(long, value_name = "DEPTH", allow_negative_numbers = true)]
    focal_depth: Option<String>,
    /// The localisation error of each position: a column for each coordinate, or one for all
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    errors: Vec<String>,
}

impl ParticleFlags {
    pub fn apply(&self, document: &mut Document, estimators: &[&str]) -> Result<()> {
        let Self { states, stage_drift, confinement, focal_depth, errors } = self;
        let value = |flag: &Option<String>| {
            if flag.as_deref() == Some("false") { flag.clone() } else { setting(flag) }
        };
        set_in_each(
            document,
            estimators,
            &[("stage_drift", value(stage_drift)), ("confinement", value(confinement))],
        )?;
        set_in_each(
            document,
            &with_memory(estimators),
            &[("states", value(states)), ("focal_depth", value(focal_depth))],
        )?;
        set_flags(document, &["data"], &[("errors", toml_list(errors.iter().map(|column| quoted(column))))])
    }
}

fn with_memory<'a>(estimators: &[&'a str]) -> Vec<&'a str> {
    estimators.iter().copied().filter(|name| ESTIMATORS_WITH_MEMORY.contains(name)).collect()
}

fn set_in_each(
    document: &mut Document,
    estimators: &[&str],
    values: &[(&str, Option<String>)],
) -> Result<()> {
    estimators.iter().try_for_each(|name| set_flags(document, &["estimators", name], values))
}

impl ModelFlags {
    /// Why the estimators that choose their short memory cannot apply, if they cannot.
    pub fn why_no_best(&self) -> Option<&'static str> {
        let hurst = self.noise.0.iter().find(|(key, _)| *key == HURST).and_then(|(_, value)| value.as_ref());
        match self.short_memory.as_deref() {
            Some("false") => Some("--short-memory is false"),
            _ if hurst.is_some_and(|hurst| hurst.contains("dfa")) => {
                Some("they take H from the likelihood, not from DFA")
            }
            _ => None,
        }
    }

    pub fn apply(&self, document: &mut Document, estimators: &[&str], is_system: bool) -> Result<()> {
        let basis = |value| {
            setting(value).map(|value| {
                if value.starts_with('{') { value } else { format!("{{ polynomial = {value} }}") }
            })
        };
        let shared = [
            ("drift", basis(&self.drift)),
            ("diffusion", basis(&self.diffusion)),
            ("lags", setting(&self.lags)),
            ("short_memory", self.short_memory.clone()),
        ];
        let noise: Vec<_> = self.noise.0.iter().map(|(key, value)| (key.name, setting(value))).collect();
        set_in_each(document, &with_memory(estimators), &noise)?;
        set_in_each(document, estimators, &shared)?;
        let is_degree = self.drift.as_ref().is_some_and(|basis| !basis.starts_with('{'));
        if let Some(select) = self.select.or((is_system && is_degree).then_some(true)) {
            for name in estimators {
                document.set_from_flag(
                    &["estimators", name, "drift", "select"],
                    &select.to_string(),
                    "--select",
                )?;
            }
        }
        self.add_forcing(document, estimators)?;
        let bootstrap = setting(&self.bootstrap).map(|size| format!("{{ size = {size} }}"));
        // As a float, a large seed would lose its last digits.
        let seed = self
            .seed
            .as_ref()
            .map(|seed| seed.parse::<i64>().map_or(seed.clone(), |whole| whole.to_string()));
        set_flags(document, &[], &[("bootstrap", bootstrap), ("seed", seed)])
    }

    /// Inputs join the drift, unless a basis is written out, which can name them itself.
    fn add_forcing(&self, document: &mut Document, estimators: &[&str]) -> Result<()> {
        let is_written_out =
            [&self.drift, &self.diffusion].into_iter().flatten().any(|basis| basis.starts_with('{'));
        let adds_inputs = !is_written_out && !self.free;
        Forcing { trend: self.trend, season: self.season.as_deref(), adds_inputs }
            .add_to(document, estimators)
    }
}

impl InstrumentFlags {
    pub fn apply(&self, document: &mut Document, estimators: &[&str]) -> Result<()> {
        let values = [
            ("measurement_sigma", setting(&self.measurement_sigma)),
            ("exposure", setting(&self.exposure)),
            ("substeps", setting(&self.substeps)),
            ("start", text(&self.start)),
        ];
        set_in_each(document, estimators, &values)
    }
}

impl FeatureFlags {
    pub fn apply(&self, document: &mut Document, estimators: &[&str]) -> Result<()> {
        let value = |flag: &Option<String>| match flag.as_deref()? {
            "false" => Some("false".to_owned()),
            list if list.contains(',') && !list.starts_with('[') => {
                toml_list(list.split(',').map(number_or_text))
            }
            _ => setting(flag),
        };
        let Self { cycles, level, outliers, tails, volatility, continuous } = self;
        let flags = [
            ("cycles", cycles),
            ("level", level),
            ("outliers", outliers),
            ("tails", tails),
            ("volatility", volatility),
            ("continuous", continuous),
        ];
        set_in_each(document, estimators, &flags.map(|(key, flag)| (key, value(flag))))
    }
}
