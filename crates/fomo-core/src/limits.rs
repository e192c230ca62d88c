//! The most that a spec may ask for. docs/spec.md states these.

/// Euler steps of one path, burn-in and substeps included.
pub const STEPS: usize = 1_000_000_000;
/// The most memory that a path needs for each Euler step.
pub const BYTES_PER_STEP: usize = 100;
/// The Toeplitz set-up takes time in the square of the longest segment.
pub const TOEPLITZ_STEPS: usize = 2_000_000;
/// Fitting the noise repeats that set-up.
pub const TOEPLITZ_STEPS_WITH_FITTED_NOISE: usize = 100_000;
pub const MEMBERS: usize = 10_000_000;
/// Cases × members × estimators.
pub const FITS: usize = 200_000_000;
pub const CASES: usize = 100_000;
/// With more groups, the tables leave out the curves and the like.
pub const DETAILED_GROUPS: usize = 100;
/// With more groups, there is no `fit.json`.
pub const SAVED_GROUPS: usize = 1000;
/// After their lists are expanded.
pub const ESTIMATORS: usize = 1000;
pub const CASES_TIMES_ESTIMATORS: usize = 400_000;
pub const PARAMETERS: usize = 100;
pub const DEGREE: usize = 15;
/// The highest that BIC may choose for f and for g.
pub const AUTOMATIC_DEGREES: [usize; 2] = [9, 6];
/// Functions in one basis.
pub const BASIS: usize = 200;
pub const HARMONICS: usize = 100;
/// The cycles that a fit finds or is given, or that a model draws.
pub const CYCLES: usize = 16;
pub const DRAWN_JUMPS: usize = 1000;
/// The states of particle tracks, fitted or drawn.
pub const STATES: usize = 6;
pub const DRAWN_TRACKS: usize = 1_000_000;
pub const DRAWN_COORDINATES: usize = 3;
pub const DFA_ORDER: usize = 20;
/// The substeps of an estimator. A simulated model may have more.
pub const SUBSTEPS: usize = 64;
pub const LAGS: usize = 8;
/// Past this rate·Δt, a fit without substeps has a rate and a g² that are 5% and 10% below those of the process.
pub(crate) const COARSE_RATE: f64 = 0.1;
/// The samples of one gap that is bridged.
pub const BRIDGE: usize = 10_000;
/// The samples of all such gaps. Each takes as much memory and nearly as much time as one that is there.
pub const BRIDGED_SAMPLES: usize = 10_000_000;
/// The steps of a forecast.
pub const HORIZON: usize = 10_000;
/// The steps of a forecast in a holdout, or under a `correlation`, where the time grows as their square.
pub const SHORT_HORIZON: usize = 1000;
pub const PATHS: usize = 1_000_000;
/// The quantiles that a forecast is asked for, beside those that it always has.
pub const QUANTILES: usize = 100;
/// Every value is kept for the percentiles, so this is 400 MB.
pub const PATHS_TIMES_HORIZON: usize = 50_000_000;
/// The variables of a system.
pub const VARIABLES: usize = 16;
