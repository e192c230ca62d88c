//! Maps of a field: H, the verdict and the trend in each cell.

use fomo_core::fit::Verdict;
use fomo_core::number::significant;
use fomo_core::stats::sample::quantile;

use super::gallery::Gallery;
use crate::report::findings::GroupFindings;
use crate::report::plot::{Axis, BLUE, Colour, GREY, Mark, Plot, VERMILION, diverging};
use crate::report::results::StudyResults;
use crate::study::MapAxis;
use crate::tables::GroupRow;

/// The edges of the classes of H, which lie alike on both sides of ½.
const HURST_EDGES: [f64; 8] = [0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85];
/// Those of the trend, as shares of the quantile of |trend| at `TREND_QUANTILE`.
const TREND_EDGES: [f64; 8] = [-0.875, -0.625, -0.375, -0.125, 0.125, 0.375, 0.625, 0.875];
const TREND_QUANTILE: f64 = 0.95;
/// Cells lie on a grid if they fill this share of the crossings of their coordinates. Otherwise each is a square of
/// about the room that it has, up to this share of the map.
const LEAST_FILLED: f64 = 0.1;
const WIDEST_SQUARE: f64 = 0.03;

struct Atlas<'a> {
    axes: [Axis; 2],
    /// Each row with its left, right, lower and upper edge.
    cells: Vec<(GroupRow<'a>, [f64; 4])>,
}

pub fn gallery(results: &StudyResults, findings: &GroupFindings<'_>) -> Gallery {
    let caption = format!(
        "The fits of {}. Empty cells, and those without a fit, are white. maps.nc has the same numbers.",
        findings.label
    );
    let mut gallery = Gallery::new("Maps", caption);
    let Some(atlas) = Atlas::new(&results.about.map_axes, findings) else { return gallery };
    // An unsettled cell's estimate is one of many that suit it, and would paint a pattern that is not there.
    let is_unsettled = |row: &GroupRow<'_>| row.verdict == Some(Verdict::Unsettled.name());
    let settled = |row: &GroupRow<'_>| if is_unsettled(row) { f64::NAN } else { row.hurst_used };
    let mut hursts = atlas.graded("Hurst exponent H", &HURST_EDGES, settled);
    hursts.add(Verdict::Unsettled.name(), GREY, atlas.tiles(is_unsettled));
    gallery.add("map-hurst", &hursts);

    let colours = [VERMILION, BLUE, Colour(225, 225, 225), GREY];
    let mut verdicts = atlas.plot("Long memory");
    for (verdict, colour) in Verdict::ALL.into_iter().zip(colours) {
        verdicts.add(verdict.name(), colour, atlas.tiles(|row| row.verdict == Some(verdict.name())));
    }
    gallery.add("map-verdict", &verdicts);

    let [.., trend] = findings.measures();
    let mut sizes: Vec<f64> =
        atlas.cells.iter().map(|(row, _)| trend.of(row)[0].abs()).filter(|own| *own > 0.0).collect();
    if !sizes.is_empty() {
        let size = quantile(&mut sizes, TREND_QUANTILE);
        let edges = TREND_EDGES.map(|share| fomo_core::number::rounded(share * size, 2));
        let title = trend.unit.as_ref().map_or("Trend".into(), |unit| format!("Trend ({unit})"));
        gallery.add("map-trend", &atlas.graded(&title, &edges, |row| trend.of(row)[0]));
    }
    gallery
}

/// A cell's edges along one axis: halfway to each neighbour. At a border or a hole, they mirror its other side.
fn edges_along(places: &[f64]) -> impl Fn(f64) -> [f64; 2] {
    move |place| {
        let at = places.partition_point(|&own| own < place);
        let gaps = [at.wrapping_sub(1), at + 1]
            .map(|other| places.get(other).map_or(f64::INFINITY, |own| (own - place).abs()));
        let nearest = Some(gaps[0].min(gaps[1])).filter(|gap| gap.is_finite()).unwrap_or(1.0);
        let [below, above] = gaps.map(|gap| if gap < 1.5 * nearest { gap } else { nearest } / 2.0);
        [place - below, place + above]
    }
}

impl<'a> Atlas<'a> {
    fn new(axes: &[MapAxis], findings: &GroupFindings<'a>) -> Option<Self> {
        let [across, up] = axes else { return None };
        let located = findings
            .fitted()
            .filter_map(|row| Some((**row, [row.case.number(&across.name)?, row.case.number(&up.name)?])));
        let located: Vec<_> = located.collect();
        let distinct = [0, 1].map(|axis| {
            let mut places: Vec<f64> = located.iter().map(|(_, place)| place[axis]).collect();
            places.sort_by(f64::total_cmp);
            places.dedup();
            places
        });
        let is_grid = located.len() as f64 >= LEAST_FILLED * (distinct[0].len() * distinct[1].len()) as f64;
        let edges = |axis: usize, place: f64| {
            let places = &distinct[axis];
            let half = (places[places.len() - 1] - places[0])
                * (located.len() as f64).powf(-0.5).min(WIDEST_SQUARE)
                / 2.0;
            if is_grid { edges_along(places)(place) } else { [place - half, place + half] }
        };
        let cell = |&(row, [x, y]): &(GroupRow<'a>, [f64; 2])| {
            let ([left, right], [lower, upper]) = (edges(0, x), edges(1, y));
            (row, [left, right, lower, upper])
        };
        let axes = [across, up]
            .map(|own| Axis::new(&own.name, own.unit.as_ref().map(|unit| unit.replace('_', " "))));
        Some(Self { axes, cells: located.iter().map(cell).collect() })
    }

    fn plot(&self, title: &str) -> Plot {
        let mut plot = Plot::new(title, self.axes[0].clone(), self.axes[1].clone());
        plot.is_wide = true;
        plot
    }

    /// Neighbours in a row become one tile, which keeps the figure small.
    fn tiles(&self, is_wanted: impl Fn(&GroupRow<'_>) -> bool) -> Mark {
        let mut tiles: Vec<[f64; 4]> =
            self.cells.iter().filter(|(row, _)| is_wanted(row)).map(|own| own.1).collect();
        tiles.sort_by(|a, b| a[2].total_cmp(&b[2]).then(a[0].total_cmp(&b[0])));
        tiles.dedup_by(|next, kept| {
            let touches = next[2..] == kept[2..] && (next[0] - kept[1]).abs() < 1e-3 * (next[1] - next[0]);
            kept[1] = if touches { next[1] } else { kept[1] };
            touches
        });
        Mark::Tiles(tiles)
    }

    /// A colour for each class between two edges. The middle one is pale.
    fn graded(&self, title: &str, edges: &[f64], value: impl Fn(&GroupRow<'_>) -> f64) -> Plot {
        let mut plot = self.plot(title);
        for class in 0..=edges.len() {
            let name = match [class.wrapping_sub(1), class]
                .map(|edge| edges.get(edge).map(|&own| significant(own, 2)))
            {
                [Some(low), Some(high)] => format!("{low} to {high}"),
                [Some(low), None] => format!("above {low}"),
                [None, high] => format!("below {}", high.unwrap_or_default()),
            };
            let is_in_class = |row: &GroupRow<'_>| {
                !value(row).is_nan() && edges.partition_point(|&edge| edge <= value(row)) == class
            };
            plot.add(&name, diverging(class as f64 / edges.len() as f64), self.tiles(is_in_class));
        }
        plot
    }
}
