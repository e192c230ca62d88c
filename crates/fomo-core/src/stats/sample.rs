//! Means, percentiles, straight lines and small numerical helpers.

/// Half the width of a 95% interval, in standard errors.
pub const Z95: f64 = 1.959_963_984_540_054;

/// The share of the values on either side of a band.
const BAND_TAIL: f64 = 0.025;

/// A running mean and variance (Welford). Whatever is not defined yet is NaN.
#[derive(Debug, Clone, Copy, Default)]
pub struct Moments {
    pub count: usize,
    mean: f64,
    squares: f64,
}

impl Moments {
    pub fn add(&mut self, value: f64) {
        self.count += 1;
        let change = value - self.mean;
        self.mean += change / self.count as f64;
        self.squares += change * (value - self.mean);
    }

    pub fn mean(&self) -> f64 {
        if self.count > 0 { self.mean } else { f64::NAN }
    }

    pub fn deviation(&self) -> f64 {
        if self.count > 1 { (self.squares / (self.count - 1) as f64).sqrt() } else { f64::NAN }
    }

    /// The standard error of the mean.
    pub fn error(&self) -> f64 {
        self.deviation() / (self.count as f64).sqrt()
    }
}

impl FromIterator<f64> for Moments {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut moments = Self::default();
        values.into_iter().for_each(|value| moments.add(value));
        moments
    }
}

/// Interpolates between order statistics, as NumPy and R do by default. Reorders `values`.
pub fn quantile(values: &mut [f64], share: f64) -> f64 {
    ranked(values, share * values.len().saturating_sub(1) as f64)
}

/// The order statistic at this fractional position, counted from 0.
fn ranked(values: &mut [f64], position: f64) -> f64 {
    if values.is_empty() {
        return f64::NAN;
    }
    let (_, &mut low, above) = values.select_nth_unstable_by(position as usize, f64::total_cmp);
    let high = above.iter().copied().reduce(f64::min).unwrap_or(low);
    low + (high - low) * position.fract()
}

/// The mean, and the 2.5th and 97.5th percentiles.
pub fn band(values: &mut [f64]) -> [f64; 3] {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    [mean, quantile(values, BAND_TAIL), quantile(values, 1.0 - BAND_TAIL)]
}

/// [`band`] at several points, for values that come one set at a time. Only those in the tails are held.
pub struct RunningBands {
    count: usize,
    sums: Vec<f64>,
    low: Vec<Tail>,
    /// Of the values' negatives.
    high: Vec<Tail>,
}

impl RunningBands {
    /// Exactly `count` sets must be added.
    pub fn new(points: usize, count: usize) -> Self {
        // A percentile lies between two values, and one more allows for the rounding of its position.
        let wanted = (BAND_TAIL * count as f64) as usize + 3;
        let tails = vec![Tail { wanted, bound: f64::NAN, values: Vec::new() }; points];
        Self { count, sums: vec![0.0; points], low: tails.clone(), high: tails }
    }

    /// One value for each point.
    pub fn add(&mut self, values: &[f64]) {
        for (((sum, low), high), &value) in
            self.sums.iter_mut().zip(&mut self.low).zip(&mut self.high).zip(values)
        {
            *sum += value;
            low.add(value);
            high.add(-value);
        }
    }

    pub fn finish(self) -> Vec<[f64; 3]> {
        let position = BAND_TAIL * self.count.saturating_sub(1) as f64;
        let band = |(sum, (mut low, mut high)): (f64, (Tail, Tail))| {
            [sum / self.count as f64, ranked(&mut low.values, position), -ranked(&mut high.values, position)]
        };
        self.sums.into_iter().zip(self.low.into_iter().zip(self.high)).map(band).collect()
    }
}

/// Holds the `wanted` least values so far, among up to as many others.
#[derive(Clone)]
struct Tail {
    wanted: usize,
    /// No value from here up is wanted. NaN until there are enough.
    bound: f64,
    values: Vec<f64>,
}

impl Tail {
    #[inline]
    fn add(&mut self, value: f64) {
        if value >= self.bound {
            return;
        }
        self.values.push(value);
        if self.values.len() == 2 * self.wanted {
            self.bound = *self.values.select_nth_unstable_by(self.wanted - 1, f64::total_cmp).1;
            self.values.truncate(self.wanted);
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Line {
    pub intercept: f64,
    pub slope: f64,
}

impl Line {
    /// Least squares through (x, y).
    pub fn through(points: &[(f64, f64)]) -> Self {
        Self::weighted(points, |_| 1.0)
    }

    pub fn weighted(points: &[(f64, f64)], weight: impl Fn(usize) -> f64) -> Self {
        let sum = |term: &dyn Fn(f64, f64) -> f64| -> f64 {
            points.iter().enumerate().map(|(k, &(x, y))| weight(k) * term(x, y)).sum()
        };
        let total = sum(&|_, _| 1.0);
        let mean_x = sum(&|x, _| x) / total;
        let mean_y = sum(&|_, y| y) / total;
        let slope = sum(&|x, y| (x - mean_x) * (y - mean_y)) / sum(&|x, _| (x - mean_x).powi(2));
        Self { intercept: mean_y - slope * mean_x, slope }
    }

    pub fn residual(&self, (x, y): (f64, f64)) -> f64 {
        y - self.intercept - self.slope * x
    }
}

/// `count` values from `low` to `high`, evenly spaced.
pub fn evenly(low: f64, high: f64, count: usize) -> Vec<f64> {
    (0..count).map(|k| low + (high - low) * k as f64 / (count - 1) as f64).collect()
}

/// Up to `count` distinct whole numbers from `low` to `high`, evenly spaced in the logarithm.
pub fn geometrically(low: usize, high: usize, count: usize) -> Vec<usize> {
    let logs = evenly((low as f64).ln(), (high as f64).ln(), count.max(2));
    let mut values: Vec<usize> = logs.into_iter().map(|log| log.exp().round() as usize).collect();
    values.dedup();
    values
}

/// The last point on the way from `inside` to `outside` at which `holds` is true, if it changes only once.
pub fn bisect(mut inside: f64, mut outside: f64, holds: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = inside.midpoint(outside);
        if holds(middle) {
            inside = middle;
        } else {
            outside = middle;
        }
    }
    inside
}

/// An estimate within its 95% interval, which need not be symmetric.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interval {
    pub estimate: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    pub const fn exact(value: f64) -> Self {
        Self { estimate: value, lower: value, upper: value }
    }

    #[must_use]
    pub fn scaled(self, factor: f64) -> Self {
        <[f64; 3]>::from(self).map(|value| factor * value).into()
    }
}

impl From<[f64; 3]> for Interval {
    fn from([estimate, lower, upper]: [f64; 3]) -> Self {
        Self { estimate, lower, upper }
    }
}

impl From<Interval> for [f64; 3] {
    fn from(Interval { estimate, lower, upper }: Interval) -> Self {
        [estimate, lower, upper]
    }
}

/// The values with each run of NaN interpolated linearly. The first and the last must be present.
pub fn interpolated(mut values: Vec<f64>) -> Vec<f64> {
    let mut last = 0;
    for index in 1..values.len() {
        if !values[index].is_nan() {
            let slope = (values[index] - values[last]) / (index - last) as f64;
            (last + 1..index).for_each(|gap| values[gap] = values[last] + slope * (gap - last) as f64);
            last = index;
        }
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, normals};

    #[test]
    fn running_bands_are_those_of_all_the_values() {
        for count in [1, 2, 6, 7, 40, 41, 1000, 4001] {
            let random = normals(count as u64, count);
            let rising: Vec<f64> = (0..count).map(|n| n as f64).collect();
            let falling = rising.iter().map(|value| -value).collect();
            let tied = random.iter().map(|value| value.round()).collect();
            let mut points = [random, rising, falling, tied];
            let mut running = RunningBands::new(points.len(), count);
            (0..count).for_each(|n| running.add(&points.each_ref().map(|values| values[n])));
            for (found, values) in running.finish().into_iter().zip(&mut points) {
                for (found, expected) in found.into_iter().zip(band(values)) {
                    assert_close(found, expected, 1e-12 * (1.0 + expected.abs()), "a band");
                }
            }
        }
        assert!(RunningBands::new(1, 0).finish()[0].iter().all(|value| value.is_nan()));
    }
}
