//! The settings of an estimator that cannot work together.

use super::estimator::{Estimator, Substeps};
use super::feature_keys::{CyclesKey, LevelKey, ParticleKeys, StatesKey, TailsKey};
use crate::data::Sampling;
use crate::expression::{Driver, Expression};
use crate::likelihood::stationary::routes::Solver;
use crate::limits;
use crate::model::basis::Family;
use crate::model::noise::{self, CUTOFF, EXTRA_HURST, EXTRA_SIGMA, HURST, MA1};
use crate::model::{EXPOSURE, INSTRUMENT_KEYS, SegmentStart};
use crate::number::short;

/// A refused setting. `key` followed by `problem` reads as a sentence, and `help` says what to do.
#[derive(Debug)]
pub struct Conflict {
    pub key: &'static str,
    pub problem: String,
    pub help: &'static str,
}

fn refuse(holds: bool, key: &'static str, problem: &str, help: &'static str) -> Result<(), Conflict> {
    if holds { Err(Conflict { key, problem: problem.into(), help }) } else { Ok(()) }
}

impl Conflict {
    pub fn no_second_noise() -> Self {
        Self {
            key: "extra_hurst",
            problem: "has no second noise to describe".into(),
            help: "give extra_sigma a value above 0 or \"fit\", or remove extra_hurst",
        }
    }
}

impl Estimator {
    /// `longest` is the number of steps in the longest segment.
    pub fn check(&self, longest: usize, sampling: Sampling) -> Result<(), Conflict> {
        if sampling == Sampling::Irregular {
            self.check_irregular()?;
        }
        if self.free {
            return self.check_free();
        }
        let ParticleKeys { states, stage_drift, confinement, focal_depth } = self.features.particles;
        let of_particles = [
            ("states", states != StatesKey::None),
            ("stage_drift", stage_drift),
            ("confinement", confinement),
            ("focal_depth", focal_depth.is_some()),
        ];
        of_particles.into_iter().try_for_each(|(key, is_set)| {
            refuse(is_set, key, "is for particle tracks", "add free = true (--free), or remove it")
        })?;
        self.check_instrument(sampling)?;
        self.needs_filter(sampling).map_or(Ok(()), |reason| self.check_filter(reason))?;
        self.check_solver(longest)
    }

    fn check_irregular(&self) -> Result<(), Conflict> {
        let others = [
            ("ma1", self.uses(MA1), "remove it; exposure describes a sample that is a mean"),
            ("cutoff", self.uses(CUTOFF), "remove it; level = \"wandering\" describes a second, slow time"),
            ("lags", self.lags > 1, "set lags = 1, which is then a response time"),
            ("states", matches!(self.features.particles.states, StatesKey::Count(2..)), "remove it"),
        ];
        others.into_iter().try_for_each(|(key, is_set, help)| {
            refuse(is_set, key, "is defined on equal steps, and the times are irregular", help)
        })
    }

    fn check_free(&self) -> Result<(), Conflict> {
        let ParticleKeys { states, focal_depth, .. } = self.features.particles;
        refuse(
            focal_depth.is_some() && states == StatesKey::None,
            "focal_depth",
            "corrects the shares of states, and none are looked for",
            "add states = \"auto\", or remove it",
        )?;
        let has_no_drift =
            matches!(&self.drift, Family::Fixed(formula) if formula.program == Self::no_drift().program);
        let others = [
            ("drift", !has_no_drift),
            ("diffusion", !matches!(self.diffusion, Family::Polynomial(0)) || self.inverse),
            ("short_memory", self.open.short_memory),
            ("lags", self.lags > 0 || self.open.lags),
            ("start", self.start == SegmentStart::Stationary),
            ("substeps", self.substeps != Substeps::Given(1) && !self.uses(EXPOSURE)),
            ("correlation", self.noise.correlation.is_some()),
            ("solver", self.solver == Solver::Toeplitz),
            ("cycles", self.features.cycles != CyclesKey::None),
            ("level", self.features.level.is_some_and(|level| level != LevelKey::Constant)),
            ("tails", self.features.tails != TailsKey::Normal),
            ("outliers", self.features.outliers),
            ("volatility", self.features.volatility),
        ];
        let of_noise = noise::keys().filter(|&key| key != HURST).map(|key| (key.name, self.uses(key)));
        others.into_iter().chain(of_noise).try_for_each(|(key, is_set)| {
            refuse(
                is_set,
                key,
                "has no place for free particles, which have no drift, a constant g and plain fractional noise",
                "remove it, or fit them without free",
            )
        })
    }

    fn check_instrument(&self, sampling: Sampling) -> Result<(), Conflict> {
        refuse(
            INSTRUMENT_KEYS.iter().all(|key| self.fitted.contains(key)),
            "exposure",
            "cannot be fitted together with measurement_sigma, since the two nearly cancel in the data",
            "give one of them a number; f, g and H hardly depend on which",
        )?;
        if sampling == Sampling::Irregular {
            return Ok(());
        }
        let has_substeps = self.substeps != Substeps::Given(1);
        refuse(
            has_substeps && self.uses(MA1),
            "ma1",
            "is defined on whole steps, and cannot be combined with substeps",
            "set ma1 = 0 here, or substeps = 1; an exposure brings substeps unless they are given",
        )?;
        let excludes_lags = [("exposure", self.uses(EXPOSURE)), ("substeps", has_substeps)];
        // Beside `short_memory`, lags are just left out of the candidates.
        let has_lags = self.lags > 0 || (self.open.lags && !self.open.short_memory);
        excludes_lags.into_iter().try_for_each(|(other, is_used)| {
            refuse(
                has_lags && is_used,
                "lags",
                &format!("are defined on whole steps, and cannot be combined with {other}"),
                "remove one of the two",
            )
        })
    }

    /// `reason` is the key that calls for the filter.
    fn check_filter(&self, reason: &str) -> Result<(), Conflict> {
        for (key, family) in [("drift", &self.drift), ("diffusion", &self.diffusion)] {
            refuse(
                matches!(family.base(), Family::Bins(_) | Family::Edges(_)) && reason != "lags",
                key,
                &format!("has bins or edges, which have no slope and cannot be combined with {reason}"),
                "use a smooth basis, such as spline",
            )?;
        }
        let problem = format!("cannot be combined with {reason}, which needs the filter");
        let has_correlation = self.noise.correlation.is_some();
        refuse(
            has_correlation,
            "correlation",
            &problem,
            "set correlation = false here, or remove the other key",
        )?;
        refuse(self.solver == Solver::Toeplitz, "solver", &problem, "use solver = \"modes\"")
    }

    fn check_solver(&self, longest: usize) -> Result<(), Conflict> {
        let has_correlation = self.noise.correlation.is_some();
        let has_second = self.uses(EXTRA_SIGMA);
        let is_toeplitz = self.solver == Solver::Toeplitz;
        refuse(
            has_correlation && has_second,
            "extra_sigma",
            "cannot be fitted with both correlation and extra_sigma",
            "set extra_sigma = 0 or correlation = false here",
        )?;
        refuse(
            has_correlation && !is_toeplitz,
            "solver",
            "cannot hold a correlation",
            "use solver = \"toeplitz\", or correlation = false",
        )?;
        refuse(
            has_correlation && self.fitted.contains(&HURST),
            "hurst",
            "cannot estimate hurst under a correlation, where it only scales g",
            "give hurst a number, or set correlation = false",
        )?;
        refuse(
            has_second && is_toeplitz,
            "solver",
            "cannot hold extra_sigma, whose covariance is not Toeplitz",
            "use solver = \"modes\"",
        )?;
        if !has_second && self.fitted.contains(&EXTRA_HURST) {
            return Err(Conflict::no_second_noise());
        }
        let (most, condition) = match self.fitted.is_empty() {
            true => (limits::TOEPLITZ_STEPS, ""),
            false => (limits::TOEPLITZ_STEPS_WITH_FITTED_NOISE, " while the noise is estimated"),
        };
        refuse(
            is_toeplitz && longest > most,
            "solver",
            &format!("takes at most {most} steps{condition}"),
            "the toeplitz solver is O(N²); use a shorter series, or noise that the modes can hold",
        )
    }
}

/// Why a family's `times` or `plus` cannot be fitted to samples this far apart, if it cannot.
pub fn forcing_conflict(family: &Family, dt: f64) -> Option<Conflict> {
    let Family::Forced { base, times, plus } = family else { return None };
    let widest = match **base {
        Family::AutoPolynomial => family.with_base(Family::Polynomial(limits::AUTOMATIC_DEGREES[0])),
        _ => family.clone(),
    };
    let is_aliased = |formula: &Expression| {
        formula
            .sources()
            .any(|source| matches!(source, Driver::Cycle(period) if period <= 2.0 * dt * (1.0 + 1e-9)))
    };
    let check = |(key, formulas): (&'static str, &Vec<Expression>)| {
        refuse(
            base.size() == 0,
            key,
            "cannot be combined with fixed",
            "list the functions in terms instead",
        )?;
        let too_many = format!("makes more than the limit of {} functions", limits::BASIS);
        refuse(widest.size() > limits::BASIS, key, &too_many, "use fewer, or give a low degree")?;
        refuse(
            formulas.iter().any(is_aliased),
            key,
            &format!("has a cycle of two steps or less, and one step is {}", short(dt)),
            "give the period in the unit of dt, or use fewer harmonics",
        )
    };
    [("times", times), ("plus", plus)]
        .into_iter()
        .filter(|(_, own)| !own.is_empty())
        .try_for_each(check)
        .err()
}
