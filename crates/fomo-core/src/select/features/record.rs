//! A series as one value for each step of its span, which is how spectra and scans take it.

use super::rounding::error_correlations;
use crate::data::Observations;
use crate::data::artefacts::Measured;
use crate::data::artefacts::levels::rounding;
use crate::key::Key;
use crate::model::features::Features;
use crate::select::memory::Surveyed;
use crate::select::tails::clustering_factor;
use crate::stats::autoregression::Autoregression;
use crate::stats::sample::{interpolated, quantile};

/// Fewer samples cannot tell a feature from chance.
pub const FEWEST_SAMPLES: usize = 50;
/// Squared innovations are clipped at this quantile, so that a few outliers do not pass for volatility clustering.
const UNCLIPPED: f64 = 0.998;

pub struct Record {
    /// NaN where there is no sample. The first and the last are there.
    pub values: Vec<f64>,
    pub first_step: i64,
    /// What the values are rounded to, if that is coarse beside their steps, and the correlations of their errors.
    pub rounding: Option<(f64, Vec<f64>)>,
}

impl Record {
    pub fn of(series: &Observations) -> Option<Self> {
        let span =
            series.record_span().filter(|_| series.steps() >= FEWEST_SAMPLES && !series.is_irregular())?;
        let mut values = vec![f64::NAN; (span.end - span.start) as usize];
        for (range, points) in series.segment_ranges().iter().zip(series.segments()) {
            let first = (series.inputs().step(range.start) - span.start) as usize;
            values[first..first + points.len()].copy_from_slice(points);
        }
        let found = rounding(Measured { values: &values, runs: std::slice::from_ref(&span) });
        let rounding = found.map(|own| (own.resolution, error_correlations(&values, own.resolution)));
        Some(Self { values, first_step: span.start, rounding })
    }

    /// The values less the fixed parts of these features.
    pub fn less(&self, features: &Features) -> Vec<f64> {
        (self.first_step..)
            .zip(&self.values)
            .map(|(step, value)| value - features.fixed_part_at(step as f64))
            .collect()
    }
}

/// With a draw for each missing sample, which keeps the spectrum as it is. The draws are always the same.
pub fn filled_by(model: &Autoregression, mut values: Vec<f64>) -> Vec<f64> {
    model.fill(&mut values, |_| 1.0, &mut Key::of(&"missing samples").member_rng(0));
    values
}

/// The model of the samples that are there or, if those are too scattered, of a line through them.
pub fn autoregression(values: &[f64]) -> Option<Autoregression> {
    let is_present = |value: &f64| !value.is_nan();
    let inner = values.iter().position(is_present)?..=values.iter().rposition(is_present)?;
    Autoregression::fit(values).or_else(|| Autoregression::fit(&interpolated(values[inner].to_vec())))
}

/// A record without gaps, and what an autoregression leaves of it.
pub struct Filled {
    pub values: Vec<f64>,
    /// In standard deviations.
    pub innovations: Vec<f64>,
    /// See [`clustering_factor`].
    pub inflation: f64,
}

impl Filled {
    pub fn surveyed(&self) -> Surveyed<'_> {
        Surveyed { values: &self.values, inflation: self.inflation, rounding: None }
    }

    /// None if no noise is left.
    pub fn of(values: Vec<f64>) -> Option<Self> {
        let model = autoregression(&values)?;
        let values = filled_by(&model, values);
        let innovations: Vec<f64> =
            model.residuals(&values).iter().map(|own| own / model.deviation).collect();
        let mut squares: Vec<f64> = innovations.iter().map(|own| own * own).collect();
        let largest = quantile(&mut squares.clone(), UNCLIPPED);
        squares.iter_mut().for_each(|square| *square = square.min(largest));
        let products = |lag: usize| {
            (crate::simd::dot(&squares[lag..], &squares[..squares.len() - lag]), squares.len() - lag)
        };
        let inflation = clustering_factor(&squares, products);
        Some(Self { values, innovations, inflation })
    }
}
