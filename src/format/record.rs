//! Records to and from their stored form.

use fomo_core::diagnostics::density::Histogram;
use fomo_core::diagnostics::dfa::DfaEstimate;
use fomo_core::diagnostics::residuals::{Check, Departure, Severity};
use fomo_core::diagnostics::segmentation::SegmentScores;
use fomo_core::fit::{NoiseEstimate, Warning, WarningKind};
use fomo_core::model::SegmentStart;
use fomo_core::model::features::Features;
use fomo_core::model::noise::key_named;
use fomo_core::{Failure, FailureKind};
use nalgebra::DMatrix;

use super::record_v1::{CheckV1, DfaV1, FailureV1, HistogramV1, TermV1};
use super::record_v2::{self, DiagnosisV2, EstimateV2, NoiseEstimateV2, RecordV2};
use super::record_v3::{self, RecordV3};
use crate::record::{Diagnosis, Estimate, Record, TermEstimate};

/// In the newest version.
pub fn encode(record: Record) -> Vec<u8> {
    let Record { seconds, outcome, histogram, statistics, diagnosis } = record;
    let checks = diagnosis.iter().flat_map(|diagnosis| &diagnosis.checks);
    let mild_checks = checks.map(|check| check.severity == Severity::Mild).collect();
    let features = outcome.as_ref().map(|estimate| estimate.features.clone()).unwrap_or_default().into();
    let segment_scores = outcome.as_ref().ok().and_then(|estimate| estimate.segment_scores);
    let segment_scores = segment_scores
        .map(|SegmentScores { jaccard, alpha_error, alpha_coverage }| [jaccard, alpha_error, alpha_coverage]);
    let record = RecordV2 {
        seconds,
        outcome: outcome.map(store_estimate).map_err(store_failure),
        histogram: histogram.map(|Histogram { low, high, counts }| HistogramV1 { low, high, counts }),
        statistics,
        diagnosis: diagnosis.map(|diagnosis| Box::new(store_diagnosis(*diagnosis))),
    };
    postcard::to_stdvec(&RecordV3 { record, mild_checks, features, segment_scores })
        .expect("plain data can be serialised")
}

/// The record at the front of `bytes`, and the bytes after it. None if it is damaged.
pub fn decode(version: u32, bytes: &[u8]) -> Option<(Record, &[u8])> {
    let (stored, rest) = match version {
        1 => postcard::take_from_bytes(bytes)
            .map(|(old, rest)| (record_v3::upgrade(record_v2::upgrade(old)), rest)),
        2 => postcard::take_from_bytes(bytes).map(|(old, rest)| (record_v3::upgrade(old), rest)),
        _ => postcard::take_from_bytes(bytes),
    }
    .ok()?;
    let RecordV3 {
        record: RecordV2 { seconds, outcome, histogram, statistics, diagnosis },
        mild_checks,
        features,
        segment_scores,
    } = stored;
    let segment_scores = segment_scores.map(|[jaccard, alpha_error, alpha_coverage]| SegmentScores {
        jaccard,
        alpha_error,
        alpha_coverage,
    });
    let record = Record {
        seconds,
        outcome: match outcome {
            Ok(estimate) => Ok(Estimate {
                features: features.try_into().ok()?,
                segment_scores,
                ..load_estimate(estimate)?
            }),
            Err(failure) => Err(load_failure(failure)),
        },
        histogram: histogram.map(|HistogramV1 { low, high, counts }| Histogram { low, high, counts }),
        statistics,
        diagnosis: match diagnosis {
            Some(diagnosis) => Some(Box::new(load_diagnosis(*diagnosis, mild_checks)?)),
            None => None,
        },
    };
    Some((record, rest))
}

fn store_failure(Failure { kind, message }: Failure) -> FailureV1 {
    match kind {
        FailureKind::Diverged => FailureV1::Diverged(message),
        FailureKind::NotConverged => FailureV1::NotConverged(message),
        FailureKind::Singular => FailureV1::Singular(message),
    }
}

fn load_failure(stored: FailureV1) -> Failure {
    match stored {
        FailureV1::Diverged(message) => Failure::diverged(message),
        FailureV1::NotConverged(message) => Failure::not_converged(message),
        FailureV1::Singular(message) => Failure::singular(message),
    }
}

fn store_noise(NoiseEstimate { key, estimate, std_error }: NoiseEstimate) -> NoiseEstimateV2<'static> {
    NoiseEstimateV2 { key: key.name, estimate, std_error }
}

fn load_noise(NoiseEstimateV2 { key, estimate, std_error }: NoiseEstimateV2<'_>) -> Option<NoiseEstimate> {
    Some(NoiseEstimate { key: key_named(key)?, estimate, std_error })
}

fn store_estimate(estimate: Estimate) -> EstimateV2<'static> {
    let Estimate {
        terms,
        hurst,
        noise,
        dfa,
        nll,
        aic,
        bic,
        warnings,
        substeps,
        start,
        memory,
        features: _,
        segment_scores: _,
    } = estimate;
    let term = |TermEstimate { anchors, weights, std_errors, truth, rmse }| TermV1 {
        anchors,
        weights,
        std_errors,
        truth,
        rmse,
    };
    EstimateV2 {
        terms: terms.map(term),
        hurst,
        noise: noise.into_iter().map(store_noise).collect(),
        dfa: dfa.map(|DfaEstimate { hurst, intercept, interval, scales }| DfaV1 {
            hurst,
            intercept,
            interval,
            scales,
        }),
        nll,
        aic,
        bic,
        warnings: warnings.iter().map(|warning| (warning.kind().name(), warning.to_string())).collect(),
        substeps,
        memory: memory.as_ref().map(Into::into),
        starts_stationary: start == SegmentStart::Stationary,
    }
}

fn load_estimate(stored: EstimateV2<'_>) -> Option<Estimate> {
    let EstimateV2 { terms, hurst, noise, dfa, nll, aic, bic, warnings, substeps, memory, starts_stationary } =
        stored;
    let term = |TermV1 { anchors, weights, std_errors, truth, rmse }| TermEstimate {
        anchors,
        weights,
        std_errors,
        truth,
        rmse,
    };
    let warning = |(kind, sentence)| Some(Warning::Stored { kind: WarningKind::named(kind)?, sentence });
    Some(Estimate {
        terms: terms.map(term),
        hurst,
        noise: noise.into_iter().map(load_noise).collect::<Option<_>>()?,
        dfa: dfa.map(|DfaV1 { hurst, intercept, interval, scales }| DfaEstimate {
            hurst,
            intercept,
            interval,
            scales,
        }),
        nll,
        aic,
        bic,
        warnings: warnings.into_iter().map(warning).collect::<Option<_>>()?,
        substeps,
        memory: memory.map(TryInto::try_into).transpose().ok()?,
        features: Features::default(),
        segment_scores: None,
        start: if starts_stationary { SegmentStart::Stationary } else { SegmentStart::Diffuse },
    })
}

fn store_diagnosis(diagnosis: Diagnosis) -> DiagnosisV2<'static> {
    let Diagnosis { covariance, checks, profile, likelihood_hurst, ends } = diagnosis;
    let check = |check: Check| {
        let (passed, verdict) = (check.passed(), check.to_string());
        let Check { name, statistic, p_value, points, .. } = check;
        CheckV1 { name, statistic, p_value, passed, verdict, points }
    };
    DiagnosisV2 {
        covariance: covariance.data.into(),
        checks: checks.into_iter().map(check).collect(),
        profile,
        likelihood_hurst: likelihood_hurst.map(store_noise),
        ends: ends.into_iter().map(store_estimate).collect(),
    }
}

fn load_diagnosis(stored: DiagnosisV2<'_>, mild_checks: Vec<bool>) -> Option<Diagnosis> {
    let DiagnosisV2 { covariance, checks, profile, likelihood_hurst, ends } = stored;
    let check = |(CheckV1 { name, statistic, p_value, passed, verdict, points }, is_mild)| {
        let severity = match (passed, is_mild) {
            (true, _) => Severity::Passed,
            (false, true) => Severity::Mild,
            (false, false) => Severity::Serious,
        };
        Check { name, statistic, p_value, severity, departure: Departure::Stored(verdict), points }
    };
    let size = covariance.len().isqrt();
    Some(Diagnosis {
        covariance: (size * size == covariance.len()).then(|| DMatrix::from_vec(size, size, covariance))?,
        checks: checks.into_iter().zip(mild_checks).map(check).collect(),
        profile,
        likelihood_hurst: likelihood_hurst.and_then(load_noise),
        ends: ends.into_iter().map(load_estimate).collect::<Option<_>>()?,
    })
}
