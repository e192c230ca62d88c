//! A record in format version 3, and the upgrade from version 2.

use fomo_core::format::fit_json::FeaturesJson;
use serde::{Deserialize, Serialize};

use super::record_v2::RecordV2;

/// In versions 1 and 2, only these words in a failed check's sentence say that the departure is small.
const MILD: [&str; 2] = ["too little to matter", ": mild,"];

#[derive(Serialize, Deserialize)]
pub struct RecordV3<'a> {
    #[serde(borrow)]
    pub record: RecordV2<'a>,
    /// For each check, whether it failed by too little to matter.
    pub mild_checks: Vec<bool>,
    pub features: FeaturesJson,
    /// The Jaccard index of the switches, and the error and the coverage of α.
    pub segment_scores: Option<[f64; 3]>,
}

pub fn upgrade(record: RecordV2<'_>) -> RecordV3<'_> {
    let checks = record.diagnosis.iter().flat_map(|diagnosis| &diagnosis.checks);
    let mild_checks = checks.map(|check| MILD.iter().any(|words| check.verdict.contains(words))).collect();
    RecordV3 { record, mild_checks, features: FeaturesJson::default(), segment_scores: None }
}
