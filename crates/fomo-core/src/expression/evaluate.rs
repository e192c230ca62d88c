//! Runs a program at one point (for the Euler loop) or over a block (for everything else).

use wide::f64x4;

use super::formula::Expression;
use crate::format::formula::{Binary, Op, Unary};
use crate::simd::{Column, vectorised};

/// The vector forms of sin, cos and exp are accurate for arguments up to this size.
const MODERATE: f64 = 700.0;

impl Expression {
    pub fn value(&self, x: f64) -> f64 {
        self.evaluator()(x)
    }

    /// The expression as a function that keeps its stack between calls.
    pub fn evaluator(&self) -> impl FnMut(f64) -> f64 {
        let mut below = vec![0.0; self.program.len() + 1];
        #[inline(always)]
        move |x| {
            let (mut top, mut depth) = (0.0, 0);
            for op in &self.program {
                top = match *op {
                    Op::Variable | Op::Constant(_) => {
                        below[depth] = top;
                        depth += 1;
                        if let Op::Constant(value) = *op { value } else { x }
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
    }

    pub fn values(&self, x: &Column, out: &mut Column) {
        let mut below: Vec<Column> = Vec::new();
        vectorised!(for (index, &op) in self.program.iter().enumerate() {
            if index > 0 && matches!(op, Op::Variable | Op::Constant(_)) {
                below.push(*out);
            }
            match op {
                Op::Variable => *out = *x,
                Op::Constant(value) => out.fill(value),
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
        let moderate = block.iter().fold(true, |all, x| all & (x.abs() < MODERATE));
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
