//! The verdict on memory: its rows, and what it adds up to over members.

use fomo_core::error::Result;
use fomo_core::fit::{MemoryRange, RangePiece, ShortMemory, Verdict};
use fomo_core::model::LAG_KEYS;
use fomo_core::stats::sample::{Moments, quantile};
use fomo_core::wording::{range_message, reading_flags};

use super::rows::FitId;
use super::sink::Sink;
use crate::record::Estimate;
use crate::tables::{EnvelopeRow, MemoryRow, ReadingRow};

/// The row of `memory`, if the fit has a range. `is_too_smooth` is false for all but fits to the data.
pub fn write(sink: &mut Sink<'_>, id: FitId<'_>, fit: &Estimate, is_too_smooth: bool) -> Result<()> {
    let Some(range) = &fit.memory else { return Ok(()) };
    // The advice is for a series with a drift. The answer for free particles has its own words for a limit.
    let message = range_message(range, &readings(fit), is_too_smooth).filter(|_| !id.chosen.estimator.free);
    let row = MemoryRow {
        member: id.member,
        estimator: &id.chosen.label,
        estimate: range.estimate,
        lower: range.lower(),
        upper: range.upper(),
        verdict: range.verdict().name(),
        chosen: &short_memory(fit).to_string(),
        message: message.as_deref(),
    };
    sink.push(id.case, row)
}

/// The pieces of the range and the envelope above them, for a fit to the data.
pub fn write_evidence(sink: &mut Sink<'_>, case: usize, estimator: &str, fit: &Estimate) -> Result<()> {
    let Some(range) = &fit.memory else { return Ok(()) };
    for piece in &readings(fit) {
        let row = ReadingRow {
            estimator,
            estimate: piece.hurst,
            lower: piece.lower,
            upper: piece.upper,
            chosen: &piece.model.to_string(),
            flags: &reading_flags(piece),
        };
        sink.push(case, row)?;
    }
    for &(hurst_used, above_least) in &range.envelope {
        sink.push(case, EnvelopeRow { estimator, hurst_used, above_least, threshold: range.threshold })?;
    }
    Ok(())
}

fn short_memory(fit: &Estimate) -> ShortMemory {
    let keys = fit.noise.iter().map(|found| found.key);
    ShortMemory::new(keys.clone().filter(|key| LAG_KEYS.contains(key)).count(), keys)
}

fn readings(fit: &Estimate) -> Vec<RangePiece> {
    fit.memory.iter().flat_map(|range| range.readings(fit.hurst, &short_memory(fit))).collect()
}

/// The ranges of an estimator's members, each taken from its lowest to its highest H as in `memory`.
#[derive(Default)]
pub struct RangeTotals {
    holds_truth: Moments,
    declares_memory: Moments,
    widths: Vec<f64>,
}

impl RangeTotals {
    pub fn add(&mut self, range: &MemoryRange, true_hurst: f64) {
        self.holds_truth.add(f64::from((range.lower()..=range.upper()).contains(&true_hurst)));
        self.declares_memory
            .add(f64::from(matches!(range.verdict(), Verdict::Persistent | Verdict::Antipersistent)));
        self.widths.push(range.upper() - range.lower());
    }

    /// This and the other two are NaN without ranges.
    pub fn coverage(&self) -> f64 {
        self.holds_truth.mean()
    }

    pub fn share_declared(&self) -> f64 {
        self.declares_memory.mean()
    }

    pub fn median_width(&self) -> f64 {
        if self.widths.is_empty() { f64::NAN } else { quantile(&mut self.widths.clone(), 0.5) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn range(lower: f64, hurst: f64, upper: f64) -> MemoryRange {
        let pieces = vec![RangePiece { lower, upper, hurst, model: ShortMemory::default() }];
        MemoryRange {
            estimate: hurst,
            pieces,
            envelope: Vec::new(),
            threshold: 3.84,
            is_ill_conditioned: false,
        }
    }

    #[test]
    fn ranges_add_up_to_shares_and_a_median() {
        let mut totals = RangeTotals::default();
        assert!(totals.coverage().is_nan() && totals.median_width().is_nan());
        for own in [range(0.25, 0.5, 0.75), range(0.625, 0.7, 0.75), range(0.375, 0.5, 0.625)] {
            totals.add(&own, 0.5);
        }
        assert!(
            (totals.coverage() - 2.0 / 3.0).abs() < 1e-12
                && (totals.share_declared() - 1.0 / 3.0).abs() < 1e-12
        );
        assert_eq!(totals.median_width(), 0.25);
    }
}
