//! f, g and the potential against x.

use std::ops::RangeInclusive;

use fomo_core::analysis::accuracy::Term;

use super::gallery::Gallery;
use super::units;
use crate::report::cases::{GridPoint, admission, case_value, setting, spread};
use crate::report::palette::DrawnEstimator;
use crate::report::plot::{Axis, BLACK, GREY, Mark, Plot};
use crate::report::results::StudyResults;
use crate::tables::{CurveRow, SummaryRow};

const AVERAGED: &str = "Any part of a formula that holds time or an input is at its mean over the series.";
const MOST_CASES: usize = 6;
/// The x axis spans this share of the invariant density.
const SHOWN_SHARE: f64 = 0.99;
/// The y axis suits the curves over this share. In the tails a cubic is so large that its wells would look flat.
const FOCUS_SHARE: f64 = 0.85;

pub fn of_cases(results: &StudyResults, drawn: &[DrawnEstimator]) -> [Gallery; 3] {
    let (cases, choice) = choose_cases(results);
    let bands = format!(
        "Lines are the means over the members, and bands run from their 2.5th to their 97.5th percentile. \
         The grey shape is the middle 99% of the invariant density of x, on a scale of its own. {AVERAGED}{choice}"
    );
    let mut galleries = [
        Gallery::new("Drift", &bands),
        Gallery::new("Diffusion", &bands),
        Gallery::new(
            "Potential",
            format!("V = −∫f dx of the mean drift, with its lowest point at zero.{choice}"),
        ),
    ];
    for (k, case) in cases.iter().enumerate() {
        for (gallery, (stem, plot)) in galleries.iter_mut().zip(plots(results, drawn, case)) {
            gallery.add(&format!("{stem}-{}", k + 1), &plot);
        }
    }
    galleries
}

pub fn of_data(results: &StudyResults, drawn: &[DrawnEstimator]) -> Gallery {
    let mut gallery = Gallery::new(
        "Drift, diffusion and potential",
        format!(
            "Each fit with its pointwise 95% confidence band. The grey shape is the density of the data, on a scale \
         of its own. The potential is V = −∫f dx, with its lowest point at zero. {AVERAGED}"
        ),
    );
    plots(results, drawn, &GridPoint::default())
        .iter()
        .for_each(|(stem, plot)| gallery.add(&format!("{stem}-1"), plot));
    gallery
}

/// Of the cases that have a fit, with a sentence on the choice. A large grid shows its longest paths.
fn choose_cases(results: &StudyResults) -> (Vec<GridPoint<'_>>, String) {
    let keys = results.keys(&[]);
    let fitted = || results.rows::<SummaryRow>().filter(|row| row.members > row.failed).map(|row| row.case);
    let all = GridPoint::distinct(fitted(), &keys);
    let longest = fitted().map(|row| case_value(&row, "steps")).fold(0.0, f64::max);
    let long = GridPoint::distinct(fitted().filter(|row| case_value(row, "steps") == longest), &keys);
    if all.len() > MOST_CASES && (2..all.len()).contains(&long.len()) {
        let chosen = spread(&long, MOST_CASES);
        let length = setting(longest);
        let choice = admission(chosen.len(), long.len(), "cases of that length");
        return (chosen, format!(" Only the longest paths are drawn, N = {length}.{choice}"));
    }
    let chosen = spread(&all, MOST_CASES);
    let choice = admission(chosen.len(), all.len(), "cases with a fit");
    (chosen, choice)
}

fn plots(
    results: &StudyResults,
    drawn: &[DrawnEstimator],
    case: &GridPoint<'_>,
) -> [(&'static str, Plot); 3] {
    let about = &results.about;
    let rows = results.rows_at::<CurveRow>(case);
    let plot = |title: &str, label: &str, unit: Option<String>| {
        Plot::new(case.title(title), Axis::new("x", about.x_unit.clone()), Axis::new(label, unit))
    };
    let mut drift = plot("Drift", "f(x)", units::of_term(about, Term::Drift));
    let mut diffusion = plot("Diffusion", "g(x)", units::of_term(about, Term::Diffusion));
    let mut potential = plot("Potential", "V(x)", units::of_potential(about));
    let [mut f, mut g]: [Vec<CurveRow<'_>>; 2] =
        Term::BOTH.map(|term| rows.iter().map(|row| **row).filter(|row| row.term == term.name()).collect());
    if !results.is_measured() {
        let density = shared(&f, |row| row.density);
        let shown = central_range(&density, SHOWN_SHARE);
        [&mut f, &mut g].into_iter().for_each(|rows| rows.retain(|row| shown.contains(&row.x)));
        drift.focus = central_range(&density, FOCUS_SHARE);
        potential.focus = drift.focus.clone();
    }
    for (plot, rows) in [(&mut drift, &f), (&mut diffusion, &g)] {
        for DrawnEstimator { label, colour } in drawn {
            let band =
                rows.iter().filter(|row| row.estimator == label).map(|row| [row.x, row.lower, row.upper]);
            plot.add(label, *colour, Mark::Band(band.collect()));
        }
        add_curves(drawn, plot, rows, |curve| curve);
    }
    add_curves(drawn, &mut potential, &f, potential_of);
    [("drift", drift), ("diffusion", diffusion), ("potential", potential)]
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

/// The truth lies on top, where it shows through a good fit.
fn add_curves(
    drawn: &[DrawnEstimator],
    plot: &mut Plot,
    rows: &[CurveRow<'_>],
    shown: fn(Vec<[f64; 2]>) -> Vec<[f64; 2]>,
) {
    plot.add("density", GREY, Mark::Backdrop(shared(rows, |row| row.density)));
    for DrawnEstimator { label, colour } in drawn {
        let curve = rows.iter().filter(|row| row.estimator == label).map(|row| [row.x, row.estimate]);
        plot.add(label, *colour, Mark::Polyline(shown(curve.collect())));
    }
    plot.add("truth", BLACK, Mark::Dashes(shown(shared(rows, |row| row.truth))));
}

/// V = −∫f dx by the trapezoid rule, with its minimum at zero. Empty unless f is known everywhere.
fn potential_of(drift: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    let Some(&[start, _]) = drift.first().filter(|_| drift.iter().all(|[_, f]| f.is_finite())) else {
        return Vec::new();
    };
    let mut points = vec![[start, 0.0]];
    let mut height = 0.0;
    for &[[from, f_from], [to, f_to]] in drift.array_windows() {
        height -= (to - from) * f_from.midpoint(f_to);
        points.push([to, height]);
    }
    let lowest = points.iter().map(|point| point[1]).fold(0.0, f64::min);
    points.into_iter().map(|[x, height]| [x, height - lowest]).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_central_range_drops_equal_tails() {
        let density = [[0.0, 1.0], [1.0, 3.0], [2.0, 80.0], [3.0, 15.0], [4.0, 1.0]];
        assert_eq!(super::central_range(&density, 0.95), 1.0..=3.0);
        assert_eq!(super::central_range(&[[0.0, f64::NAN]], 0.95), f64::MIN..=f64::MAX);
    }

    #[test]
    fn a_linear_drift_has_a_parabola_for_its_potential() {
        let drift = [-2.0, -1.0, 0.0, 1.0].map(|x| [x, -x]).to_vec();
        assert_eq!(super::potential_of(drift), [[-2.0, 2.0], [-1.0, 0.5], [0.0, 0.0], [1.0, 0.5]]);
    }
}
