//! `runner passage`.

use std::path::PathBuf;

use clap::Args;
use fomo_core::error::{Error, Result};
use fomo_core::forecast::{PassageLevels, SavedFit, Variable};
use serde_json::json;

use super::options::{self, Export, Threads};
use super::saved_fits::{ChosenFits, FitFlags, output_folder};
use super::source::SpecOrFit;
use super::{Exit, output, signals};
use crate::report::passage::{DrawnPassage, Passages};
use crate::store::{Folder, measured, parquet};
use crate::study::with_progress;
use crate::tables::TableRow;
use crate::tables::drawn::PassageRow;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    source: SpecOrFit,
    /// A passage starts at the first sample that reaches this level
    #[arg(long, value_name = "LEVEL", allow_hyphen_values = true)]
    from: f64,
    /// It ends at the first sample after that which reaches this one
    #[arg(long, value_name = "LEVEL", allow_hyphen_values = true)]
    to: f64,
    /// Where the table goes [default: the fit's folder, or results/<the spec's name>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    export: Export,
    #[command(flatten)]
    fit: FitFlags,
}

pub fn main(arguments: &Arguments) -> Result<Exit> {
    arguments.threads.limit();
    let levels = PassageLevels { from: arguments.from, to: arguments.to };
    if arguments.source.is_fit()? { of_fits(arguments, levels) } else { of_model(arguments, levels) }
}

fn refuse_system(is_system: bool) -> Result<()> {
    let refusal = Error::input("a passage is timed for one equation, and this is a system")
        .help("`runner forecast --variable NAME --above LEVEL` gives the chance of a crossing by each step");
    if is_system { Err(refusal) } else { Ok(()) }
}

fn of_fits(arguments: &Arguments, levels: PassageLevels) -> Result<Exit> {
    let (out, _lock) = output_folder(&arguments.source.path, arguments.out.as_deref())?;
    let ChosenFits { folder, fits, systems } = arguments.fit.open(&arguments.source.path)?;
    refuse_system(!systems.is_empty())?;
    let drawing = arguments.fit.drawing(&fits, usize::MAX)?;
    let (variable, _) = fits[0].passage_levels(levels, &drawing)?;
    let found: Vec<_> = with_progress(&signals::catch()?, |control| {
        fits.iter().map(|saved| saved.passage(levels, &drawing, control)).collect()
    })?;
    let drawn = fits.iter().zip(found).map(|(saved, passage): (&SavedFit, _)| DrawnPassage {
        label: &saved.label,
        notes: saved.passage_notes(&passage),
        passage,
        is_fit: true,
    });
    let passages = Passages {
        levels,
        variable: fits[0].variable_name(variable),
        time_unit: fits[0].provenance.time_unit.as_deref(),
        drawn: drawn.collect(),
        of_data: measured::fitted_series(&fits[0], &folder)
            .and_then(|series| fits[0].passage_in(&series, levels, &drawing)),
    };
    present(arguments, &passages, &out)?;
    if variable == Variable::Fitted && !drawing.anomaly {
        output::note(&format!(
            "note: the levels are those of {}, since only that is stationary",
            passages.variable
        ));
    }
    if passages.of_data.is_none() {
        output::note(&format!(
            "note: the data are left out, since {} does not hold them",
            folder.snapshot().display()
        ));
    }
    Ok(Exit::Done)
}

fn of_model(arguments: &Arguments, levels: PassageLevels) -> Result<Exit> {
    arguments.fit.refuse_for_spec()?;
    let (spec, model) = arguments.source.only_model()?;
    refuse_system(spec.system.is_some())?;
    let out = options::results_folder(arguments.out.as_deref(), &arguments.source.path)?;
    let seed = arguments.fit.seed.unwrap_or(spec.seed as u64);
    let passage = with_progress(&signals::catch()?, |control| levels.in_model(&model, seed, control))?;
    let notes = Vec::from_iter(passage.why_no_mean());
    let passages = Passages {
        levels,
        variable: "x".into(),
        time_unit: spec.time_unit.as_deref(),
        drawn: vec![DrawnPassage { label: "model", passage, is_fit: false, notes }],
        of_data: None,
    };
    present(arguments, &passages, &out).map(|()| Exit::Done)
}

fn present(arguments: &Arguments, passages: &Passages<'_>, out: &Folder) -> Result<()> {
    let table = passages.table();
    arguments.export.print(&table, &passages.answer(), &passages.listing())?;
    let asked = arguments.fit.request(json!({ "from": arguments.from, "to": arguments.to }));
    let path = out.write_drawn(PassageRow::SCHEMA, &table, &parquet::drawn_metadata(asked))?;
    output::note(&format!("table: {}", path.display()));
    Ok(())
}
