use nalgebra::DMatrix;
use rand::RngExt;

use super::grid::HURSTS;
use crate::data::Observations;
use crate::fit::{Estimator, Fit, WarningKind};
use crate::likelihood::dense::gram;
use crate::likelihood::tracks::blur::{self, StepModes};
use crate::likelihood::tracks::bundles::BundledTracks;
use crate::likelihood::tracks::kernel::{SHARES, sweep};
use crate::model::noise::{HURST, Noise, fractional_autocovariance};
use crate::model::{EXPOSURE, MEASUREMENT_SIGMA};
use crate::simd::testing::on_every_arch;
use crate::simulate::Simulation;
use crate::stats::sample::{Moments, Z95};
use crate::testing::{assert_close, model, normals, path, rng, unbroken};
use crate::wording::GroupsAnswer;

/// With steps of variance 1, and then white noise.
fn track(hurst: f64, sigma: f64, points: usize, seed: u64) -> Vec<f64> {
    let clean = path(&Simulation { dt: 1.0, ..model("0", "1", hurst, points - 1) }, seed);
    clean.points().iter().zip(normals(!seed, points)).map(|(x, noise)| x + sigma * noise).collect()
}

fn together(tracks: &[Vec<f64>]) -> Observations {
    Observations::with_gaps(tracks.concat(), &tracks.iter().map(Vec::len).collect::<Vec<_>>(), 1.0)
}

fn fit(series: &Observations) -> Fit {
    Estimator::free_particles().fit(series, None).unwrap()
}

fn median_and_ends(fit: &Fit) -> [f64; 3] {
    let range = fit.memory.as_ref().unwrap();
    [range.estimate, range.lower(), range.upper()]
}

/// yᵀ·C⁻¹·y and ln det C, from the covariance of the ways between the samples that are there.
fn dense(points: &[f64], gamma: &[f64], share: f64) -> (f64, f64) {
    let noise = |lag: usize| [1.0, -0.5].get(lag).copied().unwrap_or(0.0);
    let at = |lag: usize| (1.0 - share) * gamma[lag] / gamma[0] + share * noise(lag);
    let present: Vec<usize> = (0..points.len()).filter(|&n| !points[n].is_nan()).collect();
    let count = present.len() - 1;
    let way = |k: usize| present[k]..present[k + 1];
    let entry = |i, j| way(i).map(|a| way(j).map(|b| at(a.abs_diff(b))).sum::<f64>()).sum();
    let steps = DMatrix::from_fn(count, 1, |k, _| points[present[k + 1]] - points[present[k]]);
    let (squares, log_det) = gram(DMatrix::from_fn(count, count, entry), &steps);
    (squares[0], log_det)
}

#[test]
fn an_exposure_is_the_mean_over_many_instants() {
    const INSTANTS: usize = 400;
    for (hurst, exposure) in [(0.3, 1.0), (0.5, 0.6), (0.8, 0.02)] {
        let offsets = || (0..INSTANTS).map(|k| exposure * k as f64 / INSTANTS as f64);
        for lag in 0..6 {
            let power = |apart: f64| apart.abs().powf(2.0 * hurst);
            let at = |apart: f64| (power(apart + 1.0) - 2.0 * power(apart) + power(apart - 1.0)) / 2.0;
            let sum: f64 = offsets().flat_map(|a| offsets().map(move |b| at(lag as f64 + a - b))).sum();
            // The sum misses the cusp of |t|^2H by about the spacing to the power 1 + 2H.
            let tolerance = (INSTANTS as f64).powf(-1.0 - 2.0 * hurst);
            let mean = sum / (INSTANTS * INSTANTS) as f64;
            assert_close(blur::autocovariance(hurst, exposure, lag), mean, tolerance, "γ");
        }
    }
    // Berglund's blur of Brownian motion.
    assert_close(blur::autocovariance(0.5, 1.0, 0), 2.0 / 3.0, 1e-14, "the variance");
    assert_close(blur::autocovariance(0.5, 1.0, 1), 1.0 / 6.0, 1e-14, "lag 1");
}

#[test]
fn the_kernel_agrees_with_dense_algebra_with_gaps_and_exposure() {
    let shares = std::array::from_fn(|k| k as f64 / SHARES as f64);
    let mut points = [97, 40, 2, 61, 70, 33].map(|count| track(0.6, 0.3, count, count as u64));
    for own in &mut points[3..5] {
        [1, 17, 18, 19, 40].into_iter().for_each(|n| own[n] = f64::NAN);
    }
    points[5][31] = f64::NAN;
    let tracks = BundledTracks::new(&together(&points));
    assert_eq!(tracks.bundles.len(), 3);
    for hurst in [0.02, 0.3, 0.5, 0.75, 0.98] {
        for exposure in [0.0, 0.4, 1.0] {
            let gamma = match exposure {
                0.0 => fractional_autocovariance(hurst, 100),
                _ => (0..100).map(|lag| blur::autocovariance(hurst, exposure, lag)).collect(),
            };
            let modes = StepModes::new(hurst, exposure, tracks.longest).modes;
            on_every_arch(|| {
                sweep(&tracks, &modes, &shares, |track, found| {
                    let own = points.iter().find(|own| own.len() == track.steps.len() + 1).unwrap();
                    for k in [0, 5, SHARES - 1] {
                        let (squares, log_det) = dense(own, &gamma, shares[k]);
                        let what = format!("H = {hurst}, exposure {exposure}, {} points", own.len());
                        // The modes hold γ to 10⁻⁶, and the condition number is at most about 100.
                        assert_close(found.squares[k] * tracks.unit.powi(2) / squares, 1.0, 1e-4, &what);
                        assert_close(found.log_det[k], log_det, 1e-4 * own.len() as f64, &what);
                    }
                });
            });
        }
    }
}

#[test]
fn the_quantiles_are_those_of_a_fine_dense_grid() {
    const CELLS: usize = 120;
    // Cubic spacing, which is finest near 0 and 1.
    let edge = |cell: usize| (cell as f64 / CELLS as f64).powi(2) * (3.0 - 2.0 * cell as f64 / CELLS as f64);
    let middle = |cell: usize| edge(cell).midpoint(edge(cell + 1));
    let size = |cell: usize| edge(cell + 1) - edge(cell);
    let width = HURSTS.end - HURSTS.start;
    for (hurst, sigma, count) in [(0.3, 0.1, 5), (0.8, 0.5, 12), (0.1, 1.0, 30), (0.9, 0.1, 40)] {
        let points = track(hurst, sigma, count, 7);
        let mass = |row: usize| {
            let gamma = fractional_autocovariance(HURSTS.start + width * middle(row), count);
            let of_cell = |cell: usize| {
                let (squares, log_det) = dense(&points, &gamma, middle(cell));
                size(row) * size(cell) * (-((count - 1) as f64 * squares.ln() + log_det) / 2.0).exp()
            };
            (0..CELLS).map(of_cell).sum()
        };
        let masses: Vec<f64> = (0..CELLS).map(mass).collect();
        let below = |hurst: f64| {
            let covered =
                |row: usize| (((hurst - HURSTS.start) / width - edge(row)) / size(row)).clamp(0.0, 1.0);
            (0..CELLS).map(|row| masses[row] * covered(row)).sum::<f64>() / masses.iter().sum::<f64>()
        };
        let found = median_and_ends(&fit(&unbroken(points.clone()))).map(below);
        for (found, (level, tolerance)) in
            found.into_iter().zip([(0.5, 0.02), (0.025, 0.005), (0.975, 0.005)])
        {
            assert_close(found, level, tolerance, &format!("the mass below, at H = {hurst}"));
        }
    }
}

/// The mean error of α, and how often the range holds it.
fn on_andi_tracks(estimator: &Estimator, tracks: u64, most_points: usize) -> (f64, f64) {
    let mut rng = rng(most_points as u64);
    let [mut errors, mut covered] = [Moments::default(); 2];
    for seed in 0..tracks {
        let alpha = 0.05 * (1 + seed % 39) as f64;
        let sigma = [0.1, 0.5, 1.0][rng.random_range(0..3)];
        let points = track(alpha / 2.0, sigma, rng.random_range(10..=most_points), seed);
        let [median, lower, upper] = median_and_ends(&estimator.fit(&unbroken(points), None).unwrap());
        errors.add((2.0 * median - alpha).abs());
        covered.add(f64::from((lower..=upper).contains(&(alpha / 2.0))));
    }
    println!("10 to {most_points} points: mean error {:.4}, coverage {:.4}", errors.mean(), covered.mean());
    (errors.mean(), covered.mean())
}

#[test]
fn alpha_of_andi_tracks_is_near_and_its_range_holds() {
    for (tracks, most_points, bound) in [(1170, 999, 0.10), (1950, 50, 0.28)] {
        let (error, coverage) = on_andi_tracks(&Estimator::free_particles(), tracks, most_points);
        assert!(error <= bound && coverage >= 0.92, "{error}, {coverage}");
    }
    let (error, coverage) =
        on_andi_tracks(&Estimator::free_particles().fixing(MEASUREMENT_SIGMA, 0.0), 195, 999);
    assert!(error > 0.2 && coverage < 0.7, "without measurement noise: {error}, {coverage}");
}

#[test]
fn pooled_tracks_give_h_g_and_sigma_within_their_errors() {
    const MEMBERS: u64 = 40;
    let noise = Noise::fractional(0.7).with(MEASUREMENT_SIGMA, 0.03).with(EXPOSURE, 1.0);
    let truth = Simulation { noise, substeps: 16, ..model("0", "2", 0.7, 50) };
    let exposed = Estimator::free_particles().fixing(EXPOSURE, 1.0);
    let [mut misses, mut unexposed] = [[Moments::default(); 3]; 2];
    for member in 0..MEMBERS {
        let tracks: Vec<Vec<f64>> = (0..60).map(|k| path(&truth, 100 * member + k).into_points()).collect();
        let series = Observations::new(tracks.concat(), &[51; 60], truth.dt);
        for (estimator, misses) in [(&exposed, &mut misses), (&Estimator::free_particles(), &mut unexposed)] {
            let fit = estimator.fit(&series, None).unwrap();
            let found = [
                fit.model.diffusion.weights[0],
                fit.model.noise.hurst(),
                fit.model.noise.get(MEASUREMENT_SIGMA),
            ];
            for (k, truth) in [2.0, 0.7, 0.03].into_iter().enumerate() {
                misses[k].add((found[k] - truth) / fit.covariance[(k, k)].sqrt());
            }
        }
    }
    // In standard errors, so the mean is 0 ± 1/√m and the deviation 1 ± 1/√(2m).
    let reach = 4.0 / (MEMBERS as f64).sqrt();
    for misses in misses {
        assert_close(misses.mean(), 0.0, reach, "the mean miss");
        assert_close(misses.deviation(), 1.0, reach / 2.0_f64.sqrt(), "the spread of the misses");
    }
    assert!(unexposed[2].mean().abs() > reach, "leaving out the exposure must bias σ");
}

#[test]
fn a_long_track_has_the_fit_and_the_errors_of_maximum_likelihood() {
    let mut points = track(0.75, 0.5, 8000, 3);
    (5..7900).step_by(97).for_each(|n| points[n] = f64::NAN);
    let series = together(&[points]);
    for given_sigma in [None, Some(0.5)] {
        let free = Estimator::free_particles();
        let free = given_sigma.map_or(free.clone(), |sigma| free.fixing(MEASUREMENT_SIGMA, sigma));
        let [found, expected] = [true, false]
            .map(|is_free| Estimator { free: is_free, ..free.clone() }.fit(&series, None).unwrap());
        // The median and the maximum differ by O(1/√N) errors, and the reference fits agree to 0.1 of one.
        for (own, other) in found.noise_estimates.iter().zip(&expected.noise_estimates) {
            let error = other.std_error.unwrap();
            assert_close(own.estimate, other.estimate, 0.2 * error, own.key.name);
            assert_close(own.std_error.unwrap(), error, 0.1 * error, own.key.name);
        }
        let error = expected.covariance[(0, 0)].sqrt();
        assert_close(found.model.diffusion.weights[0], expected.model.diffusion.weights[0], 0.2 * error, "g");
        assert_close(found.covariance[(0, 0)].sqrt(), error, 0.1 * error, "the error of g");
        assert_close(found.nll, expected.nll, 0.05, "nll");
        let [_, lower, upper] = median_and_ends(&found);
        let error = found.noise_estimate(HURST).unwrap().std_error.unwrap();
        assert_close(upper - lower, 2.0 * Z95 * error, 0.2 * error, "the width of the range");
    }
}

#[test]
fn the_unit_of_x_and_a_still_coordinate_change_nothing() {
    let points = track(0.4, 0.5, 60, 1);
    let plain = fit(&unbroken(points.clone()));
    for factor in [-1e-9, 1e12] {
        let scaled = fit(&together(&[points.iter().map(|x| factor * x).collect(), vec![3.0; 60]]));
        assert_close(scaled.model.noise.hurst(), plain.model.noise.hurst(), 1e-9, "H");
        assert_close(
            scaled.model.diffusion.weights[0] / factor.abs(),
            plain.model.diffusion.weights[0],
            1e-9,
            "g",
        );
        assert!(scaled.warnings[0].to_string().contains("1 segment without"));
    }
}

#[test]
fn tracks_that_differ_are_told_from_those_that_do_not() {
    let warning = |hursts: [f64; 2], factors: [f64; 2], seed: u64| {
        let one = |k: usize| {
            track(hursts[k % 2], 0.3, 40, 100 * seed + k as u64).iter().map(|x| factors[k % 2] * x).collect()
        };
        let warnings = fit(&together(&(0..40).map(one).collect::<Vec<_>>())).warnings;
        warnings.into_iter().find(|own| own.kind() == WarningKind::TracksDiffer).map(|own| own.to_string())
    };
    // Each of the two tests has a chance of at most 0.001 of a false alarm.
    assert!((0..30).all(|seed| warning([0.6; 2], [1.0; 2], seed).is_none()));
    assert!(warning([0.6; 2], [1.0, 2.0], 1).unwrap().contains("differ in D"));
    assert!(warning([0.25, 0.75], [1.0; 2], 1).unwrap().contains("differ in α"));
}

#[test]
fn a_coordinate_with_a_scale_of_its_own_counts_in_full() {
    let [x, y] = [1, 2].map(|seed| track(0.7, 0.5, 200, seed));
    let stretched = |factor: f64| fit(&together(&[x.clone(), y.iter().map(|y| factor * y).collect()]));
    assert_close(stretched(3.0).model.noise.hurst(), stretched(1000.0).model.noise.hurst(), 1e-9, "H");
}

#[test]
fn odd_tracks_give_a_fit_or_a_reason() {
    let outcome = |points: Vec<f64>| Estimator::free_particles().fit(&unbroken(points), None);
    assert!(outcome(vec![0.0, 1.0, 3.0, 2.0]).is_err() && outcome(vec![1.0; 9]).is_err());
    let straight = outcome((0..500).map(f64::from).collect()).unwrap();
    let zigzag = outcome((0..500).map(|n| f64::from(n % 2)).collect()).unwrap();
    assert!(straight.memory.unwrap().is_at_boundary());
    assert!(zigzag.memory.unwrap().upper() < 0.5);
}

#[test]
fn tracks_fitted_alone_agree_on_h_only_if_they_share_it() {
    let test = |hursts: [f64; 2], sigma: f64| {
        let mut rng = rng(5);
        // Many short tracks and a few long ones, as under a microscope.
        let one = |seed: u64| {
            let points = 5 + (-40.0 * (1.0 - rng.random::<f64>()).ln()) as usize;
            fit(&unbroken(track(hursts[seed as usize % 2], sigma, points, seed)))
        };
        let fits: Vec<Fit> = (0..1000).map(one).collect();
        let found = GroupsAnswer::of(&fits.iter().collect::<Vec<_>>(), true).agreement.unwrap();
        println!("{hursts:?}, noise {sigma}: {found:?}");
        found.p_value
    };
    let of_one_hurst = [(0.05, 0.0), (0.5, 1.0), (0.85, 3.0), (0.97, 1.0), (0.97, 0.0)];
    let p_values = of_one_hurst.map(|(hurst, sigma)| test([hurst; 2], sigma));
    assert!(test([0.3, 0.7], 0.3) < 1e-6);
    assert!(p_values.iter().all(|&p| p > 0.001));
}
