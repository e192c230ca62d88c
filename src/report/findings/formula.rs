//! Fitted functions as text.

use fomo_core::number::with_error;

use crate::tables::{CoefficientGroup, ParameterRow, SensitivityRow};

/// One coefficient with its basis function, from any table that has them.
pub struct Summand<'a> {
    term: &'a str,
    function: &'a str,
    estimate: f64,
    std_error: f64,
}

impl<'a> From<ParameterRow<'a>> for Summand<'a> {
    fn from(row: ParameterRow<'a>) -> Self {
        Self { term: row.term, function: row.name, estimate: row.estimate, std_error: row.std_error }
    }
}

impl<'a> From<SensitivityRow<'a>> for Summand<'a> {
    fn from(row: SensitivityRow<'a>) -> Self {
        Self { term: row.term, function: row.name, estimate: row.estimate, std_error: row.std_error }
    }
}

impl Summand<'_> {
    fn text(&self) -> String {
        let value = with_error(self.estimate, Some(self.std_error));
        let value = if value.starts_with('(') { value } else { format!("({value})") };
        match self.function {
            "1" => value,
            cell if cell.contains(", ") => format!("{value} on {cell}"),
            sum if sum.contains(['+', '-', '/']) => format!("{value}·({sum})"),
            function => format!("{value}·{function}"),
        }
    }
}

/// "f(x) = …" and "g(x) = …", of those that have coefficients. `is_inverse` if the second ones are of 1/g.
pub fn formulas<'a>(rows: impl Iterator<Item: Into<Summand<'a>>>, is_inverse: bool) -> Vec<String> {
    let summands: Vec<Summand<'_>> = rows.map(Into::into).collect();
    let formula = |(group, name): (CoefficientGroup, &str)| {
        let own = summands.iter().filter(|summand| summand.term == group.name());
        let sum = own.map(Summand::text).reduce(|sum, summand| format!("{sum} + {summand}"))?;
        Some(format!("{name} = {sum}"))
    };
    let diffusion = if is_inverse { "1/g(x)" } else { "g(x)" };
    [(CoefficientGroup::Drift, "f(x)"), (CoefficientGroup::Diffusion, diffusion)]
        .into_iter()
        .filter_map(formula)
        .collect()
}
