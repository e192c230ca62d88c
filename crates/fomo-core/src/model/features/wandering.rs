//! A level that wanders, as the slow filter of exponential smoothing.
//!
//! The samples are y − m = B(z)/A(z)·(x − m), for the delay z and the mean m of x. A has one slow pole, or a pair
//! of them, and |B|² is proportional to |A|² + r. So the spectrum of x is multiplied by 1 + r/|A|²: it is left
//! alone at high frequencies, and gains power at low ones. The level y − x depends only on earlier samples, so
//! the likelihood of y is exactly that of x.

use nalgebra::{Complex, Matrix2, Vector2};

use crate::data::Observations;

/// A longer gap has left nothing of the level that a record could tell.
const LONGEST_GAP: i64 = 10_000_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LevelFilter {
    /// Its poles decay by this much in a step.
    pub rate: f64,
    /// In radians a step, for a pair of poles. Such a level oscillates, or curves smoothly.
    pub frequency: Option<f64>,
    /// r.
    pub gain: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Wandering {
    pub filter: LevelFilter,
    /// m.
    pub mean: f64,
    /// The step of the first sample, and the state there.
    pub first_step: i64,
    pub start: [f64; 2],
    /// The standard deviation of the level over the record.
    pub spread: f64,
}

/// Runs the filter, and so gives the level from one step to the next.
#[derive(Debug, Clone, Copy)]
pub struct Follower {
    /// The level at `step`, and what it owes to the step before.
    pub state: [f64; 2],
    step: i64,
    mean: f64,
    /// The coefficients of z and z² in 1 − A, and in B − A.
    feedback: [f64; 2],
    gains: [f64; 2],
}

impl LevelFilter {
    pub fn parameters(self) -> usize {
        2 + usize::from(self.frequency.is_some())
    }

    /// The coefficients of z and z² in 1 − A, and in 1 − B.
    fn polynomials(self) -> [[f64; 2]; 2] {
        let pole = Complex::from_polar((-self.rate).exp(), self.frequency.unwrap_or(0.0));
        let square = (1.0 - pole) * (1.0 - pole);
        // With u = z + 1/z − 2, a root p gives the factor (1 − p)² − p·u, which keeps its digits near p = 1.
        let root_at = |u: Complex<f64>| {
            let root = 1.0 + (u - (u * (u + 4.0)).sqrt()) / 2.0;
            if root.norm() > 1.0 { root.inv() } else { root }
        };
        if self.frequency.is_none() {
            return [[pole.re, 0.0], [root_at((square + self.gain) / pole).re, 0.0]];
        }
        let own = square / pole;
        let reach = Complex::from(-own.im * own.im - self.gain / pole.norm_sqr()).sqrt();
        [pole, root_at(own.re + reach)].map(|root| [2.0 * root.re, -root.norm_sqr()])
    }

    /// The level of these samples, with the start that leaves x nearest to its mean.
    pub fn placed_on(self, samples: &Observations) -> Wandering {
        let first_step = samples.inputs().step(0);
        let mean = samples.spread.mean;
        let from = |start: [f64; 2]| Wandering { filter: self, mean, first_step, start, spread: 0.0 };
        // x is linear in the start.
        let size = samples.spread.deviation;
        let [plain, first, second] =
            [[0.0, 0.0], [size, 0.0], [size, -size]].map(|start| from(start).taken_from(samples));
        let (mut normal, mut sums) = (Matrix2::zeros(), Vector2::zeros());
        for (point, x) in plain.points().iter().enumerate().filter(|(_, x)| !x.is_nan()) {
            let response = Vector2::new(x - first.points()[point], x - second.points()[point]);
            normal += response * response.transpose();
            sums += response * (x - mean);
        }
        let weights = match normal.try_inverse().filter(|_| self.frequency.is_some()) {
            Some(inverse) => inverse * sums * size,
            None => Vector2::new(sums[0] / normal[(0, 0)] * size, 0.0),
        };
        let placed = from([weights.sum(), -weights[1]]);
        let mut follower = placed.follower();
        // 0·sample keeps a missing sample NaN.
        let levels =
            samples.changed(|step, sample| follower.given_sample(step as i64, sample) + 0.0 * sample);
        Wandering { spread: levels.spread.deviation, ..placed }
    }
}

impl Wandering {
    pub fn follower(self) -> Follower {
        self.follower_from(self.first_step, self.start)
    }

    pub fn follower_from(self, step: i64, state: [f64; 2]) -> Follower {
        let [feedback, of_zeros] = self.filter.polynomials();
        Follower { state, step, mean: self.mean, feedback, gains: [0, 1].map(|k| feedback[k] - of_zeros[k]) }
    }

    pub fn taken_from(self, samples: &Observations) -> Observations {
        let mut follower = self.follower();
        samples.changed(|step, sample| sample - follower.given_sample(step as i64, sample))
    }
}

impl Follower {
    /// The level at this step. It then learns from the sample there, unless that is missing.
    pub fn given_sample(&mut self, step: i64, sample: f64) -> f64 {
        self.skip_to(step);
        self.given_process(step, sample - self.state[0])
    }

    /// The same, from x.
    pub fn given_process(&mut self, step: i64, x: f64) -> f64 {
        self.skip_to(step);
        let level = self.state[0];
        self.advance(if x.is_nan() { 0.0 } else { x - self.mean });
        self.step = step + 1;
        level
    }

    fn skip_to(&mut self, step: i64) {
        (0..(step - self.step).min(LONGEST_GAP)).for_each(|_| self.advance(0.0));
        self.step = step;
    }

    fn advance(&mut self, departure: f64) {
        let [level, earlier] = self.state;
        let [next, later] = [0, 1].map(|k| self.feedback[k] * level + self.gains[k] * departure);
        self.state = [next + earlier, later];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, normals, unbroken};

    const FILTERS: [LevelFilter; 3] = [
        LevelFilter { rate: 0.01, frequency: None, gain: 0.002 },
        LevelFilter { rate: 1e-4, frequency: Some(1e-4), gain: 1e-9 },
        LevelFilter { rate: 0.02, frequency: Some(2.0), gain: 0.05 },
    ];

    #[test]
    fn the_filter_multiplies_the_spectrum_as_stated() {
        for filter in FILTERS {
            let excess = |frequency: f64| {
                let z = Complex::from_polar(1.0, frequency);
                let [a, b] = filter.polynomials().map(|own| (1.0 - own[0] * z - own[1] * z * z).norm_sqr());
                b / (a + filter.gain)
            };
            for frequency in [1e-3, 0.03, 2.0] {
                assert_close(excess(frequency) / excess(3.0), 1.0, 1e-6, "|B|² / (|A|² + r)");
            }
        }
    }

    #[test]
    fn adding_the_level_undoes_taking_it_out() {
        let samples = unbroken(normals(1, 3000));
        for filter in FILTERS {
            let wandering = filter.placed_on(&samples);
            let process = wandering.taken_from(&samples);
            let mut follower = wandering.follower();
            for (step, (&x, &sample)) in (0..).zip(process.points().iter().zip(samples.points())) {
                assert_close(x + follower.given_process(step, x), sample, 1e-9, "a sample");
            }
        }
    }
}
