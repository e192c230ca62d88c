//! The tables of a simulation study: its summaries, curves and power laws.

use std::collections::BTreeMap;

use fomo_core::diagnostics::accuracy::Term;
use fomo_core::diagnostics::density::Density;
use fomo_core::error::Result;
use fomo_core::model::Model;
use fomo_core::stats::scaling::{PowerLawVerdict, power_law};

use super::ensemble;
use super::potential::band_of_members;
use super::sink::Sink;
use super::summary::Summary;
use crate::spec::{EstimatorSpec, Source};
use crate::store::Index;
use crate::study::Stop;
use crate::study::plan::{Ensemble, Plan};
use crate::tables::{CurveRow, ScalingRow};

/// The cases that differ in `steps` alone, and their members' errors for each estimator and term.
struct ScalingGroup {
    /// The first of them.
    case: usize,
    /// Each one's steps, and the errors by estimator, term and member.
    lengths: Vec<(usize, Vec<[Vec<f64>; 2]>)>,
    /// The steps of the longest paths, and the size of the true f and g along them.
    sizes: Option<(usize, [f64; 2])>,
}

impl ScalingGroup {
    fn add(&mut self, steps: usize, sizes: Option<[f64; 2]>, summaries: Vec<Summary>) {
        if let Some(sizes) = sizes.filter(|_| self.sizes.is_none_or(|(longest, _)| steps > longest)) {
            self.sizes = Some((steps, sizes));
        }
        self.lengths.push((steps, summaries.into_iter().map(|summary| summary.errors).collect()));
    }
}

/// Returns whether any fit succeeded.
pub fn collect(plan: &Plan, index: &Index, sink: &mut Sink<'_>, stop: &Stop) -> Result<bool> {
    let names = plan.names();
    let mut any_succeeded = false;
    let mut groups = Vec::new();
    // From the values of the case columns other than `steps` to an index into `groups`.
    let mut group_of = BTreeMap::new();
    for (ensemble, name) in plan.ensembles.iter().zip(&names) {
        let case = &plan.spec.cases[ensemble.case];
        let Source::Simulated(model) = &case.source else { continue };
        let truth = model.model();
        let mut gathered = ensemble::gather(plan, ensemble, index, &truth, sink, stop)?;
        // In a system, f and g are no functions of x alone.
        gathered.density.take_if(|_| plan.spec.system.is_some());
        let sizes = gathered.density.as_ref().map(|density| sizes(&truth, density));
        gathered.summaries.iter_mut().for_each(|summary| summary.sizes = sizes);
        for (chosen, summary) in plan.estimators(ensemble).iter().zip(&gathered.summaries) {
            any_succeeded |= summary.members > summary.failed;
            summary.write(sink, ensemble, &chosen.label, None)?;
            summary.report_failures_and_warnings(sink, &format!("{} at {name}", chosen.label));
            if let Some(density) = &gathered.density {
                write_curves(sink, ensemble, chosen, &truth, density, summary)?;
            }
        }
        if plan.spec.scaling.is_some_and(|(from, to)| (from..=to).contains(&case.steps())) {
            let others =
                case.values.iter().zip(&plan.spec.case_columns).filter(|(_, (name, _))| name != "steps");
            let group = *group_of
                .entry((others.map(|(value, _)| value.to_bits()).collect::<Vec<_>>(), &case.group))
                .or_insert(groups.len());
            if group == groups.len() {
                groups.push(ScalingGroup { case: ensemble.case, lengths: Vec::new(), sizes: None });
            }
            groups[group].add(case.steps(), sizes, gathered.summaries);
        }
    }
    groups.iter().try_for_each(|group| write_scaling(plan, group, sink))?;
    Ok(any_succeeded)
}

/// The root mean square of f and of g over the invariant density.
fn sizes(truth: &Model, density: &Density) -> [f64; 2] {
    let weighted = || density.grid.iter().enumerate().map(|(k, &x)| (density.at(k), x));
    let total: f64 = weighted().map(|(weight, _)| weight).sum();
    [&truth.drift, &truth.diffusion].map(|curve| {
        (weighted().map(|(weight, x)| weight * curve.value(x).powi(2)).sum::<f64>() / total).sqrt()
    })
}

/// The members' mean curves and their bands, beside the truth.
fn write_curves(
    sink: &mut Sink<'_>,
    ensemble: &Ensemble,
    chosen: &EstimatorSpec,
    truth: &Model,
    density: &Density,
    summary: &Summary,
) -> Result<()> {
    for (term, truth) in Term::BOTH.into_iter().zip([&truth.drift, &truth.diffusion]) {
        let members = &summary.curves[term as usize];
        let bands = members.bands(&chosen.estimator, term, &density.grid);
        let potential = (term == Term::Drift).then(|| {
            let mean: Vec<f64> = bands.iter().map(|[mean, ..]| *mean).collect();
            band_of_members(members.curves(&chosen.estimator, term), &mean, &density.grid)
        });
        for (k, (&x, [mean, lower, upper])) in density.grid.iter().zip(bands).enumerate() {
            let [potential_lower, potential_upper] = potential.as_ref().map_or([f64::NAN; 2], |band| band[k]);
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
                potential_lower,
                potential_upper,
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
            let wanted_error = plan.spec.wanted_error;
            let size = group.sizes.map(|(_, sizes)| sizes[term as usize]);
            let needed = law.as_ref().zip(size).and_then(|(law, size)| law.steps_for(wanted_error * size));
            let [steps_needed, steps_needed_lower, steps_needed_upper] = needed.unwrap_or([f64::NAN; 3]);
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
                wanted_error,
                steps_needed,
                steps_needed_lower,
                steps_needed_upper,
            };
            sink.push(group.case, row)?;
        }
    }
    Ok(())
}
