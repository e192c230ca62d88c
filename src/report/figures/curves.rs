//! f, g and the potential against x.

use std::ops::RangeInclusive;

use fomo_core::analysis::accuracy::Term;

use super::gallery::{Gallery, columns};
use super::units;
use crate::report::cases::{GridPoint, admission, setting, spread, value};
use crate::report::plot::{Axis, BLACK, GREY, Mark, Plot};
use crate::report::results::{StudyResults, matching};
use crate::tables::{CurveRow, Row, SummaryRow, TableRow};

const MOST_CASES: usize = 6;
/// Shares of the invariant density. Over the rare extremes of x, a cubic would dwarf its own wells.
const SHOWN_SHARE: f64 = 0.99;
const FOCUS_SHARE: f64 = 0.85;

pub fn of_cases(study: &StudyResults) -> [Gallery; 3] {
    let (cases, choice) = choose_cases(study);
    let bands = format!(
        "Lines are the means over the members, and bands run from their 2.5th to their 97.5th percentile. \
         The grey shape is the middle 99% of the invariant density of x, on a scale of its own.{choice}"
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
        for (gallery, (stem, plot)) in galleries.iter_mut().zip(plots(study, case)) {
            gallery.add(&format!("{stem}-{}", k + 1), &plot);
        }
    }
    galleries
}

pub fn of_data(study: &StudyResults) -> Gallery {
    let mut gallery = Gallery::new(
        "Drift, diffusion and potential",
        "Each fit with its pointwise 95% confidence band. The grey shape is the density of the data, on a scale \
         of its own. The potential is V = −∫f dx, with its lowest point at zero.",
    );
    plots(study, &GridPoint::default())
        .iter()
        .for_each(|(stem, plot)| gallery.add(&format!("{stem}-1"), plot));
    gallery
}

/// Of the cases that have a fit, with a sentence on the choice. A large grid shows its longest paths.
fn choose_cases(study: &StudyResults) -> (Vec<GridPoint<'_>>, String) {
    let keys = study.keys(&[]);
    let fitted = || study.rows(SummaryRow::SCHEMA).filter(|row| row.number("members") > row.number("failed"));
    let all = GridPoint::distinct(fitted(), &keys);
    let longest = fitted().map(|row| value(&row, "steps")).fold(0.0, f64::max);
    let long = GridPoint::distinct(fitted().filter(|row| value(row, "steps") == longest), &keys);
    if all.len() > MOST_CASES && (2..all.len()).contains(&long.len()) {
        let (chosen, length) = (spread(&long, MOST_CASES), setting(longest));
        let choice = admission(chosen.len(), long.len(), "cases of that length");
        return (chosen, format!(" Only the longest paths are drawn, N = {length}.{choice}"));
    }
    let chosen = spread(&all, MOST_CASES);
    let choice = admission(chosen.len(), all.len(), "cases with a fit");
    (chosen, choice)
}

fn plots(study: &StudyResults, case: &GridPoint<'_>) -> [(&'static str, Plot); 3] {
    let (about, rows) = (&study.about, study.rows_of(CurveRow::SCHEMA, case));
    let plot = |title: &str, label: &str, unit: Option<String>| {
        Plot::new(case.title(title), Axis::new("x", about.x_unit.clone()), Axis::new(label, unit))
    };
    let mut drift = plot("Drift", "f(x)", units::of_term(about, Term::Drift));
    let mut diffusion = plot("Diffusion", "g(x)", units::of_term(about, Term::Diffusion));
    let mut potential = plot("Potential", "V(x)", units::of_potential(about));
    let [mut f, mut g] = Term::BOTH.map(|term| matching(&rows, "term", term.name()));
    if !study.is_measured() {
        let density = columns(&one_grid(&f), ["x", "density"]);
        let shown = central_range(&density, SHOWN_SHARE);
        [&mut f, &mut g].into_iter().for_each(|rows| rows.retain(|row| shown.contains(&value(row, "x"))));
        drift.focus = central_range(&density, FOCUS_SHARE);
        potential.focus = drift.focus.clone();
    }
    for (plot, rows) in [(&mut drift, &f), (&mut diffusion, &g)] {
        for estimator in &study.drawn {
            let band = columns(&estimator.own(rows), ["x", "lower", "upper"]);
            plot.add(&estimator.label, estimator.colour, Mark::Band(band));
        }
        add_curves(study, plot, rows, |curve| curve);
    }
    add_curves(study, &mut potential, &f, potential_of);
    [("drift", drift), ("diffusion", diffusion), ("potential", potential)]
}

/// The rows of one estimator, since all have the same grid, density and truth.
fn one_grid<'a>(rows: &[Row<'a>]) -> Vec<Row<'a>> {
    matching(rows, "estimator", rows.first().map_or("", |row| row.text("estimator")))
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
    study: &StudyResults,
    plot: &mut Plot,
    rows: &[Row<'_>],
    shown: fn(Vec<[f64; 2]>) -> Vec<[f64; 2]>,
) {
    let grid = one_grid(rows);
    plot.add("density", GREY, Mark::Backdrop(columns(&grid, ["x", "density"])));
    for estimator in &study.drawn {
        let curve = shown(columns(&estimator.own(rows), ["x", "estimate"]));
        plot.add(&estimator.label, estimator.colour, Mark::Polyline(curve));
    }
    plot.add("truth", BLACK, Mark::Dashes(shown(columns(&grid, ["x", "truth"]))));
}

/// V = −∫f dx by the trapezoid rule, with its minimum at zero. Empty unless f is known everywhere.
fn potential_of(drift: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    let Some(&[start, _]) = drift.first().filter(|_| drift.iter().all(|[_, f]| f.is_finite())) else {
        return Vec::new();
    };
    let (mut points, mut height) = (vec![[start, 0.0]], 0.0);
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
