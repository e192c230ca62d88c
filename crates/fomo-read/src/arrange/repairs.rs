//! Rows that keep a series off its grid, and can be left out without a guess.

use fomo_core::number::counted;

use super::order::SortedRows;
use super::tracks::Tracks;
use super::values::RowValues;
use crate::layout::file::{InputFile, quote};

/// Each track that is off the grid costs another search for the grid.
const MOST_DROPPED_TRACKS: usize = 20;
/// A warning names this many tracks.
const MAX_LISTED: usize = 10;

pub(super) struct Repairs<'a> {
    file: &'a InputFile,
    rows: &'a RowValues,
    tracks: Option<&'a Tracks>,
    /// How many rows were left out as repeats.
    pub repeats: usize,
    dropped_tracks: usize,
    pub warnings: Vec<String>,
}

impl<'a> Repairs<'a> {
    pub fn new(file: &'a InputFile, rows: &'a RowValues, tracks: Option<&'a Tracks>) -> Self {
        Self { file, rows, tracks, repeats: 0, dropped_tracks: 0, warnings: Vec::new() }
    }

    fn is_repeat(&self, sorted: &SortedRows, at: usize) -> bool {
        self.rows.are_equal(sorted.order.rows[at - 1], sorted.order.rows[at])
    }

    /// Leaves out each row that has the time and the values of the one before. Times that are printed coarsely
    /// repeat too, and their values may by chance, so a track with any other tie is left alone.
    pub fn drop_repeats(&mut self, sorted: &mut SortedRows) {
        let ties: Vec<usize> = sorted.ties().collect();
        let of_tracks = ties.chunk_by(|a, b| sorted.track_at(*a) == sorted.track_at(*b));
        let repeats: Vec<usize> = of_tracks
            .filter(|ties| ties.iter().all(|&at| self.is_repeat(sorted, at)))
            .flatten()
            .copied()
            .collect();
        let Some(&first) = repeats.first() else { return };
        let lines = [first - 1, first].map(|at| self.rows.line(sorted.order.rows[at]));
        let others = match repeats.len() - 1 {
            0 => String::new(),
            more => format!(", as with {}", counted(more, "more row")),
        };
        self.warnings.push(format!(
            "{}: the row repeats {} exactly and is dropped{others}",
            self.file.place(lines[0].max(lines[1])),
            self.file.line(lines[0].min(lines[1]))
        ));
        self.repeats += repeats.len();
        sorted.remove(repeats);
    }

    /// Leaves out the times that a track has twice, as when a cell divides, if most tracks have none.
    pub fn drop_ambiguous(&mut self, sorted: &mut SortedRows) -> bool {
        let ties: Vec<usize> = sorted.ties().collect();
        let mut faulty: Vec<usize> = ties.iter().map(|&at| sorted.track_at(at)).collect();
        faulty.dedup();
        if faulty.is_empty() || 2 * faulty.len() >= sorted.order.tracks.len() {
            return false;
        }
        self.warnings.push(format!(
            "{}: {} several rows at one time, as when a track divides; those times count as gaps ({} in all)",
            self.file.place(self.rows.line(sorted.order.rows[ties[0]])),
            self.name_tracks(sorted, &faulty),
            ties.chunk_by(|a, b| sorted.times[*a] == sorted.times[*b] && a + 1 == *b).count()
        ));
        sorted.remove(ties.into_iter().flat_map(|at| [at - 1, at]));
        true
    }

    /// Leaves out the row at this place if it is the last of a single series, or stands beside a restart. LAMMPS
    /// prints the last step of a run even if it is off the grid, and the next run prints it again.
    pub fn drop_end(&mut self, sorted: &mut SortedRows, at: usize) -> bool {
        let row = sorted.order.rows[at];
        let is_last = row as usize + 1 == self.rows.lines.len();
        let differs = |other: u32| self.rows.block(other) != self.rows.block(row);
        let is_tie = at > 0 && sorted.times[at] == sorted.times[at - 1];
        let is_end = differs(row.saturating_sub(1)) || (!is_tie && (is_last || differs(row + 1)));
        if self.tracks.is_some() || at == 0 || !is_end {
            return false;
        }
        let place = self.file.place(self.rows.line(row));
        self.warnings.push(format!(
            "{place}: the row at the end of a run is off the grid or repeats a time, and is left out"
        ));
        sorted.remove([at]);
        true
    }

    /// Leaves out the track whose time at this place is off the grid, if it is one of a few.
    pub fn drop_track(&mut self, sorted: &mut SortedRows, at: usize) -> bool {
        self.dropped_tracks += 1;
        if self.dropped_tracks > MOST_DROPPED_TRACKS || 2 * self.dropped_tracks >= sorted.order.tracks.len() {
            return false;
        }
        let track = sorted.track_at(at);
        self.warnings.push(format!(
            "{}: {} a time that is off the grid of the other tracks, and is left out",
            self.file.place(self.rows.line(sorted.order.rows[at])),
            self.name_tracks(sorted, &[track])
        ));
        sorted.remove(sorted.order.tracks[track].clone());
        true
    }

    /// "track 7 has", or "tracks 7, 9 have".
    fn name_tracks(&self, sorted: &SortedRows, places: &[usize]) -> String {
        let label = |&place: &usize| {
            let label = self.tracks.map_or("", |tracks| &tracks.labels[sorted.order.numbers[place] as usize]);
            if label.parse::<u64>().is_ok() { label.into() } else { quote(label) }
        };
        let listed = places.iter().take(MAX_LISTED).map(label).collect::<Vec<String>>().join(", ");
        match places.len() {
            1 => format!("track {listed} has"),
            count if count <= MAX_LISTED => format!("tracks {listed} have"),
            count => format!("tracks {listed} and {} more have", count - MAX_LISTED),
        }
    }
}
