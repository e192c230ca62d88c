//! A finished reading under another `bridge`, since the part that a holdout fits chooses its own.

use std::ops::Range;

use fomo_read::{Reading, Run, bridge_for_runs};

/// Samples with none missing between them.
struct Stretch {
    run: Run,
    /// The place of its first sample among the reading's values.
    offset: usize,
    /// The samples that are missing just before it, if they can be bridged.
    gap: Option<usize>,
}

/// The `bridge` that suits these grid steps of these readings, taken together.
pub fn suited_bridge<'a>(parts: impl Iterator<Item = (&'a Reading, Range<i64>)>) -> usize {
    let runs = parts.flat_map(|(reading, steps)| {
        stretches(reading).into_iter().filter_map(move |Stretch { run, gap, .. }| {
            let len = run.steps().end.min(steps.end).saturating_sub(run.first_step.max(steps.start));
            let gap = gap.filter(|&gap| run.first_step - gap as i64 > steps.start);
            (len > 0).then_some((len as usize, gap))
        })
    });
    bridge_for_runs(runs)
}

/// With each gap of up to `longest` samples bridged, and no other.
pub fn with_bridge(reading: &Reading, longest: usize) -> Reading {
    let mut runs = Vec::<Run>::new();
    let mut values = Vec::new();
    let mut inputs: Vec<_> = reading.inputs.iter().map(|(name, _)| (name.clone(), Vec::new())).collect();
    for Stretch { run, offset, gap } in stretches(reading) {
        let bridged = gap.filter(|&gap| gap <= longest).unwrap_or(0);
        match runs.last_mut() {
            Some(earlier) if bridged > 0 => earlier.len += bridged + run.len,
            _ => runs.push(run),
        }
        values.resize(values.len() + bridged, f64::NAN);
        values.extend_from_slice(&reading.values[offset..offset + run.len]);
        for ((_, kept), (_, all)) in inputs.iter_mut().zip(&reading.inputs) {
            kept.extend_from_slice(&all[offset - bridged..offset + run.len]);
        }
    }
    Reading { values, runs, inputs, ..reading.clone() }
}

fn stretches(reading: &Reading) -> Vec<Stretch> {
    let mut stretches = Vec::<Stretch>::new();
    let mut start = 0;
    for whole in &reading.runs {
        let mut offset = start;
        for piece in reading.values[start..start + whole.len].split(|value| value.is_nan()) {
            let run =
                Run { first_step: whole.first_step + (offset - start) as i64, len: piece.len(), ..*whole };
            // The inputs in a gap are kept only where it was bridged.
            let earlier =
                stretches.last().map(|own| own.run).filter(|_| reading.inputs.is_empty() || offset > start);
            let earlier = earlier.filter(|own| (own.track, own.coordinate) == (run.track, run.coordinate));
            let gap = earlier.and_then(|own| usize::try_from(run.first_step - own.steps().end).ok());
            stretches.extend((run.len > 0).then_some(Stretch { run, offset, gap }));
            offset += piece.len() + 1;
        }
        start += whole.len;
    }
    stretches
}
