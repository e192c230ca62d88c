//! Times that are spelled as a strftime pattern says.

use jiff::civil::{Date, Time, Weekday};
use jiff::fmt::strtime::{self, BrokenDownTime};

use super::century;
use crate::layout::calendar::{self, DAY, HOUR, Nanos, SECOND, Timestamp};
use crate::layout::dates;

pub(crate) struct TimePattern {
    /// With %z for %Z, since jiff reads no abbreviation of a zone.
    pattern: String,
    has_abbreviation: bool,
    /// The letters of its directives.
    letters: String,
    /// The first of the hundred years that a short year lies in.
    pub first_year: i32,
}

impl TimePattern {
    pub fn new(pattern: &str) -> Self {
        let plain = pattern.replace("%%", "");
        let letters: String = plain
            .split('%')
            .skip(1)
            .filter_map(|rest| rest.chars().find(char::is_ascii_alphabetic))
            .collect();
        let has_abbreviation = letters.contains('Z');
        Self {
            pattern: pattern.replace("%Z", "%z"),
            has_abbreviation,
            letters,
            first_year: century::PIVOT_YEAR,
        }
    }

    pub fn has_short_year(&self) -> bool {
        self.letters.contains(['y', 'D', 'g']) && !self.letters.contains('C')
    }

    /// Whether it finds more than a time of day.
    pub fn has_dates(&self) -> bool {
        self.letters.contains(|letter| !"HIklMSfNpPRTrzZQnt".contains(letter))
    }

    /// After how long a clock without dates starts again.
    pub fn period(&self) -> Nanos {
        if self.letters.starts_with('M') { HOUR } else { DAY }
    }

    pub fn year(&self, text: &str) -> Option<i32> {
        let parsed = self.fields(text)?;
        parsed.year().or(parsed.iso_week_year()).map(i32::from)
    }

    fn fields(&self, text: &str) -> Option<BrokenDownTime> {
        if !self.has_abbreviation {
            return strtime::parse(&self.pattern, text).ok();
        }
        let words = text.rsplit(|c: char| !c.is_ascii_alphabetic()).filter(|word| !word.is_empty());
        let (word, offset) = words.filter_map(|word| Some((word, dates::offset(word)?))).next()?;
        let minutes = offset.abs() / (60 * SECOND);
        let spelled = format!("{}{:02}{:02}", if offset < 0 { '-' } else { '+' }, minutes / 60, minutes % 60);
        let (before, after) = text.rsplit_once(word)?;
        strtime::parse(&self.pattern, format!("{before}{spelled}{after}")).ok()
    }

    pub fn parse(&self, text: &str) -> Option<Timestamp> {
        if let Some(elapsed) = self.stopwatch(text) {
            return Some(elapsed);
        }
        let mut parsed = self.fields(text)?;
        if let Some(instant) = parsed.timestamp() {
            let fraction = Nanos::from(parsed.subsec_nanosecond().unwrap_or(0));
            let local = instant.as_nanosecond() + if text.starts_with('-') { -fraction } else { fraction };
            return Some(Timestamp { local, offset: Some(0) });
        }
        let clock = parsed.to_time().ok()?.duration_since(Time::midnight()).as_nanos();
        let offset = parsed.offset().map(|offset| Nanos::from(offset.seconds()) * SECOND);
        let midnight = if self.has_dates() { calendar::midnight(self.date(&mut parsed)?) } else { 0 };
        Some(Timestamp { local: midnight + clock, offset })
    }

    /// A stopwatch counts on past 23 hours or 59 minutes, which jiff refuses.
    fn stopwatch(&self, text: &str) -> Option<Timestamp> {
        let clock = self.pattern.trim_end_matches("%.f").trim_end_matches(".%f");
        let is_stopwatch = ["%M:%S", "%H:%M", "%H:%M:%S"].contains(&clock)
            && text.matches(':').count() == clock.matches(':').count()
            && text
                .bytes()
                .all(|byte| byte.is_ascii_digit() || byte == b':' || (byte == b'.' && clock != "%H:%M"));
        let spelled = is_stopwatch.then(|| dates::split(text)).flatten()?;
        // Without a fraction, `split` takes two numbers for hours and minutes.
        let local = spelled.clock? / if clock == "%M:%S" && !text.contains('.') { 60 } else { 1 };
        Some(Timestamp { local, offset: None })
    }

    /// A pattern may stop at the week, the month or the year, whose first day is then meant.
    fn date(&self, parsed: &mut BrokenDownTime) -> Option<Date> {
        let full = |year: i16| {
            if self.has_short_year() {
                calendar::full_year(year.into(), self.first_year) as i16
            } else {
                year
            }
        };
        let year = parsed.year().or(parsed.iso_week_year()).map(full);
        if parsed.year().is_some() {
            parsed.set_year(year).ok()?;
        }
        if parsed.iso_week().is_some() {
            parsed.set_iso_week_year(parsed.iso_week_year().map(full).or(year)).ok()?;
        }
        let has_day = parsed.day().is_some() || parsed.day_of_year().is_some();
        let has_week =
            parsed.iso_week().or(parsed.monday_based_week()).or(parsed.sunday_based_week()).is_some();
        if has_week && !has_day && parsed.weekday().is_none() {
            let is_from_sunday = parsed.sunday_based_week().is_some();
            parsed.set_weekday(Some(if is_from_sunday { Weekday::Sunday } else { Weekday::Monday }));
        }
        if has_day || has_week {
            return parsed.to_date().ok();
        }
        calendar::date(year.unwrap_or(1970).into(), parsed.month().unwrap_or(1).into(), 1)
    }
}
