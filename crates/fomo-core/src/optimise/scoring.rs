//! The one optimiser: bounded Fisher scoring on the whole parameter vector, as a solver of argmin.
//!
//! It has its own line search, since the pass that tests a step also gives the next one.

use std::ops::Range;

use argmin::core::{Executor, IterState, KV, Solver, State, TerminationReason, TerminationStatus};
use nalgebra::{DMatrix, DVector};

use super::convergence::ConvergenceRate;
use super::curvature;
use super::effort::Effort;
use super::first_guess::flat_theta;
use super::problem::{InformationSource, Likelihood, Problem};
use super::step::{self, Secant};
use crate::failure::Failure;
use crate::likelihood::score::Score;

/// How far a start at which g is not positive is moved toward the flat one, try after try.
const RETREATS: [f64; 3] = [0.2, 0.5, 1.0];
/// While g is off by a factor outside this range, the closed form gets further than a step of scoring.
const NEARLY_RIGHT_SCALE: Range<f64> = 0.7..1.4;
/// The information is reused within this many standard errors, times √N, of where it was computed.
const STEADY_WITHIN: f64 = 0.002;
/// The tolerances are meant for this many coefficients, those of the double well. With more, a step's size is scaled
/// down, since they share its error.
const USUAL_COEFFICIENTS: f64 = 7.0;
/// Added to the information on each key, so that one which the series does not settle stays where it is.
const KEY_RIDGE: f64 = 1.0;
/// The furthest that a key moves in one round, as a share of its range. Further on, the quadratic model means little.
const LONGEST_STEP: f64 = 0.25;
/// How many of the last steps correct the information toward the Hessian. Earlier ones were taken too far away.
const REMEMBERED_STEPS: usize = 4;
/// A step is remembered only if it gained less nll than this per sample. Over longer ones the Hessian itself changes.
const REMEMBERED_GAIN: f64 = 2e-3;
/// Finite differences cannot locate a minimum more closely than this many standard errors.
const DIFFERENCES_ERROR: f64 = 0.02;
/// Under finite differences, a search that stalls is still a fit if it expected to gain less nll than this.
const STALLED_GAIN: f64 = 0.5;
/// A pass of models side by side counts as this many against an [`Effort`], which bounds the time of a failure.
const COST_OF_SIDE_BY_SIDE: usize = 3;

/// A local minimum of the nll, or a start for one.
#[derive(Debug, Clone)]
pub struct Minimum {
    pub vector: DVector<f64>,
    pub information: DMatrix<f64>,
    pub nll: f64,
    pub rate: ConvergenceRate,
    /// False if the search ran out of passes while the nll still crept down.
    pub is_settled: bool,
}

impl Minimum {
    pub fn guess(vector: DVector<f64>) -> Self {
        let information = DMatrix::zeros(vector.len(), vector.len());
        Self { vector, information, nll: f64::INFINITY, rate: ConvergenceRate::UNKNOWN, is_settled: false }
    }
}

/// The minimum that scoring reaches from `start`.
pub fn minimise(problem: &Problem<'_>, start: &Minimum, effort: Effort) -> Result<Minimum, Failure> {
    let likelihood = problem.likelihood(effort.resolution)?;
    let (vector, here) = feasible_start(&likelihood, start.vector.clone())?;
    let scoring = FisherScoring {
        effort,
        vector,
        here,
        rate: start.rate,
        history: Vec::new(),
        last_size: None,
        staleness: 0.0,
        has_moved: false,
        outcome: None,
    };
    let rounds = effort.most_passes / if problem.is_side_by_side { COST_OF_SIDE_BY_SIDE } else { 1 };
    let run = Executor::new(likelihood, scoring).configure(|state| state.max_iters(rounds as u64)).run();
    let mut scoring = run.expect("the solver keeps its failures as its outcome").solver;
    scoring.outcome.take().unwrap_or_else(|| scoring.out_of_rounds(problem))
}

fn feasible_start(
    likelihood: &Likelihood<'_>,
    mut vector: DVector<f64>,
) -> Result<(DVector<f64>, Score), Failure> {
    let parameters = &likelihood.problem.parameters;
    let mut here = likelihood.score(&vector, None);
    for share in RETREATS {
        if here.is_err() {
            let flat = parameters.vector(&flat_theta(likelihood.problem), parameters.positions(&vector));
            vector = vector.lerp(&flat, share);
            here = likelihood.score(&vector, None);
        }
    }
    Ok((vector, here?.0))
}

fn not_converged() -> Failure {
    Failure::not_converged(
        "the fit did not settle, often since g tends to zero somewhere; try a simpler diffusion",
    )
}

struct FisherScoring {
    effort: Effort,
    vector: DVector<f64>,
    here: Score,
    rate: ConvergenceRate,
    history: Vec<Secant>,
    /// The size of the last step, in standard errors.
    last_size: Option<f64>,
    /// How far the vector has moved since the information was found, in the same unit.
    staleness: f64,
    has_moved: bool,
    outcome: Option<Result<Minimum, Failure>>,
}

type Progress = IterState<(), (), (), (), (), f64>;

impl<'a> Solver<Likelihood<'a>, Progress> for FisherScoring {
    fn name(&self) -> &str {
        "bounded Fisher scoring"
    }

    fn next_iter(
        &mut self,
        problem: &mut argmin::core::Problem<Likelihood<'a>>,
        state: Progress,
    ) -> Result<(Progress, Option<KV>), argmin::core::Error> {
        self.outcome = self.round(problem.problem.as_ref().expect("the executor holds it")).transpose();
        Ok((state.cost(self.here.nll), None))
    }

    fn terminate(&mut self, state: &Progress) -> TerminationStatus {
        match self.outcome {
            Some(_) => TerminationStatus::Terminated(TerminationReason::SolverConverged),
            None => state.get_termination_status().clone(),
        }
    }
}

impl FisherScoring {
    /// The minimum, if this round has reached it.
    fn round(&mut self, likelihood: &Likelihood<'_>) -> Result<Option<Minimum>, Failure> {
        let problem = likelihood.problem;
        problem.context.control.check()?;
        // A basis that was sound at the start turns singular only as g collapses onto a few points.
        let has_moved = self.has_moved;
        let collapsed = |failure| if has_moved { not_converged() } else { failure };
        let information = self.ridged(problem);
        let covariance = problem.parameters.expansion.invert(&information).map_err(collapsed)?;
        if !problem.is_side_by_side {
            let solved = problem.closed_form(&self.vector, &self.here).map_err(collapsed)?;
            if problem.has_closed_form() && solved.is_accurate {
                let (vector, information, nll) = (solved.vector, solved.information, solved.nll);
                return Ok(Some(Minimum {
                    vector,
                    information,
                    nll,
                    rate: ConvergenceRate::UNKNOWN,
                    is_settled: true,
                }));
            }
            if !NEARLY_RIGHT_SCALE.contains(&solved.factor) || !solved.is_accurate {
                self.here = likelihood.score(&solved.vector, None)?.0;
                self.vector = solved.vector;
                (self.rate, self.last_size, self.staleness) = (ConvergenceRate::UNKNOWN, None, 0.0);
                self.history.clear();
                return Ok(None);
            }
        }
        let hessian = step::corrected(&information + &self.here.excess * self.rate.trust, &self.history);
        let (step, gain) = self.step(problem, &hessian).or_else(|_| self.step(problem, &information))?;
        let size = (2.0 * gain).sqrt() / (self.vector.len() as f64 / USUAL_COEFFICIENTS).max(1.0).sqrt();
        self.rate = self.rate.checked(size);
        if self.is_last_step(problem, size, gain) {
            return Ok(Some(self.finished(likelihood, step, gain, size)));
        }
        if self.take(likelihood, &step, size, &covariance) {
            Ok(None)
        } else if !self.history.is_empty() {
            self.history.clear();
            Ok(None)
        } else if gain < STALLED_GAIN && !problem.has_exact_slopes() {
            Ok(Some(self.finished(likelihood, step * 0.0, 0.0, size)))
        } else {
            Err(not_converged())
        }
    }

    fn ridged(&self, problem: &Problem<'_>) -> DMatrix<f64> {
        let mut information = self.here.information.clone();
        (problem.parameters.expansion.size()..self.vector.len())
            .for_each(|k| information[(k, k)] += KEY_RIDGE);
        information
    }

    fn step(&self, problem: &Problem<'_>, hessian: &DMatrix<f64>) -> Result<(DVector<f64>, f64), Failure> {
        let first_key = problem.parameters.expansion.size();
        step::bounded(hessian, &self.here.descent, &self.vector, first_key).ok_or_else(not_converged)
    }

    /// Whether what the step will leave is within the effort's tolerances, so that no pass need follow it.
    fn is_last_step(&self, problem: &Problem<'_>, size: f64, gain: f64) -> bool {
        let mut share_left = self.rate.share_left(size, self.last_size, problem.steps() as f64);
        let mut parameter_error = self.effort.parameter_error;
        if !problem.has_exact_slopes() {
            // The rate is that of plain scoring, and the corrections from the last steps do better.
            share_left = share_left.min(1.0);
            parameter_error = parameter_error.max(DIFFERENCES_ERROR);
        }
        size * share_left < parameter_error && gain * share_left < self.effort.nll_error
    }

    /// Shortens the step until g stays positive and the nll does not rise, and takes it. False if none will do.
    fn take(
        &mut self,
        likelihood: &Likelihood<'_>,
        step: &DVector<f64>,
        size: f64,
        covariance: &DMatrix<f64>,
    ) -> bool {
        let problem = likelihood.problem;
        let steps = problem.steps() as f64;
        let longest =
            problem.parameters.positions(step).iter().fold(0.0, |most, moved| moved.abs().max(most));
        let first_share = (LONGEST_STEP / longest).min(1.0);
        // Finite differences may not point downhill, so tiny steps along them are wasted passes.
        let (shrinking, tries) = if problem.has_exact_slopes() { (0.5_f64, 40) } else { (0.3, 8) };
        let is_steady = self.staleness + size < STEADY_WITHIN * steps.sqrt();
        let attempt = |tried: i32| {
            let share = first_share * shrinking.powi(tried);
            let (next, information) =
                likelihood.score(&(&self.vector + step * share), is_steady.then_some(&self.here)).ok()?;
            // A tiny step must lower the nll for certain. Otherwise the next round would propose the same step.
            let rounding = 1e-12 * steps * if share > 1e-3 { 1.0 } else { -1.0 };
            (next.nll <= self.here.nll + rounding).then_some((share, next, information))
        };
        let Some((share, next, information)) = (0..tries).find_map(attempt) else { return false };
        let moved = step * share;
        self.staleness =
            if information == InformationSource::Reused { self.staleness + share * size } else { 0.0 };
        self.rate = ConvergenceRate::seen(&self.here, &next, &moved, covariance);
        self.vector += &moved;
        if !problem.has_exact_slopes() {
            self.history.push((moved, &self.here.descent - &next.descent));
            let kept = if self.here.nll - next.nll < REMEMBERED_GAIN * steps { REMEMBERED_STEPS } else { 0 };
            self.history.drain(..self.history.len().saturating_sub(kept));
        }
        (self.here, self.last_size, self.has_moved) = (next, Some(share * size), true);
        true
    }

    /// After this last step, which is of `size` standard errors.
    fn finished(&self, likelihood: &Likelihood<'_>, step: DVector<f64>, gain: f64, size: f64) -> Minimum {
        let problem = likelihood.problem;
        let has_cheap_keys = !problem.is_side_by_side && !problem.has_exact_slopes();
        let observed = (has_cheap_keys && self.effort == Effort::FULL && !self.rate.bears_out_information())
            .then(|| curvature::observed(likelihood, &self.vector, &self.here));
        Minimum {
            vector: &self.vector + step,
            information: observed.flatten().unwrap_or_else(|| self.here.information.clone()),
            nll: self.here.nll - gain,
            rate: self.rate.after_last_step(size),
            is_settled: true,
        }
    }

    /// Along a ridge of the keys the nll can creep down for long. That is a rough fit, but no failure.
    fn out_of_rounds(&self, problem: &Problem<'_>) -> Result<Minimum, Failure> {
        let (_, gain) = self.step(problem, &self.ridged(problem))?;
        let is_fit = !problem.has_exact_slopes() && (gain < STALLED_GAIN || self.effort != Effort::FULL);
        let Score { nll, information, .. } = self.here.clone();
        is_fit
            .then(|| Minimum { nll, information, ..Minimum::guess(self.vector.clone()) })
            .ok_or_else(not_converged)
    }
}
