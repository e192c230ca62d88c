//! A plot as data, and its way to SVG and PDF. Nothing here knows about studies.

mod colour;
mod dates;
mod description;
mod draw;
mod drawing;
mod marks;
mod pdf;
mod scale;
mod svg;
mod text;

pub use colour::{BLACK, BLUE, Colour, GREY, ORANGE, PALETTE, VERMILION, along_ramp, diverging};
pub use dates::{DAYS_A_MONTH, days_since_1970, month_name};
pub use description::{Axis, Mark, Plot, Spacing};
pub use draw::{Layout, TEXT_SIZE, USUAL_WIDTH};
pub use text::power_of_ten;

#[cfg(test)]
mod tests {
    use super::*;

    fn plot_of(name: &str, points: Vec<[f64; 2]>) -> Plot {
        let mut plot = Plot::new(name, Axis::new(name, Some(name.into())), Axis::new("y", None).log());
        plot.add(name, BLUE, Mark::Polyline(points));
        plot
    }

    #[test]
    fn names_stay_text() {
        let svg = plot_of("<b>&\"x\"\u{1}", vec![[0.0, 1.0], [1.0, 2.0]]).svg().unwrap();
        // The tooltip, the title, the axis with its unit, and the legend.
        assert_eq!(svg.matches("&lt;b&gt;&amp;&quot;x&quot;").count(), 5);
        assert!(!svg.contains("<b>") && !svg.contains('\u{1}'));
        assert!(svg[..1000].contains(crate::store::MARK));
    }

    #[test]
    fn lines_that_coincide_take_turns() {
        let with_second = |factor: f64| {
            let mut plot = plot_of("a", vec![[0.0, 1.0], [1.0, 10.0]]);
            plot.add("b", VERMILION, Mark::Polyline(vec![[0.0, factor], [1.0, 10.0 * factor]]));
            plot.svg().unwrap().matches("stroke-dasharray").count()
        };
        assert_eq!([with_second(1.001), with_second(2.0)], [1, 0]);
    }

    #[test]
    fn dashed_lines_that_coincide_take_turns() {
        let with_second = |factor: f64| {
            let mut plot = plot_of("a", vec![[0.0, 100.0], [1.0, 100.0]]);
            plot.add("b", BLUE, Mark::Dashes(vec![[0.0, 1.0], [1.0, 10.0]]));
            plot.add("c", VERMILION, Mark::Dashes(vec![[0.0, factor], [1.0, 10.0 * factor]]));
            plot.svg().unwrap().matches("stroke-dashoffset").count()
        };
        assert_eq!([with_second(1.001), with_second(2.0)], [1, 0]);
    }

    #[test]
    fn a_drawing_has_the_size_asked_for_if_there_is_room() {
        let plot = plot_of("a", vec![[0.0, 1.0], [1.0, 10.0]]);
        let draw = |height: f64| plot.draw(Layout { width: 300.0, height: Some(height), has_title: false });
        assert!(draw(200.0).unwrap().svg(Some(0.5)).contains("width=\"150.00pt\" height=\"100.00pt\""));
        assert!(draw(100.0).is_none());
    }

    #[test]
    fn labels_with_a_minus_sign_are_given_room() {
        let has_tick = |from: f64, tick: &str| {
            plot_of("a", vec![[from, 1.0], [from + 1.7, 10.0]]).svg().unwrap().contains(tick)
        };
        assert!(has_tick(0.15, ">0.2<") && has_tick(-0.85, ">−0.5<") && !has_tick(-0.85, ">−0.2<"));
    }

    #[test]
    fn a_plot_needs_one_point_that_its_axes_can_show() {
        let hopeless = vec![[f64::NAN, 1.0], [1.0, f64::INFINITY], [1.0, 0.0], [f64::MAX, 1.0]];
        assert_eq!(plot_of("a", hopeless.clone()).svg(), None);
        assert!(plot_of("a", [hopeless, vec![[1.0, 1.0]]].concat()).svg().is_some());
    }
}
