//! What `simulate` and `passage` draw paths from: a spec's model, or a saved fit.

use std::path::PathBuf;

use clap::Args;
use fomo_core::error::{Error, Result};
use fomo_core::number::exact;
use fomo_core::simulate::Simulation;

use super::options::SpecFile;
use super::saved_fits::{names_saved_fit, refuse_flags};
use crate::spec::{Search, Source, Spec};
use crate::store::measured;

#[derive(Args)]
pub struct SpecOrFit {
    /// A spec with a [model], or the results folder of a fit to data
    #[arg(value_name = "SPEC|DIR")]
    pub path: PathBuf,
    /// Overrides a key of a spec: a dotted name and a TOML value. May be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl SpecOrFit {
    pub fn is_fit(&self) -> Result<bool> {
        let is_fit = names_saved_fit(&self.path);
        refuse_flags(&[("--set", is_fit && !self.set.is_empty())], "a spec, and not for a saved fit")?;
        Ok(is_fit)
    }

    /// The spec, and the model of its one case.
    pub fn only_model(&self) -> Result<(Spec, Simulation)> {
        let document = SpecFile { spec: self.path.clone(), set: self.set.clone() }.document()?;
        let spec = Spec::new(document, Search::default(), &measured::load)?;
        let Source::Simulated(model) = &spec.cases[0].source else {
            return Err(Error::input(format!("{} has no [model] to draw from", self.path.display()))
                .help("to draw from its fit, run the study and give its results folder"));
        };
        let model = Simulation::clone(model);
        check_one_case(&spec).map(|()| (spec, model))
    }
}

fn check_one_case(spec: &Spec) -> Result<()> {
    let path = spec.document.path.display();
    let first = &spec.cases[0];
    let equations = spec.system.as_ref().map_or(1, |own| own.names.len());
    if spec.cases.len() == equations {
        return Ok(());
    }
    let varies =
        |&k: &usize| spec.cases.iter().step_by(equations).any(|case| case.values[k] != first.values[k]);
    let pick = |k: usize| match spec.case_columns[k].0.as_str() {
        "variant" => "--set 'model.variants=[{}]', with the keys of one variant in the braces".to_owned(),
        column => format!("--set {}={}", spec.key_of_column(column), exact(first.values[k])),
    };
    let picks: Vec<String> = (0..first.values.len()).filter(varies).map(pick).collect();
    let message = format!("{path} sweeps {} cases, and a path belongs to one", spec.cases.len() / equations);
    Err(Error::input(message).help(format!("pick it, for example with {}", picks.join(" "))))
}
