//! Bytes into text whose lines end in `\n`.

use encoding_rs::{Encoding, UTF_8};
use fomo_core::error::Result;

use super::file::InputFile;

const MAX_LINE_MIB: usize = 1;
/// Where a line is a whole track.
const MAX_TRACK_LINE_MIB: usize = 64;
/// How much of the start of a file shows whether it is binary.
const SNIFFED_BYTES: usize = 4096;

/// A byte-order mark overrides `encoding`. Invalid bytes become �, which matters only in a name or label that is used.
pub(crate) fn text(
    file: &InputFile,
    bytes: &[u8],
    encoding: Option<&'static Encoding>,
    has_track_rows: bool,
) -> Result<String> {
    let mut text = encoding.unwrap_or(UTF_8).decode(bytes).0.into_owned();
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
    // Each round skips to the last line that starts within the limit.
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
