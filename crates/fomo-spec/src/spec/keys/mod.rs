//! Every key of a spec, once: for refusing unknown ones, for hints, and for the JSON Schema.

mod data;
mod features;
mod shape;
mod slurm;
mod system;
mod tracks;

pub use data::{DATA, HOLDOUT, SEASON};
pub use features::{
    DRAWN_CYCLE, DRAWN_JUMPS, DRAWN_LEVEL, DRAWN_OUTLIERS, DRAWN_TIMES, DRAWN_VOLATILITY, NO_COLUMNS,
};
use fomo_core::model::noise::{self, HURST};
use shape::ValueShape::{AnyOf, Flag, List, Named, Number, Table, Text, Word};
pub use shape::{Keys, SpecKey, ValueShape};
use shape::{NUMBER_OR_TEXT, key, other_noise_keys, required};
pub use slurm::SLURM;
pub use system::VARIABLE;
pub use tracks::DRAWN_STATE;

/// The keys of a table, with those of the noise spelt out.
pub fn listed(keys: &Keys) -> Vec<SpecKey> {
    let mut listed = Vec::new();
    for &entry in keys {
        if entry.name.is_empty() {
            let others = noise::keys().filter(|&own| own != HURST);
            listed.extend(others.map(|own| key(own.name, entry.shape, own.example, own.about)));
        } else {
            listed.push(entry);
        }
    }
    listed
}

const SWEEP: ValueShape = AnyOf(&[Number, List(&Number), Table(RANGE)]);
const FITTABLE: ValueShape = AnyOf(&[Number, Word(&["fit"]), List(&NUMBER_OR_TEXT), Table(RANGE)]);
const ANY_OF_MODEL: ValueShape = AnyOf(&[
    Number,
    Text,
    Named(&AnyOf(&[Number, Text, List(&Number)])),
    List(&AnyOf(&[Number, Named(&AnyOf(&[Number, Text, List(&Number)]))])),
]);
const SWITCH: ValueShape = AnyOf(&[Word(&["auto"]), Flag]);
const CORRELATION: ValueShape = AnyOf(&[Text, Flag, Table(FILE)]);

#[rustfmt::skip]
pub const SPEC: &Keys = &[
    key("seed", Number, "2023", "With the model and a member's number, decides that member's path. Default 0."),
    key("convention", Word(&["standard", "paper"]), "\"paper\"", "With \"paper\", the same g makes √2 times the noise."),
    key("model", Table(MODEL), "{ … }", "The model to simulate."),
    key("ensemble", Table(SIZE), "{ size = 100 }", "How many paths each case has. Default 1."),
    key("data", Table(DATA), "{ … }", "A measured series, in place of model and ensemble."),
    key("bootstrap", Table(SIZE), "{ size = 100 }", "How many series to draw from each fit to the data, and refit."),
    key("holdout", Table(HOLDOUT), "{ share = 0.2, horizons = [1, 10] }", "Scores forecasts of the data's end from a fit to the rest."),
    key("estimators", Named(&Table(ESTIMATOR)), "{ … }", "The fits to make. Each table's name labels its rows."),
    key("dfa", Table(DFA), "{ order = 3 }", "Detrended fluctuation analysis."),
    key("scaling", Table(SCALING), "{ from_steps = 1e4 }", "The range of the power-law fit when steps is swept."),
    key("expect", List(&Table(EXPECT)), "[{ … }]", "Bounds on the results. A miss is exit status 3."),
    key("units", Table(UNITS), "{ x = \"K\" }", "Units for the report's axes."),
    key("slurm", Table(SLURM), "{ partition = \"short\" }", "Options for `runner submit`."),
];

#[rustfmt::skip]
pub const MODEL: &Keys = &[
    key("drift", NUMBER_OR_TEXT, "\"0.5*x - 0.25*x^3\"", "f, a formula in x and t. Required, unless each variable has its own."),
    key("diffusion", NUMBER_OR_TEXT, "\"0.5 + 0.2*x^2\"", "g, a formula in x and t. Required, unless each variable has its own."),
    key("hurst", SWEEP, "0.65", "The Hurst exponent H, between 0 and 1."),
    required("dt", SWEEP, "0.01", "The time step."),
    required("steps", SWEEP, "100_000", "N increments, so N + 1 points."),
    key("burn_in", Number, "10_000", "Steps dropped before the path begins. Default 0."),
    key("x0", AnyOf(&[Number, Table(UNIFORM)]), "{ uniform = [-2, 2] }", "The start. Default 0."),
    key("parameters", Named(&SWEEP), "{ a = 0.5 }", "Names for use in the formulas."),
    other_noise_keys(SWEEP),
    key("correlation", CORRELATION, "\"exp(-k/5)\"", "Replaces the noise's correlation: a formula in the lag k, or a file."),
    key("substeps", SWEEP, "10", "Integrates with dt/substeps, and keeps every substeps-th point."),
    key("measurement_sigma", SWEEP, "0.01", "White noise added to the points kept."),
    key("exposure", SWEEP, "1", "Each point kept is the mean over this last share of its step."),
    key("lag_weights", List(&Number), "[0.5, -0.2]", "The weights of the last steps in the next one. No sweep."),
    key("times", Table(DRAWN_TIMES), "{ poisson = 1.0 }", "Takes the samples at irregular times."),
    key("cycles", List(&Table(DRAWN_CYCLE)), "[{ period = 24, amplitude = 2 }]", "Added to the samples, each in a random phase."),
    key("level", NUMBER_OR_TEXT, "\"0.001*t\"", "A formula in t that is added to the samples, such as a trend."),
    key("wandering", Table(DRAWN_LEVEL), "{ size = 0.7, time = 150 }", "Adds a second, slow process without memory."),
    key("jumps", Table(DRAWN_JUMPS), "{ count = 6, size = 1 }", "Adds a level that jumps at random times."),
    key("regimes", Table(DRAWN_LEVEL), "{ size = 1.3, time = 300 }", "Adds a level that switches between two values."),
    key("outliers", Table(DRAWN_OUTLIERS), "{ share = 0.005, size = 8 }", "Adds faults to a share of the samples."),
    key("rounding", Number, "0.5", "Rounds the samples to multiples of this."),
    key("tails", Number, "3", "The innovations follow Student's t with so many degrees of freedom."),
    key("volatility", Table(DRAWN_VOLATILITY), "{ share = 0.9, time = 20 }", "g has calm and wild spells."),
    key("tracks", Number, "100", "Each member is so many tracks, of `steps` steps each."),
    key("coordinates", Number, "2", "Of each track, which move independently."),
    key("states", List(&Table(DRAWN_STATE)), "[{ diffusion_constant = 0, dwell = 30 }, { dwell = 60 }]", "The particles switch between these."),
    key("variables", Named(&Table(VARIABLE)), "{ x = { … }, y = { … } }", "A system, with an equation for each. The keys above hold for those that lack them."),
    key("noise_correlation", AnyOf(&[Number, List(&List(&Number))]), "0.5", "Of the innovations of a system within a step: for all pairs, or as a matrix."),
    key("order", List(&Text), "[\"y\", \"x\"]", "Of a system's variables. Default: as they are written."),
    key("variants", List(&Named(&ANY_OF_MODEL)), "[{ tails = 3 }, { rounding = 0.5 }]", "Each has keys that replace those above, and gives cases of its own."),
];

#[rustfmt::skip]
pub const ESTIMATOR: &Keys = &[
    required("method", Word(&["fomo", "markov"]), "\"fomo\"", "markov is the same fit under white noise."),
    key("drift", Table(BASIS), "{ polynomial = 3 }", "The basis of f. Required unless free is true."),
    key("diffusion", Table(BASIS), "{ polynomial = 2 }", "The basis of g. Required unless free is true."),
    key("hurst", AnyOf(&[FITTABLE, Word(&["dfa"])]), "\"fit\"", "Default: the model's, or \"fit\" for data."),
    other_noise_keys(FITTABLE),
    key("correlation", CORRELATION, "false", "Default: the model's. false undoes it."),
    key("solver", Word(&["modes", "toeplitz"]), "\"toeplitz\"", "Default: modes, or toeplitz for a correlation."),
    key("measurement_sigma", FITTABLE, "\"fit\"", "The standard deviation of white noise on each sample. Default 0."),
    key("exposure", FITTABLE, "1", "The last share of each step, over which the instrument averages. Default 0."),
    key("substeps", AnyOf(&[Number, Word(&["auto"])]), "\"auto\"", "Steps of the equation in each sampling step. Default 1, or \"auto\" with an exposure."),
    key("start", Word(&["free", "stationary"]), "\"stationary\"", "What came before each segment. Default \"free\"."),
    key("lags", AnyOf(&[Number, Word(&["auto"])]), "2", "How many earlier steps carry over into the next: 0 to 8, or \"auto\". Default 0."),
    key("short_memory", SWITCH, "\"auto\"", "Chooses among lags, ma1 and the instrument, and gives the range of H."),
    key("cycles", AnyOf(&[SWITCH, Number, List(&Number)]), "\"auto\"", "Finds cycles of any shape, or fits those with these periods."),
    key("level", Word(&["auto", "constant", "trend", "wandering"]), "\"auto\"", "\"auto\" finds a trend, jumps and a level that wanders."),
    key("tails", AnyOf(&[SWITCH, Number]), "\"auto\"", "Finds heavy tails, or takes Student's t with so many degrees of freedom."),
    key("outliers", SWITCH, "\"auto\"", "Finds faults of the sensor, and takes them as missing. Default: \"auto\" if tails is."),
    key("volatility", SWITCH, "\"auto\"", "Finds spells in which g is larger or smaller."),
    key("continuous", SWITCH, "\"auto\"", "Fits a coarsely sampled process on substeps, unless whole steps fit it better."),
    key("interpolate", Flag, "true", "As a control in a study of irregular times: fits a line through the samples, at their mean step."),
    key("free", Flag, "true", "Free particles: no drift, a constant g, and measurement_sigma fitted. H is then a median."),
    key("states", AnyOf(&[SWITCH, Number]), "\"auto\"", "For free particles: finds their states and where they switch, or fits so many."),
    key("stage_drift", SWITCH, "\"auto\"", "For free particles: finds a drift that all tracks share, and takes it out."),
    key("confinement", SWITCH, "\"auto\"", "For free particles: finds whether each is held near a centre of its own."),
    key("focal_depth", Number, "0.7", "Of the slice in focus, in the unit of x. Gives the states' shares of the molecules."),
];

#[rustfmt::skip]
pub const BASIS: &Keys = &[
    key("polynomial", AnyOf(&[Number, Word(&["auto"])]), "3", "A degree, or \"auto\" to choose it by BIC."),
    key("terms", List(&NUMBER_OR_TEXT), "[\"x\", \"sin(x)\"]", "Formulas in x and t."),
    key("bins", Number, "12", "This many cells with equal counts."),
    key("edges", List(&Number), "[-1, 0, 1]", "Cells between these edges, each closed on its left."),
    key("spline", Number, "8", "This many cubic B-splines, with knots at quantiles."),
    key("fixed", NUMBER_OR_TEXT, "\"0.5*x\"", "A known formula: nothing is fitted."),
    key("times", List(&NUMBER_OR_TEXT), "[\"cos(t)\"]", "Adds each function of the basis times each of these formulas."),
    key("plus", List(&NUMBER_OR_TEXT), "[\"t\", \"u\"]", "Adds these formulas, last."),
    key("select", Flag, "true", "For the drift: keeps only those terms that the series bears out."),
    key("inverse", Flag, "true", "For the diffusion: expand 1/g."),
];

#[rustfmt::skip]
pub const EXPECT: &Keys = &[
    required("column", Text, "\"rmse_drift\"", "The column to bound."),
    key("table", Text, "\"scaling\"", "Default \"summary\"."),
    key("where", Named(&AnyOf(&[Number, Text, Flag])), "{ estimator = \"fomo\" }", "Picks the rows. One must match."),
    key("min", Number, "0.9", "Every matching row is at least this."),
    key("max", Number, "0.02", "Every matching row is at most this."),
    key("allow_failed", Flag, "true", "Lets it pass even though members of the matching cases failed."),
];

#[rustfmt::skip]
pub const DFA: &Keys = &[
    key("order", Number, "3", "The degree of the trend taken out of each window. Default 3."),
    key("of", Word(&["values", "increments"]), "\"increments\"", "Default \"values\"."),
    key("scales", List(&Number), "[100, 5000]", "The scaling range, in steps. Default: found."),
];

pub const RANGE: &Keys = &[
    required("from", Number, "0.1", "The first value."),
    required("to", Number, "0.9", "The last value."),
    key("step", Number, "0.05", "The spacing."),
    key("log_points", Number, "8", "This many values, evenly spaced in the logarithm."),
];

pub const SCALING: &Keys = &[
    key("from_steps", Number, "1e4", "Default: the fewest steps."),
    key("to_steps", Number, "1e6", "Default: the most steps."),
    key(
        "wanted_error",
        Number,
        "0.05",
        "The share of the size of f or g for which the steps needed are given. Default 0.01.",
    ),
];

pub const UNITS: &Keys = &[key("x", Text, "\"K\"", "Of the values."), key("time", Text, "\"day\"", "Of dt.")];
pub const SIZE: &Keys = &[required("size", Number, "100", "The number of members.")];
pub const UNIFORM: &Keys = &[required("uniform", List(&Number), "[-2, 2]", "The ends of the interval.")];
pub const FILE: &Keys =
    &[required("file", Text, "\"gamma.txt\"", "One number for each lag from 0, and 0 after.")];

/// Where a key that is in the wrong place should go.
pub fn home_of(name: &str) -> Option<&'static str> {
    let homes = [
        (SPEC, "at the top, before any [table]"),
        (MODEL, "in [model]"),
        (ESTIMATOR, "in [estimators.NAME]"),
        (DATA, "in [data]"),
        (SIZE, "in [ensemble]"),
    ];
    homes.iter().find(|(keys, _)| listed(keys).iter().any(|key| key.name == name)).map(|&(_, home)| home)
}
