use rand::{Rng, RngExt};

use super::*;
use crate::polynomial;
use crate::simd::{BLOCK, Column};
use crate::testing::{assert_close, formula, normals, rng};

#[test]
fn expressions_follow_mathematics() {
    let cases = [
        ("-x^2", -9.0),
        ("-2^2", -4.0),
        ("1/2", 0.5),
        ("x**2", 9.0),
        ("2^3^2", 512.0),
        ("x^-1", 1.0 / 3.0),
        ("1 - x - 1", -3.0),
        ("12/x/2", 2.0),
        ("2*-x", -6.0),
        ("1e-1*x + .5", 0.8),
        ("exp(-x^2)", (-9.0_f64).exp()),
        ("sign(x - 3) + abs(-x) * cos(pi)", -3.0),
    ];
    for (source, expected) in cases {
        assert_close(formula(source).value(3.0), expected, 1e-15, source);
    }
}

#[test]
fn mistakes_are_named_with_their_place() {
    let cases = [
        ("2x", "unexpected `x` at character 2"),
        ("0.5*y", "unknown name `y` at character 5"),
        ("(x", "`)` is missing"),
        ("x)", "closes nothing"),
        ("", "ends early"),
        ("sin x", "`(` is missing"),
        ("1.2.3", "not a number"),
        ("x/0", "not a finite number"),
        (&"(".repeat(1000), "nested more than"),
        (&"-".repeat(1000), "nested more than"),
        (&"(".repeat(50_000), "the limit is"),
    ];
    for (source, expected) in cases {
        let error = Expression::parse(source, "x", &[]).unwrap_err();
        assert!(error.message.contains(expected), "{}", error.message);
    }
}

/// A random formula, and its value worked out directly.
fn random_formula(rng: &mut impl Rng, depth: u32, x: f64) -> (String, f64) {
    if depth == 0 {
        let constant = f64::from(rng.random_range(1..20)) / 8.0;
        return if rng.random() { ("x".into(), x) } else { (constant.to_string(), constant) };
    }
    let ((a, u), (b, v)) = (random_formula(rng, depth - 1, x), random_formula(rng, depth - 1, x));
    match rng.random_range(0..9) {
        0 => (format!("({a} + {b})"), u + v),
        1 => (format!("({a} - {b})"), u - v),
        2 => (format!("({a} * {b})"), u * v),
        3 => (format!("({a} / (1 + {b}^2))"), u / (1.0 + v * v)),
        4 => (format!("sin({a})"), u.sin()),
        5 => (format!("cos({a})"), u.cos()),
        6 => (format!("exp(-abs({a}))"), (-u.abs()).exp()),
        7 => (format!("(tanh({a})^5)"), u.tanh().powi(5)),
        _ => (format!("(-{a})"), -u),
    }
}

#[test]
fn points_blocks_and_expansions_agree_with_direct_evaluation() {
    let (x, mut values) = (Column::padded(&normals(1, BLOCK)), Column::ZERO);
    for seed in 0..300 {
        let n = seed as usize % BLOCK;
        let (source, expected) = random_formula(&mut rng(seed), 3, x[n]);
        let (expression, tolerance) = (formula(&source), 1e-12 * expected.abs().max(1.0));
        expression.values(&x, &[], &mut values);
        assert_close(expression.value(x[n]), expected, tolerance, &source);
        assert_close(values[n], expected, tolerance, &source);
        if let Some(expanded) = expression.expanded() {
            assert_close(polynomial::value(&expanded.coefficients, x[n]), expected, tolerance, &source);
        }
    }
}
