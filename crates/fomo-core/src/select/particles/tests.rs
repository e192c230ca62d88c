use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rayon::prelude::*;

use crate::data::Observations;
use crate::data::particles::Particle;
use crate::diagnostics::segmentation::scores;
use crate::fit::{Estimator, Fit, ParticleKeys, StatesKey, Verdict};
use crate::format::fit_json::FeaturesJson;
use crate::likelihood::tracks::blur::{StepModes, autocovariance};
use crate::likelihood::tracks::bundles::BundledTracks;
use crate::likelihood::tracks::kernel::{SHARES, sweep};
use crate::likelihood::tracks::predictor::{Motion, ORDERS, order_within, product, window};
use crate::likelihood::tracks::switching::{Chain, Expectation, Stretch, WindowSums};
use crate::model::features::{Features, Segment, States};
use crate::model::{EXPOSURE, MEASUREMENT_SIGMA};
use crate::simulate::{ModelState, ModelTracks, Simulation};
use crate::stats::sample::Interval;
use crate::testing::{assert_close, model, normals, path, rng, unbroken};

fn best() -> Estimator {
    let mut estimator = Estimator::free_particles();
    estimator.fitted.push(EXPOSURE);
    estimator.features.particles =
        ParticleKeys { states: StatesKey::Auto, stage_drift: true, confinement: true, focal_depth: None };
    estimator
}

/// 100 tracks of 50 steps in two dimensions, with D = ½.
fn tracks(drift: &str, hurst: f64, states: Vec<ModelState>) -> Simulation {
    let mut truth = Simulation { dt: 1.0, ..model(drift, "1", hurst, 50) };
    truth.noise.set(MEASUREMENT_SIGMA, 0.1);
    truth.features.tracks = Some(ModelTracks { count: 100, coordinates: 2, states });
    truth
}

fn state(alpha: f64, diffusion_constant: f64, moves: &[f64]) -> ModelState {
    ModelState { alpha, diffusion_constant, spreads: [0.0; 2], start: 1.0, moves: moves.into(), ending: 0.0 }
}

fn switching(truth: &Simulation, seed: u64) -> (Observations, Vec<Segment>) {
    truth.draw_switching(&mut rng(seed)).unwrap()
}

fn states_of(fit: &Fit) -> &States {
    fit.features.states.as_ref().unwrap()
}

/// A 95% interval may miss, but not by as much again as its own half width, which would be four errors.
fn is_near(interval: Interval, truth: f64) -> bool {
    (interval.lower.midpoint(interval.upper) - truth).abs() <= interval.upper - interval.lower
}

fn hurst_is_near(fit: &Fit, hurst: f64) -> bool {
    is_near(Interval::of_range(fit.memory.as_ref().unwrap()), hurst)
}

fn plain(series: &Observations) -> Fit {
    Estimator::free_particles().fit(series, None).unwrap()
}

#[test]
fn blur_that_nobody_gave_is_no_superdiffusion() {
    let mut truth = Simulation { substeps: 16, ..tracks("0", 0.5, Vec::new()) };
    truth.noise.set(EXPOSURE, 1.0);
    let series = path(&truth, 1);
    let fit = best().fit(&series, None).unwrap();
    assert!(
        hurst_is_near(&fit, 0.5) && is_near(states_of(&fit).states[0].diffusion_constant, 0.5),
        "{:?}",
        fit.memory
    );
    assert!(!hurst_is_near(&plain(&series), 0.5), "the control, without blur, must miss");
    // Without noise the exposure is settled too.
    truth.noise.set(EXPOSURE, 0.4);
    let fit = best().fixing(MEASUREMENT_SIGMA, 0.1).fit(&path(&truth, 2), None).unwrap();
    let exposure = fit.noise_estimate(EXPOSURE).unwrap();
    assert!(exposure.std_error.unwrap() < 0.15);
    assert_close(exposure.estimate, 0.4, 4.0 * exposure.std_error.unwrap(), "the exposure");
}

#[test]
fn a_drift_of_the_stage_is_taken_out_and_persistence_is_not() {
    let still = path(&tracks("0", 0.5, Vec::new()), 3);
    let ways: [fn(f64) -> f64; 2] = [|t| 0.6 * t, |t| 6.0 * (t / 5.0).sin()];
    for (way, is_steady) in ways.into_iter().zip([true, false]) {
        let series =
            still.changed_by_segment(|segment, step, x| x + way(step as f64) * (1 + segment % 2) as f64);
        let fit = best().fit(&series, None).unwrap();
        let stage = fit.features.stage.as_ref().unwrap();
        assert!(hurst_is_near(&fit, 0.5) && (stage.wobble == 0.0) == is_steady, "{:?} {stage:?}", fit.memory);
        assert_close(
            stage.velocities[1][0],
            2.0 * way(50.0) / 50.0,
            4.0 * stage.velocities[1][1],
            "the velocity",
        );
        assert!(!hurst_is_near(&plain(&series), 0.5), "the control, with the drift left in, must miss");
    }
    let has_drift = |&seed: &u64| {
        super::stage::find(&Particle::all_of(&path(&tracks("0", 0.9, Vec::new()), seed))).is_some()
    };
    // Four rounds at 0.1% each. Four of a hundred would be a chance of 0.07%.
    assert!((0..100).filter(has_drift).count() < 4);
}

#[test]
fn traps_have_their_size_and_time_and_subdiffusion_is_no_trap() {
    let trapped = path(&Simulation { substeps: 32, burn_in: 40, ..tracks("-0.2*x", 0.5, Vec::new()) }, 4);
    let centres = normals(5, 200);
    let series = trapped.changed_by_segment(|segment, _, x| x + 100.0 * centres[segment]);
    let fit = best().fit(&series, None).unwrap();
    let trap = fit.features.confinement.unwrap();
    assert!(hurst_is_near(&fit, 0.5) && states_of(&fit).states.len() == 1, "{:?}", fit.memory);

    assert_close(trap.time[0], 5.0, 4.0 * trap.time[1], "the time");
    assert_close(trap.size[0], 2.5_f64.sqrt(), 4.0 * trap.size[1], "the size");
    // α trades against the time. With it given, √(2·time/N) is 3%, and the centres and the noise may triple that.
    let [time, error] = best()
        .fixing(crate::model::noise::HURST, 0.5)
        .fit(&series, None)
        .unwrap()
        .features
        .confinement
        .unwrap()
        .time;
    assert!(error < 0.5 && (time - 5.0).abs() < 4.0 * error, "{time} ± {error}");
    assert!(!hurst_is_near(&plain(&series), 0.5), "the control, without a trap, must miss");
    assert!(super::have_own_traps(&series) && !super::have_own_traps(&trapped));

    let fit = best().fit(&path(&tracks("0", 0.25, Vec::new()), 6), None).unwrap();
    assert!(fit.features.confinement.is_none() && fit.memory.unwrap().verdict() == Verdict::Antipersistent);
}

#[test]
fn the_modes_in_a_trap_are_those_of_the_plain_filter() {
    for (hurst, exposure, rate) in [(0.5, 0.0, 0.3), (0.25, 1.0, 0.1), (0.8, 0.5, 1.5)] {
        let kept = f64::exp(-rate);
        // A step is the noise's, less 1 − φ of the position, which sums the earlier ones.
        let weights: Vec<f64> =
            (0..400).map(|lag| if lag == 0 { 1.0 } else { (kept - 1.0) * kept.powi(lag - 1) }).collect();
        let noise: Vec<f64> =
            (0..420).map(|lag| autocovariance(hurst, f64::max(exposure, 1e-9), lag)).collect();
        let plain = |lag: usize| -> f64 {
            let with = |i: usize| {
                weights.iter().enumerate().map(|(j, own)| own * noise[(lag + j).abs_diff(i)]).sum::<f64>()
            };
            weights.iter().enumerate().map(|(i, own)| own * with(i)).sum()
        };
        let steps = StepModes::new(hurst, exposure, 1000).in_trap(rate);
        assert_close(steps.variance * 2.0 * rate / (1.0 - kept * kept), plain(0), 1e-4, "the variance");
        (1..12).for_each(|lag| {
            assert_close(steps.modes.autocovariance(lag), plain(lag) / plain(0), 1e-4, "a correlation")
        });
    }
}

#[test]
fn the_predictor_is_exact_for_three_steps_and_loses_little_on_many() {
    for (hurst, exposure, share) in [(0.15, 0.0, 0.3), (0.5, 1.0, 0.1), (0.85, 0.5, 0.05)] {
        let motion =
            Motion { alpha: 2.0 * hurst, step_variance: 1.0 - share, noise_variance: share / 2.0, exposure };
        let predictor = motion.predictor(ORDERS - 1);
        let exact = |steps: usize| {
            let mut log_det = 0.0;
            let tracks = BundledTracks::new(&unbroken(normals(1, steps + 1)));
            sweep(&tracks, &StepModes::new(hurst, exposure, 100).modes, &[share; SHARES], |_, own| {
                log_det = own.log_det[0]
            });
            log_det / 2.0
        };
        let own = |steps: usize| (0..steps).map(|step| predictor.log_scales[order_within(step)]).sum::<f64>();
        assert_close(own(3), exact(3), 1e-3, "three steps");
        // What it loses in log-likelihood for each step, on average.
        assert!((-1e-4..0.01).contains(&((own(100) - exact(100)) / 100.0)), "H = {hurst}");
    }
    let rows =
        Motion { alpha: 0.6, step_variance: 1.0, noise_variance: 0.0, exposure: 0.0 }.predictor(2).rows;
    let covariance =
        DMatrix::from_fn(3, 3, |i, j| autocovariance(0.3, 1e-9, i.abs_diff(j))).try_inverse().unwrap();
    let dense: DVector<f64> = covariance.column(0) / covariance[(0, 0)].sqrt();
    (0..3).for_each(|entry| assert_close(rows[2][entry], dense[entry], 1e-4, "a weight"));
}

#[test]
fn the_recursions_are_the_sum_over_every_path_of_states() {
    const STEPS: usize = 9;
    let particle = &Particle::all_of(&unbroken(normals(7, STEPS + 1)))[0];
    let motions = [(0.4, 0.5), (1.5, 3.0)].map(|(alpha, step_variance)| Motion {
        alpha,
        step_variance,
        noise_variance: 0.2,
        exposure: 0.3,
    });
    let predictors = motions.map(|own| own.predictor(ORDERS - 1));
    let chain =
        Chain { starts: vec![0.3, 0.7], moves: DMatrix::from_row_slice(2, 2, &[0.8, 0.2, 0.35, 0.65]) };
    let (mut total, mut in_second, mut switches) = (0.0, [0.0; STEPS], 0.0);
    for code in 0..1_usize << STEPS {
        let states: Vec<usize> = (0..STEPS).map(|step| code >> step & 1).collect();
        let mut chance = chain.starts[states[0]]
            * states.windows(2).map(|pair| chain.moves[(pair[0], pair[1])]).product::<f64>();
        for (step, &state) in states.iter().enumerate() {
            let order = order_within(states[..step].iter().rev().take_while(|&&own| own == state).count());
            let innovation =
                product(&predictors[state].rows[order], &window(&particle.coordinates[0], step, order));
            chance *= (-innovation * innovation / 2.0 - predictors[state].log_scales[order]).exp();
        }
        total += chance;
        in_second.iter_mut().zip(&states).for_each(|(sum, &state)| *sum += chance * state as f64);
        switches += chance * states.windows(2).filter(|pair| pair == &[0, 1]).count() as f64;
    }
    let mut found =
        Expectation { log_likelihood: 0.0, sums: vec![WindowSums::default(); 2], counts: Chain::zeros(2) };
    let chances = Stretch::new(particle, 0..STEPS).expect(&predictors, &[0.0; 2], &chain, &mut found);
    assert_close(found.log_likelihood, total.ln(), 1e-10, "the log-likelihood");
    assert_close(found.counts.moves[(0, 1)], switches / total, 1e-10, "the switches");
    assert_close(found.counts.moves.sum(), (STEPS - 1) as f64, 1e-10, "the moves");
    (0..STEPS)
        .for_each(|step| assert_close(chances[2 * step + 1], in_second[step] / total, 1e-10, "a chance"));
}

#[test]
fn two_states_come_back_with_their_switches() {
    let mut truth = tracks("0", 0.5, vec![state(0.5, 0.1, &[0.96, 0.04]), state(1.4, 1.0, &[0.04, 0.96])]);
    (truth.substeps, truth.dt) = (8, 1.0);
    truth.noise.set(EXPOSURE, 1.0);
    let (series, segments) = switching(&truth, 8);
    let mut rng = rng(9);
    let is_missed: Vec<bool> =
        (0..100 * 51).map(|place| ![0, 50].contains(&(place % 51)) && rng.random::<f64>() < 0.05).collect();
    let holed =
        series.changed_by_segment(
            |segment, step, x| if is_missed[segment / 2 * 51 + step as usize] { f64::NAN } else { x },
        );
    for series in [&series, &holed] {
        let fit = best().fit(series, None).unwrap();
        let found = states_of(&fit);
        assert_eq!((found.states.len(), fit.memory.as_ref().unwrap().verdict()), (2, Verdict::Unsettled));
        for (own, (alpha, constant)) in found.states.iter().zip([(0.5, 0.1), (1.4, 1.0)]) {
            assert!(is_near(own.alpha, alpha) && is_near(own.diffusion_constant, constant), "{own:?}");
            assert!(
                is_near(own.share, 0.5) && is_near(own.dwell.unwrap(), 25.0) && !is_near(own.alpha, 1.0),
                "{own:?}"
            );
        }
        // About a sixth of the stays last under five steps, and may well be missed.
        assert!(scores(&segments, found).jaccard > 0.7);
    }
    let mut single = best();
    single.features.particles.states = StatesKey::Count(1);
    assert!(
        scores(&segments, states_of(&single.fit(&series, None).unwrap())).jaccard < 0.2,
        "the control must miss"
    );
}

#[test]
fn bound_and_free_molecules_are_told_apart_in_tracks_of_two_or_three_points() {
    let brief = |constant: f64, moves: &[f64]| ModelState { ending: 0.6, ..state(1.0, constant, moves) };
    let mut truth = tracks("0", 0.5, vec![brief(0.0, &[1.0, 0.0]), brief(1.0, &[0.0, 1.0])]);
    truth.features.tracks.as_mut().unwrap().count = 1000;
    let fit = best().fit(&switching(&truth, 10).0, None).unwrap();
    let [bound, free] = states_of(&fit).states[..] else { panic!("{:?}", states_of(&fit).states) };
    assert!(
        bound.is_immobile() && is_near(bound.share, 0.5) && is_near(free.diffusion_constant, 1.0),
        "{bound:?} {free:?}"
    );
    // Some 1700 coordinates of bound steps settle it to under 2%.
    assert_close(states_of(&fit).localisation_error, 0.1, 0.008, "the localisation error");
}

#[test]
fn one_population_is_one_state_however_broad() {
    let count = |seed: u64| {
        let spreads = [[0.0, 0.0], [0.3, 0.0], [0.0, 0.7], [0.2, 0.5]][seed as usize % 4];
        let only = ModelState { spreads, ..state([0.5, 1.0, 1.4][seed as usize % 3], 0.5, &[1.0]) };
        let mut truth = tracks("0", 0.5, vec![only]);
        truth.features.tracks.as_mut().unwrap().count = 50;
        states_of(&best().fit(&switching(&truth, 20 + seed).0, None).unwrap()).states.len()
    };
    // At the 5% that is promised, five of twenty-four would be a chance of 0.6%.
    assert!((0..24).into_par_iter().filter(|&seed| count(seed) > 1).count() < 5);
}

#[test]
fn known_errors_keep_dim_particles_from_being_a_state_of_their_own() {
    let exact =
        Simulation { noise: crate::model::noise::Noise::fractional(0.5), ..tracks("0", 0.5, Vec::new()) };
    let (path, noise) = (path(&exact, 11), normals(12, 200 * 51));
    let errors: Vec<f64> = (0..200 * 51).map(|point| if point < 100 * 51 { 0.1 } else { 1.5 }).collect();
    let series = path.changed_by_segment(|segment, step, x| {
        x + errors[segment * 51] * noise[segment * 51 + step as usize]
    });
    let told = best()
        .fixing(MEASUREMENT_SIGMA, f64::midpoint(0.01, 2.25).sqrt())
        .fit(&series.clone().with_errors(errors), None)
        .unwrap();
    let [only] = states_of(&told).states[..] else { panic!("{:?}", states_of(&told).states) };
    assert!(is_near(only.diffusion_constant, 0.5) && is_near(only.alpha, 1.0), "{only:?}");
    assert!(
        states_of(&best().fit(&series, None).unwrap()).states.len() > 1,
        "the control, without them, must miss"
    );
}

#[test]
fn odd_tracks_end_in_a_fit_that_can_be_saved_or_a_failure() {
    (0..96_u64).into_par_iter().for_each(|seed| {
        let (count, len) = [(1, 5), (1, 300), (12, 8), (150, 2), (30, 3), (9, 40)][seed as usize % 6];
        let noise = normals(seed, count * len);
        let value = |n: usize| match seed / 6 % 8 {
            0 => (n % len) as f64,
            1 => (n % 2) as f64,
            2 => noise[n].round(),
            3 => 1e80 * noise[n],
            4 => noise[n] / noise[count * len - 1 - n],
            5 => f64::from(n % len > len / 2) + f64::from(n == 1),
            6 => ((n % len) as f64).powi(2) + 1e-9 * noise[n],
            _ => noise[n] * if n % len % 2 == 1 && n % len < len - 1 { f64::NAN } else { 1.0 },
        };
        let series = Observations::with_gaps((0..count * len).map(value).collect(), &vec![len; count], 0.01);
        let mut estimator = if seed < 48 { best() } else { best().fixing(MEASUREMENT_SIGMA, 0.0) };
        estimator.features.particles.states = if seed < 72 { StatesKey::Auto } else { StatesKey::Count(3) };
        if let Ok(fit) = estimator.fit(&series, None) {
            let stored = serde_json::to_string(&FeaturesJson::from(fit.features.clone())).unwrap();
            let read: FeaturesJson =
                serde_json::from_str(&stored).unwrap_or_else(|_| panic!("seed {seed}: {stored:.900}"));
            assert_eq!(Features::try_from(read).unwrap(), fit.features, "seed {seed}");
        }
    });
}
