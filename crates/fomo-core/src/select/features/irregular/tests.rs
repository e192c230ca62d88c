use std::f64::consts::TAU;

use crate::data::Observations;
use crate::fit::{Estimator, FeatureKeys, Fit, OpenKeys, Verdict};
use crate::model::noise::{HURST, RESPONSE_TIME};
use crate::simulate::{ModelTimes, Simulation};
use crate::testing::{assert_close, model, path};

fn relaxing(hurst: f64) -> Simulation {
    let mut truth = Simulation { dt: 1.0, ..model("-0.2*x", "0.6", hurst, 1500) };
    truth.features.times = Some(ModelTimes::Poisson(1.0));
    truth
}

fn best(series: &Observations) -> Fit {
    let linear = Estimator { fitted: vec![HURST], ..Estimator::polynomial(1, 0, 0.5) };
    Estimator { open: OpenKeys::ALL, features: FeatureKeys::AUTO, ..linear }.fit(series, None).unwrap()
}

#[test]
fn a_cycle_a_trend_and_faults_are_found_and_are_no_memory() {
    let clean = path(&relaxing(0.5), 1);
    let faults = [200, 700, 1300].map(|point| clean.inputs().place(point));
    let series = clean
        .changed(|t, x| x + 1.5 * (TAU * t / 37.3).sin() + 0.002 * t + 15.0 * f64::from(faults.contains(&t)));
    let fit = best(&series);
    let [cycle] = &fit.features.cycles[..] else { panic!("{:?}", fit.features.cycles) };
    assert_close(cycle.period, 37.3, 0.1, "the period");
    assert_close(cycle.amplitude(), 1.5, 4.0 * cycle.std_error, "the amplitude");
    let trend = fit.features.trend.unwrap();
    assert_close(trend.slope, 0.002, 4.0 * trend.std_error, "the trend");
    assert_eq!(fit.features.outliers.iter().map(|own| own.step).collect::<Vec<_>>(), faults);
    assert_eq!(fit.memory.unwrap().verdict(), Verdict::None);

    let control = best(&clean).features;
    assert!(control.cycles.is_empty() && control.trend.is_none() && control.outliers.is_empty());
}

#[test]
fn a_slow_sensor_and_a_second_process_are_no_memory() {
    let mut smooth = relaxing(0.5);
    smooth.noise.set(RESPONSE_TIME, 0.5);
    let mut wandering = relaxing(0.5);
    wandering.features.wandering = Some([1.5, 100.0]);
    let second = wandering.features.samples(&path(&wandering, 3), &mut crate::testing::rng(3)).unwrap();
    let smoothed = path(&smooth, 2);
    for series in [&smoothed, &second] {
        assert!(best(series).memory.unwrap().holds(0.5));
    }
    let plain = Estimator { fitted: vec![HURST], ..Estimator::polynomial(1, 0, 0.5) };
    assert!(plain.fit(&smoothed, None).unwrap().model.noise.hurst() > 0.7, "the control must miss");
}
