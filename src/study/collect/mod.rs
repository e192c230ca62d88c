//! Turns stored records into tables, a few members at a time.

mod about;
mod cautions;
mod components;
mod curves;
mod diagnosis;
mod ensemble;
mod expectations;
mod features;
mod forcing;
mod functions;
mod groups;
mod maps;
mod measured;
mod memory;
mod messages;
mod particles;
mod potential;
mod rows;
mod series;
mod simulated;
mod sink;
mod skill;
mod summary;
mod system;

use std::collections::BTreeMap;

pub use about::{About, FileTime, MapAxis};
use fomo_core::error::Result;
use fomo_core::format::fit_json;
use fomo_core::number::counted;
use measured::MeasuredFits;
pub use potential::potential;
use sink::Sink;

use super::Stop;
use super::plan::{Plan, Tally};
use crate::store;
use crate::store::{Folder, Index};
use crate::tables::{GroupRow, MessageKind, Table, TableRow, TableSchema};

/// The small tables, as they were written.
pub struct Results {
    pub about: About,
    tables: BTreeMap<&'static str, Table>,
    pub tally: Tally,
    pub any_succeeded: bool,
    pub expectations_met: bool,
}

impl Results {
    pub fn table(&self, schema: &TableSchema) -> Option<&Table> {
        self.tables.get(schema.name)
    }
}

pub fn collect(plan: &Plan, index: &Index, folder: &Folder, command: String, stop: &Stop) -> Result<Results> {
    let about = About::new(plan, command);
    let tally = plan.total(index);
    let mut sink = Sink::new(plan, folder, &about)?;
    if tally.missing > 0 {
        let message = format!(
            "the study is incomplete: {} of {} are missing",
            tally.missing,
            counted((tally.done + tally.missing) as usize, "member")
        );
        sink.message(MessageKind::Incomplete, message);
    }
    let MeasuredFits { mut saved, any_succeeded } = match plan.spec.is_measured() {
        true => measured::collect(plan, index, &mut sink, stop)?,
        false => MeasuredFits {
            saved: Vec::new(),
            any_succeeded: simulated::collect(plan, index, &mut sink, stop)?,
        },
    };
    system::collect(plan, &mut saved, &mut sink)?;
    skill::collect(plan, index, &mut sink, stop)?;
    let (tables, expectations_met) = sink.finish(tally.missing > 0)?;
    folder.save_fits((!saved.is_empty()).then(|| fit_json::to_json(&saved)).as_deref())?;
    maps::save(plan, tables.get(GroupRow::SCHEMA.name), folder)?;
    match &plan.spec.groups {
        Some(groups) => store::measured::save_groups(groups, folder)?,
        None => plan
            .spec
            .whole_data()
            .into_iter()
            .try_for_each(|data| store::measured::save_series(&data, folder))?,
    }
    Ok(Results { about, tables, tally, any_succeeded, expectations_met })
}
