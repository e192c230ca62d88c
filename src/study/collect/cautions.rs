//! The cautions of the fits to a measured series, each said once and with what to try.

use fomo_core::fit::{Fit, Warning, WarningKind};
use fomo_core::series::Series;

use super::sink::Sink;
use crate::tables::MessageKind;

/// Each caution as its first estimator has it, and the labels of all that have it.
#[derive(Default)]
pub struct Cautions<'a>(Vec<(Warning, Vec<&'a str>)>);

impl<'a> Cautions<'a> {
    pub fn add(&mut self, label: &'a str, fit: &Fit, series: &Series) {
        for caution in fit.cautions(series) {
            match self.0.iter_mut().find(|(known, _)| wording(known) == wording(&caution)) {
                Some((_, labels)) => labels.push(label),
                None => self.0.push((caution, vec![label])),
            }
        }
    }

    pub fn report(&self, sink: &mut Sink<'_>, has_bootstrap: bool) {
        for (Warning { kind, message }, labels) in &self.0 {
            let others = match &labels[1..] {
                [] => String::new(),
                others => format!(" (likewise {})", others.join(", ")),
            };
            let advice = match kind {
                WarningKind::CoarseSampling => {
                    "; for such a process, set substeps = \"auto\" (--substeps auto)"
                }
                WarningKind::Approximate if !has_bootstrap => {
                    "; to measure the bias and correct it, set bootstrap.size = 100 (--bootstrap 100)"
                }
                _ => "",
            };
            sink.message(MessageKind::Warning, format!("{}{others}: {message}{advice}", labels[0]));
        }
    }
}

/// The message without its figures, which differ from fit to fit.
fn wording(caution: &Warning) -> String {
    caution.message.chars().filter(|letter| letter.is_alphabetic()).collect()
}
