//! report.html: the findings, failures and warnings first, then figures and tables, and last how to reproduce it.
//! It is one file, with no scripts, and fetches nothing.

mod groups;
mod listings;
mod table;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::figures::Gallery;
use super::findings::{GroupFindings, is_answered_by_states, sentences};
use super::palette::DrawnEstimator;
use super::results::StudyResults;
use super::{findings, terminal};
use crate::store::MARK;
use crate::store::parquet::Metadata;
use crate::tables::{MessageKind, MessageRow};

/// Of one kind. The rest are folded away.
const MOST_OPEN_MESSAGES: usize = 5;

pub fn render(
    results: &StudyResults,
    metadata: &Metadata,
    drawn: &[DrawnEstimator],
    galleries: &[Gallery],
) -> String {
    let about = &results.about;
    let name = if about.name.is_empty() { "Study" } else { &about.name };
    let groups = GroupFindings::of(results);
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
                @for message in messages(results, MessageKind::Incomplete) {
                    p.incomplete role="alert" {
                        strong { "These results are provisional," } " since " (message) "."
                    }
                }
                h1 { (name) }
                p.aside { (sentences::scope(results)) }
                h2 { "Findings" }
                ul { @for finding in sentences::all(results) { li { (finding) } } }
                @if let Some(groups) = &groups {
                    (groups::quartiles(groups))
                } @else if results.is_measured() && !is_answered_by_states(results) && !results.is_system() {
                    (listings::best_model(results))
                }
                @for note in messages(results, MessageKind::Note) { p.aside { (note) } }
                (message_list(results, MessageKind::Failure, "Failures"))
                (message_list(results, MessageKind::Warning, "Warnings"))
                (minor_warnings(results))
                (listings::expectations(results))
                @if let Some(groups) = &groups {
                    @for gallery in galleries { (figures(gallery)) }
                    (groups::each(groups))
                    (listings::skill(results))
                } @else if results.is_system() {
                    (system(results, galleries))
                } @else if is_answered_by_states(results) {
                    @for gallery in galleries { (figures(gallery)) }
                } @else {
                    (comparison(results, drawn, galleries))
                }
                (provenance(results, metadata))
            }
        }
    };
    page.into_string() + "\n"
}

/// The figures and tables that set the estimators side by side.
fn comparison(results: &StudyResults, drawn: &[DrawnEstimator], galleries: &[Gallery]) -> Markup {
    let (shown, all) = (drawn.len(), results.about.estimators.len());
    html! {
        @if results.is_measured() {
            (listings::ranking(results, drawn))
        } @else {
            (listings::verdicts(results, drawn))
        }
        @if shown < all {
            p.aside {
                "The figures and the table of coefficients show " (shown) " of the " (all) " estimators. "
                code { "runner figures --estimator" } " draws any other."
            }
        }
        @for gallery in galleries { (figures(gallery)) }
        (listings::skill(results))
        (listings::checks(results, drawn))
        (listings::accuracy(results, drawn))
        (listings::power_laws(results, drawn))
        (listings::coefficients(results, drawn))
    }
}

fn system(results: &StudyResults, galleries: &[Gallery]) -> Markup {
    html! {
        @for gallery in galleries { (figures(gallery)) }
        @if results.is_measured() {
            @for (heading, listing) in findings::system::listings(results) { (groups::table(heading, "", listing)) }
        } @else {
            @for section in terminal::simulated(results) { div.scroll { pre { (section) } } }
        }
    }
}

fn messages(results: &StudyResults, kind: MessageKind) -> Vec<&str> {
    results.rows::<MessageRow>().filter(|row| row.is(kind)).map(|row| row.message).collect()
}

fn message_list(results: &StudyResults, kind: MessageKind, heading: &str) -> Markup {
    let messages = messages(results, kind);
    let (open, folded) = messages.split_at(messages.len().min(MOST_OPEN_MESSAGES));
    let list = |messages: &[&str]| html! { ul class=(kind.name()) { @for message in messages { li { (message) } } } };
    html! {
        @if !open.is_empty() { h2 { (heading) } (list(open)) }
        @if !folded.is_empty() { details { summary { "More of them" } (list(folded)) } }
    }
}

fn minor_warnings(results: &StudyResults) -> Markup {
    let messages = messages(results, MessageKind::MinorWarning);
    html! {
        @if !messages.is_empty() {
            details { summary { "Warnings about the other fits" } ul.warning { @for message in messages { li { (message) } } } }
        }
    }
}

fn figures(gallery: &Gallery) -> Markup {
    html! {
        h2 { (gallery.heading) }
        p.aside { (gallery.caption) }
        div.gallery.pairs[matches!(gallery.figures.len(), 1 | 2 | 4) && !gallery.figures[0].plot.is_wide] {
            @for figure in &gallery.figures {
                figure.wide[figure.plot.is_wide] {
                    (PreEscaped(&figure.svg))
                    figcaption { a href={ "figures/" (figure.file_name()) } { (figure.file_name()) } }
                }
            }
        }
    }
}

fn provenance(results: &StudyResults, metadata: &Metadata) -> Markup {
    let stored = |key: &str| metadata.get(key).map_or("unknown", String::as_str);
    html! {
        h2 { "To reproduce" }
        p { "Computed by fomo " (stored("fomo_version")) ", in table format " (stored("format_version")) ", with" }
        pre { (results.about.command) }
        p { "The spec, with every override applied:" }
        pre { (stored("spec")) }
    }
}
