use std::f64::consts::{PI, TAU};

use nalgebra::Complex;

use super::spectrum::fractional_spectrum;
use super::*;
use crate::fit::Estimator;
use crate::model::noise::{HURST, fractional_autocovariance};
use crate::simulate::Simulation;
use crate::testing::{assert_close, model, normals, path};

#[test]
fn the_spectrum_of_fgn_transforms_to_its_autocovariance() {
    // The nodes crowd towards the pole at 0.
    let shares: Vec<f64> = (0..20_000).map(|node| (f64::from(node) + 0.5) / 20_000.0).collect();
    let frequencies = || shares.iter().map(|share| PI * share.powi(6));
    for hurst in [0.05, 0.3, 0.5, 0.85] {
        let spectrum = fractional_spectrum(hurst, frequencies());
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
                .score(&spectrum.at(&bands.bands.iter().map(|band| band.frequency).collect::<Vec<_>>()))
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
