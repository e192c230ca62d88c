//! The O(N) route, for any noise that is a sum of decaying exponentials.

use nalgebra::DVector;

use crate::likelihood::score::Score;
use crate::likelihood::stationary::columns::NotPositive;
use crate::likelihood::stationary::pass::{Pass, Route, Sums};
use crate::likelihood::stationary::{Factor, Whitener};
use crate::likelihood::{Gram, bordered};
use crate::model::basis::Basis;
use crate::model::noise::{Modes, Resolution};
use crate::simd::{dot, sum_ln, vectorised};

/// With more overlapping functions in g than this, their sum often cancels and cannot replace z.
const MOST_OVERLAPPING: usize = 4;

pub struct ModesRoute {
    factor: Factor,
    is_white: bool,
}

impl ModesRoute {
    pub fn new(modes: &Modes, lengths: &[usize], resolution: Resolution) -> Self {
        let is_white = modes.decays.iter().all(|&decay| decay == 0.0);
        Self { factor: Factor::new(modes, lengths.iter().copied(), resolution), is_white }
    }

    fn accumulate(&self, pass: &Pass<'_>, omit_last: bool) -> Result<Sums, NotPositive> {
        let count = pass.expansion.size() + usize::from(!omit_last);
        let mut whitener = Whitener::new(&self.factor, count);
        if omit_last && pass.expansion.has_nested_powers() && pass.series.inputs().volatility().is_empty() {
            return self.accumulate_nested(pass, whitener);
        }
        pass.accumulate(omit_last, self.factor.log_det, |block, columns| {
            whitener.apply(block, &mut columns.main[..count]);
        })
    }

    /// The columns of r are the drift's first ones until those are whitened, and need not be written twice.
    fn accumulate_nested(&self, pass: &Pass<'_>, mut whitener: Whitener<'_>) -> Result<Sums, NotPositive> {
        let size = pass.expansion.size();
        let diffusion_size = pass.expansion.diffusion.size();
        let mut main = Gram::new(size);
        let mut relative = (!self.factor.is_identity()).then(|| Gram::new(diffusion_size));
        let mut log_scales = 0.0;
        pass.sweep(|block, columns| {
            columns.fill_nested(block)?;
            log_scales += vectorised!(sum_ln(&columns.scales[..block.len]));
            if let Some(relative) = &mut relative {
                relative.add(&columns.main[..diffusion_size]);
                whitener.apply(block, &mut columns.main[..size]);
            }
            main.add(&columns.main[..size]);
            Ok(())
        })?;
        let gram = main.finish();
        let corner = || gram.view((0, 0), (diffusion_size, diffusion_size)).into_owned();
        Ok(Sums {
            relative: relative.map_or_else(corner, Gram::finish),
            gram,
            log_det: self.factor.log_det,
            log_scales,
        })
    }

    /// Only z is whitened, forward and back, and the other columns are then multiplied by C⁻¹·z as they are.
    fn new_gradient(&self, pass: &Pass<'_>, last: &Score) -> Result<Score, NotPositive> {
        let size = pass.expansion.size();
        let diffusion_size = pass.expansion.diffusion.size();
        let mut whitener = Whitener::new(&self.factor, 1);
        let (mut solved, log_scales) = pass.whitened_z(|block, z| whitener.apply(block, z))?;
        let quadratic = dot(&solved, &solved);
        pass.series.split_steps(&mut solved).for_each(|segment| self.factor.solve_transposed(segment));
        let mut descent = DVector::zeros(size);
        let mut done = 0;
        pass.filled(|block, columns| {
            for (sum, column) in descent.iter_mut().zip(&columns.main) {
                *sum += dot(&column[..block.len], &solved[done..]);
            }
            let ones = &columns.relative[diffusion_size];
            for (sum, relative) in descent.iter_mut().skip(size - diffusion_size).zip(&columns.relative) {
                *sum -= dot(&relative[..], &ones[..]);
            }
            done += block.len;
        })?;
        let nll = pass.nll(quadratic, self.factor.log_det, log_scales);
        Ok(Score { nll, descent, quadratic, ..last.clone() })
    }
}

impl Route for ModesRoute {
    /// Scaling θ_g scales s, so Σ θ_g[k]·r[k] = ±1. The columns z and 1 then follow from the others, and a
    /// pass can leave them out, unless that sum cancels.
    fn sums(&self, pass: &Pass<'_>) -> Result<Sums, NotPositive> {
        let diffusion = &pass.expansion.diffusion;
        let is_local = matches!(diffusion, Basis::Cells { .. } | Basis::Spline { .. });
        if is_local || (1..=MOST_OVERLAPPING).contains(&diffusion.size()) {
            let sums = self.accumulate(pass, true)?;
            let sign = if pass.expansion.inverse { -1.0 } else { 1.0 };
            let weights = pass.theta.rows(pass.theta.len() - diffusion.size(), diffusion.size()) * sign;
            if let [Some(gram), Some(relative)] =
                [&sums.gram, &sums.relative].map(|gram| bordered(gram, &weights))
            {
                return Ok(Sums { gram, relative, ..sums });
            }
        }
        self.accumulate(pass, false)
    }

    fn gradient(&self, pass: &Pass<'_>, last: &Score) -> Option<Result<Score, NotPositive>> {
        (pass.expansion.is_wide() && !self.is_white).then(|| self.new_gradient(pass, last))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::Estimator;
    use crate::model::noise::Noise;
    use crate::testing::{assert_close, double_well, normals, path};

    #[test]
    fn nested_powers_give_the_sums_of_the_general_pass() {
        let series = path(&double_well(0.4, 1001), 1);
        for (drift, diffusion, lags, hurst) in
            [(0, 0, 0, 0.7), (3, 2, 0, 0.5), (3, 2, 2, 0.3), (2, 2, 1, 0.5)]
        {
            let estimator = Estimator { lags, ..Estimator::polynomial(drift, diffusion, hurst) };
            let expansion = estimator.expansion(&series).unwrap();
            assert!(expansion.has_nested_powers());
            let mut theta = DVector::from_vec(normals(2, expansion.size())) * 1e-3;
            theta[expansion.linear_size()] = 1.0;
            let pass = Pass { series: &series, expansion: &expansion, theta: &theta, step_scale: 0.1 };
            let modes = Noise::fractional(hurst).modes(1.0, 1001, Resolution::STANDARD);
            let route = ModesRoute::new(&modes, &[1001], Resolution::STANDARD);
            let [nested, general] =
                [true, false].map(|omit_last| route.accumulate(&pass, omit_last).ok().unwrap());
            assert_eq!(nested.log_scales, general.log_scales);
            for (found, expected) in [(nested.gram, general.gram), (nested.relative, general.relative)] {
                let error = (expected.view((0, 0), found.shape()) - &found).amax();
                assert_close(error, 0.0, 1e-12 * found.amax(), "a sum of products");
            }
        }
    }
}
