//! The warnings of the fits to a measured series: which of them matter, and what to try.

use std::mem::discriminant;

use fomo_core::fit::{Fit, Verdict, Warning, WarningKind};

use super::sink::Sink;
use crate::spec::{EstimatorSpec, Spec};
use crate::tables::MessageKind;

#[derive(Default)]
pub struct Cautions<'a> {
    warnings: Vec<SharedWarning<'a>>,
    /// Some fit with memory has chosen its short memory, and so gives the answer.
    has_answer: bool,
    /// That answer is that there is no long memory.
    is_markovian: bool,
}

/// A warning as its first estimator has it, and all the estimators that have it.
struct SharedWarning<'a> {
    warning: Warning,
    estimators: Vec<&'a EstimatorSpec>,
}

fn gives_answer(chosen: &EstimatorSpec) -> bool {
    chosen.allows_for_short_memory() && !chosen.is_markov
}

impl<'a> Cautions<'a> {
    /// The `cautions` are merged by variant and not by value, since their numbers differ from fit to fit.
    pub fn add(&mut self, chosen: &'a EstimatorSpec, fit: &Fit, cautions: Vec<Warning>) {
        self.has_answer |= gives_answer(chosen);
        self.is_markovian |= fit.memory.as_ref().is_some_and(|range| range.verdict() == Verdict::None);
        for warning in &fit.warnings {
            self.note(warning.clone(), chosen, |known| known == warning);
        }
        for caution in cautions {
            self.note(caution.clone(), chosen, |known| discriminant(known) == discriminant(&caution));
        }
    }

    fn note(&mut self, warning: Warning, chosen: &'a EstimatorSpec, is_same: impl Fn(&Warning) -> bool) {
        match self.warnings.iter_mut().find(|shared| is_same(&shared.warning)) {
            Some(shared) => shared.estimators.push(chosen),
            None => self.warnings.push(SharedWarning { warning, estimators: vec![chosen] }),
        }
    }

    /// A warning is minor if the fit that gives the answer does not have it. The exception: without long memory the
    /// Markovian fit with short memory is quoted too, so a kind of warning that only it has is not minor.
    fn is_minor(&self, shared: &SharedWarning<'_>) -> bool {
        let is_of_answer =
            |shared: &SharedWarning<'_>| shared.estimators.iter().any(|chosen| gives_answer(chosen));
        let is_quoted =
            self.is_markovian && shared.estimators.iter().any(|chosen| chosen.allows_for_short_memory());
        let is_new = !self
            .warnings
            .iter()
            .any(|other| is_of_answer(other) && other.warning.kind() == shared.warning.kind());
        self.has_answer && !is_of_answer(shared) && !(is_quoted && is_new)
    }

    pub fn report(&self, sink: &mut Sink<'_>, spec: &Spec) {
        for shared in &self.warnings {
            let labels: Vec<&str> = shared.estimators.iter().map(|chosen| chosen.label.as_str()).collect();
            let others = match &labels[1..] {
                [] => String::new(),
                others => format!(" (likewise {})", others.join(", ")),
            };
            let advice = match shared.warning.kind() {
                WarningKind::Approximate if spec.members == 0 => {
                    Some("to measure the bias and correct it, set bootstrap.size = 100 (--bootstrap 100)")
                }
                kind => spec.advice(kind),
            };
            let advice = advice.map(|advice| format!("; {advice}")).unwrap_or_default();
            let kind = if self.is_minor(shared) { MessageKind::MinorWarning } else { MessageKind::Warning };
            sink.message(kind, format!("{}{others}: {}{advice}", labels[0], shared.warning));
        }
    }
}
