//! Samples at irregular times. The filter draws them: each short piece of the path given all that came before.

use std::sync::Arc;

use rand::{Rng, RngExt};

use super::innovations::InnovationLaw;
use super::normal;
use crate::data::{Observations, Spread};
use crate::failure::Failure;
use crate::likelihood::filter::{FilterModel, IrregularFilter};
use crate::model::features::Volatility;
use crate::model::noise::Resolution;
use crate::model::{MEASUREMENT_SIGMA, Model, SegmentStart, is_averaged};

/// The times of a model's samples, in the unit of dt.
#[derive(Debug, Clone)]
pub enum ModelTimes {
    /// The steps are independent and exponential, with this mean.
    Poisson(f64),
    /// The steps grow by a constant factor from the first of these to the second, as the slices of a core do.
    Growing([f64; 2]),
    /// They increase, and there is one for each sample at least.
    Given(Arc<[f64]>),
}

impl ModelTimes {
    /// From the first sample on, in steps of `dt`.
    pub(super) fn places(&self, steps: usize, dt: f64, rng: &mut impl Rng) -> Vec<f64> {
        let mut places = vec![0.0];
        for step in 0..steps {
            let length = match self {
                Self::Poisson(mean) => mean * rng.sample::<f64, _>(rand_distr::Exp1),
                Self::Growing([first, last]) => {
                    first * (last / first).powf(step as f64 / (steps - 1).max(1) as f64)
                }
                Self::Given(times) => times[step + 1] - times[step],
            };
            // Two samples must not come to share a time once that is written with 15 digits.
            places.push(places[step] + (length / dt).max(1e-13 * places[step]));
        }
        places
    }
}

/// A series with the times, segments, gaps and inputs of `shape`. Each segment starts from its first point there,
/// `burn_in` steps of dt earlier.
pub(super) fn draw(
    model: &Model,
    shape: &Observations,
    burn_in: usize,
    law: InnovationLaw,
    rng: &mut impl Rng,
) -> Result<Observations, Failure> {
    let models = [FilterModel::new(model, SegmentStart::Diffuse, shape, burn_in, Resolution::STANDARD)];
    // As in Euler's scheme, f and g hold wherever the path goes.
    let everywhere =
        Spread { min: -1e100, max: 1e100, mean: 0.0, deviation: 1e100, step: shape.spread.step.max(1e-3) };
    let mut filter = IrregularFilter::irregular(&models, everywhere);
    let kernel = filter.kernels_mut().next().expect("there is a model");
    let inputs = shape.inputs();
    let mut points = Vec::with_capacity(shape.points().len());
    for segment in shape.segment_ranges() {
        let mut sample = shape.points()[segment.start];
        kernel.restart_at(sample);
        let mut running_mean = Volatility::START;
        let mut step = |start: usize, shift: f64, length: f64| {
            let tail_factor = law.tails.map_or(1.0, |tails| tails.draw_factor(rng));
            let factor = tail_factor * law.volatility.map_or(1.0, |own| own.factor(running_mean));
            let (mut sum, mut count) = (0.0, 0.0);
            let sample = kernel.draw(inputs, start, shift, length, &mut || {
                let shock = factor * normal(rng);
                (sum, count) = (sum + shock, count + 1.0);
                shock
            });
            let unit = count * law.tails.map_or(1.0, |tails| tails.variance().max(1.0));
            running_mean =
                law.volatility.map_or(running_mean, |own| own.updated(running_mean, sum * sum / unit));
            sample
        };
        let length = |from: usize| inputs.place(from + 1) - inputs.place(from);
        // The first sample is exposed over a step like the one after it.
        let exposed = if is_averaged(&model.noise.values) { length(segment.start) } else { 0.0 };
        for left in (1..=burn_in).rev() {
            sample = step(segment.start, -exposed - left as f64, 1.0);
        }
        points.push(if exposed > 0.0 { step(segment.start, -exposed, exposed) } else { sample });
        points.extend((segment.start..segment.end - 1).map(|from| step(from, 0.0, length(from))));
    }
    if let Some(point) = points.iter().position(|x| x.is_nan() || x.abs() > 1e100) {
        return Err(Failure::diverged(format!(
            "the path diverged at sample {point}, or left the range where f and g have values; substeps may help"
        )));
    }
    let sigma = model.noise.get(MEASUREMENT_SIGMA);
    let mut points = points.into_iter();
    // 0·blank keeps a missing sample NaN.
    Ok(shape.changed(|_, blank| points.next().unwrap_or(f64::NAN) + sigma * normal(rng) + 0.0 * blank))
}
