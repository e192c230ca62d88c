//! The verdict on long memory, the short memory beside it, and what to try when it is unsettled.

use super::numbers::{capitalised, hurst_decimals, hurst_range, sentence};
use crate::fit::{MemoryRange, RangePiece, ShortMemory, Verdict};
use crate::model::EXPOSURE;
use crate::model::noise::{MA1, RESPONSE_TIME, WANDER_GAIN, WANDER_TIME};
use crate::number::{counted, short};

/// Follows the verdict "antipersistent", which alone would seem to deny that the record can wander far.
const OF_STEPS: &str =
    "That describes the steps, which tend to undo earlier ones; the values themselves may still wander";
const TOO_SMOOTH: &str = "the series is too smooth for the model, as after filtering or oversampling; \
    try every = 10 (--every 10)";
const UPPER_BOUNDARY: &str = "the best H is at its upper limit, as for a series that is oversampled, or has a trend or a \
     cycle that the fit does not allow for; try every = 10 (--every 10)";
const LOWER_BOUNDARY: &str = "the best H is at its lower limit: each step undoes the last, as when the values are \
    mostly noise about a level, or are sampled too coarsely; if they are the steps of a path, set \
    increments = true (--increments)";
const NO_MAXIMUM: &str = "the likelihood has no maximum near the best H, as with outliers, a trend or very smooth values; \
    try a lower degree for f and g (--drift 1 --diffusion 0), or every = 10 (--every 10)";

/// A range of H, as much of it as a table holds.
pub struct RangeFinding<'a> {
    pub verdict: Verdict,
    pub estimate: f64,
    pub lower: f64,
    pub upper: f64,
    pub pieces: usize,
    /// From [`range_message`].
    pub message: Option<&'a str>,
}

impl RangeFinding<'_> {
    /// The verdict, the `features` that it allows for, and why it is unsettled if it is. `forcing` has the sentences
    /// on the trend, the season and the inputs that were asked for.
    pub fn lines(&self, features: Vec<String>, forcing: Vec<String>) -> Vec<String> {
        let is_unsettled = self.verdict == Verdict::Unsettled;
        let mut lines =
            [vec![self.verdict_sentence()], Vec::from_iter(self.other_exponents()), features].concat();
        let reasons: Vec<&str> = self.message.into_iter().flat_map(str::lines).collect();
        // The line for each piece of the range ends in flags, and has no full stop so that they can be copied.
        let (reasons, readings) =
            reasons.split_at(reasons.len().saturating_sub(if self.pieces > 1 { self.pieces } else { 0 }));
        lines.extend(
            reasons.iter().map(|line| sentence(line)).chain(readings.iter().map(|line| capitalised(line))),
        );
        if is_unsettled && self.message.is_none() {
            lines.push(
                "Short and long memory explain it about equally well; a longer series may tell them apart."
                    .into(),
            );
        }
        if is_unsettled && !forcing.is_empty() {
            lines.push(format!("What follows holds only if H is {:.2}.", self.estimate));
        }
        lines.extend(forcing);
        lines
    }

    /// H as the exponents d and β that other fields use. None unless there is long memory.
    fn other_exponents(&self) -> Option<String> {
        let decimals = hurst_decimals(self.lower, self.upper);
        let written = |factor: f64| {
            let [estimate, lower, upper] =
                [self.estimate, self.lower, self.upper].map(|hurst| factor * (hurst - 0.5));
            format!("{estimate:.decimals$} ({lower:.decimals$} to {upper:.decimals$})")
        };
        matches!(self.verdict, Verdict::Persistent | Verdict::Antipersistent).then(|| {
            format!(
                "The noise has d = H − ½ = {}, and the spectral slope β = 2H − 1 = {}.",
                written(1.0),
                written(2.0)
            )
        })
    }

    pub fn verdict_sentence(&self) -> String {
        let span = hurst_range(self.lower, self.upper);
        let found =
            format!("H = {:.*} (95% range {span})", hurst_decimals(self.lower, self.upper), self.estimate);
        let answer = match self.verdict {
            Verdict::Persistent => format!("yes, persistent. {found}"),
            Verdict::Antipersistent => format!("yes, antipersistent. {found}. {OF_STEPS}"),
            Verdict::None => format!("none found. {found}, where ½ means none"),
            Verdict::Unsettled if self.pieces > 1 => {
                format!("unsettled. {} models fit about equally well, with H from {span}", self.pieces)
            }
            // A range that hugs a limit is narrow, but no measurement.
            Verdict::Unsettled if self.message.is_some() && !(self.lower..=self.upper).contains(&0.5) => {
                "unsettled. No H between 0 and 1 suits the series".into()
            }
            Verdict::Unsettled => format!("unsettled. H could be anything from {span}"),
        };
        format!("Long memory: {answer}.")
    }
}

pub fn assumed_hurst(hurst: f64) -> String {
    format!("H = {} is assumed, so there is no verdict on long memory.", short(hurst))
}

pub fn model_sentence(label: &str, model: &ShortMemory) -> String {
    match explained(model) {
        Some(parts) => format!("The model chosen, {label}, has short memory: {parts}."),
        None => format!("The model chosen, {label}, needs no short memory."),
    }
}

/// Each part with what it stands for. None without short memory.
fn explained(model: &ShortMemory) -> Option<String> {
    let keys = model.keys.iter().filter(|&&key| key != WANDER_TIME).map(|&key| {
        let meaning = match key {
            _ if key == MA1 => "moving-average noise, MA(1)",
            _ if key == EXPOSURE => "each sample is an average over part of a step",
            _ if key == RESPONSE_TIME => "inertia, or a slow sensor",
            _ if key == WANDER_GAIN => "a level that wanders",
            _ => "noise on each sample",
        };
        format!("{} ({meaning})", key.name)
    });
    let lags = (model.lags > 0)
        .then(|| format!("{} (inertia, or a sensor's response time)", counted(model.lags, "lag")));
    keys.chain(lags).reduce(|parts, part| format!("{parts} and {part}"))
}

/// A line for why no H suits the series, and one for each of the rival `readings` if there are several.
pub fn range_message(range: &MemoryRange, readings: &[RangePiece], is_too_smooth: bool) -> Option<String> {
    let mut lines = Vec::new();
    if is_too_smooth {
        lines.push(TOO_SMOOTH.to_owned());
    } else if range.is_at_boundary() {
        let from_half = |hurst: f64| (hurst - 0.5).abs();
        let best = range.pieces[0].hurst;
        let outermost = if from_half(best) > from_half(range.estimate) { best } else { range.estimate };
        lines.push(if outermost > 0.5 { UPPER_BOUNDARY } else { LOWER_BOUNDARY }.to_owned());
    } else if range.is_ill_conditioned {
        lines.push(NO_MAXIMUM.to_owned());
    }
    if readings.len() > 1 {
        lines.extend(readings.iter().enumerate().map(|(index, piece)| {
            let model = match piece.model.parameters() {
                0 => "no short memory".into(),
                _ => piece.model.to_string(),
            };
            format!(
                "{} model has H from {:.2} to {:.2}, with {model}; to pick it, add {}",
                if index == 0 { "one" } else { "another" },
                piece.lower,
                piece.upper,
                reading_flags(piece)
            )
        }));
    }
    (!lines.is_empty()).then(|| lines.join("\n"))
}

/// The flags of `runner fit` that pick this piece of the range. They fix H, since one model can have two.
pub fn reading_flags(piece: &RangePiece) -> String {
    let mut flags = vec![format!("--hurst {:.2}", piece.hurst)];
    flags.extend(piece.model.keys.iter().filter(|&&key| key != WANDER_TIME).map(|&key| match key {
        _ if key == RESPONSE_TIME => "--lags 1".into(),
        _ if key == WANDER_GAIN => "--level wandering".into(),
        _ => format!("--{} fit", key.name.replace('_', "-")),
    }));
    flags.extend((piece.model.lags > 0).then(|| format!("--lags {}", piece.model.lags)));
    flags.join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::MEASUREMENT_SIGMA;

    fn range(pieces: Vec<RangePiece>) -> MemoryRange {
        MemoryRange {
            estimate: pieces[0].hurst,
            pieces,
            envelope: Vec::new(),
            threshold: 3.84,
            is_ill_conditioned: false,
        }
    }

    fn message(range: &MemoryRange) -> Option<String> {
        range_message(range, &range.pieces, false)
    }

    fn piece(lower: f64, hurst: f64, upper: f64) -> RangePiece {
        RangePiece { lower, upper, hurst, model: ShortMemory { lags: 1, keys: Vec::new() } }
    }

    #[test]
    fn a_best_h_at_a_limit_does_not_deny_a_range_that_holds_a_half() {
        let up_to = |upper: f64| {
            let message = Some(LOWER_BOUNDARY);
            RangeFinding {
                verdict: Verdict::Unsettled,
                estimate: 0.01,
                lower: 0.01,
                upper,
                pieces: 1,
                message,
            }
            .verdict_sentence()
        };
        assert!(up_to(0.6).ends_with("anything from 0.01 to 0.60.") && up_to(0.05).contains("No H"));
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
}
