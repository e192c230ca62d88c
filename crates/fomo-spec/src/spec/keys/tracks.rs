//! The table in which a model describes one state of its particles.

use super::shape::ValueShape::{List, Number};
use super::shape::{Keys, key};

pub const DRAWN_STATE: &Keys = &[
    key(
        "diffusion_constant",
        Number,
        "0.5",
        "D, or 0 for an immobile state. Default: that of the model's g.",
    ),
    key("alpha", Number, "0.7", "Default: twice the model's hurst."),
    key("diffusion_spread", Number, "0.3", "The standard deviation of ln D among the particles."),
    key("alpha_spread", Number, "0.1", "That of α."),
    key("dwell", Number, "20", "The mean time in it. Without this it is never left."),
    key(
        "next",
        List(&Number),
        "[0, 1, 3]",
        "A weight for each state, as the one that follows. Default: all others alike.",
    ),
    key("share", Number, "0.3", "Of the tracks, at their start. Default: as the switching leaves them."),
    key("lifetime", Number, "5", "The mean time after which a track in it ends, as by bleaching."),
];
