//! What an estimator may do in one equation of a system, where the other variables are taken to be known exactly.

use fomo_core::diagnostics::forcing::season_formulas;
use fomo_core::error::Result;
use fomo_core::expression::TIME_NAME;
use fomo_core::fit::{CyclesKey, FeatureKeys, LevelKey};

use super::document::Value;
use super::field::{Field, Section};

/// The harmonics of each period that is given in `cycles`.
const HARMONICS: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Equation<'a> {
    /// All the variables, in the order given.
    pub names: &'a [String],
    /// The one that this equation is for.
    pub variable: &'a str,
    /// The period of each harmonic of each cycle that any variable has.
    pub periods: &'a [f64],
}

/// Refuses the keys that a system cannot have, unless they are set to their neutral value.
pub(super) fn check(section: &Section<'_>) -> Result<()> {
    let is_off = |key: &str, field: &Field<'_>| match (key, field.value()) {
        (_, Value::Bool(is_on)) => !is_on,
        ("level", _) => !field.is_text("wandering"),
        ("start", _) => field.is_text("free"),
        _ => field.number().is_ok_and(|own| own == f64::from(key == "substeps")),
    };
    let of_instrument = "it would need a filter of all variables at once; `lags` and `ma1` allow for what an instrument does to the \
                         noise, but not for its error in the other variables";
    let of_record = "fit the variable alone to find its level, and give that to the system in `plus`";
    let of_faults =
        "remove it; `mend = true` in [data], which `runner fit` sets, leaves out the rows with an outlier";
    let refused = ["measurement_sigma", "exposure", "substeps", "start", "continuous", "free"]
        .map(|key| (key, of_instrument));
    for (key, help) in refused.into_iter().chain([("outliers", of_faults), ("level", of_record)]) {
        if let Some(field) = section.get(key).filter(|field| !is_off(key, field)) {
            return Err(field.error("has no place in a system", help));
        }
    }
    Ok(())
}

/// In a system, cycles and a trend are terms of the drift, so that a shared one is not mistaken for coupling.
#[derive(Default)]
pub(super) struct ForcingTerms {
    pub trend: Vec<String>,
    pub cycles: Vec<String>,
    /// For the trend and for the cycles: they come from "auto", and join only a drift that selects its terms.
    pub are_optional: [bool; 2],
}

impl Equation<'_> {
    /// Moves the cycles and the trend from `keys` into terms, and leaves only `tails` and `volatility` there.
    pub fn forcing(&self, keys: &mut FeatureKeys, dt: f64) -> ForcingTerms {
        // Two steps is the Nyquist limit.
        let harmonics = |&period: &f64| {
            (1..=HARMONICS).map(move |own| period / own as f64).filter(|&own| own > 2.01 * dt)
        };
        let mut periods: Vec<f64> = match &keys.cycles {
            CyclesKey::None => Vec::new(),
            CyclesKey::Auto => self.periods.into(),
            CyclesKey::Periods(periods) => periods.iter().flat_map(harmonics).collect(),
        };
        periods.sort_by(|a, b| b.total_cmp(a));
        periods.dedup();
        let has_trend = matches!(keys.level, Some(LevelKey::Auto | LevelKey::Trend));
        let terms = ForcingTerms {
            trend: Vec::from_iter(has_trend.then(|| TIME_NAME.into())),
            cycles: periods.iter().flat_map(|&period| season_formulas(period, 1)).collect(),
            are_optional: [keys.level == Some(LevelKey::Auto), keys.cycles == CyclesKey::Auto],
        };
        *keys = FeatureKeys { tails: keys.tails, volatility: keys.volatility, ..FeatureKeys::default() };
        terms
    }
}
