//! What a fit found in a record and allowed for: one line that names it all, and one for each kind.

use super::forcing::{LevelTrend, Measures, level_trend};
use super::numbers::listed;
use super::units::spaced;
use crate::data::time_axis::TimeAxis;
use crate::diagnostics::findings::{Finding, Found};
use crate::forecast::FileTimes;
use crate::number::{counted, exact, rounded, short, significant, with_error};

/// A line lists this many events, the largest first. The table has them all.
const LISTED: usize = 3;

/// `moment` words a time, as in "t = 12" or "1987-10-19". Empty if nothing was found.
pub fn feature_lines(
    findings: &[Finding],
    measures: &Measures<'_>,
    moment: &dyn Fn(f64) -> String,
) -> Vec<String> {
    let writer = Writer { measures, moment };
    let of_kind =
        |found: Found| findings.iter().copied().filter(|own| own.found == found).collect::<Vec<_>>();
    let kinds = Found::NAMES.into_iter().map(|(found, ..)| of_kind(found)).filter(|own| !own.is_empty());
    let (names, lines): (Vec<String>, Vec<String>) = kinds.map(|own| writer.of_kind(&own)).unzip();
    let names: Vec<String> = names.into_iter().filter(|name| !name.is_empty()).collect();
    let summary = (!names.is_empty()).then(|| format!("Found and allowed for: {}.", listed(&names)));
    summary.into_iter().chain(lines).collect()
}

/// "a cycle" or "2 cycles".
fn one_or_counted(count: usize, article: &str, noun: &str) -> String {
    if count == 1 { format!("{article} {noun}") } else { counted(count, noun) }
}

struct Writer<'a> {
    measures: &'a Measures<'a>,
    moment: &'a dyn Fn(f64) -> String,
}

impl Writer<'_> {
    /// For findings of one kind: their name in the summary, and their line. The name is empty if the line
    /// only adds to that of the kind before.
    fn of_kind(&self, all: &[Finding]) -> (String, String) {
        let first = all[0];
        let Finding { estimate, std_error, duration, .. } = first;
        let count = first.count.unwrap_or(0);
        let (name, line) = match first.found {
            Found::Cycle => {
                let cycle =
                    |own: &Finding| format!("period {}, amplitude {}", self.time(own.at, 5), self.size(own));
                let heading = if all.len() == 1 { "Cycle" } else { "Cycles" };
                (
                    one_or_counted(all.len(), "a", "cycle"),
                    format!("{heading}: {}", all.iter().map(cycle).collect::<Vec<_>>().join("; ")),
                )
            }
            Found::Trend => {
                let slope =
                    level_trend(LevelTrend { estimate, std_error, markov_error: None }, self.measures);
                ("a trend".into(), format!("Trend: the level {}", slope.unwrap_or_default()))
            }
            Found::Jump => {
                let jumps =
                    self.largest(all, |own| format!("by {} at {}", self.size(own), (self.moment)(own.at)));
                (one_or_counted(all.len(), "a", "jump"), format!("Level: it jumps {jumps}"))
            }
            Found::Wandering => {
                let time =
                    (!duration.is_nan()).then(|| format!("returns within about {}", self.time(duration, 2)));
                let time = time.unwrap_or("does not return within the record".into());
                (
                    "a level that wanders".into(),
                    format!("Level: it wanders by {}, and {time}", self.size(&first)),
                )
            }
            Found::Swinging => {
                let (size, period) = (self.size(&first), self.time(first.at, 3));
                (
                    "a level that swings".into(),
                    format!("Level: it swings by {size} with a period near {period}, in no fixed phase"),
                )
            }
            Found::Outlier => {
                let outliers = self.largest(all, |own| {
                    format!("by {} at {}", significant(own.estimate, 3), (self.moment)(own.at))
                });
                (
                    one_or_counted(all.len(), "an", "outlier"),
                    format!("Outliers, taken as missing: off {outliers}"),
                )
            }
            Found::Code => {
                let code = |own: &Finding| {
                    format!("{} ({})", exact(own.estimate), counted(own.count.unwrap_or(0), "time"))
                };
                let codes: Vec<String> = all.iter().map(code).collect();
                (
                    one_or_counted(all.len(), "a", "missing code"),
                    format!("Codes for no value, taken as missing: {}", listed(&codes)),
                )
            }
            Found::Stuck => {
                let by_length: Vec<Finding> =
                    all.iter().map(|own| Finding { estimate: own.duration, ..*own }).collect();
                let run = |own: &Finding| {
                    format!("{} from {}", counted(own.count.unwrap_or(0), "sample"), (self.moment)(own.at))
                };
                (
                    one_or_counted(all.len(), "a", "stuck run"),
                    format!("Stuck or filled in, and taken as missing: {}", self.largest(&by_length, run)),
                )
            }
            Found::Wrap => (
                "an angle that wraps".into(),
                format!(
                    "Wraps: the values jump by their period of {} {}, and are unwrapped",
                    short(estimate),
                    counted(count, "time")
                ),
            ),
            Found::Rounding => (
                "coarse rounding".into(),
                format!(
                    "Rounding: the values are multiples of {}, which counts as noise on each sample",
                    exact(rounded(estimate, 3))
                ),
            ),
            Found::Decades => (
                "values over decades".into(),
                format!("Decades: the values span {estimate:.1}, so x is their logarithm"),
            ),
            Found::Drift => {
                let each: Vec<String> = all.iter().map(|own| self.size(own)).collect();
                let time = self.measures.time_unit.unwrap_or("unit of time");
                (
                    "a drift of the stage".into(),
                    format!(
                        "Drift, which all tracks share and which is taken out: on average {} per {time}",
                        listed(&each)
                    ),
                )
            }
            Found::Wobble => (
                String::new(),
                format!("It is not steady, and strays from a straight line by {}", self.size(&first)),
            ),
            Found::Confinement => (
                "confinement".into(),
                format!(
                    "Confinement: each track keeps within {} of its own centre, as a standard deviation",
                    self.size(&first)
                ),
            ),
            Found::Relaxation => {
                let unit = spaced(self.measures.time_unit);
                (
                    String::new(),
                    format!(
                        "It returns there in a time of {}{unit}. α and D are those of shorter times",
                        with_error(estimate, Some(std_error))
                    ),
                )
            }
            Found::Tails => (
                "heavy tails".into(),
                format!(
                    "Tails: Student's t with {} degrees of freedom",
                    with_error(estimate, Some(std_error))
                ),
            ),
            Found::Volatility => (
                "spells of volatility".into(),
                format!(
                    "Volatility: g varies by a factor of {:.2}, over times of about {}",
                    estimate.exp(),
                    self.time(duration, 2)
                ),
            ),
        };
        (name, line + ".")
    }

    fn largest(&self, all: &[Finding], word: impl Fn(&Finding) -> String) -> String {
        let mut sorted = all.to_vec();
        sorted.sort_by(|a, b| b.estimate.abs().total_cmp(&a.estimate.abs()));
        let rest = (all.len() > LISTED).then(|| format!("{} more", all.len() - LISTED));
        listed(&sorted.iter().take(LISTED).map(word).chain(rest).collect::<Vec<_>>())
    }

    fn size(&self, finding: &Finding) -> String {
        let unit = spaced(self.measures.x_unit);
        match finding.std_error.is_nan() {
            true => significant(finding.estimate, 2) + &unit,
            false => with_error(finding.estimate, Some(finding.std_error)) + &unit,
        }
    }

    fn time(&self, length: f64, digits: usize) -> String {
        let length = rounded(length, digits);
        let unit = self.measures.time_unit.map(|unit| {
            let is_plural = ["day", "month", "year"].contains(&unit) && length != 1.0;
            format!(" {unit}{}", if is_plural { "s" } else { "" })
        });
        exact(length) + &unit.unwrap_or_default()
    }
}

/// So many steps along the file's time axis: a date, or "t = 12".
pub fn moment(axis: &TimeAxis, dt: f64, steps: f64) -> String {
    let number = match *axis {
        TimeAxis::Rows => steps * dt,
        TimeAxis::Numbers { first, step } => first + steps * step,
        TimeAxis::Days { .. } | TimeAxis::Months { .. } => {
            let dates = FileTimes::of(axis, dt, [steps].into_iter());
            return dates.map(|dates| dates.text(0)).unwrap_or_default();
        }
    };
    format!("t = {}", exact(rounded(number, 12)))
}
