//! The canonical form of a formula: a stack program with its constants folded, and no other rewriting.
//!
//! It is hashed into every seed, so neither the types nor the folding may change, and a new variant goes last.
//! An optimiser must build a program of its own from this one.

use serde::Serialize;

/// Up to this, a whole power is worked out by multiplying.
const MAX_WHOLE_POWER: f64 = 32.0;

/// An instruction of a stack machine.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub enum Op {
    Variable,
    Constant(f64),
    Unary(Unary),
    Binary(Binary),
    ConstantLeft(f64, Binary),
    ConstantRight(Binary, f64),
    WholePower(u32),
    /// The entry with this index in a row of inputs.
    Input(usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub enum Unary {
    Negate,
    Sin,
    Cos,
    Tan,
    Tanh,
    Exp,
    Ln,
    Sqrt,
    Abs,
    Sign,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

/// Constants are part of a seed, so they are worked out by libm, whose bits are the same on every machine.
fn folded_unary(function: Unary, value: f64) -> f64 {
    match function {
        Unary::Sin => libm::sin(value),
        Unary::Cos => libm::cos(value),
        Unary::Tan => libm::tan(value),
        Unary::Tanh => libm::tanh(value),
        Unary::Exp => libm::exp(value),
        Unary::Ln => libm::log(value),
        Unary::Negate => -value,
        Unary::Sqrt => value.sqrt(),
        Unary::Abs => value.abs(),
        Unary::Sign if value == 0.0 => 0.0,
        Unary::Sign => value.signum(),
    }
}

fn folded_binary(left: f64, operator: Binary, right: f64) -> f64 {
    match operator {
        Binary::Add => left + right,
        Binary::Subtract => left - right,
        Binary::Multiply => left * right,
        Binary::Divide => left / right,
        Binary::Power => libm::pow(left, right),
    }
}

pub fn unary(function: Unary, mut argument: Vec<Op>) -> Vec<Op> {
    match argument[..] {
        [Op::Constant(value)] => argument[0] = Op::Constant(folded_unary(function, value)),
        _ => argument.push(Op::Unary(function)),
    }
    argument
}

pub fn binary(left: Vec<Op>, operator: Binary, right: Vec<Op>) -> Vec<Op> {
    let is_whole = |power: f64| power.fract() == 0.0 && (0.0..=MAX_WHOLE_POWER).contains(&power);
    let (mut program, op) = match (&left[..], &right[..]) {
        (&[Op::Constant(a)], &[Op::Constant(b)]) => (Vec::new(), Op::Constant(folded_binary(a, operator, b))),
        (_, &[Op::Constant(b)]) if operator == Binary::Power && is_whole(b) => {
            (left, Op::WholePower(b as u32))
        }
        (_, &[Op::Constant(b)]) => (left, Op::ConstantRight(operator, b)),
        (&[Op::Constant(a)], _) => (right, Op::ConstantLeft(a, operator)),
        _ => ([left, right].concat(), Op::Binary(operator)),
    };
    program.push(op);
    program
}
