//! *Rivals* are candidates that only the survey can afford: a wandering level, and lags with measurement noise.
//!
//! They compete at every H, and one that wins is fitted exactly. The survey gives the range of H for a linear
//! record, and the exact search for any other. Where either could be off, the range holds both.

use std::cell::LazyCell;
use std::ops::RangeInclusive;

use super::candidates::{Candidate, candidates};
use super::choice::pilot;
use super::group::Profile;
use super::range::{INSTRUMENT_PREFERENCE, range};
use super::survey::{Survey, Surveyed, THRESHOLD};
use crate::data::Observations;
use crate::failure::Failure;
use crate::fit::{Estimator, Fit, LevelKey, MemoryRange, OpenKeys, RangePiece};
use crate::likelihood::bands::{BandFit, LevelPoles, Shape};
use crate::model::basis::Family;
use crate::model::features::Features;
use crate::model::noise::{self, HURST, MA1};
use crate::model::slopes::{is_far_from_linear, returns_often};
use crate::model::{EXPOSURE, INSTRUMENT_KEYS, MEASUREMENT_SIGMA};
use crate::optimise::effort::Effort;
use crate::optimise::problem::FitContext;
use crate::select::special_cases::loses_to;
use crate::stats::sample::{Moments, Z95};

/// The rivals with measurement noise: their lags, and whether they have ma1 too, which mimics an exposure.
const WITH_NOISE: [(usize, bool); 3] = [(1, false), (2, false), (1, true)];
/// Each kind of level is tried beside up to so many further parameters of short memory. A random walk with a lag and a
/// low H would mimic persistence, at too small a penalty.
const BESIDE_LEVEL: [(LevelPoles, usize); 3] =
    [(LevelPoles::Walk, 0), (LevelPoles::One, 3), (LevelPoles::Pair, 2)];
/// A lead in the survey beyond this is more than its approximations could make up.
const DECISIVE: f64 = 10.0;
/// The same in BIC between two first fits, whose short memory is yet to be chosen.
const FAR_AHEAD: f64 = 30.0;
/// The survey alone gives the range from this many steps on, with at most this share of the samples missing, and
/// a g whose standard deviation is at most this share of its mean.
const FEWEST_STEPS: usize = 2000;
const MOST_MISSING: f64 = 0.15;
const MOST_VARIATION: f64 = 0.15;

pub struct Rivals {
    pub survey: Survey,
    /// One for each shape of the survey.
    entries: Vec<Entry>,
}

#[derive(Clone)]
struct Entry {
    shape: Shape,
    candidate: Candidate,
    /// The exact search lacks it.
    is_rival: bool,
}

fn shape_of(estimator: &Estimator) -> Shape {
    let ma1 = estimator.uses(MA1) || estimator.uses(EXPOSURE);
    Shape { lags: estimator.lags, ma1, white: estimator.uses(MEASUREMENT_SIGMA), level: None }
}

fn entries(estimator: &Estimator, level: LevelKey, series: &Observations, is_rounded: bool) -> Vec<Entry> {
    let exact = candidates(estimator, series);
    let OpenKeys { lags, ma1, measurement_sigma, .. } = estimator.open;
    let with_noise =
        WITH_NOISE.into_iter().filter(|&(_, has_ma1)| lags && measurement_sigma && (ma1 || !has_ma1));
    let with_noise = with_noise.map(|(lags, has_ma1)| {
        let mut estimator = Estimator { lags, ..exact[0].estimator.clone() };
        estimator.fitted.extend(has_ma1.then_some(MA1).into_iter().chain([MEASUREMENT_SIGMA]));
        (Candidate { estimator, added: Some(MEASUREMENT_SIGMA), counts_for_range: true }, true)
    });
    let mut entries: Vec<Entry> = Vec::new();
    for (candidate, is_rival) in exact.iter().map(|own| (own.clone(), false)).chain(with_noise) {
        let shape = shape_of(&candidate.estimator);
        let is_possible = candidate.estimator.check(series.longest(), series.sampling()).is_ok();
        if is_possible && entries.iter().all(|entry| entry.shape != shape) {
            entries.push(Entry { shape, candidate, is_rival });
        }
    }
    // Only the survey knows the colour of rounding's noise, and a model without that noise is wrong.
    if is_rounded && entries.iter().any(|entry| entry.shape.white) {
        entries.retain(|entry| entry.shape.white);
        entries.iter_mut().for_each(|entry| entry.is_rival = true);
    }
    let given = entries.iter().map(|entry| entry.shape.parameters()).min().unwrap_or(0);
    let mut with_level = Vec::new();
    for (poles, most) in BESIDE_LEVEL {
        let beside = entries.iter().filter(|entry| entry.shape.parameters() <= given + most);
        with_level.extend(beside.map(|entry| Entry {
            shape: Shape { level: Some(poles), ..entry.shape },
            candidate: Candidate { counts_for_range: true, ..entry.candidate.clone() },
            is_rival: true,
        }));
    }
    match level {
        LevelKey::Auto => [entries, with_level].concat(),
        LevelKey::Wandering => with_level,
        LevelKey::Constant | LevelKey::Trend => entries,
    }
}

impl Rivals {
    /// None for an estimator that Whittle's likelihood cannot approximate.
    pub fn of(
        estimator: &Estimator,
        level: LevelKey,
        series: &Observations,
        record: Surveyed<'_>,
    ) -> Option<Self> {
        let has_rate =
            matches!(estimator.drift.base(), Family::AutoPolynomial) || estimator.drift.base().size() > 1;
        let has_other_noise = estimator.noise.correlation.is_some()
            || noise::keys().any(|key| ![HURST, MA1].contains(&key) && estimator.uses(key));
        if (!has_rate || has_other_noise) && level != LevelKey::Wandering {
            return None;
        }
        let entries = entries(estimator, level, series, record.rounding.is_some());
        let shapes: Vec<Shape> = entries.iter().map(|entry| entry.shape).collect();
        let given_hurst = (!estimator.fitted.contains(&HURST)).then(|| estimator.noise.hurst());
        Some(Self { survey: Survey::of(record, &shapes, given_hurst), entries })
    }

    fn entry(&self, shape: Shape) -> &Entry {
        self.entries.iter().find(|entry| entry.shape == shape).expect("each shape has an entry")
    }

    /// The fit of `estimator`, or of the rival that beats it, with that rival's level among its features. `first` is
    /// its [`pilot`], if that is at hand.
    pub fn fit(
        &self,
        estimator: &Estimator,
        context: FitContext<'_>,
        first: Option<Fit>,
    ) -> Result<Fit, Failure> {
        let first = LazyCell::new(|| first.or_else(|| pilot(estimator, context).ok()));
        let searched = LazyCell::new(|| estimator.fit_process(context, first.as_ref()));
        let exact = || Result::clone(&searched);
        let Some(best) = self.survey.best(|_| true) else { return exact() };
        if estimator.open.short_memory
            && !self.entry(best.shape).is_rival
            && first.as_ref().is_some_and(|own| survey_suffices(own, context.series))
            && let Some(fit) = self.chosen_by_survey(estimator, best, context)
        {
            return Ok(fit);
        }
        let lead = self.survey.least(|fit| !self.entry(fit.shape).is_rival) - self.survey.criterion(best);
        // Such wells may be a level that switches, and then keep the rival's range even if they win.
        let may_switch = || {
            best.shape.level.is_some()
                && searched.as_ref().is_ok_and(|fit| wells_need_short_memory(fit, context.series))
        };
        let is_ruled_out = || {
            lead.is_finite()
                && first.as_ref().is_some_and(|own| wells_rule_out(estimator, own, best, lead, context))
                && !may_switch()
        };
        let is_worth_fitting = self.entry(best.shape).is_rival && !is_ruled_out();
        let of_survey = || self.fit_exactly(estimator, best, context);
        let Some(Ok(rival)) = is_worth_fitting.then(of_survey) else {
            let fit = exact()?;
            // The exact search knows nothing of a slight trend, which can take it to another model or basin of H.
            let contradicts_survey = survey_suffices(&fit, context.series)
                && fit.short_memory().parameters() > 0
                && self.range(estimator).is_some_and(|range| !agrees(&fit, &range.pieces[0]));
            let instead = contradicts_survey.then(of_survey).and_then(Result::ok);
            return Ok(instead.unwrap_or_else(|| self.with_range(estimator, fit, context.series)));
        };
        // Wells pass for a wandering level in a spectrum, so a nonlinear f must lose by the exact likelihood.
        let wins = |other: &Fit| match is_far_from_linear(&other.model.drift, context.series) {
            true => other.bic() < rival.bic(),
            false => other.aic() < rival.aic() - DECISIVE - lead,
        };
        let may_lose = || first.as_ref().is_some_and(wins);
        let is_linear = || {
            survey_suffices(&rival, context.series)
                && first.as_ref().is_some_and(|own| survey_suffices(own, context.series))
        };
        let is_sure = lead.is_infinite() || ((lead > DECISIVE || is_linear()) && !may_lose());
        match (!is_sure).then(exact) {
            // A level that switches looks like wells, and those then need short memory to match its spectrum.
            Some(Ok(fit))
                if wins(&fit)
                    && rival.features.wandering.is_some()
                    && wells_need_short_memory(&fit, context.series) =>
            {
                let memory = fit.memory.clone().zip(rival.memory).map(|(own, other)| own.joined_with(other));
                Ok(Fit { memory, ..fit })
            }
            Some(Ok(fit)) if wins(&fit) => Ok(self.with_range(estimator, fit, context.series)),
            Some(Ok(Fit { memory: Some(exact), .. })) if !survey_suffices(&rival, context.series) => {
                Ok(Fit { memory: rival.memory.map(|range| range.joined_with(exact)), ..rival })
            }
            _ => Ok(rival),
        }
    }

    /// Where the survey suffices, it chooses as the exact search would, and only its choice is fitted. None if that fit
    /// shows that it does not suffice.
    fn chosen_by_survey(
        &self,
        estimator: &Estimator,
        best: &BandFit,
        context: FitContext<'_>,
    ) -> Option<Fit> {
        let piece = self.range(estimator).map(|range| range.pieces[0].clone());
        let is_preferred = |fit: &BandFit| {
            let Entry { candidate, is_rival, .. } = self.entry(fit.shape);
            let is_instrument =
                candidate.is_instrument() || (may_be_exposure(estimator, fit) && fit.spectrum.ma1 > 0.0);
            is_instrument
                && !is_rival
                && self.survey.criterion(fit) < self.survey.criterion(best) + INSTRUMENT_PREFERENCE
        };
        let is_in_best_piece = |fit: &&BandFit| {
            piece.as_ref().is_none_or(|piece| inner_half(piece).contains(&fit.spectrum.hurst))
        };
        let preferred = self.survey.best(is_preferred).filter(is_in_best_piece);
        let has_instrument =
            |fit: &Fit| fit.short_memory().keys.iter().any(|key| INSTRUMENT_KEYS.contains(key));
        let fit_of = |chosen: &BandFit| self.fit_exactly(estimator, chosen, context).ok();
        let other = preferred.filter(|own| own.shape != best.shape).and_then(fit_of).filter(has_instrument);
        let fit = other.or_else(|| fit_of(best))?;
        let is_beaten = estimator.best_special_case(context).is_some_and(|simpler| loses_to(&fit, &simpler));
        (survey_suffices(&fit, context.series) && !is_beaten).then_some(fit)
    }

    fn fit_exactly(
        &self,
        estimator: &Estimator,
        best: &BandFit,
        context: FitContext<'_>,
    ) -> Result<Fit, Failure> {
        let wandering = best.spectrum.level.map(|filter| filter.placed_on(context.series));
        let process = wandering.map(|own| own.taken_from(context.series));
        let context = context.on(process.as_ref().unwrap_or(context.series));
        let candidate = Estimator {
            diffusion: estimator.diffusion.clone(),
            ..self.entry(best.shape).candidate.estimator.clone()
        };
        let chosen = if may_be_exposure(estimator, best) { estimator } else { &candidate };
        let fixed = chosen.fixing(HURST, best.spectrum.hurst).fit_process(context, None)?;
        let range = self.range(estimator);
        let mut fit = if is_far_from_linear(&fixed.model.drift, context.series) {
            estimator.fit_process(context, None)?
        } else if estimator.fitted.contains(&HURST) {
            let frozen = chosen.frozen_at(&fixed);
            let free = frozen.refit(context, &fixed, Effort::FULL).ok();
            let fit = match range.as_ref().map(|range| &range.pieces[0]) {
                Some(piece) => {
                    match free.filter(|fit| agrees(fit, piece) || best.shape == Shape::default()) {
                        Some(free) => free,
                        None => with_hurst_of(
                            frozen.fixing(HURST, best.spectrum.hurst).refit(context, &fixed, Effort::FULL)?,
                            piece,
                        ),
                    }
                }
                None => free.ok_or_else(|| Failure::not_converged("H has no maximum beside the level"))?,
            };
            let memory = range.map(|range| of_survey_alone(range, &fit));
            estimator.conclude(Fit { memory, ..fit }, context.series)?
        } else {
            fixed
        };
        fit.features.wandering = wandering;
        Ok(fit)
    }

    fn range(&self, estimator: &Estimator) -> Option<MemoryRange> {
        let counted =
            self.entries.iter().zip(&self.survey.fits).filter(|(entry, _)| entry.candidate.counts_for_range);
        let profiles: Vec<Profile> = counted
            .map(|(entry, fits)| Profile::of(entry.candidate.clone(), self.survey.profile(fits)))
            .collect();
        let is_wanted = estimator.open.short_memory && estimator.fitted.contains(&HURST);
        range(&profiles.iter().collect::<Vec<_>>(), THRESHOLD, &[]).filter(|_| is_wanted)
    }

    fn with_range(&self, estimator: &Estimator, mut fit: Fit, series: &Observations) -> Fit {
        let of_survey = self.range(estimator).filter(|_| !is_far_from_linear(&fit.model.drift, series));
        let (Some(of_survey), Some(exact)) = (of_survey, fit.memory.clone()) else { return fit };
        fit.memory = Some(match survey_suffices(&fit, series) {
            true => MemoryRange {
                is_ill_conditioned: exact.is_ill_conditioned,
                ..of_survey_alone(of_survey, &fit)
            },
            // The survey cannot weight by the volatility, so it would only widen the range. And a random walk has no
            // level to wander.
            false if !series.inputs().volatility().is_empty() && !returns_often(&fit.model.drift, series) => {
                exact
            }
            false => exact.joined_with(of_survey),
        });
        fit
    }
}

/// Whether Whittle's likelihood describes the series as well as the exact kernels do.
fn survey_suffices(fit: &Fit, series: &Observations) -> bool {
    let sizes: Moments = series.sample().into_iter().map(|x| fit.model.diffusion.value(x)).collect();
    let span = series.record_span().map_or(0, |span| span.end - span.start);
    series.steps() >= FEWEST_STEPS
        && series.steps() as f64 >= (1.0 - MOST_MISSING) * span as f64
        && series.inputs().volatility().is_empty()
        && sizes.deviation() <= MOST_VARIATION * sizes.mean()
        && !is_far_from_linear(&fit.model.drift, series)
}

/// Whether the `first` fit has wells, and is so far ahead of a like fit of the `rival` that this need not be fitted
/// exactly. `lead` is the rival's in the survey.
fn wells_rule_out(
    estimator: &Estimator,
    first: &Fit,
    rival: &BandFit,
    lead: f64,
    context: FitContext<'_>,
) -> bool {
    let series = context.series;
    let rival_bic = || match rival.spectrum.level.map(|filter| filter.placed_on(series)) {
        Some(wandering) => {
            let fit = pilot(estimator, context.on(&wandering.taken_from(series))).ok()?;
            Some(
                Fit { features: Features { wandering: Some(wandering), ..Features::default() }, ..fit }.bic(),
            )
        }
        None => Some(pilot(&estimator.with_degrees([1, first.degrees()[1]]), context).ok()?.bic() - lead),
    };
    is_far_from_linear(&first.model.drift, series)
        && rival_bic().is_some_and(|bic| first.bic() < bic - FAR_AHEAD)
}

/// The survey has only ma1 for an exposure, so the exact search must tell those two apart.
fn may_be_exposure(estimator: &Estimator, fit: &BandFit) -> bool {
    estimator.open.exposure && Shape { level: None, ..fit.shape } == Shape { ma1: true, ..Shape::default() }
}

/// Whether it has wells, and short memory other than noise on the samples.
fn wells_need_short_memory(fit: &Fit, series: &Observations) -> bool {
    let short_memory = fit.short_memory();
    is_far_from_linear(&fit.model.drift, series)
        && short_memory.parameters() > usize::from(short_memory.keys.contains(&MEASUREMENT_SIGMA))
}

/// The survey's range, about the H of this fit. An exposure keeps its own interval, which ma1 would misplace.
fn of_survey_alone(range: MemoryRange, fit: &Fit) -> MemoryRange {
    let (hurst, model) = (fit.model.noise.hurst(), fit.short_memory());
    let std_error = fit.hurst_error().unwrap_or(0.0);
    match fit.model.noise.has(EXPOSURE) {
        true => range.with_interval(hurst, std_error, model),
        false => range.with_final(hurst, std_error, model),
    }
}

fn inner_half(piece: &RangePiece) -> RangeInclusive<f64> {
    piece.lower.midpoint(piece.hurst)..=piece.upper.midpoint(piece.hurst)
}

/// Whether the fit's H lies in the inner half of this piece of the survey's range, or is that of an exposure.
fn agrees(fit: &Fit, piece: &RangePiece) -> bool {
    let found = fit.noise_estimate(HURST).filter(|found| found.std_error.is_some());
    found.is_some_and(|found| fit.model.noise.has(EXPOSURE) || inner_half(piece).contains(&found.estimate))
}

/// Gives the survey's error to a fit that fixed H at the survey's. The exact likelihood takes the steps before a
/// segment for 0, and in a very smooth series that alone can pull H to its limit.
fn with_hurst_of(mut fit: Fit, piece: &RangePiece) -> Fit {
    fit.count_hurst_with_error((piece.upper - piece.lower) / 2.0 / Z95);
    fit
}
