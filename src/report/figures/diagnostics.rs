//! Whether a fit imitates the data: statistics of both, and the residuals.

use super::gallery::{Gallery, columns};
use super::units;
use crate::report::plot::{Axis, BLACK, GREY, Mark, Plot};
use crate::report::results::{StudyResults, matching};
use crate::tables::{ResidualRow, StatisticRow, TableRow};

/// A statistic of the data, which every estimator's rows repeat.
pub fn observed(study: &StudyResults, statistic: &str) -> Vec<[f64; 2]> {
    let rows = study.rows_with(StatisticRow::SCHEMA, "statistic", statistic);
    let first = rows.first().map_or("", |row| row.text("estimator"));
    columns(&matching(&rows, "estimator", first), ["at", "data"])
}

pub fn dfa_plot(study: &StudyResults, title: &str) -> Plot {
    let scale = Axis::new("scale s", Some("steps".into())).log();
    Plot::new(title, scale, Axis::new("fluctuation F(s)", study.about.x_unit.clone()).log())
}

pub fn statistics(study: &StudyResults) -> Gallery {
    let about = &study.about;
    let mut gallery = if study.rows(StatisticRow::SCHEMA).any(|row| row.number("model").is_some()) {
        let caption = "Lines are the means over series drawn from each fit, and bands run from their 2.5th to \
                       their 97.5th percentile. Where the data leave a band, the model misses something.";
        Gallery::new("Data against model", caption)
    } else {
        let caption = "No series were drawn from a fit. A bootstrap adds the models to these figures.";
        Gallery::new("Statistics of the data", caption)
    };
    let (x, density) = (Axis::new("x", about.x_unit.clone()), Axis::new("density", units::of_density(about)));
    let frequency = Axis::new("frequency", units::of_frequency(about)).log();
    let power = Axis::new("spectral density", units::of_power(about)).log();
    let lag = Axis::new("lag", Some("steps".into())).log();
    let plots = [
        ("histogram", Plot::new("Histogram", x, density)),
        ("psd", Plot::new("Power spectrum", frequency, power)),
        ("acf", Plot::new("Autocorrelation", lag, Axis::new("autocorrelation", None))),
        ("dfa", dfa_plot(study, "Detrended fluctuations")),
    ];
    for (statistic, mut plot) in plots {
        let rows = study.rows_with(StatisticRow::SCHEMA, "statistic", statistic);
        for estimator in &study.drawn {
            let own = estimator.own(&rows);
            plot.add(&estimator.label, estimator.colour, Mark::Band(columns(&own, ["at", "lower", "upper"])));
            plot.add(&estimator.label, estimator.colour, Mark::Polyline(columns(&own, ["at", "model"])));
        }
        plot.add("data", BLACK, Mark::Dots(observed(study, statistic)));
        gallery.add(statistic, &plot);
    }
    gallery
}

pub fn residuals(study: &StudyResults) -> Gallery {
    let caption = "If a model is right, its whitened residuals are independent standard normal numbers, and \
                   about 95% of its points lie in the band.";
    let (mut gallery, plain) = (Gallery::new("Residuals", caption), |label: &str| Axis::new(label, None));
    let checks = [
        (
            "correlation",
            "Correlation of the residuals",
            Axis::new("lag", Some("steps".into())),
            "autocorrelation",
        ),
        ("normality", "Normality of the residuals", plain("normal quantile"), "quantile − normal quantile"),
        ("variance", "Variance of the residuals", Axis::new("x", study.about.x_unit.clone()), "mean square"),
    ];
    for (check, title, x, y) in checks {
        let (mut plot, rows) =
            (Plot::new(title, x, plain(y)), study.rows_with(ResidualRow::SCHEMA, "check", check));
        // Without its diagonal, a quantile plot shows departures as small as its band.
        let baseline = |at: f64| if check == "normality" { at } else { 0.0 };
        let checked =
            study.drawn.iter().map(|own| (own, own.own(&rows))).filter(|(_, rows)| !rows.is_empty());
        for (k, (estimator, rows)) in checked.enumerate() {
            if k == 0 {
                let band = columns(&rows, ["at", "lower", "upper"]).into_iter();
                let band = band.map(|[at, lower, upper]| [at, lower - baseline(at), upper - baseline(at)]);
                // Only this band depends on the fit, through the tails of its residuals.
                let owner =
                    if check == "variance" { format!(" for {}", estimator.label) } else { String::new() };
                plot.add(&format!("95% range{owner}"), GREY, Mark::Band(band.collect()));
            }
            let points =
                columns(&rows, ["at", "value"]).into_iter().map(|[at, value]| [at, value - baseline(at)]);
            plot.add(&estimator.label, estimator.colour, Mark::Dots(points.collect()));
        }
        gallery.add(&format!("residual-{check}"), &plot);
    }
    gallery
}
