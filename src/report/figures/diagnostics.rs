//! Whether a fit imitates the data: statistics of both, and the residuals.

use super::gallery::Gallery;
use super::units;
use crate::report::palette::DrawnEstimator;
use crate::report::plot::{Axis, BLACK, GREY, Mark, Plot};
use crate::report::results::StudyResults;
use crate::tables::{ResidualRow, SpectrumRow, StatisticRow};

/// A statistic of the data, which every estimator's rows repeat.
pub fn observed(results: &StudyResults, statistic: &str) -> Vec<[f64; 2]> {
    let rows = results.rows_where(|row: &StatisticRow| row.statistic == statistic);
    rows.iter().filter(|row| row.estimator == rows[0].estimator).map(|row| [row.at, row.data]).collect()
}

pub fn dfa_plot(results: &StudyResults, title: &str) -> Plot {
    let scale = Axis::new("scale s", Some("steps".into())).log();
    Plot::new(title, scale, Axis::new("fluctuation F(s)", results.about.x_unit.clone()).log())
}

/// The data's points are those of the first estimator that has any.
pub fn spectrum(results: &StudyResults, drawn: &[DrawnEstimator]) -> Gallery {
    let caption = "Long memory is a slope that goes on to the lowest frequencies. The data are without the cycles, trend, \
        jumps and outliers that were found. Each line is the mean of a few series drawn from a fit, so it scatters too. \
        A fit without long memory may have a wandering level in its place.";
    let mut gallery = Gallery::new("The spectrum", caption);
    let mut plot = spectrum_plot(results, "Power spectrum and the fits");
    let of = |label: &str| results.rows_where(|row: &SpectrumRow| row.estimator == label);
    let data = drawn.iter().map(|own| of(&own.label)).find(|rows| !rows.is_empty()).unwrap_or_default();
    plot.add("data", BLACK, Mark::Dots(data.iter().map(|row| [row.frequency, row.data]).collect()));
    for DrawnEstimator { label, name, colour } in drawn {
        plot.add(
            name,
            *colour,
            Mark::Polyline(of(label).iter().map(|row| [row.frequency, row.model]).collect()),
        );
    }
    gallery.add("spectrum", &plot);
    gallery
}

fn spectrum_plot(results: &StudyResults, title: &str) -> Plot {
    let frequency = Axis::new("frequency", units::of_frequency(&results.about)).log();
    Plot::new(title, frequency, Axis::new("spectral density", units::of_power(&results.about)).log())
}

pub fn statistics(results: &StudyResults, drawn: &[DrawnEstimator]) -> Gallery {
    let about = &results.about;
    let mut gallery = if results.rows::<StatisticRow>().any(|row| !row.model.is_nan()) {
        let caption = "Lines are the means over series drawn from each fit, and bands run from their 2.5th to \
                       their 97.5th percentile. Where the data leave a band, the model misses something.";
        Gallery::new("Data against model", caption)
    } else {
        let caption = "No series were drawn from a fit. A bootstrap adds the models to these figures.";
        Gallery::new("Statistics of the data", caption)
    };
    let x = Axis::new("x", about.x_unit.clone());
    let density = Axis::new("density", units::of_density(about));

    let lag = Axis::new("lag", Some("steps".into())).log();
    let plots = [
        ("histogram", Plot::new("Histogram", x, density)),
        ("psd", spectrum_plot(results, "Power spectrum")),
        ("acf", Plot::new("Autocorrelation", lag, Axis::new("autocorrelation", None))),
        ("dfa", dfa_plot(results, "Detrended fluctuations")),
    ];
    for (statistic, mut plot) in plots {
        let rows = results.rows_where(|row: &StatisticRow| row.statistic == statistic);
        for DrawnEstimator { label, name, colour } in drawn {
            let own = || rows.iter().filter(|row| row.estimator == label);
            plot.add(name, *colour, Mark::Band(own().map(|row| [row.at, row.lower, row.upper]).collect()));
            plot.add(name, *colour, Mark::Polyline(own().map(|row| [row.at, row.model]).collect()));
        }
        plot.add("data", BLACK, Mark::Dots(observed(results, statistic)));
        gallery.add(statistic, &plot);
    }
    gallery
}

pub fn residuals(results: &StudyResults, drawn: &[DrawnEstimator]) -> Gallery {
    let caption = "If a model is right, its whitened residuals are independent standard normal numbers, and \
                   about 95% of its points lie in the band.";
    let mut gallery = Gallery::new("Residuals", caption);
    let plain = |label: &str| Axis::new(label, None);
    let checks = [
        (
            "correlation",
            "Correlation of the residuals",
            Axis::new("lag", Some("steps".into())),
            "autocorrelation",
        ),
        ("normality", "Normality of the residuals", plain("normal quantile"), "quantile − normal quantile"),
        (
            "variance",
            "Variance of the residuals",
            Axis::new("x", results.about.x_unit.clone()),
            "mean square",
        ),
    ];
    for (check, title, x, y) in checks {
        let mut plot = Plot::new(title, x, plain(y));
        // Without its diagonal, a quantile plot shows departures as small as its band.
        let baseline = |at: f64| if check == "normality" { at } else { 0.0 };
        let mut has_band = false;
        for DrawnEstimator { label, name, colour } in drawn {
            let rows = results.rows_where(|row: &ResidualRow| row.check == check && row.estimator == label);
            if !has_band && !rows.is_empty() {
                let band = rows
                    .iter()
                    .map(|row| [row.at, row.lower - baseline(row.at), row.upper - baseline(row.at)]);
                // Only the band of the variance depends on the fit, through the tails of its residuals.
                let owner = if check == "variance" { format!(" ({name})") } else { String::new() };
                plot.add(&format!("95% range{owner}"), GREY, Mark::Band(band.collect()));
                has_band = true;
            }
            let points = rows.iter().map(|row| [row.at, row.value - baseline(row.at)]);
            plot.add(name, *colour, Mark::Dots(points.collect()));
        }
        gallery.add(&format!("residual-{check}"), &plot);
    }
    gallery
}
