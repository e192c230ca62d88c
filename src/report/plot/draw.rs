//! Lays a plot out: the title, the axes around the marks, and the legend below.

use maud::{Markup, PreEscaped, html};

use super::canvas::{Align, Pixel, line, text, units};
use super::colour::Colour;
use super::description::{Axis, Layer, Mark, Plot};
use super::marks::{Panel, SAMPLE_WIDTH};
use super::scale::{Scale, Ticks};
use super::text::{power_of_ten, printable, shortened, width, wrapped};
use crate::store::MARK;

/// In pixels. It is narrow, so that a phone shows the text at nearly its full size.
const WIDTH: f64 = 420.0;
const PANEL_HEIGHT: f64 = 240.0;
const EDGE: f64 = 14.0;
const TITLE_SIZE: f64 = 16.0;
const TEXT_SIZE: f64 = 14.0;
const LINE_HEIGHT: f64 = 20.0;
const MOST_TICKS: usize = 7;
const FONTS: &str = "Helvetica, Arial, sans-serif";
const FRAME: Colour = Colour(70, 70, 70);
const GRID: Colour = Colour(234, 234, 234);

impl Plot {
    /// A whole SVG document, which can also stand inside HTML. None if there is nothing to show.
    pub fn svg(&self) -> Option<String> {
        let (x, y) = self.scales()?;
        let title = wrapped(&self.title, TITLE_SIZE, WIDTH - 2.0 * EDGE);
        let y_ticks = y.ticks(MOST_TICKS);
        let (left, top) = ((38.0 + widest(&y_ticks)).max(66.0), 16.0 + LINE_HEIGHT * title.len() as f64);
        let panel = Panel { x, y, width: WIDTH - left - EDGE, height: PANEL_HEIGHT };
        let (x_ticks, bottom) = (uncrowded_ticks(&panel), top + panel.height);
        let marks: Vec<_> = self.layers.iter().map(|layer| (layer, layer.draw(&panel))).collect();
        let visible = marks.iter().filter(|(_, mark)| !mark.0.is_empty()).map(|(layer, _)| *layer);
        let (legend, end) = legend(&visible.collect::<Vec<_>>(), bottom + 62.0);
        let height = end + EDGE + 2.0;
        let (x_title, y_title) =
            (self.x.title(&x_ticks, panel.width), self.y.title(&y_ticks, panel.height + 60.0));
        let document = html! {
            svg xmlns="http://www.w3.org/2000/svg" width=(WIDTH) height=(height) role="img"
                viewBox={ "0 0 " (units(WIDTH)) " " (units(height)) } stroke-linejoin="round"
                font-family=(FONTS) {
                (PreEscaped(MARK))
                title { (printable(&self.title)) }
                rect width="100%" height="100%" fill="white" {}
                @for (row, words) in title.iter().enumerate() {
                    (text(words, [WIDTH / 2.0, 18.0 + LINE_HEIGHT * row as f64], TITLE_SIZE, Align::Centre))
                }
                (axes(&panel, [left, top], &x_ticks, &y_ticks))
                // A nested svg element clips what it holds, and needs no id that could clash in a page.
                svg x=(units(left)) y=(units(top)) width=(units(panel.width)) height=(units(panel.height)) {
                    @for (_, mark) in &marks { (mark) }
                }
                (text(&x_title, [left + panel.width / 2.0, bottom + 36.0], TEXT_SIZE, Align::Centre))
                (text(&y_title, [EDGE, top + panel.height / 2.0], TEXT_SIZE, Align::Upright))
                (legend)
            }
        };
        Some(document.into_string() + "\n")
    }

    /// Lines and dots in the focus are shown whole. What flares beyond them is cut off, lest it flatten them.
    fn scales(&self) -> Option<(Scale, Scale)> {
        let (mut points, mut ranges, mut levels) =
            (Vec::<[f64; 2]>::new(), Vec::<[f64; 3]>::new(), Vec::new());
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
        let reach = widths.get(widths.len() / 2).map_or(0.0, |median| 2.0 * median).max(0.3);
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
fn uncrowded_ticks(panel: &Panel) -> Ticks {
    let has_room = |ticks: &Ticks| {
        let places: Vec<f64> = ticks.labelled.iter().filter_map(|(x, _)| panel.across(*x)).collect();
        places.windows(2).all(|pair| pair[1] - pair[0] > widest(ticks) + 8.0)
    };
    (4..=MOST_TICKS + 2)
        .rev()
        .map(|most| panel.x.ticks(most))
        .find(has_room)
        .unwrap_or_else(|| panel.x.ticks(3))
}

fn axes(panel: &Panel, [left, top]: Pixel, x_ticks: &Ticks, y_ticks: &Ticks) -> Markup {
    let (right, bottom) = (left + panel.width, top + panel.height);
    let (across, down) = (|x: f64| Some(left + panel.across(x)?), |y: f64| Some(top + panel.down(y)?));
    html! {
        @for (x, label) in x_ticks.labelled.iter().filter_map(|(x, label)| Some((across(*x)?, label))) {
            (line(&[[x, top], [x, bottom]], GRID, 1.0))
            (line(&[[x, bottom], [x, bottom + 5.0]], FRAME, 1.0))
            @let last_place = WIDTH - width(label, TEXT_SIZE) / 2.0;
            (text(label, [x.min(last_place), bottom + 16.0], TEXT_SIZE, Align::Centre))
        }
        @for (y, label) in y_ticks.labelled.iter().filter_map(|(y, label)| Some((down(*y)?, label))) {
            (line(&[[left, y], [right, y]], GRID, 1.0))
            (line(&[[left - 5.0, y], [left, y]], FRAME, 1.0))
            (text(label, [left - 8.0, y], TEXT_SIZE, Align::Right))
        }
        @for x in x_ticks.minor.iter().filter_map(|&x| across(x)) {
            (line(&[[x, bottom], [x, bottom + 3.0]], FRAME, 0.7))
        }
        @for y in y_ticks.minor.iter().filter_map(|&y| down(y)) {
            (line(&[[left - 3.0, y], [left, y]], FRAME, 0.7))
        }
        (line(&[[left, top], [left, bottom], [right, bottom]], FRAME, 1.0))
    }
}

/// Centred rows from `top` down, and the place of the last.
fn legend(layers: &[&Layer], top: f64) -> (Markup, f64) {
    const GAP: f64 = 14.0;
    let (room, indent) = (WIDTH - 2.0 * EDGE, SAMPLE_WIDTH + 5.0);
    let shown = |name: &str| shortened(name, TEXT_SIZE, room - indent);
    let span = |name: &&str| indent + width(&shown(name), TEXT_SIZE) + GAP;
    let row_width = |row: &[&str]| row.iter().map(span).sum::<f64>() - GAP;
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
