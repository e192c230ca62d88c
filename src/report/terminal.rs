//! What `run`, `report` and `compare` print.

use std::collections::BTreeSet;

use comfy_table::presets::NOTHING;
use fomo_core::diagnostics::accuracy::Term;
use fomo_core::number::{significant, with_error};
use fomo_spec::fit_defaults::ALL_ESTIMATORS;

use super::findings::wording::{self, estimate, plain, rough, score, share};
use super::findings::{
    FitFindings, GroupFindings, Listing, RankedFit, answering, by_aic, is_answered_by_states, ranking_caveat,
    sentences, skill, sweeps, system, with_ranges,
};
use super::results::StudyResults;
use crate::study::Results;
use crate::study::compare::{Comparison, Judgement, LEVEL};
use crate::tables::{
    CoefficientGroup, ExpectationRow, ParameterRow, ScalingRow, SummaryRow, SwitchingRow, Table, WithCase,
};

/// A longer table is cut, since the Parquet file has it all.
const MOST_ROWS: usize = 200;
/// Up to this many groups have a line each. More have quartiles.
const MOST_GROUPS: usize = 25;
const UNKNOWN: &str = "-";

pub fn table(header: &[&str], mut rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut table = comfy_table::Table::new();
    table.load_style(NOTHING).set_header(header.to_vec()).add_rows(rows.by_ref().take(MOST_ROWS));
    table.column_iter_mut().for_each(|column| _ = column.set_padding((0, 2)));
    match rows.count() {
        0 => table.trim_fmt(),
        more => format!("{}\nand {more} more rows", table.trim_fmt()),
    }
}

fn shown(text: Option<String>) -> String {
    text.unwrap_or_else(|| UNKNOWN.into())
}

pub fn results(collected: &Results) -> String {
    let results = StudyResults::collected(collected);
    let mut sections = match GroupFindings::of(&results) {
        Some(findings) => groups(&results, &findings),
        None if results.is_system() && results.is_measured() => system(&results),
        None if results.is_measured() => measured(&results),
        None => simulated(&results),
    };
    if results.has::<ExpectationRow>() {
        sections.push(expectation_rows(results.rows().map(|row| *row)));
    }
    sections.join("\n\n")
}

/// A table that starts with H and the case columns that vary among these rows.
fn by_case<R>(
    results: &StudyResults,
    rows: &[WithCase<'_, R>],
    header: &[&str],
    cells: impl Fn(&R) -> Vec<String>,
) -> String {
    let varies = |column: &&str| {
        *column == "hurst" || rows.iter().any(|row| row.case.get(column) != rows[0].case.get(column))
    };
    let columns: Vec<&str> = results.about.case_columns.iter().map(String::as_str).filter(varies).collect();
    let line = |row: &WithCase<'_, R>| {
        columns.iter().map(|column| row.case.get(column).to_string()).chain(cells(row)).collect()
    };
    table(&[&columns, header].concat(), rows.iter().map(line))
}

const ACCURACY: [&str; 6] = ["estimator", "members", "failed", "rmse_drift", "rmse_diffusion", "coverage"];

fn accuracy(row: &SummaryRow<'_>) -> Vec<String> {
    vec![
        row.estimator.into(),
        row.members.to_string(),
        row.failed.to_string(),
        shown(estimate(row.rmse_drift, row.rmse_drift_mcse)),
        shown(estimate(row.rmse(Term::Diffusion), row.rmse_mcse(Term::Diffusion))),
        shown(share(row.coverage)),
    ]
}

pub(super) fn simulated(results: &StudyResults) -> Vec<String> {
    let switching: Vec<_> = results.rows::<SwitchingRow>().collect();
    // The model's own f, g and H are not those of its states.
    if switching.iter().any(|row| row.true_states > 1) {
        return vec![states_found(results, &switching)];
    }
    let summary: Vec<_> = results.rows().collect();
    let mut header = [&ACCURACY[..], &["relative_drift", "relative_diffusion"]].concat();
    let rescaling = sweeps::rescaling(results);
    if rescaling.is_some() {
        header
            .iter_mut()
            .filter(|name| **name == "rmse_diffusion")
            .for_each(|name| *name = "rmse_diffusion_rescaled");
    }
    let mut sections = vec![by_case(results, &summary, &header, |row| {
        accuracy(row)
            .into_iter()
            .chain(Term::BOTH.map(|term| shown(sweeps::relative(row.relative(term)))))
            .collect()
    })];
    sections.extend(rescaling.map(String::from));
    sections.extend(sentences::given_true_hurst(results));
    let selecting = results.rows_where(|row: &SummaryRow| !row.terms_right.is_nan());
    if !selecting.is_empty() {
        let listed = by_case(results, &selecting, &["estimator", "terms_right"], |row| {
            vec![row.estimator.into(), shown(share(row.terms_right))]
        });
        sections
            .insert(0, format!("How often the terms that were kept are just those of the model\n{listed}"));
    }
    let ranges = with_ranges(results);
    if !ranges.is_empty() {
        let header = ["estimator", "range_coverage", "range_width", "memory_declared"];
        let ranges = by_case(results, &ranges, &header, |row| {
            vec![
                row.estimator.into(),
                shown(share(row.range_coverage)),
                shown(rough(row.range_width)),
                shown(share(row.memory_declared)),
            ]
        });
        sections.push(format!(
            "The verdict: how often the range holds the true H, and its median width\n{ranges}"
        ));
    }
    // Where members choose their short memory, each of its keys has only the few members that chose it.
    let is_shared =
        |row: &ParameterRow<'_>| row.name == "hurst" || !results.chooses_short_memory(row.estimator);
    let noise =
        results.rows_where(|row: &ParameterRow| row.term == CoefficientGroup::Noise.name() && is_shared(row));
    if !noise.is_empty() {
        let header = ["estimator", "noise", "truth", "mean ± spread", "rmse", "coverage"];
        sections.push(by_case(results, &noise, &header, |row| {
            vec![
                row.estimator.into(),
                row.name.into(),
                shown(plain(row.truth)),
                shown(estimate(row.estimate, row.spread)),
                shown(rough(row.rmse)),
                shown(share(row.coverage)),
            ]
        }));
    }
    sections.extend((!switching.is_empty()).then(|| states_found(results, &switching)));
    let laws: Vec<_> = results.rows::<ScalingRow>().collect();
    if !laws.is_empty() {
        let needed = format!("steps for {}", shown(sweeps::wanted_error(results)));
        let header = ["estimator", "term", "exponent", "prefactor", "steps", &needed, ""];
        let laws = by_case(results, &laws, &header, |row| {
            let [from, to] = [row.from_steps, row.to_steps]
                .map(|end| end.map(|steps| steps.to_string()).unwrap_or_default());
            vec![
                row.estimator.into(),
                row.term.into(),
                shown(estimate(row.exponent, row.exponent_se)),
                shown(wording::prefactor(row.prefactor)),
                format!("{from} to {to}"),
                shown(sweeps::steps_needed(row)),
                row.verdict.into(),
            ]
        });
        sections.push(format!("RMSE = prefactor × steps^exponent\n{laws}"));
    }
    sections
}

fn states_found(results: &StudyResults, rows: &[WithCase<'_, SwitchingRow<'_>>]) -> String {
    let header = ["estimator", "true_states", "count_right", "jaccard", "alpha_error", "alpha_coverage"];
    let listed = by_case(results, rows, &header, |row| {
        let scores =
            [share(row.count_right), rough(row.jaccard), rough(row.alpha_error), share(row.alpha_coverage)];
        [row.estimator.into(), row.true_states.to_string()].into_iter().chain(scores.map(shown)).collect()
    });
    format!(
        "States: how often their number is right, and how good the switches and each step's α are\n{listed}"
    )
}

fn listed(Listing { header, rows }: Listing) -> String {
    let header: Vec<&str> = header.iter().map(String::as_str).collect();
    table(&header, rows.into_iter().map(|row| row.into_iter().map(shown).collect()))
}

fn groups(results: &StudyResults, findings: &GroupFindings<'_>) -> Vec<String> {
    let listing = if findings.rows.len() <= MOST_GROUPS {
        findings.listing(&findings.rows)
    } else {
        findings.quartiles()
    };
    [sentences::measured(results).join("\n"), listed(listing)].into_iter().chain(holdout(results)).collect()
}

fn system(results: &StudyResults) -> Vec<String> {
    let listings =
        system::listings(results).into_iter().map(|(caption, own)| format!("{caption}\n{}", listed(own)));
    [sentences::measured(results).join("\n")].into_iter().chain(listings).collect()
}

/// The answer and its model. Without a verdict, every fit is given in full. The ranking of `runner fit`'s default
/// estimators is left to the page.
fn measured(results: &StudyResults) -> Vec<String> {
    let ranked = by_aic(results);
    let mut sections = vec![sentences::measured(results).join("\n")];
    let section = |summary: &SummaryRow<'_>, lines: Vec<String>| {
        lines.iter().fold(summary.estimator.to_owned(), |text, line| format!("{text}\n  {line}"))
    };
    let is_default_fit = ranked.iter().all(|fit| ALL_ESTIMATORS.contains(&fit.summary.estimator));
    match answering(results) {
        _ if is_answered_by_states(results) => {}
        Some(answer) => {
            sections.push(section(&answer, FitFindings::of(results, &answer).lines_after_answer(UNKNOWN)));
            sections.extend((!is_default_fit).then(|| ranking(results, &ranked)));
        }
        None => {
            let scored = ranked.iter().filter(|fit| fit.is_scored()).map(|fit| fit.summary);
            sections.extend(scored.map(|own| section(&own, FitFindings::of(results, &own).lines(UNKNOWN))));
            sections.push(ranking(results, &ranked));
        }
    }
    sections.extend(holdout(results));
    sections.extend(bootstrap(results, &ranked));
    sections
}

fn ranking(results: &StudyResults, ranked: &[RankedFit<'_>]) -> String {
    let line = |ranked: &RankedFit<'_>| {
        let RankedFit { summary, above_best } = ranked;
        let fit = FitFindings::of(results, summary);
        vec![
            summary.estimator.into(),
            shown(fit.hurst_in_brief()),
            shown(ranked.is_scored().then(|| fit.short_memory().to_string())),
            shown(score(summary.nll)),
            shown(score(summary.aic)),
            shown(score(*above_best)),
            shown(score(summary.bic)),
            shown(fit.checks_in_brief()),
        ]
    };
    let header = ["estimator", "hurst", "model", "nll", "aic", "above best", "bic", "residuals"];
    let caveat = ranking_caveat(results).map(|caveat| format!(". {caveat}")).unwrap_or_default();
    format!("Ranked by AIC, the best first{caveat}\n{}", table(&header, ranked.iter().map(line)))
}

fn holdout(results: &StudyResults) -> Option<String> {
    let rows = skill::listed(results);
    (!rows.is_empty()).then(|| format!("{}\n{}", skill::CAPTION, table(&skill::HEADER, rows.into_iter())))
}

/// None if nothing was refitted.
fn bootstrap(results: &StudyResults, ranked: &[RankedFit<'_>]) -> Option<String> {
    let refitted = results.rows_where(|row: &ParameterRow| row.members > 0);
    if refitted.is_empty() {
        return None;
    }
    let totals = table(&ACCURACY, ranked.iter().map(|fit| accuracy(&fit.summary)));
    let each = refitted.iter().map(|row| {
        vec![
            row.estimator.into(),
            row.term.into(),
            row.name.into(),
            shown(estimate(row.estimate, row.std_error)),
            shown(rough(row.bias)),
            shown(rough(row.spread)),
            shown(estimate(row.corrected, row.std_error)),
        ]
    });
    let each = table(&["estimator", "term", "name", "fit", "bias", "spread", "corrected"], each);
    Some(format!("Bootstrap: refits to series drawn from each fit\n{totals}\n\n{each}"))
}

pub fn expectations(expectations: &Table) -> String {
    expectation_rows(expectations.typed().map(|row| *row))
}

/// Lists what missed, and counts the rest.
fn expectation_rows<'a>(rows: impl Iterator<Item = ExpectationRow<'a>>) -> String {
    let rows: Vec<_> = rows.collect();
    let misses = || rows.iter().filter(|row| !row.passed);
    let all = rows.iter().map(|row| row.index).collect::<BTreeSet<_>>().len();
    let missed = misses().map(|row| row.index).collect::<BTreeSet<_>>().len();
    let count = format!("Expectations: {} of {all} pass. expectations.parquet has the values.", all - missed);
    if missed == 0 {
        return count;
    }
    let line = |row: &ExpectationRow<'_>| {
        vec![
            "FAIL".into(),
            row.bound.into(),
            shown(plain(row.value)),
            row.row.into(),
            row.message.unwrap_or_default().into(),
        ]
    };
    format!("{count}\n{}", table(&["verdict", "expectation", "value", "where", ""], misses().map(line)))
}

/// Counts the comparisons, and lists those that changed, the worse first.
pub fn comparison(comparison: &Comparison) -> String {
    let all = &comparison.differences;
    let judged = |judgement| all.iter().filter(move |difference| difference.judgement == judgement);
    let [worse, better, same, untested] =
        [Judgement::Worse, Judgement::Better, Judgement::Same, Judgement::TooFewMembers]
            .map(|judgement| judged(judgement).count());
    let paired = judged(Judgement::Same).filter(|difference| difference.is_paired).count();
    let mut counts = format!(
        "Of {} comparisons, {worse} worse and {better} better, at a {}% chance of any false alarm.",
        worse + better + same,
        100.0 * LEVEL
    );
    if same > 0 {
        counts += &format!("\nUnchanged: {same} ({paired} paired, {} unpaired).", same - paired);
    }
    if untested > 0 {
        counts += &format!("\nNot tested, having too few members: {untested}.");
    }
    if worse + better == 0 {
        return counts;
    }
    let rows = judged(Judgement::Worse).chain(judged(Judgement::Better)).map(|difference| {
        let judgement = if difference.judgement == Judgement::Worse { "WORSE" } else { "better" };
        let [first, second] = difference.values.map(|value| significant(value, 4));
        let change = with_error(difference.change.value, Some(difference.change.error));
        let test = if difference.is_paired { "paired" } else { "unpaired" };
        vec![
            difference.subject.clone(),
            difference.measure.name().into(),
            first,
            second,
            change,
            test.into(),
            judgement.into(),
        ]
    });
    format!(
        "{counts}\n\n{}",
        table(&["case", "measure", "first", "second", "change", "test", "verdict"], rows)
    )
}
