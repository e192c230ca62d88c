//! A system is an equation for each variable. In each, the other variables are inputs, in the order of their names.

use crate::data::inputs::row_names;
use crate::expression::{Expression, SyntaxError, TIME_NAME, is_built_in};

/// The indices among `names` of the inputs of the variable `own`.
pub fn others(names: &[String], own: usize) -> Vec<usize> {
    let mut others: Vec<usize> = (0..names.len()).filter(|&other| other != own).collect();
    others.sort_by_key(|&other| &names[other]);
    others
}

/// The names of those.
pub fn input_names(names: &[String], own: &str) -> Vec<String> {
    let mut inputs: Vec<String> = names.iter().filter(|name| *name != own).cloned().collect();
    inputs.sort();
    inputs
}

/// A formula in the equation of `own`.
pub fn formula(source: &str, names: &[String], own: &str) -> Result<Expression, SyntaxError> {
    Expression::parse_with_inputs(source, own, &[], &row_names(&input_names(names, own)))
}

/// Whether formulas can use it for a variable.
pub fn is_variable_name(name: &str) -> bool {
    let is_word = name.starts_with(|own: char| own.is_alphabetic() || own == '_')
        && name.chars().all(|own| own.is_alphanumeric() || own == '_');
    is_word && name != TIME_NAME && (["x", "k"].contains(&name) || !is_built_in(name))
}

/// Every product of the variables up to a degree, each with its own degree: 1, x, y, x^2, x*y, y^2.
pub fn products(names: &[String], degree: usize) -> Vec<(String, usize)> {
    let mut all: Vec<Vec<usize>> = vec![Vec::new()];
    for own in 1..=degree {
        let lower = all.iter().filter(|factors| factors.len() + 1 == own);
        let raised = |factors: &Vec<usize>| {
            let last = factors.last().copied().unwrap_or(0);
            (last..names.len()).map(|next| [&factors[..], &[next]].concat()).collect::<Vec<_>>()
        };
        all.extend(lower.flat_map(raised).collect::<Vec<_>>());
    }
    let power = |same: &[usize]| match same.len() {
        1 => names[same[0]].clone(),
        count => format!("{}^{count}", names[same[0]]),
    };
    let name = |factors: &[usize]| {
        factors.chunk_by(|a, b| a == b).map(power).reduce(|all, own| format!("{all}*{own}"))
    };
    all.iter().map(|factors| (name(factors).unwrap_or("1".into()), factors.len())).collect()
}

/// How many of them there are.
pub fn product_count(variables: usize, degree: usize) -> usize {
    (1..=degree).fold(1, |count, own| count * (variables + own) / own)
}
