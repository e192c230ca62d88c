//! What the members of one estimator add up to: its rows of `summary` and `parameters`, and its failures and warnings.

use std::collections::BTreeMap;

use fomo_core::FailureKind;
use fomo_core::diagnostics::statistics::Statistics;
use fomo_core::error::Result;
use fomo_core::fit::WarningKind;
use fomo_core::model::noise::{all_keys, key_named};
use fomo_core::stats::sample::{Moments, Z95};

use super::curves::MemberCurves;
use super::memory::RangeTotals;
use super::rows::Coefficient;
use super::sink::Sink;
use crate::record::{Estimate, Record};
use crate::study::plan::Ensemble;
use crate::tables::{CoefficientGroup, MessageKind, ParameterRow, SummaryRow};

#[derive(Default)]
pub struct Summary {
    pub members: u64,
    pub failed: u64,
    rmse: [Moments; 2],
    /// That of g, in the unit of the true g.
    pub rescaled_rmse: Moments,
    /// Each member's RMSE, where a power law is to be fitted.
    pub errors: [Vec<f64>; 2],
    /// The root mean square of the true f and g, where a simulation has paths.
    pub sizes: Option<[f64; 2]>,
    pub curves: [MemberCurves; 2],
    pub statistics: Vec<Statistics>,
    /// Where terms are selected: 1 for each member that kept those of the model, and else 0.
    pub terms_right: Moments,
    coverage: Coverage,
    ranges: RangeTotals,
    /// H, nll, AIC and BIC.
    scores: [Moments; 4],
    /// By group and [`position`].
    parameters: BTreeMap<(CoefficientGroup, usize), CoefficientTotals>,
    /// How often each kind came up, and its first message.
    failures: BTreeMap<FailureKind, (u64, String)>,
    warnings: BTreeMap<WarningKind, (u64, String)>,
}

/// How many coefficients of f and g have the truth in their 95% interval, of the members that have a truth.
#[derive(Default)]
struct Coverage {
    /// Of each member's share.
    shares: Moments,
    covered: usize,
    all: usize,
}

/// One coefficient over the members.
#[derive(Default)]
struct CoefficientTotals {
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

/// NaN without a bootstrap, and where the correction would take a key of the noise out of its range.
fn corrected(own: &Coefficient, refits: &CoefficientTotals) -> f64 {
    let value = own.estimate - refits.error.mean();
    let key = key_named(&own.name).filter(|_| own.group == CoefficientGroup::Noise);
    if key.is_none_or(|key| (key.is_allowed)(value)) { value } else { f64::NAN }
}

/// Members that choose their short memory have different keys at one index, so a key goes by its index among all keys.
fn position(coefficient: &Coefficient) -> usize {
    match coefficient.group {
        CoefficientGroup::Noise => {
            all_keys().position(|key| key.name == coefficient.name).expect("a key of the noise")
        }
        _ => coefficient.index,
    }
}

fn scores(fit: &Estimate) -> [f64; 4] {
    [fit.hurst, fit.nll, fit.aic, fit.bic]
}

impl Summary {
    pub fn add(
        &mut self,
        record: Record,
        coefficients: Vec<Coefficient>,
        true_hurst: f64,
        keep_errors: bool,
    ) {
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
        fit.memory.iter().for_each(|range| self.ranges.add(range, true_hurst));
        fit.warnings.sort_by_key(|warning| warning.kind());
        fit.warnings.dedup_by_key(|warning| warning.kind());
        for warning in fit.warnings {
            self.warnings.entry(warning.kind()).or_insert_with(|| (0, warning.to_string())).0 += 1;
        }
        self.coverage.add(&coefficients);
        for coefficient in coefficients {
            self.parameters.entry((coefficient.group, position(&coefficient))).or_default().add(coefficient);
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
        let [hurst_used, nll, aic, bic] =
            data_fit.map_or(self.scores.map(|moments| moments.mean()), |(fit, _)| scores(fit));
        let [drift, diffusion] = self.rmse;
        let Coverage { shares, covered, all } = self.coverage;
        // Leaving out the members whose basis missed the truth would flatter the rest.
        let is_defined = shares.count as u64 == self.members - self.failed;
        let [coverage, coverage_mcse] =
            if is_defined { [covered as f64 / all as f64, shares.error()] } else { [f64::NAN; 2] };
        let relative = |term: usize| match self.sizes {
            Some(sizes) if sizes[term] > 0.0 => [drift, self.rescaled_rmse][term].mean() / sizes[term],
            _ => f64::NAN,
        };
        let row = SummaryRow {
            estimator: label,
            members: self.members,
            failed: self.failed,
            rmse_drift: drift.mean(),
            rmse_diffusion: diffusion.mean(),
            rmse_drift_mcse: drift.error(),
            rmse_diffusion_mcse: diffusion.error(),
            coverage,
            coverage_mcse,
            missing: ensemble.size - self.members,
            hurst_used,
            nll,
            aic,
            bic,
            paths: &ensemble.paths.hex(),
            range_coverage: self.ranges.coverage(),
            range_width: self.ranges.median_width(),
            memory_declared: self.ranges.share_declared(),
            relative_drift: relative(0),
            relative_diffusion: relative(1),
            terms_right: self.terms_right.mean(),
            rmse_diffusion_rescaled: self.rescaled_rmse.mean(),
            rmse_diffusion_rescaled_mcse: self.rescaled_rmse.error(),
        };
        sink.push(ensemble.case, row)?;
        if let Some((_, coefficients)) = data_fit {
            let never_refitted = CoefficientTotals::default();
            for own in coefficients {
                let refits = self.refits_of(own).unwrap_or(&never_refitted);
                let row = ParameterRow {
                    truth: f64::NAN,
                    estimate: own.estimate,
                    std_error: own.std_error,
                    corrected: corrected(own, refits),
                    ..refits.row(label, own.group, own.index, &own.name)
                };
                sink.push(ensemble.case, row)?;
            }
        } else {
            for (&(group, position), parameter) in &self.parameters {
                let index = self.parameters.range((group, 0)..(group, position)).count();
                let name = parameter.name.clone().unwrap_or_else(|| format!("cell {index}"));
                sink.push(ensemble.case, parameter.row(label, group, index, &name))?;
            }
        }
        Ok(())
    }

    /// What a bootstrap found for one coefficient of the fit to the data.
    fn refits_of(&self, own: &Coefficient) -> Option<&CoefficientTotals> {
        self.parameters.get(&(own.group, position(own)))
    }

    /// Warns of the coefficients of a fit to the data whose bias, in its bootstrap, passes one standard error.
    pub fn report_bias(&self, sink: &mut Sink<'_>, label: &str, coefficients: &[Coefficient]) {
        let biased = |own: &Coefficient| {
            let errors = self.refits_of(own)?.error;
            let bias = errors.mean();
            let is_significant = bias.abs() > Z95 * errors.error();
            (is_significant && bias.abs() > own.std_error)
                .then(|| format!("{} {} ({:+.1} errors)", own.group.name(), own.name, bias / own.std_error))
        };
        let biased: Vec<String> = coefficients.iter().filter_map(biased).collect();
        if !biased.is_empty() {
            let message = format!(
                "{label}: the bootstrap finds a bias of more than one standard error in {}; \
                 the column `corrected` has the estimates without it",
                biased.join(", ")
            );
            sink.message(MessageKind::Warning, message);
        }
    }

    /// One message for each kind of failure or warning, with an example.
    pub fn report_failures_and_warnings(&self, sink: &mut Sink<'_>, subject: &str) {
        for (kind, (count, example)) in &self.failures {
            sink.message(
                MessageKind::Failure,
                format!(
                    "{subject}: {count} of {} members failed ({}); in the first, {example}",
                    self.members,
                    kind.name()
                ),
            );
        }
        for (count, example) in self.warnings.values() {
            sink.message(
                MessageKind::Warning,
                format!("{subject}, in {count} of {} members: {example}", self.members),
            );
        }
    }
}

impl Coverage {
    fn add(&mut self, coefficients: &[Coefficient]) {
        let of_curves =
            || coefficients.iter().filter(|coefficient| coefficient.group != CoefficientGroup::Noise);
        let all = of_curves().count();
        if all > 0 && of_curves().all(|coefficient| !coefficient.truth.is_nan()) {
            let covered = of_curves().filter(|coefficient| is_covered(coefficient)).count();
            self.shares.add(covered as f64 / all as f64);
            self.covered += covered;
            self.all += all;
        }
    }
}

impl CoefficientTotals {
    fn row<'a>(
        &self,
        estimator: &'a str,
        group: CoefficientGroup,
        index: usize,
        name: &'a str,
    ) -> ParameterRow<'a> {
        ParameterRow {
            estimator,
            term: group.name(),
            index,
            name,
            members: self.estimate.count,
            truth: self.truth.mean(),
            estimate: self.estimate.mean(),
            std_error: self.std_error.mean(),
            bias: self.error.mean(),
            spread: self.estimate.deviation(),
            rmse: self.squared_error.mean().sqrt(),
            coverage: self.covered.mean(),
            corrected: f64::NAN,
        }
    }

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
