//! Finds the columns that a time is spread over.
//!
//! Neighbours with standard names, such as year, month and day, are taken untested. Any other column is tested on the
//! first rows: it must tell apart rows that had one time without it, and put them in order.

use std::collections::{BTreeSet, HashSet};

use fomo_core::error::Result;

use super::century::PIVOT_YEAR;
use super::parts::{TimePart, TimeParts};
use crate::layout::calendar::{DAY, Nanos};
use crate::layout::columns::{self, YEAR_WORDS};
use crate::layout::dates::{self, DateOrder};
use crate::layout::sample::{SampledColumn, TableSample};

/// A column without the name of a year is one only if all its numbers lie here.
pub(crate) const USUAL_YEARS: std::ops::Range<f64> = 1500.0..2400.0;
/// The share of the rows that must have a valid date.
const VALID_SHARE: f64 = 0.95;
/// The share of the changes that must go one way.
const ONE_WAY_SHARE: f64 = 0.9;
/// The share of the steps that must be the commonest one, where no name says what a column is.
/// A series of weekdays alone reaches 0.8, and must pass.
const REGULAR_SHARE: f64 = 0.7;
const MONTH: f64 = 30.44 * DAY as f64;
const ZONE_WORDS: [&str; 6] = ["tz", "zone", "timezone", "offset", "utcoffset", "zeitzone"];

/// What may follow a day, from the coarsest on. Each place lists the parts that can fill it.
const CLOCK: [&[TimePart]; 3] =
    [&[TimePart::Hour, TimePart::HourAndMinute, TimePart::Clock], &[TimePart::Minute], &[TimePart::Second]];

/// One layout of a time: its parts from the coarsest on, each with its column.
type PartColumns = Vec<(TimePart, usize)>;

impl TimePart {
    /// Its standard names, which are trusted untested, and the others that it may have.
    #[rustfmt::skip]
    fn words(self) -> (&'static [&'static str], &'static [&'static str]) {
        match self {
            Self::Year => (&YEAR_WORDS[..5], &YEAR_WORDS),
            Self::Quarter => (&[], &["quarter", "qtr", "quartal"]),
            Self::Month => (&["month", "mon", "mo", "mm", "monat"], &["m", "mn", "mth", "mnth", "mes", "mois", "maand", "mese"]),
            Self::Day => (&["day", "dy", "dd", "da", "tag"], &["d", "dom", "dayofmonth", "jour", "dia", "día", "dag", "giorno"]),
            Self::DayOfYear => (&[], &["doy", "dayofyear", "yday", "jday", "jd", "julian", "julianday", "ddd", "day", "d"]),
            Self::Hour => (&["hour", "hr", "hh", "stunde"], &["h", "hours", "heure", "hora", "uur"]),
            Self::HourAndMinute => (&[], &["hhmm", "hrmn", "hrmin", "time", "hour", "hr"]),
            Self::Minute => (&["minute", "min", "mn", "mm"], &["m", "mi", "minutes"]),
            Self::Second => (&["second", "sec", "ss"], &["s", "seconds"]),
            Self::Date | Self::Clock | Self::Meridiem => (&[], &[]),
        }
    }

    fn largest(self) -> f64 {
        match self {
            Self::Quarter => 4.0,
            Self::Month => 12.0,
            Self::Day => 31.0,
            Self::DayOfYear => 366.0,
            Self::Hour => 24.0,
            Self::HourAndMinute => 2400.0,
            Self::Minute | Self::Second => 59.999_999,
            _ => 9999.0,
        }
    }

    fn is_named(self, column: &SampledColumn) -> bool {
        let name = column.words.concat();
        self.words().0.contains(&&*name) || self.words().1.contains(&&*name)
    }

    /// By a standard name and the first cell.
    fn is_plainly(self, column: &SampledColumn) -> bool {
        self.words().0.contains(&&*column.words.concat())
            && column.first.parse().is_ok_and(|number: u16| f64::from(number) <= self.largest())
    }

    /// Whether the cells could be this part.
    fn suits(self, column: &SampledColumn) -> bool {
        match self {
            Self::Clock => dates::is_clock(&column.first),
            Self::Quarter if ["Q1", "Q2", "Q3", "Q4"].contains(&&*column.first) => true,
            Self::Month if dates::month_named(&column.first).is_some() => true,
            Self::HourAndMinute if largest(column) <= Self::Hour.largest() => false,
            _ => {
                column.is_numeric()
                    && (self == Self::Second || column.is_whole())
                    && column.numbers().all(|number| (0.0..=self.largest()).contains(&number))
            }
        }
    }
}

fn largest(column: &SampledColumn) -> f64 {
    column.numbers().fold(0.0, f64::max)
}

pub(crate) fn may_be_years(column: &SampledColumn) -> bool {
    TimePart::Year.suits(column)
        && (TimePart::Year.is_named(column) || column.numbers().all(|year| USUAL_YEARS.contains(&year)))
}

pub(crate) fn is_named_month(column: &SampledColumn) -> bool {
    TimePart::Month.is_named(column)
}

fn is_meridiem(column: &SampledColumn) -> bool {
    ["am", "pm"].iter().any(|word| word.eq_ignore_ascii_case(&column.first))
}

fn is_zone(column: &SampledColumn) -> bool {
    !column.is_empty() && dates::offset(&column.first).is_some()
}

/// The whole time of which `column` is the first part. The columns in `taken` have other roles.
pub(crate) fn around(sample: &TableSample, column: usize, taken: &[usize]) -> TimeParts {
    let finder = Finder { sample, taken };
    let plain = finder.plain_neighbours(column);
    let own = &sample.columns[column];
    let layouts = if may_be_years(own) {
        finder.calendars(column)
    } else if dates::is_day(&own.first) && own.repeats() {
        finder.clocks(column)
    } else {
        Vec::new()
    };
    // A layout that contradicts the standard names is not tried.
    let proven = (layouts.into_iter())
        .filter(|(layout, _)| plain.len() == 1 || layout.starts_with(&plain))
        .filter_map(|(layout, is_named)| finder.proven_start(&layout, plain.len(), is_named))
        .reduce(|best, other| if other.0 > best.0 { other } else { best });
    let mut parts = proven.map_or(plain, |(_, layout)| layout);
    if let Some(&(TimePart::Clock, clock)) = parts.last() {
        parts.extend(
            sample
                .columns
                .get(clock + 1)
                .filter(|next| is_meridiem(next))
                .map(|_| (TimePart::Meridiem, clock + 1)),
        );
    }
    let zone = finder.zone(&parts);
    TimeParts { zone, ..TimeParts::of(column, parts) }
}

/// As `around`, unless the column is a month or a day that starts again, as at New Year. Its year then belongs to it.
pub(crate) fn containing(sample: &TableSample, column: usize, taken: &[usize]) -> TimeParts {
    let own = &sample.columns[column];
    let starts_again = TimePart::DayOfYear.suits(own)
        && !own.numbers().is_sorted()
        && !own.numbers().is_sorted_by(|a, b| a >= b);
    let years = (0..sample.columns.len())
        .filter(|&at| starts_again && at != column && may_be_years(&sample.columns[at]));
    let ends_in_it = |time: &TimeParts| {
        let (part, at) = time.parts[time.parts.len() - 1];
        at == column && matches!(part, TimePart::Month | TimePart::Day | TimePart::DayOfYear)
    };
    match years.take(1).map(|year| around(sample, year, taken)).find(ends_in_it) {
        Some(whole) => TimeParts { named: vec![column], ..whole },
        None => around(sample, column, taken),
    }
}

/// The parts of a time that were listed: by their names, or else from the coarsest on.
pub(crate) fn listed(sample: &TableSample, named: &[usize]) -> Result<TimeParts> {
    let names = &sample.head.names;
    let at = |column: usize| &sample.columns[column];
    let chain = [
        TimePart::Year,
        TimePart::Month,
        TimePart::Day,
        TimePart::DayOfYear,
        TimePart::Hour,
        TimePart::HourAndMinute,
        TimePart::Minute,
        TimePart::Second,
    ];
    let rank = |column: &usize| chain.iter().position(|part| part.is_named(at(*column)));
    let mut ordered = named.to_vec();
    if !may_be_years(at(named[0])) && named.iter().all(|column| rank(column).is_some()) {
        ordered.sort_by_key(rank);
    }
    let mut time = TimeParts { named: named.to_vec(), ..TimeParts::of(0, Vec::new()) };
    for column in ordered {
        let own = at(column);
        let expected: &[TimePart] = match time.parts.last().map(|last| last.0) {
            None if own.dates > 0 || dates::is_day(&own.first) => &[TimePart::Date],
            None if TimePart::Year.is_named(own) || largest(own) > TimePart::DayOfYear.largest() => {
                &[TimePart::Year]
            }
            None => &[],
            Some(_) if is_zone(own) && !own.is_numeric() || own.has_word(&ZONE_WORDS) => {
                time.zone = Some(column);
                continue;
            }
            Some(TimePart::Year) if TimePart::DayOfYear.is_named(own) => &[TimePart::DayOfYear],
            Some(TimePart::Year) if TimePart::Quarter.is_named(own) => &[TimePart::Quarter],
            Some(TimePart::Year) => &[TimePart::Month, TimePart::DayOfYear],
            Some(TimePart::Month) => &[TimePart::Day],
            Some(TimePart::Date | TimePart::Day | TimePart::DayOfYear) => {
                &[TimePart::Clock, TimePart::Hour, TimePart::HourAndMinute]
            }
            Some(TimePart::Hour) => &[TimePart::Minute],
            Some(TimePart::Minute | TimePart::HourAndMinute) => &[TimePart::Second],
            Some(TimePart::Clock) if is_meridiem(own) => &[TimePart::Meridiem],
            Some(_) => &[],
        };
        let fits = |part: &&TimePart| matches!(part, TimePart::Date | TimePart::Meridiem) || part.suits(own);
        let part = expected.iter().find(fits).ok_or_else(|| {
            let what = format!("{} does not fit its place in `time`", columns::label(names, column));
            sample.head.file.error(what).help(
                "list a date and its time of day; or the year, the month and the day, or the year and the day of \
                 the year, then the hour, minute and second (--time)",
            )
        })?;
        time.parts.push((*part, column));
    }
    Ok(time)
}

struct Finder<'a> {
    sample: &'a TableSample,
    taken: &'a [usize],
}

impl Finder<'_> {
    fn column(&self, at: usize) -> Option<&SampledColumn> {
        self.sample.columns.get(at)
    }

    fn plain_neighbours(&self, column: usize) -> PartColumns {
        let first = |at: usize| self.column(at).map_or("", |own| &own.first);
        let is_plainly =
            |&(part, at): &(TimePart, usize)| self.column(at).is_some_and(|own| part.is_plainly(own));
        let chain = [
            TimePart::Year,
            TimePart::Month,
            TimePart::Day,
            TimePart::Hour,
            TimePart::Minute,
            TimePart::Second,
        ];
        let calendar: PartColumns = chain.into_iter().zip(column..).take_while(is_plainly).collect();
        let date = (TimePart::Date, column);
        if calendar.len() > 1 {
            calendar
        } else if dates::is_clock(first(column)) && column > 0 && dates::is_day(first(column - 1)) {
            vec![(TimePart::Date, column - 1), (TimePart::Clock, column)]
        } else if !dates::is_day(first(column)) || !self.sample.columns[column].repeats() {
            // If the dates never repeat, they give the time alone: a clock beside them is a measurement,
            // such as the time of sunrise.
            vec![date]
        } else if dates::is_clock(first(column + 1)) {
            vec![date, (TimePart::Clock, column + 1)]
        } else if is_plainly(&(TimePart::Hour, column + 1))
            && TimePart::Hour.suits(&self.sample.columns[column + 1])
        {
            vec![date, (TimePart::Hour, column + 1)]
        } else {
            vec![date]
        }
    }

    fn can_fill(&self, layout: &[(TimePart, usize)], part: TimePart, at: usize) -> bool {
        !self.taken.contains(&at)
            && layout.iter().all(|used| used.1 != at)
            && self.column(at).is_some_and(|own| part.suits(own))
    }

    /// Adds the first of each set of parts that a column is named after, until there is none. Columns to the right
    /// of the last part come first, which tells the minute's "mm" from the month's.
    fn by_names(&self, mut layout: PartColumns, chain: &[&[TimePart]]) -> PartColumns {
        let width = self.sample.columns.len();
        for parts in chain {
            let last = layout[layout.len() - 1].1;
            let places = (last + 1..width).chain((0..last).rev());
            let mut tried = places.flat_map(|at| parts.iter().map(move |&part| (part, at)));
            let is_found = |&(part, at): &(TimePart, usize)| {
                (part == TimePart::Clock || part.is_named(&self.sample.columns[at]))
                    && self.can_fill(&layout, part, at)
            };
            let Some(found) = tried.find(is_found) else { break };
            layout.push(found);
            if matches!(found.0, TimePart::Clock | TimePart::HourAndMinute) {
                break;
            }
        }
        layout
    }

    /// Adds the columns from `from` on, for as long as they could be the parts.
    fn by_position(&self, mut layout: PartColumns, from: usize, chain: &[&[TimePart]]) -> PartColumns {
        for (at, parts) in (from..).zip(chain) {
            let Some(&part) = parts.iter().find(|&&part| self.can_fill(&layout, part, at)) else { break };
            layout.push((part, at));
            if matches!(part, TimePart::Clock | TimePart::HourAndMinute) {
                break;
            }
        }
        layout
    }

    /// The layouts that a year may start, and whether each rests on names.
    fn calendars(&self, year: usize) -> Vec<(PartColumns, bool)> {
        let by_month = [&[&[TimePart::Month][..], &[TimePart::Day]], &CLOCK[..]].concat();
        let by_day = [&[&[TimePart::DayOfYear][..]], &CLOCK[..]].concat();
        let start = || vec![(TimePart::Year, year)];
        let mut layouts = Vec::new();
        layouts.extend([&by_month, &by_day].map(|chain| (self.by_names(start(), chain), true)));
        layouts.extend([&by_month, &by_day].map(|chain| (self.by_position(start(), year + 1, chain), false)));
        layouts.push((self.by_names(start(), &[&[TimePart::Quarter]]), true));
        // The year may come last: after the month, the day and month, or the month and day.
        for before in [
            &[(TimePart::Month, 1)][..],
            &[(TimePart::Month, 1), (TimePart::Day, 2)],
            &[(TimePart::Month, 2), (TimePart::Day, 1)],
        ] {
            let placed = |&(part, back): &(TimePart, usize)| {
                year.checked_sub(back).filter(|&at| self.can_fill(&[], part, at)).map(|at| (part, at))
            };
            if let Some(parts) = before.iter().map(placed).collect::<Option<PartColumns>>() {
                let clock = if parts.len() > 1 { &CLOCK[..] } else { &[] };
                layouts.push((self.by_position([start(), parts].concat(), year + 1, clock), false));
            }
        }
        layouts
    }

    fn clocks(&self, date: usize) -> Vec<(PartColumns, bool)> {
        let start = || vec![(TimePart::Date, date)];
        vec![(self.by_names(start(), &CLOCK), true), (self.by_position(start(), date + 1, &CLOCK), false)]
    }

    /// The longest start of a layout whose parts after the first `known` pass the test. It comes with a key to rank
    /// it by: its distinct times, whether it rests on names, and its regularity.
    fn proven_start(
        &self,
        layout: &[(TimePart, usize)],
        known: usize,
        is_named: bool,
    ) -> Option<((usize, bool, f64), PartColumns)> {
        let mut coarser = (layout.len() > known).then(|| self.instants(&layout[..known]))?;
        let mut proven = None;
        for count in known + 1..=layout.len() {
            let (part, column) = layout[count - 1];
            let finer = self.instants(&layout[..count]);
            let valid = |instants: &[Option<Nanos>]| instants.iter().flatten().count() as f64;
            if valid(&finer) < VALID_SHARE * valid(&coarser) {
                break;
            }
            let spacing = Spacing::of(&coarser, &finer, part);
            // Labels that count 1, 2, 3 under each date do not run through a month or a day.
            let runs_through = distinct(&coarser) < 3
                || matches!(part, TimePart::Clock)
                || !self.sample.columns[column].is_numeric()
                || largest(&self.sample.columns[column]) >= 0.5 * part.largest();
            let is_proven = match is_named {
                true => spacing.one_way >= ONE_WAY_SHARE || spacing.regular >= ONE_WAY_SHARE,
                false => spacing.one_way >= ONE_WAY_SHARE && spacing.regular >= REGULAR_SHARE && runs_through,
            };
            if is_proven && distinct(&finer) > distinct(&coarser) {
                proven = Some(((distinct(&finer), is_named, spacing.regular), layout[..count].to_vec()));
                coarser = finer;
            }
        }
        proven
    }

    /// Of each row of the sample. An unsettled order of day and month does no harm, since only rows of one day are compared.
    fn instants(&self, layout: &[(TimePart, usize)]) -> Vec<Option<Nanos>> {
        let parts = TimeParts::of(0, layout.to_vec());
        let orders = if parts.starts_with_year() { &[DateOrder::Ymd][..] } else { &DateOrder::ALL };
        let completion = match layout {
            [(TimePart::Year, _)] => "-1-1",
            [(TimePart::Date, _)] => " 0:00",
            _ => "",
        };
        let instant = |text: String| {
            let spelled = dates::split(&text)?;
            orders.iter().find_map(|&order| spelled.instant(order, PIVOT_YEAR))
        };
        let mut instants = Vec::new();
        // A broken row is reported when the values are read.
        _ = self.sample.head.scan(&parts.columns(), |_, cells| {
            instants.push(instant(parts.join(cells) + completion));
            Ok(true)
        });
        instants
    }

    /// A column of zones beside a time with a clock, or elsewhere under such a name.
    fn zone(&self, parts: &[(TimePart, usize)]) -> Option<usize> {
        let (part, last) = parts[parts.len() - 1];
        let written = dates::split(&self.sample.columns[last].first);
        let has_clock =
            part >= TimePart::Hour || written.is_some_and(|time| time.clock.is_some() && time.day.is_some());
        let is_own = |&at: &usize| {
            let own = &self.sample.columns[at];
            // A signed number is as likely a measurement, and a lone Z a flag.
            let is_word = own.first.len() > 2 && own.first.bytes().all(|byte| byte.is_ascii_uppercase());
            let is_named = own.has_word(&ZONE_WORDS[..3]) || ZONE_WORDS[3..].contains(&&*own.words.concat());
            is_zone(own)
                && !self.taken.contains(&at)
                && ((at == last + 1 && is_word) || (is_named && !own.first.contains('.')))
        };
        let lacks_offset = written.is_none_or(|time| time.offset.is_none());
        (has_clock && lacks_offset).then(|| (0..self.sample.columns.len()).find(is_own)).flatten()
    }
}

fn distinct(instants: &[Option<Nanos>]) -> usize {
    instants.iter().flatten().collect::<HashSet<_>>().len()
}

/// How the times of consecutive rows change once a part is added. Each share is NaN without such changes.
struct Spacing {
    /// Of the changes between rows that had one time without it, the share that goes the commoner way.
    one_way: f64,
    /// Of the steps between the sorted times, the share of the commonest.
    regular: f64,
}

impl Spacing {
    fn of(coarser: &[Option<Nanos>], finer: &[Option<Nanos>], part: TimePart) -> Self {
        let mut directions = [0.0, 0.0];
        for (coarse, fine) in coarser.windows(2).zip(finer.windows(2)) {
            if let Some((to, from)) = fine[1].zip(fine[0]).filter(|(to, from)| to != from) {
                directions[usize::from(to > from)] += f64::from(coarse[0] == coarse[1]);
            }
        }
        let sorted = Vec::from_iter(BTreeSet::from_iter(finer.iter().flatten()));
        let in_steps =
            |change| if part <= TimePart::Month { (change as f64 / MONTH).round() as Nanos } else { change };
        let mut changes: Vec<Nanos> = sorted.windows(2).map(|pair| in_steps(pair[1] - pair[0])).collect();
        changes.sort_unstable();
        let commonest = changes.chunk_by(|a, b| a == b).map(<[Nanos]>::len).max().unwrap_or(0);
        Self {
            one_way: f64::max(directions[0], directions[1]) / (directions[0] + directions[1]),
            regular: commonest as f64 / changes.len() as f64,
        }
    }
}
