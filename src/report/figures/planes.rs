//! Phase planes of a system: its path, the arrows of its drift, and its fixed points.

use fomo_core::diagnostics::system::Stability;

use super::gallery::Gallery;
use crate::report::plot::{Axis, BLACK, GREY, Mark, ORANGE, PALETTE, Plot, VERMILION};
use crate::report::results::StudyResults;
use crate::tables::{ARROW, PATH, PlaneRow};

/// The longest arrow, as a share of the plane's width and height.
const LONGEST: f64 = 0.06;
/// Each barb of the head, as a share of its arrow.
const BARB: f64 = 0.3;

pub fn gallery(results: &StudyResults) -> Gallery {
    let rows: Vec<PlaneRow<'_>> = results.rows().map(|row| *row).collect();
    let caption = "The arrows are the drift, with any other variable at its mean and the time averaged out. Their length grows \
                   with the root of its size. The fixed points are those of the whole system.";
    let mut gallery = Gallery::new("Phase planes", caption);
    for (number, plane) in rows.chunk_by(|a, b| (a.across, a.up) == (b.across, b.up)).enumerate() {
        let PlaneRow { estimator, across, up, .. } = plane[0];
        let points = |kind: &str| {
            plane.iter().filter(|row| row.kind == kind).map(|row| [row.x, row.y]).collect::<Vec<_>>()
        };
        let mut plot =
            Plot::new(format!("Drift of {estimator}"), Axis::new(across, None), Axis::new(up, None));
        plot.add("data", PALETTE[4], Mark::Trace(points(PATH)));
        plot.add(
            "drift",
            GREY,
            Mark::Trace(arrows(&plane.iter().copied().filter(|row| row.kind == ARROW).collect::<Vec<_>>())),
        );
        for (stability, colour) in Stability::ALL.into_iter().zip([BLACK, ORANGE, VERMILION]) {
            if let own @ [_, ..] = &points(stability.name())[..] {
                plot.add(stability.name(), colour, Mark::Dots(own.into()));
            }
        }
        gallery.add(&format!("plane-{}", number + 1), &plot);
    }
    gallery
}

/// As one line with gaps.
fn arrows(rows: &[PlaneRow<'_>]) -> Vec<[f64; 2]> {
    let Some((first, last)) = rows.first().zip(rows.last()) else { return Vec::new() };
    let [width, height] = [last.x - first.x, last.y - first.y];
    let size = |row: &PlaneRow<'_>| (row.drift_x / width).hypot(row.drift_y / height);
    let largest = rows.iter().map(size).fold(0.0, f64::max);
    let arrow = |row: &PlaneRow<'_>| {
        let scale = LONGEST / (size(row) * largest).sqrt();
        let [u, v] = [row.drift_x / width * scale, row.drift_y / height * scale];
        let at = |along: f64, aside: f64| {
            [row.x + width * (along * u - aside * v), row.y + height * (along * v + aside * u)]
        };
        let (tip, gap) = (at(0.5, 0.0), [f64::NAN; 2]);
        [at(-0.5, 0.0), tip, gap, at(0.5 - BARB, BARB / 2.0), tip, at(0.5 - BARB, -BARB / 2.0), gap]
    };
    rows.iter().flat_map(arrow).collect()
}
