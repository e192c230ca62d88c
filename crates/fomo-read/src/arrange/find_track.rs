//! Which column tells tracks apart, where the user has not said.

use std::collections::HashSet;

use fomo_core::error::Result;

use crate::layout::cell::CellValue;
use crate::layout::sample::{SampledColumn, TableSample};
use crate::layout::table::InputTable;
use crate::times::parts::TimeParts;

const TRACK_WORDS: [&str; 6] = ["track", "trackid", "trajectory", "traj", "particle", "tracknumber"];
/// These may name a track, or just a property of the rows.
const GROUP_WORDS: [&str; 22] = [
    "id",
    "station",
    "stations",
    "staid",
    "stn",
    "site",
    "cell",
    "run",
    "series",
    "subject",
    "trial",
    "group",
    "label",
    "replicate",
    "member",
    "path",
    "sensor",
    "symbol",
    "ticker",
    "name",
    "object",
    "bead",
];
/// Words that may stand beside one of `TRACK_WORDS` in the name of a column of labels.
const LABEL_WORDS: [&str; 6] = ["id", "no", "nr", "n", "number", "index"];
/// With more candidates than this, the labels must already repeat in the first rows.
const FEW_CANDIDATES: usize = 8;
/// The labels of so many columns are counted in one pass. The first pass that finds several settles the doubt.
const COUNTED_TOGETHER: usize = 1024;

pub(super) fn is_named_like_labels(column: &SampledColumn) -> bool {
    column.has_word(&TRACK_WORDS) || column.has_word(&GROUP_WORDS)
}

pub(super) enum FoundTrack {
    Nothing,
    Sure(usize),
    /// Each of these may be the track.
    InDoubt(Vec<usize>),
}

pub(super) fn find(
    table: &InputTable,
    sample: &TableSample,
    free: &[usize],
    time: Option<&TimeParts>,
) -> Result<FoundTrack> {
    let at = |column: &usize| &sample.columns[*column];
    let labels = || {
        free.iter()
            .copied()
            .filter(|column| at(column).dates == 0 && at(column).is_whole() && !at(column).is_empty())
    };
    // Every word of the name must fit: "track_id" holds labels, but "track_length" does not.
    let is_track = |column: &usize| {
        let is_fitting =
            |word: &String| TRACK_WORDS.contains(&word.as_str()) || LABEL_WORDS.contains(&word.as_str());
        at(column).has_word(&TRACK_WORDS) && at(column).words.iter().all(is_fitting)
    };
    match labels().filter(is_track).collect::<Vec<_>>()[..] {
        [] => {}
        [only] => return Ok(FoundTrack::Sure(only)),
        ref rivals => return Ok(FoundTrack::InDoubt(rivals.to_vec())),
    }

    // With times, several series in one file are caught later as duplicate times. Without times, the
    // only sign of them is a column whose labels come in blocks.
    let is_in_blocks = |own: &SampledColumn| own.labels.chunk_by(|a, b| a == b).count() == own.distinct();
    let mut candidates: Vec<usize> = labels()
        .filter(|column| at(column).has_word(&GROUP_WORDS) || (time.is_none() && is_in_blocks(at(column))))
        .collect();
    if candidates.len() > FEW_CANDIDATES {
        candidates.retain(|column| 2 * at(column).distinct() <= at(column).labels.len());
    }
    let mut rivals = Vec::new();
    for columns in candidates.chunks(COUNTED_TOGETHER) {
        if rivals.len() < 2 {
            rivals.extend(with_repeated_labels(table, columns)?);
        }
    }
    Ok(match (&rivals[..], time) {
        ([], _) => FoundTrack::Nothing,
        (&[only], Some(time)) if repeats_first_time(table, time, only)? => FoundTrack::Sure(only),
        _ => FoundTrack::InDoubt(rivals),
    })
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

/// Whether the first row's time comes again under another label, which a single series cannot explain.
fn repeats_first_time(table: &InputTable, time: &TimeParts, label: usize) -> Result<bool> {
    let scanned: Vec<usize> = [label].into_iter().chain(time.columns()).collect();
    let mut first = None::<Vec<String>>;
    let mut repeats = false;
    table.scan(&scanned, |_, cells| {
        let row: Vec<String> = cells.iter().map(CellValue::to_string).collect();
        let first = first.get_or_insert_with(|| row.clone());
        repeats = row[0] != first[0] && row[1..] == first[1..];
        Ok(!repeats)
    })?;
    Ok(repeats)
}
