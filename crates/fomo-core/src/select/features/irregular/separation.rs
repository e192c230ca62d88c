//! Takes a record at irregular times apart into what is a function of time alone, and the rest.

use super::linear::{LinearModel, Regressor};
use super::{cycles, outliers};
use crate::fit::{CyclesKey, FeatureKeys, LevelKey};
use crate::model::features::{Features, Trend};
use crate::model::slopes::returns_often;
use crate::optimise::problem::FitContext;
use crate::select::features::record::FEWEST_SAMPLES;
use crate::stats::sample::Moments;

/// Faults make the steps seem large, and so hide smaller ones.
const OUTLIER_ROUNDS: usize = 3;
/// A trend must gain this much deviance: three standard errors.
const TREND_PENALTY: f64 = 9.0;

pub fn separate(keys: &FeatureKeys, context: FitContext<'_>) -> Features {
    let series = context.series;
    let has_trend = matches!(keys.level, Some(LevelKey::Auto | LevelKey::Trend));
    let is_wanted = has_trend || keys.outliers || keys.cycles != CyclesKey::None;
    let is_record = series.steps() >= FEWEST_SAMPLES && series.record_span().is_some();
    let mut features = Features::default();
    let Some(mut model) =
        (is_wanted && is_record).then(|| LinearModel::of(series.clone(), context)).flatten()
    else {
        return features;
    };
    for _ in 0..if keys.outliers { OUTLIER_ROUNDS } else { 0 } {
        let mut outliers = outliers::find(&model);
        outliers.retain(|own| features.outliers.iter().all(|known| known.step != own.step));
        let new = Features { outliers, ..Features::default() };
        let rest = (!new.outliers.is_empty()).then(|| new.less_fixed_parts(&model.series).into_owned());
        let Some(rest) = rest.and_then(|rest| LinearModel::of(rest, context)) else { break };
        features.outliers.extend(new.outliers);
        model = rest;
    }
    features.outliers.sort_by(|a, b| a.step.total_cmp(&b.step));
    features.cycles = match &keys.cycles {
        CyclesKey::None => Vec::new(),
        CyclesKey::Auto => cycles::find(&mut model, context),
        CyclesKey::Periods(periods) => {
            cycles::with_periods(&mut model, periods.iter().map(|own| own / series.dt), context)
        }
    };
    match has_trend.then(|| trend(&model, context)).flatten() {
        Some((trend, is_real)) if is_real || keys.level == Some(LevelKey::Trend) => {
            features.trend = Some(trend)
        }
        weak => {
            features.weak_trend =
                weak.filter(|_| returns_often(&model.fit.model.drift, series)).map(|(trend, _)| trend)
        }
    }
    let times = (0..series.points().len()).map(|point| series.inputs().place(point));
    features.offset = -times.map(|t| features.baseline_at(t)).collect::<Moments>().mean();
    features
}

/// The trend, and whether it is significant with a rest that returns to it. The trend of a random walk is in its f.
fn trend(model: &LinearModel, context: FitContext<'_>) -> Option<(Trend, bool)> {
    let span = model.series.duration();
    let middle = model.series.inputs().place(0) + span / 2.0;
    let line: [Regressor<'_>; 1] = [Box::new(|t| (t - middle) / span)];
    let rise = model.regression(&line)?.solve(1)?.weights[0];
    let rest = model.less(|t| rise * line[0](t), context)?;
    let again = rest.regression(&line)?.solve(1)?;
    let is_real = 2.0 * (model.fit.nll - rest.fit.nll) > TREND_PENALTY
        && returns_often(&rest.fit.model.drift, &rest.series);
    let (slope, std_error) = ((rise + again.weights[0]) / span, again.std_errors[0] / span);
    Some((Trend { slope, std_error, is_in_drift: false }, is_real))
}
