//! The fixed words that some text columns hold.

use fomo_core::diagnostics::accuracy::Term;

/// The `status` of a fit that succeeded, and of a group's that is yet to be computed.
pub const FITTED: &str = "ok";
pub const MISSING: &str = "missing";

/// What a coefficient belongs to: the `term` of `coefficients`, `parameters` and `sensitivity`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum CoefficientGroup {
    Drift,
    Diffusion,
    Noise,
}

impl CoefficientGroup {
    pub fn name(self) -> &'static str {
        match self {
            Self::Drift => "drift",
            Self::Diffusion => "diffusion",
            Self::Noise => "noise",
        }
    }
}

impl From<Term> for CoefficientGroup {
    fn from(term: Term) -> Self {
        match term {
            Term::Drift => Self::Drift,
            Term::Diffusion => Self::Diffusion,
        }
    }
}

/// The `kind` of a row of `messages`, whose rows are in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum MessageKind {
    Failure,
    /// A line of the answer for a system.
    Finding,
    Incomplete,
    Note,
    Warning,
    /// About a fit that the answer does not rest on.
    MinorWarning,
}

impl MessageKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Failure => "failure",
            Self::Finding => "finding",
            Self::Incomplete => "incomplete",
            Self::Note => "note",
            Self::Warning | Self::MinorWarning => "warning",
        }
    }
}

/// The `kind` of `forcing` and `phases`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ForcingKind {
    Trend,
    Season,
    Input,
}

impl ForcingKind {
    pub fn name(self) -> &'static str {
        ["trend", "season", "input"][self as usize]
    }
}

/// The statistics of `displacements`.
pub const MEAN_SQUARE: &str = "msd";
pub const STEP_LENGTH: &str = "jump_length";

/// The `kind` of a row of `planes` that is no fixed point.
pub const PATH: &str = "path";
pub const ARROW: &str = "arrow";

/// The components of a series that a fit finds.
pub const LEVEL: &str = "level";
pub const CYCLES: &str = "cycles";
pub const OUTLIER: &str = "outlier";
