//! What a simulation study finds about the errors: their size, and how they move along what is swept.

use fomo_core::diagnostics::accuracy::Term;
use fomo_core::number::{rounded, short, significant};

use super::course::{Point, course};
use super::wording::{known, rough};
use crate::report::cases::{GridPoint, case_value, letter, rough_count};
use crate::report::results::StudyResults;
use crate::tables::{Row, ScalingRow, SummaryRow, TableRow, WithCase};

/// More would make a list, and the figures show them all.
const MOST_SWEEPS: usize = 2;

/// One line through the grid of cases.
pub struct SweepLine<'a> {
    results: &'a StudyResults,
    pub key: &'a str,
    /// Where the other keys are held: at the longest paths, and otherwise in the middle.
    pub others: GridPoint<'a>,
}

impl<'a> SweepLine<'a> {
    /// `steps` comes last. A study of one case has none.
    pub fn all(results: &'a StudyResults) -> Vec<Self> {
        let mut keys: Vec<&str> = results.swept.iter().map(String::as_str).collect();
        keys.sort_by_key(|&key| key == "steps");
        let sweep = |key: &'a str| {
            let settings = GridPoint::distinct(results.longest_cases(), &results.keys(&[key]));
            Some(Self { results, key, others: settings.get(settings.len() / 2)?.clone() })
        };
        keys.into_iter().take(MOST_SWEEPS).filter_map(sweep).collect()
    }

    /// In the order of the key.
    fn rows<R: TableRow<'a>>(&self, is_wanted: impl Fn(&R) -> bool) -> Vec<WithCase<'a, R>> {
        let mut rows = self.results.rows_at::<R>(&self.held::<R>());
        rows.retain(|row| is_wanted(row));
        rows.sort_by(|a, b| case_value(&a.case, self.key).total_cmp(&case_value(&b.case, self.key)));
        rows
    }

    fn held<R: TableRow<'a>>(&self) -> GridPoint<'a> {
        if R::SCHEMA.has_case_column("steps") { self.others.clone() } else { self.others.without("steps") }
    }

    /// "At N = 10⁶, the …", or "The …". `rest` follows that "the".
    fn sentence<R: TableRow<'a>>(sweep: Option<&Self>, rest: &str) -> String {
        let held = sweep.and_then(|sweep| sweep.held::<R>().words());
        format!("{} {rest}", held.map_or("The".into(), |words| format!("At {words}, the")))
    }

    fn place(&self, case: &Row<'_>) -> String {
        GridPoint::of(self.key, case_value(case, self.key)).words().unwrap_or_default()
    }

    fn point(&self, case: &Row<'_>, value: f64, error: f64, words: Option<String>) -> Option<Point> {
        Some(Point { place: self.place(case), value, error, words: words.filter(|_| value.is_finite())? })
    }
}

/// "for f …. For g it …." None if there is a phrase for neither.
fn of_terms(phrase: impl Fn(Term) -> Option<String>) -> Option<String> {
    match Term::BOTH.map(phrase) {
        [Some(f), Some(g)] => Some(format!("for f {f}. For g it {g}.")),
        [Some(f), None] => Some(format!("for f {f}.")),
        [None, g] => Some(format!("for g {}.", g?)),
    }
}

/// How the error of g is shown, if some fit has another H than the truth.
pub fn rescaling(results: &StudyResults) -> Option<&'static str> {
    let is_rescaled = results.rows::<SummaryRow>().any(|row| row.is_rescaled(Term::Diffusion));
    is_rescaled.then_some("The unit of g depends on H, so each fitted g is rescaled to the true H by its noise per step, g·Δtᴴ.")
}

/// "4.6%" or "120%".
pub fn relative(share: f64) -> Option<String> {
    known(share).map(|share| format!("{}%", significant(rounded(100.0 * share, 2), 2)))
}

/// "−0.52". Rounding first and adding 0 keeps a tiny negative exponent from reading "−0.00".
pub fn slope(exponent: f64) -> Option<String> {
    known(exponent).map(|own| format!("{:.2}", (100.0 * own).round() / 100.0 + 0.0).replace('-', "−"))
}

/// "2.5×10⁶ (2.1×10⁶ to 3.0×10⁶)".
pub fn steps_needed(law: &ScalingRow<'_>) -> Option<String> {
    let [estimate, lower, upper] =
        [known(law.steps_needed)?, law.steps_needed_lower, law.steps_needed_upper].map(rough_count);
    Some(format!("{estimate} ({lower} to {upper})"))
}

/// "1%".
pub fn wanted_error(results: &StudyResults) -> Option<String> {
    Some(format!("{}%", short(100.0 * known(results.rows::<ScalingRow>().next()?.wanted_error)?)))
}

/// "4.6% of f".
fn share_words(row: &SummaryRow<'_>, term: Term) -> Option<String> {
    Some(format!("{} of {}", relative(row.relative(term))?, letter(term)))
}

/// "0.014 (4.6% of f)".
fn error_words(row: &SummaryRow<'_>, term: Term) -> Option<String> {
    let share = share_words(row, term).map(|share| format!(" ({share})"));
    Some(rough(row.rmse(term))? + &share.unwrap_or_default())
}

/// A sentence for each swept key. The power laws speak for `steps`, if another is swept too.
pub fn errors(results: &StudyResults, label: &str) -> Vec<String> {
    let sweeps = SweepLine::all(results);
    if sweeps.is_empty() {
        let row = results.rows::<SummaryRow>().find(|row| row.estimator == label);
        let errors = row.and_then(|row| of_terms(|term| Some(format!("is {}", error_words(&row, term)?))));
        return Vec::from_iter(errors.map(|errors| format!("The mean RMSE of {label} {errors}")));
    }
    let along = |sweep: &SweepLine<'_>| {
        let rows = sweep.rows(|row: &SummaryRow| row.estimator == label);
        let courses = of_terms(|term| {
            let point = |row: &WithCase<'_, SummaryRow<'_>>| {
                if results.has_varying_unit(term) {
                    let share = row.relative(term);
                    sweep.point(&row.case, share, row.relative_mcse(term), share_words(row, term))
                } else {
                    sweep.point(&row.case, row.rmse(term), row.rmse_mcse(term), error_words(row, term))
                }
            };
            course(&rows.iter().filter_map(point).collect::<Vec<_>>())
        })?;
        Some(SweepLine::sentence::<SummaryRow>(Some(sweep), &format!("mean RMSE of {label} {courses}")))
    };
    sweeps.iter().filter(|sweep| sweep.key != "steps" || sweeps.len() == 1).filter_map(along).collect()
}

/// How many times larger the error of `markov` is than that of `other`.
pub fn cost_of_markov(results: &StudyResults, markov: &str, other: &str) -> Option<String> {
    let sweep = SweepLine::all(results).into_iter().next();
    // Each estimator has a row for every case.
    let [above, below] = [markov, other].map(|label| match &sweep {
        Some(sweep) => sweep.rows(|row: &SummaryRow| row.estimator == label),
        None => results.rows_where(|row: &SummaryRow| row.estimator == label),
    });
    let ratios = of_terms(|term| {
        let mut ratios = above.iter().zip(&below).map(|(a, b)| {
            let ratio = a.rmse(term) / b.rmse(term);
            // As if the two were independent. They share their paths, so this is too large.
            (
                a.case,
                ratio,
                ratio * (a.rmse_mcse(term) / a.rmse(term)).hypot(b.rmse_mcse(term) / b.rmse(term)),
            )
        });
        let Some(sweep) = &sweep else { return Some(format!("is {}", rough(ratios.next()?.1)?)) };
        course(
            &ratios
                .filter_map(|(case, ratio, error)| sweep.point(&case, ratio, error, rough(ratio)))
                .collect::<Vec<_>>(),
        )
    })?;
    let rest =
        format!("ratio of the error of {markov}, which assumes no memory, to that of {other} {ratios}");
    Some(SweepLine::sentence::<SummaryRow>(sweep.as_ref(), &rest))
}

/// The exponent of the error against N, and the N that reaches the wanted error.
pub fn power_laws(results: &StudyResults, label: &str) -> Vec<String> {
    let sweep = SweepLine::all(results).into_iter().next().filter(|sweep| sweep.key != "steps");
    let laws = match &sweep {
        Some(sweep) => sweep.rows(|row: &ScalingRow| row.estimator == label),
        None => results.rows_where(|row: &ScalingRow| row.estimator == label),
    };
    let of = |term: Term| laws.iter().filter(move |law| law.term == term.name());
    let sentence = |rest: String| SweepLine::sentence::<ScalingRow>(sweep.as_ref(), &rest);
    let broken = laws.iter().filter(|law| law.power_law == Some(false)).count();
    let caveat = format!("error of {label} follows no power law of N in {broken} of {} fits.", laws.len());
    if 2 * broken > laws.len() {
        return vec![sentence(caveat)];
    }
    let exponents = of_terms(|term| {
        let Some(sweep) = &sweep else { return Some(format!("is {}", slope(of(term).next()?.exponent)?)) };
        let points = of(term)
            .filter_map(|law| sweep.point(&law.case, law.exponent, law.exponent_se, slope(law.exponent)));
        course(&points.collect::<Vec<_>>())
    });
    let needed = of_terms(|term| {
        let at = |law: &WithCase<'_, ScalingRow<'_>>| {
            let place = sweep.as_ref().map(|sweep| format!(" at {}", sweep.place(&law.case)));
            Some(steps_needed(law)? + &place.unwrap_or_default())
        };
        let mut reaching: Vec<_> = of(term).filter(|law| !law.steps_needed.is_nan()).collect();
        reaching.sort_by(|a, b| a.steps_needed.total_cmp(&b.steps_needed));
        match reaching[..] {
            [] => None,
            [only] => Some(format!("is {}", at(only)?)),
            [fewest, .., most] => Some(format!("runs from {} to {}", at(fewest)?, at(most)?)),
        }
    });
    let exponents = exponents.map(|own| format!("power of N in the error of {label} {own}"));
    let needed = needed.zip(wanted_error(results)).map(|(own, wanted)| {
        format!("N at which {label} reaches an error of {wanted} {own} The brackets hold 95% intervals.")
    });
    exponents.into_iter().chain((broken > 0).then_some(caveat)).chain(needed).map(sentence).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_share_has_two_digits_at_any_size() {
        let written = [0.00456, 0.01, 1.234, 128.5].map(|share| super::relative(share).unwrap());
        assert_eq!(written, ["0.46%", "1.0%", "120%", "13000%"]);
    }
}
