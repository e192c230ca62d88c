//! Faults of the sensor at irregular times: one sample that is far from both its neighbours, which agree.

use super::linear::LinearModel;
use crate::key::Key;
use crate::model::MEASUREMENT_SIGMA;
use crate::model::features::Outlier;
use crate::select::features::outliers::{BEYOND_KICK, NEIGHBOURS, penalty};
use crate::simulate::normal;
use crate::stats::sample::quantile;

/// The neighbours agree if the step from one to the other is within so many standard deviations.
const ORDINARY: f64 = 3.0;
/// The median of |z| for a standard normal z.
const MEDIAN_SIZE: f64 = 0.6745;

/// The model's g and H may owe much to the faults. Only the way in which a step grows with time is taken from it.
pub fn find(LinearModel { series, fit }: &LinearModel) -> Vec<Outlier> {
    let present = series.joined();
    let (values, time_of) = (present.points(), |point: usize| present.inputs().place(point));
    let size = fit.model.diffusion.value(series.spread.mean) * fit.model.step_scale();
    let variance = |from: usize, to: usize| {
        let of_process = (size * (time_of(to) - time_of(from)).powf(fit.model.noise.hurst())).powi(2);
        (of_process + 2.0 * fit.model.noise.get(MEASUREMENT_SIGMA).powi(2))
            .min(2.0 * series.spread.deviation.powi(2))
    };
    let step = |from: usize, to: usize| (values[to] - values[from]) / variance(from, to).sqrt();
    let penalty = penalty(values.len());
    let mut rng = Key::of(&"missing samples").member_rng(0);
    let mut found = Vec::new();
    for segment in present.segment_ranges() {
        for point in segment.start + 1..segment.end - 1 {
            let [into, out, across] =
                [step(point - 1, point), step(point, point + 1), step(point - 1, point + 1)];
            if into * out > 0.0 || into * into + out * out < penalty / 4.0 {
                continue;
            }
            let around = point.saturating_sub(NEIGHBOURS).max(segment.start)
                ..(point + NEIGHBOURS).min(segment.end - 1);
            let mut sizes: Vec<f64> = around.map(|from| step(from, from + 1).abs()).collect();
            let scale = (quantile(&mut sizes, 0.5) / MEDIAN_SIZE).max(0.5);
            let [into, out, across] = [into, out, across].map(|own| (own / scale).powi(2));
            // A large kick explains one of the two steps.
            if into + out - across < 2.0 * penalty
                || into.min(out) < ORDINARY * ORDINARY + BEYOND_KICK
                || across > ORDINARY * ORDINARY
            {
                continue;
            }
            // The sample's mean and error given its two neighbours, by kriging.
            let [before, after, whole] =
                [variance(point - 1, point), variance(point, point + 1), variance(point - 1, point + 1)];
            let share = (before + whole - after) / (2.0 * whole);
            let expected = values[point - 1] + share * (values[point + 1] - values[point - 1]);
            let std_error = scale * (before - share * share * whole).max(0.0).sqrt();
            found.push(Outlier {
                step: time_of(point),
                size: values[point] - expected - std_error * normal(&mut rng),
                std_error,
            });
        }
    }
    found
}
