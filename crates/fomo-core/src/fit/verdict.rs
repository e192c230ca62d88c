//! What a series says about long memory, once short memory is allowed for.

use std::fmt;
use std::ops::{Range, RangeInclusive};

use crate::model::noise::{MA1, RESPONSE_TIME, WANDER_GAIN, WANDER_TIME};
use crate::model::{EXPOSURE, MEASUREMENT_SIGMA, ParameterKey};
use crate::number::counted;
use crate::stats::sample::Z95;

/// A range that contains ½ rules out long memory only if it is at most this wide.
const WIDEST_WITHOUT_MEMORY: f64 = 0.2;
pub(crate) const HURST_BOUNDS: RangeInclusive<f64> = 0.01..=0.99;
/// Two intervals of H that are this close merge into one piece of the range.
pub(crate) const SAME_PIECE: f64 = 0.05;
/// An H outside this counts as lying on one of the [`HURST_BOUNDS`].
pub(crate) const INSIDE: Range<f64> = 0.02..0.98;

/// The short memory that a model fits.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ShortMemory {
    pub lags: usize,
    /// Some of [`Self::KEYS`].
    pub keys: Vec<ParameterKey>,
}

/// The 95% confidence set of H, from the profile likelihoods of all candidates for short memory.
#[derive(Debug, Clone, PartialEq)]
pub struct MemoryRange {
    /// The best model's H. If that is outside the range, as a plain fit's can be, the best H inside.
    pub estimate: f64,
    /// The pieces of the range, the best first.
    pub pieces: Vec<RangePiece>,
    /// H, and how far the least criterion of any candidate there is above the least of all.
    pub envelope: Vec<(f64, f64)>,
    /// The range is where the envelope is below this.
    pub threshold: f64,
    /// The best model does not suit the series, so its range is no answer: the series is too smooth, or the
    /// likelihood has no maximum near the best H.
    pub is_ill_conditioned: bool,
}

/// One interval of the range. Separate pieces are rival explanations of the series.
#[derive(Debug, Clone, PartialEq)]
pub struct RangePiece {
    pub lower: f64,
    pub upper: f64,
    /// The best H within it, and the candidate that has it.
    pub hurst: f64,
    pub model: ShortMemory,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Persistent,
    Antipersistent,
    None,
    Unsettled,
}

impl ShortMemory {
    pub const KEYS: [ParameterKey; 6] =
        [MA1, EXPOSURE, MEASUREMENT_SIGMA, RESPONSE_TIME, WANDER_GAIN, WANDER_TIME];

    /// Other keys among `fitted` are ignored.
    pub fn new(lags: usize, fitted: impl Iterator<Item = ParameterKey>) -> Self {
        Self { lags, keys: fitted.filter(|key| Self::KEYS.contains(key)).collect() }
    }

    pub fn parameters(&self) -> usize {
        self.lags + self.keys.len()
    }
}

/// "plain", "exposure" or "ma1 + 2 lags".
impl fmt::Display for ShortMemory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lags = (self.lags > 0).then(|| counted(self.lags, "lag"));
        let parts: Vec<String> = self.keys.iter().map(|key| key.name.into()).chain(lags).collect();
        f.write_str(&if parts.is_empty() { "plain".into() } else { parts.join(" + ") })
    }
}

impl MemoryRange {
    /// The range of a series that rules out no H.
    pub(crate) fn unbounded(hurst: f64, model: ShortMemory) -> Self {
        let (lower, upper) = HURST_BOUNDS.into_inner();
        let pieces = vec![RangePiece { lower, upper, hurst, model }];
        Self { estimate: hurst, pieces, envelope: Vec::new(), threshold: Z95 * Z95, is_ill_conditioned: true }
    }

    pub fn lower(&self) -> f64 {
        self.pieces.iter().map(|piece| piece.lower).fold(f64::INFINITY, f64::min)
    }

    pub fn upper(&self) -> f64 {
        self.pieces.iter().map(|piece| piece.upper).fold(f64::NEG_INFINITY, f64::max)
    }

    pub fn holds(&self, hurst: f64) -> bool {
        self.pieces.iter().any(|piece| (piece.lower..=piece.upper).contains(&hurst))
    }

    /// With the pieces of a range that was found under other degrees. Each envelope stays relative to its own least.
    #[must_use]
    pub(crate) fn joined_with(mut self, other: Self) -> Self {
        let scale = self.threshold / other.threshold;
        let theirs: Vec<_> = other.envelope.iter().map(|&(hurst, above)| (hurst, scale * above)).collect();
        self.envelope = lower_of(&self.envelope, &theirs);
        self.pieces = merged([self.pieces, other.pieces].concat());
        self
    }

    /// Takes the chosen model's H as the estimate. The last choice of degrees or substeps may have moved that out of
    /// the range, which then gains its 95% interval. A plain fit outside the range changes nothing.
    #[must_use]
    pub(crate) fn with_final(self, hurst: f64, std_error: f64, model: ShortMemory) -> Self {
        if model.parameters() == 0 && !self.holds(hurst) {
            self
        } else {
            self.reaching(hurst, std_error, model)
        }
    }

    /// With this H as the estimate. If that lies outside, the range gains its interval.
    #[must_use]
    pub(crate) fn reaching(self, hurst: f64, std_error: f64, model: ShortMemory) -> Self {
        if self.holds(hurst) {
            return Self { estimate: hurst, ..self };
        }
        self.with_interval(hurst, std_error, model)
    }

    /// With this H as the estimate, and with its 95% interval under a parabola.
    #[must_use]
    pub(crate) fn with_interval(self, hurst: f64, std_error: f64, model: ShortMemory) -> Self {
        let reach = Z95 * std_error;
        let within_bounds = |hurst: f64| hurst.clamp(*HURST_BOUNDS.start(), *HURST_BOUNDS.end());
        let [lower, upper] = [hurst - reach, hurst + reach].map(within_bounds);
        let on_parabola =
            |at: f64| (at, if at == hurst { 0.0 } else { self.threshold * ((at - hurst) / reach).powi(2) });
        let mut envelope =
            [lower, lower.midpoint(hurst), hurst, hurst.midpoint(upper), upper].map(on_parabola).to_vec();
        envelope.dedup();
        let pieces = vec![RangePiece { lower, upper, hurst, model }];
        Self { estimate: hurst, pieces, envelope, ..self }.joined_with(self)
    }

    /// With its estimate moved `by` so much, and each H's distance from that multiplied by `widening`.
    #[must_use]
    pub(crate) fn moved(mut self, by: f64, widening: f64) -> Self {
        let estimate = self.estimate;
        let ends = self.pieces.iter_mut().flat_map(|own| [&mut own.lower, &mut own.hurst, &mut own.upper]);
        for hurst in
            ends.chain(self.envelope.iter_mut().map(|point| &mut point.0)).chain([&mut self.estimate])
        {
            // An end at a bound stays there, since the true end lies beyond it.
            if INSIDE.contains(hurst) {
                *hurst = (estimate + by + widening * (*hurst - estimate))
                    .clamp(*HURST_BOUNDS.start(), *HURST_BOUNDS.end());
            }
        }
        self.envelope.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { pieces: merged(self.pieces), ..self }
    }

    /// The pieces as they are reported: the one that contains the fit's `hurst` takes that H and the fit's `model`.
    pub fn readings(&self, hurst: f64, model: &ShortMemory) -> Vec<RangePiece> {
        let reading = |piece: RangePiece| match (piece.lower..=piece.upper).contains(&hurst) {
            true => RangePiece { hurst, model: model.clone(), ..piece },
            false => piece,
        };
        // The pieces of a stored range may overlap.
        merged(self.pieces.clone()).into_iter().map(reading).collect()
    }

    /// The series then asks for an H that the model does not have.
    pub fn is_at_boundary(&self) -> bool {
        !INSIDE.contains(&self.estimate) || !INSIDE.contains(&self.pieces[0].hurst)
    }

    pub fn verdict(&self) -> Verdict {
        match (self.lower(), self.upper()) {
            _ if self.is_ill_conditioned || self.is_at_boundary() => Verdict::Unsettled,
            (lower, _) if lower > 0.5 => Verdict::Persistent,
            (_, upper) if upper < 0.5 => Verdict::Antipersistent,
            (lower, upper) if upper - lower <= WIDEST_WITHOUT_MEMORY => Verdict::None,
            _ => Verdict::Unsettled,
        }
    }
}

/// Pieces that overlap or nearly touch become one, with the H and the model of the earlier.
fn merged(pieces: Vec<RangePiece>) -> Vec<RangePiece> {
    let mut ranked: Vec<(usize, RangePiece)> = pieces.into_iter().enumerate().collect();
    ranked.sort_by(|a, b| a.1.lower.total_cmp(&b.1.lower));
    ranked.dedup_by(|next, kept| {
        let (lower, upper) = (kept.1.lower, kept.1.upper.max(next.1.upper));
        let touches = next.1.lower <= kept.1.upper + SAME_PIECE;
        if touches {
            if next.0 < kept.0 {
                std::mem::swap(next, kept);
            }
            (kept.1.lower, kept.1.upper) = (lower, upper);
        }
        touches
    });
    ranked.sort_by_key(|(rank, _)| *rank);
    ranked.into_iter().map(|(_, piece)| piece).collect()
}

/// The pointwise minimum of two piecewise linear curves, at the knots of both.
fn lower_of(first: &[(f64, f64)], second: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let height = |line: &[(f64, f64)], at: f64| {
        let pair =
            line.windows(2).find(|pair| pair[0].0 <= at && at <= pair[1].0 && pair[0].0 < pair[1].0)?;
        Some(pair[0].1 + (pair[1].1 - pair[0].1) * (at - pair[0].0) / (pair[1].0 - pair[0].0))
    };
    let mut corners: Vec<(f64, f64)> = Vec::new();
    for (own, other) in [(first, second), (second, first)] {
        corners.extend(
            own.iter().filter(|&&(at, value)| height(other, at).is_none_or(|theirs| value <= theirs)),
        );
    }
    corners.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    corners.dedup_by_key(|corner| corner.0);
    corners
}

impl Verdict {
    pub const ALL: [Self; 4] = [Self::Persistent, Self::Antipersistent, Self::None, Self::Unsettled];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|verdict| verdict.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Persistent => "persistent",
            Self::Antipersistent => "antipersistent",
            Self::None => "none",
            Self::Unsettled => "unsettled",
        }
    }
}
