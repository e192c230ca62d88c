//! Lays a plot out: the title, the axes around the marks, and the legend below.

use super::colour::Colour;
use super::description::{Axis, Layer, Mark, Plot};
use super::drawing::{Align, Drawing, Pixel, Shape, line, text};
use super::marks::{PlotArea, SAMPLE_WIDTH};
use super::scale::{Scale, Ticks};
use super::text::{power_of_ten, shortened, width, wrapped};

/// Lengths are in pixels. The usual figure is narrow, so that a phone shows the text at nearly its full size.
pub const USUAL_WIDTH: f64 = 420.0;
const PAGE_WIDTH: f64 = 1200.0;
/// A smaller panel has no room for its labels.
const LEAST_PANEL: [f64; 2] = [100.0, 60.0];
const PANEL_HEIGHT: f64 = 240.0;
const EDGE: f64 = 14.0;
const TITLE_SIZE: f64 = 16.0;
pub const TEXT_SIZE: f64 = 14.0;
const LINE_HEIGHT: f64 = 20.0;
/// From the top to the middle of the title's first line.
const TITLE_DROP: f64 = 18.0;
/// Above the panel, beside the lines of the title.
const TOP_MARGIN: f64 = 16.0;
/// Left of the widest label of y: the axis' title and the gaps around it.
const Y_TITLE_ROOM: f64 = 38.0;
/// Figures with short labels get the same margin, and so line up in a gallery.
const LEAST_LEFT_MARGIN: f64 = 66.0;
/// The title of y may be this much longer than its axis.
const Y_TITLE_OVERHANG: f64 = 60.0;
/// From the panel's bottom to the middle of the labels, of the title of x, and of the legend's first row.
const X_LABEL_DROP: f64 = 16.0;
const X_TITLE_DROP: f64 = 36.0;
const LEGEND_DROP: f64 = 62.0;
/// From the middle of the legend's last row to the bottom.
const BOTTOM_MARGIN: f64 = 16.0;
/// Between two labels of x, and between a label of y and its axis.
const LABEL_GAP: f64 = 8.0;
/// Between two entries of the legend, and between an entry's sample and its name.
const ENTRY_GAP: f64 = 22.0;
const SAMPLE_GAP: f64 = 5.0;
const TICK_LENGTH: f64 = 5.0;
const MINOR_TICK_LENGTH: f64 = 3.0;
const RULE_WIDTH: f64 = 1.0;
const MINOR_RULE_WIDTH: f64 = 0.7;

const MOST_Y_TICKS: usize = 7;
const MOST_X_TICKS: usize = 9;
const FEWEST_TICKS: usize = 3;
/// The y axis makes room for bands and tails up to this many median band widths beyond the lines and dots,
/// and always for this share of their range.
const REACH_IN_BAND_WIDTHS: f64 = 2.0;
const LEAST_REACH: f64 = 0.3;

const FRAME: Colour = Colour(70, 70, 70);
const GRID: Colour = Colour(234, 234, 234);

/// The room that a figure has, in pixels.
#[derive(Debug, Clone, Copy)]
pub struct Layout {
    pub width: f64,
    /// Without it, the panel has its usual height.
    pub height: Option<f64>,
    pub has_title: bool,
}

impl Plot {
    /// As a page shows it. None if there is nothing to show.
    pub fn svg(&self) -> Option<String> {
        let width = if self.is_wide { PAGE_WIDTH } else { USUAL_WIDTH };
        Some(self.draw(Layout { width, height: None, has_title: true })?.svg(None))
    }

    /// None if there is nothing to show, or too little room.
    pub fn draw(&self, layout: Layout) -> Option<Drawing> {
        let (x, y) = self.scales()?;
        let mut panel = PlotArea { x, y, width: layout.width, height: PANEL_HEIGHT };
        let title = if layout.has_title {
            wrapped(&self.title, TITLE_SIZE, layout.width - 2.0 * EDGE)
        } else {
            Vec::new()
        };
        let top = TOP_MARGIN + LINE_HEIGHT * title.len() as f64;
        let drawn = self.layers.iter().zip(panel.draw(&self.layers));
        let legend = Legend::new(
            drawn.filter(|(_, shapes)| !shapes.is_empty()).map(|(layer, _)| layer).collect(),
            layout.width,
        );
        let below = legend.last_drop().unwrap_or(X_TITLE_DROP) + BOTTOM_MARGIN;
        panel.height = layout.height.map_or(PANEL_HEIGHT, |height| height - top - below);
        let y_ticks =
            panel.y.ticks(((panel.height / LINE_HEIGHT) as usize).clamp(FEWEST_TICKS, MOST_Y_TICKS));
        let left = (Y_TITLE_ROOM + widest(&y_ticks)).max(LEAST_LEFT_MARGIN);
        panel.width = layout.width - left - EDGE;
        if panel.width < LEAST_PANEL[0] || panel.height < LEAST_PANEL[1] {
            return None;
        }
        let x_ticks = uncrowded_ticks(&panel);
        let bottom = top + panel.height;
        let x_title = self.x.title(&x_ticks, panel.width);
        let y_title = self.y.title(&y_ticks, panel.height + Y_TITLE_OVERHANG.min(2.0 * top));

        let title_line = |(row, words): (usize, &String)| {
            text(
                words,
                [layout.width / 2.0, TITLE_DROP + LINE_HEIGHT * row as f64],
                TITLE_SIZE,
                Align::Centre,
            )
        };
        let mut shapes: Vec<Shape> = title.iter().enumerate().map(title_line).collect();
        shapes.extend(axes(&panel, [left, top], &x_ticks, &y_ticks));
        let marks = panel.draw(&self.layers).into_iter().flatten().collect();
        shapes.push(Shape::Panel { corner: [left, top], size: [panel.width, panel.height], shapes: marks });
        shapes.push(text(
            &x_title,
            [left + panel.width / 2.0, bottom + X_TITLE_DROP],
            TEXT_SIZE,
            Align::Centre,
        ));
        shapes.push(text(&y_title, [EDGE, top + panel.height / 2.0], TEXT_SIZE, Align::Upright));
        shapes.extend(legend.shapes(bottom));
        Some(Drawing { title: self.title.clone(), width: layout.width, height: bottom + below, shapes })
    }

    /// The axes cover the lines and dots in the focus. Bands, and lines outside the focus, widen the y axis
    /// only within a reach: one that grows without bound would squeeze the rest into a flat line.
    fn scales(&self) -> Option<(Scale, Scale)> {
        let mut points = Vec::<[f64; 2]>::new();
        let mut ranges = Vec::<[f64; 3]>::new();
        let mut levels = Vec::new();
        for layer in &self.layers {
            match &layer.mark {
                Mark::Polyline(own) | Mark::Dashes(own) | Mark::Trace(own) | Mark::Dots(own) => {
                    points.extend(own)
                }
                Mark::Band(own) | Mark::Bars(own) => ranges.extend(own),
                Mark::Tiles(own) => {
                    points.extend(own.iter().flat_map(|tile| [[tile[0], tile[2]], [tile[1], tile[3]]]))
                }
                Mark::Level(y) => levels.push(*y),
                Mark::Zero => levels.push(0.0),
                Mark::Backdrop(_) | Mark::Spans(_) => {}
            }
        }
        points.retain(|&[x, y]| self.x.spacing.position(x).and(self.y.spacing.position(y)).is_some());
        let x = Scale::covering(points.iter().map(|point| point[0]), &self.x.spacing);
        let (central, outer): (Vec<&[f64; 2]>, Vec<_>) =
            points.iter().partition(|[x, _]| self.focus.contains(x));
        let heights = || central.iter().map(|point| point[1]).chain(levels.iter().copied());
        let core = Scale::covering(heights(), &self.y.spacing);
        let mut widths: Vec<f64> =
            ranges.iter().filter_map(|range| Some(core.share(range[2])? - core.share(range[1])?)).collect();
        widths.sort_by(f64::total_cmp);
        let reach =
            widths.get(widths.len() / 2).map_or(0.0, |median| REACH_IN_BAND_WIDTHS * median).max(LEAST_REACH);
        let is_near =
            |end: &f64| core.share(*end).is_some_and(|share| (-reach..1.0 + reach).contains(&share));
        let ends = ranges.iter().flat_map(|range| [range[1], range[2]]);
        let ends = ends.chain(outer.iter().map(|point| point[1])).filter(is_near);
        (!points.is_empty()).then(|| (x, Scale::covering(heights().chain(ends), &self.y.spacing)))
    }
}

impl Axis {
    /// "x (10⁻⁸ m)".
    fn title(&self, ticks: &Ticks, room: f64) -> String {
        let factor = (ticks.exponent != 0).then(|| power_of_ten(ticks.exponent));
        let unit = match (factor, self.unit.as_ref().map(|unit| shortened(unit, TEXT_SIZE, room / 2.0))) {
            (None, None) => String::new(),
            (None, Some(unit)) => format!(" ({unit})"),
            (Some(factor), None) => format!(" (×{factor})"),
            (Some(factor), Some(unit)) => format!(" ({factor} {unit})"),
        };
        shortened(&self.label, TEXT_SIZE, room - width(&unit, TEXT_SIZE)) + &unit
    }
}

fn widest(ticks: &Ticks) -> f64 {
    ticks.labelled.iter().map(|(_, label)| width(label, TEXT_SIZE)).fold(0.0, f64::max)
}

/// As many ticks along x as leave room between their labels.
fn uncrowded_ticks(panel: &PlotArea) -> Ticks {
    let has_room = |ticks: &Ticks| {
        let places: Vec<f64> = ticks.labelled.iter().filter_map(|(x, _)| panel.across(*x)).collect();
        places.windows(2).all(|pair| pair[1] - pair[0] > widest(ticks) + LABEL_GAP)
    };
    (FEWEST_TICKS + 1..=MOST_X_TICKS)
        .rev()
        .map(|most| panel.x.ticks(most))
        .find(has_room)
        .unwrap_or_else(|| panel.x.ticks(FEWEST_TICKS))
}

fn axes(panel: &PlotArea, [left, top]: Pixel, x_ticks: &Ticks, y_ticks: &Ticks) -> Vec<Shape> {
    let right = left + panel.width;
    let bottom = top + panel.height;
    let across = |x: f64| Some(left + panel.across(x)?);
    let down = |y: f64| Some(top + panel.down(y)?);
    let mut shapes = Vec::new();
    for (x, label) in x_ticks.labelled.iter().filter_map(|(x, label)| Some((across(*x)?, label))) {
        shapes.push(line(&[[x, top], [x, bottom]], GRID, RULE_WIDTH));
        shapes.push(line(&[[x, bottom], [x, bottom + TICK_LENGTH]], FRAME, RULE_WIDTH));
        let last_place = right + EDGE - width(label, TEXT_SIZE) / 2.0;
        shapes.push(text(label, [x.min(last_place), bottom + X_LABEL_DROP], TEXT_SIZE, Align::Centre));
    }
    for (y, label) in y_ticks.labelled.iter().filter_map(|(y, label)| Some((down(*y)?, label))) {
        shapes.push(line(&[[left, y], [right, y]], GRID, RULE_WIDTH));
        shapes.push(line(&[[left - TICK_LENGTH, y], [left, y]], FRAME, RULE_WIDTH));
        shapes.push(text(label, [left - LABEL_GAP, y], TEXT_SIZE, Align::Right));
    }
    for x in x_ticks.minor.iter().filter_map(|&x| across(x)) {
        shapes.push(line(&[[x, bottom], [x, bottom + MINOR_TICK_LENGTH]], FRAME, MINOR_RULE_WIDTH));
    }
    for y in y_ticks.minor.iter().filter_map(|&y| down(y)) {
        shapes.push(line(&[[left - MINOR_TICK_LENGTH, y], [left, y]], FRAME, MINOR_RULE_WIDTH));
    }
    shapes.push(line(&[[left, top], [left, bottom], [right, bottom]], FRAME, RULE_WIDTH));
    shapes
}

/// The layers' names in centred rows.
struct Legend<'a> {
    layers: Vec<&'a Layer>,
    rows: Vec<Vec<&'a str>>,
    /// Of the figure.
    width: f64,
}

impl<'a> Legend<'a> {
    const INDENT: f64 = SAMPLE_WIDTH + SAMPLE_GAP;

    fn new(layers: Vec<&'a Layer>, width: f64) -> Self {
        // The entries follow the lines and dots, so that shadings come last.
        let mut ordered = layers.clone();
        ordered.sort_by_key(|layer| matches!(layer.mark, Mark::Band(_) | Mark::Backdrop(_) | Mark::Spans(_)));
        let mut legend = Self { layers, rows: Vec::new(), width };
        for name in ordered.iter().map(|layer| layer.name.as_str()).filter(|name| !name.is_empty()) {
            if legend.rows.iter().any(|row| row.contains(&name)) {
                continue;
            }
            let has_room =
                |row: &Vec<&str>| legend.span(row) + legend.span(&[name]) - ENTRY_GAP <= width - 2.0 * EDGE;
            if !legend.rows.last().is_some_and(has_room) {
                legend.rows.push(Vec::new());
            }
            legend.rows.last_mut().expect("just made sure").push(name);
        }
        legend
    }

    fn shown(&self, name: &str) -> String {
        shortened(name, TEXT_SIZE, self.width - 2.0 * EDGE - Self::INDENT)
    }

    /// Of these entries, with the gap after each.
    fn span(&self, names: &[&str]) -> f64 {
        names.iter().map(|name| Self::INDENT + width(&self.shown(name), TEXT_SIZE) + ENTRY_GAP).sum()
    }

    /// From the panel's bottom to the middle of a row.
    fn drop(row: usize) -> f64 {
        LEGEND_DROP + LINE_HEIGHT * row as f64
    }

    fn last_drop(&self) -> Option<f64> {
        self.rows.len().checked_sub(1).map(Self::drop)
    }

    fn shapes(&self, panel_bottom: f64) -> Vec<Shape> {
        let mut shapes = Vec::new();
        for (number, row) in self.rows.iter().enumerate() {
            let y = panel_bottom + Self::drop(number);
            for (column, name) in row.iter().enumerate() {
                let x = (self.width - self.span(row) + ENTRY_GAP) / 2.0 + self.span(&row[..column]);
                let own = self.layers.iter().filter(|layer| layer.name == *name);
                shapes.extend(own.filter_map(|layer| layer.sample([x, y])));
                shapes.push(text(&self.shown(name), [x + Self::INDENT, y], TEXT_SIZE, Align::Left));
            }
        }
        shapes
    }
}
