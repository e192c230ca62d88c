//! f or g of several models, averaged over a normal x.

use pulp::Simd;

use crate::likelihood::lanes::Lanes;
use crate::model::basis::{Basis, Curve, Standardised};

/// The three quadrature points stay this share of a step apart, even where x is known exactly.
const LEAST_SPACING: f64 = 1e-4;

/// The means over x of a function and its first two derivatives.
#[derive(Clone, Copy)]
pub struct Averages<S: Simd> {
    pub value: Lanes<S>,
    pub slope: Lanes<S>,
    pub curvature: Lanes<S>,
}

/// A function of x − origin.
pub struct LaneCurve<'a, S: Simd> {
    form: CurveForm<'a, S>,
    modulation: Option<Modulation<S>>,
    /// None for a piecewise constant curve, which has no slope.
    least_spacing: Option<f64>,
}

enum CurveForm<'a, S: Simd> {
    /// In u = x·inverse_scale + shift, with at least four coefficients.
    Polynomial { coefficients: Vec<Lanes<S>>, inverse_scale: f64, shift: f64 },
    /// Evaluated lane by lane.
    Any { evaluators: Vec<Box<dyn FnMut(f64) -> f64 + Send + 'a>>, factors: Lanes<S>, origin: f64 },
    /// The same for curves whose inputs are set as the filter goes.
    Driven { curves: Vec<Curve>, factors: Lanes<S>, origin: f64 },
}

/// How the coefficients of a polynomial follow the inputs, where `times` and `plus` hold no x.
struct Modulation<S: Simd> {
    of_base: Vec<Lanes<S>>,
    /// Each factor, with the coefficients that it multiplies.
    terms: Vec<(Standardised, Vec<Lanes<S>>)>,
}

impl<'a, S: Simd> LaneCurve<'a, S> {
    /// `curves` has one basis, and a factor for each curve.
    pub fn new(simd: S, curves: &[(&'a Curve, f64)], origin: f64, step_size: f64) -> Self {
        let first = curves[0].0;
        let weight = |index: usize| Lanes::of(simd, curves, |(curve, factor)| factor * curve.weights[index]);
        let factors = Lanes::of(simd, curves, |(_, factor)| *factor);
        let has_x_in_formulas = first.basis.formulas().iter().any(|formula| formula.uses_variable());
        let mut modulation = None;
        let form = match *first.basis.base() {
            Basis::Polynomial { degree, centre, scale } if !first.inverse && !has_x_in_formulas => {
                let size = degree + 1;
                let mut coefficients: Vec<_> = (0..size).map(weight).collect();
                coefficients.resize(size.max(4), Lanes::splat(simd, 0.0));
                if let Basis::Forced { times, plus, .. } = &first.basis {
                    let mut later = (size..).map(weight);
                    let counted = times.iter().map(|own| (own, size)).chain(plus.iter().map(|own| (own, 1)));
                    let terms =
                        counted.map(|(own, count)| (own.clone(), later.by_ref().take(count).collect()));
                    modulation = Some(Modulation { of_base: coefficients.clone(), terms: terms.collect() });
                }
                CurveForm::Polynomial {
                    coefficients,
                    inverse_scale: 1.0 / scale,
                    shift: (origin - centre) / scale,
                }
            }
            _ if first.uses_inputs() => CurveForm::Driven {
                curves: curves.iter().map(|&(curve, _)| curve.clone()).collect(),
                factors,
                origin,
            },
            _ => CurveForm::Any {
                evaluators: curves.iter().map(|(curve, _)| curve.evaluator()).collect(),
                factors,
                origin,
            },
        };
        let mut curve =
            Self { form, modulation, least_spacing: first.is_smooth().then_some(LEAST_SPACING * step_size) };
        curve.modulate();
        curve
    }

    #[inline(always)]
    pub fn set_inputs(&mut self, row: &[f64]) {
        if let CurveForm::Driven { curves, .. } = &mut self.form {
            curves.iter_mut().for_each(|curve| curve.set_inputs(row));
        }
        for (factor, _) in self.modulation.iter_mut().flat_map(|modulation| &mut modulation.terms) {
            factor.formula.set_inputs(row);
        }
        self.modulate();
    }

    #[inline(always)]
    fn modulate(&mut self) {
        if let (CurveForm::Polynomial { coefficients, .. }, Some(modulation)) =
            (&mut self.form, &self.modulation)
        {
            coefficients.copy_from_slice(&modulation.of_base);
            for (factor, own) in &modulation.terms {
                let value = factor.value(f64::NAN);
                for (coefficient, &own) in coefficients.iter_mut().zip(own) {
                    *coefficient += own * value;
                }
            }
        }
    }

    #[inline(always)]
    pub fn value(&mut self, x: Lanes<S>) -> Lanes<S> {
        match &mut self.form {
            CurveForm::Polynomial { coefficients, inverse_scale, shift } => {
                let u = x * *inverse_scale + *shift;
                let mut sum = x.constant(0.0);
                for &coefficient in coefficients.iter().rev() {
                    sum = sum.mul_add(u, coefficient);
                }
                sum
            }
            CurveForm::Any { evaluators, factors, origin } => {
                // A spare lane repeats the last model.
                let mut value = 0.0;
                let evaluate = |lane: usize, x: f64| {
                    value = evaluators.get_mut(lane).map_or(value, |curve| curve(*origin + x));
                    value
                };
                x.map(evaluate) * *factors
            }
            CurveForm::Driven { curves, factors, origin } => {
                x.map(|lane, x| curves[lane.min(curves.len() - 1)].value(*origin + x)) * *factors
            }
        }
    }

    /// From the three points mean and mean ± √(3·variance), which is Gauss–Hermite quadrature.
    #[inline(always)]
    pub fn averages(&mut self, mean: Lanes<S>, variance: Lanes<S>) -> Averages<S> {
        // For a cubic those three points give this, with no root or division.
        if let CurveForm::Polynomial { coefficients, inverse_scale, shift } = &self.form
            && let [c0, c1, c2, c3] = coefficients[..]
        {
            let u = mean * *inverse_scale + *shift;
            let square = inverse_scale * inverse_scale;
            let variance = variance * square;
            let half_curvature = (c3 * 3.0).mul_add(u, c2);
            return Averages {
                value: half_curvature.mul_add(variance, c3.mul_add(u, c2).mul_add(u * u, c1.mul_add(u, c0))),
                slope: (c3 * 3.0).mul_add(variance, (half_curvature + c2).mul_add(u, c1)) * *inverse_scale,
                curvature: half_curvature * (2.0 * square),
            };
        }
        let Some(least) = self.least_spacing else {
            let zero = mean.constant(0.0);
            return Averages { value: self.value(mean), slope: zero, curvature: zero };
        };
        let spacing = (variance * 3.0).map(|_, square| square.max(least * least).sqrt());
        let low = self.value(mean - spacing);
        let middle = self.value(mean);
        let high = self.value(mean + spacing);
        let curvature = (high + low - middle * 2.0) / (spacing * spacing);
        Averages {
            value: curvature.mul_add(variance * 0.5, middle),
            slope: (high - low) / (spacing * 2.0),
            curvature,
        }
    }
}
