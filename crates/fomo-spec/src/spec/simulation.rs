//! The cases of a simulation study, and its `[scaling]`.

use fomo_core::data::Sampling;
use fomo_core::error::Result;
use fomo_core::model::noise::Convention;
use fomo_core::model::system::input_names;

use super::estimator::{Context, EstimatorSection};
use super::field::{Field, Section};
use super::model::{ModelCase, ModelSection};
use super::system_estimator::Equation;
use super::system_model::SystemSection;
use super::{Case, Source, Spec, check_length, keys, members, refuse, resolve_estimators};
use crate::columns::{Kind, VARIABLE};
use crate::data::SystemSource;

impl Spec {
    pub(super) fn read_simulation(
        &mut self,
        root: &Section<'_>,
        section: Section<'_>,
        estimators: &[EstimatorSection<'_>],
        convention: Convention,
    ) -> Result<()> {
        refuse(root, "bootstrap", "needs [data]", "a simulation study has [ensemble] for that")?;
        let steps_field = section.required("steps");
        let cases = match section.get("variables") {
            Some(variables) => {
                self.system_cases(root, &SystemSection::read(&section, &variables)?, estimators, convention)?
            }
            None => self.model_cases(root, &section, estimators, convention)?,
        };
        let names = self.system.as_ref().map(|own| own.names.clone());
        for (number, ModelCase { values, parameters, model }) in cases.into_iter().enumerate() {
            let equation = names.as_deref().map(|names| Equation {
                names,
                variable: &names[number % names.len()],
                periods: &[],
            });
            let steps = model.steps;
            let context = Context {
                model_noise: Some(&model.noise),
                parameters: &parameters,
                inputs: &equation
                    .map(|equation| input_names(equation.names, equation.variable))
                    .unwrap_or_default(),
                equation,
                convention,
                dfa: self.dfa,
                dt: model.dt,
                steps,
                longest: steps,
                sampling: if model.features.times.is_some() {
                    Sampling::Irregular
                } else {
                    Sampling::Regular
                },
                is_one_record: model.features.tracks.is_none(),
                typical_error: None,
            };
            let estimators = resolve_estimators(estimators, &context)?;
            check_length(root, &estimators, steps * model.segments(), steps, &steps_field.clone()?)?;
            self.cases.push(Case {
                values,
                group: equation.map(|equation| equation.variable.into()),
                cell: None,
                source: Source::Simulated(Box::new(model)),
                estimators,
            });
        }
        self.scaling = scaling(root, &self.cases)?;
        Ok(())
    }

    fn model_cases(
        &mut self,
        root: &Section<'_>,
        section: &Section<'_>,
        estimators: &[EstimatorSection<'_>],
        convention: Convention,
    ) -> Result<Vec<ModelCase>> {
        for key in ["noise_correlation", "order"] {
            refuse(
                section,
                key,
                "is for a system",
                "add a table for each variable, such as [model.variables.x]",
            )?;
        }
        let variants = ModelSection::read_variants(section)?;
        let first = &variants[0];
        self.note_correlation(&["model"], first.correlation.as_ref());
        if let Some((_, Some(path))) = &first.times {
            self.files.push((["model", "times", "file"].map(String::from).into(), path.clone()));
        }
        self.members =
            members(root, "ensemble", 1, variants.iter().map(ModelSection::count).sum(), estimators)?;
        self.case_columns = first.columns();
        self.parameter_names = first.parameter_names();
        let cases = variants.iter().map(|variant| variant.cases(convention)).collect::<Result<Vec<_>>>()?;
        Ok(cases.into_iter().flatten().collect())
    }

    fn system_cases(
        &mut self,
        root: &Section<'_>,
        system: &SystemSection<'_>,
        estimators: &[EstimatorSection<'_>],
        convention: Convention,
    ) -> Result<Vec<ModelCase>> {
        self.members = members(root, "ensemble", 1, system.count(), estimators)?;
        self.case_columns = [system.columns(), vec![(VARIABLE.into(), Kind::Text)]].concat();
        self.parameter_names = system.parameter_names();
        // Saving a spec sorts its tables, so `order` must record how the variables were written.
        if !system.names.is_sorted() {
            self.document.set_from_flag(
                &["model", "order"],
                &toml::Value::from(system.names.clone()).to_string(),
                "",
            )?;
        }
        self.system = Some(SystemSource { names: system.names.clone(), data: None });
        system.cases(convention)
    }
}

pub(super) fn wanted_error(root: &Section<'_>) -> Result<f64> {
    const DEFAULT: f64 = 0.01;
    let Some(section) = root.section("scaling", keys::SCALING)? else { return Ok(DEFAULT) };
    let share = |field: &Field<'_>| {
        field.number_where(|share| share > 0.0 && share < 1.0, "choose a share between 0 and 1; 0.05 is 5%")
    };
    Ok(section.optional("wanted_error", share)?.unwrap_or(DEFAULT))
}

fn scaling(root: &Section<'_>, cases: &[Case]) -> Result<Option<(usize, usize)>> {
    let section = root.section("scaling", keys::SCALING)?;
    let end =
        |name: &str| section.as_ref().map_or(Ok(None), |section| section.optional(name, Field::positive));
    let (from, to) = (end("from_steps")?.unwrap_or(0.0), end("to_steps")?.unwrap_or(f64::INFINITY));
    let within = || cases.iter().map(Case::steps).filter(|&steps| (from..=to).contains(&(steps as f64)));
    let is_swept = cases.iter().any(|case| case.steps() != cases[0].steps());
    match (within().min().zip(within().max()).filter(|(low, high)| low < high), section) {
        (None, Some(section)) if is_swept => {
            Err(section.field.error("holds fewer than two of the swept steps", "widen it"))
        }
        (range, _) => Ok(range),
    }
}
