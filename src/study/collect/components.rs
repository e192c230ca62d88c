//! The tables that lay a fit over its series: the level, cycles and outliers in time, and the spectrum.

use fomo_core::data::Observations;
use fomo_core::diagnostics::spectrum::spectra;
use fomo_core::error::Result;
use fomo_core::fit::Fit;
use fomo_core::model::features::Features;

use super::series::shown_points;
use super::sink::Sink;
use crate::tables::{CYCLES, ComponentRow, LEVEL, OUTLIER, SpectrumRow};

/// Of those that are drawn. The table `features` lists them all.
const MOST_OUTLIERS: usize = 1000;

/// On the scale of the `samples`, so the level holds the mean of x.
pub fn write_components(
    sink: &mut Sink<'_>,
    case: usize,
    estimator: &str,
    fit: &Fit,
    samples: &Observations,
) -> Result<()> {
    let features = &fit.features;
    let mut write = |component: &str, series: &Observations| {
        shown_points(series).try_for_each(|(segment, time, x)| {
            sink.push(case, ComponentRow { estimator, component, segment, time, x })
        })
    };
    if features.stage.is_some() || features.confinement.is_some() {
        return Ok(());
    }
    if features.has_level() {
        // The level with its cycles is the samples, less the outliers, less the centred x.
        let process = features.process(samples);
        let mut x = process.points().iter();
        let cleaned =
            Features { outliers: features.outliers.clone(), ..Features::default() }.process(samples);
        let whole =
            cleaned.changed(|_, sample| sample - x.next().expect("x has each sample") + process.spread.mean);
        write(LEVEL, &whole.changed(|step, value| value - features.cycles_at(step)))?;
        if !features.cycles.is_empty() {
            write(CYCLES, &whole)?;
        }
    }
    let is_outlier = |step: f64| features.outliers.binary_search_by(|own| own.step.total_cmp(&step)).is_ok();
    let points = samples
        .segment_ranges()
        .iter()
        .enumerate()
        .flat_map(|(segment, own)| own.clone().map(move |point| (segment, point)));
    let outliers = points.filter(|&(_, point)| is_outlier(samples.inputs().place(point)));
    outliers.take(MOST_OUTLIERS.min(features.outliers.len())).try_for_each(|(segment, point)| {
        let (time, x) = (samples.inputs().place(point) * samples.dt, samples.points()[point]);
        sink.push(case, ComponentRow { estimator, component: OUTLIER, segment, time, x })
    })
}

pub fn write_spectrum(
    sink: &mut Sink<'_>,
    case: usize,
    estimator: &str,
    fit: &Fit,
    samples: &Observations,
) -> Result<()> {
    let mut rows = spectra(fit, samples).into_iter();
    rows.try_for_each(|[frequency, data, model]| {
        sink.push(case, SpectrumRow { estimator, frequency, data, model })
    })
}
