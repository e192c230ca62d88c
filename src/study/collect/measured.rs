//! The tables of a data study: the fit to the data, its diagnosis, and its bootstrap.

use fomo_core::analysis::accuracy::Term;
use fomo_core::analysis::density::{Density, Histogram};
use fomo_core::analysis::sample::{Z95, band};
use fomo_core::analysis::statistics::{Layout, NAMES, Statistics};
use fomo_core::basis::Basis;
use fomo_core::error::Result;
use fomo_core::fit::Fit;
use fomo_core::number::{exact, rounded, with_error};
use nalgebra::DVector;

use super::ensemble::gather;
use super::rows::{self, GROUPS, Place};
use super::sink::{Sink, row};
use super::summary::Summary;
use crate::spec::{Measured, Recipe};
use crate::store::Index;
use crate::study::Stop;
use crate::study::plan::{Plan, Source};
use crate::study::record::{Diagnosis, Estimate, Record};
use crate::tables;

/// `series` keeps about this many points.
const SHOWN_POINTS: usize = 4000;

/// Returns whether any fit to the data succeeded.
pub fn collect(plan: &Plan, index: &Index, sink: &mut Sink<'_>, stop: &Stop) -> Result<bool> {
    let data = plan.data();
    // The file goes by its name alone, so that the tables do not depend on where a run was started.
    let name = data.path.file_name().unwrap_or_default().to_string_lossy();
    let by_name = |message: &str| message.replace(&*data.path.to_string_lossy(), &name);
    sink.message("note", by_name(&data.description));
    data.warnings.iter().for_each(|warning| sink.message("warning", by_name(warning)));
    write_series(sink, data)?;
    let (layout, histogram) = (Layout::new(&data.series, plan.spec.dfa), Histogram::of(&data.series));
    let (places, observed) = (layout.places(), layout.measure(&data.series));
    let mut density = Density::covering(std::slice::from_ref(&histogram));
    density.iter_mut().for_each(|density| density.add(&histogram));

    let mut any_succeeded = false;
    for (k, ensemble) in
        plan.ensembles.iter().enumerate().filter(|(_, ensemble)| ensemble.source == Source::Data)
    {
        let (recipe, mut own) = (&plan.recipes(ensemble)[0], Summary::default());
        let (label, record) =
            (recipe.label.as_str(), index.load::<Record>(ensemble.keys[0], 0..1)?.pop().flatten());
        let mut coefficients = Vec::new();
        if let Some(record) = &record {
            coefficients.extend(
                record.outcome.iter().flat_map(|estimate| rows::coefficients(recipe, estimate, None)),
            );
            rows::write(
                sink,
                Place { case: 0, recipe, member: None, segments: data.starts.len() },
                record,
                &coefficients,
            )?;
            own.members = 1;
            if let Err(failure) = &record.outcome {
                own.failed = 1;
                sink.message(
                    "failure",
                    format!("{label} failed ({}): {}", failure.kind.name(), failure.message),
                );
            }
        }
        let fit = record.as_ref().and_then(|record| record.data_fit(&recipe.estimator, data.series.steps()));
        let (Some(fit), Some(Record { outcome: Ok(estimate), diagnosis: Some(diagnosis), .. })) =
            (fit, record)
        else {
            own.write(sink, ensemble, label, None)?;
            write_statistics(sink, label, &places, &observed, &[])?;
            continue;
        };
        any_succeeded = true;
        fit.warnings
            .iter()
            .for_each(|warning| sink.message("warning", format!("{label}: {}", warning.message)));
        centred_formulas(&fit).for_each(|formula| sink.message("note", format!("{label}: {formula}")));
        let bootstrap = plan.ensembles.iter().find(|ensemble| ensemble.source == Source::Bootstrap(k));
        if let Some(bootstrap) = bootstrap {
            own = gather(plan, bootstrap, index, &fit.noise, sink, stop)?.summaries.remove(0);
            own.report_troubles(sink, &format!("bootstrap of {label}"));
        }
        own.write(sink, bootstrap.unwrap_or(ensemble), label, Some((&estimate, &coefficients)))?;
        density.iter().try_for_each(|density| write_curves(sink, recipe, &fit, density, &own))?;
        write_statistics(sink, label, &places, &observed, &own.statistics)?;
        write_diagnosis(sink, recipe, &estimate, &diagnosis)?;
    }
    Ok(any_succeeded)
}

/// Far from 0, the coefficients of 1, x, x², … cancel and say nothing. These are the same polynomials around the data.
fn centred_formulas(fit: &Fit) -> impl Iterator<Item = String> {
    let names = ["f", if fit.diffusion.inverse { "1/g" } else { "g" }];
    names.into_iter().zip(fit.terms()).filter_map(|(name, (curve, covariance))| {
        let Basis::Polynomial { degree: degree @ 1.., centre, scale } = curve.basis else { return None };
        let distance = Some(centre.abs() / scale).filter(|&distance| distance > 10.0)?;
        let origin = rounded(centre, distance.log10() as usize + 2);
        let named = Basis::Polynomial { degree, centre: centre - origin, scale }.to_named();
        let (values, variances) =
            (&named * DVector::from_column_slice(&curve.weights), &named * covariance * named.transpose());
        let term = |k: usize| {
            let power = match k {
                0 => String::new(),
                1 => "·u".into(),
                _ => format!("·u^{k}"),
            };
            format!("({}){power}", with_error(values[k], Some(variances[(k, k)].sqrt())))
        };
        Some(format!(
            "with u = x - ({}), {name} = {}",
            exact(origin),
            (0..=degree).map(term).collect::<Vec<_>>().join(" + ")
        ))
    })
}

/// The series as it was fitted. Of a long one: the lowest and the highest point of each short stretch.
fn write_series(sink: &mut Sink<'_>, data: &Measured) -> Result<()> {
    let stretch = (2 * data.series.points().len()).div_ceil(SHOWN_POINTS);
    let every = (4 * data.starts.len()).div_ceil(SHOWN_POINTS);
    for (segment, (points, &start)) in data.series.segments().zip(&data.starts).enumerate().step_by(every) {
        let mut kept = vec![0, points.len() - 1];
        for first in (0..points.len()).step_by(stretch) {
            let (within, order) = (first..points.len().min(first + stretch), |a: &usize, b: &usize| {
                points[*a].total_cmp(&points[*b])
            });
            kept.extend(within.clone().min_by(order).into_iter().chain(within.max_by(order)));
        }
        kept.sort_unstable();
        kept.dedup();
        kept.into_iter().try_for_each(|n| {
            sink.push(
                &tables::SERIES,
                0,
                row![segment, (start + n as i64) as f64 * data.series.dt, points[n]],
            )
        })?;
    }
    Ok(())
}

/// The fit with its pointwise 95% confidence band, and the band of its refits.
fn write_curves(
    sink: &mut Sink<'_>,
    recipe: &Recipe,
    fit: &Fit,
    density: &Density,
    refits: &Summary,
) -> Result<()> {
    for (term, (curve, covariance)) in Term::BOTH.into_iter().zip(fit.terms()) {
        let design = curve.basis.design(&density.grid);
        let bands = refits.curves[term as usize].bands(&recipe.estimator, term, &density.grid);
        for (k, (&x, [mean, low, high])) in density.grid.iter().zip(bands).enumerate() {
            let (functions, value): (DVector<f64>, f64) = (design.row(k).transpose(), curve.value(x));
            let error = functions.dot(&(&covariance * &functions)).max(0.0).sqrt();
            let reach = Z95 * error * if curve.inverse { value * value } else { 1.0 };
            let cells = row![
                recipe.label.as_str(),
                term.name(),
                x,
                density.at(k),
                f64::NAN,
                value,
                value - reach,
                value + reach,
                mean,
                low,
                high
            ];
            sink.push(&tables::CURVES, 0, cells)?;
        }
    }
    Ok(())
}

fn write_statistics(
    sink: &mut Sink<'_>,
    label: &str,
    places: &Statistics,
    observed: &Statistics,
    members: &[Statistics],
) -> Result<()> {
    for (statistic, name) in NAMES.into_iter().enumerate() {
        for (k, (&at, &data)) in places[statistic].iter().zip(&observed[statistic]).enumerate() {
            let [model, lower, upper] =
                band(&mut members.iter().map(|member| member[statistic][k]).collect::<Vec<_>>());
            sink.push(&tables::STATISTICS, 0, row![label, name, at, data, model, lower, upper])?;
        }
    }
    Ok(())
}

fn write_diagnosis(
    sink: &mut Sink<'_>,
    recipe: &Recipe,
    estimate: &Estimate,
    diagnosis: &Diagnosis,
) -> Result<()> {
    let label = recipe.label.as_str();
    for check in &diagnosis.checks {
        let name = check.name.as_str();
        sink.push(
            &tables::CHECKS,
            0,
            row![label, name, check.statistic, check.p_value, check.passed, check.verdict.as_str()],
        )?;
        check.points.iter().try_for_each(|&[at, value, lower, upper]| {
            sink.push(&tables::RESIDUALS, 0, row![label, name, at, value, lower, upper])
        })?;
    }
    diagnosis
        .profile
        .iter()
        .try_for_each(|&(hurst, nll)| sink.push(&tables::PROFILE, 0, row![label, hurst, nll]))?;
    if let Some(dfa) = &estimate.dfa {
        let ((lower, upper), (from, to), likelihood) = (dfa.interval, dfa.scales, diagnosis.likelihood_hurst);
        let (hurst, error) =
            (likelihood.map(|found| found.estimate), likelihood.and_then(|found| found.std_error));
        sink.push(
            &tables::DFA,
            0,
            row![label, dfa.hurst, lower, upper, dfa.intercept.exp(), from, to, hurst, error],
        )?;
    }
    for end in &diagnosis.ends {
        for found in rows::coefficients(recipe, end, None) {
            let cells = row![
                label,
                end.hurst,
                GROUPS[found.group],
                found.index,
                found.name.as_str(),
                found.estimate,
                found.std_error
            ];
            sink.push(&tables::SENSITIVITY, 0, cells)?;
        }
    }
    Ok(())
}
