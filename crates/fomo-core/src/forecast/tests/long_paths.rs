use super::{given_fit, on_threads, saved};
use crate::control::Control;
use crate::data::Observations;
use crate::fit::Estimator;
use crate::forecast::{DrawSettings, PassageLevels};
use crate::model::noise::{HURST, Noise};
use crate::simulate::Simulation;
use crate::testing::{assert_close, double_well, model, path};

/// ∫ from a to b of (2/ψ(y))·∫ from −∞ to y of ψ(z)/g(z)² dz dy, with ψ = exp ∫ 2f/g², by the midpoint rule.
fn exact_mean_time(f: fn(f64) -> f64, g: fn(f64) -> f64, from: f64, to: f64) -> f64 {
    const STEP: f64 = 1e-4;
    let (mut log_psi, mut inner, mut outer) = (0.0, 0.0, 0.0);
    for y in (0..).map(|k| -5.0 + (f64::from(k) + 0.5) * STEP).take_while(|y| *y < to) {
        log_psi += 2.0 * f(y) / g(y).powi(2) * STEP;
        inner += f64::exp(log_psi) / g(y).powi(2) * STEP;
        outer += if y > from { 2.0 * inner / f64::exp(log_psi) * STEP } else { 0.0 };
    }
    outer
}

#[test]
fn the_mean_passage_time_of_a_markov_model_is_the_double_integral() {
    let exact = exact_mean_time(|x| x - x.powi(3), |x| 0.7 + 0.1 * x * x, -1.0, 1.0);
    let model = Simulation { dt: 0.005, ..model("x - x^3", "0.7 + 0.1*x^2", 0.5, 200_000) };
    let levels = PassageLevels { from: -1.0, to: 1.0 };
    let of_model = levels.in_model(&model, 1, Control::none()).unwrap();
    let mut fit = given_fit(&[0.0, 1.0, 0.0, -1.0], &[0.7, 0.0, 0.1], Noise::default());
    fit.model.dt = model.dt;
    let of_fit = saved(fit, path(&model, 2).points())
        .passage(levels, &DrawSettings::default(), Control::none())
        .unwrap();
    for found in [&of_model, &of_fit] {
        println!("{} ± {} against {exact}", found.mean, found.mean_error);
        assert_close(found.mean / exact, 1.0, 0.05, "the mean time");
        assert!(
            found.mean_error < 0.0125 * exact && found.band[0] < found.median && found.median < found.mean
        );
    }
    // The control: memory changes it.
    let persistent = Simulation { noise: Noise::fractional(0.6), steps: 1_000_000, ..model };
    assert!(levels.in_series(&path(&persistent, 1)).mean > 1.2 * exact);
}

#[test]
fn passages_in_data_run_from_first_arrival_to_first_arrival_within_a_segment() {
    let nan = f64::NAN;
    let points = vec![0.0, -1.0, 0.0, -2.0, nan, 1.0, 2.0, -1.5, 3.0, -1.0, 0.0, /* a gap */ 2.0, 0.0];
    let series = Observations::with_gaps(points, &[11, 2], 0.5);
    let up = PassageLevels { from: -1.0, to: 1.0 }.in_series(&series);
    assert_eq!((up.passages, up.unfinished, up.mean), (2, 1, 1.25));
    let down = PassageLevels { from: 1.0, to: -1.0 }.in_series(&series);
    assert_eq!((down.passages, down.unfinished, down.mean), (2, 1, 0.75));
}

#[test]
fn passages_at_irregular_times_take_those_times() {
    let series = Observations::new(vec![0.0, -1.0, 0.0, 1.0], &[4], 0.5).at_places(vec![0.0, 0.5, 1.0, 7.5]);
    let up = PassageLevels { from: -1.0, to: 1.0 }.in_series(&series);
    assert_eq!((up.mean, up.time_observed), (3.5, 3.75));
}

#[test]
fn passages_follow_the_seed_and_not_the_threads() {
    let series = path(&Simulation { dt: 0.1, ..model("-x", "1", 0.5, 2000) }, 1);
    let own = saved(Estimator::polynomial(1, 0, 0.5).fit(&series, None).unwrap(), series.points());
    let passage = |seed| {
        let drawing = DrawSettings { seed, ..DrawSettings::default() };
        own.passage(PassageLevels { from: 0.0, to: 1.0 }, &drawing, Control::none()).unwrap()
    };
    let one = on_threads(1, || passage(1));
    assert_eq!(one, on_threads(3, || passage(1)));
    assert_ne!(one, passage(2));
    for (from, to, words) in [(1.0, 1.0, "both 1"), (0.0, 1e6, "implausible"), (f64::NAN, 1.0, "from = NaN")]
    {
        let error =
            own.passage(PassageLevels { from, to }, &DrawSettings::default(), Control::none()).unwrap_err();
        assert!(error.message.contains(words), "{error}");
    }
}

#[test]
fn a_simulated_series_gives_its_fit_back() {
    let series = path(&double_well(0.7, 50_000), 1);
    let estimator = Estimator { fitted: vec![HURST], ..Estimator::polynomial(3, 2, 0.5) };
    let own = saved(estimator.fit(&series, None).unwrap(), series.points());
    let draw = |seed, exact_parameters| {
        own.simulate(
            50_000,
            &DrawSettings { seed, exact_parameters, ..DrawSettings::default() },
            Control::none(),
        )
        .unwrap()
    };
    let refit = estimator.fit(&Observations::new(draw(1, true).values, &[50_001], series.dt), None).unwrap();
    let hurst = refit.noise_estimate(HURST).unwrap();
    assert_close(hurst.estimate, own.fit.model.noise.hurst(), 4.0 * hurst.std_error.unwrap(), "H");
    let errors = refit.std_errors();
    for (term, (found, given)) in
        [(&refit.model.drift, &own.fit.model.drift), (&refit.model.diffusion, &own.fit.model.diffusion)]
            .iter()
            .enumerate()
    {
        for ((found, given), error) in
            found.coefficients().iter().zip(given.coefficients()).zip(&errors[term])
        {
            assert_close(*found, given, 4.0 * error, "a coefficient");
        }
    }
    assert!(
        draw(1, false) == draw(1, false)
            && draw(1, false) != draw(2, false)
            && draw(1, false) != draw(1, true)
    );
}

#[test]
fn frequent_passages_without_a_mean_are_not_called_rare() {
    // The time that a walk takes to reach a level has a median, and an infinite mean.
    let walk = Simulation { dt: 1.0, ..model("0", "1", 0.5, 1000) };
    let passage = PassageLevels { from: 0.0, to: 1.0 }.in_model(&walk, 1, Control::none()).unwrap();
    // Paths are lengthened until they hold 30 passages each.
    assert!(
        passage.mean.is_nan() && passage.stuck > 0 && passage.passages > 30 * passage.paths,
        "{passage:?}"
    );
    assert!(passage.why_no_mean().unwrap().starts_with("Some passages last so long"));
}
