//! The scores of a holdout against the horizon.

use super::gallery::Gallery;
use crate::report::findings::markovian;
use crate::report::findings::skill::{CAPTION, pooled};
use crate::report::palette::{DrawnEstimator, colour_of};
use crate::report::plot::{Axis, BLACK, Colour, GREY, Mark, Plot, Spacing};
use crate::report::results::StudyResults;
use crate::tables::{CLIMATOLOGY, PERSISTENCE, SkillRow};

/// In percent.
const NOMINAL_COVERAGE: f64 = 95.0;

pub fn scores(results: &StudyResults, drawn: &[DrawnEstimator]) -> Gallery {
    let caption = format!(
        "{CAPTION}. Climatology ignores the present, and persistence expects no change. The RMSE scores a \
         forecast's mean, and the continuous ranked probability score (CRPS) its whole distribution. Lower is better."
    );
    let mut gallery = Gallery::new("Skill out of sample", caption);
    let scores = Scores::new(pooled(results), drawn);
    let in_x = |label: &str| Axis::new(label, results.about.x_unit.clone());
    gallery
        .add("skill", &scores.with_baselines("Error of the forecast's mean", in_x("RMSE"), |row| row.rmse));
    if let Some(plot) = markovian(results).find_map(|label| scores.relative_to(label)) {
        gallery.add("skill-relative", &plot);
    }
    let crps = scores.with_baselines("Error of the forecast's distribution", in_x("CRPS"), |row| row.crps);
    gallery.add("skill-crps", &crps);
    let percent = Axis::new("coverage", Some("%".into()));
    let mut coverage =
        scores.with_baselines("Outcomes within the 95% band", percent, |row| 100.0 * row.coverage);
    coverage.add("95%", GREY, Mark::Level(NOMINAL_COVERAGE));
    gallery.add("skill-coverage", &coverage);
    gallery
}

struct Scores<'a> {
    rows: Vec<SkillRow<'a>>,
    /// In order. They are drawn at equal distances.
    horizons: Vec<usize>,
    drawn: &'a [DrawnEstimator],
}

impl<'a> Scores<'a> {
    fn new(rows: Vec<SkillRow<'a>>, drawn: &'a [DrawnEstimator]) -> Self {
        let mut horizons: Vec<usize> = rows.iter().map(|row| row.horizon).collect();
        horizons.sort_unstable();
        horizons.dedup();
        Self { rows, horizons, drawn }
    }

    fn with_baselines(&self, title: &str, y: Axis, score: fn(&SkillRow<'_>) -> f64) -> Plot {
        let mut plot = self.empty_plot(title, y);
        for (label, colour) in [(CLIMATOLOGY, BLACK), (PERSISTENCE, GREY)] {
            self.add(&mut plot, [label; 2], colour, Mark::Dashes, score);
        }
        for DrawnEstimator { label, name, colour } in self.drawn {
            self.add(&mut plot, [label, name], *colour, Mark::Polyline, score);
        }
        plot
    }

    /// The fits differ by far less than the error grows with the horizon, so only their ratios tell them apart.
    /// None unless this fit has scores, and so has another.
    fn relative_to(&self, markov: &str) -> Option<Plot> {
        let has_scores = |label: &str| self.rows.iter().any(|row| row.estimator == label);
        let others: Vec<_> =
            self.drawn.iter().filter(|own| own.label != markov && has_scores(&own.label)).collect();
        if others.is_empty() || !has_scores(markov) {
            return None;
        }
        let ratio = |row: &SkillRow<'_>| {
            let reference =
                self.rows.iter().find(|own| own.estimator == markov && own.horizon == row.horizon);
            reference.map_or(f64::NAN, |reference| row.rmse / reference.rmse)
        };
        let mut plot =
            self.empty_plot("Error against that without memory", Axis::new("ratio of the RMSEs", None));
        for DrawnEstimator { label, name, colour } in others {
            self.add(&mut plot, [label, name], *colour, Mark::Polyline, ratio);
        }
        plot.add("without long memory", colour_of(self.drawn, markov).unwrap_or(GREY), Mark::Level(1.0));
        Some(plot)
    }

    fn empty_plot(&self, title: &str, y: Axis) -> Plot {
        let names = self.horizons.iter().map(usize::to_string).collect();
        Plot::new(title, Axis::new("horizon", Some("steps".into())).spaced(Spacing::Named(names)), y)
    }

    fn add(
        &self,
        plot: &mut Plot,
        [label, name]: [&str; 2],
        colour: Colour,
        line: fn(Vec<[f64; 2]>) -> Mark,
        score: impl Fn(&SkillRow<'_>) -> f64,
    ) {
        let place = |row: &SkillRow<'_>| self.horizons.partition_point(|&own| own < row.horizon) as f64;
        let own = self.rows.iter().filter(|row| row.estimator == label);
        let points: Vec<[f64; 2]> = own.map(|row| [place(row), score(row)]).collect();
        plot.add(name, colour, line(points.clone()));
        plot.add(name, colour, Mark::Dots(points));
    }
}
