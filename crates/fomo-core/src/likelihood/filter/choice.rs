//! The filter for some models, with the recursion that their samples need.

use super::model::FilterModel;
use super::state::{FilterKernel, FilterState};
use super::{irregular, kernel};
use crate::data::Spread;
use crate::likelihood::side_by_side::SideBySide;

pub type Filter<'a> = SideBySide<dyn FilterKernel + 'a>;

impl<'a> Filter<'a> {
    /// The models share their bases and substeps, and differ in their numbers.
    pub fn of(models: &'a [FilterModel], spread: Spread) -> Self {
        // A drift that does not confine has no stationary state, and the start is then diffuse.
        let is_stationary = models.iter().all(|model| model.stationary.is_some());
        Self::new(models, |models| match models[0].continuous {
            Some(_) => irregular::build(models, spread),
            None => kernel::build(models, is_stationary, spread),
        })
    }

    pub fn state(&self, model: usize) -> FilterState {
        let (kernel, lane) = self.lane(model);
        kernel.state(lane)
    }
}
