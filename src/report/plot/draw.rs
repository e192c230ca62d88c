//! Lays a plot out: the title, the axes around the marks, and the legend below.

use maud::{Markup, PreEscaped, html};

use super::canvas::{Align, Pixel, line, text, units};
use super::colour::Colour;
use super::description::{Axis, Layer, Mark, Plot};
use super::marks::{PlotArea, SAMPLE_WIDTH};
use super::scale::{Scale, Ticks};
use super::text::{power_of_ten, printable, shortened, width, wrapped};
use crate::store::MARK;

/// Lengths are in pixels. The figure is narrow, so that a phone shows the text at nearly its full size.
const WIDTH: f64 = 420.0;
const PANEL_HEIGHT: f64 = 240.0;
const EDGE: f64 = 14.0;
const TITLE_SIZE: f64 = 16.0;
const TEXT_SIZE: f64 = 14.0;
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
const ENTRY_GAP: f64 = 14.0;
const SAMPLE_GAP: f64 = 5.0;
const TICK_LENGTH: f64 = 5.0;
const MINOR_TICK_LENGTH: f64 = 3.0;
const RULE_WIDTH: f64 = 1.0;
const MINOR_RULE_WIDTH: f64 = 0.7;

const MOST_Y_TICKS: usize = 7;
const MOST_X_TICKS: usize = 9;
const FEWEST_X_TICKS: usize = 3;
/// The y axis makes room for bands and tails up to this many median band widths beyond the lines and dots,
/// and always for this share of their range.
const REACH_IN_BAND_WIDTHS: f64 = 2.0;
const LEAST_REACH: f64 = 0.3;

const FONTS: &str = "Helvetica, Arial, sans-serif";
const FRAME: Colour = Colour(70, 70, 70);
const GRID: Colour = Colour(234, 234, 234);

impl Plot {
    /// A whole SVG document, which can also stand inside HTML. None if there is nothing to show.
    pub fn svg(&self) -> Option<String> {
        let (x, y) = self.scales()?;
        let title = wrapped(&self.title, TITLE_SIZE, WIDTH - 2.0 * EDGE);
        let y_ticks = y.ticks(MOST_Y_TICKS);
        let left = (Y_TITLE_ROOM + widest(&y_ticks)).max(LEAST_LEFT_MARGIN);
        let top = TOP_MARGIN + LINE_HEIGHT * title.len() as f64;
        let panel = PlotArea { x, y, width: WIDTH - left - EDGE, height: PANEL_HEIGHT };
        let x_ticks = uncrowded_ticks(&panel);
        let bottom = top + panel.height;
        let marks: Vec<_> = self.layers.iter().map(|layer| (layer, layer.draw(&panel))).collect();
        let visible = marks.iter().filter(|(_, mark)| !mark.0.is_empty()).map(|(layer, _)| *layer);
        let (legend, end) = legend(&visible.collect::<Vec<_>>(), bottom + LEGEND_DROP);
        let height = end + BOTTOM_MARGIN;
        let x_title = self.x.title(&x_ticks, panel.width);
        let y_title = self.y.title(&y_ticks, panel.height + Y_TITLE_OVERHANG);
        let document = html! {
            svg xmlns="http://www.w3.org/2000/svg" width=(WIDTH) height=(height) role="img"
                viewBox={ "0 0 " (units(WIDTH)) " " (units(height)) } stroke-linejoin="round"
                font-family=(FONTS) {
                (PreEscaped(MARK))
                title { (printable(&self.title)) }
                rect width="100%" height="100%" fill="white" {}
                @for (row, words) in title.iter().enumerate() {
                    @let y = TITLE_DROP + LINE_HEIGHT * row as f64;
                    (text(words, [WIDTH / 2.0, y], TITLE_SIZE, Align::Centre))
                }
                (axes(&panel, [left, top], &x_ticks, &y_ticks))
                // A nested svg element clips what it holds, and needs no id that could clash in a page.
                svg x=(units(left)) y=(units(top)) width=(units(panel.width)) height=(units(panel.height)) {
                    @for (_, mark) in &marks { (mark) }
                }
                (text(&x_title, [left + panel.width / 2.0, bottom + X_TITLE_DROP], TEXT_SIZE, Align::Centre))
                (text(&y_title, [EDGE, top + panel.height / 2.0], TEXT_SIZE, Align::Upright))
                (legend)
            }
        };
        Some(document.into_string() + "\n")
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
                Mark::Level(y) => levels.push(*y),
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
    (FEWEST_X_TICKS + 1..=MOST_X_TICKS)
        .rev()
        .map(|most| panel.x.ticks(most))
        .find(has_room)
        .unwrap_or_else(|| panel.x.ticks(FEWEST_X_TICKS))
}

fn axes(panel: &PlotArea, [left, top]: Pixel, x_ticks: &Ticks, y_ticks: &Ticks) -> Markup {
    let right = left + panel.width;
    let bottom = top + panel.height;
    let across = |x: f64| Some(left + panel.across(x)?);
    let down = |y: f64| Some(top + panel.down(y)?);
    html! {
        @for (x, label) in x_ticks.labelled.iter().filter_map(|(x, label)| Some((across(*x)?, label))) {
            (line(&[[x, top], [x, bottom]], GRID, RULE_WIDTH))
            (line(&[[x, bottom], [x, bottom + TICK_LENGTH]], FRAME, RULE_WIDTH))
            @let last_place = WIDTH - width(label, TEXT_SIZE) / 2.0;
            (text(label, [x.min(last_place), bottom + X_LABEL_DROP], TEXT_SIZE, Align::Centre))
        }
        @for (y, label) in y_ticks.labelled.iter().filter_map(|(y, label)| Some((down(*y)?, label))) {
            (line(&[[left, y], [right, y]], GRID, RULE_WIDTH))
            (line(&[[left - TICK_LENGTH, y], [left, y]], FRAME, RULE_WIDTH))
            (text(label, [left - LABEL_GAP, y], TEXT_SIZE, Align::Right))
        }
        @for x in x_ticks.minor.iter().filter_map(|&x| across(x)) {
            (line(&[[x, bottom], [x, bottom + MINOR_TICK_LENGTH]], FRAME, MINOR_RULE_WIDTH))
        }
        @for y in y_ticks.minor.iter().filter_map(|&y| down(y)) {
            (line(&[[left - MINOR_TICK_LENGTH, y], [left, y]], FRAME, MINOR_RULE_WIDTH))
        }
        (line(&[[left, top], [left, bottom], [right, bottom]], FRAME, RULE_WIDTH))
    }
}

/// Centred rows from `top` down, and the y of the last row.
fn legend(layers: &[&Layer], top: f64) -> (Markup, f64) {
    let room = WIDTH - 2.0 * EDGE;
    let indent = SAMPLE_WIDTH + SAMPLE_GAP;
    let shown = |name: &str| shortened(name, TEXT_SIZE, room - indent);
    let span = |name: &&str| indent + width(&shown(name), TEXT_SIZE) + ENTRY_GAP;
    let row_width = |row: &[&str]| row.iter().map(span).sum::<f64>() - ENTRY_GAP;
    let mut rows: Vec<Vec<&str>> = Vec::new();
    // The entries follow the lines and dots, so that shadings come last.
    let is_shading =
        |layer: &&&Layer| matches!(layer.mark, Mark::Band(_) | Mark::Backdrop(_) | Mark::Spans(_));
    let ordered = layers.iter().filter(|layer| !is_shading(layer)).chain(layers.iter().filter(is_shading));
    for name in ordered.map(|layer| layer.name.as_str()).filter(|name| !name.is_empty()) {
        let is_listed = rows.iter().any(|row| row.contains(&name));
        match rows.last_mut() {
            _ if is_listed => {}
            Some(row) if row_width(row) + span(&name) <= room => row.push(name),
            _ => rows.push(vec![name]),
        }
    }
    let level = |row: usize| top + LINE_HEIGHT * row as f64;
    let lines = || rows.iter().enumerate();
    let entries = html! { @for (k, row) in lines() { @for (column, name) in row.iter().enumerate() {
        @let x = (WIDTH - row_width(row)) / 2.0 + row[..column].iter().map(span).sum::<f64>();
        @for layer in layers.iter().filter(|layer| layer.name == *name) { (layer.sample([x, level(k)])) }
        (text(&shown(name), [x + indent, level(k)], TEXT_SIZE, Align::Left))
    } } };
    (entries, level(rows.len().saturating_sub(1)))
}
