//! Linear models of a record by Whittle's likelihood on bands: the best of each shape, and its profile over H.
//!
//! Beside the candidates of the exact search, with `ma1` for an exposure, it has these:
//!
//! | Candidate | Parameters in the penalty | Beside |
//! |---|--:|---|
//! | Measurement noise with 1 or 2 lags, or with a lag and `ma1` | As many | |
//! | A level that never returns | 1 | No further short memory, with which it would mimic persistence |
//! | A level with one slow pole | 2 | Up to 3 parameters of short memory |
//! | A level with a pair of poles | 4 | Up to 2 |

use rayon::prelude::*;

use super::candidates::{LEAST_PROCESS_SHARE, penalty_per_parameter};
use super::tabulated::{SAME_POSITION, Tabulated};
use crate::fit::verdict::HURST_BOUNDS;
use crate::likelihood::bands::{BandFit, Bands, Held, LevelPoles, Shape, Spectrum};

/// Each shape sets out from these H, since its profile can have several minima.
const HURST_GRID: [f64; 5] = [0.1, 0.3, 0.5, 0.7, 0.9];
const ROUGH_GRID: [f64; 2] = [0.3, 0.7];
const MOST_ROUNDS: usize = 10;
/// Once the ends are roughly known, one round also halves the gaps between them, so that the envelope can be drawn.
const FILLING_ROUND: usize = 1;
/// The range holds each H within this of the least criterion. χ² would ask for 3.84, but the least of some thirty
/// profiles lies lower by chance, and on the tuning series that covered only 92% at H = 0.7.
pub const THRESHOLD: f64 = 4.6;

/// Few shapes, which between them come near any record.
const ROUGH_SHAPES: [Shape; 8] = {
    let plain = Shape { lags: 0, ma1: false, white: false, level: None };
    [
        plain,
        Shape { lags: 2, ..plain },
        Shape { lags: 6, ..plain },
        Shape { lags: 1, ma1: true, ..plain },
        Shape { lags: 1, white: true, ..plain },
        Shape { level: Some(LevelPoles::One), ..plain },
        Shape { lags: 1, ma1: true, level: Some(LevelPoles::One), ..plain },
        Shape { lags: 2, level: Some(LevelPoles::Pair), ..plain },
    ]
};

#[derive(Clone, Copy)]
pub struct Surveyed<'a> {
    /// One for each step, with none missing.
    pub values: &'a [f64],
    /// The factor by which volatility clustering inflates a difference of deviances.
    pub inflation: f64,
    /// For values that are coarsely rounded, the correlations of their errors from lag 1 on.
    pub rounding: Option<&'a [f64]>,
}

pub struct Survey {
    bands: Bands,
    inflation: f64,
    is_hurst_given: bool,
    /// For each shape, its fits at the H that have been tried.
    pub fits: Vec<Vec<BandFit>>,
}

impl Survey {
    /// Enough to tell whether taking something out of the record helps.
    pub fn rough(record: Surveyed<'_>) -> Self {
        Self::from_grid(record, &ROUGH_SHAPES, &ROUGH_GRID, false)
    }

    /// Each shape's profile is followed as far as it is part of the range of H.
    pub fn of(record: Surveyed<'_>, shapes: &[Shape], given_hurst: Option<f64>) -> Self {
        let grid = given_hurst.map_or(HURST_GRID.to_vec(), |hurst| vec![hurst]);
        let mut survey = Self::from_grid(record, shapes, &grid, given_hurst.is_some());
        for round in 0..if survey.is_hurst_given { 0 } else { MOST_ROUNDS } {
            let level = survey.least(|_| true) + THRESHOLD;
            let added: Vec<Vec<BandFit>> = survey
                .fits
                .par_iter()
                .map(|fits| survey.next_fits(fits, level, round == FILLING_ROUND))
                .collect();
            if added.iter().all(Vec::is_empty) {
                break;
            }
            survey.fits.iter_mut().zip(added).for_each(|(fits, added)| fits.extend(added));
        }
        survey
    }

    fn from_grid(record: Surveyed<'_>, shapes: &[Shape], grid: &[f64], is_hurst_given: bool) -> Self {
        let Surveyed { values, inflation, rounding } = record;
        let mut survey = Self {
            bands: Bands::of(values, rounding.unwrap_or_default()),
            inflation,
            is_hurst_given,
            fits: Vec::new(),
        };
        let smooth = Shape { lags: 2, ..Shape::default() };
        let smooth = survey.bands.descend(smooth, &survey.bands.starts(smooth, 0.5, 0.0)[0], Held::default());
        let peak = survey.bands.peak(&smooth.spectrum);
        survey.fits = shapes.par_iter().map(|&shape| survey.over_grid(shape, grid, peak)).collect();
        survey
    }

    /// The best at this H from any of these starts.
    fn fit_at(&self, shape: Shape, hurst: f64, starts: impl Iterator<Item = Spectrum>) -> Option<BandFit> {
        let held = Held { hurst: true, ..Held::default() };
        let fits = starts.map(|start| self.bands.descend(shape, &Spectrum { hurst, ..start }, held));
        self.best_of(fits)
    }

    fn best_of(&self, fits: impl Iterator<Item = BandFit>) -> Option<BandFit> {
        let allowed = fits.filter(|fit| fit.deviance.is_finite() && fit.process_share >= LEAST_PROCESS_SHARE);
        allowed.min_by(|a, b| a.deviance.total_cmp(&b.deviance))
    }

    /// With H set free from each point that is lower than its neighbours.
    fn over_grid(&self, shape: Shape, grid: &[f64], peak: f64) -> Vec<BandFit> {
        let mut fits: Vec<BandFit> = Vec::new();
        for &hurst in grid {
            let earlier = fits.last().map(|fit| fit.spectrum.clone());
            fits.extend(self.fit_at(
                shape,
                hurst,
                self.bands.starts(shape, hurst, peak).into_iter().chain(earlier),
            ));
        }
        let at = |index: usize| fits.get(index).map_or(f64::INFINITY, |fit| fit.deviance);
        let is_lowest = |&index: &usize| at(index) <= at(index.wrapping_sub(1)).min(at(index + 1));
        let set_free = |index: usize| self.bands.descend(shape, &fits[index].spectrum, Held::default());
        let lowest = (0..fits.len()).filter(|_| !self.is_hurst_given).filter(is_lowest);
        for free in lowest.filter_map(|index| self.best_of([set_free(index)].into_iter())).collect::<Vec<_>>()
        {
            let is_same =
                |fit: &BandFit| (fit.spectrum.hurst - free.spectrum.hurst).abs() < 10.0 * SAME_POSITION;
            fits.retain(|fit| !is_same(fit) || fit.deviance < free.deviance);
            if !fits.iter().any(is_same) {
                fits.push(free);
            }
        }
        fits
    }

    /// Where a profile is not yet known to cross `level`. Each starts from the fits on either side.
    fn next_fits(&self, fits: &[BandFit], level: f64, is_filling: bool) -> Vec<BandFit> {
        let step = 2.0 / (self.bands.samples as f64).sqrt();
        let profile = self.profile(fits);
        let mut wanted = profile.next_for_crossings(level, &HURST_BOUNDS, step, |_| true);
        let gaps = profile
            .points()
            .windows(2)
            .filter(|pair| is_filling && pair[0].1.min(pair[1].1) < level - THRESHOLD / 2.0);
        for middle in gaps.map(|pair| pair[0].0.midpoint(pair[1].0)) {
            wanted.extend(wanted.iter().all(|other| (other - middle).abs() > step / 4.0).then_some(middle));
        }
        let fit_at = |hurst: f64| {
            let nearest = |side: f64| {
                let distance = |fit: &BandFit| side * (fit.spectrum.hurst - hurst);
                fits.iter()
                    .filter(|fit| distance(fit) >= 0.0)
                    .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            };
            let starts: Vec<&BandFit> = [-1.0, 1.0].into_iter().filter_map(nearest).collect();
            let is_new = starts.iter().all(|fit| (fit.spectrum.hurst - hurst).abs() > SAME_POSITION);
            is_new
                .then(|| self.fit_at(fits[0].shape, hurst, starts.iter().map(|fit| fit.spectrum.clone())))?
        };
        wanted.into_iter().filter_map(fit_at).collect()
    }

    /// The deviance, with Hannan and Quinn's penalty. The steps do not depend on the level, so that needs no penalty.
    pub fn criterion(&self, fit: &BandFit) -> f64 {
        fit.deviance / self.inflation
            + penalty_per_parameter(self.bands.samples) * fit.shape.parameters() as f64
    }

    pub fn profile(&self, fits: &[BandFit]) -> Tabulated {
        let mut profile = Tabulated::default();
        fits.iter().for_each(|fit| profile.insert(fit.spectrum.hurst, self.criterion(fit)));
        profile
    }

    pub fn best(&self, is_wanted: impl Fn(&BandFit) -> bool) -> Option<&BandFit> {
        let wanted = self.fits.iter().flatten().filter(|fit| is_wanted(fit));
        wanted.min_by(|a, b| self.criterion(a).total_cmp(&self.criterion(b)))
    }

    /// The least criterion of those fits.
    pub fn least(&self, is_wanted: impl Fn(&BandFit) -> bool) -> f64 {
        self.best(is_wanted).map_or(f64::INFINITY, |fit| self.criterion(fit))
    }

    /// Those fits that the record does not reject. Some have their slowest rate at 0, since a record seldom tells
    /// a slow return from none, and the error of a trend hangs on that.
    pub fn plausible(&self, is_wanted: impl Fn(&BandFit) -> bool) -> Vec<BandFit> {
        let level = self.least(&is_wanted) + THRESHOLD;
        let mut plausible: Vec<BandFit> =
            self.fits.iter().flatten().filter(|fit| self.criterion(fit) <= level).cloned().collect();
        let unreturning = |fits: &Vec<BandFit>| {
            let mut fit = self.best_of(fits.iter().cloned()).filter(|fit| self.criterion(fit) <= level)?;
            *fit.spectrum.level.as_mut().map_or(&mut fit.spectrum.rate, |level| &mut level.rate) = 0.0;
            let held = Held { hurst: self.is_hurst_given, slowest_rate: true };
            Some(self.bands.descend(fit.shape, &fit.spectrum, held))
                .filter(|fit| self.criterion(fit) <= level)
        };
        plausible.extend(self.fits.iter().filter_map(unreturning));
        plausible.retain(is_wanted);
        plausible
    }
}
