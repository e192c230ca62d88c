//! The study whose tables are in a folder, and whether a plan's tables can replace them without loss.

use std::collections::HashMap;

use toml::Table;

use super::About;
use super::plan::Plan;
use crate::store::{Folder, parquet};
use crate::tables::{SummaryRow, TableRow};

/// The keys of a spec that change results, and that neither the `paths` nor the estimators' tables cover.
const SHARED_KEYS: [&str; 4] = ["seed", "convention", "dfa", "holdout"];

pub struct EarlierStudy {
    spec: Table,
    about: About,
    /// The `paths` of each row of the summary, and how many members it was to have.
    ensembles: Vec<(String, u64)>,
}

impl EarlierStudy {
    /// None if the folder has no summary that can be read.
    pub fn stored(folder: &Folder) -> Option<Self> {
        let path = folder.table(SummaryRow::SCHEMA.name);
        let metadata = parquet::metadata(&path).ok()?;
        let summary = parquet::read(&path, |_| true).ok()?;
        let rows = summary.typed::<SummaryRow>().filter(|row| !row.paths.is_empty());
        Some(Self {
            spec: metadata.get("spec")?.parse().ok()?,
            about: About::stored(&metadata),
            ensembles: rows.map(|row| (row.paths.to_owned(), row.members + row.missing)).collect(),
        })
    }

    /// For people, such as "x in data".
    pub fn name(&self) -> String {
        match &self.about.value_name {
            Some(value) => format!("{value} in {}", self.about.name),
            None => format!("the study {}", self.about.name),
        }
    }

    /// Whether the plan fits the same series in the same way. It may add members, cases, estimators or a holdout.
    pub fn is_part_of(&self, plan: &Plan) -> bool {
        let sizes: HashMap<String, u64> =
            plan.ensembles.iter().map(|own| (own.paths.hex(), own.size)).collect();
        let has_paths =
            |(paths, members): &(String, u64)| sizes.get(paths).is_some_and(|size| size >= members);
        let spec: Table = plan.spec.document.to_portable_toml().parse().unwrap_or_default();
        let is_kept = |key: &&str| match self.spec.get(*key) {
            None if ["seed", "holdout"].contains(key) => true,
            earlier => earlier == spec.get(*key),
        };
        let estimators = |spec: &Table| spec.get("estimators")?.as_table().cloned();
        let [earlier, planned] = [&self.spec, &spec].map(|spec| estimators(spec).unwrap_or_default());
        self.ensembles.iter().all(has_paths)
            && SHARED_KEYS.iter().all(is_kept)
            && earlier.iter().all(|(name, table)| planned.get(name) == Some(table))
    }
}
