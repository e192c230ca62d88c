//! A cache of the last few results of a search. Several estimators look at one record in turn, and would each repeat
//! it.

use std::collections::VecDeque;
use std::sync::Mutex;

use crate::control::Control;
use crate::key::Key;

/// Enough for many threads to be at different records. A result is only a few numbers for each feature.
const KEPT: usize = 64;

pub struct Recent<T>(Mutex<VecDeque<(Key, T)>>);

impl<T: Clone> Recent<T> {
    pub const fn new() -> Self {
        Self(Mutex::new(VecDeque::new()))
    }

    /// `key` must cover all that `search` depends on. No thread waits for another, since with work stealing that
    /// could be for ever.
    pub fn get_or(&self, key: Key, control: Control<'_>, search: impl FnOnce() -> T) -> T {
        let results = || self.0.lock().expect("no thread panics while it holds the results");
        if let Some((_, found)) = results().iter().find(|(own, _)| *own == key) {
            return found.clone();
        }
        let found = search();
        // A search that was cancelled has given up early.
        if control.check().is_ok() {
            let mut results = results();
            results.push_front((key, found.clone()));
            results.truncate(KEPT);
        }
        found
    }
}

pub fn key_of_values(values: &[f64]) -> Key {
    Key::of_bytes(pulp::bytemuck::cast_slice(values))
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::control::Workers;

    #[test]
    fn a_result_is_kept_unless_its_search_was_cancelled() {
        let recent = Recent::new();
        let cancelled = Workers::new(1, Arc::new(true.into())).unwrap();
        _ = cancelled.run(&|_, _| (), |control| recent.get_or(Key::of(&1), control, || "cut short"));
        assert_eq!(recent.get_or(Key::of(&1), Control::none(), || "whole"), "whole");
        assert_eq!(recent.get_or(Key::of(&1), Control::none(), || "again"), "whole");
        assert_eq!(recent.get_or(Key::of(&2), Control::none(), || "other"), "other");
    }
}
