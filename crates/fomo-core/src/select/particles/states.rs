//! How many states the particles have, and which of those are immobile or diffuse normally.

use nalgebra::Vector2;

use crate::control::Control;
use crate::data::particles::Particle;
use crate::failure::Failure;
use crate::limits;
use crate::model::features::States;
use crate::optimise::states::{
    ALPHA, Cohorts, Information, Iterate, Known, Population, SIZE, StateLaw, alpha_coordinate, summary,
};
use crate::stats::sample::quantile;

/// Each state needs this many steps.
const FEWEST_STEPS: usize = 10;
/// Each start takes so many steps before the best is chosen.
const TRIAL_STEPS: usize = 2;
/// A state is split into two that lie this far to either side in one coordinate.
const SPLIT: f64 = 0.6;
/// Two states are distinct if they are this many times the sum of their spreads apart. They are also if the switches
/// between them reach `FEWEST_SWITCHES`, and `LEAST_SWITCH_SHARE` of the entries into the rarer one.
const APART: f64 = 2.0;
const FEWEST_SWITCHES: f64 = 5.0;
const LEAST_SWITCH_SHARE: f64 = 0.15;
/// Above this α, motion that outweighs the noise cannot be noise itself.
const MOBILE_ALPHA: f64 = 0.6;
/// A spread must gain this much log-likelihood, as one that is not there does in 5% of sets.
const SPREAD_GAIN: f64 = 1.35;
/// α is fixed at 1, where D has its usual unit, if it is within this many errors of that: a two-sided test at 1%.
const NEAR_NORMAL: f64 = 2.576;

pub struct FoundStates {
    pub states: States,
    /// What they gain in BIC over a single state.
    pub gain: f64,
}

struct StateSearch<'a> {
    cohorts: Cohorts<'a>,
    known: Known,
    /// The logarithm of each step's square, for one coordinate.
    log_squares: Vec<f64>,
    control: Control<'a>,
}

/// So many states, or as many as the tracks call for. `known` is in the particles' own unit.
pub fn find(
    mut particles: Vec<Particle>,
    dt: f64,
    count: Option<usize>,
    known: Known,
    control: Control<'_>,
) -> Result<Option<FoundStates>, Failure> {
    let squares =
        |own: &Particle| own.square_distances(1).map(|sum| sum / own.axes.len() as f64).collect::<Vec<_>>();
    let squares: Vec<f64> = particles.iter().flat_map(squares).filter(|&square| square > 0.0).collect();
    if let Some(count) = count.filter(|count| squares.len() < FEWEST_STEPS * count && *count > 1) {
        return Err(Failure::singular(format!("{count} states need {} steps", FEWEST_STEPS * count)));
    }
    if squares.is_empty() {
        return Ok(None);
    }
    let variance = squares.iter().sum::<f64>() / squares.len() as f64;
    particles.iter_mut().flat_map(|own| &mut own.coordinates).flatten().for_each(|x| *x /= variance.sqrt());
    let search = StateSearch {
        cohorts: Cohorts::new(&particles),
        known: Known { noise_variance: known.noise_variance.map(|own| own / variance), ..known },
        log_squares: squares.iter().map(|square| (square / variance).ln()).collect(),
        control,
    };
    let mut best = search.fit_from(vec![search.by_quantiles(1)], f64::NEG_INFINITY)?;
    let single = search.score(&best);
    for wanted in 2..=count.unwrap_or(limits::STATES.min(squares.len() / FEWEST_STEPS)) {
        let starts = search.starts_beyond(&best);
        let goal = if count.is_some() {
            f64::NEG_INFINITY
        } else {
            search.score(&best) + search.penalty(&starts[0])
        };
        let more = search.fit_from(starts, goal)?;
        (control.progress)("finding states", wanted as f64 / limits::STATES as f64);
        if count.is_none() && !(more.log_likelihood > goal && are_distinct(&more)) {
            break;
        }
        best = more;
    }
    if !best.log_likelihood.is_finite() {
        return Err(Failure::not_converged("no states suit these steps"));
    }
    let gain = 2.0 * (search.score(&best) - single);
    Ok(Some(FoundStates { states: search.finish(best, [variance.sqrt(), dt])?, gain }))
}

impl StateSearch<'_> {
    fn penalty(&self, population: &Population) -> f64 {
        population.parameters() as f64 * (self.cohorts.steps as f64).ln() / 2.0
    }

    /// −BIC/2.
    fn score(&self, iterate: &Iterate) -> f64 {
        iterate.log_likelihood - self.penalty(&iterate.population)
    }

    fn size_at(&self, share: f64) -> f64 {
        quantile(&mut self.log_squares.clone(), share)
    }

    /// With little noise, which could otherwise swallow the slowest state.
    fn start(&self, means: Vec<Vector2<f64>>) -> Population {
        let least = means.iter().map(|mean| mean[SIZE]).fold(0.0, f64::min);
        Population::new(
            means.into_iter().map(|mean| StateLaw::at(mean, self.known)).collect(),
            least.exp() / 8.0,
            self.known,
        )
    }

    fn by_quantiles(&self, count: usize) -> Population {
        self.start(
            (0..count)
                .map(|state| {
                    Vector2::new(
                        alpha_coordinate(1.0),
                        self.size_at((state as f64 + 0.6) / (count as f64 + 0.1)),
                    )
                })
                .collect(),
        )
    }

    /// With one state more: spread evenly over the steps, or with each of its states split in D, or one in α.
    fn starts_beyond(&self, fewer: &Iterate) -> Vec<Population> {
        let states = &fewer.population.states;
        let split = |(state, coordinate): (usize, usize)| {
            let mut means: Vec<Vector2<f64>> = states.iter().map(|law| law.mean).collect();
            let mut shift = Vector2::ith(coordinate, SPLIT.max(states[state].spread[coordinate]));
            shift[ALPHA] = shift[ALPHA].min(means[state][ALPHA] / 2.0);
            means.push(means[state] + shift);
            means[state] -= shift;
            let mut start = self.start(means);
            if states.len() > 1 {
                (start.noise_variance, start.exposure) =
                    (fewer.population.noise_variance, fewer.population.exposure);
            }
            start
        };
        let widest =
            (0..states.len()).max_by(|&a, &b| states[a].spread[ALPHA].total_cmp(&states[b].spread[ALPHA]));
        let in_alpha = widest.filter(|_| self.known.alpha.is_none()).map(|state| (state, ALPHA));
        let splits = (0..states.len()).map(|state| (state, SIZE)).chain(in_alpha).map(split);
        splits.chain([self.by_quantiles(states.len() + 1)]).collect()
    }

    /// From the start that does best. Spreads come in late, or they would explain what the states are there for.
    fn fit_from(&self, starts: Vec<Population>, goal: f64) -> Result<Iterate, Failure> {
        let tried = |start: Population| {
            self.control.check()?;
            Ok((0..TRIAL_STEPS)
                .fold(Iterate::at(start, &self.cohorts), |iterate, _| iterate.step(&self.cohorts)))
        };
        let tried = starts.into_iter().map(tried).collect::<Result<Vec<_>, Failure>>()?;
        let best = tried.into_iter().max_by(|a, b| a.log_likelihood.total_cmp(&b.log_likelihood));
        let mut population = best.expect("there is a start").population;
        if self.cohorts.all.iter().any(|cohort| cohort.has_effects) {
            population.states.iter_mut().for_each(|law| law.fits_spread = law.fits_mean);
        }
        self.settle(population, goal)
    }

    fn settle(&self, population: Population, goal: f64) -> Result<Iterate, Failure> {
        Iterate::at(population, &self.cohorts).settle(&self.cohorts, goal, self.control)
    }

    /// With its slowest state immobile, if BIC prefers that.
    fn with_immobile(&self, iterate: Iterate) -> Result<Iterate, Failure> {
        let mut population = iterate.population.clone();
        let slowest = population.states.iter_mut().min_by(|a, b| a.mean[SIZE].total_cmp(&b.mean[SIZE]));
        let law = std::mem::replace(slowest.expect("there is a state"), StateLaw::IMMOBILE);
        if law.mean[ALPHA] > alpha_coordinate(MOBILE_ALPHA)
            && law.mean[SIZE].exp() > 2.0 * population.noise_variance
        {
            return Ok(iterate);
        }
        if self.known.noise_variance.is_none() {
            population.noise_variance += law.mean[SIZE].exp() / 4.0;
        }
        let goal = self.score(&iterate) + self.penalty(&population);
        let immobile = self.settle(population, goal)?;
        Ok(if immobile.log_likelihood > goal { immobile } else { iterate })
    }

    /// Drops what the tracks do not call for.
    fn finish(&self, iterate: Iterate, units: [f64; 2]) -> Result<States, Failure> {
        let mut iterate = self.with_immobile(iterate)?;
        let mut population = iterate.population.clone();
        for (state, law) in population.states.iter_mut().enumerate() {
            for coordinate in [ALPHA, SIZE] {
                if iterate.gain_of_spread(&self.cohorts, state, coordinate) < SPREAD_GAIN {
                    (law.spread[coordinate], law.fits_spread[coordinate]) = (0.0, false);
                }
            }
        }
        iterate = self.settle(population, f64::NEG_INFINITY)?;

        let information = Information::of(&iterate, &self.cohorts);
        let covariance = information.covariance(&iterate.population);
        let free_alpha = |state: usize| {
            [
                iterate.population.states[state].mean[ALPHA],
                covariance.std_error(|own| own.states[state].mean[ALPHA]),
            ]
        };
        let free_alphas: Vec<[f64; 2]> = (0..iterate.population.states.len()).map(free_alpha).collect();
        let mut population = iterate.population.clone();
        let normal = alpha_coordinate(1.0);
        for (law, [alpha, error]) in population.states.iter_mut().zip(&free_alphas) {
            if !law.fits_spread[ALPHA] && (alpha - normal).abs() < NEAR_NORMAL * error {
                (law.mean[ALPHA], law.fits_mean[ALPHA]) = (normal, false);
            }
        }
        if population.parameters() < iterate.population.parameters() {
            iterate = self.settle(population, f64::NEG_INFINITY)?;
        }
        Ok(summary(&iterate, &self.cohorts, &information, &free_alphas, units))
    }
}

fn are_distinct(iterate: &Iterate) -> bool {
    let (states, counts) = (&iterate.population.states, iterate.counts());
    let entries =
        |state: usize| counts.starts[state] + counts.moves.column(state).sum() - counts.moves[(state, state)];
    let is_distinct = |a: usize, b: usize| {
        let is_apart = |own: usize| {
            (states[a].mean[own] - states[b].mean[own]).abs()
                > APART * (states[a].spread[own] + states[b].spread[own]) + SPLIT / 2.0
        };
        let switches = counts.moves[(a, b)] + counts.moves[(b, a)];
        is_apart(ALPHA)
            || is_apart(SIZE)
            || switches >= FEWEST_SWITCHES.max(LEAST_SWITCH_SHARE * entries(a).min(entries(b)))
    };
    (0..states.len()).all(|a| (0..a).all(|b| is_distinct(a, b)))
}
