//! The tables of the page.

use fomo_core::diagnostics::accuracy::Term;
use maud::{Markup, html};

use super::table::{UNKNOWN, estimator, number, pass_or, plain, prose, section};
use crate::report::cases::{GridPoint, omission_note, pick_evenly, setting, symbol};
use crate::report::findings::wording::{self, estimate, rough, score, share};
use crate::report::findings::{
    FitFindings, RankedFit, best_estimator, misses_first, ranking_caveat, scored, skill, sweeps, with_ranges,
};
use crate::report::palette::{DrawnEstimator, colour_of};
use crate::report::results::StudyResults;
use crate::tables::{
    CheckRow, CoefficientGroup, ExpectationRow, ParameterRow, ScalingRow, SkillRow, SummaryRow, TableRow,
    TableSchema, WithCase,
};

/// The Parquet files have the rest.
const MOST_ROWS: usize = 400;
/// A longer list of expectations that all passed is folded away, since it would only push the figures down.
const MOST_OPEN_PASSES: usize = 5;

/// The first rows, and a sentence if there are more.
fn cut<'a, T>(rows: &'a [T], schema: &TableSchema) -> (&'a [T], String) {
    let note = format!(" Only {MOST_ROWS} rows are shown; {}.parquet has all.", schema.name);
    if rows.len() > MOST_ROWS { (&rows[..MOST_ROWS], note) } else { (rows, String::new()) }
}

/// A table whose rows start with their case.
struct ByCase<'a> {
    heading: &'a str,
    caption: &'a str,
    header: &'a [&'a str],
}

impl ByCase<'_> {
    /// Whole cases are left out of a long table.
    fn list<'r, R: TableRow<'r>>(
        &self,
        results: &StudyResults,
        mut rows: Vec<WithCase<'r, R>>,
        cells: impl Fn(&R) -> Vec<Markup>,
    ) -> Markup {
        let keys: Vec<&str> =
            results.keys(&[]).into_iter().filter(|key| R::SCHEMA.has_case_column(key)).collect();
        let cases = GridPoint::distinct(rows.iter().map(|row| row.case), &keys);
        let chosen = pick_evenly(&cases, (MOST_ROWS * cases.len() / rows.len().max(1)).max(1));
        rows.retain(|row| chosen.iter().any(|case| case.holds(&row.case)));
        let (rows, note) = cut(&rows, R::SCHEMA);
        let line = |row: &WithCase<'r, R>| {
            keys.iter().map(|key| number(row.case.number(key).map(setting))).chain(cells(row)).collect()
        };
        let header: Vec<&str> =
            keys.iter().map(|key| symbol(key)).chain(self.header.iter().copied()).collect();
        let caption = format!("{}{}{note}", self.caption, omission_note(chosen.len(), cases.len(), "cases"));
        section(self.heading, &caption, &header, &rows.iter().map(line).collect::<Vec<_>>())
    }
}

pub fn accuracy(results: &StudyResults, drawn: &[DrawnEstimator]) -> Markup {
    let (heading, subject) = match results.is_measured() {
        true => ("Bootstrap", "Refits to series drawn from each fit, which is their truth. "),
        false => ("Accuracy", ""),
    };
    let caption = &format!(
        "{subject}Means over the members that did not fail, ± their Monte Carlo standard error. Coverage is the \
         share of the coefficients of f and g whose 95% interval holds the truth. {}",
        sweeps::rescaling(results).unwrap_or_default()
    );
    let header = &[
        "estimator",
        "members",
        "failed",
        "missing",
        "RMSE of f",
        "relative",
        "RMSE of g",
        "relative",
        "coverage",
    ];
    let rows = results.rows_where(|row: &SummaryRow| !results.is_measured() || row.members > 1);
    ByCase { heading, caption, header }.list(results, rows, |row| {
        vec![
            estimator(drawn, row.estimator),
            html! { (row.members) },
            html! { (row.failed) },
            html! { @if row.missing > 0 { (row.missing) } },
            number(estimate(row.rmse_drift, row.rmse_drift_mcse)),
            number(sweeps::relative(row.relative_drift)),
            number(estimate(row.rmse(Term::Diffusion), row.rmse_mcse(Term::Diffusion))),
            number(sweeps::relative(row.relative_diffusion)),
            number(share(row.coverage)),
        ]
    })
}

pub fn verdicts(results: &StudyResults, drawn: &[DrawnEstimator]) -> Markup {
    let caption = "How often a member's range of H holds the true one, the median width of those ranges, and how \
                   often the verdict is persistent or antipersistent.";
    let header = &["estimator", "holds the true H", "median width", "declares memory"];
    ByCase { heading: "The verdict on memory", caption, header }.list(results, with_ranges(results), |row| {
        vec![
            estimator(drawn, row.estimator),
            number(share(row.range_coverage)),
            number(rough(row.range_width)),
            number(share(row.memory_declared)),
        ]
    })
}

pub fn skill(results: &StudyResults) -> Markup {
    let rows: Vec<Vec<Markup>> =
        skill::listed(results).iter().map(|cells| cells.iter().map(|cell| plain(cell)).collect()).collect();
    let (rows, note) = cut(&rows, SkillRow::SCHEMA);
    section("Scores out of sample", &format!("{}.{note}", skill::CAPTION), &skill::HEADER, rows)
}

pub fn power_laws(results: &StudyResults, drawn: &[DrawnEstimator]) -> Markup {
    let caption = "Fits of RMSE = c·N^α, ± one standard error. The N for an error, as a share of the function's size, \
                   has its 95% interval, and is given only where a power law fits and need not be extrapolated far.";
    let needed = format!("N for an error of {}", sweeps::wanted_error(results).unwrap_or_default());
    let header = &["estimator", "term", "α", "c", "from N", "to N", &needed, "verdict"];
    let length = |steps: Option<usize>| number(steps.map(|steps| setting(steps as f64)));
    let rows = results.rows::<ScalingRow>().collect();
    ByCase { heading: "Power laws", caption, header }.list(results, rows, |row| {
        vec![
            estimator(drawn, row.estimator),
            plain(row.term),
            number(estimate(row.exponent, row.exponent_se)),
            number(wording::prefactor(row.prefactor)),
            length(row.from_steps),
            length(row.to_steps),
            number(sweeps::steps_needed(row)),
            plain(row.verdict),
        ]
    })
}

pub fn coefficients(results: &StudyResults, drawn: &[DrawnEstimator]) -> Markup {
    let caption = if results.is_measured() {
        "Each estimate ± its standard error. Bias, spread and coverage, where given, are those of the bootstrap, \
         and the corrected estimate has that bias taken off."
    } else {
        "Over the members: the mean estimate ± the mean standard error of one fit, the bias, the spread (a \
         standard deviation), and how often the 95% interval holds the truth."
    };
    let header =
        &["estimator", "term", "coefficient", "truth", "estimate", "bias", "spread", "coverage", "corrected"];
    let rows = results.rows_where(|row: &ParameterRow| colour_of(drawn, row.estimator).is_some());
    ByCase { heading: "Coefficients", caption, header }.list(results, rows, |row| {
        let is_inverse = row.term == CoefficientGroup::Diffusion.name() && results.is_inverse(row.estimator);
        vec![
            estimator(drawn, row.estimator),
            plain(if is_inverse { "1/diffusion" } else { row.term }),
            plain(row.name),
            number(wording::plain(row.truth)),
            number(estimate(row.estimate, row.std_error)),
            number(rough(row.bias)),
            number(rough(row.spread)),
            number(share(row.coverage)),
            // A simulation's tables from an older release may have a swept parameter of this name.
            number(estimate(row.corrected, row.std_error).filter(|_| results.is_measured())),
        ]
    })
}

pub fn checks(results: &StudyResults, drawn: &[DrawnEstimator]) -> Markup {
    let caption = "p is the chance of so large a departure if the model is right. A long series fails a check on \
                   a departure too small to matter, which is marked as slight.";
    let header = &["estimator", "check", "result", "p", "remark"];
    let rows = results.rows::<CheckRow>().collect();
    ByCase { heading: "Residual checks", caption, header }.list(results, rows, |row| {
        vec![
            estimator(drawn, row.estimator),
            plain(row.check),
            if row.passed || row.is_serious() { pass_or(row.passed, "fail") } else { plain("slight") },
            number(wording::p_value(row.p_value)),
            prose(row.verdict),
        ]
    })
}

pub fn ranking(results: &StudyResults, drawn: &[DrawnEstimator]) -> Markup {
    let ranked = scored(results);
    let (fits, note) = cut(&ranked, SummaryRow::SCHEMA);
    let line = |RankedFit { summary, above_best }: &RankedFit<'_>| {
        let fit = FitFindings::of(results, summary);
        vec![
            estimator(drawn, summary.estimator),
            number(fit.hurst_in_brief()),
            plain(&fit.short_memory().to_string()),
            number(score(*above_best)),
            number(score(summary.aic)),
            number(score(summary.bic)),
            number(score(summary.nll)),
            number(fit.checks_in_brief()),
        ]
    };
    let caveat = ranking_caveat(results).map(|caveat| format!(" {caveat}")).unwrap_or_default();
    let caption = format!(
        "The best first. A difference below 2 means little, and one above 10 is decisive.{caveat}{note}"
    );
    let header = ["estimator", "H", "model", "above best", "AIC", "BIC", "−ln L", "residuals"];
    section("Ranking by AIC", &caption, &header, &fits.iter().map(line).collect::<Vec<_>>())
}

/// The fit that answers, or else the one that AIC prefers, in full.
pub fn best_model(results: &StudyResults) -> Markup {
    let label = best_estimator(results);
    let summary = results.rows::<SummaryRow>().find(|row| Some(row.estimator) == label);
    html! {
        @if let Some(fit) = summary.map(|summary| FitFindings::of(results, &summary)) {
            h2 { "The fit of " (fit.label) }
            pre.lines { @for line in fit.lines(UNKNOWN) { span { (line) "\n" } } }
        }
    }
}

pub fn expectations(results: &StudyResults) -> Markup {
    let rows = misses_first(results.rows().map(|row| *row));
    let (rows, note) = cut(&rows, ExpectationRow::SCHEMA);
    let line = |row: &ExpectationRow<'_>| {
        vec![
            pass_or(row.passed, "miss"),
            plain(row.bound),
            number(wording::plain(row.value)),
            plain(row.row),
            prose(row.message.unwrap_or_default()),
        ]
    };
    let caption = format!("Any misses come first.{note}");
    let header = ["result", "expectation", "value", "where", "remark"];
    let table = section("Expectations", &caption, &header, &rows.iter().map(line).collect::<Vec<_>>());
    let is_folded = rows.len() > MOST_OPEN_PASSES && rows.iter().all(|row| row.passed);
    html! { @if is_folded { details { summary { "The expectations, all met" } (table) } } @else { (table) } }
}
