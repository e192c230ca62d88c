//! Has accuracy changed between two results folders, beyond Monte Carlo error?

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use fomo_core::diagnostics::accuracy::Term;
use fomo_core::error::{Error, Result};
use fomo_core::stats::sample::Moments;
use fomo_core::stats::significance::{Mean, holm};

use crate::store::{Folder, parquet};
use crate::tables::{Cell, FitRow, Row, SummaryRow, Table, TableRow, column_name};

/// The family-wise error rate of one comparison of two folders, which Holm's method holds.
pub const LEVEL: f64 = 0.01;
/// A paired test finds even a change of rounding significant, so a relative change below this does not count.
const NEGLIGIBLE: f64 = 1e-3;
/// Coverage is the better the nearer it is to this.
const NOMINAL_COVERAGE: f64 = 0.95;
/// With this many degrees of freedom, Student's t is the normal distribution.
const NORMAL_DEGREES: f64 = 1e6;

pub struct Comparison {
    pub differences: Vec<Difference>,
    pub warnings: Vec<String>,
    /// A folder that lacks members.
    pub incomplete: Option<PathBuf>,
}

pub struct Difference {
    /// The estimator and its case.
    pub subject: String,
    pub measure: ComparedMeasure,
    /// In the first folder and in the second.
    pub values: [f64; 2],
    pub change: Mean,
    pub is_paired: bool,
    pub judgement: Judgement,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ComparedMeasure {
    Rmse(Term),
    Coverage,
    /// The share of the members that failed.
    Failed,
}

impl ComparedMeasure {
    pub fn name(self) -> &'static str {
        match self {
            Self::Rmse(Term::Drift) => column_name!(SummaryRow.rmse_drift),
            Self::Rmse(Term::Diffusion) => column_name!(SummaryRow.rmse_diffusion),
            Self::Coverage => column_name!(SummaryRow.coverage),
            Self::Failed => column_name!(SummaryRow.failed),
        }
    }
}

/// How the second folder stands to the first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Judgement {
    Same,
    Better,
    Worse,
    TooFewMembers,
}

/// Each member's RMSE of f and of g, which is NaN where its fit failed.
type MemberErrors = BTreeMap<u64, [f64; 2]>;

struct ComparedTables {
    summary: Table,
    /// Absent where only the summary was kept.
    fits: Option<Table>,
}

impl ComparedTables {
    fn open(path: &Path) -> Result<Self> {
        let folder = Folder::open(path)?;
        let summary = folder.table(SummaryRow::SCHEMA.name);
        if !summary.exists() {
            return Err(Error::input(format!("{} has no summary.parquet", path.display()))
                .help("give the --out folder of a finished run"));
        }
        let summary = parquet::read(&summary, |_| true)?;
        let used = [
            column_name!(FitRow.member),
            column_name!(FitRow.estimator),
            column_name!(FitRow.rmse_drift),
            column_name!(FitRow.rmse_diffusion),
        ];
        let is_needed = |name: &str| used.contains(&name) || case_columns(&summary).any(|case| case == name);
        let fits = folder.table(FitRow::SCHEMA.name);
        let fits = fits.exists().then(|| parquet::read(&fits, is_needed)).transpose()?;
        Ok(Self { summary, fits })
    }

    /// The rows of the summary in their order, each with its subject.
    fn subjects<'a>(&'a self, columns: &[&str]) -> impl Iterator<Item = (String, SummaryRow<'a>)> {
        self.summary.typed::<SummaryRow>().map(|row| (subject(row.estimator, &row.case, columns), *row))
    }

    fn errors_by_subject(&self, columns: &[&str]) -> HashMap<String, MemberErrors> {
        let mut errors = HashMap::<String, MemberErrors>::new();
        for row in self.fits.iter().flat_map(Table::typed::<FitRow>) {
            let Some(member) = row.member else { continue };
            let own = errors.entry(subject(row.estimator, &row.case, columns)).or_default();
            own.insert(member, [row.rmse_drift, row.rmse_diffusion]);
        }
        errors
    }
}

fn case_columns(summary: &Table) -> impl Iterator<Item = &str> {
    summary.names().take_while(|&name| name != column_name!(SummaryRow.estimator))
}

/// "fomo hurst=0.35 dt=0.01", by which rows of the two folders are matched.
fn subject(estimator: &str, case: &Row<'_>, columns: &[&str]) -> String {
    let known = columns.iter().filter(|column| case.get(column) != Cell::Null);
    let values = known.map(|column| format!(" {column}={}", case.get(column)));
    [estimator.to_string()].into_iter().chain(values).collect()
}

pub fn compare(first: &Path, second: &Path) -> Result<Comparison> {
    let studies = [ComparedTables::open(first)?, ComparedTables::open(second)?];
    let columns: Vec<&str> = case_columns(&studies[0].summary)
        .filter(|&column| case_columns(&studies[1].summary).any(|other| other == column))
        .collect();
    let rows = studies.each_ref().map(|study| study.subjects(&columns).collect::<HashMap<_, _>>());
    if studies.iter().zip(&rows).any(|(study, rows)| rows.len() < study.summary.len()) {
        return Err(Error::input("the two studies sweep different keys, so their cases cannot be matched")
            .help("sweep the same keys in both"));
    }
    let errors = studies.each_ref().map(|study| study.errors_by_subject(&columns));
    let mut differences = Vec::new();
    for (name, before) in studies[0].subjects(&columns) {
        let Some(&after) = rows[1].get(&name) else { continue };
        let pair = [before, after];
        // Members can be paired only if they were fitted to the same paths.
        let members = errors[0].get(&name).zip(errors[1].get(&name)).filter(|_| before.paths == after.paths);
        for term in Term::BOTH {
            let paired = members.and_then(|(before, after)| by_member(&name, term, [before, after], pair));
            let mean = |row: &SummaryRow<'_>| row.own_rmse(term);
            differences.extend(paired.or_else(|| by_summary(&name, ComparedMeasure::Rmse(term), pair, mean)));
        }
        differences.extend(by_summary(&name, ComparedMeasure::Coverage, pair, |row| {
            (row.coverage, row.coverage_mcse)
        }));
        differences.extend(failures(&name, pair));
    }
    if differences.is_empty() {
        return Err(Error::input(
            "the two folders have no case and estimator in common with an accuracy to compare",
        )
        .help("compare two runs of a simulation study, or of a data study with a bootstrap"));
    }
    judge(&mut differences);
    let mut warnings = Vec::new();
    let mut incomplete = None;
    for (own, path) in [(0, first), (1, second)] {
        let alone: BTreeSet<&String> =
            rows[own].keys().filter(|name| !rows[1 - own].contains_key(*name)).collect();
        warnings.extend(alone.first().map(|name| match alone.len() {
            1 => format!("{name} is only in {}", path.display()),
            count => format!("{count} rows are only in {}, such as {name}", path.display()),
        }));
        let is_incomplete = rows[own].values().any(|row| row.missing > 0);
        incomplete = incomplete.or(is_incomplete.then(|| path.to_path_buf()));
    }
    Ok(Comparison { differences, warnings, incomplete })
}

fn difference(
    subject: &str,
    measure: ComparedMeasure,
    values: [f64; 2],
    change: Mean,
    is_paired: bool,
) -> Difference {
    Difference { subject: subject.into(), measure, values, change, is_paired, judgement: Judgement::Same }
}

/// The paired test. None unless the members that succeeded in both are at least half of the smaller ensemble.
fn by_member(
    subject: &str,
    term: Term,
    [before, after]: [&MemberErrors; 2],
    rows: [SummaryRow<'_>; 2],
) -> Option<Difference> {
    let pairs: Vec<(f64, f64)> = before
        .iter()
        .filter_map(|(member, errors)| Some((errors[term as usize], after.get(member)?[term as usize])))
        .filter(|(before, after)| !before.is_nan() && !after.is_nan())
        .collect();
    let moments = |pick: fn(&(f64, f64)) -> f64| pairs.iter().map(pick).collect::<Moments>();
    let values = [moments(|pair| pair.0).mean(), moments(|pair| pair.1).mean()];
    let is_enough =
        pairs.len() > 1 && 2.0 * pairs.len() as f64 >= succeeded(&rows[0]).min(succeeded(&rows[1]));
    is_enough.then(|| {
        difference(
            subject,
            ComparedMeasure::Rmse(term),
            values,
            Mean::of(moments(|pair| pair.1 - pair.0)),
            true,
        )
    })
}

fn succeeded(row: &SummaryRow<'_>) -> f64 {
    row.members as f64 - row.failed as f64
}

/// The unpaired test. `mean` gives a row's value and its Monte Carlo error. None if either value is null.
fn by_summary(
    subject: &str,
    measure: ComparedMeasure,
    rows: [SummaryRow<'_>; 2],
    mean: impl Fn(&SummaryRow<'_>) -> (f64, f64),
) -> Option<Difference> {
    let [before, after] = rows.map(|row| {
        let (value, error) = mean(&row);
        Mean { value, error, degrees: succeeded(&row) - 1.0 }
    });
    let values = [before.value, after.value];
    (!values.iter().any(|value| value.is_nan()))
        .then(|| difference(subject, measure, values, after.minus(before), false))
}

/// The share of members that failed, where any did. RMSE is a mean over the rest, and can hide them.
fn failures(subject: &str, rows: [SummaryRow<'_>; 2]) -> Option<Difference> {
    let [(failed_a, a), (failed_b, b)] = rows.map(|row| (row.failed as f64, row.members as f64));
    let values = [failed_a / a, failed_b / b];
    let pooled = (failed_a + failed_b) / (a + b);
    let change = Mean {
        value: values[1] - values[0],
        error: (pooled * (1.0 - pooled) * (1.0 / a + 1.0 / b)).sqrt(),
        degrees: NORMAL_DEGREES,
    };
    (pooled > 0.0 && a * b > 0.0).then(|| difference(subject, ComparedMeasure::Failed, values, change, false))
}

fn judge(differences: &mut [Difference]) {
    let p_values: Vec<f64> =
        differences.iter().map(|difference| difference.change.p_value().unwrap_or(1.0)).collect();
    for (difference, is_significant) in differences.iter_mut().zip(holm(&p_values, LEVEL)) {
        let [before, after] = difference.values.map(|value| {
            if difference.measure == ComparedMeasure::Coverage {
                (value - NOMINAL_COVERAGE).abs()
            } else {
                value
            }
        });
        difference.judgement = match difference.change.p_value() {
            None => Judgement::TooFewMembers,
            Some(_) if !is_significant || (after - before).abs() <= NEGLIGIBLE * before => Judgement::Same,
            Some(_) if after > before => Judgement::Worse,
            Some(_) => Judgement::Better,
        };
    }
}
