//! Newton's method on the profile nll, from quadratics fitted to a few points around the minimum.
//! The same points give the errors of the noise parameters, and how f and g move with them.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::problem::{Problem, Solution};
use super::scoring::Effort;
use super::search::{Point, Space};
use super::solve::solve;
use crate::failure::Failure;
use crate::model::noise::Resolution;

/// A parameter this close to the surface of the unit cube is held there.
pub const AT_BOUNDARY: f64 = 0.002;
/// A parameter whose standard error is more than this share of its range is not determined.
const UNDETERMINED: f64 = 0.5;
const MAX_ROUNDS: usize = 10;
/// The longest Newton step, and the widest stencil, as shares of a parameter's range.
pub const LONGEST_STEP: f64 = 0.1;
pub const WIDEST_STENCIL: f64 = 0.02;

/// The profile nll near a minimum.
#[derive(Clone)]
pub struct Basin {
    pub point: Point,
    /// The axes that are neither at a boundary nor undetermined.
    pub free: Vec<usize>,
    /// Of the place in the cube, zero for the other axes.
    pub covariance: DMatrix<f64>,
    /// ∂θ/∂place.
    pub slopes: DMatrix<f64>,
    /// Whether Newton's method converged.
    pub settled: bool,
}

impl Basin {
    /// A first guess of the shape, which the first round corrects.
    pub fn around(point: Point, steps: usize) -> Self {
        let dimensions = point.at.len();
        let covariance = DMatrix::identity(dimensions, dimensions) / steps as f64;
        let slopes = DMatrix::zeros(point.solution.theta.len(), dimensions);
        Self { point, free: (0..dimensions).collect(), covariance, slopes, settled: false }
    }

    pub fn theta_at(&self, at: &DVector<f64>) -> DVector<f64> {
        &self.point.solution.theta + &self.slopes * (at - &self.point.at)
    }

    /// A start for the fit at a place nearby.
    pub fn start_at(&self, at: &DVector<f64>) -> Solution {
        Solution { theta: self.theta_at(at), ..self.point.solution.clone() }
    }

    /// Whether it is a minimum with an error along every axis.
    pub fn is_regular(&self) -> bool {
        self.settled && self.free.len() == self.point.at.len()
    }

    /// From the shape on `part` steps of a series to that expected on the `whole`.
    pub fn extend(&mut self, part: usize, whole: usize) {
        self.point.solution.rate = self.point.solution.rate.extended(part, whole);
        self.covariance *= part as f64 / whole as f64;
    }

    /// With every noise parameter taken as known.
    pub fn held(self) -> Self {
        Self { covariance: self.covariance * 0.0, free: Vec::new(), settled: true, ..self }
    }
}

/// How many standard errors a quadratic holds for. The third derivative falls as 1/√N in that unit.
pub fn reach(steps: usize) -> f64 {
    (0.025 * (steps as f64).powf(0.25)).clamp(0.15, 1.0)
}

/// For fits that lie `reach` standard errors apart, whose nll differ by about its square.
pub fn effort_within(reach: f64) -> Effort {
    Effort { nll_error: Effort::FULL.nll_error * reach * reach, ..Effort::FULL }
}

/// `far` says that the start comes from a part of the series, so that the first round can be coarse.
pub fn settle(
    problem: &Problem<'_>,
    space: &Space<'_>,
    mut basin: Basin,
    far: bool,
) -> Result<Basin, Failure> {
    let reach = reach(problem.series.steps());
    let mut best: Option<Basin> = None;
    for round in 0..MAX_ROUNDS {
        let at = basin.point.at.clone();
        basin.free.retain(|&axis| (AT_BOUNDARY..1.0 - AT_BOUNDARY).contains(&at[axis]));
        let coarse = far && round == 0;
        let exact = effort_within(reach);
        let effort = if coarse { Effort { resolution: Resolution::COARSE, ..Effort::START } } else { exact };
        let (here, step, size) = match probe(problem, space, &basin, reach, effort) {
            Ok(Some(probed)) => probed,
            Ok(None) => break,
            Err(failure) => return best.ok_or(failure),
        };
        if let Some(best) = best.take_if(|best| here.point.solution.nll > best.point.solution.nll + 0.01) {
            return Ok(best);
        }
        basin = here.clone();
        basin.point.at = (&at + &step * (LONGEST_STEP / step.amax()).min(1.0)).map(|u| u.clamp(0.0, 1.0));
        basin.point.solution.theta = here.theta_at(&basin.point.at);
        if round > 0 && size < reach && basin.point.at == &at + &step {
            basin.point.solution.nll -= size * size / 2.0;
            return Ok(Basin { settled: true, ..basin });
        }
        best = (!coarse).then_some(here);
    }
    match best {
        Some(best) if !basin.free.is_empty() => Ok(best),
        _ => {
            let noise = space.noise(&basin.point.at);
            let start = &basin.point.solution;
            basin.point.solution = solve(problem, &noise, Some(start), Effort::FULL)?;
            Ok(basin.held())
        }
    }
}

/// The shape at the basin's point, the Newton step from there, and its size in standard errors.
/// `None` if no axis is free.
fn probe(
    problem: &Problem<'_>,
    space: &Space<'_>,
    basin: &Basin,
    reach: f64,
    effort: Effort,
) -> Result<Option<(Basin, DVector<f64>, f64)>, Failure> {
    let free = &basin.free;
    let at = &basin.point.at;
    let Some(axes) = stencil_axes(basin, reach) else { return Ok(None) };
    let offsets = stencil(free.len());
    let solve_at = |offset: &DVector<f64>| {
        let place = at + embed(&(&axes * offset), free, at.len());
        solve(problem, &space.noise(&place), Some(&basin.start_at(&place)), effort)
    };
    let solutions: Vec<Solution> =
        offsets.par_iter().map(solve_at).collect::<Vec<_>>().into_iter().collect::<Result<_, _>>()?;
    let unstretch = axes.try_inverse().expect("a Cholesky factor is regular");
    let fitted = Quadratics::through(&offsets, &solutions);
    let gradient = unstretch.tr_mul(&fitted.gradient);
    let hessian = unstretch.tr_mul(&fitted.hessian) * &unstretch;
    let (kept, covariance) = determined(&hessian);
    let step = -&covariance * gradient.select_rows(&kept);
    let size = (-step.dot(&gradient.select_rows(&kept))).max(0.0).sqrt();

    let mut here = Basin::around(Point { at: at.clone(), solution: fitted.centre }, 1);
    here.free = kept.iter().map(|&k| free[k]).collect();
    here.covariance.fill(0.0);
    let slopes = fitted.slopes * unstretch;
    for (i, &k) in kept.iter().enumerate() {
        here.slopes.set_column(free[k], &slopes.column(k));
        here.covariance.set_column(free[k], &embed(&covariance.column(i).into_owned(), &here.free, at.len()));
    }
    let step = embed(&step, &here.free, at.len());
    Ok(Some((here, step, size)))
}

pub fn embed(values: &DVector<f64>, axes: &[usize], dimensions: usize) -> DVector<f64> {
    let mut full = DVector::zeros(dimensions);
    axes.iter().zip(values.iter()).for_each(|(&axis, &value)| full[axis] = value);
    full
}

/// Directions of `reach` standard errors along which the nll looks alike, shortened to stay in the cube.
fn stencil_axes(basin: &Basin, reach: f64) -> Option<DMatrix<f64>> {
    let covariance = basin.covariance.select_rows(&basin.free).select_columns(&basin.free);
    let axes = covariance.cholesky().filter(|_| !basin.free.is_empty())?.unpack() * reach;
    let room = |axis: usize| (0.9 * basin.point.at[axis].min(1.0 - basin.point.at[axis])).min(WIDEST_STENCIL);
    let shrink = basin.free.iter().enumerate().map(|(k, &axis)| room(axis) / axes.row(k).abs().sum());
    let shrink = shrink.fold(1.0, f64::min);
    Some(axes * shrink)
}

/// Points that settle a quadratic. A line gets four, which keeps two or four cores evenly busy.
fn stencil(dimensions: usize) -> Vec<DVector<f64>> {
    if dimensions == 1 {
        return [-1.0 / 3.0, 1.0 / 3.0, -1.0, 1.0].map(|offset| DVector::repeat(1, offset)).into();
    }
    let mut offsets = vec![DVector::zeros(dimensions)];
    for (i, j) in pairs(dimensions) {
        let offset = DVector::from_fn(dimensions, |k, _| f64::from(k == i || k == j));
        offsets.extend([-&offset, offset]);
    }
    offsets
}

fn pairs(dimensions: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..dimensions).flat_map(|i| (0..=i).map(move |j| (i, j)))
}

/// Least-squares quadratics in the stencil's offsets, for the nll and for each coefficient.
struct Quadratics {
    centre: Solution,
    gradient: DVector<f64>,
    hessian: DMatrix<f64>,
    slopes: DMatrix<f64>,
}

impl Quadratics {
    fn through(offsets: &[DVector<f64>], solutions: &[Solution]) -> Self {
        let dimensions = offsets[0].len();
        let first = &solutions[0];
        let monomials = |offset: &DVector<f64>| -> Vec<f64> {
            let squares =
                pairs(dimensions).map(|(i, j)| offset[i] * offset[j] / if i == j { 2.0 } else { 1.0 });
            [1.0].into_iter().chain(offset.iter().copied()).chain(squares).collect()
        };
        let rows: Vec<f64> = offsets.iter().flat_map(monomials).collect();
        let design = DMatrix::from_row_slice(offsets.len(), rows.len() / offsets.len(), &rows);
        let size = first.theta.len();
        let values = DMatrix::from_fn(offsets.len(), size + 1, |n, k| {
            if k < size { solutions[n].theta[k] } else { solutions[n].nll - first.nll }
        });
        let normal = design.tr_mul(&design).cholesky().expect("the stencil settles a quadratic");
        let fitted = normal.solve(&design.tr_mul(&values));
        let mut hessian = DMatrix::zeros(dimensions, dimensions);
        for ((i, j), &value) in pairs(dimensions).zip(fitted.column(size).iter().skip(1 + dimensions)) {
            (hessian[(i, j)], hessian[(j, i)]) = (value, value);
        }
        let theta = fitted.row(0).columns(0, size).transpose();
        Self {
            centre: Solution { theta, nll: first.nll + fitted[(0, size)], ..first.clone() },
            gradient: fitted.column(size).rows(1, dimensions).into_owned(),
            hessian,
            slopes: fitted.view((1, 0), (dimensions, size)).transpose(),
        }
    }
}

/// Drops the axis most to blame until the rest are all determined. Returns those, and their covariance.
pub fn determined(hessian: &DMatrix<f64>) -> (Vec<usize>, DMatrix<f64>) {
    let mut kept: Vec<usize> = (0..hessian.nrows()).collect();
    while !kept.is_empty() {
        let mut eigen = hessian.select_rows(&kept).select_columns(&kept).symmetric_eigen();
        let (weakest, curvature) = eigen.eigenvalues.argmin();
        if curvature > UNDETERMINED.powi(-2) {
            eigen.eigenvalues.apply(|value| *value = value.recip());
            return (kept, eigen.recompose());
        }
        kept.remove(eigen.eigenvectors.column(weakest).iamax());
    }
    (kept, DMatrix::zeros(0, 0))
}
