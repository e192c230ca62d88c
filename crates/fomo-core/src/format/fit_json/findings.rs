//! The `findings` of a fit: what was learnt from its series, which the file does not hold.

use serde::{Deserialize, Serialize};

use super::layout::WarningJson;
use crate::diagnostics::accuracy::Term;
use crate::diagnostics::derived::Derived;
use crate::diagnostics::findings::{Finding, Found};
use crate::diagnostics::forcing::Effect;
use crate::diagnostics::residuals::{Check, Departure, Severity};
use crate::diagnostics::series_findings::SeriesFindings;
use crate::expression::Driver;
use crate::fit::{Warning, WarningKind};

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct FindingsJson {
    free: bool,
    artefacts: Vec<ArtefactJson>,
    checks: Vec<CheckJson>,
    cautions: Vec<WarningJson>,
    /// The estimate and its error.
    trend: Option<(f64, Option<f64>)>,
    effects: Vec<EffectJson>,
    bulk: Option<[f64; 2]>,
}

/// NaN is written as null, so the numbers that can be NaN are options.
#[derive(Serialize, Deserialize)]
struct ArtefactJson {
    kind: String,
    detail: Option<String>,
    at: Option<f64>,
    estimate: Option<f64>,
    duration: Option<f64>,
    count: Option<usize>,
}

#[derive(Serialize, Deserialize)]
struct CheckJson {
    check: String,
    chi_squared: Option<f64>,
    p_value: Option<f64>,
    passed: bool,
    matters: bool,
    verdict: String,
}

/// The effect of a season if `period` is set, of an input if `input` has its index in a row, or of a trend.
#[derive(Serialize, Deserialize)]
struct EffectJson {
    term: String,
    period: Option<f64>,
    input: Option<usize>,
    p_value: Option<f64>,
    least: Option<f64>,
    greatest: Option<f64>,
    peak: Option<f64>,
}

impl From<&SeriesFindings> for FindingsJson {
    fn from(
        SeriesFindings { is_free, artefacts, checks, cautions, trend, effects, bulk }: &SeriesFindings,
    ) -> Self {
        let artefact = |own: &Finding| ArtefactJson {
            kind: own.found.names().0.into(),
            detail: own.found.names().1.map(String::from),
            at: Some(own.at),
            estimate: Some(own.estimate),
            duration: Some(own.duration),
            count: own.count,
        };
        let check = |own: &Check| CheckJson {
            check: own.name.clone(),
            chi_squared: Some(own.statistic),
            p_value: Some(own.p_value),
            passed: own.passed(),
            matters: own.severity == Severity::Serious,
            verdict: own.to_string(),
        };
        let effect = |own: &Effect| EffectJson {
            term: own.term.name().into(),
            period: if let Driver::Cycle(period) = own.source { Some(period) } else { None },
            input: if let Driver::Input(place) = own.source { Some(place) } else { None },
            p_value: own.p_value,
            least: Some(own.range.0),
            greatest: Some(own.range.1),
            peak: Some(own.peak),
        };
        Self {
            free: *is_free,
            artefacts: artefacts.iter().map(artefact).collect(),
            checks: checks.iter().map(check).collect(),
            cautions: cautions.iter().map(WarningJson::from).collect(),
            trend: trend.filter(|own| own.estimate.is_finite()).map(|own| (own.estimate, own.std_error)),
            effects: effects.iter().map(effect).collect(),
            bulk: *bulk,
        }
    }
}

impl From<&Warning> for WarningJson {
    fn from(warning: &Warning) -> Self {
        Self { kind: warning.kind().name().into(), message: warning.to_string() }
    }
}

impl FindingsJson {
    /// For a fit with so many `inputs` beside the time. Findings of an unknown kind are left out.
    pub fn read(self, inputs: usize) -> SeriesFindings {
        let number = |value: Option<f64>| value.unwrap_or(f64::NAN);
        let artefact = |own: ArtefactJson| {
            let size = Found::named(&own.kind, own.detail.as_deref())?.of_size(number(own.estimate));
            Some(Finding { at: number(own.at), duration: number(own.duration), count: own.count, ..size })
        };
        let check = |own: CheckJson| Check {
            name: own.check,
            statistic: number(own.chi_squared),
            p_value: number(own.p_value),
            severity: match (own.passed, own.matters) {
                (true, _) => Severity::Passed,
                (false, false) => Severity::Mild,
                (false, true) => Severity::Serious,
            },
            departure: Departure::Stored(own.verdict),
            points: Vec::new(),
        };
        let caution = |own: WarningJson| {
            Some(Warning::Stored { kind: WarningKind::named(&own.kind)?, sentence: own.message })
        };
        let effect = |own: EffectJson| {
            Some(Effect {
                term: Term::named(&own.term).filter(|_| own.input.is_none_or(|place| place <= inputs))?,
                source: own
                    .period
                    .map(Driver::Cycle)
                    .or(own.input.map(Driver::Input))
                    .unwrap_or(Driver::Trend),
                p_value: own.p_value,
                range: (number(own.least), number(own.greatest)),
                peak: number(own.peak),
                shown: Vec::new(),
            })
        };
        SeriesFindings {
            is_free: self.free,
            artefacts: self.artefacts.into_iter().filter_map(artefact).collect(),
            checks: self.checks.into_iter().map(check).collect(),
            cautions: self.cautions.into_iter().filter_map(caution).collect(),
            trend: self.trend.map(|(estimate, std_error)| Derived::trend(estimate, std_error)),
            effects: self.effects.into_iter().filter_map(effect).collect(),
            bulk: self.bulk,
        }
    }
}
