//! The colours of the figures.

pub use plotters::style::RGBColor as Colour;

// Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
pub const BLUE: Colour = Colour(0, 114, 178);
pub const VERMILION: Colour = Colour(213, 94, 0);
pub const OTHER_COLOURS: [Colour; 4] =
    [Colour(0, 158, 115), Colour(204, 121, 167), Colour(86, 180, 233), Colour(230, 159, 0)];
pub const BLACK: Colour = Colour(20, 20, 20);
pub const GREY: Colour = Colour(130, 130, 130);
