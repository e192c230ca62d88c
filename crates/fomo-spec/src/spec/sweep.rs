//! A key's values: one, a list, or a range.

use std::collections::HashSet;

use fomo_core::error::Result;
use fomo_core::limits;
use fomo_core::number::rounded;
use fomo_core::stats::sample::evenly;

use super::document::Value;
use super::field::Field;
use super::keys;

pub(super) struct Sweep<T> {
    pub values: Vec<T>,
    /// True for a list or a range, even of one value.
    pub is_swept: bool,
}

/// `read` checks each value. With `whole`, the values of a logarithmic range are rounded.
pub(super) fn sweep<T: std::fmt::Debug>(
    field: &Field<'_>,
    whole: bool,
    read: impl Fn(&Field<'_>) -> Result<T>,
) -> Result<Sweep<T>> {
    let values: Vec<T> = match field.value() {
        Value::Table(_) => {
            range(field, whole)?.into_iter().map(|value| field.with_number(value, &read)).collect()
        }
        _ => field.items()?.iter().map(read).collect::<Result<_>>(),
    }?;
    let mut seen = HashSet::new();
    if !values.iter().all(|value| seen.insert(format!("{value:?}"))) {
        return Err(field.error("has a value twice", "list each value once"));
    }
    Ok(Sweep { values, is_swept: matches!(field.value(), Value::Table(_) | Value::List(_)) })
}

fn range(field: &Field<'_>, whole: bool) -> Result<Vec<f64>> {
    let section = field.section(keys::RANGE)?;
    let (from, to) = (section.required("from")?, section.required("to")?);
    match (section.get("step"), section.get("log_points")) {
        (Some(step), None) => stepped(from.finite()?, to.finite()?, &step),
        (None, Some(points)) => {
            let (from, to) = (from.positive()?, to.positive()?);
            let logs = evenly(from.log10(), to.log10(), points.count(2..=limits::CASES)?);
            let tidy =
                |log: &f64| if whole { 10_f64.powf(*log).round() } else { rounded(10_f64.powf(*log), 12) };
            let mut values: Vec<f64> =
                [from].into_iter().chain(logs[1..logs.len() - 1].iter().map(tidy)).chain([to]).collect();
            values.dedup();
            Ok(values)
        }
        _ => Err(field
            .error("needs one of `step` and `log_points`", "write { from = 0.1, to = 0.9, step = 0.05 }")),
    }
}

/// The decimals that a person would type: each sum is rounded to the places that `from` and `step` have.
fn stepped(from: f64, to: f64, field: &Field<'_>) -> Result<Vec<f64>> {
    let step = field.finite()?;
    // The 1e-9 keeps `to` when rounding leaves the quotient just below a whole number.
    let last = ((to - from) / step + 1e-9).floor();
    if step == 0.0 || last < 0.0 {
        return Err(
            field.error("never leads from `from` to `to`", "give a step above 0, and `from` below `to`")
        );
    }
    if last >= limits::CASES as f64 {
        return Err(field
            .error(&format!("makes more than the limit of {} values", limits::CASES), "use a larger step"));
    }
    let places = |value: f64| value.to_string().split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let places = places(from).max(places(step));
    let typed = |value: f64| format!("{value:.places$}").parse().unwrap_or(value);
    Ok((0..=last as usize).map(|k| typed(from + k as f64 * step)).collect())
}

/// Every way to pick one of each axis's values, the last axis changing fastest.
pub(super) fn grid(sizes: &[usize]) -> impl Iterator<Item = Vec<usize>> {
    (0..grid_size(sizes)).map(move |point| {
        (0..sizes.len()).map(|axis| point / grid_size(&sizes[axis + 1..]) % sizes[axis]).collect()
    })
}

pub(super) fn grid_size(sizes: &[usize]) -> usize {
    sizes.iter().fold(1, |size, &more| size.saturating_mul(more))
}
