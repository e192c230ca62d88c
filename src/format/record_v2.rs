//! A record in format version 2, and the upgrade from version 1.
//!
//! Keys and kinds of warning go by name, so that a new one needs no new version.

use fomo_core::format::fit_json::RangeJson;
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::record_v1::{
    CheckV1, DfaV1, DiagnosisV1, EstimateV1, FailureV1, HistogramV1, NOISE_KEYS, NoiseEstimateV1, RecordV1,
    TermV1, WARNING_KINDS, WarningV1,
};

#[derive(Serialize, Deserialize)]
pub struct RecordV2<'a> {
    pub seconds: f64,
    #[serde(borrow)]
    pub outcome: Result<EstimateV2<'a>, FailureV1>,
    pub histogram: Option<HistogramV1>,
    pub statistics: Option<Box<[Vec<f64>; 4]>>,
    #[serde(borrow)]
    pub diagnosis: Option<Box<DiagnosisV2<'a>>>,
}

#[derive(Serialize, Deserialize)]
pub struct EstimateV2<'a> {
    pub terms: [TermV1; 2],
    pub hurst: f64,
    #[serde(borrow)]
    pub noise: Vec<NoiseEstimateV2<'a>>,
    pub dfa: Option<DfaV1>,
    pub nll: f64,
    pub aic: f64,
    pub bic: f64,
    /// The kind and the message.
    #[serde(borrow)]
    pub warnings: Vec<(&'a str, String)>,
    pub substeps: usize,
    pub memory: Option<RangeJson>,
    pub starts_stationary: bool,
}

#[derive(Serialize, Deserialize)]
pub struct NoiseEstimateV2<'a> {
    pub key: &'a str,
    pub estimate: f64,
    pub std_error: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct DiagnosisV2<'a> {
    /// Of the weights and then the noise estimates, by columns.
    pub covariance: Vec<f64>,
    pub checks: Vec<CheckV1>,
    pub profile: Vec<(f64, f64)>,
    #[serde(borrow)]
    pub likelihood_hurst: Option<NoiseEstimateV2<'a>>,
    #[serde(borrow)]
    pub ends: Vec<EstimateV2<'a>>,
}

pub fn upgrade(old: RecordV1) -> RecordV2<'static> {
    let RecordV1 { seconds, outcome, histogram, statistics, diagnosis } = old;
    let noise = outcome.as_ref().map_or(&[][..], |estimate| &estimate.noise);
    let diagnosis = diagnosis.map(|diagnosis| Box::new(upgrade_diagnosis(*diagnosis, noise)));
    RecordV2 { seconds, outcome: outcome.map(upgrade_estimate), histogram, statistics, diagnosis }
}

/// A position that version 1 does not have gives no name, and the record then counts as damaged.
fn name_at(names: &[&'static str], position: u32) -> &'static str {
    names.get(position as usize).copied().unwrap_or_default()
}

fn upgrade_noise(old: NoiseEstimateV1) -> NoiseEstimateV2<'static> {
    NoiseEstimateV2 { key: name_at(&NOISE_KEYS, old.key), estimate: old.estimate, std_error: old.std_error }
}

fn upgrade_estimate(old: EstimateV1) -> EstimateV2<'static> {
    let EstimateV1 { terms, hurst, noise, dfa, nll, aic, bic, warnings } = old;
    let noise = noise.into_iter().map(upgrade_noise).collect();
    let warning = |WarningV1 { kind, message }| (name_at(&WARNING_KINDS, kind), message);
    EstimateV2 {
        terms,
        hurst,
        noise,
        dfa,
        nll,
        aic,
        bic,
        warnings: warnings.into_iter().map(warning).collect(),
        substeps: 1,
        memory: None,
        starts_stationary: false,
    }
}

/// Version 1 does not keep how the noise estimates covary with the rest, so they are taken as independent.
fn upgrade_diagnosis(old: DiagnosisV1, noise: &[NoiseEstimateV1]) -> DiagnosisV2<'static> {
    let weights = old.covariance.len().isqrt();
    let size = weights + noise.len();
    let entry = |i: usize, j: usize| match i.max(j).checked_sub(weights) {
        None => old.covariance[j * weights + i],
        Some(key) if i == j => noise[key].std_error.unwrap_or(0.0).powi(2),
        Some(_) => 0.0,
    };
    DiagnosisV2 {
        covariance: DMatrix::from_fn(size, size, entry).data.into(),
        checks: old.checks,
        profile: old.profile,
        likelihood_hurst: old.likelihood_hurst.map(upgrade_noise),
        ends: old.ends.into_iter().map(upgrade_estimate).collect(),
    }
}
