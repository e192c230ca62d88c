//! What pandas keeps in a Parquet file's metadata: a `RangeIndex`, and the length of its periods.

use fomo_read::Cells;
use polars_arrow::datatypes::{ArrowDataType, Field};
use polars_parquet::read::FileMetadata;
use serde_json::Value;

use super::NANOS_A_DAY;

/// pandas' name for any other index that has none.
const UNNAMED: &str = "__index_level_0__";

pub(super) struct RangeIndex {
    pub name: String,
    start: i64,
    step: i64,
}

impl RangeIndex {
    /// None if it only numbers the rows.
    pub fn of(footer: &FileMetadata) -> Option<Self> {
        let pair = footer.key_value_metadata().iter().flatten().find(|pair| pair.key == "pandas")?;
        let metadata: Value = serde_json::from_str(pair.value.as_ref()?).ok()?;
        let index = &metadata["index_columns"][0];
        let (start, stop, step) =
            (index["start"].as_i64()?, index["stop"].as_i64()?, index["step"].as_i64()?);
        let name = index["name"].as_str().or((step != 1).then_some(UNNAMED))?;
        // Other tools keep the metadata when they drop rows, and the index then says nothing.
        let length = ((i128::from(stop) - i128::from(start)) as f64 / step as f64).ceil();
        (length == footer.num_rows as f64).then(|| Self { name: name.into(), start, step })
    }

    pub fn entry(&self, row: usize) -> Option<i64> {
        self.start.checked_add(self.step.checked_mul(row as i64)?)
    }
}

/// Such as "M" or "Q-DEC", if the column holds periods.
pub(super) fn period_frequency(field: &Field) -> Option<String> {
    let ArrowDataType::Extension(extension) = &field.dtype else { return None };
    let metadata: Value = serde_json::from_str(extension.metadata.as_ref()?).ok()?;
    metadata["freq"].as_str().filter(|_| extension.name == "pandas.period").map(String::from)
}

/// The start of each period. Those of another length, such as a fiscal year, keep their numbers.
pub(super) fn periods(ordinals: Vec<Option<i64>>, frequency: &str) -> Cells {
    // NaT is the least integer.
    let ordinals = ordinals.into_iter().map(|own| own.filter(|&own| own != i64::MIN)).collect();
    match frequency {
        "Y-DEC" | "A-DEC" => Cells::of_months(ordinals, 12),
        "Q-DEC" => Cells::of_months(ordinals, 3),
        "M" => Cells::of_months(ordinals, 1),
        "D" => Cells::of_dates(ordinals, NANOS_A_DAY),
        "h" | "H" => Cells::of_dates(ordinals, NANOS_A_DAY / 24),
        "min" | "T" => Cells::of_dates(ordinals, NANOS_A_DAY / 1440),
        _ => Cells::Integers(ordinals),
    }
}
