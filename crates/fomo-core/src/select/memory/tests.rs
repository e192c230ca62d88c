use rand::RngExt;
use rayon::prelude::*;

use super::candidates::{Candidate, candidates};
use super::nested::NestedLags;
use super::tabulated::Tabulated;
use crate::control::Control;
use crate::data::Observations;
use crate::fit::{Estimator, Fit, OpenKeys, Substeps, Verdict, WarningKind};
use crate::model::basis::Family;
use crate::model::noise::{HURST, MA1, Resolution};
use crate::model::slopes::mean_rate;
use crate::model::{EXPOSURE, MEASUREMENT_SIGMA};
use crate::optimise::problem::FitContext;
use crate::simulate::Simulation;
use crate::testing::{assert_close, double_well, model, normals, path, rng, unbroken};

fn plain() -> Estimator {
    let (drift, diffusion) = (Family::AutoPolynomial, Family::AutoPolynomial);
    Estimator { drift, diffusion, fitted: vec![HURST], ..Estimator::polynomial(0, 0, 0.5) }
}

fn best() -> Estimator {
    Estimator { open: OpenKeys::ALL, ..plain() }
}

fn has_warning(fit: &Fit, kind: WarningKind, words: &str) -> bool {
    fit.warnings.iter().any(|warning| warning.kind() == kind && warning.to_string().contains(words))
}

#[test]
fn one_pass_gives_the_fit_of_every_number_of_lags() {
    let mut truth = Simulation { dt: 0.1, ..double_well(0.6, 3000) };
    truth.noise.set_lag_weights(&[0.4, -0.2]);
    let series = path(&truth, 1);
    let with = |lags| Estimator {
        lags,
        noise: truth.noise.driving().with(MA1, -0.3),
        ..Estimator::polynomial(3, 0, 0.6)
    };
    let (widest, pilot) = (with(8), Estimator::polynomial(1, 0, 0.4).fit(&series, None).unwrap());
    let nested = NestedLags::new(
        &widest,
        FitContext { series: &series, shared: None, control: Control::none() },
        &pilot,
    )
    .unwrap();
    for (lags, found) in
        nested.regressions(&widest.noise, Resolution::STANDARD).unwrap().into_iter().enumerate()
    {
        let fit = with(lags).fit(&series, None).unwrap();
        assert_close(found.nll, fit.nll, 1e-6, "nll");
        assert_close(found.rate, mean_rate(&fit.model.drift, &series) * 0.1, 1e-6, "rate");
    }
}

#[test]
fn a_few_points_find_the_minimum_and_the_range_of_a_skewed_profile() {
    let mut rng = rng(1);
    for _ in 0..200 {
        let (centre, width): (f64, f64) =
            (rng.random_range(0.1..0.9), 10_f64.powf(rng.random_range(-3.0..-1.3)));
        let function =
            |position: f64| ((position - centre) / width).powi(2) * (1.0 + 0.8 * (position - centre));
        let (mut known, mut next) = (Tabulated::default(), vec![0.5]);
        while let Some(position) = next.pop().filter(|_| known.points().len() < 30) {
            known.insert(position, function(position));
            let level = known.least().unwrap().1 + 3.84;
            next = known.next_for_crossings(level, &(0.01..=0.99), 0.02, |_| true);
            next.extend(known.next_for_minima(level, &(0.01..=0.99), 0.02));
            next.retain(|position| known.points().iter().all(|point| point.0 != *position));
        }
        assert!(known.points().len() < 30 && known.least().unwrap().1 < 0.2, "{known:?}");
        let [(lower, upper)] = known.below(3.84)[..] else { panic!("{known:?}") };
        [lower, upper]
            .into_iter()
            .for_each(|end| assert_close(function(end), 3.84, 0.2, "an end of the range"));
    }
}

#[test]
fn other_keys_narrow_the_candidates() {
    let series = unbroken(normals(1, 500));
    let names = |estimator: Estimator| {
        candidates(&estimator, &series).iter().map(|own| own.model().to_string()).collect::<Vec<_>>()
    };
    let all = names(best());
    assert_eq!(all.len(), 14);
    assert_eq!(all[8..], ["8 lags", "ma1", "ma1 + 1 lag", "ma1 + 2 lags", "exposure", "measurement_sigma"]);
    let given_lags = OpenKeys { lags: false, ..OpenKeys::ALL };
    assert_eq!(
        names(Estimator { lags: 1, open: given_lags, ..best() }),
        ["1 lag", "ma1 + 1 lag", "measurement_sigma + 1 lag"]
    );
    let given_substeps = Estimator {
        substeps: Substeps::Given(4),
        open: OpenKeys { substeps: false, ..OpenKeys::ALL },
        ..best()
    };
    assert_eq!(names(given_substeps), ["plain", "exposure", "measurement_sigma"]);
    assert_eq!(names(Estimator { drift: Family::Bins(4), ..best() }).len(), 12);
    assert_eq!(names(Estimator { open: OpenKeys { lags: true, ..OpenKeys::default() }, ..plain() }).len(), 9);
}

#[test]
fn short_memory_is_found_and_not_taken_for_long() {
    let trap = Simulation { dt: 0.1, ..model("-x", "1", 0.5, 6000) };
    let mut lagged = trap.clone();
    lagged.noise.set_lag_weights(&[0.5, -0.3]);
    let blurred = Simulation { substeps: 16, noise: trap.noise.clone().with(EXPOSURE, 1.0), ..trap.clone() };
    let noisy = Simulation { noise: trap.noise.clone().with(MEASUREMENT_SIGMA, 0.25), ..trap };
    [(lagged, "2 lags"), (blurred, "exposure"), (noisy, "measurement_sigma")].into_par_iter().for_each(
        |(truth, name)| {
            let series = path(&truth, 2);
            let markov = Estimator { fitted: Vec::new(), ..best() }.fit(&series, None).unwrap();
            // The criterion takes a lag too many once in some twenty series.
            let chosen = markov.short_memory();
            assert!(
                chosen.to_string() == name || (name == "2 lags" && chosen.lags > 2),
                "{chosen} for {name}"
            );
            assert_eq!(markov.memory, None);
            // A 95% range may miss, but not by as much again as its own half width, which would be four errors.
            let range = best().fit(&series, None).unwrap().memory.unwrap();
            assert!(
                (range.lower().midpoint(range.upper()) - 0.5).abs() < range.upper() - range.lower(),
                "{name}: {range:?}"
            );
            // The plain fit must miss the range too, and not just the truth by its own small error.
            let control = plain().fit(&series, None).unwrap().model.noise.hurst();
            assert!(
                !(range.lower().min(0.5)..=range.upper().max(0.5)).contains(&control),
                "the control must miss {name}: {control} beside {range:?}"
            );
        },
    );
}

#[test]
fn the_range_is_that_of_fitting_every_candidate_at_every_h() {
    let series = path(&Simulation { dt: 0.1, ..model("-x", "1", 0.3, 5000) }, 3);
    let estimator = best().with_degrees([1, 0]);
    let range = estimator.fit(&series, None).unwrap().memory.unwrap();
    let all = candidates(&estimator, &series);
    let criterion = |own: &Candidate, estimator: &Estimator| {
        let fit = estimator.fit(&series, None).ok().filter(|fit| own.allows(fit, &series))?;
        Some(own.criterion_of(&fit, &series))
    };
    let lowest_at = |hurst: f64, extra_margin: f64| {
        let at = |own: &Candidate| {
            let allowed = if own.added == Some(EXPOSURE) { extra_margin } else { 0.0 };
            Some(criterion(own, &own.estimator.fixing(HURST, hurst))? - allowed)
        };
        all[1..].par_iter().filter_map(at).reduce(|| f64::INFINITY, f64::min)
    };
    let least = lowest_at(range.pieces[0].hurst, 0.0);
    // An exposure keeps its whole interval while it is behind by up to 2.
    let exposed = all.iter().find(|own| own.added == Some(EXPOSURE)).unwrap();
    let extra_margin = (criterion(exposed, &exposed.estimator).unwrap() - least).clamp(0.0, 2.0);
    let envelope = |hurst: f64| lowest_at(hurst, extra_margin);
    for hurst in [range.lower(), range.upper()] {
        assert_close(envelope(hurst) - least, 3.84, 0.5, "an end of the range");
    }
    for hurst in [0.2, 0.4, 0.6, 0.8, 0.95] {
        let above = envelope(hurst) - least;
        assert!(above > -0.3 && (range.holds(hurst) || above > 3.84 - 0.5), "{above} at {hurst}: {range:?}");
    }
}

#[test]
fn white_values_are_not_declared_to_have_memory() {
    const MEMBERS: u64 = 24;
    let declares = |seed: &u64| {
        let range = best().fit(&unbroken(normals(*seed, 400)), None).unwrap().memory.unwrap();
        matches!(range.verdict(), Verdict::Persistent | Verdict::Antipersistent)
    };
    // At a rate of 5%, six or more of 24 have a chance of 0.1%.
    assert!((0..MEMBERS).into_par_iter().filter(declares).count() < 6);
}

#[test]
fn the_degrees_are_no_worse_than_a_linear_model_on_skewed_or_fractional_values() {
    (0..24).into_par_iter().for_each(|seed| {
        let fractional = path(&Simulation { dt: 1.0, ..model("-x", "1", 0.8, 800) }, seed);
        let skewed = unbroken(normals(seed, 800).into_iter().map(|z| (0.7 * z).exp()).collect());
        for (series, fitted) in [(&fractional, vec![HURST]), (&skewed, vec![HURST]), (&skewed, vec![])] {
            let automatic = Estimator { fitted, ..plain() };
            let bic = |estimator: Estimator| estimator.fit(series, None).unwrap().bic();
            assert!(bic(automatic.clone()) <= bic(automatic.with_degrees([1, 0])) + 0.25, "seed {seed}");
        }
    });
}

#[test]
fn one_spike_buys_no_powers_and_is_named() {
    let clean = path(&Simulation { dt: 0.1, ..model("-x", "1", 0.6, 4000) }, 4);
    let mut points = clean.points().to_vec();
    points[2000] += 50.0 * clean.spread.step;
    let fit = plain().fit(&Observations::new(points, &[4001], 0.1), None).unwrap();
    assert_eq!(fit.degrees(), [1, 0]);
    assert!(has_warning(&fit, WarningKind::HeavyTails, "H is affected too"));
    assert!(plain().fit(&clean, None).unwrap().warnings.is_empty());
}

#[test]
fn heavy_tails_widen_the_error_of_g_to_its_true_spread() {
    const MEMBERS: u64 = 200;
    // Steps of variance 1 and kurtosis 9: a normal number, a third of the time.
    let miss = |seed: u64, estimator: &Estimator| {
        let (mut rng, mut x) = (rng(seed + 1000), 0.0);
        let step = |z: f64| {
            x += -0.3 * x + if rng.random_bool(1.0 / 3.0) { z * 3_f64.sqrt() } else { 0.0 };
            x
        };
        let fit =
            estimator.fit(&unbroken(normals(seed, 3000).into_iter().map(step).collect()), None).unwrap();
        ((fit.model.diffusion.value(0.0) - 1.0) / fit.std_errors()[1][0]).powi(2)
    };
    let automatic = Estimator { diffusion: Family::AutoPolynomial, ..Estimator::polynomial(1, 0, 0.5) };
    // The mean of m squared normals is 1 ± √(2/m).
    let agrees = |estimator: &Estimator| {
        let mean = (0..MEMBERS).map(|seed| miss(seed, estimator)).sum::<f64>() / MEMBERS as f64;
        (mean - 1.0).abs() < 4.0 * (2.0 / MEMBERS as f64).sqrt()
    };
    assert!(agrees(&automatic));
    assert!(!agrees(&Estimator::polynomial(1, 0, 0.5)), "the control must miss");
}

#[test]
fn scattered_tracks_get_no_function_of_where_they_lie() {
    // Those further right diffuse faster, as different particles might by chance.
    let track = |seed: u64| {
        let steps = path(&model("0", "1", 0.5, 60), seed).into_points();
        steps.into_iter().map(move |x| 10.0 * seed as f64 + x * (1.0 + 0.05 * seed as f64))
    };
    let tracks = Observations::new((0..20).flat_map(track).collect(), &[61; 20], 0.01);
    let fit = best().fit(&tracks, None).unwrap();
    assert!(fit.degrees() == [0, 0] && has_warning(&fit, WarningKind::Scattered, "free particles"));
    assert!(plain().fit(&tracks, None).unwrap().degrees()[1] > 0, "the control must miss");
}

#[test]
fn a_filtered_series_is_unsettled_however_long_it_is() {
    let rough = path(&Simulation { dt: 0.1, ..model("-x", "1", 0.7, 8000) }, 5).into_points();
    let smooth =
        (0..3).fold(rough, |points, _| points.windows(8).map(|window| window.iter().sum()).collect());
    let series = unbroken(smooth);
    let fit = best().fit(&series, None).unwrap();
    assert_eq!(fit.memory.as_ref().unwrap().verdict(), Verdict::Unsettled);
    assert!(fit.cautions(&series).iter().any(|caution| caution.kind() == WarningKind::TooSmooth), "{fit:?}");
}

#[test]
fn g_shares_in_the_error_of_an_h_that_was_found_apart() {
    let series = path(&Simulation { dt: 0.001, ..model("-20*x", "1", 0.7, 5000) }, 1);
    let linear = Estimator { fitted: vec![HURST], ..Estimator::polynomial(1, 0, 0.5) };
    let free = linear.fit(&series, None).unwrap();
    let mut fixed = linear.fixing(HURST, free.model.noise.hurst()).fit(&series, None).unwrap();
    let over_free = |fit: &Fit| fit.std_errors()[1][0] / free.std_errors()[1][0];
    assert!(over_free(&fixed) < 0.5, "the control must miss");
    fixed.count_hurst_with_error(free.hurst_error().unwrap());
    // A step's own size rises with H too, by a slope of about 1 beside ln Δt = −7.
    assert_close(over_free(&fixed), 1.0, 0.2, "the error of g");
}
