//! The tables of paths that are simulated from a saved fit, or from a model. They are no part of a study, and stay
//! until its fit changes. Their metadata has `request` in place of `spec`. docs/forecasts.md describes them for users.

use super::schema::{CaseColumns, TableSchema};
use super::table::Cell;
use super::typed::{CellType, TableRow, tables};

tables! {
    /// The predictive distribution of the sample `step` steps after the last one.
    #[table("forecast", CaseColumns::None)]
    struct ForecastRow<'a> {
        estimator: &'a str,
        /// From 1.
        step: usize,
        /// A date as text, or a number, as the data's own times are.
        time: Cell<'a>,
        mean: f64,
        sd: f64,
        /// The 2.5th, 50th and 97.5th percentiles.
        lower: f64,
        median: f64,
        upper: f64,
        /// The chance that a sample up to this one is at or past a level. Null without one.
        crossed: f64,
        /// The share of the paths that have left the range of the data by the last step.
        outside: f64,
    }

    /// The time from first reaching one level to first reaching another, in the unit of dt.
    #[table("passage", CaseColumns::None)]
    struct PassageRow<'a> {
        /// An estimator's label, "data" or "model".
        estimator: &'a str,
        /// How many were completed.
        passages: usize,
        /// This and the percentiles are null where too few were seen.
        mean: f64,
        mean_mcse: f64,
        median: f64,
        /// The 2.5th and 97.5th percentiles.
        lower: f64,
        upper: f64,
        /// How many were under way when their path or segment ended.
        unfinished: usize,
        /// The share of the paths that left the range of the data. Null but for a fit.
        outside: f64,
    }
}
