//! Many series at once: one for each file, or for each value of the `by` column.
//!
//! A group is read as its rows alone would be. Only the layout, the columns, the decimal mark and the order of day
//! and month are settled for the whole file, since a few rows may not show them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fomo_core::error::{Error, Result};
use fomo_core::limits;
use fomo_core::number::counted;

use crate::arrange::placement::GridStep;
use crate::arrange::tracks::{self, NO_TRACK};
use crate::arrange::{bridge, labels};
use crate::arrays::Field;
use crate::layout::columns;
use crate::layout::file::{self, InputFile, Numbering};
use crate::layout::parquet::ParquetAccess;
use crate::layout::table::InputTable;
use crate::reading::Reading;
use crate::request::{Choice, ReadRequest, UsedColumns};
use crate::samples::{Samples, TablePlan};
use crate::times;

/// Each group becomes a case of the study.
const MAX_GROUPS: usize = limits::CASES;
/// Steps whose ratio is below this differ only by the rounding of the times.
const SAME_STEP: f64 = 1.1;

/// Every group's samples, before any gap is bridged.
#[derive(Clone)]
pub struct GroupSamples {
    groups: Vec<SampledGroup>,
    columns: UsedColumns,
    description: String,
    warnings: Vec<String>,
}

#[derive(Clone)]
struct SampledGroup {
    label: String,
    file: usize,
    samples: Result<Samples>,
}

#[derive(Clone, Debug)]
pub struct GroupReadings {
    /// In the natural order of their labels. There is at least one.
    pub groups: Vec<GroupReading>,
    /// Those that every file was read with.
    pub columns: UsedColumns,
    pub description: String,
    /// About the files as a whole.
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct GroupReading {
    pub label: String,
    /// The index of its file among those that were read.
    pub file: usize,
    /// A group that cannot be read keeps its reason here, and does not stop the others.
    pub reading: Result<Arc<Reading>>,
}

impl GroupSamples {
    /// Each of `files` takes the place of `request.path`. It is an error only if none of them can be opened.
    pub fn read(files: &[PathBuf], request: &ReadRequest, parquet: ParquetAccess) -> Result<Self> {
        check_count(files.len())?;
        let mut request = ReadRequest { allows_short: true, ..request.clone() };
        let mut groups = Vec::new();
        let mut warnings = Vec::new();
        let mut first = None;
        for (file, name) in file_labels(files)?.into_iter().enumerate() {
            request.path = files[file].clone();
            let opened = Field::open(&files[file..=file], &request).and_then(|field| {
                let own = field.map_or_else(|| Ok(request.clone()), |field| field.only_table(&request))?;
                TablePlan::open(&own, parquet, &mut warnings).map(|(table, plan)| (table, plan, own))
            });
            let (table, plan, own) = match opened {
                Ok(opened) => opened,
                Err(error) => {
                    groups.push(SampledGroup { label: name, file, samples: Err(error) });
                    continue;
                }
            };
            if first.is_none() {
                // One spec must describe all the files, so the others are read with the columns of the first.
                let columns = shared_columns(&request, &plan.columns);
                request = request.naming(&columns);
                let by = plan.roles.by.map(|by| format!(" by {}", columns::label(&table.names, by)));
                let values = columns::list(&table.names, plan.roles.values.iter().copied());
                first = Some((columns, values, by.unwrap_or_default()));
            }
            let Some(by) = plan.roles.by else {
                let samples = Samples::of_table(table, &plan, &own, Vec::new());
                groups.push(SampledGroup { label: name, file, samples });
                continue;
            };
            match split(&table, by, plan, &own, &mut warnings) {
                Ok(parts) => groups.extend(parts.into_iter().map(|(label, samples)| {
                    let label = if files.len() > 1 { format!("{name}/{label}") } else { label };
                    SampledGroup { label, file, samples }
                })),
                Err(error) if files.len() == 1 => return Err(error),
                Err(error) => groups.push(SampledGroup { label: name, file, samples: Err(error) }),
            }
            check_count(groups.len())?;
        }
        let Some((columns, values, by)) = first else {
            let failure = groups.into_iter().find_map(|group| group.samples.err());
            return Err(failure.unwrap_or_else(|| Error::input("there is no file to read")));
        };
        if files.len() > 1 {
            groups.sort_by(|a, b| labels::natural_order(&a.label, &b.label));
        }
        warnings.extend(differing_steps(&groups, &request));
        let source = match files {
            [only] => InputFile { path: only.clone(), numbering: Numbering::Lines }.to_string(),
            several => counted(several.len(), "file"),
        };
        let description = format!("read {values} from {source}: {}{by}", counted(groups.len(), "group"));
        Ok(Self { groups, columns, description, warnings })
    }

    /// 0, unless cutting at every gap would leave short segments in the groups taken together.
    pub fn suited_bridge(&self) -> usize {
        let read = self.groups.iter().filter_map(|group| group.samples.as_ref().ok());
        bridge::bridge_for_runs(read.flat_map(|samples| samples.runs_and_gaps()))
    }

    /// As `Samples::rising_age`, if it holds for every group that was read.
    pub fn rising_age(&self) -> Option<&str> {
        self.groups.iter().filter_map(|group| group.samples.as_ref().ok()).map(Samples::rising_age).min()?
    }

    /// `request` is the one that was read, or differs from it in `bridge` and `reverse` alone.
    pub fn into_readings(self, request: &ReadRequest) -> GroupReadings {
        let request = ReadRequest { allows_short: true, ..request.clone() };
        let read = |SampledGroup { label, file, samples }| {
            let reading = samples.and_then(|samples| samples.into_reading(&request)).map(Arc::new);
            GroupReading { label, file, reading }
        };
        let Self { groups, columns, description, warnings } = self;
        GroupReadings { groups: groups.into_iter().map(read).collect(), columns, description, warnings }
    }
}

fn check_count(groups: usize) -> Result<()> {
    if groups <= MAX_GROUPS {
        return Ok(());
    }
    Err(Error::input(format!("the data make {groups} groups, and the limit is {MAX_GROUPS}"))
        .help("check that `by` (--by) is a column of labels, or split the study"))
}

/// A column that was given stays as it was given: a number may fit files whose names differ.
fn shared_columns(request: &ReadRequest, found: &UsedColumns) -> UsedColumns {
    let pick = |choice: &Choice, found: &[_]| match choice.given() {
        [] => found.to_vec(),
        given => given.to_vec(),
    };
    UsedColumns {
        value: pick(&request.value, &found.value),
        time: pick(&request.time, &found.time),
        track: match request.track.given() {
            [only] => Some(only.clone()),
            _ => found.track.clone(),
        },
        sort_by: pick(&request.sort_by, found.sort_by.as_slice()).pop(),
        wide: found.wide,
    }
}

/// The label and the samples of each value of the column `by`.
fn split(
    table: &InputTable,
    by: usize,
    mut plan: TablePlan,
    request: &ReadRequest,
    warnings: &mut Vec<String>,
) -> Result<Vec<(String, Result<Samples>)>> {
    let (groups, lines) = tracks::read_with_lines(table, by, plan.roles.is_by_track)?;
    check_count(groups.labels.len())?;
    let name = columns::label(&table.names, by);
    if groups.labels.is_empty() {
        return Err(table
            .file
            .error(format!("{name} is empty"))
            .help("choose a column of labels for `by` (--by)"));
    }
    let mut lines_of = vec![Vec::new(); groups.labels.len()];
    let mut unlabelled = 0;
    for (&group, line) in groups.of_row.iter().zip(lines) {
        match group {
            NO_TRACK => unlabelled += 1,
            group => lines_of[group as usize].push(line),
        }
    }
    if unlabelled > 0 {
        let or_code = if plan.roles.is_by_track { ", or with -1 for no track," } else { "" };
        warnings.push(format!("rows without a label in {name}{or_code} are left out: {unlabelled}"));
    }
    for column in plan.roles.measured() {
        table.decimal(column, warnings)?;
    }
    if let (Some(parts), None) = (&plan.roles.time, plan.overrides.date_order) {
        plan.overrides.date_order = times::column::proven_order(table, parts);
    }
    let read = |mut lines: Vec<u32>| {
        // A line of a wide table holds many rows.
        lines.dedup();
        Samples::of_table(table.at_lines(lines), &plan, request, Vec::new())
    };
    Ok(groups.labels.into_iter().zip(lines_of.into_iter().map(read)).collect())
}

/// A given `dt` is the length of each group's own step, which is wrong for a group that has every second frame only.
fn differing_steps(groups: &[SampledGroup], request: &ReadRequest) -> Option<String> {
    request.dt?;
    let steps = || {
        let read =
            groups.iter().filter_map(|group| Some((&group.label, &group.samples.as_ref().ok()?.series)));
        read.filter(|(_, series)| series.values.len() > series.runs.len() && series.facts.irregular.is_none())
            .map(|(label, series)| (label, series.facts.step))
    };
    let by_length = |a: &(_, GridStep), b: &(_, GridStep)| a.1.length.total_cmp(&b.1.length);
    let (shortest, longest) = steps().min_by(by_length).zip(steps().max_by(by_length))?;
    (longest.1.length > SAME_STEP * shortest.1.length).then(|| {
        format!(
            "the times step by {} in group {} but by {} in group {}, and `dt` (--dt) is taken as the length of both; \
             leave it out to keep the difference",
            shortest.1.show(),
            shortest.0,
            longest.1.show(),
            longest.0
        )
    })
}

/// The files' names without their endings, or with as much of their paths as tells them apart.
fn file_labels(files: &[PathBuf]) -> Result<Vec<String>> {
    let are_distinct = |labels: &[String]| labels.iter().collect::<HashSet<_>>().len() == labels.len();
    let stem = |path: &PathBuf| file::stem(path).to_string_lossy().into_owned();
    let stems: Vec<String> = files.iter().map(stem).collect();
    if are_distinct(&stems) {
        return Ok(stems);
    }
    let paths: Vec<PathBuf> =
        files.iter().map(|path| std::path::absolute(path).unwrap_or_else(|_| path.clone())).collect();
    let tail = |path: &Path, depth: usize| {
        let skipped = path.components().count().saturating_sub(depth);
        path.components().skip(skipped).collect::<PathBuf>().to_string_lossy().into_owned()
    };
    let deepest = paths.iter().map(|path| path.components().count()).max().unwrap_or(0);
    let tails = |depth| paths.iter().map(|path| tail(path, depth)).collect::<Vec<_>>();
    (1..=deepest).map(tails).find(|labels| are_distinct(labels)).ok_or_else(|| {
        let mut seen = HashSet::new();
        let twice = paths.iter().find(|path| !seen.insert(*path)).unwrap_or(&paths[0]);
        Error::input(format!("{} is listed twice", twice.display())).help("name each file once")
    })
}
