//! Faults of the sensor: a few samples that are far off, after which the record goes on as though they had not been.
//!
//! A *kick* of the noise leaves one large innovation, and the process carries it on. A fault leaves another where the
//! record comes back. So a stretch is a fault if replacing it explains more than its largest innovation alone.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::record::{Record, autoregression, filled_by};
use crate::data::Observations;
use crate::model::features::Outlier;
use crate::stats::autoregression::Autoregression;
use crate::stats::student::Student;

/// A longer fault is two jumps of the level.
const LONGEST: usize = 12;
/// Only an innovation of this many standard deviations starts a closer look.
const SUSPECT: f64 = 3.2;
/// A fault must gain 2·ln N and this much in deviance, which a sound record passes once in a hundred.
const PENALTY: f64 = 6.0;
/// N counts as no less than this, since a short record says little of its own tails.
const LEAST_N: usize = 5000;
/// And this much for each further sample, so that sound neighbours are left alone.
const PENALTY_PER_SAMPLE: f64 = 6.0;
/// It must explain this much more than a kick would. One that gains twice its penalty may fall short by as much,
/// since nothing tells the two apart where the process forgets at once.
pub const BEYOND_KICK: f64 = 3.0;
/// Under tails with ν degrees of freedom, a gain counts for 1 + this/ν times less. A market's crash and its rebound
/// come together more often than independent kicks would.
const TAIL_DISCOUNT: f64 = 10.0;
/// The size of the innovations is judged from this many on either side, since g may vary.
pub const NEIGHBOURS: usize = 25;
/// But as no less than this share of their overall size, or of the resolution of rounded values, which may
/// stand still for long.
const LEAST_SCALE: f64 = 0.5;
/// A short visit to where g is large does not show in the neighbours. So the range of the values is cut into `CELLS`
/// bins, each with its own size.
const CELLS: usize = 32;
/// The neighbours can be this share of their true size by chance, which is three of their standard errors.
const CALM_BY_CHANCE: f64 = 0.7;
/// Each round removes the faults that hid smaller ones. Three or four are usual.
const MOST_ROUNDS: usize = 8;
/// The tails are judged on about this many innovations.
const SAMPLED: usize = 20_000;

/// A record as it is, beside a model that was fitted without the faults known so far.
struct Scan {
    model: Autoregression,
    /// With draws in place of the gaps and of those faults.
    sound: Vec<f64>,
    /// The size of the innovations around each sample.
    scales: Vec<f64>,
    by_value: SizeByValue,
}

/// The mean size of the innovations that follow a value in each cell, over the usual size. A cell with too few has
/// that of the nearest one with enough.
struct SizeByValue {
    low: f64,
    cells_per_unit: f64,
    ratios: [f64; CELLS],
}

/// What a stretch must pass to be a fault.
struct Test<'a> {
    /// The deviance of a standardised innovation.
    cost: &'a dyn Fn(f64) -> f64,
    penalty_per_sample: f64,
    /// Whether the way back may be as rough as g is at the suspect's own values. That needs a scan without the faults,
    /// since many of one size would pass for a large g there.
    follows_g: bool,
}

pub fn penalty(samples: usize) -> f64 {
    2.0 * (samples.max(LEAST_N) as f64).ln() + PENALTY
}

/// `values` are those of the `record`, less any other features.
pub fn find(record: &Record, values: &[f64]) -> Vec<Outlier> {
    search(record, values).unwrap_or_default()
}

/// The indices of the faults among consecutive samples, in order.
pub fn faulty_samples(values: &[f64]) -> Vec<usize> {
    let record = (values.len() > 1)
        .then(|| Record::of(&Observations::new(values.to_vec(), &[values.len()], 1.0)))
        .flatten();
    record.iter().flat_map(|record| find(record, values)).map(|outlier| outlier.step as usize).collect()
}

fn search(record: &Record, values: &[f64]) -> Option<Vec<Outlier>> {
    let resolution = record.rounding.as_ref().map_or(0.0, |(resolution, _)| *resolution);
    let mut faults = Vec::new();
    let mut scan = Scan::without(values, &faults, resolution)?;
    let plain = Test { cost: &|z| z * z, penalty_per_sample: PENALTY_PER_SAMPLE, follows_g: false };
    for _ in 0..MOST_ROUNDS {
        let found = scan.faults(values, &plain);
        if found == faults {
            break;
        }
        faults = found;
        scan = Scan::without(values, &faults, resolution)?;
    }
    if faults.is_empty() {
        return None;
    }
    // Where kicks have heavy tails, two that happen to cancel are no surprise.
    let innovation = |row: usize| scan.model.residual(&scan.sound, row) / scan.scales[row];
    let innovations: Vec<f64> =
        (0..values.len()).step_by(values.len().div_ceil(SAMPLED)).map(innovation).collect();
    let law = Student::fit(&innovations);
    let cost = |z: f64| law.cost(z) / (1.0 + TAIL_DISCOUNT / law.degrees);
    let strict = Test { cost: &cost, penalty_per_sample: PENALTY_PER_SAMPLE / 3.0, follows_g: true };
    let unlikely = scan.faults(values, &strict);
    let is_unlikely = |stretch: &&[usize]| stretch.iter().any(|index| unlikely.binary_search(index).is_ok());
    let faults: Vec<usize> =
        faults.chunk_by(|a, b| a + 1 == *b).filter(is_unlikely).flatten().copied().collect();
    let scan = Scan::without(values, &faults, resolution)?;
    let outlier = |&index: &usize| {
        let rows = scan.model.rows_of(&(index..index + 1), values.len());
        let information: f64 = rows.map(|row| scan.model.weight(row, index).powi(2)).sum();
        Outlier {
            step: (record.first_step + index as i64) as f64,
            size: values[index] - scan.sound[index],
            std_error: scan.model.deviation / information.sqrt(),
        }
    };
    Some(faults.iter().map(outlier).collect())
}

impl SizeByValue {
    fn of(values: &[f64], residuals: &[f64], usual: f64) -> Self {
        let (low, high) =
            values.iter().fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)));
        let even = Self { low, cells_per_unit: CELLS as f64 / (high - low), ratios: [1.0; CELLS] };
        let mut cells = [(0.0, 0); CELLS];
        for (&value, next) in values.iter().zip(&residuals[1..]) {
            let (sum, count) = &mut cells[even.cell(value)];
            (*sum, *count) = (*sum + next.abs(), *count + 1);
        }
        let ratio = |own: usize| {
            let filled = (0..CELLS).filter(|&other| cells[other].1 >= NEIGHBOURS);
            let nearest = filled.min_by_key(|other| other.abs_diff(own)).map(|other| cells[other]);
            nearest.map_or(1.0, |(sum, count)| (sum / count as f64 / usual).max(LEAST_SCALE))
        };
        Self { ratios: std::array::from_fn(ratio), ..even }
    }

    fn cell(&self, value: f64) -> usize {
        (((value - self.low) * self.cells_per_unit) as usize).min(CELLS - 1)
    }

    /// For the innovation in this row of the `values`.
    fn ratio(&self, values: &[f64], row: usize) -> f64 {
        self.ratios[self.cell(values[row.saturating_sub(1)])]
    }
}

/// The mean of the `sizes` within `NEIGHBOURS` of a row.
fn local_mean(sizes: &mut dyn Iterator<Item = f64>) -> impl Fn(usize) -> f64 + use<> {
    let mut sums = vec![0.0];
    sizes.for_each(|size| sums.push(sums[sums.len() - 1] + size));
    move |row| {
        let (start, end) = (row.saturating_sub(NEIGHBOURS), (row + NEIGHBOURS + 1).min(sums.len() - 1));
        (sums[end] - sums[start]) / (end - start) as f64
    }
}

impl Scan {
    fn without(values: &[f64], faults: &[usize], resolution: f64) -> Option<Self> {
        let mut sound = values.to_vec();
        faults.iter().for_each(|&index| sound[index] = f64::NAN);
        let model = autoregression(&sound)?;
        let sound = filled_by(&model, sound);
        let residuals = model.residuals(&sound);
        let sizes = || residuals.iter().map(|own| own.abs());
        let usual = sizes().sum::<f64>() / values.len() as f64;
        let least = LEAST_SCALE * usual.max(resolution);
        let by_value = SizeByValue::of(&sound, &residuals, usual);
        let around = local_mean(&mut sizes());
        let around_at_usual_g =
            local_mean(&mut sizes().enumerate().map(|(row, size)| size / by_value.ratio(&sound, row)));
        let scale = |row: usize| {
            let spell = around_at_usual_g(row);
            let at_value = by_value.ratio(&sound, row) * spell.max(usual.min(spell / CALM_BY_CHANCE));
            around(row).max(at_value).max(least) * std::f64::consts::FRAC_PI_2.sqrt()
        };
        let scales = (0..values.len()).map(scale).collect();
        Some(Self { model, sound, scales, by_value })
    }

    /// The indices of the faults, in order.
    fn faults(&self, values: &[f64], test: &Test<'_>) -> Vec<usize> {
        let sample = |(&value, &sound): (&f64, &f64)| if value.is_nan() { sound } else { value };
        let mut mended: Vec<f64> = values.iter().zip(&self.sound).map(sample).collect();
        let mut faults = Vec::new();
        for row in 0..values.len() {
            if self.model.residual(&mended, row).abs() < SUSPECT * self.scales[row] {
                continue;
            }
            let starts =
                row.saturating_sub(1)..=if row < self.model.order() { row + self.model.order() } else { row };
            let stretches = starts.flat_map(|start| (1..=LONGEST).map(move |len| start..start + len));
            let tried = stretches.filter(|indices| indices.end <= values.len());
            let tried = tried.filter_map(|indices| self.replacement(&mended, indices, test));
            if let Some((_, indices, changes)) = tried.max_by(|a, b| a.0.total_cmp(&b.0)) {
                indices.clone().zip(&changes).for_each(|(index, change)| mended[index] -= change);
                faults.extend(indices.filter(|&index| !values[index].is_nan()));
            }
        }
        faults.sort_unstable();
        faults.dedup();
        faults
    }

    /// What replacing these samples gains beyond its penalty, and what it takes off each. None if they are no fault.
    fn replacement(
        &self,
        values: &[f64],
        indices: Range<usize>,
        test: &Test<'_>,
    ) -> Option<(f64, Range<usize>, DVector<f64>)> {
        let rows = self.model.rows_of(&indices, values.len());
        let scale = self.scales[indices.start];
        let before =
            DVector::from_iterator(rows.len(), rows.clone().map(|row| self.model.residual(values, row)));
        let design = DMatrix::from_fn(rows.len(), indices.len(), |i, j| {
            self.model.weight(rows.start + i, indices.start + j)
        });
        let changes = design.tr_mul(&design).cholesky()?.solve(&design.tr_mul(&before));
        let growth = |row: usize| match test.follows_g && row > indices.start && row <= indices.end {
            true => (self.by_value.ratio(values, row) / self.by_value.ratio(values, indices.start)).max(1.0),
            false => 1.0,
        };
        let as_it_is = before.map_with_location(|i, _, residual| {
            let growth = growth(rows.start + i);
            (test.cost)(residual / (scale * growth)) + 2.0 * growth.ln()
        });
        let replaced = (&before - &design * &changes).map(|residual| (test.cost)(residual / scale));
        let gain = as_it_is.sum() - replaced.sum() - test.penalty_per_sample * (indices.len() - 1) as f64;
        let penalty = penalty(values.len());
        let margin = if gain > 2.0 * penalty { -BEYOND_KICK } else { BEYOND_KICK };
        (gain > penalty && gain > as_it_is.max() + margin).then_some((gain - penalty, indices, changes))
    }
}
