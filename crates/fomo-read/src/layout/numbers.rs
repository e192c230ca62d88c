//! Numbers as they are printed around the world, and the words for no number.

const MISSING_WORDS: [&str; 13] =
    ["", "NA", "N/A", "n.a.", "NaN", "-NaN", "NaT", "null", "None", "missing", "<NA>", "#N/A", "#NV"];

const CURRENCIES: [char; 12] = ['$', '€', '£', '¥', '₹', '₩', '₽', '₺', '₪', '₫', '฿', '₿'];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DecimalMark {
    Point,
    Comma,
}

/// What one field says about the decimal mark.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum MarkEvidence {
    /// It has no mark, or is no number.
    Nothing,
    Only(DecimalMark),
    /// Like 1,234: this is the decimal mark, or it separates thousands.
    Either(DecimalMark),
}

pub(crate) fn is_missing(field: &str) -> bool {
    !field.starts_with(|c: char| c.is_ascii_digit())
        && MISSING_WORDS.iter().any(|word| word.eq_ignore_ascii_case(field))
}

pub(crate) fn is_number(field: &str) -> bool {
    parse(field, DecimalMark::Point).or_else(|| parse(field, DecimalMark::Comma)).is_some()
}

pub(crate) fn evidence(field: &str) -> MarkEvidence {
    let mark = if field.contains(',') {
        DecimalMark::Comma
    } else if field.contains('.') {
        DecimalMark::Point
    } else {
        return MarkEvidence::Nothing;
    };
    match (parse(field, DecimalMark::Point), parse(field, DecimalMark::Comma)) {
        (Some(_), Some(_)) => MarkEvidence::Either(mark),
        (Some(_), None) => MarkEvidence::Only(DecimalMark::Point),
        (None, Some(_)) => MarkEvidence::Only(DecimalMark::Comma),
        (None, None) => MarkEvidence::Nothing,
    }
}

pub(crate) fn parse(field: &str, decimal: DecimalMark) -> Option<f64> {
    if (decimal == DecimalMark::Point || !field.contains('.'))
        && let Ok(number) = field.parse()
    {
        return Some(number);
    }
    match currency(field) {
        Some(sign) => respell(&field.split(sign).map(str::trim).collect::<String>(), decimal),
        None => respell(field, decimal),
    }?
    .parse()
    .ok()
}

/// The currency sign before or after the digits, such as € or US$.
pub(crate) fn currency(field: &str) -> Option<&str> {
    let unsigned = field.trim_start_matches(['-', '+', '−']);
    let country = unsigned.bytes().take(2).take_while(u8::is_ascii_uppercase).count();
    let leading = unsigned[country..].chars().next().filter(|sign| CURRENCIES.contains(sign));
    let trailing = field.strip_suffix(CURRENCIES).map(|digits| &field[digits.len()..]);
    let sign = leading.map(|sign| &unsigned[..country + sign.len_utf8()]).or(trailing)?;
    (field.matches(sign).count() == 1).then_some(sign)
}

/// The number as Rust spells it. Thousands must come in threes, so that `1,5` is never 15.
fn respell(field: &str, decimal: DecimalMark) -> Option<String> {
    let (point, thousands) = if decimal == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let mut plain = String::with_capacity(field.len());
    let mut group = 0;
    let mut is_grouped = false;
    let mut in_whole_part = true;
    for c in field.chars() {
        if c.is_ascii_digit() {
            plain.push(c);
            group += 1;
        } else if c == thousands || matches!(c, ' ' | '\u{A0}' | '\u{202F}' | '\u{2009}' | '\'' | '’') {
            let leads = (1..=3).contains(&group) && !plain.trim_start_matches(['-', '+']).starts_with('0');
            if !in_whole_part || !(if is_grouped { group == 3 } else { leads }) {
                return None;
            }
            group = 0;
            is_grouped = true;
        } else if matches!(c, '-' | '+' | '−' | '–') {
            plain.push(if c == '+' { '+' } else { '-' });
        } else if c == point || matches!(c, 'e' | 'E' | 'd' | 'D') {
            if in_whole_part && is_grouped && (group != 3 || c != point) {
                return None;
            }
            in_whole_part = false;
            plain.push(if c == point { '.' } else { 'e' });
        } else {
            return None;
        }
    }
    // 1.234E+05 has a decimal point, whatever the three digits suggest.
    let is_well_grouped = !is_grouped || !in_whole_part || group == 3;
    is_well_grouped.then_some(plain)
}

/// How many significant digits and how many decimals a number is printed with.
pub(crate) fn printed_digits(field: &str, decimal: DecimalMark) -> (i32, i32) {
    let point = if decimal == DecimalMark::Point { b'.' } else { b',' };
    let mut significant = 0;
    let mut decimals = 0;
    let mut after_point = false;
    for (at, byte) in field.bytes().enumerate() {
        if byte.is_ascii_digit() {
            significant += i32::from(significant > 0 || byte != b'0');
            decimals += i32::from(after_point);
        } else if byte == point {
            after_point = true;
        } else if byte.is_ascii_alphabetic() {
            return (significant, decimals - field[at + 1..].parse::<i16>().map_or(0, i32::from));
        }
    }
    (significant, decimals)
}

/// A number for a message: at most ten digits, with an exponent only at the extremes.
pub(crate) fn show(number: f64) -> String {
    let rounded: f64 = format!("{number:.9e}").parse().unwrap_or(number);
    if rounded == 0.0 || (1e-4..1e15).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}
