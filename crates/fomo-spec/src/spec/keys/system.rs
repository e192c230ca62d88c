//! The keys of one variable of a system.

use super::shape::ValueShape::{AnyOf, List, Number, Table};
use super::shape::{Keys, NUMBER_OR_TEXT, key, other_noise_keys};
use super::{DRAWN_VOLATILITY, SWEEP, UNIFORM};

#[rustfmt::skip]
pub const VARIABLE: &Keys = &[
    key("drift", NUMBER_OR_TEXT, "\"10*(y - x)\"", "f, a formula in the variables and t."),
    key("diffusion", NUMBER_OR_TEXT, "\"3\"", "g, a formula in the variables and t."),
    key("hurst", SWEEP, "0.65", "The Hurst exponent H of its noise."),
    key("x0", AnyOf(&[Number, Table(UNIFORM)]), "1", "Its start. Default 0."),
    other_noise_keys(SWEEP),
    key("measurement_sigma", SWEEP, "0.01", "White noise added to its samples."),
    key("lag_weights", List(&Number), "[0.5, -0.2]", "The weights of its last steps in the next one."),
    key("tails", Number, "3", "Its innovations follow Student's t with so many degrees of freedom."),
    key("volatility", Table(DRAWN_VOLATILITY), "{ share = 0.9, time = 20 }", "Its g has calm and wild spells."),
];
