//! Volatility clustering: g is multiplied by v, where v² = 1 − share + share·w, and w is a running mean of the
//! squared innovations so far, in units of their overall mean. This is GARCH(1, 1).

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Volatility {
    /// Of the variance, from 0 to below 1.
    pub share: f64,
    /// The steps over which w forgets, 1 or more.
    pub time: f64,
    /// Of the fit's standardised innovations before they are divided by v.
    pub mean_square: f64,
    /// The standard deviation of ln v over the record.
    pub spread: f64,
}

impl Volatility {
    /// w before the first sample.
    pub const START: f64 = 1.0;

    pub fn new(share: f64, time: f64) -> Self {
        Self { share, time, mean_square: 1.0, spread: 0.0 }
    }

    /// v, from w.
    pub fn factor(self, running_mean: f64) -> f64 {
        (1.0 - self.share + self.share * running_mean).sqrt()
    }

    /// w, from v.
    pub fn running_mean(self, factor: f64) -> f64 {
        ((factor * factor - 1.0 + self.share) / self.share).max(0.0)
    }

    /// w after an innovation of this square, in units of the overall mean.
    pub fn updated(self, running_mean: f64, square: f64) -> f64 {
        running_mean + (square - running_mean) / self.time
    }

    /// w before each of these innovations, and after the last.
    pub fn running_means(self, innovations: &[f64]) -> Vec<f64> {
        // Each mean waits for the last, so the divisions are done beforehand.
        let (kept, weight) = (1.0 - 1.0 / self.time, 1.0 / (self.time * self.mean_square));
        let mut mean = Self::START;
        let next = |innovation: &f64| {
            mean = kept * mean + weight * innovation * innovation;
            mean
        };
        [Self::START].into_iter().chain(innovations.iter().map(next)).collect()
    }
}
