//! Printed digits: how far a time may be from its true value, and which step explains a set of them.

use std::ops::Range;

/// The place of the last digit of a column's numbers, printed to fixed decimals or to significant digits.
pub(crate) struct PrintedPrecision {
    /// Rising pairs of a magnitude and the unit of the last digit from there on.
    units: Vec<(f64, f64)>,
}

impl PrintedPrecision {
    /// From the most significant digits and the most decimals that any of the numbers has.
    pub fn new(digits: i32, decimals: i32) -> Self {
        let digits = digits.min(17);
        let decimals = decimals.clamp(-300, 300);
        let coarser = (1..40)
            .map(|decades| (10_f64.powi(digits - decimals + decades - 1), 10_f64.powi(decades - decimals)));
        Self { units: [(0.0, 10_f64.powi(-decimals))].into_iter().chain(coarser).collect() }
    }

    pub fn of_decimals(decimals: i32) -> Self {
        Self { units: vec![(0.0, 10_f64.powi(-decimals))] }
    }

    /// Binary numbers show their rounding in their shortest spelling, unless they are single precision.
    pub fn of_stored(numbers: &[f64]) -> Self {
        let sample =
            || numbers.iter().step_by(numbers.len() / 5000 * 2 + 1).filter(|number| number.abs() > 0.0);
        let printed = sample().map(|number| {
            crate::layout::numbers::printed_digits(
                &format!("{number:e}"),
                crate::layout::numbers::DecimalMark::Point,
            )
        });
        let (digits, decimals) = printed.fold((1, 0), |most, own| (most.0.max(own.0), most.1.max(own.1)));
        if digits > 9 && decimals > 0 && sample().all(|&number| f64::from(number as f32) == number) {
            let binades = (-60..60).map(|power| (2_f64.powi(power), 2_f64.powi(power - 23)));
            return Self { units: [(0.0, 0.0)].into_iter().chain(binades).collect() };
        }
        Self::new(digits, decimals)
    }

    pub fn unit(&self, time: f64) -> f64 {
        self.units[self.units.partition_point(|(from, _)| *from <= time.abs()).max(1) - 1].1
    }
}

/// The number in an interval that a person would have chosen: the step, or the rate, with the fewest digits.
pub(crate) fn simplest(low: f64, high: f64) -> f64 {
    let middle = low / 2.0 + high / 2.0;
    let rounded = |number: f64, decimals: usize| format!("{number:.decimals$e}").parse().unwrap_or(number);
    // A long rate is likelier to fit by chance than to be meant.
    let rate = |decimals: usize| if decimals < 5 { 1.0 / rounded(1.0 / middle, decimals) } else { f64::NAN };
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
    const MAX_ROUNDS: usize = 40;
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
        // Trying the middle half at least quarters the bounds in each round.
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
