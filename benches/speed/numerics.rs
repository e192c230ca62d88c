//! The cost of simulating and fitting.

use crate::baseline::baseline;
use crate::machine::Target::{self, AtLeast, AtMost};
use crate::machine::{Harness, TRIES, best_of, keep_least, least, peak_rate, show};

/// Leaves one estimator with nothing to fit, so that a member is its simulation, RMSE and storing.
const NO_FIT: &str = "--set 'estimators={none={method=\"markov\",drift={fixed=0},diffusion={fixed=1}}}'";
/// Per step of a fOMo fit at N = 10⁶: a pass with 12 reduced modes, one with 8, and a quarter of that for the start.
const MULTIPLY_ADDS: f64 = of_pass(12.0) + of_pass(8.0) * 1.25;

/// 7 columns through the three products of a tile, the Gram matrices, and the columns themselves.
const fn of_pass(modes: f64) -> f64 {
    7.0 * (modes + 4.5 + modes * 9.0 / 8.0) + 34.0 + 17.0
}

const ROUNDS: usize = 4;
const BASELINE_STAGES: [&str; 3] = ["member", "fomo", "simulate"];

pub fn member(harness: &Harness) {
    for hurst in [0.35, 0.65] {
        // A shared machine has slow spells, so the two sides take turns and each keeps its best.
        let mut ours = [f64::INFINITY; 4];
        let mut theirs = [f64::INFINITY; 3];
        for _ in 0..ROUNDS {
            let simulation = harness.member(hurst, 1e6, 3, NO_FIT) - least(harness.fit_seconds(0, 1));
            let [fomo, markov] = harness.fits(hurst, 1e6, 10, 2, "");
            keep_least(&mut ours, [harness.member(hurst, 1e6, 2, ""), fomo, simulation, markov]);
            if let Some(stages) = baseline(hurst) {
                keep_least(&mut theirs, [stages.member, stages.fomo, stages.simulate]);
            }
        }
        let show =
            |what: &str, value, unit, target| show(&format!("H = {hurst}: {what}"), value, unit, target);
        for (stage, seconds) in ["member", "fOMo fit", "simulation and RMSE", "Markov fit"].iter().zip(ours) {
            show(stage, 1e3 * seconds, "ms", Target::None);
        }
        show(
            "fOMo fit's share of the peak rate",
            1e8 * MULTIPLY_ADDS / ours[1] / peak_rate(),
            "%",
            Target::None,
        );
        for (k, target) in [55.0, 45.0, 1.7].into_iter().enumerate().filter(|&(k, _)| theirs[k].is_finite()) {
            let what = format!("baseline's {} ({} s) over ours", BASELINE_STAGES[k], theirs[k]);
            show(&what, theirs[k] / ours[k], "times", AtLeast(target));
        }
    }
    let models = ["dt=0.01", "drift=sin(x) - 0.25*x^3", "diffusion=0.5 + 0.3*exp(-x^2)"];
    let mut times = [f64::INFINITY; 3];
    for _ in 0..ROUNDS {
        keep_least(
            &mut times,
            models.map(|model| harness.member(0.65, 1e6, 2, &format!("--set 'model.{model}'"))),
        );
    }
    for (model, time) in models.iter().zip(times).skip(1) {
        show(&format!("{model}, over polynomial"), time / times[0], "times", AtMost(1.5));
    }
}

pub fn size(harness: &Harness) {
    let [short, tenth, full, tenfold] =
        [1e4, 1e5, 1e6, 1e7].map(|steps| harness.member(0.65, steps, TRIES, ""));
    show("cost per step at N = 10⁴, over 10⁶", 100.0 * short / full, "times", AtMost(2.0));
    show("N = 10⁶ over 10⁵", full / tenth, "times", AtMost(13.0));
    show("N = 10⁷ over 10⁶", tenfold / full, "times", AtMost(13.0));
    for (steps, size, threads) in [(1e6, 4, 1), (1e6, 40, 2), (1e7, 2, 1), (1e7, 4, 2)] {
        let peak = harness
            .study(0.65, steps, size, &format!("--threads {threads} --set model.hurst=[0.35,0.65]"))
            .peak_bytes;
        let what = format!("memory past 50 MB per step and thread: N = {steps:e}, {threads} threads");
        show(&what, (peak - 50e6) / steps / f64::from(threads), "bytes", AtMost(100.0));
    }
}

pub fn threads(harness: &Harness) {
    let other = Harness::new();
    let side_by_side = || {
        let one = |harness: &Harness| harness.study(0.65, 1e6, 30, "--threads 1").wall;
        std::thread::scope(|scope| {
            let second = scope.spawn(|| one(&other));
            one(harness).max(second.join().expect("the second process ends"))
        })
    };
    let processes = best_of(3, side_by_side);
    let threads = best_of(3, || harness.study(0.65, 1e6, 60, "--threads 2").wall);
    show("two threads' rate, of two processes'", 100.0 * processes / threads, "%", AtLeast(90.0));
    let alone = best_of(3, || harness.study(0.65, 1e6, 30, "--threads 1").wall);
    show("two processes' rate, over one's", 2.0 * alone / processes, "times", Target::None);

    // All but the fit runs on one thread.
    let long = harness.study(0.65, 1e7, 1, "--threads 2 --set estimators.fomo.hurst=fit");
    let fit = harness.fit_seconds(0, 2)[0];
    show("one fit with H at N = 10⁷, on two threads", fit, "s", Target::None);
    show("threads at work in it", (long.cpu - (long.wall - fit)) / fit, "", AtLeast(1.8));
}

pub fn variants(harness: &Harness) {
    let fit = |steps: f64, extra: &str| harness.fits(0.65, steps, 4, 3, extra)[0];
    let plain = harness.fits(0.65, 1e6, 4, TRIES, "")[0];
    let variants = [
        ("cutoff", "--set model.cutoff=2", 2.0),
        ("ma1", "--set model.ma1=0.2", 2.0),
        (
            "20 bins for f and g",
            "--set 'estimators.fomo.drift={bins=20}' --set 'estimators.fomo.diffusion={bins=20}'",
            8.0,
        ),
        ("hurst = \"fit\"", "--set estimators.fomo.hurst=fit", 4.0),
        ("extra_sigma", "--set model.extra_sigma=0.1", 100.0),
    ];
    for (name, extra, most) in variants {
        let own = fit(1e6, extra);
        show(&format!("{name}, over a plain fit"), own / plain, "times", AtMost(most));
        show(&format!("{name}: N = 10⁶ over 10⁵"), own / fit(1e5, extra), "times", Target::None);
    }
    let noise_alone = "--set model.drift=0 --set model.diffusion=1 --set estimators.fomo.hurst=fit \
                       --set 'estimators.fomo.drift={fixed=0}' --set estimators.fomo.diffusion.polynomial=0";
    let seconds = harness.fits(0.7, 1e4, 20, 3, noise_alone)[0];
    show("H of fGn alone at N = 10⁴", 1e3 * seconds, "ms", AtMost(16.0));
    // The set-up at 10⁶ takes minutes.
    for steps in
        [1e5, 1e6].into_iter().take(if std::env::var_os("FOMO_BENCH_LONG").is_some() { 2 } else { 1 })
    {
        let whole = harness.study(0.65, steps, 1, "--threads 1 --set estimators.fomo.solver=toeplitz").cpu;
        let target = if steps == 1e5 { AtMost(10.0) } else { Target::None };
        show(&format!("Toeplitz set-up at N = {steps:e}"), whole - harness.fit_seconds(0, 2)[0], "s", target);
        show(&format!("Toeplitz fit at N = {steps:e}"), harness.fit_seconds(0, 2)[0], "s", Target::None);
    }
}
