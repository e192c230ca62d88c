//! Tables to and from Parquet.

mod read;
mod write;

use std::collections::BTreeMap;

pub(super) use read::{for_each_array, guarded, malformed, typed};
pub use read::{format_version, metadata, read, silence_caught_panics};
pub use write::Writer;

use crate::format::FORMAT_VERSION;

pub type Metadata = BTreeMap<String, String>;

/// What every table of a study carries.
pub fn results_metadata(spec: String) -> Metadata {
    versioned_metadata("spec", spec)
}

/// What a table of forecasts or passage times carries. `request` says what was asked for.
pub fn drawn_metadata(request: String) -> Metadata {
    versioned_metadata("request", request)
}

/// The versions mark a table as the runner's own, to be replaced.
fn versioned_metadata(key: &str, value: String) -> Metadata {
    let versions =
        [("format_version", FORMAT_VERSION.to_string()), ("fomo_version", env!("CARGO_PKG_VERSION").into())];
    versions.into_iter().chain([(key, value)]).map(|(key, value)| (key.into(), value)).collect()
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::tables::{Cell, Kind, Table};

    #[test]
    fn any_table_comes_back_and_declares_only_parquets_own_types() {
        let mut rng = crate::testing::rng(1);
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.parquet");
        let columns = [("x", Kind::Float), ("n", Kind::Int), ("label", Kind::Text), ("ok", Kind::Bool)];
        let labels: Vec<String> = (0..100).map(|count| "é".repeat(count)).collect();
        for (rows, null_share) in [(0, 0.0), (1, 0.0), (7, 1.0), (300, 0.0), (300, 0.4)] {
            let mut whole = Table::new(columns);
            let mut writer = Writer::new(&path, &whole, &results_metadata("seed = 1".into())).unwrap();
            for _ in 0..3 {
                let mut batch = Table::new(columns);
                for _ in 0..rows {
                    let cells = [
                        Cell::Float(rng.random()),
                        Cell::Int(rng.random()),
                        Cell::Text(&labels[rng.random_range(0..labels.len())]),
                        Cell::Bool(rng.random()),
                    ];
                    let cells = cells.map(|cell| if rng.random_bool(null_share) { Cell::Null } else { cell });
                    batch.push(cells);
                    whole.push(cells);
                }
                writer.write(&batch).unwrap();
            }
            writer.finish().unwrap().commit().unwrap();
            let found = read(&path, |_| true).unwrap();
            assert!(found.names().eq(whole.names()) && found.len() == whole.len());
            assert!(found.rows().flat_map(|row| row.cells()).eq(whole.rows().flat_map(|row| row.cells())));
            assert!(metadata(&path).unwrap().keys().eq(["fomo_version", "format_version", "spec"]));
        }
    }
}
