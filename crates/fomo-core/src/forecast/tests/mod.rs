mod ahead;
mod features;
mod holdout;
mod long_paths;

use nalgebra::DMatrix;

use super::{Provenance, SavedFit};
use crate::data::preparation::{MeasuredValues, Preparation};
use crate::fit::Fit;
use crate::model::basis::{Basis, Curve};
use crate::model::noise::{Convention, Noise};
use crate::model::{LAG_KEYS, SegmentStart};

/// Polynomials with these coefficients at Δt = 1, as though they had been fitted without any error.
fn given_fit(drift: &[f64], diffusion: &[f64], noise: Noise) -> Fit {
    let curve = |weights: &[f64]| Curve {
        basis: Basis::Polynomial { degree: weights.len() - 1, centre: 0.0, scale: 1.0 },
        weights: weights.to_vec(),
        inverse: false,
    };
    let lag = |key| crate::fit::NoiseEstimate { key, estimate: noise.get(key), std_error: None };
    let noise_estimates: Vec<_> = LAG_KEYS.into_iter().filter(|key| noise.has(key)).map(lag).collect();
    let size = drift.len() + diffusion.len() + noise_estimates.len();
    Fit {
        model: crate::model::Model {
            drift: curve(drift),
            diffusion: curve(diffusion),
            noise,
            convention: Convention::Standard,
            dt: 1.0,
            substeps: 1,
            is_continuous: false,
        },
        covariance: DMatrix::zeros(size, size),
        noise_estimates,
        start: SegmentStart::Diffuse,
        nll: 0.0,
        steps: 0,
        warnings: Vec::new(),
        memory: None,
        features: Default::default(),
    }
}

fn saved_with(fit: Fit, values: &[f64], preparation: Preparation) -> SavedFit {
    let measurement = preparation.apply(&MeasuredValues::unbroken(values, 0, fit.model.dt)).unwrap();
    SavedFit::new("test", fit, &measurement, Provenance { preparation, ..Provenance::default() }).unwrap()
}

fn saved(fit: Fit, values: &[f64]) -> SavedFit {
    saved_with(fit, values, Preparation::default())
}

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}
