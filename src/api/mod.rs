//! The library's public API. It is small, because every release must keep it working.

mod system;

use std::fmt;

use fomo_core::data::Observations;
use fomo_core::expression::Expression;
use fomo_core::format::member_path;
use fomo_core::model::basis::Family;
use fomo_core::model::noise::{Convention, HURST, Noise};
use fomo_core::simulate::{ModelFeatures, Simulation, Start};
use fomo_core::{Failure, error, fit, limits};
use ndarray::{Array1, AsArray};

pub use self::system::System;
use crate::study::machine;

/// The process x' = x + f(x)·Δt + g(x)·Δt^H·ξ, where ξ is fractional Gaussian noise of unit variance.
#[derive(Debug, Clone)]
pub struct Model(Simulation);

impl Model {
    /// `drift` (f) and `diffusion` (g) are formulas in `x`, as in a spec. The path starts at 0.
    pub fn new(drift: &str, diffusion: &str, hurst: f64, dt: f64) -> Result<Self, Error> {
        let parse = |name: &str, source: &str| {
            Expression::parse(source, "x", &[]).map_err(|error| {
                Error(error::Error::input(format!("{name}: {}", error.message)).help(error.help))
            })
        };
        Ok(Self(Simulation {
            drift: parse("drift", drift)?,
            diffusion: parse("diffusion", diffusion)?,
            noise: Noise::fractional(checked_hurst(hurst)?),
            convention: Convention::Standard,
            dt: checked_dt(dt)?,
            steps: 1,
            burn_in: 0,
            start: Start::At(0.0),
            substeps: 1,
            features: ModelFeatures::default(),
        }))
    }

    /// Starts the path at `x0`.
    #[must_use]
    pub fn starting_at(self, x0: f64) -> Self {
        Self(Simulation { start: Start::At(x0), ..self.0 })
    }

    /// Draws `steps` + 1 points, with exact noise. It is member 0 of a spec with this model and seed.
    ///
    /// A path that diverges is an error.
    pub fn simulate(&self, steps: usize, seed: u64) -> Result<Array1<f64>, Error> {
        check_steps(steps)?;
        let model = Simulation { steps, ..self.0.clone() };
        Ok(member_path(&model, seed as i64, 0).map_err(Error)?.into_points().into())
    }
}

/// Maximum likelihood for a polynomial f and g. A spec offers more bases and noises.
#[derive(Debug, Clone, Copy)]
pub struct Estimator {
    degrees: (usize, usize),
    hurst: Option<f64>,
    selects: bool,
}

impl Estimator {
    /// Polynomials of these degrees, with H fitted too.
    pub fn polynomial(drift_degree: usize, diffusion_degree: usize) -> Self {
        Self { degrees: (drift_degree, diffusion_degree), hurst: None, selects: false }
    }

    /// Keeps only those terms of f that the series bears out. [`Fit::drift_terms`] names them.
    #[must_use]
    pub fn selecting(self) -> Self {
        Self { selects: true, ..self }
    }

    /// Takes H as known. ½ gives the Markovian estimator.
    #[must_use]
    pub fn with_hurst(self, hurst: f64) -> Self {
        Self { hurst: Some(hurst), ..self }
    }

    /// Fits consecutive points `dt` apart, given as an ndarray or a slice.
    ///
    /// A value that is not finite is an error, as is a fit that is singular or does not converge.
    pub fn fit<'a>(&self, x: impl AsArray<'a, f64>, dt: f64) -> Result<Fit, Error> {
        let (mut estimator, points) = (self.core_estimator()?, x.into().to_vec());
        check_points("x", &points)?;
        if self.selects {
            estimator.drift = Family::products(&["x".into()], "x", self.degrees.0, true);
        }
        let lengths = [points.len()];
        Fit::of(&estimator, &Observations::new(points, &lengths, checked_dt(dt)?))
    }

    fn core_estimator(&self) -> Result<fit::Estimator, Error> {
        let (drift, diffusion) = self.degrees;
        require(
            drift.max(diffusion) <= limits::DEGREE,
            format!("a degree is past the limit of {}", limits::DEGREE),
        )?;
        let mut estimator =
            fit::Estimator::polynomial(drift, diffusion, checked_hurst(self.hurst.unwrap_or(0.5))?);
        estimator.fitted.extend(self.hurst.is_none().then_some(HURST));
        Ok(estimator)
    }
}

fn check_steps(steps: usize) -> Result<(), Error> {
    require(
        (1..=limits::STEPS).contains(&steps),
        format!("steps = {steps} is not from 1 to {}", limits::STEPS),
    )?;
    machine::check_room_for_path(steps).map_err(Error)
}

fn check_points(name: &str, points: &[f64]) -> Result<(), Error> {
    require(points.len() > 1, "a series needs at least two points".into())?;
    match points.iter().position(|x| x.is_nan() || x.abs() >= 1e100) {
        Some(n) => Err(Error(
            error::Error::input(format!("{name}[{n}] = {} cannot be fitted", points[n]))
                .help("fit a stretch without gaps"),
        )),
        None => Ok(()),
    }
}

/// A fitted model. Its standard errors include the uncertainty of a fitted H.
#[derive(Debug, Clone)]
pub struct Fit {
    fit: fit::Fit,
    warnings: Vec<String>,
}

impl Fit {
    fn of(estimator: &fit::Estimator, series: &Observations) -> Result<Self, Error> {
        let fit = estimator.fit(series, None).map_err(unfinished)?;
        Ok(Self { warnings: fit.warnings.iter().map(ToString::to_string).collect(), fit })
    }

    /// The terms of f, such as "1", "x" and "x*y", in the order of [`Self::drift_coefficients`].
    pub fn drift_terms(&self) -> Vec<String> {
        let basis = &self.fit.model.drift.basis;
        (0..basis.size()).map(|index| basis.name(index)).collect()
    }

    /// The fitted f at `x`.
    pub fn drift(&self, x: f64) -> f64 {
        self.fit.model.drift.value(x)
    }

    /// The fitted g at `x`.
    pub fn diffusion(&self, x: f64) -> f64 {
        self.fit.model.diffusion.value(x)
    }

    /// Of 1, x, x², … in f, or of its [`Self::drift_terms`].
    pub fn drift_coefficients(&self) -> Array1<f64> {
        self.fit.model.drift.coefficients().into()
    }

    /// Of 1, x, x², … in g.
    pub fn diffusion_coefficients(&self) -> Array1<f64> {
        self.fit.model.diffusion.coefficients().into()
    }

    /// The standard errors of [`Self::drift_coefficients`].
    pub fn drift_std_errors(&self) -> Array1<f64> {
        self.fit.std_errors()[0].clone().into()
    }

    /// The standard errors of [`Self::diffusion_coefficients`].
    pub fn diffusion_std_errors(&self) -> Array1<f64> {
        self.fit.std_errors()[1].clone().into()
    }

    /// H, fitted or given.
    pub fn hurst(&self) -> f64 {
        self.fit.model.noise.hurst()
    }

    /// None if H was given, or if the series does not settle it.
    pub fn hurst_std_error(&self) -> Option<f64> {
        self.fit.noise_estimates.first()?.std_error
    }

    /// The negative log-likelihood, with all its constants.
    pub fn nll(&self) -> f64 {
        self.fit.nll
    }

    /// Reasons for caution, such as H at the end of its range.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }
}

/// Why something could not be done, with a suggestion where there is one.
#[derive(Debug, Clone)]
pub struct Error(error::Error);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {}

fn require(holds: bool, otherwise: String) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error(error::Error::input(otherwise))) }
}

fn checked_hurst(hurst: f64) -> Result<f64, Error> {
    require(hurst > 0.0 && hurst < 1.0, format!("hurst = {hurst} is not between 0 and 1")).map(|()| hurst)
}

fn checked_dt(dt: f64) -> Result<f64, Error> {
    require((1e-100..1e100).contains(&dt), format!("dt = {dt} is not from 1e-100 to 1e100")).map(|()| dt)
}

fn unfinished(failure: Failure) -> Error {
    Error(error::Error::unfinished(failure.message))
}
