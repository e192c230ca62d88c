//! A trend, a season and inputs, as the `plus` and `times` of a spec's bases.

use fomo_core::data::inputs::TIME_NAME;
use fomo_core::diagnostics::forcing::season_formulas;
use fomo_core::error::{Error, Result};
use fomo_core::limits;

use crate::spec::Document;

pub struct Forcing<'a> {
    pub trend: bool,
    /// "PERIOD" or "PERIOD,HARMONICS".
    pub season: Option<&'a str>,
    /// Each of the data's inputs joins the drift.
    pub adds_inputs: bool,
}

impl Forcing<'_> {
    pub fn add_to(&self, document: &mut Document, estimators: &[&str]) -> Result<()> {
        let inputs = if self.adds_inputs { document.names_in(&["data", "inputs"]) } else { Vec::new() };
        let waves = self.season.map(season).transpose()?.unwrap_or_default();
        for name in estimators {
            let mut add = |term: &str, key: &str, formula: &str, flag: &str| {
                document.append_from_flag(&["estimators", name, term, key], formula, flag)
            };
            if self.trend {
                add("drift", "plus", TIME_NAME, "--trend")?;
            }
            inputs.iter().try_for_each(|input| add("drift", "plus", input, "--inputs"))?;
            for term in ["drift", "diffusion"] {
                waves.iter().try_for_each(|wave| add(term, "times", wave, "--season"))?;
            }
        }
        Ok(())
    }
}

/// The formulas that `--season` stands for.
fn season(value: &str) -> Result<Vec<String>> {
    let (period, harmonics) = value.split_once(',').unwrap_or((value, "1"));
    let period = period.trim().parse::<f64>().ok().filter(|period| period.is_finite() && *period > 0.0);
    let harmonics = harmonics.trim().parse().ok().filter(|count| (1..=limits::HARMONICS).contains(count));
    let (period, harmonics) = period.zip(harmonics).ok_or_else(|| {
        Error::input(format!(
            "--season {value}: expected a period above 0, and perhaps 1 to {} harmonics",
            limits::HARMONICS
        ))
        .help("for example --season 365.25, or --season 365.25,2")
    })?;
    Ok(season_formulas(period, harmonics))
}
