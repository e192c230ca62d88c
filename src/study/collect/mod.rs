//! Turns stored records into tables, a few members at a time.

mod curves;
mod ensemble;
mod expectations;
mod measured;
mod rows;
mod sink;
mod summary;

use std::collections::BTreeMap;

use fomo_core::analysis::accuracy::Term;
use fomo_core::analysis::density::Density;
use fomo_core::analysis::scaling::{Verdict, power_law};
use fomo_core::error::Result;
use fomo_core::model::Dynamics;
use fomo_core::number::counted;
use serde::{Deserialize, Serialize};
use sink::Sink;
use summary::Summary;

use super::Stop;
use super::plan::{Ensemble, Plan, Source, Tally};
use crate::spec::Recipe;
use crate::store::{Folder, Index};
use crate::tables::{CurveRow, MessageKind, ScalingRow, Table, TableSchema};

/// What a reader needs beside the tables. It is the `about` entry of summary.parquet's metadata.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct About {
    pub name: String,
    /// The command that computes this study.
    pub command: String,
    pub case_columns: Vec<String>,
    /// The estimators' labels, in order, and which of them are Markovian.
    pub estimators: Vec<String>,
    pub markov: Vec<String>,
    /// The estimators whose diffusion coefficients are those of 1/g.
    pub inverse: Vec<String>,
    /// The name of the measured column. None for a simulation study.
    pub value_name: Option<String>,
    pub x_unit: Option<String>,
    pub time_unit: Option<String>,
}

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
    let about = about(plan, command);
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
    let any_succeeded = if plan.spec.data.is_some() {
        measured::collect(plan, index, &mut sink, stop)?
    } else {
        simulated(plan, index, &mut sink, stop)?
    };
    let (tables, expectations_met) = sink.finish(tally.missing > 0)?;
    Ok(Results { about, tables, tally, any_succeeded, expectations_met })
}

fn about(plan: &Plan, command: String) -> About {
    let spec = &plan.spec;
    let labels = |include: fn(&Recipe) -> bool| {
        spec.cases[0]
            .recipes
            .iter()
            .filter(|recipe| include(recipe))
            .map(|recipe| recipe.label.clone())
            .collect()
    };
    About {
        name: spec.document.path.file_stem().unwrap_or_default().to_string_lossy().into(),
        command,
        case_columns: spec.case_columns.iter().map(|(name, _)| name.clone()).collect(),
        estimators: labels(|_| true),
        markov: labels(|recipe| recipe.is_markov),
        inverse: labels(|recipe| recipe.estimator.inverse),
        value_name: spec.data.as_ref().map(|data| data.name.clone()),
        x_unit: spec.x_unit.clone(),
        time_unit: spec.time_unit.clone(),
    }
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
    for (ensemble, name) in
        plan.ensembles.iter().zip(&names).filter(|(ensemble, _)| ensemble.source == Source::Model)
    {
        let case = &plan.spec.cases[ensemble.case];
        let truth = case.model.as_ref().expect("a simulated case has a model").dynamics();
        let gathered = ensemble::gather(plan, ensemble, index, &truth.noise, sink, stop)?;
        for (recipe, summary) in plan.recipes(ensemble).iter().zip(&gathered.summaries) {
            any_succeeded |= summary.members > summary.failed;
            summary.write(sink, ensemble, &recipe.label, None)?;
            summary.report_troubles(sink, &format!("{} at {name}", recipe.label));
            if let Some(density) = &gathered.density {
                write_curves(sink, ensemble, recipe, &truth, density, summary)?;
            }
        }
        if plan.spec.scaling.is_some_and(|(from, to)| (from..=to).contains(&case.steps)) {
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
                .push((case.steps, gathered.summaries.into_iter().map(|summary| summary.errors).collect()));
        }
    }
    groups.iter().try_for_each(|group| write_scaling(plan, group, sink))?;
    Ok(any_succeeded)
}

/// The members' mean curves and their bands, beside the truth.
fn write_curves(
    sink: &mut Sink<'_>,
    ensemble: &Ensemble,
    recipe: &Recipe,
    truth: &Dynamics,
    density: &Density,
    summary: &Summary,
) -> Result<()> {
    for (term, truth) in Term::BOTH.into_iter().zip([&truth.drift, &truth.diffusion]) {
        let bands = summary.curves[term as usize].bands(&recipe.estimator, term, &density.grid);
        for (k, (&x, [mean, lower, upper])) in density.grid.iter().zip(bands).enumerate() {
            let row = CurveRow {
                estimator: &recipe.label,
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
    for (k, recipe) in plan.spec.cases[group.case].recipes.iter().enumerate() {
        for term in Term::BOTH {
            let errors: Vec<_> =
                group.lengths.iter().map(|(steps, errors)| (*steps, &errors[k][term as usize][..])).collect();
            let used = || errors.iter().filter(|(_, members)| !members.is_empty()).map(|&(steps, _)| steps);
            let law = power_law(&errors);
            let [exponent, exponent_se, prefactor] =
                law.as_ref().map_or([f64::NAN; 3], |law| [law.exponent, law.exponent_error, law.prefactor]);
            let verdict = law.map_or(Verdict::Untested, |law| law.verdict);
            let row = ScalingRow {
                estimator: &recipe.label,
                term: term.name(),
                exponent,
                exponent_se,
                prefactor,
                from_steps: used().min(),
                to_steps: used().max(),
                power_law: (verdict != Verdict::Untested).then_some(verdict == Verdict::Fits),
                verdict: verdict.words(),
            };
            sink.push(group.case, row)?;
        }
    }
    Ok(())
}
