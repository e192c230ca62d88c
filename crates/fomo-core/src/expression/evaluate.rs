//! Runs a program at one point (for the Euler loop) or over a block (for everything else).

use wide::f64x4;

use super::formula::Expression;
use super::parts::{self, Driver};
use super::program::{Binary, Op, Unary};
use crate::simd::{Column, vectorised};

/// The vector form of exp is accurate for arguments up to the first size, and those of sin and cos up to the second.
const MODERATE_EXPONENT: f64 = 700.0;
const MODERATE_ANGLE: f64 = 1e6;
/// A program up to this long keeps its stack out of the heap.
const SHORT_PROGRAM: usize = 15;

impl Expression {
    pub fn value(&self, x: f64) -> f64 {
        run_once(&self.outer, x, &self.held)
    }

    /// The expression as a function that keeps its stack between calls.
    pub fn evaluator(&self) -> impl FnMut(f64) -> f64 {
        let mut below = vec![0.0; self.outer.len() + 1];
        #[inline(always)]
        move |x| run(&self.outer, x, &self.held, &mut below)
    }

    /// Evaluates the parts without x at this row of inputs, and holds them for [`Self::value`].
    pub fn set_inputs(&mut self, row: &[f64]) {
        for (held, part) in self.held.iter_mut().zip(&self.parts) {
            *held = run_once(part, f64::NAN, row);
        }
    }

    /// The same, only for the parts that have this driver.
    pub fn set_inputs_of(&mut self, driver: Driver, row: &[f64]) {
        for (held, part) in self.held.iter_mut().zip(&self.parts) {
            if parts::driver(part).is_like(driver) {
                *held = run_once(part, f64::NAN, row);
            }
        }
    }

    /// Holds each part at its mean over these rows.
    pub fn average_inputs(&mut self, rows: &[Vec<f64>]) {
        for (held, part) in self.held.iter_mut().zip(&self.parts) {
            *held = rows.iter().map(|row| run_once(part, f64::NAN, row)).sum::<f64>() / rows.len() as f64;
        }
    }

    /// `inputs` has a column for each input. If it is empty, the parts keep their held values.
    pub fn values(&self, x: &Column, inputs: &[Column], out: &mut Column) {
        if inputs.is_empty() {
            run_block(&self.outer, x, |part, out| out.fill(self.held[part]), out);
        } else {
            run_block(&self.program, x, |input, out| *out = inputs[input], out);
        }
    }
}

fn run_once(program: &[Op], x: f64, inputs: &[f64]) -> f64 {
    if program.len() <= SHORT_PROGRAM {
        run(program, x, inputs, &mut [0.0; SHORT_PROGRAM + 1])
    } else {
        run(program, x, inputs, &mut vec![0.0; program.len() + 1])
    }
}

/// The top of the stack stays in a register, and `below` takes the rest.
#[inline(always)]
fn run(program: &[Op], x: f64, inputs: &[f64], below: &mut [f64]) -> f64 {
    let mut top = 0.0;
    let mut depth = 0;
    for op in program {
        top = match *op {
            Op::Variable | Op::Constant(_) | Op::Input(_) => {
                below[depth] = top;
                depth += 1;
                match *op {
                    Op::Constant(value) => value,
                    Op::Input(input) => inputs[input],
                    _ => x,
                }
            }
            Op::Unary(function) => function.apply(top),
            Op::Binary(operator) => {
                depth -= 1;
                operator.apply(below[depth], top)
            }
            Op::ConstantLeft(left, operator) => operator.apply(left, top),
            Op::ConstantRight(operator, right) => operator.apply(top, right),
            Op::WholePower(0) => 1.0,
            Op::WholePower(2) => top * top,
            Op::WholePower(3) => top * top * top,
            Op::WholePower(power) => (1..power).fold(top, |sofar, _| sofar * top),
        };
    }
    top
}

fn run_block(program: &[Op], x: &Column, load_input: impl Fn(usize, &mut Column), out: &mut Column) {
    let mut below: Vec<Column> = Vec::new();
    vectorised!(for (index, &op) in program.iter().enumerate() {
        if index > 0 && matches!(op, Op::Variable | Op::Constant(_) | Op::Input(_)) {
            below.push(*out);
        }
        match op {
            Op::Variable => *out = *x,
            Op::Constant(value) => out.fill(value),
            Op::Input(input) => load_input(input, out),
            Op::Unary(function) => function.apply_to_block(out),
            Op::Binary(operator) => {
                out.update(&below[below.len() - 1], |right, left| operator.apply(left, right));
                below.truncate(below.len() - 1);
            }
            Op::ConstantLeft(left, operator) => out.apply(|right| operator.apply(left, right)),
            Op::ConstantRight(operator, right) => out.apply(|left| operator.apply(left, right)),
            Op::WholePower(0) => out.fill(1.0),
            Op::WholePower(2) => out.apply(|base| base * base),
            Op::WholePower(3) => out.apply(|base| base * base * base),
            Op::WholePower(power) => {
                let base = *out;
                (1..power).for_each(|_| out.update(&base, |sofar, base| sofar * base));
            }
        }
    })
}

impl Unary {
    #[inline(always)]
    fn apply(self, x: f64) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Tanh => x.tanh(),
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Sqrt => x.sqrt(),
            Self::Abs => x.abs(),
            Self::Sign if x == 0.0 => 0.0,
            Self::Sign => x.signum(),
        }
    }

    #[inline(always)]
    fn apply_to_block(self, block: &mut Column) {
        #[inline(always)]
        fn in_lanes(block: &mut Column, function: impl Fn(f64x4) -> f64x4) {
            for lanes in block.as_chunks_mut::<4>().0 {
                *lanes = function(f64x4::from_array(*lanes)).to_array();
            }
        }
        let limit = if self == Self::Exp { MODERATE_EXPONENT } else { MODERATE_ANGLE };
        let moderate = block.iter().fold(true, |all, x| all & (x.abs() < limit));
        match self {
            Self::Sin if moderate => in_lanes(block, f64x4::sin),
            Self::Cos if moderate => in_lanes(block, f64x4::cos),
            Self::Exp if moderate => in_lanes(block, f64x4::exp),
            Self::Negate => block.apply(|x| -x),
            Self::Sqrt => block.apply(f64::sqrt),
            Self::Abs => block.apply(f64::abs),
            _ => block.apply(|x| self.apply(x)),
        }
    }
}

impl Binary {
    #[inline(always)]
    fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Power => left.powf(right),
        }
    }
}
