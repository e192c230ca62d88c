//! The noise keys, which `[model]` and the estimators share.

use std::cell::RefCell;
use std::collections::HashSet;
use std::path::PathBuf;

use fomo_core::error::{Error, Result};
use fomo_core::format::identity::CorrelationIdentity;
use fomo_core::model::ParameterKey;
use fomo_core::model::noise::{CUTOFF, Correlation, Noise, levinson};
use fomo_core::simulate::Sampler;

use super::document::{Value, abridged};
use super::field::{Field, Section};
use super::keys;
use super::text::read_text;
use crate::format::Key;

/// The Levinson check of positive definiteness is O(lags²), so it stops here while the spec is read. It goes
/// further when the case is set up.
const CHECKED_LAGS: usize = 20_000;
const MAX_FILE_BYTES: u64 = 64 << 20;

pub(super) fn value(key: ParameterKey, field: &Field<'_>) -> Result<f64> {
    match field.value() {
        Value::Float(number) if number.is_nan() => Err(field.error("is not a number", key.help)),
        _ => field.number_where(key.is_allowed, key.help),
    }
}

/// A `correlation` key. A formula is compiled for each case, since it may use the parameters.
pub(super) struct CorrelationKey<'a> {
    pub field: Field<'a>,
    /// The file, if there is one, and what it holds.
    pub file: Option<(PathBuf, Correlation)>,
    checked: RefCell<HashSet<Key>>,
}

impl<'a> CorrelationKey<'a> {
    pub fn read(section: &Section<'a>) -> Result<Option<Self>> {
        section.optional("correlation", |field| {
            let file = match field.value() {
                Value::Table(_) => Some(read_table(&field.section(keys::FILE)?.required("file")?)?),
                _ => None,
            };
            Ok(Self { field: field.clone(), file, checked: RefCell::default() })
        })
    }

    /// Puts the correlation into `noise`, and checks it up to `lags` or `CHECKED_LAGS`, whichever is less.
    pub fn apply(&self, noise: &mut Noise, parameters: &[(String, f64)], dt: f64, lags: usize) -> Result<()> {
        noise.correlation = match (self.field.value(), &self.file) {
            (Value::Bool(false), _) => None,
            (_, Some((_, table))) => Some(table.clone()),
            _ => Some(Correlation::Formula(self.field.expression("k", parameters)?)),
        };
        let lags = lags.min(CHECKED_LAGS);
        if noise.correlation.is_none() || !self.is_unchecked(noise, dt, lags) {
            return Ok(());
        }
        let gamma = noise.unmixed_autocovariance(dt, lags);
        if let Some(lag) = gamma.iter().position(|value| !value.is_finite()) {
            return Err(self
                .field
                .error(&format!("has no finite value at lag {lag}"), "it must be defined from k = 0 on"));
        }
        if (gamma[0] - 1.0).abs() > 1e-9 {
            let help =
                "a correlation is 1 at lag 0; divide by that value, and let the diffusion carry the size";
            return Err(self.field.error(&format!("is {} at lag 0", gamma[0]), help));
        }
        levinson::recurse(&gamma, |_| ())
            .map_err(|failure| self.field.error(&format!(": {failure}"), levinson::HELP))
    }

    /// Refuses a path of `steps` that no sampler could draw.
    pub fn check_length(&self, noise: &Noise, dt: f64, steps: usize) -> Result<()> {
        let is_long = steps > CHECKED_LAGS;
        if is_long && self.is_unchecked(noise, dt, steps) && Sampler::is_too_long(noise, dt, steps) {
            let Error { message: reason, help, .. } = Sampler::too_long();
            return Err(self
                .field
                .error(&format!(": {reason}, and steps + burn_in is {steps}"), help.unwrap_or_default()));
        }
        Ok(())
    }

    /// True only the first time, since many cases share one correlation.
    fn is_unchecked(&self, noise: &Noise, dt: f64, lags: usize) -> bool {
        let formula =
            noise.correlation.as_ref().filter(|_| self.file.is_none()).map(CorrelationIdentity::new);
        self.checked.borrow_mut().insert(Key::of(&(formula, noise.get(CUTOFF) / dt, lags)))
    }
}

/// One number a line, or the lag and the number. Lines before the first number are a header.
fn read_table(field: &Field<'_>) -> Result<(PathBuf, Correlation)> {
    let path = field.path()?;
    let help = "give one number on each line, from lag 0 on; or the lag and then the number";
    let text = read_text(&path, MAX_FILE_BYTES)
        .map_err(|error| field.error(&format!(": {}", error.message), help))?;
    let mut table = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let line = line.split('#').next().unwrap_or_default();
        let cells = line.split([',', ';', '\t', ' ', '"']).filter(|cell| !cell.is_empty());
        let is_header = table.is_empty() && cells.clone().any(|cell| cell.parse::<f64>().is_err());
        let values: Vec<f64> = cells.map(|cell| cell.parse().unwrap_or(f64::NAN)).collect();
        match values[..] {
            _ if is_header => {}
            [] => {}
            [value] if value.is_finite() => table.push(value),
            [lag, value] if lag == table.len() as f64 && value.is_finite() => table.push(value),
            _ => {
                let line = abridged(line);
                let lag = table.len();
                let message =
                    format!("{}:{number}: `{line}` is not the correlation at lag {lag}", path.display());
                return Err(Error::input(message).help(format!("{help}, with a decimal point")));
            }
        }
    }
    if table.is_empty() {
        return Err(field.error("holds no number", help));
    }
    Ok((path, Correlation::Table(table.into())))
}
