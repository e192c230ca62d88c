//! What the members of one estimator add up to: its rows of `summary` and `parameters`, and its troubles.

use std::collections::BTreeMap;

use fomo_core::FailureKind;
use fomo_core::analysis::sample::{Moments, Z95};
use fomo_core::analysis::statistics::Statistics;
use fomo_core::error::Result;
use fomo_core::fit::WarningKind;

use super::curves::Bundle;
use super::rows::{Coefficient, GROUPS};
use super::sink::{Sink, row};
use crate::study::plan::Ensemble;
use crate::study::record::{Estimate, Record};
use crate::tables;

#[derive(Default)]
pub struct Summary {
    pub members: u64,
    pub failed: u64,
    rmse: [Moments; 2],
    /// Each member's RMSE, where a power law is to be fitted.
    pub errors: [Vec<f64>; 2],
    pub curves: [Bundle; 2],
    pub statistics: Vec<Statistics>,
    /// Of each member's share of covered coefficients, and the covered and all coefficients in total.
    coverage: (Moments, usize, usize),
    /// H, nll, AIC and BIC.
    scores: [Moments; 4],
    parameters: BTreeMap<(usize, usize), Parameter>,
    /// How often each kind came up, and its first message.
    failures: BTreeMap<FailureKind, (u64, String)>,
    warnings: BTreeMap<WarningKind, (u64, String)>,
}

#[derive(Default)]
struct Parameter {
    /// None once two members disagree on it, as they do on the edges of equal-count bins.
    name: Option<String>,
    estimate: Moments,
    std_error: Moments,
    truth: Moments,
    error: Moments,
    squared_error: Moments,
    covered: Moments,
}

fn is_covered(coefficient: &Coefficient) -> bool {
    (coefficient.estimate - coefficient.truth).abs() <= Z95 * coefficient.std_error
}

fn scores(fit: &Estimate) -> [f64; 4] {
    [fit.hurst, fit.nll, fit.aic, fit.bic]
}

impl Summary {
    pub fn add(&mut self, record: Record, coefficients: Vec<Coefficient>, keep_errors: bool) {
        self.members += 1;
        self.statistics.extend(record.statistics.map(|statistics| *statistics));
        let mut fit = match record.outcome {
            Ok(fit) => fit,
            Err(failure) => {
                self.failed += 1;
                self.failures.entry(failure.kind).or_insert((0, failure.message)).0 += 1;
                return;
            }
        };
        self.scores.iter_mut().zip(scores(&fit)).for_each(|(moments, score)| moments.add(score));
        for (k, term) in fit.terms.iter().enumerate() {
            self.curves[k].add(term);
            term.rmse.into_iter().for_each(|rmse| self.rmse[k].add(rmse));
            self.errors[k].extend(term.rmse.filter(|_| keep_errors));
        }
        fit.warnings.sort_by_key(|warning| warning.kind);
        fit.warnings.dedup_by_key(|warning| warning.kind);
        for warning in fit.warnings {
            self.warnings.entry(warning.kind).or_insert((0, warning.message)).0 += 1;
        }
        let of_curves = || coefficients.iter().filter(|coefficient| coefficient.group < 2);
        if of_curves().count() > 0 && of_curves().all(|coefficient| !coefficient.truth.is_nan()) {
            let (covered, all) =
                (of_curves().filter(|coefficient| is_covered(coefficient)).count(), of_curves().count());
            self.coverage.0.add(covered as f64 / all as f64);
            (self.coverage.1, self.coverage.2) = (self.coverage.1 + covered, self.coverage.2 + all);
        }
        for coefficient in coefficients {
            self.parameters.entry((coefficient.group, coefficient.index)).or_default().add(coefficient);
        }
    }

    /// `data_fit` is the fit that these members are the bootstrap of.
    pub fn write(
        &self,
        sink: &mut Sink<'_>,
        ensemble: &Ensemble,
        label: &str,
        data_fit: Option<(&Estimate, &[Coefficient])>,
    ) -> Result<()> {
        let [hurst, nll, aic, bic] =
            data_fit.map_or(self.scores.map(|moments| moments.mean()), |(fit, _)| scores(fit));
        let ([drift, diffusion], (shares, covered, all), paths) =
            (self.rmse, self.coverage, ensemble.paths.hex());
        // Leaving out the members whose basis missed the truth would flatter the rest.
        let is_defined = shares.count as u64 == self.members - self.failed;
        let [coverage, coverage_error] =
            if is_defined { [covered as f64 / all as f64, shares.error()] } else { [f64::NAN; 2] };
        let cells = row![
            label,
            self.members,
            self.failed,
            drift.mean(),
            diffusion.mean(),
            drift.error(),
            diffusion.error(),
            coverage,
            coverage_error,
            ensemble.size - self.members,
            hurst,
            nll,
            aic,
            bic,
            paths.as_str()
        ];
        sink.push(&tables::SUMMARY, ensemble.case, cells)?;
        let mut write = |(group, index): (usize, usize), name: &str, found: [f64; 3], over: &Parameter| {
            let ([truth, estimate, std_error], members) = (found, over.estimate.count);
            let (bias, spread, rmse) =
                (over.error.mean(), over.estimate.deviation(), over.squared_error.mean().sqrt());
            let cells = row![
                label,
                GROUPS[group],
                index,
                name,
                members,
                truth,
                estimate,
                std_error,
                bias,
                spread,
                rmse,
                over.covered.mean()
            ];
            sink.push(&tables::PARAMETERS, ensemble.case, cells)
        };
        match data_fit {
            Some((_, coefficients)) => coefficients.iter().try_for_each(|own| {
                let is_same = |(key, over): &(&(usize, usize), &Parameter)| {
                    // An H from DFA is not refitted, which shifts the indices of the noise.
                    key.0 == own.group
                        && if own.group == 2 {
                            over.name.as_ref() == Some(&own.name)
                        } else {
                            key.1 == own.index
                        }
                };
                let (none, over) = (Parameter::default(), self.parameters.iter().find(is_same));
                write(
                    (own.group, own.index),
                    &own.name,
                    [f64::NAN, own.estimate, own.std_error],
                    over.map_or(&none, |(_, over)| over),
                )
            }),
            None => self.parameters.iter().try_for_each(|(&key, over)| {
                let name = over.name.clone().unwrap_or_else(|| format!("cell {}", key.1));
                write(key, &name, [over.truth.mean(), over.estimate.mean(), over.std_error.mean()], over)
            }),
        }
    }

    /// One message for each kind of failure or warning, with an example.
    pub fn report_troubles(&self, sink: &mut Sink<'_>, subject: &str) {
        for (kind, (count, example)) in &self.failures {
            sink.message(
                "failure",
                format!(
                    "{subject}: {count} of {} members failed ({}); in the first, {example}",
                    self.members,
                    kind.name()
                ),
            );
        }
        for (count, example) in self.warnings.values() {
            sink.message("warning", format!("{subject}, in {count} of {} members: {example}", self.members));
        }
    }
}

impl Parameter {
    fn add(&mut self, coefficient: Coefficient) {
        let error = coefficient.estimate - coefficient.truth;
        let covered = if (error + coefficient.std_error).is_nan() {
            f64::NAN
        } else {
            f64::from(is_covered(&coefficient))
        };
        if self.estimate.count == 0 {
            self.name = Some(coefficient.name);
        } else {
            self.name.take_if(|name| *name != coefficient.name);
        }
        let known = [
            (&mut self.estimate, coefficient.estimate),
            (&mut self.std_error, coefficient.std_error),
            (&mut self.truth, coefficient.truth),
            (&mut self.error, error),
            (&mut self.squared_error, error * error),
            (&mut self.covered, covered),
        ];
        known
            .into_iter()
            .filter(|(_, value)| !value.is_nan())
            .for_each(|(moments, value)| moments.add(value));
    }
}
