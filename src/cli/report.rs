//! `runner report`, and the end of every run.

use clap::Args;
use fomo_core::error::{Error, Result};
use fomo_core::number::counted;

use super::lock::FolderLock;
use super::options::{Presentation, Study};
use super::{Exit, earlier, output, signals, warnings};
use crate::report::{self, export, terminal};
use crate::store::{Folder, Index, parquet};
use crate::study::{Plan, Stop, collect, machine, with_spinner};
use crate::tables::{ExpectationRow, GroupRow, MessageKind, MessageRow, SummaryRow, Table, TableRow};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    study: Study,
    #[command(flatten)]
    presentation: Presentation,
    /// Exit status 1 if members are missing
    #[arg(long)]
    require_complete: bool,
}

pub fn main(arguments: &Arguments) -> Result<Exit> {
    let Arguments { study, presentation, require_complete } = arguments;
    machine::limit_threads(machine::default_threads());
    let (plan, folder) = study.open_stored()?;
    let index = plan.index(&folder, &plan.everything())?;
    warnings::of_parts(&index);
    let tally = plan.total(&index);
    let stop = signals::catch()?;
    let lock = FolderLock::take(&folder, &stop)?;
    if index.is_empty() {
        return redraw(study, &plan, &folder, presentation, *require_complete);
    }
    earlier::make_way(&plan, &folder, &lock)?;
    let exit = present(&plan, &index, &folder, presentation, study.file.portable_command(), &[], &stop)?;
    Ok(if tally.missing > 0 && *require_complete { Exit::Unfinished } else { exit })
}

/// With no member stored, this study's tables may still be there. They must not give way to empty ones.
fn redraw(
    study: &Study,
    plan: &Plan,
    folder: &Folder,
    presentation: &Presentation,
    require_complete: bool,
) -> Result<Exit> {
    let stored = parquet::metadata(&folder.table(SummaryRow::SCHEMA.name)).ok();
    // Stored tables may hold the spec with its paths in full.
    let forms = [plan.spec.document.to_portable_toml(), plan.spec.document.to_toml()];
    let has_tables =
        stored.is_some_and(|metadata| metadata.get("spec").is_some_and(|spec| forms.contains(spec)));
    if !has_tables || require_complete || presentation.no_report || presentation.json || presentation.csv {
        let message = format!("the study is incomplete: {} holds none of its members", folder.path.display());
        return Err(Error::unfinished(message).help(format!("compute them with: {}", study.command("run"))));
    }
    output::warn("no member is stored, so the report is drawn from the tables as they are");
    output::note(&format!("report: {}", report::write(folder)?.display()));
    if plan.expectations.is_empty() {
        return Ok(Exit::Done);
    }
    output::warn("without its members the study is incomplete, so it passes no expectation");
    Ok(Exit::Missed)
}

/// Writes the tables and the report. It prints the results first, so that no note or warning buries them.
pub fn present(
    plan: &Plan,
    index: &Index,
    folder: &Folder,
    presentation: &Presentation,
    command: String,
    remarks: &[String],
    stop: &Stop,
) -> Result<Exit> {
    folder.remove_abandoned_files();
    let exported = folder.exports()?.len();
    let results = with_spinner("writing the tables", || collect(plan, index, folder, command, stop))?;
    let messages = |kinds: &'static [MessageKind]| {
        let rows = results.table(MessageRow::SCHEMA).into_iter().flat_map(Table::typed::<MessageRow>);
        rows.filter(|row| kinds.iter().any(|&kind| row.is(kind))).map(|row| row.message)
    };
    let summary = results.table(SummaryRow::SCHEMA).expect("every study has a summary");
    if presentation.json || presentation.csv {
        let summary = &summary.joined(results.table(GroupRow::SCHEMA));
        output::print(&if presentation.json { export::json(summary) } else { export::csv(summary) })?;
        results
            .table(ExpectationRow::SCHEMA)
            .into_iter()
            .for_each(|table| output::note(&terminal::expectations(table)));
        messages(&[MessageKind::Incomplete]).for_each(output::warn);
    } else {
        messages(&[MessageKind::Incomplete])
            .try_for_each(|message| output::print(&format!("INCOMPLETE: {message}\n")))?;
        output::print(&terminal::results(&results))?;
    }
    messages(&[MessageKind::Note]).chain(remarks.iter().map(String::as_str)).for_each(output::note);
    warnings::print_first(messages(&[MessageKind::Failure, MessageKind::Warning]));
    if let count @ 1.. = messages(&[MessageKind::MinorWarning]).count() {
        output::note(&format!(
            "note: messages.parquet has {} about the other fits",
            counted(count, "warning")
        ));
    }
    output::note(&format!("tables: {}", folder.path.display()));
    if presentation.no_report {
        folder.retire_report()?;
    } else {
        let page = with_spinner("drawing the report", || report::write(folder))?;
        output::note(&format!("report: {}", page.display()));
    }
    if folder.exports()?.len() < exported {
        let place = folder.exports_folder();
        output::note(&format!(
            "note: figures in {} were out of date, and are now in superseded/",
            place.display()
        ));
    }
    if !results.any_succeeded && results.tally.missing == 0 {
        return Err(Error::unfinished("no fit succeeded")
            .help("the message column of fits.parquet says why, as do the warnings above"));
    }
    Ok(if results.expectations_met { Exit::Done } else { Exit::Missed })
}
