//! The tables in which a model describes its features.

use super::shape::ValueShape::{List, Number, Text, Word};
use super::shape::{Keys, key, required};

/// These keys of `[model]` are never case columns, so a parameter may share their names.
pub const NO_COLUMNS: [&str; 17] = [
    "variables",
    "noise_correlation",
    "order",
    "times",
    "cycles",
    "level",
    "wandering",
    "jumps",
    "regimes",
    "outliers",
    "rounding",
    "tails",
    "volatility",
    "variants",
    "tracks",
    "coordinates",
    "states",
];

pub const DRAWN_CYCLE: &Keys = &[
    required("period", Number, "365.25", "In the unit of dt."),
    required("amplitude", Number, "2.5", "Half the way from its lowest value to its highest."),
    key("shape", Word(&["sine", "square", "sawtooth"]), "\"square\"", "Default \"sine\"."),
];

pub const DRAWN_LEVEL: &Keys = &[
    required(
        "size",
        Number,
        "0.7",
        "The standard deviation of a level that wanders, or the distance between regimes.",
    ),
    required("time", Number, "150", "Its relaxation time, or the mean time that a regime lasts."),
];

pub const DRAWN_JUMPS: &Keys = &[
    required("count", Number, "6", "How many each path has, at random times."),
    required("size", Number, "1", "The standard deviation of their normal sizes."),
];

pub const DRAWN_OUTLIERS: &Keys = &[
    required("share", Number, "0.005", "Of the samples."),
    required("size", Number, "8", "The standard deviation of their normal errors."),
];

pub const DRAWN_VOLATILITY: &Keys = &[
    required("share", Number, "0.9", "Of the variance, which follows the last innovations."),
    required("time", Number, "20", "Over which those are forgotten."),
];

pub const DRAWN_TIMES: &Keys = &[
    key("poisson", Number, "1.0", "Independent, exponential steps with this mean, in the unit of dt."),
    key(
        "growing",
        List(&Number),
        "[0.01, 1]",
        "Steps that grow by a constant factor from the first to the second.",
    ),
    key("file", Text, "\"times.csv\"", "The times, in its first column or in one named t."),
];
