//! A linear model of a record, and generalised least squares under it.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use crate::data::Observations;
use crate::fit::{Estimator, Fit};
use crate::model::MEASUREMENT_SIGMA;
use crate::model::noise::HURST;
use crate::optimise::effort::Effort;
use crate::optimise::given;
use crate::optimise::problem::FitContext;

/// A function of the time in steps.
pub type Regressor<'a> = Box<dyn Fn(f64) -> f64 + Sync + 'a>;

#[derive(Clone)]
pub struct LinearModel {
    pub series: Observations,
    pub fit: Fit,
}

/// The normal equations of the innovations on the whitened regressors. The level comes first.
pub struct Regression {
    information: DMatrix<f64>,
    sums: DVector<f64>,
}

pub struct Solution {
    pub weights: Vec<f64>,
    pub std_errors: Vec<f64>,
    /// In deviance.
    pub gain: f64,
}

fn estimator() -> Estimator {
    Estimator { fitted: vec![HURST, MEASUREMENT_SIGMA], ..Estimator::polynomial(1, 0, 0.5) }
}

impl LinearModel {
    pub fn of(series: Observations, context: FitContext<'_>) -> Option<Self> {
        let fit = given::fit(&estimator(), context.on(&series)).ok()?;
        Some(Self { series, fit })
    }

    /// Of the record less a function of time.
    pub fn less(&self, part: impl Fn(f64) -> f64, context: FitContext<'_>) -> Option<Self> {
        let series = self.series.changed(|t, value| value - part(t));
        match estimator().refit(context.on(&series), &self.fit, Effort::COMPARE) {
            Ok(fit) if fit.nll < self.fit.nll => Some(Self { series, fit }),
            _ => Self::of(series, context),
        }
    }

    pub fn regression(&self, regressors: &[Regressor<'_>]) -> Option<Regression> {
        let innovations = DVector::from_vec(self.fit.residuals(&self.series).ok()?);
        // Innovations are linear in the samples, so a difference whitens a regressor. Scaling it to the series avoids
        // cancellation.
        let size = self.series.spread.deviation;
        let column = |regressor: &Regressor<'_>| {
            let less = self.series.changed(|t, value| value - size * regressor(t));
            Some((&innovations - DVector::from_vec(self.fit.residuals(&less).ok()?)) / size)
        };
        let level: Regressor<'_> = Box::new(|_| 1.0);
        let columns: Vec<_> =
            [&level].into_par_iter().chain(regressors).map(column).collect::<Option<_>>()?;
        let design = DMatrix::from_columns(&columns);
        let mut information = design.tr_mul(&design);
        // A ridge, since the level of a random walk is undetermined.
        information[(0, 0)] += 1e-12 / (size * size);
        Some(Regression { information, sums: design.tr_mul(&innovations) })
    }
}

impl Regression {
    /// With the first `count` regressors.
    pub fn solve(&self, count: usize) -> Option<Solution> {
        let covariance =
            self.information.view((0, 0), (count + 1, count + 1)).into_owned().cholesky()?.inverse();
        let weights = &covariance * self.sums.rows(0, count + 1);
        Some(Solution {
            gain: weights.dot(&self.sums.rows(0, count + 1)),
            weights: weights.as_slice()[1..].to_vec(),
            std_errors: covariance.diagonal().iter().skip(1).map(|variance| variance.sqrt()).collect(),
        })
    }
}
