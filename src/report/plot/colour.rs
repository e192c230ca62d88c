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
const GREEN: Colour = Colour(0, 158, 115);
const PURPLE: Colour = Colour(204, 121, 167);
const SKY_BLUE: Colour = Colour(86, 180, 233);
pub const ORANGE: Colour = Colour(230, 159, 0);
pub const PALETTE: [Colour; 6] = [BLUE, VERMILION, GREEN, PURPLE, SKY_BLUE, ORANGE];
pub const BLACK: Colour = Colour(20, 20, 20);
pub const GREY: Colour = Colour(130, 130, 130);

/// Viridis without its pale end, for values that have an order. `share` runs from 0 to 1.
pub fn along_ramp(share: f64) -> Colour {
    const STOPS: [[f64; 3]; 5] = [
        [68.0, 1.0, 84.0],
        [62.0, 74.0, 137.0],
        [38.0, 130.0, 142.0],
        [53.0, 183.0, 121.0],
        [170.0, 205.0, 40.0],
    ];
    between(&STOPS, share)
}

/// From blue through a pale grey to red, for values on both sides of a middle.
pub fn diverging(share: f64) -> Colour {
    const STOPS: [[f64; 3]; 5] = [
        [5.0, 60.0, 130.0],
        [85.0, 160.0, 205.0],
        [230.0, 230.0, 230.0],
        [235.0, 135.0, 90.0],
        [135.0, 15.0, 30.0],
    ];
    between(&STOPS, share)
}

fn between(stops: &[[f64; 3]], share: f64) -> Colour {
    let place = share.clamp(0.0, 1.0) * (stops.len() - 1) as f64;
    let before = (place as usize).min(stops.len() - 2);
    let along = place - before as f64;
    let level = |k: usize| (stops[before][k] * (1.0 - along) + stops[before + 1][k] * along).round() as u8;
    Colour(level(0), level(1), level(2))
}
