//! Runs any number of models over a series, one in each SIMD lane and on all threads.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;

use super::innovations::Innovations;
use crate::data::Observations;
use crate::data::inputs::Inputs;

/// The innovations of this many samples are held at once. More would leave the cache, and fewer make threads wait.
const BATCH: usize = 16_384;
/// A thread runs one kernel over this many samples and then takes the next in the queue, so that three kernels keep
/// two threads busy.
const TURN: usize = 1024;
/// Handing fewer samples to another thread takes longer than running them.
const FEW_SAMPLES: usize = 16;

#[derive(Debug, Clone, Copy)]
pub struct Sample {
    /// NaN if it is missing.
    pub value: f64,
    /// Its number in the series.
    pub point: usize,
    pub starts_segment: bool,
}

/// A recursion for as many models as one vector holds, in any instruction set.
pub trait Kernel: Send {
    fn models(&self) -> usize;

    /// Appends to the innovations of each of its models.
    fn run(&mut self, samples: &[Sample], inputs: &Inputs, innovations: &mut [Innovations]);
}

pub struct SideBySide<K: ?Sized> {
    kernels: Vec<Box<K>>,
    /// Of the last samples that were run, for each model.
    innovations: Vec<Innovations>,
}

impl<K: Kernel + ?Sized> SideBySide<K> {
    /// `build` makes a kernel for the first few of the models that it is given.
    pub fn new<'a, M>(mut models: &'a [M], build: impl Fn(&'a [M]) -> Box<K>) -> Self {
        let innovations = vec![Innovations::default(); models.len()];
        let mut kernels = Vec::new();
        while !models.is_empty() {
            let kernel = build(models);
            models = &models[kernel.models()..];
            kernels.push(kernel);
        }
        Self { kernels, innovations }
    }

    /// The kernel that has this model, and its lane there.
    pub fn lane(&self, model: usize) -> (&K, usize) {
        let lanes = self.kernels[0].models();
        (&self.kernels[model / lanes], model % lanes)
    }

    pub fn kernels_mut(&mut self) -> impl Iterator<Item = &mut K> {
        self.kernels.iter_mut().map(|own| &mut **own)
    }

    /// Shows `visit` each model's innovations, batch by batch, for as long as it returns Ok.
    pub fn sweep<E>(
        &mut self,
        series: &Observations,
        mut visit: impl FnMut(&[Innovations]) -> Result<(), E>,
    ) -> Result<(), E> {
        let of_segment = |points: &Range<usize>| samples(series, points.start, points.clone());
        let mut rest = series.segment_ranges().iter().flat_map(of_segment).peekable();
        while rest.peek().is_some() {
            self.run(&rest.by_ref().take(BATCH).collect::<Vec<_>>(), series.inputs());
            visit(&self.innovations)?;
        }
        Ok(())
    }

    /// Runs on over these points of the segment that starts at the point `first`.
    pub fn advance(&mut self, series: &Observations, first: usize, points: Range<usize>) {
        let mut rest = samples(series, first, points).peekable();
        while rest.peek().is_some() {
            self.run(&rest.by_ref().take(BATCH).collect::<Vec<_>>(), series.inputs());
        }
    }

    fn run(&mut self, samples: &[Sample], inputs: &Inputs) {
        for own in &mut self.innovations {
            own.errors.clear();
            own.variances.clear();
        }
        let threads = if samples.len() < FEW_SAMPLES {
            1
        } else {
            rayon::current_num_threads().min(self.kernels.len())
        };
        let lanes = self.kernels[0].models();
        let groups = self.kernels.iter_mut().zip(self.innovations.chunks_mut(lanes));
        let queue = Mutex::new(groups.map(|group| (group, samples.chunks(TURN))).collect::<VecDeque<_>>());
        let lock = || queue.lock().expect("no thread panics while it holds the queue");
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
}

fn samples(series: &Observations, first: usize, points: Range<usize>) -> impl Iterator<Item = Sample> {
    points.map(move |point| Sample { value: series.points()[point], point, starts_segment: point == first })
}
