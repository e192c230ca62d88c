//! A regularly sampled series in independent segments, and its steps in blocks.

use std::borrow::Cow;
use std::ops::Range;

use super::noise::SeriesScales;
use super::simd::{BLOCK, Column, TILE, vectorised};

const SAMPLE_POINTS: usize = 2000;

/// Segments of consecutive points, which share f and g but not their noise.
#[derive(Debug, Clone)]
pub struct Series {
    points: Vec<f64>,
    segments: Vec<Range<usize>>,
    pub dt: f64,
    pub spread: Spread,
}

/// Where the steps start from, and how large they are.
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
pub struct Block {
    pub x: Column,
    pub dx: Column,
    pub len: usize,
    /// The stretches of the block that belong to one segment, each with the steps of that segment
    /// before it. Those are a whole number of tiles.
    pub stretches: Vec<(Range<usize>, usize)>,
}

impl Series {
    /// `lengths` gives the points of each segment, two or more.
    pub fn new(points: Vec<f64>, lengths: &[usize], dt: f64) -> Self {
        debug_assert!(lengths.iter().sum::<usize>() == points.len() && lengths.iter().all(|&n| n > 1));
        let mut end = 0;
        let next = |length: &usize| {
            end += length;
            end - length..end
        };
        let segments = lengths.iter().map(next).collect();
        let mut series = Self { points, segments, dt, spread: Spread::default() };
        series.spread = series.measure();
        series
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
            [_, .., last] => {
                Cow::Owned(Self::new(self.points[last.clone()].to_vec(), &[last.len()], self.dt))
            }
            _ => Cow::Borrowed(self),
        }
    }

    /// The steps of each segment.
    pub fn lengths(&self) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.segments.iter().map(|range| range.len() - 1)
    }

    /// Cuts one value for each step into the segments' parts.
    pub fn split_steps<'a>(&self, mut values: &'a mut [f64]) -> impl Iterator<Item = &'a mut [f64]> {
        self.lengths().map(move |len| values.split_off_mut(..len).expect("the segments add up to the steps"))
    }

    pub fn longest(&self) -> usize {
        self.lengths().max().unwrap_or(0)
    }

    pub fn steps(&self) -> usize {
        self.points.len() - self.segments.len()
    }

    pub fn scales(&self) -> SeriesScales {
        SeriesScales { dt: self.dt, step_size: self.spread.step, longest: self.longest() as f64 }
    }

    /// The point that each step starts from.
    pub fn visited(&self) -> impl Iterator<Item = f64> {
        self.segments().flat_map(|segment| &segment[..segment.len() - 1]).copied()
    }

    /// Some of the visited points, evenly spread in time, and then the two extremes.
    pub fn sample(&self) -> Vec<f64> {
        let spread_in_time = self.visited().step_by(self.steps().div_ceil(SAMPLE_POINTS));
        spread_in_time.chain([self.spread.min, self.spread.max]).collect()
    }

    /// About `steps` of the steps, in stretches spread over the whole: a cheap start for a fit.
    pub fn thinned(&self, steps: usize) -> Self {
        let windows = (steps / 100).clamp(1, 16);
        let (total, width) = (self.points.len(), self.points.len() * steps / self.steps() / windows);
        let (mut points, mut lengths) = (Vec::new(), Vec::new());
        for start in (0..windows).map(|window| window * total / windows) {
            let first = self.segments.partition_point(|segment| segment.end <= start);
            for segment in self.segments[first..].iter().take_while(|segment| segment.start < start + width) {
                let shared = segment.start.max(start)..segment.end.min(start + width);
                if shared.len() > 1 {
                    lengths.push(shared.len());
                    points.extend_from_slice(&self.points[shared]);
                }
            }
        }
        Self::new(points, &lengths, self.dt)
    }

    pub fn blocks(&self) -> Blocks<'_> {
        let block = Block { x: Column::ZERO, dx: Column::ZERO, len: 0, stretches: Vec::new() };
        Blocks { points: &self.points, segments: &self.segments, at: 0, block }
    }

    fn measure(&self) -> Spread {
        let origin = self.points[0];
        let (mut low, mut high) = (Column::padded(&[origin]), Column::padded(&[origin]));
        let [mut sum, mut squares, mut step_squares] = [Column::ZERO; 3];
        let mut blocks = self.blocks();
        vectorised!(while let Some(block) = blocks.advance() {
            for n in 0..block.len.min(BLOCK) {
                let x = block.x[n];
                low[n] = if x < low[n] { x } else { low[n] };
                high[n] = if x > high[n] { x } else { high[n] };
                sum[n] += x - origin;
                squares[n] += (x - origin) * (x - origin);
                step_squares[n] += block.dx[n] * block.dx[n];
            }
        });
        let mean = |column: &Column| column.iter().sum::<f64>() / self.steps() as f64;
        Spread {
            min: low.iter().copied().fold(origin, f64::min),
            max: high.iter().copied().fold(origin, f64::max),
            mean: origin + mean(&sum),
            deviation: (mean(&squares) - mean(&sum).powi(2)).max(0.0).sqrt(),
            step: mean(&step_squares).sqrt(),
        }
    }
}

/// Lends the blocks of a series one after another. Short segments share a block.
pub struct Blocks<'a> {
    points: &'a [f64],
    segments: &'a [Range<usize>],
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
            let (rows, points) = (block.len..block.len + count, &self.points[self.at..=self.at + count]);
            block.x[rows.clone()].copy_from_slice(&points[..count]);
            for (dx, (from, to)) in block.dx[rows.clone()].iter_mut().zip(points.iter().zip(&points[1..])) {
                *dx = to - from;
            }
            block.stretches.push((rows, self.at - segment.start));
            block.len += count;
            self.at += count;
            if self.at + 1 == segment.end {
                self.at += 1;
                self.segments = &self.segments[1..];
            }
        }
        let first = block.x[0];
        block.x[block.len..].fill(first);
        (block.len > 0).then_some(&self.block)
    }
}
