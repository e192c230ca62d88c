//! The terms and the noise each depend on the other, so they are chosen in turns.

use super::subsets::Subsets;
use crate::expression::Expression;
use crate::failure::Failure;
use crate::fit::{Estimator, FeatureKeys, Fit, OpenKeys};
use crate::model::basis::Family;
use crate::model::noise::HURST;
use crate::optimise::given;
use crate::optimise::problem::FitContext;
use crate::select::tails::TailInflation;

/// p in the criterion: about the probability that a system is given a term which it lacks.
const FALSE_TERMS: f64 = 0.001;
/// A further penalty, in the nll, for each degree past the first. Far from 0, x² and x·y can mimic x, and chance alone
/// would choose among them.
const PER_DEGREE: f64 = 3.0;
/// A series this short may fit other terms as well at another H, so the search also starts from these.
const SHORT_SERIES: usize = 5000;
const HURST_STARTS: [f64; 4] = [0.2, 0.5, 0.7, 0.9];
/// This many lags absorb any short memory while the terms are first chosen.
const FIRST_LAGS: usize = 2;
const MOST_ROUNDS: usize = 3;

struct TermSearch<'a> {
    terms: &'a [Expression],
    penalties: Vec<f64>,
    /// That of a linear term, which each parameter of the short memory pays too.
    penalty: f64,
    context: FitContext<'a>,
}

/// Terms by their numbers, and the fit of them.
struct Trial {
    kept: Vec<usize>,
    fit: Fit,
}

/// For an estimator whose drift is selected from these terms.
pub fn fit(
    estimator: &Estimator,
    terms: &[Expression],
    degrees: &[usize],
    context: FitContext<'_>,
) -> Result<Fit, Failure> {
    let series = context.series;
    let is_settled = !estimator.open.any() && !estimator.features.any() && !estimator.automatic_degrees()[1];
    let simple = Estimator {
        lags: if estimator.open.lags && estimator.needs_filter(series.sampling()).is_none() {
            FIRST_LAGS
        } else {
            estimator.lags
        },
        open: OpenKeys::default(),
        features: FeatureKeys::default(),
        ..estimator.with_degrees([0, 0])
    };
    // Each variable of a system has as many candidates.
    let penalty = ((terms.len() * series.inputs().width()) as f64 / FALSE_TERMS).ln();
    let mut search = TermSearch { terms, penalties: Vec::new(), penalty, context };
    let all: Vec<usize> = (0..terms.len()).collect();
    let full = search.fit(&simple, all.clone())?.fit;

    // Outliers can make a high power significant, as in the choice of degrees.
    let outer = TailInflation::of(&full, series)?.of_drift;
    let of_degree = |&degree: &usize| {
        if degree > 1 { outer * penalty + PER_DEGREE * (degree - 1) as f64 } else { penalty }
    };
    search.penalties = degrees.iter().map(of_degree).collect();

    let has_other_starts = series.steps() < SHORT_SERIES && simple.fitted.contains(&HURST);
    let at_hurst = |&hurst: &f64| Some(search.fit(&simple.fixing(HURST, hurst), all.clone()).ok()?.fit);
    let others = HURST_STARTS.iter().filter(|_| has_other_starts).filter_map(at_hurst);
    let starts = [full].into_iter().chain(others).filter_map(|full| search.subset(&full)).collect();
    let mut best = search.alternate(&simple, starts)?;
    if !is_settled {
        // Lags and a low H can mimic a restoring force, so the terms of a fit without lags are tried too.
        let plain = Estimator { lags: estimator.lags, ..simple.clone() };
        let without_lags =
            (plain.lags != simple.lags).then(|| search.subset(&search.fit(&plain, all).ok()?.fit));
        best =
            search.alternate(estimator, [best.kept].into_iter().chain(without_lags.flatten()).collect())?;
    }
    Ok(search.with_relaxation(estimator, best))
}

impl TermSearch<'_> {
    fn keeping(&self, estimator: &Estimator, kept: &[usize]) -> Estimator {
        Estimator { drift: Family::kept(self.terms, kept), ..estimator.clone() }
    }

    fn fit(&self, estimator: &Estimator, kept: Vec<usize>) -> Result<Trial, Failure> {
        let FitContext { series, control, .. } = self.context;
        Ok(Trial { fit: self.keeping(estimator, &kept).fit_under(series, None, control.quiet())?, kept })
    }

    fn subset(&self, full: &Fit) -> Option<Vec<usize>> {
        Some(Subsets::of(full, &self.penalties)?.best())
    }

    /// Other parameters count as in AIC.
    fn criterion(&self, Trial { kept, fit }: &Trial) -> f64 {
        let of_terms: f64 = kept.iter().map(|&own| self.penalties[own] - 1.0).sum();
        fit.aic() / 2.0 + of_terms + (self.penalty - 1.0) * fit.short_memory().parameters() as f64
    }

    /// The best subset under the noise and the features of this fit.
    fn subset_under(&self, estimator: &Estimator, fit: &Fit) -> Option<Vec<usize>> {
        let fixed =
            Estimator { fitted: Vec::new(), features: FeatureKeys::default(), ..estimator.frozen_at(fit) };
        let all: Vec<usize> = (0..self.terms.len()).collect();
        let process = fit.process(self.context.series).ok()?;
        self.subset(&given::fit(&self.keeping(&fixed, &all), self.context.on(&process)).ok()?)
    }

    /// Fits each of the subsets, and then the subset that the best fit so far suggests, until that is no new one.
    fn alternate(&self, estimator: &Estimator, mut waiting: Vec<Vec<usize>>) -> Result<Trial, Failure> {
        let mut tried: Vec<Vec<usize>> = Vec::new();
        let mut best = Err(Failure::singular("the terms of the drift cannot be told apart; offer fewer"));
        for _ in 0..MOST_ROUNDS {
            for kept in std::mem::take(&mut waiting) {
                if tried.contains(&kept) {
                    continue;
                }
                tried.push(kept.clone());
                let trial = self.fit(estimator, kept);
                let criterion = |own: &Result<Trial, Failure>| {
                    own.as_ref().map_or(f64::INFINITY, |own| self.criterion(own))
                };
                if criterion(&trial) <= criterion(&best) {
                    best = trial;
                }
            }
            let next = best.as_ref().ok().and_then(|best| self.subset_under(estimator, &best.fit));
            waiting.extend(next.filter(|kept| !tried.contains(kept)));
            if waiting.is_empty() {
                break;
            }
        }
        self.context.control.check().and(best)
    }

    /// A restoring force too weak to be kept can still open another basin of H, which the range must contain.
    fn with_relaxation(&self, estimator: &Estimator, Trial { kept, mut fit }: Trial) -> Fit {
        let is_own = |&number: &usize| self.terms[number].uses_variable();
        let linear =
            (0..self.terms.len()).find(is_own).filter(|_| fit.memory.is_some() && !kept.iter().any(is_own));
        let Some(linear) = linear else { return fit };
        let wider =
            (0..self.terms.len()).filter(|own| [0, linear].contains(own) || kept.contains(own)).collect();
        if let Some(other) = self.fit(estimator, wider).ok().and_then(|trial| trial.fit.memory) {
            fit.memory = fit.memory.map(|range| range.joined_with(other));
        }
        fit
    }
}
