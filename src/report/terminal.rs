//! What `run`, `report` and `compare` print.

use comfy_table::presets::NOTHING;
use fomo_core::number::{percent, short, significant, with_error};

use super::formula::expansion;
use crate::study::Results;
use crate::study::compare::{Comparison, Judgement, LEVEL};
use crate::tables::{
    self, CheckRow, DfaRow, ExpectationRow, ParameterRow, Row, ScalingRow, SensitivityRow, SummaryRow, Table,
    TableRow,
};

/// A longer table is cut, since the Parquet file has it all.
const MOST_ROWS: usize = 200;
const UNKNOWN: &str = "-";

pub fn table(header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let (mut table, mut rows) = (comfy_table::Table::new(), rows);
    table.load_style(NOTHING).set_header(header.to_vec()).add_rows(rows.by_ref().take(MOST_ROWS));
    table.column_iter_mut().for_each(|column| _ = column.set_padding((0, 2)));
    match rows.count() {
        0 => table.trim_fmt(),
        more => format!("{}\nand {more} more rows", table.trim_fmt()),
    }
}

fn shown(row: &Row<'_>, column: &str, format: impl Fn(f64) -> String) -> String {
    row.number(column).map_or(UNKNOWN.into(), format)
}

fn estimate(row: &Row<'_>, value: &str, error: &str) -> String {
    shown(row, value, |value| with_error(value, row.number(error)))
}

pub fn results(results: &Results) -> String {
    let mut sections =
        if results.about.value_name.is_some() { measured(results) } else { simulated(results) };
    sections.extend(results.table(ExpectationRow::SCHEMA).map(expectations));
    sections.join("\n\n")
}

fn rows<'a>(
    results: &'a Results,
    schema: &tables::TableSchema,
) -> impl Iterator<Item = Row<'a>> + Clone + use<'a> {
    results.table(schema).into_iter().flat_map(Table::rows)
}

/// A table that starts with H, the case columns that vary, and the estimator.
fn by_case<'a>(
    results: &Results,
    rows: impl Iterator<Item = Row<'a>> + Clone,
    header: &[&str],
    cells: impl Fn(&Row<'_>) -> Vec<String>,
) -> String {
    let first = rows.clone().next();
    let varies = |column: &&str| {
        *column == "hurst"
            || rows.clone().any(|row| Some(row.get(column)) != first.map(|first| first.get(column)))
    };
    let columns: Vec<&str> =
        results.about.case_columns.iter().map(String::as_str).filter(varies).chain(["estimator"]).collect();
    let line =
        |row: Row<'_>| columns.iter().map(|column| row.get(column).to_string()).chain(cells(&row)).collect();
    table(&[&columns, header].concat(), rows.clone().map(line))
}

fn accuracy(row: &Row<'_>) -> Vec<String> {
    let [drift, diffusion] =
        ["rmse_drift", "rmse_diffusion"].map(|column| estimate(row, column, &format!("{column}_mcse")));
    vec![
        row.get("members").to_string(),
        row.get("failed").to_string(),
        drift,
        diffusion,
        shown(row, "coverage", percent),
    ]
}

const ACCURACY: [&str; 5] = ["members", "failed", "rmse_drift", "rmse_diffusion", "coverage"];

fn simulated(results: &Results) -> Vec<String> {
    let mut sections = vec![by_case(results, rows(results, SummaryRow::SCHEMA), &ACCURACY, accuracy)];
    let noise = rows(results, ParameterRow::SCHEMA).filter(|row| row.text("term") == "noise");
    if noise.clone().next().is_some() {
        sections.push(by_case(
            results,
            noise,
            &["noise", "truth", "mean ± spread", "rmse", "coverage"],
            |row| {
                let (rmse, coverage) =
                    (shown(row, "rmse", |rmse| significant(rmse, 2)), shown(row, "coverage", percent));
                vec![
                    row.text("name").into(),
                    shown(row, "truth", short),
                    estimate(row, "estimate", "spread"),
                    rmse,
                    coverage,
                ]
            },
        ));
    }
    if let Some(scaling) = results.table(ScalingRow::SCHEMA) {
        let laws = by_case(results, scaling.rows(), &["term", "exponent", "prefactor", "steps", ""], |row| {
            let (range, prefactor) = (
                format!("{} to {}", row.get("from_steps"), row.get("to_steps")),
                shown(row, "prefactor", |c| significant(c, 3)),
            );
            vec![
                row.text("term").into(),
                estimate(row, "exponent", "exponent_se"),
                prefactor,
                range,
                row.text("verdict").into(),
            ]
        });
        sections.push(format!("RMSE = prefactor × steps^exponent\n{laws}"));
    }
    sections
}

fn measured(results: &Results) -> Vec<String> {
    let mut ranked: Vec<Row<'_>> = rows(results, SummaryRow::SCHEMA).collect();
    let aic = |row: &Row<'_>| row.number("aic").unwrap_or(f64::INFINITY);
    ranked.sort_by(|a, b| aic(a).total_cmp(&aic(b)));
    let mut sections: Vec<String> =
        ranked.iter().filter(|row| aic(row).is_finite()).map(|row| one_fit(results, row)).collect();
    let ranking = ranked.iter().map(|row| {
        let [nll, own, bic] =
            ["nll", "aic", "bic"].map(|column| shown(row, column, |score| format!("{score:.2}")));
        let behind = shown(row, "aic", |own| format!("{:.2}", own - aic(&ranked[0])));
        vec![
            row.text("estimator").into(),
            shown(row, "hurst_used", |hurst| format!("{hurst:.3}")),
            nll,
            own,
            behind,
            bic,
        ]
    });
    sections.push(format!(
        "Ranked by AIC, the best first\n{}",
        table(&["estimator", "hurst", "nll", "aic", "above best", "bic"], ranking)
    ));
    let refitted = rows(results, ParameterRow::SCHEMA).filter(|row| row.number("members") > Some(0.0));
    if refitted.clone().next().is_some() {
        let totals = ranked.iter().map(|row| [vec![row.text("estimator").into()], accuracy(row)].concat());
        let totals = table(&[&["estimator"], &ACCURACY[..]].concat(), totals);
        let each = refitted.map(|row| {
            let [bias, spread] =
                ["bias", "spread"].map(|column| shown(&row, column, |value| significant(value, 2)));
            let [estimator, term, name] = ["estimator", "term", "name"].map(|column| row.text(column).into());
            vec![estimator, term, name, estimate(&row, "estimate", "std_error"), bias, spread]
        });
        let each = table(&["estimator", "term", "name", "fit", "bias", "spread"], each);
        sections.push(format!("Bootstrap: refits to series drawn from each fit\n{totals}\n\n{each}"));
    }
    sections
}

fn one_fit(results: &Results, summary: &Row<'_>) -> String {
    let label = summary.text("estimator");
    let own = |schema| rows(results, schema).filter(move |row| row.text("estimator") == label);
    let of_term = |term: &'static str| move |row: &Row<'_>| row.text("term") == term;
    let diffusion = if results.about.inverse.iter().any(|name| name == label) { "1/g(x)" } else { "g(x)" };
    let functions = |rows: &[Row<'_>], indent: &str| {
        let line = |(term, name)| {
            Some(format!("{indent}{name} = {}", expansion(rows.iter().copied().filter(of_term(term)))?))
        };
        [("drift", "f(x)"), ("diffusion", diffusion)].into_iter().filter_map(line).collect::<Vec<_>>()
    };
    let parameters: Vec<Row<'_>> = own(ParameterRow::SCHEMA).collect();
    let mut lines = [vec![label.to_string()], functions(&parameters, "  ")].concat();
    let dfa = own(DfaRow::SCHEMA).next();
    if !parameters.iter().filter(|row| row.text("term") == "noise").any(|row| row.text("name") == "hurst") {
        lines.push(format!("  hurst = {}, assumed", shown(summary, "hurst_used", short)));
    }
    let fitted = parameters.iter().copied().filter(of_term("noise")).skip(usize::from(dfa.is_some()));
    lines.extend(
        fitted.map(|row| format!("  {} = {}", row.text("name"), estimate(&row, "estimate", "std_error"))),
    );
    if let Some(dfa) = dfa {
        let [hurst, lower, upper] =
            ["estimate", "lower", "upper"].map(|column| shown(&dfa, column, |hurst| format!("{hurst:.3}")));
        let (from, to, likelihood) = (
            dfa.get("from_steps"),
            dfa.get("to_steps"),
            estimate(&dfa, "likelihood_hurst", "likelihood_hurst_se"),
        );
        lines.push(format!("  hurst = {hurst} ({lower} to {upper}) from DFA over {from} to {to} steps; the likelihood gives {likelihood}"));
        let ends: Vec<Row<'_>> = own(SensitivityRow::SCHEMA).collect();
        for end in ends.chunk_by(|a, b| a.get("hurst_used") == b.get("hurst_used")) {
            lines.push(format!(
                "  at hurst = {}",
                shown(&end[0], "hurst_used", |hurst| format!("{hurst:.3}"))
            ));
            lines.extend(functions(end, "    "));
        }
    }
    lines.extend(own(CheckRow::SCHEMA).map(|row| {
        let p = shown(&row, "p_value", |p| {
            if p < 1e-6 { "p < 1e-6".into() } else { format!("p = {}", significant(p, 2)) }
        });
        format!("  residuals: {} ({p})", row.text("verdict"))
    }));
    lines.join("\n")
}

pub fn expectations(expectations: &Table) -> String {
    let line = |row: Row<'_>| {
        let (verdict, value) =
            (if row.is_true("passed") { "pass" } else { "FAIL" }, shown(&row, "value", short));
        vec![
            verdict.into(),
            row.text("bound").into(),
            value,
            row.text("row").into(),
            row.text("message").into(),
        ]
    };
    // Misses first, so that a long list cannot hide one.
    let (passed, missed): (Vec<_>, Vec<_>) = expectations.rows().partition(|row| row.is_true("passed"));
    table(&["verdict", "expectation", "value", "where", ""], missed.into_iter().chain(passed).map(line))
}

pub fn comparison(comparison: &Comparison) -> String {
    let count =
        |verdict| comparison.differences.iter().filter(|difference| difference.judgement == verdict).count();
    let mut ordered: Vec<_> = comparison.differences.iter().collect();
    ordered.sort_by_key(|difference| {
        (difference.judgement != Judgement::Worse, difference.judgement == Judgement::Same)
    });
    let rows = ordered.iter().map(|difference| {
        let verdict = match difference.judgement {
            Judgement::Same => "same",
            Judgement::Better => "better",
            Judgement::Worse => "WORSE",
            Judgement::TooFewMembers => "too few members",
        };
        let [first, second] = difference.values.map(|value| significant(value, 4));
        let (change, test) = (
            with_error(difference.change.value, Some(difference.change.error)),
            if difference.is_paired { "paired" } else { "unpaired" },
        );
        vec![
            difference.subject.clone(),
            difference.measure.into(),
            first,
            second,
            change,
            test.into(),
            verdict.into(),
        ]
    });
    let tested = ordered.len() - count(Judgement::TooFewMembers);
    format!(
        "{}\n\nOf {tested} comparisons, {} worse and {} better, at a {}% chance of any false alarm.",
        table(&["case", "measure", "first", "second", "change", "test", "verdict"], rows),
        count(Judgement::Worse),
        count(Judgement::Better),
        100.0 * LEVEL
    )
}
