//! The range of an axis, and its ticks.

use std::ops::RangeInclusive;

use super::dates;
use super::description::Spacing;
use super::text::power_of_ten;

/// Beyond this, the width of a range could overflow.
const LARGEST: f64 = 1e150;
/// The share of the range that is left free at each end.
const MARGIN: f64 = 0.04;
/// On an axis of names, whose values are 1 apart.
const NAMED_MARGIN: f64 = 0.3;
/// Values that span less than this many decades, or this share of their size, count as one value.
const LEAST_DECADES: f64 = 1e-9;
const LEAST_SPAN: f64 = 1e-11;
/// Around a single value: in decades on a log axis, else as a share of its size.
const SINGLE_LOG_MARGIN: f64 = 0.5;
const SINGLE_MARGIN: f64 = 0.1;
/// The powers of ten at which labels are written out in full, on a linear and on a log axis.
const PLAIN_POWERS: RangeInclusive<i32> = -3..=4;
const PLAIN_LOG_POWERS: RangeInclusive<i32> = -3..=3;
/// Two powers of ten get ticks between them only if that makes at most this many labels.
const MOST_FINE_LOG_TICKS: usize = 6;

pub struct Scale {
    spacing: Spacing,
    /// Logarithms, on a log axis.
    low: f64,
    high: f64,
}

#[derive(Default)]
pub struct Ticks {
    pub labelled: Vec<(f64, String)>,
    pub minor: Vec<f64>,
    /// The labels are in units of ten to this power, which the axis' title has to say.
    pub exponent: i32,
}

impl Spacing {
    /// None for a value that the axis cannot show.
    pub(super) fn position(&self, value: f64) -> Option<f64> {
        let is_shown = value.abs() < LARGEST && (*self != Self::Log || value > 1.0 / LARGEST);
        is_shown.then(|| if *self == Self::Log { value.log10() } else { value })
    }
}

impl Scale {
    /// Always of a finite width above zero, whatever the values.
    pub fn covering(values: impl IntoIterator<Item = f64>, spacing: &Spacing) -> Self {
        let ends = values.into_iter().filter_map(|value| spacing.position(value)).map(|at| (at, at));
        let (low, high) = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        let size = low.abs().max(high.abs());
        let margin = match spacing {
            Spacing::Named(_) => NAMED_MARGIN,
            Spacing::Log if high - low < LEAST_DECADES => SINGLE_LOG_MARGIN,
            _ if size < 1.0 / LARGEST => 1.0,
            _ if high - low < LEAST_SPAN * size => SINGLE_MARGIN * size,
            _ => MARGIN * (high - low),
        };
        Self { spacing: spacing.clone(), low: low - margin, high: high + margin }
    }

    /// 0 at the start of the axis and 1 at its end.
    pub fn share(&self, value: f64) -> Option<f64> {
        Some((self.spacing.position(value)? - self.low) / (self.high - self.low))
    }

    /// At most `most` labels, which should be 3 or more.
    pub fn ticks(&self, most: usize) -> Ticks {
        match &self.spacing {
            Spacing::Linear => linear_ticks(self.low, self.high, most),
            Spacing::Log => log_ticks(self.low, self.high, most),
            Spacing::Dates => Ticks { labelled: dates::ticks(self.low, self.high, most), ..Ticks::default() },
            Spacing::Named(names) => {
                // Counted from the end, so that an infinity there keeps its label.
                let kept = names.iter().enumerate().rev().step_by(names.len().div_ceil(most).max(1)).rev();
                let named = kept.map(|(place, name)| (place as f64, name.clone()));
                let labelled = named.filter(|(place, _)| (self.low..self.high).contains(place)).collect();
                Ticks { labelled, ..Ticks::default() }
            }
        }
    }
}

/// Multiples of 1, 2 or 5 times a power of ten.
fn linear_ticks(low: f64, high: f64, most: usize) -> Ticks {
    let finest = ((high - low) / most as f64).log10().floor() as i32;
    let multiples = |step: f64| (low / step).ceil() as i64..=(high / step).floor() as i64;
    let mut steps = (finest..finest + 3).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| (digit, power)));
    let fitting = steps.find(|&(digit, power)| multiples(digit * 10_f64.powi(power)).count() <= most);
    let (digit, power) = fitting.unwrap_or((1.0, finest + 3));
    let step = digit * 10_f64.powi(power);
    let values: Vec<f64> = multiples(step).map(|multiple| multiple as f64 * step).collect();
    let largest = values.iter().fold(step, |largest, value| largest.max(value.abs()));
    // The nudge keeps rounding from putting a power of ten in the decade below.
    let magnitude = (largest.log10() + 1e-9).floor() as i32;
    let exponent = if PLAIN_POWERS.contains(&magnitude) { 0 } else { magnitude };
    let places = (exponent - power).max(0) as usize;
    let label = |value: f64| format!("{:.places$}", value / 10_f64.powi(exponent)).replace('-', "−");
    Ticks {
        labelled: values.iter().map(|&value| (value, label(value))).collect(),
        minor: Vec::new(),
        exponent,
    }
}

/// Powers of ten if the range has enough of them, else their doubles and fivefolds too, else linear ticks.
fn log_ticks(low: f64, high: f64, most: usize) -> Ticks {
    let value = |&(digit, power): &(i32, i32)| f64::from(digit) * 10_f64.powi(power);
    let within = |digits: &[i32], stride: i32| {
        let powers = (low.floor() as i32..=high.ceil() as i32).filter(|power| power % stride == 0);
        let all = powers.flat_map(|power| digits.iter().map(move |&digit| (digit, power)));
        all.filter(|tick| (low..=high).contains(&value(tick).log10())).collect::<Vec<_>>()
    };
    let decades = within(&[1], 1);
    let finer = within(&[1, 2, 5], 1);
    if finer.len() < 3 {
        return linear_ticks(10_f64.powf(low), 10_f64.powf(high), most);
    }
    let stride = decades.len().div_ceil(most).max(1) as i32;
    let is_fine = decades.len() < 2 || (decades.len() == 2 && finer.len() <= most.min(MOST_FINE_LOG_TICKS));
    let chosen = if is_fine { finer } else { within(&[1], stride) };
    let is_plain = chosen.iter().all(|(_, power)| PLAIN_LOG_POWERS.contains(power));
    let label = |tick: &(i32, i32)| match *tick {
        (_, power) if is_plain => format!("{:.*}", (-power).max(0) as usize, value(tick)),
        (1, power) => power_of_ten(power),
        (digit, power) => format!("{digit}×{}", power_of_ten(power)),
    };
    let minor = if stride == 1 { within(&[2, 3, 4, 5, 6, 7, 8, 9], 1) } else { Vec::new() };
    Ticks {
        labelled: chosen.iter().map(|tick| (value(tick), label(tick))).collect(),
        minor: minor.iter().map(value).collect(),
        exponent: 0,
    }
}

#[cfg(test)]
mod tests {
    use Spacing::{Linear, Log};

    use super::*;

    fn labels(values: &[f64], spacing: Spacing) -> (String, i32) {
        let ticks = Scale::covering(values.iter().copied(), &spacing).ticks(7);
        (ticks.labelled.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" "), ticks.exponent)
    }

    #[test]
    fn tiny_values_share_a_power_of_ten() {
        assert_eq!(labels(&[-2e-8, 3e-8], Linear), ("−2 −1 0 1 2 3".into(), -8));
    }

    #[test]
    fn a_narrow_range_keeps_the_digits_that_differ() {
        assert_eq!(labels(&[279.99, 280.01], Linear), ("279.990 279.995 280.000 280.005 280.010".into(), 0));
    }

    #[test]
    fn log_ticks_suit_the_number_of_decades() {
        assert_eq!(labels(&[1e4, 2e6], Log).0, "10⁴ 10⁵ 10⁶");
        assert_eq!(labels(&[0.02, 0.5], Log).0, "0.02 0.05 0.1 0.2 0.5");
        assert_eq!(labels(&[1e-20, 1.0], Log).0, "10⁻¹⁸ 10⁻¹⁵ 10⁻¹² 10⁻⁹ 10⁻⁶ 10⁻³ 10⁰");
        assert_eq!(labels(&[3.0, 4.0], Log).0, "3.0 3.2 3.4 3.6 3.8 4.0");
    }

    #[test]
    fn a_degenerate_range_is_widened() {
        assert_eq!(labels(&[5.0, 5.0], Linear).0, "4.6 4.8 5.0 5.2 5.4");
        assert_eq!(labels(&[0.0], Linear).0, "−1.0 −0.5 0.0 0.5 1.0");
        assert_eq!(labels(&[f64::NAN, f64::INFINITY, f64::MIN], Linear).0, "−1.0 −0.5 0.0 0.5 1.0");
        assert_eq!(labels(&[0.0, -1.0], Log).0, "0.5 1 2");
    }
}
