//! Which variable is the value, and the part that each of its dimensions plays.

use fomo_core::error::{Error, Result};

use super::calendar::has_reference;
use super::cells::{CellGrid, Located, nearest_cell};
use super::file::{ArrayFile, Variable};
use crate::arrange::find_time::TIME_WORDS;
use crate::layout::file::quote;
use crate::request::{Choice, ColumnRef, ReadRequest};

/// A refusal lists so many variables.
const MAX_LISTED: usize = 40;

pub(super) struct Axes {
    pub values: Vec<String>,
    /// The dimension along which the samples lie, and the variable that has their times.
    pub along: String,
    pub time: Option<String>,
    /// A dimension whose entries are tracks.
    pub tracks: Option<String>,
    /// Variables that label the samples, as columns of a table would.
    pub track_column: Option<String>,
    pub by_column: Option<String>,
    /// The entry that `at` has picked along each of these dimensions, and where that is, in words.
    pub fixed: Vec<(String, usize)>,
    pub place: String,
    pub cells: CellGrid,
}

fn names(columns: &[ColumnRef]) -> Vec<String> {
    columns
        .iter()
        .flat_map(|own| own.to_string().split(',').map(|name| name.trim().to_owned()).collect::<Vec<_>>())
        .collect()
}

impl Variable {
    fn is_named_time(&self) -> bool {
        TIME_WORDS.contains(&self.own_name().to_lowercase().as_str())
    }

    fn is_declared_time(&self) -> bool {
        self.text("units").is_some_and(has_reference)
            || self.text("axis") == Some("T")
            || self.text("standard_name") == Some("time")
    }
}

impl ArrayFile {
    /// A dimension that has no name goes by its place, as in dim_0.
    fn dimension_name(&self, variable: &Variable, place: usize) -> String {
        let (name, length) = &variable.dimensions[place];
        let shown_place = if self.is_transposed { variable.dimensions.len() - 1 - place } else { place };
        let is_unnamed = name
            .strip_prefix(&format!("dim_{length}"))
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('_'));
        if is_unnamed { format!("dim_{shown_place}") } else { name.clone() }
    }

    /// "tas(time: 900, lat: 90)".
    fn describe(&self, variable: &Variable) -> String {
        let own = |place: usize| {
            format!("{}: {}", self.dimension_name(variable, place), variable.dimensions[place].1)
        };
        let mut dimensions: Vec<String> = (0..variable.dimensions.len()).map(own).collect();
        if self.is_transposed {
            dimensions.reverse();
        }
        format!("{}({})", variable.name.replace(char::is_control, " "), dimensions.join(", "))
    }

    /// With the list of the variables.
    pub(super) fn refusal(&self, what: &str, help: &str) -> Error {
        let mut listed: Vec<String> =
            self.variables.iter().take(MAX_LISTED).map(|own| self.describe(own)).collect();
        listed.extend(
            (self.variables.len() > MAX_LISTED)
                .then(|| format!("and {} more", self.variables.len() - MAX_LISTED)),
        );
        let list = if listed.is_empty() {
            "it has no arrays of numbers".into()
        } else {
            format!("the variables are {}", listed.join(", "))
        };
        self.file.error(format!("{what}; {list}")).help(help)
    }

    pub(super) fn named(&self, name: &str, key: &str) -> Result<&Variable> {
        let help = format!("give `{key}` (--{key}) one of those names");
        self.find(name).ok_or_else(|| self.refusal(&format!("there is no variable {}", quote(name)), &help))
    }

    fn only_value(&self, request: &ReadRequest) -> Result<&Variable> {
        let mentions = ["bounds", "climatology", "coordinates", "ancillary_variables", "grid_mapping"];
        let mut auxiliary: Vec<String> = (self.variables.iter())
            .flat_map(|own| mentions.iter().filter_map(|name| own.text(name)))
            .flat_map(|list| list.split_whitespace().map(String::from))
            .collect();
        let others = request.inputs.iter().map(|own| &own.1).chain(request.keep.iter().map(|own| &own.0));
        auxiliary.extend(
            others
                .chain(request.time.given())
                .chain(request.track.given())
                .chain(&request.by)
                .map(ColumnRef::to_string),
        );
        let is_data = |own: &&Variable| {
            let is_coordinate = own.extents() == [own.own_name()]
                || own.direction().is_some()
                || own.is_declared_time()
                || own.is_named_time();
            own.is_numeric()
                && !own.extents().is_empty()
                && !is_coordinate
                && !auxiliary.iter().any(|name| name == own.own_name())
        };
        let mut data: Vec<&Variable> = self.variables.iter().filter(is_data).collect();
        // Beside a series, a mask or the cells' areas are no candidates.
        let has_times = |own: &&Variable| {
            self.variables.iter().any(|time| time.is_declared_time() && self.lies_along(time, own).is_some())
        };
        if data.iter().any(has_times) {
            data.retain(has_times);
        }
        let what = match data[..] {
            [only] => return Ok(only),
            [] => "no variable of values was found",
            _ => "several variables could hold the values",
        };
        Err(self.refusal(what, "name one with --value (`value` in a spec)"))
    }

    /// The dimension of `value` that the other variable lies along, if it has just one.
    fn lies_along(&self, other: &Variable, value: &Variable) -> Option<String> {
        let [only] = other.extents()[..] else { return None };
        (other.name != value.name && value.dimensions.iter().any(|own| own.0 == only)).then(|| only.into())
    }

    /// A dimension of the value, or a coordinate over some of them. `lat` and `lon` stand for any such coordinate.
    fn locate<'a>(&'a self, name: &str, value: &Variable, key: &str) -> Result<Located<'a>> {
        let is_over_value = |own: &&Variable| {
            own.name != value.name && own.extents().iter().all(|name| value.extents().contains(name))
        };
        let wanted = name.to_lowercase();
        let by_direction = || {
            let direction = ["lat", "lon"].into_iter().find(|own| {
                [*own, "latitude", "longitude"].contains(&wanted.as_str()) && wanted.starts_with(own)
            })?;
            self.variables.iter().filter(is_over_value).find(|own| own.direction() == Some(direction))
        };
        let place = (0..value.dimensions.len()).find(|&place| self.dimension_name(value, place) == name);
        match (self.find(name).filter(is_over_value).or_else(|| place.is_none().then(by_direction)?), place) {
            (Some(coordinate), _) => Ok(Located {
                name: name.into(),
                dimensions: coordinate.dimensions.clone(),
                coordinate: Some(coordinate),
            }),
            (None, Some(place)) => Ok(Located {
                name: name.into(),
                dimensions: vec![value.dimensions[place].clone()],
                coordinate: None,
            }),
            (None, None) => Err(self.refusal(
                &format!("{} is no dimension or coordinate of {}", quote(name), value.name),
                &format!("give `{key}` (--{key}) one of its dimensions"),
            )),
        }
    }

    /// The dimension of the samples among the `unfixed` ones, and the variable with their times.
    fn time_of(
        &self,
        value: &Variable,
        unfixed: &[(String, usize)],
        request: &ReadRequest,
    ) -> Result<(String, Option<String>)> {
        let is_unfixed = |dimension: &String| unfixed.iter().any(|own| own.0 == *dimension);
        if let Some(name) =
            names(request.time.given()).into_iter().chain(names(request.sort_by.given())).next()
        {
            let Located { dimensions, coordinate, .. } = self.locate(&name, value, "time")?;
            return match &dimensions
                .iter()
                .filter(|own| own.1 != 1 || dimensions.len() == 1)
                .collect::<Vec<_>>()[..]
            {
                [(only, _)] if is_unfixed(only) => Ok((only.clone(), coordinate.map(|own| own.name.clone()))),
                _ => Err(self.refusal(
                    &format!("{name} does not lie along one dimension of the samples"),
                    "give `time` (--time) another",
                )),
            };
        }
        let group = |own: &Variable| own.name.len() - own.own_name().len();
        let along = |own: &Variable| {
            self.lies_along(own, value)
                .filter(is_unfixed)
                .map(|dimension| (dimension, Some(own.name.clone())))
        };
        let mut times: Vec<&Variable> = self
            .variables
            .iter()
            .filter(|own| (own.is_declared_time() || own.is_named_time()) && along(own).is_some())
            .collect();
        // A coordinate variable first, and one of the value's own group before any other.
        times.sort_by_key(|own| {
            (
                !own.is_declared_time(),
                own.extents() != [own.own_name()],
                own.name[..group(own)] != value.name[..group(value)],
            )
        });
        // A file of one time, among many, has that dimension but no extent along it.
        let lone = || {
            unfixed
                .iter()
                .find(|own| self.find(&own.0).is_some_and(Variable::is_declared_time))
                .map(|own| (own.0.clone(), Some(own.0.clone())))
        };
        let named = || unfixed.iter().find(|own| TIME_WORDS.contains(&own.0.to_lowercase().as_str()));
        let longest = || named().or(unfixed.iter().max_by_key(|own| own.1)).map(|own| (own.0.clone(), None));
        times.first().and_then(|own| along(own)).or_else(lone).or_else(longest).ok_or_else(|| {
            self.refusal(
                &format!("{} has no dimension left for the time", value.name),
                "leave the time out of `at` (--at) and `by` (--by)",
            )
        })
    }

    pub(super) fn axes(&self, request: &ReadRequest) -> Result<Axes> {
        let values: Vec<&Variable> = match &request.value {
            Choice::Find | Choice::Absent => vec![self.only_value(request)?],
            given => {
                names(given.given()).iter().map(|name| self.named(name, "value")).collect::<Result<_>>()?
            }
        };
        let value = values[0];
        let located = |columns: &[ColumnRef], key: &str| {
            names(columns).iter().map(|name| self.locate(name, value, key)).collect::<Result<Vec<_>>>()
        };
        let picked = request.at.iter().map(|(name, code)| Ok((self.locate(name, value, "at")?, code)));
        let (fixed, place) = nearest_cell(self, &picked.collect::<Result<Vec<_>>>()?)?;
        let (mut by, mut track) =
            (located(request.by.as_slice(), "by")?, located(request.track.given(), "track")?);

        let mut unfixed: Vec<(String, usize)> = value.dimensions.clone();
        unfixed.retain(|own| fixed.iter().all(|other| other.0 != own.0));
        // A name that is a dimension's own cannot be a mere label of the samples.
        let is_dimension = |own: &&Located<'_>| {
            own.coordinate.is_none_or(|coordinate| coordinate.extents() == [coordinate.own_name()])
        };
        let mut open = unfixed.clone();
        open.retain(|own| {
            by.iter().chain(&track).filter(is_dimension).all(|other| other.dimensions[0].0 != own.0)
        });
        let (along, time) = self.time_of(value, &open, request)?;
        let column = |located: &mut Vec<Located<'_>>| {
            let labels_samples =
                |own: &mut Located<'_>| own.dimensions.iter().any(|dimension| dimension.0 == along);
            (located.len() == 1)
                .then(|| located.pop_if(labels_samples)?.coordinate.map(|own| own.name.clone()))?
        };
        let (by_column, track_column) = (column(&mut by), column(&mut track));
        let tracks = track.first().and_then(|own| own.dimensions.first()).map(|own| own.0.clone());
        let cells = CellGrid::of(self, &by)?;
        if let Some((twice, _)) = cells.dimensions.iter().find(|own| own.0 == along || !unfixed.contains(own))
        {
            let what = format!("`by` runs over {twice}, which is the time or is fixed by `at`");
            return Err(self.refusal(&what, "leave it out of one of the two"));
        }
        let is_left = |&place: &usize| {
            let own = &value.dimensions[place];
            own.1 != 1
                && unfixed.contains(own)
                && own.0 != along
                && tracks.as_ref() != Some(&own.0)
                && !cells.dimensions.contains(own)
        };
        let left: Vec<String> = (0..value.dimensions.len())
            .filter(is_left)
            .map(|place| self.dimension_name(value, place))
            .collect();
        if !left.is_empty() {
            let at: Vec<String> = left.iter().map(|name| format!("{name}=…")).collect();
            let help = format!(
                "pick one cell with --at {}, or fit each with --by {}; --track {} would fit them as one",
                at.join(","),
                left.join(","),
                left[0]
            );
            return Err(
                self.refusal(&format!("{} has a series for each {}", value.name, left.join(" and ")), &help)
            );
        }
        let values = values.iter().map(|own| own.name.clone()).collect();
        Ok(Axes { values, along, time, tracks, track_column, by_column, fixed, place, cells })
    }
}
