//! report.html: the findings and troubles first, then figures and tables, and last how to reproduce it.

mod findings;
mod listings;
mod table;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::cases::admission;
use super::figures::Gallery;
use super::results::StudyResults;
use crate::store::MARK;
use crate::tables::{MessageRow, TableRow};

/// Of one kind. The rest are folded away.
const MOST_OPEN_MESSAGES: usize = 5;

pub fn render(study: &StudyResults, galleries: &[Gallery]) -> String {
    let about = &study.about;
    let name = if about.name.is_empty() { "Study" } else { &about.name };
    let choice = admission(study.drawn.len(), about.estimators.len(), "estimators");
    let page = html! {
        (DOCTYPE) (PreEscaped(MARK))
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (name) }
                // Without an icon of its own, a browser asks the server for one.
                link rel="icon" href="data:,";
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                @for message in messages(study, "incomplete") {
                    p.incomplete role="alert" {
                        strong { "These results are provisional," } " since " (message) "."
                    }
                }
                h1 { (name) }
                p.aside { (findings::scope(study)) }
                h2 { "Findings" }
                ul { @for finding in findings::all(study) { li { (finding) } } }
                @for note in messages(study, "note") { p.aside { (note) } }
                (troubles(study, "failure", "Failures"))
                (troubles(study, "warning", "Warnings"))
                (listings::expectations(study))
                @if study.is_measured() { (listings::ranking(study)) (listings::formulas(study)) }
                @if !choice.is_empty() {
                    p.aside { "The figures and the table of coefficients leave some estimators out." (choice) }
                }
                @for gallery in galleries { (figures(gallery)) }
                (listings::checks(study))
                (listings::accuracy(study))
                (listings::power_laws(study))
                (listings::coefficients(study))
                (provenance(study))
            }
        }
    };
    page.into_string() + "\n"
}

fn messages<'a>(study: &'a StudyResults, kind: &str) -> Vec<&'a str> {
    study.rows_with(MessageRow::SCHEMA, "kind", kind).iter().map(|row| row.text("message")).collect()
}

fn troubles(study: &StudyResults, kind: &str, heading: &str) -> Markup {
    let messages = messages(study, kind);
    let (open, folded) = messages.split_at(messages.len().min(MOST_OPEN_MESSAGES));
    let list =
        |messages: &[&str]| html! { ul class=(kind) { @for message in messages { li { (message) } } } };
    html! {
        @if !open.is_empty() { h2 { (heading) } (list(open)) }
        @if !folded.is_empty() { details { summary { "More of them" } (list(folded)) } }
    }
}

fn figures(gallery: &Gallery) -> Markup {
    html! {
        h2 { (gallery.heading) }
        p.aside { (gallery.caption) }
        div.gallery.pairs[matches!(gallery.figures.len(), 1 | 2 | 4)] {
            @for figure in &gallery.figures {
                figure {
                    (PreEscaped(&figure.svg))
                    figcaption { a href={ "figures/" (figure.file_name) } { (figure.file_name) } }
                }
            }
        }
    }
}

fn provenance(study: &StudyResults) -> Markup {
    let stored = |key: &str| study.metadata.get(key).map_or("unknown", String::as_str);
    html! {
        h2 { "To reproduce" }
        p { "Computed by fomo " (stored("fomo_version")) ", in table format " (stored("format_version")) ", with" }
        pre { (study.about.command) }
        p { "The spec, with every override applied:" }
        pre { (stored("spec")) }
    }
}
