//! `runner simulate`.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use fomo_core::control::Control;
use fomo_core::error::{Cause, Error, Result};
use fomo_core::format::{TrackColumn, member_at_times, member_of_system, member_path, member_tracks};
use fomo_core::number::rounded;
use serde_json::json;

use super::flag_values::count;
use super::saved_fits::{ChosenFits, FitFlags, refuse_flags};
use super::source::SpecOrFit;
use super::{Exit, earlier, output};
use crate::store::atomic::{self, Draft};
use crate::store::parquet::{Metadata, Writer};
use crate::store::{Folder, measured};
use crate::study::{Stop, machine, with_progress};
use crate::tables::{Cell, Kind, Table};

const BATCH_ROWS: usize = 1 << 18;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    source: SpecOrFit,
    /// The file to write, ending in .csv or .parquet. Its columns are t and x, or those of a system or of a model's tracks
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Replaces a file that is there, which otherwise moves into superseded/ beside it
    #[arg(long)]
    overwrite: bool,
    /// For a spec: which member's path, from 0 [default: 0]
    #[arg(long)]
    member: Option<u64>,
    /// For a fit: how many steps to draw [default: as many as were fitted]
    #[arg(long, value_name = "N", value_parser = count, allow_negative_numbers = true)]
    steps: Option<usize>,
    #[command(flatten)]
    fit: FitFlags,
}

struct DrawnPath {
    columns: Vec<TrackColumn>,
    /// If set, a column of times in these steps is written first.
    dt: Option<f64>,
    /// Where it came from.
    metadata: Metadata,
    notes: Vec<String>,
}

pub fn main(arguments: &Arguments) -> Result<Exit> {
    let out = &arguments.out;
    let write = match out.extension().map(|extension| extension.to_ascii_lowercase()) {
        Some(extension) if extension == "csv" => write_csv,
        Some(extension) if extension == "parquet" => write_parquet,
        _ => {
            return Err(Error::input(format!("--out {} has no known format", out.display()))
                .help("end it in .csv or .parquet"));
        }
    };
    let draw = if arguments.source.is_fit()? { from_fit } else { from_model };
    let (path, draft) = with_progress(&Stop::default(), |control| {
        let path = draw(arguments, control)?;
        atomic::create_folder(atomic::folder_of(out))?;
        write(out, &path, control).map(|draft| (path, draft))
    })?;
    if arguments.overwrite { draft.commit() } else { earlier::commit_keeping(draft, out) }?;
    output::note(&format!("wrote {} points to {}", path.len(), out.display()));
    path.notes.iter().for_each(|note| output::note(note));
    Ok(Exit::Done)
}

fn from_model(arguments: &Arguments, _: Control<'_>) -> Result<DrawnPath> {
    let Arguments { source, member, steps, fit, .. } = arguments;
    let (spec, model) = source.only_model()?;
    fit.refuse_for_spec()?;
    refuse_flags(&[("--steps", steps.is_some()), ("--seed", fit.seed.is_some())], "a saved fit").map_err(
        |error| error.help("a spec has its own, which --set model.steps=N and --set seed=N change"),
    )?;
    let member = member.unwrap_or(0);
    if member >= spec.members {
        let message =
            format!("--member {member} is not in the ensemble, whose members are 0 to {}", spec.members - 1);
        return Err(Error::input(message).help("choose one of those, or raise ensemble.size with --set"));
    }
    machine::check_room_for_path(model.integrated_steps())?;
    let names = spec.system.as_ref().map_or(&[][..], |own| &own.names);
    let drawn = match model.features.tracks {
        _ if !names.is_empty() => {
            member_of_system(&model, names, spec.seed, member).map(|columns| (columns, Some(model.dt)))
        }
        Some(_) => member_tracks(&model, spec.seed, member).map(|columns| (columns, None)),
        None if model.features.times.is_some() => {
            member_at_times(&model, spec.seed, member).map(|columns| (columns, None))
        }
        None => member_path(&model, spec.seed, member)
            .map(|path| (vec![("x".into(), path.into_points(), false)], Some(model.dt))),
    };
    let (columns, dt) = drawn.map_err(|error| match error.cause {
        Cause::Input => error.at("model").at(source.path.display()),
        Cause::Unfinished => Error::unfinished(format!("member {member} has no path: {}", error.message)),
    })?;
    let metadata = [("spec".into(), spec.document.to_portable_toml())].into();
    Ok(DrawnPath { columns, dt, metadata, notes: Vec::new() })
}

fn from_fit(arguments: &Arguments, control: Control<'_>) -> Result<DrawnPath> {
    let Arguments { source, member, steps, fit, .. } = arguments;
    refuse_flags(&[("--member", member.is_some())], "a spec, and not for a saved fit")
        .map_err(|error| error.help("--seed gives another series"))?;
    let ChosenFits { folder, fits, systems } = fit.open(&source.path)?;
    if !arguments.overwrite {
        check_is_not_the_data(&arguments.out, &folder)?;
    }
    let [saved] = &fits[..] else {
        return Err(Error::input("--estimator is given several times, and a series comes from one fit")
            .help("keep one"));
    };
    let steps = steps.unwrap_or(saved.fit.steps);
    let metadata = [("request".into(), fit.request(json!({ "estimator": saved.label })))].into();
    if let [system] = &systems[..] {
        machine::check_room_for_path(system.simulated_substeps(steps)?)
            .map_err(|error| error.help("lower --steps"))?;
        let all = system.simulate(steps, &fit.drawing(&fits, steps)?, control)?;
        let mut notes = Vec::new();
        for ((name, saved), series) in system.names.iter().zip(&system.equations).zip(&all) {
            notes.extend(saved.simulation_notes(series).iter().map(|note| format!("{name}: {note}")));
        }
        let columns =
            system.names.iter().zip(all).map(|(name, own)| (name.clone(), own.values, false)).collect();
        return Ok(DrawnPath { columns, dt: Some(saved.fit.model.dt), metadata, notes });
    }
    machine::check_room_for_path(saved.simulated_substeps(steps)?)
        .map_err(|error| error.help("lower --steps"))?;
    let rows = steps + usize::from(saved.provenance.preparation.increments);
    let series = saved.simulate(steps, &fit.drawing(&fits, rows)?, control)?;
    let mut notes =
        vec![format!("x is {}, drawn from {}.", saved.variable_name(series.variable), saved.label)];
    notes.extend(saved.simulation_notes(&series));
    Ok(DrawnPath {
        columns: vec![("x".into(), series.values, false)],
        dt: Some(saved.fit.model.dt),
        metadata,
        notes,
    })
}

/// A drawn series under the name of the measured one would pass for it.
fn check_is_not_the_data(out: &Path, folder: &Folder) -> Result<()> {
    let Ok(place) = out.canonicalize() else { return Ok(()) };
    if measured::fitted_files(folder).iter().any(|file| file.canonicalize().is_ok_and(|own| own == place)) {
        let message =
            format!("--out {} is the data that {} was fitted to", out.display(), folder.path.display());
        return Err(Error::input(message).help("choose another name, or add --overwrite"));
    }
    Ok(())
}

impl DrawnPath {
    fn len(&self) -> usize {
        self.columns[0].1.len()
    }

    fn header(&self) -> impl Iterator<Item = (&str, Kind)> {
        let own = self
            .columns
            .iter()
            .map(|(name, _, is_whole)| (name.as_str(), if *is_whole { Kind::Int } else { Kind::Float }));
        self.dt.map(|_| ("t", Kind::Float)).into_iter().chain(own)
    }

    /// The time is rounded, so that it reads 0.3 and not 0.30000000000000004.
    fn row(&self, n: usize, control: Control<'_>) -> impl Iterator<Item = Cell<'static>> {
        if n.is_multiple_of(BATCH_ROWS) {
            (control.progress)("writing", n as f64 / self.len() as f64);
        }
        let cell = move |(_, values, is_whole): &TrackColumn| {
            if *is_whole { Cell::Int(values[n] as i64) } else { values[n].into() }
        };
        self.dt.map(|dt| rounded(n as f64 * dt, 15).into()).into_iter().chain(self.columns.iter().map(cell))
    }
}

fn write_csv(out: &Path, path: &DrawnPath, control: Control<'_>) -> Result<Draft> {
    let draft = Draft::new(out)?;
    let mut file = BufWriter::new(draft.file());
    let mut write = || {
        writeln!(file, "{}", path.header().map(|(name, _)| name).collect::<Vec<_>>().join(","))?;
        for n in 0..path.len() {
            for (place, cell) in path.row(n, control).enumerate() {
                let separator = if place == 0 { "" } else { "," };
                match cell {
                    Cell::Float(value) => write!(file, "{separator}{value:?}")?,
                    other => write!(file, "{separator}{other}")?,
                }
            }
            writeln!(file)?;
        }
        file.flush()
    };
    write().map_err(|error| draft.failed(error))?;
    drop(file);
    Ok(draft)
}

fn write_parquet(out: &Path, path: &DrawnPath, control: Control<'_>) -> Result<Draft> {
    let mut batch = Table::new(path.header());
    let mut writer = Writer::new(out, &batch, &path.metadata)?;
    for n in 0..path.len() {
        batch.push(path.row(n, control));
        if batch.len() == BATCH_ROWS {
            writer.write(&batch.take())?;
        }
    }
    writer.write(&batch)?;
    writer.finish()
}
