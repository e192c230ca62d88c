//! The power spectrum of a series, beside that of its fit.
//!
//! A nonlinear model has no formula for its spectrum. So series are drawn from the fit, with the data's own gaps,
//! and measured as the data are.

use super::dfa::Dfa;
use super::statistics::StatisticsGrid;
use crate::data::Observations;
use crate::fit::Fit;
use crate::key::Key;
use crate::model::continuation::Continuation;
use crate::model::features::Features;
use crate::simulate::{InnovationLaw, Scratch};
use crate::stats::sample::interpolated;

/// The drawn series have about this many Euler steps in all, which keeps the figure to a small share of a fit's time.
const DRAWN_STEPS: usize = 200_000;
/// The fewest and the most series that are drawn.
const DRAWN_SERIES: [usize; 2] = [2, 16];
/// A longer series is represented by its start.
const MOST_STEPS: usize = 1 << 21;

/// Each frequency, in cycles per unit of time, with the one-sided density of the data and of the model. The data are the
/// `samples` less the fit's cycles, trend, jumps and outliers. Empty at irregular times, or if no series can be drawn.
pub fn spectra(fit: &Fit, samples: &Observations) -> Vec<[f64; 3]> {
    if samples.is_irregular() {
        return Vec::new();
    }
    let start = samples.start(MOST_STEPS / fit.model.substeps);
    let samples = start.as_ref().unwrap_or(samples);
    let data = unbroken(&fit.features.less_fixed_parts(samples));
    let grid = StatisticsGrid::new(&data, Dfa::default());
    let drawn = drawn_spectra(fit, samples, &grid).unwrap_or_default();
    let model = |band: usize| drawn.iter().map(|own| own[band]).sum::<f64>() / drawn.len() as f64;
    let bands = grid.frequencies().into_iter().zip(grid.spectrum(&data)).enumerate();
    bands
        .filter(|_| !drawn.is_empty())
        .map(|(band, (frequency, data))| [frequency, data, model(band)])
        .collect()
}

fn drawn_spectra(fit: &Fit, samples: &Observations, grid: &StatisticsGrid) -> Option<Vec<Vec<f64>>> {
    let mut scratch = Scratch::default();
    let continuation = Continuation::new(fit.features.process(samples).spread);
    let simulator = fit.simulator(samples, &mut scratch).ok()?;
    // Tails and volatility leave the spectrum as it is, but a few draws of them would fall far short of it.
    let simulator = simulator
        .with_innovations(InnovationLaw::default())
        .continued(continuation, samples.inputs().clone());
    let level = Features { wandering: fit.features.wandering, ..Features::default() };
    let count =
        (DRAWN_STEPS / (samples.steps() * fit.model.substeps)).clamp(DRAWN_SERIES[0], DRAWN_SERIES[1]);
    let spectrum = |member: u64| {
        let series = simulator.draw(&mut Key::of(&"spectrum").member_rng(member), &mut scratch).ok()?;
        Some(grid.spectrum(&unbroken(&level.samples(&series))))
    };
    (0..count as u64).map(spectrum).collect()
}

/// With a straight line across each bridged gap, so that Welch's windows can be long.
fn unbroken(series: &Observations) -> Observations {
    let lengths: Vec<usize> = series.segments().map(<[f64]>::len).collect();
    Observations::new(interpolated(series.points().to_vec()), &lengths, series.dt)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::Estimator;
    use crate::simulate::Simulation;
    use crate::testing::{model, path};

    #[test]
    fn the_spectrum_of_the_right_model_follows_the_data_to_low_frequencies() {
        let series = path(&Simulation { dt: 0.2, ..model("-x", "1", 0.85, 40_000) }, 1);
        // The lowest ten bands hold some 100 independent ordinates, so the mean logarithm is known to about 0.1.
        let follows = |hurst: f64| {
            let spectra = spectra(&Estimator::polynomial(1, 0, hurst).fit(&series, None).unwrap(), &series);
            let excess: f64 = spectra[..10].iter().map(|[_, data, model]| (data / model).ln()).sum();
            (excess / 10.0).abs() < 0.4
        };
        assert!(follows(0.85));
        assert!(!follows(0.5), "the control, a fit without memory, must miss");
    }
}
