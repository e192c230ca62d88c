//! The cases of a data study: one for the series, or one for each group.

use std::ops::Range;
use std::sync::Arc;

use fomo_core::error::{Error, Result};
use fomo_core::forecast::{Holdout, Provenance};
use fomo_core::limits;
use fomo_core::model::noise::Convention;
use fomo_read::{ColumnRef, GroupReadings};

use super::data::{self, Search};
use super::estimator::{Context, EstimatorSection, EstimatorSpec};
use super::field::Section;
use super::keys;
use super::model::ALWAYS_COLUMNS;
use super::system_estimator::Equation;
use super::{Case, Loader, Source, Spec, check_length, members, refuse, resolve_estimators};
use crate::columns::{GROUP, Kind, VARIABLE};
use crate::data::{
    Data, DataRequest, Dataset, FieldSource, Group, GroupSource, Groups, MeasuredSeries, SystemSource,
    is_stream,
};

/// A field, and the number of one of its cells.
type Cell<'a> = (&'a Arc<FieldSource>, usize);

impl Spec {
    pub(super) fn read_measurement(
        &mut self,
        root: &Section<'_>,
        section: &Section<'_>,
        search: Search,
        load: Loader<'_>,
        estimators: &[EstimatorSection<'_>],
        convention: Convention,
    ) -> Result<()> {
        refuse(root, "ensemble", "needs [model]", "a data study has [bootstrap] for that")?;
        refuse(root, "scaling", "needs [model] with a list of steps", "remove it")?;
        self.members = members(root, "bootstrap", 0, 1, estimators)?;
        let mut request = data::request(section, search)?;
        request.read.allows_short = estimators.iter().any(|section| section.is_free);
        if !request.read.allows_short {
            refuse(section, "errors", "is for particle tracks", "add free = true (--free), or remove it")?;
        }
        let names = section.optional("system", |field| data::variables(field, section))?;
        let blamed = |error| data::blame(section, error).unwrap_or_else(|own| own);
        // A system is deseasoned later, one variable at a time.
        let season = request.season.filter(|_| names.is_none());
        let data = load(DataRequest { season, ..request.clone() }).map_err(blamed)?;
        if let Data::Series(data) = &data
            && !is_stream(data.path())
            && data.paths.len() == 1
        {
            self.files.push((vec!["data".into(), "path".into()], data.path().into()));
        }
        match data {
            Data::Series(data) if names.is_some() => {
                let names = names.unwrap_or_default();
                members(root, "bootstrap", 0, names.len(), estimators)?;
                let request = DataRequest {
                    read: data.request.clone(),
                    listed: request.listed.map(|_| data.paths.clone()),
                    ..request
                };
                let equations =
                    |fitted: &Range<i64>| data.equations(&names, &request, fitted).map_err(blamed);
                let cases_of = |equations: Vec<Dataset>, holdout: Option<&Holdout>| {
                    let finds_cycles = estimators.iter().any(EstimatorSection::finds_cycles);
                    let periods =
                        &if finds_cycles { Dataset::periods_of(&equations, holdout) } else { Vec::new() };
                    let case = |(variable, data): (&String, Dataset)| {
                        let [steps, longest] = [data.series().steps(), data.series().longest()];
                        let equation = Some(Equation { names: &names, variable, periods });
                        let case = self.measured_case(data, None, equation, estimators, convention)?;
                        check_length(root, &case.estimators, steps, longest, &section.required("path")?)
                            .map(|()| case)
                    };
                    names.iter().zip(equations).map(case).collect::<Result<Vec<_>>>()
                };
                let whole = cases_of(equations(&(i64::MIN..i64::MAX))?, None)?;
                let training_cases = |section: Section<'_>| {
                    let holdout = super::holdout::settings(&section)?;
                    cases_of(
                        equations(&holdout.training_steps(&data.preparation, &data.reading.measured()))?,
                        Some(&holdout),
                    )
                };
                let held_out = root
                    .section("holdout", keys::HOLDOUT)?
                    .map(training_cases)
                    .transpose()?
                    .unwrap_or_default();
                (self.cases, self.held_out_equations) = (whole, held_out);
                self.case_columns.push((VARIABLE.into(), Kind::Text));
                self.system = Some(SystemSource { names, data: Some(data.into()) });
            }
            _ if names.is_some() => {
                return Err(section
                    .required("system")?
                    .error("is for one record, and these files are groups", "fit each alone"));
            }
            Data::Series(data) => {
                let steps = data.series().steps();
                let longest = data.series().longest();
                let case = self.measured_case(*data, None, None, estimators, convention)?;
                check_length(root, &case.estimators, steps, longest, &section.required("path")?)?;
                self.cases.push(case);
            }
            Data::Groups(groups) => {
                // Only now is the number of cases known, on which the limits depend.
                members(root, "bootstrap", 0, groups.groups.len(), estimators)?;
                let Groups { groups, source } = *groups;
                let groups = groups.into_iter().map(|group| Ok((group, None)));
                self.add_groups(groups, estimators, convention)?;
                self.groups = Some(source);
            }
            Data::Field(source) => {
                self.add_cells(&source, estimators, convention)?;
                members(root, "bootstrap", 0, self.cases.len(), estimators)?;
            }
        }
        self.find_time_unit();
        // The variables of a system have a unit each.
        if self.x_unit.is_none() && self.system.is_none() {
            let first = self.datasets().next();
            self.x_unit = first.and_then(|data| data.x_unit());
        }
        Ok(())
    }

    fn measured_case(
        &self,
        mut data: Dataset,
        cell: Option<Cell<'_>>,
        equation: Option<Equation<'_>>,
        estimators: &[EstimatorSection<'_>],
        convention: Convention,
    ) -> Result<Case> {
        let series = data.series();
        let context = Context {
            model_noise: None,
            parameters: &[],
            inputs: &data.input_names(),
            convention,
            dfa: self.dfa,
            dt: series.dt,
            equation,
            steps: series.steps(),
            longest: series.longest(),
            sampling: series.sampling(),
            is_one_record: data.is_one_record(),
            typical_error: data.typical_error(),
        };
        let estimators = resolve_estimators(estimators, &context)?;
        let values = vec![f64::NAN, series.dt, series.steps() as f64];
        let depends_on_x = |chosen: &EstimatorSpec| {
            chosen.estimator.drift.base().size() > 1 || chosen.estimator.diffusion.base().size() > 1
        };
        if data.preparation.increments && series.segments().len() > 1 && estimators.iter().any(depends_on_x) {
            data.warnings.push(
                "x starts again at 0 after each gap, so an f or g that depends on x may mean little".into(),
            );
        }
        let artefacts = data.artefacts(&estimators);
        data.warnings.extend(artefacts);
        Ok(Case {
            values,
            group: equation.map(|equation| equation.variable.into()),
            cell: None,
            source: Source::Measured(Box::new(MeasuredSeries::new(data, cell))),
            estimators,
        })
    }

    /// Empty cells are no cases. The others have a case column for each of their coordinates.
    fn add_cells(
        &mut self,
        source: &Arc<FieldSource>,
        estimators: &[EstimatorSection<'_>],
        convention: Convention,
    ) -> Result<()> {
        let FieldSource { field, request } = &**source;
        let grid = field.cells();
        let is_column = |name: &String| name != GROUP && ALWAYS_COLUMNS.iter().all(|own| own.0 != name);
        let is_shown: Vec<bool> =
            grid.coordinates.iter().map(|own| own.names.is_none() && is_column(&own.name)).collect();
        let shown = grid.coordinates.iter().zip(&is_shown).filter(|own| *own.1);
        self.case_columns.extend(shown.map(|(own, _)| (own.name.clone(), Kind::Float)));
        let group = |cell: usize| {
            source
                .load(cell)
                .transpose()
                .map(|data| Ok((Group { label: grid.label(cell), data: data? }, Some((source, cell)))))
        };
        self.add_groups((0..grid.count()).filter_map(group), estimators, convention)?;
        for Case { values, cell, .. } in &mut self.cases {
            values.extend(
                cell.iter()
                    .flat_map(|&cell| grid.values(cell))
                    .zip(&is_shown)
                    .filter(|own| *own.1)
                    .map(|own| own.0),
            );
        }
        let columns = self.datasets().next().map(|data| data.reading.columns.clone()).unwrap_or_default();
        let description = field.describe(self.cases.len());
        self.x_unit = self.x_unit.take().or_else(|| {
            field.unit().filter(|_| request.scale == 1.0 && request.transform.is_none()).map(String::from)
        });
        self.groups = Some(GroupSource {
            read: GroupReadings {
                groups: Vec::new(),
                columns,
                description: description.clone(),
                warnings: Vec::new(),
            },
            description,
            warnings: Vec::new(),
            is_recalled: false,
            request: request.clone(),
            field: Some(field.clone()),
        });
        Ok(())
    }

    /// A group that cannot be fitted becomes an unusable case. It is an error only if no group is left.
    fn add_groups<'a>(
        &mut self,
        groups: impl Iterator<Item = Result<(Group, Option<Cell<'a>>)>>,
        estimators: &[EstimatorSection<'_>],
        convention: Convention,
    ) -> Result<()> {
        let mut refusal = None;
        for group in groups {
            let (Group { label, data }, cell) = group?;
            if self.cases.len() == limits::CASES {
                return Err(Error::input(format!(
                    "more cells have values than the limit of {}",
                    limits::CASES
                ))
                .help("save a region or a coarser grid, and fit that"));
            }
            let case = data.and_then(|data| {
                let case = self.measured_case(data, cell, None, estimators, convention);
                case.inspect_err(|error| _ = refusal.get_or_insert_with(|| error.clone()))
            });
            let unusable = |error| Case {
                values: vec![f64::NAN; ALWAYS_COLUMNS.len()],
                group: None,
                cell: None,
                source: Source::Unusable(error),
                estimators: Vec::new(),
            };
            self.cases.push(Case {
                group: Some(label),
                cell: cell.map(|own| own.1),
                ..case.unwrap_or_else(unusable)
            });
        }
        if self.cases.is_empty() {
            return Err(Error::input("every cell of the field is empty")
                .help("choose another variable as `value` (--value)"));
        }
        let Some(usable) = self.cases.iter().find(|case| case.measured().is_some()) else {
            let Case { group: Some(label), source: Source::Unusable(mut error), .. } = self.cases.remove(0)
            else {
                unreachable!("there is a group, and none is usable");
            };
            error.message = format!("no group can be fitted; group {label}: {}", error.message);
            return Err(refusal.unwrap_or(error));
        };
        // An unusable group borrows estimators, only to label the rows that say why it has no fit.
        let labelled = usable.estimators.clone();
        for case in self.cases.iter_mut().filter(|case| case.measured().is_none()) {
            case.estimators = labelled.clone();
        }
        self.case_columns.push((GROUP.into(), Kind::Text));
        Ok(())
    }

    /// What a saved fit says of the `data` of one case.
    pub fn provenance(&self, case: usize, data: &Dataset) -> Provenance {
        Provenance {
            value_name: data.reading.value_name.clone(),
            input_names: data.input_names(),
            input_columns: data.input_columns(),
            variable: self.cases[case].group.clone().filter(|_| self.system.is_some()),
            group: self.cases[case].group.clone().filter(|_| self.system.is_none()),
            last_segment: last_segment(data),
            tracks: if self.cases[case].estimators.iter().any(|own| own.estimator.free) {
                data.reading.tracks.clone()
            } else {
                Vec::new()
            },
            x_unit: self.x_unit.clone(),
            time_unit: self.time_unit.clone().or_else(|| data.time_unit()),
            time_axis: data.reading.time_axis.clone(),
            preparation: data.preparation.clone(),
        }
    }

    /// Takes the time unit from the data, unless the spec gives one or the groups differ in it.
    fn find_time_unit(&mut self) {
        let mut units: Vec<_> =
            self.cases.iter().filter_map(Case::measured).map(|data| data.time_unit.clone()).collect();
        units.dedup();
        match (&mut self.groups, units.len()) {
            (Some(groups), 2..) => groups.warnings.push(
                "the groups count time in different units, such as days and months, so their rates, trends and \
                 values of D do not compare"
                    .into(),
            ),
            _ => self.time_unit = self.time_unit.take().or(units.pop().flatten()),
        }
    }
}

/// The coordinate and the track of the series' last segment, in words. None if there is only one of each.
fn last_segment(data: &Dataset) -> Option<String> {
    let run = data.segment_runs().pop()?;
    let columns = &data.reading.columns.value;
    let coordinate =
        columns.get(run.coordinate as usize).filter(|_| columns.len() > 1).map(|column| match column {
            ColumnRef::Name(name) => name.clone(),
            ColumnRef::Number(number) => format!("column {number}"),
        });
    let track = data.reading.tracks.get(run.track as usize).map(|label| format!("track {label}"));
    coordinate.into_iter().chain(track).reduce(|coordinate, track| format!("{coordinate} of {track}"))
}
