use std::f64::consts::{PI, TAU};

use nalgebra::Complex;

use super::frequencies::{Frequencies, fractional_spectrum};
use super::slopes::Coordinate;
use super::spectrum::Level;
use super::*;
use crate::fit::Estimator;
use crate::model::features::LevelFilter;
use crate::model::noise::{HURST, fractional_autocovariance};
use crate::simd::Octet;
use crate::simulate::Simulation;
use crate::testing::{assert_close, model, normals, path};

#[test]
fn the_spectrum_of_fgn_transforms_to_its_autocovariance() {
    // The nodes crowd towards the pole at 0.
    let shares: Vec<f64> = (0..20_000).map(|node| (f64::from(node) + 0.5) / 20_000.0).collect();
    let frequencies = || shares.iter().map(|share| PI * share.powi(6));
    for hurst in [0.05, 0.3, 0.5, 0.85] {
        let points = Frequencies::all(&frequencies().collect::<Vec<_>>(), |_| 1.0);
        let spectrum: Vec<f64> = fractional_spectrum(hurst, &points).iter().flat_map(|own| own.0).collect();
        let at = |lag: f64| {
            let terms = frequencies().zip(&spectrum).zip(&shares);
            terms
                .map(|((frequency, power), share)| power * (lag * frequency).cos() * share.powi(5))
                .sum::<f64>()
        };
        for (lag, truth) in fractional_autocovariance(hurst, 4).into_iter().enumerate() {
            assert_close(at(lag as f64) / at(0.0), truth, 2e-4, "γ");
        }
    }
}

/// Whittle's sum over every ordinate of a plain transform, at the best factor and the best closing step.
fn slow_deviance(values: &[f64], spectrum: &Spectrum) -> f64 {
    let len = values.len();
    let frequencies: Vec<f64> = (1..=(len - 1) / 2).map(|k| TAU * k as f64 / len as f64).collect();
    let expected = spectrum.at(&frequencies);
    let squares = |closing: f64| {
        let step = |n: usize| if n == 0 { closing } else { values[n] - values[n - 1] };
        let power = |frequency: f64| {
            (0..len)
                .map(|n| Complex::from_polar(step(n), -frequency * n as f64))
                .sum::<Complex<f64>>()
                .norm_sqr()
        };
        frequencies
            .iter()
            .zip(&expected)
            .map(|(&frequency, own)| power(frequency) / len as f64 / own)
            .sum::<f64>()
    };
    let [below, at, above] = [-1.0, 0.0, 1.0].map(squares);
    let least = at - (above - below).powi(2) / 8.0 / (above + below - 2.0 * at);
    let numbers = (2 * frequencies.len() - 1) as f64;
    let weight: f64 = expected.iter().map(|own| own.recip()).sum();
    2.0 * expected.iter().map(|own| own.ln()).sum::<f64>()
        + numbers * (2.0 * least / numbers).ln()
        + weight.ln()
}

#[test]
fn the_sums_give_whittles_likelihood_whatever_the_trend() {
    let spectrum =
        Spectrum { hurst: 0.7, rate: 0.2, lag_weights: vec![0.3], ma1: 0.4, white: 0.1, level: None };
    // These are so short that each band is one ordinate.
    for len in [51, 64, 101] {
        let values = normals(len as u64, len);
        let deviance = |values: &[f64]| {
            let bands = Bands::of(values, &[]);
            bands
                .score(
                    &spectrum.given_noise(&bands.frequencies, &fractional_spectrum(0.7, &bands.frequencies)),
                )
                .deviance
        };
        let tilted: Vec<f64> = (0..).zip(&values).map(|(n, value)| value + 3.0 * f64::from(n)).collect();
        assert_close(deviance(&values), slow_deviance(&values, &spectrum), 1e-8, "the deviance");
        assert_close(deviance(&tilted), deviance(&values), 1e-8, "the deviance under a trend");
    }
}

#[test]
fn bands_find_the_h_of_the_exact_likelihood() {
    for hurst in [0.3, 0.7] {
        let series = path(&Simulation { dt: 0.2, burn_in: 500, ..model("-x", "1", hurst, 20_000) }, 1);
        let estimator = Estimator { fitted: vec![HURST], ..Estimator::polynomial(1, 0, 0.5) };
        let exact = estimator.fit(&series, None).unwrap().noise_estimates[0];
        let bands = Bands::of(series.points(), &[]);
        let start = &bands.starts(Shape::default(), 0.5, 0.0)[0];
        // Both are efficient, so they differ by much less than their common error.
        let agrees = |held: Held| {
            let found = bands.descend(Shape::default(), start, held).spectrum.hurst;
            (found - exact.estimate).abs() < exact.std_error.unwrap() / 2.0
        };
        assert!(agrees(Held::default()));
        assert!(!agrees(Held { hurst: true, ..Held::default() }), "the control, H = ½, must miss");
    }
}

#[test]
fn the_slopes_of_a_spectrum_are_its_differences() {
    let frequencies = [1e-4, 0.003, 0.02, 0.04, 0.3, 1.0, 2.0, 3.1];
    let at = Frequencies::all(&frequencies, |_| 1.0);
    for (poles, frequency) in [(LevelPoles::One, None), (LevelPoles::Pair, Some(0.03))] {
        let level = LevelFilter { rate: 0.01, frequency, gain: 1e-5 };
        let spectrum = Spectrum {
            hurst: 0.7,
            rate: 0.2,
            lag_weights: vec![0.3, -0.1],
            ma1: 0.4,
            white: 0.1,
            level: Some(level),
        };
        let shape = Shape { lags: 2, ma1: true, white: true, level: Some(poles) };
        let coordinates = Coordinate::all(shape, Held::default());
        let [below, noise, above] = [-1e-5, 0.0, 1e-5].map(|by| fractional_spectrum(0.7 + by, &at)[0]);
        let mut slopes = vec![Octet::ZERO; coordinates.len()];
        let of_noise = [noise, (above / below).map(f64::ln) / 2e-5];
        spectrum.write_slopes(&coordinates, &at[0], of_noise, Some(&Level::new(level)), &mut slopes);
        for (coordinate, slopes) in coordinates.iter().zip(slopes) {
            let [below, above] = [-1e-5, 1e-5].map(|by| {
                let mut moved = spectrum.clone();
                coordinate.shift(&mut moved, by);
                moved.at(&frequencies)
            });
            for (k, slope) in slopes.0.into_iter().enumerate() {
                assert_close(slope, (above[k] / below[k]).ln() / 2e-5, 1e-6, &format!("{coordinate:?}"));
            }
        }
    }
}
