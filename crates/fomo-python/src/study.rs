//! `simulate`, `fit` and `dfa`: each builds the spec that the runner would, and works through it in memory.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use fomo_core::Failure;
use fomo_core::control::Control;
use fomo_core::data::time_axis::TimeAxis;
use fomo_core::error::{Error, Result};
use fomo_core::format::{member_path, member_tracks};
use fomo_core::simulate::Simulation;
use fomo_read::{Choice, PANDAS_INDEX};
use fomo_spec::data::{Dataset, RepeatedLoader};
use fomo_spec::fit_defaults::{FitDefaults, Remark};
use fomo_spec::forcing::Forcing;
use fomo_spec::spec::{Search, Source, Spec};
use numpy::IntoPyArray;
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::arrays::{GivenArray, array_file};
use crate::fit::{Array, PyFit};
use crate::fitted::Fitted;
use crate::request::{Assignment, ORIGIN, Table, assign, cells, spec_of};
use crate::validation::{Validation, skills};
use crate::work;

/// A group's label, its fit, its status, its warnings or why it failed, and its bootstrap and holdout.
type Outcome = (Option<String>, Option<PyFit>, &'static str, Vec<String>, Validation);
/// H, the ends of its interval and the intercept; the scaling range; each scale and its F; the warnings.
type DfaOutcome = ((f64, f64, f64, f64), (usize, usize), Vec<usize>, Vec<f64>, Vec<String>);

fn no_sweep() -> Error {
    Error::input("a range of values is a sweep").help("give one value, and call the function for each")
}

#[pyfunction]
pub fn simulate(py: Python<'_>, assignments: Vec<Assignment>, member: u64) -> PyResult<Array<'_>> {
    let path = work::run(py, 1, move |_| -> Result<_> {
        let (model, seed) = only_model(&assignments)?;
        if model.features.tracks.is_some() {
            return Err(Error::input("tracks are a table, and not one path").help("use fomo.simulate_tracks"));
        }
        if model.features.times.is_some() {
            return Err(Error::input("a path at irregular times is a table, and not one array")
                .help("use `runner simulate`"));
        }
        Ok(member_path(&model, seed, member)?.into_points())
    })?;
    Ok(path.into_pyarray(py))
}

/// Each column's name, its values, and whether those are whole numbers.
#[pyfunction]
pub fn simulate_tracks(
    py: Python<'_>,
    assignments: Vec<Assignment>,
    member: u64,
) -> PyResult<Vec<(String, Array<'_>, bool)>> {
    let columns = work::run(py, 1, move |_| {
        let (model, seed) = only_model(&assignments)?;
        member_tracks(&model, seed, member)
    })?;
    Ok(columns
        .into_iter()
        .map(|(name, values, is_whole)| (name, values.into_pyarray(py), is_whole))
        .collect())
}

/// The model of the spec's one case, and the seed.
fn only_model(assignments: &[Assignment]) -> Result<(Simulation, i64)> {
    let spec = spec_of(assignments, Vec::new(), Search::default())?;
    let (Source::Simulated(model), 1) = (&spec.cases[0].source, spec.cases.len()) else {
        return Err(no_sweep());
    };
    work::check_room(model.integrated_steps())?;
    Ok((Simulation::clone(model), spec.seed))
}

/// The warnings about the data as a whole, and an outcome for each group. Ungrouped data count as one group.
///
/// `forcing` has the fields of [`Forcing`], in order.
#[pyfunction]
pub fn fit(
    py: Python<'_>,
    label: String,
    assignments: Vec<Assignment>,
    table: Table<'_>,
    arrays: Vec<GivenArray<'_>>,
    forcing: (bool, Option<String>, bool),
    threads: usize,
) -> PyResult<(Vec<String>, Vec<Outcome>)> {
    let arrays = array_file(arrays);
    let (columns, search) = cells(table);
    work::run(py, threads, move |control| {
        let estimators = [label.as_str()];
        let [is_free, is_system] = ["free", "system"]
            .map(|name| assignments.iter().any(|(path, _)| path.last().is_some_and(|key| key == name)));
        let defaults = FitDefaults { estimators: &estimators, is_free, is_system };
        let mut document = assign(defaults.document(ORIGIN.as_ref())?, &assignments)?;
        let (trend, season, adds_inputs) = forcing;
        let forcing = Forcing { trend, season: season.as_deref(), adds_inputs: adds_inputs && !is_free };
        forcing.add_to(&mut document, &estimators)?;

        let mut remarks = Vec::new();
        let loader = arrays.map_or_else(|| RepeatedLoader::of_columns(columns), RepeatedLoader::of_arrays);
        let spec = defaults.spec(document, search, &loader, &mut remarks)?;
        if spec.cases[0].estimators.len() > 1 {
            return Err(no_sweep());
        }
        let mut warnings = Vec::from_iter(
            spec.whole_data().filter(|_| !is_system).and_then(|data| data.unlike_coordinates()),
        );
        for remark in remarks {
            if let Remark::Warning(warning) = remark {
                warnings.push(warning);
            }
        }
        warnings.extend(spec.groups.iter().flat_map(|groups| groups.warnings.clone()));
        let (count, done) = (spec.cases.len(), AtomicUsize::new(0));
        // The equations of a system are forecast together.
        let together = if is_system { count } else { 1 };
        let of_case = if count > 1 { control.quiet() } else { control };
        let fit_case = |case: usize| {
            let outcome = fit_case(&spec, case, of_case);
            (control.progress)("fitting", (1 + done.fetch_add(1, Relaxed)) as f64 / count as f64);
            outcome
        };
        let fit_together = |first: usize| {
            let mut outcomes: Vec<Outcome> =
                (first..first + together).into_par_iter().map(fit_case).collect();
            add_holdout(&spec, first, &mut outcomes, of_case);
            outcomes
        };
        let outcomes = (0..count).into_par_iter().step_by(together).flat_map_iter(fit_together).collect();
        Ok((warnings, outcomes))
    })
}

/// To the `outcomes` of the cases from `first` on, unless one of them has no fit.
fn add_holdout(spec: &Spec, first: usize, outcomes: &mut [Outcome], control: Control<'_>) {
    let are_fitted = outcomes.iter().all(|(_, fit, ..)| fit.is_some());
    let Some(holdout) = spec.holdout.as_ref().filter(|_| are_fitted) else { return };
    let skills = skills(spec, holdout, first..first + outcomes.len(), control);
    for (index, (.., warnings, validation)) in outcomes.iter_mut().enumerate() {
        match &skills {
            Ok(skills) => validation.add_skill(&skills[index]),
            Err(error) => warnings.push(format!("there is no holdout: {}", error.message)),
        }
    }
}

fn fit_case(spec: &Spec, case: usize, control: Control<'_>) -> Outcome {
    // Python knows the coordinates of a cell by its number.
    let group = spec.cases[case].cell.map(|cell| cell.to_string()).or_else(|| spec.cases[case].group.clone());
    let outcome = match &spec.cases[case].source {
        Source::Measured(data) => data
            .load()
            .map_err(|error| Failure::singular(error.message))
            .and_then(|data| fit_data(spec, case, &data, control)),
        Source::Unusable(reason) => Err(Failure::singular(reason.in_one_line())),
        Source::Simulated(_) => unreachable!("the spec has [data]"),
    };
    match outcome {
        Ok((fitted, warnings, validation)) => (group, Some(PyFit::new(fitted)), "ok", warnings, validation),
        Err(failure) => {
            let of_data = spec.cases[case].dataset().as_deref().map(data_warnings).unwrap_or_default();
            (
                group,
                None,
                failure.kind.name(),
                [vec![failure.message], of_data].concat(),
                Validation::default(),
            )
        }
    }
}

fn fit_data(
    spec: &Spec,
    case: usize,
    data: &Dataset,
    control: Control<'_>,
) -> std::result::Result<(Fitted, Vec<String>, Validation), Failure> {
    control.check()?;
    let chosen = &spec.cases[case].estimators[0];
    let series = data.series();
    let (mut fit, dfa) = chosen.fit(series, None, control)?;
    if let Some(dfa) = dfa {
        chosen.cross_check(&dfa, &mut fit, series, control);
    }
    let mut warnings = data_warnings(data);
    for warning in fit.warnings.iter().chain(&chosen.cautions(&fit, &*fit.process(series)?)) {
        let advice = spec.advice(warning.kind()).map(|advice| format!("; {advice}"));
        warnings.push(format!("{warning}{}", advice.unwrap_or_default()));
    }
    let validation = Validation::with_bootstrap(spec, case, &fit, series, control, &mut warnings);
    // A group's label may be a mere number here, and Python saves each group as a fit of its own.
    let provenance = fomo_core::forecast::Provenance { group: None, ..spec.provenance(case, data) };
    let fitted =
        Fitted::new(chosen, fit, data, provenance).map_err(|error| Failure::singular(error.message))?;
    Ok((fitted, warnings, validation))
}

fn data_warnings(data: &Dataset) -> Vec<String> {
    let mut warnings = [&data.reading.warnings[..], &data.warnings].concat();
    // The runner says which columns it took. Python does not, and these numbers may be mere row labels.
    let is_index = data.reading.columns.time.iter().any(|time| time.to_string().starts_with(PANDAS_INDEX));
    let has_numbers = matches!(data.reading.time_axis, TimeAxis::Numbers { .. });
    if is_index && has_numbers && data.request.time == Choice::Find {
        warnings.push(
            "the index of x does not count in steps of 1, so it is taken as the time, as with time=x.index; \
             if the rows are consecutive steps, pass time=False"
                .into(),
        );
    }
    warnings
}

#[pyfunction]
pub fn dfa(
    py: Python<'_>,
    assignments: Vec<Assignment>,
    table: Table<'_>,
    threads: usize,
) -> PyResult<DfaOutcome> {
    let (columns, search) = cells(table);
    work::run(py, threads, move |_| -> Result<DfaOutcome> {
        let spec = spec_of(&assignments, columns, search)?;
        let data = spec.datasets().next().expect("the spec has [data], and no groups");
        if data.reading.is_irregular() {
            return Err(Error::input("DFA needs equal steps, and the times are irregular")
                .help("fomo.fit takes them as they are"));
        }
        let found = spec.dfa.estimate(data.series()).map_err(Error::unfinished)?;
        let scales = spec.dfa.all_scales(data.series());
        let fluctuations = spec.dfa.fluctuations(data.series(), &scales);
        let line = (found.hurst, found.interval.0, found.interval.1, found.intercept);
        Ok((line, found.scales, scales, fluctuations, data_warnings(&data)))
    })
}
