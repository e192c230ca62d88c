//! The search over the candidates and H: a rough screen of all, then a close look at those that could matter.

use rayon::prelude::*;

use super::candidates::{Candidate, penalty_per_parameter};
use super::group::{CandidateGroup, Profile, Stage};
use super::range::{self, INSTRUMENT_PREFERENCE, envelope_at, extra_margin, least};
use super::tabulated::LocalMinimum;
use crate::data::Observations;
use crate::fit::MemoryRange;
use crate::fit::verdict::HURST_BOUNDS;
use crate::model::EXPOSURE;
use crate::model::noise::{HURST, MA1};
use crate::optimise::effort::Effort;
use crate::optimise::warm_up::subsample;

/// A finer screen costs a fit for each point. The close look follows anyway.
const HURST_GRID: [f64; 11] = [0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99];
/// A series of more than twice this many steps is screened on a subsample of this size.
const SUBSAMPLE_STEPS: usize = 10_000;
/// A minimum further than this above the range's level in the screen is dropped. A subsample can mislead by more.
const SCREEN_MARGIN: f64 = 6.0;
const SUBSAMPLE_MARGIN: f64 = 16.0;
/// The close look first takes each minimum of the screen, and this far to either side.
const NEIGHBOUR: f64 = 0.04;
/// The cheap candidates are *proxies* for the costly ones, which are tried only at the H where a proxy is within this
/// of the best. The best `FIRST_TRIES` of those come first, and a candidate twice this far behind there is dropped.
const PROXY_MARGIN: f64 = 80.0;
const FIRST_TRIES: usize = 3;
/// Where all candidates need the filter, those with this many lags are the proxies.
const PROXY_LAGS: usize = 2;
/// From `FEWEST_TO_SKIP` steps on, and with a range of H narrower than `SETTLED_WIDTH`, an instrument is tried only if
/// ma1 gains `LEAST_GAIN` in deviance. To be chosen it must gain 2·ln ln N − 2, which is 2.3 or more.
const FEWEST_TO_SKIP: usize = 5000;
const SETTLED_WIDTH: f64 = 0.15;
const LEAST_GAIN: f64 = 2.0;
const SCREEN_ROUNDS: usize = 1;
const CLOSE_ROUNDS: usize = 10;

pub struct MemorySearch {
    groups: Vec<CandidateGroup>,
    threshold: f64,
    given_hurst: Option<f64>,
    /// The screen's envelope, if that was of the whole series.
    screened: Vec<(f64, f64)>,
}

impl MemorySearch {
    /// With these degrees, where they are open. Local minima at an H that `is_known` are not followed.
    pub fn run(
        all: &[Candidate],
        degrees: [usize; 2],
        stage: Stage<'_>,
        threshold: f64,
        is_known: impl Fn(f64) -> bool,
    ) -> Self {
        let series = stage.context.series;
        let others: Vec<Candidate> = all.iter().filter(|own| !own.is_instrument()).cloned().collect();
        let is_cheap = !all[0].estimator.runs_side_by_side(series.sampling());
        let has_ma1 = others.iter().any(|own| own.added == Some(MA1));
        if others.len() == all.len() || !is_cheap || !has_ma1 || series.steps() < FEWEST_TO_SKIP {
            return Self::among(all, degrees, stage, threshold, &is_known);
        }
        let mut search = Self::among(&others, degrees, stage, threshold, &is_known);
        let is_wanted = |own: &&Candidate| !own.is_instrument() || search.calls_for(own, series);
        let wanted: Vec<Candidate> = all.iter().filter(is_wanted).cloned().collect();
        if wanted.len() > others.len() {
            search = Self::among(&wanted, degrees, stage, threshold, &is_known);
        }
        let has_exposure =
            |candidates: &[Candidate]| candidates.iter().any(|own| own.added == Some(EXPOSURE));
        if has_exposure(all) && !has_exposure(&wanted) {
            let profiles = search.groups.iter_mut().flat_map(|group| &mut group.profiles);
            profiles.filter(|own| is_ma1_alone(own)).for_each(|own| own.stands_for_exposure = true);
            search.refine(
                Stage { is_long: series.steps() > 2 * SUBSAMPLE_STEPS, ..stage },
                CLOSE_ROUNDS,
                true,
            );
        }
        search
    }

    /// Whether an instrument is worth the filter, by what the other candidates have shown. Slight blur acts as a
    /// positive ma1 does, and slight noise as a negative one. So where H is settled, it gains about as much as that.
    fn calls_for(&self, instrument: &Candidate, series: &Observations) -> bool {
        // No profile is left if all their minima are known already.
        if self.groups.is_empty() {
            return false;
        }
        let is_settled = self.range().is_none_or(|range| range.upper() - range.lower() < SETTLED_WIDTH);
        let Some(ma1) = self.profiles().find(|own| is_ma1_alone(own)).filter(|_| is_settled) else {
            return true;
        };
        let Some((hurst, criterion)) = ma1.criteria.least() else { return true };
        let is_positive = ma1.start_near(hurst).is_some_and(|start| start.model.noise.get(MA1) > 0.0);
        let plain = least(
            self.profiles().filter(|own| own.candidate.added.is_none() && own.candidate.estimator.lags == 0),
        );
        let gain = plain - criterion + penalty_per_parameter(series.steps());
        gain > LEAST_GAIN && is_positive == (instrument.added == Some(EXPOSURE))
    }

    fn among(
        all: &[Candidate],
        degrees: [usize; 2],
        stage: Stage<'_>,
        threshold: f64,
        is_known: impl Fn(f64) -> bool,
    ) -> Self {
        let series = stage.context.series;
        let base = &all[0].estimator;
        let with_degrees =
            |own: &Candidate| Candidate { estimator: own.estimator.with_degrees(degrees), ..own.clone() };
        let mut search = Self {
            groups: CandidateGroup::of(all.iter().map(with_degrees).collect(), series),
            threshold,
            given_hurst: (!base.fitted.contains(&HURST)).then(|| base.noise.hurst()),
            screened: Vec::new(),
        };
        let subsampled = subsample(series, SUBSAMPLE_STEPS, base.unknowns());
        search.screen(Stage {
            context: stage.context.on(subsampled.as_ref().unwrap_or(series)),
            effort: Effort::SCREEN,
            ..stage
        });
        if subsampled.is_none() {
            search.screened = range::envelope(&search.profiles_for_range());
        }
        let stage = Stage { is_long: subsampled.is_some(), ..stage };
        search.look_closely(
            stage,
            if subsampled.is_some() { SUBSAMPLE_MARGIN } else { SCREEN_MARGIN },
            is_known,
        );
        search
    }

    /// None if H is given.
    pub fn range(&self) -> Option<MemoryRange> {
        range::range(&self.profiles_for_range(), self.threshold, &self.screened)
            .filter(|_| self.given_hurst.is_none())
    }

    fn profiles(&self) -> impl Iterator<Item = &Profile> {
        self.groups.iter().flat_map(|group| &group.profiles)
    }

    fn profiles_for_range(&self) -> Vec<&Profile> {
        self.profiles().filter(|profile| profile.candidate.counts_for_range).collect()
    }

    /// The range is where the envelope is below this.
    pub fn level(&self) -> f64 {
        least(self.profiles_for_range().into_iter()) + self.threshold
    }

    /// Returns whether any group took a new H.
    fn extend(&mut self, stage: Stage<'_>, wanted: Vec<Vec<f64>>) -> bool {
        let apart = stage.step() / 4.0;
        let extend = |(group, wanted): (&mut CandidateGroup, Vec<f64>)| group.extend(stage, &wanted, apart);
        self.groups.par_iter_mut().zip(wanted).map(extend).reduce(|| false, |a, b| a || b)
    }

    fn screen(&mut self, stage: Stage<'_>) {
        let grid = self.given_hurst.map_or(HURST_GRID.to_vec(), |hurst| vec![hurst]);
        // The cheap candidates go first. They can mimic the costly ones, and so show where those could matter.
        let has_nested = self.groups.iter().any(CandidateGroup::is_nested);
        let is_proxy = |group: &CandidateGroup| match has_nested {
            true => group.is_nested(),
            false if stage.context.series.is_irregular() => true,
            false => group.profiles[0].candidate.estimator.lags == PROXY_LAGS,
        };
        self.extend(
            stage,
            self.groups.iter().map(|group| if is_proxy(group) { grid.clone() } else { Vec::new() }).collect(),
        );
        let proxies: Vec<&Profile> = self.profiles().collect();
        let ceiling = least(proxies.iter().copied()) + PROXY_MARGIN;
        // Where no proxy has a fit, nothing speaks against an H.
        let at = |hurst: f64| envelope_at(&proxies, hurst).unwrap_or(ceiling);
        let mut promising: Vec<f64> = grid.into_iter().filter(|&hurst| at(hurst) <= ceiling).collect();
        promising.sort_by(|a, b| at(*a).total_cmp(&at(*b)));
        let (first, rest) = promising.split_at(promising.len().min(FIRST_TRIES));
        self.extend(stage, vec![first.to_vec(); self.groups.len()]);
        self.groups.retain(|group| least(group.profiles.iter()) <= ceiling + PROXY_MARGIN);
        self.extend(stage, vec![rest.to_vec(); self.groups.len()]);
        self.refine(stage, SCREEN_ROUNDS, false);
    }

    /// Starts from the screen's minima that are within `margin` of mattering, and drops the candidates with none.
    fn look_closely(&mut self, stage: Stage<'_>, margin: f64, is_known: impl Fn(f64) -> bool) {
        let level = self.level();
        let mut wanted = Vec::new();
        for group in &mut self.groups {
            let is_near =
                |minimum: &LocalMinimum| minimum.floor < level + margin && !is_known(minimum.position);
            group.profiles.retain(|profile| profile.criteria.minima().any(|minimum| is_near(&minimum)));
            let mut minima: Vec<_> =
                group.profiles.iter().flat_map(|profile| profile.criteria.minima()).filter(is_near).collect();
            minima.sort_by(|a, b| a.value.total_cmp(&b.value));
            wanted.extend(
                (!minima.is_empty())
                    .then(|| minima.iter().map(|minimum| minimum.position).collect::<Vec<f64>>()),
            );
            group.begin_stage();
        }
        self.groups.retain(|group| !group.profiles.is_empty());
        // A lone point cannot say how steep its profile is, so each comes with two neighbours.
        let around = |&hurst: &f64| {
            [0.0, -NEIGHBOUR, NEIGHBOUR]
                .map(|offset| (hurst + offset).clamp(*HURST_BOUNDS.start(), *HURST_BOUNDS.end()))
        };
        for hursts in wanted.iter_mut().filter(|_| self.given_hurst.is_none()) {
            let mut spaced: Vec<f64> = Vec::new();
            for hurst in hursts.iter().flat_map(around) {
                spaced.extend(
                    spaced.iter().all(|other| (other - hurst).abs() > NEIGHBOUR / 2.0).then_some(hurst),
                );
            }
            *hursts = spaced;
        }
        self.extend(stage, wanted);
        self.refine(stage, CLOSE_ROUNDS, true);
    }

    /// Adds H where a minimum is not yet settled, and, `with_range`, where an end of the range is not.
    fn refine(&mut self, stage: Stage<'_>, rounds: usize, with_range: bool) {
        for _ in 0..if self.given_hurst.is_some() { 0 } else { rounds } {
            let level = self.level();
            let for_range = self.profiles_for_range();
            let next = |profile: &Profile| {
                let own_level = level + extra_margin(profile, level - self.threshold);
                let mut next = profile.criteria.next_for_minima(own_level, &HURST_BOUNDS, stage.step());
                if with_range && profile.candidate.counts_for_range {
                    // An end that lies inside another candidate's range is no end of the whole.
                    let matters =
                        |hurst: f64| envelope_at(&for_range, hurst).is_none_or(|lowest| lowest >= level);
                    next.extend(profile.criteria.next_for_crossings(
                        own_level,
                        &HURST_BOUNDS,
                        stage.step(),
                        matters,
                    ));
                }
                next
            };
            let wanted =
                self.groups.iter().map(|group| group.profiles.iter().flat_map(next).collect()).collect();
            if !self.extend(stage, wanted) {
                return;
            }
        }
    }

    /// The candidate to choose.
    pub fn best(&self) -> Option<&Profile> {
        let score = |profile: &Profile| {
            least([profile].into_iter())
                - if profile.candidate.is_instrument() { INSTRUMENT_PREFERENCE } else { 0.0 }
        };
        self.profiles()
            .filter(|profile| score(profile).is_finite())
            .min_by(|a, b| score(a).total_cmp(&score(b)))
    }
}

fn is_ma1_alone(profile: &Profile) -> bool {
    profile.candidate.added == Some(MA1) && profile.candidate.estimator.lags == 0
}
