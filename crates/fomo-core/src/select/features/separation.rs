//! Takes a record apart into what is a function of time alone, and the rest.

use super::recent::{Recent, key_of_values};
use super::record::{Filled, Record};
use super::wells::Wells;
use super::{cycles, jumps, outliers, trend};
use crate::fit::{CyclesKey, Estimator, FeatureKeys, LevelKey};
use crate::key::Key;
use crate::model::features::{Features, Trend};
use crate::optimise::problem::FitContext;
use crate::select::memory::{Rivals, Survey, Surveyed};
use crate::stats::sample::Moments;

/// Faults and jumps hide cycles, and sharp cycles look like both, so each is looked for again without the others.
const MOST_ROUNDS: usize = 3;

/// The cycles, outliers, jumps and trend, and the survey of what they leave.
pub fn separate(
    estimator: &Estimator,
    keys: &FeatureKeys,
    record: &Record,
    context: FitContext<'_>,
) -> (Features, Option<Rivals>) {
    static FIXED_PARTS: Recent<Features> = Recent::new();
    let asked = format!("{:?}", (&keys.cycles, keys.outliers, keys.level));
    let key = Key::of(&(key_of_values(&record.values), record.first_step, context.series.dt, asked));
    let mut features = FIXED_PARTS.get_or(key, context.control, || fixed_parts(keys, record, context));
    let wells = Wells { record, context };
    if keys.cycles == CyclesKey::Auto {
        wells.drop_if_explained(&mut features, |own| own.cycles.clear());
    }
    wells.drop_if_explained(&mut features, |own| own.jumps.clear());
    let mut rivals = None;
    if let Some((level, rest)) = keys.level.zip(Filled::of(record.less(&features))) {
        let rounding = record.rounding.as_ref().map(|(_, correlations)| &correlations[..]);
        rivals = Rivals::of(estimator, level, context.series, Surveyed { rounding, ..rest.surveyed() });
        if matches!(level, LevelKey::Auto | LevelKey::Trend) {
            let rough = rivals.is_none().then(|| Survey::rough(rest.surveyed()));
            let survey = rivals.as_ref().map(|own| &own.survey).or(rough.as_ref());
            let found = survey.and_then(|survey| trend::estimate(&rest.values, survey));
            features.weak_trend = found.map(|(trend, _)| trend);
            features.trend = match found {
                Some((trend, _)) if level == LevelKey::Trend => Some(Trend { is_in_drift: false, ..trend }),
                found => found.filter(|(_, is_significant)| *is_significant).map(|(trend, _)| trend),
            };
        }
        if level == LevelKey::Auto {
            wells.review_trend(&mut features);
        }
    }
    features.weak_trend.take_if(|_| features.trend.is_some());
    let steps = (record.first_step..).zip(&record.values).filter(|(_, value)| !value.is_nan());
    let baseline: Moments = steps.map(|(step, _)| features.baseline_at(step as f64)).collect();
    features.offset = -baseline.mean();
    (features, rivals)
}

/// The cycles, outliers and jumps.
fn fixed_parts(keys: &FeatureKeys, record: &Record, context: FitContext<'_>) -> Features {
    let mut features = Features::default();
    for round in 0..MOST_ROUNDS {
        (context.control.progress)("looking for cycles, faults and shifts", 0.05 * round as f64);
        let counts = (features.outliers.len(), features.jumps.len());
        find_again(&mut features, keys, record, context.series.dt);
        if counts == (features.outliers.len(), features.jumps.len()) || context.control.check().is_err() {
            break;
        }
    }
    features
}

fn find_again(features: &mut Features, keys: &FeatureKeys, record: &Record, dt: f64) {
    features.cycles.clear();
    let values = record.less(features);
    features.cycles = match &keys.cycles {
        CyclesKey::None => Vec::new(),
        CyclesKey::Auto => cycles::find(record, &values, dt),
        CyclesKey::Periods(periods) => {
            cycles::with_periods(record, &values, periods.iter().map(|own| own / dt))
        }
    };
    if keys.outliers {
        features.outliers.clear();
        features.outliers = outliers::find(record, &record.less(features));
    }
    if keys.level == Some(LevelKey::Auto) {
        features.jumps.clear();
        features.jumps =
            Filled::of(record.less(features)).map_or(Vec::new(), |rest| jumps::find(record, &rest));
    }
}
