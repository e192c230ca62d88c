//! What to try after a warning, and what the checks of the residuals come to.

use crate::fit::WarningKind;
use crate::number::counted;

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
