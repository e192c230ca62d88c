//! From the candidates' profiles to the envelope, and to the range of H under it.

use super::group::Profile;
use crate::fit::verdict::SAME_PIECE;
use crate::fit::{MemoryRange, RangePiece};
use crate::model::EXPOSURE;

/// The envelope is drawn between two H of a profile only if they are this close.
const WIDEST_GAP: f64 = 0.21;
/// An instrument's f and g are those of the process itself, so it is chosen if it is within this of the best.
pub const INSTRUMENT_PREFERENCE: f64 = 2.0;

/// The least criterion that has been found, of any of these.
pub fn least<'a>(profiles: impl Iterator<Item = &'a Profile>) -> f64 {
    profiles
        .filter_map(|profile| profile.criteria.least())
        .map(|(_, value)| value)
        .fold(f64::INFINITY, f64::min)
}

/// The least of the profiles at this H. None where none of them reaches.
pub fn envelope_at(profiles: &[&Profile], hurst: f64) -> Option<f64> {
    profiles.iter().filter_map(|profile| profile.criteria.value_at(hurst, WIDEST_GAP)).reduce(f64::min)
}

/// How far above the common level a profile still belongs to the range.
///
/// A full exposure is common, and lies at the end of its range. ma1 mimics it and can go further, so it often wins by
/// chance, with an H that is too near ½. An exposure therefore keeps its whole interval while it is close behind.
pub fn extra_margin(profile: &Profile, least_of_all: f64) -> f64 {
    match profile.candidate.added == Some(EXPOSURE) || profile.stands_for_exposure {
        true => (least([profile].into_iter()) - least_of_all).min(INSTRUMENT_PREFERENCE),
        false => 0.0,
    }
}

/// `profiles` are those that count for the range. `far` is an earlier, rougher envelope, for the H that they lack.
pub fn range(profiles: &[&Profile], threshold: f64, far: &[(f64, f64)]) -> Option<MemoryRange> {
    let lowest = least(profiles.iter().copied());
    let below =
        |profile: &&Profile| profile.criteria.below(lowest + threshold + extra_margin(profile, lowest));
    let mut stretches: Vec<(f64, f64)> = profiles.iter().flat_map(below).collect();
    stretches.sort_by(|a, b| a.0.total_cmp(&b.0));
    let is_inside = |hurst: f64| stretches.iter().any(|&(lower, upper)| lower < hurst && hurst < upper);
    // Inside a stretch some profile is under its level, though its points may be too far apart for the envelope.
    let mut envelope = envelope(profiles);
    envelope.retain(|&(hurst, above)| !is_inside(hurst) || above <= threshold + INSTRUMENT_PREFERENCE);
    // With the ends of each stretch, the curve that is drawn meets the threshold where the range ends.
    for profile in profiles {
        let level = threshold + extra_margin(profile, lowest);
        let is_corner = |&hurst: &f64| {
            profile.criteria.points().iter().all(|point| point.0 != hurst) && !is_inside(hurst)
        };
        let ends = below(profile).into_iter().flat_map(<[f64; 2]>::from);
        envelope.extend(ends.filter(is_corner).map(|hurst| (hurst, level)));
    }
    let is_missing = |&&(hurst, above): &&(f64, f64)| {
        above > threshold && !is_inside(hurst) && envelope_at(profiles, hurst).is_none()
    };
    envelope.extend(far.iter().filter(is_missing));
    envelope.sort_by(|a, b| a.0.total_cmp(&b.0));
    stretches.dedup_by(|next, kept| {
        let touches = next.0 <= kept.1 + SAME_PIECE;
        kept.1 = if touches { kept.1.max(next.1) } else { kept.1 };
        touches
    });
    let piece = |(lower, upper): (f64, f64)| {
        let points = profiles
            .iter()
            .flat_map(|profile| profile.criteria.points().iter().map(move |point| (point, profile)));
        let inside = points.filter(|(point, _)| (lower..=upper).contains(&point.0));
        let (&(hurst, criterion), profile) = inside.min_by(|a, b| a.0.1.total_cmp(&b.0.1))?;
        Some((criterion, RangePiece { lower, upper, hurst, model: profile.candidate.model() }))
    };
    let mut pieces: Vec<_> = stretches.into_iter().filter_map(piece).collect();
    pieces.sort_by(|a, b| a.0.total_cmp(&b.0));
    let estimate = pieces.first()?.1.hurst;
    Some(MemoryRange {
        estimate,
        pieces: pieces.into_iter().map(|(_, piece)| piece).collect(),
        envelope,
        threshold,
        is_ill_conditioned: false,
    })
}

/// At each H where some profile was taken and is the lowest: how far that is above the least.
pub fn envelope(profiles: &[&Profile]) -> Vec<(f64, f64)> {
    let least = least(profiles.iter().copied());
    let points = profiles.iter().flat_map(|profile| profile.criteria.points());
    let lowest =
        points.filter(|(hurst, value)| envelope_at(profiles, *hurst).is_some_and(|lowest| *value <= lowest));
    lowest.map(|(hurst, value)| (*hurst, value - least)).collect()
}
