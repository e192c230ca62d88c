//! A plot as data, and its way to SVG. Nothing here knows about studies.

mod canvas;
mod colour;
mod description;
mod draw;
mod marks;
mod scale;
mod text;

pub use colour::{BLACK, BLUE, Colour, GREY, OTHER_COLOURS, VERMILION};
pub use description::{Axis, Mark, Plot, Spacing};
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
    fn a_plot_needs_one_point_that_its_axes_can_show() {
        let hopeless = vec![[f64::NAN, 1.0], [1.0, f64::INFINITY], [1.0, 0.0], [f64::MAX, 1.0]];
        assert_eq!(plot_of("a", hopeless.clone()).svg(), None);
        assert!(plot_of("a", [hopeless, vec![[1.0, 1.0]]].concat()).svg().is_some());
    }
}
