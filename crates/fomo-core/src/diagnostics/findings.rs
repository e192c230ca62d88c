//! What a fit found in a record and allowed for, as a plain list.

use std::f64::consts::TAU;

use crate::model::features::Features;

/// A wandering level oscillates if this many periods fit in the record, and in 2π times its decay time.
const FEWEST_OSCILLATIONS: f64 = 2.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Found {
    Cycle,
    Trend,
    Jump,
    Wandering,
    /// A cycle that does not keep its phase.
    Swinging,
    Outlier,
    Code,
    Stuck,
    Wrap,
    Rounding,
    Decades,
    Tails,
    Volatility,
    /// The drift of a microscope's stage, for one coordinate.
    Drift,
    /// How far the stage strays from a steady drift.
    Wobble,
    /// The size of a trap.
    Confinement,
    /// The relaxation time of a trap.
    Relaxation,
}

/// Times are in the unit of dt, and what does not apply is NaN. docs/results.md says what each number is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Finding {
    pub found: Found,
    pub at: f64,
    pub estimate: f64,
    pub std_error: f64,
    pub duration: f64,
    pub count: Option<usize>,
}

impl Found {
    /// With the `kind` and the `detail` of its rows, in the order in which they are told.
    pub const NAMES: [(Self, &str, Option<&str>); 17] = [
        (Self::Cycle, "cycle", None),
        (Self::Trend, "trend", None),
        (Self::Jump, "level", Some("jump")),
        (Self::Wandering, "level", Some("wandering")),
        (Self::Swinging, "level", Some("swinging")),
        (Self::Outlier, "outlier", None),
        (Self::Code, "outlier", Some("code")),
        (Self::Stuck, "stuck", None),
        (Self::Wrap, "wrap", None),
        (Self::Rounding, "rounding", None),
        (Self::Decades, "decades", None),
        (Self::Tails, "tails", None),
        (Self::Volatility, "volatility", None),
        (Self::Drift, "drift", None),
        (Self::Wobble, "drift", Some("unsteady")),
        (Self::Confinement, "confinement", Some("size")),
        (Self::Relaxation, "confinement", Some("time")),
    ];

    pub fn names(self) -> (&'static str, Option<&'static str>) {
        let (_, kind, detail) =
            Self::NAMES.into_iter().find(|own| own.0 == self).expect("each has its names");
        (kind, detail)
    }

    pub fn named(kind: &str, detail: Option<&str>) -> Option<Self> {
        Self::NAMES.into_iter().find(|own| (own.1, own.2) == (kind, detail)).map(|own| own.0)
    }

    pub fn of_size(self, estimate: f64) -> Finding {
        Finding { found: self, at: f64::NAN, estimate, std_error: f64::NAN, duration: f64::NAN, count: None }
    }
}

/// `steps` is the length of the record.
pub fn findings(features: &Features, dt: f64, steps: usize) -> Vec<Finding> {
    let Features {
        cycles,
        trend,
        weak_trend: _,
        jumps,
        offset: _,
        wandering,
        outliers,
        tails,
        volatility,
        stage,
        confinement,
        states: _,
    } = features;
    let placed = |found: Found, at: f64, size: f64, std_error: f64| Finding {
        at: at * dt,
        std_error,
        ..found.of_size(size)
    };
    let mut all = Vec::from_iter(
        cycles.iter().map(|own| placed(Found::Cycle, own.period, own.amplitude(), own.std_error)),
    );
    all.extend(trend.map(|own| placed(Found::Trend, f64::NAN, own.slope / dt, own.std_error / dt)));
    all.extend(jumps.iter().map(|own| placed(Found::Jump, own.step as f64, own.size, own.std_error)));
    all.extend(wandering.map(|own| {
        let time = own.filter.rate.recip().min(steps as f64);
        let period = own.filter.frequency.map(|frequency| TAU / frequency);
        let period = period.filter(|&period| FEWEST_OSCILLATIONS * period < (TAU * time).min(steps as f64));
        let found = if period.is_some() { Found::Swinging } else { Found::Wandering };
        // A record cannot show a return that takes longer than itself.
        let duration = if time < steps as f64 { time * dt } else { f64::NAN };
        Finding { duration, ..placed(found, period.unwrap_or(f64::NAN), own.spread, f64::NAN) }
    }));
    all.extend(outliers.iter().map(|own| placed(Found::Outlier, own.step, own.size, own.std_error)));
    all.extend(
        tails.map(|own| placed(Found::Tails, f64::NAN, own.law.degrees, own.std_error.unwrap_or(f64::NAN))),
    );
    all.extend(
        volatility.map(|own| Finding { duration: own.time * dt, ..Found::Volatility.of_size(own.spread) }),
    );
    let with_error =
        |found: Found, [estimate, std_error]: [f64; 2]| placed(found, f64::NAN, estimate, std_error);
    if let Some(stage) = stage {
        all.extend(stage.velocities.iter().map(|own| with_error(Found::Drift, own.map(|value| value / dt))));
        all.extend((stage.wobble > 0.0).then(|| Found::Wobble.of_size(stage.wobble)));
    }
    all.extend(
        confinement.iter().flat_map(|own| {
            [with_error(Found::Confinement, own.size), with_error(Found::Relaxation, own.time)]
        }),
    );
    all
}
