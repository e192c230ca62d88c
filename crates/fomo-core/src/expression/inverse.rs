//! Inverts a formula in which x occurs once, one operation at a time.

use super::formula::Expression;
use super::program::{Binary, Op, Unary};

pub struct Inverse {
    /// In the order in which they apply.
    steps: Vec<Box<dyn Fn(f64) -> f64 + Send + Sync>>,
}

impl Expression {
    /// None if x occurs more than once, or under a function that is not one to one, such as `abs` or a square.
    pub fn inverse(&self) -> Option<Inverse> {
        let [Op::Variable, operations @ ..] = &self.program[..] else { return None };
        Some(Inverse { steps: operations.iter().rev().map(|&op| undo(op)).collect::<Option<_>>()? })
    }
}

impl Inverse {
    /// A value that the formula never takes, such as a negative root, counts as the nearest that it does.
    pub fn value(&self, y: f64) -> f64 {
        self.steps.iter().fold(y, |y, step| step(y))
    }
}

fn undo(op: Op) -> Option<Box<dyn Fn(f64) -> f64 + Send + Sync>> {
    use Binary::{Add, Divide, Multiply, Power, Subtract};
    Some(match op {
        Op::Unary(Unary::Negate) => Box::new(|y| -y),
        Op::Unary(Unary::Ln) => Box::new(f64::exp),
        Op::Unary(Unary::Exp) => Box::new(|y| y.max(0.0).ln()),
        Op::Unary(Unary::Sqrt) => Box::new(|y| y.max(0.0).powi(2)),
        Op::Unary(Unary::Tanh) => Box::new(|y| y.clamp(-1.0, 1.0).atanh()),
        Op::ConstantLeft(c, Add) | Op::ConstantRight(Add, c) => Box::new(move |y| y - c),
        Op::ConstantLeft(c, Subtract) => Box::new(move |y| c - y),
        Op::ConstantRight(Subtract, c) => Box::new(move |y| y + c),
        Op::ConstantLeft(c, Multiply) | Op::ConstantRight(Multiply, c) => Box::new(move |y| y / c),
        Op::ConstantLeft(c, Divide) => Box::new(move |y| c / y),
        Op::ConstantRight(Divide, c) => Box::new(move |y| y * c),
        Op::ConstantLeft(c, Power) if c > 0.0 => Box::new(move |y| y.max(0.0).ln() / c.ln()),
        Op::ConstantRight(Power, c) if c.fract() != 0.0 => Box::new(move |y| y.max(0.0).powf(1.0 / c)),
        Op::ConstantRight(Power, c) if c % 2.0 != 0.0 => Box::new(move |y| y.abs().powf(1.0 / c).copysign(y)),
        Op::WholePower(power) => return undo(Op::ConstantRight(Power, power.into())),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use crate::testing::{assert_close, formula};

    #[test]
    fn an_inverse_gives_x_back_and_needs_a_one_to_one_formula() {
        let sources = [
            "x",
            "ln(x)",
            "ln(1 + x)/ln(10)",
            "-sqrt(2*x)",
            "(x^0.3 - 1)/0.3",
            "1/x",
            "3 - x^3",
            "x^-1",
            "2^x",
            "tanh(x/4)",
            "exp(x - 1)",
        ];
        for source in sources {
            let inverse = formula(source).inverse().expect(source);
            for x in [0.01, 0.7, 5.0] {
                assert_close(inverse.value(formula(source).value(x)), x, 1e-9, source);
            }
        }
        assert!(
            ["x^2", "abs(x)", "sin(x)", "x + sin(x)", "3"].iter().all(|own| formula(own).inverse().is_none())
        );
    }
}
