//! The slope b in samples = process + b·t, by generalised least squares on the means of a few blocks.
//!
//! The change from one block's mean to the next is b·L for blocks of L samples. Those changes are stationary
//! whether the process relaxes or wanders, and their covariance follows from the spectrum of the steps.

use std::f64::consts::{PI, TAU};

use nalgebra::{DMatrix, DVector};

use crate::likelihood::bands::BandFit;
use crate::model::features::Trend;
use crate::select::memory::Survey;
use crate::stats::sample::{Line, Moments};

/// More blocks would gain under a percent of the error.
const BLOCKS: usize = 24;
/// The covariance is an integral over so many frequencies, each with so many aliases on either side.
const FREQUENCIES: usize = 128;
const ALIASES: i32 = 2;
/// A trend counts from this many errors of the best model on, if it also has this many of the most doubtful.
const SIGNIFICANT: [f64; 2] = [3.0, 2.0];
/// A process that relaxes fewer times than this over the record is as good as a walk.
const FEWEST_RELAXATIONS: f64 = 8.0;
/// A line with this share of the variance is a trend whatever the model. A random walk has one in under 1% of records.
const OBVIOUS_SHARE: f64 = 0.96;
/// A level that oscillates fewer times than this over the record is a nonlinear trend.
const FEWEST_SWINGS: f64 = 2.0;

/// The trend, with the largest error under any model that the record does not reject, and whether it is significant.
pub fn estimate(values: &[f64], survey: &Survey) -> Option<(Trend, bool)> {
    // A nonlinear trend has no single slope to be unsure of. Its mean slope is wanted, as for a random walk.
    let has_one_slope = |fit: &BandFit| {
        let frequency = fit.spectrum.level.and_then(|level| level.frequency);
        frequency.is_none_or(|frequency| frequency * values.len() as f64 > FEWEST_SWINGS * TAU)
    };
    let best = survey.best(has_one_slope)?;
    let (slope, least_error) = least_squares(values, best)?;
    // A wandering level is an alternative to a trend, so it adds to the slope's error only if the best model has one.
    let is_alike =
        |fit: &BandFit| has_one_slope(fit) && (fit.shape.level.is_none() || best.shape.level.is_some());
    let errors = survey.plausible(is_alike).into_iter().filter_map(|fit| least_squares(values, &fit));
    let std_error = errors.map(|(_, error)| error).fold(least_error, f64::max);
    let is_walk = |fit: &BandFit| {
        fit.shape.level.is_none() && fit.spectrum.rate * (values.len() as f64) < FEWEST_RELAXATIONS
    };
    let is_in_drift = survey.best(|_| true).is_some_and(is_walk);
    let line = OlsLine::through(values);
    if line.share > OBVIOUS_SHARE && std_error > line.walk_error {
        return Some((Trend { slope: line.slope, std_error: line.walk_error, is_in_drift }, true));
    }
    let is_significant = slope.abs() > (SIGNIFICANT[0] * least_error).max(SIGNIFICANT[1] * std_error);
    Some((Trend { slope, std_error, is_in_drift }, is_significant))
}

/// Ordinary least squares.
pub struct OlsLine {
    pub slope: f64,
    /// The share of the variance that the line explains, R².
    pub share: f64,
    /// The standard deviation of the residuals.
    pub left: f64,
    /// The error of the slope if the values are a random walk.
    walk_error: f64,
}

impl OlsLine {
    pub fn through(values: &[f64]) -> Self {
        let points: Vec<(f64, f64)> = values.iter().enumerate().map(|(n, &x)| (n as f64, x)).collect();
        let line = Line::through(&points);
        let whole = values.iter().copied().collect::<Moments>().deviation();
        let left = points.iter().map(|&point| line.residual(point)).collect::<Moments>().deviation();
        // A walk of N unit steps leaves the variance N/15 about its line, whose slope has the variance 1.2/N.
        let walk_error = 18_f64.sqrt() * left / values.len() as f64;
        Self { slope: line.slope, share: 1.0 - (left / whole).powi(2), left, walk_error }
    }
}

/// The slope for each step, and its error.
pub(super) fn least_squares(values: &[f64], model: &BandFit) -> Option<(f64, f64)> {
    let len = values.len().div_ceil(BLOCKS);
    let length = len as f64;
    let blocks = values[values.len() % len / 2..].chunks_exact(len);
    let means: Vec<f64> = blocks.map(|block| block.iter().sum::<f64>() / length).collect();
    let changes = DVector::from_iterator(means.len() - 1, means.windows(2).map(|pair| pair[1] - pair[0]));
    let mut autocovariance = vec![0.0; changes.len()];
    for node in 0..FREQUENCIES {
        // The nodes crowd towards 0, where the spectrum may have a pole.
        let share = (node as f64 + 0.5) / FREQUENCIES as f64;
        let (turn, width) = (PI * share.powi(3), 3.0 * share * share / FREQUENCIES as f64);
        let aliases = (-ALIASES..=ALIASES).map(|alias| (turn + TAU * f64::from(alias)).abs() / length);
        let aliases: Vec<f64> = aliases.filter(|&frequency| frequency <= PI).collect();
        let gain = |frequency: &f64| ((turn / 2.0).sin() / (frequency / 2.0).sin()).powi(4) / length.powi(3);
        let power: f64 = aliases.iter().map(gain).zip(model.spectrum.at(&aliases)).map(|(a, b)| a * b).sum();
        for (lag, sum) in autocovariance.iter_mut().enumerate() {
            *sum += model.factor * power * width * (turn * lag as f64).cos();
        }
    }
    let covariance = DMatrix::from_fn(changes.len(), changes.len(), |i, j| autocovariance[i.abs_diff(j)]);
    let weights = covariance.cholesky()?.solve(&DVector::repeat(changes.len(), length));
    let information = weights.sum() * length;
    Some((weights.dot(&changes) / information, information.sqrt().recip()))
        .filter(|found| found.1.is_finite())
}
