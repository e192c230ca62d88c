//! The slope b of the level, in x = process + b·t, by generalised least squares.
//!
//! If the process relaxes at the rate a, the drift is f = b − a·(x − level). Time is counted from the first
//! sample, at which the process lies y above its level. The plane through the fitted drift then tells of b twice:
//!
//! ```text
//! f at the first sample = b − a·y,     ∂f/∂t = a·b
//! ```
//!
//! y is not known, but has the stationary variance. The first equation thus holds all that a walk can tell, and
//! the second all that a quickly relaxing series can. Their errors are the fit's, so they allow for its memory.

use nalgebra::{DMatrix, DVector, Matrix2, Matrix3, Vector2, Vector3};

use crate::data::Observations;
use crate::data::inputs::{PathSample, TIME};
use crate::fit::Fit;
use crate::model::MEASUREMENT_SIGMA;
use crate::model::basis::Curve;
use crate::model::noise::{EXTRA_HURST, HURST};
use crate::stats::sample::{Moments, evenly};

/// The plane is fitted to the drift at about this many points.
const PLANE_POINTS: usize = 256;
/// Rates are tried up to this many standard errors from the fitted one, at this many points.
const RATE_ERRORS: f64 = 6.0;
const RATE_POINTS: usize = 200;
/// The 90% point of χ² with one degree of freedom, for a one-sided test of a rate at 5%.
const REJECTED: f64 = 2.71;
/// Below this standard error, in units of the record's length, the rate was not fitted.
const GIVEN_RATE: f64 = 1e-6;
/// Added to the variances, so that a drift without a constant, or without any weights, can be solved too.
const RIDGE: f64 = 1e-14;

#[derive(Clone, Copy)]
pub struct Slope {
    pub estimate: f64,
    pub variance: f64,
}

/// The least-squares plane of f over t and x, with the covariance that it inherits from the fit.
/// Time is in units of the record's length, and x in its standard deviations.
struct Plane {
    /// f at the first sample, ∂f/∂t and the rate.
    coefficients: Vector3<f64>,
    covariance: Matrix3<f64>,
    hurst: f64,
    /// The variance of H at a given rate, and its covariance with the rate.
    hurst_variance: f64,
    hurst_with_rate: f64,
    /// For the noise and any second one: the stationary variance at the rate 1, and H.
    noises: [(f64, f64); 2],
    measurement_variance: f64,
}

/// The generalised least squares at one rate.
#[derive(Clone, Copy)]
struct AtRate {
    /// −2·ln of the restricted likelihood, in which the level and its slope are integrated out.
    deviance: f64,
    slope: Slope,
    /// The H that goes with this rate. A slower rate is made up for by a lower H.
    hurst: f64,
}

/// `drift_at` gives the drift at a time, with its cycles and inputs at their means.
///
/// A line that is fitted to a wandering series makes it seem to relax, and so makes its slope seem sure. The error
/// is therefore the largest at any rate that the restricted likelihood does not reject.
pub fn slope(
    fit: &Fit,
    series: &Observations,
    sample: &PathSample,
    drift_at: &dyn Fn(f64) -> Curve,
) -> Option<Slope> {
    let mut points: Vec<[f64; 2]> =
        sample.rows.iter().zip(&sample.x).map(|(row, &x)| [row[TIME], x]).collect();
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let duration = points[points.len() - 1][0] - points[0][0];
    let points: Vec<[f64; 2]> = points.iter().copied().step_by(points.len().div_ceil(PLANE_POINTS)).collect();
    let plane = Plane::through(fit, &points, [duration, series.spread.deviation], drift_at)?;
    let fits: Vec<AtRate> = plane.rates().into_iter().filter_map(|rate| plane.at_rate(rate)).collect();
    let best = fits.iter().min_by(|a, b| a.deviance.total_cmp(&b.deviance))?;
    // The variance of a slope grows as the number of steps to the power 2·H. H is taken one error high, since it is
    // uncertain, and fitting a line lowers it.
    let steps = duration / fit.model.dt;
    let variance_at = |own: &AtRate| {
        own.slope.variance
            * steps.powf(2.0 * (own.hurst + plane.hurst_variance.max(0.0).sqrt() - plane.hurst))
    };
    let accepted = fits.iter().filter(|own| own.deviance <= best.deviance + REJECTED);
    let variance = accepted.map(variance_at).fold(0.0, f64::max);
    let unit = series.spread.deviation / duration;
    Some(Slope { estimate: best.slope.estimate * unit, variance: variance * unit * unit })
}

impl Plane {
    /// `points` has t and x, the earliest first, and `units` their units.
    fn through(
        fit: &Fit,
        points: &[[f64; 2]],
        units: [f64; 2],
        drift_at: &dyn Fn(f64) -> Curve,
    ) -> Option<Self> {
        let [duration, deviation] = units;
        let offsets = |axis: usize| {
            DVector::from_iterator(
                points.len(),
                points.iter().map(|own| (own[axis] - points[0][axis]) / units[axis]),
            )
        };
        let design = DMatrix::from_columns(&[DVector::repeat(points.len(), 1.0), offsets(0), -offsets(1)]);
        let (q, r) = design.qr().unpack();
        let projection = r.solve_upper_triangular(&q.transpose())? * (duration / deviation);

        let mut values = DVector::zeros(points.len());
        let mut functions = DMatrix::zeros(points.len(), fit.model.drift.weights.len());
        for (row, &[time, x]) in points.iter().enumerate() {
            let drift = drift_at(time);
            values[row] = drift.value(x);
            functions.set_row(row, &drift.basis.design(&[x]).row(0));
        }
        let of_weights = &projection * functions;
        let [(_, weight_covariance), _] = fit.terms();
        let covariance = &of_weights * weight_covariance * of_weights.transpose();

        let hurst = fit.model.noise.hurst();
        let hurst_index =
            fit.noise_estimates.iter().position(|found| found.key == HURST).map(|k| fit.weight_count() + k);
        let with_rate = |index: usize| {
            of_weights.row(2).iter().zip(fit.covariance.column(index).iter()).map(|(a, b)| a * b).sum::<f64>()
        };
        let squares: Moments = points.iter().map(|&[_, x]| fit.model.diffusion.value(x).powi(2)).collect();
        let size = squares.mean().sqrt() * fit.model.convention.step_scale(duration, hurst);
        let sizes = [(size, hurst), (fit.model.noise.extra_step(duration), fit.model.noise.get(EXTRA_HURST))];
        let hurst_with_rate = hurst_index.map_or(0.0, with_rate);
        let explained = hurst_with_rate.powi(2) / covariance[(2, 2)].max(GIVEN_RATE.powi(2));
        Some(Self {
            coefficients: Vector3::from_iterator((projection * values).iter().copied()),
            covariance: Matrix3::from_iterator(covariance.iter().copied()),
            hurst,
            hurst_variance: hurst_index.map_or(0.0, |index| fit.covariance[(index, index)] - explained),
            hurst_with_rate,
            noises: sizes.map(|(size, hurst)| {
                ((size / deviation).powi(2) * libm::tgamma(2.0 * hurst + 1.0) / 2.0, hurst)
            }),
            measurement_variance: (fit.model.noise.get(MEASUREMENT_SIGMA) / deviation).powi(2),
        })
    }

    fn fitted_rate(&self) -> Option<(f64, f64)> {
        let error = self.covariance[(2, 2)].sqrt();
        (error > GIVEN_RATE).then_some((self.coefficients[2], error))
    }

    fn rates(&self) -> Vec<f64> {
        let Some((rate, error)) = self.fitted_rate() else {
            return vec![if self.coefficients[2] > GIVEN_RATE { self.coefficients[2] } else { 0.0 }];
        };
        let fastest = rate.max(0.0) + RATE_ERRORS * error;
        let near = evenly((rate - RATE_ERRORS * error).max(0.0), fastest, RATE_POINTS);
        [evenly(0.0, fastest, RATE_POINTS), near].concat()
    }

    fn at_rate(&self, rate: f64) -> Option<AtRate> {
        let mut found: Vector2<f64> = self.coefficients.xy();
        let mut covariance: Matrix2<f64> = self.covariance.fixed_view::<2, 2>(0, 0).into();
        let mut deviance = 0.0;
        let mut hurst = self.hurst;
        if let Some((fitted, error)) = self.fitted_rate() {
            let shift = self.covariance.fixed_view::<2, 1>(0, 2) / error;
            let errors = (rate - fitted) / error;
            found += shift * errors;
            covariance -= shift * shift.transpose();
            deviance = errors * errors;
            hurst = (hurst + self.hurst_with_rate / error * errors).clamp(0.0, 1.0);
        }
        // The variance of a·y.
        let of_noises: f64 =
            self.noises.iter().map(|(variance, hurst)| variance * rate.powf(2.0 - 2.0 * hurst)).sum();
        covariance[(0, 0)] += of_noises + self.measurement_variance * rate * rate;
        covariance += Matrix2::from_diagonal(&covariance.diagonal().map(|own| RIDGE * own.max(RIDGE)));

        let factor = covariance.cholesky()?;
        let response = Vector2::new(1.0, rate);
        let weights = factor.solve(&response);
        let information = weights.dot(&response);
        let estimate = weights.dot(&found) / information;
        let left = found - response * estimate;
        deviance += left.dot(&factor.solve(&left)) + factor.ln_determinant() + information.ln();
        Some(AtRate { deviance, slope: Slope { estimate, variance: 1.0 / information }, hurst })
    }
}
