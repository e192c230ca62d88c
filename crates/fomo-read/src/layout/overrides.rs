//! The keys that override a guess, checked once.

use encoding_rs::Encoding;
use fomo_core::error::{Error, Result};
use jiff::tz::TimeZone;

use super::dates::DateOrder;
use super::fields::Separator;
use super::numbers::DecimalMark;
use crate::request::ReadRequest;

#[derive(Clone)]
pub(crate) enum TimeFormat {
    Guess,
    Number,
    Pattern(String),
}

#[derive(Clone)]
pub(crate) struct Overrides {
    pub separator: Option<Separator>,
    pub decimal: Option<DecimalMark>,
    pub encoding: Option<&'static Encoding>,
    pub header_line: Option<usize>,
    pub first_data_line: Option<usize>,
    pub date_order: Option<DateOrder>,
    pub time_format: TimeFormat,
    pub timezone: Option<TimeZone>,
}

impl Overrides {
    pub fn validate(request: &ReadRequest) -> Result<Self> {
        if let Some(dt) = request.dt.filter(|dt| !(dt.is_finite() && *dt > 0.0)) {
            return Err(invalid("dt", dt, "a positive number"));
        }
        let lowest = request.header_line.unwrap_or(0);
        if let Some(line) = request.first_data_line.filter(|&line| line <= lowest) {
            return Err(invalid("first_data_line", line, "a line after the header, counted from 1"));
        }
        let time_format = parse(
            "time_format",
            &request.time_format,
            "\"number\" or a pattern such as \"%d.%m.%Y %H:%M\"",
            |text| match text {
                "number" => Some(TimeFormat::Number),
                _ => text.contains('%').then(|| TimeFormat::Pattern(text.to_owned())),
            },
        )?;
        Ok(Self {
            separator: parse(
                "separator",
                &request.separator,
                "one punctuation mark, \"tab\" or \"spaces\"",
                Separator::named,
            )?,
            decimal: parse("decimal", &request.decimal, "\".\" or \",\"", |text| match text {
                "." => Some(DecimalMark::Point),
                "," => Some(DecimalMark::Comma),
                _ => None,
            })?,
            encoding: parse(
                "encoding",
                &request.encoding,
                "a label such as \"utf-8\", \"utf-16le\" or \"windows-1252\"",
                |text| Encoding::for_label_no_replacement(text.as_bytes()),
            )?,
            header_line: request.header_line,
            first_data_line: request.first_data_line,
            date_order: parse("date_order", &request.date_order, "\"dmy\", \"mdy\" or \"ymd\"", |text| {
                DateOrder::ALL.into_iter().find(|order| order.name().eq_ignore_ascii_case(text))
            })?,
            time_format: time_format.unwrap_or(TimeFormat::Guess),
            timezone: parse(
                "timezone",
                &request.timezone,
                "a name in this machine's tzdata, such as \"Europe/Berlin\" or \"America/Chicago\"",
                |name| TimeZone::get(name).ok().filter(|zone| !zone.is_unknown()),
            )?,
        })
    }
}

fn parse<T>(
    key: &str,
    given: &Option<String>,
    allowed: &str,
    read: impl Fn(&str) -> Option<T>,
) -> Result<Option<T>> {
    given.as_deref().map(|text| read(text).ok_or_else(|| invalid(key, text, allowed))).transpose()
}

fn invalid(key: &str, value: impl std::fmt::Debug, allowed: &str) -> Error {
    Error::input(format!("{key} = {value:?} is not valid"))
        .help(format!("set `{key}` (--{}) to {allowed}", key.replace('_', "-")))
}
