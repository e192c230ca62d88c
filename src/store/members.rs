//! A set of member numbers, as ranges.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// The ranges are sorted, not empty, and do not touch. It is serialised into parts, so its form is frozen.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Members(Vec<Range<u64>>);

impl Members {
    pub fn ranges(&self) -> impl Iterator<Item = Range<u64>> + '_ {
        self.0.iter().cloned()
    }

    pub fn numbers(&self) -> impl Iterator<Item = u64> + '_ {
        self.ranges().flatten()
    }

    pub fn count(&self) -> u64 {
        self.ranges().map(|range| range.end - range.start).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, member: u64) -> bool {
        self.overlaps(&(member..member + 1))
    }

    pub fn overlaps(&self, range: &Range<u64>) -> bool {
        let next = self.0.get(self.0.partition_point(|own| own.end <= range.start));
        !range.is_empty() && next.is_some_and(|own| own.start < range.end)
    }

    /// Those that `other` has too.
    pub fn among(&self, other: &Self) -> Self {
        self.without(&self.without(other))
    }

    pub fn without(&self, other: &Self) -> Self {
        let mut left = Vec::new();
        for Range { mut start, end } in self.ranges() {
            let later = &other.0[other.0.partition_point(|cut| cut.end <= start)..];
            for cut in later.iter().take_while(|cut| cut.start < end) {
                left.push(start..cut.start);
                start = cut.end;
            }
            left.push(start..end);
        }
        left.into_iter().collect()
    }
}

impl From<Range<u64>> for Members {
    fn from(range: Range<u64>) -> Self {
        std::iter::once(range).collect()
    }
}

impl FromIterator<Range<u64>> for Members {
    fn from_iter<I: IntoIterator<Item = Range<u64>>>(ranges: I) -> Self {
        let mut ranges: Vec<Range<u64>> = ranges.into_iter().filter(|range| !range.is_empty()).collect();
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            kept.end = if touches { kept.end.max(next.end) } else { kept.end };
            touches
        });
        ranges.shrink_to_fit();
        Self(ranges)
    }
}

impl FromIterator<u64> for Members {
    fn from_iter<I: IntoIterator<Item = u64>>(numbers: I) -> Self {
        numbers.into_iter().map(|number| number..number + 1).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::RngExt;

    use super::*;

    #[test]
    fn ranges_behave_as_a_plain_set() {
        let mut rng = crate::testing::rng(1);
        for _ in 0..300 {
            let mut random = || {
                (0..5).map(|_| rng.random_range(0..40)..rng.random_range(0..40)).collect::<Vec<Range<u64>>>()
            };
            let (a, b) = (random(), random());
            let [plain_a, plain_b] =
                [&a, &b].map(|ranges| ranges.iter().cloned().flatten().collect::<BTreeSet<u64>>());
            let rest = Members::from_iter(a).without(&b.into_iter().collect());
            assert_eq!(rest, plain_a.difference(&plain_b).copied().collect());
            assert!((0..40).all(|n| rest.contains(n) == (plain_a.contains(&n) && !plain_b.contains(&n))));
        }
    }
}
