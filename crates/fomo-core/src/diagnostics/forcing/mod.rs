//! What time and other inputs do in a fit: the trend of the level, tests of each source, and curves to show.

mod level;

use level::Slope;
use nalgebra::DMatrix;

use super::accuracy::Term;
use super::derived::{Derived, all_zero};
use crate::data::Observations;
use crate::data::inputs::{PathSample, TIME};
use crate::expression::{Driver, Expression};
use crate::fit::Fit;
use crate::model::basis::{Basis, Curve};
use crate::model::features::Trend;
use crate::number::exact;
use crate::stats::sample::Moments;
use crate::stats::significance::chi_squared;

/// A cycle is searched for its peak at this many phases, and shown at this many.
const SEARCHED_PHASES: usize = 1440;
const SHOWN_PHASES: usize = 4;
/// An input is shown at these quantiles.
const SHOWN_LEVELS: [f64; 3] = [0.05, 0.5, 0.95];
/// A curve's mean over x is taken at about this many points of the series.
const AVERAGED_POINTS: usize = 64;

/// How f or g varies with one source, while the others are at their means.
#[derive(Debug, Clone)]
pub struct Effect {
    pub term: Term,
    pub source: Driver,
    /// Wald's test of no effect. For a trend in f it tests the level's slope. None where it is not fitted.
    pub p_value: Option<f64>,
    /// The curve's mean over the visited x: its least and its greatest value as the source varies.
    pub range: (f64, f64),
    /// The value of the source at which it is greatest: a time, a time within the first period, or an input.
    pub peak: f64,
    /// A few values of the source, each with the curve there.
    pub shown: Vec<(f64, Curve)>,
}

/// The formulas of a cycle with this period, for `times`: the cosine and the sine of each harmonic.
pub fn season_formulas(period: f64, harmonics: usize) -> Vec<String> {
    let pair = |harmonic: usize| {
        ["cos", "sin"].map(|wave| format!("{wave}({}*pi*t/{})", 2 * harmonic, exact(period)))
    };
    (1..=harmonics).flat_map(pair).collect()
}

/// How fast the level moves, with cycles and inputs left out. None unless f or the features have a trend.
pub fn trend(fit: &Fit, series: &Observations) -> Option<Derived> {
    if !sources(&fit.model.drift).contains(&Driver::Trend) {
        let Trend { slope, std_error, .. } = fit.features.trend?;
        return Some(Derived::trend(slope / fit.model.dt, Some(std_error / fit.model.dt)));
    }
    let sample = series.sample_along();
    let at_time = |time: f64| curve_at(&fit.model.drift, Driver::Trend, time, &sample);
    let Slope { estimate, variance } = level::slope(fit, series, &sample, &at_time)?;
    let std_error = (!fit.model.drift.weights.is_empty()).then(|| variance.sqrt());
    estimate.is_finite().then_some(Derived::trend(estimate, std_error))
}

pub fn effects(fit: &Fit, series: &Observations) -> Vec<Effect> {
    let mut effects = Vec::new();
    for (term, (curve, covariance)) in Term::BOTH.into_iter().zip(fit.terms()) {
        for source in sources(curve) {
            let sample = series.sample_along();
            let at = |value: f64| (value, mean_value(&curve_at(curve, source, value, &sample), &sample));
            let searched: Vec<(f64, f64)> = searched_values(source, &sample).into_iter().map(at).collect();
            let by_size = |a: &&(f64, f64), b: &&(f64, f64)| a.1.total_cmp(&b.1);
            let (Some(&(_, least)), Some(&(peak, greatest))) =
                (searched.iter().min_by(by_size), searched.iter().max_by(by_size))
            else {
                continue;
            };
            let shown = match source {
                Driver::Cycle(period) => (0..SHOWN_PHASES)
                    .map(|k| (peak + period * k as f64 / SHOWN_PHASES as f64) % period)
                    .collect(),
                _ => searched.iter().map(|&(value, _)| value).collect::<Vec<_>>(),
            };
            let p_value = match (term, source) {
                (Term::Drift, Driver::Trend) => trend(fit, series).and_then(test_of_slope),
                _ => test_of_source(curve, &covariance, source),
            };
            effects.push(Effect {
                term,
                source,
                p_value,
                range: (least, greatest),
                peak,
                shown: shown
                    .into_iter()
                    .map(|value| (value, curve_at(curve, source, value, &sample)))
                    .collect(),
            });
        }
    }
    effects
}

/// The distinct sources that a curve depends on. All cycles count as one, with the longest period.
fn sources(curve: &Curve) -> Vec<Driver> {
    let mut distinct: Vec<Driver> = Vec::new();
    for source in curve.basis.formulas().into_iter().flat_map(Expression::sources) {
        match (distinct.iter_mut().find(|known| known.is_like(source)), source) {
            (Some(Driver::Cycle(longest)), Driver::Cycle(period)) => *longest = longest.max(period),
            (Some(_), _) => {}
            (None, _) => distinct.push(source),
        }
    }
    distinct
}

fn sorted_values(column: usize, sample: &PathSample) -> Vec<f64> {
    let mut values: Vec<f64> = sample.rows.iter().map(|row| row[column]).collect();
    values.sort_by(f64::total_cmp);
    values
}

fn time_span(sample: &PathSample) -> [f64; 2] {
    let times = sorted_values(TIME, sample);
    [times[0], times[times.len() - 1]]
}

fn searched_values(source: Driver, sample: &PathSample) -> Vec<f64> {
    match source {
        Driver::Trend => time_span(sample).into(),
        Driver::Cycle(period) => {
            (0..SEARCHED_PHASES).map(|k| period * k as f64 / SEARCHED_PHASES as f64).collect()
        }
        Driver::Input(column) => {
            let values = sorted_values(column, sample);
            let mut levels =
                SHOWN_LEVELS.map(|share| values[(share * values.len() as f64) as usize]).to_vec();
            levels.dedup();
            // A rare pulse is in no quantile.
            if levels.len() > 1 { levels } else { vec![values[0], values[values.len() - 1]] }
        }
    }
}

/// The curve with one source at a value. Any other input that its parts hold is at its mean.
fn curve_at(curve: &Curve, source: Driver, value: f64, sample: &PathSample) -> Curve {
    let mean = |column: usize| sample.rows.iter().map(|row| row[column]).collect::<Moments>().mean();
    let row = match source {
        Driver::Input(own) => {
            (0..sample.rows[0].len()).map(|column| if column == own { value } else { mean(column) }).collect()
        }
        Driver::Trend | Driver::Cycle(_) => vec![value],
    };
    let mut curve = curve.clone();
    curve.basis.change_formulas(&mut |formula| formula.set_inputs_of(source, &row));
    curve
}

fn mean_value(curve: &Curve, sample: &PathSample) -> f64 {
    let points = sample.x.iter().step_by(sample.x.len().div_ceil(AVERAGED_POINTS));
    points.map(|&x| curve.value(x)).collect::<Moments>().mean()
}

fn test_of_slope(slope: Derived) -> Option<f64> {
    Some(chi_squared((slope.estimate / slope.std_error?).powi(2), 1))
}

/// Tests that every function with this source in it has the coefficient 0.
fn test_of_source(curve: &Curve, covariance: &DMatrix<f64>, source: Driver) -> Option<f64> {
    let has_source = |formula: &Expression| formula.sources().any(|own| own.is_like(source));
    let basis = &curve.basis;
    let tested: Vec<usize> =
        (0..basis.size()).filter(|&index| basis.formulas_of(index).into_iter().any(has_source)).collect();
    // The weights of terms are mixed. Those of any other base vanish together with its coefficients, and are
    // better conditioned.
    let contrasts = match basis.base() {
        Basis::Terms { .. } => basis.to_named(),
        _ => DMatrix::identity(basis.size(), basis.size()),
    };
    (!tested.is_empty()).then(|| all_zero(&contrasts.select_rows(&tested), curve, covariance)).flatten()
}

#[cfg(test)]
mod tests;
