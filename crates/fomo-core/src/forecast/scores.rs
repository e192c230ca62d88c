//! How near forecasts came to what then happened.

use std::f64::consts::FRAC_2_SQRT_PI;

use statrs::distribution::{Continuous, ContinuousCDF, Normal};

use crate::stats::sample::Z95;

/// The share of a distribution on either side of its 95% band.
const TAIL: f64 = 0.025;

/// The scores of the forecasts at one horizon. They are NaN without any.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Skill {
    /// In steps.
    pub horizon: usize,
    pub origins: usize,
    /// Of the forecasts' means.
    pub rmse: f64,
    /// The mean continuous ranked probability score, E|X − y| − E|X − X′|/2.
    pub crps: f64,
    /// The share of the outcomes that lay within the 95% band.
    pub coverage: f64,
    /// Of the forecasts' means with the outcomes, both less any cycle that was taken out. NaN where it is not known.
    pub anomaly_correlation: f64,
}

/// Draws from a forecast distribution, ready to be scored against any outcome.
pub struct ForecastDraws {
    sorted: Vec<f64>,
    /// The sums of the first 0, 1, 2, … of them.
    sums: Vec<f64>,
    /// E|X − X′|/2, over pairs of different draws, so that the score does not depend on their number.
    half_distance: f64,
}

/// Sums over forecasts, of which a [`Skill`] has the means.
#[derive(Clone, Copy, Default)]
pub struct Scores {
    count: usize,
    squares: f64,
    crps: f64,
    covered: usize,
    /// a, b, a², b² and a·b, where a is the anomaly of a forecast and b that of its outcome.
    products: [f64; 5],
}

impl ForecastDraws {
    /// None for fewer than two draws.
    pub fn new(mut draws: Vec<f64>) -> Option<Self> {
        draws.sort_unstable_by(f64::total_cmp);
        let count = draws.len() as f64;
        let mut sums = Vec::with_capacity(draws.len() + 1);
        let mut sum = 0.0;
        let mut distances = 0.0;
        for (rank, draw) in draws.iter().enumerate() {
            sums.push(sum);
            distances += rank as f64 * draw - sum;
            sum += draw;
        }
        sums.push(sum);
        (draws.len() > 1).then(|| Self {
            sorted: draws,
            sums,
            half_distance: distances / (count * (count - 1.0)),
        })
    }

    /// At the rank share·(n + 1), below which a further draw falls with just that chance.
    fn percentile(&self, share: f64) -> f64 {
        let last = self.sorted.len() - 1;
        let position = (share * (last + 2) as f64 - 1.0).clamp(0.0, last as f64);
        let (low, high) = (self.sorted[position as usize], self.sorted[position.ceil() as usize]);
        low + (high - low) * position.fract()
    }

    pub fn score(&self, outcome: f64) -> Scores {
        let count = self.sorted.len();
        let below = self.sorted.partition_point(|&draw| draw < outcome);
        let distances =
            (2.0 * below as f64 - count as f64) * outcome + self.sums[count] - 2.0 * self.sums[below];
        Scores {
            count: 1,
            squares: (self.sums[count] / count as f64 - outcome).powi(2),
            crps: distances / count as f64 - self.half_distance,
            covered: (self.percentile(TAIL)..=self.percentile(1.0 - TAIL)).contains(&outcome).into(),
            products: [0.0; 5],
        }
    }

    /// For draws that are a forecast less its outcome, whose anomaly is given.
    pub fn score_errors(&self, anomaly: f64) -> Scores {
        self.score(0.0)
            .with_anomalies(anomaly + self.sums[self.sorted.len()] / self.sorted.len() as f64, anomaly)
    }
}

impl Scores {
    /// Of a normal forecast that missed by `error`.
    pub fn of_normal(error: f64, deviation: f64) -> Self {
        let (normal, z) = (Normal::standard(), error / deviation);
        let crps = deviation * (z * (2.0 * normal.cdf(z) - 1.0) + 2.0 * normal.pdf(z) - FRAC_2_SQRT_PI / 2.0);
        Self { count: 1, squares: error * error, crps, covered: (z.abs() <= Z95).into(), products: [0.0; 5] }
    }

    pub fn add(&mut self, other: Self) {
        self.count += other.count;
        self.squares += other.squares;
        self.crps += other.crps;
        self.covered += other.covered;
        self.products.iter_mut().zip(other.products).for_each(|(sum, own)| *sum += own);
    }

    pub fn with_anomalies(self, forecast: f64, outcome: f64) -> Self {
        Self {
            products: [forecast, outcome, forecast * forecast, outcome * outcome, forecast * outcome],
            ..self
        }
    }

    /// With the error of another point forecast than the ensemble's mean.
    pub fn with_error(self, error: f64) -> Self {
        Self { squares: error * error, ..self }
    }

    pub fn skill(self, horizon: usize) -> Skill {
        let count = self.count as f64;
        let [a, b, aa, bb, ab] = self.products.map(|sum| sum / count);
        Skill {
            anomaly_correlation: (ab - a * b) / ((aa - a * a) * (bb - b * b)).sqrt(),
            horizon,
            origins: self.count,
            rmse: (self.squares / count).sqrt(),
            crps: self.crps / count,
            coverage: self.covered as f64 / count,
        }
    }
}
