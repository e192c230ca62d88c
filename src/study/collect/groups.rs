//! What a study of groups adds to the tables: a row for each group's fit, and whether the groups share one H.

use std::collections::BTreeMap;

use fomo_core::diagnostics::agreement::{Evidence, Interval, agreement};
use fomo_core::diagnostics::derived::{Derived, Quantity};
use fomo_core::error::{Error, Result};
use fomo_core::fit::Fit;
use fomo_core::model::MEASUREMENT_SIGMA;
use fomo_core::{Failure, limits};

use super::rows::{self, FitId};
use super::sink::Sink;
use crate::data::by_file_name;
use crate::record::Record;
use crate::study::plan::Plan;
use crate::tables::{AgreementRow, FITTED, GroupRow, MISSING, MessageKind, SummaryRow, TableRow};

/// About the files as a whole, and what the tables leave out.
pub fn write_remarks(plan: &Plan, sink: &mut Sink<'_>) {
    let Some(source) = &plan.spec.groups else { return };
    let by_names = |message: &str| {
        source.paths().iter().fold(message.into(), |text: String, path| by_file_name(&text, path))
    };
    sink.message(MessageKind::Note, by_names(&source.description));
    source.warnings.iter().for_each(|warning| sink.message(MessageKind::Warning, by_names(warning)));
    if plan.spec.cases.len() > limits::SAVED_GROUPS {
        sink.message(
            MessageKind::Note,
            format!("with more than {} groups there is no fit.json", limits::SAVED_GROUPS),
        );
    }
}

/// The rows of a group that no estimator could be given. They are those of a failed fit.
pub fn write_unusable(plan: &Plan, case: usize, reason: &Error, sink: &mut Sink<'_>) -> Result<()> {
    let failure = Failure::singular(reason.in_one_line());
    sink.message(MessageKind::Failure, failure.message.clone());
    for chosen in &plan.spec.cases[case].estimators {
        let id = FitId { case, chosen, member: None, segments: 0 };
        rows::write(sink, id, &Record::of(Err(failure.clone()), 0.0), &[])?;
        sink.push(
            case,
            SummaryRow { estimator: &chosen.label, members: 1, failed: 1, ..SummaryRow::null() },
        )?;
        write_without_fit(sink, id, Some(&failure))?;
    }
    Ok(())
}

/// Without a `failure`, the fit is yet to be computed.
pub fn write_without_fit(sink: &mut Sink<'_>, id: FitId<'_>, failure: Option<&Failure>) -> Result<()> {
    let row = GroupRow {
        estimator: &id.chosen.label,
        status: failure.map_or(MISSING, |failure| failure.kind.name()),
        message: failure.map(|failure| failure.message.as_str()),
        ..GroupRow::null()
    };
    sink.push(id.case, row)
}

/// Returns what the fit says about H.
pub fn write_fit(sink: &mut Sink<'_>, id: FitId<'_>, fit: &Fit, derived: &[Derived]) -> Result<Evidence> {
    let with_error = |estimate: f64, std_error: Option<f64>| [estimate, std_error.unwrap_or(f64::NAN)];
    let only = |quantity: Quantity| match derived
        .iter()
        .filter(|found| found.quantity == quantity)
        .collect::<Vec<_>>()[..]
    {
        [found] => with_error(found.estimate, found.std_error),
        _ => [f64::NAN; 2],
    };
    let [diffusion_constant, diffusion_constant_se] = only(Quantity::DiffusionConstant);
    let [rate, rate_se] = only(Quantity::Rate);
    let [trend, trend_se] = fit.weak_trend().unwrap_or_else(|| only(Quantity::Trend));
    let sigma = fit.noise_estimate(MEASUREMENT_SIGMA);
    let [measurement_sigma, measurement_sigma_se] =
        sigma.map_or([f64::NAN; 2], |found| with_error(found.estimate, found.std_error));
    let evidence = Evidence::of(fit, id.chosen.estimator.free);
    let Interval { estimate, lower, upper } = evidence.interval;
    let message = rows::joined(&fit.warnings);
    let chosen = id.chosen.estimator.open.any().then(|| fit.short_memory().to_string());
    let row = GroupRow {
        estimator: &id.chosen.label,
        status: FITTED,
        message: message.as_deref(),
        hurst_used: estimate,
        alpha: 2.0 * estimate,
        lower,
        upper,
        verdict: fit.memory.as_ref().map(|range| range.verdict().name()),
        chosen: chosen.as_deref(),
        diffusion_constant,
        diffusion_constant_se,
        measurement_sigma,
        measurement_sigma_se,
        rate,
        rate_se,
        trend,
        trend_se,
    };
    sink.push(id.case, row).map(|()| evidence)
}

/// `evidence` has that of every group, under the label of its estimator.
pub fn write_agreement(evidence: &BTreeMap<&str, Vec<Evidence>>, sink: &mut Sink<'_>) -> Result<()> {
    for (estimator, of_groups) in evidence {
        let Some(found) = agreement(of_groups) else { continue };
        let row = AgreementRow {
            estimator,
            groups: found.count,
            chi_squared: found.chi_squared,
            p_value: found.p_value,
            spread: found.spread,
        };
        sink.push(0, row)?;
    }
    Ok(())
}
