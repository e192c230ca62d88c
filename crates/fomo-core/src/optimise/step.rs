//! The step of a quadratic model of the nll, which keeps the keys within their ranges.

use nalgebra::{DMatrix, DVector};

/// A BFGS update is skipped if the observed curvature is below this share of the predicted one, since it would make the
/// next step far too long.
const LEAST_CURVATURE: f64 = 0.05;

/// A step, and by how much the gradient changed over it.
pub type Secant = (DVector<f64>, DVector<f64>);

/// Under a wrong model the information is not the Hessian. BFGS updates from the last steps correct it.
pub fn corrected(mut hessian: DMatrix<f64>, history: &[Secant]) -> DMatrix<f64> {
    for (moved, change) in history {
        let expected = &hessian * moved;
        let (seen, supposed) = (moved.dot(change), moved.dot(&expected));
        if seen > LEAST_CURVATURE * supposed {
            hessian += change * change.transpose() / seen - &expected * expected.transpose() / supposed;
        }
    }
    hessian
}

/// Newton's step, and what it should gain. The entries of `vector` from `first_key` on stay between 0 and 1.
/// None unless the Hessian is positive definite.
pub fn bounded(
    hessian: &DMatrix<f64>,
    descent: &DVector<f64>,
    vector: &DVector<f64>,
    first_key: usize,
) -> Option<(DVector<f64>, f64)> {
    let mut inside: Vec<usize> = (0..vector.len()).collect();
    let mut to_bounds = DVector::zeros(vector.len());
    // Each round stops the key that leaves its range first, and solves for the others again.
    for _ in first_key..=vector.len() {
        let factor = hessian.select_rows(&inside).select_columns(&inside).cholesky()?;
        let solved = factor.solve(&(descent - hessian * &to_bounds).select_rows(&inside));
        let mut step = to_bounds.clone();
        inside.iter().zip(&solved).for_each(|(&k, &moved)| step[k] = moved);
        let room = |k: usize| (vector[k] + step[k]).clamp(0.0, 1.0) - vector[k];
        let leaving =
            inside.iter().filter(|&&k| k >= first_key && !(0.0..=1.0).contains(&(vector[k] + step[k])));
        let Some(&first) = leaving.min_by(|&&a, &&b| (room(a) / step[a]).total_cmp(&(room(b) / step[b])))
        else {
            let gain = descent.dot(&step) - step.dot(&(hessian * &step)) / 2.0;
            return Some((step, gain.max(0.0)));
        };
        to_bounds[first] = room(first);
        inside.retain(|&k| k != first);
    }
    None
}
