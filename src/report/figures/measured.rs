//! The evidence on the H of a measured series.

use fomo_core::stats::sample::Z95;

use super::diagnostics::{dfa_plot, observed};
use super::gallery::Gallery;
use crate::report::findings::answering;
use crate::report::palette::DrawnEstimator;
use crate::report::plot::{Axis, BLACK, GREY, Mark, Plot};
use crate::report::results::StudyResults;
use crate::tables::{DfaRow, EnvelopeRow, ProfileRow, ReadingRow};

const ENVELOPE: &str = "At each H, the information criterion of the best model of short memory: twice its negative \
    log-likelihood, plus Hannan and Quinn's penalty. The range of H is where that stays under the threshold. ";
const PROFILE: &str = "The criterion is twice the negative log-likelihood, with the best measurement noise at each H. \
    The range is the middle 95% of the posterior, so on short tracks it need not end at the threshold. ";

/// The close view of the profile reaches this far above its least −ln L: 4²/2, for four standard errors.
const CLOSE_VIEW: f64 = 8.0;
/// The two views of the envelope reach this many times its threshold.
const WIDE_THRESHOLDS: f64 = 50.0;
const CLOSE_THRESHOLDS: f64 = 4.0;
/// Within the range, a peak above this many thresholds is not shaded. It clears the threshold plus 2, up to which a
/// fitted exposure keeps its interval.
const SHADED_THRESHOLDS: f64 = 1.6;
/// Fewer points do not outline a minimum.
const FEWEST_PROFILE_POINTS: usize = 3;

pub fn hurst(results: &StudyResults, drawn: &[DrawnEstimator]) -> Gallery {
    let mut gallery = Gallery::new("The Hurst exponent", "");
    let answer = answering(results).map(|summary| summary.estimator);
    if let Some(own) =
        drawn.iter().find(|own| Some(own.label.as_str()) == answer && results.has::<EnvelopeRow>())
    {
        let is_free = results.is_free(&own.label);
        let [whole, close] = match is_free {
            true => ["Profile likelihood of H", "Profile likelihood near the range"],
            false => ["Profile of H over all short memory", "Profile of H near its range"],
        };
        gallery.add("profile", &envelope(results, own, whole, WIDE_THRESHOLDS));
        gallery.add("profile-close", &envelope(results, own, close, CLOSE_THRESHOLDS));
        gallery.caption += if is_free { PROFILE } else { ENVELOPE };
    }
    let has_envelope = !gallery.figures.is_empty();
    if results.has::<DfaRow>() {
        gallery.add("dfa-fit", &dfa_fit(results, drawn));
        gallery.caption += "In detrended fluctuation analysis (DFA), H is the slope over the shaded range. ";
    }
    if results.has::<ProfileRow>() && !has_envelope {
        gallery.add("profile", &profile(results, drawn, "Profile likelihood of H", f64::INFINITY));
        gallery
            .add("profile-close", &profile(results, drawn, "Profile likelihood near its best H", CLOSE_VIEW));
        gallery.caption +=
            "The profile is the least negative log-likelihood at each H, above its own minimum.";
    }
    gallery
}

fn dfa_fit(results: &StudyResults, drawn: &[DrawnEstimator]) -> Plot {
    let mut plot = dfa_plot(results, "H from DFA");
    let scales = |row: &DfaRow<'_>| [row.from_steps as f64, row.to_steps as f64];
    let mut ranges: Vec<[f64; 2]> = results.rows::<DfaRow>().map(|row| scales(&row)).collect();
    ranges.dedup();
    plot.add("range used", GREY, Mark::Spans(ranges));
    plot.add("data", BLACK, Mark::Dots(observed(results, "dfa")));
    for DrawnEstimator { label, name, colour } in drawn {
        for row in results.rows_where(|row: &DfaRow| row.estimator == label) {
            let ends = scales(&row).map(|scale| [scale, row.prefactor * scale.powf(row.estimate)]).to_vec();
            plot.add(&format!("{name}: H = {:.3}", row.estimate), *colour, Mark::Polyline(ends));
        }
    }
    plot
}

/// `reach` is how many thresholds high it is drawn.
fn envelope(results: &StudyResults, estimator: &DrawnEstimator, title: &str, reach: f64) -> Plot {
    let DrawnEstimator { label, colour, .. } = estimator;
    let y = Axis::new("criterion above its minimum", None);
    let mut plot = Plot::new(title, Axis::new("Hurst exponent H", None), y);
    let rows = results.rows_where(|row: &EnvelopeRow| row.estimator == label);
    let Some(threshold) = rows.first().map(|row| row.threshold) else { return plot };
    let readings = results.rows_where(|row: &ReadingRow| row.estimator == label);
    let points: Vec<[f64; 2]> = rows.iter().map(|row| [row.hurst_used, row.above_least]).collect();
    // The range of free particles comes from the posterior, and owes the threshold nothing.
    let highest = if results.is_free(label) { f64::INFINITY } else { SHADED_THRESHOLDS * threshold };
    let spans = readings.iter().flat_map(|row| low_stretches([row.lower, row.upper], &points, highest));
    plot.add("95% range", GREY, Mark::Spans(spans.collect()));
    let ceiling = reach * threshold;
    plot.add("criterion", *colour, Mark::Polyline(cut_above(&points, ceiling)));
    plot.add(
        "criterion",
        *colour,
        Mark::Dots(points.into_iter().filter(|point| point[1] <= ceiling).collect()),
    );
    plot.add("threshold", BLACK, Mark::Level(threshold));
    plot
}

/// What is left of a range where the curve is above `highest`, as it is between two close minima that count as one.
fn low_stretches([lower, upper]: [f64; 2], points: &[[f64; 2]], highest: f64) -> Vec<[f64; 2]> {
    let inside = points.iter().copied().filter(|point| (lower..=upper).contains(&point[0]));
    let corners: Vec<[f64; 2]> = [[lower, 0.0]].into_iter().chain(inside).chain([[upper, 0.0]]).collect();
    let low = corners.split(|point| point[1] > highest).filter(|stretch| stretch.len() > 1);
    low.map(|stretch| [stretch[0][0], stretch[stretch.len() - 1][0]]).collect()
}

/// A line that ends where it passes `ceiling`, and starts again where it comes back.
fn cut_above(points: &[[f64; 2]], ceiling: f64) -> Vec<[f64; 2]> {
    let mut line = Vec::new();
    for (index, &[x, y]) in points.iter().enumerate() {
        line.push(if y <= ceiling { [x, y] } else { [f64::NAN; 2] });
        if let Some(&[next_x, next_y]) =
            points.get(index + 1).filter(|next| (next[1] <= ceiling) != (y <= ceiling))
        {
            line.push([x + (next_x - x) * (ceiling - y) / (next_y - y), ceiling]);
        }
    }
    line
}

fn profile(results: &StudyResults, drawn: &[DrawnEstimator], title: &str, ceiling: f64) -> Plot {
    let y = Axis::new("−ln L above its minimum", None);
    let mut plot = Plot::new(title, Axis::new("Hurst exponent H", None), y);
    for estimator in drawn {
        let rows = results.rows_where(|row: &ProfileRow| row.estimator == estimator.label);
        let least = rows.iter().map(|row| row.nll).fold(f64::INFINITY, f64::min);
        let above = rows.iter().map(|row| [row.hurst_used, row.nll - least]);
        let shown: Vec<[f64; 2]> = above.filter(|point| point[1] <= ceiling).collect();
        if shown.len() >= FEWEST_PROFILE_POINTS {
            plot.add(&estimator.name, estimator.colour, Mark::Polyline(shown.clone()));
            plot.add(&estimator.name, estimator.colour, Mark::Dots(shown));
        }
    }
    if ceiling.is_finite() {
        plot.add("edge of the 95% interval", GREY, Mark::Level(Z95 * Z95 / 2.0));
    }
    plot
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_peak_inside_the_range_is_not_shaded() {
        let points = [[0.5, 30.0], [0.6, 0.0], [0.61, 3.0], [0.62, 40.0], [0.63, 3.5], [0.64, 1.0]];
        assert_eq!(super::low_stretches([0.59, 0.65], &points, 6.0), [[0.59, 0.61], [0.63, 0.65]]);
        assert_eq!(super::low_stretches([0.59, 0.61], &points, 6.0), [[0.59, 0.61]]);
    }
}
