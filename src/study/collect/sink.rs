//! Where rows go: to Parquet in batches, past the expectations, and into memory if the table is small.

use std::collections::BTreeMap;

use fomo_core::error::Result;

use super::About;
use super::verdicts::Watch;
use crate::store::Folder;
use crate::store::parquet::{self, Metadata, Writer};
use crate::study::plan::Plan;
use crate::tables::{self, Cell, Kind, Layout, Table};

const BATCH_ROWS: usize = 16_384;
const STREAMED: [&Layout; 3] = [&tables::FITS, &tables::COEFFICIENTS, &tables::CURVES];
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
    watches: Vec<Watch<'a>>,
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
            watches: plan
                .spec
                .expectations
                .iter()
                .map(|expectation| Watch::new(expectation, &plan.spec.case_columns))
                .collect(),
            messages: BTreeMap::new(),
        };
        // These exist even when they have no rows.
        for layout in STREAMED.into_iter().chain([&tables::SUMMARY, &tables::PARAMETERS, &tables::MESSAGES]) {
            sink.open(layout)?;
        }
        Ok(sink)
    }

    fn open(&mut self, layout: &'static Layout) -> Result<&mut (Table, Writer)> {
        if !self.open.contains_key(layout.name) {
            let (table, mut metadata) =
                (Table::new(layout.all_columns(&self.plan.spec.case_columns)), self.metadata.clone());
            metadata.extend((layout == &tables::SUMMARY).then(|| ("about".into(), self.about.clone())));
            let writer = Writer::new(&self.folder.table(layout.name), &table, &metadata)?;
            self.open.insert(layout.name, (table, writer));
        }
        Ok(self.open.get_mut(layout.name).expect("just opened"))
    }

    /// `cells` are those after the case columns.
    pub fn push<const N: usize>(
        &mut self,
        layout: &'static Layout,
        case: usize,
        cells: [Cell<'_>; N],
    ) -> Result<()> {
        let spec = &self.plan.spec;
        let columns = spec
            .case_columns
            .iter()
            .zip(&spec.cases[case].values)
            .filter(|((name, _), _)| layout.has_case_column(name));
        let case_cells = columns.map(
            |((_, kind), &value)| if *kind == Kind::Int { Cell::Int(value as i64) } else { value.into() },
        );
        let (table, _) = self.open(layout)?;
        table.push(case_cells.chain(cells));
        if table.len() >= BATCH_ROWS && STREAMED.contains(&layout) {
            self.flush(layout)?;
        }
        Ok(())
    }

    /// `kind` is "incomplete", "failure", "warning" or "note".
    pub fn message(&mut self, kind: &'static str, message: String) {
        let (kept, count) = self.messages.entry(kind).or_default();
        *count += 1;
        kept.extend((*count <= MOST_MESSAGES).then_some(message));
    }

    fn flush(&mut self, layout: &Layout) -> Result<Table> {
        let Some((table, writer)) = self.open.get_mut(layout.name) else { return Ok(Table::default()) };
        let batch = table.take();
        self.watches.iter_mut().for_each(|watch| watch.see(layout, &batch));
        writer.write(&batch).map(|()| batch)
    }

    /// Returns the small tables, and whether the expectations were met.
    pub fn finish(mut self, is_incomplete: bool) -> Result<(BTreeMap<&'static str, Table>, bool)> {
        let mut kept = BTreeMap::new();
        for layout in tables::ALL.into_iter().filter(|layout| layout.cases != tables::CaseColumns::None) {
            kept.insert(layout.name, self.flush(layout)?);
        }
        let mut all_met = true;
        for (index, watch) in std::mem::take(&mut self.watches).into_iter().enumerate() {
            let bound = watch.expectation.bound();
            for verdict in watch.verdicts(&kept[tables::SUMMARY.name], is_incomplete) {
                all_met &= verdict.passed;
                let cells = row![
                    index,
                    bound.as_str(),
                    verdict.row.as_str(),
                    verdict.value,
                    verdict.passed,
                    verdict.message.as_deref()
                ];
                self.push(&tables::EXPECTATIONS, 0, cells)?;
            }
        }
        let (written, unwritten): (Vec<&Layout>, Vec<&Layout>) =
            tables::ALL.iter().partition(|layout| self.open.contains_key(layout.name));
        for path in written.iter().map(|layout| self.folder.table(layout.name)) {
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
        for layout in [&tables::EXPECTATIONS, &tables::MESSAGES] {
            kept.insert(layout.name, self.flush(layout)?);
        }
        kept.retain(|name, _| {
            self.open.contains_key(name) && STREAMED.iter().all(|layout| layout.name != *name)
        });
        // All are complete before any replaces an older one, so a full disk leaves the old set whole.
        let drafts =
            self.open.into_values().map(|(_, writer)| writer.finish()).collect::<Result<Vec<_>>>()?;
        // Tables of a whole study are kept from giving way to those of a part, since its parts may be gone.
        let old_summary =
            parquet::read(&self.folder.table(tables::SUMMARY.name), |column| column == "missing");
        let was_complete =
            old_summary.is_ok_and(|summary| summary.rows().all(|row| row.number("missing") == Some(0.0)));
        for layout in if is_incomplete && was_complete { &tables::ALL[..] } else { &unwritten } {
            self.folder.retire(&self.folder.table(layout.name))?;
        }
        drafts.into_iter().try_for_each(|draft| draft.commit())?;
        Ok((kept, all_met))
    }
}
