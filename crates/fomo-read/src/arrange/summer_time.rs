//! Local times without offsets, moved to one clock across the changes of summer time.

use fomo_core::error::Result;
use jiff::tz::{AmbiguousOffset, TimeZone};

use super::order::RowOrder;
use super::tracks::Tracks;
use super::values::RowValues;
use crate::layout::calendar::{self, SECONDS_AN_HOUR};
use crate::layout::file::InputFile;
use crate::times::column::Times;

/// One zone for each set of dates and hours at which clocks change.
const USUAL_ZONES: [&str; 13] = [
    "Europe/Berlin",
    "Europe/London",
    "Europe/Athens",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
    "Europe/Moscow",
    "America/Mexico_City",
    "America/Sao_Paulo",
    "America/Santiago",
    "Asia/Jerusalem",
    "Asia/Tehran",
    "Africa/Cairo",
];
/// At most this many steps back, or hours that are absent, are compared with the zones.
const SAMPLED_CHANGES: usize = 200;

/// Without a `zone`, one is taken only if the rows step back where its clocks do.
pub(crate) fn settle(
    file: &InputFile,
    rows: &RowValues,
    tracks: Option<&Tracks>,
    times: &mut Times,
    zone: Option<&TimeZone>,
    warnings: &mut Vec<String>,
) -> Result<()> {
    if zone.is_some() && !times.has_dates {
        return Err(file
            .error("its times are no dates, and so have no zone")
            .help("leave out `timezone` (--timezone)"));
    }
    // Offsets in the file come before `zone`. Samples at one local hour stay a whole day apart.
    if !times.has_dates || times.has_offsets || !times.time_of_day_varies() {
        return Ok(());
    }
    let is_used = |row: usize| !times.of_row[row].is_nan() && rows.is_kept(row);
    let mut order = RowOrder::by_track(rows.lines.len(), tracks, is_used);
    for track in &order.tracks {
        let own = &mut order.rows[track.clone()];
        if times.of_row[own[0] as usize] > times.of_row[own[own.len() - 1] as usize] {
            own.reverse();
        }
    }
    let clock = LocalClock { times, rows, order: &order };
    let moved = match zone {
        Some(zone) => Some(clock.moved(zone).map_err(|row| {
            let what = format!("{} does not exist in the zone: summer time skips it", times.show(row));
            file.error_at(rows.lines[row] as usize, what)
                .help("check `timezone` (--timezone), or leave it out if the clock keeps standard time")
        })?),
        None => clock.inferred(file, warnings),
    };
    if let Some(moved) = moved {
        times.of_row = moved;
    }
    Ok(())
}

struct LocalClock<'a> {
    times: &'a Times,
    rows: &'a RowValues,
    /// Each track runs from its oldest row to its newest, as the file has them.
    order: &'a RowOrder,
}

impl LocalClock<'_> {
    fn time(&self, row: u32) -> f64 {
        self.times.of_row[row as usize]
    }

    fn offset(&self, zone: &TimeZone, time: f64) -> Option<AmbiguousOffset> {
        let local = (!time.is_nan()).then(|| calendar::civil(self.times.instant(time)))??;
        Some(zone.to_ambiguous_timestamp(local).offset())
    }

    fn inferred(&self, file: &InputFile, warnings: &mut Vec<String>) -> Option<Vec<f64>> {
        let zones = || USUAL_ZONES.iter().filter_map(|&name| Some((name, TimeZone::get(name).ok()?)));
        let pairs = self.order.of_tracks().flat_map(|rows| rows.windows(2));
        let steps_back: Vec<&[u32]> =
            pairs.filter(|pair| self.time(pair[1]) <= self.time(pair[0])).take(SAMPLED_CHANGES).collect();
        for (name, zone) in zones().take(if steps_back.is_empty() { 0 } else { USUAL_ZONES.len() }) {
            let is_repeated =
                |&row: &u32| matches!(self.offset(&zone, self.time(row)), Some(AmbiguousOffset::Fold { .. }));
            let explained: Vec<_> = steps_back.iter().filter(|pair| pair.iter().all(is_repeated)).collect();
            if 2 * explained.len() >= steps_back.len()
                && let Ok(moved) = self.moved(&zone)
            {
                warnings.push(format!(
                    "{}: the clock goes back, so the times are read with summer time as in {name}; \
                     to name the zone, set `timezone` (--timezone)",
                    file.place(self.rows.line(explained[0][1]))
                ));
                return Some(moved);
            }
        }
        // An hour that is absent in spring may as well be a gap, so it stays one.
        let step = |rows: &[u32]| self.time(rows[1]) - self.time(rows[0]);
        let triples = self.order.of_tracks().flat_map(|rows| rows.windows(3));
        let jumps =
            triples.filter(|rows| step(rows) > 0.0 && step(&rows[1..]) - step(rows) == SECONDS_AN_HOUR);
        for rows in jumps.take(SAMPLED_CHANGES) {
            let expected = self.time(rows[1]) + step(rows);
            let skips = |(_, zone): &(_, TimeZone)| {
                matches!(self.offset(zone, expected), Some(AmbiguousOffset::Gap { .. }))
            };
            if let Some((name, _)) = zones().find(skips) {
                warnings.push(format!(
                    "{}: an hour is absent just where summer time begins in {name}, and counts as a gap; \
                     if the times are local, set `timezone` (--timezone)",
                    file.place(self.rows.line(rows[2]))
                ));
                break;
            }
        }
        None
    }

    /// All times on the clock of the earliest. Fails with a row whose time the zone skips.
    fn moved(&self, zone: &TimeZone) -> std::result::Result<Vec<f64>, usize> {
        let mut offsets = Vec::with_capacity(self.times.of_row.len());
        for (row, &time) in self.times.of_row.iter().enumerate() {
            offsets.push(match self.offset(zone, time) {
                Some(
                    AmbiguousOffset::Unambiguous { offset } | AmbiguousOffset::Fold { before: offset, .. },
                ) => f64::from(offset.seconds()),
                Some(AmbiguousOffset::Gap { .. }) if self.rows.has_value(row) => return Err(row),
                _ => f64::NAN,
            });
        }
        // The order of the rows settles which pass through the repeated hour a time belongs to.
        for rows in self.order.of_tracks() {
            // The latest time so far in the hour that is repeated, and whether the clock has gone back in it.
            let mut latest = f64::NEG_INFINITY;
            let mut has_gone_back = false;
            for &row in rows {
                let time = self.time(row);
                let Some(AmbiguousOffset::Fold { after, .. }) = self.offset(zone, time) else { continue };
                has_gone_back = time < latest || (has_gone_back && time - latest < SECONDS_AN_HOUR);
                if has_gone_back || time == latest {
                    offsets[row as usize] = f64::from(after.seconds());
                }
                latest = latest.max(time);
            }
        }
        let known = self.times.of_row.iter().zip(&offsets).filter(|(_, offset)| !offset.is_nan());
        let first = known.min_by(|a, b| a.0.total_cmp(b.0)).map_or(0.0, |earliest| *earliest.1);
        Ok(self.times.of_row.iter().zip(offsets).map(|(time, offset)| time - (offset - first)).collect())
    }
}
