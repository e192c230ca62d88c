//! The next step of a free particle, given its path since it entered its state.
//!
//! A state may begin at any frame, and each particle has its own α, so an exact filter would cost the square of a
//! track's length. Memory is smooth, though: the displacements over spans of 1, 1, 2, 4, 8 and 16 earlier steps
//! tell nearly all that the single steps do. A predictor of *order* m reads the first m of those.

use super::blur::mean_square_displacement;

/// The frames that bound those spans, counted back from the one that the step starts at.
pub const REACHES: [usize; ORDERS] = [0, 1, 2, 4, 8, 16, 32];
pub const ORDERS: usize = 7;

/// The step, and then the displacements over the spans before it. One spare entry makes it a whole vector.
pub type Window = [f64; ORDERS + 1];

/// In the units of a frame.
#[derive(Debug, Clone, Copy)]
pub struct Motion {
    pub alpha: f64,
    /// What the motion adds to the variance of a step, as it is seen through the exposure.
    pub step_variance: f64,
    pub noise_variance: f64,
    pub exposure: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Predictor {
    /// For each order, what turns a window into the step's standardised innovation.
    pub rows: [Window; ORDERS],
    /// The logarithm of the innovation's standard deviation.
    pub log_scales: [f64; ORDERS],
}

/// The highest order that reads no further back than this.
pub const fn order_within(steps: usize) -> usize {
    let order = (usize::BITS - steps.leading_zeros()) as usize;
    if order < ORDERS { order } else { ORDERS - 1 }
}

#[inline(always)]
pub fn window(positions: &[f64], frame: usize, order: usize) -> Window {
    let mut window = Window::default();
    window[0] = positions[frame + 1] - positions[frame];
    for span in 1..=order {
        window[span] = positions[frame - REACHES[span - 1]] - positions[frame - REACHES[span]];
    }
    window
}

impl Motion {
    /// Of the entries of a window, up to this order.
    fn covariance(self, order: usize) -> [Window; ORDERS] {
        // Entry i is the displacement from the frame i + 1 of these to the frame i.
        let back = |frame: usize| if frame == 0 { 0 } else { REACHES[frame - 1] + 1 };
        let mut squares = [[0.0; ORDERS + 1]; ORDERS + 1];
        let displacement = mean_square_displacement(self.alpha, self.exposure);
        let scale = self.step_variance / displacement(1.0);
        for (i, j) in (0..order + 2).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let moved = scale * displacement((back(i) - back(j)) as f64);
            squares[i][j] = moved + 2.0 * self.noise_variance;
            squares[j][i] = squares[i][j];
        }
        let entry = |i: usize, j: usize| {
            (squares[i][j + 1] + squares[i + 1][j] - squares[i][j] - squares[i + 1][j + 1]) / 2.0
        };
        std::array::from_fn(|i| std::array::from_fn(|j| if i.max(j) <= order { entry(i, j) } else { 0.0 }))
    }

    /// Of the orders up to this one, by Gram–Schmidt: each span is projected out of the step and of the older spans.
    pub fn predictor(self, order: usize) -> Predictor {
        let mut covariance = self.covariance(order);
        let least = f64::EPSILON * covariance[0][0];
        let mut left: [Window; ORDERS] = std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j)));
        let mut predictor = Predictor::default();
        for span in 0..=order {
            let (with_span, of_span) = (covariance[span], left[span]);
            for other in (0..=order).filter(|&other| span > 0 && (other == 0 || other > span)) {
                let weight = with_span[other] / with_span[span].max(least);
                covariance[other] = std::array::from_fn(|j| covariance[other][j] - weight * with_span[j]);
                left[other] = std::array::from_fn(|j| left[other][j] - weight * of_span[j]);
            }
            let scale = covariance[0][0].max(least).sqrt();
            predictor.rows[span] = left[0].map(|weight| weight / scale);
            predictor.log_scales[span] = scale.ln();
        }
        predictor
    }
}

#[inline(always)]
pub fn product(a: &Window, b: &Window) -> f64 {
    let [a, b, c, d, e, f, g, _]: Window = std::array::from_fn(|i| a[i] * b[i]);
    ((a + b) + (c + d)) + ((e + f) + g)
}
