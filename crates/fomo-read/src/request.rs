//! What the caller asks to have read.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use crate::arrays::ArrayFile;
use crate::layout::cells::Cells;

/// The path that stands for standard input.
pub const STANDARD_INPUT: &str = "-";

/// A column, by name or by number from 1. A name of digits that matches no header is a number.
#[derive(Clone, Debug, PartialEq)]
pub enum ColumnRef {
    Name(String),
    Number(usize),
}

impl fmt::Display for ColumnRef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => name.fmt(f),
            Self::Number(number) => number.fmt(f),
        }
    }
}

/// Which column plays a role.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Choice {
    #[default]
    Absent,
    Given(ColumnRef),
    /// The coordinates of a value, or the parts of a time or of a track's label.
    Several(Vec<ColumnRef>),
    /// Look for the column, and in doubt refuse and name the flag.
    Find,
}

impl Choice {
    /// The columns that were named.
    pub fn given(&self) -> &[ColumnRef] {
        match self {
            Self::Given(column) => std::slice::from_ref(column),
            Self::Several(columns) => columns,
            Self::Absent | Self::Find => &[],
        }
    }

    /// Names these columns.
    pub fn of(columns: &[ColumnRef]) -> Self {
        match columns {
            [] => Self::Absent,
            [only] => Self::Given(only.clone()),
            several => Self::Several(several.to_vec()),
        }
    }
}

/// Something that a cell may hold.
#[derive(Clone, Debug, PartialEq)]
pub enum Code {
    Number(f64),
    Text(String),
}

/// What a row holds, in a table that has many samples in each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wide {
    /// The twelve months of a year.
    Months,
    /// A whole track.
    Tracks,
}

impl Wide {
    pub fn name(self) -> &'static str {
        match self {
            Self::Months => "months",
            Self::Tracks => "tracks",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        [Self::Months, Self::Tracks].into_iter().find(|wide| wide.name() == name)
    }
}

/// The columns that were given or found, as a spec would name them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct UsedColumns {
    /// One for each coordinate.
    pub value: Vec<ColumnRef>,
    pub time: Vec<ColumnRef>,
    /// Several columns are one name, with commas.
    pub track: Option<ColumnRef>,
    pub sort_by: Option<ColumnRef>,
    pub wide: Option<Wide>,
}

/// What a table must keep of the arrays that it was taken from.
#[derive(Clone, Debug, Default)]
pub struct ArrayOrigin {
    /// The cell that `at` picked, in words. Empty without it.
    pub place: String,
    /// The length of the year, if the times are days since year 0 of a model's calendar.
    pub days_in_year: Option<f64>,
}

/// A file and what to take from it.
#[derive(Clone, Debug, Default)]
pub struct ReadRequest {
    pub path: PathBuf,
    /// Named columns of equal length that take the place of the file. `path` then only names them in messages.
    pub columns: Option<Vec<(String, Arc<Cells>)>>,
    /// The same for arrays.
    pub arrays: Option<Arc<ArrayFile>>,
    /// Of `columns` that were taken from arrays.
    pub origin: ArrayOrigin,
    pub value: Choice,
    pub time: Choice,
    pub track: Choice,
    /// Without `time`: the column whose dates put the rows in order.
    pub sort_by: Choice,
    /// Months are found without it, if the value is looked for.
    pub wide: Option<Wide>,
    /// Of a workbook: a name, or a number from 1.
    pub sheet: Option<String>,
    /// Each value of this column is a group. Only `GroupSamples` heeds it.
    pub by: Option<ColumnRef>,
    /// Picks the cell of an array that is nearest to these values of its coordinates.
    pub at: Vec<(String, Code)>,
    /// Other columns, each under its name in formulas.
    pub inputs: Vec<(String, ColumnRef)>,
    /// Overrides the length of one step. The grid is still found from `time`.
    pub dt: Option<f64>,
    pub missing: Vec<Code>,
    /// A row counts as missing unless each of these columns holds one of its codes, or passes all those that are
    /// comparisons, such as ">0.9".
    pub keep: Vec<(ColumnRef, Vec<Code>)>,
    /// One character, "tab" or "spaces".
    pub separator: Option<String>,
    /// "." or ",".
    pub decimal: Option<String>,
    /// A WHATWG label.
    pub encoding: Option<String>,
    /// From 1; 0 says that there is no header.
    pub header_line: Option<usize>,
    /// From 1.
    pub first_data_line: Option<usize>,
    /// "dmy", "mdy" or "ymd".
    pub date_order: Option<String>,
    /// "number" (never a date), or a strftime pattern.
    pub time_format: Option<String>,
    /// The IANA name of the zone that the times are local to.
    pub timezone: Option<String>,
    /// Runs of this many equal values or steps are missing.
    pub flat: Option<usize>,
    /// The period of an angle, in the file's unit.
    pub unwrap: Option<f64>,
    /// Whether the caller reverses the series; None if the user did not say. If true, only a given `sort_by` sorts.
    pub reverse: Option<bool>,
    /// Values far from the rest are real, not codes.
    pub allow_outliers: bool,
    /// Undeclared codes, stuck runs and wraps are found and treated.
    pub mend: bool,
    /// A run of n values is then n steps, not n − 1.
    pub values_are_increments: bool,
    /// A gap of up to this many samples does not end a run. It must be 0 for increments.
    pub bridge: usize,
    /// Keeps one sample in this many, which makes the step, and a given `dt`, as many times longer. Not for increments.
    pub every: Option<usize>,
    /// Two steps are enough, as for one group of many. The estimators still have their own least length.
    pub allows_short: bool,
}

impl ReadRequest {
    /// The same request, with the columns named that were looked for.
    pub fn naming(&self, columns: &UsedColumns) -> Self {
        Self {
            value: Choice::of(&columns.value),
            time: Choice::of(&columns.time),
            track: Choice::of(columns.track.as_slice()),
            sort_by: Choice::of(columns.sort_by.as_slice()),
            wide: columns.wide,
            ..self.clone()
        }
    }

    /// The length of a step between the samples that are kept, if `dt` is given.
    pub(crate) fn given_step(&self) -> Option<f64> {
        self.dt.map(|dt| dt * self.every.unwrap_or(1) as f64)
    }
}
