//! The spellings of one date or time of day. Which number is the day is settled by the whole column.

use jiff::civil::{Date, Time};
use jiff::fmt::temporal::Pieces;

use super::calendar::{self, DAY, HOUR, Nanos, SECOND};
use super::numbers;

/// English, German, French, Spanish and Dutch. Three letters or more of a name will do.
const MONTHS: [&[&str]; 12] = [
    &["january", "januar", "janvier", "enero", "januari"],
    &["february", "februar", "février", "febrero", "februari"],
    &["march", "märz", "mrz", "mars", "marzo", "maart", "mrt"],
    &["april", "avril", "abril"],
    &["may", "mai", "mayo", "mei"],
    &["june", "juni", "juin", "junio"],
    &["july", "juli", "juillet", "julio"],
    &["august", "août", "agosto", "augustus"],
    &["september", "septembre", "septiembre"],
    &["october", "oktober", "octobre", "octubre"],
    &["november", "novembre", "noviembre"],
    &["december", "dezember", "décembre", "diciembre"],
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// Words in a date that carry no information, as in "1st of May" or "2020M01".
const FILLERS: [&str; 9] = ["t", "m", "st", "nd", "rd", "th", "of", "at", "de"];
/// Minutes east of Greenwich. Only differences within a file count, so an ambiguous one such as IST does no harm.
#[rustfmt::skip]
const ZONES: [(&str, Nanos); 42] = [
    ("wet", 0), ("west", 60), ("bst", 60), ("ist", 60), ("cet", 60), ("cest", 120), ("mez", 60), ("mesz", 120),
    ("met", 60), ("mest", 120), ("eet", 120), ("eest", 180), ("sast", 120), ("msk", 180), ("hkt", 480), ("sgt", 480),
    ("jst", 540), ("kst", 540), ("awst", 480), ("acst", 570), ("acdt", 630), ("aest", 600), ("aedt", 660),
    ("nzst", 720), ("nzdt", 780), ("brt", -180), ("brst", -120), ("nst", -210), ("ndt", -150), ("ast", -240),
    ("adt", -180), ("est", -300), ("edt", -240), ("cst", -360), ("cdt", -300), ("mst", -420), ("mdt", -360),
    ("pst", -480), ("pdt", -420), ("akst", -540), ("akdt", -480), ("hst", -600),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

impl DateOrder {
    pub const ALL: [Self; 3] = [Self::Dmy, Self::Mdy, Self::Ymd];

    pub fn name(self) -> &'static str {
        match self {
            Self::Dmy => "dmy",
            Self::Mdy => "mdy",
            Self::Ymd => "ymd",
        }
    }
}

/// One of the numbers in a date, with how many digits it was written in.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct DateNumber {
    pub value: i32,
    digits: usize,
}

impl DateNumber {
    pub fn is_short(self) -> bool {
        self.digits <= 2
    }
}

/// A date whose order of day, month and year may still be unknown.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct WrittenDate {
    /// As they are written.
    pub parts: [DateNumber; 3],
    /// The order, if the spelling shows it.
    pub order: Option<DateOrder>,
    /// The month is then the second part, in any order.
    pub has_named_month: bool,
}

impl WrittenDate {
    /// Year, month and day, if the spelling allows this order.
    pub fn read_as(self, order: DateOrder) -> Option<[DateNumber; 3]> {
        let [first, second, third] = self.parts;
        let parts = match self.order.unwrap_or(order) {
            DateOrder::Mdy if !self.has_named_month => [third, first, second],
            DateOrder::Dmy | DateOrder::Mdy => [third, second, first],
            DateOrder::Ymd => [first, second, third],
        };
        parts[2].is_short().then_some(parts)
    }

    /// A year of two digits is put in the hundred years from `first_year`.
    pub fn date(self, order: DateOrder, first_year: i32) -> Option<Date> {
        let [year, month, day] = self.read_as(order)?;
        let year = if year.is_short() { calendar::full_year(year.value, first_year) } else { year.value };
        calendar::date(year.into(), month.value.into(), day.value.into())
    }
}

/// A date, a time of day, or both.
#[derive(Clone, Copy, Default)]
pub(crate) struct WrittenTime {
    pub day: Option<WrittenDate>,
    /// Since midnight.
    pub clock: Option<Nanos>,
    /// Ahead of UTC.
    pub offset: Option<Nanos>,
}

impl WrittenTime {
    /// Since 1970, on the local clock. None without a date that exists in this order.
    pub fn instant(self, order: DateOrder, first_year: i32) -> Option<Nanos> {
        Some(calendar::midnight(self.day?.date(order, first_year)?) + self.clock.unwrap_or(0))
    }
}

pub(crate) fn is_day(text: &str) -> bool {
    split(text).is_some_and(|spelled| spelled.clock.is_none()) || (text.len() == 8 && day(text).is_some())
}

pub(crate) fn is_clock(text: &str) -> bool {
    split(text).is_some_and(|spelled| spelled.day.is_none())
}

/// Parses a date, a time of day or both, in any spelling that is known.
pub(crate) fn split(text: &str) -> Option<WrittenTime> {
    let leading = digits(text);
    if leading < text.len() && matches!(leading, 4 | 8 | 10) {
        // Some archives join an ISO date and its clock in their own way: 20200131_1200, 2020013112:00.
        let standard = match (leading, text.as_bytes()[leading]) {
            (8, b'_' | b'-') => iso(&format!("{}T{}", &text[..8], &text[9..])),
            (10, b':') => iso(&format!("{}T{}", &text[..8], &text[8..])),
            (4, b'-') | (8, _) => iso(text),
            _ => None,
        };
        if standard.is_some() {
            return standard;
        }
    }
    let Some(colon) = text.find(':') else {
        // One field cannot show whether 20200131 is a date or a count; only its whole column can.
        let is_number = text.bytes().filter(|byte| !byte.is_ascii_digit()).all(|byte| byte == b'.')
            && text.matches('.').count() < 2;
        let day = day(text).filter(|_| !is_number)?;
        return Some(WrittenTime { day: Some(day), ..WrittenTime::default() });
    };
    let before = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let mut rest = &text[before.len()..];
    let mut spelled = WrittenTime::default();
    let mut clock = clock(&mut rest)?;

    rest = rest.trim_start();
    for (word, hours) in [("am", 0), ("a.m.", 0), ("pm", 12), ("p.m.", 12)] {
        if let Some(after) = strip_word(rest, word) {
            clock = (clock < 13 * HOUR).then_some(clock % (DAY / 2) + hours * HOUR)?;
            rest = after.trim_start();
        }
    }
    // C's ctime puts the year last.
    let (zone, year) = rest.split_at_checked(rest.len().saturating_sub(4)).unwrap_or((rest, ""));
    if digits(year) == 4 && (zone.is_empty() || zone.ends_with(' ')) {
        spelled.day = Some(day(&format!("{before} {year}"))?);
        rest = zone.trim_end();
    } else if !before.is_empty() {
        spelled.day = Some(day(before)?);
    }
    if !rest.is_empty() {
        spelled.offset = Some(offset(rest)?);
    }
    spelled.clock = Some(clock);
    (spelled.day.is_none() || clock <= DAY).then_some(spelled)
}

fn iso(text: &str) -> Option<WrittenTime> {
    let pieces = Pieces::parse(text).ok()?;
    let date = pieces.date();
    let parts = [(date.year(), 4), (date.month().into(), 2), (date.day().into(), 2)]
        .map(|(value, digits)| DateNumber { value: value.into(), digits });
    Some(WrittenTime {
        day: Some(WrittenDate { parts, order: Some(DateOrder::Ymd), has_named_month: false }),
        clock: pieces.time().map(|time| time.duration_since(Time::midnight()).as_nanos()),
        offset: pieces.to_numeric_offset().map(|offset| Nanos::from(offset.seconds()) * SECOND),
    })
}

/// Whether it looks like a date or a clock, in a spelling that may be unknown.
pub(crate) fn resembles(text: &str) -> bool {
    let groups = text.split(|c: char| !c.is_ascii_digit()).filter(|group| !group.is_empty()).count();
    let has_clock = text.as_bytes().windows(3).any(|own| matches!(own, [b'0'..=b'9', b':', b'0'..=b'5']));
    let starts_with_year = digits(text) >= 4 && ["18", "19", "20"].iter().any(|own| text.starts_with(own));
    let has_month = text.split(|c: char| !c.is_alphabetic()).any(|word| month_named(word).is_some());
    // Hashes mix their digits with more letters than a zone or a month has.
    let is_numeric = digits(text) > 0 && groups >= 3 && text.matches(char::is_alphabetic).count() <= 4;
    groups > 0 && (has_clock || starts_with_year || has_month || is_numeric) && !numbers::is_number(text)
}

/// From 0.
pub(crate) fn month_named(word: &str) -> Option<usize> {
    let word = word.trim_end_matches('.').to_lowercase();
    MONTHS.iter().position(|names| word.len() >= 3 && names.iter().any(|name| name.starts_with(&word)))
}

fn digits(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}

/// Takes a whole number of up to eight digits from the front.
fn take_number(text: &mut &str) -> Option<DateNumber> {
    let (number, rest) = text.split_at(digits(text));
    *text = rest;
    let value = || number.bytes().fold(0, |value, digit| value * 10 + i32::from(digit - b'0'));
    (1..=8).contains(&number.len()).then(|| DateNumber { value: value(), digits: number.len() })
}

fn strip_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    text.split_at_checked(word.len())
        .filter(|(start, _)| start.eq_ignore_ascii_case(word))
        .map(|(_, rest)| rest)
}

/// Takes `h:mm`, `h:mm:ss`, `h:mm:ss.f` or `m:ss.f` from the front.
fn clock(text: &mut &str) -> Option<Nanos> {
    let mut count = Nanos::from(take_number(text)?.value);
    let mut groups = 1;
    while let Some(rest) = text.strip_prefix(':').filter(|_| groups < 3) {
        *text = rest;
        count = count * 60
            + Nanos::from(take_number(text).filter(|part| part.is_short() && part.value < 60)?.value);
        groups += 1;
    }
    let Some(rest) = text.strip_prefix('.').or_else(|| text.strip_prefix(',').filter(|_| groups == 3)) else {
        return Some(count * if groups == 3 { SECOND } else { 60 * SECOND });
    };
    let fraction;
    (fraction, *text) = rest.split_at(digits(rest));
    let nanos =
        fraction.bytes().chain([b'0'; 9]).take(9).fold(0, |sum, digit| sum * 10 + Nanos::from(digit - b'0'));
    Some(count * SECOND + nanos)
}

/// How far ahead of UTC, from a zone's abbreviation or a spelling such as `+05:30`.
pub(crate) fn offset(text: &str) -> Option<Nanos> {
    if let Some((_, minutes)) = ZONES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)) {
        return Some(minutes * 60 * SECOND);
    }
    let text =
        ["z", "utc", "gmt"].iter().find_map(|word| strip_word(text, word)).unwrap_or(text).trim_start();
    if text.is_empty() {
        return Some(0);
    }
    let sign = if text.starts_with('+') { 1 } else { -1 };
    let mut rest = text.strip_prefix(['+', '-', '−'])?;
    let first = take_number(&mut rest)?;
    let (hours, minutes) = if let Some(after) = rest.strip_prefix(':') {
        rest = after;
        (first.value, take_number(&mut rest)?.value)
    } else if first.is_short() {
        (first.value, 0)
    } else {
        (first.value / 100, first.value % 100)
    };
    // A zone's name may follow, as in +01:00[Europe/Berlin].
    let is_valid = hours < 24 && minutes < 60 && (rest.is_empty() || rest.starts_with([' ', '[']));
    is_valid.then(|| sign * Nanos::from(hours * 60 + minutes) * 60 * SECOND)
}

fn day(mut text: &str) -> Option<WrittenDate> {
    let mut numbers = [DateNumber::default(); 3];
    let mut count = 0;
    let mut month = None;
    let mut is_month_second = false;
    let mut is_quarter = false;
    if !text.starts_with(char::is_alphanumeric) {
        return None;
    }
    while let Some(next) = text.chars().next() {
        if next.is_ascii_digit() {
            *numbers.get_mut(count)? = take_number(&mut text)?;
            count += 1;
        } else if next.is_alphabetic() {
            let word;
            (word, text) = text.split_at(text.find(|c: char| !c.is_alphabetic()).unwrap_or(text.len()));
            if word == "Q" {
                is_quarter = true;
            } else if !FILLERS.iter().any(|filler| filler.eq_ignore_ascii_case(word)) {
                let word = word.to_lowercase();
                let is_start = |name: &&str| word.len() >= 3 && name.starts_with(&word);
                match month_named(&word) {
                    Some(index) if month.is_none() => {
                        month = Some(DateNumber { value: index as i32 + 1, digits: 2 });
                        is_month_second = count == 1;
                    }
                    _ if WEEKDAYS.iter().any(is_start) => {}
                    _ => return None,
                }
            }
        } else if matches!(next, '-' | '/' | '.' | ' ' | '_')
            || (next == ',' && (month.is_some() || count == 0))
        {
            text = &text[1..];
        } else {
            return None;
        }
    }

    let short = |value| DateNumber { value, digits: 2 };
    let written = |parts, order| Some(WrittenDate { parts, order, has_named_month: month.is_some() });
    let known = |year, month, day| written([year, month, day], Some(DateOrder::Ymd));
    match (month, &numbers[..count]) {
        (None, &[DateNumber { value, digits: 8 }]) => known(
            DateNumber { value: value / 10_000, digits: 4 },
            short(value / 100 % 100),
            short(value % 100),
        ),
        (None, &[year, month] | &[month, year]) if year.digits == 4 && month.is_short() => {
            known(year, if is_quarter { short(3 * month.value - 2) } else { month }, short(1))
        }
        (None, &[year, month, day]) if !year.is_short() && day.is_short() => known(year, month, day),
        (None, &[first, second, _]) if first.is_short() && second.is_short() => written(numbers, None),
        (Some(month), &[year]) if year.digits == 4 => known(year, month, short(1)),
        (Some(month), &[year, day]) if !year.is_short() => known(year, month, day),
        (Some(month), &[first, last]) if last.is_short() && is_month_second => {
            written([first, month, last], None)
        }
        (Some(month), &[day, year]) => known(year, month, day),
        _ => None,
    }
}
