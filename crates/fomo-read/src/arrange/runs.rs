//! Rows on their grid into runs of consecutive samples.

use super::placement::{GridFacts, PlacedRows};
use super::values::RowValues;
use crate::reading::Run;

/// The values in runs: by coordinate, then by track, then by time.
#[derive(Clone)]
pub(crate) struct GriddedSeries {
    pub values: Vec<f64>,
    pub runs: Vec<Run>,
    /// For each run, the samples that are missing just before it. None if that gap is never bridged:
    /// before the first run of a track, at a restart, or where an input is missing.
    pub gaps: Vec<Option<usize>>,
    /// For each run, the place in `order` of its first sample.
    pub origins: Vec<usize>,
    /// The file's rows, by track and then by time. Once the series has been checked, it is kept only to align inputs and
    /// irregular times.
    pub order: Vec<u32>,
    pub coordinates: usize,
    pub facts: GridFacts,
}

impl GriddedSeries {
    /// The file's row for each of `values`. No run may span an absent row.
    pub fn rows_of_samples(&self) -> impl Iterator<Item = u32> {
        let runs = self.runs.iter().zip(&self.origins);
        runs.flat_map(|(run, &origin)| self.order[origin..].iter().take(run.len).copied())
    }

    /// Another column, which has an entry for each row, in the order of `values`.
    pub fn aligned(&self, column: &[f64]) -> Vec<f64> {
        self.rows_of_samples().map(|row| column[row as usize]).collect()
    }

    /// The runs of each coordinate that has any, and their part of `samples`, which is aligned with `values`.
    pub fn by_coordinate<'a>(
        &'a self,
        mut samples: &'a [f64],
    ) -> impl Iterator<Item = (&'a [Run], &'a [f64])> {
        self.runs.chunk_by(|a, b| a.coordinate == b.coordinate).map(move |runs| {
            let count: usize = runs.iter().map(|run| run.len).sum();
            (runs, samples.split_off(..count).expect("the runs add up to the values"))
        })
    }
}

pub(crate) fn cut(placed: PlacedRows, rows: &RowValues) -> GriddedSeries {
    let PlacedRows { order, positions, facts } = placed;
    let mut values = Vec::with_capacity(order.rows.len() * rows.coordinates.len());
    let mut runs = Vec::<Run>::new();
    let mut gaps = Vec::new();
    let mut origins = Vec::new();
    for (coordinate, of_row) in (0..).zip(&rows.coordinates) {
        for (stretch, &track) in order.tracks.iter().zip(&order.numbers) {
            let mut next = None;
            // Times, or dates that have put the rows in order, show what follows a restart.
            let ends_at_restarts =
                !facts.has_times && !rows.restarts.is_empty() && order.rows[stretch.clone()].is_sorted();
            for at in stretch.clone() {
                let row = order.rows[at] as usize;
                let follows_absent_row = at > stretch.start && positions[at] != positions[at - 1] + 1;
                let is_restart = ends_at_restarts
                    && at > stretch.start
                    && rows.block(order.rows[at]) != rows.block(order.rows[at - 1]);
                if is_restart || !rows.has_inputs(row) || (follows_absent_row && !rows.inputs.is_empty()) {
                    next = None;
                }
                if of_row[row].is_nan() {
                    continue;
                }
                match runs.last_mut() {
                    Some(run) if next == Some(positions[at]) => run.len += 1,
                    _ => {
                        runs.push(Run { first_step: positions[at], len: 1, track, coordinate });
                        gaps.push(next.map(|next| (positions[at] - next) as usize));
                        origins.push(at);
                    }
                }
                next = Some(positions[at] + 1);
                values.push(of_row[row]);
            }
        }
    }
    GriddedSeries {
        values,
        runs,
        gaps,
        origins,
        order: order.rows,
        coordinates: rows.coordinates.len(),
        facts,
    }
}
