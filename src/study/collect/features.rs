//! The table `features`: what each fit found and allowed for.

use fomo_core::diagnostics::findings::Finding;
use fomo_core::error::Result;

use super::rows::FitId;
use super::sink::Sink;
use crate::tables::FeatureRow;

pub fn write(sink: &mut Sink<'_>, id: FitId<'_>, findings: &[Finding]) -> Result<()> {
    findings.iter().try_for_each(|&Finding { found, at, estimate, std_error, duration, count }| {
        let (kind, detail) = found.names();
        let (member, estimator) = (id.member, id.chosen.label.as_str());
        sink.push(
            id.case,
            FeatureRow { member, estimator, kind, at, estimate, std_error, detail, duration, count },
        )
    })
}
