//! Helpers for the unit tests.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::data::Observations;
use crate::expression::Expression;
use crate::model::noise::{Convention, Noise};
use crate::simulate::{Scratch, Simulation, Start};

pub fn rng(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

pub fn normals(seed: u64, count: usize) -> Vec<f64> {
    rng(seed).sample_iter(StandardNormal).take(count).collect()
}

pub fn formula(source: &str) -> Expression {
    Expression::parse_with_inputs(source, "x", &[], &["t".into(), "u".into()]).unwrap()
}

pub fn model(drift: &str, diffusion: &str, hurst: f64, steps: usize) -> Simulation {
    Simulation {
        drift: formula(drift),
        diffusion: formula(diffusion),
        noise: Noise::fractional(hurst),
        convention: Convention::Standard,
        dt: 0.01,
        steps,
        burn_in: 0,
        start: Start::At(0.5),
        substeps: 1,
        features: Default::default(),
    }
}

pub fn double_well(hurst: f64, steps: usize) -> Simulation {
    model("0.5*x - 0.25*x^3", "0.5 + 0.2*x^2", hurst, steps)
}

pub fn path(model: &Simulation, seed: u64) -> Observations {
    let mut scratch = Scratch::default();
    model.simulator(&mut scratch).unwrap().draw(&mut rng(seed), &mut scratch).unwrap()
}

pub fn unbroken(points: Vec<f64>) -> Observations {
    let len = points.len();
    Observations::new(points, &[len], 1.0)
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64, what: &str) {
    let error = (found - expected).abs();
    assert!(error <= tolerance, "{what}: {found} is {error:e} from {expected}, more than {tolerance:e}");
}

/// The equations, with g = 1, from each name, drift and H. The names are in order, and all pairs have one correlation.
pub fn system(equations: &[(&str, &str, f64)], correlation: f64, dt: f64, steps: usize) -> Vec<Simulation> {
    let names: Vec<String> = equations.iter().map(|own| own.0.into()).collect();
    let equation = |&(name, drift, hurst): &(&str, &str, f64)| Simulation {
        drift: crate::model::system::formula(drift, &names, name).unwrap(),
        dt,
        burn_in: steps / 10,
        ..model("0", "1", hurst, steps)
    };
    let correlation =
        nalgebra::DMatrix::from_fn(names.len(), names.len(), |i, j| if i == j { 1.0 } else { correlation });
    crate::simulate::ModelSystem { equations: equations.iter().map(equation).collect(), names, correlation }
        .parts()
}
