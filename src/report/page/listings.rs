//! The tables of the page.

use fomo_core::number::{percent, short, significant};
use maud::{Markup, html};

use super::table::{estimate, estimator, formatted, plain, prose, rough, section, verdict};
use crate::report::cases::{GridPoint, admission, setting, spread, symbol, value};
use crate::report::formula::expansion;
use crate::report::results::{StudyResults, matching};
use crate::tables::{
    CheckRow, ExpectationRow, ParameterRow, Row, ScalingRow, SummaryRow, TableRow, TableSchema,
};

/// The Parquet files have the rest.
const MOST_ROWS: usize = 400;

/// The first rows, and a sentence if there are more.
fn cut<'a, 'r>(rows: &'a [Row<'r>], schema: &TableSchema) -> (&'a [Row<'r>], String) {
    let note = format!(" Only {MOST_ROWS} rows are shown; {}.parquet has all.", schema.name);
    if rows.len() > MOST_ROWS { (&rows[..MOST_ROWS], note) } else { (rows, String::new()) }
}

/// A table whose rows start with their case and estimator.
struct ByCase<'a> {
    heading: &'a str,
    caption: &'a str,
    schema: &'a TableSchema,
    header: &'a [&'a str],
}

impl ByCase<'_> {
    /// Whole cases are left out of a long table.
    fn list(
        &self,
        study: &StudyResults,
        rows: Vec<Row<'_>>,
        cells: impl Fn(&Row<'_>) -> Vec<Markup>,
    ) -> Markup {
        let keys: Vec<&str> =
            study.keys(&[]).into_iter().filter(|key| self.schema.has_case_column(key)).collect();
        let cases = GridPoint::distinct(rows.iter().copied(), &keys);
        let chosen = spread(&cases, (MOST_ROWS * cases.len() / rows.len().max(1)).max(1));
        let rows: Vec<_> = rows.into_iter().filter(|row| chosen.iter().any(|case| case.holds(row))).collect();
        let (rows, note) = cut(&rows, self.schema);
        let line = |row: &Row<'_>| {
            let case = keys.iter().map(|key| formatted(row, key, setting));
            case.chain([estimator(study, row)]).chain(cells(row)).collect()
        };
        let header: Vec<&str> = keys.iter().map(|key| symbol(key)).chain(["estimator"]).collect();
        let caption = format!("{}{}{note}", self.caption, admission(chosen.len(), cases.len(), "cases"));
        section(
            self.heading,
            &caption,
            &[&header, self.header].concat(),
            &rows.iter().map(line).collect::<Vec<_>>(),
        )
    }
}

pub fn accuracy(study: &StudyResults) -> Markup {
    let (heading, subject) = match study.is_measured() {
        true => ("Bootstrap", "Refits to series drawn from each fit, which is their truth. "),
        false => ("Accuracy", ""),
    };
    let caption = &format!(
        "{subject}Means over the members that did not fail, ± their Monte Carlo standard error. Coverage is the \
         share of the coefficients of f and g whose 95% interval holds the truth."
    );
    let header = &["members", "failed", "missing", "RMSE of f", "RMSE of g", "coverage"];
    let is_listed = |row: &Row<'_>| !study.is_measured() || row.number("members") > Some(1.0);
    let rows = study.rows(SummaryRow::SCHEMA).filter(is_listed).collect();
    ByCase { heading, caption, schema: SummaryRow::SCHEMA, header }.list(study, rows, |row| {
        vec![
            formatted(row, "members", |count| count.to_string()),
            formatted(row, "failed", |count| count.to_string()),
            formatted(row, "missing", |count| if count > 0.0 { count.to_string() } else { String::new() }),
            estimate(row, "rmse_drift", "rmse_drift_mcse"),
            estimate(row, "rmse_diffusion", "rmse_diffusion_mcse"),
            formatted(row, "coverage", percent),
        ]
    })
}

pub fn power_laws(study: &StudyResults) -> Markup {
    let (heading, caption) = ("Power laws", "Fits of RMSE = c·N^α, ± one standard error.");
    let header = &["term", "α", "c", "from N", "to N", "verdict"];
    ByCase { heading, caption, schema: ScalingRow::SCHEMA, header }.list(
        study,
        study.rows(ScalingRow::SCHEMA).collect(),
        |row| {
            vec![
                plain(row.text("term")),
                estimate(row, "exponent", "exponent_se"),
                formatted(row, "prefactor", |prefactor| significant(prefactor, 3)),
                formatted(row, "from_steps", setting),
                formatted(row, "to_steps", setting),
                plain(row.text("verdict")),
            ]
        },
    )
}

pub fn coefficients(study: &StudyResults) -> Markup {
    let caption = if study.is_measured() {
        "Each estimate ± its standard error. Bias, spread and coverage, where given, are those of the bootstrap."
    } else {
        "Over the members: the mean estimate ± the mean standard error of one fit, the bias, the spread (a \
         standard deviation), and how often the 95% interval holds the truth."
    };
    let header = &["term", "coefficient", "truth", "estimate", "bias", "spread", "coverage"];
    let rows = study
        .rows(ParameterRow::SCHEMA)
        .filter(|row| study.colour(row.text("estimator")).is_some())
        .collect();
    ByCase { heading: "Coefficients", caption, schema: ParameterRow::SCHEMA, header }.list(
        study,
        rows,
        |row| {
            let is_inverse = row.text("term") == "diffusion" && has_inverse(study, row.text("estimator"));
            vec![
                plain(if is_inverse { "1/diffusion" } else { row.text("term") }),
                plain(row.text("name")),
                formatted(row, "truth", short),
                estimate(row, "estimate", "std_error"),
                rough(row, "bias"),
                rough(row, "spread"),
                formatted(row, "coverage", percent),
            ]
        },
    )
}

fn has_inverse(study: &StudyResults, label: &str) -> bool {
    study.about.inverse.iter().any(|inverse| inverse == label)
}

pub fn checks(study: &StudyResults) -> Markup {
    let caption = "p is the chance of so large a departure if the model is right. A long series fails a check on \
                   a departure too small to matter, so read the remark.";
    let (heading, header) = ("Residual checks", &["check", "result", "p", "remark"]);
    ByCase { heading, caption, schema: CheckRow::SCHEMA, header }.list(
        study,
        study.rows(CheckRow::SCHEMA).collect(),
        |row| {
            let p = formatted(row, "p_value", |p| if p < 1e-6 { "< 1e-6".into() } else { significant(p, 2) });
            vec![plain(row.text("check")), verdict(row, "fail"), p, prose(row.text("verdict"))]
        },
    )
}

pub fn ranking(study: &StudyResults) -> Markup {
    let ranked = study.ranking();
    let (best, (rows, note)) =
        (ranked.first().map_or(0.0, |row| value(row, "aic")), cut(&ranked, SummaryRow::SCHEMA));
    let line = |row: &Row<'_>| {
        let score = |column: &str, base: f64| formatted(row, column, |score| format!("{:.2}", score - base));
        let hurst = formatted(row, "hurst_used", |hurst| format!("{hurst:.3}"));
        vec![
            estimator(study, row),
            hurst,
            score("aic", best),
            score("aic", 0.0),
            score("bic", 0.0),
            score("nll", 0.0),
        ]
    };
    let caption =
        format!("The best first. A difference below 2 means little, and one above 10 is decisive.{note}");
    let header = ["estimator", "H", "above best", "AIC", "BIC", "−ln L"];
    section("Ranking by AIC", &caption, &header, &rows.iter().map(line).collect::<Vec<_>>())
}

/// Of the fit that AIC prefers.
pub fn formulas(study: &StudyResults) -> Markup {
    let label = study.ranking().first().map_or("", |row| row.text("estimator"));
    let rows = study.rows_with(ParameterRow::SCHEMA, "estimator", label);
    let formula = |(term, name): (&str, &str)| {
        Some(format!("{name} = {}", expansion(matching(&rows, "term", term).into_iter())?))
    };
    let terms = [("drift", "f(x)"), ("diffusion", if has_inverse(study, label) { "1/g(x)" } else { "g(x)" })];
    let lines: Vec<String> = terms.into_iter().filter_map(formula).collect();
    html! { @if !lines.is_empty() { p { "The fit of " (label) ":" } pre { (lines.join("\n")) } } }
}

pub fn expectations(study: &StudyResults) -> Markup {
    let mut rows: Vec<_> = study.rows(ExpectationRow::SCHEMA).collect();
    rows.sort_by_key(|row| row.is_true("passed"));
    let (rows, note) = cut(&rows, ExpectationRow::SCHEMA);
    let line = |row: &Row<'_>| {
        let (bound, found) = (plain(row.text("bound")), formatted(row, "value", short));
        vec![verdict(row, "miss"), bound, found, plain(row.text("row")), prose(row.text("message"))]
    };
    let (caption, header) =
        (format!("Any misses come first.{note}"), ["result", "expectation", "value", "where", "remark"]);
    let table = section("Expectations", &caption, &header, &rows.iter().map(line).collect::<Vec<_>>());
    // A long list of passes would only push the figures down.
    let is_dull = rows.len() > 5 && rows.iter().all(|row| row.is_true("passed"));
    html! { @if is_dull { details { summary { "The expectations, all met" } (table) } } @else { (table) } }
}
