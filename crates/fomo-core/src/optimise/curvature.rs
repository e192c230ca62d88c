//! The observed curvature of the nll in the keys, in place of the expected one that the information holds.
//!
//! The two differ on a short series and under a wrong model, and the observed one is that of the profile.

use nalgebra::{DMatrix, DVector};

use super::problem::Likelihood;
use crate::likelihood::score::Score;

/// The gradient is differenced over this share of a key's range. It is itself a finite difference, whose error a
/// shorter step would magnify.
const DIFFERENCE_STEP: f64 = 2e-4;

/// The information of the score `here`, with the rows and columns of the keys from one more pass for each.
pub fn observed(likelihood: &Likelihood<'_>, vector: &DVector<f64>, here: &Score) -> Option<DMatrix<f64>> {
    let expansion = likelihood.problem.parameters.expansion;
    let (size, keys) = (expansion.size(), vector.len() - expansion.size());
    let of_theta = here.information.view((0, 0), (size, size)).into_owned();
    // θ follows each key along its valley, so that an error in θ's own information hardly counts.
    let slopes = -expansion.invert(&of_theta).ok()? * here.information.view((0, size), (size, keys));
    let mut changes = DMatrix::zeros(size + keys, keys);
    for key in 0..keys {
        let by = DIFFERENCE_STEP.copysign(0.5 - vector[size + key]);
        let mut moved = vector + (slopes.column(key) * by).resize_vertically(size + keys, 0.0);
        moved[size + key] += by;
        changes.set_column(key, &((&here.descent - likelihood.score(&moved, None).ok()?.0.descent) / by));
    }
    let mixed = changes.rows(0, size) - of_theta * &slopes;
    let of_keys = changes.rows(size, keys) - mixed.tr_mul(&slopes);
    let mut information = here.information.clone();
    information.view_mut((0, size), (size, keys)).copy_from(&mixed);
    information.view_mut((size, size), (keys, keys)).copy_from(&of_keys.symmetric_part());
    information.fill_lower_triangle_with_upper_triangle();
    Some(information)
}
