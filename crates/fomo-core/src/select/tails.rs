//! Allows for residuals that are not normal. The estimates stay consistent, but their errors come out too small.
//!
//! | The residuals have | Then |
//! |---|---|
//! | A kurtosis κ significantly above 3 | Each power of g costs (κ − 1)/2 times BIC's penalty, and the variance of g's estimate grows by that factor |
//! | A large mean square at the outermost points | Each power of f above the first costs that many times BIC's penalty |
//! | Far values that move the correlation of neighbours | The warning says that H is affected too |
//! | Large values that cluster in time | The threshold of the range of H grows by the mean of z²ₙ·z²ₙ₊ₖ over k = 2 to 10 |

use nalgebra::DMatrix;

use crate::data::Observations;
use crate::failure::Failure;
use crate::fit::{Fit, HeavyTails, Warning};
use crate::simd::dot;

/// A departure counts from this many of its standard errors on.
const SIGNIFICANT: f64 = 3.0;
/// The sizes of residuals this many steps apart are compared. Lag 1 is left out, where one outlier and the return from
/// it would look like clustering.
const CLUSTERING_LAGS: std::ops::RangeInclusive<usize> = 2..=10;
/// Less clustering than this changes no conclusion, and more is no longer a correction but another model.
const CLUSTERING: std::ops::RangeInclusive<f64> = 1.2..=4.0;
/// Residuals beyond this many standard deviations are outliers.
const OUTLIER: f64 = 4.0;
/// Tails get a warning once they make the variance of g's estimate this many times the normal one.
const NOTABLE: f64 = 2.0;

/// By how much the residuals' departures from the normal law inflate the variances of the estimates.
#[derive(Debug, Clone, Copy)]
pub struct TailInflation {
    /// (kurtosis − 1) / 2: how many times its normal size the variance of g's estimate is, and with it the gain in
    /// likelihood from a term of g that is not needed. 1 unless the tails are surely heavy.
    pub of_diffusion: f64,
    /// The same for a higher power in f, which rests on the outermost points: the mean square of the residuals
    /// there. 1 unless that is far above the usual, as after a spike.
    pub of_drift: f64,
    /// The same for H and short memory, where large residuals cluster in time.
    pub of_memory: f64,
    /// The largest residual, in standard deviations.
    largest: f64,
    /// Whether the outliers change the correlation of neighbouring residuals by more than twice its error.
    moves_memory: bool,
}

impl TailInflation {
    pub fn of(fit: &Fit, series: &Observations) -> Result<Self, Failure> {
        let mut z = fit.residuals(series)?;
        let count = z.len() as f64;
        let deviation = (dot(&z, &z) / count).sqrt();
        z.iter_mut().for_each(|z| *z /= deviation);
        let squares: Vec<f64> = z.iter().map(|z| z * z).collect();
        let product_at = |values: &[f64], lag: usize| {
            let (sum, pairs) = series.lagged_products(values, lag);
            sum / pairs.max(1) as f64
        };
        let kurtosis = product_at(&squares, 0);
        // The weight that a step has in the coefficient of x³.
        let leverage = |x: f64| ((x - series.spread.mean) / series.spread.deviation).powi(6);
        let outer_square =
            series.visited().zip(&squares).map(|(x, square)| leverage(x) * square).sum::<f64>()
                / series.visited().map(leverage).sum::<f64>();
        let clipped: Vec<f64> = z.iter().map(|z| z.clamp(-OUTLIER, OUTLIER)).collect();
        let shift = product_at(&clipped, 1) / product_at(&clipped, 0) - product_at(&z, 1);
        Ok(Self {
            of_diffusion: if kurtosis > 3.0 + SIGNIFICANT * (24.0 / count).sqrt() {
                (kurtosis - 1.0) / 2.0
            } else {
                1.0
            },
            of_drift: if outer_square > NOTABLE { outer_square } else { 1.0 },
            of_memory: clustering_factor(&squares, |lag| series.lagged_products(&squares, lag)),
            largest: z.iter().fold(0.0, |largest, z| z.abs().max(largest)),
            moves_memory: shift.abs() * count.sqrt() > 2.0,
        })
    }

    /// Widens the errors of g, and warns.
    pub fn allow_for(self, fit: &mut Fit) {
        let first = fit.model.drift.weights.len();
        let size = fit.model.diffusion.weights.len();
        if let Some(own) =
            (self.of_diffusion > 1.0).then(|| conditional_covariance(&fit.covariance, first, size)).flatten()
        {
            let mut of_diffusion = fit.covariance.view_mut((first, first), (size, size));
            of_diffusion += own * (self.of_diffusion - 1.0);
        }
        let has_spells = self.of_memory > 1.0 && !fit.noise_estimates.is_empty();
        let found = HeavyTails {
            tails: (self.of_diffusion > NOTABLE).then_some((2.0 * self.of_diffusion + 1.0, self.largest)),
            moves_hurst: self.moves_memory,
            spells: has_spells.then_some((self.of_memory.sqrt(), fit.memory.is_some())),
        };
        if found.tails.is_some() || found.moves_hurst || has_spells {
            fit.warnings.push(Warning::HeavyTails(found));
        }
    }
}

/// The factor by which volatility clustering inflates the variance of a correlation. 1 unless the clustering is
/// significant. `products` gives the sum of the products of the `squares` at a lag, and their number.
pub fn clustering_factor(squares: &[f64], products: impl Fn(usize) -> (f64, usize)) -> f64 {
    let unit = (squares.iter().sum::<f64>() / squares.len() as f64).powi(2);
    let kurtosis = dot(squares, squares) / squares.len() as f64 / unit;
    let (sum, pairs) =
        CLUSTERING_LAGS.map(products).fold((0.0, 0), |total, own| (total.0 + own.0, total.1 + own.1));
    let pairs = pairs.max(1) as f64;
    let clustering = sum / pairs / unit;
    let is_clustered =
        clustering > CLUSTERING.start().max(1.0 + SIGNIFICANT * (kurtosis - 1.0) / pairs.sqrt());
    if is_clustered { clustering.min(*CLUSTERING.end()) } else { 1.0 }
}

/// The covariance that a block would have if all else were known. Only that part grows with the tails.
fn conditional_covariance(covariance: &DMatrix<f64>, first: usize, size: usize) -> Option<DMatrix<f64>> {
    let block: Vec<usize> = (first..first + size).collect();
    let others: Vec<usize> =
        (0..covariance.nrows()).filter(|k| !block.contains(k) && covariance[(*k, *k)] > 0.0).collect();
    let mixed = covariance.select_rows(&others).select_columns(&block);
    let explained =
        mixed.tr_mul(&covariance.select_rows(&others).select_columns(&others).cholesky()?.solve(&mixed));
    Some(covariance.select_rows(&block).select_columns(&block) - explained)
}
