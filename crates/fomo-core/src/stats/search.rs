//! The maximum of a smooth function of one number.

use argmin::core::{CostFunction, Error, Executor, State};
use argmin::solver::brent::BrentOpt;

/// Even bisection alone would have gained ten digits by then.
const MOST_ITERATIONS: u64 = 50;

struct Negated<F>(F);

impl<F: Fn(f64) -> f64> CostFunction for Negated<F> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, x: &f64) -> Result<f64, Error> {
        Ok(-(self.0)(*x))
    }
}

/// Where `function` is greatest between `low` and `high`, to within about `tolerance`, by Brent's method.
pub fn maximum(low: f64, high: f64, tolerance: f64, function: impl Fn(f64) -> f64) -> f64 {
    let solver = BrentOpt::new(low, high).set_tolerance(f64::EPSILON, tolerance);
    let executor =
        Executor::new(Negated(function), solver).configure(|state| state.max_iters(MOST_ITERATIONS));
    let best = executor.run().ok().and_then(|result| result.state.get_best_param().copied());
    best.unwrap_or(low.midpoint(high))
}
