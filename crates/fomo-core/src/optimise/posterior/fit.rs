//! From the posterior to a fit: the medians, their errors, and the range of H.

use nalgebra::{DMatrix, Matrix3, Vector3};

use super::differences::{ScaleTest, hursts_clearly_differ};
use super::grid::{HurstRow, Posterior, StepScale, from_angle, highest, quantiles};
use crate::control::Control;
use crate::data::Observations;
use crate::failure::Failure;
use crate::fit::estimator::FREE_STEPS;
use crate::fit::{Estimator, Fit, MemoryRange, NoiseEstimate, RangePiece, ShortMemory, Warning};
use crate::likelihood::tracks::bundles::BundledTracks;
use crate::likelihood::tracks::kernel::SHARES;
use crate::model::basis::{Curve, Family};
use crate::model::features::Features;
use crate::model::noise::HURST;
use crate::model::{EXPOSURE, MEASUREMENT_SIGMA, Model, SegmentStart};
use crate::stats::sample::Z95;

/// The fit averages the continuous path. Draws from it and its residuals average this many substeps.
const EXPOSED_SUBSTEPS: usize = 16;
/// The envelope of the range leaves out what lies this far above its least.
const ENVELOPE_HEIGHT: f64 = 40.0;

/// The medians, and the cells that they came from.
struct Solution {
    rows: Vec<HurstRow>,
    hurst: f64,
    /// Of the noise's share, given that H.
    angle: f64,
    range: Option<MemoryRange>,
}

pub fn fit(estimator: &Estimator, series: &Observations, control: Control<'_>) -> Result<Fit, Failure> {
    let tracks = BundledTracks::new(series);
    let most = tracks.iter().map(|track| track.scored).max().unwrap_or(0);
    if most < FREE_STEPS {
        let needed = FREE_STEPS + 1;
        let most = most + 1;
        return Err(Failure::singular(format!(
            "the fit needs a track of {needed} points, and the longest has {most}"
        )));
    }
    let fits_noise = estimator.fitted.contains(&MEASUREMENT_SIGMA);
    let given_noise =
        Some(estimator.noise.get(MEASUREMENT_SIGMA)).filter(|&sigma| !fits_noise && sigma > 0.0);
    let mut posterior = Posterior {
        tracks: &tracks,
        exposure: estimator.noise.get(EXPOSURE),
        scale: given_noise.map_or(StepScale::Shared, StepScale::FromNoise),
        has_noise: fits_noise || given_noise.is_some(),
        control,
    };
    let mut solution = solve(estimator, &posterior)?;
    let mut warnings = Vec::new();
    if tracks.iter().count() > 1 {
        let scales = ScaleTest::new(&posterior, solution.hurst, from_angle(solution.angle));
        // With one scale the widest tracks would outvote the rest, and H would look surer than it is.
        if posterior.scale == StepScale::Shared && scales.calls_for_own_scales() {
            posterior.scale = StepScale::Own;
            solution = solve(estimator, &posterior)?;
        }
        let hursts_differ = solution.range.is_some()
            && hursts_clearly_differ(&posterior, solution.hurst, from_angle(solution.angle));
        let (in_hurst, in_scale) = (hursts_differ, scales.is_clear());
        warnings.extend((in_hurst || in_scale).then_some(Warning::TracksDiffer { in_hurst, in_scale }));
    }
    warnings.extend((tracks.still > 0).then_some(Warning::StillTracks(tracks.still)));
    finish(estimator, series, &posterior, solution, warnings)
}

fn solve(estimator: &Estimator, posterior: &Posterior<'_>) -> Result<Solution, Failure> {
    let median_angle = |row: &HurstRow| quantiles(&row.window, &row.log_density, [0.5])[0];
    if !estimator.fitted.contains(&HURST) {
        let hurst = estimator.noise.hurst();
        let rows = posterior.rows(&[hurst], posterior.all_angles())?;
        return Ok(Solution { hurst, angle: median_angle(&rows[0]), rows, range: None });
    }
    let grid = posterior.grid()?;
    let marginals = grid.log_marginals();
    let [hurst, lower, upper] = quantiles(&grid.window, &marginals, [0.5, 0.025, 0.975]).map(from_angle);
    // Unlike the posterior, the profile owes nothing to the prior of the share, so those of many tracks can be added.
    let profile: Vec<f64> = grid.rows.iter().map(HurstRow::log_profile).collect();
    let top = highest(&profile);
    let envelope = grid.rows.iter().zip(&profile).map(|(row, own)| (row.hurst, 2.0 * (top - own)));
    let model = ShortMemory::new(0, estimator.fitted.iter().copied());
    let range = MemoryRange {
        estimate: hurst,
        pieces: vec![RangePiece { lower, upper, hurst, model }],
        envelope: envelope.filter(|(_, above)| *above < ENVELOPE_HEIGHT).collect(),
        threshold: Z95 * Z95,
        is_ill_conditioned: false,
    };
    let angle = median_angle(&posterior.rows(&[hurst], grid.angles_in_peak())?[0]);
    Ok(Solution { rows: grid.rows, hurst, angle, range: Some(range) })
}

fn finish(
    estimator: &Estimator,
    series: &Observations,
    posterior: &Posterior<'_>,
    solution: Solution,
    warnings: Vec<Warning>,
) -> Result<Fit, Failure> {
    let Solution { rows, hurst, angle, range } = solution;
    let tracks = posterior.tracks;
    // ln g, H and σ.
    let parameters = |row: &HurstRow, cell: usize| {
        let share = row.shares()[cell];
        let variance = row.step_variance[cell];
        let step = tracks.unit * (variance * (1.0 - share) / row.steps.variance).sqrt();
        let diffusion = step / estimator.convention.step_scale(series.dt, row.hurst);
        Vector3::new(diffusion.ln(), row.hurst, tracks.unit * (variance * share / 2.0).sqrt())
    };
    let at_medians = posterior.row(hurst, angle..angle);
    let found = parameters(&at_medians, 0);
    let mut covariance = covariance(&rows, parameters);
    if !matches!(posterior.scale, StepScale::FromNoise(_)) {
        // The scale was integrated out. Its logarithm has the variance 1/(2N), and it moves g and σ alike.
        let along_scale = Vector3::new(1.0, 0.0, found[2]);
        covariance += along_scale * along_scale.transpose() / (2.0 * tracks.scored as f64);
    }
    if !found.iter().chain(&covariance).all(|value| value.is_finite()) {
        return Err(Failure::not_converged("no H and no measurement noise suit these steps"));
    }
    let diffusion = found[0].exp();
    let place = |key| if key == HURST { 1 } else { 2 };
    let noise_estimates: Vec<NoiseEstimate> = (estimator.fitted.iter())
        .map(|&key| NoiseEstimate {
            key,
            estimate: found[place(key)],
            std_error: Some(covariance[(place(key), place(key))].sqrt()),
        })
        .collect();
    let kept: Vec<usize> = [0].into_iter().chain(estimator.fitted.iter().map(|&key| place(key))).collect();
    let factors = [diffusion, 1.0, 1.0];
    let entry = |i: usize, j: usize| covariance[(kept[i], kept[j])] * factors[kept[i]] * factors[kept[j]];
    let constant = Family::Polynomial(0).place(series, "diffusion")?;
    let model = Model {
        drift: Curve::fixed(Estimator::no_drift()),
        diffusion: Curve { basis: constant, weights: vec![diffusion], inverse: false },
        noise: noise_estimates
            .iter()
            .fold(estimator.noise.clone(), |noise, own| noise.with(own.key, own.estimate)),
        convention: estimator.convention,
        dt: series.dt,
        substeps: if posterior.exposure > 0.0 { EXPOSED_SUBSTEPS } else { 1 },
    };
    Ok(Fit {
        features: Features::default(),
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

/// Over the cells, each with its probability.
fn covariance(rows: &[HurstRow], parameters: impl Fn(&HurstRow, usize) -> Vector3<f64>) -> Matrix3<f64> {
    let top = rows.iter().map(|row| highest(&row.log_masses())).fold(f64::NEG_INFINITY, f64::max);
    let mut cells = Vec::with_capacity(rows.len() * SHARES);
    for row in rows {
        let masses = row.log_masses().map(|mass| (mass - top).exp());
        let counting = (0..SHARES).filter(|&cell| masses[cell] > f64::EPSILON);
        cells.extend(counting.map(|cell| (masses[cell], parameters(row, cell))));
    }
    let total: f64 = cells.iter().map(|(mass, _)| mass).sum();
    let mean = cells.iter().map(|(mass, values)| values * *mass).sum::<Vector3<f64>>() / total;
    let squares = cells.iter().map(|(mass, values)| (values - mean) * (values - mean).transpose() * *mass);
    squares.sum::<Matrix3<f64>>() / total
}
