//! The file's fields. A later version may add some with defaults, and never renames or removes one.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::features::FeaturesJson;
use super::findings::FindingsJson;

/// By rows.
pub type MatrixJson = Vec<Vec<f64>>;

#[derive(Serialize, Deserialize)]
pub struct FileJson {
    pub format_version: u32,
    pub fomo_version: String,
    pub fits: Vec<FitJson>,
}

#[derive(Serialize, Deserialize)]
pub struct FitJson {
    pub estimator: String,
    pub convention: ConventionJson,
    pub dt: f64,
    pub substeps: usize,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub continuous: bool,
    pub start: StartJson,
    pub drift: CurveJson,
    pub diffusion: CurveJson,
    /// H, and each other key that does something.
    pub noise: BTreeMap<String, f64>,
    pub correlation: Option<CorrelationJson>,
    pub fitted: Vec<FittedJson>,
    pub covariance: MatrixJson,
    pub nll: f64,
    pub steps: usize,
    pub warnings: Vec<WarningJson>,
    pub memory_range: Option<RangeJson>,
    #[serde(default)]
    pub features: FeaturesJson,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub noise_correlations: Vec<f64>,
    #[serde(default)]
    pub findings: FindingsJson,
    pub data: DataJson,
    pub end: EndJson,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ConventionJson {
    Standard,
    Paper,
}

#[derive(Serialize, Deserialize)]
pub struct CurveJson {
    pub basis: BasisJson,
    pub weights: Vec<f64>,
    pub inverse: bool,
    /// The mean of each part of its formulas that has inputs and no x.
    #[serde(default)]
    pub held: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum BasisJson {
    Polynomial { degree: usize, centre: f64, scale: f64 },
    Terms { terms: Vec<String>, mixing: MatrixJson },
    Cells { edges: Vec<f64> },
    Spline { breakpoints: Vec<f64> },
    Fixed { formula: String },
    Forced { base: Box<BasisJson>, times: Vec<StandardisedJson>, plus: Vec<StandardisedJson> },
}

#[derive(Serialize, Deserialize)]
pub struct StandardisedJson {
    pub formula: String,
    pub centre: f64,
    pub scale: f64,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CorrelationJson {
    Formula(String),
    Table(Vec<f64>),
}

#[derive(Serialize, Deserialize)]
pub struct FittedJson {
    pub key: String,
    pub std_error: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct WarningJson {
    pub kind: String,
    pub message: String,
}

/// The 95% range of H. The runner's records hold it too.
#[derive(Serialize, Deserialize)]
pub struct RangeJson {
    /// It follows from the rest, and is there for people.
    pub verdict: String,
    pub estimate: f64,
    pub pieces: Vec<PieceJson>,
    pub threshold: f64,
    /// See [`crate::fit::MemoryRange::is_ill_conditioned`].
    pub strained: bool,
    pub envelope: Vec<(f64, f64)>,
}

#[derive(Serialize, Deserialize)]
pub struct PieceJson {
    pub lower: f64,
    pub upper: f64,
    pub hurst: f64,
    pub lags: usize,
    pub keys: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct DataJson {
    pub value: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variable: Option<String>,
    #[serde(default)]
    pub inputs: Vec<String>,
    #[serde(default)]
    pub input_columns: Vec<Option<String>>,
    /// For each input, its last values, as many as it is delayed by.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pending_inputs: Vec<Vec<f64>>,
    pub group: Option<String>,
    pub segments: usize,
    pub last_segment: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tracks: Vec<String>,
    pub x_unit: Option<String>,
    pub time_unit: Option<String>,
    pub time_axis: TimeAxisJson,
    pub scale: f64,
    pub transform: Option<String>,
    pub cycle: Option<CycleJson>,
    pub reverse: bool,
    pub increments: bool,
    pub visited: VisitedJson,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TimeAxisJson {
    Rows,
    Numbers { first: f64, step: f64 },
    Days { first: String, step_days: f64 },
    Months { first: String, step_months: u32 },
}

#[derive(Serialize, Deserialize)]
pub struct CycleJson {
    pub period_steps: f64,
    pub weights: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct VisitedJson {
    pub min: f64,
    pub max: f64,
    pub mean: f64,
    pub deviation: f64,
    pub step_size: f64,
}

/// The state at the last sample of the last segment, given all of that segment.
#[derive(Serialize, Deserialize)]
pub struct EndJson {
    /// On the time axis. Under `reverse` it is the earliest one fitted.
    pub step: i64,
    /// At irregular times: how far past that step the last sample lies, and how many steps each of `recent` lies before it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub step_fraction: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub recent_ages: Vec<f64>,
    /// t, then the other inputs.
    pub inputs: Vec<f64>,
    /// The last prepared samples less their features, the latest last.
    pub recent: Vec<Option<f64>>,
    /// What the features add to each of those. Empty if they add nothing.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub recent_features: Vec<f64>,
    /// The state of a wandering level, and the volatility, in the next step.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub level: Option<[f64; 2]>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub volatility: Option<f64>,
    #[serde(flatten)]
    pub state: StateJson,
    /// How the state depends on each parameter, in the order of the fit's covariance.
    pub slopes: Vec<SlopeJson>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum SlopeJson {
    /// The derivatives of x and the last steps, and of the memory's mean or its last values.
    Means { state: Vec<f64>, noise: Vec<f64> },
    /// The whole state after the parameter has changed a little.
    Nudged { by: f64, state: Box<StateJson> },
}

#[derive(Serialize, Deserialize)]
pub struct StateJson {
    /// The mean. Without measurement noise or an exposure, it is the prepared sample.
    pub x: f64,
    /// Their means, the latest first: one for each lag.
    pub last_steps: Vec<f64>,
    /// Only after the filter.
    pub uncertainty: Option<UncertaintyJson>,
    pub memory: MemoryJson,
}

#[derive(Serialize, Deserialize)]
pub struct UncertaintyJson {
    /// Of x and the last steps, in that order.
    pub covariance: MatrixJson,
    /// A row for each of those, whose covariance with the noise l substeps on is Σⱼ rowⱼ·λⱼ^l.
    pub with_noise: MatrixJson,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StartJson {
    Free,
    Stationary,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum MemoryJson {
    /// With l = 0 for the next step, the noise has the mean Σⱼ meanⱼ·λⱼ^l, in units of the standard deviation that g gives a
    /// step. Its values at l and l′ have the covariance γ(l − l′) − Σᵢⱼ explainedᵢⱼ·λᵢ^l·λⱼ^l′. The modes of the second noise
    /// follow those of the first, in units of extra_sigma·Δt^extra_hurst.
    Modes { first: ModesJson, second: Option<ModesJson>, mean: Vec<f64>, explained: MatrixJson },
    /// Under a `correlation`: the noise of each step of the segment, in the same unit.
    Values { values: Vec<f64> },
}

/// γ(0) = variance, and γ(k) = Σⱼ weightsⱼ·λⱼ^(k − 1) for the decays λ. That holds for 100,000 steps past the end.
#[derive(Serialize, Deserialize)]
pub struct ModesJson {
    pub variance: f64,
    pub weights: Vec<f64>,
    pub decays: Vec<f64>,
}
