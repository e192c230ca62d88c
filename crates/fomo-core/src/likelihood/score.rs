//! What one pass over the observations gives the optimiser.

use nalgebra::{DMatrix, DVector};

#[derive(Clone)]
pub struct Score {
    pub nll: f64,
    /// Minus the gradient of the nll.
    pub descent: DVector<f64>,
    /// The Fisher information.
    pub information: DMatrix<f64>,
    /// What the Hessian in θ has beyond the information, or zero if the kernel cannot tell. It is exact under white
    /// noise, and nearly so where g changes little in a step. It is small unless the model is wrong.
    pub excess: DMatrix<f64>,
    /// The sum of the squared, standardised innovations.
    pub quadratic: f64,
}
