//! f and g under the Lamperti transform y = ∫dx/g. Positions are x less the series' mean, and distances are in y.

use pulp::Simd;

use crate::data::Spread;
use crate::likelihood::filter::FilterModel;
use crate::likelihood::filter::curves::{Averages, LaneCurve};
use crate::likelihood::lanes::Lanes;

/// A fitted f is followed this share of the visited range past its ends, and g not at all. Both are constant beyond.
const DRIFT_MARGIN: f64 = 0.25;
/// The three quadrature points stay this far apart, even where y is known exactly.
const LEAST_SPACING: f64 = 1e-3;

pub struct Curves<'a, S: Simd> {
    drift: LaneCurve<'a, S>,
    diffusion: LaneCurve<'a, S>,
    /// g does not depend on x.
    is_additive: bool,
    drift_range: [f64; 2],
    diffusion_range: [f64; 2],
    pub volatility: f64,
    pub least_scale: Lanes<S>,
}

#[inline(always)]
fn clamped<S: Simd>(x: Lanes<S>, [low, high]: [f64; 2]) -> Lanes<S> {
    x.max(x.constant(low)).min(x.constant(high))
}

impl<'a, S: Simd> Curves<'a, S> {
    pub fn new(simd: S, models: &'a [FilterModel], spread: Spread, is_additive: bool) -> Self {
        let curve = |pick: fn(&'a FilterModel) -> _| {
            LaneCurve::new(simd, &models.iter().map(pick).collect::<Vec<_>>(), spread.mean, spread.step)
        };
        let [low, high] = [spread.min - spread.mean, spread.max - spread.mean];
        let margin = DRIFT_MARGIN * (high - low);
        Self {
            drift: curve(|model| (&model.drift, model.drift_factor)),
            diffusion: curve(|model| (&model.diffusion, model.diffusion_factor)),
            is_additive,
            drift_range: [low - margin, high + margin],
            diffusion_range: [low, high],
            volatility: 1.0,
            least_scale: Lanes::splat(simd, f64::INFINITY),
        }
    }

    #[inline(always)]
    pub fn set_inputs(&mut self, row: &[f64]) {
        self.drift.set_inputs(row);
        self.diffusion.set_inputs(row);
    }

    /// dx/dy.
    #[inline(always)]
    pub fn scale(&mut self, x: Lanes<S>) -> Lanes<S> {
        let scale = self.diffusion.value(clamped(x, self.diffusion_range)) * self.volatility;
        self.least_scale = self.least_scale.min(scale);
        scale
    }

    /// x after y has moved by `distance`, by fourth-order Runge–Kutta. The errors of a lower order add up along a
    /// rough path, and bias g.
    #[inline(always)]
    pub fn moved(&mut self, x: Lanes<S>, distance: Lanes<S>) -> Lanes<S> {
        let first = self.scale(x);
        if self.is_additive {
            return distance.mul_add(first, x);
        }
        let second = self.scale((distance * 0.5).mul_add(first, x));
        let third = self.scale((distance * 0.5).mul_add(second, x));
        let last = self.scale(distance.mul_add(third, x));
        (distance * (1.0 / 6.0)).mul_add(first + (second + third) * 2.0 + last, x)
    }

    /// The same by the midpoint rule, for a point at which f is only probed.
    #[inline(always)]
    pub fn roughly_moved(&mut self, x: Lanes<S>, distance: Lanes<S>) -> Lanes<S> {
        let mut scale = self.scale(x);
        if !self.is_additive {
            scale = self.scale((distance * 0.5).mul_add(scale, x));
        }
        distance.mul_add(scale, x)
    }

    /// ∫dx/g, by Simpson's rule.
    #[inline(always)]
    pub fn distance(&mut self, from: Lanes<S>, to: Lanes<S>) -> Lanes<S> {
        let change = to - from;
        if self.is_additive {
            return change / self.scale(from);
        }
        let middle = change * 4.0 / self.scale((from + to) * 0.5);
        (change / self.scale(from) + middle + change / self.scale(to)) * (1.0 / 6.0)
    }

    /// The drift of y and its slope, for a linear f and a constant g.
    #[inline(always)]
    pub fn linear_force(&mut self, x: Lanes<S>) -> Averages<S> {
        let drift = self.drift.averages(x, x.constant(0.0));
        Averages { value: drift.value / self.scale(x), ..drift }
    }

    /// The drift f/g of y.
    #[inline(always)]
    pub fn force(&mut self, x: Lanes<S>) -> Lanes<S> {
        self.drift.value(clamped(x, self.drift_range)) / self.scale(x)
    }

    /// Its averages over a normal y, by Gauss–Hermite quadrature.
    #[inline(always)]
    pub fn mean_force(&mut self, x: Lanes<S>, variance: Lanes<S>) -> Averages<S> {
        let spacing =
            (variance * 3.0).max(x.constant(LEAST_SPACING * LEAST_SPACING)).map(|_, square| square.sqrt());
        let (below, above) =
            (self.roughly_moved(x, x.constant(0.0) - spacing), self.roughly_moved(x, spacing));
        let (low, middle, high) = (self.force(below), self.force(x), self.force(above));
        let second_difference = high + low - middle * 2.0;
        Averages {
            value: middle + second_difference * (1.0 / 6.0),
            slope: (high - low) / (spacing * 2.0),
            curvature: second_difference / (spacing * spacing),
        }
    }
}
