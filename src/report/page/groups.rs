//! The tables of a page on groups.

use maud::Markup;

use super::table::{number, section};
use crate::report::cases::{omission_note, pick_evenly};
use crate::report::findings::{GroupFindings, Listing};

/// groups.parquet has the rest.
const MOST_ROWS: usize = 200;
/// Quartiles of fewer groups say less than the groups' own lines.
const FEWEST_FOR_QUARTILES: usize = 9;

pub fn table(heading: &str, caption: &str, listing: Listing) -> Markup {
    let rows: Vec<Vec<Markup>> =
        listing.rows.into_iter().map(|row| row.into_iter().map(number).collect()).collect();
    section(heading, caption, &listing.header.iter().map(String::as_str).collect::<Vec<_>>(), &rows)
}

pub fn quartiles(findings: &GroupFindings<'_>) -> Markup {
    if findings.fitted().count() < FEWEST_FOR_QUARTILES {
        return Markup::default();
    }
    let caption = format!(
        "Of the estimates of {} over the groups. Each D has the unit that belongs to its own {}.",
        findings.label,
        findings.exponent().0
    );
    table("Quartiles", &caption, findings.quartiles())
}

pub fn each(findings: &GroupFindings<'_>) -> Markup {
    let rows = pick_evenly(&findings.rows, MOST_ROWS);
    let caption = format!(
        "The fits of {}, ± one standard error.{} groups.parquet has every group and estimator.",
        findings.label,
        omission_note(rows.len(), findings.rows.len(), "groups")
    );
    table("The groups", &caption, findings.listing(&rows))
}
