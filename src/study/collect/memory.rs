//! The verdict on memory: its rows, what its message says, and what it adds up to over members.

use fomo_core::analysis::sample::{Moments, quantile};
use fomo_core::error::Result;
use fomo_core::fit::{MemoryRange, RangePiece, ShortMemory, Verdict};
use fomo_core::noise::LAG_KEYS;

use super::rows::Place;
use super::sink::Sink;
use crate::record::Estimate;
use crate::tables::{EnvelopeRow, MemoryRow, ReadingRow};

const TOO_SMOOTH: &str = "the series is too smooth for the model, as after filtering or oversampling; \
    try every = 10 (--every 10)";
const UPPER_BOUNDARY: &str = "the best H is at its upper limit, as for a series with a trend or a cycle, or one that is \
    oversampled; try removing the cycle (--deseason PERIOD), or every = 10 (--every 10)";
const LOWER_BOUNDARY: &str = "the best H is at its lower limit: each step undoes the last, as when the values are \
    mostly noise about a level, or are sampled too coarsely; if they are the steps of a path, set \
    increments = true (--increments)";
const STRAINED: &str = "the best model is strained, as by outliers, a trend or very smooth values; try a lower degree \
    for f and g (--drift 1 --diffusion 0), or every = 10 (--every 10)";

/// The row of `memory`, if the fit has a range. Only a fit to the data is ever found `is_too_smooth`.
pub fn write(sink: &mut Sink<'_>, place: Place<'_>, fit: &Estimate, is_too_smooth: bool) -> Result<()> {
    let Some(range) = &fit.memory else { return Ok(()) };
    // The advice is for a series with a drift. The answer for free particles has its own words for a limit.
    let message = message(range, &readings(fit), is_too_smooth).filter(|_| !place.chosen.estimator.free);
    let row = MemoryRow {
        member: place.member,
        estimator: &place.chosen.label,
        estimate: range.estimate,
        lower: range.lower(),
        upper: range.upper(),
        verdict: range.verdict().name(),
        chosen: &short_memory(fit).to_string(),
        message: message.as_deref(),
    };
    sink.push(place.case, row)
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
            flags: &flags(piece),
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

/// The pieces of the range. The fit itself stands for the one that it lies in, though a plain fit sets no range.
fn readings(fit: &Estimate) -> Vec<RangePiece> {
    let reading = |piece: &RangePiece| match (piece.lower..=piece.upper).contains(&fit.hurst) {
        true => RangePiece { hurst: fit.hurst, model: short_memory(fit), ..*piece },
        false => piece.clone(),
    };
    fit.memory.iter().flat_map(|range| &range.pieces).map(reading).collect()
}

/// A line for why no H suits the series, and one for each reading where there are several.
fn message(range: &MemoryRange, readings: &[RangePiece], is_too_smooth: bool) -> Option<String> {
    let mut lines = Vec::new();
    if is_too_smooth {
        lines.push(TOO_SMOOTH.to_owned());
    } else if range.is_at_boundary() {
        let from_half = |hurst: f64| (hurst - 0.5).abs();
        let best = range.pieces[0].hurst;
        let outermost = if from_half(best) > from_half(range.estimate) { best } else { range.estimate };
        lines.push(if outermost > 0.5 { UPPER_BOUNDARY } else { LOWER_BOUNDARY }.to_owned());
    } else if range.is_strained {
        lines.push(STRAINED.to_owned());
    }
    if readings.len() > 1 {
        lines.extend(readings.iter().enumerate().map(|(index, piece)| {
            let model = match piece.model.parameters() {
                0 => "no short memory".into(),
                _ => piece.model.to_string(),
            };
            format!(
                "{} reading has H from {:.2} to {:.2}, with {model}; to pick it, add {}",
                if index == 0 { "one" } else { "another" },
                piece.lower,
                piece.upper,
                flags(piece)
            )
        }));
    }
    (!lines.is_empty()).then(|| lines.join("\n"))
}

/// The flags of `runner fit` that leave only this reading. They hold H, since one model can have two readings.
fn flags(piece: &RangePiece) -> String {
    let mut flags = vec![format!("--hurst {:.2}", piece.hurst)];
    flags.extend(piece.model.keys.iter().map(|key| format!("--{} fit", key.name.replace('_', "-"))));
    flags.extend((piece.model.lags > 0).then(|| format!("--lags {}", piece.model.lags)));
    flags.join(" ")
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
    use fomo_core::noise::MEASUREMENT_SIGMA;

    use super::*;

    fn range(pieces: Vec<RangePiece>) -> MemoryRange {
        MemoryRange {
            estimate: pieces[0].hurst,
            pieces,
            envelope: Vec::new(),
            threshold: 3.84,
            is_strained: false,
        }
    }

    fn message(range: &MemoryRange) -> Option<String> {
        super::message(range, &range.pieces, false)
    }

    fn piece(lower: f64, hurst: f64, upper: f64) -> RangePiece {
        RangePiece { lower, upper, hurst, model: ShortMemory { lags: 1, keys: Vec::new() } }
    }

    #[test]
    fn the_message_names_each_reading_and_the_side_of_a_boundary() {
        assert_eq!(message(&range(vec![piece(0.6, 0.65, 0.7)])), None);
        assert!(message(&range(vec![piece(0.9, 0.99, 0.99)])).unwrap().contains("--every"));
        assert!(message(&range(vec![piece(0.01, 0.01, 0.1)])).unwrap().contains("--increments"));
        let noisy = RangePiece {
            model: ShortMemory::new(0, [MEASUREMENT_SIGMA].into_iter()),
            ..piece(0.1, 0.2, 0.3)
        };
        let both = message(&range(vec![piece(0.7, 0.8, 0.9), noisy])).unwrap();
        assert!(
            both.contains("--hurst 0.80 --lags 1\n")
                && both.ends_with("--hurst 0.20 --measurement-sigma fit")
        );
    }

    #[test]
    fn ranges_add_up_to_shares_and_a_median() {
        let mut totals = RangeTotals::default();
        assert!(totals.coverage().is_nan() && totals.median_width().is_nan());
        for own in [piece(0.25, 0.5, 0.75), piece(0.625, 0.7, 0.75), piece(0.375, 0.5, 0.625)] {
            totals.add(&range(vec![own]), 0.5);
        }
        assert!(
            (totals.coverage() - 2.0 / 3.0).abs() < 1e-12
                && (totals.share_declared() - 1.0 / 3.0).abs() < 1e-12
        );
        assert_eq!(totals.median_width(), 0.25);
    }
}
