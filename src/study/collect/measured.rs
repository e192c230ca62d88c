//! The tables of a data study: the fit to the data, its diagnosis, and its bootstrap.

use std::collections::BTreeMap;

use fomo_core::data::Observations;
use fomo_core::diagnostics::accuracy::Term;
use fomo_core::diagnostics::agreement::Evidence;
use fomo_core::diagnostics::density::{Density, Histogram};
use fomo_core::diagnostics::series_findings::SeriesFindings;
use fomo_core::diagnostics::statistics::{NAMES, Statistics, StatisticsGrid};
use fomo_core::error::{Error, Result};
use fomo_core::fit::{Fit, WarningKind};
use fomo_core::forecast::SavedFit;
use fomo_core::model::SegmentStart;
use fomo_core::stats::sample::{Z95, band};
use fomo_core::{Failure, limits};

use super::cautions::Cautions;
use super::components::{write_components, write_spectrum};
use super::diagnosis::{write_checks, write_diagnosis};
use super::ensemble::gather;
use super::forcing::write_forcing;
use super::functions::{write_derived, write_formulas};
use super::potential::band_of_fit;
use super::rows::{self, FitId};
use super::series::{write_filtered, write_series};
use super::sink::Sink;
use super::summary::Summary;
use super::{features, groups, memory, particles};
use crate::data::{Dataset, by_file_name};
use crate::record::Record;
use crate::spec::{Case, EstimatorSpec, Source};
use crate::store::Index;
use crate::study::Stop;
use crate::study::plan::{Plan, Role};
use crate::tables::{CurveRow, MessageKind, StatisticRow};

#[derive(Default)]
pub struct MeasuredFits {
    /// What goes into `fit.json`.
    pub saved: Vec<SavedFit>,
    pub any_succeeded: bool,
}

const NEEDS_GRID: &str = "the times are taken as they are; the spectrum, the autocorrelation, DFA, jumps of the level \
and the states of particles need equal steps, and are left out";

/// What the figures show of the series itself.
struct SeriesDescription {
    /// The x, frequency, lag or scale of each value.
    places: Statistics,
    observed: Statistics,
}

/// One measured series, while its rows are written.
struct MeasuredCase<'a, 'b> {
    plan: &'a Plan,
    index: &'a Index,
    stop: &'a Stop,
    case: usize,
    data: &'b Dataset,
    /// None in a system, and beyond `limits::DETAILED_GROUPS` groups.
    description: Option<SeriesDescription>,
    cautions: Cautions<'a>,
    /// Of the groups so far, for each estimator.
    evidence: &'b mut BTreeMap<&'a str, Vec<Evidence>>,
}

pub fn collect(plan: &Plan, index: &Index, sink: &mut Sink<'_>, stop: &Stop) -> Result<MeasuredFits> {
    let mut fits = MeasuredFits::default();
    let evidence = &mut BTreeMap::new();
    groups::write_remarks(plan, sink);
    for (case, Case { source, .. }) in plan.spec.cases.iter().enumerate() {
        stop.check()?;
        sink.set_message_case(Some(case));
        match source {
            Source::Measured(data) => {
                let data = &*data.load()?;
                let description = (plan.has_detailed_tables() && plan.spec.system.is_none())
                    .then(|| SeriesDescription::new(plan, data.series()));
                let cautions = Cautions::default();
                MeasuredCase { plan, index, stop, case, data, description, cautions, evidence }
                    .write(sink, &mut fits)?;
            }
            Source::Unusable(reason) => groups::write_unusable(plan, case, reason, sink)?,
            Source::Simulated(_) => {}
        }
    }
    sink.set_message_case(None);
    groups::write_agreement(evidence, sink)?;
    Ok(fits)
}

impl SeriesDescription {
    fn new(plan: &Plan, series: &Observations) -> Self {
        let grid = StatisticsGrid::new(series, plan.spec.dfa);
        Self { places: grid.places(), observed: grid.measure(series) }
    }
}

fn density_of(process: &Observations) -> Option<Density> {
    let histogram = Histogram::of(process);
    let mut density = Density::covering(std::slice::from_ref(&histogram))?;
    density.add(&histogram);
    Some(density)
}

impl MeasuredCase<'_, '_> {
    fn is_group(&self) -> bool {
        self.plan.spec.groups.is_some()
    }

    fn write(mut self, sink: &mut Sink<'_>, fits: &mut MeasuredFits) -> Result<()> {
        let Self { plan, case, data, .. } = self;
        if !self.is_group() && case == 0 {
            sink.set_message_case(None);
            sink.message(MessageKind::Note, by_file_name(&data.reading.description, data.path()));
        }
        if data.reading.is_irregular() {
            sink.message(MessageKind::Note, NEEDS_GRID.into());
        }
        for warning in data.reading.warnings.iter().chain(&data.warnings) {
            sink.message(MessageKind::Warning, by_file_name(warning, data.path()));
        }
        sink.set_message_case(Some(case));
        if plan.has_detailed_tables() {
            write_series(sink, case, data)?;
        }
        for number in plan.ensembles_of(case).filter(|&number| plan.ensembles[number].role == Role::DataFit) {
            let Some((fit, findings)) = self.write_estimator(sink, number)? else { continue };
            fits.any_succeeded = true;
            if plan.spec.cases.len() > limits::SAVED_GROUPS {
                continue;
            }
            let label = &plan.estimators(&plan.ensembles[number])[0].label;
            match SavedFit::new(label, fit, &data.measurement, plan.spec.provenance(case, data)) {
                Ok(saved) => fits.saved.push(SavedFit { findings, ..saved }),
                Err(Failure { message, .. }) if self.is_group() => {
                    sink.message(MessageKind::Warning, format!("{label} is not in fit.json: {message}"));
                }
                Err(Failure { message, .. }) => return Err(Error::unfinished(format!("{label}: {message}"))),
            }
        }
        self.cautions.report(sink, &plan.spec);
        Ok(())
    }

    /// Writes the rows of the fit to the data that has this ensemble's `number`, and returns it if it succeeded.
    fn write_estimator(
        &mut self,
        sink: &mut Sink<'_>,
        number: usize,
    ) -> Result<Option<(Fit, SeriesFindings)>> {
        let Self { plan, index, case, data, .. } = *self;
        let ensemble = &plan.ensembles[number];
        let chosen = &plan.estimators(ensemble)[0];
        let label = chosen.label.as_str();
        let id = FitId { case, chosen, member: None, segments: data.measurement.starts.len() };
        let record = index.load_only(ensemble.keys[0])?;
        let outcome = record.as_ref().map(|record| record.outcome.as_ref());
        let estimate = outcome.and_then(|outcome| outcome.ok());
        let coefficients = estimate.map(|own| rows::coefficients(chosen, own, None)).unwrap_or_default();
        record.iter().try_for_each(|record| rows::write(sink, id, record, &coefficients))?;
        // Counts the fit to the data alone. A bootstrap's summary replaces it below.
        let mut summary = Summary::default();
        summary.members = record.is_some().into();
        let fit = record.as_ref().and_then(|record| record.data_fit(&chosen.estimator, data.series()));
        let (Some(fit), Some(Record { outcome: Ok(estimate), diagnosis: Some(diagnosis), .. })) =
            (fit, &record)
        else {
            let failure = outcome.and_then(|outcome| outcome.err());
            if let Some(Failure { kind, message }) = failure {
                summary.failed = 1;
                sink.message(MessageKind::Failure, format!("{label} failed ({}): {message}", kind.name()));
            }
            summary.write(sink, ensemble, label, None)?;
            self.description.iter().try_for_each(|own| write_statistics(sink, case, label, own, &[]))?;
            if self.is_group() {
                groups::write_without_fit(sink, id, failure)?;
            }
            return Ok(None);
        };
        let process = &*fit.process(data.series()).map_err(|failure| Error::unfinished(failure.message))?;
        features::write(sink, id, &data.findings(&chosen.estimator, &fit))?;
        if let Some(states) = &fit.features.states {
            particles::write_states(sink, id, states, process.dt)?;
            particles::write_segments(sink, id, states, &plan.spec.provenance(case, data), process.dt)?;
        }
        let artefacts = data.artefact_findings(&chosen.estimator);
        let findings =
            SeriesFindings::new(&fit, process, chosen.estimator.free, artefacts, diagnosis.checks.clone());
        let cautions = findings.cautions.clone();
        let is_too_smooth = cautions.iter().any(|caution| caution.kind() == WarningKind::TooSmooth);
        memory::write(sink, id, estimate, is_too_smooth)?;
        self.cautions.add(chosen, &fit, cautions);
        if let Some(note) = scheme_note(&fit).filter(|_| !chosen.estimator.free && !self.is_group()) {
            sink.message(MessageKind::Note, format!("{label}: {note}"));
        }
        let mut of_case = plan.ensembles[plan.ensembles_of(case)].iter();
        let bootstrap = of_case.find(|ensemble| ensemble.role == Role::Bootstrap(number));
        if let Some(bootstrap) = bootstrap {
            summary = gather(plan, bootstrap, index, &fit.model, sink, self.stop)?.summaries.remove(0);
            summary.report_failures_and_warnings(sink, &format!("bootstrap of {label}"));
            summary.report_bias(sink, label, &coefficients);
        }
        summary.write(sink, bootstrap.unwrap_or(ensemble), label, Some((estimate, &coefficients)))?;
        write_checks(sink, case, label, diagnosis)?;
        // What follows describes a function of x alone.
        if plan.spec.system.is_some() {
            memory::write_evidence(sink, case, label, estimate)?;
            write_formulas(sink, case, chosen, &fit, &[], process)?;
            return Ok(Some((fit, findings)));
        }
        let quantities = write_derived(sink, case, chosen, &fit, process)?;
        if self.is_group() {
            self.evidence.entry(label).or_default().push(groups::write_fit(sink, id, &fit, &quantities)?);
        }
        if let Some(description) = &self.description {
            if let Some(density) = &density_of(process) {
                write_curves(sink, case, chosen, &fit, density, &summary)?;
                write_forcing(sink, case, label, &fit, process, &data.input_names(), &density.grid)?;
            }
            write_statistics(sink, case, label, description, &summary.statistics)?;
            write_diagnosis(sink, case, chosen, estimate, diagnosis)?;
            memory::write_evidence(sink, case, label, estimate)?;
            write_formulas(sink, case, chosen, &fit, &diagnosis.ends, process)?;
            write_filtered(sink, case, label, &fit, data, process)?;
            // The report draws the fits that choose their short memory, if there are any.
            let is_drawn = chosen.allows_for_short_memory()
                || !plan.spec.cases[case].estimators.iter().any(EstimatorSpec::allows_for_short_memory);
            if is_drawn && !self.is_group() && !chosen.estimator.free {
                write_components(sink, case, label, &fit, data.series())?;
                write_spectrum(sink, case, label, &fit, data.series())?;
            }
            if chosen.estimator.free && !process.is_irregular() {
                particles::write_displacements(sink, id, &fit, process)?;
                fit.features
                    .states
                    .iter()
                    .try_for_each(|own| particles::write_positions(sink, id, own, data.series()))?;
            }
        }
        Ok(Some((fit, findings)))
    }
}

/// The substeps and the start, unless they are those of a plain fit.
fn scheme_note(fit: &Fit) -> Option<String> {
    let substeps = (fit.model.substeps > 1 && !fit.model.is_continuous)
        .then(|| format!("{} substeps", fit.model.substeps));
    let start = (fit.start == SegmentStart::Stationary).then(|| "a stationary start".to_owned());
    let parts: Vec<String> = substeps.into_iter().chain(start).collect();
    (!parts.is_empty()).then(|| format!("fitted with {}", parts.join(" and ")))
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
        let errors = curve.std_errors_at(&covariance, &density.grid);
        let potential = (term == Term::Drift).then(|| band_of_fit(curve, &covariance, &density.grid));
        let bands = refits.curves[term as usize].bands(&chosen.estimator, term, &density.grid);
        for (k, (&x, [bootstrap_mean, bootstrap_lower, bootstrap_upper])) in
            density.grid.iter().zip(bands).enumerate()
        {
            let value = curve.value(x);
            let reach = Z95 * errors[k];
            let [potential_lower, potential_upper] = potential.as_ref().map_or([f64::NAN; 2], |band| band[k]);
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
                potential_lower,
                potential_upper,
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
    SeriesDescription { places, observed, .. }: &SeriesDescription,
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
