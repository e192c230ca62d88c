//! The autocovariance as a short sum of decaying exponentials, its *modes*.
//!
//! For k ≥ 1 and α = 2H, γ(k) = α(α−1) / (2Γ(2−α)) · ∫ s^(1−α) · e^(−sk) · (2 sinh(s/2) / s)² ds.
//! The trapezoid rule in ln s converges geometrically. Its nodes at either end are nearly alike
//! over the lags that occur, so a Gauss rule merges them into a few.

use nalgebra::{DMatrix, DVector};

use super::fractional::fractional_autocovariance;

/// The largest decay rate s that gets a node: e^−40 is below rounding.
const FASTEST_RATE: f64 = 40.0;
/// The nodes reach this far in ln s below the rates that the longest lag can tell from 0.
const SLOW_REACH: f64 = 40.0;
/// On a longer segment the rough modes leave θ so many standard errors off that the exact ones need a second pass.
const ROUGH_UP_TO: usize = 50_000;

/// γ(0) = `variance`, and γ(k) = Σ weights[j]·decays[j]^(k−1) for k ≥ 1.
#[derive(Debug, Clone, PartialEq)]
pub struct Modes {
    pub variance: f64,
    pub weights: Vec<f64>,
    pub decays: Vec<f64>,
}

/// How closely the modes and their Cholesky factor follow the noise, which is traded against speed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Resolution {
    /// Between nodes, in ln s.
    spacing: f64,
    /// Nodes with s above the first number merge into as many as the second.
    fast: (f64, usize),
    /// The same for nodes with s·N below the first number.
    slow: (f64, usize),
    /// The share of the steps so far for which a Cholesky factor may reuse its gains.
    pub reuse: f64,
    /// By how much a row of that factor may change, where fewer modes replace these.
    pub reduced_error: f64,
}

impl Resolution {
    /// For the start of a fit: eight modes, one vector of the kernel, up to a million steps.
    pub const ROUGH: Self =
        Self { spacing: 2.1, fast: (0.3, 2), slow: (100.0, 2), reuse: 0.1, reduced_error: 0.03 };
    /// For the search over noises. No reported number comes from it.
    pub const COARSE: Self =
        Self { spacing: 1.4, fast: (0.5, 2), slow: (10.0, 2), reuse: 0.1, reduced_error: 0.001 };
    /// For comparing models: the nll to a few hundredths, with a third fewer modes.
    pub const CLOSE: Self =
        Self { spacing: 0.9, fast: (0.6, 3), slow: (10.0, 3), reuse: 0.02, reduced_error: 3e-5 };
    /// Quadratic forms to about 10⁻⁶.
    pub const STANDARD: Self =
        Self { spacing: 0.68, fast: (0.6, 4), slow: (10.0, 4), reuse: 0.002, reduced_error: 2e-6 };
    /// Quadratic forms to about 10⁻⁹: what the others are judged by.
    #[cfg(test)]
    pub const FINE: Self =
        Self { spacing: 0.45, fast: (2.0, 4), slow: (0.5, 3), reuse: 2e-5, reduced_error: 0.0 };
    /// Exact to rounding, with too many modes for any but a short series.
    #[cfg(test)]
    pub const FINEST: Self =
        Self { spacing: 0.3, fast: (1.0, 6), slow: (0.1, 3), reuse: 0.0, reduced_error: 0.0 };

    /// Between the nodes of modes in continuous time, which reach far further and are not merged.
    pub(super) fn continuous_spacing(self) -> f64 {
        (1.5 * self.spacing).min(Self::ROUGH.spacing)
    }

    /// The same, unless it is too rough for a segment of so many steps.
    pub fn for_steps(self, steps: usize) -> Self {
        if self == Self::ROUGH && steps > ROUGH_UP_TO { Self::COARSE } else { self }
    }
}

impl Modes {
    pub fn autocovariance(&self, lag: usize) -> f64 {
        let Some(power) = lag.checked_sub(1) else { return self.variance };
        self.weights.iter().zip(&self.decays).map(|(weight, decay)| weight * decay.powi(power as i32)).sum()
    }

    /// At the first `lags` lags.
    pub(super) fn autocovariances(&self, lags: usize) -> Vec<f64> {
        let mut gamma = vec![0.0; lags];
        for (&weight, &decay) in self.weights.iter().zip(&self.decays) {
            let terms = std::iter::successors(Some(weight), |term| {
                Some(term * decay).filter(|own| own.abs() > 1e-100)
            });
            gamma.iter_mut().skip(1).zip(terms).for_each(|(sum, term)| *sum += term);
        }
        gamma[0] = self.variance;
        gamma
    }

    /// Those of fGn, valid for the first `lags` lags.
    pub(super) fn fractional(hurst: f64, lags: usize, resolution: Resolution) -> Self {
        if hurst == 0.5 {
            return Self { variance: 1.0, weights: Vec::new(), decays: Vec::new() };
        }
        let Resolution { spacing, fast, slow, .. } = resolution;
        let alpha = 2.0 * hurst;
        let n = lags as f64;
        let count = (((2.0 * FASTEST_RATE * n).ln() + SLOW_REACH) / spacing) as usize;
        let node = |k: usize| {
            let s = FASTEST_RATE * (-spacing * k as f64).exp();
            (s, spacing * s.powf(2.0 - alpha) * ((-s).exp_m1() / s).powi(2))
        };
        let mut nodes: Vec<(f64, f64)> = (0..count).map(node).collect();
        // The nodes beyond both ends form geometric series.
        nodes[0].1 /= -(-spacing * alpha).exp_m1();
        nodes[count - 1].1 /= -(-spacing * (2.0 - alpha)).exp_m1();

        let first_middle = nodes.partition_point(|&(s, _)| s > fast.0);
        let first_slow = nodes.partition_point(|&(s, _)| s * n >= slow.0).max(first_middle);
        let as_decay = |&(s, weight): &(f64, f64)| ((-s).exp(), weight);
        let mut rule = gauss_rule(&nodes[..first_middle].iter().map(as_decay).collect::<Vec<_>>(), fast.1);
        rule.extend(nodes[first_middle..first_slow].iter().map(as_decay));
        rule.extend(gauss_rule(&nodes[first_slow..], slow.1).iter().map(as_decay));
        let factor = alpha * (alpha - 1.0) / (2.0 * libm::tgamma(2.0 - alpha));
        let (decays, mut weights): (Vec<f64>, Vec<f64>) = rule.iter().map(|&(d, w)| (d, w * factor)).unzip();

        // The fastest mode takes up the rule's error in what matters most: lag 1, or, where the lags
        // nearly cancel, the variance of the sum of n steps, n + 2·Σ (n − k)·γ(k) = n^α.
        weights[0] += if hurst > 0.5 {
            fractional_autocovariance(hurst, 2)[1] - weights.iter().sum::<f64>()
        } else {
            let sum: f64 =
                weights.iter().zip(&decays).map(|(weight, &decay)| weight * summed_lags(decay, n)).sum();
            ((n.powf(alpha) - n) / 2.0 - sum) / summed_lags(decays[0], n)
        };
        Self { variance: 1.0, weights, decays }
    }
}

/// Σ (n − k)·decay^(k−1) over 0 < k < n. Twice this is what a mode of weight 1 adds to the variance of n steps' sum.
pub(crate) fn summed_lags(decay: f64, n: f64) -> f64 {
    (n + (n * decay.ln()).exp_m1() / (1.0 - decay)) / (1.0 - decay)
}

/// The few (node, weight) pairs that have the first moments of many: Lanczos, then Golub–Welsch.
fn gauss_rule(measure: &[(f64, f64)], points: usize) -> Vec<(f64, f64)> {
    let mass: f64 = measure.iter().map(|&(_, weight)| weight).sum();
    let unit = measure.iter().map(|&(node, _)| node).fold(0.0, f64::max);
    let nodes = DVector::from_iterator(measure.len(), measure.iter().map(|&(node, _)| node / unit));
    let mut vectors =
        vec![DVector::from_iterator(measure.len(), measure.iter().map(|&(_, w)| (w / mass).sqrt()))];
    let mut jacobi = DMatrix::zeros(points, points);
    for k in 0..points {
        let mut next = nodes.component_mul(&vectors[k]);
        jacobi[(k, k)] = next.dot(&vectors[k]);
        for earlier in vectors.iter().chain(&vectors) {
            next.axpy(-next.dot(earlier), earlier, 1.0);
        }
        if k + 1 < points {
            (jacobi[(k, k + 1)], jacobi[(k + 1, k)]) = (next.norm(), next.norm());
            vectors.push(next.normalize());
        }
    }
    let eigen = jacobi.symmetric_eigen();
    let pair = |k: usize| (eigen.eigenvalues[k] * unit, mass * eigen.eigenvectors[(0, k)].powi(2));
    let mut rule: Vec<(f64, f64)> = (0..points).map(pair).collect();
    rule.sort_by(|a, b| a.0.total_cmp(&b.0));
    rule
}
