//! The regular grid behind sorted times.
//!
//! Tracks share the step, but each has its own phase. These are tried in turn:
//!
//! 1. `exact`: every difference is a whole number of steps.
//! 2. `rounded`: the times are rounded, but somewhere finely enough to show the step.
//! 3. `gapless`: they are rounded too coarsely for that, and no row is absent.
//! 4. `jittered`: each difference is only near a whole number of steps.
//! 5. `sparse`: they are exact, but most samples are absent.

use std::ops::Range;

use fomo_core::stats::sample::Moments;

use super::rounding::{self, PrintedPrecision};

/// The relative error that arithmetic leaves in exact times.
const EXACT: f64 = 1e-6;
/// The share of a step by which a clock may waver beyond its printed digits.
const JITTER: f64 = 0.01;
/// A jittered difference may miss a whole number of steps by this share of one. With `dt` given, nothing more is asked.
const GIVEN_JITTER: f64 = 0.3;
/// Otherwise the root mean square of those misses must be below this, which a jitter of 5% in each time gives.
const USUAL_JITTER: f64 = 0.075;
/// A sparse grid needs a sample for every so many steps on average, since any printed times lie on some fine grid.
const MOST_STEPS_PER_SAMPLE: f64 = 20.0;
/// After a gap of more steps than this, a rounded grid may start at a new phase.
const LONG_GAP: i64 = 20;
/// Fewer irregularities than this are absent or duplicate rows, not a pattern left by rounding.
const MIN_PATTERN: usize = 10;
/// Positions are summed as `f64`, which counts exactly up to this.
const MAX_POSITION: f64 = 1e15;
/// Differences within this share of a candidate step are averaged to refine it.
const SAME_STEP: f64 = 1e-3;
/// The least relative error granted to the mean step, within which the simplest number is taken.
const MIN_STEP_ERROR: f64 = 1e-9;
/// Times show the step if their printed unit is at most this share of it: a half, with room for rounding.
const FINE_UNIT: f64 = 0.501;
/// The search for the step goes on while finely printed times give one below this share of the last.
const SETTLED_RATIO: f64 = 0.99;
/// A rounded difference is one step if it is within this many printed units of the typical one.
const ONE_STEP_UNITS: f64 = 1.01;
/// It is one step too within this share of the typical one, which covers months of uneven length.
const ONE_STEP_SHARE: f64 = 0.15;
/// Times that all lie in this range may be decimal years.
const DECIMAL_YEARS: Range<f64> = 1000.0..3000.0;
/// For months and for days: the steps in a year, and the share of a step by which a decimal year may be
/// off.
const CALENDAR_SLACKS: [(f64, f64); 2] = [(12.0, 0.1), (365.25, 0.49)];
/// A step within this share of a month or a day is taken for one.
const CALENDAR_TOLERANCE: f64 = 0.01;
/// Spacings are uneven if more than one in this many differs from the one before.
const SPACINGS_PER_CHANGE: usize = 20;

pub(crate) struct TimeGrid {
    pub step: f64,
    /// For each time, steps since the first of its track.
    pub positions: Vec<i64>,
    /// The step is an average that no two times show.
    pub is_inferred: bool,
}

pub(crate) enum GridFault {
    /// This time equals the one before it.
    Duplicate(usize),
    OffGrid {
        at: usize,
        step: f64,
    },
}

pub(crate) struct SortedTimes<'a> {
    /// Rising within each track.
    pub times: &'a [f64],
    pub tracks: &'a [Range<usize>],
    pub precision: &'a PrintedPrecision,
    /// The rows came in order of time, so the order of equal times is known. Only then may rounding repeat a time.
    pub was_in_order: bool,
    /// The user vouches for a regular step, so the times need only show which samples are absent.
    pub is_step_given: bool,
}

impl SortedTimes<'_> {
    pub fn grid(&self) -> Result<TimeGrid, GridFault> {
        let repeat = self.followers().find(|&at| self.difference(at) == 0.0);
        let candidates = self.common_differences(f64::INFINITY);
        let Some(&typical) = candidates.first() else {
            let lone = TimeGrid { step: 1.0, positions: vec![0; self.times.len()], is_inferred: false };
            return repeat.map_or(Ok(lone), |at| Err(GridFault::Duplicate(at)));
        };
        let mut fault = None;
        for &candidate in &candidates {
            match (self.exact(candidate), repeat) {
                (Ok(grid), None) => return Ok(self.gaps_left_by_rounding(&grid).unwrap_or(grid)),
                (Ok(_), Some(at)) => fault = Some(GridFault::Duplicate(at)),
                (Err(at), _) => _ = fault.get_or_insert(GridFault::OffGrid { at, step: typical }),
            }
        }
        let fault = fault.unwrap_or(GridFault::OffGrid { at: 0, step: typical });
        if let (Some(at), false) = (repeat, self.was_in_order) {
            return Err(GridFault::Duplicate(at));
        }
        // If `rounded` fails too, its fault is the more precise, unless a time is a duplicate.
        let fault = match (self.finely_shown_step(typical).map(|step| self.rounded(step)), fault) {
            (Some(Ok(grid)), _) => return Ok(grid),
            (_, fault @ GridFault::Duplicate(_)) | (Some(Err(fault)), _) | (None, fault) => fault,
        };
        let repeats_are_rounding = || {
            let longest = self.longest_followers();
            longest.clone().filter(|&at| self.difference(at) == 0.0).count() >= MIN_PATTERN
                && is_uneven_pattern(longest.filter(|&at| self.difference(at) > 0.0))
        };
        let gapless = (repeat.is_none() || repeats_are_rounding()).then(|| self.gapless()).flatten();
        let others =
            || candidates.iter().find_map(|&step| self.jittered(step)).or_else(|| self.sparse(typical));
        gapless.or_else(|| repeat.is_none().then(others)?).ok_or(fault)
    }

    /// The grid if so many of its samples are absent that few neighbours show its step.
    fn sparse(&self, typical: f64) -> Option<TimeGrid> {
        let smallest = self.followers().map(|at| self.difference(at)).reduce(f64::min)?;
        // A few stray times among even ones make no finer grid.
        let is_usual = |&at: &usize| (self.difference(at) / typical - 1.0).abs() < 0.01;
        let are_strays = 10 * self.followers().filter(is_usual).count() >= 9 * self.followers().count();
        (!are_strays && self.mean_step(|_| true).0 <= MOST_STEPS_PER_SAMPLE * smallest)
            .then(|| self.exact(smallest).ok())?
    }

    /// The grid if each difference is near a whole number of steps, even if the clock drifts.
    fn jittered(&self, typical: f64) -> Option<TimeGrid> {
        let (step, _) = self.mean_step(|at| (self.difference(at) / typical).round() == 1.0);
        let misses =
            self.followers().map(|at| self.difference(at) / step).filter(|&steps| steps <= LONG_GAP as f64);
        let squares: Moments = misses.map(|steps| (steps - steps.round()).powi(2)).collect();
        (self.is_step_given || squares.mean() <= USUAL_JITTER.powi(2)).then_some(())?;
        let positions = self.positions(|at| {
            let steps = self.difference(at) / step;
            let fits = (steps - steps.round()).abs() <= GIVEN_JITTER || steps > LONG_GAP as f64;
            (fits && steps > 0.5).then_some(steps.round())
        });
        Some(TimeGrid { step, positions: positions.ok()?, is_inferred: false })
    }

    /// Every index but the first of each track.
    fn followers(&self) -> impl Iterator<Item = usize> {
        self.tracks.iter().flat_map(|track| track.start + 1..track.end)
    }

    /// The `followers` in the longest track. Patterns of rounding are looked for only there, since many
    /// short tracks with one real gap each would look like one.
    fn longest_followers(&self) -> Range<usize> {
        self.tracks.iter().max_by_key(|track| track.len()).map_or(0..0, |track| track.start + 1..track.end)
    }

    fn difference(&self, at: usize) -> f64 {
        self.times[at] - self.times[at - 1]
    }

    /// The most that printing can have changed `difference(at)`.
    fn unit(&self, at: usize) -> f64 {
        self.precision.unit(self.times[at].abs().max(self.times[at - 1].abs()))
    }

    /// The floating-point error in `difference(at)`.
    fn noise(&self, at: usize) -> f64 {
        2.0 * f64::EPSILON * self.times[at].abs().max(self.times[at - 1].abs())
    }

    /// The median, lower quartile and lowest decile of the differences that are printed to `max_unit` or finer.
    /// These are the candidates for the step. The smallest difference is not one, since one stray time sets it.
    fn common_differences(&self, max_unit: f64) -> Vec<f64> {
        let is_fine = |at: usize| max_unit.is_infinite() || self.unit(at) <= max_unit;
        let mut differences: Vec<f64> = self
            .followers()
            .filter(|&at| self.difference(at) > 0.0 && is_fine(at))
            .map(|at| self.difference(at))
            .collect();
        let Some(last) = differences.len().checked_sub(1) else { return Vec::new() };
        let mut common = [2, 4, 10]
            .map(|part| *differences.select_nth_unstable_by(last / part, f64::total_cmp).1)
            .to_vec();
        common.dedup_by(|a, b| (*a - *b).abs() < EXACT * *b);
        common
    }

    /// Sums the steps to each time from the one before. Fails with the first index for which there are none.
    fn positions(&self, mut steps_to: impl FnMut(usize) -> Option<f64>) -> Result<Vec<i64>, usize> {
        let mut positions = vec![0; self.times.len()];
        for at in self.followers() {
            let position = steps_to(at).map(|steps| positions[at - 1] as f64 + steps);
            positions[at] = position.filter(|&position| position < MAX_POSITION).ok_or(at)? as i64;
        }
        Ok(positions)
    }

    /// The mean of the differences that `is_one_step`, and the noise in it. Rounding errors cancel in the sum.
    fn mean_step(&self, is_one_step: impl Fn(usize) -> bool) -> (f64, f64) {
        let mut span = 0.0;
        let mut noise = 0.0;
        let mut count = 0.0;
        for track in self.tracks {
            let mut start = track.start;
            for at in track.start + 1..=track.end {
                if at == track.end || !is_one_step(at) {
                    if at - 1 > start {
                        span += self.times[at - 1] - self.times[start];
                        noise += self.noise(at - 1).max(self.noise(start + 1));
                        count += (at - 1 - start) as f64;
                    }
                    start = at;
                }
            }
        }
        (span / count, noise / count)
    }

    /// The grid if every difference is a whole number of steps near `candidate`, else the index of one that
    /// is not. Equal times get equal positions, and are left for the caller to refuse.
    fn exact(&self, candidate: f64) -> Result<TimeGrid, usize> {
        let (mean, noise) =
            self.mean_step(|at| (self.difference(at) - candidate).abs() <= SAME_STEP * candidate);
        let error = (noise + MIN_STEP_ERROR * mean).min(SAME_STEP * mean);
        let step = rounding::simplest(mean - error, mean + error);
        let positions = self.positions(|at| {
            let steps = (self.difference(at) / step).round();
            let tolerance = (EXACT * step + error * steps + self.noise(at)).min(step / 4.0);
            ((self.difference(at) - steps * step).abs() <= tolerance).then_some(steps)
        })?;
        Ok(TimeGrid { step, positions, is_inferred: false })
    }

    /// A step of 1.45 printed units looks like a step of 1 with many short gaps. Gaps that come at one
    /// fixed period are taken as real, since dropping every n-th row makes them too.
    fn gaps_left_by_rounding(&self, exact: &TimeGrid) -> Option<TimeGrid> {
        let steps = |at: usize| exact.positions[at] - exact.positions[at - 1];
        let may_be = self.followers().all(|at| steps(at) <= 2)
            && is_uneven_pattern(self.longest_followers().filter(|&at| steps(at) == 2));
        may_be.then(|| self.gapless()).flatten()
    }

    /// The step, from where the printed unit is at most half of it.
    fn finely_shown_step(&self, mut typical: f64) -> Option<f64> {
        loop {
            let finer = *self.common_differences(FINE_UNIT * typical).first()?;
            if finer >= SETTLED_RATIO * typical {
                break;
            }
            typical = finer;
        }
        let (step, _) = self.mean_step(|at| {
            let unit = self.unit(at);
            unit <= FINE_UNIT * typical
                && (self.difference(at) - typical).abs()
                    <= (ONE_STEP_UNITS * unit).max(ONE_STEP_SHARE * typical)
        });
        Some(step).filter(|step| *step > 0.0)
    }

    /// The grid if the times are rounded from one whose step is near `step`.
    fn rounded(&self, step: f64) -> Result<TimeGrid, GridFault> {
        let off_grid = |at| GridFault::OffGrid { at, step };
        let slack = self.decimal_year_slack(step).unwrap_or(JITTER) * step;
        let positions = self
            .positions(|at| {
                let difference = self.difference(at);
                let room = self.unit(at) + 2.0 * slack + self.noise(at);
                let is_one_step = (difference - step).abs() < self.unit(at);
                let steps = if is_one_step { 1.0 } else { (difference / step).round() };
                let fits = (difference - steps * step).abs() <= room + JITTER * step * (steps - 1.0);
                (steps >= 1.0 && (fits || steps > LONG_GAP as f64)).then_some(steps)
            })
            .map_err(|at| if self.difference(at) == 0.0 { GridFault::Duplicate(at) } else { off_grid(at) })?;
        let mut stretches = Vec::new();
        for track in self.tracks {
            let mut start = track.start;
            for stretch in positions[track.clone()].chunk_by(|a, b| b - a <= LONG_GAP) {
                stretches.push(start..start + stretch.len());
                start += stretch.len();
            }
        }
        let fit = |slack| rounding::fit_line(self.times, &positions, &stretches, self.precision, slack);
        let step = fit(EXACT * step).or_else(|_| fit(slack)).map_err(off_grid)?;
        Ok(TimeGrid { step, positions, is_inferred: false })
    }

    /// Months and days are uneven in decimal years, by up to this share of a step.
    fn decimal_year_slack(&self, step: f64) -> Option<f64> {
        let are_years = self.times.iter().all(|time| DECIMAL_YEARS.contains(time));
        CALENDAR_SLACKS
            .into_iter()
            .find(|(per_year, _)| are_years && (step * per_year - 1.0).abs() < CALENDAR_TOLERANCE)
            .map(|(_, slack)| slack)
    }

    /// The grid if each row is one step after the one before, to within the printed digits.
    fn gapless(&self) -> Option<TimeGrid> {
        let positions = self.positions(|_| Some(1.0)).ok()?;
        let slack = EXACT * self.mean_step(|_| true).0;
        let step = rounding::fit_line(self.times, &positions, self.tracks, self.precision, slack).ok()?;
        Some(TimeGrid { step, positions, is_inferred: true })
    }
}

/// Whether there are many of these indices, and their spacing varies.
fn is_uneven_pattern(indices: impl Iterator<Item = usize>) -> bool {
    let mut previous = None;
    let mut spacings = Vec::new();
    for index in indices {
        spacings.extend(previous.replace(index).map(|before| (index - before) as u32));
    }
    // A few changes of spacing do not count: single absent or duplicate rows cause them too.
    let odd = spacings.windows(2).filter(|pair| pair[0] != pair[1]).count();
    spacings.len() >= MIN_PATTERN && SPACINGS_PER_CHANGE * odd > spacings.len()
}
