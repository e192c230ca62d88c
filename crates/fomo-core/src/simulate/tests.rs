use super::*;
use crate::expression::Expression;
use crate::model::noise::*;
use crate::testing::{assert_close, rng};

fn draws(noise: &Noise, len: usize, count: usize, mut visit: impl FnMut(&[f64])) {
    let (mut scratch, mut out, mut rng) = (FftScratch::default(), Vec::new(), rng(1));
    let sampler = Sampler::new(noise, 1.0, len, &mut scratch).unwrap();
    (0..count).for_each(|_| visit(sampler.draw(len, &mut rng, &mut scratch, &mut out)));
}

fn correlated(source: &str) -> Noise {
    let formula = Expression::parse(source, "k", &[]).unwrap();
    Noise { correlation: Some(Correlation::Formula(formula)), ..Noise::fractional(0.5) }
}

#[test]
fn the_autocovariance_is_the_textbook_one_without_its_cancellation() {
    for hurst in [0.02, 0.3, 0.65, 0.98] {
        let (gamma, alpha) = (fractional_autocovariance(hurst, 1_000_001), 2.0 * hurst);
        for k in [1, 7, 8, 9, 50] {
            let power = |lag: usize| (lag as f64).powf(alpha);
            let textbook = (power(k + 1) - 2.0 * power(k) + power(k - 1)) / 2.0;
            assert_close(gamma[k], textbook, 4.0 * f64::EPSILON * power(k + 1), "a short lag");
        }
        let asymptote = hurst * (alpha - 1.0) * 1e6_f64.powf(alpha - 2.0);
        assert_close(gamma[1_000_000] / asymptote, 1.0, 1e-12, "lag 10⁶");
    }
}

#[test]
fn draws_have_the_covariance_asked_for() {
    const COUNT: usize = 40_000;
    let noises = [
        (Noise::fractional(0.9), 101),
        (Noise::fractional(0.1), 2),
        (Noise::fractional(0.8).with(CUTOFF, 5.0).with(MA1, 0.4), 30),
        (Noise::fractional(0.5).with(MA1, -0.5), 7),
        (correlated("0.5*cos(k) + 0.5*exp(-k)"), 13),
    ];
    for (noise, len) in noises {
        let pairs = [(0, 0), (len - 1, len - 1), (0, 1), (len / 2, len - 1), (0, len - 1)];
        let mut means = [0.0; 5];
        draws(&noise, len, COUNT, |u| {
            (0..5).for_each(|k| means[k] += u[pairs[k].0] * u[pairs[k].1] / COUNT as f64)
        });
        // A product of two normals has the variance γ(0)² + γ(k)².
        let agrees = |gamma: Vec<f64>| {
            let error = |lag: usize| (gamma[0].hypot(gamma[lag])) / (COUNT as f64).sqrt();
            pairs.iter().zip(means).all(|((i, j), mean)| (mean - gamma[j - i]).abs() < 4.0 * error(j - i))
        };
        assert!(agrees(noise.autocovariance(1.0, len)), "{noise:?}: {means:?}");
        assert!(!agrees(fractional_autocovariance(noise.hurst() + 0.05, len)), "the control must miss");
    }
}

#[test]
fn a_million_steps_at_h_098_have_the_right_spread_at_every_scale() {
    const COUNT: usize = 150;
    let lags = [1, 1000, 999_999];
    let mut means = [0.0; 3];
    draws(&Noise::fractional(0.98), 1_000_000, COUNT, |u| {
        (0..3).for_each(|k| means[k] += (u[lags[k]] - u[0]).powi(2) / COUNT as f64);
    });
    // The mean of m squared normals of variance v has the standard error v·√(2/m).
    let agrees = |hurst: f64| {
        let gamma = fractional_autocovariance(hurst, 1_000_000);
        (0..3).all(|k| {
            (means[k] / (2.0 - 2.0 * gamma[lags[k]]) - 1.0).abs() < 4.0 * (2.0 / COUNT as f64).sqrt()
        })
    };
    assert!(agrees(0.98), "{means:?}");
    assert!(!agrees(0.93), "the control must miss");
}

/// A minor release of rand or rand_distr may change these, and with them every path.
#[test]
fn the_first_normals_of_a_seed_are_pinned_to_those_of_rand_distr() {
    let mut values = [0.0; 500];
    fill_with_normals(&mut values, &mut rng(1));
    assert_eq!(values[..], crate::testing::normals(1, 500));
    assert_eq!([values[0], values[499]], [0.843_998_613_622_176_1, 0.551_364_445_564_138_8]);
}

#[test]
fn any_hurst_exponent_and_length_can_be_drawn() {
    for hurst in [1e-15, 1e-6, 0.5 + 1e-15, 1.0 - 1e-6, 1.0 - 1e-15] {
        for len in [1, 2, 3, 97, 250_001] {
            draws(&Noise::fractional(hurst), len, 1, |u| {
                assert!(u.len() == len && u.iter().all(|u| u.abs() < 7.0))
            });
        }
    }
}

#[test]
fn a_correlation_that_no_noise_has_is_refused_with_its_lag() {
    let noise = Noise { correlation: Some(Correlation::Table([1.0, 0.9].into())), ..Noise::fractional(0.5) };
    let refusal = Sampler::new(&noise, 1.0, 50, &mut FftScratch::default()).err().unwrap();
    assert!(refusal.message.ends_with("fails at lag 2"), "{refusal:?}");
}
