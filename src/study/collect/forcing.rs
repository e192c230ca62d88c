//! The tables of what time and other inputs do in a fit to the data.

use fomo_core::data::Observations;
use fomo_core::diagnostics::forcing::effects;
use fomo_core::error::Result;
use fomo_core::expression::Driver;
use fomo_core::fit::Fit;

use super::sink::Sink;
use crate::tables::{ForcingKind, ForcingRow, PhaseRow};

/// `grid` has the x at which f and g are tabulated.
pub fn write_forcing(
    sink: &mut Sink<'_>,
    case: usize,
    estimator: &str,
    fit: &Fit,
    process: &Observations,
    input_names: &[String],
    grid: &[f64],
) -> Result<()> {
    let names = fomo_core::data::inputs::row_names(input_names);
    for effect in effects(fit, process) {
        let (kind, place, period) = match effect.source {
            Driver::Trend => (ForcingKind::Trend, 0, f64::NAN),
            Driver::Cycle(period) => (ForcingKind::Season, 0, period),
            Driver::Input(place) => (ForcingKind::Input, place, f64::NAN),
        };
        let term = effect.term.name();
        let kind = kind.name();
        let variable = names[place].as_str();
        let row = ForcingRow {
            estimator,
            term,
            kind,
            variable,
            period,
            p_value: effect.p_value.unwrap_or(f64::NAN),
            least: effect.range.0,
            greatest: effect.range.1,
            peak: effect.peak,
        };
        sink.push(case, row)?;
        for (at, curve) in &effect.shown {
            for &x in grid {
                sink.push(
                    case,
                    PhaseRow { estimator, term, kind, variable, at: *at, x, estimate: curve.value(x) },
                )?;
            }
        }
    }
    Ok(())
}
