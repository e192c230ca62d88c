//! Why a path or a fit gave no numbers.

/// It becomes a row of the results. Drawing the path again would bias a study toward easy paths.
#[derive(Debug, Clone, PartialEq)]
pub struct Failure {
    pub kind: FailureKind,
    pub message: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum FailureKind {
    Diverged,
    NotConverged,
    Singular,
}

impl Failure {
    pub fn diverged(message: impl Into<String>) -> Self {
        Self { kind: FailureKind::Diverged, message: message.into() }
    }

    pub fn not_converged(message: impl Into<String>) -> Self {
        Self { kind: FailureKind::NotConverged, message: message.into() }
    }

    pub fn singular(message: impl Into<String>) -> Self {
        Self { kind: FailureKind::Singular, message: message.into() }
    }
}

impl FailureKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Diverged => "diverged",
            Self::NotConverged => "not_converged",
            Self::Singular => "singular",
        }
    }
}
