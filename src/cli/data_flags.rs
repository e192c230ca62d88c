//! The flags of `runner fit` that set keys of `[data]`.

use std::collections::BTreeMap;

use clap::Args;
use fomo_core::error::{Error, Result};

use super::flag_values::{number_or_text, set_flags, setting, text, toml_list};
use crate::spec::{Document, Search, quoted};

#[derive(Args)]
#[command(next_help_heading = "The series")]
pub struct DataFlags {
    /// The column or the variable to fit: a name, or a number from 1. x,y gives coordinates that share one model [default: the only one that could be]
    #[arg(long, value_name = "COLUMN")]
    value: Option<String>,
    /// Columns that each have an equation of their own, and may drive each other, as in x,y,z
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',', conflicts_with_all = ["value", "free"])]
    pub system: Vec<String>,
    /// The column of times, or its parts, as in year,month,day [default: found]
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,
    /// Rows are consecutive steps
    #[arg(long, conflicts_with = "time")]
    no_time: bool,
    /// With --no-time: the column that puts the rows in order [default: a column of dates]
    #[arg(long, value_name = "COLUMN", conflicts_with = "time")]
    sort_by: Option<String>,
    /// A row holds the twelve months of a year, or a whole track [default: months are found]
    #[arg(long, value_name = "months|tracks")]
    wide: Option<String>,
    /// The column that tells tracks apart, or several, as in movie,particle [default: found]
    #[arg(long, value_name = "COLUMN")]
    track: Option<String>,
    /// All rows are one track
    #[arg(long, conflicts_with = "track")]
    no_track: bool,
    /// Fits each value of this column alone, as a group; or each cell of an array, as in lat,lon
    #[arg(long, value_name = "COLUMN")]
    by: Option<String>,
    /// Of an array: the nearest cell, as in lat=52.4,lon=13.1
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',')]
    at: Vec<String>,
    /// Another column, under a name for formulas, as in u=rain. May be repeated
    #[arg(long, value_name = "NAME=COLUMN")]
    inputs: Vec<String>,
    /// Delays an input by so many steps, as in u=1. May be repeated
    #[arg(long, value_name = "NAME=STEPS")]
    input_lags: Vec<String>,
    /// The length of one step [default: from the times, else 1]
    #[arg(long, allow_negative_numbers = true)]
    dt: Option<String>,
    /// Codes that mean no value, separated by commas
    #[arg(long, value_name = "CODES", value_delimiter = ',', allow_hyphen_values = true)]
    missing: Vec<String>,
    /// Rows with another value in this column count as missing, as in Q_TG=0,1. It also compares, as in 'likelihood>0.9'. May be repeated
    #[arg(long, value_name = "COLUMN=CODES")]
    keep: Vec<String>,
    /// Runs of this many equal values or steps count as missing
    #[arg(long, value_name = "SAMPLES", allow_negative_numbers = true)]
    flat: Option<String>,
    /// The values are an angle with this period, like 360 or '2*pi'
    #[arg(long, value_name = "PERIOD", allow_negative_numbers = true)]
    unwrap: Option<String>,
    /// Values far from the rest are real, not codes
    #[arg(long)]
    allow_outliers: bool,
    /// Does not mend codes for no value, stuck runs, wraps and values over decades, but refuses or warns
    #[arg(long)]
    no_mend: bool,
    /// A factor for the values
    #[arg(long, allow_negative_numbers = true)]
    scale: Option<String>,
    /// A formula in x for the values, like 'ln(x)'
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    transform: Option<String>,
    /// Removes a cycle of this period, in the unit of dt [default harmonics: 3]
    #[arg(long, value_name = "PERIOD[,HARMONICS]")]
    deseason: Option<String>,
    /// Time runs backwards [default: if it is plainly an age, such as yr BP]
    #[arg(long)]
    reverse: bool,
    /// Time runs forwards, even if it is an age
    #[arg(long, conflicts_with = "reverse")]
    no_reverse: bool,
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
#[command(next_help_heading = "The file's layout, where a guess is wrong")]
pub struct LayoutFlags {
    /// Of a workbook: a name, or a number from 1
    #[arg(long)]
    sheet: Option<String>,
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
    /// The zone of local times, like Europe/Berlin
    #[arg(long, value_name = "ZONE")]
    timezone: Option<String>,
}

impl DataFlags {
    pub fn search(&self) -> Search {
        Search { value: true, time: !self.no_time, track: !self.no_track }
    }

    pub fn apply(&self, document: &mut Document) -> Result<()> {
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
            ("system", toml_list(self.system.iter().map(|column| quoted(column.trim())))),
            ("time", text(&self.time)),
            ("sort_by", text(&self.sort_by)),
            ("wide", text(&self.wide)),
            ("flat", setting(&self.flat)),
            ("unwrap", setting(&self.unwrap)),
            ("track", text(&self.track)),
            ("by", text(&self.by)),
            ("dt", setting(&self.dt)),
            (
                "missing",
                toml_list(self.missing.iter().map(|code| number_or_text(code.trim_matches(['[', ']'])))),
            ),
            ("allow_outliers", flag(self.allow_outliers)),
            ("mend", self.no_mend.then(|| "false".into())),
            ("scale", setting(&self.scale)),
            ("transform", text(&self.transform)),
            ("deseason", self.deseason.as_ref().map(season)),
            ("reverse", flag(self.reverse).or(self.no_reverse.then(|| "false".into()))),
            ("increments", flag(self.increments)),
            ("bridge", setting(&self.bridge)),
            ("every", setting(&self.every)),
        ];
        // Several --keep for one column combine, as a lower and an upper bound do.
        let mut kept = BTreeMap::<&str, Vec<String>>::new();
        for flag in &self.keep {
            let (column, codes) = kept_codes(flag)?;
            kept.entry(column).or_default().extend(codes);
        }
        for (column, codes) in kept {
            let codes = toml_list(codes.into_iter()).unwrap_or_default();
            document.set_from_flag(&["data", "keep", column], &codes, "--keep")?;
        }
        for place in &self.at {
            let (name, value) = named("--at", place, "VALUE", "lat=52.4,lon=13.1")?;
            document.set_from_flag(&["data", "at", name], &number_or_text(value), "--at")?;
        }
        for input in &self.inputs {
            let (name, column) = named("--inputs", input, "COLUMN", "u=rain")?;
            document.set_from_flag(&["data", "inputs", name], &quoted(column), "--inputs")?;
        }
        for lag in &self.input_lags {
            let (name, steps) = named("--input-lags", lag, "STEPS", "u=1")?;
            document.set_from_flag(&["data", "input_lags", name], &number_or_text(steps), "--input-lags")?;
        }
        set_flags(document, &["data"], &values)
    }
}

/// Splits the NAME=VALUE that `flag` was given. `value_name` and `example` are for the error.
fn named<'a>(flag: &str, given: &'a str, value_name: &str, example: &str) -> Result<(&'a str, &'a str)> {
    let (name, value) = given.split_once('=').ok_or_else(|| {
        Error::input(format!("{flag} {given}: expected NAME={value_name}"))
            .help(format!("for example {flag} {example}"))
    })?;
    Ok((name.trim(), value))
}

/// The column of a `--keep`, and its codes as TOML.
fn kept_codes(flag: &str) -> Result<(&str, Vec<String>)> {
    // The name may hold a sign itself, as in T>0=1, so split at an equals sign if there is one.
    let at = match flag.find('=') {
        Some(at) => at - usize::from(flag[..at].ends_with(['<', '>', '!'])),
        None => flag.rfind(['<', '>']).ok_or_else(|| {
            Error::input(format!("--keep {flag}: expected COLUMN=CODES, or a comparison"))
                .help("for example --keep Q_TG=0,1 or --keep 'likelihood>0.9'; the shell needs the quotes")
        })?,
    };
    let (column, condition) = flag.split_at(at);
    let codes = match condition.strip_prefix('=') {
        Some(codes) => {
            codes.trim_start_matches('=').trim_matches(['[', ']']).split(',').map(number_or_text).collect()
        }
        None => vec![quoted(condition)],
    };
    Ok((column.trim(), codes))
}

impl LayoutFlags {
    pub fn apply(&self, document: &mut Document) -> Result<()> {
        let values = [
            ("sheet", text(&self.sheet)),
            ("timezone", text(&self.timezone)),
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
