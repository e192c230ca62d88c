//! What a fit prints: the core's sentences, in the order of the runner's answer.

use fomo_core::data::inputs::{TIME, row_names};
use fomo_core::diagnostics::accuracy::Term;
use fomo_core::diagnostics::agreement::Interval;
use fomo_core::diagnostics::derived::{Derived, Quantity, shape_tests};
use fomo_core::diagnostics::printed::summands;
use fomo_core::diagnostics::residuals::{Check, Severity};
use fomo_core::expression::Driver;
use fomo_core::fit::{Verdict, WarningKind};
use fomo_core::model::noise::HURST;
use fomo_core::number::{counted, short, with_error};
use fomo_core::wording::{
    self, EffectFinding, LevelTrend, Measures, ParticleAnswer, RangeFinding, StatesAnswer,
};

use crate::fitted::Fitted;

/// The lines of the answer, and those of the model.
pub fn summary(fitted: &Fitted) -> (Vec<String>, Vec<String>) {
    let derived = fitted.derived();
    let checks = &fitted.series_findings().checks;
    let found = fitted.fit.features.states.as_ref();
    let states = StatesAnswer {
        states: found.map(|own| own.states.clone()).unwrap_or_default(),
        molecule_shares: found.and_then(|own| own.molecule_shares(fitted.fit.model.dt)),
        localisation_error: found.map_or(0.0, |own| own.localisation_error),
        x_unit: fitted.provenance.x_unit.as_deref(),
        time_unit: fitted.provenance.time_unit.as_deref(),
    };
    let mut answer =
        match ParticleAnswer::of(&fitted.fit, fitted.spread).filter(|_| fitted.is_free || found.is_some()) {
            Some(particles) => states.answer(Some(particles), feature_lines(fitted)),
            None if states.replaces_pooled() => states.answer(None, feature_lines(fitted)),
            None => memory_lines(fitted, forcing_lines(fitted, &derived)),
        };
    answer.extend(checks_sentence(&fitted.label, checks));
    (answer, if states.replaces_pooled() { Vec::new() } else { model_lines(fitted, &derived) })
}

fn memory_lines(fitted: &Fitted, forcing: Vec<String>) -> Vec<String> {
    let fit = &fitted.fit;
    let Some(range) = &fit.memory else {
        let hurst = match fit.noise_estimate(HURST) {
            Some(found) => format!(
                "H = {}, if the series has no short memory but the model's. short_memory=True gives a verdict.",
                with_error(found.estimate, found.std_error)
            ),
            None => wording::assumed_hurst(fit.model.noise.hurst()),
        };
        return [vec![hurst], feature_lines(fitted), forcing].concat();
    };
    let cautions = &fitted.series_findings().cautions;
    let is_too_smooth = cautions.iter().any(|caution| caution.kind() == WarningKind::TooSmooth);
    let readings = range.readings(fit.model.noise.hurst(), &fit.short_memory());
    let message = wording::range_message(range, &readings, is_too_smooth);
    let Interval { estimate, lower, upper } = Interval::of_range(range);
    let finding = RangeFinding {
        verdict: range.verdict(),
        estimate,
        lower,
        upper,
        pieces: readings.len(),
        message: message.as_deref(),
    };
    [
        finding.lines(feature_lines(fitted), forcing),
        vec![wording::model_sentence(&fitted.label, &fit.short_memory())],
    ]
    .concat()
}

fn measures(fitted: &Fitted) -> Measures<'_> {
    let of_series = fitted.series().map(|series| series.inputs().row(series.points().len() - 1)[TIME]);
    let end = of_series.or_else(|| Some(fitted.saved().ok()?.end_inputs[TIME]));
    Measures {
        x_unit: fitted.provenance.x_unit.as_deref(),
        time_unit: fitted.provenance.time_unit.as_deref(),
        duration: end.unwrap_or(fitted.fit.steps as f64 * fitted.fit.model.dt),
    }
}

fn feature_lines(fitted: &Fitted) -> Vec<String> {
    let (dt, provenance) = (fitted.fit.model.dt, &fitted.provenance);
    // Under `reverse` the series' time runs against the file's, from the file's last step.
    let last = provenance
        .preparation
        .reverse
        .then(|| fitted.saved().ok())
        .flatten()
        .map(|saved| saved.last_step + saved.end_inputs[TIME] / dt);
    let moment = |time: f64| {
        wording::moment(&provenance.time_axis, dt, last.map_or(time / dt, |last| last - time / dt))
    };
    wording::feature_lines(&fitted.findings(), &measures(fitted), &moment)
}

fn forcing_lines(fitted: &Fitted, derived: &[Derived]) -> Vec<String> {
    let names = row_names(&fitted.provenance.input_names);
    let trend = derived.iter().find(|found| found.quantity == Quantity::Trend).map(|found| LevelTrend {
        estimate: found.estimate,
        std_error: found.std_error.unwrap_or(f64::NAN),
        markov_error: None,
    });
    let measures = measures(fitted);
    let sentence = |effect: &fomo_core::diagnostics::forcing::Effect| {
        let finding = EffectFinding {
            term: effect.term,
            source: effect.source,
            variable: &names[if let Driver::Input(place) = effect.source { place } else { TIME }],
            p_value: effect.p_value?,
            range: effect.range,
            peak: effect.peak,
        };
        wording::effect_sentence(&finding, trend, &measures)
    };
    fitted.series_findings().effects.iter().filter_map(sentence).collect()
}

fn checks_sentence(label: &str, checks: &[Check]) -> Option<String> {
    let serious: Vec<&str> = checks
        .iter()
        .filter(|check| check.severity == Severity::Serious)
        .map(|check| &check.name[..])
        .collect();
    wording::checks_sentence(label, checks.len(), &serious, checks.iter().all(Check::passed))
}

fn model_lines(fitted: &Fitted, derived: &[Derived]) -> Vec<String> {
    let Fitted { fit, spread, provenance, .. } = fitted;
    let unit = wording::units::spaced(provenance.time_unit.as_deref());
    let mut lines = vec![format!("{} of dt = {}{unit}", counted(fit.steps, "step"), short(fit.model.dt))];
    if fit.memory.as_ref().is_some_and(|range| range.verdict() == Verdict::Unsettled) {
        lines.push(format!(
            "if H is {:.2}, as this fit has it (`coefficients` has its f and g):",
            fit.model.noise.hurst()
        ));
        return [lines, wording::quantity_lines(derived, &measures(fitted), false)].concat();
    }
    let [drift, diffusion] =
        fit.terms().map(|(curve, covariance)| summands(curve, &covariance, *spread, None));
    lines.extend(wording::formulas(&drift, &diffusion, fit.model.diffusion.inverse));
    let others = fit.noise_estimates.iter().filter(|found| found.key != HURST);
    lines.extend(
        others.map(|found| format!("{} = {}", found.key.name, with_error(found.estimate, found.std_error))),
    );
    lines.extend(wording::quantity_lines(derived, &measures(fitted), false));
    let shapes = Term::BOTH.into_iter().zip(shape_tests(fit, *spread));
    lines.extend(shapes.filter_map(|(term, p_value)| wording::shape_line(term, p_value?, false)));
    lines
}
