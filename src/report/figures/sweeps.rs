//! Errors and their exponents against the swept keys.

use fomo_core::diagnostics::accuracy::Term;
use fomo_core::model::noise::HURST;
use fomo_core::stats::sample::Z95;

use super::errors::{ErrorMeasure, fitted_line};
use super::gallery::Gallery;
use crate::report::cases::{GridPoint, case_value, omission_note, pick_evenly, setting, symbol};
use crate::report::palette::DrawnEstimator;
use crate::report::plot::{Axis, GREY, Mark, Plot, Spacing};
use crate::report::results::StudyResults;
use crate::tables::{ParameterRow, Row, ScalingRow, SummaryRow, WithCase};

/// Of settings of the other keys, each of which has a figure for f and one for g.
const MOST_SETTINGS: usize = 3;
const MOST_SETTINGS_AGAINST_LENGTH: usize = 6;
const OTHER_SETTINGS: &str = "settings of the other keys";
/// Of one estimator in one figure.
const MOST_POINTS: usize = 60;
/// Positive values that span this factor get a log axis.
const LOG_SPAN: f64 = 20.0;
/// A step between values that is less than this multiple of the step before counts as equal to it.
const EQUAL_STEPS: f64 = 1.01;

pub fn galleries(results: &StudyResults, drawn: &[DrawnEstimator]) -> Vec<Gallery> {
    let sweeps = || results.swept.iter().enumerate().map(|(place, key)| SweptKey::new(results, key, place));
    let (lengths, others): (Vec<_>, Vec<_>) = sweeps().partition(|sweep| sweep.key == "steps");
    let of_errors = others.iter().chain(&lengths).map(|sweep| errors(results, drawn, sweep));
    of_errors.chain(others.iter().map(|sweep| exponents(results, drawn, sweep))).collect()
}

/// The estimates of H and their coverage, against the true H unless another key is swept alone.
pub fn hurst(results: &StudyResults, drawn: &[DrawnEstimator]) -> Gallery {
    let place = results.swept.iter().position(|key| key == HURST.name).unwrap_or(0);
    let sweep = SweptKey::new(results, results.swept.get(place).map_or(HURST.name, String::as_str), place);
    let settings = GridPoint::distinct(results.cases_of::<SummaryRow>(), &results.keys(&[sweep.key]));
    let chosen = pick_evenly(&settings, MOST_SETTINGS);
    let caption = format!(
        "The mean error of the fitted H, with bars that hold about 95% of the members. The coverage is that of the \
         verdict's range if the estimator has one, and else of the 95% interval, with 95% Monte Carlo error bars.{}",
        sweep.omission_notes(chosen.len(), settings.len())
    );
    let mut gallery = Gallery::new("The fitted H", caption);
    for (number, case) in (1..).zip(&chosen) {
        let mut estimates =
            Plot::new(case.title("Estimates of H"), sweep.axis.clone(), Axis::new("fitted H − true H", None));
        let mut coverages = Plot::new(
            case.title("Coverage of H"),
            sweep.axis.clone(),
            Axis::new("coverage", Some("%".into())),
        );
        let (parameters, summaries) =
            (results.rows_at::<ParameterRow>(case), results.rows_at::<SummaryRow>(case));
        for estimator in drawn {
            let fitted =
                || parameters.iter().filter(|row| row.estimator == estimator.label && row.name == HURST.name);
            sweep.add(
                &mut estimates,
                estimator,
                fitted().map(|row| (row.case, [row.bias, row.spread])),
                true,
            );
            let coverage = |row: &WithCase<'_, ParameterRow<'_>>| {
                let own = summaries.iter().find(|own| {
                    own.estimator == row.estimator && sweep.place(&own.case) == sweep.place(&row.case)
                });
                let share =
                    own.map(|own| own.range_coverage).filter(|share| !share.is_nan()).unwrap_or(row.coverage);
                [100.0 * share, 100.0 * (share * (1.0 - share) / row.members as f64).sqrt()]
            };
            sweep.add(&mut coverages, estimator, fitted().map(|row| (row.case, coverage(row))), true);
        }
        if parameters.iter().any(|row| row.name == HURST.name) {
            estimates.add("", GREY, Mark::Zero);
            coverages.add("95%", GREY, Mark::Level(95.0));
            gallery.add(&format!("hurst-{number}"), &estimates);
            gallery.add(&format!("hurst-coverage-{number}"), &coverages);
        }
    }
    gallery
}

/// One swept key as the horizontal axis.
struct SweptKey<'a> {
    key: &'a str,
    /// Stands for the key in file names.
    stem: String,
    values: Vec<f64>,
    /// No scale has a place for infinity, so the values are then set at equal distances.
    is_ranked: bool,
    axis: Axis,
}

impl<'a> SweptKey<'a> {
    fn new(results: &StudyResults, key: &'a str, place: usize) -> Self {
        let mut values: Vec<f64> =
            results.cases_of::<SummaryRow>().filter_map(|row| row.number(key)).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        let is_ranked = values.iter().any(|value| value.is_infinite());
        let spacing = match key {
            _ if is_ranked => Spacing::Named(values.iter().copied().map(setting).collect()),
            "steps" => Spacing::Log,
            // A sweep in equal steps gets a linear axis, even if it starts near zero and so spans a large factor.
            _ if matches!(values[..], [a, b, c, ..] if c - b < EQUAL_STEPS * (b - a)) => Spacing::Linear,
            _ => spacing_for(values.iter().copied()),
        };
        let (label, unit) = match key {
            "hurst" => ("Hurst exponent H", None),
            "steps" => ("number of steps N", None),
            "dt" | "cutoff" => (symbol(key), results.about.time_unit.clone()),
            "measurement_sigma" => (key, results.about.x_unit.clone()),
            _ => (key, None),
        };
        let is_built_in = matches!(key, "hurst" | "steps" | "dt");
        let stem = if is_built_in { key.into() } else { format!("key{}", place + 1) };
        Self { key, stem, values, is_ranked, axis: Axis::new(label, unit).spaced(spacing) }
    }

    fn place(&self, row: &Row<'_>) -> f64 {
        let own = case_value(row, self.key);
        if self.is_ranked { self.values.partition_point(|&other| other < own) as f64 } else { own }
    }

    /// Dots with 95% error bars, joined by a line if asked. Each of `values` is a case with a value and its error.
    fn add<'r>(
        &self,
        plot: &mut Plot,
        estimator: &DrawnEstimator,
        values: impl Iterator<Item = (Row<'r>, [f64; 2])>,
        join: bool,
    ) {
        let mut points: Vec<[f64; 3]> =
            values.map(|(case, [value, error])| [self.place(&case), value, Z95 * error]).collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let points = pick_evenly(&points, MOST_POINTS);
        let centres: Vec<[f64; 2]> = points.iter().map(|&[x, y, _]| [x, y]).collect();
        let bars = points.iter().map(|&[x, y, reach]| [x, y - reach, y + reach]).collect();
        let marks = [Mark::Bars(bars), Mark::Dots(centres.clone())].into_iter();
        for mark in marks.chain(join.then_some(Mark::Polyline(centres))) {
            plot.add(&estimator.label, estimator.colour, mark);
        }
    }

    fn omission_notes(&self, shown: usize, settings: usize) -> String {
        omission_note(shown, settings, OTHER_SETTINGS)
            + &omission_note(MOST_POINTS, self.values.len(), "values")
    }
}

fn spacing_for(values: impl Iterator<Item = f64>) -> Spacing {
    let widen = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
    let (low, high) = values.filter(|value| value.is_finite()).fold((f64::INFINITY, 0.0), widen);
    if low > 0.0 && high >= LOG_SPAN * low { Spacing::Log } else { Spacing::Linear }
}

fn errors(results: &StudyResults, drawn: &[DrawnEstimator], sweep: &SweptKey<'_>) -> Gallery {
    let is_length = sweep.key == "steps";
    let settings = GridPoint::distinct(results.cases_of::<SummaryRow>(), &results.keys(&[sweep.key]));
    let chosen = pick_evenly(&settings, if is_length { MOST_SETTINGS_AGAINST_LENGTH } else { MOST_SETTINGS });
    let has_laws = is_length && results.has::<ScalingRow>();
    let lines = " Lines are the fits of RMSE = c·N^α, dashed where the points do not follow a power law.";
    let caption = format!(
        "The root-mean-square error along the path, as the mean over the members, \
         with 95% Monte Carlo error bars.{}{}{}",
        ErrorMeasure::plainest(results, Term::Diffusion).remark(),
        if has_laws { lines } else { "" },
        sweep.omission_notes(chosen.len(), settings.len()),
    );
    let mut gallery = Gallery::new(format!("Error against {}", symbol(sweep.key)), caption);
    for term in Term::BOTH {
        let name = term.name();
        let measure = ErrorMeasure::plainest(results, term);
        for (k, case) in chosen.iter().enumerate() {
            let rows = results.rows_at::<SummaryRow>(case);
            let values = rows.iter().map(|row| measure.of(row)[0]);
            let spacing = if is_length { Spacing::Log } else { spacing_for(values) };
            let y = measure.axis(&results.about).spaced(spacing);
            let mut plot = Plot::new(case.title(&format!("Error of the {name}")), sweep.axis.clone(), y);
            let laws = if has_laws { results.rows_at::<ScalingRow>(case) } else { Vec::new() };
            for estimator in drawn {
                let own: Vec<_> = rows.iter().filter(|row| row.estimator == estimator.label).collect();
                let Some(factor) = measure.factor_along(&own).filter(|_| has_laws) else {
                    sweep.add(&mut plot, estimator, own.iter().map(|row| (row.case, measure.of(row))), true);
                    continue;
                };
                let scaled = |row: &SummaryRow<'_>| [factor * row.rmse(term), factor * row.rmse_mcse(term)];
                sweep.add(&mut plot, estimator, own.iter().map(|row| (row.case, scaled(row))), false);
                for law in laws.iter().filter(|law| law.estimator == estimator.label && law.term == name) {
                    plot.add(&estimator.label, estimator.colour, fitted_line(law, factor));
                }
            }
            gallery.add(&format!("rmse-{name}-{}-{}", sweep.stem, k + 1), &plot);
        }
    }
    gallery
}

fn exponents(results: &StudyResults, drawn: &[DrawnEstimator], sweep: &SweptKey<'_>) -> Gallery {
    let settings =
        GridPoint::distinct(results.cases_of::<ScalingRow>(), &results.keys(&[sweep.key, "steps"]));
    let chosen = pick_evenly(&settings, MOST_SETTINGS);
    let caption = format!(
        "The exponent α of RMSE = c·N^α, with 95% error bars. Independent samples would give −½, and a bias \
         that more data cannot remove gives 0.{}",
        sweep.omission_notes(chosen.len(), settings.len())
    );
    let mut gallery = Gallery::new(format!("Exponent against {}", symbol(sweep.key)), caption);
    for name in Term::BOTH.map(Term::name) {
        for (k, case) in chosen.iter().enumerate() {
            let rows = results.rows_at::<ScalingRow>(case);
            let title = case.title(&format!("Scaling of the {name} error"));
            let mut plot = Plot::new(title, sweep.axis.clone(), Axis::new("exponent α", None));
            for estimator in drawn {
                let own = rows.iter().filter(|row| row.estimator == estimator.label && row.term == name);
                let exponents = own.map(|row| (row.case, [row.exponent, row.exponent_se]));
                sweep.add(&mut plot, estimator, exponents, true);
            }
            plot.add("α = −½", GREY, Mark::Level(-0.5));
            gallery.add(&format!("exponent-{name}-{}-{}", sweep.stem, k + 1), &plot);
        }
    }
    gallery
}
