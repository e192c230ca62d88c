//! The flags of `runner fit` that set `[holdout]`.

use clap::Args;
use fomo_core::error::Result;

use super::flag_values::{number_or_text, set_flags, toml_list};
use crate::spec::Document;

#[derive(Args)]
#[command(next_help_heading = "Skill out of sample")]
pub struct HoldoutFlags {
    /// Also fits the series without this last share of it, and scores forecasts of that share
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    holdout: Option<String>,
    /// How many steps ahead those are scored [default: 1,10]
    #[arg(
        long,
        value_name = "STEPS,…",
        value_delimiter = ',',
        requires = "holdout",
        allow_hyphen_values = true
    )]
    horizons: Vec<String>,
}

impl HoldoutFlags {
    pub fn apply(&self, document: &mut Document) -> Result<()> {
        let share = self.holdout.as_deref().map(|share| format!("{{ share = {} }}", number_or_text(share)));
        set_flags(document, &[], &[("holdout", share)])?;
        let horizon = |steps: &String| {
            steps.trim().parse::<u32>().map_or_else(|_| number_or_text(steps), |whole| whole.to_string())
        };
        set_flags(document, &["holdout"], &[("horizons", toml_list(self.horizons.iter().map(horizon)))])
    }
}
