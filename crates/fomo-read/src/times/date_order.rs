//! Which number of a date is the day, and which the year. Only the whole column can tell.

use std::collections::HashSet;

use super::century::{PIVOT_YEAR, ShortYears};
use crate::layout::calendar::{self, DAY, MIN_MONTH_DAYS};
use crate::layout::dates::{DateOrder, WrittenDate};

/// A two-digit year stands first or last, whichever makes the dates fill their span more densely by this factor.
const MIN_DENSITY_RATIO: f64 = 1.1;

/// What the dates so far allow.
pub(crate) struct OrderEvidence {
    orders: Vec<DateOrder>,
    /// The different dates whose year has two digits.
    short: HashSet<WrittenDate>,
}

impl OrderEvidence {
    pub fn new(given: Option<DateOrder>) -> Self {
        Self { orders: given.map_or(DateOrder::ALL.to_vec(), |order| vec![order]), short: HashSet::new() }
    }

    /// Returns whether later dates can still tell something.
    pub fn add(&mut self, day: WrittenDate) -> bool {
        let has_short_year = day.parts[0].is_short() && day.parts[2].is_short();
        self.short.extend(has_short_year.then_some(day));
        let exists = |order: &DateOrder| day.date(*order, PIVOT_YEAR).is_some();
        if let Some(shown) = day.order {
            self.orders = vec![shown];
        } else if self.orders.iter().any(exists) {
            self.orders.retain(exists);
        }
        if day.has_named_month && self.orders.contains(&DateOrder::Dmy) {
            self.orders.retain(|&order| order != DateOrder::Mdy);
        }
        has_short_year || self.orders.len() > 1
    }

    /// The orders that remain. With the year and the day swapped, a record falls apart into scattered days.
    pub fn orders(&self) -> Vec<DateOrder> {
        let densest = |is_year_first: bool| {
            let own = self.orders.iter().filter(|&&order| (order == DateOrder::Ymd) == is_year_first);
            own.map(|&order| self.density(order)).fold(0.0, f64::max)
        };
        let is_open = |order: &DateOrder| {
            let is_year_first = *order == DateOrder::Ymd;
            densest(!is_year_first) <= MIN_DENSITY_RATIO * densest(is_year_first)
        };
        self.orders.iter().copied().filter(is_open).collect()
    }

    pub fn years(&self, order: DateOrder) -> ShortYears {
        self.short.iter().filter_map(|day| Some(day.read_as(order)?[0].value)).collect()
    }

    /// The share of the grid from the first date to the last that has a date. Its step is the least between any two.
    fn density(&self, order: DateOrder) -> f64 {
        let first_year = self.years(order).first_year();
        let mut dates: Vec<_> = self.short.iter().filter_map(|day| day.date(order, first_year)).collect();
        dates.sort_unstable();
        dates.dedup();
        let least = |counts: &[i64]| counts.windows(2).map(|pair| pair[1] - pair[0]).min();
        let mut counts: Vec<i64> =
            dates.iter().map(|&date| (calendar::midnight(date) / DAY) as i64).collect();
        if least(&counts) >= Some(i64::from(MIN_MONTH_DAYS)) {
            counts = dates.iter().map(|date| 12 * i64::from(date.year()) + i64::from(date.month())).collect();
        }
        let steps = least(&counts).map_or(0, |step| (counts[counts.len() - 1] - counts[0]) / step.max(1));
        counts.len().max(1) as f64 / (steps + 1) as f64
    }
}
