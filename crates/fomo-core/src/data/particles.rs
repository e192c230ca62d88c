//! The segments of a series as particles: the coordinates of each track side by side.

use super::Observations;

/// The track and the coordinate that a segment belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Owner {
    pub track: u32,
    pub coordinate: u32,
}

/// A track, or a part of one between two gaps that are too long to bridge.
#[derive(Debug, Clone)]
pub struct Particle {
    pub track: u32,
    pub first_step: i64,
    /// Each has a value for each frame, or NaN.
    pub coordinates: Vec<Vec<f64>>,
    /// The [`Owner::coordinate`] of each of `coordinates`.
    pub axes: Vec<u32>,
    /// The square of each frame's localisation error. Empty if those are not known.
    pub error_squares: Vec<f64>,
}

impl Particle {
    /// In the order of their tracks and times. A coordinate that never moves, as the z of a flat image, is left out.
    pub fn all_of(series: &Observations) -> Vec<Self> {
        let ranges = series.segment_ranges();
        let moves = |&segment: &usize| {
            let points = &series.points()[ranges[segment].clone()];
            points.iter().any(|point| (point - points[0]).abs() > 0.0)
        };
        let mut moving: Vec<u32> =
            (0..ranges.len()).filter(moves).map(|own| series.owner(own).coordinate).collect();
        moving.sort_unstable();
        moving.dedup();
        let first_step = |segment: usize| series.inputs().step(ranges[segment].start);
        let mut order: Vec<usize> =
            (0..ranges.len()).filter(|&own| moving.contains(&series.owner(own).coordinate)).collect();
        order.sort_by_key(|&segment| (series.owner(segment).track, first_step(segment)));
        let mut all: Vec<Self> = Vec::new();
        for segment in order {
            let (Owner { track, coordinate }, first_step) = (series.owner(segment), first_step(segment));
            let goes_on =
                |last: &Self| last.track == track && first_step < last.first_step + last.frames() as i64;
            if !all.last().is_some_and(goes_on) {
                all.push(Self {
                    track,
                    first_step,
                    coordinates: Vec::new(),
                    axes: Vec::new(),
                    error_squares: Vec::new(),
                });
            }
            let range = ranges[segment].clone();
            let errors = series.errors().get(range.clone()).unwrap_or_default();
            all.last_mut().expect("one was added").add(
                coordinate,
                first_step,
                &series.points()[range],
                errors,
            );
        }
        all
    }

    fn add(&mut self, axis: u32, first_step: i64, points: &[f64], errors: &[f64]) {
        let index = self.axes.iter().position(|&own| own == axis).unwrap_or_else(|| {
            self.axes.push(axis);
            self.coordinates.push(Vec::new());
            self.axes.len() - 1
        });
        let first = (first_step - self.first_step) as usize;
        let frames = self.frames().max(first + points.len());
        self.coordinates.iter_mut().for_each(|own| own.resize(frames, f64::NAN));
        self.coordinates[index][first..first + points.len()].copy_from_slice(points);
        if !errors.is_empty() {
            self.error_squares.resize(frames, 0.0);
        }
        for (mean, error) in self.error_squares.iter_mut().skip(first).zip(errors) {
            *mean += (error * error - *mean) / (index + 1) as f64;
        }
    }

    pub fn frames(&self) -> usize {
        self.coordinates.first().map_or(0, Vec::len)
    }

    pub fn is_seen(&self, frame: usize) -> bool {
        self.coordinates.iter().all(|own| !own[frame].is_nan())
    }

    /// The squared displacement between each pair of frames `lag` apart that were both seen.
    pub fn square_distances(&self, lag: usize) -> impl Iterator<Item = f64> {
        let square = move |frame: usize| {
            self.coordinates.iter().map(|own| (own[frame + lag] - own[frame]).powi(2)).sum()
        };
        (0..self.frames().saturating_sub(lag)).map(square).filter(|own: &f64| !own.is_nan())
    }
}
