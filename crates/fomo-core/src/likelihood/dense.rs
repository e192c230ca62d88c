//! The slow twin of every route: the covariance matrix written out, and its Cholesky factor.

use nalgebra::DMatrix;

use crate::model::noise::{MA1, Noise};

/// The correlation matrix of u: the Toeplitz matrix of ξ, with the moving average applied on both sides.
pub fn correlation(noise: &Noise, dt: f64, n: usize) -> DMatrix<f64> {
    let gamma = noise.unmixed_autocovariance(dt, n + 1);
    let mix = [noise.get(MA1), 1.0].map(|weight| weight / (1.0 + noise.get(MA1)));
    DMatrix::from_fn(n, n, |i, j| {
        let pairs = [(0, 0), (0, 1), (1, 0), (1, 1)];
        pairs.iter().map(|&(a, b)| mix[a] * mix[b] * gamma[(i + a).abs_diff(j + b)]).sum()
    })
}

/// Yᵀ·K⁻¹·Y and ln det K.
pub fn gram(covariance: DMatrix<f64>, columns: &DMatrix<f64>) -> (DMatrix<f64>, f64) {
    let factor = covariance.cholesky().expect("positive definite").unpack();
    let whitened = factor.solve_lower_triangular(columns).expect("regular");
    (whitened.tr_mul(&whitened), 2.0 * factor.diagonal().map(f64::ln).sum())
}
