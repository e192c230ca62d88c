//! `runner fit`: a data study from flags, saved as the spec that repeats it.

use std::path::PathBuf;

use clap::Args;
use fomo_core::error::{Error, Result};
use fomo_core::noise::HURST;

use super::noise_flags::NoiseFlags;
use super::options::{self, Presentation, Work, set_flags, toml_list};
use super::{Exit, fit_defaults, output, run};
use crate::cluster::shell_word;
use crate::spec::{Document, Search, quoted};
use crate::store::{Folder, atomic};
use crate::study::Plan;

const PLAIN: &str = r#"
[estimators.fomo]
method = "fomo"
hurst = "fit"
drift = { polynomial = "auto" }
diffusion = { polynomial = "auto" }

[estimators.markov]
method = "markov"
drift = { polynomial = "auto" }
diffusion = { polynomial = "auto" }
"#;

const BEST: &str = r#"
[estimators.best]
method = "fomo"
hurst = "fit"
short_memory = "auto"
drift = { polynomial = "auto" }
diffusion = { polynomial = "auto" }

[estimators.best_markov]
method = "markov"
short_memory = "auto"
drift = { polynomial = "auto" }
diffusion = { polynomial = "auto" }
"#;

/// The flags of the bases, the instrument and short memory apply to every estimator.
const PLAIN_ESTIMATORS: &[&str] = &["fomo", "markov"];
const ALL_ESTIMATORS: &[&str] = &["fomo", "markov", "best", "best_markov"];
/// The flags of the driving noise apply only to these.
const ESTIMATORS_WITH_MEMORY: &[&str] = &["fomo", "best"];

#[derive(Args)]
pub struct Arguments {
    /// A text table or a Parquet file
    file: PathBuf,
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
    layout: LayoutFlags,
}

#[derive(Args)]
#[command(next_help_heading = "The series")]
struct DataFlags {
    /// The column to fit: a name, or a number from 1 [default: the only one that could be]
    #[arg(long, value_name = "COLUMN")]
    value: Option<String>,
    /// The column of times [default: found]
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,
    /// Rows are consecutive steps
    #[arg(long, conflicts_with = "time")]
    no_time: bool,
    /// The column that tells tracks apart [default: found]
    #[arg(long, value_name = "COLUMN")]
    track: Option<String>,
    /// All rows are one track
    #[arg(long, conflicts_with = "track")]
    no_track: bool,
    /// Another column, under a name for formulas, as in u=rain. May be repeated
    #[arg(long, value_name = "NAME=COLUMN")]
    inputs: Vec<String>,
    /// The length of one step [default: from the times, else 1]
    #[arg(long, allow_negative_numbers = true)]
    dt: Option<String>,
    /// Codes that mean no value, separated by commas
    #[arg(long, value_name = "CODES", value_delimiter = ',', allow_hyphen_values = true)]
    missing: Vec<String>,
    /// Rows with another value in this column count as missing, as in Q_TG=0,1. May be repeated
    #[arg(long, value_name = "COLUMN=CODES")]
    keep: Vec<String>,
    /// Values far from the rest are real, not codes
    #[arg(long)]
    allow_outliers: bool,
    /// A factor for the values
    #[arg(long, allow_negative_numbers = true)]
    scale: Option<String>,
    /// A formula in x for the values, like 'ln(x)'
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    transform: Option<String>,
    /// Removes a cycle of this period, in the unit of dt [default harmonics: 3]
    #[arg(long, value_name = "PERIOD[,HARMONICS]")]
    deseason: Option<String>,
    /// Time runs backwards
    #[arg(long)]
    reverse: bool,
    /// The column holds steps, not positions
    #[arg(long)]
    increments: bool,
    /// Gaps of up to this many samples do not cut the series [default: 0, unless that leaves short segments]
    #[arg(long, value_name = "SAMPLES", allow_negative_numbers = true)]
    bridge: Option<String>,
    /// Keeps one sample in K, so the step grows K times
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    every: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = "The model")]
struct ModelFlags {
    /// A degree, auto, or a basis like '{ bins = 12 }' [default: auto]
    #[arg(long, value_name = "BASIS")]
    drift: Option<String>,
    /// As --drift
    #[arg(long, value_name = "BASIS")]
    diffusion: Option<String>,
    #[command(flatten)]
    noise: NoiseFlags,
    /// How many earlier steps carry over into the next, from 0 to 8 [default: 0, or auto for best]
    #[arg(long, value_name = "COUNT|auto", allow_negative_numbers = true)]
    lags: Option<String>,
    /// auto lets every fit choose its short memory; false leaves out best and best_markov, which do
    #[arg(long, value_name = "auto|false", value_parser = ["auto", "false"], hide_possible_values = true)]
    short_memory: Option<String>,
    /// Draws this many series from each fit and refits them, for bias, spread and bands
    #[arg(long, value_name = "SIZE")]
    bootstrap: Option<String>,
    /// Seeds the bootstrap
    #[arg(long)]
    seed: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = "The instrument")]
struct InstrumentFlags {
    /// The standard deviation of white noise on each sample [default: 0]
    #[arg(long, value_name = "NUMBER|fit", allow_negative_numbers = true)]
    measurement_sigma: Option<String>,
    /// The last share of each step, from 0 to 1, over which the instrument averages [default: 0]
    #[arg(long, value_name = "NUMBER|fit", allow_negative_numbers = true)]
    exposure: Option<String>,
    /// Steps of the equation between two samples, up to 64 [default: 1, or auto with an exposure]
    #[arg(long, value_name = "COUNT|auto", allow_negative_numbers = true)]
    substeps: Option<String>,
    /// What came before each segment [default: stationary for short confined tracks, unless --bridge is 0]
    #[arg(long, value_name = "free|stationary")]
    start: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = "The file's layout, where a guess is wrong")]
struct LayoutFlags {
    /// One character, tab or spaces
    #[arg(long)]
    separator: Option<String>,
    /// . or ,
    #[arg(long)]
    decimal: Option<String>,
    /// Like utf-16le or windows-1252
    #[arg(long)]
    encoding: Option<String>,
    /// The line of the column names, or 0 for none
    #[arg(long, value_name = "LINE")]
    header_line: Option<String>,
    /// The line of the first row
    #[arg(long, value_name = "LINE")]
    first_data_line: Option<String>,
    /// dmy, mdy or ymd
    #[arg(long)]
    date_order: Option<String>,
    /// A strftime pattern, or number for times that are not dates
    #[arg(long)]
    time_format: Option<String>,
}

pub fn main(arguments: &Arguments) -> Result<Exit> {
    let Arguments { file, out, set, work, presentation, data, model, instrument, layout } = arguments;
    let not_unicode =
        || Error::input(format!("{} cannot be written in a spec", file.display())).help("rename it in UTF-8");
    let name = PathBuf::from(file.file_name().unwrap_or_default()).with_extension("toml");
    let obstacle = model.obstacle_to_best();
    let mut remarks = Vec::from_iter(
        obstacle.map(|reason| format!("note: best and best_markov are left out, since {reason}")),
    );
    let (defaults, estimators) = match obstacle {
        Some(_) => (PLAIN.into(), PLAIN_ESTIMATORS),
        None => (format!("{PLAIN}{BEST}"), ALL_ESTIMATORS),
    };
    let mut document = Document::parse(&name, &defaults)?;
    document.set_from_flag(
        &["data", "path"],
        &quoted(file.to_str().ok_or_else(not_unicode)?),
        "runner fit",
    )?;
    data.apply(&mut document)?;
    model.apply(&mut document, estimators)?;
    instrument.apply(&mut document, estimators)?;
    layout.apply(&mut document)?;
    set.iter().try_for_each(|assignment| document.assign(assignment))?;
    let search = Search { value: true, time: !data.no_time, track: !data.no_track };
    let plan = Plan::new(fit_defaults::spec(document, search, estimators, &mut remarks)?)?;
    let folder = options::results_folder(out.as_deref(), file)?;
    options::check_data_is_no_output(&plan, &folder)?;
    if work.dry_run {
        remarks.iter().for_each(|remark| output::note(remark));
        return run::dry_run(&plan, &folder, work, None);
    }
    let saved = save_spec(&plan, &folder)?;
    remarks.push(format!("spec: {}", saved.display()));
    let [saved, out] = [&saved, &folder.path].map(|path| shell_word(&path.to_string_lossy()));
    run::whole(plan, &folder, work, presentation, format!("runner run {saved} --out {out}"), remarks)
}

/// An earlier spec may have been edited, so one that differs gets another name.
fn save_spec(plan: &Plan, folder: &Folder) -> Result<PathBuf> {
    let text = plan.spec.frozen()?;
    let mut paths = (1..)
        .map(|copy| folder.join(&if copy == 1 { "spec.toml".into() } else { format!("spec-{copy}.toml") }));
    let path =
        paths.find(|path| !path.exists() || std::fs::read_to_string(path).is_ok_and(|there| there == text));
    let path = path.expect("the names never end");
    folder.create()?;
    atomic::write(&path, text.as_bytes()).map(|()| path)
}

fn text(value: &Option<String>) -> Option<String> {
    value.as_deref().map(quoted)
}

/// The shell's numbers, such as .5 and 007, are not all TOML's.
fn number_or_text(value: &str) -> String {
    value
        .trim()
        .parse::<f64>()
        .ok()
        .filter(|number| !number.is_nan())
        .map_or_else(|| quoted(value), |number| format!("{number:?}"))
}

/// A number, a word, or TOML such as a list.
fn setting(value: &Option<String>) -> Option<String> {
    value
        .as_deref()
        .map(|value| if value.starts_with(['[', '{']) { value.into() } else { number_or_text(value) })
}

fn set_in_each(
    document: &mut Document,
    estimators: &[&str],
    values: &[(&str, Option<String>)],
) -> Result<()> {
    estimators.iter().try_for_each(|name| set_flags(document, &["estimators", name], values))
}

impl DataFlags {
    fn apply(&self, document: &mut Document) -> Result<()> {
        let flag = |is_set: bool| is_set.then(|| "true".into());
        let season = |value: &String| match value.split_once(',') {
            _ if value.starts_with('{') => value.clone(),
            Some((period, harmonics)) => format!(
                "{{ period = {}, harmonics = {} }}",
                number_or_text(period),
                number_or_text(harmonics)
            ),
            None => format!("{{ period = {} }}", number_or_text(value)),
        };
        let values = [
            ("value", text(&self.value)),
            ("time", text(&self.time)),
            ("track", text(&self.track)),
            ("dt", setting(&self.dt)),
            (
                "missing",
                toml_list(self.missing.iter().map(|code| number_or_text(code.trim_matches(['[', ']'])))),
            ),
            ("allow_outliers", flag(self.allow_outliers)),
            ("scale", setting(&self.scale)),
            ("transform", text(&self.transform)),
            ("deseason", self.deseason.as_ref().map(season)),
            ("reverse", flag(self.reverse)),
            ("increments", flag(self.increments)),
            ("bridge", setting(&self.bridge)),
            ("every", setting(&self.every)),
        ];
        for kept in &self.keep {
            let malformed = || {
                Error::input(format!("--keep {kept}: expected COLUMN=CODES"))
                    .help("for example --keep Q_TG=0,1")
            };
            let (column, codes) = kept.split_once('=').ok_or_else(malformed)?;
            let codes =
                toml_list(codes.trim_matches(['[', ']']).split(',').map(number_or_text)).unwrap_or_default();
            document.set_from_flag(&["data", "keep", column], &codes, "--keep")?;
        }
        for input in &self.inputs {
            let malformed = || {
                Error::input(format!("--inputs {input}: expected NAME=COLUMN"))
                    .help("for example --inputs u=rain")
            };
            let (name, column) = input.split_once('=').ok_or_else(malformed)?;
            document.set_from_flag(&["data", "inputs", name.trim()], &quoted(column), "--inputs")?;
        }
        set_flags(document, &["data"], &values)
    }
}

impl ModelFlags {
    /// Why the estimators that choose their short memory cannot apply, if they cannot.
    fn obstacle_to_best(&self) -> Option<&'static str> {
        let hurst = self.noise.0.iter().find(|(key, _)| *key == HURST).and_then(|(_, value)| value.as_ref());
        match self.short_memory.as_deref() {
            Some("false") => Some("--short-memory is false"),
            _ if hurst.is_some_and(|hurst| hurst.contains("dfa")) => {
                Some("they take H from the likelihood, not from DFA")
            }
            _ => None,
        }
    }

    fn apply(&self, document: &mut Document, estimators: &[&str]) -> Result<()> {
        let basis = |value| {
            setting(value).map(|value| {
                if value.starts_with('{') { value } else { format!("{{ polynomial = {value} }}") }
            })
        };
        let shared = [
            ("drift", basis(&self.drift)),
            ("diffusion", basis(&self.diffusion)),
            ("lags", setting(&self.lags)),
            ("short_memory", self.short_memory.clone()),
        ];
        let noise: Vec<_> = self.noise.0.iter().map(|(key, value)| (key.name, setting(value))).collect();
        let with_memory: Vec<&str> =
            estimators.iter().copied().filter(|name| ESTIMATORS_WITH_MEMORY.contains(name)).collect();
        set_in_each(document, &with_memory, &noise)?;
        set_in_each(document, estimators, &shared)?;
        let bootstrap = setting(&self.bootstrap).map(|size| format!("{{ size = {size} }}"));
        set_flags(document, &[], &[("bootstrap", bootstrap), ("seed", self.seed.clone())])
    }
}

impl InstrumentFlags {
    fn apply(&self, document: &mut Document, estimators: &[&str]) -> Result<()> {
        let values = [
            ("measurement_sigma", setting(&self.measurement_sigma)),
            ("exposure", setting(&self.exposure)),
            ("substeps", setting(&self.substeps)),
            ("start", text(&self.start)),
        ];
        set_in_each(document, estimators, &values)
    }
}

impl LayoutFlags {
    fn apply(&self, document: &mut Document) -> Result<()> {
        let values = [
            ("separator", text(&self.separator)),
            ("decimal", text(&self.decimal)),
            ("encoding", text(&self.encoding)),
            ("header_line", setting(&self.header_line)),
            ("first_data_line", setting(&self.first_data_line)),
            ("date_order", text(&self.date_order)),
            ("time_format", text(&self.time_format)),
        ];
        set_flags(document, &["data"], &values)
    }
}
