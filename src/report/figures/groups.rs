//! The figures of a study of groups: each group's estimates with their intervals, and how they are spread.

use fomo_core::diagnostics::accuracy::Term;
use fomo_core::stats::sample::Z95;

use super::gallery::Gallery;
use super::units;
use crate::report::cases::{case_value, omission_note, pick_evenly};
use crate::report::findings::{GroupFindings, group_of};
use crate::report::plot::{Axis, BLUE, GREY, Mark, PALETTE, Plot, Spacing};
use crate::report::results::StudyResults;
use crate::tables::{CurveRow, GroupRow};

/// Up to this many groups are drawn by name, in their own order. More are ranked by the estimate.
const MOST_NAMED: usize = 8;
/// A longer name would run into its neighbours.
const NAME_LETTERS: usize = 12;
/// With more along its axis, a figure takes the width of the page.
const LETTERS_IN_NARROW: usize = 32;
const MOST_BARS: usize = 150;
const MOST_DOTS: usize = 1000;
const HISTOGRAM_BINS: usize = 20;

pub fn galleries(results: &StudyResults, findings: &GroupFindings<'_>) -> Vec<Gallery> {
    vec![estimates(findings), distribution(findings), curves(results, findings)]
}

fn estimates(findings: &GroupFindings<'_>) -> Gallery {
    let fitted = findings.fitted().count();
    let order =
        if fitted > MOST_NAMED { " In each figure the groups are ranked by their estimate." } else { "" };
    let choice = omission_note(fitted.min(MOST_BARS), fitted, "groups");
    let unit = if findings.is_free() { " The unit of D depends on α." } else { "" };
    let caption =
        format!("The estimates of {}, each with its 95% interval.{unit}{order}{choice}", findings.label);
    let mut gallery = Gallery::new("Each group", caption);
    let (name, factor) = findings.exponent();
    let mut hurst = intervals(findings, name, Axis::new(name, None), |row| {
        [row.hurst_used, row.lower, row.upper].map(|own| factor * own)
    });
    hurst.add(
        if findings.is_free() { "normal diffusion" } else { "no memory" },
        GREY,
        Mark::Level(factor * 0.5),
    );
    if findings.fitted().any(|row| !row.lower.is_nan()) {
        gallery.add("groups-hurst", &hurst);
    }
    for measure in findings.measures() {
        let is_constant = measure.stem == "diffusion";
        // With a drift, the figure of the noise in one step compares the groups in one unit.
        if is_constant && !findings.is_free() {
            continue;
        }
        let interval = |row: &GroupRow<'_>| match measure.of(row) {
            // D cannot be negative, and its error is a share of it.
            [value, error] if is_constant => {
                let factor = (Z95 * error / value).exp();
                [value, value / factor, value * factor]
            }
            [value, error] => [value, value - Z95 * error, value + Z95 * error],
        };
        let y = Axis::new(measure.name, measure.unit.clone());
        let mut plot = intervals(findings, measure.name, if is_constant { y.log() } else { y }, interval);
        if measure.stem == "trend" {
            plot.add("", GREY, Mark::Zero);
        }
        gallery.add(&format!("groups-{}", measure.stem), &plot);
    }
    gallery
}

/// `of` gives an estimate and the ends of its interval.
fn intervals(
    findings: &GroupFindings<'_>,
    name: &str,
    y: Axis,
    of: impl Fn(&GroupRow<'_>) -> [f64; 3],
) -> Plot {
    let mut found: Vec<(&str, [f64; 3])> = findings
        .fitted()
        .map(|row| (group_of(&row.case), of(row)))
        .filter(|(_, own)| own[0].is_finite())
        .collect();
    let is_named = findings.fitted().count() <= MOST_NAMED;
    let x = if is_named {
        Axis::new("group", None)
            .spaced(Spacing::Named(found.iter().map(|(label, _)| shortened(label)).collect()))
    } else {
        found.sort_by(|a, b| a.1[0].total_cmp(&b.1[0]));
        Axis::new("rank of the group", None)
    };
    let places = (usize::from(!is_named)..).map(|place| place as f64);
    let shown = pick_evenly(&places.zip(found.iter().map(|(_, own)| *own)).collect::<Vec<_>>(), MOST_BARS);
    let mut plot = Plot::new(format!("Each group's {name}"), x, y);
    let longest =
        findings.fitted().map(|row| shortened(group_of(&row.case)).chars().count()).max().unwrap_or(0);
    plot.is_wide = is_named && (longest + 1) * findings.fitted().count() > LETTERS_IN_NARROW;
    let bars = shown.iter().map(|&(place, [_, lower, upper])| [place, lower, upper]);
    plot.add("", if is_named { BLUE } else { GREY }, Mark::Bars(bars.collect()));
    plot.add("", BLUE, Mark::Dots(shown.iter().map(|&(place, [estimate, ..])| [place, estimate]).collect()));
    plot
}

/// Keeps the end too, where the names of files and tracks tend to differ.
fn shortened(label: &str) -> String {
    let letters: Vec<char> = label.chars().collect();
    if letters.len() <= NAME_LETTERS {
        return label.into();
    }
    let (start, end) = (&letters[..NAME_LETTERS / 2 - 1], &letters[letters.len() - NAME_LETTERS / 2..]);
    start.iter().chain(&['…']).chain(end).collect()
}

fn distribution(findings: &GroupFindings<'_>) -> Gallery {
    let estimated: Vec<&GroupRow<'_>> =
        findings.fitted().filter(|row| !row.lower.is_nan()).map(|row| &**row).collect();
    let caption = "The errors of short groups spread the estimates, and tie those of D and H together, even if all \
                   groups are alike. The unit of D depends on the exponent, so the slope of D against it depends on \
                   the unit of time.";
    let choice = omission_note(estimated.len().min(MOST_DOTS), estimated.len(), "groups, as dots");
    let mut gallery = Gallery::new("Over the groups", format!("{caption}{choice}"));
    if estimated.len() <= MOST_NAMED {
        return gallery;
    }
    let (name, factor) = findings.exponent();
    let mut counts = [0.0; HISTOGRAM_BINS];
    for row in &estimated {
        counts[((row.hurst_used * HISTOGRAM_BINS as f64) as usize).min(HISTOGRAM_BINS - 1)] += 1.0;
    }
    let edge = |bin: usize| factor * bin as f64 / HISTOGRAM_BINS as f64;
    let outline = || (0..HISTOGRAM_BINS).flat_map(|bin| [bin, bin + 1].map(|side| [edge(side), counts[bin]]));
    let mut histogram =
        Plot::new(format!("Estimates of {name}"), Axis::new(name, None), Axis::new("groups", None));
    histogram.add("", BLUE, Mark::Band(outline().map(|[x, count]| [x, 0.0, count]).collect()));
    histogram.add("", BLUE, Mark::Polyline(outline().collect()));
    gallery.add("groups-histogram", &histogram);
    let dots = pick_evenly(&estimated, MOST_DOTS)
        .into_iter()
        .map(|row| [factor * row.hurst_used, row.diffusion_constant]);
    let mut scatter =
        Plot::new(format!("D against {name}"), Axis::new(name, None), Axis::new("D", None).log());
    scatter.add("", BLUE, Mark::Dots(dots.collect()));
    gallery.add("groups-scatter", &scatter);
    gallery
}

/// Of as many groups as there are colours. Free particles have no f, and a constant g.
fn curves(results: &StudyResults, findings: &GroupFindings<'_>) -> Gallery {
    let all: Vec<_> = findings.fitted().filter(|_| !findings.is_free()).collect();
    let shown = pick_evenly(&all, PALETTE.len());
    let choice = omission_note(shown.len(), all.len(), "groups");
    let caption = format!(
        "The fits of {}, with the 95% band of f. The unit of g depends on H, so it is shown as the noise in one step.{choice}",
        findings.label
    );
    let mut gallery = Gallery::new("Drift and diffusion", caption);
    let about = &results.about;
    let x = Axis::new("x", about.x_unit.clone());
    let mut drift = Plot::new("Drift", x.clone(), Axis::new("f(x)", units::of_term(about, Term::Drift)));
    drift.add("", GREY, Mark::Zero);
    let diffusion = Plot::new("Noise in one step", x, units::noise_per_step(about));
    for (term, mut plot) in Term::BOTH.into_iter().zip([drift, diffusion]) {
        let rows =
            results.rows_where(|row: &CurveRow| row.estimator == findings.label && row.term == term.name());
        for (group, colour) in shown.iter().zip(PALETTE) {
            let label = group_of(&group.case);
            let by =
                if term == Term::Drift { 1.0 } else { case_value(&group.case, "dt").powf(group.hurst_used) };
            let own = || rows.iter().filter(|row| group_of(&row.case) == label);
            if term == Term::Drift {
                plot.add(label, colour, Mark::Band(own().map(|row| [row.x, row.lower, row.upper]).collect()));
            }
            plot.add(label, colour, Mark::Polyline(own().map(|row| [row.x, by * row.estimate]).collect()));
        }
        gallery.add(&format!("groups-{}-curves", term.name()), &plot);
    }
    gallery
}
