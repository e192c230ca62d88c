//! How each kind of mark looks, in the plot and in the legend.

use super::description::{Layer, Mark};
use super::drawing::{Dashes, Pixel, Shape, dashes, dot, fill, line};
use super::scale::Scale;

/// Of a mark's sample in the legend. Lengths are in pixels.
pub const SAMPLE_WIDTH: f64 = 22.0;
const SAMPLE_HEIGHT: f64 = 12.0;
const LINE: f64 = 2.0;
const THIN_LINE: f64 = 1.2;
const DASHED_LINE: f64 = 1.5;
const TRACE_LINE: f64 = 0.6;
const DOT_RADIUS: f64 = 3.2;
/// More dots than this would touch, so they are drawn small.
const MOST_LARGE_DOTS: usize = 24;
const SMALL_DOT_RADIUS: f64 = 2.0;
/// A span is drawn at least this wide, so that a short one can be seen.
const LEAST_SPAN_WIDTH: f64 = 0.8;
/// Positions are clamped to this many lengths of an axis, so that no coordinate overflows.
const FARTHEST_SHARE: f64 = 100.0;
/// Tiles that only touched would show a pale seam.
const TILE_OVERLAP: f64 = 0.4;
const BAND_OPACITY: f64 = 0.25;
const SHADE_OPACITY: f64 = 0.2;
/// The share of the plot's height that a backdrop reaches.
const BACKDROP_HEIGHT: f64 = 0.3;
/// Points coincide within this distance, and lines if most of their points do.
const COINCIDENT: f64 = 2.0;
/// Lines that coincide take turns over this length, and dots show as rings of this width.
const TURN_LENGTH: f64 = 9.0;
const RING_WIDTH: f64 = 1.3;

/// The layers behind one and in front of it.
#[derive(Clone, Copy)]
struct Others<'a> {
    behind: &'a [Layer],
    in_front: &'a [Layer],
}

/// The rectangle between the axes. Its pixels count from its own corner.
pub struct PlotArea {
    pub x: Scale,
    pub y: Scale,
    pub width: f64,
    pub height: f64,
}

impl PlotArea {
    /// The shapes of each layer, which are none if the axes can show none of it.
    pub fn draw(&self, layers: &[Layer]) -> Vec<Vec<Shape>> {
        let others = |place: usize| Others { behind: &layers[..place], in_front: &layers[place + 1..] };
        layers.iter().enumerate().map(|(place, layer)| layer.draw(self, others(place))).collect()
    }

    fn is_near(&self, one: &[f64; 2], other: &[f64; 2]) -> bool {
        let places = self.place(one).zip(self.place(other));
        places.is_some_and(|(one, other)| (one[0] - other[0]).hypot(one[1] - other[1]) < COINCIDENT)
    }

    pub fn across(&self, x: f64) -> Option<f64> {
        Some(self.width * within_reach(self.x.share(x)?))
    }

    pub fn down(&self, y: f64) -> Option<f64> {
        Some(self.height * (1.0 - within_reach(self.y.share(y)?)))
    }

    fn place(&self, &[x, y]: &[f64; 2]) -> Option<Pixel> {
        Some([self.across(x)?, self.down(y)?])
    }

    /// The lower and the upper end. A lower end that a log axis cannot show is below the plot.
    fn ends(&self, &[x, lower, upper]: &[f64; 3]) -> Option<[Pixel; 2]> {
        let bottom = self.down(lower).or((lower <= 0.0).then_some(self.height))?;
        Some([[self.across(x)?, bottom], self.place(&[x, upper])?])
    }
}

fn within_reach(share: f64) -> f64 {
    share.clamp(-FARTHEST_SHARE, FARTHEST_SHARE)
}

/// The unbroken stretches of the items that have a place.
fn stretches<T, P: Copy>(items: &[T], place: impl Fn(&T) -> Option<P>) -> Vec<Vec<P>> {
    let places: Vec<Option<P>> = items.iter().map(place).collect();
    let unbroken = places.split(Option::is_none).filter(|stretch| !stretch.is_empty());
    unbroken.map(|stretch| stretch.iter().flatten().copied().collect()).collect()
}

fn rectangle([left, top]: Pixel, [right, bottom]: Pixel) -> [Pixel; 4] {
    [[left, top], [right, top], [right, bottom], [left, bottom]]
}

impl Layer {
    /// How many of the `others` are lines of this kind and another colour that coincide with this one.
    fn coinciding_lines(&self, panel: &PlotArea, others: &[Layer]) -> usize {
        let coincides = |other: &&Layer| match (&self.mark, &other.mark) {
            (Mark::Polyline(own), Mark::Polyline(theirs)) | (Mark::Dashes(own), Mark::Dashes(theirs))
                if other.colour != self.colour =>
            {
                2 * own.iter().zip(theirs).filter(|(own, theirs)| panel.is_near(own, theirs)).count()
                    > own.len().max(theirs.len())
            }
            _ => false,
        };
        others.iter().filter(coincides).count()
    }

    fn draw(&self, panel: &PlotArea, others: Others<'_>) -> Vec<Shape> {
        let [behind, in_front] =
            [others.behind, others.in_front].map(|own| self.coinciding_lines(panel, own));
        let colour = self.colour;
        let paths = |points: &[[f64; 2]]| stretches(points, |point| panel.place(point)).into_iter();
        let lines = |points: &[[f64; 2]], width: f64| {
            // The hindmost line is unbroken, and each of the others covers its own share of it.
            let turns = (behind > 0).then(|| Dashes {
                dash: TURN_LENGTH,
                gap: TURN_LENGTH * (behind + in_front) as f64,
                offset: TURN_LENGTH * behind as f64,
            });
            let shape = |pixels: Vec<Pixel>| match pixels[..] {
                [alone] => dot(alone, colour, width),
                _ => Shape::Line { pixels, colour, width, dashes: turns },
            };
            paths(points).map(shape).collect()
        };
        let across_at = |y: f64| panel.down(y).map(|y| [[0.0, y], [panel.width, y]]).into_iter();
        match &self.mark {
            Mark::Polyline(points) => lines(points, LINE),
            Mark::Trace(points) => lines(points, TRACE_LINE),
            Mark::Dashes(points) => {
                // Dashed lines that coincide take every second or third dash each.
                let Dashes { dash, gap, .. } = Dashes::PLAIN;
                let turns = Dashes {
                    dash,
                    gap: gap + (dash + gap) * (behind + in_front) as f64,
                    offset: (dash + gap) * behind as f64,
                };
                let shape = |pixels| Shape::Line { pixels, colour, width: DASHED_LINE, dashes: Some(turns) };
                paths(points).map(shape).collect()
            }
            Mark::Dots(points) => {
                let radius = if points.len() > MOST_LARGE_DOTS { SMALL_DOT_RADIUS } else { DOT_RADIUS };
                let ringed = |(place, point): (usize, &[f64; 2])| {
                    let covers = |other: &&Layer| match &other.mark {
                        Mark::Dots(theirs) => theirs.get(place).is_some_and(|own| panel.is_near(own, point)),
                        _ => false,
                    };
                    let covering = others.in_front.iter().filter(covers).count();
                    Some(dot(panel.place(point)?, colour, radius + RING_WIDTH * covering as f64))
                };
                points.iter().enumerate().filter_map(ringed).collect()
            }
            Mark::Band(ranges) => {
                let band = |ends: Vec<[Pixel; 2]>| {
                    let outline = ends.iter().map(|end| end[0]).chain(ends.iter().rev().map(|end| end[1]));
                    fill(&outline.collect::<Vec<_>>(), colour, BAND_OPACITY)
                };
                stretches(ranges, |range| panel.ends(range)).into_iter().map(band).collect()
            }
            Mark::Bars(ranges) => ranges
                .iter()
                .filter_map(|range| panel.ends(range))
                .map(|ends| line(&ends, colour, THIN_LINE))
                .collect(),
            Mark::Backdrop(points) => {
                let peak = points.iter().map(|point| point[1]).fold(0.0, f64::max);
                let place = |&[x, y]: &[f64; 2]| {
                    let share = Some(y / peak).filter(|share| (0.0..=1.0).contains(share))?;
                    Some([panel.across(x)?, panel.height * (1.0 - BACKDROP_HEIGHT * share)])
                };
                let shape = |top: Vec<Pixel>| {
                    let base = [top[top.len() - 1], top[0]].map(|[x, _]| [x, panel.height]);
                    fill(&[&top[..], &base].concat(), colour, SHADE_OPACITY)
                };
                stretches(points, place).into_iter().map(shape).collect()
            }
            Mark::Spans(spans) => {
                let shape = |&[from, to]: &[f64; 2]| {
                    let (left, right) = (panel.across(from.min(to))?, panel.across(from.max(to))?);
                    let right = right.max(left + LEAST_SPAN_WIDTH);
                    Some(fill(&rectangle([left, 0.0], [right, panel.height]), colour, SHADE_OPACITY))
                };
                spans.iter().filter_map(shape).collect()
            }
            Mark::Tiles(tiles) => {
                let shape = |&[left, right, lower, upper]: &[f64; 4]| {
                    let ([left, top], [right, bottom]) =
                        (panel.place(&[left, upper])?, panel.place(&[right, lower])?);
                    Some(fill(
                        &rectangle([left, top], [right + TILE_OVERLAP, bottom + TILE_OVERLAP]),
                        colour,
                        1.0,
                    ))
                };
                tiles.iter().filter_map(shape).collect()
            }
            Mark::Level(y) => across_at(*y).map(|ends| dashes(&ends, colour, THIN_LINE)).collect(),
            Mark::Zero => across_at(0.0).map(|ends| line(&ends, colour, THIN_LINE)).collect(),
        }
    }

    /// For the legend, to the right of this place.
    pub fn sample(&self, [x, y]: Pixel) -> Option<Shape> {
        let colour = self.colour;
        let stroke = [[x, y], [x + SAMPLE_WIDTH, y]];
        let patch = rectangle([x, y - SAMPLE_HEIGHT / 2.0], [x + SAMPLE_WIDTH, y + SAMPLE_HEIGHT / 2.0]);
        Some(match self.mark {
            Mark::Polyline(_) => line(&stroke, colour, LINE),
            Mark::Trace(_) | Mark::Zero => line(&stroke, colour, THIN_LINE),
            Mark::Dashes(_) | Mark::Level(_) => dashes(&stroke, colour, DASHED_LINE),
            Mark::Dots(_) => dot([x + SAMPLE_WIDTH / 2.0, y], colour, DOT_RADIUS),
            Mark::Band(_) => fill(&patch, colour, BAND_OPACITY),
            Mark::Backdrop(_) | Mark::Spans(_) => fill(&patch, colour, SHADE_OPACITY),
            Mark::Tiles(_) => fill(&patch, colour, 1.0),
            Mark::Bars(_) => return None,
        })
    }
}
