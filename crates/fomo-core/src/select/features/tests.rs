use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rayon::prelude::*;

use super::trend::least_squares;
use crate::data::Observations;
use crate::diagnostics::derived::{Quantity, derived};
use crate::fit::{Estimator, FeatureKeys, Fit, OpenKeys, Substeps};
use crate::likelihood::bands::{BandFit, Shape, Spectrum};
use crate::model::basis::Family;
use crate::model::features::{Features, Volatility};
use crate::model::noise::HURST;
use crate::model::slopes::filter_bias;
use crate::model::{EXPOSURE, INSTRUMENT_KEYS};
use crate::simulate::{InnovationLaw, Simulation};
use crate::stats::sample::Moments;
use crate::stats::student::Student;
use crate::testing::{assert_close, double_well, model, normals, path, rng, unbroken};

const STEPS: usize = 6000;

fn best() -> Estimator {
    Estimator {
        drift: Family::AutoPolynomial,
        diffusion: Family::AutoPolynomial,
        fitted: vec![HURST],
        open: OpenKeys::ALL,
        features: FeatureKeys::AUTO,
        ..Estimator::polynomial(1, 0, 0.5)
    }
}

/// Of variance 1 at H = ½.
fn relaxing(hurst: f64) -> Simulation {
    Simulation { dt: 1.0, burn_in: 500, ..model("-0.2*x", "0.6", hurst, STEPS) }
}

fn with(part: impl Fn(f64) -> f64, seed: u64) -> Observations {
    path(&relaxing(0.5), seed).changed(|step, x| x + part(step))
}

/// A 95% range may miss, but not by as much again as its own half width, which would be four errors.
fn is_near(fit: &Fit, hurst: f64) -> bool {
    let range = fit.memory.as_ref().unwrap();
    range.pieces.iter().any(|own| (own.lower.midpoint(own.upper) - hurst).abs() < own.upper - own.lower)
}

/// By four times the error of H, which is at most 1/√N.
fn plain_fit_misses(series: &Observations) -> bool {
    let plain = Estimator { fitted: vec![HURST], ..Estimator::polynomial(1, 0, 0.5) };
    (plain.fit(series, None).unwrap().model.noise.hurst() - 0.5).abs() > 4.0 / (STEPS as f64).sqrt()
}

#[track_caller]
fn assert_within_errors(found: f64, truth: f64, std_error: f64, what: &str) {
    assert!(std_error < 0.25 * truth.abs(), "{what}: an error of {std_error} could hide anything");
    assert_close(found, truth, 4.0 * std_error, what);
}

#[test]
fn cycles_of_any_shape_are_found_across_gaps() {
    let cycles = |t: f64| 2.0 * (TAU * t / 365.2425 + 1.0).sin() + (0.5 - (t / 37.7).fract()).signum();
    let whole = with(cycles, 1);
    let mut rng = rng(2);
    let mut is_kept = |step: i64| step % STEPS as i64 == 0 || rng.random::<f64>() > 0.05;
    let holed = whole.changed(|step, x| if is_kept(step as i64) { x } else { f64::NAN });
    let cut = whole.part(&[100..2500, 2700..STEPS]);
    for series in [&whole, &holed, &cut] {
        let fit = best().fit(series, None).unwrap();
        let [slow, fast, ..] = &fit.features.cycles[..] else { panic!("{:?}", fit.features.cycles) };
        assert_within_errors(slow.amplitude(), 2.0, slow.std_error, "the amplitude");
        // A tenth of a period over the whole record would already blur the square wave's edges.
        assert_close(fast.period, 37.7, 0.1 * 37.7 * 37.7 / STEPS as f64, "the period");
        assert!(fast.harmonics.len() > 5 && is_near(&fit, 0.5), "{:?}", fit.memory);
    }
    assert!(plain_fit_misses(&whole), "the control, without cycles, must miss");
}

#[test]
fn a_trend_a_jump_and_outliers_are_told_apart() {
    let faults = [3, 1000, 2000, 2001, 2002, 5000];
    let level =
        |t: f64| 4e-4 * t + 3.0 * f64::from(t >= 3500.0) + 9.0 * f64::from(faults.contains(&(t as i64)));
    let fit = best().fit(&with(level, 3), None).unwrap();
    let Features { trend, jumps, outliers, .. } = &fit.features;
    assert_eq!(outliers.iter().map(|own| own.step as i64).collect::<Vec<_>>(), faults);
    assert_eq!(jumps.iter().map(|own| own.step).collect::<Vec<_>>(), [3500]);
    assert_within_errors(jumps[0].size, 3.0, jumps[0].std_error, "the jump");
    assert_within_errors(trend.unwrap().slope, 4e-4, trend.unwrap().std_error, "the slope");
    assert!(is_near(&fit, 0.5), "{:?}", fit.memory);
}

#[test]
fn the_error_of_a_trend_is_that_of_dense_least_squares() {
    let len = 480;
    let values = normals(4, len);
    for rate in [0.0, 0.01, 0.3] {
        let spectrum =
            Spectrum { hurst: 0.5, rate, lag_weights: Vec::new(), ma1: 0.0, white: 0.0, level: None };
        let fit =
            BandFit { shape: Shape::default(), spectrum, factor: 1.0, deviance: 0.0, process_share: 1.0 };
        // Of the steps of an AR(1) with unit innovations.
        let entry = |lag: usize| match lag {
            0 => 2.0 / (2.0 - rate),
            _ => -rate / (2.0 - rate) * (1.0 - rate).powi(lag as i32 - 1),
        };
        let covariance = DMatrix::from_fn(len - 1, len - 1, |i, j| entry(i.abs_diff(j)));
        let truth = covariance.cholesky().unwrap().solve(&DVector::repeat(len - 1, 1.0)).sum().sqrt().recip();
        // The means of 24 blocks lose up to a block's share of the record.
        assert_close(
            least_squares(&values, &fit).unwrap().1 / truth,
            1.0,
            1.0 / 24.0,
            "the ratio of the errors",
        );
    }
}

#[test]
fn a_second_slow_process_is_a_level_and_no_memory() {
    let slow = path(&Simulation { dt: 1.0, burn_in: 2000, ..model("-0.004*x", "0.1", 0.5, STEPS) }, 5);
    let series = with(|t| slow.points()[t as usize], 6);
    let fit = best().fit(&series, None).unwrap();
    assert!(fit.features.wandering.is_some() && is_near(&fit, 0.5), "{:?}", fit.memory);
    assert!(plain_fit_misses(&series), "the control, with a constant level, must miss");
}

#[test]
fn heavy_tails_and_spells_come_back() {
    let drawn = |hurst: f64, innovations: InnovationLaw| {
        let mut truth = relaxing(hurst);
        truth.features.innovations = innovations;
        best().fit(&path(&truth, 7), None).unwrap()
    };
    let heavy = drawn(0.7, InnovationLaw { tails: Some(Student::of_unit_variance(5.0)), volatility: None });
    let tails = heavy.features.tails.unwrap();
    assert_within_errors(tails.law.degrees, 5.0, tails.std_error.unwrap(), "the degrees of freedom");
    assert!(heavy.features.volatility.is_none() && is_near(&heavy, 0.7), "{:?}", heavy.memory);

    // Drawn spells follow the noise, and fitted ones its innovations. Those are the same only at H = ½.
    let spells = drawn(0.5, InnovationLaw { tails: None, volatility: Some(Volatility::new(0.95, 10.0)) });
    assert!((5.0..20.0).contains(&spells.features.volatility.unwrap().time), "{:?}", spells.features);
    assert!(spells.features.tails.is_none() && is_near(&spells, 0.5), "{:?}", spells.memory);
}

#[test]
fn both_kernels_scale_g_by_the_volatility() {
    let factors: Vec<f64> = normals(8, 301).iter().map(|z| (0.5 * z).exp()).collect();
    let series = path(&Simulation { dt: 0.1, ..double_well(0.5, 300) }, 9).with_volatility(factors.clone());
    for inverse in [false, true] {
        let estimator = Estimator { inverse, ..Estimator::polynomial(3, 2, 0.5) };
        let fit = estimator.fit(&series, None).unwrap();
        let of_step = |(pair, factor): (&[f64], &f64)| {
            let size = fit.model.diffusion.value(pair[0]) * factor * 0.1_f64.sqrt();
            ((pair[1] - pair[0] - 0.1 * fit.model.drift.value(pair[0])) / size).powi(2) / 2.0
                + (size * TAU.sqrt()).ln()
        };
        assert_close(fit.nll, series.points().windows(2).zip(&factors).map(of_step).sum(), 1e-6, "the nll");
    }
    // So little noise changes nothing but the kernel. Without volatility, a linear model would need no filter.
    for plain in [Estimator::polynomial(3, 2, 0.7), Estimator::polynomial(1, 0, 0.7)] {
        let filtered = plain.fixing(crate::model::MEASUREMENT_SIGMA, 1e-9);
        let [found, expected] = [filtered, plain].map(|own| own.fit(&series, None).unwrap().nll);
        assert_close(found, expected, 0.01, "the filter's nll");
    }
}

#[test]
fn wells_are_no_jumps_and_are_found_under_a_trend() {
    let well = Simulation { dt: 0.1, ..model("x - x^3", "0.5", 0.5, STEPS) };
    let clean = path(&well, 10);
    let plain = Estimator { features: FeatureKeys::default(), ..best() }.fit(&clean, None).unwrap();
    let fit = best().fit(&clean, None).unwrap();
    assert!(!fit.features.has_level() && fit.features.outliers.is_empty(), "{:?}", fit.features);
    assert_eq!(fit.degrees(), plain.degrees());

    let tilted = best().fit(&clean.changed(|step, x| x + 5e-4 * step), None).unwrap();
    let trend = tilted.features.trend.unwrap();
    assert_within_errors(trend.slope, 5e-4, trend.std_error, "the slope");
    assert_eq!(tilted.degrees(), [3, 0]);
}

#[test]
fn a_coarsely_sampled_trap_has_the_d_of_the_continuous_process() {
    let series = path(&Simulation { dt: 0.5, substeps: 200, ..model("-x", "1", 0.5, 20_000) }, 11);
    let agrees = |estimator: Estimator| {
        let fit = Estimator { fitted: Vec::new(), ..estimator }.fit(&series, None).unwrap();
        let found = derived(&fit, series.spread)
            .into_iter()
            .find(|own| own.quantity == Quantity::DiffusionConstant)
            .unwrap();
        (found.estimate - 0.5).abs() < 4.0 * found.std_error.unwrap()
    };
    assert!(agrees(best()));
    assert!(!agrees(Estimator::polynomial(1, 0, 0.5)), "the control, on whole steps, must miss");
}

#[test]
fn no_instrument_wins_where_the_filter_is_far_off() {
    let river =
        path(&Simulation { dt: 1.0, ..model("-0.1*x", "0.6", 0.5, 3000) }, 12).changed(|_, x| x.exp());
    let estimator = Estimator { features: FeatureKeys::default(), ..best() };
    let fit = estimator.fit(&river, None).unwrap();
    assert!(filter_bias(&fit.model, &river) > 0.02, "g must vary enough to matter");
    assert!(INSTRUMENT_KEYS.iter().all(|key| !fit.model.noise.has(key)), "{}", fit.short_memory());
}

#[test]
fn clean_series_are_seldom_given_a_feature() {
    let has_any = |seed: u64| {
        let truth = Simulation { steps: 2000, ..relaxing([0.3, 0.5, 0.7][seed as usize % 3]) };
        let found = best().fit(&path(&truth, 100 + seed), None).unwrap().features;
        Features { weak_trend: None, ..found } != Features::default()
    };
    // The seven tests together are meant to err in a tenth of series. Nine of thirty would be a chance of 0.2%.
    assert!((0..30).into_par_iter().filter(|&seed| has_any(seed)).count() < 9);
}

#[test]
fn a_brief_visit_to_where_g_is_large_is_no_outlier() {
    let truth = Simulation { dt: 0.05, ..double_well(0.65, 50_000) };
    let paths: Vec<_> = (0..60).into_par_iter().map(|seed| path(&truth, 200 + seed)).collect();
    let has_any = |series: &&Observations| !super::faulty_samples(series.points()).is_empty();
    // One sound record in a hundred may have one. Five of sixty would be a chance of 0.03%.
    let count = paths.par_iter().filter(has_any).count();
    assert!(count < 5, "{count}");

    // The control: faults that lead to where g is large, all of one size, are still found.
    let faults: Vec<usize> = (1..100).map(|number| 500 * number).collect();
    let spiked = paths[0].changed(|step, x| x + 4.0 * f64::from(faults.contains(&(step as usize))));
    let found = super::faulty_samples(spiked.points());
    assert!(faults.iter().all(|fault| found.contains(fault)), "{}", found.len());
}

#[test]
fn odd_series_end_in_a_fit_or_a_failure() {
    (0..120_u64).into_par_iter().for_each(|seed| {
        let len = [21, 50, 52, 77, 130, 400][seed as usize % 6];
        let noise = normals(seed, len);
        let value = |t: usize| match seed / 6 % 10 {
            0 => f64::from(t.is_multiple_of(2)),
            1 => t as f64,
            2 => (t as f64 / 3.0).sin() + 1e-9 * noise[t],
            3 => f64::from(t > len / 2) + 1e-6 * noise[t],
            4 => 1e80 * noise[t],
            5 => noise[t].round(),
            6 => {
                if t == 0 || t == len - 1 {
                    1e6
                } else {
                    noise[t]
                }
            }
            7 => (noise[t] / noise[len - 1 - t]).max(0.0),
            8 => 1e9 + (t as f64).powi(2) + noise[t],
            _ => {
                if t % 3 == 1 && t < len - 1 {
                    f64::NAN
                } else {
                    noise[t]
                }
            }
        };
        let series = Observations::with_gaps((0..len).map(value).collect(), &[len], 1.0);
        let exposed = Estimator { substeps: Substeps::Auto, ..best().fixing(EXPOSURE, 1.0) };
        if let Ok(fit) = if seed < 60 { best() } else { exposed }.fit(&series, None) {
            assert!(fit.nll.is_finite() && fit.process(&series).is_ok(), "seed {seed}");
            let stored =
                serde_json::to_string(&crate::format::fit_json::FeaturesJson::from(fit.features.clone()))
                    .unwrap();
            let read: crate::format::fit_json::FeaturesJson = serde_json::from_str(&stored).expect(&stored);
            assert_eq!(Features::try_from(read).unwrap(), fit.features, "seed {seed}");
        }
    });
    assert!(best().fit(&unbroken(vec![1.0; 100]), None).is_err());
}

/// 12,000 steps with g from 0.3 to about 1, and those with every 25th sample missing.
fn with_and_without_gaps(seed: u64) -> [Observations; 2] {
    let simulation = Simulation { dt: 0.05, ..model("-x", "0.3 + 0.6*x^2/(0.1 + x^2)", 0.7, 12_000) };
    let whole = path(&simulation, seed);
    [whole.changed(|step, x| if step % 25.0 == 7.0 { f64::NAN } else { x }), whole]
}

#[test]
fn a_draw_in_a_gap_has_the_size_that_g_has_there() {
    let [gappy, whole] = with_and_without_gaps(1);
    let filled = super::gaps::filled(&gappy).unwrap();
    let squared_bends = |series: &Observations, is_calm: bool| {
        let around = series.points().windows(3).skip(6).step_by(25);
        let own = around.filter(|three| (three[0].abs() < 0.1) == is_calm);
        own.map(|three| (three[0] - 2.0 * three[1] + three[2]).powi(2)).collect::<Moments>()
    };
    let agree = |a: Moments, b: Moments| (a.mean() - b.mean()).abs() < 4.0 * a.error().hypot(b.error());
    for is_calm in [true, false] {
        assert!(agree(squared_bends(&filled, is_calm), squared_bends(&whole, is_calm)), "{is_calm}");
    }
    assert!(!agree(squared_bends(&filled, true), squared_bends(&whole, false)), "the control must miss");
}

#[test]
fn a_model_that_is_chosen_on_a_filled_copy_has_the_fit_of_the_filter() {
    let series = path(&Simulation { dt: 0.05, ..model("-x", "1", 0.7, 6000) }, 2);
    let gappy = series.changed(|step, x| if step % 25.0 == 7.0 { f64::NAN } else { x });
    let given = Estimator { fitted: vec![HURST], ..Estimator::polynomial(1, 0, 0.5) };
    let open =
        Estimator { drift: Family::AutoPolynomial, diffusion: Family::AutoPolynomial, ..given.clone() };
    let [exact, chosen] = [&given, &open].map(|own| own.fit(&gappy, None).unwrap());
    assert_close(chosen.nll, exact.nll, 0.01, "the nll");
    let on_copy = given.fit(&super::gaps::filled(&gappy).unwrap(), None).unwrap();
    assert!((on_copy.nll - exact.nll).abs() > 1.0, "the control, the fit to the copy itself, must miss");
}
