//! From the posterior to a fit: the medians, their errors, and the range of H.

use nalgebra::{DMatrix, Matrix6, Vector6};

use super::differences::{ScaleTest, hursts_clearly_differ};
use super::grid::{Grid, HurstRow, Posterior, StepScale, from_angle, highest, log_sum, peak, quantiles};
use super::layers::{BETWEEN_EXPOSURES, Layer, Layers};
use super::trap::Trap;
use crate::control::Control;
use crate::data::Observations;
use crate::failure::Failure;
use crate::fit::estimator::FREE_STEPS;
use crate::fit::{Estimator, Fit, MemoryRange, NoiseEstimate, RangePiece, ShortMemory, Warning};
use crate::likelihood::tracks::bundles::BundledTracks;
use crate::likelihood::tracks::kernel::SHARES;
use crate::model::basis::{Curve, Family};
use crate::model::features::{Confinement, Features};
use crate::model::noise::HURST;
use crate::model::{EXPOSURE, MEASUREMENT_SIGMA, Model, ParameterKey, SegmentStart};
use crate::stats::sample::Z95;

/// The fit averages the continuous path. Draws from it and its residuals average this many substeps.
const EXPOSED_SUBSTEPS: usize = 16;
/// The envelope of the range leaves out what lies this far above its least.
const ENVELOPE_HEIGHT: f64 = 40.0;
/// A pooled fit of this many steps does without a longer track.
const ENOUGH_SHORT_STEPS: usize = 100;
/// From this many steps on, the range under an unknown exposure also holds that of the profile likelihood. The truth
/// often lies at the edge of the prior, with an open shutter and little noise, and quantiles alone then miss it.
const STEPS_FOR_PROFILE: usize = 1000;
const MOST_LAYER_ZOOMS: usize = 6;

/// The indices of a cell's parameters: ln g, H, σ, the exposure, and the logarithms of a trap's time and size.
const SIZE: usize = 0;
const OF_KEYS: [ParameterKey; 3] = [HURST, MEASUREMENT_SIGMA, EXPOSURE];
const TRAP_TIME: usize = 4;
const TRAP_SIZE: usize = 5;

/// The medians, and the cells that they came from.
struct Medians<'a> {
    rows: Vec<HurstRow>,
    hurst: f64,
    /// With the one layer of the mean exposure and rate.
    at_means: Posterior<'a>,
    /// The median angle of the noise's share, given that H and layer.
    angle: f64,
    range: Option<MemoryRange>,
}

pub fn fit(
    estimator: &Estimator,
    series: &Observations,
    trap: Option<Trap>,
    control: Control<'_>,
) -> Result<Fit, Failure> {
    let tracks = BundledTracks::new(series);
    let most = tracks.iter().map(|track| track.scored).max().unwrap_or(0);
    if most < FREE_STEPS && tracks.scored < ENOUGH_SHORT_STEPS {
        let needed = FREE_STEPS + 1;
        let most = most + 1;
        return Err(Failure::singular(format!(
            "the fit needs a track of {needed} points, and the longest has {most}"
        )));
    }
    let mut posterior = Posterior::new(estimator, &tracks, trap.map(|trap| trap.rate), control);
    let mut solution = solve(estimator, &mut posterior)?;
    let mut warnings = Vec::new();
    if tracks.iter().count() > 1 {
        let scales = ScaleTest::new(&solution.at_means, solution.hurst, from_angle(solution.angle));
        // With one scale the widest tracks would outvote the rest, and H would look surer than it is.
        if posterior.scale == StepScale::Shared && scales.calls_for_own_scales() {
            posterior.scale = StepScale::Own;
            solution = solve(estimator, &mut posterior)?;
        }
        let hursts_differ = solution.range.is_some()
            && hursts_clearly_differ(&solution.at_means, solution.hurst, from_angle(solution.angle));
        let (in_hurst, in_scale) = (hursts_differ, scales.is_clear());
        warnings.extend((in_hurst || in_scale).then_some(Warning::TracksDiffer { in_hurst, in_scale }));
    }
    warnings.extend((tracks.still > 0).then_some(Warning::StillTracks(tracks.still)));
    finish(estimator, series, solution, warnings)
}

/// Refines the grid of the layers until it resolves their peak, and takes the medians.
fn solve<'a>(estimator: &Estimator, posterior: &mut Posterior<'a>) -> Result<Medians<'a>, Failure> {
    let mut zooms = 0;
    let (rows, range, log_masses) = loop {
        let (rows, range) = match estimator.fitted.contains(&HURST) {
            true => {
                let grid = posterior.grid()?;
                let range = range(estimator, &grid, posterior.tracks.scored);
                (grid.rows, Some(range))
            }
            false => (posterior.rows(&[estimator.noise.hurst()], posterior.all_angles())?, None),
        };
        let count = posterior.layers.all().len();
        let of_layer =
            |layer: usize| log_sum(rows[layer..].iter().step_by(count).map(HurstRow::log_marginal));
        let log_masses: Vec<f64> = (0..count).map(of_layer).collect();
        let zoomed = posterior.layers.zoomed(&log_masses, peak);
        if zoomed == posterior.layers || zooms == MOST_LAYER_ZOOMS {
            break (rows, range, log_masses);
        }
        (posterior.layers, zooms) = (zoomed, zooms + 1);
    };
    let total = log_sum(log_masses.iter().copied());
    let mean = |value: fn(&Layer) -> f64| {
        let (first, layers) = (value(&rows[0].layer), rows.iter().zip(&log_masses));
        first + layers.map(|(row, mass)| (value(&row.layer) - first) * (mass - total).exp()).sum::<f64>()
    };
    let layer = Layer { exposure: mean(|own| own.exposure).min(1.0), rate: mean(|own| own.rate) };
    let at_means = Posterior { layers: Layers::only(layer), ..posterior.clone() };
    let hurst = range.as_ref().map_or(estimator.noise.hurst(), |range| range.estimate);
    let row = at_means.rows(&[hurst], at_means.all_angles())?.remove(0);
    let [angle] = quantiles(&row.window, &row.log_density, [0.5]);
    Ok(Medians { rows, hurst, at_means, angle, range })
}

fn range(estimator: &Estimator, grid: &Grid, steps: usize) -> MemoryRange {
    let [hurst, mut lower, mut upper] =
        quantiles(&grid.window, &grid.log_marginals(), [0.5, 0.025, 0.975]).map(from_angle);
    // Unlike the posterior, the profile owes nothing to the prior of the share, so those of many tracks can be added.
    let best =
        |rows: &[HurstRow]| (rows[0].hurst, rows.iter().map(HurstRow::log_profile).fold(f64::MIN, f64::max));
    let mut envelope: Vec<(f64, f64)> = grid.by_hurst().map(best).collect();
    let top = envelope.iter().map(|point| point.1).fold(f64::MIN, f64::max);
    envelope.iter_mut().for_each(|point| point.1 = 2.0 * (top - point.1));
    let threshold = Z95 * Z95;
    if estimator.fitted.contains(&EXPOSURE) && steps >= STEPS_FOR_PROFILE {
        for [a, b] in envelope.array_windows().filter(|[a, b]| (a.1 < threshold) != (b.1 < threshold)) {
            let crossing = a.0 + (b.0 - a.0) * (Z95 - a.1.sqrt()) / (b.1.sqrt() - a.1.sqrt());
            (lower, upper) = (lower.min(crossing), upper.max(crossing));
        }
    }
    envelope.retain(|(_, above)| *above < ENVELOPE_HEIGHT);
    let model = ShortMemory::new(0, estimator.fitted.iter().copied());
    MemoryRange {
        estimate: hurst,
        pieces: vec![RangePiece { lower, upper, hurst, model }],
        envelope,
        threshold,
        is_ill_conditioned: false,
    }
}

fn finish(
    estimator: &Estimator,
    series: &Observations,
    solution: Medians<'_>,
    warnings: Vec<Warning>,
) -> Result<Fit, Failure> {
    let Medians { rows, hurst, at_means: posterior, angle, range } = solution;
    let (tracks, layer) = (posterior.tracks, posterior.layers.all()[0]);

    let parameters = |row: &HurstRow, cell: usize| {
        let share = row.shares()[cell];
        let variance = row.step_variance[cell];
        let step = tracks.unit * (variance * (1.0 - share) / row.steps.variance).sqrt();
        let diffusion = step / estimator.convention.step_scale(series.dt, row.hurst);
        let log_time = if layer.rate > 0.0 { -row.layer.rate.ln() } else { 0.0 };
        // The stationary variance is step²·time^2H·Γ(2H + 1)/2.
        let log_size =
            step.ln() + row.hurst * log_time + (libm::tgamma(2.0 * row.hurst + 1.0) / 2.0).ln() / 2.0;
        let sigma = tracks.unit * (variance * share / 2.0).sqrt();
        Vector6::new(diffusion.ln(), row.hurst, sigma, row.layer.exposure, log_time, log_size)
    };
    let at_medians = posterior.row(hurst, layer, angle..angle);
    let found = parameters(&at_medians, 0);
    let mut covariance = covariance(&rows, parameters);
    if !matches!(posterior.scale, StepScale::FromNoise(_)) {
        // The scale was integrated out. Its logarithm has the variance 1/(2N), and it moves all lengths alike.
        let along_scale = Vector6::new(1.0, 0.0, found[2], 0.0, 0.0, 1.0);
        covariance += along_scale * along_scale.transpose() / (2.0 * tracks.scored as f64);
    }
    if [EXPOSURE, MEASUREMENT_SIGMA].iter().all(|key| estimator.fitted.contains(key)) {
        // The exposure may lie anywhere up to the node below, with less noise to make up for its blur.
        let blur = (tracks.unit.powi(2) * at_medians.step_variance[0]) * BETWEEN_EXPOSURES / 6.0;
        let less_noise = found[2] - (found[2].powi(2) - blur).max(0.0).sqrt();
        let along_exposure = Vector6::new(0.0, 0.0, less_noise, BETWEEN_EXPOSURES, 0.0, 0.0);
        covariance += along_exposure * along_exposure.transpose() / 12.0;
    }
    if !found.iter().chain(&covariance).all(|value| value.is_finite()) {
        return Err(Failure::not_converged("no H and no measurement noise suit these steps"));
    }
    let diffusion = found[SIZE].exp();
    let index =
        |key| 1 + OF_KEYS.iter().position(|&own| own == key).expect("free particles fit no other key");
    let noise_estimates: Vec<NoiseEstimate> = (estimator.fitted.iter())
        .map(|&key| NoiseEstimate {
            key,
            estimate: found[index(key)],
            std_error: Some(covariance[(index(key), index(key))].sqrt()),
        })
        .collect();
    let kept: Vec<usize> = [SIZE].into_iter().chain(estimator.fitted.iter().map(|&key| index(key))).collect();
    let factors = [diffusion, 1.0, 1.0, 1.0];
    let entry = |i: usize, j: usize| covariance[(kept[i], kept[j])] * factors[kept[i]] * factors[kept[j]];
    let constant = Family::Polynomial(0).place(series, "diffusion")?;
    let with_error = |index: usize, unit: f64| {
        [1.0, covariance[(index, index)].sqrt()].map(|own| own * unit * found[index].exp())
    };
    let confinement = (layer.rate > 0.0)
        .then(|| Confinement { size: with_error(TRAP_SIZE, 1.0), time: with_error(TRAP_TIME, series.dt) });
    let model = Model {
        drift: confinement.map_or_else(|| Curve::fixed(Estimator::no_drift()), |own| own.drift()),
        diffusion: Curve { basis: constant, weights: vec![diffusion], inverse: false },
        noise: noise_estimates
            .iter()
            .fold(estimator.noise.clone(), |noise, own| noise.with(own.key, own.estimate)),
        convention: estimator.convention,
        dt: series.dt,
        substeps: if estimator.uses(EXPOSURE) || confinement.is_some() { EXPOSED_SUBSTEPS } else { 1 },
        is_continuous: false,
    };
    Ok(Fit {
        features: Features { confinement, ..Features::default() },
        model,
        covariance: DMatrix::from_fn(kept.len(), kept.len(), entry),
        noise_estimates,
        start: SegmentStart::Diffuse,
        nll: at_medians.nll[0] + tracks.scored as f64 * tracks.unit.ln(),
        steps: series.steps(),
        warnings,
        memory: range,
    })
}

/// The posterior covariance of the parameters, summed over the cells.
fn covariance(rows: &[HurstRow], parameters: impl Fn(&HurstRow, usize) -> Vector6<f64>) -> Matrix6<f64> {
    let top = rows.iter().map(|row| highest(&row.log_masses())).fold(f64::NEG_INFINITY, f64::max);
    let mut cells = Vec::with_capacity(rows.len() * SHARES);
    for row in rows {
        let masses = row.log_masses().map(|mass| (mass - top).exp());
        let counting = (0..SHARES).filter(|&cell| masses[cell] > f64::EPSILON);
        cells.extend(counting.map(|cell| (masses[cell], parameters(row, cell))));
    }
    let total: f64 = cells.iter().map(|(mass, _)| mass).sum();
    let mean = cells.iter().map(|(mass, values)| values * *mass).sum::<Vector6<f64>>() / total;
    let squares = cells.iter().map(|(mass, values)| (values - mean) * (values - mean).transpose() * *mass);
    squares.sum::<Matrix6<f64>>() / total
}
