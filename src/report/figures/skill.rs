//! The scores of a holdout against the horizon.

use super::gallery::Gallery;
use crate::report::findings::skill::{CAPTION, pooled};
use crate::report::palette::DrawnEstimator;
use crate::report::plot::{Axis, BLACK, GREY, Mark, Plot, Spacing};
use crate::report::results::StudyResults;
use crate::tables::{CLIMATOLOGY, PERSISTENCE, SkillRow};

/// In percent.
const NOMINAL_COVERAGE: f64 = 95.0;

pub fn scores(results: &StudyResults, drawn: &[DrawnEstimator]) -> Gallery {
    let caption = format!(
        "{CAPTION}. Climatology ignores the present, and persistence expects no change. The RMSE scores a \
         forecast's mean and the CRPS its whole distribution, and lower is better."
    );
    let mut gallery = Gallery::new("Skill out of sample", caption);
    let rows = pooled(results);
    let mut horizons: Vec<usize> = rows.iter().map(|row| row.horizon).collect();
    horizons.sort_unstable();
    horizons.dedup();
    let names = horizons.iter().map(usize::to_string).collect();
    let horizon_axis = Axis::new("horizon", Some("steps".into())).spaced(Spacing::Named(names));
    let plot = |title: &str, y: Axis, score: fn(&SkillRow<'_>) -> f64| {
        let mut plot = Plot::new(title, horizon_axis.clone(), y);
        let baselines = [(CLIMATOLOGY, BLACK, true), (PERSISTENCE, GREY, true)];
        let fits = drawn.iter().map(|estimator| (estimator.label.as_str(), estimator.colour, false));
        for (label, colour, is_dashed) in baselines.into_iter().chain(fits) {
            let point =
                |row: &SkillRow<'_>| [horizons.partition_point(|&own| own < row.horizon) as f64, score(row)];
            let points: Vec<[f64; 2]> = rows.iter().filter(|row| row.estimator == label).map(point).collect();
            let line = if is_dashed { Mark::Dashes } else { Mark::Polyline };
            plot.add(label, colour, line(points.clone()));
            plot.add(label, colour, Mark::Dots(points));
        }
        plot
    };
    let in_x = |label: &str| Axis::new(label, results.about.x_unit.clone());
    gallery.add("skill", &plot("Error of the mean", in_x("RMSE"), |row| row.rmse));
    gallery.add("skill-crps", &plot("Error of the distribution", in_x("CRPS"), |row| row.crps));
    let mut coverage = plot("Outcomes within the 95% band", Axis::new("coverage", Some("%".into())), |row| {
        100.0 * row.coverage
    });
    coverage.add("", GREY, Mark::Level(NOMINAL_COVERAGE));
    gallery.add("skill-coverage", &coverage);
    gallery
}
