use nalgebra::{DMatrix, DVector};

use super::effort::Effort;
use super::problem::{FitContext, InformationSource};
use super::*;
use crate::FailureKind;
use crate::control::Control;
use crate::data::Observations;
use crate::fit::*;
use crate::likelihood::dense;
use crate::likelihood::expansion::Expansion;
use crate::likelihood::score::Score;
use crate::model::basis::Family;
use crate::model::noise::{CUTOFF, EXTRA_HURST, EXTRA_SIGMA, HURST, MA1, Noise, Resolution};
use crate::simd::testing::on_every_arch;
use crate::simulate::{Scratch, Simulation, Simulator};
use crate::testing::{assert_close, double_well, formula, model, normals, path, rng, unbroken};

fn with_bases(drift: Family, diffusion: Family, hurst: f64) -> Estimator {
    Estimator { drift, diffusion, ..Estimator::polynomial(0, 0, hurst) }
}

fn terms(sources: &[&str]) -> Family {
    Family::Terms(sources.iter().map(|source| formula(source)).collect())
}

fn weights(fit: &Fit) -> DVector<f64> {
    DVector::from_vec([&fit.model.drift.weights[..], &fit.model.diffusion.weights].concat())
}

/// The largest difference of two fits in one basis, in standard errors.
fn distance(a: &Fit, b: &Fit) -> f64 {
    (weights(a) - weights(b)).component_div(&a.covariance.diagonal().map(f64::sqrt)).amax()
}

/// The nll straight from its definition.
fn dense_nll(series: &Observations, fit: &Fit) -> f64 {
    let (x, n, dt, noise) = (series.points(), series.steps(), series.dt, &fit.model.noise);
    let scales: Vec<f64> = x.iter().map(|&x| fit.model.diffusion.value(x) * dt.powf(noise.hurst())).collect();
    let first = dense::correlation(noise, dt, n).map_with_location(|i, j, c| scales[i] * c * scales[j]);
    let second =
        dense::correlation(&Noise::fractional(noise.get(EXTRA_HURST)), dt, n) * noise.extra_step(dt).powi(2);
    let residuals = DMatrix::from_fn(n, 1, |i, _| x[i + 1] - x[i] - fit.model.drift.value(x[i]) * dt);
    let (gram, log_det) = dense::gram(first + second, &residuals);
    (gram[0] + log_det + n as f64 * std::f64::consts::TAU.ln()) / 2.0
}

#[test]
fn every_basis_under_every_noise_ends_at_the_minimum_of_the_dense_nll() {
    let series = path(&crate::simulate::Simulation { dt: 0.1, ..double_well(0.6, 300) }, 1);
    let bases = [
        (Family::Spline(5), Family::Spline(4), false),
        (Family::Bins(3), Family::Bins(3), true),
        (terms(&["x"]), terms(&["1 + x^2"]), false),
        (Family::Polynomial(1), Family::Fixed(formula("0.7")), false),
        (Family::Fixed(formula("-x")), Family::Polynomial(0), true),
    ];
    let plain = Noise::fractional(0.6);
    let noises =
        [plain.clone().with(MA1, 0.2).with(CUTOFF, 3.0), plain.with(EXTRA_SIGMA, 0.1).with(EXTRA_HURST, 0.3)];
    for ((drift, diffusion, inverse), noise) in
        bases.iter().flat_map(|bases| noises.iter().map(move |noise| (bases, noise)))
    {
        let estimator = Estimator {
            inverse: *inverse,
            noise: noise.clone(),
            ..with_bases(drift.clone(), diffusion.clone(), 0.6)
        };
        let (fit, what) = (estimator.fit(&series, None).unwrap(), format!("{estimator:?}"));
        assert_close(fit.nll, dense_nll(&series, &fit), 1e-3, &what);
        for (k, sign) in (0..fit.parameters()).flat_map(|k| [(k, 1.0), (k, -1.0)]) {
            let mut moved = fit.clone();
            let weight = moved
                .model
                .drift
                .weights
                .iter_mut()
                .chain(&mut moved.model.diffusion.weights)
                .nth(k)
                .unwrap();
            *weight += sign * 0.05 * fit.covariance[(k, k)].sqrt();
            assert!(dense_nll(&series, &moved) > dense_nll(&series, &fit), "{what}");
        }
    }
}

#[test]
fn the_shortcuts_cost_no_accuracy_at_a_million_steps() {
    for (hurst, assumed) in [
        (0.2, 0.2),
        (0.35, 0.35),
        (0.65, 0.65),
        (0.9, 0.9),
        (0.35, 0.5),
        (0.65, 0.5),
        (0.35, 0.7),
        (0.7, 0.3),
    ] {
        let (series, what) =
            (path(&double_well(hurst, 1_000_000), 2), format!("H = {hurst} fitted as {assumed}"));
        assert_converged(&series, &Estimator::polynomial(3, 2, assumed), &what);
    }
    let bins = with_bases(Family::Bins(12), Family::Bins(12), 0.65);
    assert_converged(&path(&double_well(0.65, 1_000_000), 2), &bins, "bins");
}

#[test]
fn a_rate_from_a_part_of_the_series_is_checked_on_the_whole() {
    // On these paths the whole converges several times more slowly than its part.
    for (assumed, seed) in [(0.35, 3), (0.7, 5), (0.7, 6)] {
        let series = path(&double_well(0.35, 1_000_000), seed);
        assert_converged(&series, &Estimator::polynomial(3, 2, assumed), &format!("seed {seed}"));
    }
}

/// Against a fit with 40 modes that has taken every pass.
fn assert_converged(series: &Observations, estimator: &Estimator, what: &str) {
    let fit = estimator.fit(series, None).unwrap();
    let (expansion, theta) = Expansion::of_model(&fit.model);
    let problem =
        FitContext { series, shared: None, control: Control::none() }.problem(estimator, &expansion);
    let effort = Effort { resolution: Resolution::FINE, parameter_error: 1e-5, ..Effort::FULL };
    let converged = scoring::minimise(&problem, &scoring::Minimum::guess(theta), effort).unwrap();
    let converged = errors::fit_at(&problem, &[converged]).unwrap();
    assert_close(distance(&fit, &converged), 0.0, 0.01, what);
    assert_close(fit.nll, converged.nll, 0.01, what);
    let variances = fit.covariance.diagonal().component_div(&converged.covariance.diagonal());
    assert_close(variances.map(|ratio| ratio.sqrt() - 1.0).amax(), 0.0, 0.01, what);
}

#[test]
fn a_slope_is_that_of_a_whole_pass() {
    let points = path(&double_well(0.7, 30_000), 5).into_points();
    let series = Observations::new(points, &[20_003, 2, 9, 9987], 0.01);
    for (diffusion, inverse) in
        [(Family::Bins(8), true), (Family::Spline(6), false), (Family::Fixed(formula("2")), false)]
    {
        let estimator = Estimator { inverse, ..with_bases(Family::Bins(20), diffusion, 0.7) };
        let fit = estimator.fit(&series, None).unwrap();
        let (expansion, theta) = Expansion::of_model(&fit.model);
        let context = FitContext { series: &series, shared: None, control: Control::none() };
        let problem = context.problem(&estimator, &expansion);
        let (theta, likelihood) = (theta * 1.1, problem.likelihood(Resolution::STANDARD).unwrap());
        let (whole, _) = likelihood.score(&theta, None).unwrap();
        let blank = Score { nll: 0.0, descent: DVector::zeros(0), ..whole.clone() };
        let (slope, information) = likelihood.score(&theta, Some(&blank)).unwrap();
        assert!(information == InformationSource::Reused);
        assert_close(slope.nll, whole.nll, 1e-7, "nll");
        assert_close((&slope.descent - &whole.descent).amax(), 0.0, 1e-9 * whole.descent.amax(), "descent");
    }
}

#[test]
fn the_two_solvers_agree_on_a_long_series() {
    let (series, modes) = (path(&double_well(0.7, 100_000), 3), Estimator::polynomial(3, 2, 0.7));
    let toeplitz = Estimator { solver: Solver::Toeplitz, ..modes.clone() };
    let (a, b) = (modes.fit(&series, None).unwrap(), toeplitz.fit(&series, None).unwrap());
    assert_close(distance(&a, &b), 0.0, 0.01, "estimates");
    assert_close(a.nll, b.nll, 0.01, "nll");
}

#[test]
fn shifting_or_scaling_x_gives_the_same_curves() {
    let original = path(&double_well(0.35, 20_000), 4);
    for drift in [Family::Polynomial(3), terms(&["1", "x", "x^2", "x^3"]), Family::Spline(6)] {
        let estimator = with_bases(drift, Family::Polynomial(2), 0.35);
        let expected = estimator.fit(&original, None).unwrap();
        for (shift, scale) in [(280.0, 1.0), (0.0, 1e-8)] {
            let moved = Observations::new(
                original.points().iter().map(|x| shift + scale * x).collect(),
                &[20_001],
                0.01,
            );
            let fit = estimator.fit(&moved, None).unwrap();
            for x in [-2.0, -0.3, 1.5] {
                assert_close(
                    fit.model.drift.value(shift + scale * x) / scale,
                    expected.model.drift.value(x),
                    1e-6,
                    "f",
                );
                assert_close(
                    fit.model.diffusion.value(shift + scale * x) / scale,
                    expected.model.diffusion.value(x),
                    1e-6,
                    "g",
                );
            }
        }
    }
}

#[test]
fn every_instruction_set_gives_the_same_fit() {
    let series = path(&double_well(0.65, 5000), 5);
    let fits = on_every_arch(|| Estimator::polynomial(5, 2, 0.65).fit(&series, None).unwrap());
    fits.iter().for_each(|fit| assert_close(distance(fit, &fits[0]), 0.0, 1e-8, "SIMD"));
}

#[test]
fn what_cannot_be_fitted_is_named() {
    let series = path(&double_well(0.6, 2000), 6);
    let cases = [
        (Family::Edges(vec![0.5, 50.0]), Family::Polynomial(0), "the drift cell [50, inf) is empty"),
        (Family::Polynomial(1), Family::Edges(vec![-50.0]), "the diffusion cell (-inf, -50) is empty"),
        (terms(&["x", "sin(x)", "2*x"]), Family::Polynomial(1), "the drift term `2*x` depends on"),
        (terms(&["ln(x - 9)"]), Family::Polynomial(0), "`ln(x - 9)` in the drift has no finite value"),
        (Family::Polynomial(1), Family::Fixed(formula("x - 9")), "the diffusion is not positive"),
    ];
    for (drift, diffusion, expected) in cases {
        let failure = with_bases(drift, diffusion, 0.6).fit(&series, None).unwrap_err();
        assert!(failure.kind == FailureKind::Singular && failure.message.contains(expected), "{failure:?}");
    }
    let noiseless = Estimator::polynomial(1, 0, 0.6).fit(&path(&model("-x", "0", 0.6, 500), 1), None);
    assert!(noiseless.unwrap_err().message.contains("no noise"));
}

#[test]
fn a_faint_noise_beside_a_strong_drift_is_still_measured() {
    let fit =
        Estimator::polynomial(1, 0, 0.6).fit(&path(&model("1 - x", "1e-9", 0.6, 2000), 1), None).unwrap();
    assert_close(fit.model.diffusion.value(0.0), 1e-9, 4.0 * 1e-9 / 4000_f64.sqrt(), "g");
}

#[test]
fn a_diffusion_that_vanishes_nearby_is_warned_of() {
    let warns = |drift, diffusion| {
        let fit = Estimator::polynomial(1, 1, 0.5)
            .fit(&path(&model(drift, diffusion, 0.5, 20_000), 7), None)
            .unwrap();
        fit.warnings.iter().any(|warning| warning.kind() == WarningKind::VanishingDiffusion)
    };
    assert!(warns("1 - x", "0.8*x") && !warns("1 - x", "1"));
}

#[test]
fn bic_finds_the_degrees_of_the_double_well() {
    let estimator = with_bases(Family::AutoPolynomial, Family::AutoPolynomial, 0.35);
    // The cubic term is some 15 standard errors from 0 at this length, and BIC asks for 5.
    let fit = estimator.fit(&path(&double_well(0.35, 500_000), 8), None).unwrap();
    assert_eq!((fit.model.drift.weights.len(), fit.model.diffusion.weights.len()), (4, 3));
}

#[test]
fn each_noise_parameter_is_found_within_its_error() {
    let plain = Noise::fractional(0.75);
    let cases = [
        (plain.clone(), vec![HURST], 300_000),
        (plain.clone().with(MA1, 0.3), vec![HURST, MA1], 100_000),
        (plain.clone().with(CUTOFF, 0.2), vec![HURST, CUTOFF], 50_000),
        (plain.clone().with(EXTRA_SIGMA, 0.15), vec![EXTRA_SIGMA], 20_000),
        (plain.with(EXTRA_SIGMA, 0.05).with(EXTRA_HURST, 0.25), vec![EXTRA_SIGMA, EXTRA_HURST], 20_000),
    ];
    for (noise, fitted, steps) in cases {
        let series =
            path(&crate::simulate::Simulation { noise: noise.clone(), ..double_well(0.75, steps) }, 9);
        let known = Estimator { noise: noise.clone(), ..Estimator::polynomial(3, 2, 0.75) };
        let fit = Estimator { fitted, ..known.clone() }.fit(&series, None).unwrap();
        for NoiseEstimate { key, estimate, std_error } in fit.noise_estimates {
            assert_close(estimate, noise.get(key), 4.0 * std_error.unwrap(), key.name);
            assert!(estimate.abs() > 4.0 * std_error.unwrap(), "the control, 0, must miss {}", key.name);
        }
        let refit = Estimator { noise: fit.model.noise, ..known.clone() }.fit(&series, None).unwrap();
        assert_close(fit.nll, refit.nll, 0.01, "the nll at the fitted noise");
        assert!(fit.nll <= known.fit(&series, None).unwrap().nll + 0.01);
    }
}

#[test]
fn no_fitted_noise_is_worse_than_the_true_one() {
    // At a small H, a larger one with a negative ma1 and a stronger drift is a second minimum.
    let (model, known) = (
        crate::simulate::Simulation { dt: 0.1, ..model("-x", "1", 0.1, 5000) },
        Estimator::polynomial(1, 0, 0.1),
    );
    let fitted = Estimator { fitted: vec![HURST, MA1], ..known.clone() };
    for series in (0..40).map(|seed| path(&model, seed)) {
        assert!(fitted.fit(&series, None).unwrap().nll <= known.fit(&series, None).unwrap().nll + 0.01);
    }
}

#[test]
fn a_diffusion_that_collapses_is_not_blamed_on_the_drift() {
    let estimator = with_bases(Family::Polynomial(1), Family::Spline(30), 0.6);
    let failures: Vec<_> = (0..30)
        .filter_map(|seed| estimator.fit(&path(&model("-x", "1", 0.6, 1000), seed), None).err())
        .collect();
    assert!(
        !failures.is_empty() && failures.iter().all(|failure| !failure.message.contains("drift")),
        "{failures:?}"
    );
}

#[test]
fn boundaries_and_flat_directions_are_warned_of() {
    let kinds = |series: &Observations, hurst, fitted| {
        let estimator =
            Estimator { fitted, ..with_bases(Family::Fixed(formula("0")), Family::Polynomial(0), hurst) };
        let fit = estimator.fit(series, None).unwrap();
        assert!(fit.noise_estimates[0].std_error.is_none());
        fit.warnings.iter().map(|warning| warning.kind()).collect::<Vec<_>>()
    };
    // The increments of white noise are fGn with H = 0, and white increments have nothing to temper.
    assert!(kinds(&unbroken(normals(1, 5000)), 0.5, vec![HURST]).contains(&WarningKind::Boundary));
    assert!(!kinds(&path(&model("0", "1", 0.5, 5000), 1), 0.5, vec![CUTOFF]).is_empty());
}

#[test]
fn short_noisy_brownian_tracks_give_one_half_only_with_ma1() {
    let (shape, mut scratch) =
        (Observations::new(vec![0.0; 110_000], &[11; 10_000], 0.01), Scratch::default());
    let simulator = Simulator::imitating(
        &shape,
        model("0", "1", 0.5, 10).model(),
        crate::model::SegmentStart::Diffuse,
        &mut scratch,
    )
    .unwrap();
    let clean = simulator.draw(&mut rng(10), &mut scratch).unwrap();
    let noisy = clean.points().iter().zip(normals(11, 110_000)).map(|(x, noise)| x + 0.07 * noise).collect();
    let tracks = Observations::new(noisy, &[11; 10_000], 0.01);
    let errors_from_half = |fitted| {
        let estimator =
            Estimator { fitted, ..with_bases(Family::Fixed(formula("0")), Family::Polynomial(0), 0.5) };
        let hurst = estimator.fit(&tracks, None).unwrap().noise_estimates[0];
        (hurst.estimate - 0.5).abs() / hurst.std_error.unwrap()
    };
    assert!(errors_from_half(vec![HURST, MA1]) < 3.0);
    assert!(errors_from_half(vec![HURST]) > 10.0, "the control must miss");
}

#[test]
fn the_search_takes_any_number_of_keys() {
    const IDLE: crate::model::ParameterKey = &crate::model::Parameter { name: "idle", ..*MA1 };
    let fitted = vec![HURST, CUTOFF, MA1, EXTRA_SIGMA, EXTRA_HURST, IDLE];
    let series = path(&model("-x", "1", 0.7, 150), 1);
    let known = Estimator::polynomial(1, 0, 0.7);
    let fit = Estimator { fitted, ..known.clone() }.fit(&series, None).unwrap();
    assert!(fit.nll <= known.fit(&series, None).unwrap().nll + 0.01);
    assert_eq!(fit.noise_estimates[5].std_error, None);
}

#[test]
fn a_moving_average_near_one_has_its_likelihood_at_any_length() {
    for (hurst, ma1) in [(0.7, 0.9999), (0.7, 0.999_999), (0.6, 0.9999), (0.8, 0.999_99), (0.3, 0.9999)] {
        let noise = Noise::fractional(hurst).with(MA1, ma1);
        let estimator = Estimator { noise: noise.clone(), ..Estimator::polynomial(1, 0, hurst) };
        let of_length =
            |steps: usize| path(&Simulation { noise: noise.clone(), ..model("-x", "1", hurst, steps) }, 1);
        let long = estimator.fit(&of_length(250_000), None).unwrap();
        assert_close(long.model.diffusion.value(0.0), 1.0, 4.0 / 500_000_f64.sqrt(), "g");
        let short = of_length(20_000);
        let twin = Estimator { solver: Solver::Toeplitz, ..estimator.clone() }.fit(&short, None).unwrap();
        assert_close(estimator.fit(&short, None).unwrap().nll, twin.nll, 0.01, "nll");
    }
}

#[test]
fn a_fitted_key_is_the_minimum_of_its_profile_and_has_the_error_of_its_curvature() {
    // A constant g is the wrong model here, and the long ones are searched on a subsample.
    let cases = [
        (0.1, 5000, 2, HURST, Solver::Modes),
        (0.9, 5000, 2, HURST, Solver::Modes),
        (0.96, 10_000, 2, HURST, Solver::Modes),
        (0.5, 20_000, 0, HURST, Solver::Modes),
        (0.7, 8000, 2, MA1, Solver::Modes),
        (0.7, 3000, 2, MA1, Solver::Toeplitz),
        (0.3, 200_000, 2, HURST, Solver::Modes),
        (0.8, 200_000, 0, HURST, Solver::Modes),
    ];
    for (seed, (hurst, steps, diffusion, key, solver)) in (0..).zip(cases) {
        let series = path(&double_well(hurst, steps), seed);
        let known = Estimator { solver, ..Estimator::polynomial(3, diffusion, hurst) };
        let fit = Estimator { fitted: vec![key], ..known.clone() }.fit(&series, None).unwrap();
        let NoiseEstimate { estimate, std_error, .. } = fit.noise_estimates[0];
        let (error, what) = (std_error.unwrap(), format!("{} at H = {hurst}, N = {steps}", key.name));
        let [below, at, above] = [-0.5, 0.0, 0.5]
            .map(|by| known.fixing(key, estimate + by * error).fit(&series, None).unwrap().nll);
        // In standard errors. Each nll is held to 0.002, and so the vertex to 0.004 and the curvature to 0.03.
        let curvature = 4.0 * (below - 2.0 * at + above);
        assert_close(fit.nll, at, 0.01, &what);
        assert_close((below - above) / curvature, 0.0, 0.03, &what);
        assert_close(curvature.sqrt(), 1.0, 0.03, &what);
    }
}

#[test]
fn a_known_diffusion_lets_its_scale_tell_of_the_hurst_exponent() {
    let series = path(&model("-x", "0.8", 0.7, 400), 1);
    let known = with_bases(Family::Polynomial(1), Family::Fixed(formula("0.8")), 0.7);
    let fit = Estimator { fitted: vec![HURST], ..known }.fit(&series, None).unwrap();
    for sign in [-1.0, 1.0] {
        let mut moved = fit.clone();
        moved
            .model
            .noise
            .set(HURST, fit.model.noise.hurst() + sign * 0.1 * fit.noise_estimates[0].std_error.unwrap());
        assert!(dense_nll(&series, &moved) > dense_nll(&series, &fit));
    }
}
