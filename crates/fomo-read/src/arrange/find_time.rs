//! Which column is the time, where the user has not said.

use std::collections::{HashMap, HashSet};

use fomo_core::stats::sample::quantile;

use super::age;
use super::find_track::{is_named_like_labels, is_named_track};
use crate::layout::calendar::SECONDS_AN_HOUR;
use crate::layout::dates;
use crate::layout::overrides::Overrides;
use crate::layout::sample::{SampledColumn, TableSample};
use crate::times::column::{self, Times};
use crate::times::compact::CompactDate;
use crate::times::parts::TimeParts;
use crate::times::spread;

#[rustfmt::skip]
pub(crate) const TIME_WORDS: [&str; 25] = [
    "t", "time", "times", "timestamp", "datetime", "date", "datum", "zeit", "frame", "step", "year", "yr", "yy", "yyyy",
    "jahr", "month", "day", "hour", "seconds", "age", "epoch", "jd", "mjd", "hjd", "bjd",
];
/// The start of the name under which pandas saves an unnamed index in Parquet.
pub const PANDAS_INDEX: &str = "__index_level_";
/// These count rows, so a column that has the time itself is preferred.
const COUNTER_WORDS: [&str; 3] = ["frame", "step", "epoch"];
/// Each is a pass over the sample, so no more columns than this are tried as years, or compared as times.
const MOST_TRIED: usize = 8;
/// A column runs one way if at most one change in this many goes the other, as where a new track starts.
const CHANGES_PER_REVERSAL: usize = 10;
/// A time column changes more often than once in this many rows.
const MAX_ROWS_PER_CHANGE: usize = 3;
/// Changes are regular if their 80th percentile is at most this multiple of their 10th. Rounded times step
/// by one printed unit or two.
const MAX_CHANGE_RATIO: f64 = 2.01;

/// Shuffled numbers may be times if they repeat this many times more rarely than chance would have them.
const RARER_REPEATS: f64 = 10.0;
/// Text with no more different cells than this holds labels, such as those of months, and no times.
const FEW_LABELS: usize = 12;

/// How strongly a column suggests that it is the time, from weakest to strongest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum TimeEvidence {
    No,
    /// Some sign of a time, but too little to choose it without asking.
    Doubtful,
    /// Numbers that run one way in even steps.
    Regular,
    /// Text that looks like times in an unknown spelling. It is chosen and then refused, since ignoring it could
    /// hide gaps.
    Stamps,
    /// Named like a time.
    Named,
    Dates,
}

pub(super) enum FoundTime {
    Nothing,
    Sure(TimeParts, TimeEvidence),
    /// Each of these may be the time.
    InDoubt(Vec<TimeParts>, TimeEvidence),
}

pub(super) struct TimeFinder<'a> {
    pub sample: &'a TableSample,
    pub overrides: &'a Overrides,
    /// The columns that are no part of a time.
    taken: &'a [usize],
    /// The first column that is named as a track.
    track: Option<&'a SampledColumn>,
}

impl<'a> TimeFinder<'a> {
    pub fn new(sample: &'a TableSample, overrides: &'a Overrides, taken: &'a [usize]) -> Self {
        let track = sample.columns.iter().find(|column| is_named_track(&column.words));
        Self { sample, overrides, taken, track }
    }

    pub fn find(&self, unused: &[usize]) -> FoundTime {
        let at = |column: usize| &self.sample.columns[column];
        let years = unused.iter().filter(|&&column| spread::may_be_years(at(column))).take(MOST_TRIED);
        let mut rivals: Vec<TimeParts> = years
            .map(|&year| spread::around(self.sample, year, self.taken))
            .filter(TimeParts::starts_with_year)
            .collect();
        let rated: Vec<(usize, TimeEvidence)> =
            unused.iter().map(|&column| (column, self.evidence(column))).collect();
        let best = rated.iter().map(|pair| pair.1).chain(rivals.first().map(|_| TimeEvidence::Dates)).max();
        let Some(best) = best.filter(|best| *best > TimeEvidence::No) else { return FoundTime::Nothing };

        let mut columns: Vec<usize> = rated.iter().filter(|pair| pair.1 == best).map(|pair| pair.0).collect();
        // In shuffled rows, a column may show only by its agreement with another that it is the time.
        if let (TimeEvidence::Named, Some(named)) =
            (best, columns.first().and_then(|&own| self.read(&TimeParts::single(own))))
        {
            let doubtful = rated
                .iter()
                .filter(|pair| pair.1 == TimeEvidence::Doubtful && at(pair.0).has_word(&TIME_WORDS));
            let agrees = |&column: &usize| {
                self.read(&TimeParts::single(column)).is_some_and(|own| agree(&own, &named))
            };
            columns.extend(doubtful.map(|pair| pair.0).filter(agrees));
            columns.sort_unstable();
        }
        // Beside dates, a time of day is a part of them or a measurement.
        let is_clock = |column: &usize| dates::is_clock(&at(*column).first);
        if !rivals.is_empty() || !columns.iter().all(is_clock) {
            columns.retain(|column| !is_clock(column));
        }
        let is_crowded = columns.len() > MOST_TRIED;
        let whole = |column| {
            if is_crowded {
                TimeParts::single(column)
            } else {
                spread::around(self.sample, column, self.taken)
            }
        };
        rivals.splice(0..0, columns.into_iter().map(whole));
        let chosen = match best {
            TimeEvidence::Doubtful => None,
            _ if rivals.iter().all(|rival| self.is_copy(rival, &rivals[0])) => Some(0),
            TimeEvidence::Named | TimeEvidence::Dates if !is_crowded => self.finest(&rivals),
            _ => None,
        };
        match chosen {
            Some(at) => {
                FoundTime::Sure(TimeParts { had_rivals: rivals.len() > 1, ..rivals.swap_remove(at) }, best)
            }
            None => FoundTime::InDoubt(rivals, best),
        }
    }

    fn is_copy(&self, one: &TimeParts, other: &TimeParts) -> bool {
        let [own, theirs] = [one, other].map(|parts| &self.sample.columns[parts.named[0]]);
        let are_alone = one.parts.len() == 1 && other.parts.len() == 1;
        one.columns() == other.columns()
            || (are_alone && own.is_numeric() && own.numbers().eq(theirs.numbers()))
    }

    fn read(&self, parts: &TimeParts) -> Option<Times> {
        column::read(&self.sample.head, parts, self.overrides, &mut Vec::new()).ok()
    }

    /// The rival that tells most rows apart, if all tell the same time.
    fn finest(&self, rivals: &[TimeParts]) -> Option<usize> {
        let times: Vec<Times> = rivals.iter().map(|rival| self.read(rival)).collect::<Option<_>>()?;
        let merit = |&at: &usize| {
            let distinct = times[at].of_row.iter().map(|time| time.to_bits()).collect::<HashSet<_>>().len();
            (
                distinct,
                times[at].has_offsets,
                !self.sample.columns[rivals[at].named[0]].has_word(&COUNTER_WORDS),
            )
        };
        let finest = (0..rivals.len()).rev().max_by_key(merit)?;
        times.iter().all(|other| agree(&times[finest], other)).then_some(finest)
    }

    /// Those of `columns` that only tell the time again, such as a decimal year beside a date.
    pub fn redundant(&self, time: &TimeParts, columns: &[usize]) -> Vec<usize> {
        let Some(times) = self.read(time) else { return Vec::new() };
        let may_be_redundant = |&column: &usize| match self.evidence(column) {
            TimeEvidence::Regular => {
                times.has_dates
                    && self.sample.columns[column].numbers().all(|year| spread::USUAL_YEARS.contains(&year))
            }
            evidence => evidence >= TimeEvidence::Named,
        };
        let is_tried =
            |column: &usize| spread::may_be_years(&self.sample.columns[*column]) || may_be_redundant(column);
        let others = columns.iter().copied().filter(is_tried).take(MOST_TRIED);
        let is_redundant = |parts: &TimeParts| {
            (parts.starts_with_year() || may_be_redundant(&parts.named[0]))
                && self.read(parts).is_some_and(|own| agree(&times, &own))
        };
        let whole = others.map(|column| spread::around(self.sample, column, self.taken));
        whole.filter(is_redundant).flat_map(|parts| parts.columns()).collect()
    }

    /// Whether a track hardly ever has a number twice, though they lie on a grid so full that chance would repeat many.
    /// Times do so in any order of the rows.
    fn is_scattered_grid(&self, own: &SampledColumn) -> bool {
        let steps = sorted_steps(own.numbers());
        let points = 1.0 + steps.iter().sum::<f64>() / steps.iter().copied().fold(f64::INFINITY, f64::min);
        let all_pairs = (own.of_row.len() as f64).powi(2) / 2.0;
        if all_pairs / points <= RARER_REPEATS {
            return false;
        }
        let mut sizes = HashMap::new();
        let mut seen = HashSet::new();
        let (mut pairs, mut repeats) = (0.0, 0.0);
        for (row, number) in own.of_row.iter().enumerate().filter(|(_, number)| !number.is_nan()) {
            let label = self
                .track
                .map_or(Some(0), |track| track.labels.get(row)?.filter(|_| track.of_row[row] != -1.0));
            let Some(label) = label else { continue };
            let size = sizes.entry(label).or_insert(0.0);
            pairs += *size;
            *size += 1.0;
            repeats += f64::from(!seen.insert((label, number.to_bits())));
        }
        pairs / points > RARER_REPEATS * (repeats + 1.0)
    }

    pub fn evidence(&self, column: usize) -> TimeEvidence {
        let own = &self.sample.columns[column];
        let names = &self.sample.head.names;
        if own.is_empty() {
            return TimeEvidence::No;
        }
        let changes = one_way_changes(own);
        let is_named = own.has_word(&TIME_WORDS) || age::of(&names[column], own).is_some();
        let runs_like_time = changes.is_some() || self.is_scattered_grid(own);
        let is_compact = || {
            own.is_numeric() && own.distinct() > 1 && CompactDate::of(&own.of_row, &names[column]).is_some()
        };
        if 2 * own.dates > own.filled || ((is_named || runs_like_time) && is_compact()) {
            // A date that is the same in every row, such as that of the export, is no time, unless a
            // clock beside it varies.
            let varies =
                own.distinct() > 1 || spread::around(self.sample, column, self.taken).parts.len() > 1;
            return if varies { TimeEvidence::Dates } else { TimeEvidence::Doubtful };
        }
        // A column named with a capital T is as often a temperature as a time.
        let is_plainly_named = own.has_word(&TIME_WORDS)
            && own.words.len() == 1
            && !names[column].starts_with("T ")
            && names[column] != "T";
        if is_plainly_named || (is_named && runs_like_time) {
            return TimeEvidence::Named;
        }
        let is_named_text = own.has_word(&TIME_WORDS) && !own.is_numeric();
        if (2 * own.stamps > own.filled || is_named_text)
            && own.distinct() > FEW_LABELS
            && !is_named_like_labels(own)
        {
            return TimeEvidence::Stamps;
        }
        match changes {
            Some(_) if is_index(self.sample, column) => TimeEvidence::No,
            Some(mut changes) => {
                changes.sort_by(f64::total_cmp);
                let is_even =
                    changes[changes.len() * 4 / 5] <= MAX_CHANGE_RATIO * changes[changes.len() / 10];
                // Of two columns, a first that never turns back is the time of the second, however uneven its steps are.
                let is_first_of_two = column == 0
                    && names.len() == 2
                    && own.numbers().is_sorted_by(|a, b| a < b)
                    && one_way_changes(&self.sample.columns[1]).is_none();
                if is_even || is_first_of_two { TimeEvidence::Regular } else { TimeEvidence::Doubtful }
            }
            None if (own.has_word(&TIME_WORDS) && own.is_numeric())
                || (runs_like_time && !is_named_like_labels(own)) =>
            {
                TimeEvidence::Doubtful
            }
            None => TimeEvidence::No,
        }
    }
}

/// The row numbers that R and pandas add to a table with a header.
pub(super) fn is_index(sample: &TableSample, column: usize) -> bool {
    let own = &sample.columns[column];
    (column == 0 || sample.head.names[column].starts_with(PANDAS_INDEX))
        && (own.words.is_empty() || own.has_word(&["unnamed", "index"]))
        && sample.head.names.iter().any(|name| !name.is_empty())
        && own.dates == 0
        && own.is_whole()
        && own.numbers().next().is_some_and(|first| first <= 1.0)
        && own.numbers().zip(own.numbers().skip(1)).all(|(before, after)| after == before + 1.0)
}

/// The sizes of the changes, if nearly all go one way and they are not rare.
fn one_way_changes(column: &SampledColumn) -> Option<Vec<f64>> {
    let pairs = column.numbers().zip(column.numbers().skip(1));
    let changes: Vec<f64> =
        pairs.map(|(before, after)| after - before).filter(|change| *change != 0.0).collect();
    let rising = changes.iter().filter(|change| **change > 0.0).count();
    let is_one_way = CHANGES_PER_REVERSAL * rising.min(changes.len() - rising) <= changes.len();
    (is_one_way && MAX_ROWS_PER_CHANGE * changes.len() > column.numbers().count())
        .then(|| changes.iter().map(|change| change.abs()).collect())
}

/// The steps between the different numbers.
fn sorted_steps(numbers: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sorted: Vec<f64> = numbers.collect();
    sorted.sort_by(f64::total_cmp);
    sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|step| *step > 0.0).collect()
}

/// Whether `other` is `finer` in another unit or from another origin, to within its own step.
fn agree(finer: &Times, other: &Times) -> bool {
    let pairs: Vec<(f64, f64)> = finer
        .of_row
        .iter()
        .copied()
        .zip(other.of_row.iter().copied())
        .filter(|(a, b)| !(a + b).is_nan())
        .collect();
    let by_finer = |a: &&(f64, f64), b: &&(f64, f64)| a.0.total_cmp(&b.0);
    let Some((first, last)) = pairs.iter().min_by(by_finer).zip(pairs.iter().max_by(by_finer)) else {
        return false;
    };
    let mut steps = sorted_steps(pairs.iter().map(|pair| pair.1));
    if steps.is_empty() {
        return true;
    }
    let step = quantile(&mut steps, 0.5);
    // Two clocks may differ in summer time, and months in length.
    let (slope, tolerance) = match finer.has_dates && other.has_dates {
        true => (1.0, step + SECONDS_AN_HOUR),
        false => ((last.1 - first.1) / (last.0 - first.0), step),
    };
    slope > 0.0 && pairs.iter().all(|pair| (pair.1 - first.1 - slope * (pair.0 - first.0)).abs() <= tolerance)
}
