//! Tests on whitened residuals, which are independent standard normals if the model is right.

use statrs::distribution::{ContinuousCDF, Normal};

use crate::data::Observations;
use crate::fit::Fit;
use crate::model::slopes::mean_rate;
use crate::simd::dot;
use crate::stats::sample::{Moments, Z95, evenly, quantile};
use crate::stats::significance::chi_squared;

/// A check fails if chance alone would give its statistic less often than this.
const LEVEL: f64 = 0.01;
/// Below these sizes, a departure that is significant is still too small to matter.
const SLIGHT_CORRELATION: f64 = 0.05;
const SLIGHT_SKEWNESS: f64 = 0.3;
const SLIGHT_EXCESS_KURTOSIS: f64 = 1.0;
/// The correlations are tested up to this lag.
const MOST_LAGS: usize = 20;
/// Quantiles are taken from at most this many values, evenly spread.
const MOST_SAMPLED: usize = 200_000;

#[derive(Debug, Clone, PartialEq)]
pub struct Check {
    pub name: String,
    /// A χ².
    pub statistic: f64,
    pub p_value: f64,
    pub severity: Severity,
    pub departure: Departure,
    /// For a figure: the abscissa, the value, and the range that holds 95% of values under the model.
    pub points: Vec<[f64; 4]>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Severity {
    Passed,
    /// It failed, but by too little to matter.
    Mild,
    Serious,
}

/// How far the residuals are from the model, at worst.
#[derive(Debug, Clone, PartialEq)]
pub enum Departure {
    Correlation {
        lag: f64,
        value: f64,
    },
    Shape {
        skewness: f64,
        excess_kurtosis: f64,
    },
    Variance {
        x: f64,
        ratio: f64,
    },
    TooShort,
    /// Read back from stored results, which keep only its sentence.
    Stored(String),
}

impl Check {
    fn new(name: &str, statistic: f64, degrees: usize, departure: Departure, points: Vec<[f64; 4]>) -> Self {
        let p_value =
            if departure == Departure::TooShort { f64::NAN } else { chi_squared(statistic, degrees) };
        let severity = match departure {
            _ if p_value >= LEVEL => Severity::Passed,
            Departure::TooShort => Severity::Passed,
            Departure::Correlation { value, .. } if value.abs() < SLIGHT_CORRELATION => Severity::Mild,
            Departure::Shape { skewness, excess_kurtosis }
                if skewness.abs() < SLIGHT_SKEWNESS && excess_kurtosis.abs() < SLIGHT_EXCESS_KURTOSIS =>
            {
                Severity::Mild
            }
            _ => Severity::Serious,
        };
        Self { name: name.into(), statistic, p_value, severity, departure, points }
    }

    pub fn passed(&self) -> bool {
        self.severity == Severity::Passed
    }
}

pub fn checks(fit: &Fit, series: &Observations, residuals: &[f64]) -> Vec<Check> {
    // The slope of f takes a degree of freedom as a lag does, unless it is too slow to show in these lags.
    let is_fast =
        mean_rate(&fit.model.drift, series) * series.dt * MOST_LAGS as f64 > 0.5 * std::f64::consts::LN_2;
    let slopes = usize::from(is_fast && !fit.model.drift.weights.is_empty());
    checks_after(fit.noise_estimates.len() + slopes, series, residuals)
}

/// `fitted` counts the parameters that were fitted to the correlations.
pub(super) fn checks_after(fitted: usize, series: &Observations, residuals: &[f64]) -> Vec<Check> {
    let moments: Moments = residuals.iter().copied().collect();
    let standard: Vec<f64> = residuals.iter().map(|z| (z - moments.mean()) / moments.deviation()).collect();
    vec![correlation(fitted, series, &standard), normality(&standard), variance(series, residuals)]
}

/// The point whose value is furthest from `expected`.
fn worst(points: &[[f64; 4]], expected: f64) -> [f64; 4] {
    let further = |a: &[f64; 4], b: &[f64; 4]| (a[1] - expected).abs().total_cmp(&(b[1] - expected).abs());
    points.iter().copied().max_by(further).unwrap_or_default()
}

/// The test of Ljung and Box, on the pairs that lie within one segment. Each `fitted` parameter takes a degree of freedom.
fn correlation(fitted: usize, series: &Observations, standard: &[f64]) -> Check {
    let n = standard.len() as f64;
    let total = dot(standard, standard);
    let mut points = Vec::new();
    let mut statistic = 0.0;
    for lag in 1..=(standard.len() / 5).min(MOST_LAGS).max(fitted + 1) {
        let (sum, pairs @ 1..) = series.lagged_products(standard, lag) else { break };
        let pairs = pairs as f64;
        statistic += n * (n + 2.0) * (sum / total).powi(2) / pairs;
        // Scaled to the pairs that an unbroken series would have.
        let share = pairs / (n - lag as f64);
        let half_width = Z95 / (n * share).sqrt();
        points.push([lag as f64, sum / total / share, -half_width, half_width]);
    }
    let [lag, value, ..] = worst(&points, 0.0);
    let departure =
        if points.len() > fitted { Departure::Correlation { lag, value } } else { Departure::TooShort };
    Check::new("correlation", statistic, points.len().saturating_sub(fitted), departure, points)
}

/// The test of Jarque and Bera.
fn normality(standard: &[f64]) -> Check {
    let n = standard.len() as f64;
    let moment = |power: i32| standard.iter().map(|z| z.powi(power)).sum::<f64>() / n;
    let skewness = moment(3) / moment(2).powf(1.5);
    let excess = moment(4) / moment(2).powi(2) - 3.0;
    let mut sample: Vec<f64> =
        standard.iter().step_by(standard.len().div_ceil(MOST_SAMPLED)).copied().collect();
    let normal = Normal::standard();
    let count = sample.len() as f64;
    let half_width = normal.inverse_cdf(1.0 - (3.0 / count).min(0.3));
    let at = |z: f64| {
        let share = normal.cdf(z);
        let error = (share * (1.0 - share) / count * std::f64::consts::TAU).sqrt() * (z * z / 2.0).exp();
        [z, quantile(&mut sample, share), z - Z95 * error, z + Z95 * error]
    };
    let points = evenly(-half_width, half_width, 31).into_iter().map(at).collect();
    let statistic = n * (skewness * skewness / 6.0 + excess * excess / 24.0);
    Check::new("normality", statistic, 2, Departure::Shape { skewness, excess_kurtosis: excess }, points)
}

/// Compares the mean square in groups of equal size along x, allowing for heavy tails.
fn variance(series: &Observations, residuals: &[f64]) -> Check {
    let groups = (residuals.len() / 50).clamp(2, 10);
    let mut sample: Vec<f64> = series.visited().step_by(residuals.len().div_ceil(MOST_SAMPLED)).collect();
    let edges: Vec<f64> = (1..groups).map(|k| quantile(&mut sample, k as f64 / groups as f64)).collect();
    let mut cells = vec![(Moments::default(), Moments::default()); groups];
    for (x, z) in series.visited().zip(residuals) {
        let (positions, squares) = &mut cells[edges.partition_point(|&edge| edge <= x)];
        positions.add(x);
        squares.add(z * z);
    }
    let all: Moments = residuals.iter().map(|z| z * z).collect();
    let at = |(positions, squares): &(Moments, Moments)| {
        let half_width = Z95 * all.deviation() / (squares.count as f64).sqrt();
        [positions.mean(), squares.mean(), 1.0 - half_width, 1.0 + half_width]
    };
    let points: Vec<[f64; 4]> = cells.iter().filter(|(positions, _)| positions.count > 0).map(at).collect();
    let statistic =
        points.iter().map(|[_, value, _, upper]| (Z95 * (value - 1.0) / (upper - 1.0)).powi(2)).sum();
    let [x, ratio, ..] = worst(&points, 1.0);
    Check::new(
        "variance",
        statistic,
        points.len().saturating_sub(1),
        Departure::Variance { x, ratio },
        points,
    )
}
