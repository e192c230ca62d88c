//! Runs any number of models over a series, on all threads.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Mutex;

use pulp::{Simd, WithSimd};
use rayon::prelude::*;

use super::kernel::{FilterState, Kernel, Recursion};
use super::model::{FilterModel, Innovations, Sample};
use crate::data::inputs::Inputs;
use crate::data::{Observations, Spread};
use crate::simd::arch_for;

/// The innovations of this many samples are held at once.
const BATCH: usize = 16_384;
/// A thread runs one kernel over this many samples and then takes the next in line, so that three kernels keep
/// two threads busy.
const TURN: usize = 1024;
const FEW_SAMPLES: usize = 16;

pub struct Filter<'a> {
    kernels: Vec<Box<dyn Recursion + 'a>>,
    /// The models in each kernel but the last.
    lanes: usize,
    /// Of the last samples that were run, for each model.
    innovations: Vec<Innovations>,
    /// How many each model has. A kernel pads them.
    modes: Vec<usize>,
}

/// Builds a kernel for as many of the first `models` as one vector holds.
struct Build<'a> {
    models: &'a [FilterModel],
    is_stationary: bool,
    spread: Spread,
}

impl<'a> WithSimd for Build<'a> {
    /// The kernel, and how many models it has.
    type Output = (Box<dyn Recursion + 'a>, usize);

    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let own = &self.models[..self.models.len().min(S::F64_LANES)];
        (Box::new(Kernel::new(simd, own, self.is_stationary, self.spread)), own.len())
    }
}

fn samples(series: &Observations, points: Range<usize>) -> impl Iterator<Item = Sample> {
    let first = points.start;
    points.map(move |point| Sample { value: series.points()[point], point, starts_segment: point == first })
}

impl<'a> Filter<'a> {
    /// The models share their bases and substeps, and differ in their numbers.
    pub fn new(models: &'a [FilterModel], spread: Spread) -> Self {
        // A drift that does not confine has no stationary state, and the start is then free.
        let is_stationary = models.iter().all(|model| model.relaxation > 0.0);
        let mut kernels = Vec::new();
        let mut lanes = 0;
        let mut rest = models;
        while !rest.is_empty() {
            let (kernel, count) =
                arch_for(rest.len()).dispatch(Build { models: rest, is_stationary, spread });
            kernels.push(kernel);
            lanes = lanes.max(count);
            rest = &rest[count..];
        }
        Self {
            kernels,
            lanes,
            innovations: vec![Innovations::default(); models.len()],
            modes: models.iter().map(|model| model.modes.decays.len()).collect(),
        }
    }

    /// Shows `visit` each model's innovations, batch by batch, for as long as it returns Ok.
    pub fn sweep<E>(
        &mut self,
        series: &Observations,
        mut visit: impl FnMut(&[Innovations]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut rest =
            series.segment_ranges().iter().flat_map(|points| samples(series, points.clone())).peekable();
        while rest.peek().is_some() {
            self.run(&rest.by_ref().take(BATCH).collect::<Vec<_>>(), series.inputs());
            visit(&self.innovations)?;
        }
        Ok(())
    }

    /// The first model's state after each of these points, which lie in one segment.
    pub fn states(&mut self, series: &Observations, points: Range<usize>) -> Vec<FilterState> {
        let after = |sample: Sample| {
            self.run(&[sample], series.inputs());
            self.state(0)
        };
        samples(series, points).map(after).collect()
    }

    /// Runs on over these points of the segment that starts at the point `first`.
    pub fn advance(&mut self, series: &Observations, first: usize, points: Range<usize>) {
        let mut rest = samples(series, points)
            .map(|sample| Sample { starts_segment: sample.point == first, ..sample })
            .peekable();
        while rest.peek().is_some() {
            self.run(&rest.by_ref().take(BATCH).collect::<Vec<_>>(), series.inputs());
        }
    }

    fn run(&mut self, samples: &[Sample], inputs: &Inputs) {
        for own in &mut self.innovations {
            own.errors.clear();
            own.variances.clear();
        }
        // Handing out a few samples would take longer than running them.
        let threads = if samples.len() < FEW_SAMPLES {
            1
        } else {
            rayon::current_num_threads().min(self.kernels.len())
        };
        let groups = self.kernels.iter_mut().zip(self.innovations.chunks_mut(self.lanes));
        let line = Mutex::new(groups.map(|group| (group, samples.chunks(TURN))).collect::<VecDeque<_>>());
        let lock = || line.lock().expect("no thread panics while it holds the line");
        let next = || lock().pop_front();
        (0..threads).into_par_iter().for_each(|_| {
            while let Some(((kernel, innovations), mut turns)) = next() {
                if let Some(turn) = turns.next() {
                    kernel.run(turn, inputs, innovations);
                    lock().push_back(((kernel, innovations), turns));
                }
            }
        });
    }

    /// Of the first model, wherever x has been thought to be.
    pub fn diffusion_is_positive(&self) -> bool {
        self.kernels[0].diffusion_is_positive()
    }

    pub fn state(&self, model: usize) -> FilterState {
        let mut state = self.kernels[model / self.lanes].state(model % self.lanes);
        let modes = self.modes[model];
        state.noise_mean.truncate(modes);
        state.explained.resize_mut(modes, modes, 0.0);
        state.with_noise.resize_horizontally_mut(modes, 0.0);
        state
    }

    /// Only [`FilterState::mean`] and [`FilterState::noise_mean`], which is quicker.
    pub fn means(&self, model: usize) -> [Vec<f64>; 2] {
        let [mean, mut noise_mean] = self.kernels[model / self.lanes].means(model % self.lanes);
        noise_mean.truncate(self.modes[model]);
        [mean, noise_mean]
    }
}
