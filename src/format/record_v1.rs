//! A record in format version 1.

use serde::{Deserialize, Serialize};

#[derive(Deserialize)]
pub struct RecordV1 {
    pub seconds: f64,
    pub outcome: Result<EstimateV1, FailureV1>,
    pub histogram: Option<HistogramV1>,
    pub statistics: Option<Box<[Vec<f64>; 4]>>,
    pub diagnosis: Option<Box<DiagnosisV1>>,
}

#[derive(Deserialize)]
pub struct EstimateV1 {
    pub terms: [TermV1; 2],
    pub hurst: f64,
    pub noise: Vec<NoiseEstimateV1>,
    pub dfa: Option<DfaV1>,
    pub nll: f64,
    pub aic: f64,
    pub bic: f64,
    pub warnings: Vec<WarningV1>,
}

#[derive(Serialize, Deserialize)]
pub struct TermV1 {
    pub anchors: Vec<f64>,
    pub weights: Vec<f64>,
    pub std_errors: Vec<f64>,
    pub truth: Option<Vec<f64>>,
    pub rmse: Option<f64>,
}

#[derive(Deserialize)]
pub struct NoiseEstimateV1 {
    /// A position in [`NOISE_KEYS`].
    pub key: u32,
    pub estimate: f64,
    pub std_error: Option<f64>,
}

pub const NOISE_KEYS: [&str; 5] = ["hurst", "cutoff", "ma1", "extra_sigma", "extra_hurst"];

#[derive(Deserialize)]
pub struct WarningV1 {
    /// A position in [`WARNING_KINDS`].
    pub kind: u32,
    pub message: String,
}

pub const WARNING_KINDS: [&str; 6] =
    ["vanishing_diffusion", "boundary", "second_minimum", "confounded", "dfa", "unsettled"];

#[derive(Serialize, Deserialize)]
pub struct DfaV1 {
    pub hurst: f64,
    pub intercept: f64,
    pub interval: (f64, f64),
    pub scales: (usize, usize),
}

#[derive(Serialize, Deserialize)]
pub enum FailureV1 {
    Diverged(String),
    NotConverged(String),
    Singular(String),
}

#[derive(Serialize, Deserialize)]
pub struct HistogramV1 {
    pub low: f64,
    pub high: f64,
    pub counts: Vec<u32>,
}

#[derive(Deserialize)]
pub struct DiagnosisV1 {
    /// Of the weights alone, by columns.
    pub covariance: Vec<f64>,
    pub checks: Vec<CheckV1>,
    pub profile: Vec<(f64, f64)>,
    pub likelihood_hurst: Option<NoiseEstimateV1>,
    pub ends: Vec<EstimateV1>,
}

#[derive(Serialize, Deserialize)]
pub struct CheckV1 {
    pub name: String,
    pub statistic: f64,
    pub p_value: f64,
    pub passed: bool,
    pub verdict: String,
    pub points: Vec<[f64; 4]>,
}
