//! `[estimators.NAME]`: one estimator for each value of its lists, resolved for each case.

use std::fmt;

use fomo_core::analysis::dfa::Dfa;
use fomo_core::basis::Family;
use fomo_core::error::Result;
use fomo_core::fit::{Estimator, Solver};
use fomo_core::limits;
use fomo_core::noise::{Convention, Noise, NoiseKey};
use fomo_core::number::exact;
use serde::Serialize;

use super::document::Value;
use super::field::{Field, Section};
use super::keys;
use super::noise::{self, CorrelationKey};
use super::sweep::{Sweep, grid, grid_size, sweep};

/// All that decides a fit to a given series.
#[derive(Debug, Clone, Serialize)]
pub struct Recipe {
    /// Names its rows, and is no part of its identity.
    #[serde(skip)]
    pub label: String,
    pub is_markov: bool,
    pub estimator: Estimator,
    /// H comes from this analysis of each series.
    pub dfa: Option<Dfa>,
}

/// What an estimator takes from its case.
pub(super) struct Context<'a> {
    /// None for measured data.
    pub model_noise: Option<&'a Noise>,
    pub parameters: &'a [(String, f64)],
    pub convention: Convention,
    pub dfa: Dfa,
    pub dt: f64,
    pub longest: usize,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Setting {
    Given(f64),
    Fit,
    Dfa,
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Given(value) => f.write_str(&exact(*value)),
            Self::Fit => f.write_str("fit"),
            Self::Dfa => f.write_str("dfa"),
        }
    }
}

pub(super) struct EstimatorSection<'a> {
    pub name: &'a str,
    section: Section<'a>,
    is_markov: bool,
    settings: Vec<(NoiseKey, Sweep<Setting>)>,
    pub correlation: Option<CorrelationKey<'a>>,
}

impl<'a> EstimatorSection<'a> {
    pub fn read(name: &'a str, field: &Field<'a>) -> Result<Self> {
        if name.is_empty() || name.chars().count() > 200 || name.chars().any(char::is_control) {
            return Err(field.error("has a name that cannot label rows", "use 1 to 200 printable characters"));
        }
        let section = field.section(keys::ESTIMATOR)?;
        let is_markov = section.required("method")?.choice(&[("fomo", false), ("markov", true)])?;
        let mut noise_keys = NoiseKey::ALL.map(NoiseKey::name).into_iter().chain(["correlation", "solver"]);
        if let Some(field) = noise_keys.find_map(|name| section.get(name)).filter(|_| is_markov) {
            return Err(field.error(
                "has no place in a markov estimator, whose noise is white",
                "remove it, or use method = \"fomo\"",
            ));
        }
        let mut settings = Vec::new();
        for key in NoiseKey::ALL {
            let values =
                section.optional(key.name(), |field| sweep(field, false, |item| setting(key, item)))?;
            settings.extend(values.map(|values| (key, values)));
        }
        Ok(Self { name, is_markov, settings, correlation: CorrelationKey::read(&section)?, section })
    }

    fn sizes(&self) -> Vec<usize> {
        self.settings.iter().map(|(_, sweep)| sweep.values.len()).collect()
    }

    pub fn count(&self) -> usize {
        grid_size(&self.sizes())
    }

    pub fn recipes(&self, context: &Context<'_>) -> Result<Vec<Recipe>> {
        grid(&self.sizes()).map(|picks| self.recipe(&picks, context)).collect()
    }

    fn recipe(&self, picks: &[usize], context: &Context<'_>) -> Result<Recipe> {
        let picked = || {
            self.settings
                .iter()
                .zip(picks)
                .map(|((key, sweep), &pick)| (*key, sweep.values[pick], sweep.is_swept))
        };
        let listed: Vec<String> = picked()
            .filter(|picked| picked.2)
            .map(|(key, value, _)| format!("{}={value}", key.name()))
            .collect();
        let label =
            if listed.is_empty() { self.name.into() } else { format!("{}[{}]", self.name, listed.join(",")) };

        let white = Noise::fractional(0.5);
        let mut noise = context.model_noise.filter(|_| !self.is_markov).unwrap_or(&white).clone();
        let (mut fitted, mut dfa) = (Vec::new(), None);
        if context.model_noise.is_none() && !self.is_markov && self.section.get("hurst").is_none() {
            fitted.push(NoiseKey::Hurst);
        }
        for (key, setting, _) in picked() {
            // The model's value must not stay behind an estimated one, or it would be part of the identity.
            noise.set(key, if let Setting::Given(value) = setting { value } else { white.get(key) });
            fitted.extend((setting == Setting::Fit).then_some(key));
            dfa = dfa.or((setting == Setting::Dfa).then_some(context.dfa));
        }
        if let Some(correlation) = &self.correlation {
            correlation.apply(&mut noise, context.parameters, context.dt, context.longest)?;
        }
        let (drift, _) = basis(&self.section.required("drift")?, false, context.parameters)?;
        let (diffusion, inverse) = basis(&self.section.required("diffusion")?, true, context.parameters)?;
        let usual = if noise.correlation.is_some() { Solver::Toeplitz } else { Solver::Modes };
        let solvers = [("modes", Solver::Modes), ("toeplitz", Solver::Toeplitz)];
        let solver = self.section.optional("solver", |field| field.choice(&solvers))?.unwrap_or(usual);
        let estimator =
            Estimator { drift, diffusion, inverse, noise, fitted, solver, convention: context.convention };
        let recipe = Recipe { label, is_markov: self.is_markov, estimator, dfa };
        self.check_combination(&recipe, context.longest)?;
        Ok(recipe)
    }

    fn check_combination(&self, recipe: &Recipe, longest: usize) -> Result<()> {
        let Estimator { noise, fitted, solver, .. } = &recipe.estimator;
        let has_extra = noise.extra_sigma > 0.0 || fitted.contains(&NoiseKey::ExtraSigma);
        let varies = !fitted.is_empty() || recipe.dfa.is_some();
        let most = if varies { limits::TOEPLITZ_STEPS_WITH_FITTED_NOISE } else { limits::TOEPLITZ_STEPS };
        let too_long = format!(
            "takes at most {most} steps{}",
            if varies { " while the noise is estimated" } else { "" }
        );
        let (key, problem, help) = if noise.correlation.is_some() && has_extra {
            (
                "extra_sigma",
                "cannot be fitted with both correlation and extra_sigma",
                "set extra_sigma = 0 or correlation = false here",
            )
        } else if noise.correlation.is_some() && *solver == Solver::Modes {
            ("solver", "cannot hold a correlation", "use solver = \"toeplitz\", or correlation = false")
        } else if noise.correlation.is_some() && (fitted.contains(&NoiseKey::Hurst) || recipe.dfa.is_some()) {
            (
                "hurst",
                "cannot estimate hurst under a correlation, where it only scales g",
                "give hurst a number, or set correlation = false",
            )
        } else if has_extra && *solver == Solver::Toeplitz {
            ("solver", "cannot hold extra_sigma, whose covariance is not Toeplitz", "use solver = \"modes\"")
        } else if !has_extra
            && self.section.get("extra_hurst").is_some()
            && (self.section.get("extra_sigma").is_none() || fitted.contains(&NoiseKey::ExtraHurst))
        {
            (
                "extra_hurst",
                "has no second noise to describe",
                "give extra_sigma a value above 0 or \"fit\", or remove extra_hurst",
            )
        } else if *solver == Solver::Toeplitz && longest > most {
            (
                "solver",
                too_long.as_str(),
                "the toeplitz solver is O(N²); use a shorter series, or noise that the modes can hold",
            )
        } else {
            return Ok(());
        };
        Err(self.section.get(key).as_ref().unwrap_or(&self.section.field).error(problem, help))
    }
}

fn setting(key: NoiseKey, field: &Field<'_>) -> Result<Setting> {
    match field.value() {
        Value::Text(_) if key == NoiseKey::Hurst => {
            field.choice(&[("fit", Setting::Fit), ("dfa", Setting::Dfa)])
        }
        Value::Text(_) => field.choice(&[("fit", Setting::Fit)]),
        _ => noise::value(key, field).map(Setting::Given),
    }
    .map_err(|error| match (&error.help, field.value()) {
        (Some(help), Value::Text(_)) => error.clone().help(format!("{help}, or a number without quotes")),
        _ => error,
    })
}

/// The family, and whether it expands 1/g.
fn basis(field: &Field<'_>, is_diffusion: bool, parameters: &[(String, f64)]) -> Result<(Family, bool)> {
    let section = field.section(keys::BASIS)?;
    let kinds: Vec<_> = field.entries()?.into_iter().filter(|(name, _)| *name != "inverse").collect();
    let [(kind, value)] = &kinds[..] else {
        return Err(field.error(
            "needs exactly one basis",
            "choose one of polynomial, terms, bins, edges, spline and fixed",
        ));
    };
    let family = match *kind {
        "polynomial" if value.is_text("auto") => Family::AutoPolynomial,
        "polynomial" => Family::Polynomial(value.count(0..=limits::DEGREE)?),
        "terms" => Family::Terms(
            value.items()?.iter().map(|term| term.expression("x", parameters)).collect::<Result<_>>()?,
        ),
        "bins" => Family::Bins(value.count(1..=limits::BASIS)?),
        "edges" => Family::Edges(value.items()?.iter().map(Field::finite).collect::<Result<_>>()?),
        "spline" => Family::Spline(value.count(4..=limits::BASIS)?),
        _ => Family::Fixed(value.expression("x", parameters)?),
    };
    if family.size() > limits::BASIS {
        return Err(
            value.error(&format!("has more than the limit of {} functions", limits::BASIS), "use fewer")
        );
    }
    if matches!(&family, Family::Edges(edges) if !edges.is_sorted_by(|a, b| a < b)) {
        return Err(value.error("does not increase", "list the edges from low to high, each once"));
    }
    let inverse = section.flag("inverse")?;
    if inverse && (!is_diffusion || family.size() == 0) {
        return Err(section.required("inverse")?.error("applies only to a fitted diffusion", "remove it"));
    }
    Ok((family, inverse))
}
