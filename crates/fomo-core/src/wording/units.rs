//! The units of what follows from a fit, from those of x and of time.

/// In brackets, unless it is a single word.
pub fn factor(unit: &str) -> String {
    if unit.chars().all(|letter| letter.is_alphabetic() || letter == '°') {
        unit.into()
    } else {
        format!("({unit})")
    }
}

/// To follow a number: " K", or nothing.
pub fn spaced(unit: Option<&str>) -> String {
    unit.map(|unit| format!(" {unit}")).unwrap_or_default()
}

/// That of D, to follow a number: " µm²/s^α". It is also that of a potential if the diffusion `is_normal`, with α = 1.
pub fn of_diffusion_constant(x_unit: Option<&str>, time_unit: Option<&str>, is_normal: bool) -> String {
    let power = if is_normal { "" } else { "^α" };
    x_unit
        .zip(time_unit)
        .map(|(x, time)| format!(" {}²/{}{power}", factor(x), factor(time)))
        .unwrap_or_default()
}
