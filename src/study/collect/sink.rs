//! Where rows go: to Parquet in batches, past the expectations, and into memory if the table is small.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use fomo_core::error::Result;

use super::about::About;
use super::expectations::ExpectationCheck;
use super::messages::Messages;
use crate::spec::Case;
use crate::store::Folder;
use crate::store::parquet::{self, Metadata, Writer};
use crate::study::plan::Plan;
use crate::tables::{
    self, AgreementRow, Cell, CoefficientRow, CurveRow, ExpectationRow, FitRow, Kind, MessageKind,
    MessageRow, ParameterRow, PlaneRow, SummaryRow, Table, TableRow, TableSchema, column_name,
};

/// The rows of a streamed table that are held in memory, which become one row group.
const BATCH_ROWS: usize = 16_384;
/// The tables that can be too large to hold, and so are written in batches.
const STREAMED: [&TableSchema; 3] = [FitRow::SCHEMA, CoefficientRow::SCHEMA, CurveRow::SCHEMA];

pub struct Sink<'a> {
    plan: &'a Plan,
    folder: &'a Folder,
    metadata: Metadata,
    about: String,
    open: BTreeMap<&'static str, OpenTable>,
    checks: Vec<ExpectationCheck<'a>>,
    messages: Messages<'a>,
}

struct OpenTable {
    /// Those not yet written.
    rows: Table,
    writer: Writer,
    /// Which of the study's case columns it has.
    case_places: Vec<usize>,
}

impl<'a> Sink<'a> {
    pub fn new(plan: &'a Plan, folder: &'a Folder, about: &About) -> Result<Self> {
        let mut sink = Self {
            plan,
            folder,
            metadata: parquet::results_metadata(plan.spec.document.to_portable_toml()),
            about: serde_json::to_string(about).expect("plain data can be serialised"),
            open: BTreeMap::new(),
            checks: plan
                .expectations
                .iter()
                .map(|expectation| ExpectationCheck::new(expectation, &plan.spec))
                .collect(),
            messages: Messages::new(plan.spec.group_noun()),
        };
        // These exist even when they have no rows.
        for schema in
            STREAMED.into_iter().chain([SummaryRow::SCHEMA, ParameterRow::SCHEMA, MessageRow::SCHEMA])
        {
            sink.open(schema)?;
        }
        Ok(sink)
    }

    fn open(&mut self, schema: &'static TableSchema) -> Result<&mut OpenTable> {
        let vacancy = match self.open.entry(schema.name) {
            Entry::Occupied(open) => return Ok(open.into_mut()),
            Entry::Vacant(vacancy) => vacancy,
        };
        let case_columns = &self.plan.spec.case_columns;
        let rows = Table::new(schema.all_columns(case_columns));
        let mut metadata = self.metadata.clone();
        if schema == SummaryRow::SCHEMA {
            metadata.insert(About::METADATA_KEY.into(), self.about.clone());
        }
        Ok(vacancy.insert(OpenTable {
            writer: Writer::new(&self.folder.table(schema.name), &rows, &metadata)?,
            rows,
            case_places: (0..case_columns.len())
                .filter(|&place| schema.has_case_column(&case_columns[place].0))
                .collect(),
        }))
    }

    /// Adds a row to its table, after the case columns of the spec's case number `case`.
    pub fn push<'r, R: TableRow<'r>>(&mut self, case: usize, row: R) -> Result<()> {
        let schema = R::SCHEMA;
        let spec = &self.plan.spec;
        let Case { values, group, .. } = &spec.cases[case];
        let cell = |&place: &usize| match spec.case_columns[place].1 {
            Kind::Text => group.as_deref().into(),
            Kind::Int if !values[place].is_nan() => Cell::Int(values[place] as i64),
            _ => values[place].into(),
        };
        let OpenTable { rows, case_places, .. } = self.open(schema)?;
        #[expect(clippy::map_identity, reason = "it shortens the cells' lifetime to that of the case's")]
        let own = row.cells().map(|cell| cell);
        rows.push(case_places.iter().map(cell).chain(own));
        if rows.len() >= BATCH_ROWS && STREAMED.contains(&schema) {
            // The next batch takes over this one's memory.
            let mut batch = self.flush(schema)?;
            batch.clear();
            self.open(schema)?.rows = batch;
        }
        Ok(())
    }

    pub fn message(&mut self, kind: MessageKind, message: String) {
        self.messages.add(kind, message);
    }

    /// The messages that follow are about this case's group, if it is one. None stands for the whole study.
    pub fn set_message_case(&mut self, case: Option<usize>) {
        self.messages.group = case.and_then(|case| self.plan.spec.cases[case].group.as_deref());
    }

    fn flush(&mut self, schema: &TableSchema) -> Result<Table> {
        let Some(OpenTable { rows, writer, .. }) = self.open.get_mut(schema.name) else {
            return Ok(Table::default());
        };
        let batch = rows.take();
        self.checks.iter_mut().for_each(|check| check.see(schema, &batch));
        writer.write(&batch).map(|()| batch)
    }

    /// Returns the small tables, and whether the expectations were met.
    pub fn finish(mut self, is_incomplete: bool) -> Result<(BTreeMap<&'static str, Table>, bool)> {
        // The expectations are judged once every table with cases has been flushed past them.
        let mut kept = BTreeMap::new();
        for schema in tables::ALL.into_iter().filter(|schema| schema.cases != tables::CaseColumns::None) {
            kept.insert(schema.name, self.flush(schema)?);
        }
        let mut all_met = true;
        for (index, check) in std::mem::take(&mut self.checks).into_iter().enumerate() {
            let bound = check.expectation.bound();
            for outcome in check.outcomes(&kept[SummaryRow::SCHEMA.name], is_incomplete) {
                all_met &= outcome.passed;
                let row = ExpectationRow {
                    index,
                    bound: &bound,
                    row: &outcome.row,
                    value: outcome.value.unwrap_or(f64::NAN),
                    passed: outcome.passed,
                    message: outcome.message.as_deref(),
                };
                self.push(0, row)?;
            }
        }
        let (written, unwritten): (Vec<&TableSchema>, Vec<&TableSchema>) =
            tables::ALL.iter().partition(|schema| self.open.contains_key(schema.name));
        for path in written.iter().map(|schema| self.folder.table(schema.name)) {
            if let Some(place) = self.folder.make_room(&path)? {
                let [path, place] =
                    [&path, &place].map(|own| own.strip_prefix(&self.folder.path).unwrap_or(own));
                self.message(
                    MessageKind::Warning,
                    format!("{} was not the runner's, and is now {}", path.display(), place.display()),
                );
            }
        }
        for (kind, message) in std::mem::take(&mut self.messages).finish() {
            let minor = Some(kind == MessageKind::MinorWarning);
            self.push(0, MessageRow { kind: kind.name(), message: &message, minor })?;
        }
        for schema in [AgreementRow::SCHEMA, PlaneRow::SCHEMA, ExpectationRow::SCHEMA, MessageRow::SCHEMA] {
            kept.insert(schema.name, self.flush(schema)?);
        }
        kept.retain(|name, _| {
            self.open.contains_key(name) && STREAMED.iter().all(|schema| schema.name != *name)
        });
        // All are complete before any replaces an older one, so a full disk leaves the old set whole.
        let drafts = self.open.into_values().map(|open| open.writer.finish()).collect::<Result<Vec<_>>>()?;
        // Incomplete tables do not overwrite complete ones, whose parts may be gone: those are moved aside.
        let old_summary = parquet::read(&self.folder.table(SummaryRow::SCHEMA.name), |column| {
            column == column_name!(SummaryRow.missing)
        });
        let was_complete =
            old_summary.is_ok_and(|summary| summary.typed::<SummaryRow>().all(|row| row.missing == 0));
        for schema in if is_incomplete && was_complete { &tables::ALL[..] } else { &unwritten } {
            self.folder.retire(&self.folder.table(schema.name))?;
        }
        drafts.into_iter().try_for_each(|draft| draft.commit())?;
        Ok((kept, all_met))
    }
}
