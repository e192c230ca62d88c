//! What dy = (F − a·y)·dt + dξ does over a time h, to y and to its mean over that time.
//!
//! Each becomes kept·y + pushed·F + η, for a random η. With the modes (W, s) of the noise, what the past says of η
//! is Σ past[j]·X[j], and its covariance with the noise over the next time t is Σ future[j]·(1 − e^(−s[j]·t)).
//!
//! The closed forms of these are divided differences in a and s, which lose their digits. So they are built for a
//! time so short that the trapezoid rule holds, and that is doubled again and again.

use pulp::Simd;

use crate::likelihood::lanes::Lanes;
use crate::model::noise::{ContinuousModes, is_slow};

/// The trapezoid rule takes a·h up to this, which leaves the rate an error of 5·10⁻⁶.
const FIRST_DECAY: f64 = 1.0 / 128.0;
/// The mean of a rough path needs 2⁶ points to have its variance to 10⁻⁴.
const DOUBLINGS_FOR_MEAN: i32 = 6;
const MOST_DOUBLINGS: i32 = 60;
/// Up to this z, eight terms of its series give e^(−z) to rounding.
const SERIES_UP_TO: f64 = 0.06;
/// From this z on, e^(−z) is below the rounding of 1.
const FORGOTTEN: f64 = 40.0;

/// The indices of y at the end of the time, and of its mean over it.
pub const END: usize = 0;
pub const MEAN: usize = 1;

#[derive(Clone, Copy)]
pub struct Mode<S: Simd> {
    pub rate: Lanes<S>,
    /// The greatest rate of any lane.
    fastest: f64,
    /// W is one of these two, and the other is 0.
    slow_weight: Lanes<S>,
    fast_weight: Lanes<S>,
}

/// The modes of both noises, for several models.
pub struct LaneNoises<S: Simd> {
    pub modes: Vec<Mode<S>>,
    /// How many belong to the first noise.
    pub first_modes: usize,
    slopes: [Lanes<S>; 2],
}

#[derive(Clone, Copy)]
pub struct Loading<S: Simd> {
    /// 1 − e^(−s·h).
    pub lost: Lanes<S>,
    pub past: [Lanes<S>; 2],
    pub future: [Lanes<S>; 2],
}

pub struct Transition<S: Simd> {
    pub kept: [Lanes<S>; 2],
    pub pushed: [Lanes<S>; 2],
    /// Of the two η, while nothing is known of the past: the first, their covariance, and the second.
    pub variances: [Lanes<S>; 3],
    pub loadings: Vec<Loading<S>>,
}

/// A time, which an exposure makes differ between the lanes.
#[derive(Clone, Copy)]
pub struct Length<S: Simd> {
    pub own: Lanes<S>,
    /// No lane has more.
    pub most: f64,
}

impl<S: Simd> LaneNoises<S> {
    /// A model with fewer modes than another has the rest without weight.
    pub fn new(simd: S, models: &[&[ContinuousModes; 2]]) -> Self {
        let of_noise = |noise: usize| {
            let count = models.iter().map(|own| own[noise].rates.len()).max().unwrap_or(0);
            (0..count).map(move |j| {
                let rate = |own: &&[ContinuousModes; 2]| own[noise].rates.get(j).copied().unwrap_or(0.0);
                let weight = |slow: bool| {
                    Lanes::of(simd, models, |own| {
                        own[noise]
                            .weights
                            .get(j)
                            .copied()
                            .filter(|_| is_slow(rate(own)) == slow)
                            .unwrap_or(0.0)
                    })
                };
                Mode {
                    rate: Lanes::of(simd, models, rate),
                    fastest: models.iter().map(rate).fold(0.0, f64::max),
                    slow_weight: weight(true),
                    fast_weight: weight(false),
                }
            })
        };
        Self {
            modes: of_noise(0).chain(of_noise(1)).collect(),
            first_modes: of_noise(0).len(),
            slopes: [0, 1].map(|noise| Lanes::of(simd, models, |own| own[noise].slope)),
        }
    }
}

/// 1 − e^(−z) and e^(−z) − 1 + z, each without cancellation. No lane's z is above `most`.
#[inline(always)]
fn decayed<S: Simd>(z: Lanes<S>, most: f64) -> (Lanes<S>, Lanes<S>) {
    let bounded = z.min(z.constant(FORGOTTEN));
    let (mut share, mut halvings) = (1.0, 0);
    while most.min(FORGOTTEN) * share > SERIES_UP_TO {
        (share, halvings) = (share / 2.0, halvings + 1);
    }
    let small = bounded * share;
    let mut sum = z.constant(-1.0 / 362_880.0);
    for term in [1.0 / 40_320.0, -1.0 / 5040.0, 1.0 / 720.0, -1.0 / 120.0, 1.0 / 24.0, -1.0 / 6.0, 0.5] {
        sum = sum.mul_add(small, z.constant(term));
    }
    let mut rest = sum * small * small;
    let mut lost = small - rest;
    for _ in 0..halvings {
        rest = lost.mul_add(lost, rest + rest);
        lost = lost * (z.constant(2.0) - lost);
    }
    (lost, rest + (z - bounded))
}

impl<S: Simd> Transition<S> {
    pub fn new(zero: Lanes<S>, modes: usize) -> Self {
        let loading = Loading { lost: zero, past: [zero; 2], future: [zero; 2] };
        Self { kept: [zero; 2], pushed: [zero; 2], variances: [zero; 3], loadings: vec![loading; modes] }
    }

    /// `second` is the size of the second noise beside the first. The entries for the mean are valid only `with_mean`.
    #[inline(always)]
    pub fn set(
        &mut self,
        noises: &LaneNoises<S>,
        length: Length<S>,
        rate: Lanes<S>,
        second: Lanes<S>,
        with_mean: bool,
    ) {
        let mut doublings = if with_mean { DOUBLINGS_FOR_MEAN } else { 0 };
        let mut share = 0.5_f64.powi(doublings);
        while rate.get(0).abs() * length.most * share > FIRST_DECAY && doublings < MOST_DOUBLINGS {
            (share, doublings) = (share / 2.0, doublings + 1);
        }
        self.start(noises, Length { own: length.own * share, most: length.most * share }, rate, second);
        for _ in 0..doublings {
            if with_mean {
                self.double_mean();
            }
            self.double();
        }
    }

    #[inline(always)]
    fn start(&mut self, noises: &LaneNoises<S>, length: Length<S>, rate: Lanes<S>, second: Lanes<S>) {
        let one = rate.constant(1.0);
        let damping = one / (rate * length.own * 0.5 + 1.0);
        let sizes = [damping, damping * second];
        let mut variances = [noises.slopes[0] * length.own, noises.slopes[1] * length.own];
        for (j, (mode, loading)) in noises.modes.iter().zip(&mut self.loadings).enumerate() {
            let noise = usize::from(j >= noises.first_modes);
            let (lost, rest) = decayed(mode.rate * length.own, mode.fastest * length.most);
            variances[noise] += mode.slow_weight * rest - mode.fast_weight * lost;
            let past = sizes[noise] * lost;
            let future = past * (mode.slow_weight + mode.fast_weight) * 0.5;
            *loading = Loading { lost, past: [past, past * 0.5], future: [future, future * 0.5] };
        }
        let variance = sizes[0] * sizes[0] * variances[0] + sizes[1] * sizes[1] * variances[1];
        self.variances = [variance, variance * 0.5, variance * 0.25];
        self.kept = [damping * 2.0 - 1.0, damping];
        self.pushed = [damping * length.own, damping * length.own * 0.5];
    }

    /// Two halves make η = kept·η₁ + η₂.
    #[inline(always)]
    fn double(&mut self) {
        let kept = self.kept[END];
        let one = kept.constant(1.0);
        let mut shared = kept.constant(0.0);
        for Loading { lost, past, future } in &mut self.loadings {
            let decay = one - *lost;
            shared = past[END].mul_add(future[END], shared);
            past[END] = past[END] * (kept + decay);
            future[END] = future[END] * kept.mul_add(decay, one);
            *lost = lost.mul_add(decay, *lost);
        }
        self.variances[0] = kept.mul_add(kept, one).mul_add(self.variances[0], kept * shared * 2.0);
        self.pushed[END] = self.pushed[END] * (kept + 1.0);
        self.kept[END] = kept * kept;
    }

    /// For the mean they make (ω + ζ₂)/2, where ζ is its η and ω = ζ₁ + kept[MEAN]·η₁. It comes before [`Self::double`].
    #[inline(always)]
    fn double_mean(&mut self) {
        let [kept, of_mean] = self.kept;
        let one = kept.constant(1.0);
        let [mut end_with_mean, mut early_with_end, mut early_with_mean] = [kept.constant(0.0); 3];
        for Loading { lost, past, future } in &mut self.loadings {
            let decay = one - *lost;
            let early = of_mean.mul_add(future[END], future[MEAN]);
            end_with_mean = future[END].mul_add(past[MEAN], end_with_mean);
            early_with_end = early.mul_add(past[END], early_with_end);
            early_with_mean = early.mul_add(past[MEAN], early_with_mean);
            past[MEAN] = (decay + 1.0).mul_add(past[MEAN], of_mean * past[END]) * 0.5;
            future[MEAN] = decay.mul_add(early, future[MEAN]) * 0.5;
        }
        let [of_end, between, own] = self.variances;
        let within_first = of_mean.mul_add(of_end, between);
        self.variances[1] = (kept * (within_first + end_with_mean) + early_with_end + between) * 0.5;
        self.variances[2] = (own + early_with_mean + of_mean * (within_first + between) * 0.5) * 0.5;
        self.pushed[MEAN] += of_mean * self.pushed[END] * 0.5;
        self.kept[MEAN] = of_mean * (kept + 1.0) * 0.5;
    }
}
