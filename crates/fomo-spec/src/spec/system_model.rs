//! `[model.variables]`: a system, of which each equation is a case. Keys of `[model]` hold for variables that lack them.

use fomo_core::error::Result;
use fomo_core::limits;
use fomo_core::model::noise::Convention;
use fomo_core::model::system::is_variable_name;
use fomo_core::simulate::{ModelSystem, mixing};
use nalgebra::DMatrix;

use super::document::Value;
use super::field::{Field, Section};
use super::keys;
use super::model::{ALWAYS_COLUMNS, ModelCase, ModelSection};
use super::sweep::{grid, grid_size};
use crate::columns::Kind;

/// The keys of `[model]` that work only for a single equation.
const NOT_IN_SYSTEM: [&str; 14] = [
    "variants",
    "correlation",
    "exposure",
    "times",
    "tracks",
    "coordinates",
    "states",
    "cycles",
    "level",
    "wandering",
    "jumps",
    "regimes",
    "outliers",
    "rounding",
];

pub(super) struct SystemSection<'a> {
    /// In the order given.
    pub names: Vec<String>,
    equations: Vec<ModelSection<'a>>,
    axes: Vec<Axis>,
    /// For each equation, the index in `axes` of each of its axes.
    places: Vec<Vec<usize>>,
    correlation: DMatrix<f64>,
}

/// A key of one variable, or one that all share.
struct Axis {
    name: String,
    kind: Kind,
    values: Vec<f64>,
    is_column: bool,
}

impl<'a> SystemSection<'a> {
    pub fn read(model: &Section<'a>, variables: &Field<'a>) -> Result<Self> {
        if let Some(field) = NOT_IN_SYSTEM.iter().find_map(|key| model.get(key)) {
            return Err(field.error(
                "cannot be combined with variables",
                "remove it; a formula in t can force the system",
            ));
        }
        let entries = in_order(model, variables)?;
        let names: Vec<String> = entries.iter().map(|(name, _)| name.to_string()).collect();
        let parameters = model.optional("parameters", Field::entries)?.unwrap_or_default();
        let correlation = correlation(model, names.len())?;
        let mut system =
            Self { names, equations: Vec::new(), axes: Vec::new(), places: Vec::new(), correlation };
        let has_own_hurst = entries
            .iter()
            .any(|(_, own)| own.section(keys::VARIABLE).is_ok_and(|own| own.get("hurst").is_some()));
        for (name, field) in &entries {
            if !is_variable_name(name) || parameters.iter().any(|own| own.0 == *name) {
                let help = "use letters, digits and _, and not t, pi, a function or a parameter";
                return Err(field.error("has a name that formulas cannot use", help));
            }
            let own = field.section(keys::VARIABLE)?;
            for key in ["drift", "diffusion", "hurst"].into_iter().filter(|key| model.get(key).is_none()) {
                own.required(key)?;
            }
            let own_keys = field.entries()?;
            let equation = ModelSection::read(model.varied_by(field)?)?;
            let mut places = Vec::new();
            for axis in &equation.axes {
                let name = match axis.name {
                    key if !axis.is_parameter && own_keys.iter().any(|own| own.0 == key) => {
                        format!("{name}_{key}")
                    }
                    // The column `hurst` has each equation's own.
                    "hurst" if has_own_hurst => "shared_hurst".into(),
                    key => key.into(),
                };
                let is_column = axis.sweep.is_swept && ALWAYS_COLUMNS.iter().all(|own| own.0 != name);
                places.push(system.axes.iter().position(|own| own.name == name).unwrap_or_else(|| {
                    system.axes.push(Axis {
                        name,
                        kind: axis.kind,
                        values: axis.sweep.values.clone(),
                        is_column,
                    });
                    system.axes.len() - 1
                }));
            }
            system.equations.push(equation);
            system.places.push(places);
        }
        if system.count() > limits::CASES {
            let problem = format!("sweep more than the limit of {} cases", limits::CASES);
            return Err(variables.error(&problem, "shorten the lists, or split the study"));
        }
        Ok(system)
    }

    fn sizes(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.values.len()).collect()
    }

    pub fn count(&self) -> usize {
        grid_size(&self.sizes()).saturating_mul(self.names.len())
    }

    /// All but `variable`.
    pub fn columns(&self) -> Vec<(String, Kind)> {
        let swept = self.axes.iter().filter(|axis| axis.is_column).map(|axis| (axis.name.clone(), axis.kind));
        ALWAYS_COLUMNS.map(|(name, kind)| (name.into(), kind)).into_iter().chain(swept).collect()
    }

    pub fn parameter_names(&self) -> Vec<String> {
        self.equations[0].parameter_names()
    }

    /// The equations of each point of the grid, in the order of the names.
    pub fn cases(&self, convention: Convention) -> Result<Vec<ModelCase>> {
        // The simulator takes the variables sorted by name, so that `order` changes no path.
        let mut sorted: Vec<usize> = (0..self.names.len()).collect();
        sorted.sort_by_key(|&own| &self.names[own]);
        let mut all = Vec::new();
        for picks in grid(&self.sizes()) {
            let equation = |own: usize| {
                let picks: Vec<usize> = self.places[own].iter().map(|&place| picks[place]).collect();
                self.equations[own].case(&picks, convention, Some((&self.names, &self.names[own])))
            };
            let mut cases = (0..self.names.len()).map(equation).collect::<Result<Vec<_>>>()?;
            let system = ModelSystem {
                names: sorted.iter().map(|&own| self.names[own].clone()).collect(),
                equations: sorted.iter().map(|&own| cases[own].model.clone()).collect(),
                correlation: self.correlation.select_rows(&sorted).select_columns(&sorted),
            };
            // One variable alone has the paths of the same model without `variables`.
            for (&own, part) in sorted.iter().zip(system.parts()).filter(|_| sorted.len() > 1) {
                if part.integrated_steps() > limits::STEPS {
                    let problem =
                        format!("makes more than the limit of {} steps over all variables", limits::STEPS);
                    return Err(self.equations[own].section.required("steps")?.error(&problem, "lower it"));
                }
                cases[own].model = part;
            }
            for case in &mut cases {
                let swept = self
                    .axes
                    .iter()
                    .zip(&picks)
                    .filter(|own| own.0.is_column)
                    .map(|(axis, &pick)| axis.values[pick]);
                case.values = [case.model.noise.hurst(), case.model.dt, case.model.steps as f64]
                    .into_iter()
                    .chain(swept)
                    .collect();
            }
            all.extend(cases);
        }
        Ok(all)
    }
}

/// As `order` lists them, or else as they were written.
fn in_order<'a>(model: &Section<'a>, variables: &Field<'a>) -> Result<Vec<(&'a str, Field<'a>)>> {
    let mut entries = variables.entries()?;
    if !(1..=limits::VARIABLES).contains(&entries.len()) {
        let help =
            format!("give from 1 to the limit of {} tables, such as [model.variables.x]", limits::VARIABLES);
        return Err(variables.error(&format!("has {} tables", entries.len()), help));
    }
    entries.sort_by_key(|(_, field)| field.line());
    if let Some(order) = model.get("order") {
        let listed = order.items()?.iter().map(Field::text).collect::<Result<Vec<_>>>()?;
        entries.sort_by_key(|own| listed.iter().position(|name| *name == own.0));
        if !entries.iter().map(|own| own.0).eq(listed) {
            return Err(order.error("is no list of the variables", "name each of them once"));
        }
    }
    Ok(entries)
}

/// One number for all pairs, or the rows of the matrix.
fn correlation(model: &Section<'_>, size: usize) -> Result<DMatrix<f64>> {
    let Some(field) = model.get("noise_correlation") else { return Ok(DMatrix::identity(size, size)) };
    let help = format!(
        "give one number for all pairs, or {size} rows of {size} with 1 on the diagonal, and each pair twice"
    );
    let matrix = if matches!(field.value(), Value::List(_)) {
        let row = |row: &Field<'_>| row.items()?.iter().map(Field::finite).collect::<Result<Vec<f64>>>();
        let rows = field.items()?.iter().map(row).collect::<Result<Vec<_>>>()?;
        let is_square = rows.len() == size && rows.iter().all(|row| row.len() == size);
        is_square.then(|| DMatrix::from_fn(size, size, |i, j| rows[i][j]))
    } else {
        let all = field.finite()?;
        Some(DMatrix::from_fn(size, size, |i, j| if i == j { 1.0 } else { all }))
    };
    let matrix = matrix.filter(|own| *own == own.transpose() && own.diagonal().iter().all(|&own| own == 1.0));
    let matrix = matrix.ok_or_else(|| field.error("is no matrix of correlations", help))?;
    mixing(&matrix)
        .map_err(|error| field.error(&format!(": {}", error.message), error.help.unwrap_or_default()))?;
    Ok(matrix)
}
