//! HTML tables, and the cells that several of them have.

use maud::{Markup, html};

use crate::report::palette::{DrawnEstimator, colour_of};
use crate::report::plot::Colour;

pub const UNKNOWN: &str = "–";
/// The rest of a longer table is folded away.
const MOST_OPEN_ROWS: usize = 30;
/// Folding away no more than this many rows is not worth a click.
const MOST_EXTRA_ROWS: usize = 10;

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
    let (open, folded) = rows.split_at(if rows.len() > MOST_OPEN_ROWS + MOST_EXTRA_ROWS {
        MOST_OPEN_ROWS
    } else {
        rows.len()
    });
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

/// A number in the words of `findings::wording`.
pub fn number(words: Option<String>) -> Markup {
    plain(words.as_deref().unwrap_or(UNKNOWN))
}

pub fn pass_or(passed: bool, otherwise: &str) -> Markup {
    html! { @if passed { "pass" } @else { strong.miss { (otherwise) } } }
}

/// With its colour, if the figures show it.
pub fn estimator(drawn: &[DrawnEstimator], label: &str) -> Markup {
    html! {
        @if let Some(Colour(red, green, blue)) = colour_of(drawn, label) {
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
