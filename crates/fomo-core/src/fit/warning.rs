//! Reasons not to take a fit at face value. `wording/` turns them into sentences.

use crate::model::ParameterKey;

#[derive(Debug, Clone, PartialEq)]
pub enum Warning {
    /// g, or 1/g, reaches zero here, just outside the visited range.
    VanishingDiffusion {
        x: f64,
        is_inverse: bool,
    },
    /// So many tracks of free particles never move, and are left out.
    StillTracks(usize),
    AtBoundary {
        key: ParameterKey,
        value: f64,
    },
    NearBoundary {
        key: ParameterKey,
        value: f64,
    },
    /// `excess` is how much higher the nll is at these values.
    SecondMinimum {
        values: Vec<(ParameterKey, f64)>,
        excess: f64,
    },
    /// The likelihood is flat in this key, given the others.
    Undetermined {
        key: ParameterKey,
        others: Vec<ParameterKey>,
    },
    Correlated {
        keys: [ParameterKey; 2],
        correlation: f64,
    },
    DfaDisagrees {
        hurst: f64,
        interval: (f64, f64),
        likelihood_hurst: f64,
    },
    /// The search ran out of passes while the nll still fell.
    NotQuadratic,
    /// H is the minimum of the criterion, but the likelihood has no maximum near it.
    NoMaximumInHurst,
    /// A fit at H = ½ beat every fit that the search over H found.
    HurstIsHalf,
    TooFewSubsteps {
        needed: usize,
        used: usize,
    },
    /// g varies within a step, so the filter biases H by about this much.
    VaryingDiffusion {
        hurst_bias: f64,
    },
    /// f′ varies within a step, so the filter is approximate.
    VaryingSlope,
    /// A stationary start takes the law of the linearised process, and f is nonlinear.
    NonlinearStart,
    /// `rate` is per step.
    CoarseSampling {
        rate: f64,
    },
    HeavyTails(HeavyTails),
    /// The tracks were taken for free particles.
    Scattered,
    /// Earlier steps predict this share of the next one's variance.
    TooSmooth {
        predicted: f64,
    },
    /// Free particles that were fitted together do not share one H or one g.
    TracksDiffer {
        in_hurst: bool,
        in_scale: bool,
    },
    /// Results hold a warning as its kind and its sentence.
    Stored {
        kind: WarningKind,
        sentence: String,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub struct HeavyTails {
    /// If the errors of g were widened: the kurtosis, and the largest residual in standard deviations.
    pub tails: Option<(f64, f64)>,
    /// Outliers change the correlations, and so H.
    pub moves_hurst: bool,
    /// If large residuals cluster in time: the factor on the error of H, and whether its range allows for that.
    pub spells: Option<(f64, bool)>,
}

impl Warning {
    pub fn kind(&self) -> WarningKind {
        match self {
            Self::VanishingDiffusion { .. } | Self::StillTracks(_) => WarningKind::VanishingDiffusion,
            Self::AtBoundary { .. } | Self::NearBoundary { .. } => WarningKind::Boundary,
            Self::SecondMinimum { .. } => WarningKind::SecondMinimum,
            Self::Undetermined { .. } | Self::Correlated { .. } => WarningKind::Confounded,
            Self::DfaDisagrees { .. } => WarningKind::Dfa,
            Self::NotQuadratic | Self::NoMaximumInHurst | Self::HurstIsHalf | Self::TooFewSubsteps { .. } => {
                WarningKind::Unsettled
            }
            Self::VaryingDiffusion { .. } | Self::VaryingSlope | Self::NonlinearStart => {
                WarningKind::Approximate
            }
            Self::CoarseSampling { .. } => WarningKind::CoarseSampling,
            Self::HeavyTails(_) => WarningKind::HeavyTails,
            Self::Scattered => WarningKind::Scattered,
            Self::TooSmooth { .. } => WarningKind::TooSmooth,
            Self::TracksDiffer { .. } => WarningKind::TracksDiffer,
            Self::Stored { kind, .. } => *kind,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum WarningKind {
    VanishingDiffusion,
    Boundary,
    SecondMinimum,
    Confounded,
    Dfa,
    Unsettled,
    Approximate,
    CoarseSampling,
    HeavyTails,
    Scattered,
    TooSmooth,
    TracksDiffer,
}

impl WarningKind {
    /// Stored with results, so a name never changes.
    const NAMES: &[(Self, &str)] = &[
        (Self::VanishingDiffusion, "vanishing_diffusion"),
        (Self::Boundary, "boundary"),
        (Self::SecondMinimum, "second_minimum"),
        (Self::Confounded, "confounded"),
        (Self::Dfa, "dfa"),
        (Self::Unsettled, "unsettled"),
        (Self::Approximate, "approximate"),
        (Self::CoarseSampling, "coarse_sampling"),
        (Self::HeavyTails, "heavy_tails"),
        (Self::Scattered, "scattered"),
        (Self::TooSmooth, "too_smooth"),
        (Self::TracksDiffer, "tracks_differ"),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES.iter().find(|(kind, _)| *kind == self).expect("every kind has a name").1
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::NAMES.iter().find(|(_, own)| *own == name).map(|(kind, _)| *kind)
    }
}
