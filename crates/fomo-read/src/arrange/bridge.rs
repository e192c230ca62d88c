//! Joins the runs of a track across short gaps, whose samples become NaN.

use fomo_core::error::Result;
use fomo_core::limits;

use super::runs::GriddedSeries;
use crate::layout::file::InputFile;
use crate::reading::Run;

/// Cutting at every gap biases a fit if it leaves segments of fewer steps than this, on average.
const SHORT_SEGMENT: usize = 200;
/// A longer gap is only bridged on request, since it costs time and little is remembered across it.
const USUAL_LONGEST_GAP: usize = 100;

/// Empty for irregular times, which are always bridged.
pub(crate) fn runs_and_gaps(series: &GriddedSeries) -> impl Iterator<Item = (usize, Option<usize>)> {
    let runs = series.runs.iter().map(|run| run.len).zip(series.gaps.iter().copied());
    runs.filter(|_| series.facts.irregular.is_none())
}

/// The default `bridge`: 0 if the runs are long, and else their longest gap that is worth bridging. Each run is given
/// as its length, and the gap before it if that can be bridged.
pub fn bridge_for_runs(runs: impl Iterator<Item = (usize, Option<usize>)>) -> usize {
    let (mut count, mut steps, mut longest) = (0, 0, 0);
    for (len, gap) in runs {
        count += 1;
        steps += len - 1;
        longest = longest.max(gap.filter(|&gap| gap <= USUAL_LONGEST_GAP).unwrap_or(0));
    }
    if steps >= SHORT_SEGMENT * count { 0 } else { longest }
}

/// Bridges each gap of up to `longest` samples.
pub(crate) fn join(file: &InputFile, series: GriddedSeries, longest: usize) -> Result<GriddedSeries> {
    let bridged: usize = series.gaps.iter().flatten().filter(|&&gap| gap <= longest).sum();
    if bridged == 0 {
        return Ok(series);
    }
    if bridged > limits::BRIDGED_SAMPLES {
        let limit = limits::BRIDGED_SAMPLES;
        return Err(file
            .error(format!("bridge = {longest} spans {bridged} missing samples, past the limit of {limit}"))
            .help("lower `bridge` (--bridge)"));
    }
    let mut values = Vec::with_capacity(series.values.len() + bridged);
    let mut runs = Vec::<Run>::new();
    let mut gaps = Vec::new();
    let mut origins = Vec::new();
    let mut rest = series.values.as_slice();
    for ((&run, &gap), &origin) in series.runs.iter().zip(&series.gaps).zip(&series.origins) {
        match (runs.last_mut(), gap) {
            (Some(earlier), Some(gap)) if gap <= longest => {
                values.resize(values.len() + gap, f64::NAN);
                earlier.len += gap + run.len;
            }
            _ => {
                runs.push(run);
                gaps.push(gap);
                origins.push(origin);
            }
        }
        values.extend_from_slice(rest.split_off(..run.len).expect("the runs add up to the values"));
    }
    Ok(GriddedSeries { values, runs, gaps, origins, ..series })
}
