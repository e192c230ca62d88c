//! For the commands that draw from a fit: finding it in a results folder, and the flags that they share.

use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;
use fomo_core::error::{Error, Result};
use fomo_core::forecast::{DrawSettings, SavedFit, SavedSystem};
use fomo_core::format::fit_json;

use super::lock::FolderLock;
use super::{earlier, output};
use crate::cluster::shell_word;
use crate::spec::suggestion;
use crate::store::atomic::folder_of;
use crate::store::{Folder, parquet_input};
use crate::study::Stop;

const DEFAULT_ESTIMATOR: &str = "best";
/// A message lists at most this many groups.
const MOST_LISTED: usize = 20;

#[derive(Args)]
#[command(next_help_heading = "Drawing from a fit")]
pub struct FitFlags {
    /// Which fit to use [default: best, or else the least AIC]
    #[arg(long, value_name = "LABEL")]
    estimator: Vec<String>,
    /// Which group's fit, if the data were fitted in groups
    #[arg(long, value_name = "LABEL", allow_hyphen_values = true)]
    group: Option<String>,
    /// Decides the random numbers [default: 0, or a spec's own]
    #[arg(long, allow_negative_numbers = true)]
    pub seed: Option<u64>,
    /// Leaves out the uncertainty of the fitted parameters
    #[arg(long)]
    exact_parameters: bool,
    /// Values and levels are those of the fitted variable: transformed, and without its cycle
    #[arg(long)]
    anomaly: bool,
    /// A table with a column for each input of the fit, and a row for each sample to be drawn
    #[arg(long, value_name = "FILE")]
    inputs: Option<PathBuf>,
}

/// The fits that were asked for, and the folder that they are in.
pub struct ChosenFits {
    pub folder: Folder,
    /// At least one, and all to the same series.
    pub fits: Vec<SavedFit>,
    /// If the fits are equations: the whole system of each. Otherwise empty.
    pub systems: Vec<SavedSystem>,
}

/// Whether `source` names a results folder or its `fit.json`, and not a spec.
pub fn names_saved_fit(source: &Path) -> bool {
    let extension = source.extension();
    source.is_dir() || extension.is_some_and(|own| own == "json") || (extension.is_none() && !source.exists())
}

fn folder_named(source: &Path) -> Result<Folder> {
    if !names_saved_fit(source) {
        return Err(no_folder(source));
    }
    Folder::open(if source.is_file() { folder_of(source) } else { source })
}

/// Where the results go that are drawn from a fit. Until the lock is dropped, no other fit takes that folder over.
pub fn output_folder(source: &Path, out: Option<&Path>) -> Result<(Folder, FolderLock)> {
    let folder = out.map_or_else(|| folder_named(source), Folder::open)?;
    FolderLock::take(&folder, &Stop::default()).map(|lock| (folder, lock))
}

impl FitFlags {
    pub fn open(&self, source: &Path) -> Result<ChosenFits> {
        let folder = folder_named(source)?;
        let path = if source.is_file() { source.into() } else { folder.saved_fits() };
        let fits = self.of_group(read(&path, &folder)?, &path)?;
        let first_variable = fits.iter().filter(|own| own.provenance.variable == fits[0].provenance.variable);
        let chosen = self.of_estimators(&first_variable.cloned().collect::<Vec<_>>(), &path)?;
        let system = |first: &SavedFit| {
            SavedSystem::new(fits.iter().filter(|own| own.label == first.label).cloned().collect())
        };
        let systems: Vec<_> = chosen
            .iter()
            .filter(|own| own.provenance.variable.is_some())
            .map(system)
            .collect::<Result<_>>()?;
        refuse_flags(
            &[("--inputs", self.inputs.is_some() && !systems.is_empty())],
            "a fit with inputs, and not for a system",
        )?;
        Ok(ChosenFits { fits: chosen, systems, folder })
    }

    fn of_group(&self, mut fits: Vec<SavedFit>, path: &Path) -> Result<Vec<SavedFit>> {
        let mut groups: Vec<&str> =
            fits.iter().filter_map(|saved| saved.provenance.group.as_deref()).collect();
        groups.dedup();
        let more = if groups.len() > MOST_LISTED { ", …" } else { "" };
        let listed = format!("{}{more}", groups[..groups.len().min(MOST_LISTED)].join(", "));
        let path = path.display();
        match self.group.as_deref() {
            None if groups.len() <= 1 => Ok(fits),
            None => Err(Error::input(format!("{path} has the fits of {} groups", groups.len()))
                .help(format!("choose one with --group: {listed}"))),
            Some(group) if groups.is_empty() => {
                Err(Error::input(format!("--group {group}: {path} has no groups")).help("leave the flag out"))
            }
            Some(group) if !groups.contains(&group) => {
                Err(Error::input(format!("--group {group}: {path} has no fit to that group"))
                    .help(format!("the choices are {listed}")))
            }
            Some(_) => {
                fits.retain(|saved| saved.provenance.group == self.group);
                Ok(fits)
            }
        }
    }

    fn of_estimators(&self, fits: &[SavedFit], path: &Path) -> Result<Vec<SavedFit>> {
        let labelled = |label: &str| fits.iter().find(|saved| saved.label == label).cloned();
        if self.estimator.is_empty() {
            return Ok(vec![labelled(DEFAULT_ESTIMATOR).unwrap_or_else(|| least_aic(fits))]);
        }
        let mut chosen: Vec<SavedFit> = Vec::new();
        for label in &self.estimator {
            let saved = labelled(label).ok_or_else(|| {
                Error::input(format!("--estimator {label}: {} has no such fit", path.display()))
                    .help(suggestion(label, fits.iter().map(|saved| saved.label.as_str())))
            })?;
            if chosen.iter().all(|other| other.label != *label) {
                chosen.push(saved);
            }
        }
        Ok(chosen)
    }

    /// Reads at most `most_rows` rows of `--inputs`. The file may be left out if the inputs' lags cover so many.
    pub fn drawing(&self, fits: &[SavedFit], most_rows: usize) -> Result<DrawSettings> {
        let provenance = &fits[0].provenance;
        // A system draws its inputs itself.
        let is_needed = |name: &str| {
            provenance.variable.is_none() && fits.iter().any(|saved| saved.needed_inputs().contains(&name))
        };
        // Each input may stand under its name in formulas, or under that of its column in the data.
        let mut wanted: Vec<Vec<&str>> = Vec::new();
        for (place, name) in provenance.input_names.iter().enumerate().filter(|(_, name)| is_needed(name)) {
            let column = provenance.input_columns.get(place).into_iter().flatten().filter(|own| *own != name);
            wanted.push([name].into_iter().chain(column).map(String::as_str).collect());
        }
        let columns = match &self.inputs {
            Some(path) if !wanted.is_empty() => {
                let mut warnings = Vec::new();
                let read =
                    fomo_read::read_numbers(path, &wanted, most_rows, parquet_input::ACCESS, &mut warnings);
                warnings.iter().for_each(|warning| output::warn(warning));
                read?
            }
            Some(path) => {
                output::warn(&format!("{} is not read, since the fit has no inputs", path.display()));
                Vec::new()
            }
            None if !wanted.is_empty() && most_rows > fits[0].least_input_lag() => {
                return Err(no_inputs(&wanted));
            }
            None => Vec::new(),
        };
        Ok(DrawSettings {
            seed: self.seed.unwrap_or(0),
            exact_parameters: self.exact_parameters,
            anomaly: self.anomaly,
            inputs: wanted.iter().map(|names| names[0].into()).zip(columns).collect(),
        })
    }

    /// JSON for a table's metadata: these flags, added to the command's `own` settings.
    pub fn request(&self, mut own: serde_json::Value) -> String {
        own["group"] = self.group.clone().into();
        own["seed"] = self.seed.into();
        own["exact_parameters"] = self.exact_parameters.into();
        own["anomaly"] = self.anomaly.into();
        own.to_string()
    }

    /// A spec's model is known exactly, so all of these but the seed would do nothing.
    pub fn refuse_for_spec(&self) -> Result<()> {
        let given = [
            ("--estimator", !self.estimator.is_empty()),
            ("--group", self.group.is_some()),
            ("--exact-parameters", self.exact_parameters),
            ("--anomaly", self.anomaly),
            ("--inputs", self.inputs.is_some()),
        ];
        refuse_flags(&given, "a saved fit, and not for a spec")
    }
}

/// `given` says of each flag whether it was given.
pub fn refuse_flags(given: &[(&str, bool)], purpose: &str) -> Result<()> {
    match given.iter().find(|(_, is_given)| *is_given) {
        Some((flag, _)) => Err(Error::input(format!("{flag} is for {purpose}")).help("leave it out")),
        None => Ok(()),
    }
}

fn least_aic(fits: &[SavedFit]) -> SavedFit {
    let saved = fits.iter().min_by(|a, b| a.fit.aic().total_cmp(&b.fit.aic())).expect("a file has a fit");
    if fits.len() > 1 {
        output::note(&format!("note: {} has the least AIC; --estimator chooses another fit", saved.label));
    }
    saved.clone()
}

/// The fits in a `fit.json`. There is at least one.
fn read(path: &Path, folder: &Folder) -> Result<Vec<SavedFit>> {
    if !folder.path.is_dir() {
        return Err(no_folder(&folder.path));
    }
    let spec = Some(folder.join(earlier::SPEC)).filter(|spec| spec.is_file());
    let spec = spec.map_or("SPEC".into(), |spec| shell_word(&spec.to_string_lossy()));
    let help = format!(
        "a data study saves it, if a fit succeeds; to write it from the stored fits: runner report {spec} --out {}",
        shell_word(&folder.path.to_string_lossy())
    );
    let bytes = fs::read(path)
        .map_err(|error| Error::input(format!("cannot read {}: {error}", path.display())).help(&help))?;
    match fit_json::from_json(&String::from_utf8_lossy(&bytes)) {
        Ok(fits) if fits.is_empty() => {
            Err(Error::input(format!("{} holds no fit", path.display())).help(help))
        }
        Ok(fits) => Ok(fits),
        Err(error) => {
            let is_damaged = error.help.as_deref() == Some(fit_json::SAVE_AGAIN);
            let error = error.at(path.display());
            Err(if is_damaged { error.help(help) } else { error })
        }
    }
}

fn no_folder(source: &Path) -> Error {
    Error::input(format!("{} is no results folder", source.display()))
        .help("give the folder that `runner fit` or `runner run` wrote, such as results/series")
}

fn no_inputs(wanted: &[Vec<&str>]) -> Error {
    let names = |names: &Vec<&str>| match names[..] {
        [name, column] => format!("`{name}` (the column {column})"),
        _ => format!("`{}`", names[0]),
    };
    let names: Vec<String> = wanted.iter().map(names).collect();
    Error::input(format!("the fit depends on inputs whose values are not given: {}", names.join(", ")))
        .help("add --inputs FILE, with a column for each and a row for each sample to be drawn")
}
