//! `runner simulate`.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use fomo_core::error::{Error, Result};
use fomo_core::format::identity::path_key;
use fomo_core::model::{Model, Scratch};
use fomo_core::noise::levinson;
use fomo_core::number::{exact, rounded};
use fomo_core::series::Series;

use super::options::SpecFile;
use super::{Exit, output};
use crate::spec::{Search, Source, Spec};
use crate::store::atomic::{self, Draft};
use crate::store::parquet::Writer;
use crate::study::machine;
use crate::tables::{Kind, Table};

const BATCH_ROWS: usize = 1 << 18;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    file: SpecFile,
    /// The file to write, ending in .csv or .parquet. Its columns are t and x
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Which member's path, from 0
    #[arg(long, default_value_t = 0)]
    member: u64,
}

pub fn main(arguments: &Arguments) -> Result<Exit> {
    let Arguments { file, out, member } = arguments;
    let write = match out.extension().map(|extension| extension.to_ascii_lowercase()) {
        Some(extension) if extension == "csv" => write_csv,
        Some(extension) if extension == "parquet" => write_parquet,
        _ => {
            return Err(Error::input(format!("--out {} has no known format", out.display()))
                .help("end it in .csv or .parquet"));
        }
    };
    let spec = Spec::new(file.document()?, Search::default(), &crate::data::load)?;
    let model = only_model(&spec)?;
    if *member >= spec.members {
        let message =
            format!("--member {member} is not in the ensemble, whose members are 0 to {}", spec.members - 1);
        return Err(Error::input(message).help("choose one of those, or raise ensemble.size with --set"));
    }
    machine::check_room_for_path(model.integrated_steps())?;
    let mut scratch = Scratch::default();
    let simulator = model.simulator(&mut scratch).map_err(|reason| {
        Error::input(format!("{}: model: {reason}", file.spec.display())).help(levinson::HELP)
    })?;
    let series = simulator.draw(&mut path_key(spec.seed, model).member_rng(*member), &mut scratch);
    let series = series
        .map_err(|failure| Error::unfinished(format!("member {member} has no path: {}", failure.message)))?;
    atomic::create_folder(atomic::folder_of(out))?;
    write(out, &series, &spec)?;
    output::note(&format!("wrote {} points to {}", series.points().len(), out.display()));
    Ok(Exit::Done)
}

fn only_model(spec: &Spec) -> Result<&Model> {
    let (path, first) = (spec.document.path.display(), &spec.cases[0]);
    if spec.cases.len() > 1 {
        let varies = |&k: &usize| spec.cases.iter().any(|case| case.values[k] != first.values[k]);
        let pick = |k: usize| {
            format!("--set {}={}", spec.key_of_column(&spec.case_columns[k].0), exact(first.values[k]))
        };
        let picks: Vec<String> = (0..first.values.len()).filter(varies).map(pick).collect();
        let message = format!("{path} sweeps {} cases, and a path belongs to one", spec.cases.len());
        return Err(Error::input(message).help(format!("pick it, for example with {}", picks.join(" "))));
    }
    match &first.source {
        Source::Simulated(model) => Ok(model),
        Source::Measured(_) => Err(Error::input(format!("{path} has no [model] to simulate"))
            .help("`runner new double_well` writes one")),
    }
}

/// Each point with its time, which is 0.3 and not 0.30000000000000004.
fn rows(series: &Series) -> impl Iterator<Item = (f64, f64)> {
    series.points().iter().enumerate().map(|(n, &x)| (rounded(n as f64 * series.dt, 15), x))
}

fn write_csv(path: &Path, series: &Series, _: &Spec) -> Result<()> {
    let draft = Draft::new(path)?;
    let mut file = BufWriter::new(draft.file());
    let written = writeln!(file, "t,x")
        .and_then(|()| rows(series).try_for_each(|(t, x)| writeln!(file, "{t:?},{x:?}")));
    written.and_then(|()| file.flush()).map_err(|error| draft.failed(error))?;
    drop(file);
    draft.commit()
}

fn write_parquet(path: &Path, series: &Series, spec: &Spec) -> Result<()> {
    let mut batch = Table::new([("t", Kind::Float), ("x", Kind::Float)]);
    let mut writer = Writer::new(path, &batch, &[("spec".into(), spec.document.to_toml())].into())?;
    for (t, x) in rows(series) {
        batch.push([t.into(), x.into()]);
        if batch.len() == BATCH_ROWS {
            writer.write(&batch.take())?;
        }
    }
    writer.write(&batch)?;
    writer.finish()?.commit()
}
