//! The models of short memory that are tried, and the criterion that ranks them.

use crate::data::Observations;
use crate::fit::{Estimator, Fit, OpenKeys, ShortMemory, Substeps};
use crate::limits;
use crate::model::noise::{EXTRA_SIGMA, MA1, RESPONSE_TIME, WANDER_GAIN, WANDER_TIME};
use crate::model::slopes::{filter_bias, mean_rate, nonlinearity};
use crate::model::{EXPOSURE, INSTRUMENT_KEYS, MEASUREMENT_SIGMA, ParameterKey, SegmentStart};
use crate::select::substeps::LEAST_EXPOSED_SUBSTEPS;
use crate::stats::sample::Moments;

/// More lags beside ma1 make a ridge at ma1 = −0.97, which is long memory under another name.
const MOST_LAGS_WITH_MA1: usize = 2;
/// A process that relaxes faster than this per step is not resolved by its samples. Substeps then trade its rate
/// against H without end, so an exposure is no candidate there.
pub const FASTEST_EXPOSED: f64 = 1.5;
/// The standard deviation of f′·Δt up to which a step through an instrument is near enough to normal.
const MOST_NONLINEARITY: f64 = 0.4;
/// The same for the bias of H that a varying g brings. On a river's flow it is 0.6, and lowers the nll by thousands.
const MOST_FILTER_BIAS: f64 = 0.02;
/// A process with less of the variance than this is lost in the measurement noise, and could have any H.
pub const LEAST_PROCESS_SHARE: f64 = 0.1;

#[derive(Debug, Clone)]
pub struct Candidate {
    /// With nothing left open but its degrees.
    pub estimator: Estimator,
    /// The key that was added to those the user gave.
    pub added: Option<ParameterKey>,
    /// Whether its profile is part of the range of H. That of a fit without short memory is not, since slight blur
    /// shifts its H by three standard errors before any test can see the blur.
    pub counts_for_range: bool,
}

/// The candidates that the estimator's other keys leave possible. The estimator itself comes first.
pub fn candidates(estimator: &Estimator, series: &Observations) -> Vec<Candidate> {
    if series.is_irregular() {
        return in_continuous_time(estimator, series);
    }
    let open = estimator.open;
    let base = Estimator { open: OpenKeys::default(), ..estimator.clone() };
    let has_short_memory = base.lags > 0 || ShortMemory::KEYS.iter().any(|key| base.uses(key));
    let additions = [
        (None, true),
        (Some(MA1), open.ma1),
        (Some(EXPOSURE), open.exposure),
        (Some(MEASUREMENT_SIGMA), open.measurement_sigma),
    ];
    let mut all = Vec::new();
    for (added, _) in
        additions.into_iter().filter(|(added, is_open)| *is_open && added.is_none_or(|key| !base.uses(key)))
    {
        let mut estimator = base.clone();
        estimator.fitted.extend(added);
        if added == Some(EXPOSURE) && open.substeps {
            estimator.substeps = Substeps::Given(LEAST_EXPOSED_SUBSTEPS);
        }
        let most_lags = match added {
            _ if !open.lags => base.lags,
            Some(key) if INSTRUMENT_KEYS.contains(&key) => 0,
            // Confined tracks are too short to tell of lags, and a second noise already mimics them.
            _ if open.short_memory && (base.start == SegmentStart::Stationary || base.uses(EXTRA_SIGMA)) => {
                base.lags
            }
            _ if open.short_memory && estimator.uses(MA1) => MOST_LAGS_WITH_MA1,
            _ => limits::LAGS,
        };
        for lags in (base.lags..=most_lags).filter(|&lags| added != Some(MA1) || lags <= MOST_LAGS_WITH_MA1) {
            let estimator = Estimator { lags, ..estimator.clone() };
            let is_possible =
                estimator.check(series.longest(), series.sampling()).is_ok() && lags < series.longest();
            if all.is_empty() || (is_possible && 2 * estimator.fewest_steps() <= series.steps()) {
                all.push(Candidate {
                    estimator,
                    added,
                    counts_for_range: has_short_memory || added.is_some() || lags > 0,
                });
            }
        }
    }
    // With nothing to set against it, the plain fit is all that there is.
    all[0].counts_for_range |= all.len() == 1;
    all
}

/// The same at irregular times. A response time replaces the lags, and a slow second process the wandering level.
fn in_continuous_time(estimator: &Estimator, series: &Observations) -> Vec<Candidate> {
    let open = estimator.open;
    let base = Estimator { open: OpenKeys::default(), ..estimator.clone() };
    let has_short_memory = ShortMemory::KEYS.iter().any(|key| base.uses(key));
    let instruments =
        [(None, true), (Some(EXPOSURE), open.exposure), (Some(MEASUREMENT_SIGMA), open.measurement_sigma)];
    let changes: [(&[ParameterKey], bool); 3] =
        [(&[], true), (&[RESPONSE_TIME], open.lags), (&[WANDER_GAIN, WANDER_TIME], open.wandering)];
    let mut all = Vec::new();
    for (keys, _) in
        changes.into_iter().filter(|(keys, is_open)| *is_open && keys.iter().all(|key| !base.uses(key)))
    {
        for (added, _) in instruments
            .into_iter()
            .filter(|(added, is_open)| *is_open && added.is_none_or(|key| !base.uses(key)))
        {
            // A response time already blurs the samples.
            if added == Some(EXPOSURE) && keys == [RESPONSE_TIME] {
                continue;
            }
            let mut estimator = base.clone();
            estimator.fitted.extend(added.iter().chain(keys));
            let is_possible = estimator.check(series.longest(), series.sampling()).is_ok()
                && 2 * estimator.fewest_steps() <= series.steps();
            let counts_for_range = has_short_memory || !all.is_empty();
            all.extend((all.is_empty() || is_possible).then_some(Candidate {
                estimator,
                added,
                counts_for_range,
            }));
        }
    }
    all[0].counts_for_range |= all.len() == 1;
    all
}

impl Candidate {
    pub fn model(&self) -> ShortMemory {
        ShortMemory::new(self.estimator.lags, self.estimator.fitted.iter().copied())
    }

    pub fn is_instrument(&self) -> bool {
        self.added.is_some_and(|key| INSTRUMENT_KEYS.contains(&key))
    }

    /// Whether this fit of the candidate may compete. An instrument's may not where the filter is far from exact, since
    /// its likelihood can then beat every true one.
    pub fn allows(&self, fit: &Fit, series: &Observations) -> bool {
        if self.model().parameters() > 0 && is_unresolved(fit, series) {
            return false;
        }
        !self.is_instrument()
            || (filter_is_faithful(fit, series)
                && process_share(fit, series) >= LEAST_PROCESS_SHARE
                && !self.is_too_fast(fit, series))
    }

    pub fn is_too_fast(&self, fit: &Fit, series: &Observations) -> bool {
        self.added == Some(EXPOSURE)
            && !series.is_irregular()
            && mean_rate(&fit.model.drift, series) * series.dt > FASTEST_EXPOSED
    }

    /// [`Self::criterion`] for a fit of it. Measurement noise is white, and so settles the level as N samples do.
    pub fn criterion_of(&self, fit: &Fit, series: &Observations) -> f64 {
        let of_process = independent_samples(
            fit.model.noise.hurst(),
            mean_rate(&fit.model.drift, series) * series.dt,
            series,
        );
        let share = process_share(fit, series);
        let of_both = 1.0 / (share / of_process + (1.0 - share) / series.steps() as f64);
        self.criterion(fit.nll, if share < 1.0 && of_process > 0.0 { of_both } else { of_process }, series)
    }

    /// 2·nll + 2·ln ln N·(short-memory parameters) + ln(1 + n/2), for n [`independent_samples`].
    ///
    /// The last term is the penalty of estimating the level. Without it a stationary series with a high H is often
    /// taken for a wandering one with a low H.
    pub fn criterion(&self, nll: f64, independent_samples: f64, series: &Observations) -> f64 {
        let penalty = penalty_per_parameter(series.steps());
        2.0 * nll + penalty * self.model().parameters() as f64 + (independent_samples / 2.0).ln_1p()
    }
}

/// Hannan and Quinn's penalty, 2·ln ln N.
pub fn penalty_per_parameter(steps: usize) -> f64 {
    2.0 * (steps as f64).ln().ln()
}

/// Whether, at irregular times, f is so nonlinear within a usual step that the samples cannot resolve it. The filter
/// then follows another process than the model's.
pub fn is_unresolved(fit: &Fit, series: &Observations) -> bool {
    let usual_step = || series.step_lengths().map(|own| own * own).collect::<Moments>().mean().sqrt();
    series.is_irregular() && nonlinearity(&fit.model.drift, series) * usual_step() > MOST_NONLINEARITY
}

/// Whether f′ and g vary so little within a step that the filter's likelihood is near the true one.
pub fn filter_is_faithful(fit: &Fit, series: &Observations) -> bool {
    nonlinearity(&fit.model.drift, series) <= MOST_NONLINEARITY
        && filter_bias(&fit.model, series) <= MOST_FILTER_BIAS
}

/// (a·N)^(2−2H) for the `rate` a per step: about how many independent samples would settle the level as well.
pub fn independent_samples(hurst: f64, rate: f64, series: &Observations) -> f64 {
    (rate.max(0.0) * series.duration()).powf(2.0 - 2.0 * hurst)
}

/// The share of the variance of the samples that is not measurement noise.
fn process_share(fit: &Fit, series: &Observations) -> f64 {
    (1.0 - (fit.model.noise.get(MEASUREMENT_SIGMA) / series.spread.deviation).powi(2)).max(0.0)
}
