//! The options that several commands share.

use std::path::{Path, PathBuf};

use clap::Args;
use fomo_core::error::{Error, Result};

use super::output;
use crate::cluster::shell_word;
use crate::data::{DataRequest, Loaded};
use crate::report::export;
use crate::spec::{Document, Search, Spec, portable};
use crate::store::{Folder, measured};
use crate::study::{Plan, machine, with_spinner};
use crate::tables::{self, Table};

#[derive(Args)]
pub struct SpecFile {
    /// The study's TOML spec
    pub spec: PathBuf,
    /// Overrides a key: a dotted name and a TOML value. May be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

#[derive(Args)]
pub struct Study {
    #[command(flatten)]
    pub file: SpecFile,
    /// The results folder [default: results/<the spec's name>]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Args, Default)]
pub struct Presentation {
    /// Writes neither report.html nor figures/
    #[arg(long)]
    pub no_report: bool,
    /// Prints the summary as JSON
    #[arg(long, conflicts_with = "csv")]
    pub json: bool,
    /// Prints the summary as CSV
    #[arg(long)]
    pub csv: bool,
}

/// For a command whose result is one table.
#[derive(Args)]
pub struct Export {
    /// Prints the table as JSON
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Prints the table as CSV
    #[arg(long)]
    csv: bool,
}

#[derive(Args)]
pub struct Threads {
    /// How many threads to use [default: all the cores, or those of the Slurm job]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

#[derive(Args)]
pub struct Work {
    #[command(flatten)]
    threads: Threads,
    /// Prints the plan, with its time and memory, and does nothing
    #[arg(long)]
    pub dry_run: bool,
    /// First removes the results that the runner stored in the folder
    #[arg(long)]
    pub fresh: bool,
}

impl SpecFile {
    pub fn document(&self) -> Result<Document> {
        let mut document = Document::read(&self.spec)?;
        self.set.iter().try_for_each(|assignment| document.assign(assignment))?;
        Ok(document)
    }

    /// "runner VERB SPEC --set …", ready to paste.
    pub fn command(&self, verb: &str) -> String {
        command_line(verb, &self.spec.to_string_lossy(), &self.set)
    }

    /// The command that computes the study, for its results. They may be shared, so it has no absolute path.
    pub fn portable_command(&self) -> String {
        let shortened = |assignment: &String| match assignment.split_once('=') {
            Some((key, value)) => {
                let pieces = value.split_inclusive(['"', '\'']).map(|piece| portable(Path::new(piece)));
                format!("{key}={}", pieces.collect::<String>())
            }
            None => assignment.clone(),
        };
        command_line("run", &portable(&self.spec), &self.set.iter().map(shortened).collect::<Vec<_>>())
    }
}

fn command_line(verb: &str, spec: &str, assignments: &[String]) -> String {
    let overrides: String =
        assignments.iter().map(|assignment| format!(" --set {}", shell_word(assignment))).collect();
    format!("runner {verb} {}{overrides}", shell_word(spec))
}

impl Study {
    pub fn open(&self) -> Result<(Plan, Folder)> {
        self.open_document(self.file.document()?)
    }

    pub fn open_document(&self, document: Document) -> Result<(Plan, Folder)> {
        self.open_with(document, |request, _| measured::load(request))
    }

    /// For a command that computes no member, and so can do without a data file that has moved.
    pub fn open_stored(&self) -> Result<(Plan, Folder)> {
        let (plan, folder) = self.open_with(self.file.document()?, measured::load_or_recall)?;
        if plan.spec.is_recalled() {
            let path = plan.spec.data_paths()[0].display();
            let snapshot = folder.snapshot();
            output::note(&format!(
                "note: the data file is not there; using {}, which was read from {path}",
                snapshot.display()
            ));
        }
        Ok((plan, folder))
    }

    fn open_with(
        &self,
        document: Document,
        load: fn(DataRequest, &Folder) -> Loaded,
    ) -> Result<(Plan, Folder)> {
        let folder = results_folder(self.out.as_deref(), &self.file.spec)?;
        let read = || Spec::new(document, Search::default(), &|request| load(request, &folder));
        let plan = Plan::new(with_spinner("reading", read)?)?;
        check_data_is_no_output(&plan, &folder)?;
        Ok((plan, folder))
    }

    /// Like [`SpecFile::command`], with the folder.
    pub fn command(&self, verb: &str) -> String {
        let out = self.out.as_ref().map(|out| format!(" --out {}", shell_word(&out.to_string_lossy())));
        self.file.command(verb) + &out.unwrap_or_default()
    }
}

impl Export {
    /// The `answer` and then the `listing`, or the table itself with the answer on standard error.
    pub fn print(&self, table: &Table, answer: &str, listing: &str) -> Result<()> {
        if !self.json && !self.csv {
            return output::print(&format!("{answer}\n\n{listing}"));
        }
        output::print(&if self.json { export::json(table) } else { export::csv(table) })?;
        output::note(answer);
        Ok(())
    }
}

impl Threads {
    fn count(&self) -> usize {
        self.threads.map_or_else(machine::default_threads, usize::from)
    }

    pub fn limit(&self) {
        machine::limit_threads(self.count());
    }
}

impl Work {
    pub fn threads(&self) -> usize {
        self.threads.count()
    }
}

pub fn results_folder(out: Option<&Path>, named_after: &Path) -> Result<Folder> {
    // A name of dots alone would lead out of `results`.
    let stem =
        named_after.file_stem().filter(|stem| !stem.to_string_lossy().trim_matches(['.', ' ']).is_empty());
    let usual = || Path::new("results").join(stem.unwrap_or("unnamed".as_ref()));
    Folder::open(&out.map_or_else(usual, Path::to_path_buf))
}

pub fn check_data_is_no_output(plan: &Plan, folder: &Folder) -> Result<()> {
    let inputs: Vec<PathBuf> =
        plan.spec.data_paths().iter().filter_map(|path| path.canonicalize().ok()).collect();
    let mut outputs = tables::ALL.iter().map(|schema| folder.table(schema.name));
    match outputs.find(|path| path.canonicalize().is_ok_and(|path| inputs.contains(&path))) {
        Some(path) => Err(Error::input(format!(
            "{} is the data, and also where a table of results goes",
            path.display()
        ))
        .help("choose another folder with --out")),
        None => Ok(()),
    }
}
