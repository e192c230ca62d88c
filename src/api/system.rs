//! Several equations, each with a noise of its own.

use fomo_core::data::Observations;
use fomo_core::format::member_of_system;
use fomo_core::model::basis::Family;
use fomo_core::model::system::{formula, is_variable_name, others, product_count};
use fomo_core::simulate::{ModelSystem, Simulation};
use fomo_core::{error, limits};
use ndarray::{Array2, AsArray, Ix2};

use super::{Error, Estimator, Fit, Model, check_points, check_steps, checked_dt, require};

/// A system of equations x' = x + f·Δt + g·Δt^H·ξ, whose f and g may depend on all its variables.
///
/// ```
/// let system = fomo::System::new(&[("x", "y - x", "1", 0.7), ("y", "-x - 0.5*y", "1", 0.4)], 0.05)?;
/// let samples = system.simulate(10_000, 1)?;
/// let fits = fomo::Estimator::polynomial(2, 0).selecting().fit_system(&samples, &["x", "y"], 0.05)?;
/// assert_eq!(fits[0].drift_terms(), ["x", "y"]);
/// # Ok::<(), fomo::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct System {
    names: Vec<String>,
    equations: Vec<Simulation>,
}

fn checked_names<'a>(names: impl Iterator<Item = &'a str>) -> Result<Vec<String>, Error> {
    let names: Vec<String> = names.map(String::from).collect();
    require(
        (2..=limits::VARIABLES).contains(&names.len()),
        format!("a system has 2 to {} variables", limits::VARIABLES),
    )?;
    for (place, name) in names.iter().enumerate() {
        let is_usable = is_variable_name(name) && !names[..place].contains(name);
        require(is_usable, format!("`{name}` cannot name a variable, or is given twice"))?;
    }
    Ok(names)
}

impl System {
    /// Each equation is its variable's name, f, g and H. The noises are independent, and all paths start at 0.
    pub fn new(equations: &[(&str, &str, &str, f64)], dt: f64) -> Result<Self, Error> {
        let names = checked_names(equations.iter().map(|own| own.0))?;
        let equation = |&(name, drift, diffusion, hurst): &(&str, &str, &str, f64)| {
            let parse = |source: &str| {
                formula(source, &names, name).map_err(|own| {
                    Error(
                        error::Error::input(format!("the equation of {name}: {}", own.message))
                            .help(own.help),
                    )
                })
            };
            Ok(Simulation {
                drift: parse(drift)?,
                diffusion: parse(diffusion)?,
                ..Model::new("0", "1", hurst, dt)?.0
            })
        };
        Ok(Self { equations: equations.iter().map(equation).collect::<Result<_, Error>>()?, names })
    }

    /// Draws `steps` + 1 rows, with a column for each variable. It is member 0 of a spec with this system and seed.
    pub fn simulate(&self, steps: usize, seed: u64) -> Result<Array2<f64>, Error> {
        let count = self.names.len();
        check_steps(steps.saturating_mul(count))?;
        let mut sorted: Vec<_> = self.names.iter().cloned().zip(&self.equations).collect();
        sorted.sort_by(|a, b| a.0.cmp(&b.0));
        let (names, equations) =
            sorted.into_iter().map(|(name, own)| (name, Simulation { steps, ..own.clone() })).unzip();
        let parts =
            ModelSystem { names, equations, correlation: nalgebra::DMatrix::identity(count, count) }.parts();
        let columns = member_of_system(&parts[0], &self.names, seed as i64, 0).map_err(Error)?;
        Ok(Array2::from_shape_fn((steps + 1, count), |(row, variable)| columns[variable].1[row]))
    }
}

impl Estimator {
    /// Fits an equation to each column of consecutive rows `dt` apart. The polynomials are in all the variables.
    ///
    /// [`Fit::drift`] and [`Fit::diffusion`] of an equation have the other variables at their means.
    pub fn fit_system<'a>(
        &self,
        samples: impl AsArray<'a, f64, Ix2>,
        names: &[&str],
        dt: f64,
    ) -> Result<Vec<Fit>, Error> {
        let (samples, names) = (samples.into(), checked_names(names.iter().copied())?);
        require(
            samples.ncols() == names.len(),
            format!("there are {} columns and {} names", samples.ncols(), names.len()),
        )?;
        let (drift, diffusion) = self.degrees;
        let mut estimator = self.core_estimator()?;
        let is_small = product_count(names.len(), drift.max(diffusion)) <= limits::BASIS;
        require(is_small, format!("a degree makes more than the limit of {} terms", limits::BASIS))?;
        let columns: Vec<Vec<f64>> = samples.columns().into_iter().map(|own| own.to_vec()).collect();
        names.iter().zip(&columns).try_for_each(|(name, own)| check_points(name, own))?;
        let equation = |own: usize| {
            estimator.drift = Family::products(&names, &names[own], drift, self.selects);
            if diffusion > 0 {
                estimator.diffusion = Family::products(&names, &names[own], diffusion, false);
            }
            let inputs = others(&names, own).into_iter().map(|other| columns[other].clone()).collect();
            let series = Observations::new(columns[own].clone(), &[samples.nrows()], checked_dt(dt)?);
            Fit::of(&estimator, &series.with_inputs(&[0], inputs))
        };
        (0..names.len()).map(equation).collect()
    }
}
