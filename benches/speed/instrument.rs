//! The cost of fitting through an instrument.

use crate::machine::Target::{self, AtLeast, AtMost};
use crate::machine::{Harness, TRIES, show};

const HURST: f64 = 0.65;
/// Noise of about one step.
const NOISY: &str = "--set model.measurement_sigma=0.05 --set estimators.fomo.measurement_sigma=fit";
const EXPOSED: &str = "--set model.exposure=1 --set model.substeps=8 \
                       --set estimators.fomo.exposure=1 --set estimators.fomo.substeps=8";

pub fn instrument(harness: &Harness) {
    let plain = harness.fits(HURST, 1e5, 4, TRIES, "")[0];
    show("a plain fit at N = 10⁵", 1e3 * plain, "ms", Target::None);
    for (name, extra, most) in [("fitted σ", NOISY, 150.0), ("exposure, 8 substeps", EXPOSED, 600.0)] {
        let own = harness.fits(HURST, 1e5, 4, 2, extra)[0];
        show(&format!("{name}: one fit"), own, "s", Target::None);
        show(&format!("{name}, over a plain fit"), own / plain, "times", AtMost(most));
        // Some paths take a pass more than others, so both lengths are means over several.
        let tenfold = harness.fits(HURST, 1e6, 4, 1, extra)[0];
        show(&format!("{name}: N = 10⁶ over 10⁵"), tenfold / own, "times", AtMost(11.0));

        // All but the fit runs on one thread.
        let shared = harness.study(HURST, 1e6, 1, &format!("--threads 2 {extra}"));
        let fit = harness.fit_seconds(0, 2)[0];
        let at_work = (shared.cpu - (shared.wall - fit)) / fit;
        show(&format!("{name}: threads at work, of two"), at_work, "", AtLeast(1.8));
    }
}
