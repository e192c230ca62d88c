//! The order of rows that count as consecutive steps, which a column of dates may set, or contradict.

use std::collections::HashSet;

use fomo_core::error::Result;

use super::order::RowOrder;
use super::placement::{self, PlacedRows};
use super::repairs::Repairs;
use super::roles::{Dating, DatingColumn};
use super::tracks::Tracks;
use super::values::RowValues;
use crate::layout::file::InputFile;
use crate::layout::overrides::Overrides;
use crate::layout::table::InputTable;
use crate::times;
use crate::times::column::Times;

/// Where the dates only serve a warning, so many rows are looked at.
const CHECKED_ROWS: usize = 100_000;
/// Times run backwards if they fall this many times as often as they rise.
const FALLS_PER_RISE: usize = 10;
/// One series has each date once, but for this share of its rows.
const MAX_REPEATED_SHARE: f64 = 0.05;

/// The dates of rows that are not placed by them.
pub(crate) struct RowDates {
    name: String,
    dating: Dating,
    /// Of the first rows at least.
    times: Result<Times>,
}

impl RowDates {
    pub fn read(table: &InputTable, column: &DatingColumn, rows: &RowValues, overrides: &Overrides) -> Self {
        let is_all_needed = column.dating == Dating::Sorts || rows.picking != 0;
        let shown = if is_all_needed { table.clone() } else { table.head(CHECKED_ROWS) };
        Self {
            name: column.parts.name(&table.names),
            dating: column.dating,
            times: times::column::read(&shown, &column.parts, overrides, &mut Vec::new()),
        }
    }

    /// Whether the dates rise in the order that the rows will have.
    pub fn will_rise(&self, rows: usize, tracks: Option<&Tracks>) -> bool {
        let counts =
            self.times.as_ref().map(|times| changes(&RowOrder::by_track(rows, tracks, |_| true), times));
        counts.is_ok_and(|(rises, falls)| rises > falls || self.dating == Dating::Sorts)
    }
}

pub(crate) fn place(
    file: &InputFile,
    rows: &RowValues,
    tracks: Option<&Tracks>,
    dates: Option<RowDates>,
    warnings: &mut Vec<String>,
) -> PlacedRows {
    let mut order = RowOrder::by_track(rows.lines.len(), tracks, |_| true);
    let unlabelled = rows.lines.len() - order.rows.len();
    let picking = (0..u32::BITS).map(|at| rows.picking & 1 << at).filter(|&bit| bit != 0);
    let picked =
        picking.filter(|&bit| picks_series(rows, &order, dates.as_ref(), bit)).fold(0, |all, bit| all | bit);
    if picked != 0 {
        order.retain_rows(|row| rows.failed[row] & picked == 0);
        if dates.as_ref().is_none_or(|dates| dates.times.is_err()) {
            warnings.push("the rows that fail `keep` come in turn with the others, so they count as other series and not as gaps".into());
        }
    }
    match dates {
        Some(RowDates { name, dating: Dating::Sorts, times: Err(error) }) => warnings.push(format!(
            "the rows are taken as they come, since {name} cannot put them in order: {}; {}",
            error.message,
            error.help.unwrap_or_default()
        )),
        Some(RowDates { name, dating: Dating::Sorts, times: Ok(times) }) => {
            order = sorted(file, rows, tracks, order, &name, &times, warnings);
        }
        Some(RowDates { name, dating, times: Ok(times) }) => {
            warnings.extend(order_warning(&order, &name, dating, &times))
        }
        _ => {}
    }
    let count = order.rows.len() + unlabelled;
    placement::in_sequence(order, count)
}

/// Whether the rows that fail this column of `keep` belong to other series, and so are no gaps in this one.
fn picks_series(rows: &RowValues, order: &RowOrder, dates: Option<&RowDates>, bit: u32) -> bool {
    let passes = |row: u32| rows.failed[row as usize] & bit == 0;
    let places: Vec<usize> = (0..order.rows.len()).filter(|&at| passes(order.rows[at])).collect();
    let spacings = || places.windows(2).map(|pair| pair[1] - pair[0]);
    let Some((dates, Ok(times))) = dates.map(|dates| (dates, &dates.times)) else {
        return spacings().min().is_some_and(|least| least > 1 && spacings().max() == Some(least));
    };
    let dated = |is_passing: bool| -> HashSet<(usize, u64)> {
        let of_tracks =
            order.of_tracks().enumerate().flat_map(|(track, own)| own.iter().map(move |&row| (track, row)));
        of_tracks
            .filter(|&(_, row)| passes(row) == is_passing)
            .map(|(track, row)| (track, times.of_row[row as usize].to_bits()))
            .collect()
    };
    let own = dated(true);
    let is_one_series = own.len() as f64 >= (1.0 - MAX_REPEATED_SHARE) * places.len() as f64;
    let shares_dates = 2 * own.intersection(&dated(false)).count() > own.len();
    // Series in blocks need no help if the rows stay as they come.
    let is_interleaved = 2 * spacings().filter(|&spacing| spacing > 1).count() > places.len();
    is_one_series && shares_dates && (is_interleaved || dates.dating == Dating::Sorts)
}

/// How many of the changes between neighbouring rows rise, and how many fall.
fn changes(order: &RowOrder, times: &Times) -> (usize, usize) {
    let mut counts = (0, 0);
    for rows in order.of_tracks() {
        let known =
            || rows.iter().filter_map(|&row| times.of_row.get(row as usize)).filter(|time| !time.is_nan());
        for (before, after) in known().zip(known().skip(1)) {
            counts.0 += usize::from(after > before);
            counts.1 += usize::from(after < before);
        }
    }
    counts
}

/// In the order of the dates. The rows stay as they come if a value has no date, or if shuffled dates repeat.
fn sorted(
    file: &InputFile,
    rows: &RowValues,
    tracks: Option<&Tracks>,
    order: RowOrder,
    name: &str,
    times: &Times,
    warnings: &mut Vec<String>,
) -> RowOrder {
    let is_rising = changes(&order, times).1 == 0;
    let is_dated = |row: usize| !times.of_row[row].is_nan();
    let give_up = |row: u32, reason: &str| {
        format!(
            "{}: {reason}, so the rows are taken as they come, though {name} is not in order",
            file.place(rows.line(row))
        )
    };
    // Rows without a date may mark gaps, which are kept where nothing has to move.
    if let Some(&row) =
        order.rows.iter().find(|&&row| !is_dated(row as usize) && (is_rising || rows.has_value(row as usize)))
    {
        warnings.extend((!is_rising).then(|| give_up(row, "the row has no date")));
        return order;
    }
    let mut dated = order.clone();
    dated.retain_rows(is_dated);
    let mut sorted = dated.sorted(&times.of_row);
    let mut repairs = Repairs::new(file, rows, tracks);
    repairs.drop_repeats(&mut sorted);
    if let (Some(at), false) = (sorted.ties().next(), sorted.was_in_order) {
        warnings.push(give_up(sorted.order.rows[at], "another row has the same date"));
        return order;
    }
    warnings.append(&mut repairs.warnings);
    if !is_rising {
        warnings.push(format!("the rows are put in the order of {name}, from the oldest to the newest"));
    }
    sorted.order
}

fn order_warning(order: &RowOrder, name: &str, dating: Dating, times: &Times) -> Option<String> {
    let (rises, falls) = changes(order, times);
    let taken = "the rows are taken as they come, but";
    match dating {
        Dating::Dates | Dating::Counter if falls > FALLS_PER_RISE * rises => Some(format!(
            "{taken} {name} runs backwards; if time does, set `reverse = true` (--reverse), or `sort_by` (--sort-by)"
        )),
        Dating::Dates if falls > 0 => {
            Some(format!("{taken} {name} is not in order; to sort by it, set `sort_by` (--sort-by)"))
        }
        _ => None,
    }
}
