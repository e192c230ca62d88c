//! The error against N for all values of another swept key, in one figure with the slopes.

use fomo_core::diagnostics::accuracy::Term;

use super::errors::{ErrorMeasure, fitted_line};
use super::gallery::Gallery;
use crate::report::cases::{GridPoint, case_value, omission_note, pick_evenly, setting, symbol};
use crate::report::findings::sweeps::{SweepLine, slope};
use crate::report::palette::DrawnEstimator;
use crate::report::plot::{Axis, Mark, Plot, along_ramp};
use crate::report::results::StudyResults;
use crate::tables::{ScalingRow, SummaryRow};

const MOST_LINES: usize = 9;
const MOST_ESTIMATORS: usize = 3;

/// Empty unless `steps` is swept with another key.
pub fn together(results: &StudyResults, drawn: &[DrawnEstimator]) -> Gallery {
    let Some(sweep) = SweepLine::all(results).into_iter().next().filter(|own| own.key != "steps") else {
        return Gallery::new("", "");
    };
    let others = sweep.others.without("steps");
    let laws = results.rows_at::<ScalingRow>(&others);
    let rows = results.rows_at::<SummaryRow>(&others);
    let mut values: Vec<f64> = laws.iter().map(|law| case_value(&law.case, sweep.key)).collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    let shown = pick_evenly(&values, MOST_LINES);
    let name = symbol(sweep.key);
    let caption = format!(
        "The mean RMSE as a share of the size of the true function, where that size is known and is not 0. The \
         legend gives each line's slope, the α of RMSE = c·N^α. A line is dashed where the points follow no power \
         law.{}",
        omission_note(shown.len(), values.len(), "values")
    );
    let mut gallery = Gallery::new(format!("Error against N, for every {name}"), caption);
    for (number, DrawnEstimator { label, .. }) in (1..).zip(drawn.iter().take(MOST_ESTIMATORS)) {
        for term in Term::BOTH {
            let measure = ErrorMeasure::relative(results, term);
            let y = measure.axis(&results.about);
            let title = others.title(&format!("Error of the {}, by {label}", term.name()));
            let mut plot = Plot::new(title, Axis::new("number of steps N", None).log(), y.log());
            for (place, &value) in shown.iter().enumerate() {
                let point = GridPoint::of(sweep.key, value);
                let own: Vec<_> =
                    rows.iter().filter(|row| row.estimator == label && point.holds(&row.case)).collect();
                let law = laws
                    .iter()
                    .find(|law| law.estimator == label && law.term == term.name() && point.holds(&law.case));
                let Some(law) = law else { continue };
                let colour = along_ramp(place as f64 / (shown.len() - 1).max(1) as f64);
                let Some(factor) = measure.factor_along(&own) else {
                    let points: Vec<_> =
                        own.iter().map(|row| [case_value(&row.case, "steps"), measure.of(row)[0]]).collect();
                    let entry = format!("{name} = {}", setting(value));
                    plot.add(&entry, colour, Mark::Polyline(points.clone()));
                    plot.add(&entry, colour, Mark::Dots(points));
                    continue;
                };
                let slope = slope(law.exponent).map(|slope| format!(", α = {slope}")).unwrap_or_default();
                let entry = format!("{name} = {}{slope}", setting(value));
                plot.add(&entry, colour, fitted_line(law, factor));
                let dots = own.iter().map(|row| [case_value(&row.case, "steps"), factor * row.rmse(term)]);
                plot.add(&entry, colour, Mark::Dots(dots.collect()));
            }
            gallery.add(&format!("scaling-{}-{number}", term.name()), &plot);
        }
    }
    gallery
}
