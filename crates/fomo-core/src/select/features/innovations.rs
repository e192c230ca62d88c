//! What a fit's innovations show beyond the normal law: volatility clustering, and heavy tails.

use crate::fit::TailsKey;
use crate::model::features::{Tails, Volatility};
use crate::simd::{dot, long_sum_ln, vectorised};
use crate::stats::sample::Moments;
use crate::stats::search::maximum;
use crate::stats::student::Student;

/// The last so many innovations settle these few numbers well enough.
const MOST_USED: usize = 30_000;
/// Fewer innovations than this cannot show either.
const FEWEST: usize = 100;
/// Volatility is fitted under Student's t with these degrees of freedom, so that one large innovation is no cluster.
const ROBUST_DEGREES: f64 = 6.0;
/// The memory times of the volatility that are tried first, each with `FIRST_SHARE`.
const TIME_GRID: [f64; 6] = [3.0, 8.0, 20.0, 60.0, 200.0, 600.0];
const FIRST_SHARE: f64 = 0.7;
/// At a share of 1, the variance could fall to 0 and stay there.
const GREATEST_SHARE: f64 = 0.98;
/// A g that varies by less than this share, or tails that have more degrees of freedom, change no forecast.
const LEAST_SPREAD: f64 = 0.1;
const MOST_DEGREES: f64 = 12.0;

fn used(innovations: &[f64]) -> &[f64] {
    &innovations[innovations.len().saturating_sub(MOST_USED)..]
}

pub fn mean_square(innovations: &[f64]) -> f64 {
    dot(innovations, innovations) / innovations.len() as f64
}

/// The innovations divided by their volatility factors, and those factors.
fn standardised(volatility: Volatility, innovations: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let (mut values, mut factors) = (innovations.to_vec(), volatility.running_means(innovations));
    factors.pop();
    vectorised!(for (value, factor) in values.iter_mut().zip(&mut factors) {
        *factor = volatility.factor(*factor);
        *value /= *factor;
    });
    (values, factors)
}

/// The GARCH(1, 1) model, and what it gains in deviance. None unless that beats BIC's penalty, whatever the tails are.
pub fn volatility(innovations: &[f64]) -> Option<(Volatility, f64)> {
    let used = Some(used(innovations)).filter(|used| used.len() >= FEWEST)?;
    let mean_square = mean_square(innovations);
    let model = |share: f64, time: f64| Volatility { mean_square, ..Volatility::new(share, time) };
    let deviance = |volatility: Volatility, law_of: fn(&[f64]) -> Student| {
        let (values, factors) = standardised(volatility, used);
        law_of(&values).deviance(&values) + 2.0 * long_sum_ln(&factors)
    };
    let robust = |share: f64, time: f64| {
        deviance(model(share, time), |own| Student::with_degrees(ROBUST_DEGREES, own))
    };
    let grid = TIME_GRID.map(|time| (time, robust(FIRST_SHARE, time)));
    let (mut time, _) = grid.into_iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
    let best_share = |time: f64| maximum(0.0, GREATEST_SHARE, 0.01, |share| -robust(share, time));
    let share = best_share(time);
    let penalty = 2.0 * (used.len() as f64).ln();
    if robust(0.0, time) - robust(share, time) < penalty / 2.0 {
        return None;
    }
    time = maximum((time / 3.0).ln(), (3.0 * time).ln(), 0.03, |log| -robust(share, log.exp())).exp();
    let found = model(best_share(time), time);
    let gain = deviance(model(0.0, time), Student::fit) - deviance(found, Student::fit);
    let spread = standardised(found, innovations).1.into_iter().map(f64::ln).collect::<Moments>().deviation();
    (gain > penalty && spread > LEAST_SPREAD).then_some((Volatility { spread, ..found }, gain))
}

pub fn tails(key: TailsKey, innovations: &[f64]) -> Option<Tails> {
    let used = used(innovations);
    let found = match key {
        TailsKey::Degrees(degrees) => Tails { law: Student::with_degrees(degrees, used), std_error: None },
        TailsKey::Auto if used.len() >= FEWEST => {
            let law = Student::fit(used);
            let count = used.len() as f64;
            let of_normal = count * (1.0 + (std::f64::consts::TAU * mean_square(used)).ln());
            let is_heavy = law.degrees <= MOST_DEGREES && of_normal - law.deviance(used) > count.ln();
            is_heavy.then(|| Tails {
                law,
                std_error: Some(law.degrees_error(used)).filter(|own| own.is_finite()),
            })?
        }
        _ => return None,
    };
    found.law.scale.is_normal().then_some(found)
}
