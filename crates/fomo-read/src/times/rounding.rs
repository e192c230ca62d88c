//! Printed digits: how far a time may be from its true value, and which step explains a set of them.

use std::ops::Range;

use crate::layout::numbers::{DecimalMark, printed_digits};

/// An `f64` holds no more significant digits than this.
const F64_DIGITS: i32 = 17;
/// An `f32` never needs more significant digits than this, so a longer spelling of one comes from widening
/// it.
const F32_DIGITS: i32 = 9;
/// The bits of an `f32` after its leading one.
const F32_FRACTION_BITS: i32 = 23;
/// Powers of ten up to this stay within the range of an `f64`.
const MAX_DECIMALS: i32 = 300;
/// The unit of the last digit is tabulated for this many powers of ten.
const TABULATED_DECADES: i32 = 40;
/// For an `f32` it is tabulated for this many powers of two on each side of 1.
const TABULATED_BINADES: i32 = 60;
/// At most about this many stored numbers are spelled out to find their precision.
const SAMPLED_NUMBERS: usize = 5000;
/// A rate with more significant digits than this is likelier to fit by chance than to be what was chosen.
const MAX_RATE_DIGITS: usize = 5;
/// `fit_line` gives up after this many rounds.
const MAX_ROUNDS: usize = 40;

/// The place of the last digit of a column's numbers, printed to fixed decimals or to significant digits.
pub(crate) struct PrintedPrecision {
    /// Rising pairs of a magnitude and the unit of the last digit from there on.
    units: Vec<(f64, f64)>,
}

impl PrintedPrecision {
    /// From the most significant digits and the most decimals that any of the numbers has.
    pub fn new(digits: i32, decimals: i32) -> Self {
        let digits = digits.min(F64_DIGITS);
        let decimals = decimals.clamp(-MAX_DECIMALS, MAX_DECIMALS);
        let coarser = (1..TABULATED_DECADES)
            .map(|decades| (10_f64.powi(digits - decimals + decades - 1), 10_f64.powi(decades - decimals)));
        Self { units: [(0.0, 10_f64.powi(-decimals))].into_iter().chain(coarser).collect() }
    }

    pub fn of_decimals(decimals: i32) -> Self {
        Self { units: vec![(0.0, 10_f64.powi(-decimals))] }
    }

    /// For numbers stored in binary. Their shortest spelling shows the digits they were rounded to, unless
    /// they passed through an `f32`, whose spacing is then the unit.
    pub fn of_stored(numbers: &[f64]) -> Self {
        // An odd stride, so that the sample does not hold only the rounder of alternating times.
        let stride = numbers.len() / SAMPLED_NUMBERS * 2 + 1;
        let sample = || numbers.iter().step_by(stride).filter(|number| number.abs() > 0.0);
        let printed = sample().map(|number| printed_digits(&format!("{number:e}"), DecimalMark::Point));
        let (digits, decimals) = printed.fold((1, 0), |most, own| (most.0.max(own.0), most.1.max(own.1)));
        if digits > F32_DIGITS && decimals > 0 && sample().all(|&number| f64::from(number as f32) == number) {
            let binades = (-TABULATED_BINADES..TABULATED_BINADES)
                .map(|power| (2_f64.powi(power), 2_f64.powi(power - F32_FRACTION_BITS)));
            return Self { units: [(0.0, 0.0)].into_iter().chain(binades).collect() };
        }
        Self::new(digits, decimals)
    }

    /// The value of the last printed digit of a number of this size.
    pub fn unit(&self, time: f64) -> f64 {
        self.units[self.units.partition_point(|(from, _)| *from <= time.abs()).max(1) - 1].1
    }
}

/// The number in an interval that a person would have chosen: the step, or the rate, with the fewest digits.
pub(crate) fn simplest(low: f64, high: f64) -> f64 {
    let middle = low / 2.0 + high / 2.0;
    let rounded = |number: f64, decimals: usize| format!("{number:.decimals$e}").parse().unwrap_or(number);

    let rate = |decimals: usize| {
        if decimals < MAX_RATE_DIGITS { 1.0 / rounded(1.0 / middle, decimals) } else { f64::NAN }
    };
    (0..16)
        .flat_map(|decimals| [rounded(middle, decimals), rate(decimals)])
        .find(|step| (low..=high).contains(step))
        .unwrap_or(middle)
}

/// The simplest step for which each stretch of `times` is `phase + position · step`, to within half a
/// printed unit plus `slack`. Otherwise, the index of a time that does not fit.
///
/// Any two times bound the step. Each round tries one step, and the pair that fits it worst narrows the bounds.
pub(crate) fn fit_line(
    times: &[f64],
    positions: &[i64],
    stretches: &[Range<usize>],
    precision: &PrintedPrecision,
    slack: f64,
) -> Result<f64, usize> {
    let tolerance =
        |at: usize| precision.unit(times[at]) / 2.0 + slack + 2.0 * f64::EPSILON * times[at].abs();
    let longest = stretches.iter().max_by_key(|stretch| stretch.len()).ok_or(0_usize)?;
    let mut pair = (longest.start, longest.end - 1);
    let (mut low, mut high) = (f64::MIN_POSITIVE, f64::MAX);
    for _ in 0..MAX_ROUNDS {
        let (from, to) = (pair.0.min(pair.1), pair.0.max(pair.1));
        let span = times[to] - times[from];
        let room = tolerance(from) + tolerance(to);
        let steps = (positions[to] - positions[from]) as f64;
        low = low.max((span - room) / steps);
        high = high.min((span + room) / steps);
        if low > high || from == to {
            break;
        }
        // After the first round the trial step comes from the middle half of the bounds, so that a
        // failure removes at least a quarter of them.
        let margin = if pair == (longest.start, longest.end - 1) { 0.0 } else { (high - low) / 4.0 };
        let step = simplest(low + margin, high - margin);
        let mut worst = 0.0;
        for stretch in stretches {
            let mut floor = (f64::NEG_INFINITY, 0);
            let mut ceiling = (f64::INFINITY, 0);
            for at in stretch.clone() {
                let phase = times[at]
                    - times[stretch.start]
                    - (positions[at] - positions[stretch.start]) as f64 * step;
                let tolerance = tolerance(at);
                if phase - tolerance > floor.0 {
                    floor = (phase - tolerance, at);
                }
                if phase + tolerance < ceiling.0 {
                    ceiling = (phase + tolerance, at);
                }
            }
            if floor.0 - ceiling.0 > worst {
                worst = floor.0 - ceiling.0;
                pair = (floor.1, ceiling.1);
            }
        }
        if worst == 0.0 {
            return Ok(step);
        }
    }
    Err(pair.0.max(pair.1))
}
