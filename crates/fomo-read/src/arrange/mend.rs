//! `mend`: finds undeclared codes, stuck runs and wraps, and treats them as `missing`, `flat` and `unwrap` would.

use fomo_core::data::artefacts::{Measured, codes, flat, wraps};
use fomo_core::number::{counted, short};

use super::artefacts::{rewrite, unwrap_tracks};
use super::codes::as_typed;
use super::placement::PlacedRows;
use super::runs::{self, GriddedSeries};
use super::values::RowValues;
use crate::layout::file::InputFile;
use crate::reading::{Mended, Run};
use crate::request::ReadRequest;

/// A file may use a few codes, and a far one hides a nearer one.
const MOST_CODES: usize = 4;
/// If more than this share of the samples stands still, that is how the process behaves.
const MAX_STUCK_SHARE: f64 = 0.5;

/// One coordinate, while it is mended.
struct Coordinate<'a> {
    measured: Measured<'a>,
    runs: &'a [Run],
    /// It starts as a copy of the values.
    treated: &'a mut [f64],
    /// Names the lines of a stretch of values, given the indices of its first and last.
    lines: &'a dyn Fn(usize, usize) -> String,
}

/// Returns what it found, and a message on what it did.
type Treatment = fn(Coordinate<'_>) -> Option<(Vec<Mended>, String)>;

/// Leaves alone what the request settles itself. `names` start with those of the coordinates.
pub(crate) fn mend(
    file: &InputFile,
    names: &[String],
    placed: &PlacedRows,
    rows: &mut RowValues,
    request: &ReadRequest,
    warnings: &mut Vec<String>,
) -> Vec<Mended> {
    let is_path = !request.values_are_increments;
    let treatments: [(Treatment, usize); 3] = [
        (drop_code, if request.allow_outliers { 0 } else { MOST_CODES }),
        (drop_stuck_runs, usize::from(is_path && request.flat.is_none())),
        (unwrap, usize::from(is_path && request.unwrap.is_none())),
    ];
    let mut series = runs::cut(placed.clone(), rows);
    let mut all = Vec::new();
    for (treatment, rounds) in treatments {
        for _ in 0..rounds {
            let found = treat(file, &series, rows, treatment);
            if found.is_empty() {
                break;
            }
            for (coordinate, mended, message) in found {
                all.extend(mended);
                warnings.push(format!(
                    "{file}: in {}, {message}; mend = false (--no-mend) turns that off",
                    names[coordinate]
                ));
            }
            series = runs::cut(placed.clone(), rows);
        }
    }
    all
}

/// Applies it to each coordinate. Each finding comes with the index of its coordinate.
fn treat(
    file: &InputFile,
    series: &GriddedSeries,
    rows: &mut RowValues,
    treatment: Treatment,
) -> Vec<(usize, Vec<Mended>, String)> {
    let mut found = Vec::new();
    let mut earlier = 0;
    rewrite(series, rows, |measured, runs, treated, rows| {
        let line =
            |place: usize| series.rows_of_samples().nth(earlier + place).map_or(0, |row| rows.line(row));
        let lines = &|first, last| file.lines(line(first), line(last));
        let own = treatment(Coordinate { measured, runs, treated, lines });
        found.extend(own.map(|(mended, message)| (runs[0].coordinate as usize, mended, message)));
        earlier += measured.values.len();
    });
    found
}

fn step_of(runs: &[Run], mut place: usize) -> i64 {
    for run in runs {
        match place.checked_sub(run.len) {
            Some(later) => place = later,
            None => return run.first_step + place as i64,
        }
    }
    0
}

fn drop_code(Coordinate { measured, runs, treated, lines }: Coordinate<'_>) -> Option<(Vec<Mended>, String)> {
    let far = codes::find(measured).into_iter().find(|far| far.is_code)?;
    let first = treated.iter().position(|&value| value == far.value)?;
    treated.iter_mut().filter(|value| **value == far.value).for_each(|value| *value = f64::NAN);
    let code = as_typed(far.value);
    let message = format!(
        "{code} looks like a code for no value ({}, from {}), so the fit takes it as missing, as with \
         missing = [{code}] (--missing={code})",
        counted(far.count, "time"),
        lines(first, first)
    );
    Some((
        vec![Mended::Code { code: far.value, count: far.count, first_step: step_of(runs, first) }],
        message,
    ))
}

fn drop_stuck_runs(
    Coordinate { measured, runs, treated, lines }: Coordinate<'_>,
) -> Option<(Vec<Mended>, String)> {
    let stuck =
        |found: &flat::Flats| found.stretches.iter().map(|stretch| stretch.places.len()).sum::<usize>();
    let found =
        flat::find(measured).filter(|found| stuck(found) as f64 <= MAX_STUCK_SHARE * treated.len() as f64)?;
    let message = format!(
        "{}, so the fit takes them as missing, as with flat = {shortest} (--flat {shortest})",
        found.description(lines),
        shortest = found.shortest
    );
    let drop = |flat::FlatStretch { places, .. }| {
        treated[places.clone()].fill(f64::NAN);
        Mended::Stuck {
            value: measured.values[places.start],
            count: places.len(),
            first_step: step_of(runs, places.start),
        }
    };
    Some((found.stretches.into_iter().map(drop).collect(), message))
}

fn unwrap(Coordinate { measured, runs, treated, .. }: Coordinate<'_>) -> Option<(Vec<Mended>, String)> {
    let wraps::Wraps { period, jumps, .. } = wraps::find(measured)?;
    unwrap_tracks(runs, treated, period);
    let message = format!(
        "the values jump by their whole range {}, as an angle does, so the fit undoes that, as with \
         unwrap = {period} (--unwrap {period})",
        counted(jumps, "time"),
        period = short(period)
    );
    Some((vec![Mended::Wraps { period, count: jumps }], message))
}
