//! What tracks of particles hold beside free motion: a drift of the stage, and a trap for each.

use crate::data::Observations;
use crate::expression::Expression;
use crate::model::basis::Curve;

/// The motion that all tracks share, as a piecewise linear path through some `places`.
#[derive(Debug, Clone, PartialEq)]
pub struct StageDrift {
    /// The step since t = 0 of the first place, and the steps from each place to the next.
    pub first_step: i64,
    pub spacing: usize,
    /// Two or more for each coordinate.
    pub places: Vec<Vec<f64>>,
    /// For each coordinate, the mean for one step and its standard error.
    pub velocities: Vec<[f64; 2]>,
    /// The root mean square of the path's distance from a straight line. 0 for a steady drift.
    pub wobble: f64,
}

/// Each track is held near a centre of its own, by a linear f.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Confinement {
    /// The standard deviation of a coordinate about the centre, and its standard error.
    pub size: [f64; 2],
    /// The relaxation time in the unit of dt, and its standard error.
    pub time: [f64; 2],
}

impl StageDrift {
    pub fn at(&self, coordinate: u32, step: i64) -> f64 {
        let Some(places) = self.places.get(coordinate as usize) else { return 0.0 };
        let along = (step - self.first_step) as f64 / self.spacing as f64;
        let before = (along as usize).min(places.len() - 2);
        places[before] + (along - before as f64) * (places[before + 1] - places[before])
    }

    pub fn taken_from(&self, samples: &Observations) -> Observations {
        samples.changed_by_segment(|segment, step, sample| {
            sample - self.at(samples.owner(segment).coordinate, step)
        })
    }
}

impl Confinement {
    /// Of the distance from the centre.
    pub fn drift(&self) -> Curve {
        let formula = Expression::parse(&format!("-{:e}*x", self.time[0].recip()), "x", &[]);
        Curve::fixed(formula.expect("a number times x is a formula"))
    }

    /// Each segment less its own mean.
    pub fn centred(samples: &Observations) -> Observations {
        let mean = |points: &[f64]| points.iter().sum::<f64>() / points.len() as f64;
        let centres: Vec<f64> = samples.joined().segments().map(mean).collect();
        samples.changed_by_segment(|segment, _, sample| sample - centres[segment])
    }
}
