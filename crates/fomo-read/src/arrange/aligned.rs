//! Another column of the file, in the order of a series' samples.

use super::runs::GriddedSeries;

/// `column` has an entry for each row. No run may span an absent row, which none does when there are inputs.
pub(crate) fn column(series: &GriddedSeries, column: &[f64]) -> Vec<f64> {
    series.rows_of_samples().map(|row| column[row as usize]).collect()
}
