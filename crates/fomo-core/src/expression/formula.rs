//! A formula, with the text that it was written as.

use super::parse::{self, SyntaxError};
use super::parts::{self, Driver};
use super::program::{Binary, Op, Unary};
use crate::polynomial;

/// Two polynomials are multiplied out only if they have at most this many coefficients between them.
const MOST_COEFFICIENTS: usize = 63;

#[derive(Debug, Clone)]
pub struct Expression {
    source: String,
    /// Its identity, so `a*x` with a = 2 is the same formula as `2 * x`.
    pub(crate) program: Vec<Op>,
    /// The program that is run. Its `Op::Input` stands for one of the `parts`.
    pub(super) outer: Vec<Op>,
    pub(super) parts: Vec<Vec<Op>>,
    /// The value at which each part is held. NaN until inputs are set or averaged, so that no number comes out by mistake.
    pub(crate) held: Vec<f64>,
}

/// A polynomial's coefficients, the constant first.
pub struct Expanded {
    pub coefficients: Vec<f64>,
    /// No two sums were multiplied out. (x − 10⁶)³ would lose all its digits that way.
    pub keeps_precision: bool,
}

impl Expression {
    pub fn parse(source: &str, variable: &str, constants: &[(String, f64)]) -> Result<Self, SyntaxError> {
        Self::parse_with_inputs(source, variable, constants, &[])
    }

    /// `inputs` names the entries of a row of inputs. A constant shadows an input of its name.
    pub fn parse_with_inputs(
        source: &str,
        variable: &str,
        constants: &[(String, f64)],
        inputs: &[String],
    ) -> Result<Self, SyntaxError> {
        let program = parse::compile(source, variable, constants, inputs)?;
        let (outer, parts) = parts::split(&program);
        Ok(Self { source: source.trim().into(), program, outer, held: vec![f64::NAN; parts.len()], parts })
    }

    pub fn uses_inputs(&self) -> bool {
        !self.parts.is_empty()
    }

    pub fn uses_variable(&self) -> bool {
        self.program.contains(&Op::Variable)
    }

    /// The indices of the inputs that it reads.
    pub fn used_inputs(&self) -> impl Iterator<Item = usize> {
        self.program.iter().filter_map(|op| if let Op::Input(index) = *op { Some(index) } else { None })
    }

    /// What drives each of its parts without x.
    pub fn sources(&self) -> impl Iterator<Item = Driver> {
        self.parts.iter().map(|part| parts::driver(part))
    }

    pub fn source(&self) -> &str {
        &self.source
    }

    /// The expression multiplied out, if it is a polynomial of moderate degree.
    pub fn expanded(&self) -> Option<Expanded> {
        let mut stack: Vec<Vec<f64>> = Vec::new();
        let mut keeps_precision = true;
        let mut combine = |left: &[f64], operator: Binary, right: &[f64]| {
            let is_sum = |p: &[f64]| p.iter().filter(|&&coefficient| coefficient != 0.0).count() > 1;
            match (operator, right) {
                (Binary::Add, _) => Some(polynomial::sum(left, right, 1.0)),
                (Binary::Subtract, _) => Some(polynomial::sum(left, right, -1.0)),
                (Binary::Multiply, _) if left.len() + right.len() <= MOST_COEFFICIENTS => {
                    keeps_precision &= !(is_sum(left) && is_sum(right));
                    Some(polynomial::product(left, right))
                }
                (Binary::Divide, [divisor]) => Some(left.iter().map(|value| value / divisor).collect()),
                _ => None,
            }
        };
        for &op in &self.program {
            let result = match op {
                Op::Variable => vec![0.0, 1.0],
                Op::Constant(value) => vec![value],
                Op::Unary(Unary::Negate) => combine(&[0.0], Binary::Subtract, &stack.pop()?)?,
                Op::Unary(_) | Op::Input(_) => return None,
                Op::Binary(operator) => {
                    let right = stack.pop()?;
                    combine(&stack.pop()?, operator, &right)?
                }
                Op::ConstantLeft(left, operator) => combine(&[left], operator, &stack.pop()?)?,
                Op::ConstantRight(operator, right) => combine(&stack.pop()?, operator, &[right])?,
                Op::WholePower(power) => {
                    let base = stack.pop()?;
                    (0..power).try_fold(vec![1.0], |sofar, _| combine(&sofar, Binary::Multiply, &base))?
                }
            };
            stack.push(result);
        }
        let mut coefficients = stack.pop()?;
        while coefficients.len() > 1 && coefficients.last() == Some(&0.0) {
            coefficients.pop();
        }
        Some(Expanded { coefficients, keeps_precision })
    }
}
