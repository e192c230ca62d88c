//! Warnings of which there may be many.

use super::output;
use crate::store::Index;

/// The most that one list prints, so that a folder full of stray files does not bury the results.
const MOST_WARNINGS: usize = 20;

pub fn of_parts(index: &Index) {
    print_first(index.problems.iter().map(String::as_str));
    if let Some(first) = index.unrelated.first() {
        let others = if index.unrelated.len() > 1 {
            format!(" and {} more parts", index.unrelated.len() - 1)
        } else {
            String::new()
        };
        output::note(&format!(
            "note: kept but not used, being of another model, seed or estimator: {}{others}",
            first.display()
        ));
    }
}

pub fn print_first<'a>(mut warnings: impl Iterator<Item = &'a str>) {
    warnings.by_ref().take(MOST_WARNINGS).for_each(output::warn);
    match warnings.count() {
        0 => {}
        more => output::warn(&format!("and {more} more")),
    }
}
