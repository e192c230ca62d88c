//! The order of the rows that are used.

use std::ops::Range;

use super::tracks::{NO_TRACK, Tracks};

/// The rows that are used, by track and then by time.
#[derive(Clone)]
pub(crate) struct RowOrder {
    pub rows: Vec<u32>,
    /// The stretch of `rows` of each track that has any.
    pub tracks: Vec<Range<usize>>,
    /// The number of each of those tracks.
    pub numbers: Vec<u32>,
}

/// Rows in the order of their times.
#[derive(Clone)]
pub(crate) struct SortedRows {
    pub order: RowOrder,
    /// For each entry of `order.rows`.
    pub times: Vec<f64>,
    /// Every track was already rising or falling.
    pub was_in_order: bool,
}

impl RowOrder {
    /// A counting sort, which keeps the file's order within each track.
    pub fn by_track(count: usize, tracks: Option<&Tracks>, is_used: impl Fn(usize) -> bool) -> Self {
        let track_of = |row: usize| tracks.map_or(0, |tracks| tracks.of_row[row]);
        let used = || (0..count).filter(|&row| is_used(row) && track_of(row) != NO_TRACK);
        let mut sizes = vec![0; tracks.map_or(1, |tracks| tracks.labels.len())];
        used().for_each(|row| sizes[track_of(row) as usize] += 1);
        let mut ranges = Vec::new();
        let mut total = 0;
        for size in sizes {
            ranges.push(total..total);
            total += size;
        }
        let mut rows = vec![0; total];
        for row in used() {
            let range = &mut ranges[track_of(row) as usize];
            rows[range.end] = row as u32;
            range.end += 1;
        }
        let (numbers, tracks) = (0..).zip(ranges).filter(|(_, range)| !range.is_empty()).unzip();
        Self { rows, tracks, numbers }
    }

    /// Keeps the entries of `rows` at the places that `is_kept` picks.
    pub fn retain(&mut self, mut is_kept: impl FnMut(usize) -> bool) {
        let mut end = 0;
        for track in &mut self.tracks {
            let start = end;
            for at in track.clone().filter(|&at| is_kept(at)) {
                self.rows[end] = self.rows[at];
                end += 1;
            }
            *track = start..end;
        }
        self.rows.truncate(end);
        let mut tracks = self.tracks.iter();
        self.numbers.retain(|_| tracks.next().is_some_and(|track| !track.is_empty()));
        self.tracks.retain(|track| !track.is_empty());
    }

    /// Keeps the rows that `is_kept` picks.
    pub fn retain_rows(&mut self, is_kept: impl Fn(usize) -> bool) {
        let kept: Vec<bool> = self.rows.iter().map(|&row| is_kept(row as usize)).collect();
        self.retain(|at| kept[at]);
    }

    /// The rows of each track.
    pub fn of_tracks(&self) -> impl Iterator<Item = &[u32]> + Clone {
        self.tracks.iter().map(|track| &self.rows[track.clone()])
    }

    /// `times` has an entry for each row of the file.
    pub fn sorted(mut self, times: &[f64]) -> SortedRows {
        let mut sorted: Vec<f64> = self.rows.iter().map(|&row| times[row as usize]).collect();
        let mut was_in_order = true;
        for track in &self.tracks {
            let rows = &mut self.rows[track.clone()];
            let times = &mut sorted[track.clone()];
            if times.is_sorted() {
                continue;
            } else if times.iter().rev().is_sorted() {
                rows.reverse();
                times.reverse();
                continue;
            }
            was_in_order = false;
            let mut pairs: Vec<(f64, u32)> = times.iter().copied().zip(rows.iter().copied()).collect();
            pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            for (at, pair) in pairs.into_iter().enumerate() {
                (times[at], rows[at]) = pair;
            }
        }
        SortedRows { order: self, times: sorted, was_in_order }
    }
}

impl SortedRows {
    /// The places whose time equals the one before it in their track.
    pub fn ties(&self) -> impl Iterator<Item = usize> {
        let followers = self.order.tracks.iter().flat_map(|track| track.start + 1..track.end);
        followers.filter(|&at| self.times[at] == self.times[at - 1])
    }

    /// The place in `order.tracks` of the track that holds this place.
    pub fn track_at(&self, at: usize) -> usize {
        self.order.tracks.partition_point(|track| track.end <= at)
    }

    pub fn remove(&mut self, places: impl IntoIterator<Item = usize>) {
        let mut is_kept = vec![true; self.times.len()];
        places.into_iter().for_each(|at| is_kept[at] = false);
        self.order.retain(|at| is_kept[at]);
        let mut is_kept = is_kept.into_iter();
        self.times.retain(|_| is_kept.next() == Some(true));
    }
}
