//! HTML tables, and the cells that several of them have.

use fomo_core::number::{significant, with_error};
use maud::{Markup, html};

use crate::report::plot::Colour;
use crate::report::results::StudyResults;
use crate::tables::Row;

pub const UNKNOWN: &str = "–";
/// The rest of a longer table is folded away.
const MOST_OPEN_ROWS: usize = 30;

/// Nothing without rows. A column in which nothing is known is left out.
pub fn section(heading: &str, caption: &str, header: &[&str], rows: &[Vec<Markup>]) -> Markup {
    let is_known = |cell: &Markup| !cell.0.is_empty() && cell.0 != UNKNOWN;
    let shown: Vec<usize> = (0..header.len()).filter(|&k| rows.iter().any(|row| is_known(&row[k]))).collect();
    let table = |rows: &[Vec<Markup>]| {
        html! { div.scroll { table {
            thead { tr { @for &k in &shown { th { (header[k]) } } } }
            tbody { @for row in rows { tr { @for &k in &shown { td { (row[k]) } } } } }
        } } }
    };
    let (open, folded) =
        rows.split_at(if rows.len() > MOST_OPEN_ROWS + 10 { MOST_OPEN_ROWS } else { rows.len() });
    html! {
        @if !open.is_empty() { h2 { (heading) } p.aside { (caption) } (table(open)) }
        @if !folded.is_empty() { details { summary { (folded.len()) " more rows" } (table(folded)) } }
    }
}

pub fn plain(text: &str) -> Markup {
    html! { (text) }
}

/// Text that may wrap.
pub fn prose(text: &str) -> Markup {
    html! { @if !text.is_empty() { span.prose { (text) } } }
}

pub fn formatted(row: &Row<'_>, column: &str, format: impl Fn(f64) -> String) -> Markup {
    plain(&row.number(column).map_or(UNKNOWN.into(), format))
}

pub fn rough(row: &Row<'_>, column: &str) -> Markup {
    formatted(row, column, |value| significant(value, 2))
}

pub fn estimate(row: &Row<'_>, column: &str, error: &str) -> Markup {
    // `with_error` takes the logarithm of the value.
    formatted(row, column, |value| with_error(value, row.number(error).filter(|_| value.is_finite())))
}

pub fn verdict(row: &Row<'_>, otherwise: &str) -> Markup {
    html! { @if row.is_true("passed") { "pass" } @else { strong.miss { (otherwise) } } }
}

/// With its colour, if the figures show it.
pub fn estimator(study: &StudyResults, row: &Row<'_>) -> Markup {
    let label = row.text("estimator");
    html! {
        @if let Some(Colour(red, green, blue)) = study.colour(label) {
            span.swatch style={ "background:rgb(" (red) "," (green) "," (blue) ")" } {}
        }
        (label)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text_and_unknown_columns_go() {
        let html = section("h", "c", &["<i>", "unknown"], &[vec![plain("<b>&\"x\""), plain(UNKNOWN)]]).0;
        let table = "<thead><tr><th>&lt;i&gt;</th></tr></thead>\
                     <tbody><tr><td>&lt;b&gt;&amp;&quot;x&quot;</td></tr></tbody>";
        assert!(html.contains(table), "{html}");
    }
}
