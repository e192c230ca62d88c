//! A cycle that was left in, found as a line in the periodogram of the steps.
//!
//! The spectrum of the steps is nearly flat for all that the model describes, with or without a trend. A line
//! counts if it stands far above its neighbours, and is large enough to matter.

use std::f64::consts::{PI, TAU};

use realfft::RealFftPlanner;
use realfft::num_complex::Complex;

use super::measured::Measured;
use crate::number::{exact, rounded};
use crate::stats::sample::{Moments, quantile};

/// A longer series is searched twice: at its start, and as a whole with its steps summed into this many cells.
const MOST_CELLS: usize = 1 << 16;
/// The variances of the values and of the steps are taken from about this many.
const SAMPLED_STEPS: usize = 20_000;
/// The background is the median of this many independent ordinates around the line.
const NEIGHBOURS: usize = 24;
/// An ordinate of a flat spectrum exceeds that median by this factor with a chance of 10⁻⁷.
const LINE_RATIO: f64 = 50.0;
/// The same with a chance of 6·10⁻⁴, for the few periods that the calendar suggests.
const EXPECTED_LINE_RATIO: f64 = 15.0;
/// A line must also exceed the slower ordinates alone by this factor, which the flank of a steep spectrum does not.
const FLANK_RATIO: f64 = 10.0;
/// The series must span this many periods of a line, or the second number for an expected period.
const FEWEST_CYCLES: f64 = 3.0;
const FEWEST_EXPECTED_CYCLES: f64 = 1.9;
/// A cycle matters from this share of the variance of the values, or of their steps.
const LEAST_VARIANCE_SHARE: f64 = 0.1;
/// A period is taken for a whole number of steps if the two drift apart by less than this share of a cycle.
const WHOLE_DRIFT: f64 = 0.1;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LeftCycle {
    /// In steps.
    pub period: f64,
    pub amplitude: f64,
}

/// The largest cycle. `expected` are periods such as the year, in steps.
pub fn find(measured: Measured<'_>, expected: &[f64]) -> Option<LeftCycle> {
    let first = measured.runs.iter().map(|run| run.start).min()?;
    let span = (measured.runs.iter().map(|run| run.end).max()? - first - 1).max(0) as usize;
    let mut values = Moments::default();
    let mut steps = Moments::default();
    for [a, b] in measured.sampled_windows(SAMPLED_STEPS) {
        values.add(a);
        steps.add(b - a);
    }
    let matters = |cycle: &LeftCycle| {
        let of_steps = cycle.amplitude * 2.0 * (PI / cycle.period).sin();
        let share = (cycle.amplitude / values.deviation()).max(of_steps / steps.deviation()).powi(2) / 2.0;
        share >= LEAST_VARIANCE_SHARE
    };
    let search = |stride| CellSums::of(measured, first, span, stride)?.largest_cycle(expected, matters);
    search(1).or_else(|| (span > MOST_CELLS).then(|| search(span.div_ceil(MOST_CELLS))).flatten())
}

/// The steps less their mean, summed by their time. Tracks add up, and a gap adds nothing.
struct CellSums {
    sums: Vec<f64>,
    /// The steps of the grid in one cell.
    stride: f64,
    /// How many cells the steps would fill.
    filled: f64,
}

impl CellSums {
    fn of(measured: Measured<'_>, first: i64, span: usize, stride: usize) -> Option<Self> {
        let cells = Some((span / stride).min(MOST_CELLS)).filter(|&cells| cells > 2 * (NEIGHBOURS + 4))?;
        let mut sums = vec![0.0; cells];
        let mut counts = vec![0.0; cells];
        for (run, values) in measured.runs.iter().zip(measured.by_run()) {
            let times = (run.start - first) as usize..cells * stride;
            for (time, pair) in times.zip(values.windows(2)).filter(|(_, pair)| !(pair[1] - pair[0]).is_nan())
            {
                sums[time / stride] += pair[1] - pair[0];
                counts[time / stride] += 1.0;
            }
        }
        let count: f64 = counts.iter().sum();
        let mean = sums.iter().sum::<f64>() / count;
        sums.iter_mut().zip(&counts).for_each(|(sum, count)| *sum -= count * mean);
        mean.is_finite().then(|| Self { sums, stride: stride as f64, filled: count / stride as f64 })
    }

    /// The periodogram at 0, ½, 1, … cycles over the cells, up to half a cycle a cell.
    fn periodogram(&self) -> Option<Vec<f64>> {
        let transform = RealFftPlanner::new().plan_fft_forward(2 * self.sums.len());
        let mut padded = transform.make_input_vec();
        padded[..self.sums.len()].copy_from_slice(&self.sums);
        let mut spectrum = transform.make_output_vec();
        transform.process(&mut padded, &mut spectrum).ok()?;
        Some(spectrum.iter().map(Complex::norm_sqr).collect())
    }

    fn power_at(&self, cycles: f64) -> f64 {
        let turn = Complex::from_polar(1.0, TAU * cycles / self.sums.len() as f64);
        self.sums.iter().fold(Complex::ZERO, |sum, cell| sum * turn + cell).norm_sqr()
    }

    fn cycle(&self, cycles: f64, power: f64) -> LeftCycle {
        let cells = self.sums.len() as f64 / cycles;
        LeftCycle { period: cells * self.stride, amplitude: power.sqrt() / self.filled / (PI / cells).sin() }
    }

    fn largest_cycle(&self, expected: &[f64], matters: impl Fn(&LeftCycle) -> bool) -> Option<LeftCycle> {
        let powers = self.periodogram()?;
        let length = self.sums.len() as f64 * self.stride;
        let expected_near =
            |cycles: f64| expected.iter().copied().find(|period| (length / period - cycles).abs() <= 0.5);
        let cycle_at = |at: usize| self.cycle(at as f64 / 2.0, powers[at]);
        let is_line = |&at: &usize| {
            let cycles = at as f64 / 2.0;
            let (fewest, ratio) = match expected_near(cycles) {
                Some(_) => (FEWEST_EXPECTED_CYCLES, EXPECTED_LINE_RATIO),
                None => (FEWEST_CYCLES, LINE_RATIO),
            };
            let is_peak =
                powers[at] >= powers[at - 1] && powers.get(at + 1).is_none_or(|next| powers[at] > *next);
            cycles >= fewest && is_peak && matters(&cycle_at(at)) && stands_out(&powers, at, ratio)
        };
        let by_amplitude = |a: &usize, b: &usize| cycle_at(*a).amplitude.total_cmp(&cycle_at(*b).amplitude);
        let line = (1..powers.len()).filter(is_line).max_by(by_amplitude)?;

        let cycles = self.refined_peak(line as f64 / 2.0);
        let found = self.cycle(cycles, self.power_at(cycles));
        let whole = Some(found.period.round()).filter(|whole| (length / whole - cycles).abs() < WHOLE_DRIFT);
        Some(LeftCycle { period: expected_near(cycles).or(whole).unwrap_or(found.period), ..found })
    }

    /// The number of cycles, within ½ of `near`, at which the power is greatest. Each round halves the search.
    fn refined_peak(&self, near: f64) -> f64 {
        let halved = |best: f64, round: i32| {
            let reach = 0.5_f64.powi(round);
            let tried = [best - reach, best, best + reach].map(|cycles| (cycles, self.power_at(cycles)));
            tried.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(best, |(cycles, _)| cycles)
        };
        (2..12).fold(near, halved).min(self.sums.len() as f64 / 2.0)
    }
}

/// Whether a peak exceeds its background. After the padding only every second ordinate is independent, and
/// those next to the peak belong to the line itself.
fn stands_out(powers: &[f64], at: usize, ratio: f64) -> bool {
    let slower = (2..at.saturating_sub(3)).rev().step_by(2).map(|other| powers[other]);
    let faster = powers.iter().copied().skip(at + 4).step_by(2);
    let taken = NEIGHBOURS - faster.len().min(NEIGHBOURS / 2);
    let mut around: Vec<f64> = slower.take(taken).collect();
    let flank = if around.is_empty() { powers[2] } else { quantile(&mut around, 0.5) };
    around.extend(faster.take(NEIGHBOURS - around.len()));
    powers[at] > FLANK_RATIO * flank && powers[at] > ratio * quantile(&mut around, 0.5)
}

impl LeftCycle {
    pub fn message(&self, dt: f64) -> String {
        let period = exact(rounded(self.period * dt, 7));
        format!(
            "a cycle of period {period} and amplitude {} is left in the values, and passes for memory or for wells; \
             to remove it, set deseason = {{ period = {period} }} (--deseason {period})",
            exact(rounded(self.amplitude, 2))
        )
    }
}
