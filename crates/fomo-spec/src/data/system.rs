//! Splits the columns of a system into a series for each equation, and detects pooled columns that are a system.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use fomo_core::data::preparation::Preparation;
use fomo_core::error::Error;
use fomo_core::faulty_samples;
use fomo_core::fit::{CyclesKey, Estimator, FeatureKeys};
use fomo_core::forecast::Holdout;
use fomo_core::model::noise::HURST;
use fomo_core::model::system::{is_variable_name, others};
use fomo_core::number::{counted, rounded, significant};
use fomo_core::simd::dot;
use fomo_core::stats::sample::Moments;
use fomo_read::{Reading, Run};
use rayon::prelude::*;

use super::{DataRequest, Dataset, LoadError, Season, prepare};
use crate::format::Key;

/// The most harmonics of a detected cycle that become candidate terms of the drifts.
const MOST_HARMONICS: usize = 4;
/// Two periods are one if they drift apart by less than this share of a cycle over the record.
const SAME_CYCLE: f64 = 0.5;
/// Two coordinates differ if the root mean squares of their steps have a larger ratio than this.
const UNLIKE_STEP_RATIO: f64 = 1.5;
/// They also differ if their steps' lag-1 autocorrelations are this far apart, or if the steps of one have this
/// correlation with the position of the other.
const UNLIKE_CORRELATION: f64 = 0.2;
/// Those thresholds widen in proportion to this over √N, so that chance does not trip them in a short series.
const STANDARD_ERRORS: f64 = 5.0;

pub struct SystemSource {
    /// As formulas have them, in the order given.
    pub names: Vec<String>,
    /// All the columns, as the coordinates of one series. None for a model.
    pub data: Option<Arc<Dataset>>,
}

/// A column's name, with _ for what formulas cannot use.
pub fn variable_name(column: &str) -> String {
    let words: Vec<&str> = column
        .split(|own: char| !own.is_alphanumeric() && own != '_')
        .filter(|own| !own.is_empty())
        .collect();
    let name = words.join("_");
    if is_variable_name(&name) { name } else { format!("x_{name}") }
}

/// The runs of two samples or more in which every coordinate has its samples, and each one's values there.
fn common_runs(reading: &Reading) -> (Vec<Run>, Vec<Vec<f64>>) {
    let count = reading.columns.value.len();
    let mut of_coordinates: Vec<BTreeMap<(u32, i64), &[f64]>> = vec![BTreeMap::new(); count];
    let mut rest = &reading.values[..];
    for run in &reading.runs {
        let values = rest.split_off(..run.len).expect("the runs add up to the values");
        of_coordinates[run.coordinate as usize].insert((run.track, run.first_step), values);
    }
    // A shared stretch starts where one of the runs does.
    let mut starts: Vec<(u32, i64)> = reading.runs.iter().map(|run| (run.track, run.first_step)).collect();
    starts.sort_unstable();
    starts.dedup();
    let (mut runs, mut columns) = (Vec::new(), vec![Vec::new(); count]);
    for (track, first_step) in starts {
        let from_there = of_coordinates.iter().map(|own| {
            let (&(_, first), values) = own.range((track, i64::MIN)..=(track, first_step)).next_back()?;
            values.get((first_step - first) as usize..)
        });
        let Some(all) = from_there.collect::<Option<Vec<&[f64]>>>() else { continue };
        let len = all.iter().map(|own| own.len()).min().unwrap_or(0);
        if len > 1 {
            runs.push(Run { first_step, len, track, coordinate: 0 });
            columns.iter_mut().zip(all).for_each(|(column, own)| column.extend(&own[..len]));
        }
    }
    (runs, columns)
}

/// Cuts the runs at each row in which a variable has a fault, and counts the faults of each.
///
/// A fault cannot be replaced by a draw as in one series, since the other equations take its variable as exact.
fn cut_at_faults(runs: &mut Vec<Run>, columns: &mut [Vec<f64>], searched: &Range<i64>) -> Vec<usize> {
    let mut counts = vec![0; columns.len()];
    let (mut kept_rows, mut start) = (Vec::new(), 0);
    for run in std::mem::take(runs) {
        let mut ends = vec![run.len];
        let [from, to] = [searched.start, searched.end]
            .map(|step| step.saturating_sub(run.first_step).clamp(0, run.len as i64) as usize);
        for (column, count) in columns.iter().zip(&mut counts) {
            let faults = faulty_samples(&column[start + from..start + to]);
            *count += faults.len();
            ends.extend(faults.iter().map(|place| from + place));
        }
        ends.sort_unstable();
        let mut first = 0;
        for end in ends {
            if end > first + 1 {
                runs.push(Run { first_step: run.first_step + first as i64, len: end - first, ..run });
                kept_rows.extend(start + first..start + end);
            }
            first = end + 1;
        }
        start += run.len;
    }
    columns.iter_mut().for_each(|column| *column = kept_rows.iter().map(|&row| column[row]).collect());
    counts
}

impl Dataset {
    /// A dataset for each coordinate, with the other prepared coordinates as its inputs. `request` is the one that
    /// loaded `self`, plus any `deseason`. Outliers are looked for in the `searched` steps only.
    pub fn equations(
        &self,
        names: &[String],
        request: &DataRequest,
        searched: &Range<i64>,
    ) -> Result<Vec<Self>, LoadError> {
        let refusal = |what: &str, help: &str| LoadError::Unreadable(Error::input(what).help(help));
        if self.reading.is_irregular() {
            let help =
                "fit each variable alone, or leave out `time` (--no-time) if the rows are consecutive steps";
            return Err(refusal("a system needs equal steps, and the times are irregular", help));
        }
        let (mut runs, mut columns) = common_runs(&self.reading);
        let faults =
            if request.read.mend { cut_at_faults(&mut runs, &mut columns, searched) } else { Vec::new() };
        if runs.is_empty() {
            return Err(refusal(
                "the variables of the system share no two neighbouring times",
                "choose other columns",
            ));
        }
        let mut template =
            Reading { values: Vec::new(), runs, mended: Vec::new(), ..Reading::clone(&self.reading) };
        for (name, count) in names.iter().zip(faults).filter(|own| own.1 > 0) {
            let outliers = counted(count, "outlier");
            template
                .warnings
                .push(format!("the fit leaves out {outliers} of {name}; to keep all, pass --no-mend"));
        }
        let equation = |own: usize, inputs: Vec<(String, Vec<f64>)>, request: DataRequest| {
            let mut reading = Reading {
                values: columns[own].clone(),
                inputs,
                value_name: names[own].clone(),
                ..template.clone()
            };
            reading.columns.value = vec![self.reading.columns.value[own].clone()];
            reading.warnings.retain(|_| own == 0);
            prepare(request, Arc::new(reading))
        };
        let prepare_alone = |own: usize| {
            Ok(equation(own, Vec::new(), DataRequest { reverse: false, ..request.clone() })?
                .measurement
                .series
                .into_points())
        };
        let prepared = (0..names.len()).map(prepare_alone).collect::<Result<Vec<_>, LoadError>>()?;
        let coupled = |own: usize| {
            let others = others(names, own);
            let inputs =
                others.iter().map(|&other| (names[other].clone(), prepared[other].clone())).collect();
            let data = equation(own, inputs, request.clone())?;
            // The key leaves out the prepared inputs, whose last bits can differ between machines.
            let season = request.season.map(|Season { period, harmonics }| (period, harmonics));
            let key = Key::of(&(self.key, "equation", own, others, season, &data.measurement.starts));
            Ok(Self { key, is_recalled: self.is_recalled, ..data })
        };
        (0..names.len()).map(coupled).collect()
    }

    /// The period of each harmonic of each cycle that is found in any equation, in the unit of dt. With a
    /// `holdout`, only the training part is searched.
    pub fn periods_of(equations: &[Self], holdout: Option<&Holdout>) -> Vec<f64> {
        let finder = Estimator {
            fitted: vec![HURST],
            features: FeatureKeys { cycles: CyclesKey::Auto, ..FeatureKeys::default() },
            ..Estimator::polynomial(1, 0, 0.5)
        };
        let found = |data: &Self| {
            let split =
                holdout.map(|own| own.split(&data.preparation, &data.reading.measured())).transpose().ok()?;
            let series = split.as_ref().map_or(data.series(), |own| &own.training.series);
            data.is_one_record().then(|| finder.fit(series, None).ok())?
        };
        let fits: Vec<_> = equations.par_iter().filter_map(found).collect();
        let series = equations[0].series();
        let mut periods: Vec<f64> = Vec::new();
        for cycle in fits.iter().flat_map(|fit| &fit.features.cycles) {
            for period in
                cycle.harmonics.iter().take(MOST_HARMONICS).map(|own| cycle.period / own.number as f64)
            {
                let is_same =
                    |known: &f64| (1.0 / known - 1.0 / period).abs() * series.duration() < SAME_CYCLE;
                // Two steps is the Nyquist limit.
                periods.extend((period > 2.01 && !periods.iter().any(is_same)).then_some(period));
            }
        }
        periods.iter().map(|own| rounded(own * series.dt, 7)).collect()
    }

    /// A warning, if its coordinates clearly do not share one model.
    pub fn unlike_coordinates(&self) -> Option<String> {
        let names: Vec<String> = self.reading.columns.value.iter().map(ToString::to_string).collect();
        let Preparation { transform, increments, .. } = &self.preparation;
        if names.len() < 2 || transform.is_some() || *increments {
            return None;
        }
        let (runs, columns) = common_runs(&self.reading);
        // For each coordinate, three series: x[n+1] − x[n], x[n] − x[n−1], and x[n] less the mean of its run.
        let mut samples = vec![[const { Vec::new() }; 3]; names.len()];
        for (own, column) in samples.iter_mut().zip(&columns) {
            let mut rest = &column[..];
            for run in runs.iter().filter_map(|run| rest.split_off(..run.len)) {
                let mean = run.iter().copied().filter(|x| !x.is_nan()).collect::<Moments>().mean();
                for three in run.windows(3) {
                    let values = [three[2] - three[1], three[1] - three[0], three[1] - mean];
                    own.iter_mut()
                        .zip(values)
                        .for_each(|(own, value)| own.push(if value.is_nan() { 0.0 } else { value }));
                }
            }
        }
        let margin = STANDARD_ERRORS / (samples[0][0].len() as f64).sqrt();
        let correlation = |a: &[f64], b: &[f64]| dot(a, b) / (dot(a, a) * dot(b, b)).sqrt();
        let reason = |(i, j): (usize, usize)| {
            let ([steps, earlier, _], [other_steps, other_earlier, other]) = (&samples[i], &samples[j]);
            let ratio = (dot(steps, steps) / dot(other_steps, other_steps)).sqrt();
            let (first, second) = (&names[i], &names[j]);
            if ratio > UNLIKE_STEP_RATIO * (1.0 + margin) {
                Some(format!("the steps of {first} are {} times those of {second}", significant(ratio, 2)))
            } else if correlation(steps, earlier) - correlation(other_steps, other_earlier)
                > UNLIKE_CORRELATION + 2.0 * margin
            {
                Some(format!("{first} is much smoother than {second}"))
            } else {
                (correlation(steps, other).abs() > UNLIKE_CORRELATION + margin)
                    .then(|| format!("the steps of {first} depend on {second}"))
            }
        };
        let pairs = (0..names.len()).flat_map(|i| (0..names.len()).map(move |j| (i, j)));
        let reason = pairs.filter(|(i, j)| i != j).find_map(reason)?;
        Some(format!(
            "{} do not share one model: {reason}, so this fit of one to all means little. For an equation for each, use --system {}.",
            names.join(", "),
            names.join(",")
        ))
    }
}
