//! The keys of `[data]`.

use super::shape::ValueShape::{AnyOf, Flag, List, Named, Number, Table, Text, Word};
use super::shape::{Keys, NUMBER_OR_TEXT, ValueShape, key, required};

const CODES: ValueShape = AnyOf(&[Number, Text, Flag, List(&AnyOf(&[Number, Text, Flag]))]);
const COLUMNS: ValueShape = AnyOf(&[Number, Text, List(&NUMBER_OR_TEXT)]);
const PATHS: ValueShape = AnyOf(&[Text, List(&Text)]);

#[rustfmt::skip]
pub const DATA: &Keys = &[
    required("path", PATHS, "\"series.csv\"", "A text table, or a Parquet, xlsx, npy, NetCDF, HDF5 or MATLAB file, relative to the spec; \"-\" is standard input. Each file of a list is a group, unless they are arrays that follow one another in time."),
    key("value", COLUMNS, "\"x\"", "The column or the variable to fit: its name, or its number from 1. A list gives coordinates that share one model. Required, unless wide is set."),
    key("system", COLUMNS, "[\"x\", \"y\"]", "In place of value: columns that each have an equation of their own, and may drive each other."),
    key("time", COLUMNS, "\"date\"", "The column of times, or a list such as year, month and day. Without it, rows are consecutive steps."),
    key("sort_by", NUMBER_OR_TEXT, "\"date\"", "Without time: the column that puts the rows in order."),
    key("wide", Word(&["months", "tracks"]), "\"months\"", "A row holds the twelve months of a year, or a whole track."),
    key("track", COLUMNS, "\"track_id\"", "The column that tells independent tracks apart, or a list of them."),
    key("by", COLUMNS, "\"station\"", "A column whose values are groups, or the dimensions of an array's cells. Each is fitted alone."),
    key("at", Named(&NUMBER_OR_TEXT), "{ lat = 52.4, lon = 13.1 }", "Of an array: picks the nearest cell."),
    key("inputs", Named(&NUMBER_OR_TEXT), "{ u = \"rain\" }", "Other columns, under their names in formulas."),
    key("input_lags", Named(&Number), "{ u = 1 }", "Delays these inputs by so many steps."),
    key("dt", Number, "0.1", "The length of one step. Default: the step of time, else 1."),
    key("missing", CODES, "[-9999]", "Codes that mean no value."),
    key("keep", Named(&CODES), "{ quality = [0] }", "Rows with other values in these columns count as missing. A code such as \">0.9\" compares."),
    key("flat", Number, "10", "Runs of this many equal values or steps count as missing."),
    key("unwrap", NUMBER_OR_TEXT, "360", "The period of an angle, whose jumps by it are undone."),
    key("errors", COLUMNS, "[\"x_err\", \"y_err\"]", "For free particles: the columns of each position's localisation error."),
    key("mend", Flag, "true", "Finds codes for no value, stuck runs and an angle's wraps, and treats them."),
    key("scale", Number, "0.1", "A factor, applied first."),
    key("transform", Text, "\"ln(x)\"", "A formula in x, applied second."),
    key("deseason", Table(SEASON), "{ period = 365.2425, harmonics = 3 }", "A cycle to remove, last."),
    key("reverse", Flag, "true", "Time runs backwards."),
    key("increments", Flag, "true", "The column holds Δx, and x starts at 0."),
    key("bridge", Number, "20", "Gaps of up to this many samples do not cut a segment. Default 0."),
    key("every", Number, "10", "Keeps one sample in this many, so dt grows as many times. Default 1."),
    key("origin", Text, "\"https://…\"", "Where to get the file. Shown if it is missing."),
    key("sheet", NUMBER_OR_TEXT, "\"Data\"", "Of a workbook: its name, or its number from 1. Default: the first with a table."),
    key("separator", Text, "\";\"", "One character, \"tab\" or \"spaces\". Default: found."),
    key("decimal", Word(&[".", ","]), "\",\"", "The decimal mark. Default: found."),
    key("encoding", Text, "\"windows-1252\"", "Default: UTF-8. A byte-order mark wins."),
    key("header_line", Number, "21", "The line of the column names, or 0 for none. Default: found."),
    key("first_data_line", Number, "22", "Default: found."),
    key("date_order", Word(&["dmy", "mdy", "ymd"]), "\"dmy\"", "Default: settled from the whole column."),
    key("time_format", Text, "\"%d.%m.%Y\"", "A strftime pattern, or \"number\" for times that are not dates."),
    key("timezone", Text, "\"Europe/Berlin\"", "The zone of local times, for its summer time."),
    key("allow_outliers", Flag, "true", "Values far from the rest are real, not codes."),
];

pub const SEASON: &Keys = &[
    required("period", Number, "365.2425", "In the unit of dt."),
    key("harmonics", Number, "3", "Default 3, or as many as the period has room for."),
];

#[rustfmt::skip]
pub const HOLDOUT: &Keys = &[
    required("share", Number, "0.2", "The last share of the samples, which the fit does not see."),
    key("horizons", AnyOf(&[Number, List(&Number)]), "[1, 10]", "How many steps ahead to forecast. Default 1 and 10."),
    key("bridge", Number, "20", "For the fit to the rest, and its forecasts. Default: that of [data]."),
    key("start", Word(&["free", "stationary"]), "\"free\"", "For the fit to the rest. Default: that of each estimator."),
];
