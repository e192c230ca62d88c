//! Where rows go: to Parquet in batches, past the expectations, and into memory if the table is small.

use std::collections::BTreeMap;

use fomo_core::error::Result;

use super::About;
use super::expectations::ExpectationCheck;
use crate::store::Folder;
use crate::store::parquet::{self, Metadata, Writer};
use crate::study::plan::Plan;
use crate::tables::{self, Cell, Kind, Table, TableSchema};

const BATCH_ROWS: usize = 16_384;
const STREAMED: [&TableSchema; 3] = [&tables::FITS, &tables::COEFFICIENTS, &tables::CURVES];
/// Of each kind. The rest are counted.
const MOST_MESSAGES: usize = 100;

macro_rules! row {
    ($($cell:expr),*) => { [$($crate::tables::Cell::from($cell)),*] };
}
pub(super) use row;

pub struct Sink<'a> {
    plan: &'a Plan,
    folder: &'a Folder,
    metadata: Metadata,
    about: String,
    open: BTreeMap<&'static str, (Table, Writer)>,
    checks: Vec<ExpectationCheck<'a>>,
    /// For each kind, the first messages and the count of all.
    messages: BTreeMap<&'static str, (Vec<String>, usize)>,
}

impl<'a> Sink<'a> {
    pub fn new(plan: &'a Plan, folder: &'a Folder, about: &About) -> Result<Self> {
        let mut sink = Self {
            plan,
            folder,
            metadata: parquet::results_metadata(plan.spec.document.to_toml()),
            about: serde_json::to_string(about).expect("plain data can be serialised"),
            open: BTreeMap::new(),
            checks: plan
                .spec
                .expectations
                .iter()
                .map(|expectation| ExpectationCheck::new(expectation, &plan.spec.case_columns))
                .collect(),
            messages: BTreeMap::new(),
        };
        // These exist even when they have no rows.
        for schema in STREAMED.into_iter().chain([&tables::SUMMARY, &tables::PARAMETERS, &tables::MESSAGES]) {
            sink.open(schema)?;
        }
        Ok(sink)
    }

    fn open(&mut self, schema: &'static TableSchema) -> Result<&mut (Table, Writer)> {
        if !self.open.contains_key(schema.name) {
            let (table, mut metadata) =
                (Table::new(schema.all_columns(&self.plan.spec.case_columns)), self.metadata.clone());
            metadata.extend((schema == &tables::SUMMARY).then(|| ("about".into(), self.about.clone())));
            let writer = Writer::new(&self.folder.table(schema.name), &table, &metadata)?;
            self.open.insert(schema.name, (table, writer));
        }
        Ok(self.open.get_mut(schema.name).expect("just opened"))
    }

    /// `cells` are those after the case columns.
    pub fn push<const N: usize>(
        &mut self,
        schema: &'static TableSchema,
        case: usize,
        cells: [Cell<'_>; N],
    ) -> Result<()> {
        let spec = &self.plan.spec;
        let columns = spec
            .case_columns
            .iter()
            .zip(&spec.cases[case].values)
            .filter(|((name, _), _)| schema.has_case_column(name));
        let case_cells = columns.map(
            |((_, kind), &value)| if *kind == Kind::Int { Cell::Int(value as i64) } else { value.into() },
        );
        let (table, _) = self.open(schema)?;
        table.push(case_cells.chain(cells));
        if table.len() >= BATCH_ROWS && STREAMED.contains(&schema) {
            self.flush(schema)?;
        }
        Ok(())
    }

    /// `kind` is "incomplete", "failure", "warning" or "note".
    pub fn message(&mut self, kind: &'static str, message: String) {
        let (kept, count) = self.messages.entry(kind).or_default();
        *count += 1;
        kept.extend((*count <= MOST_MESSAGES).then_some(message));
    }

    fn flush(&mut self, schema: &TableSchema) -> Result<Table> {
        let Some((table, writer)) = self.open.get_mut(schema.name) else { return Ok(Table::default()) };
        let batch = table.take();
        self.checks.iter_mut().for_each(|check| check.see(schema, &batch));
        writer.write(&batch).map(|()| batch)
    }

    /// Returns the small tables, and whether the expectations were met.
    pub fn finish(mut self, is_incomplete: bool) -> Result<(BTreeMap<&'static str, Table>, bool)> {
        let mut kept = BTreeMap::new();
        for schema in tables::ALL.into_iter().filter(|schema| schema.cases != tables::CaseColumns::None) {
            kept.insert(schema.name, self.flush(schema)?);
        }
        let mut all_met = true;
        for (index, check) in std::mem::take(&mut self.checks).into_iter().enumerate() {
            let bound = check.expectation.bound();
            for outcome in check.outcomes(&kept[tables::SUMMARY.name], is_incomplete) {
                all_met &= outcome.passed;
                let cells = row![
                    index,
                    bound.as_str(),
                    outcome.row.as_str(),
                    outcome.value,
                    outcome.passed,
                    outcome.message.as_deref()
                ];
                self.push(&tables::EXPECTATIONS, 0, cells)?;
            }
        }
        let (written, unwritten): (Vec<&TableSchema>, Vec<&TableSchema>) =
            tables::ALL.iter().partition(|schema| self.open.contains_key(schema.name));
        for path in written.iter().map(|schema| self.folder.table(schema.name)) {
            if let Some(place) = self.folder.make_room(&path)? {
                self.message(
                    "warning",
                    format!("{} was not the runner's, and is now {}", path.display(), place.display()),
                );
            }
        }
        for (kind, (mut messages, count)) in std::mem::take(&mut self.messages) {
            messages.extend(
                (count > MOST_MESSAGES).then(|| format!("and {} more of this kind", count - MOST_MESSAGES)),
            );
            messages
                .iter()
                .try_for_each(|message| self.push(&tables::MESSAGES, 0, row![kind, message.as_str()]))?;
        }
        for schema in [&tables::EXPECTATIONS, &tables::MESSAGES] {
            kept.insert(schema.name, self.flush(schema)?);
        }
        kept.retain(|name, _| {
            self.open.contains_key(name) && STREAMED.iter().all(|schema| schema.name != *name)
        });
        // All are complete before any replaces an older one, so a full disk leaves the old set whole.
        let drafts =
            self.open.into_values().map(|(_, writer)| writer.finish()).collect::<Result<Vec<_>>>()?;
        // Tables of a whole study are kept from giving way to those of a part, since its parts may be gone.
        let old_summary =
            parquet::read(&self.folder.table(tables::SUMMARY.name), |column| column == "missing");
        let was_complete =
            old_summary.is_ok_and(|summary| summary.rows().all(|row| row.number("missing") == Some(0.0)));
        for schema in if is_incomplete && was_complete { &tables::ALL[..] } else { &unwritten } {
            self.folder.retire(&self.folder.table(schema.name))?;
        }
        drafts.into_iter().try_for_each(|draft| draft.commit())?;
        Ok((kept, all_met))
    }
}
