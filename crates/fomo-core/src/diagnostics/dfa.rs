//! Detrended fluctuation analysis: F(s), its scaling range, and H with an interval.

use rayon::prelude::*;

use crate::data::Observations;
use crate::simd::{dot, vectorised};
use crate::stats::sample::{Line, evenly, geometrically};

/// A scale counts only if this many windows of it fit in the series.
const FEWEST_WINDOWS: usize = 10;
/// A scaling range spans at least this factor.
const NARROWEST: f64 = 6.0;

#[derive(Debug, Clone, Copy)]
pub struct Dfa {
    pub order: usize,
    pub of_increments: bool,
    /// The scaling range in steps. None to find it.
    pub scales: Option<(usize, usize)>,
}

impl Default for Dfa {
    fn default() -> Self {
        Self { order: 3, of_increments: false, scales: None }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DfaEstimate {
    pub hurst: f64,
    /// ln F = intercept + hurst·ln s.
    pub intercept: f64,
    pub interval: (f64, f64),
    pub scales: (usize, usize),
}

impl Dfa {
    pub fn smallest_scale(&self) -> usize {
        self.order + 2
    }

    /// Eight scales a decade, for as long as there are enough windows.
    pub fn all_scales(&self, series: &Observations) -> Vec<usize> {
        let has_windows = |&scale: &usize| {
            series.lengths().map(|steps| (steps + usize::from(!self.of_increments)) / scale).sum::<usize>()
                >= FEWEST_WINDOWS
        };
        let mut scales: Vec<usize> =
            (6..).map(|k| 10_f64.powf(f64::from(k) / 8.0).round() as usize).take_while(has_windows).collect();
        scales.retain(|&scale| scale >= 2 * self.order + 4);
        scales
    }

    /// F at each scale: windows cut from both ends of each segment's profile, with a polynomial taken out
    /// of each. No window spans a gap. NaN where there is no window.
    pub fn fluctuations(&self, series: &Observations, scales: &[usize]) -> Vec<f64> {
        scales.par_iter().map(|&scale| self.fluctuation(series, scale)).collect()
    }

    fn fluctuation(&self, series: &Observations, scale: usize) -> f64 {
        let trends = orthonormal_polynomials(scale, self.order);
        let mut profile = vec![0.0; scale];
        let mut squares = 0.0;
        let mut windows = 0;
        for points in series.segments() {
            let len = points.len() - usize::from(self.of_increments);
            for start in (0..len / scale).flat_map(|k| [k * scale, len - (k + 1) * scale]) {
                // A constant or a line added to the profile is taken out with the trend.
                let origin = points[start];
                let mut sum = 0.0;
                for (slot, &x) in profile.iter_mut().zip(&points[start + usize::from(self.of_increments)..]) {
                    sum = if self.of_increments { x - origin } else { sum + (x - origin) };
                    *slot = sum;
                }
                for trend in &trends {
                    let weight = dot(trend, &profile);
                    vectorised!(
                        profile.iter_mut().zip(trend).for_each(|(value, trend)| *value -= weight * trend)
                    );
                }
                squares += dot(&profile, &profile);
                windows += 1;
            }
        }
        (squares / (windows * scale) as f64).sqrt()
    }

    /// The slope of ln F over the scaling range, or why there is none that could be H.
    pub fn estimate(&self, series: &Observations) -> Result<DfaEstimate, String> {
        let series = &*series.cut_at_gaps();
        let instead = "use hurst = \"fit\", which needs no scaling range";
        let (low, high) = self.scales.or_else(|| self.scaling_range(series)).ok_or_else(|| {
            let side = if self.of_increments { "below" } else { "above" };
            format!("DFA finds no scaling range {side} the crossover, where the drift takes over; {instead}")
        })?;
        let points = self.log_points(series, &geometrically(low, high, 20));
        if points.iter().any(|(_, log_fluctuation)| !log_fluctuation.is_finite()) {
            return Err(format!(
                "DFA has no window of {high} steps that varies; lower dfa.scales, or {instead}"
            ));
        }
        let Line { intercept, slope } = Line::through(&points);
        if slope <= 0.0 || slope >= 1.0 {
            let other =
                if slope >= 1.0 && !self.of_increments { "try dfa.of = \"increments\", or " } else { "" };
            return Err(format!(
                "the DFA slope over {low} to {high} steps is {slope:.2}, which is no Hurst exponent; {other}{instead}"
            ));
        }
        let (lowest, highest) = window_slopes(&points).unwrap_or((slope, slope));
        let interval = (lowest.max(0.01).min(slope), highest.min(0.99).max(slope));
        Ok(DfaEstimate { hurst: slope, intercept, interval, scales: (low, high) })
    }

    fn log_points(&self, series: &Observations, scales: &[usize]) -> Vec<(f64, f64)> {
        scales
            .iter()
            .zip(self.fluctuations(series, scales))
            .map(|(&s, f)| ((s as f64).ln(), f.ln()))
            .collect()
    }

    /// The longest power law that ends at the largest scale (for values) or starts at one of the three
    /// smallest (for increments): the side of the crossover on which the noise alone sets the slope.
    fn scaling_range(&self, series: &Observations) -> Option<(usize, usize)> {
        let scales = self.all_scales(series);
        let points = self.log_points(series, &scales);
        let is_power_law = |&(first, last): &(usize, usize)| {
            // ln F scatters by about 0.3/√windows, and departs from a line by about 0.015 even for pure fGn.
            let allowed = |k: usize| 0.015 + 0.75 * (scales[first + k] as f64 / series.steps() as f64).sqrt();
            let line = Line::weighted(&points[first..=last], |k| allowed(k).powi(-2));
            scales[last] as f64 >= NARROWEST * scales[first] as f64
                && points[first..=last]
                    .iter()
                    .enumerate()
                    .all(|(k, &point)| line.residual(point).abs() < allowed(k))
        };
        let last = scales.len().checked_sub(1)?;
        let found = if self.of_increments {
            (0..last.min(3))
                .flat_map(|first| (first..=last).rev().map(move |last| (first, last)))
                .find(is_power_law)
        } else {
            (0..last).map(|first| (first, last)).find(is_power_law)
        };
        found.map(|(first, last)| (scales[first], scales[last]))
    }
}

/// Up to `degree`, on `len` equally spaced points.
fn orthonormal_polynomials(len: usize, degree: usize) -> Vec<Vec<f64>> {
    let positions = evenly(-1.0, 1.0, len);
    let mut all = vec![vec![1.0 / (len as f64).sqrt(); len]];
    for k in 0..degree {
        let mut next: Vec<f64> = all[k].iter().zip(&positions).map(|(value, x)| value * x).collect();
        for lower in &all {
            let overlap = dot(lower, &next);
            next.iter_mut().zip(lower).for_each(|(value, lower)| *value -= overlap * lower);
        }
        let norm = dot(&next, &next).sqrt();
        all.push(next.iter().map(|value| value / norm).collect());
    }
    all
}

/// The central 95% of the slopes over all stretches of five points or more, each weighted by its
/// length squared over its mean squared residual (after Deshmukh et al. 2021, Chaos 31, 123102).
fn window_slopes(points: &[(f64, f64)]) -> Option<(f64, f64)> {
    let weighted_slope = |window: &[(f64, f64)]| {
        let line = Line::through(window);
        let misfit =
            window.iter().map(|&point| line.residual(point).powi(2)).sum::<f64>() / (window.len() - 2) as f64;
        (line.slope, (window[window.len() - 1].0 - window[0].0).powi(2) / (misfit + 1e-12))
    };
    let mut slopes: Vec<(f64, f64)> =
        (5..=points.len()).flat_map(|len| points.windows(len)).map(weighted_slope).collect();
    slopes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let total: f64 = slopes.iter().map(|(_, weight)| weight).sum();
    let at = |share: f64| {
        let mut left = share * total;
        slopes.iter().find_map(|&(slope, weight)| {
            left -= weight;
            (left <= 0.0).then_some(slope)
        })
    };
    at(0.025).zip(at(0.975))
}
