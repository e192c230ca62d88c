//! Whether there is a trend, a season, or an effect of an input.

use super::numbers::{estimate, p_statement};
use super::units::spaced;
use crate::diagnostics::accuracy::Term;
use crate::expression::Driver;
use crate::number::{short, significant};

/// These effects were asked for and not searched for, so the usual level holds.
const LEVEL: f64 = 0.05;
const DAYS_IN_YEAR: f64 = 365.25;

/// An [`Effect`](crate::diagnostics::forcing::Effect), as much of it as a table holds.
pub struct EffectFinding<'a> {
    pub term: Term,
    pub source: Driver,
    /// t, or the name of the input.
    pub variable: &'a str,
    pub p_value: f64,
    pub range: (f64, f64),
    pub peak: f64,
}

/// How fast the level moves, per unit of time.
#[derive(Clone, Copy)]
pub struct LevelTrend {
    pub estimate: f64,
    pub std_error: f64,
    /// The error that a fit without long memory claims.
    pub markov_error: Option<f64>,
}

/// The units of a series, and the time that it covers.
pub struct Measures<'a> {
    pub x_unit: Option<&'a str>,
    pub time_unit: Option<&'a str>,
    pub duration: f64,
}

/// None for an effect that was given and not fitted.
pub fn effect_sentence(
    effect: &EffectFinding<'_>,
    trend: Option<LevelTrend>,
    measures: &Measures<'_>,
) -> Option<String> {
    let p = p_statement(effect.p_value)?;
    let is_significant = effect.p_value < LEVEL;
    let answer = format!("{} ({p}).", if is_significant { "yes" } else { "not significant" });
    let term = if effect.term == Term::Drift { "f" } else { "g" };
    let question = match (effect.source, effect.term) {
        (Driver::Trend, Term::Drift) => "Trend".into(),
        (Driver::Trend, Term::Diffusion) => "Trend in g".into(),
        (Driver::Cycle(_), _) => format!("Season in {term}"),
        (Driver::Input(_), _) => format!("Effect of {} on {term}", effect.variable),
    };
    let size = match (effect.source, effect.term) {
        (Driver::Trend, Term::Drift) => {
            trend.and_then(|trend| level_trend(trend, measures)).map(|slope| format!("The level {slope}."))
        }
        (_, Term::Diffusion) if is_significant => Some(diffusion_range(effect, measures)),
        _ => None,
    };
    Some(format!("{question}: {answer}{}", size.map(|size| format!(" {size}")).unwrap_or_default()))
}

/// Such as "rises by 1.5 ± 0.3 K a century".
pub(super) fn level_trend(trend: LevelTrend, measures: &Measures<'_>) -> Option<String> {
    let (length, span) = natural_span(measures.time_unit, measures.duration);
    let unit = spaced(measures.x_unit);
    let direction = if trend.estimate < 0.0 { "falls" } else { "rises" };
    let size = estimate(trend.estimate.abs() * length, trend.std_error * length)?;
    let contrast = trend
        .markov_error
        .map(|error| format!("; without long memory the error would be {}", significant(error * length, 2)));
    let per = if ["century", "decade", "year"].contains(&span.as_str()) { "a" } else { "per" };
    Some(format!("{direction} by {size}{unit} {per} {span}{}", contrast.unwrap_or_default()))
}

/// The stretch of time that a trend is quoted over: its length in the unit of dt, and its name as in "per decade".
pub fn natural_span(time_unit: Option<&str>, duration: f64) -> (f64, String) {
    let per_unit = (1.0, time_unit.unwrap_or("unit of time").into());
    let year = match time_unit {
        Some("day") => DAYS_IN_YEAR,
        Some("month") => 12.0,
        Some("year") => 1.0,
        _ => return per_unit,
    };
    let spans = [(100.0 * year, "century"), (10.0 * year, "decade"), (year, "year")];
    let longest = spans.into_iter().find(|(length, _)| duration >= *length);
    longest.map_or(per_unit, |(length, name)| (length, name.into()))
}

fn diffusion_range(effect: &EffectFinding<'_>, measures: &Measures<'_>) -> String {
    let (least, greatest) = effect.range;
    let range = format!("g runs from {} to {}", significant(least, 3), significant(greatest, 3));
    let peak = significant(effect.peak, 3);
    let Driver::Cycle(period) = effect.source else {
        return format!("{range}, and is greatest at {} = {peak}.", effect.variable);
    };
    let unit = measures.time_unit.map(|unit| format!(" ({unit})")).unwrap_or_default();
    let period = short(period);
    format!(
        "{range}, and is greatest at t = {peak}{unit} after the first sample, and every {period} from there."
    )
}
