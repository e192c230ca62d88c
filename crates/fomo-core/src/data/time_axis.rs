//! Where the steps of a measured series lie in the file's own time.

/// Step 0 is the file's earliest time.
#[derive(Debug, Clone, Default, PartialEq)]
pub enum TimeAxis {
    /// The file has no times, and its rows count as steps.
    #[default]
    Rows,
    /// The times are plain numbers: step n is at `first` + n·`step`.
    Numbers { first: f64, step: f64 },
    /// Dates or instants a fixed time apart. `first` is in ISO 8601, without a zone.
    Days { first: String, step_days: f64 },
    /// Dates a whole number of calendar months apart, so 12 for a yearly series. `first` is in ISO 8601.
    Months { first: String, step_months: u32 },
}
