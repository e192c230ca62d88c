//! The colours of the figures.

/// Red, green and blue.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Colour(pub u8, pub u8, pub u8);

impl Colour {
    /// "#0072B2".
    pub fn hex(self) -> String {
        let Self(red, green, blue) = self;
        format!("#{red:02X}{green:02X}{blue:02X}")
    }
}

// Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
pub const BLUE: Colour = Colour(0, 114, 178);
pub const VERMILION: Colour = Colour(213, 94, 0);
pub const OTHER_COLOURS: [Colour; 4] =
    [Colour(0, 158, 115), Colour(204, 121, 167), Colour(86, 180, 233), Colour(230, 159, 0)];
pub const BLACK: Colour = Colour(20, 20, 20);
pub const GREY: Colour = Colour(130, 130, 130);
