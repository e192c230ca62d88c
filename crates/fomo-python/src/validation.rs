//! The bootstrap and the holdout of one fit, with the runner's own draws.

use std::ops::Range;

use fomo_core::control::Control;
use fomo_core::data::Observations;
use fomo_core::error::Error;
use fomo_core::fit::Fit;
use fomo_core::forecast::{SkillScores, Split};
use fomo_core::simulate::Scratch;
use fomo_core::stats::sample::Moments;
use fomo_spec::columns::{CLIMATOLOGY, PERSISTENCE};
use fomo_spec::spec::{HoldoutSpec, Spec};
use pyo3::prelude::*;
use rayon::prelude::*;

/// Of an estimator and of the two baselines.
type LabelledSkill = [(String, SkillScores); 3];

/// Each list has the rows of a table, and is empty unless that was asked for.
#[derive(Default, IntoPyObject)]
pub struct Validation {
    /// For each coefficient: the refits that succeeded, and its bias, spread and corrected value.
    bootstrap: Vec<(usize, f64, f64, f64)>,
    /// The estimator or baseline, the horizon, the origins, and the scores.
    skill: Vec<(String, usize, usize, [f64; 8])>,
}

impl Validation {
    /// Adds to `warnings` what could not be done.
    pub fn with_bootstrap(
        spec: &Spec,
        case: usize,
        fit: &Fit,
        samples: &Observations,
        control: Control<'_>,
        warnings: &mut Vec<String>,
    ) -> Self {
        let mut validation = Self::default();
        if spec.members > 0 {
            match refits(spec, case, fit, samples, control) {
                Ok(refits) => {
                    let failed = spec.members as usize - refits.len();
                    warnings.extend(
                        (failed > 0)
                            .then(|| format!("{failed} of the bootstrap's {} refits failed", spec.members)),
                    );
                    validation.bootstrap = biases(fit, &refits);
                }
                Err(error) => warnings.push(format!("there is no bootstrap: {}", error.message)),
            }
        }
        validation
    }

    pub fn add_skill(&mut self, skill: &LabelledSkill) {
        for (label, scores) in skill {
            self.skill
                .extend(scores.rows().map(|(horizon, origins, own)| (label.clone(), horizon, origins, own)));
        }
    }
}

/// The coefficients of each refit that succeeded.
fn refits(
    spec: &Spec,
    case: usize,
    fit: &Fit,
    samples: &Observations,
    control: Control<'_>,
) -> Result<Vec<Vec<f64>>, Error> {
    let chosen = &spec.cases[case].estimators[0];
    let data = spec.cases[case].measured().expect("the case was fitted");
    let paths = chosen.identity().bootstrap_key(spec.seed, data.key_for(&chosen.estimator));
    let (simulator, estimator) =
        (fit.simulator(samples, &mut Scratch::default())?, chosen.for_bootstrap(fit));
    let refit = |scratch: &mut Scratch, member: u64| {
        let series = simulator.draw(&mut paths.member_rng(member), scratch).ok()?;
        let (refit, _) = estimator.fit(&fit.features.samples(&series), None, control.quiet()).ok()?;
        (control.progress)("bootstrap", member as f64 / spec.members as f64);
        Some(coefficients(&refit, fit))
    };
    Ok((0..spec.members).into_par_iter().map_init(Scratch::default, refit).flatten().collect())
}

/// The coefficients of f and g, then the value of each noise key that the `original` fit estimated.
fn coefficients(fit: &Fit, original: &Fit) -> Vec<f64> {
    let keys = original.noise_estimates.iter().map(|own| fit.model.noise.get(own.key)).collect();
    [fit.model.drift.coefficients(), fit.model.diffusion.coefficients(), keys].concat()
}

fn biases(fit: &Fit, refits: &[Vec<f64>]) -> Vec<(usize, f64, f64, f64)> {
    let row = |(index, estimate): (usize, f64)| {
        let errors: Moments = refits.iter().map(|own| own[index] - estimate).collect();
        let key = index.checked_sub(fit.weight_count()).map(|own| fit.noise_estimates[own].key);
        let corrected =
            Some(estimate - errors.mean()).filter(|&own| key.is_none_or(|key| (key.is_allowed)(own)));
        (errors.count, errors.mean(), errors.deviation(), corrected.unwrap_or(f64::NAN))
    };
    coefficients(fit, fit).into_iter().enumerate().map(row).collect()
}

/// The skill for each of the `cases`, which are a single one, or all equations of a system.
pub fn skills(
    spec: &Spec,
    holdout: &HoldoutSpec,
    cases: Range<usize>,
    control: Control<'_>,
) -> Result<Vec<LabelledSkill>, Error> {
    let training_fit = |case: usize| {
        let split = holdout.splits[case].as_ref().map_err(Error::clone)?;
        let chosen = holdout.estimators[case][0].for_holdout();
        let (fit, _) = chosen
            .fit(&split.training.series, None, control)
            .map_err(|own| Error::unfinished(own.message))?;
        Ok((chosen.label, split, fit))
    };
    let fits: Vec<(String, &Split, Fit)> = cases.map(training_fit).collect::<Result<_, Error>>()?;
    let equations: Vec<(&Split, &Fit)> = fits.iter().map(|(_, split, fit)| (*split, fit)).collect();
    let seed = spec.seed as u64;
    let scores = match &spec.system {
        Some(system) => Split::score_system(&system.names, &equations, seed, control)?,
        None => vec![equations[0].0.scores(equations[0].1, seed, control)?],
    };
    let with_baselines = |((label, split, fit), own): ((String, &Split, Fit), SkillScores)| {
        let [climatology, persistence] = split.baselines(&fit.features.cycles);
        [(label, own), (CLIMATOLOGY.into(), climatology), (PERSISTENCE.into(), persistence)]
    };
    Ok(fits.into_iter().zip(scores).map(with_baselines).collect())
}
