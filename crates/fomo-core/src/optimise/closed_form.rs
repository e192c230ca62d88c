//! For a fixed noise and shape of g, the linear coefficients and the scale of g follow by generalised least squares.

use nalgebra::{DMatrix, DVector};

use super::problem::Problem;
use crate::failure::Failure;
use crate::likelihood::score::Score;

/// The residuals have lost too many digits once the drift leaves less than this share of their square.
const LEAST_UNEXPLAINED: f64 = 1e-4;

pub struct ClosedForm {
    pub vector: DVector<f64>,
    /// Exact only for a problem that [`Problem::has_closed_form`].
    pub information: DMatrix<f64>,
    pub nll: f64,
    /// The factor by which g was multiplied.
    pub factor: f64,
    /// False where the drift explains so much that the residual sum of squares is lost to cancellation.
    pub is_accurate: bool,
}

impl Problem<'_> {
    /// A fixed g leaves least squares for the drift, and a g with one coefficient only adds a factor.
    pub fn has_closed_form(&self) -> bool {
        self.has_exact_slopes() && self.parameters.expansion.diffusion.size() <= 1
    }

    /// The best drift for this g, and the best multiple of g.
    pub fn closed_form(&self, vector: &DVector<f64>, at: &Score) -> Result<ClosedForm, Failure> {
        let expansion = self.parameters.expansion;
        let steps = self.steps() as f64;
        let (linear, of_diffusion) = (expansion.linear_size(), expansion.diffusion.size());
        let of_linear = at.information.view((0, 0), (linear, linear)).into_owned();
        let step = expansion.invert(&of_linear)? * at.descent.rows(0, linear);
        let unexplained = at.quadratic - step.dot(&at.descent.rows(0, linear));
        let factor =
            if of_diffusion == 0 { 1.0 } else { (unexplained.max(1e-8 * at.quadratic) / steps).sqrt() };
        let mut vector = vector.clone();
        vector.rows_mut(0, linear).axpy(1.0, &step, 1.0);
        vector.rows_mut(linear, of_diffusion).scale_mut(if expansion.inverse {
            1.0 / factor
        } else {
            factor
        });
        let mut information = (of_linear / (factor * factor)).resize(vector.len(), vector.len(), 0.0);
        if of_diffusion > 0 {
            information[(linear, linear)] = 2.0 * steps / vector[linear].powi(2);
            let level = vector.rows(linear, of_diffusion).amax().powi(if expansion.inverse { -1 } else { 1 });
            let spread = self.context.series.spread;
            if level.is_nan() || level < 1e-12 * spread.step + 2.0 * f64::EPSILON * spread.mean.abs() {
                return Err(Failure::singular("the drift explains every step, so there is no noise to fit"));
            }
        }
        Ok(ClosedForm {
            vector,
            information,
            nll: at.nll + (unexplained / (factor * factor) - at.quadratic) / 2.0 + steps * factor.ln(),
            factor,
            is_accurate: unexplained >= LEAST_UNEXPLAINED * at.quadratic,
        })
    }
}
