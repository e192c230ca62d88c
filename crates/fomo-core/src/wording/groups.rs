//! What the fits of many series, each fitted alone, say together.

use crate::diagnostics::agreement::{Agreement, Evidence, agreement};
use crate::fit::{Fit, Verdict};
use crate::number::{p_statement, significant};

/// The groups differ if chance alone would spread them so less often than this.
const LEVEL: f64 = 0.01;
/// Below this, one H is in doubt.
const DOUBTFUL: f64 = 0.05;
/// A 95% range misses ½ this seldom where there is no memory.
const ONE_IN: f64 = 20.0;

#[derive(Debug, Clone)]
pub struct GroupsAnswer {
    /// None unless two groups have a range of H.
    pub agreement: Option<Agreement>,
    /// Of the groups that have one.
    pub verdicts: Vec<Verdict>,
    /// They are free particles, for which α = 2H is reported.
    pub is_free: bool,
}

impl GroupsAnswer {
    pub fn of(fits: &[&Fit], is_free: bool) -> Self {
        let evidence: Vec<Evidence> = fits.iter().map(|fit| Evidence::of(fit, is_free)).collect();
        Self {
            agreement: agreement(&evidence),
            verdicts: fits.iter().filter_map(|fit| Some(fit.memory.as_ref()?.verdict())).collect(),
            is_free,
        }
    }

    /// Whether the groups share one H, their verdicts, and how many of those chance would give.
    pub fn lines(&self) -> Vec<String> {
        self.agreement
            .map(|found| self.agreement_sentence(found))
            .into_iter()
            .chain(self.verdict_sentence())
            .chain(self.chance_sentence())
            .collect()
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.verdicts.iter().filter(|&&own| own == verdict).count()
    }

    fn agreement_sentence(&self, found: Agreement) -> String {
        let (name, factor) = if self.is_free { ("α", 2.0) } else { ("H", 1.0) };
        let groups = found.count;
        let p = p_statement(found.p_value);
        if found.p_value < LEVEL {
            let spread = significant(factor * found.spread, 2);
            return format!(
                "One {name} for all: no ({p}). Among {groups} groups it has a standard deviation of about {spread}, \
                 beyond their errors."
            );
        }
        if found.p_value < DOUBTFUL {
            return format!(
                "One {name} for all: doubtful ({p}). The {groups} groups differ a little more than their ranges allow."
            );
        }
        let advice = match 2 * self.count(Verdict::Unsettled) > groups {
            true => " Most do not settle it alone; a fit of them all together finds what they share.",
            false => "",
        };
        format!(
            "One {name} for all: possible ({p}). The {groups} groups differ no more than their ranges allow.{advice}"
        )
    }

    fn chance_sentence(&self) -> Option<String> {
        let found = self.count(Verdict::Persistent) + self.count(Verdict::Antipersistent);
        let by_chance = (self.verdicts.len() as f64 / ONE_IN).round();
        (by_chance > 0.0).then(|| format!("Chance alone would give about {by_chance} of the {} a verdict of memory; {found} have one. Groups that are alike, as neighbouring cells are, err together.", self.verdicts.len()))
    }

    fn verdict_sentence(&self) -> Option<String> {
        let part = |verdict: Verdict| {
            let name = verdict_name(verdict, self.is_free);
            Some(self.count(verdict)).filter(|&count| count > 0).map(|count| format!("{name} in {count}"))
        };
        let parts =
            Verdict::ALL.into_iter().filter_map(part).reduce(|parts, part| format!("{parts}, {part}"))?;
        Some(format!("{}: {parts}.", if self.is_free { "Motion" } else { "Long memory" }))
    }
}

/// For free particles, the kind of motion.
pub fn verdict_name(verdict: Verdict, is_free: bool) -> &'static str {
    match (verdict, is_free) {
        (Verdict::Persistent, true) => "superdiffusion",
        (Verdict::Antipersistent, true) => "subdiffusion",
        (Verdict::None, true) => "normal diffusion",
        _ => verdict.name(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::Estimator;
    use crate::testing::{model, path};

    #[test]
    fn tracks_of_two_kinds_do_not_share_one_alpha() {
        let fit = |hurst: f64, seed: u64| {
            Estimator::free_particles().fit(&path(&model("0", "1", hurst, 500), seed), None).unwrap()
        };
        let lines = GroupsAnswer::of(&[&fit(0.25, 1), &fit(0.8, 2)], true).lines();
        assert!(lines[0].starts_with("One α for all: no"), "{lines:?}");
        assert_eq!(lines[1], "Motion: superdiffusion in 1, subdiffusion in 1.");
    }
}
