//! What a reader has to be told beside the numbers that were drawn from a fit.

use crate::fit::Verdict;
use crate::forecast::{Forecast, Passage, Provenance, SavedFit, Simulated, Variable};
use crate::model::features::Features;
use crate::number::{counted, exact, percent, significant};

const CONTINUED: &str = "the range of the data, where f and g are extrapolated";
/// A smaller share is only said to be below this.
const LEAST_SHARE: f64 = 0.001;

impl Provenance {
    /// Such as "0.1·TG less its cycle".
    pub fn variable_name(&self, variable: Variable) -> String {
        let preparation = &self.preparation;
        let mut name = self.value_name.clone();
        if preparation.scale != 1.0 {
            name = format!("{}·{name}", exact(preparation.scale));
        }
        if let Some(transform) = preparation.transform.as_ref().filter(|_| variable != Variable::Measured) {
            name = format!("{} of {name}", transform.source());
        }
        if variable == Variable::Fitted && preparation.cycle.is_some() {
            name += " less its cycle";
        }
        if variable == Variable::Fitted && preparation.increments {
            name = format!("the sum of {name}");
        }
        name
    }
}

impl SavedFit {
    pub fn variable_name(&self, variable: Variable) -> String {
        let name = self.provenance.variable_name(variable);
        let is_less = variable == Variable::Fitted && self.fit.features.has_level();
        match (is_less, self.provenance.preparation.cycle) {
            (false, _) => name,
            (true, None) => name + " less its cycles and level",
            (true, Some(_)) => name + " and level",
        }
    }

    /// What a forecast's values are.
    pub fn forecast_name(&self, forecast: &Forecast) -> String {
        let name = self.variable_name(forecast.variable);
        if forecast.is_sum { format!("the sum so far of {name}") } else { name }
    }

    /// The unit that was given is that of x, so a value whose transform was undone has none.
    pub fn variable_unit(&self, variable: Variable) -> Option<&str> {
        let is_undone = variable == Variable::Measured && self.provenance.preparation.transform.is_some();
        self.provenance.x_unit.as_deref().filter(|_| !is_undone)
    }

    pub fn forecast_notes(&self, forecast: &Forecast) -> Vec<String> {
        let segment = (self.segments > 1).then(|| {
            let which = self.provenance.last_segment.as_ref().map(|words| format!(" ({words})"));
            let count = counted(self.segments, "segment");
            format!("The data have {count}, and this continues the last{}.", which.unwrap_or_default())
        });
        let outside = format!("{} of the paths left {CONTINUED}.", share(forecast.outside));
        segment.into_iter().chain(self.caveats(forecast.variable)).chain([outside]).collect()
    }

    pub fn simulation_notes(&self, series: &Simulated) -> Vec<String> {
        let outside = format!("{} of the samples lie outside {CONTINUED}.", share(series.outside));
        self.caveats(series.variable).chain([outside]).collect()
    }

    pub fn passage_notes(&self, passage: &Passage) -> Vec<String> {
        let [paths, samples] = passage.outside.map(share);
        let outside = format!("{paths} of the paths left {CONTINUED}. {samples} of their samples lie there.");
        let timed =
            (self.fit.model.drift.uses_inputs() || self.fit.model.diffusion.uses_inputs()).then(|| {
                "f or g depends on time or inputs, which run through their record again and again.".to_owned()
            });
        let Features { jumps, wandering, .. } = &self.fit.features;
        let held = (self.fit.features.removed_trend().is_some() || !jumps.is_empty() || wandering.is_some())
            .then(|| {
                "Any trend, jump or drift of the level that does not return is held where the data ended."
                    .to_owned()
            });
        passage
            .why_no_mean()
            .into_iter()
            .chain(timed)
            .chain(held)
            .chain(self.memory_caveat())
            .chain([outside])
            .collect()
    }

    fn caveats(&self, variable: Variable) -> impl Iterator<Item = String> {
        let transformed = (variable == Variable::Transformed)
            .then(|| "The transform cannot be undone, so these are values after it.".to_owned());
        transformed.into_iter().chain(self.memory_caveat())
    }

    fn memory_caveat(&self) -> Option<String> {
        self.fit.memory.as_ref().filter(|range| range.verdict() == Verdict::Unsettled).map(|_| {
            format!(
                "The verdict on long memory is unsettled, and this holds only if H is near {:.2}.",
                self.fit.model.noise.hurst()
            )
        })
    }
}

impl Passage {
    /// Why drawn paths give no mean, if they give none.
    pub fn why_no_mean(&self) -> Option<String> {
        if !self.mean.is_nan() {
            return None;
        }
        let paths = format!(
            "{} of length {}",
            counted(self.paths, "path"),
            significant(self.time_observed / self.paths as f64, 3)
        );
        let passages = counted(self.passages, "passage");
        Some(match self.is_too_rare() {
            true => format!("The passage is too rare for its mean to be seen: {paths} completed {passages}."),
            false => format!(
                "Some passages last so long that the mean is unknown, and may be infinite: \
                 {paths} completed {passages}, and {} of them spent over half their length in one.",
                self.stuck
            ),
        })
    }
}

fn share(share: f64) -> String {
    match share {
        0.0 => "None".into(),
        ..LEAST_SHARE => format!("Under {}", percent(LEAST_SHARE)),
        _ => percent(share),
    }
}

impl Forecast {
    /// Of their columns, such as "q0.01".
    pub fn quantile_names(&self) -> Vec<String> {
        self.quantiles.iter().map(|&(share, _)| format!("q{}", exact(share))).collect()
    }
}
