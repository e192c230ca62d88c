//! What `runner passage` gives: its table, and its lines on the terminal.

use fomo_core::forecast::{Passage, PassageLevels};
use fomo_core::number::{counted, short, significant, with_error};

use super::terminal;
use crate::tables::drawn::PassageRow;
use crate::tables::{Table, TableRow};

/// With fewer passages than this, the data's mean is too rough to hold against a model's.
const FEW_PASSAGES: usize = 10;

pub struct Passages<'a> {
    /// As the user gave them, and what they are values of.
    pub levels: PassageLevels,
    pub variable: String,
    pub time_unit: Option<&'a str>,
    pub drawn: Vec<DrawnPassage<'a>>,
    pub of_data: Option<Passage>,
}

/// Along the paths of a fit or a model.
pub struct DrawnPassage<'a> {
    pub label: &'a str,
    pub passage: Passage,
    /// Only a fit has a range that its paths can leave.
    pub is_fit: bool,
    pub notes: Vec<String>,
}

impl Passages<'_> {
    fn rows(&self) -> impl Iterator<Item = PassageRow<'_>> {
        let drawn = self.drawn.iter().map(|own| (own.label, &own.passage, own.is_fit));
        let all = drawn.chain(self.of_data.iter().map(|passage| ("data", passage, false)));
        all.map(|(estimator, passage, is_fit)| PassageRow {
            estimator,
            passages: passage.passages,
            mean: passage.mean,
            mean_mcse: passage.mean_error,
            median: passage.median,
            lower: passage.band[0],
            upper: passage.band[1],
            unfinished: passage.unfinished,
            outside: if is_fit { passage.outside[0] } else { f64::NAN },
        })
    }

    pub fn table(&self) -> Table {
        let mut table = Table::new(PassageRow::SCHEMA.columns.iter().copied());
        self.rows().for_each(|row| table.push(row.cells()));
        table
    }

    pub fn answer(&self) -> String {
        let mut lines = Vec::new();
        for drawn in &self.drawn {
            lines.push(self.under(drawn));
            lines.extend(drawn.notes.iter().cloned());
        }
        lines.extend(self.of_data.as_ref().map(|passage| self.in_data(passage)));
        lines.join("\n")
    }

    pub fn listing(&self) -> String {
        let time = |time: f64| if time.is_nan() { "-".into() } else { significant(time, 3) };
        let cells = |row: PassageRow<'_>| {
            let mean = if row.mean.is_nan() { "-".into() } else { with_error(row.mean, Some(row.mean_mcse)) };
            let counts = [row.estimator.into(), row.passages.to_string(), mean];
            counts.into_iter().chain([row.median, row.lower, row.upper].map(time)).collect()
        };
        let header = ["estimator", "passages", "mean", "median", "lower", "upper"];
        terminal::table(&header, self.rows().map(cells))
    }

    fn mean(&self, passage: &Passage) -> String {
        let unit = self.time_unit.map(|unit| format!(" ({unit})")).unwrap_or_default();
        format!("{}{unit}", with_error(passage.mean, Some(passage.mean_error)))
    }

    fn under(&self, DrawnPassage { label, passage, is_fit, .. }: &DrawnPassage<'_>) -> String {
        let PassageLevels { from, to } = self.levels;
        let mean = if passage.mean.is_nan() { "unknown".into() } else { self.mean(passage) };
        let source = if *is_fit { label } else { "the model" };
        format!(
            "Under {source}, the mean time for {} to go from {} to {} is {mean}.",
            self.variable,
            short(from),
            short(to)
        )
    }

    fn in_data(&self, passage: &Passage) -> String {
        let caveat = match passage.passages {
            0 => return "The data complete no such passage.".into(),
            _ if passage.unfinished * FEW_PASSAGES > passage.passages && passage.unfinished > 1 => {
                format!(
                    " Gaps and ends cut {} more short, which makes that mean too low.",
                    passage.unfinished
                )
            }
            1..FEW_PASSAGES => " Those are too few for a reliable mean.".into(),
            _ => String::new(),
        };
        format!(
            "The data complete {}, with a mean of {}.{caveat}",
            counted(passage.passages, "passage"),
            self.mean(passage)
        )
    }
}
