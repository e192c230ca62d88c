//! Newton's method on the profile nll of one noise parameter, in few passes over a long series.
//!
//! Fits on either side of a place give the slope of the profile, and how θ moves along it. The θ between them is
//! mostly the best for the place itself, and the curvature then takes only one nll there, and no third fit.
//! Whatever is irregular, such as a boundary or a flat profile, is left to `curvature.rs`.

use nalgebra::{DMatrix, DVector};

use super::curvature::{AT_BOUNDARY, Basin, LONGEST_STEP, WIDEST_STENCIL, determined, effort_within, reach};
use super::problem::{Problem, Solution};
use super::scoring::Effort;
use super::search::{Point, Space};
use super::solve::{solve, solve_by, with_route};
use crate::model::noise::{EXTRA_SIGMA, HURST, Resolution};

/// On a shorter series the profile is far enough from a parabola to be worth more points.
pub const QUICK_SEARCH_FROM: usize = 5000;
const MAX_ROUNDS: usize = 4;
/// The curvature counts only if the two fits lay within this factor of the distance that it calls for.
const WIDTH_FACTOR: f64 = 2.0;
/// The error that may be left in the scale of g, in its standard errors at a known H.
const SCALE_ERROR: f64 = 0.01;

/// The minimum near `start`, which a search on `searched` found: the problem itself, or the same on a part of its
/// series. None unless the minimum is regular.
pub fn settle(
    problem: &Problem<'_>,
    searched: &Problem<'_>,
    space: &Space<'_>,
    start: Point,
) -> Option<Basin> {
    let [steps, searched_steps] = [problem, searched].map(|own| own.series.steps());
    let mut basin = newton(searched, space, Basin::around(start, searched_steps), Resolution::COARSE)?;
    if searched_steps < steps {
        basin.extend(searched_steps, steps);
        // The part's minimum is several standard errors off, but its curvature is good enough for a step.
        let sides =
            Sides::fit(problem, space, &basin, Effort { resolution: Resolution::COARSE, ..Effort::START })?;
        basin = sides.stepped(basin.covariance[0], sides.mean())?;
    }
    newton(problem, space, basin, Resolution::STANDARD)
}

fn newton(
    problem: &Problem<'_>,
    space: &Space<'_>,
    mut basin: Basin,
    resolution: Resolution,
) -> Option<Basin> {
    let reach = reach(problem.series.steps());
    let effort = Effort { resolution, ..effort_within(reach) };
    for _ in 0..MAX_ROUNDS {
        let sides = Sides::fit(problem, space, &basin, effort)?;
        let mean = sides.mean();
        let centre = centre(problem, space, &basin.point.at, &mean, effort)?;
        let curvature = 2.0 * (mean.nll - centre.nll) / sides.width.powi(2);
        let variance = *determined(&DMatrix::repeat(1, 1, curvature)).1.get(0)?;
        basin = sides.stepped(variance, centre)?;
        let wanted_width = reach * variance.sqrt();
        let is_near = (basin.point.at[0] - sides.place).abs() < wanted_width;
        if is_near && (1.0 / WIDTH_FACTOR..WIDTH_FACTOR).contains(&(sides.width / wanted_width)) {
            return Some(Basin { settled: true, ..basin });
        }
    }
    None
}

/// The fit at a place, from the `mean` of those on either side.
///
/// That mean is off by the bend of θ's course. Along H it is the scale of g that bends most, sharply so near 1.
/// The best scale has zᵀ·C⁻¹·z = N, so the pass that gives the nll also shows whether the mean will do.
fn centre(
    problem: &Problem<'_>,
    space: &Space<'_>,
    at: &DVector<f64>,
    mean: &Solution,
    effort: Effort,
) -> Option<Solution> {
    let noise = space.noise(at);
    let steps = problem.series.steps() as f64;
    let can_tell = space.keys == [HURST] && problem.expansion.diffusion.size() > 0 && !noise.has(EXTRA_SIGMA);
    let centre = with_route(problem, &noise, effort.resolution, |route| {
        if can_tell {
            let [nll, quadratic] = route.nll_and_quadratic(&problem.pass(&noise, &mean.theta))?;
            if (quadratic - steps).abs() < SCALE_ERROR * (2.0 * steps).sqrt() {
                return Ok(Solution { nll, ..mean.clone() });
            }
        }
        solve_by(problem, &noise, route, Some(mean), effort)
    });
    centre.ok()
}

/// The fits at `width` below and above a place.
struct Sides {
    place: f64,
    width: f64,
    below: Solution,
    above: Solution,
}

impl Sides {
    fn fit(problem: &Problem<'_>, space: &Space<'_>, basin: &Basin, effort: Effort) -> Option<Self> {
        let place = basin.point.at[0];
        let width = (reach(problem.series.steps()) * basin.covariance[0].sqrt()).min(WIDEST_STENCIL);
        if place.min(1.0 - place) < AT_BOUNDARY + width {
            return None;
        }
        let solve_at = |place: f64| {
            let at = DVector::repeat(1, place);
            solve(problem, &space.noise(&at), Some(&basin.start_at(&at)), effort).ok()
        };
        let (below, above) = rayon::join(|| solve_at(place - width), || solve_at(place + width));
        Some(Self { place, width, below: below?, above: above? })
    }

    /// The means of the two. That of the nll lies above the profile, by its curvature.
    fn mean(&self) -> Solution {
        let Self { below, above, .. } = self;
        Solution {
            theta: (&below.theta + &above.theta) / 2.0,
            covariance: (&below.covariance + &above.covariance) / 2.0,
            nll: (below.nll + above.nll) / 2.0,
            rate: below.rate,
        }
    }

    /// At the least of the parabola that has their slope, the curvature 1/`variance`, and `centre` at the place.
    fn stepped(&self, variance: f64, centre: Solution) -> Option<Basin> {
        let gradient = (self.above.nll - self.below.nll) / (2.0 * self.width);
        let slopes = (&self.above.theta - &self.below.theta) / (2.0 * self.width);
        let step = -variance * gradient;

        let solution = Solution {
            theta: &centre.theta + &slopes * step,
            nll: centre.nll + gradient * step / 2.0,
            ..centre
        };
        (step.abs() < LONGEST_STEP).then(|| Basin {
            point: Point { at: DVector::repeat(1, self.place + step), solution },
            free: vec![0],
            covariance: DMatrix::repeat(1, 1, variance),
            slopes: DMatrix::from_columns(&[slopes]),
            settled: false,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::Control;
    use crate::fit::Estimator;
    use crate::likelihood::expansion::Expansion;
    use crate::model::noise::MA1;
    use crate::optimise::problem::Subject;
    use crate::optimise::{curvature, profile, search};
    use crate::testing::{assert_close, double_well, path};

    #[test]
    fn it_ends_where_the_general_method_does() {
        // A constant g is the wrong model here, and the last two are searched on a part.
        let cases = [
            (0.1, 5000, 2, HURST),
            (0.9, 5000, 2, HURST),
            (0.96, 10_000, 2, HURST),
            (0.5, 20_000, 0, HURST),
            (0.7, 8000, 2, MA1),
            (0.3, 200_000, 2, HURST),
            (0.8, 200_000, 0, HURST),
        ];
        for (seed, (hurst, steps, diffusion, key)) in (0..).zip(cases) {
            let series = path(&double_well(hurst, steps), seed);
            let estimator = Estimator { fitted: vec![key], ..Estimator::polynomial(3, diffusion, hurst) };
            let expansion = Expansion::new(&estimator, &series).unwrap();
            let problem = Subject { series: &series, shared: None, control: Control::none() }
                .problem(&estimator, &expansion);
            let space = Space::new(&problem);
            let part = series.subsample(20_000);
            let searched = if steps > 20_000 { problem.on(&part) } else { problem };
            let start = search::basins(&searched, &space).unwrap().remove(0);
            let quick = settle(&problem, &searched, &space, start.clone()).unwrap();
            let general = curvature::settle(&problem, &space, Basin::around(start, steps), false).unwrap();
            let [quick, general] =
                [quick, general].map(|basin| profile::finish(&problem, &space, &[basin]).unwrap());
            let values = |fit: &crate::fit::Fit| {
                [&fit.model.drift.weights[..], &fit.model.diffusion.weights, &[fit.model.noise.get(key)]]
                    .concat()
            };
            let what = format!("{} at H = {hurst}, N = {steps}", key.name);
            // Each is held to 0.01 standard errors and 0.01 in the nll.
            assert_close(quick.nll, general.nll, 0.02, &what);
            for (k, (found, expected)) in values(&quick).into_iter().zip(values(&general)).enumerate() {
                let error = general.covariance[(k, k)].sqrt();
                assert_close(found, expected, 0.02 * error, &what);
                assert_close(quick.covariance[(k, k)].sqrt(), error, 0.02 * error, &what);
            }
        }
    }
}
