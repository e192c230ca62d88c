//! What the equations of a system say.

use super::formula::summand;
use super::numbers::{hurst_range, listed};
use crate::data::Observations;
use crate::diagnostics::printed::{Summand, summands};
use crate::diagnostics::system::FixedPoint;
use crate::fit::Verdict;
use crate::forecast::{SavedFit, SavedSystem};
use crate::model::basis::Curve;
use crate::model::noise::HURST;
use crate::number::{rounded, short, significant, with_error};

/// A correlation of the innovations is reported past this many standard errors (p = 0.001) and this size.
const SURE_CORRELATION: f64 = 3.3;
const NOTABLE_CORRELATION: f64 = 0.05;
/// A sentence names at most this many correlations or fixed points.
const MOST_NAMED: usize = 6;

pub struct SystemAnswer<'a> {
    pub system: &'a SavedSystem,
    /// The samples of each variable, unless the system was loaded.
    pub series: Option<&'a [&'a Observations]>,
    pub fixed_points: &'a [FixedPoint],
    pub allows_for_memory: bool,
}

impl SystemAnswer<'_> {
    /// A fit `without_memory` is named if it finds other links.
    pub fn lines(&self, without_memory: Option<&SavedSystem>) -> Vec<String> {
        let SavedSystem { names, equations } = self.system;
        let links = self.system.links();
        let mut lines = vec![links_sentence(names, &links, self.allows_for_memory)];
        for (own, (name, saved)) in names.iter().zip(equations).enumerate() {
            lines.push(equation(name, saved, self.series.map(|all| all[own])));
        }
        lines.extend(
            names
                .iter()
                .zip(equations)
                .filter(|_| self.allows_for_memory)
                .map(|(name, saved)| memory(name, saved)),
        );
        let correlation = self.system.correlation();
        let pairs = (0..names.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
        let pairs: Vec<_> =
            pairs.map(|(i, j)| (names[i].as_str(), names[j].as_str(), correlation[(i, j)])).collect();
        lines.extend(correlation_sentence(&pairs, equations[0].fit.steps));
        let spreads: Vec<f64> = equations.iter().map(|own| own.spread.deviation).collect();
        lines.extend(fixed_points_sentence(names, self.fixed_points, &spreads));
        let other_links = without_memory.map(SavedSystem::links).filter(|other| *other != links);
        lines.extend(other_links.map(|other| links_sentence(names, &other, false)));
        lines
    }
}

/// "dx/dt = -(10.02 ± 0.05)·x + (10.01 ± 0.05)·y + (3.0 ± 0.1)·ξ". Its `series` helps to choose the digits.
pub fn equation(
    name: &str,
    SavedFit { fit, spread, .. }: &SavedFit,
    series: Option<&Observations>,
) -> String {
    let [drift, diffusion] =
        fit.terms().map(|(curve, covariance)| sum(curve, &summands(curve, &covariance, *spread, series)));
    let is_one_term = fit.model.diffusion.weights.len() == 1;
    let diffusion = if is_one_term { diffusion } else { format!("[{diffusion}]") };
    let noise =
        if fit.model.diffusion.inverse { format!("ξ/{diffusion}") } else { format!("{diffusion}·ξ") };
    if drift == "0" { format!("d{name}/dt = {noise}") } else { format!("d{name}/dt = {drift} + {noise}") }
}

fn sum(curve: &Curve, summands: &[Summand]) -> String {
    let mut text = curve.formula().map_or(String::new(), |formula| formula.source().into());
    for own in summands {
        text += match (text.is_empty(), own.estimate < 0.0) {
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        };
        text += &summand(&Summand { estimate: own.estimate.abs(), ..own.clone() });
    }
    text
}

/// `links` has each driver with a variable that it drives.
fn links_sentence(names: &[String], links: &[(&str, &str)], allows_for_memory: bool) -> String {
    let drives = |name: &String| {
        let driven: Vec<&str> = links.iter().filter(|own| own.0 == name).map(|own| own.1).collect();
        (!driven.is_empty()).then(|| format!("{name} drives {}", listed(&driven)))
    };
    let found = names.iter().filter_map(drives).reduce(|all, own| format!("{all}; {own}"));
    let condition = if allows_for_memory { "Allowing for memory" } else { "Without allowing for memory" };
    format!("{condition}, {}.", found.unwrap_or("no variable is seen to drive another".into()))
}

fn memory(name: &str, SavedFit { fit, .. }: &SavedFit) -> String {
    let short_memory = fit.short_memory();
    let beside =
        if short_memory.parameters() > 0 { format!(", beside {short_memory}") } else { String::new() };
    let Some(range) = &fit.memory else {
        let error = fit.noise_estimate(HURST).and_then(|own| own.std_error);
        return format!(
            "The noise of {name} has H = {}{beside}.",
            with_error(fit.model.noise.hurst(), error)
        );
    };
    let ends = hurst_range(range.lower(), range.upper());
    match range.verdict() {
        Verdict::Unsettled => {
            format!(
                "Long memory in {name}: unsettled, with H from {ends}. Its equation holds if H is near {:.2}{beside}.",
                fit.model.noise.hurst()
            )
        }
        verdict => format!(
            "Long memory in {name}: {}. H = {:.2} (95% range {ends}){beside}.",
            verdict.name(),
            range.estimate
        ),
    }
}

/// None unless some pair's correlation stands out among so many steps.
fn correlation_sentence(pairs: &[(&str, &str, f64)], steps: usize) -> Option<String> {
    let least = NOTABLE_CORRELATION.max(SURE_CORRELATION / (steps as f64).sqrt());
    let mut notable: Vec<_> = pairs.iter().filter(|own| own.2.abs() > least).collect();
    notable.sort_by(|a, b| b.2.abs().total_cmp(&a.2.abs()));
    let named = notable
        .iter()
        .take(MOST_NAMED)
        .map(|(first, second, own)| format!("{first} with {second} by {own:.2}"));
    let named: Vec<String> = named.collect();
    (!named.is_empty()).then(|| format!("The noises are correlated within a step: {}.", listed(&named)))
}

/// `spreads` has the standard deviation of each variable, which decides the digits.
fn fixed_points_sentence(names: &[String], points: &[FixedPoint], spreads: &[f64]) -> Option<String> {
    let point = |own: &FixedPoint| {
        let value = |(&x, spread): (&f64, &f64)| {
            let unit = 10_f64.powf(spread.log10().floor() - 2.0);
            short(rounded((x / unit).round() * unit, 12) + 0.0)
        };
        let place: Vec<String> = own.place.iter().zip(spreads).map(value).collect();
        let swing = if own.period.is_nan() {
            String::new()
        } else {
            format!(", with a period of {}", significant(own.period, 3))
        };
        format!("({}), {}{swing}", place.join(", "), own.stability.name())
    };
    let all = points.iter().take(MOST_NAMED).map(point).reduce(|all, own| format!("{all}; {own}"))?;
    Some(format!("Fixed points in ({}): {all}.", names.join(", ")))
}
