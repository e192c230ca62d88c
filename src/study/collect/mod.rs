//! Turns stored records into tables, a few members at a time.

mod about;
mod cautions;
mod curves;
mod ensemble;
mod expectations;
mod forcing;
mod functions;
mod groups;
mod measured;
mod memory;
mod messages;
mod rows;
mod series;
mod sink;
mod skill;
mod summary;

use std::collections::BTreeMap;

pub use about::About;
use fomo_core::analysis::accuracy::Term;
use fomo_core::analysis::density::Density;
use fomo_core::analysis::scaling::{PowerLawVerdict, power_law};
use fomo_core::dynamics::Dynamics;
use fomo_core::error::Result;
use fomo_core::format::fit_json;
use fomo_core::number::counted;
use measured::MeasuredFits;
use sink::Sink;
use summary::Summary;

use super::Stop;
use super::plan::{Ensemble, Plan, Tally};
use crate::spec::{EstimatorSpec, Source};
use crate::store;
use crate::store::{Folder, Index};
use crate::tables::{CurveRow, MessageKind, ScalingRow, Table, TableSchema};

/// The small tables, as they were written.
pub struct Results {
    pub about: About,
    tables: BTreeMap<&'static str, Table>,
    pub tally: Tally,
    pub any_succeeded: bool,
    pub expectations_met: bool,
}

impl Results {
    pub fn table(&self, schema: &TableSchema) -> Option<&Table> {
        self.tables.get(schema.name)
    }
}

pub fn collect(plan: &Plan, index: &Index, folder: &Folder, command: String, stop: &Stop) -> Result<Results> {
    let about = About::new(plan, command);
    let tally = plan.total(index);
    let mut sink = Sink::new(plan, folder, &about)?;
    if tally.missing > 0 {
        let message = format!(
            "the study is incomplete: {} of {} are missing",
            tally.missing,
            counted((tally.done + tally.missing) as usize, "member")
        );
        sink.message(MessageKind::Incomplete, message);
    }
    let MeasuredFits { saved, any_succeeded } = match plan.spec.is_measured() {
        true => measured::collect(plan, index, &mut sink, stop)?,
        false => MeasuredFits { saved: Vec::new(), any_succeeded: simulated(plan, index, &mut sink, stop)? },
    };
    skill::collect(plan, index, &mut sink, stop)?;
    let (tables, expectations_met) = sink.finish(tally.missing > 0)?;
    folder.save_fits((!saved.is_empty()).then(|| fit_json::to_json(&saved)).as_deref())?;
    match &plan.spec.groups {
        Some(groups) => store::measured::save_groups(groups, folder)?,
        None => plan.spec.datasets().try_for_each(|data| store::measured::save_series(data, folder))?,
    }
    Ok(Results { about, tables, tally, any_succeeded, expectations_met })
}

/// The cases that differ in `steps` alone, and their members' errors for each estimator and term.
struct ScalingGroup {
    /// The first of them.
    case: usize,
    /// Each one's steps, and the errors by estimator, term and member.
    lengths: Vec<(usize, Vec<[Vec<f64>; 2]>)>,
}

fn simulated(plan: &Plan, index: &Index, sink: &mut Sink<'_>, stop: &Stop) -> Result<bool> {
    let names = plan.names();
    let mut any_succeeded = false;
    let mut groups = Vec::new();
    // From the values of the case columns other than `steps` to a place in `groups`.
    let mut group_of = BTreeMap::new();
    for (ensemble, name) in plan.ensembles.iter().zip(&names) {
        let case = &plan.spec.cases[ensemble.case];
        let Source::Simulated(model) = &case.source else { continue };
        let truth = model.dynamics();
        let gathered = ensemble::gather(plan, ensemble, index, &truth.noise, sink, stop)?;
        for (chosen, summary) in plan.estimators(ensemble).iter().zip(&gathered.summaries) {
            any_succeeded |= summary.members > summary.failed;
            summary.write(sink, ensemble, &chosen.label, None)?;
            summary.report_troubles(sink, &format!("{} at {name}", chosen.label));
            if let Some(density) = &gathered.density {
                write_curves(sink, ensemble, chosen, &truth, density, summary)?;
            }
        }
        if plan.spec.scaling.is_some_and(|(from, to)| (from..=to).contains(&case.steps())) {
            let others =
                case.values.iter().zip(&plan.spec.case_columns).filter(|(_, (name, _))| name != "steps");
            let group = *group_of
                .entry(others.map(|(value, _)| value.to_bits()).collect::<Vec<_>>())
                .or_insert(groups.len());
            if group == groups.len() {
                groups.push(ScalingGroup { case: ensemble.case, lengths: Vec::new() });
            }
            groups[group]
                .lengths
                .push((case.steps(), gathered.summaries.into_iter().map(|summary| summary.errors).collect()));
        }
    }
    groups.iter().try_for_each(|group| write_scaling(plan, group, sink))?;
    Ok(any_succeeded)
}

/// The members' mean curves and their bands, beside the truth.
fn write_curves(
    sink: &mut Sink<'_>,
    ensemble: &Ensemble,
    chosen: &EstimatorSpec,
    truth: &Dynamics,
    density: &Density,
    summary: &Summary,
) -> Result<()> {
    for (term, truth) in Term::BOTH.into_iter().zip([&truth.drift, &truth.diffusion]) {
        let bands = summary.curves[term as usize].bands(&chosen.estimator, term, &density.grid);
        for (k, (&x, [mean, lower, upper])) in density.grid.iter().zip(bands).enumerate() {
            let row = CurveRow {
                estimator: &chosen.label,
                term: term.name(),
                x,
                density: density.at(k),
                truth: term.observable(truth.value(x)),
                estimate: mean,
                lower,
                upper,
                bootstrap_mean: f64::NAN,
                bootstrap_lower: f64::NAN,
                bootstrap_upper: f64::NAN,
            };
            sink.push(ensemble.case, row)?;
        }
    }
    Ok(())
}

fn write_scaling(plan: &Plan, group: &ScalingGroup, sink: &mut Sink<'_>) -> Result<()> {
    for (k, chosen) in plan.spec.cases[group.case].estimators.iter().enumerate() {
        for term in Term::BOTH {
            let errors: Vec<_> =
                group.lengths.iter().map(|(steps, errors)| (*steps, &errors[k][term as usize][..])).collect();
            let used = || errors.iter().filter(|(_, members)| !members.is_empty()).map(|&(steps, _)| steps);
            let law = power_law(&errors);
            let [exponent, exponent_se, prefactor] =
                law.as_ref().map_or([f64::NAN; 3], |law| [law.exponent, law.exponent_error, law.prefactor]);
            let verdict = law.map_or(PowerLawVerdict::Untested, |law| law.verdict);
            let row = ScalingRow {
                estimator: &chosen.label,
                term: term.name(),
                exponent,
                exponent_se,
                prefactor,
                from_steps: used().min(),
                to_steps: used().max(),
                power_law: (verdict != PowerLawVerdict::Untested).then_some(verdict == PowerLawVerdict::Fits),
                verdict: verdict.words(),
            };
            sink.push(group.case, row)?;
        }
    }
    Ok(())
}
