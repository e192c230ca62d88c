//! The series of one cell after another, each as the columns of a table. A block of cells is read at a time.

use std::collections::VecDeque;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use fomo_core::error::Result;
use fomo_core::number::counted;

use super::axes::Axes;
use super::calendar::{Instants, has_reference};
use super::cells::CellGrid;
use super::file::{ArrayFile, Storage, Variable, is_array_file};
use crate::layout::cells::Cells;
use crate::layout::stored::check_rows;
use crate::request::{ArrayOrigin, Choice, ColumnRef, ReadRequest};

/// A block holds about this many numbers, which is 64 MB. Threads work on neighbouring cells, so two are kept.
const BLOCK_NUMBERS: usize = 1 << 23;
const KEPT_BLOCKS: usize = 2;

/// Arrays with a series in each cell. Several files follow one another in time.
pub struct Field {
    parts: Vec<Part>,
    axes: Axes,
    /// The numeric variables that are read for each cell, the values first.
    measured: Vec<String>,
    /// The columns that all cells share: the time, and labels.
    shared: Vec<(String, Arc<Cells>)>,
    days_in_year: Option<f64>,
    /// How many entries a block has along each dimension of the cells.
    block_shape: Vec<usize>,
    blocks: Mutex<VecDeque<Arc<Block>>>,
}

/// One of the files.
struct Part {
    file: Arc<ArrayFile>,
    samples: usize,
    tracks: usize,
}

struct Block {
    /// Along each dimension of the cells.
    ranges: Vec<Range<usize>>,
    /// For each part, and for each of the measured variables.
    values: Vec<Vec<Vec<f64>>>,
}

fn length_along(variable: &Variable, dimension: &str) -> Option<usize> {
    variable.dimensions.iter().find(|own| own.0 == dimension).map(|own| own.1)
}

impl Field {
    /// None unless the files hold arrays, and are one series in each cell. Those that overlap in time are groups.
    pub fn open(paths: &[PathBuf], request: &ReadRequest) -> Result<Option<Self>> {
        let files: Vec<Arc<ArrayFile>> = match &request.arrays {
            Some(arrays) => vec![arrays.clone()],
            None if request.columns.is_some() || !paths.iter().all(|path| is_array_file(path)) => {
                return Ok(None);
            }
            None => paths.iter().map(|path| ArrayFile::open(path).map(Arc::new)).collect::<Result<_>>()?,
        };
        let axes = files[0].axes(request)?;
        let mut parts = Vec::new();
        for file in files {
            let own = file.axes(request)?;
            let value = file.named(&own.values[0], "value")?;
            let [samples, tracks] = [Some(&own.along), own.tracks.as_ref()]
                .map(|name| name.and_then(|name| length_along(value, name)).unwrap_or(1));
            if (&own.values, &own.along, &own.time, &own.cells, &own.fixed)
                != (&axes.values, &axes.along, &axes.time, &axes.cells, &axes.fixed)
            {
                let refusal =
                    file.refusal("has other variables or cells than the first file", "fit it alone");
                return if axes.cells.dimensions.is_empty() { Ok(None) } else { Err(refusal) };
            }
            parts.push(Part { file, samples, tracks });
        }
        let rows = parts
            .iter()
            .fold(0_usize, |rows, part| rows.saturating_add(part.samples.saturating_mul(part.tracks)));
        check_rows(&parts[0].file.file, rows)?;
        let mut field = Self {
            parts,
            axes,
            measured: Vec::new(),
            shared: Vec::new(),
            days_in_year: None,
            block_shape: Vec::new(),
            blocks: Mutex::default(),
        };
        if !field.read_times()? {
            let refusal = field.parts[field.parts.len() - 1]
                .file
                .file
                .error("does not follow the other files in time")
                .help("with `by` (--by) the files must be parts of one record; fit each alone");
            return if field.has_cells() { Err(refusal) } else { Ok(None) };
        }
        field.choose_columns(request)?;
        let mut room = (BLOCK_NUMBERS / (rows * field.measured.len()).max(1)).max(1);
        for (_, length) in field.axes.cells.dimensions.iter().rev() {
            field.block_shape.insert(0, room.clamp(1, (*length).max(1)));
            room /= (*length).max(1);
        }
        Ok(Some(field))
    }

    pub fn has_cells(&self) -> bool {
        !self.axes.cells.dimensions.is_empty()
    }

    pub fn cells(&self) -> &CellGrid {
        &self.axes.cells
    }

    /// That of the values, if the file gives one.
    pub fn unit(&self) -> Option<&str> {
        self.parts[0].file.find(&self.axes.values[0])?.text("units").filter(|unit| !["", "1"].contains(unit))
    }

    /// For a field of which so many cells have values.
    pub fn describe(&self, filled: usize) -> String {
        let source = match &self.parts[..] {
            [only] => only.file.file.to_string(),
            several => counted(several.len(), "file"),
        };
        let names: Vec<&str> = self.axes.cells.coordinates.iter().map(|own| own.name.as_str()).collect();
        let times = counted(self.parts.iter().map(|part| part.samples).sum(), "time");
        let empty = self.axes.cells.count() - filled;
        format!(
            "read {} from {source}: {times} in {} by {}, beside {empty} empty",
            self.axes.values.join(", "),
            counted(filled, "cell"),
            names.join(" and ")
        )
    }

    /// Returns whether the files follow one another.
    fn read_times(&mut self) -> Result<bool> {
        let Some(name) = self.axes.time.clone() else { return Ok(self.parts.len() == 1) };
        let (mut plain, mut dated, mut spans) = (Vec::new(), None::<Instants>, Vec::new());
        for Part { file, tracks, .. } in &self.parts {
            let variable = file.named(&name, "time")?;
            let numbers = match file.whole(variable)? {
                Cells::Numbers(numbers) => numbers,
                Cells::Texts(texts) => {
                    let of_all_tracks = vec![texts; *tracks].concat();
                    self.shared.push((name, Arc::new(Cells::Texts(of_all_tracks))));
                    return Ok(self.parts.len() == 1);
                }
                other => {
                    self.shared.push((name, Arc::new(other)));
                    return Ok(self.parts.len() == 1 && *tracks == 1);
                }
            };
            let span = |times: &mut dyn Iterator<Item = f64>| {
                times.fold([f64::MAX, f64::MIN], |ends, own| [ends[0].min(own), ends[1].max(own)])
            };
            let Some(units) = variable
                .text("units")
                .filter(|units| has_reference(units) && variable.text("calendar") != Some("none"))
            else {
                spans.push(span(&mut numbers.iter().copied()));
                plain.extend(numbers.repeat(*tracks));
                continue;
            };
            let mut own = Instants::decode(&numbers, units, variable.text("calendar").unwrap_or_default())
                .map_err(|unknown| {
                    file.file
                        .error(format!("{name} has {unknown}, which the CF conventions do not know"))
                        .help("write units such as \"days since 1850-01-01\"")
                })?;
            spans.push(span(&mut own.instants.iter().flatten().map(|&instant| instant as f64)));
            own.instants = own.instants.repeat(*tracks);
            match &mut dated {
                Some(earlier) if earlier.is_like(&own) => earlier.instants.extend(own.instants),
                Some(_) => return Ok(false),
                None => dated = Some(own),
            }
        }
        let (column, days_in_year) = match dated {
            Some(_) if !plain.is_empty() => return Ok(false),
            Some(instants) => instants.column(),
            None => (Cells::Numbers(plain), None),
        };
        self.shared.push((name, Arc::new(column)));
        self.days_in_year = days_in_year;
        // One time may stand at the end of a file and at the start of the next.
        spans.sort_by(|a, b| a[0].total_cmp(&b[0]));
        Ok(spans.windows(2).all(|pair| pair[0][1] <= pair[1][0] && pair[0][0] < pair[1][0]))
    }

    fn choose_columns(&mut self, request: &ReadRequest) -> Result<()> {
        let Axes { values, time, along, tracks, track_column, by_column, .. } = &self.axes;
        if let Some(name) = tracks {
            let numbers = self.parts.iter().flat_map(|part| {
                (0..part.tracks * part.samples).map(|row| Some((row / part.samples) as i64))
            });
            self.shared.push((name.clone(), Arc::new(Cells::Integers(numbers.collect()))));
        }
        let inputs = request.inputs.iter().map(|own| (own.1.to_string(), "inputs"));
        let others = inputs.chain(request.keep.iter().map(|own| (own.0.to_string(), "keep")));
        let named = values.iter().chain(track_column).chain(by_column).map(|name| (name.clone(), "value"));
        for (name, key) in named.chain(others) {
            let first = &self.parts[0].file;
            let (variable, value) = (first.named(&name, key)?, first.named(&values[0], "value")?);
            if time.as_ref() == Some(&variable.name) || self.measured.contains(&name) {
                continue;
            }
            let is_label =
                variable.storage == Storage::Text && variable.extents() == [along] && tracks.is_none();
            if is_label && self.parts.len() == 1 {
                self.shared.push((name, Arc::new(first.whole(variable)?)));
            } else if variable.is_numeric()
                && variable.extents().iter().all(|own| value.extents().contains(own))
            {
                self.measured.push(name);
            } else {
                let what =
                    format!("{name} is no array of real numbers over the dimensions of {}", value.name);
                return Err(first.refusal(&what, &format!("give `{key}` (--{key}) another variable")));
            }
        }
        Ok(())
    }

    /// The part of each of the variable's dimensions that these cells need.
    fn ranges_of(&self, variable: &Variable, of_cells: &[Range<usize>]) -> Vec<Range<usize>> {
        let range = |(name, length): &(String, usize)| {
            let fixed = self.axes.fixed.iter().find(|own| own.0 == *name).map(|own| own.1..own.1 + 1);
            let of_cell = self
                .axes
                .cells
                .dimensions
                .iter()
                .position(|own| own.0 == *name)
                .map(|place| of_cells[place].clone());
            fixed.or(of_cell).unwrap_or(0..*length)
        };
        variable.dimensions.iter().map(range).collect()
    }

    fn block(&self, entries: &[usize]) -> Result<Arc<Block>> {
        let around = |((entry, size), (_, length)): ((&usize, &usize), &(String, usize))| {
            entry / size * size..(entry / size * size + size).min(*length)
        };
        let ranges: Vec<Range<usize>> =
            entries.iter().zip(&self.block_shape).zip(&self.axes.cells.dimensions).map(around).collect();
        // The lock is held while a block is read, so that the threads which need it next wait for it.
        let mut blocks = self.blocks.lock().expect("no thread panics while it reads");
        if let Some(block) = blocks.iter().find(|block| block.ranges == ranges) {
            return Ok(block.clone());
        }
        blocks.truncate(KEPT_BLOCKS - 1);
        let of_part = |Part { file, .. }: &Part| {
            let read = |name: &String| {
                let variable = file.named(name, "value")?;
                file.values(variable, &self.ranges_of(variable, &ranges))
            };
            self.measured.iter().map(read).collect::<Result<Vec<_>>>()
        };
        let block =
            Arc::new(Block { values: self.parts.iter().map(of_part).collect::<Result<_>>()?, ranges });
        blocks.push_front(block.clone());
        Ok(block)
    }

    /// The rows of one measured variable in one cell: by part, then by track, then by time.
    fn column(&self, block: &Block, measured: usize, entries: &[usize]) -> Result<Vec<f64>> {
        let mut column = Vec::new();
        for (part, values) in self.parts.iter().zip(&block.values) {
            let variable = part.file.named(&self.measured[measured], "value")?;
            let (mut stride, mut first, mut strides) = (1, 0, [0, 0]);
            for ((name, _), range) in
                variable.dimensions.iter().zip(self.ranges_of(variable, &block.ranges)).rev()
            {
                match self.axes.cells.dimensions.iter().position(|own| own.0 == *name) {
                    Some(place) => first += stride * (entries[place] - range.start),
                    None if *name == self.axes.along => strides[0] = stride,
                    None if self.axes.tracks.as_ref() == Some(name) => strides[1] = stride,
                    None => {}
                }
                stride *= range.len();
            }
            let places = (0..part.tracks).flat_map(|track| {
                (0..part.samples).map(move |sample| first + track * strides[1] + sample * strides[0])
            });
            column.extend(places.map(|place| values[measured].get(place).copied().unwrap_or(f64::NAN)));
        }
        Ok(column)
    }

    /// The request for the table of one cell. None if the cell is empty.
    pub fn table(&self, cell: usize, request: &ReadRequest) -> Result<Option<ReadRequest>> {
        let entries = self.axes.cells.entries(cell);
        let block = self.block(&entries)?;
        let mut columns = self.shared.clone();
        for (measured, name) in self.measured.iter().enumerate() {
            let values = self.column(&block, measured, &entries)?;
            if measured == 0 && values.iter().all(|value| value.is_nan()) {
                return Ok(None);
            }
            columns.push((name.clone(), Arc::new(self.parts[0].file.named(name, "value")?.column(values))));
        }
        let Axes { values, time, tracks, track_column, by_column, place, .. } = &self.axes;
        let choice =
            |names: &[String]| Choice::of(&names.iter().cloned().map(ColumnRef::Name).collect::<Vec<_>>());
        // With `sort_by`, the times only order the samples, which count as consecutive steps.
        let (times, order) = if request.sort_by == Choice::Absent {
            (time.as_slice(), &[][..])
        } else {
            (&[][..], time.as_slice())
        };
        Ok(Some(ReadRequest {
            columns: Some(columns),
            arrays: None,
            value: choice(values),
            time: choice(times),
            sort_by: choice(order),
            track: choice(tracks.as_ref().or(track_column.as_ref()).cloned().as_slice()),
            by: by_column.clone().map(ColumnRef::Name),
            at: Vec::new(),
            origin: ArrayOrigin { place: place.clone(), days_in_year: self.days_in_year },
            ..request.clone()
        }))
    }

    /// The same for arrays that hold one series.
    pub fn only_table(&self, request: &ReadRequest) -> Result<ReadRequest> {
        self.table(0, request)?.ok_or_else(|| {
            let place =
                if self.axes.place.is_empty() { String::new() } else { format!(" at {}", self.axes.place) };
            let what = format!("{} has no values{place}", self.axes.values[0]);
            self.parts[0].file.file.error(what).help(
                "the cell may be masked, as land is in a field of the sea; pick another with `at` (--at)",
            )
        })
    }
}
