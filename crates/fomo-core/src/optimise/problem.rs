//! One estimator on one series, and the likelihood that it is fitted by. A *pass* is one evaluation of that likelihood
//! with its gradient and information.

use std::sync::Arc;

use nalgebra::DVector;

use crate::control::Control;
use crate::data::Observations;
use crate::failure::Failure;
use crate::fit::{Estimator, Substeps};
use crate::likelihood::differences;
use crate::likelihood::expansion::Expansion;
use crate::likelihood::filter::FilterModel;
use crate::likelihood::parameters::Parameters;
use crate::likelihood::score::Score;
use crate::likelihood::stationary::pass::{Pass, Route};
use crate::likelihood::stationary::routes::{Covariance, SharedRoutes};
use crate::model::noise::{Noise, Resolution};

/// A series that several estimators are tried on.
#[derive(Clone, Copy)]
pub struct FitContext<'a> {
    pub series: &'a Observations,
    /// Set only while all of them have the same, known noise.
    pub shared: Option<&'a SharedRoutes>,
    pub control: Control<'a>,
}

#[derive(Clone)]
pub struct Problem<'a> {
    pub context: FitContext<'a>,
    pub estimator: &'a Estimator,
    pub parameters: Parameters<'a>,
    /// See [`Estimator::runs_side_by_side`]. Without it, an instrument and a second noise are ignored.
    pub is_side_by_side: bool,
}

impl<'a> FitContext<'a> {
    pub fn problem(self, estimator: &'a Estimator, expansion: &'a Expansion) -> Problem<'a> {
        let Substeps::Given(substeps) = estimator.substeps else {
            unreachable!("the substeps are chosen before a problem is set")
        };
        let parameters = Parameters {
            expansion,
            keys: &estimator.fitted,
            given: estimator.noise.clone(),
            convention: estimator.convention,
            substeps,
            is_continuous: self.series.is_irregular(),
            scales: self.series.scales(),
        };
        let is_side_by_side = estimator.runs_side_by_side(self.series.sampling());
        Problem { context: self, estimator, parameters, is_side_by_side }
    }

    /// The context without its shared set-up: for another series, or for the same under other noises.
    pub fn on<'b>(self, series: &'b Observations) -> FitContext<'b>
    where
        'a: 'b,
    {
        FitContext { series, shared: None, control: self.control }
    }
}

impl<'a> Problem<'a> {
    pub fn on<'b>(&'b self, series: &'b Observations) -> Problem<'b> {
        Problem { context: self.context.on(series), ..self.clone() }
    }

    #[must_use]
    pub fn fixing_keys(&self, positions: &[f64]) -> Self {
        Self { parameters: self.parameters.fixing_keys(positions), ..self.clone() }
    }

    pub fn steps(&self) -> usize {
        self.context.series.steps()
    }

    /// Whether one pass gives the whole gradient analytically. Otherwise some derivatives are finite differences, which
    /// cost more and are less exact.
    pub fn has_exact_slopes(&self) -> bool {
        !self.is_side_by_side && self.parameters.keys.is_empty()
    }

    pub fn likelihood(&self, resolution: Resolution) -> Result<Likelihood<'_>, Failure> {
        // At irregular times, any resolution but the standard one also takes rougher steps.
        let is_standard = resolution == Resolution::CLOSE && self.context.series.is_irregular();
        let resolution = if is_standard { Resolution::STANDARD } else { resolution };
        let mut likelihood = Likelihood { problem: self, resolution, lengths: Vec::new(), route: None };
        if let Some(shared) = self.context.shared.filter(|_| self.has_exact_slopes()) {
            likelihood.route = Some(shared.at(resolution));
        } else if !self.is_side_by_side {
            likelihood.lengths = self.context.series.lengths().collect();
            let route = || likelihood.covariance(&self.parameters.given).route(self.context.control.quiet());
            likelihood.route = self.has_exact_slopes().then(route).transpose()?;
        }
        Ok(likelihood)
    }
}

/// A problem's likelihood, with the set-up that all its passes share.
pub struct Likelihood<'a> {
    pub problem: &'a Problem<'a>,
    resolution: Resolution,
    lengths: Vec<usize>,
    /// Under a known noise.
    route: Option<Arc<dyn Route>>,
}

impl Likelihood<'_> {
    fn covariance<'b>(&'b self, noise: &'b Noise) -> Covariance<'b> {
        let Problem { context, estimator, .. } = self.problem;
        let resolution = if noise.has_modes() { self.resolution } else { Resolution::STANDARD };
        Covariance {
            noise,
            dt: context.series.dt,
            lengths: &self.lengths,
            solver: estimator.solver,
            resolution,
        }
    }

    /// `nearby` is a score whose information is still valid. That is reused where it saves much time.
    pub fn score(
        &self,
        vector: &DVector<f64>,
        nearby: Option<&Score>,
    ) -> Result<(Score, InformationSource), Failure> {
        let Problem { context: FitContext { series, control, .. }, ref parameters, estimator, .. } =
            *self.problem;
        control.check()?;
        if self.problem.is_side_by_side {
            let model = |vector: &DVector<f64>| {
                Ok(FilterModel::new(&parameters.model(vector)?, estimator.start, series, 0, self.resolution))
            };
            return Ok((
                differences::score(parameters, vector, series, control, model)?,
                InformationSource::Computed,
            ));
        }
        let noise = parameters.noise(parameters.positions(vector));
        let theta = &parameters.theta(vector);
        let pass = Pass {
            series,
            expansion: parameters.expansion,
            theta,
            step_scale: parameters.step_scale(&noise),
        };
        let (score, information) = match &self.route {
            None => (
                pass.score_with_keys(parameters, vector, self.covariance(&noise))?,
                InformationSource::Computed,
            ),
            Some(route) => match nearby.and_then(|last| route.gradient(&pass, last)) {
                Some(score) => (score?, InformationSource::Reused),
                None => (pass.evaluate(&**route)?, InformationSource::Computed),
            },
        };
        match score.nll.is_finite() {
            true => Ok((score, information)),
            false => Err(Failure::singular("the likelihood is not a finite number for this noise")),
        }
    }
}

#[derive(PartialEq, Eq)]
pub enum InformationSource {
    Computed,
    Reused,
}
