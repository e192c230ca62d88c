//! Stretches without noise: a sensor that is stuck, or a gap that was filled by a straight line.

use std::ops::Range;

use super::measured::Measured;
use crate::number::counted;
use crate::stats::sample::quantile;

/// No shorter stretch is reported.
const SHORTEST: usize = 10;
/// A stretch is reported if it is this many times as long as the longest that chance would give.
const BEYOND_CHANCE: f64 = 3.0;
/// From this chance of two equal steps on, the values are so coarse that equal steps come in clusters.
const CLUSTERING_CHANCE: f64 = 0.1;
/// The steps of a rounded line are one printed unit apart, or up to 1.55 where the unit changes tenfold.
const UNITS_APART: f64 = 1.6;
/// Rounding is allowed for only where the second differences are usually this many times larger.
const FINE_UNITS: f64 = 6.0;
/// A stretch below this length may have begun with a step that matched by chance, so it is searched again.
const SEARCHED_AGAIN: usize = 32;
/// The printed precision is read off about this many values.
const SPELLED_VALUES: usize = 200;
/// Shares and quantiles are taken from about this many steps.
const SAMPLED_STEPS: usize = 20_000;
/// A message names this many stretches.
const LISTED: usize = 3;

#[derive(Debug, Clone, PartialEq)]
pub struct FlatStretch {
    /// Indices into the values. The two ends of a line were measured, and are not part of it.
    pub places: Range<usize>,
    /// The values are equal, and not only their steps.
    pub is_stuck: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Flats {
    pub stretches: Vec<FlatStretch>,
    /// The setting of the key `flat` that makes just these stretches missing.
    pub shortest: usize,
}

/// The stretches that are too long for chance.
pub fn find(measured: Measured<'_>) -> Option<Flats> {
    let tolerance = Tolerance::of(measured);
    let by_chance = (measured.values.len() as f64).ln() / -chance_of_equal_steps(measured, &tolerance).ln();
    let shortest = SHORTEST.max((BEYOND_CHANCE * by_chance).ceil() as usize);
    let stretches = stretches_within(measured, shortest, &tolerance);
    (!stretches.is_empty()).then_some(Flats { stretches, shortest })
}

/// The runs of at least `shortest` equal values, or of as many steps that are equal but for rounding.
pub fn stretches(measured: Measured<'_>, shortest: usize) -> Vec<FlatStretch> {
    stretches_within(measured, shortest.max(3), &Tolerance::of(measured))
}

fn stretches_within(measured: Measured<'_>, shortest: usize, tolerance: &Tolerance) -> Vec<FlatStretch> {
    let mut found = Vec::new();
    let mut offset = 0;
    for run in measured.by_run() {
        let mut start = 0;
        while start + shortest <= run.len() {
            let length = linear_length(&run[start..], tolerance);
            if length >= shortest {
                classify(&run[start..start + length], offset + start, shortest, &mut found);
            }
            start += if length < shortest.min(SEARCHED_AGAIN) { 1 } else { length - 1 };
        }
        offset += run.len();
    }
    found
}

/// How many of the first values lie on a line. There are three or more to look at.
#[inline]
fn linear_length(values: &[f64], tolerance: &Tolerance) -> usize {
    let first = values[1] - values[0];
    let second_difference = (values[2] - values[1] - first).abs();
    if second_difference > tolerance.largest || second_difference.is_nan() {
        return 2;
    }
    let mut low = first;
    let mut high = first;
    let mut allowed = tolerance.at(values[0]).max(tolerance.at(values[1]));
    let stays_linear = |pair: &&[f64]| {
        let step = pair[1] - pair[0];
        low = low.min(step);
        high = high.max(step);
        if high - low > allowed {
            allowed = allowed.max(tolerance.at(pair[1]));
        }
        high - low <= allowed && !step.is_nan()
    };
    1 + values.windows(2).take_while(stays_linear).count()
}

/// Values on a line are a filled gap, unless most of them are equal: then they are stuck.
fn classify(straight: &[f64], offset: usize, shortest: usize, found: &mut Vec<FlatStretch>) {
    let equal_runs = || straight.chunk_by(|a, b| a == b).map(<[f64]>::len);
    if equal_runs().any(|length| length >= shortest && 2 * length > straight.len()) {
        let mut start = offset;
        for length in equal_runs() {
            if length >= shortest {
                found.push(FlatStretch { places: start..start + length, is_stuck: true });
            }
            start += length;
        }
    } else if straight.len() > shortest {
        found.push(FlatStretch { places: offset + 1..offset + straight.len() - 1, is_stuck: false });
    }
}

/// The chance that a step equals the one before it, where there is no artefact.
fn chance_of_equal_steps(measured: Measured<'_>, tolerance: &Tolerance) -> f64 {
    // Indexed by whether the two steps before were equal. One of each outcome is assumed, to stay off 0 and 1.
    let mut tries = [2.0, 0.0];
    let mut matches = [1.0, 0.0];
    for [a, b, c, d] in measured.sampled_windows(SAMPLED_STEPS) {
        let follows_match = usize::from(linear_length(&[a, b, c], tolerance) == 3);
        tries[follows_match] += 1.0;
        matches[follows_match] += f64::from(linear_length(&[b, c, d], tolerance) == 3);
    }
    // Flat stretches hardly add to the matches that follow a mismatch.
    let after_mismatch = matches[0] / tries[0];
    let overall = (matches[0] + matches[1]) / (tries[0] + tries[1]);
    if after_mismatch < CLUSTERING_CHANCE { after_mismatch } else { after_mismatch.max(overall) }
}

/// How far rounding can set two steps of one line apart.
struct Tolerance {
    /// The floating-point error.
    noise: f64,
    /// The significant digits and the decimals that the values are printed with, if that is fine enough to allow for.
    printed: Option<(i32, i32)>,
    /// The tolerance at the largest value.
    largest: f64,
}

impl Tolerance {
    fn of(measured: Measured<'_>) -> Self {
        let spelled: Vec<f64> = measured.sampled_windows(SPELLED_VALUES).map(|[value]| value).collect();
        let (digits, decimals) = (spelled.iter().map(|&value| printed_digits(value)))
            .fold((1, i32::MIN), |most, own| (most.0.max(own.0), most.1.max(own.1)));
        let is_single = |&value: &f64| {
            f64::from(value as f32) == value || (value as f32).to_string().parse() == Ok(value)
        };
        let was_single = digits > f32::DIGITS as i32 + 1 && decimals > 0 && spelled.iter().all(is_single);
        let epsilon = if was_single { f32::EPSILON.into() } else { f64::EPSILON };

        let mut sizes = Vec::new();
        let mut second_differences = Vec::new();
        for [a, b, c] in measured.sampled_windows(SAMPLED_STEPS) {
            sizes.push(b.abs());
            second_differences.push((a - 2.0 * b + c).abs());
        }
        let largest_size = sizes.iter().copied().fold(0.0, f64::max);
        let noise = 4.0 * epsilon * largest_size;
        let mut tolerance =
            Self { noise, printed: Some((digits, decimals.max(-f64::MAX_10_EXP))), largest: 0.0 };
        // The upper quartile, since most of the series may be flat.
        if quantile(&mut second_differences, 0.75) < FINE_UNITS * tolerance.at(quantile(&mut sizes, 0.5)) {
            tolerance.printed = None;
        }
        Self { largest: tolerance.at(largest_size), ..tolerance }
    }

    fn at(&self, value: f64) -> f64 {
        let unit = |(digits, decimals): (i32, i32)| {
            10_f64.powf((value.abs().log10().floor() + f64::from(1 - digits)).max(f64::from(-decimals)))
        };
        self.noise + UNITS_APART * self.printed.map_or(0.0, unit)
    }
}

/// The significant digits and the decimals of the shortest spelling.
fn printed_digits(value: f64) -> (i32, i32) {
    let spelled = format!("{value:e}");
    let (mantissa, exponent) = spelled.split_once('e').unwrap_or((&spelled, "0"));
    let digits = mantissa.bytes().filter(u8::is_ascii_digit).count() as i32;
    (digits, if value == 0.0 { i32::MIN } else { digits - 1 - exponent.parse().unwrap_or(0) })
}

impl Flats {
    pub fn message(&self, place: impl Fn(usize, usize) -> String) -> String {
        let shortest = self.shortest;
        format!(
            "{}; to count them as missing, set flat = {shortest} (--flat {shortest})",
            self.description(place)
        )
    }

    /// `place` says where a stretch is, given the indices of its first and last value.
    pub fn description(&self, place: impl Fn(usize, usize) -> String) -> String {
        let mut longest: Vec<&FlatStretch> = self.stretches.iter().collect();
        longest.sort_by_key(|stretch| std::cmp::Reverse(stretch.places.len()));
        longest.truncate(LISTED);
        longest.sort_by_key(|stretch| stretch.places.start);
        let describe = |FlatStretch { places, is_stuck }: &&FlatStretch| {
            let kind = if *is_stuck { "are equal" } else { "lie on a straight line" };
            format!("{} {kind} ({})", counted(places.len(), "value"), place(places.start, places.end - 1))
        };
        let mut listed: Vec<String> = longest.iter().map(describe).collect();
        if self.stretches.len() > LISTED {
            listed.push(counted(self.stretches.len() - LISTED, "more such run"));
        }
        let cause = match longest.iter().filter(|stretch| stretch.is_stuck).count() {
            0 => "a gap was filled in",
            _ => "a sensor is stuck or a gap was filled in",
        };
        format!("{}, as when {cause}", listed.join(", "))
    }
}
