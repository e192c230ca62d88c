//! Many series that are each fitted alone, and what their fits say together.

use rayon::prelude::*;

use super::agreement::{Agreement, Interval, agreement};
use crate::control::Control;
use crate::failure::Failure;
use crate::fit::{Estimator, Fit, Verdict};
use crate::number::{p_statement, significant};
use crate::series::Series;

/// The groups differ if chance alone would spread them so less often than this.
const LEVEL: f64 = 0.01;

pub struct GroupFits {
    /// In the order of the series.
    pub fits: Vec<Result<Fit, Failure>>,
    pub answer: GroupsAnswer,
}

#[derive(Debug, Clone)]
pub struct GroupsAnswer {
    /// None unless two groups have a range of H.
    pub agreement: Option<Agreement>,
    /// Of the groups that have one.
    pub verdicts: Vec<Verdict>,
    /// They are free particles, whose field speaks of α.
    pub is_free: bool,
}

/// Fits the series in parallel. One that fails does not stop the rest.
pub fn fit_each(estimator: &Estimator, groups: &[Series], control: Control<'_>) -> GroupFits {
    let fit =
        |series: &Series| control.check().and_then(|()| estimator.fit_under(series, None, control.quiet()));
    let fits: Vec<Result<Fit, Failure>> = groups.par_iter().map(fit).collect();
    let fitted = || fits.iter().flatten();
    let intervals: Vec<Interval> = fitted().map(|fit| Interval::of_hurst(fit, estimator)).collect();
    let answer = GroupsAnswer {
        agreement: agreement(&intervals),
        verdicts: fitted().filter_map(|fit| Some(fit.memory.as_ref()?.verdict())).collect(),
        is_free: estimator.free,
    };
    GroupFits { fits, answer }
}

impl GroupsAnswer {
    /// A sentence on whether the groups share one H, and one on their verdicts.
    pub fn lines(&self) -> Vec<String> {
        self.agreement
            .map(|found| self.agreement_sentence(found))
            .into_iter()
            .chain(self.verdict_sentence())
            .collect()
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.verdicts.iter().filter(|&&own| own == verdict).count()
    }

    fn agreement_sentence(&self, found: Agreement) -> String {
        let (name, factor) = if self.is_free { ("α", 2.0) } else { ("H", 1.0) };
        let (groups, p) = (found.count, p_statement(found.p_value));
        if found.p_value < LEVEL {
            let spread = significant(factor * found.spread, 2);
            return format!(
                "One {name} for all: no ({p}). Among {groups} groups it has a standard deviation of about {spread}, \
                 beyond their errors."
            );
        }
        let advice = match 2 * self.count(Verdict::Unsettled) > groups {
            true => " Most do not settle it alone; fitted together, they would give a narrower range.",
            false => "",
        };
        format!(
            "One {name} for all: possible ({p}). The {groups} groups differ no more than their ranges allow.{advice}"
        )
    }

    fn verdict_sentence(&self) -> Option<String> {
        let part = |verdict: Verdict| {
            let name = match (verdict, self.is_free) {
                (Verdict::Persistent, true) => "superdiffusion",
                (Verdict::Antipersistent, true) => "subdiffusion",
                (Verdict::None, true) => "normal diffusion",
                _ => verdict.name(),
            };
            Some(self.count(verdict)).filter(|&count| count > 0).map(|count| format!("{name} in {count}"))
        };
        let parts =
            Verdict::ALL.into_iter().filter_map(part).reduce(|parts, part| format!("{parts}, {part}"))?;
        Some(format!("{}: {parts}.", if self.is_free { "Motion" } else { "Long memory" }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{model, path, unbroken};

    #[test]
    fn each_series_has_its_own_fit_or_its_reason() {
        let track = |hurst: f64, seed: u64| path(&model("0", "1", hurst, 500), seed);
        let groups = [track(0.25, 1), unbroken(vec![0.0, 1.0, 3.0]), track(0.8, 2)];
        let estimator = Estimator::free_particles();
        let GroupFits { fits, answer } = fit_each(&estimator, &groups, Control::none());
        assert_eq!(fits[2].as_ref().unwrap().memory, estimator.fit(&groups[2], None).unwrap().memory);
        assert!(fits[1].is_err());
        let lines = answer.lines();
        assert!(lines[0].starts_with("One α for all: no"), "{lines:?}");
        assert_eq!(lines[1], "Motion: superdiffusion in 1, subdiffusion in 1.");
    }
}
