//! Has accuracy changed between two results folders, beyond Monte Carlo error?

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use fomo_core::analysis::sample::Moments;
use fomo_core::analysis::significance::{Mean, holm};
use fomo_core::error::{Error, Result};

use crate::store::{Folder, parquet};
use crate::tables::{self, FitRow, Row, SummaryRow, Table, TableRow};

/// The chance of any false alarm in one comparison of two folders.
pub const LEVEL: f64 = 0.01;
/// Paired members can show any rounding to be systematic. A change below this share does not count.
const NEGLIGIBLE: f64 = 1e-3;
const ERRORS: [&str; 2] = ["rmse_drift", "rmse_diffusion"];

pub struct Comparison {
    pub differences: Vec<Difference>,
    pub warnings: Vec<String>,
    /// A folder that lacks members.
    pub incomplete: Option<PathBuf>,
}

pub struct Difference {
    pub subject: String,
    pub measure: &'static str,
    pub values: [f64; 2],
    pub change: Mean,
    pub is_paired: bool,
    pub judgement: Judgement,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Judgement {
    Same,
    Better,
    Worse,
    TooFewMembers,
}

struct ComparedTables {
    summary: Table,
    /// Absent where only the summary was kept.
    fits: Option<Table>,
}

impl ComparedTables {
    fn open(path: &Path) -> Result<Self> {
        let folder = Folder::open(path)?;
        let (summary, fits) = (folder.table(SummaryRow::SCHEMA.name), folder.table(FitRow::SCHEMA.name));
        if !summary.exists() {
            return Err(Error::input(format!("{} has no summary.parquet", path.display()))
                .help("give the --out folder of a finished run"));
        }
        let is_needed = |name: &str| {
            name == "member" || name == "estimator" || ERRORS.contains(&name) || !tables::is_column(name)
        };
        let fits = fits.exists().then(|| parquet::read(&fits, is_needed)).transpose()?;
        Ok(Self { summary: parquet::read(&summary, |_| true)?, fits })
    }

    fn case_columns(&self) -> impl Iterator<Item = &str> {
        self.summary.names().take_while(|&name| name != "estimator")
    }
}

fn subject(row: &Row<'_>, columns: &[&str]) -> String {
    let cases = columns
        .iter()
        .filter_map(|&column| Some(format!(" {column}={}", fomo_core::number::exact(row.number(column)?))));
    [row.text("estimator").to_string()].into_iter().chain(cases).collect()
}

pub fn compare(first: &Path, second: &Path) -> Result<Comparison> {
    let studies = [ComparedTables::open(first)?, ComparedTables::open(second)?];
    let columns: Vec<&str> = studies[0]
        .case_columns()
        .filter(|&column| studies[1].case_columns().any(|other| other == column))
        .collect();
    let rows = studies.each_ref().map(|study| {
        study.summary.rows().map(|row| (subject(&row, &columns), row)).collect::<HashMap<_, _>>()
    });
    if studies.iter().zip(&rows).any(|(study, rows)| rows.len() < study.summary.len()) {
        return Err(Error::input("the two studies sweep different keys, so their cases cannot be matched")
            .help("sweep the same keys in both"));
    }
    let members = studies.each_ref().map(|study| {
        let mut members = HashMap::<String, BTreeMap<u64, [Option<f64>; 2]>>::new();
        for (row, member) in
            study.fits.iter().flat_map(Table::rows).filter_map(|row| Some((row, row.number("member")?)))
        {
            members
                .entry(subject(&row, &columns))
                .or_default()
                .insert(member as u64, ERRORS.map(|column| row.number(column)));
        }
        members
    });
    let mut differences = Vec::new();
    for name in studies[0].summary.rows().map(|row| subject(&row, &columns)) {
        let Some(pair) = rows[0].get(&name).zip(rows[1].get(&name)).map(|(a, b)| [*a, *b]) else { continue };
        let paired = members[0]
            .get(&name)
            .zip(members[1].get(&name))
            .filter(|_| pair[0].text("paths") == pair[1].text("paths"));
        for (k, measure) in ERRORS.into_iter().enumerate() {
            let pairs = paired
                .iter()
                .flat_map(|(a, b)| a.iter().filter_map(|(member, a)| a[k].zip(b.get(member)?[k])));
            differences.extend(
                by_member(&name, measure, pairs.collect(), pair).or_else(|| by_summary(&name, measure, pair)),
            );
        }
        differences.extend(by_summary(&name, "coverage", pair).into_iter().chain(failures(&name, pair)));
    }
    if differences.is_empty() {
        return Err(Error::input(
            "the two folders have no case and estimator in common with an accuracy to compare",
        )
        .help("compare two runs of a simulation study, or of a data study with a bootstrap"));
    }
    judge(&mut differences);
    let (mut warnings, mut incomplete) = (Vec::new(), None);
    for (own, path) in [(0, first), (1, second)] {
        let alone: BTreeSet<&String> =
            rows[own].keys().filter(|name| !rows[1 - own].contains_key(*name)).collect();
        warnings.extend(
            alone
                .first()
                .map(|name| format!("{} rows are only in {}, such as {name}", alone.len(), path.display())),
        );
        let is_incomplete = rows[own].values().any(|row| row.number("missing") > Some(0.0));
        incomplete = incomplete.or(is_incomplete.then(|| path.to_path_buf()));
    }
    Ok(Comparison { differences, warnings, incomplete })
}

fn difference(
    subject: &str,
    measure: &'static str,
    values: [f64; 2],
    change: Mean,
    is_paired: bool,
) -> Difference {
    Difference { subject: subject.into(), measure, values, change, is_paired, judgement: Judgement::Same }
}

/// Pairs only if they are most of the smaller ensemble.
fn by_member(
    subject: &str,
    measure: &'static str,
    pairs: Vec<(f64, f64)>,
    rows: [Row<'_>; 2],
) -> Option<Difference> {
    let moments = |pick: fn(&(f64, f64)) -> f64| pairs.iter().map(pick).collect::<Moments>();
    let values = [moments(|pair| pair.0).mean(), moments(|pair| pair.1).mean()];
    let is_enough =
        pairs.len() > 1 && 2.0 * pairs.len() as f64 >= succeeded(&rows[0]).min(succeeded(&rows[1]));
    is_enough.then(|| difference(subject, measure, values, Mean::of(moments(|pair| pair.1 - pair.0)), true))
}

fn succeeded(row: &Row<'_>) -> f64 {
    row.number("members").unwrap_or(0.0) - row.number("failed").unwrap_or(0.0)
}

fn by_summary(subject: &str, measure: &'static str, rows: [Row<'_>; 2]) -> Option<Difference> {
    let [a, b] = rows.map(|row| {
        let error = row.number(&format!("{measure}_mcse")).unwrap_or(f64::NAN);
        Some(Mean { value: row.number(measure)?, error, degrees: succeeded(&row) - 1.0 })
    });
    Some(difference(subject, measure, [a?.value, b?.value], b?.minus(a?), false))
}

/// The share of members that failed, where any did. RMSE is a mean over the rest, and can hide them.
fn failures(subject: &str, rows: [Row<'_>; 2]) -> Option<Difference> {
    let [(failed_a, a), (failed_b, b)] =
        rows.map(|row| (row.number("failed").unwrap_or(0.0), row.number("members").unwrap_or(0.0)));
    let (values, pooled) = ([failed_a / a, failed_b / b], (failed_a + failed_b) / (a + b));
    let change = Mean {
        value: values[1] - values[0],
        error: (pooled * (1.0 - pooled) * (1.0 / a + 1.0 / b)).sqrt(),
        degrees: 1e6,
    };
    (pooled > 0.0 && a * b > 0.0).then(|| difference(subject, "failed", values, change, false))
}

fn judge(differences: &mut [Difference]) {
    let p_values: Vec<f64> =
        differences.iter().map(|difference| difference.change.p_value().unwrap_or(1.0)).collect();
    for (difference, is_significant) in differences.iter_mut().zip(holm(&p_values, LEVEL)) {
        let [before, after] = difference
            .values
            .map(|value| if difference.measure == "coverage" { (value - 0.95).abs() } else { value });
        difference.judgement = match difference.change.p_value() {
            None => Judgement::TooFewMembers,
            Some(_) if !is_significant || (after - before).abs() <= NEGLIGIBLE * before => Judgement::Same,
            Some(_) if after > before => Judgement::Worse,
            Some(_) => Judgement::Better,
        };
    }
}
