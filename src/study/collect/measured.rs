//! The tables of a data study: the fit to the data, its diagnosis, and its bootstrap.

use fomo_core::analysis::accuracy::Term;
use fomo_core::analysis::density::{Density, Histogram};
use fomo_core::analysis::sample::{Z95, band};
use fomo_core::analysis::statistics::{NAMES, Statistics, StatisticsGrid};
use fomo_core::dynamics::SegmentStart;
use fomo_core::error::{Error, Result};
use fomo_core::fit::{Fit, WarningKind};
use fomo_core::saved::{Provenance, SavedFit};
use nalgebra::DVector;

use super::cautions::Cautions;
use super::ensemble::gather;
use super::forcing::write_forcing;
use super::functions::{write_derived, write_formulas};
use super::memory;
use super::rows::{self, Place};
use super::series::{write_filtered, write_series};
use super::sink::Sink;
use super::summary::Summary;
use crate::data::Dataset;
use crate::record::{Diagnosis, Estimate, Record};
use crate::spec::EstimatorSpec;
use crate::store::Index;
use crate::study::Stop;
use crate::study::plan::{Plan, Role};
use crate::tables::{
    CheckRow, CurveRow, DfaRow, MessageKind, ProfileRow, ResidualRow, SensitivityRow, StatisticRow,
};

/// The words by which a failed check's verdict says that the departure is small. A stored check has no other sign.
const SLIGHT: [&str; 2] = ["too little to matter", ": mild,"];

/// Writes the rows of one measured case, and returns the fits to its data that succeeded.
pub fn collect(
    plan: &Plan,
    case: usize,
    data: &Dataset,
    index: &Index,
    sink: &mut Sink<'_>,
    stop: &Stop,
) -> Result<Vec<SavedFit>> {
    // The file goes by its name alone, so that the tables do not depend on where a run was started.
    let name = data.path().file_name().unwrap_or_default().to_string_lossy();
    let by_name = |message: &str| message.replace(&*data.path().to_string_lossy(), &name);
    sink.message(MessageKind::Note, by_name(&data.reading.description));
    data.reading
        .warnings
        .iter()
        .chain(&data.warnings)
        .for_each(|warning| sink.message(MessageKind::Warning, by_name(warning)));
    write_series(sink, case, data)?;
    let grid = StatisticsGrid::new(data.series(), plan.spec.dfa);
    let places = grid.places();
    let observed = grid.measure(data.series());
    let histogram = Histogram::of(data.series());
    let mut density = Density::covering(std::slice::from_ref(&histogram));
    density.iter_mut().for_each(|density| density.add(&histogram));

    let mut saved = Vec::new();
    let mut cautions = Cautions::default();
    for (k, ensemble) in plan
        .ensembles
        .iter()
        .enumerate()
        .filter(|(_, ensemble)| ensemble.role == Role::DataFit && ensemble.case == case)
    {
        let chosen = &plan.estimators(ensemble)[0];
        let label = chosen.label.as_str();
        let place = Place { case, chosen, member: None, segments: data.measurement.starts.len() };
        let record = index.load(ensemble.keys[0], 0..1)?.pop().flatten();
        // Of the fit to the data alone, until its bootstrap takes the place.
        let mut own = Summary::default();
        let mut coefficients = Vec::new();
        if let Some(record) = &record {
            coefficients.extend(
                record.outcome.iter().flat_map(|estimate| rows::coefficients(chosen, estimate, None)),
            );
            rows::write(sink, place, record, &coefficients)?;
            own.members = 1;
            if let Err(failure) = &record.outcome {
                own.failed = 1;
                sink.message(
                    MessageKind::Failure,
                    format!("{label} failed ({}): {}", failure.kind.name(), failure.message),
                );
            }
        }
        let fit = record.as_ref().and_then(|record| record.data_fit(&chosen.estimator, data.series()));
        let (Some(fit), Some(Record { outcome: Ok(estimate), diagnosis: Some(diagnosis), .. })) =
            (fit, record)
        else {
            own.write(sink, ensemble, label, None)?;
            write_statistics(sink, case, label, &places, &observed, &[])?;
            continue;
        };
        let own_cautions = fit.cautions(data.series());
        let is_too_smooth = own_cautions.iter().any(|caution| caution.kind == WarningKind::TooSmooth);
        memory::write(sink, place, &estimate, is_too_smooth)?;
        cautions.add(chosen, &fit, own_cautions);
        if let Some(note) = scheme(&fit) {
            sink.message(MessageKind::Note, format!("{label}: {note}"));
        }
        let bootstrap = plan.ensembles.iter().find(|ensemble| ensemble.role == Role::Bootstrap(k));
        if let Some(bootstrap) = bootstrap {
            own = gather(plan, bootstrap, index, &fit.noise, sink, stop)?.summaries.remove(0);
            own.report_troubles(sink, &format!("bootstrap of {label}"));
            own.report_bias(sink, label, &coefficients);
        }
        own.write(sink, bootstrap.unwrap_or(ensemble), label, Some((&estimate, &coefficients)))?;
        for density in density.iter() {
            write_curves(sink, case, chosen, &fit, density, &own)?;
            write_forcing(sink, case, label, &fit, data, &density.grid)?;
        }
        write_statistics(sink, case, label, &places, &observed, &own.statistics)?;
        write_diagnosis(sink, case, chosen, &estimate, &diagnosis)?;
        memory::write_evidence(sink, case, label, &estimate)?;
        write_formulas(sink, case, chosen, &fit, &diagnosis.ends, data.series())?;
        write_derived(sink, case, chosen, &fit, data.series())?;
        write_filtered(sink, case, label, &fit, data)?;
        let standalone = SavedFit::new(label, fit, &data.measurement, provenance(plan, data));
        saved.push(standalone.map_err(|failure| Error::unfinished(format!("{label}: {}", failure.message)))?);
    }
    cautions.report(sink, plan.spec.members > 0);
    Ok(saved)
}

/// The substeps and the start, unless they are those of a plain fit.
fn scheme(fit: &Fit) -> Option<String> {
    let substeps = (fit.substeps > 1).then(|| format!("{} substeps", fit.substeps));
    let start = (fit.start == SegmentStart::Stationary).then(|| "a stationary start".to_owned());
    let parts: Vec<String> = substeps.into_iter().chain(start).collect();
    (!parts.is_empty()).then(|| format!("fitted with {}", parts.join(" and ")))
}

fn provenance(plan: &Plan, data: &Dataset) -> Provenance {
    Provenance {
        value_name: data.reading.value_name.clone(),
        input_names: data.input_names(),
        input_columns: data.input_columns(),
        group: None,
        last_segment: None,
        x_unit: plan.spec.x_unit.clone(),
        time_unit: plan.spec.time_unit.clone(),
        time_axis: data.reading.time_axis.clone(),
        preparation: data.preparation.clone(),
    }
}

/// The fit with its pointwise 95% confidence band, and the band of its refits.
fn write_curves(
    sink: &mut Sink<'_>,
    case: usize,
    chosen: &EstimatorSpec,
    fit: &Fit,
    density: &Density,
    refits: &Summary,
) -> Result<()> {
    for (term, (curve, covariance)) in Term::BOTH.into_iter().zip(fit.terms()) {
        let design = curve.basis.design(&density.grid);
        let bands = refits.curves[term as usize].bands(&chosen.estimator, term, &density.grid);
        for (k, (&x, [bootstrap_mean, bootstrap_lower, bootstrap_upper])) in
            density.grid.iter().zip(bands).enumerate()
        {
            let functions: DVector<f64> = design.row(k).transpose();
            let value = curve.value(x);
            let error = functions.dot(&(&covariance * &functions)).max(0.0).sqrt();
            // Where 1/g was expanded, the error of g is g² times that of 1/g.
            let reach = Z95 * error * if curve.inverse { value * value } else { 1.0 };
            let row = CurveRow {
                estimator: &chosen.label,
                term: term.name(),
                x,
                density: density.at(k),
                truth: f64::NAN,
                estimate: value,
                lower: value - reach,
                upper: value + reach,
                bootstrap_mean,
                bootstrap_lower,
                bootstrap_upper,
            };
            sink.push(case, row)?;
        }
    }
    Ok(())
}

fn write_statistics(
    sink: &mut Sink<'_>,
    case: usize,
    label: &str,
    places: &Statistics,
    observed: &Statistics,
    members: &[Statistics],
) -> Result<()> {
    for (statistic, name) in NAMES.into_iter().enumerate() {
        for (k, (&at, &data)) in places[statistic].iter().zip(&observed[statistic]).enumerate() {
            let [model, lower, upper] =
                band(&mut members.iter().map(|member| member[statistic][k]).collect::<Vec<_>>());
            sink.push(
                case,
                StatisticRow { estimator: label, statistic: name, at, data, model, lower, upper },
            )?;
        }
    }
    Ok(())
}

fn write_diagnosis(
    sink: &mut Sink<'_>,
    case: usize,
    chosen: &EstimatorSpec,
    estimate: &Estimate,
    diagnosis: &Diagnosis,
) -> Result<()> {
    let estimator = chosen.label.as_str();
    for check in &diagnosis.checks {
        let row = CheckRow {
            estimator,
            check: &check.name,
            chi_squared: check.statistic,
            p_value: check.p_value,
            passed: check.passed,
            verdict: &check.verdict,
            matters: Some(!check.passed && !SLIGHT.iter().any(|words| check.verdict.contains(words))),
        };
        sink.push(case, row)?;
        for &[at, value, lower, upper] in &check.points {
            sink.push(case, ResidualRow { estimator, check: &check.name, at, value, lower, upper })?;
        }
    }
    for &(hurst_used, nll) in &diagnosis.profile {
        sink.push(case, ProfileRow { estimator, hurst_used, nll })?;
    }
    if let Some(dfa) = &estimate.dfa {
        let (lower, upper) = dfa.interval;
        let (from_steps, to_steps) = dfa.scales;
        let likelihood = diagnosis.likelihood_hurst;
        let row = DfaRow {
            estimator,
            estimate: dfa.hurst,
            lower,
            upper,
            prefactor: dfa.intercept.exp(),
            from_steps,
            to_steps,
            likelihood_hurst: likelihood.map_or(f64::NAN, |found| found.estimate),
            likelihood_hurst_se: likelihood.and_then(|found| found.std_error).unwrap_or(f64::NAN),
        };
        sink.push(case, row)?;
    }
    for end in &diagnosis.ends {
        for found in rows::coefficients(chosen, end, None) {
            let row = SensitivityRow {
                estimator,
                hurst_used: end.hurst,
                term: found.group.name(),
                index: found.index,
                name: &found.name,
                estimate: found.estimate,
                std_error: found.std_error,
            };
            sink.push(case, row)?;
        }
    }
    Ok(())
}
