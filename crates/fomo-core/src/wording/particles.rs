//! The answer for free particles, in the words of particle tracking: α, D and the localisation error.

use super::units::{of_diffusion_constant, spaced};
use crate::data::Spread;
use crate::diagnostics::agreement::Interval;
use crate::diagnostics::derived::{Quantity, derived};
use crate::fit::{Fit, INSIDE, Verdict};
use crate::model::{EXPOSURE, MEASUREMENT_SIGMA};
use crate::number::with_error;

/// An estimate and its standard error.
type WithError = (f64, Option<f64>);

#[derive(Debug, Clone, Copy)]
pub struct ParticleAnswer {
    /// None if H was given.
    pub hurst: Option<(Interval, Verdict)>,
    pub diffusion_constant: WithError,
    /// None if it was given.
    pub localisation_error: Option<WithError>,
    pub is_exposure_known: bool,
}

impl ParticleAnswer {
    /// `spread` is that of the series that was fitted. None unless the fit has one D.
    pub fn of(fit: &Fit, spread: Spread) -> Option<Self> {
        let constant =
            derived(fit, spread).into_iter().find(|own| own.quantity == Quantity::DiffusionConstant)?;
        Some(Self {
            hurst: fit.memory.as_ref().map(|range| (Interval::of_range(range), range.verdict())),
            diffusion_constant: (constant.estimate, constant.std_error),
            is_exposure_known: fit.noise_estimate(EXPOSURE).is_none(),
            localisation_error: fit
                .noise_estimate(MEASUREMENT_SIGMA)
                .map(|own| (own.estimate, own.std_error)),
        })
    }

    /// A sentence on α, the lines of what else was `found`, and one on D and the localisation error.
    pub fn lines(&self, [x_unit, time_unit]: [Option<&str>; 2], found: Vec<String>) -> Vec<String> {
        let blur = "The exposure is not known, so this allows for any blur. Give it (--exposure) for a sharper localisation error.";
        let constants =
            format!("{}. For each coordinate, ⟨Δx²⟩ = 2·D·t^α.", self.constants([x_unit, time_unit]));
        self.hurst
            .map(|(hurst, verdict)| alpha_sentence(hurst, verdict))
            .into_iter()
            .chain(found)
            .chain([constants])
            .chain((!self.is_exposure_known).then(|| blur.into()))
            .collect()
    }

    /// "D = 0.500 ± 0.020; localisation error = 0.0310 ± 0.0020 µm".
    pub fn constants(&self, [x_unit, time_unit]: [Option<&str>; 2]) -> String {
        let written = |(estimate, std_error): WithError| with_error(estimate, std_error);
        let unit = spaced(x_unit);
        let noise =
            self.localisation_error.map(|own| format!("; localisation error = {}{unit}", written(own)));
        let own_unit = of_diffusion_constant(x_unit, time_unit, self.hurst.is_none());
        format!("D = {}{own_unit}{}", written(self.diffusion_constant), noise.unwrap_or_default())
    }

    /// Whether α may be 1, so that D at α = 1 is worth quoting.
    pub fn may_be_normal(&self) -> bool {
        self.hurst.is_some_and(|(hurst, _)| (hurst.lower..=hurst.upper).contains(&0.5))
    }
}

fn alpha_sentence(hurst: Interval, verdict: Verdict) -> String {
    let meaning = match verdict {
        Verdict::Persistent => "superdiffusion",
        Verdict::Antipersistent => "subdiffusion",
        Verdict::None => "normal diffusion, as far as the data can tell",
        Verdict::Unsettled if hurst.estimate >= INSIDE.end => "at its upper limit, as for directed motion",
        Verdict::Unsettled if hurst.estimate < INSIDE.start => {
            "at its lower limit, as for a particle that is stuck"
        }
        Verdict::Unsettled => "unsettled, until there are more or longer tracks",
    };
    // A range of many tracks is too narrow for two decimals.
    let decimals = if hurst.upper - hurst.lower < 0.02 { 3 } else { 2 };
    let [alpha, lower, upper] = [hurst.estimate, hurst.lower, hurst.upper].map(|hurst| 2.0 * hurst);
    format!("α = 2H = {alpha:.decimals$} (95% range {lower:.decimals$} to {upper:.decimals$}): {meaning}.")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::Estimator;
    use crate::testing::{assert_close, model, path};

    #[test]
    fn the_answer_names_the_kind_of_motion_and_has_its_d() {
        let series = path(&model("0", "2", 0.3, 2000), 1);
        let answer = |estimator: Estimator| {
            ParticleAnswer::of(&estimator.fit(&series, None).unwrap(), series.spread).unwrap()
        };
        let fitted = answer(Estimator::free_particles());
        let (constant, error) = fitted.diffusion_constant;
        assert_close(constant, 2.0, 4.0 * error.unwrap(), "D");
        let lines = fitted.lines([Some("µm"), None], Vec::new());
        assert!(lines[0].ends_with("subdiffusion.") && lines[1].contains(" µm.") && !fitted.may_be_normal());
        let given = answer(Estimator::free_particles().fixing(crate::model::noise::HURST, 0.3));
        assert_eq!(given.lines([None; 2], Vec::new()).len(), 1);
    }
}
