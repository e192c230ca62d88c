//! The rows of `groups`, put back on the grid of their field.

use fomo_core::error::Result;
use fomo_core::fit::Verdict;

use crate::store::Folder;
use crate::store::maps::{Map, VERDICT};
use crate::study::plan::Plan;
use crate::tables::{GroupRow, Table};

/// Writes the maps of the estimator that gives the answer.
pub fn save(plan: &Plan, groups: Option<&Table>, folder: &Folder) -> Result<()> {
    let spec = &plan.spec;
    let Some((field, groups)) = spec.field().zip(groups) else { return folder.save_maps(None, "") };
    let label = &spec.estimators_by_merit()[0].label;
    let rows: Vec<GroupRow<'_>> =
        groups.typed::<GroupRow>().filter(|row| row.estimator == label).map(|row| *row).collect();
    let map = |name: &'static str, long_name: &str, unit: Option<String>, of: fn(&GroupRow<'_>) -> f64| {
        let mut values = vec![f64::NAN; field.cells().count()];
        for (cell, row) in spec.cases.iter().filter_map(|case| case.cell).zip(&rows) {
            values[cell] = of(row);
        }
        Map { name, long_name: long_name.into(), unit, values }
    };
    let per_time = spec.time_unit.as_ref().map(|time| format!("{time}-1"));
    let trend_unit =
        spec.x_unit.as_ref().zip(per_time.as_ref()).map(|(x, per_time)| format!("{x} {per_time}"));
    let verdict = |row: &GroupRow<'_>| {
        Verdict::ALL
            .iter()
            .position(|own| Some(own.name()) == row.verdict)
            .map_or(f64::NAN, |place| place as f64)
    };
    let maps = [
        map("hurst", "Hurst exponent H", None, |row| row.hurst_used),
        map("lower", "lower end of the 95% range of H", None, |row| row.lower),
        map("upper", "upper end of the 95% range of H", None, |row| row.upper),
        map(VERDICT, "verdict on long memory", None, verdict),
        map("trend", "trend of the level", trend_unit.clone(), |row| row.trend),
        map("trend_se", "standard error of the trend", trend_unit, |row| row.trend_se),
        map("rate", "relaxation rate", per_time, |row| row.rate),
    ];
    folder.save_maps(
        Some((field.cells(), &maps)),
        &format!("fomo {}, estimator {label}", env!("CARGO_PKG_VERSION")),
    )
}
