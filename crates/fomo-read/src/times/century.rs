//! The century of years that are written with two digits.

/// Two-digit years lie in the hundred years from this one, as in POSIX, unless the column shows otherwise.
pub(crate) const PIVOT_YEAR: i32 = 1969;
/// A record that would reach past this year is put in the 1900s, unless it runs through 2000.
const LATEST_LIKELY_YEAR: i32 = 2040;
/// Programs differ on the century of these years.
const DISPUTED: std::ops::Range<i32> = 30..69;

/// The years from 0 to 99 that occur in a column, one bit for each.
#[derive(Clone, Copy, Default)]
pub(crate) struct ShortYears(u128);

impl FromIterator<i32> for ShortYears {
    fn from_iter<I: IntoIterator<Item = i32>>(years: I) -> Self {
        Self(years.into_iter().fold(0, |bits, year| bits | 1 << year.rem_euclid(100)))
    }
}

impl ShortYears {
    fn has(self, year: i32) -> bool {
        self.0 >> year.rem_euclid(100) & 1 == 1
    }

    /// The first of the hundred years that they are put in.
    pub fn first_year(self) -> i32 {
        // A series that runs through the pivot year would be cut in two there. Its century starts instead
        // at the latest earlier year that does not occur.
        let first = (1900..=PIVOT_YEAR).rev().find(|&year| !self.has(year)).unwrap_or(PIVOT_YEAR);
        let reaches_far = (LATEST_LIKELY_YEAR + 1..first + 100).any(|year| self.has(year));
        if reaches_far && !self.has(2000) { 1900 } else { first }
    }

    /// Says what was chosen, where another program might have chosen otherwise.
    pub fn warning(self, name: &str) -> Option<String> {
        let mut years = (self.first_year()..self.first_year() + 100).filter(|&year| self.has(year));
        let first = years.next().filter(|_| DISPUTED.into_iter().any(|year| self.has(year)))?;
        Some(format!(
            "the two-digit years in {name} are read as {first} to {}; if that is wrong, save them with four digits",
            years.next_back().unwrap_or(first)
        ))
    }
}
