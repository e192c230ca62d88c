//! The parts of a formula that hold time or other inputs, and no x.
//!
//! They are worked out once for a step. Held at their means, they leave a formula in x alone.

use std::f64::consts::TAU;

use super::program::{Binary, Op, Unary};

/// The name of the time in formulas, and its index among the inputs.
pub const TIME_NAME: &str = "t";
pub const TIME: usize = 0;

/// What makes a part vary.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Driver {
    /// Time, other than in a cycle.
    Trend,
    /// Time, through sines and cosines. This is the longest of their periods.
    Cycle(f64),
    /// The input with this index, and perhaps later ones or the time too.
    Input(usize),
}

impl Driver {
    /// All cycles count as one.
    pub fn is_like(self, other: Self) -> bool {
        self == other || matches!((self, other), (Self::Cycle(_), Self::Cycle(_)))
    }
}

/// The program with each part replaced by `Op::Input` of its index, and the parts.
pub(super) fn split(program: &[Op]) -> (Vec<Op>, Vec<Vec<Op>>) {
    if !program.iter().any(|op| matches!(op, Op::Input(_))) {
        return (program.to_vec(), Vec::new());
    }
    let mut parts = Vec::new();
    let has_x = |operand: &[Op]| operand.contains(&Op::Variable);
    let mut outer = |operand: Vec<Op>| {
        if has_x(&operand) {
            return operand;
        }
        parts.push(operand);
        vec![Op::Input(parts.len() - 1)]
    };
    let mut stack: Vec<Vec<Op>> = Vec::new();
    for &op in program {
        let mut pop = || stack.pop().expect("the program is well formed");
        let mut operand = match op {
            Op::Variable | Op::Constant(_) | Op::Input(_) => Vec::new(),
            Op::Binary(_) => match (pop(), pop()) {
                (right, left) if has_x(&left) || has_x(&right) => [outer(left), outer(right)].concat(),
                (right, left) => [left, right].concat(),
            },
            _ => pop(),
        };
        operand.push(op);
        stack.push(operand);
    }
    (outer(stack.concat()), parts)
}

/// How a value depends on the time.
#[derive(Clone, Copy)]
enum TimeDependence {
    Line { slope: f64 },
    Cycle { period: f64 },
    Other,
}

pub(super) fn driver(part: &[Op]) -> Driver {
    let inputs = part.iter().filter_map(|op| if let Op::Input(index) = *op { Some(index) } else { None });
    if let Some(index) = inputs.filter(|&index| index != TIME).min() {
        return Driver::Input(index);
    }
    use TimeDependence::{Cycle, Line, Other};
    let mut stack = Vec::new();
    for &op in part {
        let operand =
            if matches!(op, Op::Input(_)) { Line { slope: 1.0 } } else { stack.pop().unwrap_or(Other) };
        let dependence = match (op, operand) {
            (Op::Binary(operator), right) => match (stack.pop(), operator, right) {
                (Some(Cycle { period: left }), _, Cycle { period }) => Cycle { period: period.max(left) },
                _ => Other,
            },
            (Op::Input(_), _) | (_, Cycle { .. } | Other) => operand,
            (Op::Unary(Unary::Sin | Unary::Cos), Line { slope }) if slope != 0.0 => {
                Cycle { period: TAU / slope.abs() }
            }
            (
                Op::ConstantLeft(factor, Binary::Multiply) | Op::ConstantRight(Binary::Multiply, factor),
                Line { slope },
            ) => Line { slope: slope * factor },
            (Op::ConstantRight(Binary::Divide, divisor), Line { slope }) => Line { slope: slope / divisor },
            // Only the size of the slope matters.
            (
                Op::Unary(Unary::Negate)
                | Op::ConstantLeft(_, Binary::Add | Binary::Subtract)
                | Op::ConstantRight(Binary::Add | Binary::Subtract, _),
                _,
            ) => operand,
            _ => Other,
        };
        stack.push(dependence);
    }
    if let [Cycle { period }] = stack[..] { Driver::Cycle(period) } else { Driver::Trend }
}
