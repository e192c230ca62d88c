//! Warnings, what to try after them, and what the checks of the residuals come to.

use std::fmt;

use crate::diagnostics::residuals::{Check, Departure, Severity};
use crate::fit::{HeavyTails, Warning, WarningKind};
use crate::number::{counted, percent, significant};

const TAKEN_AS_KNOWN: &str = "has no standard error, and the errors of f and g take it as known";

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match self {
            Self::VanishingDiffusion { x, is_inverse } => format!(
                "the fitted {} reaches zero near x = {}, just outside the visited range; do not extrapolate it",
                if *is_inverse { "1/g" } else { "g" },
                significant(*x, 4)
            ),
            Self::StillTracks(count) => format!("the fit leaves out {} without any movement", counted(*count, "segment")),
            Self::AtBoundary { key, value } => {
                format!("{} is at the boundary of its range, so it {TAKEN_AS_KNOWN}", key.setting(*value))
            }
            Self::NearBoundary { key, value } => {
                format!("{} is within a standard error of the boundary of its range", key.setting(*value))
            }
            Self::SecondMinimum { values, excess } => {
                let values: Vec<String> = values.iter().map(|(key, value)| key.setting(*value)).collect();
                format!("a second minimum at {} is nearly as good (its nll is {excess:.2} higher)", values.join(", "))
            }
            Self::Undetermined { key, others } => format!(
                "{} cannot be told apart from {}f and g: the likelihood is flat in it, so it {TAKEN_AS_KNOWN}",
                key.name,
                others.iter().map(|other| format!("{}, ", other.name)).collect::<String>()
            ),
            Self::Correlated { keys: [first, second], correlation } => format!(
                "{} and {} can hardly be told apart (correlation {correlation:.3}); fix one if you can",
                first.name, second.name
            ),
            Self::DfaDisagrees { hurst, interval: (low, high), likelihood_hurst } => format!(
                "DFA gives H = {hurst:.3} ({low:.3} to {high:.3}), but the likelihood prefers {likelihood_hurst:.3}. \
                 DFA can be plausible and wrong near its crossover, and averaging or measurement noise moves the \
                 likelihood's H; try hurst = \"fit\" with ma1 = \"fit\""
            ),
            Self::NotQuadratic => "the likelihood is far from quadratic in the fitted noise, so the standard errors are rough".into(),
            Self::NoMaximumInHurst => format!("the likelihood has no maximum near the best H, so H {TAKEN_AS_KNOWN}"),
            Self::HurstIsHalf => format!("no other H fits as well as ½, so H {TAKEN_AS_KNOWN}"),
            Self::TooFewSubsteps { needed, used } => {
                format!("the rate calls for {needed} substeps, but the fit converges only with {used}")
            }
            Self::VaryingDiffusion { hurst_bias } => format!(
                "g changes so much within a step that the filter is approximate, and H may be off by about {}",
                significant(*hurst_bias, 1)
            ),
            Self::VaryingSlope => "f′ changes so much within a step that the filter is approximate".into(),
            Self::NonlinearStart => "a stationary start is exact only for a linear drift, so f may still be biased".into(),
            Self::CoarseSampling { rate } => format!(
                "rate·Δt is {}, so f and g describe whole steps, and are too small for a process that moves between the samples",
                significant(*rate, 2)
            ),
            Self::HeavyTails(found) => heavy_tails(found),
            Self::Scattered => "the tracks lie far apart for their own extent, so they are taken as free particles: \
                f and g do not depend on x".into(),
            Self::TooSmooth { predicted } => format!(
                "the series is too smooth for the model: earlier steps predict {} of the next, as after filtering or interpolation",
                percent(*predicted)
            ),
            Self::TracksDiffer { in_hurst, in_scale } => {
                let quantities = match (in_hurst, in_scale) {
                    (true, true) => "α and D, so both are averages",
                    (true, false) => "α, so it is an average",
                    (false, _) => "D, so it is an average",
                };
                format!("the tracks or coordinates clearly differ in {quantities}")
            }
            Self::Stored { sentence, .. } => sentence.clone(),
        })
    }
}

fn heavy_tails(found: &HeavyTails) -> String {
    let tails = found.tails.map(|(kurtosis, largest)| {
        let [kurtosis, largest] = [kurtosis, largest].map(|value| significant(value, 2));
        format!("the residuals have heavy tails (kurtosis {kurtosis}, the largest {largest} standard deviations), so the errors of g are widened")
    });
    let outliers =
        "a few outliers change the correlations, so H is affected too; remove them if they are faults";
    let spells = found.spells.map(|(factor, is_in_range)| {
        let range = if is_in_range { ", which its range allows for" } else { "" };
        let factor = significant(factor, 2);
        format!("large residuals come in spells, so H is {factor} times less sure than its standard error says{range}")
    });
    tails
        .into_iter()
        .chain(found.moves_hurst.then(|| outliers.into()))
        .chain(spells)
        .collect::<Vec<_>>()
        .join("; ")
}

/// What a check found.
impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_mild = self.severity == Severity::Mild;
        match (&self.departure, self.severity) {
            (Departure::Stored(sentence), _) => f.write_str(sentence),
            (Departure::TooShort, _) => f.write_str("the segments are too short to test it"),
            (Departure::Correlation { .. }, Severity::Passed) => f.write_str("no correlation is left"),
            (Departure::Shape { .. }, Severity::Passed) => f.write_str("the residuals look normal"),
            (Departure::Variance { .. }, Severity::Passed) => f.write_str("the variance is even along x"),
            (Departure::Correlation { lag, value }, _) => {
                let meaning = if is_mild {
                    "too little to matter for most uses"
                } else {
                    "the noise model misses some memory"
                };
                write!(f, "correlation is left, at most {value:.3} (lag {lag}): {meaning}")
            }
            (Departure::Shape { skewness, excess_kurtosis }, _) => {
                let meaning = match is_mild {
                    true => "mild, so the errors roughly hold",
                    false => "the errors of g are unreliable; look for outliers or jumps",
                };
                // Adding 0 turns −0.00 into 0.00.
                let [skewness, excess] =
                    [skewness, excess_kurtosis].map(|value| (value * 100.0).round() / 100.0 + 0.0);
                write!(f, "not normal (skewness {skewness:.2}, excess kurtosis {excess:.2}): {meaning}")
            }
            (Departure::Variance { x, ratio }, _) => {
                write!(
                    f,
                    "the variance is {ratio:.2} times the model's near x = {}: g needs another form",
                    significant(*x, 3)
                )
            }
        }
    }
}

/// None where the warning says it itself, or nothing helps.
pub fn advice(kind: WarningKind) -> Option<&'static str> {
    match kind {
        WarningKind::CoarseSampling => Some("for such a process, set substeps = \"auto\" (--substeps auto)"),
        WarningKind::TooSmooth => Some("to fit fewer samples, set every = 10 (--every 10)"),
        WarningKind::TracksDiffer => {
            Some("to fit each track alone, set by to the column of the tracks (--by COLUMN)")
        }
        _ => None,
    }
}

/// `serious` names those of the `count` checks that fail by enough to matter. None if there are no checks.
pub fn checks_sentence(label: &str, count: usize, serious: &[&str], all_passed: bool) -> Option<String> {
    let outcome = match serious {
        [] if all_passed => "pass every check".into(),
        [] => "fail no check by enough to matter".into(),
        _ => format!(
            "fail {} of {} by enough to matter: {}",
            serious.len(),
            counted(count, "check"),
            serious.join(", ")
        ),
    };
    (count > 0).then(|| format!("The residuals of {label} {outcome}."))
}
