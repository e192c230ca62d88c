//! Chooses polynomial degrees by BIC.
//!
//! One pass with a few more powers than a fit has gives their gradient and information, and so predicts the BIC of
//! all neighbouring degrees. The most promising are fitted, starting from that fit, until none is better.

use nalgebra::{DMatrix, DVector};

use super::memory::is_unresolved;
use super::tails::TailInflation;
use crate::failure::Failure;
use crate::fit::{Estimator, Fit};
use crate::likelihood::score::Score;
use crate::limits::AUTOMATIC_DEGREES;
use crate::model::basis::Basis;
use crate::model::noise::Resolution;
use crate::optimise::effort::Effort;
use crate::optimise::given::{self, SAME_NLL};
use crate::optimise::problem::FitContext;
use crate::optimise::warm_up::subsample;

/// Of the drift and of the diffusion.
type Degrees = [usize; 2];

/// How far past its degrees a fit looks. Symmetry can zero every other power.
const LOOK_AHEAD: Degrees = [3, 2];
pub const LINEAR: Degrees = [1, 0];
/// The noise is searched afresh at these too, since other degrees can favour another basin of H.
const RIVAL_STARTS: [Degrees; 2] = [[0, 0], [3, 2]];
/// Degrees are fitted if their predicted BIC is at most this far above the best.
const WORTH_FITTING: f64 = 6.0;
const FITS_PER_ROUND: usize = 3;
/// A climb to the highest degrees takes three rounds, and the rest leave room to look around.
const MOST_ROUNDS: usize = 12;
/// How often the penalties are lowered. Each time needs a better g than the last, so two are rarely passed.
const MOST_PENALTY_UPDATES: usize = 4;
/// A fit under the previous noise must be this near the best BIC for its own noise to be fitted.
const WORTH_NOISE_FIT: f64 = 10.0;
/// Two fits of equal degrees whose H are this close are in one basin.
const SAME_HURST: f64 = 0.1;
/// A longer series keeps the noise fixed while it changes degrees. One over twice as long finds its starts on a
/// subsample of this size.
const LONG: usize = 200_000;

pub fn choose(estimator: &Estimator, context: FitContext<'_>) -> Result<Fit, Failure> {
    let subsampled = subsample(context.series, LONG, estimator.unknowns());
    let has_rivals = !estimator.fitted.is_empty() && !estimator.runs_side_by_side(context.series.sampling());
    let found = match subsampled {
        Some(subsampled) if has_rivals => {
            let on_subsample = from_starts(estimator, context.on(&subsampled), &RIVAL_STARTS)?;
            climb(estimator, context, given::fit(&estimator.with_degrees(on_subsample.degrees()), context)?)?
        }
        _ => from_starts(estimator, context, if has_rivals { &RIVAL_STARTS } else { &[] })?,
    };
    // A search from scratch looks at every basin of the noise once more, and may lead on to other degrees.
    let chosen = estimator.with_degrees(found.degrees());
    match given::fit(&chosen, context) {
        Ok(fresh) if fresh.nll < found.nll - 1.0 => finish(estimator, context, fresh),
        Ok(fresh) if fresh.nll <= found.nll + Effort::COMPARE.nll_error + SAME_NLL => Ok(fresh),
        _ => chosen.refit(context, &found, Effort::FULL),
    }
}

/// From a finished fit to a finished fit at the best degrees nearby.
pub fn finish(estimator: &Estimator, context: FitContext<'_>, start: Fit) -> Result<Fit, Failure> {
    if !estimator.has_automatic_degree() {
        return Ok(start);
    }
    let found = climb(estimator, context, start.clone())?;
    if found.degrees() == start.degrees() {
        return Ok(start);
    }
    Ok(estimator.with_degrees(found.degrees()).refit(context, &found, Effort::FULL).unwrap_or(start))
}

/// The best degrees that can be reached from a linear model, or from any of the `others`. The fit is rough.
pub fn from_starts(
    estimator: &Estimator,
    context: FitContext<'_>,
    others: &[Degrees],
) -> Result<Fit, Failure> {
    let fit_at =
        |degrees: Degrees| given::fit_with(&estimator.with_degrees(degrees), context, Effort::COMPARE);
    let linear = fit_at(LINEAR).or_else(|failure| fit_at([0, 0]).map_err(|_| failure))?;
    let mut search = DegreeSearch::new(estimator, context, linear)?;
    search.climb_from(0);
    for &degrees in others {
        let is_new = |fit: &Fit| !search.has_tried(fit.degrees(), fit);
        if let Some(rival) = fit_at(degrees).ok().filter(is_new) {
            search.fits.push(rival);
            search.climb_from(search.fits.len() - 1);
        }
    }
    search.into_best()
}

fn climb(estimator: &Estimator, context: FitContext<'_>, start: Fit) -> Result<Fit, Failure> {
    let mut search = DegreeSearch::new(estimator, context, start)?;
    search.climb_from(0);
    search.into_best()
}

struct DegreeSearch<'a> {
    estimator: &'a Estimator,
    context: FitContext<'a>,
    /// How many times BIC's penalty a power costs in f and in g. See [`TailInflation`].
    penalties: [f64; 2],
    fits: Vec<Fit>,
    failed: Vec<Degrees>,
    /// The degrees of each fit, and the H that it set out from. It may have ended far from there.
    starts: Vec<(Degrees, f64)>,
}

impl<'a> DegreeSearch<'a> {
    fn new(estimator: &'a Estimator, context: FitContext<'a>, start: Fit) -> Result<Self, Failure> {
        let tails = TailInflation::of(&start, context.series)?;
        Ok(Self {
            estimator,
            context,
            penalties: [tails.of_drift, tails.of_diffusion],
            fits: vec![start],
            failed: Vec::new(),
            starts: Vec::new(),
        })
    }

    /// BIC up to a constant, with a higher penalty for the powers that outliers or heavy tails could make significant.
    fn criterion(&self, nll: f64, [drift, diffusion]: Degrees) -> f64 {
        let of_drift = drift.min(1) as f64 + self.penalties[0] * drift.saturating_sub(1) as f64;
        let of_diffusion = self.penalties[1] * diffusion as f64;
        let terms = self.estimator.drift.repeats() as f64 * of_drift
            + self.estimator.diffusion.repeats() as f64 * of_diffusion;
        2.0 * nll + (self.context.series.steps() as f64).ln() * terms
    }

    fn score(&self, fit: &Fit) -> f64 {
        self.criterion(fit.nll, fit.degrees())
    }

    fn best(&self) -> usize {
        let score = |k: &usize| self.score(&self.fits[*k]);
        (0..self.fits.len()).min_by(|a, b| score(a).total_cmp(&score(b))).expect("there is a start")
    }

    /// A g that varies looks like heavy tails until it is fitted, so the tails are judged again at the best fit.
    fn into_best(mut self) -> Result<Fit, Failure> {
        for _ in 0..MOST_PENALTY_UPDATES {
            if self.penalties == [1.0; 2] {
                break;
            }
            let tails = TailInflation::of(&self.fits[self.best()], self.context.series)?;
            let lower = [self.penalties[0].min(tails.of_drift), self.penalties[1].min(tails.of_diffusion)];
            if lower == self.penalties {
                break;
            }
            self.penalties = lower;
            self.climb_from(self.best());
        }
        Ok(self.fits.swap_remove(self.best()))
    }

    fn has_tried(&self, degrees: Degrees, near: &Fit) -> bool {
        let ends = self.fits.iter().map(|fit| (fit.degrees(), fit.model.noise.hurst()));
        let is_same = |(own, hurst): (Degrees, f64)| {
            own == degrees && (hurst - near.model.noise.hurst()).abs() < SAME_HURST
        };
        self.failed.contains(&degrees) || ends.chain(self.starts.iter().copied()).any(is_same)
    }

    fn climb_from(&mut self, mut current: usize) {
        for _ in 0..MOST_ROUNDS {
            let from = self.fits[current].clone();
            let before = current;
            let mut fitted = 0;
            for (predicted, degrees) in self.predict(&from).unwrap_or_default() {
                let to_beat = self.score(&self.fits[current]);
                if fitted == FITS_PER_ROUND || predicted > to_beat + WORTH_FITTING {
                    break;
                }
                if self.has_tried(degrees, &from) {
                    continue;
                }
                self.starts.push((degrees, from.model.noise.hurst()));
                let near = self.fit_near(&from, degrees, to_beat).ok();
                let Some(fit) = near.filter(|fit| !is_unresolved(fit, self.context.series)) else {
                    self.failed.push(degrees);
                    continue;
                };
                fitted += 1;
                current = if self.score(&fit) < to_beat { self.fits.len() } else { current };
                self.fits.push(fit);
            }
            if current == before && fitted < FITS_PER_ROUND {
                return;
            }
        }
    }

    fn fixing_noise(&self, degrees: Degrees, fit: &Fit) -> Estimator {
        Estimator {
            noise: fit.model.noise.clone(),
            fitted: Vec::new(),
            ..self.estimator.with_degrees(degrees)
        }
    }

    fn fit_near(&self, from: &Fit, degrees: Degrees, to_beat: f64) -> Result<Fit, Failure> {
        let free = self.estimator.with_degrees(degrees);
        if free.runs_side_by_side(self.context.series.sampling()) {
            // Those passes fit the noise along with the rest, at little cost.
            return free.refit(self.context, from, Effort::COMPARE);
        }
        let fixed = self.fixing_noise(degrees, from).refit(self.context, from, Effort::COMPARE)?;
        if free.fitted.is_empty()
            || self.context.series.steps() > LONG
            || self.score(&fixed) > to_beat + WORTH_NOISE_FIT
        {
            return Ok(fixed);
        }
        Ok(free
            .refit(self.context, &fixed, Effort::COMPARE)
            .ok()
            .filter(|fit| fit.nll < fixed.nll)
            .unwrap_or(fixed))
    }

    /// The criterion of other degrees if the nll were quadratic around this fit, the best first.
    fn predict(&self, fit: &Fit) -> Result<Vec<(f64, Degrees)>, Failure> {
        let own = fit.degrees();
        let automatic = self.estimator.automatic_degrees();
        let repeats = self.estimator.drift.repeats() + self.estimator.diffusion.repeats();
        let room = self.context.series.steps().saturating_sub(2 * fit.parameters()) / (2 * repeats);
        let range = |term: usize| match automatic[term] {
            true => 0..=AUTOMATIC_DEGREES[term].min(own[term] + LOOK_AHEAD[term].min(room)),
            false => own[term]..=own[term],
        };
        let widest = self.fixing_noise([0, 1].map(|term| *range(term).end()), fit);
        let expansion = widest.expansion(self.context.series)?;
        let problem = self.context.problem(&widest, &expansion);
        let theta = expansion.theta_near(&fit.model, self.context.series);
        let (Score { descent, information, .. }, _) =
            problem.likelihood(Resolution::COARSE)?.score(&theta, None)?;
        let predict = |degrees: Degrees| {
            let is_above = |basis: &Basis, k: usize, degree: usize| {
                basis.base_index(k).is_some_and(|power| power > degree)
            };
            let is_dropped = |k: usize| match k.checked_sub(expansion.linear_size()) {
                Some(k) => is_above(&expansion.diffusion, k, degrees[1]),
                None => k < expansion.drift.size() && is_above(&expansion.drift, k, degrees[0]),
            };
            let kept: Vec<usize> = (0..theta.len()).filter(|&k| !is_dropped(k)).collect();
            let gain = gain_with_only(&kept, &theta, &descent, &information)?;
            Some((self.criterion(fit.nll - gain, degrees), degrees))
        };
        let all = range(0).flat_map(|drift| range(1).map(move |diffusion| [drift, diffusion]));
        let mut predicted: Vec<_> = all.filter(|degrees| *degrees != own).filter_map(predict).collect();
        predicted.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(predicted)
    }
}

/// How far a quadratic nll falls when all coefficients but the `kept` are set to zero and those are fitted.
fn gain_with_only(
    kept: &[usize],
    theta: &DVector<f64>,
    descent: &DVector<f64>,
    information: &DMatrix<f64>,
) -> Option<f64> {
    let mut step = -theta;
    kept.iter().for_each(|&k| step[k] = 0.0);
    let factor = information.select_rows(kept).select_columns(kept).cholesky()?;
    let free = factor.solve(&(descent - information * &step).select_rows(kept));
    kept.iter().zip(free.iter()).for_each(|(&k, &moved)| step[k] = moved);
    Some(descent.dot(&step) - step.dot(&(information * &step)) / 2.0)
}
