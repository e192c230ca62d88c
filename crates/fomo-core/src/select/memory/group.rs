//! Candidates whose criterion at one H comes from the same passes, and their profiles over H.

use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::candidates::{Candidate, independent_samples};
use super::nested::NestedLags;
use super::tabulated::{SAME_POSITION, Tabulated};
use crate::data::Observations;
use crate::fit::{Estimator, Fit, Substeps};
use crate::model::EXPOSURE;
use crate::model::basis::Family;
use crate::model::noise::{CONTINUOUS_KEYS, HURST, MA1};
use crate::optimise::effort::Effort;
use crate::optimise::problem::FitContext;

/// At −1 the noise has no long-time variance, and beyond ±1 it repeats one within.
const MA1_BOUNDS: RangeInclusive<f64> = -0.99..=0.99;
/// The surface over H and ma1 has ridges, so a first search starts from all of these.
const MA1_GRID: [f64; 6] = [-0.9, -0.6, -0.2, 0.2, 0.55, 0.85];
/// On a series shorter than this the ridges are many and the passes cheap, so every search starts from that grid.
const GRID_ALWAYS_BELOW: usize = 4000;
const MOST_MA1_ROUNDS: usize = 8;
/// A number of lags that is this far behind another at the same H does not get its ma1 polished.
const FAR_BEHIND: f64 = 15.0;
/// A screen takes no more substeps than this.
const SCREEN_SUBSTEPS: usize = 4;
/// The initial position of a continuous-time key within its range.
const FIRST_POSITION: f64 = 0.3;
/// A profile is a parabola if H has a smaller error than this. One fit then serves the H within this reach.
const PARABOLIC_ERROR: f64 = 0.02;
const PARABOLIC_REACH: f64 = 0.08;

/// One candidate's least criterion at each H that has been tried.
pub struct Profile {
    pub candidate: Candidate,
    pub criteria: Tabulated,
    /// Set on the profile of ma1 alone if an exposure was skipped, since that would have added nothing.
    pub stands_for_exposure: bool,
    /// For each of those H, a start for a fit there.
    starts: Vec<Fit>,
    /// The same from an earlier stage.
    earlier_starts: Vec<Fit>,
}

pub struct CandidateGroup {
    /// There are several only on the stationary kernel, and they then differ in their lags alone.
    pub profiles: Vec<Profile>,
    is_nested: bool,
    tried: Vec<f64>,
    /// On a long series: each H that a fit with a free H set out from, and that fit if its errors give the profile.
    free_fits: Vec<(f64, Option<Fit>)>,
}

/// What the profiles are taken on, and how closely.
#[derive(Clone, Copy)]
pub struct Stage<'a> {
    pub context: FitContext<'a>,
    /// Gives the initial guess, and the shape of g on the stationary kernel.
    pub pilot: &'a Fit,
    pub effort: Effort,
    /// The series is so long that a costly profile with a sharp minimum is approximated by a parabola.
    pub is_long: bool,
}

impl Stage<'_> {
    /// About two standard errors of H or ma1, where nothing else is fitted.
    pub fn step(&self) -> f64 {
        2.0 / (self.context.series.steps() as f64).sqrt()
    }
}

impl Profile {
    pub fn of(candidate: Candidate, criteria: Tabulated) -> Self {
        Self {
            candidate,
            criteria,
            stands_for_exposure: false,
            starts: Vec::new(),
            earlier_starts: Vec::new(),
        }
    }

    pub fn start_near(&self, hurst: f64) -> Option<&Fit> {
        let distance = |fit: &&Fit| (fit.model.noise.hurst() - hurst).abs();
        self.starts.iter().chain(&self.earlier_starts).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    fn add(&mut self, criterion: f64, start: Fit) {
        self.criteria.insert(start.model.noise.hurst(), criterion);
        self.starts.push(start);
    }
}

impl CandidateGroup {
    pub fn of(candidates: Vec<Candidate>, series: &Observations) -> Vec<Self> {
        let mut groups: Vec<Self> = Vec::new();
        for candidate in candidates {
            let Estimator { fitted, diffusion, .. } = &candidate.estimator;
            let is_nested = !candidate.estimator.runs_side_by_side(series.sampling())
                && fitted.iter().all(|key| [HURST, MA1].contains(key))
                && !matches!(diffusion, Family::Fixed(_));
            let added = candidate.added;
            let profile = Profile::of(candidate, Tabulated::default());
            match groups.last_mut() {
                Some(last) if is_nested && last.is_nested && last.profiles[0].candidate.added == added => {
                    last.profiles.push(profile)
                }
                _ => groups.push(Self {
                    profiles: vec![profile],
                    is_nested,
                    tried: Vec::new(),
                    free_fits: Vec::new(),
                }),
            }
        }
        groups
    }

    /// Whether one pass of the stationary kernel serves all its candidates, which makes it cheap.
    pub fn is_nested(&self) -> bool {
        self.is_nested
    }

    /// Forgets the criteria, which the next stage finds anew, and keeps the starts.
    pub fn begin_stage(&mut self) {
        self.tried.clear();
        for profile in &mut self.profiles {
            profile.criteria = Tabulated::default();
            profile.earlier_starts = std::mem::take(&mut profile.starts);
        }
    }

    /// Adds these H to the profiles, but for those within `apart` of each other. Returns whether any was new.
    pub fn extend(&mut self, stage: Stage<'_>, wanted: &[f64], apart: f64) -> bool {
        let mut hursts: Vec<f64> = Vec::new();
        for &hurst in wanted {
            let is_near =
                |others: &[f64], reach: f64| others.iter().any(|other| (other - hurst).abs() < reach);
            if !is_near(&self.tried, SAME_POSITION) && !is_near(&hursts, apart) {
                hursts.push(hurst);
            }
        }
        self.tried.extend(&hursts);
        if self.is_nested {
            self.extend_nested(stage, &hursts)
        } else {
            self.extend_alone(stage, hursts.clone())
        }
        !hursts.is_empty()
    }

    /// Each fit starts from the nearest so far, so they go outward from the pilot's H.
    fn extend_alone(&mut self, stage: Stage<'_>, mut hursts: Vec<f64>) {
        let distance = |hurst: &f64| (hurst - stage.pilot.model.noise.hurst()).abs();
        hursts.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        let series = stage.context.series;
        let mut too_fast_from = f64::INFINITY;
        for hurst in hursts {
            if hurst > too_fast_from {
                continue;
            }
            if let Some((criterion, start)) = self.on_parabola(stage, hurst) {
                self.profiles[0].add(criterion, start);
                continue;
            }
            let profile = &mut self.profiles[0];
            let mut estimator = profile.candidate.estimator.fixing(HURST, hurst);
            if let (Substeps::Given(count), Effort::SCREEN, false) =
                (estimator.substeps, stage.effort, series.is_irregular())
            {
                estimator.substeps = Substeps::Given(count.min(SCREEN_SUBSTEPS));
            }
            let mut first = stage.pilot.clone();
            first.model.noise.set(EXPOSURE, 0.5);
            // The keys that the pilot lacks would start at an end of their ranges, where they have no effect to follow.
            for key in CONTINUOUS_KEYS
                .into_iter()
                .filter(|key| estimator.fitted.contains(key) && !stage.pilot.model.noise.has(key))
            {
                first
                    .model
                    .noise
                    .set(key, (key.value_at)(FIRST_POSITION, &series.scales(), &first.model.noise.values));
            }
            let Ok(fit) =
                estimator.refit(stage.context, profile.start_near(hurst).unwrap_or(&first), stage.effort)
            else {
                continue;
            };
            if profile.candidate.allows(&fit, series) {
                profile.add(profile.candidate.criterion_of(&fit, series), fit);
            } else if profile.candidate.is_too_fast(&fit, series) {
                // The rate grows with H.
                too_fast_from = hurst;
            }
        }
    }

    /// The criterion at this H and a start there, from a fit with a free H nearby. None if the profile is no parabola.
    fn on_parabola(&mut self, stage: Stage<'_>, hurst: f64) -> Option<(f64, Fit)> {
        let (profile, series) = (&self.profiles[0], stage.context.series);
        let candidate = &profile.candidate;
        if !stage.is_long || !candidate.estimator.fitted.contains(&HURST) {
            return None;
        }
        let error = |fit: &Fit| fit.hurst_error().filter(|error| *error < PARABOLIC_ERROR);
        let is_near = |other: f64| (other - hurst).abs() < PARABOLIC_REACH;
        if !self.free_fits.iter().any(|(start, _)| is_near(*start)) {
            let free =
                candidate.estimator.refit(stage.context, profile.start_near(hurst)?, stage.effort).ok();
            self.free_fits
                .push((hurst, free.filter(|fit| error(fit).is_some() && candidate.allows(fit, series))));
        }
        let mut fits = self.free_fits.iter().flat_map(|(_, fit)| fit);
        let free = fits.find(|fit| is_near(fit.model.noise.hurst()))?;
        let distance = (hurst - free.model.noise.hurst()) / error(free)?;
        Some((candidate.criterion_of(free, series) + distance * distance, at_hurst(free, hurst)))
    }

    fn extend_nested(&mut self, stage: Stage<'_>, hursts: &[f64]) {
        let widest = self.profiles[self.profiles.len() - 1].candidate.estimator.clone();
        let Some(Ok(nested)) =
            (!hursts.is_empty()).then(|| NestedLags::new(&widest, stage.context, stage.pilot))
        else {
            return;
        };
        let found: Vec<Vec<Tabulated>> =
            hursts.par_iter().map(|&hurst| self.over_ma1(stage, &nested, hurst)).collect();
        for (&hurst, over_ma1) in hursts.iter().zip(found) {
            for (profile, (ma1, criterion)) in
                self.profiles.iter_mut().zip(over_ma1).filter_map(|(own, over)| Some((own, over.least()?)))
            {
                let mut start = at_hurst(stage.pilot, hurst);
                start.model.noise.set(MA1, ma1);
                profile.add(criterion, start);
            }
        }
    }

    /// Each candidate's criterion at this H: around its best ma1 if that is fitted, and else at the given one.
    fn over_ma1(&self, stage: Stage<'_>, nested: &NestedLags<'_>, hurst: f64) -> Vec<Tabulated> {
        let estimator = &self.profiles[0].candidate.estimator;
        let fits_ma1 = estimator.fitted.contains(&MA1);
        let known_starts =
            self.profiles.iter().filter_map(|profile| Some(profile.start_near(hurst)?.model.noise.get(MA1)));
        let mut next: Vec<f64> =
            if fits_ma1 { known_starts.collect() } else { vec![estimator.noise.get(MA1)] };
        if next.is_empty() || (fits_ma1 && stage.context.series.steps() < GRID_ALWAYS_BELOW) {
            next.extend(MA1_GRID);
        }
        let mut criteria = vec![Tabulated::default(); self.profiles.len()];
        let mut tried: Vec<f64> = Vec::new();
        for _ in 0..if fits_ma1 { MOST_MA1_ROUNDS } else { 1 } {
            for ma1 in next {
                if tried.iter().any(|other| (other - ma1).abs() < stage.step() / 16.0) {
                    continue;
                }
                tried.push(ma1);
                let noise = estimator.noise.clone().with(HURST, hurst).with(MA1, ma1);
                let Ok(regressions) = nested.regressions(&noise, stage.effort.resolution) else { continue };
                for (own, Profile { candidate, .. }) in criteria.iter_mut().zip(&self.profiles) {
                    let found = &regressions[candidate.estimator.lags];
                    let series = stage.context.series;
                    own.insert(
                        ma1,
                        candidate.criterion(
                            found.nll,
                            independent_samples(hurst, found.rate, series),
                            series,
                        ),
                    );
                }
            }
            let least = |own: &Tabulated| own.least().map_or(f64::INFINITY, |(_, value)| value);
            let best = criteria.iter().map(least).fold(f64::INFINITY, f64::min);
            let level = |own: &Tabulated| least(own).min(best + FAR_BEHIND);
            next = criteria
                .iter()
                .flat_map(|own| own.next_for_minima(level(own), &MA1_BOUNDS, stage.step()))
                .collect();
        }
        criteria
    }
}

/// The fit as an initial guess at another H. In units of a step, g stays as it is.
fn at_hurst(fit: &Fit, hurst: f64) -> Fit {
    let mut start = fit.clone();
    start.model.noise.set(HURST, hurst);
    let change = fit.model.step_scale() / start.model.step_scale();
    let factor = if start.model.diffusion.inverse { 1.0 / change } else { change };
    start.model.diffusion.weights.iter_mut().for_each(|weight| *weight *= factor);
    start
}
