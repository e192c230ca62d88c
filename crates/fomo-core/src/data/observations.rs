//! A sampled series in independent segments, and its steps in blocks.

use std::borrow::Cow;
use std::ops::Range;

use super::inputs::{self, Inputs, PathSample};
use super::particles::Owner;
use crate::simd::{BLOCK, Column, Octet, TILE, dot, prefetch, vectorised};

/// Averages over this many points are good to about 2%, and cost nothing beside a pass.
const SAMPLE_POINTS: usize = 2000;
/// Tracks are scattered if there are this many, and their own standard deviation is below this share of the whole.
const FEWEST_SCATTERED: usize = 3;
const SCATTERED_EXTENT: f64 = 0.2;

/// Segments of consecutive points, which share f and g but not their noise.
/// A point inside a segment may be NaN, a missing sample. Only the filter can fit such a series.
#[derive(Debug, Clone)]
pub struct Observations {
    points: Vec<f64>,
    segments: Vec<Range<usize>>,
    /// Where samples are missing: the series without them.
    joined: Option<Box<Observations>>,
    inputs: Inputs,
    pub dt: f64,
    pub spread: Spread,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sampling {
    Regular,
    /// On a grid, with missing samples inside a segment.
    Bridged,
    Irregular,
}

/// Statistics of the points that steps start from, and of the steps.
#[derive(Debug, Clone, Copy, Default)]
pub struct Spread {
    pub min: f64,
    pub max: f64,
    pub mean: f64,
    pub deviation: f64,
    /// The root mean square of the increments.
    pub step: f64,
}

/// Up to [`BLOCK`] steps. Past `len`, `x` and `dx` hold values that are valid but do not count.
#[derive(Clone)]
pub struct Block {
    pub x: Column,
    pub dx: Column,
    /// Column j holds the increment j + 1 steps earlier, or 0 before the start of the segment.
    pub lagged: Vec<Column>,
    /// A column for each entry of a row of inputs, if they were asked for.
    pub inputs: Vec<Column>,
    /// See [`Inputs::volatility`].
    pub volatility: Option<Column>,
    pub len: usize,
    /// The stretches of the block that belong to one segment, each with the steps of that segment
    /// before it. Those are a whole number of tiles.
    pub stretches: Vec<(Range<usize>, usize)>,
}

/// The scales of the series that a parameter's range may depend on.
#[derive(Debug, Clone, Copy)]
pub struct SeriesScales {
    pub dt: f64,
    /// The root mean square of the increments.
    pub step_size: f64,
    /// The steps of the longest segment.
    pub longest: f64,
}

impl Observations {
    /// `lengths` gives the points of each segment, two or more. Each starts at t = 0.
    pub fn new(points: Vec<f64>, lengths: &[usize], dt: f64) -> Self {
        debug_assert!(lengths.iter().sum::<usize>() == points.len() && lengths.iter().all(|&n| n > 1));
        let mut end = 0;
        let next = |length: &usize| {
            end += length;
            end - length..end
        };
        let segments: Vec<Range<usize>> = lengths.iter().map(next).collect();
        let inputs = Inputs::new(dt, segments.iter().map(|segment| (segment.start, 0)).collect(), Vec::new());
        let mut series = Self { points, segments, joined: None, inputs, dt, spread: Spread::default() };
        series.spread = series.measure();
        series
    }

    /// As [`Self::new`], where any point but the first and last of a segment may be missing.
    pub fn with_gaps(points: Vec<f64>, lengths: &[usize], dt: f64) -> Self {
        let series = Self::new(points, lengths, dt);
        // A missing sample makes the mean NaN, since no segment ends on one.
        if !series.spread.mean.is_nan() || !series.points.iter().any(|x| x.is_nan()) {
            return series;
        }
        let is_present = |x: &&f64| !x.is_nan();
        let counts: Vec<usize> =
            series.segments().map(|segment| segment.iter().filter(is_present).count()).collect();
        let joined = Self::new(series.points.iter().filter(is_present).copied().collect(), &counts, dt);
        let inputs = series.inputs.clone();
        Self { spread: joined.spread, joined: Some(Box::new(joined)), ..series }.having(inputs)
    }

    /// With the step since the first sample at which each segment starts, and each other input at every point.
    #[must_use]
    pub fn with_inputs(self, first_steps: &[i64], columns: Vec<Vec<f64>>) -> Self {
        let clock =
            self.segments.iter().zip(first_steps).map(|(segment, &step)| (segment.start, step)).collect();
        let inputs = Inputs::new(self.dt, clock, columns);
        self.having(inputs)
    }

    /// With the inputs of a series that has the same segments.
    #[must_use]
    pub(crate) fn having(mut self, inputs: Inputs) -> Self {
        if self.has_gaps() {
            let present = inputs.part(&self.present());
            self.joined.iter_mut().for_each(|joined| joined.inputs = present.clone());
        }
        Self { inputs, ..self }
    }

    fn editing_inputs(self, edit: impl FnOnce(&mut Inputs)) -> Self {
        let mut inputs = self.inputs.clone();
        edit(&mut inputs);
        self.having(inputs)
    }

    /// With the time of each point in steps of `dt`, which increases within a segment. Empty for times on the grid.
    #[must_use]
    pub fn at_places(self, places: Vec<f64>) -> Self {
        self.editing_inputs(|inputs| inputs.places = places)
    }

    pub fn is_irregular(&self) -> bool {
        !self.inputs.places.is_empty()
    }

    pub fn sampling(&self) -> Sampling {
        match self.has_gaps() {
            _ if self.is_irregular() => Sampling::Irregular,
            true => Sampling::Bridged,
            false => Sampling::Regular,
        }
    }

    /// The time that each segment takes, in steps of `dt`.
    pub fn spans(&self) -> impl Iterator<Item = f64> {
        self.segments.iter().map(|own| self.inputs.place(own.end - 1) - self.inputs.place(own.start))
    }

    /// The time that was observed, in steps of `dt`. On a grid, a missing sample does not count.
    pub fn duration(&self) -> f64 {
        if self.is_irregular() { self.spans().sum() } else { self.steps() as f64 }
    }

    /// The length of each step, in steps of `dt`.
    pub fn step_lengths(&self) -> impl Iterator<Item = f64> {
        let starts = self.segments.iter().flat_map(|own| own.start..own.end - 1);
        starts.map(|point| self.inputs.place(point + 1) - self.inputs.place(point))
    }

    pub fn inputs(&self) -> &Inputs {
        &self.inputs
    }

    /// With each point changed, in order. `change` is given its [`Inputs::place`], and must leave NaN as it is.
    #[must_use]
    pub fn changed(&self, mut change: impl FnMut(f64, f64) -> f64) -> Self {
        let mut places = self.inputs.places.iter();
        self.changed_by_segment(|_, step, value| change(places.next().copied().unwrap_or(step as f64), value))
    }

    /// As [`Self::changed`] on a grid. `change` is given the number of the segment and the step since t = 0.
    #[must_use]
    pub fn changed_by_segment(&self, mut change: impl FnMut(usize, i64, f64) -> f64) -> Self {
        let mut points = Vec::with_capacity(self.points.len());
        for (number, segment) in self.segments.iter().enumerate() {
            let steps = self.inputs.step(segment.start)..;
            points.extend(
                steps.zip(&self.points[segment.clone()]).map(|(step, &value)| change(number, step, value)),
            );
        }
        let lengths: Vec<usize> = self.segments.iter().map(Range::len).collect();
        Self::with_gaps(points, &lengths, self.dt).having(self.inputs.clone())
    }

    /// See [`Inputs::volatility`].
    #[must_use]
    pub fn with_volatility(self, volatility: Vec<f64>) -> Self {
        self.editing_inputs(|inputs| inputs.volatility = volatility)
    }

    /// With the owner of each segment.
    #[must_use]
    pub fn with_owners(self, owners: Vec<Owner>) -> Self {
        self.editing_inputs(|inputs| inputs.owners = owners)
    }

    /// Without owners, each segment is a track of its own.
    pub fn owner(&self, segment: usize) -> Owner {
        self.inputs
            .owner(self.segments[segment].start)
            .unwrap_or(Owner { track: segment as u32, coordinate: 0 })
    }

    /// With the localisation error of each point.
    #[must_use]
    pub fn with_errors(self, errors: Vec<f64>) -> Self {
        self.editing_inputs(|inputs| inputs.errors = errors)
    }

    /// Empty if they are not known.
    pub fn errors(&self) -> &[f64] {
        &self.inputs.errors
    }

    /// The steps from its first sample to its last, if the segments follow one another in time and fill at least
    /// half of that. It is then one record, which may have cycles and a level.
    pub fn record_span(&self) -> Option<Range<i64>> {
        let steps =
            |segment: &Range<usize>| (self.inputs.step(segment.start), self.inputs.step(segment.end - 1));
        let follow = self.segments.windows(2).all(|pair| steps(&pair[0]).1 < steps(&pair[1]).0);
        let span = self.inputs.step(0)..self.inputs.step(self.points.len() - 1) + 1;
        (follow && span.end - span.start <= 2 * self.joined().points.len() as i64).then_some(span)
    }

    /// The stretches of points with no gap in them.
    fn present(&self) -> Vec<Range<usize>> {
        let mut stretches = Vec::new();
        for segment in &self.segments {
            let mut start = segment.start;
            for piece in self.points[segment.clone()].split(|x| x.is_nan()) {
                stretches.extend((!piece.is_empty()).then_some(start..start + piece.len()));
                start += piece.len() + 1;
            }
        }
        stretches
    }

    /// These ranges of points as segments, with their times and inputs. Each lies within one segment, and starts
    /// and ends on a sample that is present.
    pub fn part(&self, ranges: &[Range<usize>]) -> Self {
        let pieces: Vec<&[f64]> = ranges.iter().map(|range| &self.points[range.clone()]).collect();
        let lengths: Vec<usize> = ranges.iter().map(Range::len).collect();
        Self::with_gaps(pieces.concat(), &lengths, self.dt).having(self.inputs.part(ranges))
    }

    /// Its first `steps`, or a few less. None if it is shorter than that.
    pub fn start(&self, steps: usize) -> Option<Self> {
        let end = self.points.get(..=steps)?.iter().rposition(|x| !x.is_nan())? + 1;
        let ranges: Vec<_> =
            self.segments.iter().map(|own| own.start..own.end.min(end)).filter(|own| own.len() > 1).collect();
        (!ranges.is_empty()).then(|| self.part(&ranges))
    }

    /// Interpolated linearly onto a grid of the mean step. That biases a fit, so it serves only as a control.
    #[must_use]
    pub fn interpolated(&self) -> Self {
        let Self { points, segments, inputs, .. } = self.joined();
        let step = self.duration() / self.steps() as f64;
        let of_segment = |own: &Range<usize>| -> Vec<f64> {
            let places: Vec<f64> =
                own.clone().map(|point| inputs.place(point) - inputs.place(own.start)).collect();
            let value = |n: usize| {
                let next =
                    places.partition_point(|&place| place < n as f64 * step).clamp(1, places.len() - 1);
                let share = (n as f64 * step - places[next - 1]) / (places[next] - places[next - 1]);
                points[own.start + next - 1] * (1.0 - share) + points[own.start + next] * share
            };
            (0..=((places[places.len() - 1] / step) as usize).max(1)).map(value).collect()
        };
        let pieces: Vec<Vec<f64>> = segments.iter().map(of_segment).collect();
        Self::new(pieces.concat(), &pieces.iter().map(Vec::len).collect::<Vec<_>>(), step * self.dt)
    }

    /// Where each segment lies among the points.
    pub fn segment_ranges(&self) -> &[Range<usize>] {
        &self.segments
    }

    pub fn has_gaps(&self) -> bool {
        self.joined.is_some()
    }

    /// The samples that are present, as though they were consecutive. It visits the right points and gives an
    /// initial guess for a fit, but its steps across gaps are wrong.
    pub fn joined(&self) -> &Self {
        self.joined.as_deref().unwrap_or(self)
    }

    /// With a new segment after each gap. If no two neighbours are present, the joined series must do.
    pub fn cut_at_gaps(&self) -> Cow<'_, Self> {
        let mut pieces = if self.has_gaps() { self.present() } else { Vec::new() };
        pieces.retain(|piece| piece.len() > 1);
        if pieces.is_empty() { Cow::Borrowed(self.joined()) } else { Cow::Owned(self.part(&pieces)) }
    }

    pub fn points(&self) -> &[f64] {
        &self.points
    }

    /// Gives the memory back, for the next path.
    pub fn into_points(self) -> Vec<f64> {
        self.points
    }

    pub fn segments(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.segments.iter().map(|range| &self.points[range.clone()])
    }

    pub fn last_segment(&self) -> Cow<'_, Self> {
        match &self.segments[..] {
            [_, .., last] => Cow::Owned(self.part(std::slice::from_ref(last))),
            _ => Cow::Borrowed(self),
        }
    }

    /// The steps of each segment, those to a missing sample included.
    pub fn lengths(&self) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.segments.iter().map(|range| range.len() - 1)
    }

    /// Cuts one value for each step into the segments' parts.
    pub fn split_steps<'a>(&self, mut values: &'a mut [f64]) -> impl Iterator<Item = &'a mut [f64]> {
        self.lengths().map(move |len| values.split_off_mut(..len).expect("the segments add up to the steps"))
    }

    /// Of one value for each scored sample: the sum of the products `lag` apart within a segment, and their number.
    pub fn lagged_products(&self, mut values: &[f64], lag: usize) -> (f64, usize) {
        let mut total = (0.0, 0);
        for len in self.joined().lengths() {
            let own = values.split_off(..len).expect("the segments add up to the steps");
            let later = own.get(lag..).unwrap_or_default();
            total = (total.0 + dot(&own[..later.len()], later), total.1 + later.len());
        }
        total
    }

    pub fn longest(&self) -> usize {
        self.lengths().max().unwrap_or(0)
    }

    /// The samples that a fit scores: all that are present, but for the first of each segment.
    pub fn steps(&self) -> usize {
        self.joined().points.len() - self.segments.len()
    }

    /// Whether the segments are tracks that lie far apart for their own extent, as free particles in an image do.
    pub fn is_scattered(&self) -> bool {
        let squares = |segment: &[f64]| {
            let mean = segment.iter().sum::<f64>() / segment.len() as f64;
            segment.iter().map(|x| (x - mean).powi(2)).sum::<f64>()
        };
        let within = self.joined().segments().map(squares).sum::<f64>() / self.steps() as f64;
        self.segments.len() >= FEWEST_SCATTERED && within.sqrt() < SCATTERED_EXTENT * self.spread.deviation
    }

    pub fn scales(&self) -> SeriesScales {
        SeriesScales { dt: self.dt, step_size: self.spread.step, longest: self.spans().fold(0.0, f64::max) }
    }

    /// The point that each step starts from.
    pub fn visited(&self) -> impl Iterator<Item = f64> {
        self.joined().segments().flat_map(|segment| &segment[..segment.len() - 1]).copied()
    }

    /// Some of the visited points, evenly spread in time, and then the two extremes.
    pub fn sample(&self) -> Vec<f64> {
        let spread_in_time = self.visited().step_by(self.steps().div_ceil(SAMPLE_POINTS));
        spread_in_time.chain([self.spread.min, self.spread.max]).collect()
    }

    /// Some of the points that steps start from, in order, with their inputs.
    pub fn sample_along(&self) -> PathSample {
        let Self { points, segments, inputs, .. } = self.joined();
        // The last point of each earlier segment starts no step.
        let mut earlier = 0;
        let point_of = |step: usize| {
            while step + earlier + 1 >= segments[earlier].end {
                earlier += 1;
            }
            step + earlier
        };
        let chosen: Vec<usize> = inputs::sampled(self.steps()).into_iter().map(point_of).collect();
        PathSample {
            x: chosen.iter().map(|&point| points[point]).collect(),
            rows: chosen.iter().map(|&point| inputs.row(point)).collect(),
        }
    }

    /// About `steps` of the steps, in stretches spread over the whole: for a cheap initial guess.
    pub fn subsample(&self, steps: usize) -> Self {
        let windows = (steps / 100).clamp(1, 16);
        let total = self.points.len();
        let width = self.points.len() * steps / self.steps() / windows;
        let mut ranges = Vec::new();
        for start in (0..windows).map(|window| window * total / windows) {
            let first = self.segments.partition_point(|segment| segment.end <= start);
            for segment in self.segments[first..].iter().take_while(|segment| segment.start < start + width) {
                let shared = segment.start.max(start)..segment.end.min(start + width);
                let is_present = |&n: &usize| !self.points[n].is_nan();
                let ends = shared.clone().find(is_present).zip(shared.clone().rfind(is_present));
                if let Some((first, last)) = ends.filter(|(first, last)| first < last) {
                    ranges.push(first..last + 1);
                }
            }
        }
        if ranges.is_empty() { self.clone() } else { self.part(&ranges) }
    }

    /// The steps of the [`Self::joined`] series, in blocks.
    pub fn blocks(&self) -> Blocks<'_> {
        self.blocks_with(0, false)
    }

    pub fn blocks_with(&self, lags: usize, has_inputs: bool) -> Blocks<'_> {
        let block = Block {
            x: Column::ZERO,
            dx: Column::ZERO,
            lagged: vec![Column::ZERO; lags],
            inputs: vec![Column::ZERO; if has_inputs { self.inputs.width() } else { 0 }],
            volatility: (!self.inputs.volatility.is_empty()).then_some(Column::ONE),
            len: 0,
            stretches: Vec::new(),
        };
        let Self { points, segments, inputs, .. } = self.joined();
        Blocks { points, segments, inputs, at: 0, block }
    }

    fn measure(&self) -> Spread {
        let origin = self.points[0];
        let mut totals = Totals::new(origin);
        for segment in self.segments() {
            let (from, to) = (&segment[..segment.len() - 1], &segment[1..]);
            let (whole_from, rest_from) = from.as_chunks();
            let (whole_to, rest_to) = to.as_chunks();
            totals = vectorised!({
                let mut totals = totals;
                for (&from, &to) in whole_from.iter().zip(whole_to) {
                    totals.add(Octet(from), Octet(to));
                }
                totals
            });
            // A step from the origin to itself adds nothing.
            let padded = |rest: &[f64]| Octet(std::array::from_fn(|k| *rest.get(k).unwrap_or(&origin)));
            totals.add(padded(rest_from), padded(rest_to));
        }
        let mean = |sums: Octet| sums.sum() / self.steps() as f64;
        Spread {
            min: totals.low.0.into_iter().fold(origin, f64::min),
            max: totals.high.0.into_iter().fold(origin, f64::max),
            mean: origin + mean(totals.sum),
            deviation: (mean(totals.squares) - mean(totals.sum).powi(2)).max(0.0).sqrt(),
            step: mean(totals.step_squares).sqrt(),
        }
    }
}

/// What a [`Spread`] is made from, in eight lanes. The sums are about `origin`, so that they keep their digits.
#[derive(Clone, Copy)]
struct Totals {
    origin: f64,
    low: Octet,
    high: Octet,
    sum: Octet,
    squares: Octet,
    step_squares: Octet,
}

impl Totals {
    fn new(origin: f64) -> Self {
        let at_origin = Octet([origin; TILE]);
        Self {
            origin,
            low: at_origin,
            high: at_origin,
            sum: Octet::ZERO,
            squares: Octet::ZERO,
            step_squares: Octet::ZERO,
        }
    }

    #[inline(always)]
    fn add(&mut self, from: Octet, to: Octet) {
        let offset = from - self.origin;
        let step = to - from;
        self.low = self.low.zip(from, |low, x| if x < low { x } else { low });
        self.high = self.high.zip(from, |high, x| if x > high { x } else { high });
        self.sum = self.sum + offset;
        self.squares = self.squares + offset * offset;
        self.step_squares = self.step_squares + step * step;
    }
}

/// Lends the blocks of a series one after another. Short segments share a block.
pub struct Blocks<'a> {
    points: &'a [f64],
    segments: &'a [Range<usize>],
    inputs: &'a Inputs,
    at: usize,
    block: Block,
}

impl Blocks<'_> {
    #[inline(always)]
    pub fn advance(&mut self) -> Option<&Block> {
        let block = &mut self.block;
        block.len = 0;
        block.stretches.clear();
        while let Some(segment) = self.segments.first().filter(|_| block.len + TILE <= BLOCK) {
            let count = (segment.end - 1 - self.at).min((BLOCK - block.len) / TILE * TILE);
            let rows = block.len..block.len + count;
            let points = &self.points[self.at..=self.at + count];
            // One forward loop, which the processor can read ahead of. A copy would start at the far end.
            let steps = block.x[rows.clone()].iter_mut().zip(&mut block.dx[rows.clone()]);
            vectorised!(for ((x, dx), (&from, &to)) in steps.zip(points.iter().zip(&points[1..])) {
                *x = from;
                *dx = to - from;
            });
            for (lag, column) in (1_usize..).zip(&mut block.lagged) {
                let unknown = lag.saturating_sub(self.at - segment.start).min(count);
                let (before_start, known) = column[rows.clone()].split_at_mut(unknown);
                before_start.fill(0.0);
                let earlier = &self.points[(self.at + unknown).saturating_sub(lag)..];
                for (dx, (from, to)) in known.iter_mut().zip(earlier.iter().zip(&earlier[1..])) {
                    *dx = to - from;
                }
            }
            for (index, column) in block.inputs.iter_mut().enumerate() {
                self.inputs.write_column(index, self.at, &mut column[rows.clone()]);
            }
            if let Some(column) = &mut block.volatility {
                column[rows.clone()].copy_from_slice(&self.inputs.volatility[self.at..][..count]);
            }
            block.stretches.push((rows, self.at - segment.start));
            block.len += count;
            self.at += count;
            if self.at + 1 == segment.end {
                self.at += 1;
                self.segments = &self.segments[1..];
            }
        }
        for column in block.inputs.iter_mut().chain([&mut block.x]) {
            let first = column[0];
            column[block.len..].fill(first);
        }
        prefetch(&self.points[self.at..self.points.len().min(self.at + BLOCK)]);
        (block.len > 0).then_some(&self.block)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, normals};

    #[test]
    fn the_spread_is_that_of_plain_sums_over_the_steps() {
        for lengths in [&[2][..], &[9], &[10, 2, 17, 300]] {
            let points = normals(1, lengths.iter().sum()).iter().map(|x| 280.0 + x).collect();
            let series = Observations::new(points, lengths, 1.0);
            let mean = |values: Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
            let Spread { min, max, mean: centre, deviation, step } = series.spread;
            assert_eq!(
                [Some(min), Some(max)],
                [f64::min, f64::max].map(|pick| series.visited().reduce(pick))
            );
            assert_close(centre, mean(series.visited().collect()), 1e-11, "mean");
            let variance = mean(series.visited().map(|x| (x - centre).powi(2)).collect());
            assert_close(deviation, variance.sqrt(), 1e-11, "deviation");
            let steps = series.segments().flat_map(|segment| segment.windows(2));
            assert_close(
                step,
                mean(steps.map(|pair| (pair[1] - pair[0]).powi(2)).collect()).sqrt(),
                1e-12,
                "step",
            );
        }
    }
}
