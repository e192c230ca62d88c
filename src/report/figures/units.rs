//! The units of what is plotted, from those that the spec gives for x and time.

use fomo_core::diagnostics::accuracy::Term;
use fomo_core::wording::units::factor;

use crate::report::plot::Axis;
use crate::study::About;

fn time(about: &About) -> String {
    about.time_unit.as_deref().map_or("time".into(), factor)
}

fn x(about: &About) -> Option<String> {
    about.x_unit.as_deref().map(factor)
}

/// A step of the noise scales with Δt^H, so the unit of g depends on H.
pub fn of_term(about: &About, term: Term) -> Option<String> {
    Some(format!("{}/{}{}", x(about)?, time(about), if term == Term::Diffusion { "ᴴ" } else { "" }))
}

/// It has the unit of x, whatever H is.
pub fn noise_per_step(about: &About) -> Axis {
    Axis::new("g(x)·Δtᴴ", about.x_unit.clone())
}

pub fn of_potential(about: &About) -> Option<String> {
    Some(format!("{}²/{}", x(about)?, time(about)))
}

pub fn of_density(about: &About) -> Option<String> {
    Some(format!("1/{}", x(about)?))
}

pub fn of_frequency(about: &About) -> Option<String> {
    Some(format!("cycles/{}", about.time_unit.as_deref().map_or("unit of time".into(), factor)))
}

pub fn of_power(about: &About) -> Option<String> {
    Some(format!("{}²·{}", x(about)?, time(about)))
}
