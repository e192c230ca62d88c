//! A fit's features, as `fit.json` and records hold them. Times count in steps from t = 0.

use serde::{Deserialize, Serialize};

use super::particles::{ConfinementJson, StageJson, StatesJson};
use super::read::require;
use crate::error::{Error, Result};
use crate::model::features::{
    Features, Harmonic, Jump, LevelFilter, Outlier, Tails, Trend, Volatility, Wandering, Wave,
};
use crate::stats::student::Student;

#[derive(Default, Serialize, Deserialize)]
pub struct FeaturesJson {
    pub cycles: Vec<WaveJson>,
    pub trend: Option<TrendJson>,
    #[serde(default)]
    pub weak_trend: Option<TrendJson>,
    pub jumps: Vec<EventJson>,
    pub offset: f64,
    pub wandering: Option<WanderingJson>,
    pub outliers: Vec<EventJson>,
    pub tails: Option<TailsJson>,
    pub volatility: Option<VolatilityJson>,
    #[serde(default)]
    pub stage: Option<StageJson>,
    #[serde(default)]
    pub confinement: Option<ConfinementJson>,
    #[serde(default)]
    pub states: Option<StatesJson>,
}

#[derive(Serialize, Deserialize)]
pub struct WaveJson {
    pub period_steps: f64,
    /// The number of each, and the weights of its cosine and its sine.
    pub harmonics: Vec<(usize, f64, f64)>,
    pub std_error: f64,
}

#[derive(Serialize, Deserialize)]
pub struct TrendJson {
    pub slope: f64,
    pub std_error: f64,
    pub in_drift: bool,
}

#[derive(Serialize, Deserialize)]
pub struct EventJson {
    /// At irregular times it is no whole number.
    pub step: f64,
    pub size: f64,
    pub std_error: f64,
}

#[derive(Serialize, Deserialize)]
pub struct WanderingJson {
    pub rate: f64,
    pub frequency: Option<f64>,
    pub gain: f64,
    pub mean: f64,
    pub first_step: i64,
    pub start: [f64; 2],
    pub spread: f64,
}

#[derive(Serialize, Deserialize)]
pub struct TailsJson {
    pub degrees: f64,
    pub scale: f64,
    pub std_error: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct VolatilityJson {
    pub share: f64,
    pub time_steps: f64,
    pub mean_square: f64,
    pub spread: f64,
}

impl From<Features> for FeaturesJson {
    fn from(
        Features {
            cycles,
            trend,
            weak_trend,
            jumps,
            offset,
            wandering,
            outliers,
            tails,
            volatility,
            stage,
            confinement,
            states,
        }: Features,
    ) -> Self {
        let wave = |Wave { period, harmonics, std_error }| WaveJson {
            period_steps: period,
            harmonics: harmonics
                .into_iter()
                .map(|own: Harmonic| (own.number, own.cosine, own.sine))
                .collect(),
            std_error,
        };
        let level =
            |Wandering { filter: LevelFilter { rate, frequency, gain }, mean, first_step, start, spread }| {
                WanderingJson { rate, frequency, gain, mean, first_step, start, spread }
            };
        Self {
            cycles: cycles.into_iter().map(wave).collect(),
            trend: trend.map(TrendJson::from),
            weak_trend: weak_trend.map(TrendJson::from),
            jumps: jumps
                .into_iter()
                .map(|Jump { step, size, std_error }| EventJson { step: step as f64, size, std_error })
                .collect(),
            offset,
            wandering: wandering.map(level),
            stage: stage.map(Into::into),
            confinement: confinement.map(Into::into),
            states: states.map(Into::into),
            outliers: outliers
                .into_iter()
                .map(|Outlier { step, size, std_error }| EventJson { step, size, std_error })
                .collect(),
            tails: tails.map(|Tails { law: Student { degrees, scale }, std_error }| TailsJson {
                degrees,
                scale,
                std_error,
            }),
            volatility: volatility.map(|Volatility { share, time, mean_square, spread }| VolatilityJson {
                share,
                time_steps: time,
                mean_square,
                spread,
            }),
        }
    }
}

impl TryFrom<FeaturesJson> for Features {
    type Error = Error;

    fn try_from(json: FeaturesJson) -> Result<Self> {
        let FeaturesJson {
            cycles,
            trend,
            weak_trend,
            jumps,
            offset,
            wandering,
            outliers,
            tails,
            volatility,
            stage,
            confinement,
            states,
        } = json;
        require(cycles.iter().all(|own| own.period_steps > 0.0), "a cycle's period is not above 0")?;
        require(outliers.is_sorted_by_key(|own| own.step), "`outliers` are not in the order of their steps")?;
        require(
            wandering.iter().all(|own| own.rate >= 0.0 && own.gain >= 0.0),
            "`wandering` is out of range",
        )?;
        require(tails.iter().all(|own| own.degrees > 2.0 && own.scale > 0.0), "`tails` is out of range")?;
        let is_volatility = |own: &VolatilityJson| {
            own.share > 0.0 && own.share < 1.0 && own.time_steps >= 1.0 && own.mean_square > 0.0
        };
        require(volatility.iter().all(is_volatility), "`volatility` is out of range")?;
        let wave = |WaveJson { period_steps, harmonics, std_error }| Wave {
            period: period_steps,
            harmonics: harmonics
                .into_iter()
                .map(|(number, cosine, sine)| Harmonic { number, cosine, sine })
                .collect(),
            std_error,
        };
        let level = |WanderingJson { rate, frequency, gain, mean, first_step, start, spread }| Wandering {
            filter: LevelFilter { rate, frequency, gain },
            mean,
            first_step,
            start,
            spread,
        };
        Ok(Self {
            cycles: cycles.into_iter().map(wave).collect(),
            trend: trend.map(Trend::from),
            weak_trend: weak_trend.map(Trend::from),
            jumps: jumps
                .into_iter()
                .map(|EventJson { step, size, std_error }| Jump { step: step as i64, size, std_error })
                .collect(),
            offset,
            wandering: wandering.map(level),
            stage: stage.map(TryInto::try_into).transpose()?,
            confinement: confinement.map(TryInto::try_into).transpose()?,
            states: states.map(TryInto::try_into).transpose()?,
            outliers: outliers
                .into_iter()
                .map(|EventJson { step, size, std_error }| Outlier { step, size, std_error })
                .collect(),
            tails: tails.map(|TailsJson { degrees, scale, std_error }| Tails {
                law: Student { degrees, scale },
                std_error,
            }),
            volatility: volatility.map(|VolatilityJson { share, time_steps, mean_square, spread }| {
                Volatility { share, time: time_steps, mean_square, spread }
            }),
        })
    }
}

impl From<Trend> for TrendJson {
    fn from(Trend { slope, std_error, is_in_drift }: Trend) -> Self {
        Self { slope, std_error, in_drift: is_in_drift }
    }
}

impl From<TrendJson> for Trend {
    fn from(TrendJson { slope, std_error, in_drift }: TrendJson) -> Self {
        Self { slope, std_error, is_in_drift: in_drift }
    }
}
