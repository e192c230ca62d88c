//! A flag for each key that the noises list.

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use fomo_core::model::ParameterKey;
use fomo_core::model::noise::{self, HURST};

pub struct NoiseFlags(pub Vec<(ParameterKey, Option<String>)>);

fn flag(key: ParameterKey) -> Arg {
    let (value_name, default) =
        if key == HURST { ("NUMBER|fit|dfa", " [default: fit]") } else { ("NUMBER|fit", "") };
    // Without its `string` feature, clap takes only names that live as long as the program.
    let long: &'static str = key.name.replace('_', "-").leak();
    let help = format!("{}{default}", key.about.trim_end_matches('.'));
    Arg::new(key.name).long(long).value_name(value_name).allow_negative_numbers(true).help(help)
}

impl Args for NoiseFlags {
    fn augment_args(command: Command) -> Command {
        command.args(noise::keys().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for NoiseFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(noise::keys().map(|key| (key, matches.get_one(key.name).cloned())).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
