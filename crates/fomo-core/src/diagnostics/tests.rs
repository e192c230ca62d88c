use nalgebra::{DMatrix, DVector};

use super::accuracy::{Term, rescaled_rmse, rmse, true_coefficients};
use super::density::{Density, GRID_POINTS, Histogram};
use super::dfa::Dfa;
use super::residuals;
use super::statistics::StatisticsGrid;
use crate::data::Observations;
use crate::fit::Estimator;
use crate::model::basis::{Curve, Family};
use crate::simulate::Simulation;
use crate::stats::sample::{Moments, quantile};
use crate::stats::scaling::{PowerLawVerdict, power_law};
use crate::stats::season;
use crate::stats::significance::{Mean, holm};
use crate::testing::{assert_close, double_well, formula, model, normals, path, unbroken};

#[test]
fn rmse_is_the_plain_mean_over_the_steps() {
    let series = Observations::new(normals(1, 1000), &[3, 600, 397], 1.0);
    let (truth, estimate) = (Curve::fixed(formula("sin(x)")), Curve::fixed(formula("x")));
    let plain = series.visited().map(|x| (x - x.sin()).powi(2)).sum::<f64>() / 997.0;
    assert_close(rmse(&series, Term::Drift, &truth, &[&estimate])[0], plain.sqrt(), 1e-14, "RMSE");
}

#[test]
fn a_coefficient_has_a_truth_only_where_the_basis_can_express_it() {
    let series = unbroken(normals(1, 500));
    let terms = || Family::Terms(vec![formula("1"), formula("x"), formula("sin(x)")]);
    let cases = [
        ("x*(1 - x^2)/4", Term::Drift, Family::Polynomial(4), false, Some(vec![0.0, 0.25, 0.0, -0.25, 0.0])),
        ("x^3", Term::Drift, Family::Polynomial(2), false, None),
        ("sin(x)", Term::Drift, Family::Polynomial(15), false, None),
        ("0.3*sin(x) - x", Term::Drift, terms(), false, Some(vec![0.0, -1.0, 0.3])),
        ("cos(x)", Term::Drift, terms(), false, None),
        ("-sign(x)", Term::Drift, Family::Edges(vec![0.0]), false, Some(vec![1.0, -1.0])),
        ("-2", Term::Diffusion, Family::Polynomial(0), false, Some(vec![2.0])),
        ("0.5", Term::Diffusion, Family::Bins(3), false, Some(vec![0.5; 3])),
        ("1/(2 + x^2)", Term::Diffusion, Family::Polynomial(2), true, Some(vec![2.0, 0.0, 1.0])),
    ];
    for (source, term, family, inverse, expected) in cases {
        let estimate =
            Curve { basis: family.place(&series, "").unwrap(), weights: vec![0.0; family.size()], inverse };
        assert_eq!(
            true_coefficients(term, &Curve::fixed(formula(source)), &estimate, &series),
            expected,
            "{source}"
        );
    }
}

#[test]
fn pooled_histograms_give_the_normal_density() {
    let members: Vec<Histogram> =
        (0..20).map(|seed| Histogram::of(&unbroken(normals(seed, 50_000)))).collect();
    let mut density = Density::covering(&members).unwrap();
    members.iter().for_each(|member| density.add(member));
    let agrees = |sigma: f64| {
        (0..GRID_POINTS).all(|k| {
            let expected =
                (-(density.grid[k] / sigma).powi(2) / 2.0).exp() / (sigma * std::f64::consts::TAU.sqrt());
            // A cell of width 0.06 holds a Poisson count.
            (density.at(k) - expected).abs() < 4.0 * (expected / (1e6 * 0.06)).sqrt()
        })
    };
    assert!(agrees(1.0) && !agrees(1.05));
    assert_eq!(quantile(&mut [4.0, 1.0, 2.0, 3.0], 0.25), 1.75);
}

#[test]
fn dfa_agrees_with_least_squares_in_each_window() {
    let series = Observations::new(normals(2, 400).iter().map(|x| 280.0 + x).collect(), &[150, 9, 241], 1.0);
    for (order, scale, of_increments) in [(1, 4, false), (3, 17, false), (2, 50, true), (6, 200, false)] {
        let design =
            DMatrix::from_fn(scale, order + 1, |n, k| (2.0 * n as f64 / scale as f64 - 1.0).powi(k as i32));
        let mut squares = Vec::new();
        for points in series.segments() {
            let values: Vec<f64> = if of_increments {
                points.windows(2).map(|p| p[1] - p[0]).collect()
            } else {
                points.to_vec()
            };
            let profile: Vec<f64> = (1..=values.len()).map(|n| values[..n].iter().sum()).collect();
            for window in profile
                .chunks_exact(scale)
                .chain(profile.rchunks_exact(scale))
                .map(DVector::from_column_slice)
            {
                let trend = &design * design.clone().svd(true, true).solve(&window, 0.0).unwrap();
                squares.push((window - trend).norm_squared() / scale as f64);
            }
        }
        let (found, plain) = (
            Dfa { order, of_increments, scales: None }.fluctuations(&series, &[scale])[0],
            squares.iter().sum::<f64>(),
        );
        assert_close(found, (plain / squares.len() as f64).sqrt(), 1e-8, "F");
    }
}

#[test]
fn dfa_finds_the_range_on_the_right_side_of_the_crossover() {
    let increments = Dfa { of_increments: true, ..Dfa::default() };
    // This relaxes in 3 steps, and the double well in some hundreds. The independent reference finds H by DFA to 0.06.
    let (fast, slow) = (
        path(&Simulation { dt: 0.3, ..model("-x", "1", 0.7, 300_000) }, 1),
        path(&double_well(0.35, 300_000), 1),
    );
    let (above, below) = (Dfa::default().estimate(&fast).unwrap(), increments.estimate(&slow).unwrap());
    assert!(above.scales.0 > 30 && below.scales.1 < 1000, "{above:?} {below:?}");
    assert_close(above.hurst, 0.7, 0.06, "values");
    assert_close(below.hurst, 0.35, 0.06, "increments");
    assert!(above.interval.0 < above.hurst && above.hurst < above.interval.1);
    let wrong_side = Dfa { scales: Some((10, 100)), ..Dfa::default() }.estimate(&slow);
    assert!(wrong_side.unwrap_err().contains("hurst = \"fit\""));
}

#[test]
fn the_spectrum_and_autocorrelation_are_those_of_an_autoregression() {
    let series = path(&Simulation { dt: 0.5, ..model("-x", "1", 0.5, 400_000) }, 3);
    let layout = StatisticsGrid::new(&series, Dfa::default());
    let ([_, frequencies, lags, _], [_, spectrum, correlations, _]) =
        (layout.places(), layout.measure(&series));
    let agrees = |phi: f64| {
        let theory =
            |f: f64| 2.0 * 0.5 * 0.5 / (1.0 + phi * phi - 2.0 * phi * (std::f64::consts::PI * f).cos());
        // Above 0.1 each point averages over 3000 independent ordinates. Bartlett gives the correlations' error.
        let spectrum_agrees = frequencies
            .iter()
            .zip(&spectrum)
            .all(|(&f, s)| f < 0.1 || (s / theory(f) - 1.0).abs() < 4.0 / 3000_f64.sqrt());
        let error = ((1.0 + phi * phi) / (1.0 - phi * phi) / 4e5).sqrt();
        [
            spectrum_agrees,
            lags.iter().zip(&correlations).take(20).all(|(&k, r)| (r - phi.powf(k)).abs() < 4.0 * error),
        ]
    };
    assert_eq!((agrees(0.5), agrees(0.55)), ([true; 2], [false; 2]));
}

#[test]
fn a_long_track_far_from_the_rest_cannot_correlate_beyond_one() {
    let points =
        normals(1, 600).iter().enumerate().map(|(n, x)| if n < 150 { 100.0 + x } else { *x }).collect();
    let series = Observations::new(points, &[&[150][..], &[10; 45]].concat(), 1.0);
    let [_, _, correlations, _] = StatisticsGrid::new(&series, Dfa::default()).measure(&series);
    assert!(correlations.iter().all(|r| (0.99..=1.0 + 1e-12).contains(r)), "{correlations:?}");
}

#[test]
fn each_residual_check_catches_its_own_fault() {
    let series = path(&double_well(0.7, 30_000), 4);
    let passed = |estimator: Estimator| {
        let fit = estimator.fit(&series, None).unwrap();
        let residuals = fit.residuals(&series).unwrap();
        residuals::checks(&fit, &series, &residuals).iter().map(|check| check.passed()).collect::<Vec<_>>()
    };
    assert_eq!(passed(Estimator::polynomial(3, 2, 0.7)), [true; 3]);
    assert!(!passed(Estimator::polynomial(3, 2, 0.5))[0]);
    assert_eq!(passed(Estimator::polynomial(3, 0, 0.7))[1..], [false; 2]);
}

#[test]
fn power_laws_are_told_from_plateaus_and_bends() {
    let fit = |law: fn(f64) -> f64| {
        let members = |steps: usize| {
            normals(steps as u64, 400).iter().map(|z| law(steps as f64) * (1.0 + 0.2 * z)).collect()
        };
        let errors: Vec<(usize, Vec<f64>)> = [100, 1000, 10_000].map(|steps| (steps, members(steps))).into();
        power_law(&errors.iter().map(|(steps, members)| (*steps, &members[..])).collect::<Vec<_>>()).unwrap()
    };
    // Each ln mean has the error 0.2/√400, and the lengths spread over √2·ln 10.
    let (found, error) = (fit(|n| 3.0 / n.sqrt()), 0.01 / (2_f64.sqrt() * 10_f64.ln()));
    assert_close(found.exponent, -0.5, 4.0 * error, "exponent");
    assert_close(found.exponent_error, error, 0.2 * error, "its error");
    assert_eq!(power_law(&[(1000, &[1.0]), (1100, &[1.1])]).unwrap().verdict, PowerLawVerdict::Untested);
    let verdicts = [found.verdict, fit(|_| 1.5).verdict, fit(|n| 0.05 + 1.0 / n.sqrt()).verdict];
    assert_eq!(verdicts, [PowerLawVerdict::Fits, PowerLawVerdict::Plateau, PowerLawVerdict::Curved]);
}

#[test]
fn a_seasonal_cycle_is_removed_across_gaps() {
    let runs: Vec<_> = (0..12).map(|run| 50 * run + 8..50 * run + 50).collect();
    let cycle = |step: i64| {
        let phase = std::f64::consts::TAU * step as f64 / 12.0;
        280.0 + 3.0 * (phase + 1.0).sin() + (6.0 * phase).cos()
    };
    let mut values: Vec<f64> = runs.iter().cloned().flatten().map(cycle).collect();
    let (places, lengths) =
        (runs.iter().cloned().flatten().map(|step| step as f64), runs.iter().map(|run| run.clone().count()));
    assert!(!season::remove(&mut values, places, lengths, 12.0, 6).unwrap().allows_for_trend);
    assert!(values.iter().all(|rest| rest.abs() < 1e-10));
    assert!(season::remove(&mut values[..5], (0..5).map(f64::from), [2, 3].into_iter(), 365.0, 3).is_none());
}

/// Plain least squares would add slope·period/π to the first sine, which is 1.9 for a slope of 0.5 and a period of 12.
#[test]
fn a_trend_does_not_leak_into_the_cycle() {
    type Trend = fn(f64) -> f64;
    let trends: [(f64, Trend, bool); 4] = [
        (12.0, |_| 0.0, false),
        (12.0, |t| 0.5 * t, true),
        (12.0, |t| 0.004 * t * t, true),
        (365.25, |t| 0.002 * t, true),
    ];
    for (period, trend, has_trend) in trends {
        let count = (10.0 * period) as usize;
        let value = |(step, noise): (usize, f64)| {
            trend(step as f64) + 2.0 * (std::f64::consts::TAU * step as f64 / period).sin() + 0.1 * noise
        };
        let mut values: Vec<f64> =
            crate::testing::normals(1, count).into_iter().enumerate().map(value).collect();
        let fitted =
            season::remove(&mut values, (0..count).map(|step| step as f64), [count].into_iter(), period, 3)
                .unwrap();
        assert_eq!(fitted.allows_for_trend, has_trend);
        // Four standard errors, and what the curvature leaves at the ends.
        assert_close(fitted.weights[1], 2.0, 4.0 * 0.1 * (2.0 / count as f64).sqrt() + 0.02, "the sine");
        assert_close(values.iter().sum::<f64>(), 0.0, 1e-8, "what is left of the mean");
    }
}

#[test]
fn p_values_match_the_tables_and_holm_steps_down() {
    assert_close(Mean { value: 2.228, error: 1.0, degrees: 10.0 }.p_value().unwrap(), 0.05, 1e-4, "t");
    assert_eq!(holm(&[0.04, 0.001, 0.016, 0.03], 0.05), [false, true, true, false]);
}

#[test]
fn the_test_of_correlation_allows_for_fitted_lags() {
    const MEMBERS: u64 = 300;
    let estimator = Estimator { lags: 8, ..Estimator::polynomial(1, 0, 0.5) };
    let mut p_values = [Moments::default(); 2];
    for seed in 0..MEMBERS {
        let series = path(&Simulation { dt: 0.5, ..model("-x", "1", 0.5, 2000) }, seed);
        let fit = estimator.fit(&series, None).unwrap();
        let whitened = fit.residuals(&series).unwrap();
        p_values[0].add(residuals::checks(&fit, &series, &whitened)[0].p_value);
        p_values[1].add(residuals::checks_after(0, &series, &whitened)[0].p_value);
    }
    // A p-value is uniform, with the mean ½ and the variance 1/12.
    let agrees = |own: Moments| (own.mean() - 0.5).abs() < 4.0 / (12.0 * MEMBERS as f64).sqrt();
    assert_eq!(p_values.map(agrees), [true, false], "{:?}", p_values.map(|own| own.mean()));
}

#[test]
fn residuals_of_different_segments_make_no_pair() {
    // Each segment's first residual repeats the last one of the segment before it.
    let mut whitened = normals(1, 3000);
    (5..3000).step_by(5).for_each(|first| whitened[first] = whitened[first - 1]);
    let check = |series: Observations| residuals::checks_after(0, &series, &whitened).remove(0);
    let in_segments = check(Observations::new(normals(2, 3600), &[6; 600], 1.0));
    assert!(in_segments.passed() && in_segments.points.len() == 4, "{in_segments:?}");
    assert!(!check(unbroken(normals(2, 3001))).passed(), "the control must miss");
}

#[test]
fn the_rescaled_rmse_is_that_along_the_path() {
    for diffusion in ["0.5 + 0.2*x^2", "0.6 + 0.2*cos(t)"] {
        let truth = model("0.5*x - 0.25*x^3", diffusion, 0.3, 50_000);
        let series = path(&truth, 1);
        let truth = truth.model().diffusion;
        let mut estimate = Estimator::polynomial(3, 2, 0.5).fit(&series, None).unwrap().model.diffusion;
        let factor = 0.01_f64.powf(0.2);
        let found = rescaled_rmse(&truth, &estimate, factor, &Histogram::of(&series), 500.0);
        estimate.weights.iter_mut().for_each(|weight| *weight *= factor);
        // The midpoint rule on 74 bins, and 64 times.
        assert_close(found / rmse(&series, Term::Diffusion, &truth, &[&estimate])[0], 1.0, 0.03, diffusion);
    }
}
