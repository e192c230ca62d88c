//! Runs any number of models over a series, on all threads.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Mutex;

use pulp::{Simd, WithSimd};
use rayon::prelude::*;

use super::kernel::{FilterState, Kernel, Recursion};
use super::model::{FilterModel, Innovations, Sample};
use crate::inputs::Inputs;
use crate::series::{Series, Spread};
use crate::simd::arch;

/// The innovations of this many samples are held at once.
const BATCH: usize = 16_384;
/// A thread runs one kernel over this many samples and then takes the next in line, so that three kernels keep
/// two threads busy.
const TURN: usize = 1024;

pub struct Filter<'a> {
    kernels: Vec<Box<dyn Recursion + 'a>>,
    lanes: usize,
    /// Of the last samples that were run, for each model.
    innovations: Vec<Innovations>,
    /// Of the first model.
    modes: usize,
}

struct Build<'a> {
    models: &'a [FilterModel],
    spread: Spread,
}

impl<'a> WithSimd for Build<'a> {
    type Output = Filter<'a>;

    fn with_simd<S: Simd>(self, simd: S) -> Filter<'a> {
        let Self { models, spread } = self;
        // A drift that does not confine has no stationary state, and the start is then free.
        let is_stationary = models.iter().all(|model| model.relaxation > 0.0);
        let kernel = |group| Box::new(Kernel::new(simd, group, is_stationary, spread)) as Box<dyn Recursion>;
        Filter {
            kernels: models.chunks(S::F64_LANES).map(kernel).collect(),
            lanes: S::F64_LANES,
            innovations: vec![Innovations::default(); models.len()],
            modes: models[0].modes.decays.len(),
        }
    }
}

fn samples(series: &Series, points: Range<usize>) -> impl Iterator<Item = Sample> {
    let first = points.start;
    points.map(move |point| Sample { value: series.points()[point], point, starts_segment: point == first })
}

impl<'a> Filter<'a> {
    /// The models share their bases and substeps, and differ in their numbers.
    pub fn new(models: &'a [FilterModel], spread: Spread) -> Self {
        arch().dispatch(Build { models, spread })
    }

    /// Shows `visit` each model's innovations, batch by batch, for as long as it returns Ok.
    pub fn sweep<E>(
        &mut self,
        series: &Series,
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
    pub fn states(&mut self, series: &Series, points: Range<usize>) -> Vec<FilterState> {
        let after = |sample: Sample| {
            self.run(&[sample], series.inputs());
            self.state()
        };
        samples(series, points).map(after).collect()
    }

    fn run(&mut self, samples: &[Sample], inputs: &Inputs) {
        for own in &mut self.innovations {
            own.errors.clear();
            own.variances.clear();
        }
        let threads = rayon::current_num_threads().min(self.kernels.len());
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

    /// Of the first model.
    pub fn state(&self) -> FilterState {
        let mut state = self.kernels[0].state();
        // The kernel pads its modes.
        state.noise_mean.truncate(self.modes);
        state.explained.resize_mut(self.modes, self.modes, 0.0);
        state.with_noise.resize_horizontally_mut(self.modes, 0.0);
        state
    }
}
