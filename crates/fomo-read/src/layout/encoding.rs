//! Bytes into text whose lines end in `\n`.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use fomo_core::error::Result;

use super::file::InputFile;

const MAX_LINE_MIB: usize = 1;
/// Where a line is a whole track.
const MAX_TRACK_LINE_MIB: usize = 64;
/// How much of the start of a file shows whether it is UTF-16 or binary.
const SNIFFED_BYTES: usize = 4096;

pub(crate) fn text(
    file: &InputFile,
    bytes: Vec<u8>,
    encoding: Option<&'static Encoding>,
    has_track_rows: bool,
) -> Result<String> {
    let mut text = decode(bytes, encoding);
    // DOS ends a file with Ctrl-Z, and a logger that lost power with zeros.
    text.truncate(text.trim_end_matches(['\x1A', '\0']).len());
    if text.bytes().take(SNIFFED_BYTES).any(|byte| byte == 0) {
        return Err(file
            .error("is not a text table, or in another format that is read")
            .help("save it as CSV in UTF-8, or name its `encoding` (--encoding)"));
    }
    let text = with_plain_line_ends(text);
    check_line_lengths(file, &text, if has_track_rows { MAX_TRACK_LINE_MIB } else { MAX_LINE_MIB })?;
    Ok(text)
}

fn decode(bytes: Vec<u8>, given: Option<&'static Encoding>) -> String {
    let known =
        Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or(given).or_else(|| bare_utf16(&bytes));
    match known {
        Some(encoding) if encoding != UTF_8 => encoding.decode(&bytes).0.into_owned(),
        _ => String::from_utf8(bytes)
            .unwrap_or_else(|error| known.unwrap_or(WINDOWS_1252).decode(error.as_bytes()).0.into_owned()),
    }
}

/// UTF-16 without a byte-order mark: a table is mostly ASCII, so every second byte is zero.
fn bare_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(SNIFFED_BYTES)];
    let mostly_zero =
        |from| start.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count() > start.len() / 4;
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

/// A `\r` before `\n` is padding, which fields lose anyway. Only old Mac files end lines with it alone.
fn with_plain_line_ends(text: String) -> String {
    let bytes = text.as_bytes();
    let is_alone = |at: usize| bytes.get(at + 1).is_some_and(|next| !matches!(next, b'\n' | b'\r'));
    if memchr::memchr_iter(b'\r', bytes).any(is_alone) {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text
    }
}

fn check_line_lengths(file: &InputFile, text: &str, most_mib: usize) -> Result<()> {
    let bytes = text.as_bytes();
    let mut start = 0;
    // Each round leaps to the last line that starts within the limit.
    while let Some(reach) = bytes.get(start..=start + (most_mib << 20)) {
        let Some(end) = memchr::memrchr(b'\n', reach) else {
            let line = memchr::memchr_iter(b'\n', &bytes[..start]).count() + 1;
            return Err(file
                .error_at(line, format!("the line is longer than the limit of {most_mib} MiB"))
                .help(
                    "save the series as a column, with one sample in each line; \
                 if each line is a track, set `wide = \"tracks\"` (--wide tracks)",
                ));
        };
        start += end + 1;
    }
    Ok(())
}
