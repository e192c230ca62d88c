use std::f64::consts::TAU;

use rayon::prelude::*;

use super::*;
use crate::diagnostics::accuracy::{rmse, true_coefficients};
use crate::fit::{Estimator, Substeps};
use crate::likelihood::filter::{Filter, FilterModel};
use crate::model::basis::Family;
use crate::model::noise::{HURST, Resolution};
use crate::model::{MEASUREMENT_SIGMA, SegmentStart};
use crate::simulate::{Scratch, Simulation, Simulator};
use crate::stats::sample::Z95;
use crate::testing::{assert_close, formula, model, normals, path, rng, unbroken};

fn forced(base: Family, times: &[&str], plus: &[&str]) -> Family {
    let formulas = |sources: &[&str]| sources.iter().map(|source| formula(source)).collect();
    base.forced(formulas(times), formulas(plus))
}

fn seasonal_estimator(hurst: f64) -> Estimator {
    Estimator {
        drift: forced(Family::Polynomial(1), &["cos(t/2)"], &["t", "u"]),
        diffusion: forced(Family::Polynomial(0), &["cos(t/2)", "sin(t/2)"], &[]),
        ..Estimator::polynomial(0, 0, hurst)
    }
}

/// The same in `terms`, which takes none of the quick routes.
fn in_terms(estimator: &Estimator) -> Estimator {
    let terms = |sources: &[&str]| Family::Terms(sources.iter().map(|source| formula(source)).collect());
    Estimator {
        drift: terms(&["1", "x", "cos(t/2)", "x*cos(t/2)", "t", "u"]),
        diffusion: terms(&["1", "cos(t/2)", "sin(t/2)"]),
        ..estimator.clone()
    }
}

const DRIFT: &str = "0.01*t + 0.5*u - x*(1 + 0.4*cos(t/2))";
const DIFFUSION: &str = "0.6 + 0.2*cos(t/2 - 1)";

/// Two segments far apart in time, driven by white noise u. Some samples are missing if it `has_gaps`.
fn driven_series(seed: u64, has_gaps: bool, substeps: usize) -> Observations {
    let points = (0..4000).map(|n| if has_gaps && n % 7 == 3 && n < 3990 { f64::NAN } else { 0.0 }).collect();
    let shape =
        Observations::with_gaps(points, &[1500, 2500], 0.1).with_inputs(&[0, 2000], vec![normals(9, 4000)]);
    let mut dynamics = Simulation { dt: 0.1, substeps, ..model("0", "0", 0.65, 1) }.model();
    (dynamics.drift, dynamics.diffusion) = (Curve::fixed(formula(DRIFT)), Curve::fixed(formula(DIFFUSION)));
    let mut scratch = Scratch::default();
    let simulator = Simulator::imitating(&shape, dynamics, SegmentStart::Diffuse, &mut scratch).unwrap();
    simulator.draw(&mut rng(seed), &mut scratch).unwrap()
}

#[test]
fn a_formula_is_the_same_at_a_row_along_a_path_and_in_its_mean() {
    let series = driven_series(1, true, 1);
    let sample = series.sample_along();
    type Function = fn(f64, f64, f64) -> f64;
    let cases: [(&str, Function); 3] = [
        (DRIFT, |x, t, u| 0.01 * t + 0.5 * u - x * (1.0 + 0.4 * (t / 2.0).cos())),
        ("u/(2 + sin(x - t)) + x*t*u", |x, t, u| u / (2.0 + (x - t).sin()) + x * t * u),
        ("cos(1000*t)", |_, t, _| (1000.0 * t).cos()),
    ];
    for (source, function) in cases {
        let basis = Basis::Terms {
            numbers: Vec::new(),
            terms: vec![formula(source)],
            mixing: DMatrix::identity(1, 1),
        };
        let (along, mut own) = (basis.design_along(&sample.x, &sample.rows), formula(source));
        assert!(own.value(1.0).is_nan());
        for ((&x, row), in_block) in sample.x.iter().zip(&sample.rows).zip(along.iter()) {
            own.set_inputs(row);
            for found in [own.value(x), *in_block] {
                assert_close(found, function(x, row[0], row[1]), 1e-9, source);
            }
        }
    }
    let mut mean = formula(DRIFT);
    mean.average_inputs(&sample.rows);
    let expected: Moments = sample.rows.iter().map(|row| cases[0].1(2.0, row[0], row[1])).collect();
    assert_close(mean.value(2.0), expected.mean(), 1e-10, "the mean");
}

#[test]
fn cycles_are_told_from_trends() {
    let source = |text: &str| formula(text).sources().next().unwrap();
    assert_eq!(source("x*(1 + cos(1 - t/2)*sin(3*t))^2"), Driver::Cycle(2.0 * TAU));
    for trend in ["t", "t^2/9", "sin(t^2)", "t*cos(t)", "exp(-t)"] {
        assert_eq!(source(trend), Driver::Trend, "{trend}");
    }
    assert_eq!(source("u*cos(t)"), Driver::Input(1));
}

#[test]
fn time_runs_through_substeps_and_is_zero_at_the_first_point_kept() {
    let series = path(&Simulation { dt: 0.5, substeps: 50, burn_in: 4, ..model("t", "0", 0.5, 6) }, 1);
    // Euler's sum of t·δ from t = −2 is t·(t − δ)/2 between those ends.
    let sum = |t: f64| t * (t - 0.01) / 2.0;
    for (n, x) in series.points().iter().enumerate() {
        assert_close(*x, 0.5 + sum(0.5 * n as f64) - sum(-2.0), 1e-10, "x");
    }
}

#[test]
fn every_part_of_a_series_keeps_its_times_and_inputs() {
    let series = driven_series(1, true, 1);
    let row_of = |x: f64| series.inputs().row(series.points().iter().position(|&own| own == x).unwrap());
    assert_eq!(series.inputs().row(1501), [2001.0 * 0.1, normals(9, 4000)[1501]]);
    for part in [series.joined(), &series.cut_at_gaps(), &series.subsample(900), &series.last_segment()] {
        let sample = part.sample_along();
        for (&x, row) in sample.x.iter().zip(&sample.rows).filter(|(x, _)| **x != 0.0).step_by(13) {
            assert_eq!(*row, row_of(x));
        }
    }
}

#[test]
fn times_and_plus_equal_their_terms_on_every_route_and_find_the_truth() {
    let plain = seasonal_estimator(0.65);
    let routes = [
        (plain.clone(), false, 1),
        (Estimator { lags: 1, fitted: vec![HURST], ..plain.clone() }, false, 1),
        (Estimator { fitted: vec![MEASUREMENT_SIGMA], ..plain.clone() }, true, 1),
        (Estimator { substeps: Substeps::Given(4), ..plain }, false, 4),
    ];
    for (estimator, has_gaps, substeps) in routes {
        let series = driven_series(2, has_gaps, substeps);
        let [fit, twin] = [&estimator, &in_terms(&estimator)].map(|own| own.fit(&series, None).unwrap());
        assert_close(fit.nll, twin.nll, 0.01, "nll");
        for (term, source) in Term::BOTH.into_iter().zip([DRIFT, DIFFUSION]) {
            let [curve, other] = [&fit, &twin].map(|fit| fit.terms()[term as usize].0);
            let true_curve = Curve::fixed(formula(source));
            let truth = true_coefficients(term, &true_curve, curve, &series).unwrap();
            for (k, error) in fit.std_errors()[term as usize].iter().enumerate() {
                assert_eq!(curve.basis.name(k), other.basis.name(k));
                assert_close(curve.coefficients()[k], other.coefficients()[k], 0.1 * error, "the twin");
                assert_close(curve.coefficients()[k], truth[k], 4.0 * error, "the truth");
            }
            // Along the path, where a curve without its inputs would be off by 0.14 or more.
            assert!(rmse(&series, term, &true_curve, &[curve])[0] < [0.12, 0.04][term as usize]);
            let restored = curve.basis.frozen().restore(&curve.basis.anchors(), curve.weights.len());
            assert_eq!(Curve { basis: restored, ..curve.clone() }.value(0.3), curve.value(0.3));
        }
    }
}

#[test]
fn the_filter_without_an_instrument_is_the_plain_likelihood() {
    let series = driven_series(3, false, 1);
    let fit = seasonal_estimator(0.65).fit(&series, None).unwrap();
    let models = [FilterModel::new(&fit.model.clone(), fit.start, &series, 0, Resolution::STANDARD)];
    let mut nll = 0.0;
    let add = |batch: &[crate::likelihood::innovations::Innovations]| {
        nll += batch[0].nll();
        Ok::<(), ()>(())
    };
    Filter::of(&models, series.spread).sweep(&series, add).unwrap();
    assert_close(nll, fit.nll, 1e-3, "nll");
}

#[test]
fn degrees_are_chosen_under_a_season_and_each_source_is_tested() {
    let series = driven_series(4, false, 1);
    let mut estimator = seasonal_estimator(0.65);
    estimator.drift = estimator.drift.with_base(Family::AutoPolynomial);
    estimator.diffusion = forced(Family::AutoPolynomial, &["cos(t/2)", "sin(t/2)"], &["u"]);
    let fit = estimator.fit(&series, None).unwrap();
    assert_eq!(fit.degrees(), [1, 0]);
    let found = effects(&fit, &series);
    let is_significant: Vec<bool> = found.iter().map(|effect| effect.p_value.unwrap() < 1e-3).collect();
    assert_eq!(is_significant, [true, true, true, true, false]);
    // g is 0.6 + 0.2·cos(t/2 − 1), and each of its weights has an error of about 0.01.
    assert_close(found[3].peak, 2.0, 4.0 * 2.0 * 0.01 / 0.2, "the peak");
    assert_close(found[3].range.1, 0.8, 4.0 * 0.015, "the greatest g");
    let level = trend(&fit, &series).unwrap();
    assert_close(level.estimate, 0.01, 4.0 * level.std_error.unwrap(), "the trend");
}

#[test]
fn memory_is_not_taken_for_a_trend() {
    const MEMBERS: u64 = 200;
    let with_trend = |hurst: f64| Estimator {
        drift: forced(Family::Polynomial(1), &[], &["t"]),
        ..Estimator::polynomial(1, 0, hurst)
    };
    let share_declared = |estimator: Estimator| {
        let declares = |&seed: &u64| {
            let series = path(&Simulation { dt: 0.8, burn_in: 100, ..model("-x", "1", 0.7, 3000) }, seed);
            let found = trend(&estimator.fit(&series, None).unwrap(), &series).unwrap();
            found.estimate.abs() > Z95 * found.std_error.unwrap()
        };
        (0..MEMBERS).filter(declares).count() as f64 / MEMBERS as f64
    };
    // 5% are expected, and 10% is 3.2 binomial errors above that.
    let with_memory = share_declared(Estimator { fitted: vec![HURST], ..with_trend(0.5) });
    let without = share_declared(with_trend(0.5));
    assert!(with_memory <= 0.1 && without > 0.3, "{with_memory} and {without}");
}

#[test]
fn the_slope_of_a_walk_is_its_mean_step() {
    let series = path(&Simulation { dt: 0.1, ..model("2", "1", 0.5, 1000) }, 1);
    let mean_slope = (series.points()[1000] - series.points()[0]) / 100.0;
    // A fitted rate is never quite 0, which moves the slope by a small share of its error.
    for (degree, tolerance) in [(0, 1e-6), (1, 0.01)] {
        let estimator = Estimator {
            drift: forced(Family::Polynomial(degree), &[], &["t"]),
            ..Estimator::polynomial(0, 0, 0.5)
        };
        let fit = estimator.fit(&series, None).unwrap();
        let found = trend(&fit, &series).unwrap();
        assert_close(found.estimate, mean_slope, tolerance, "the slope");
        // g/√T, with g known to 1/√(2N) of itself.
        assert_close(found.std_error.unwrap(), 0.1, 4.0 * 0.1 / 2000_f64.sqrt(), "its error");
        assert!(effects(&fit, &series)[0].p_value.unwrap() < 1e-10);
    }
}

#[test]
fn the_slope_of_the_level_is_covered_whether_the_series_wanders_or_returns() {
    const MEMBERS: u64 = 200;
    let estimator = Estimator {
        drift: forced(Family::Polynomial(1), &[], &["t"]),
        fitted: vec![HURST],
        ..Estimator::polynomial(1, 0, 0.5)
    };
    for (drift, hurst, slope) in
        [("0", 0.5, 0.5), ("0", 0.3, 0.1), ("-0.1*x", 0.5, 0.1), ("-0.8*x", 0.7, 0.01)]
    {
        let errors_from = |truth: f64, seed: u64| {
            let process =
                path(&Simulation { dt: 1.0, burn_in: 100, ..model(drift, "1", hurst, 1000) }, 5000 + seed);
            let series =
                unbroken((0..).zip(process.points()).map(|(n, x)| x + slope * f64::from(n)).collect());
            let found = trend(&estimator.fit(&series, None).unwrap(), &series).unwrap();
            (found.estimate - truth).abs() / found.std_error.unwrap()
        };
        let misses =
            |truth: f64| (0..MEMBERS).into_par_iter().filter(|&seed| errors_from(truth, seed) > Z95).count();
        // 10 misses are expected, and 22 is four binomial errors above that. No trend at all must miss.
        assert!(misses(slope) <= 22 && misses(0.0) > 180, "{drift}: {} and {}", misses(slope), misses(0.0));
    }
}
