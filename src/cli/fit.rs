//! `runner fit`: a data study from flags, saved as the spec that repeats it.

use std::path::PathBuf;

use clap::Args;
use fomo_core::error::Result;
use fomo_spec::fit_defaults::{ALL_ESTIMATORS, FitDefaults, Remark};

use super::data_flags::{DataFlags, LayoutFlags};
use super::holdout_flags::HoldoutFlags;
use super::lock::FolderLock;
use super::model_flags::{FeatureFlags, InstrumentFlags, ModelFlags, ParticleFlags};
use super::options::{self, Presentation, Work};
use super::{Exit, earlier, output, run};
use crate::cluster::shell_word;
use crate::data::RepeatedLoader;
use crate::spec::{portable, quoted_path};
use crate::store::parquet_input;
use crate::study::{Plan, Stop, machine, with_spinner};

const PLAIN_ESTIMATORS: &[&str] = &["fomo", "markov"];
const FREE_ESTIMATORS: &[&str] = &["best", "best_markov"];

#[derive(Args)]
pub struct Arguments {
    /// A text table, or a Parquet, xlsx, npy, NetCDF, HDF5 or MATLAB file; - is standard input. Each of several is fitted alone, unless they are arrays that follow one another in time
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The results folder [default: results/<the file's name>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Sets any other key of the equivalent spec. May be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    work: Work,
    #[command(flatten)]
    presentation: Presentation,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    instrument: InstrumentFlags,
    #[command(flatten)]
    features: FeatureFlags,
    #[command(flatten)]
    particles: ParticleFlags,
    #[command(flatten)]
    holdout: HoldoutFlags,
    #[command(flatten)]
    layout: LayoutFlags,
}

pub fn main(arguments: &Arguments) -> Result<Exit> {
    let Arguments {
        files,
        out,
        set,
        work,
        presentation,
        data,
        model,
        instrument,
        features,
        particles,
        holdout,
        layout,
    } = arguments;
    machine::limit_threads(work.threads());
    let name = spec_name(files);
    let why_no_best = model.why_no_best().filter(|_| !model.free);
    let mut remarks = Vec::from_iter(
        why_no_best.map(|reason| Remark::Note(format!("best and best_markov are left out, since {reason}"))),
    );
    let estimators = match why_no_best {
        _ if model.free => FREE_ESTIMATORS,
        Some(_) => PLAIN_ESTIMATORS,
        None => ALL_ESTIMATORS,
    };
    let defaults = FitDefaults { estimators, is_free: model.free, is_system: !data.system.is_empty() };
    let mut document = defaults.document(&name)?;
    document.set_from_flag(&["data", "path"], &paths(files)?, "runner fit")?;
    data.apply(&mut document)?;
    model.apply(&mut document, estimators, defaults.is_system)?;
    instrument.apply(&mut document, estimators)?;
    features.apply(&mut document, estimators)?;
    particles.apply(&mut document, estimators)?;
    holdout.apply(&mut document)?;
    layout.apply(&mut document)?;
    set.iter().try_for_each(|assignment| document.assign(assignment))?;
    let loader = RepeatedLoader::of_files(parquet_input::ACCESS);
    let read = || defaults.spec(document, data.search(), &loader, &mut remarks);
    let plan = Plan::new(with_spinner("reading", read)?)?;
    let mut remarks: Vec<String> = remarks.iter().map(Remark::to_string).collect();
    let folder = options::results_folder(out.as_deref(), &name)?;
    options::check_data_is_no_output(&plan, &folder)?;
    if work.dry_run {
        remarks.iter().for_each(|remark| output::note(remark));
        return run::dry_run(&plan, &folder, work, None);
    }
    folder.create()?;
    // Held to the end, so that the tables are those of the spec that is saved now.
    let lock = FolderLock::take(&folder, &Stop::default())?;
    let saved = earlier::save_spec(&plan, &folder, &lock, &mut remarks)?;
    remarks.push(format!("spec: {}", saved.display()));
    let out = PathBuf::from(portable(&folder.path));
    let [saved, out] = [&out.join(earlier::SPEC), &out].map(|path| shell_word(&path.to_string_lossy()));
    run::whole(
        plan,
        &folder,
        Some(lock),
        work,
        presentation,
        format!("runner run {saved} --out {out}"),
        remarks,
    )
}

/// A made-up name for the spec, after the first file. The study and its folder are named after it.
fn spec_name(files: &[PathBuf]) -> PathBuf {
    let mut name = fomo_read::stem(&files[0]).as_os_str().to_owned();
    if files.len() > 1 {
        name.push(format!("_and_{}_more", files.len() - 1));
    }
    name.push(".toml");
    name.into()
}

/// The files in TOML, as the value of `data.path`.
fn paths(files: &[PathBuf]) -> Result<String> {
    let paths = files.iter().map(|file| quoted_path(file)).collect::<Result<Vec<_>>>()?.join(", ");
    Ok(if files.len() > 1 { format!("[{paths}]") } else { paths })
}
