//! What a kind of noise must say about itself.

use super::modes::Modes;
use crate::model::parameter::{ParameterKey, ParameterValues};

/// A change to fGn that leaves it stationary. It is applied only while one of its keys is not neutral.
pub trait Modifier: Sync {
    fn keys(&self) -> &'static [ParameterKey];

    /// Changes γ(0), γ(1), …. The last [`Self::lookback`] lags may be left wrong, and are then dropped.
    fn modify_autocovariance(&self, values: &ParameterValues, dt: f64, gamma: &mut [f64]);

    /// The same change, to the modes that the O(N) likelihood works with.
    /// `exact` has γ(0) and γ(1) after the change.
    fn modify_modes(&self, values: &ParameterValues, dt: f64, exact: [f64; 2], modes: &mut Modes);

    /// For a filter over past values: how many it looks back. It is then applied to the drawn noise by
    /// [`Self::filter`]. Any other modifier is drawn from its autocovariance.
    fn lookback(&self) -> usize {
        0
    }

    /// Leaves the filtered noise at the front of `noise`, shorter by [`Self::lookback`].
    fn filter(&self, _values: &ParameterValues, _noise: &mut [f64]) {}
}
