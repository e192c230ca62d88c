//! Cubic B-splines on breakpoints, the first and last of which count as four knots.

/// The index of the first of the four splines that are not zero at `x`, and their values (Cox–de Boor).
#[inline(always)]
pub fn nonzero(breakpoints: &[f64], x: f64) -> (usize, [f64; 4]) {
    let last = breakpoints.len() - 1;
    let x = x.clamp(breakpoints[0], breakpoints[last]);
    let span = breakpoints[1..last].partition_point(|&knot| knot <= x);
    let left = [0, 1, 2].map(|k| x - breakpoints[span.saturating_sub(k)]);
    let right = [1, 2, 3].map(|k| breakpoints[(span + k).min(last)] - x);
    let mut values = [1.0, 0.0, 0.0, 0.0];
    for degree in 1..=3 {
        let mut carried = 0.0;
        for k in 0..degree {
            let share = values[k] / (right[k] + left[degree - 1 - k]);
            values[k] = carried + right[k] * share;
            carried = left[degree - 1 - k] * share;
        }
        values[degree] = carried;
    }
    (span, values)
}
