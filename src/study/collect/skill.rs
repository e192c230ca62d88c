//! The table `skill`: each fit to the start of the data forecasts its end, beside two baselines.

use fomo_core::control::Control;
use fomo_core::error::Result;
use fomo_core::fit::Fit;
use fomo_core::forecast::{SkillScores, Split};

use super::sink::Sink;
use crate::store::Index;
use crate::study::plan::{Ensemble, Plan, Role};
use crate::study::{Stop, with_progress};
use crate::tables::{CLIMATOLOGY, MessageKind, PERSISTENCE, SkillRow};

/// A stored fit to the start of a series, or why there is none.
struct TrainingFit<'a> {
    case: usize,
    label: &'a str,
    split: &'a Split,
    fit: std::result::Result<Fit, String>,
}

pub fn collect(plan: &Plan, index: &Index, sink: &mut Sink<'_>, stop: &Stop) -> Result<()> {
    let Some(holdout) = &plan.spec.holdout else { return Ok(()) };
    let mut fits = Vec::new();
    for ensemble in plan.ensembles.iter().filter(|ensemble| ensemble.role == Role::Holdout) {
        fits.extend(training_fit(plan, ensemble, index)?);
    }
    let seed = plan.spec.seed as u64;
    let scores = with_progress(stop, |control| {
        Ok(match &plan.spec.system {
            Some(system) => score_systems(&system.names, &fits, seed, control),
            None => fits.iter().map(|fit| score(fit, seed, control)).collect(),
        })
    })?;

    let mut scored = fits.iter().zip(scores).peekable();
    for (case, split) in holdout.splits.iter().enumerate() {
        sink.set_message_case(Some(case));
        let split = match split {
            Ok(split) => split,
            Err(error) if plan.spec.cases[case].measured().is_some() => {
                sink.message(MessageKind::Warning, format!("there is no holdout: {}", error.message));
                continue;
            }
            Err(_) => continue,
        };
        while let Some((TrainingFit { label, .. }, scores)) = scored.next_if(|(fit, _)| fit.case == case) {
            match scores {
                Ok(scores) => write(sink, case, label, &scores)?,
                Err(reason) => {
                    sink.message(MessageKind::Failure, format!("the holdout of {label} failed: {reason}"))
                }
            }
        }
        let found = fits.iter().filter(|own| own.case == case).filter_map(|own| own.fit.as_ref().ok());
        let cycles = found.map(|fit| &fit.features.cycles[..]).find(|cycles| !cycles.is_empty());
        for (label, scores) in
            [CLIMATOLOGY, PERSISTENCE].into_iter().zip(split.baselines(cycles.unwrap_or_default()))
        {
            write(sink, case, label, &scores)?;
        }
    }
    sink.set_message_case(None);
    if let Some(stride @ 2..) = holdout.splits.iter().flatten().map(|split| split.stride).max() {
        sink.message(MessageKind::Note, format!("the holdout forecasts from one sample in {stride}"));
    }
    Ok(())
}

/// None while it is not computed.
fn training_fit<'a>(
    plan: &'a Plan,
    ensemble: &'a Ensemble,
    index: &Index,
) -> Result<Option<TrainingFit<'a>>> {
    let record = index.load_only(ensemble.keys[0])?;
    let Some((record, split)) = record.zip(plan.split(ensemble.case)) else { return Ok(None) };
    let chosen = &plan.estimators(ensemble)[0];
    let fit = record
        .data_fit(&chosen.estimator, &split.training.series)
        .ok_or_else(|| record.outcome.err().map(|failure| failure.message).unwrap_or_default());
    Ok(Some(TrainingFit { case: ensemble.case, label: &chosen.label, split, fit }))
}

/// Or why there are no scores.
fn score(
    training: &TrainingFit<'_>,
    seed: u64,
    control: Control<'_>,
) -> std::result::Result<SkillScores, String> {
    let fit = training.fit.as_ref().map_err(String::clone)?;
    training.split.scores(fit, seed, control).map_err(|error| error.message)
}

/// The same for each of the `fits`, where those of one estimator are the equations of a system.
fn score_systems(
    names: &[String],
    fits: &[TrainingFit<'_>],
    seed: u64,
    control: Control<'_>,
) -> Vec<std::result::Result<SkillScores, String>> {
    let mut all: Vec<_> = fits.iter().map(|_| Err("the first equation has no fit".to_owned())).collect();
    for first in fits.iter().filter(|own| own.case == 0) {
        let places: Vec<usize> = (0..fits.len()).filter(|&own| fits[own].label == first.label).collect();
        let equations =
            places.iter().map(|&own| Ok((fits[own].split, fits[own].fit.as_ref().map_err(String::clone)?)));
        let scores = equations.collect::<std::result::Result<Vec<_>, String>>().and_then(|equations| {
            match equations.len() == names.len() {
                true => Split::score_system(names, &equations, seed, control).map_err(|error| error.message),
                false => Err("some equation is yet to be fitted".into()),
            }
        });
        for (variable, place) in places.into_iter().enumerate() {
            all[place] = scores.as_ref().map(|own| own[variable].clone()).map_err(String::clone);
        }
    }
    all
}

fn write(sink: &mut Sink<'_>, case: usize, estimator: &str, scores: &SkillScores) -> Result<()> {
    for (horizon, origins, scores) in scores.rows() {
        let [
            rmse,
            crps,
            coverage,
            outside,
            conditional_rmse,
            conditional_crps,
            conditional_coverage,
            anomaly_correlation,
        ] = scores;
        let row = SkillRow {
            estimator,
            horizon,
            origins,
            rmse,
            crps,
            coverage,
            outside,
            conditional_rmse,
            conditional_crps,
            conditional_coverage,
            anomaly_correlation,
        };
        sink.push(case, row)?;
    }
    Ok(())
}
