//! f, g and the potential against x.

use std::ops::RangeInclusive;

use fomo_core::diagnostics::accuracy::Term;
use fomo_core::model::noise::HURST;

use super::gallery::Gallery;
use super::units;
use crate::report::cases::{GridPoint, case_value, omission_note, pick_evenly, setting};
use crate::report::findings::{answering, best_estimator};
use crate::report::palette::{DrawnEstimator, colour_of};
use crate::report::plot::{Axis, BLACK, GREY, Mark, Plot};
use crate::report::results::StudyResults;
use crate::study::potential;
use crate::tables::{CurveRow, ParameterRow, SummaryRow, WithCase};

const AVERAGED: &str = "Any part of a formula that holds time or an input is at its mean over the series.";
const POTENTIAL: &str =
    "The potential is V\u{a0}=\u{a0}−∫f\u{a0}dx above its lowest point, where its band therefore closes.";
const PER_STEP: &str =
    "The unit of g depends on H, so fits with different H meet only as g·Δtᴴ, the noise in one step.";
const LEFT_OUT: &str = " An estimator that assumes another H is left out, since its g has another unit.";
/// A mean over the members of one given H differs from it by rounding.
const SAME_HURST: f64 = 1e-9;
pub const MOST_CASES: usize = 6;
/// The x axis spans this share of the invariant density.
const SHOWN_SHARE: f64 = 0.99;
/// The y axis suits the curves over this share. In the tails a cubic is so large that its wells would look flat.
const FOCUS_SHARE: f64 = 0.85;

pub fn of_cases(results: &StudyResults, drawn: &[DrawnEstimator]) -> [Gallery; 4] {
    let (cases, choice) = choose_cases(results);
    let bands = format!(
        "Lines are the means over the members, and bands run from their 2.5th to their 97.5th percentile. \
         The grey shape is the middle 99% of the invariant density of x, on a scale of its own. {AVERAGED}{choice}"
    );
    let [mut drift, mut diffusion, mut per_step, mut potential] = [
        Gallery::new("Drift", &bands),
        Gallery::new("Diffusion", &bands),
        Gallery::new("Noise in one step", format!("{PER_STEP}{choice}")),
        Gallery::new("Potential", format!("{POTENTIAL}{choice}")),
    ];
    for (number, case) in (1..).zip(&cases) {
        let curves = Curves::new(results, drawn, case);
        drift.add(&format!("drift-{number}"), &curves.drift());
        diffusion.add(&format!("diffusion-{number}"), &curves.diffusion());
        if let Some(plot) = curves.noise_per_step() {
            per_step.add(&format!("diffusion-step-{number}"), &plot);
        }
        potential.add(&format!("potential-{number}"), &curves.potential());
    }
    if !per_step.figures.is_empty() {
        diffusion.caption += LEFT_OUT;
    }
    [drift, diffusion, per_step, potential]
}

pub fn of_data(results: &StudyResults, drawn: &[DrawnEstimator]) -> Gallery {
    let mut gallery = Gallery::new(
        "Drift, diffusion and potential",
        format!(
            "Bands are pointwise 95% confidence intervals. The grey shape is the density of the data, on a scale \
             of its own. {POTENTIAL} {AVERAGED}"
        ),
    );
    // Free particles have no f, and a constant g.
    if drawn.iter().all(|own| results.is_free(&own.label)) {
        return gallery;
    }
    let case = GridPoint::default();
    let curves = Curves::new(results, drawn, &case);
    gallery.add("drift-1", &curves.drift());
    gallery.add("potential-1", &curves.potential());
    gallery.add("diffusion-1", &curves.diffusion());
    if let Some(plot) = curves.noise_per_step() {
        gallery.add("diffusion-step-1", &plot);
        gallery.caption += &format!(" {PER_STEP}");
    }
    gallery
}

/// Of the cases that have a fit, with a sentence on the choice. A large grid shows its longest paths.
fn choose_cases(results: &StudyResults) -> (Vec<GridPoint<'_>>, String) {
    let keys = results.keys(&[]);
    let all = GridPoint::distinct(results.fitted_cases(), &keys);
    let long = GridPoint::distinct(results.longest_cases(), &keys);
    if all.len() > MOST_CASES && (2..all.len()).contains(&long.len()) {
        let chosen = pick_evenly(&long, MOST_CASES);
        let length = setting(results.most_steps());
        let choice = omission_note(chosen.len(), long.len(), "cases of that length");
        return (chosen, format!(" Only the longest paths are drawn, N\u{a0}=\u{a0}{length}.{choice}"));
    }
    let chosen = pick_evenly(&all, MOST_CASES);
    let choice = omission_note(chosen.len(), all.len(), "cases with a fit");
    (chosen, choice)
}

/// The rows of one case, and the figures that they make.
struct Curves<'a> {
    results: &'a StudyResults,
    drawn: &'a [DrawnEstimator],
    case: &'a GridPoint<'a>,
    summaries: Vec<WithCase<'a, SummaryRow<'a>>>,
    /// Of f, and of g.
    rows: [Vec<CurveRow<'a>>; 2],
    shown: RangeInclusive<f64>,
    focus: RangeInclusive<f64>,
}

impl<'a> Curves<'a> {
    fn new(results: &'a StudyResults, drawn: &'a [DrawnEstimator], case: &'a GridPoint<'a>) -> Self {
        let all = results.rows_at::<CurveRow>(case);
        let rows: [Vec<CurveRow<'_>>; 2] = Term::BOTH
            .map(|term| all.iter().map(|row| **row).filter(|row| row.term == term.name()).collect());
        let density = if results.is_measured() { Vec::new() } else { shared(&rows[0], |row| row.density) };
        let [shown, focus] = [SHOWN_SHARE, FOCUS_SHARE].map(|share| central_range(&density, share));
        Self { results, drawn, case, summaries: results.rows_at(case), rows, shown, focus }
    }

    fn of(&self, term: Term, label: &str) -> impl Iterator<Item = &CurveRow<'a>> {
        self.rows[term as usize].iter().filter(move |row| row.estimator == label)
    }

    fn drift(&self) -> Plot {
        let y = Axis::new("f(x)", units::of_term(&self.results.about, Term::Drift));
        let mut plot = self.plot("Drift", y, self.focus.clone());
        plot.add("", GREY, Mark::Zero);
        self.add_term(&mut plot, Term::Drift, |_| Some(1.0), 1.0);
        plot
    }

    /// Of the estimators whose g has the unit of the truth's, or of the best fit's.
    fn diffusion(&self) -> Plot {
        let y = Axis::new("g(x)", units::of_term(&self.results.about, Term::Diffusion));
        let title = match self.results.is_measured() {
            true => format!("Diffusion, at H\u{a0}=\u{a0}{:.2}", self.main_hurst()),
            false => "Diffusion".into(),
        };
        let mut plot = self.plot(&title, y, f64::MIN..=f64::MAX);
        self.add_term(&mut plot, Term::Diffusion, |own| self.has_main_unit(own).then_some(1.0), 1.0);
        plot
    }

    /// None if the figure of g has every estimator.
    fn noise_per_step(&self) -> Option<Plot> {
        let is_drawn =
            |row: &SummaryRow<'_>| colour_of(self.drawn, row.estimator).is_some() && !row.hurst_used.is_nan();
        let dt =
            self.summaries.iter().find(|row| is_drawn(row) && !self.has_main_unit(row))?.case.number("dt")?;
        let mut plot =
            self.plot("Noise in one step", units::noise_per_step(&self.results.about), f64::MIN..=f64::MAX);
        self.add_term(
            &mut plot,
            Term::Diffusion,
            |own| Some(dt.powf(own.hurst_used)),
            dt.powf(self.main_hurst()),
        );
        // The band of g includes the uncertainty of H, which cancels here.
        plot.remove_bands();
        Some(plot)
    }

    fn potential(&self) -> Plot {
        let y = Axis::new("V(x)", units::of_potential(&self.results.about));
        let mut plot = self.plot("Potential", y, self.focus.clone());
        let fitted = |DrawnEstimator { label, .. }: &DrawnEstimator| Fitted {
            line: potential_of(self.of(Term::Drift, label).map(|row| [row.x, row.estimate]).collect()),
            band: self
                .of(Term::Drift, label)
                .map(|row| [row.x, row.potential_lower, row.potential_upper])
                .collect(),
        };
        self.add(
            &mut plot,
            self.drawn.iter().map(fitted).collect(),
            potential_of(shared(&self.rows[0], |row| row.truth)),
        );
        plot
    }

    /// That of the truth, or of the best fit to the data.
    fn main_hurst(&self) -> f64 {
        let best = best_estimator(self.results).filter(|_| self.results.is_measured());
        match self.summaries.iter().find(|row| best.is_none_or(|label| row.estimator == label)) {
            Some(row) if best.is_some() => row.hurst_used,
            row => row.map_or(f64::NAN, |row| case_value(&row.case, "hurst")),
        }
    }

    /// In a simulation, an estimator that fits H aims at the true g, so it counts as having that unit.
    fn has_main_unit(&self, summary: &SummaryRow<'_>) -> bool {
        let is_hurst = |row: WithCase<'_, ParameterRow<'_>>| {
            row.estimator == summary.estimator && row.name == HURST.name
        };
        (summary.hurst_used - self.main_hurst()).abs() < SAME_HURST
            || (!self.results.is_measured() && self.results.rows().any(is_hurst))
    }

    fn plot(&self, title: &str, y: Axis, focus: RangeInclusive<f64>) -> Plot {
        let mut plot =
            Plot::new(self.case.title(title), Axis::new("x", self.results.about.x_unit.clone()), y);
        plot.focus = focus;
        plot
    }

    /// Each estimator is multiplied by its `factor`, or left out if it has none.
    fn add_term(
        &self,
        plot: &mut Plot,
        term: Term,
        factor: impl Fn(&SummaryRow<'_>) -> Option<f64>,
        true_factor: f64,
    ) {
        let fitted = |DrawnEstimator { label, .. }: &DrawnEstimator| {
            let summary = self.summaries.iter().find(|row| row.estimator == label);
            let by = summary.and_then(|row| factor(row)).unwrap_or(f64::NAN);
            Fitted {
                line: self.of(term, label).map(|row| [row.x, by * row.estimate]).collect(),
                band: self.of(term, label).map(|row| [row.x, by * row.lower, by * row.upper]).collect(),
            }
        };
        let truth =
            shared(&self.rows[term as usize], |row| row.truth).into_iter().map(|[x, y]| [x, true_factor * y]);
        self.add(plot, self.drawn.iter().map(fitted).collect(), truth.collect());
    }

    /// `fitted` is in the order of the drawn estimators. The truth lies on top, where it shows through a good fit.
    fn add(&self, plot: &mut Plot, fitted: Vec<Fitted>, truth: Vec<[f64; 2]>) {
        // The bands of several fits to one series would hide each other.
        let answer = answering(self.results).filter(|_| self.results.is_measured()).map(|own| own.estimator);
        let is_first = self.drawn.first().is_some_and(|own| Some(&own.label[..]) == answer);
        let banded = if is_first { 1 } else { self.drawn.len() };
        for (DrawnEstimator { name, colour, .. }, own) in self.drawn.iter().zip(&fitted).take(banded) {
            plot.add(name, *colour, Mark::Band(self.cropped(&own.band)));
        }
        plot.add("density", GREY, Mark::Backdrop(self.cropped(&shared(&self.rows[0], |row| row.density))));
        for (DrawnEstimator { name, colour, .. }, own) in self.drawn.iter().zip(&fitted) {
            plot.add(name, *colour, Mark::Polyline(self.cropped(&own.line)));
        }
        plot.add("truth", BLACK, Mark::Dashes(self.cropped(&truth)));
    }

    fn cropped<const N: usize>(&self, points: &[[f64; N]]) -> Vec<[f64; N]> {
        points.iter().filter(|point| self.shown.contains(&point[0])).copied().collect()
    }
}

/// One estimator's curve.
struct Fitted {
    line: Vec<[f64; 2]>,
    band: Vec<[f64; 3]>,
}

/// x and a column that all estimators share, as they do the density and the truth.
fn shared(rows: &[CurveRow<'_>], column: fn(&CurveRow<'_>) -> f64) -> Vec<[f64; 2]> {
    rows.iter().filter(|row| row.estimator == rows[0].estimator).map(|row| [row.x, column(row)]).collect()
}

/// The middle of an even grid that holds `share` of the density on it. Everything, if that is unknown.
fn central_range(density: &[[f64; 2]], share: f64) -> RangeInclusive<f64> {
    let tail = density.iter().map(|point| point[1]).sum::<f64>() * (1.0 - share) / 2.0;
    let edge = |points: Vec<&[f64; 2]>| {
        let mut passed = 0.0;
        points.into_iter().find_map(|&[x, density]| {
            passed += density;
            (passed > tail).then_some(x)
        })
    };
    match (edge(density.iter().collect()), edge(density.iter().rev().collect())) {
        (Some(low), Some(high)) if low < high => low..=high,
        _ => f64::MIN..=f64::MAX,
    }
}

/// Empty unless f is known everywhere.
fn potential_of(mut drift: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    if !drift.iter().all(|[_, f]| f.is_finite()) {
        drift.clear();
    }
    let (grid, values): (Vec<f64>, Vec<f64>) = drift.into_iter().map(|[x, f]| (x, f)).unzip();
    grid.iter().zip(potential(&grid, &values)).map(|(&x, height)| [x, height]).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_central_range_drops_equal_tails() {
        let density = [[0.0, 1.0], [1.0, 3.0], [2.0, 80.0], [3.0, 15.0], [4.0, 1.0]];
        assert_eq!(super::central_range(&density, 0.95), 1.0..=3.0);
        assert_eq!(super::central_range(&[[0.0, f64::NAN]], 0.95), f64::MIN..=f64::MAX);
    }
}
