//! Tables with many samples in each line, shown with one in each row: the months of a year, or a whole track.
//!
//! The columns that are shown are the file's other columns, then the month or the track, then the values.

use std::collections::HashMap;

use fomo_core::error::{Error, Result};

use super::cell::CellValue;
use super::columns::COORDINATES;
use super::fields::Separator;
use super::file::{InputFile, quote};
use super::source::{OpenedFile, TableSource};
use super::stored::{self, RowChoice};
use super::text::PassedOver;
use super::{calendar, columns, dates};
use crate::request::{Choice, ReadRequest, Wide};

/// The leading columns are judged on this many lines, and on this many cells of each.
const SAMPLED_LINES: usize = 100;
const SAMPLED_CELLS: usize = 16;
/// The years that mark a table without names as one of months.
const USUAL_YEARS: std::ops::Range<f64> = 1000.0..2500.0;
/// So many numbered names with one stem, such as x0, x1, x2, are the samples of a coordinate.
const FEWEST_NUMBERED: usize = 3;
const DAYS_A_MONTH: usize = 31;

enum SampleCells {
    /// The twelve columns in the order of time. Those before January belong to the year before, as in a water year.
    /// With a column of days, a line holds one day of each month.
    Months { year: usize, day: Option<usize>, months: Vec<usize>, january: usize, width: usize },
    /// For each coordinate, the column of each of its samples.
    Numbered(Vec<Vec<usize>>),
    /// All cells from this one on.
    From(usize),
    /// The number of coordinates, then the samples of each in turn, as in the files of the AnDi challenge.
    Dimensioned,
}

pub(crate) struct WideLayout {
    pub form: Wide,
    pub names: Vec<String>,
    /// The columns of the file that hold no samples.
    others: Vec<usize>,
    samples: SampleCells,
    first_line: usize,
}

/// The start of a line: the number in each cell, or None for text. NaN is a missing value.
struct LineStart {
    numbers: Vec<Option<f64>>,
    length: usize,
}

impl WideLayout {
    pub fn find(
        opened: &OpenedFile,
        request: &ReadRequest,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Self>> {
        match request.wide {
            Some(Wide::Tracks) => Self::of_tracks(opened, warnings).map(Some),
            Some(Wide::Months) => Self::of_months(opened, true, warnings).map(Some).ok_or_else(|| {
                let found = columns::list(&opened.names, 0..opened.names.len());
                let what = format!("has no column of years and twelve of months; the columns are {found}");
                opened
                    .file
                    .error(what)
                    .help("check `header_line` (--header-line), or leave out `wide` (--wide)")
            }),
            None if request.value == Choice::Find => Ok(Self::of_months(opened, false, warnings)),
            None => Ok(None),
        }
    }

    /// The month, or the track.
    pub fn key_column(&self) -> usize {
        self.others.len()
    }

    pub fn value_columns(&self) -> std::ops::Range<usize> {
        self.others.len() + 1..self.names.len()
    }

    /// The values that are fitted unless others are named.
    pub fn usual_values(&self) -> Vec<usize> {
        let is_only = self.value_columns().len() == 1;
        self.value_columns()
            .filter(|&column| is_only || COORDINATES.contains(&&*self.names[column]))
            .collect()
    }

    fn new(opened: &OpenedFile, samples: SampleCells, others: Vec<usize>, added: &[&str]) -> Self {
        let mut names: Vec<String> = others.iter().map(|&column| opened.names[column].clone()).collect();
        for name in added {
            let is_taken = !columns::matches(&names, name).is_empty();
            names.push(if is_taken { format!("row {name}") } else { name.to_string() });
        }
        let form = if matches!(samples, SampleCells::Months { .. }) { Wide::Months } else { Wide::Tracks };
        let first_line = opened.source.text_layout().map_or(1, |layout| layout.first_line);
        Self { form, names, others, samples, first_line }
    }

    /// Months are known by their names or numbers, or by following a year. Unless they were asked for, the latter
    /// needs a table without a header, of at most 14 columns.
    fn of_months(opened: &OpenedFile, is_asked_for: bool, warnings: &mut Vec<String>) -> Option<Self> {
        let names = &opened.names;
        let has_month_names = names.iter().any(|name| dates::month_named(name).is_some());
        if names.len() <= 12 {
            return None;
        }
        let lines = line_starts(opened).ok()?;
        let numbers = |column: usize| -> Vec<f64> {
            let whole = lines.iter().filter(|line| line.length > 12);
            whole.filter_map(|line| *line.numbers.get(column)?).filter(|number| !number.is_nan()).collect()
        };
        let counts_days = |column: usize| {
            let days = numbers(column);
            days.len() >= DAYS_A_MONTH
                && days
                    .windows(2)
                    .all(|pair| [1.0, pair[0] + 1.0].contains(&pair[1]) && pair[1] <= DAYS_A_MONTH as f64)
        };
        let first_unnamed = if names.len() > 13 && counts_days(1) { 2 } else { 1 };
        let (months, january) = match named_months(names) {
            Some(found) => found,
            None if has_month_names => return None,
            // A thirteenth value is the year's mean or sum.
            None if is_asked_for || (names.len() <= 14 && names.iter().all(String::is_empty)) => {
                ((first_unnamed..first_unnamed + 12).collect(), 0)
            }
            None => return None,
        };
        let first = *months.iter().min()?;
        let named_year = (0..names.len()).find(|&column| columns::names_year(&names[column]));
        let day = (0..first).find(|&column| Some(column) != named_year && counts_days(column));
        let year = named_year.or((0..first).rfind(|&column| Some(column) != day))?;
        let day = day.filter(|_| numbers(year).first() == numbers(year).get(1));
        if !has_month_names {
            let years = numbers(year);
            let is_year = |year: &f64| year.fract() == 0.0 && (is_asked_for || USUAL_YEARS.contains(year));
            let changes = years.windows(2).filter(|pair| pair[0] != pair[1]).count();
            if !years.iter().all(is_year)
                || (!is_asked_for && day.is_none() && 2 * changes < years.len().max(1))
            {
                return None;
            }
            if !is_asked_for {
                warnings.push(format!(
                    "{}: columns {} to {} are read as the months of the year in column {}; \
                     to fit one of them, name it as `value` (--value)",
                    opened.file,
                    first + 1,
                    first + 12,
                    year + 1
                ));
            }
        }
        let others = (0..names.len()).filter(|column| !months.contains(column)).collect();
        let samples = SampleCells::Months { year, day, months, january, width: names.len() };
        Some(Self::new(opened, samples, others, &["month", "value"]))
    }

    /// The samples are the columns with numbered names, or else the parts of an AnDi line, or else all but the
    /// leading labels: text, or whole numbers that count upwards.
    fn of_tracks(opened: &OpenedFile, warnings: &mut Vec<String>) -> Result<Self> {
        let numbered = numbered_columns(&opened.names);
        if !numbered.is_empty() {
            let mut is_other = vec![true; opened.names.len()];
            numbered.iter().flat_map(|(_, columns)| columns).for_each(|&column| is_other[column] = false);
            let others = (0..is_other.len()).filter(|&column| is_other[column]).collect();
            let mut added = vec!["track"];
            added.extend(numbered.iter().map(|(stem, _)| if numbered.len() == 1 { "x" } else { stem }));
            let samples =
                SampleCells::Numbered(numbered.iter().map(|(_, columns)| columns.clone()).collect());
            return Ok(Self::new(opened, samples, others, &added));
        }
        let lines = line_starts(opened)?;
        let column = |at: usize| lines.iter().filter_map(move |line| line.numbers.get(at).copied());
        let is_dimension = |line: &LineStart| {
            (1..=COORDINATES.len())
                .any(|count| line.numbers[0] == Some(count as f64) && (line.length - 1).is_multiple_of(count))
        };
        let has_semicolons =
            opened.source.text_layout().is_some_and(|text| text.separator == Separator::Mark(b';'));
        if has_semicolons && lines.iter().all(is_dimension) {
            warnings.push(format!(
                "{}: the first number of each line is read as the track's count of coordinates",
                opened.file
            ));
            let mut most = 1;
            opened.source.scan(&opened.file, &RowChoice::All, None, |_, cells| {
                most = most.max(cells.first().and_then(|&cell| dimension(cell)).unwrap_or(1));
                Ok(most < COORDINATES.len())
            })?;
            let added = [&["track"], &COORDINATES[..most]].concat();
            return Ok(Self::new(opened, SampleCells::Dimensioned, Vec::new(), &added));
        }
        let is_text = |at: usize| 2 * column(at).filter(Option::is_none).count() > lines.len();
        let is_counter = |at: usize| {
            let numbers: Vec<f64> = column(at).flatten().collect();
            numbers.len() > 2
                && numbers.iter().all(|number| number.fract() == 0.0)
                && numbers.windows(2).all(|pair| pair[0] < pair[1])
        };
        // The first samples of tracks that start far apart may rise too, but then so do the second.
        let labels = (0..SAMPLED_CELLS)
            .take_while(|&at| is_text(at) || (is_counter(at) && !is_counter(at + 1)))
            .count();
        if let Some(counter) = (0..labels).find(|&at| is_counter(at)) {
            let name = columns::label(&opened.names, counter);
            warnings.push(format!(
                "{}: {name} counts upwards, and is read as a label, not as a sample",
                opened.file
            ));
        }
        Ok(Self::new(opened, SampleCells::From(labels), (0..labels).collect(), &["track", "x"]))
    }

    /// As `InputTable::scan`. All the rows that a line gives have its number.
    pub fn scan(
        &self,
        file: &InputFile,
        source: &TableSource,
        rows: &RowChoice,
        columns: &[usize],
        mut visit: impl FnMut(usize, &[CellValue]) -> Result<bool>,
    ) -> Result<PassedOver> {
        let most = if let RowChoice::First(count) = rows { *count } else { usize::MAX };
        let is_spaced = source.text_layout().is_some_and(|text| text.separator == Separator::Spaces);
        let mut count = 0;
        let mut short_line = None;
        source.scan(file, rows, None, |line, cells| {
            let cell = |column: usize| cells.get(column).copied().unwrap_or(CellValue::EMPTY);
            let Some(steps) = self.steps_in(file, line, cells)? else { return Ok(true) };
            if let SampleCells::Months { ref months, width, .. } = self.samples {
                // Only the last year may stop early where spaces hide which of its cells are absent.
                let is_short = is_spaced && cells.len() < width;
                let is_long = cells.iter().skip(width).any(|cell| !cell.is_missing());
                if let Some(earlier) = short_line {
                    return Err(ragged(file, earlier, width));
                }
                if is_long || (is_short && months[11] + 1 < width) {
                    return Err(ragged(file, line, width));
                }
                short_line = is_short.then_some(line);
            }
            stored::check_rows(file, count + steps)?;
            let mut row = vec![CellValue::EMPTY; columns.len()];
            for step in 0..steps.min(most - count) {
                for (own, &column) in row.iter_mut().zip(columns) {
                    *own = match column.checked_sub(self.key_column()) {
                        None => cell(self.others[column]),
                        Some(0) => self.key(file, line, cells, step)?,
                        Some(value) => {
                            self.sample_column(cells, value - 1, step).map_or(CellValue::EMPTY, cell)
                        }
                    };
                }
                count += 1;
                if !visit(line, &row)? {
                    return Ok(false);
                }
            }
            Ok(count < most)
        })
    }

    /// The samples of each coordinate in a line. None for a line that is no row.
    fn steps_in(&self, file: &InputFile, line: usize, cells: &[CellValue]) -> Result<Option<usize>> {
        // Short tracks are padded with missing values.
        let filled = cells.iter().rposition(|cell| !cell.is_missing()).map_or(0, |last| last + 1);
        Ok(match &self.samples {
            _ if filled == 0 => None,
            SampleCells::Months { .. } => {
                // Some archives give the first and last year above the table, and the code for no value below it.
                let is_year = |cell: &CellValue| {
                    cell.any_number().is_some_and(|year| year.fract() == 0.0 && USUAL_YEARS.contains(&year))
                };
                let is_header_or_footer = cells.len() == 1
                    || (line == self.first_line && cells.len() == 2 && cells.iter().all(is_year));
                (!is_header_or_footer).then_some(12)
            }
            SampleCells::Numbered(coordinates) => {
                let is_filled = |&column: &usize| cells.get(column).is_some_and(|cell| !cell.is_missing());
                coordinates
                    .iter()
                    .filter_map(|columns| columns.iter().rposition(is_filled))
                    .max()
                    .map(|last| last + 1)
            }
            SampleCells::From(first) => filled.checked_sub(*first),
            SampleCells::Dimensioned => {
                let count = dimension(cells[0]).filter(|count| (cells.len() - 1).is_multiple_of(*count));
                let unfit = || {
                    file.error_at(
                        line,
                        "the line does not start with its count of coordinates, as the first lines do",
                    )
                    .help("mend the line")
                };
                Some((cells.len() - 1) / count.ok_or_else(unfit)?)
            }
        })
    }

    /// The cell of a coordinate's sample.
    fn sample_column(&self, cells: &[CellValue], coordinate: usize, step: usize) -> Option<usize> {
        match &self.samples {
            SampleCells::Months { months, .. } => Some(months[step]),
            SampleCells::From(first) => Some(first + step),
            SampleCells::Numbered(coordinates) => coordinates[coordinate].get(step).copied(),
            SampleCells::Dimensioned => {
                Some(1 + coordinate * ((cells.len() - 1) / dimension(cells[0])?) + step)
            }
        }
    }

    /// The date, if there is such a day, or the number of the track from 1.
    fn key(
        &self,
        file: &InputFile,
        line: usize,
        cells: &[CellValue],
        step: usize,
    ) -> Result<CellValue<'static>> {
        let SampleCells::Months { year, day, january, .. } = self.samples else {
            return Ok(CellValue::Integer((line + 1 - self.first_line) as i64));
        };
        let cell = cells.get(year).copied().unwrap_or(CellValue::EMPTY);
        let month = step as i64 - january as i64;
        let year = cell.any_number().filter(|year| year.fract() == 0.0 && year.abs() < 1e4);
        let date = year
            .and_then(|year| calendar::date(year as i64 + month.div_euclid(12), month.rem_euclid(12) + 1, 1));
        let day = day.map_or(Some(1.0), |day| cells.get(day)?.any_number());
        let dated =
            |first: jiff::civil::Date| calendar::date(first.year().into(), first.month().into(), day? as i64);
        let key = |first| {
            dated(first).map_or(CellValue::EMPTY, |date| CellValue::of_date(calendar::midnight(date)))
        };
        date.map(key).ok_or_else(|| {
            file.error_at(line, format!("{} is not a year", quote(&cell.to_string())))
                .help("mend the line, or start it with # to leave it out")
        })
    }
}

fn ragged(file: &InputFile, line: usize, width: usize) -> Error {
    file.error_at(line, format!("the year does not have the {width} fields of the table"))
        .help("write NA for a missing value, or start the line with # to leave it out")
}

fn dimension(cell: CellValue) -> Option<usize> {
    (1..=COORDINATES.len()).find(|&count| cell.any_number() == Some(count as f64))
}

/// The columns of the months in the order of time, and the place of January among them.
fn named_months(names: &[String]) -> Option<(Vec<usize>, usize)> {
    let months: Vec<Option<usize>> = names.iter().map(|name| month_named(name)).collect();
    let is_in_turn = |twelve: &[Option<usize>]| {
        twelve.windows(2).all(|pair| pair[0].is_some_and(|month| pair[1] == Some((month + 1) % 12)))
    };
    if let Some(first) = months.windows(12).position(is_in_turn) {
        return Some(((first..first + 12).collect(), (12 - months[first]?) % 12));
    }
    // A pivot table has them in the order of the alphabet.
    let only_column = |month: usize| {
        let mut columns =
            (0..names.len()).filter(|&column| dates::month_named(&names[column]) == Some(month));
        columns.next().filter(|_| columns.next().is_none())
    };
    Some(((0..12).map(only_column).collect::<Option<_>>()?, 0))
}

/// From 0, for a name such as Jan, 1, m01 or VALUE1.
fn month_named(name: &str) -> Option<usize> {
    let number = || split_number(name)?.1.parse::<usize>().ok().filter(|month| (1..=12).contains(month));
    let by_word = columns::words(name).iter().find_map(|word| dates::month_named(word));
    dates::month_named(name).or(by_word).or_else(|| Some(number()? - 1))
}

/// The stem of a name, and the number that it ends in.
fn split_number(name: &str) -> Option<(&str, &str)> {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    (stem.len() < name.len()).then(|| (stem.trim_end_matches(['_', ' ']), &name[stem.len()..]))
}

/// Each stem that many numbered names share, with their columns in the order of the numbers.
fn numbered_columns(names: &[String]) -> Vec<(&str, Vec<usize>)> {
    let mut by_stem = HashMap::<&str, Vec<usize>>::new();
    for (column, name) in names.iter().enumerate() {
        // The end of a date is no such number: all dates share the empty stem.
        let stem =
            if dates::split(name).is_some() { Some("") } else { split_number(name).map(|split| split.0) };
        if let Some(stem) = stem {
            by_stem.entry(stem).or_default().push(column);
        }
    }
    let mut stems: Vec<_> =
        by_stem.into_iter().filter(|(_, columns)| columns.len() >= FEWEST_NUMBERED).collect();
    stems.sort_by_key(|(_, columns)| columns[0]);
    // Some tools sort names as text: x1, x10, x2.
    let number = |column: &usize| split_number(&names[*column]).and_then(|split| split.1.parse::<u64>().ok());
    for (_, columns) in stems.iter_mut().filter(|(stem, _)| !stem.is_empty()) {
        if columns.iter().all(|column| number(column).is_some()) {
            columns.sort_by_key(number);
        }
    }
    stems
}

fn line_starts(opened: &OpenedFile) -> Result<Vec<LineStart>> {
    let mut lines = Vec::new();
    opened.source.scan(&opened.file, &RowChoice::First(SAMPLED_LINES), None, |_, cells| {
        let number = |cell: &CellValue| if cell.is_missing() { Some(f64::NAN) } else { cell.any_number() };
        let numbers = cells.iter().take(SAMPLED_CELLS).map(number).collect();
        lines.extend((!cells.is_empty()).then_some(LineStart { numbers, length: cells.len() }));
        Ok(true)
    })?;
    Ok(lines)
}
