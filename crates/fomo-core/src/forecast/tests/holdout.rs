use super::{given_fit, on_threads, saved};
use crate::control::Control;
use crate::data::preparation::{Cycle, MeasuredValues, Preparation};
use crate::fit::Estimator;
use crate::forecast::scores::ForecastDraws;
use crate::forecast::{ForecastRequest, FutureInputs, Holdout, Split};
use crate::model::noise::{HURST, Noise};
use crate::model::{LAG_KEYS, MEASUREMENT_SIGMA};
use crate::simulate::Simulation;
use crate::testing::{assert_close, model, normals, path};

fn values(hurst: f64, steps: usize) -> Vec<f64> {
    path(&Simulation { dt: 1.0, ..model("-0.2*x", "1", hurst, steps) }, 1).into_points()
}

fn split(share: f64, horizons: &[usize], preparation: &Preparation, values: &[f64]) -> Split {
    Holdout::new(share, horizons.to_vec())
        .unwrap()
        .split(preparation, &MeasuredValues::unbroken(values, 0, 1.0))
        .unwrap()
}

#[test]
fn the_scores_are_their_definitions() {
    let (draws, outcome) = (normals(1, 101), 0.3);
    let mean = |values: Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
    let pairs = (0..101).flat_map(|i| (0..i).map(move |j| (i, j)));
    let distance = mean(pairs.map(|(i, j)| f64::abs(draws[i] - draws[j])).collect());
    let skill = ForecastDraws::new(draws.clone()).unwrap().score(outcome).skill(1);
    let crps = mean(draws.iter().map(|draw| (draw - outcome).abs()).collect()) - distance / 2.0;
    assert_close(skill.crps, crps, 1e-12, "CRPS");
    assert_close(skill.rmse, (mean(draws.clone()) - outcome).abs(), 1e-12, "RMSE");
    assert_eq!((skill.coverage, ForecastDraws::new(draws).unwrap().score(3.5).skill(1).coverage), (1.0, 0.0));
}

#[test]
fn each_origin_has_the_forecast_from_the_series_up_to_it() {
    let mut y = values(0.8, 599);
    for sigma in [0.0, 0.5] {
        let fit = given_fit(
            &[0.1, -0.2],
            &[1.0],
            Noise::fractional(0.8).with(LAG_KEYS[0], 0.3).with(MEASUREMENT_SIGMA, sigma),
        );
        let (skills, _) = split(0.2, &[3], &Preparation::default(), &y)
            .score(&fit, FutureInputs::Unknown, 0, Control::none())
            .unwrap();
        // Four fifths of the samples that are there are fitted, and the last of those is the first origin.
        let fitted = (0.8 * y.iter().filter(|x| !x.is_nan()).count() as f64).round() as usize;
        let origins = (fitted - 1..597).filter(|&origin| !(y[origin] + y[origin + 3]).is_nan());
        let request = ForecastRequest { horizon: 3, paths: Some(2000), ..ForecastRequest::default() };
        let error = |origin: usize| {
            let found = saved(fit.clone(), &y[..=origin]).forecast(&request, Control::none()).unwrap();
            (found.steps[2].mean - y[origin + 3]).powi(2)
        };
        let squares: Vec<f64> = origins.map(error).collect();
        assert_eq!(skills[0].origins, squares.len());
        assert_close(
            skills[0].rmse / (squares.iter().sum::<f64>() / squares.len() as f64).sqrt(),
            1.0,
            0.01,
            "RMSE",
        );
        // The second round also has a gap.
        y[500] = f64::NAN;
    }
}

#[test]
fn nothing_of_the_end_reaches_the_part_that_is_fitted() {
    let y = values(0.7, 999);
    for reverse in [false, true] {
        let cycle = Some(Cycle { period: 50.0, harmonics: 2 });
        let preparation = Preparation { cycle, reverse, ..Preparation::default() };
        let mut changed = y.clone();
        changed[if reverse { 0..200 } else { 800..1000 }].iter_mut().for_each(|x| *x += 100.0);
        let [one, other] = [&y, &changed].map(|values| split(0.2, &[1, 10], &preparation, values));
        assert_eq!(one.training.series.points().len(), 800);
        assert_eq!(one.training.series.points(), other.training.series.points());
        assert_eq!(one.climatology().iter().map(|skill| skill.origins).collect::<Vec<_>>(), [200, 191]);
        assert!(one.climatology()[0].rmse < 10.0 && other.climatology()[0].rmse > 90.0);
    }
}

#[test]
fn memory_beats_the_baselines_and_its_bands_cover() {
    let y = values(0.8, 20_000);
    let split = split(0.25, &[1, 10], &Preparation::default(), &y);
    let markov = Estimator::polynomial(1, 0, 0.5);
    let [fomo, markov] = [Estimator { fitted: vec![HURST], ..markov.clone() }, markov].map(|estimator| {
        let fit = estimator.fit(&split.training.series, None).unwrap();
        let skills = on_threads(1, || split.score(&fit, FutureInputs::Unknown, 1, Control::none()).unwrap());
        assert_eq!(
            skills,
            on_threads(3, || split.score(&fit, FutureInputs::Unknown, 1, Control::none()).unwrap())
        );
        skills.0
    });
    let (climatology, persistence) = (split.climatology(), split.persistence());
    for other in [&markov, &climatology, &persistence] {
        assert!(fomo.iter().zip(other).all(|(own, other)| own.rmse < other.rmse && own.crps < other.crps));
    }
    // One step ahead the errors are independent, and normal with the innovations' spread.
    assert_close(fomo[0].coverage, 0.95, 4.0 * (0.95 * 0.05 / 5000_f64).sqrt(), "coverage");
    assert_close(fomo[0].crps / fomo[0].rmse, std::f64::consts::PI.sqrt().recip(), 0.01, "CRPS over RMSE");
    let changes = y[15_000..].windows(2).map(|pair| (pair[1] - pair[0]).powi(2));
    assert_close(persistence[0].rmse, (changes.sum::<f64>() / 5000.0).sqrt(), 1e-12, "persistence");
}

#[test]
fn a_holdout_that_leaves_nothing_is_refused() {
    let y = values(0.5, 99);
    let refusal = |share: f64, horizon: usize| {
        let holdout = Holdout::new(share, vec![horizon])?;
        holdout.split(&Preparation::default(), &MeasuredValues::unbroken(&y, 0, 1.0)).map(|_| ())
    };
    let cases =
        [(0.0, 1, "share = 0"), (0.2, 0, "horizon = 0"), (0.2, 21, "horizon = 21"), (0.999, 1, "no steps")];
    for (share, horizon, words) in cases {
        let error = refusal(share, horizon).unwrap_err();
        assert!(error.message.contains(words), "{error}");
    }
    assert!(refusal(0.2, 20).is_ok());
}
