//! The horizontal axis of a series, in the file's own time.

use crate::report::plot::{Axis, DAYS_A_MONTH, Spacing, days_since_1970};
use crate::study::FileTime;

/// Dates have no ticks finer than a second, so a span below this many days is shown as elapsed time.
const SHORTEST_DATED: f64 = 10.0 / 86_400.0;

/// A time in the unit of dt lies at `origin` + `factor`·time on the axis.
pub struct Timeline {
    pub axis: Axis,
    origin: f64,
    factor: f64,
}

impl Timeline {
    /// For times that span this much. None if the file has no time that could show them.
    pub fn of_file(time: Option<&FileTime>, time_unit: Option<&str>, span: f64) -> Option<Self> {
        let FileTime { name, first_date, in_months, origin, factor } = time?;
        let Some(first_date) = first_date else {
            // The unit that was given is that of dt.
            let unit = time_unit.filter(|_| (factor.abs() - 1.0).abs() < 1e-6).map(String::from);
            let axis = Axis::new(name.as_deref().unwrap_or("time"), unit);
            return Some(Self { axis, origin: *origin, factor: *factor });
        };
        let days = if *in_months { DAYS_A_MONTH } else { 1.0 };
        let first = days_since_1970(first_date).filter(|_| (days * factor * span).abs() >= SHORTEST_DATED)?;
        Some(Self {
            axis: Axis::new("date", None).spaced(Spacing::Dates),
            origin: first + days * origin,
            factor: days * factor,
        })
    }

    /// The times as they are.
    pub fn elapsed(label: &str, time_unit: Option<&str>) -> Self {
        Self { axis: Axis::new(label, time_unit.map(String::from)), origin: 0.0, factor: 1.0 }
    }

    pub fn place(&self, time: f64) -> f64 {
        self.origin + self.factor * time
    }

    pub fn has_dates(&self) -> bool {
        self.axis.has_dates()
    }

    pub fn is_reversed(&self) -> bool {
        self.factor < 0.0
    }
}
