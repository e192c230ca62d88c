//! Whether there is enough to fit, and the line that says what was read.

use fomo_core::error::Result;
use fomo_core::number::{counted, rounded};

use super::placement::{GridStep, IrregularTimes};
use super::runs::GriddedSeries;
use crate::layout::file::InputFile;
use crate::layout::numbers;
use crate::request::ReadRequest;

/// A series with fewer steps than this is refused.
const MIN_STEPS: usize = 20;
/// The same where short series are allowed.
const MIN_SHORT_STEPS: usize = 2;
/// Segments of fewer steps than this, on average, show little of a long memory.
const SHORT_SEGMENT: usize = 20;
/// The share of lost samples that is worth a warning.
const MUCH_DROPPED: f64 = 0.2;
const WEEKENDS: &str = "the gaps are weekends; leaving out `time` (--no-time) counts trading days instead";
const BRIDGED_WEEKENDS: &str = "the weekends are bridged, as days on which the process went on unseen; if it \
                                rests then, leave out `time` (--no-time) to count trading days";
const WEEKEND_DAYS: f64 = 2.0;

/// Refuses a series that cannot be fitted, warns of a poor one, and describes it.
pub(crate) fn judge(
    file: &InputFile,
    name: &str,
    time_name: Option<&str>,
    request: &ReadRequest,
    series: &GriddedSeries,
    warnings: &mut Vec<String>,
) -> Result<String> {
    let facts = &series.facts;
    let fewest = if request.allows_short { MIN_SHORT_STEPS } else { MIN_STEPS };
    let lost_per_run = usize::from(!request.values_are_increments);
    let bridged = series.values.iter().filter(|value| value.is_nan()).count();
    let present = series.values.len() - bridged;
    let steps = present - lost_per_run * series.runs.len();
    let segments = series.runs.iter().filter(|run| run.len > lost_per_run).count();
    let missing = facts.rows * series.coordinates - present - facts.skipped;
    let cuts_at_weekends = facts.skips_weekends && (request.bridge as f64) * facts.step.length < WEEKEND_DAYS;

    if steps < fewest {
        let what = format!(
            "{name} is too short: {} in {}, with {} between neighbours; a fit needs at least {fewest}",
            counted(present, "value"),
            counted(facts.rows, "row"),
            counted(steps, "step")
        );
        let help = if cuts_at_weekends {
            WEEKENDS
        } else if facts.skipped > 0 {
            "lower `every` (--every), which leaves too few samples"
        } else if facts.rows > MIN_STEPS {
            "gaps and tracks cut the series: check `value`, `time`, `track`, `missing`, `keep` and `bridge` (--value, --time, --track, --missing, --keep, --bridge)"
        } else {
            "use a longer series, with one sample in each row; hundreds of steps are needed to estimate memory"
        };
        return Err(file.error(what).help(help));
    }
    check_varies(file, name, series, request.values_are_increments)?;

    let possible = (facts.rows as f64 + facts.absent as f64) * series.coordinates as f64
        / request.every.unwrap_or(1) as f64;
    let dropped = 1.0 - (steps + lost_per_run * segments) as f64 / possible;
    if cuts_at_weekends {
        warnings.push(WEEKENDS.to_owned());
    } else if facts.skips_weekends {
        warnings.push(BRIDGED_WEEKENDS.to_owned());
    } else if dropped > MUCH_DROPPED {
        warnings.push(format!(
            "{:.0}% of the samples are dropped as missing, absent or isolated; check `missing`, `keep` and `time`",
            100.0 * dropped
        ));
    }
    if segments > series.coordinates && steps < SHORT_SEGMENT * segments {
        let advice = if facts.absent > 0 && facts.has_times && !facts.skips_weekends {
            "; if the gaps come from rounded times, leave out `time` (--no-time) and set `dt` (--dt)"
        } else {
            ""
        };
        warnings.push(format!(
            "the segments are short, {:.1} steps on average, so they show no memory longer than that{advice}",
            steps as f64 / segments as f64
        ));
    }

    let step = match &facts.irregular {
        Some(IrregularTimes { steps: [shortest, longest], .. }) => {
            let longest = GridStep { length: rounded(*longest, 3), ..facts.step }.show();
            format!(
                "irregular steps of {} to {longest}, typically {}",
                numbers::show(rounded(*shortest, 3)),
                numbers::show(facts.step.length)
            )
        }
        None => format!(
            "step {}",
            request.given_step().map_or(facts.step, |length| GridStep { length, unit: None }).show()
        ),
    };
    let time_name = time_name.map_or(String::new(), |name| format!(" (from {name})"));
    let tracks = facts.tracks.map_or(String::new(), |tracks| format!(" in {}", counted(tracks, "track")));
    let absent = if facts.absent > 0 {
        format!(", {}", counted(facts.absent as usize, "absent row"))
    } else {
        String::new()
    };
    let bridged = if bridged > 0 { format!(", {bridged} bridged") } else { String::new() };
    let skipped = if facts.skipped > 0 { format!(", {} skipped", facts.skipped) } else { String::new() };
    Ok(format!(
        "read {name} from {file}: {}{tracks}, {step}{time_name}, {missing} missing{absent}{skipped}{bridged}, {} in {}",
        counted(facts.rows, "row"),
        counted(steps, "step"),
        counted(segments, "segment")
    ))
}

fn check_varies(file: &InputFile, name: &str, series: &GriddedSeries, are_increments: bool) -> Result<()> {
    let is_constant = |values: &[f64]| values.iter().all(|&value| value == values[0] || value.is_nan());
    for (runs, values) in series.by_coordinate(&series.values) {
        let mut rest = values;
        let constancy = if is_constant(values) {
            format!("is constant: every value is {}", numbers::show(values[0]))
        } else if !are_increments && runs.iter().filter_map(|run| rest.split_off(..run.len)).all(is_constant)
        {
            "is constant within each segment".to_owned()
        } else {
            continue;
        };
        let which = match series.coordinates {
            1 => String::new(),
            _ => format!("coordinate {} of ", runs[0].coordinate + 1),
        };
        return Err(file
            .error(format!("{which}{name} {constancy}"))
            .help("choose a column that varies as `value` (--value)"));
    }
    Ok(())
}
