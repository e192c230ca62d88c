//! Which column tells tracks apart, where the user has not said.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use fomo_core::error::Result;

use crate::layout::cell::CellValue;
use crate::layout::sample::{SampledColumn, TableSample};
use crate::layout::table::InputTable;

const TRACK_WORDS: [&str; 6] = ["track", "trackid", "trajectory", "traj", "particle", "tracknumber"];
/// These may name a track, or just a property of the rows.
#[rustfmt::skip]
const GROUP_WORDS: [&str; 22] = [
    "id", "station", "stations", "staid", "stn", "site", "cell", "run", "series", "subject", "trial", "group", "label",
    "replicate", "member", "path", "sensor", "symbol", "ticker", "name", "object", "bead",
];
/// These tell rows apart within one tick of a coarse clock, and are no tracks.
const FINE_TIME_WORDS: [&str; 10] =
    ["hour", "minute", "second", "ms", "msec", "millisecond", "milliseconds", "us", "ns", "subsecond"];
/// Words that may stand beside one of `TRACK_WORDS` in the name of a column of labels.
const LABEL_WORDS: [&str; 6] = ["id", "no", "nr", "n", "number", "index"];
/// With more candidates than this, the labels must already repeat in the first rows.
const FEW_CANDIDATES: usize = 8;
/// The labels of so many columns are counted in one pass. The first pass that finds several settles the doubt.
const COUNTED_TOGETHER: usize = 1024;
/// Times show several series if at least one row in this many repeats one. Fewer are slips, or summer time.
const ROWS_PER_REPEAT: usize = 10;

pub(super) fn is_named_like_labels(column: &SampledColumn) -> bool {
    column.has_word(&TRACK_WORDS) || column.has_word(&GROUP_WORDS)
}

/// Every word of the name must fit: "track_id" holds labels, but "track_length" does not.
pub(super) fn is_named_track(words: &[String]) -> bool {
    let is_track = |word: &String| TRACK_WORDS.contains(&word.as_str());
    words.iter().any(is_track)
        && words.iter().all(|word| is_track(word) || LABEL_WORDS.contains(&word.as_str()))
}

/// Trackers give -1 to the spots that they have not linked.
pub(super) fn is_no_track(label: &CellValue) -> bool {
    label.is_missing()
        || matches!(label, CellValue::Text("-1" | "-1.0") | CellValue::Integer(-1) | CellValue::Number(-1.0))
}

pub(super) enum FoundTrack {
    /// None, one, or a track within a movie.
    Sure(Vec<usize>),
    /// Each of these may be the track.
    InDoubt(Vec<usize>),
}

/// `key` holds the columns of the time, if there is one, and those that pick a series in other ways.
pub(super) fn find(
    table: &InputTable,
    sample: &TableSample,
    unused: &[usize],
    key: &[usize],
) -> Result<FoundTrack> {
    let at = |column: &usize| &sample.columns[*column];
    let labels = || unused.iter().copied().filter(|column| at(column).dates == 0 && !at(column).is_empty());
    let whole = || labels().filter(|column| at(column).is_whole());
    let named: Vec<usize> = whole().filter(|column| is_named_track(&at(column).words)).collect();
    if named.len() > 1 {
        return Ok(FoundTrack::InDoubt(named));
    }
    let mut others: Vec<usize> = labels()
        .filter(|column| !key.is_empty() && !named.contains(column) && !at(column).has_word(&FINE_TIME_WORDS))
        .filter(|column| at(column).is_whole() || 2 * at(column).distinct() <= at(column).filled)
        .collect();
    others.sort_by_key(|column| (!is_named_like_labels(at(column)), at(column).distinct()));
    others.truncate(FEW_CANDIDATES);
    if let Some(found) = telling_times_apart(table, sample, &others, &named, key)? {
        return Ok(found);
    } else if !named.is_empty() {
        return Ok(FoundTrack::Sure(named));
    }

    // Without times, the only sign of several series is a column whose labels come in blocks.
    let is_in_blocks = |own: &SampledColumn| {
        own.labels.chunk_by(|a, b| a == b).filter(|block| block[0].is_some()).count() == own.distinct()
    };
    let mut candidates: Vec<usize> = whole()
        .filter(|column| at(column).has_word(&GROUP_WORDS) || (key.is_empty() && is_in_blocks(at(column))))
        .collect();
    if candidates.len() > FEW_CANDIDATES {
        candidates.retain(|column| 2 * at(column).distinct() <= at(column).filled);
    }
    let mut rivals = Vec::new();
    for columns in candidates.chunks(COUNTED_TOGETHER) {
        if rivals.len() < 2 {
            rivals.extend(with_repeated_labels(table, columns)?);
        }
    }
    Ok(if rivals.is_empty() { FoundTrack::Sure(rivals) } else { FoundTrack::InDoubt(rivals) })
}

/// The column among `others` that makes repeated times unique with the fewest labels, together with `named`.
fn telling_times_apart(
    table: &InputTable,
    sample: &TableSample,
    others: &[usize],
    named: &[usize],
    key: &[usize],
) -> Result<Option<FoundTrack>> {
    let (rows, times) = if others.is_empty() { (0, 0) } else { count(table, named, key)? };
    let mut found = Vec::new();
    for &column in others.iter().filter(|_| times < rows) {
        let track = [&[column], named].concat();
        let (labelled, distinct) = count(table, &track, key)?;
        let labels = count(table, &track, &[])?.1;
        // A column that is named like labels may leave a few times twice, as where a cell divides.
        let tells_apart = match is_named_like_labels(&sample.columns[column]) {
            true => ROWS_PER_REPEAT * (labelled - distinct) < rows - times,
            false => labelled == distinct && ROWS_PER_REPEAT * (rows - times) >= rows,
        };
        found.extend(
            (tells_apart && labels > 1 && 2 * labels <= labelled && 2 * labelled > rows)
                .then_some((labels, column)),
        );
    }
    let Some(fewest) = found.iter().map(|own| own.0).min() else { return Ok(None) };
    let best: Vec<usize> = found.iter().filter(|own| own.0 == fewest).map(|own| own.1).collect();
    // A station's name and its number make the same tracks.
    let are_alike = best.len() == 1 || count(table, &[&best, named].concat(), &[])?.1 == fewest;
    Ok(Some(if are_alike {
        FoundTrack::Sure([&best[..1], named].concat())
    } else {
        FoundTrack::InDoubt(best)
    }))
}

/// How many rows belong to a track, and how many of them differ in it or in `key`.
fn count(table: &InputTable, track: &[usize], key: &[usize]) -> Result<(usize, usize)> {
    let mut hashes = Vec::new();
    table.scan(&[track, key].concat(), |_, cells| {
        let mut hasher = DefaultHasher::new();
        cells.iter().for_each(|cell| cell.label_hash().hash(&mut hasher));
        let (labels, key) = cells.split_at(track.len());
        let is_timed = key.first().is_none_or(|time| !time.is_missing());
        hashes.extend((is_timed && !labels.iter().any(is_no_track)).then(|| hasher.finish()));
        Ok(true)
    })?;
    hashes.sort_unstable();
    Ok((hashes.len(), hashes.chunk_by(|a, b| a == b).count()))
}

/// Those that have several labels, each in two rows or more on average.
fn with_repeated_labels(table: &InputTable, columns: &[usize]) -> Result<Vec<usize>> {
    let mut seen = vec![(HashSet::new(), None); columns.len()];
    let mut rows = 0;
    table.scan(columns, |_, cells| {
        rows += 1;
        for ((labels, last), cell) in seen.iter_mut().zip(cells).filter(|(_, cell)| !cell.is_missing()) {
            let label = cell.label_hash();
            // Most rows have the label of the row before.
            if last.replace(label) != Some(label) {
                labels.insert(label);
            }
        }
        Ok(true)
    })?;
    let counts = columns.iter().zip(seen).map(|(&column, (labels, _))| (column, labels.len()));
    Ok(counts.filter(|&(_, count)| count > 1 && 2 * count <= rows).map(|(column, _)| column).collect())
}
