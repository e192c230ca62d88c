//! The default fit on short series of many kinds.

use std::collections::BTreeSet;

use rand::RngExt;
use rayon::prelude::*;

use crate::data::Observations;
use crate::fit::verdict::SAME_PIECE;
use crate::fit::{Estimator, Fit, OpenKeys};
use crate::model::basis::Family;
use crate::model::noise::HURST;
use crate::simulate::Simulation;
use crate::testing::{double_well, model, normals, path, rng, unbroken};
use crate::wording::reading_flags;

const KINDS: u64 = 14;

fn autoregression(seed: u64, count: usize, weight: f64) -> Vec<f64> {
    let mut x = 0.0;
    let step = |z: f64| {
        x = weight * x + z;
        x
    };
    normals(seed, count).into_iter().map(step).collect()
}

/// From 20 to 500 points, as many under 100 as over.
fn short_series(seed: u64) -> Observations {
    let mut rng = rng(seed ^ 0x5eed);
    let count = (20.0 * 25_f64.powf(rng.random())) as usize;
    let weight = rng.random_range(0.2..0.95);
    let hurst = rng.random_range(0.15..0.9);
    let of_model = |model: Simulation| path(&model, seed).into_points();
    let red = autoregression(seed, count, weight);
    let changed =
        |change: &dyn Fn(f64, f64) -> f64| (0..).zip(&red).map(|(n, &x)| change(f64::from(n), x)).collect();
    let middle = (count / 2) as f64;
    unbroken(match seed % KINDS {
        0 => red,
        1 => normals(seed, count),
        2 => autoregression(seed, count, -weight),
        3 => of_model(model("0", "1", hurst, count)),
        4 => of_model(Simulation { dt: 1.0, ..model("-x", "1", hurst, count) }),
        5 => of_model(Simulation { dt: 0.1, ..double_well(hurst.max(0.4), count) }),
        6 => changed(&|_, x| (0.5 * x).exp()),
        7 => changed(&|_, x| x.round()),
        8 => changed(&|n, x| x + 0.1 * n),
        9 => changed(&|n, x| x + 3.0 * (n / 2.0).sin()),
        10 => changed(&|n, x| if n == middle { x + 20.0 } else { x }),
        11 => changed(&|n, x| if n < middle { x } else { x + 8.0 }),
        12 => red.iter().zip(normals(!seed, count)).map(|(x, z)| x + z).collect(),
        // Two states, of which the lower is the noisier, as in an ice core.
        _ => {
            let states = autoregression(!seed, count, 0.97);
            red.iter()
                .zip(states)
                .map(|(x, state)| if state > 0.0 { 0.2 * x - 35.0 } else { x - 40.0 })
                .collect()
        }
    })
}

/// `best`, and then `best_markov`, `fomo` and `markov`.
fn default_estimators() -> [Estimator; 4] {
    let (drift, diffusion) = (Family::AutoPolynomial, Family::AutoPolynomial);
    let markov = Estimator { drift, diffusion, ..Estimator::polynomial(0, 0, 0.5) };
    let fomo = Estimator { fitted: vec![HURST], ..markov.clone() };
    let best_of = |plain: &Estimator| Estimator { open: OpenKeys::ALL, ..plain.clone() };
    [best_of(&fomo), best_of(&markov), fomo, markov]
}

#[test]
fn the_default_fit_of_a_short_series_ends_and_holds_together() {
    (0..40 * KINDS).into_par_iter().for_each(|seed| {
        let series = short_series(seed);
        let [best, best_markov, fomo, markov] = default_estimators().map(|own| own.fit(&series, None).ok());
        let aic = |fit: &Option<Fit>| fit.as_ref().map_or(f64::INFINITY, Fit::aic);
        for (richer, simpler) in
            [(&best, &best_markov), (&best, &fomo), (&best, &markov), (&best_markov, &markov)]
        {
            assert!(aic(richer) <= aic(simpler) + 10.0, "seed {seed}: {richer:?} loses to {simpler:?}");
        }

        let best = best.unwrap();
        let range = best.memory.as_ref().unwrap();
        let readings = range.readings(best.model.noise.hurst(), &best.short_memory());
        let flags: BTreeSet<String> = readings.iter().map(reading_flags).collect();
        assert_eq!(flags.len(), readings.len(), "seed {seed}: {range:?}");
        // An exposure may reach 2 past the threshold. The curve passes that only between stretches that count as one.
        let is_high = |point: &(f64, f64)| point.1 > range.threshold + 2.0 + 1e-9;
        for high in range.envelope.iter().filter(|point| range.holds(point.0) && is_high(point)) {
            let is_near = |point: &(f64, f64)| !is_high(point) && (point.0 - high.0).abs() <= SAME_PIECE;
            assert!(range.envelope.iter().any(is_near), "seed {seed}: {high:?} in {range:?}");
        }
    });
}
