//! Codes for "no value" that were not declared.
//!
//! Distance alone proves nothing, since real data have heavy tails. A value is refused if it is far from
//! the rest and also spelled like a code, or far from the rest and repeated exactly.

use std::sync::LazyLock;

use fomo_core::error::Result;
use fomo_core::number::counted;

use super::aligned;
use super::code_set::HUGE;
use super::runs::GriddedSeries;
use super::values::ValueColumn;
use crate::layout::file::InputFile;
use crate::layout::numbers;
use crate::reading::Run;

/// An extreme is far from the other values if it lies this many times their range outside it.
const FAR_RANGES: f64 = 3.0;
/// A far extreme that occurs this often is refused as a code. A rarer one gets a warning.
const MIN_REPEATS: usize = 3;
/// A usual code is far from the other values if it lies this many typical jumps outside their range.
const FAR_TYPICAL_JUMPS: f64 = 5.0;
/// A usual code is refused too if every jump to it exceeds the largest other jump by this factor.
const LEAP_FACTOR: f64 = 2.0;
/// A usual code at or below this is refused wherever no other value is negative.
const NEGATIVE_CODE: f64 = -99.0;
/// Fewer values than this do not show their own range, so among them only a usual code counts,
/// and only if it lies `FAR_RANGES_OF_FEW` times their range outside it.
const FEW_VALUES: usize = 20;
const FAR_RANGES_OF_FEW: f64 = 20.0;
/// Codes from this size on are shown with an exponent.
const EXPONENT_FROM: f64 = 1e15;

/// The sizes of the usual codes, sorted: rows of nines, and the limits of integer types.
static USUAL_CODES: LazyLock<Vec<f32>> = LazyLock::new(usual_codes);

fn usual_codes() -> Vec<f32> {
    let mut codes = vec![999.25, 7777.0, 8888.0, 32767.0, 32768.0, 65535.0, 2_147_483_648.0, 1e20];
    for whole in 1..=9 {
        let nines = |decimals: i32| 10_f64.powi(whole) - 10_f64.powi(-decimals);
        codes.extend((0..=4).filter(|decimals| whole + decimals > 1).map(|decimals| nines(decimals) as f32));
    }
    codes.extend([9990.0, 99990.0]);
    codes.sort_by(f32::total_cmp);
    codes
}

/// The value column, or an input.
struct CheckedColumn<'a> {
    /// In the order of `runs`.
    values: &'a [f64],
    runs: &'a [Run],
    /// In the order of the file, as are `lines`.
    of_row: &'a [f64],
    lines: &'a [u32],
}

/// The values that are not under suspicion.
struct OrdinaryValues {
    low: f64,
    high: f64,
    /// Root mean square and largest size of their increments.
    typical_jump: f64,
    largest_jump: f64,
}

impl OrdinaryValues {
    fn of(series: &CheckedColumn, is_suspect: impl Fn(f64) -> bool) -> Option<Self> {
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        let mut largest_jump = 0.0_f64;
        let mut squares = 0.0;
        let mut count = 0.0;
        for run in runs(series) {
            let mut previous = None;
            for &value in run.iter().filter(|&&value| !is_suspect(value)) {
                low = low.min(value);
                high = high.max(value);
                if let Some(before) = previous.replace(value) {
                    largest_jump = largest_jump.max((value - before).abs());
                    squares += (value - before) * (value - before);
                    count += 1.0;
                }
            }
        }
        (low < high && count > 0.0).then(|| Self {
            low,
            high,
            typical_jump: (squares / count).sqrt(),
            largest_jump,
        })
    }

    /// How far `value` lies outside the range; negative inside it.
    fn distance(&self, value: f64) -> f64 {
        (self.low - value).max(value - self.high)
    }
}

fn runs<'a>(series: &CheckedColumn<'a>) -> impl Iterator<Item = &'a [f64]> {
    let mut rest = series.values;
    series.runs.iter().filter_map(move |run| rest.split_off(..run.len))
}

/// `names` are those of the coordinates, then of the inputs.
pub(crate) fn check_all(
    file: &InputFile,
    names: &[String],
    series: &GriddedSeries,
    rows: &ValueColumn,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let lines = &rows.lines;
    for (runs, values) in series.by_coordinate(&series.values) {
        let coordinate = runs[0].coordinate as usize;
        let column = CheckedColumn { values, runs, of_row: &rows.coordinates[coordinate], lines };
        check(file, &names[coordinate], &column, warnings)?;
    }
    for (name, of_row) in names[series.coordinates..].iter().zip(&rows.inputs) {
        let samples = aligned::column(series, of_row);
        for (runs, values) in series.by_coordinate(&samples).take(1) {
            check(file, name, &CheckedColumn { values, runs, of_row, lines }, warnings)?;
        }
    }
    Ok(())
}

fn check(file: &InputFile, name: &str, series: &CheckedColumn, warnings: &mut Vec<String>) -> Result<()> {
    let line_of = |value: f64| {
        series.of_row.iter().position(|&own| own == value).map_or(0, |row| series.lines[row] as usize)
    };
    let count = |value: f64| series.values.iter().filter(|&&own| own == value).count();
    let describe = |value: f64, rest: &OrdinaryValues| {
        let [value, low, high] = [value, rest.low, rest.high].map(numbers::show);
        format!("{value} in {name} is far from the values around it (the rest run from {low} to {high})")
    };
    let refuse = |value: f64, rest: &OrdinaryValues| {
        let is_single = f64::from(value as f32) == value && value.fract() != 0.0;
        let code = if is_single {
            (value as f32).to_string()
        } else if value.abs() < EXPONENT_FROM {
            value.to_string()
        } else {
            format!("{value:e}")
        };
        let what = format!(
            "{}, and looks like a code for no value; it occurs {}",
            describe(value, rest),
            counted(count(value), "time")
        );
        Err(file.error_at(line_of(value), what).help(format!(
            "if so, add it to `missing`, as in `missing = [{code}]` (--missing={code}); \
             if it was measured, set `allow_outliers = true` (--allow-outliers)"
        )))
    };
    let is_short = series.values.len() < FEW_VALUES;
    let is_beyond_doubt = |(code, rest): &(f64, OrdinaryValues)| {
        !is_short || rest.distance(*code) > FAR_RANGES_OF_FEW * (rest.high - rest.low)
    };
    if let Some((code, rest)) = usual_code(series).filter(is_beyond_doubt) {
        return refuse(code, &rest);
    }
    if is_short {
        return Ok(());
    }
    for extreme in
        [f64::min, f64::max].into_iter().filter_map(|pick| series.values.iter().copied().reduce(pick))
    {
        let Some(rest) = OrdinaryValues::of(series, |value| value == extreme) else { continue };
        let ranges_away = rest.distance(extreme) / (rest.high - rest.low);
        if ranges_away > FAR_RANGES && count(extreme) >= MIN_REPEATS {
            return refuse(extreme, &rest);
        } else if ranges_away > FAR_RANGES {
            warnings.push(format!(
                "{}: {}; if it is a code or a slip, add it to `missing` (--missing)",
                file.place(line_of(extreme)),
                describe(extreme, &rest)
            ));
        }
    }
    Ok(())
}

/// A value spelled like a code that lies well outside the rest, or that the series only ever leaps to.
fn usual_code(series: &CheckedColumn) -> Option<(f64, OrdinaryValues)> {
    let usual = &*USUAL_CODES;
    let is_suspect = |value: f64| {
        let size = value.abs() as f32;
        size >= usual[0]
            && (value.abs() >= HUGE || usual.binary_search_by(|code| code.total_cmp(&size)).is_ok())
    };
    // Each suspect, with the smallest jump between it and an ordinary neighbour.
    let mut suspects: Vec<(f64, Option<f64>)> = Vec::new();
    for run in runs(series) {
        for (at, &value) in run.iter().enumerate().filter(|(_, value)| is_suspect(**value)) {
            let neighbours = [at.wrapping_sub(1), at + 1].into_iter().filter_map(|at| run.get(at));
            let jumps = neighbours.filter(|&&other| !is_suspect(other)).map(|other| (other - value).abs());
            let is_crowded = suspects.len() >= usual.len();
            match suspects.iter_mut().find(|suspect| suspect.0 == value) {
                Some(suspect) => suspect.1 = jumps.chain(suspect.1).reduce(f64::min),
                // More different suspects than there are codes: these are measured values, not codes.
                None if is_crowded => return None,
                None => suspects.push((value, jumps.reduce(f64::min))),
            }
        }
    }
    if suspects.is_empty() {
        return None;
    }
    let rest = OrdinaryValues::of(series, is_suspect)?;
    let is_code = |&&(value, jump): &&(f64, Option<f64>)| {
        let is_only_negative = value <= NEGATIVE_CODE && rest.low >= 0.0;
        is_only_negative
            || rest.distance(value)
                > (rest.high - rest.low).min(FAR_TYPICAL_JUMPS * rest.typical_jump).max(rest.typical_jump)
            || jump.is_some_and(|jump| jump > LEAP_FACTOR * rest.largest_jump)
    };
    let code = suspects.iter().find(is_code)?.0;
    Some((code, rest))
}
