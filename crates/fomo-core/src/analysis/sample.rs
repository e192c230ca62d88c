//! Means, percentiles and straight lines.

/// Half the width of a 95% interval, in standard errors.
pub const Z95: f64 = 1.959_963_984_540_054;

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
    if values.is_empty() {
        return f64::NAN;
    }
    let position = share * (values.len() - 1) as f64;
    let (_, &mut low, above) = values.select_nth_unstable_by(position as usize, f64::total_cmp);
    let high = above.iter().copied().reduce(f64::min).unwrap_or(low);
    low + (high - low) * position.fract()
}

/// The mean, and the 2.5th and 97.5th percentiles.
pub fn band(values: &mut [f64]) -> [f64; 3] {
    [values.iter().sum::<f64>() / values.len() as f64, quantile(values, 0.025), quantile(values, 0.975)]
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
        let (mean_x, mean_y) = (sum(&|x, _| x) / total, sum(&|_, y| y) / total);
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
        *if holds(middle) { &mut inside } else { &mut outside } = middle;
    }
    inside
}
