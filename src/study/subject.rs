//! What a study is of: a model, or certain measured series. The tables of one never give way to those of another.

use serde::{Deserialize, Serialize};

use super::plan::Plan;
use crate::format::Key;
use crate::store::{Folder, parquet};
use crate::tables::{SummaryRow, TableRow};

/// It is the `subject` entry of summary.parquet's metadata.
#[derive(Serialize, Deserialize)]
pub struct Subject {
    /// For people: the column and its file.
    pub name: String,
    /// Stands for the measured numbers and their preparation.
    data_key: String,
}

impl Subject {
    pub const METADATA_KEY: &str = "subject";

    pub fn of(plan: &Plan) -> Self {
        let name = plan.spec.datasets().next().map_or("a simulation study".into(), |data| {
            let path = data.path().canonicalize().unwrap_or_else(|_| data.path().into());
            format!("{} in {}", data.reading.value_name, path.display())
        });
        let keys: Vec<Key> = plan.spec.datasets().map(|data| data.key).collect();
        Self { name, data_key: Key::of(&keys).hex() }
    }

    /// Of the tables that are in the folder now.
    pub fn stored(folder: &Folder) -> Option<Self> {
        let metadata = parquet::metadata(&folder.table(SummaryRow::SCHEMA.name)).ok()?;
        serde_json::from_str(metadata.get(Self::METADATA_KEY)?).ok()
    }

    /// A file that has only moved is the same, and so is one that has grown or is prepared in another way.
    pub fn is_same(&self, other: &Self) -> bool {
        self.name == other.name || self.data_key == other.data_key
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("plain data can be serialised")
    }
}
