//! Bytes into text whose lines end in `\n`.

use std::io::Read;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use fomo_core::error::Result;

use super::file::InputFile;

const MAX_BYTES: u64 = 2 << 30;
const MAX_LINE_BYTES: usize = 1 << 20;
/// How much of the start of a file shows whether it is UTF-16 or binary.
const SNIFFED_BYTES: usize = 4096;

/// Formats that are refused: their first bytes, what to call them, and the fix.
const OTHER_FORMATS: [(&[u8], &str, &str); 6] = [
    (b"PK\x03\x04", "a spreadsheet or a zip archive", "save the sheet as CSV, or unpack the archive"),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook", "save the sheet as CSV"),
    (b"\x1F\x8B", "compressed with gzip", "unpack it with gunzip"),
    (b"\x89HDF", "an HDF5 or NetCDF file", "export the series as CSV or Parquet"),
    (b"CDF\x01", "a NetCDF file", "export the series as CSV or Parquet"),
    (b"\x93NUMPY", "a NumPy array", "write it with numpy.savetxt"),
];
/// Parquet shows a byte that text never has within this many bytes of its start.
const PARQUET_SNIFFED_BYTES: usize = 64;
/// The control character with which Parquet's first page header opens.
const PARQUET_PAGE_START: u8 = 0x15;

pub(crate) enum FileContents {
    Parquet,
    Text(String),
}

pub(crate) fn load(file: &InputFile, encoding: Option<&'static Encoding>) -> Result<FileContents> {
    let unreadable = |reason: std::io::Error| {
        file.error(format!("cannot be read: {reason}")).help("check `path` and the file's permissions")
    };
    let too_large = || {
        file.error("is larger than 2 GiB, the limit for a text table")
            .help("keep only the columns needed, or save it as Parquet")
    };
    let mut handle = std::fs::File::open(&file.path).map_err(unreadable)?;
    let mut bytes = Vec::new();
    handle.by_ref().take(SNIFFED_BYTES as u64).read_to_end(&mut bytes).map_err(unreadable)?;
    // A header may start with "PAR1" too, but no control character follows it.
    if bytes.starts_with(b"PAR1")
        && bytes.iter().take(PARQUET_SNIFFED_BYTES).any(|&byte| byte < b'\t' || byte == PARQUET_PAGE_START)
    {
        return Ok(FileContents::Parquet);
    }
    if let Some((_, what, fix)) = OTHER_FORMATS.iter().find(|(magic, ..)| bytes.starts_with(magic)) {
        return Err(file.error(format!("is {what}, not a text table or Parquet")).help(*fix));
    }
    let size = handle.metadata().map_err(unreadable)?.len();
    if size > MAX_BYTES {
        return Err(too_large());
    }
    bytes.reserve_exact(size as usize);
    handle.take(MAX_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(too_large());
    }

    let mut text = decode(bytes, encoding);
    // DOS ends a file with Ctrl-Z, and a logger that lost power with zeros.
    text.truncate(text.trim_end_matches(['\x1A', '\0']).len());
    if text.bytes().take(SNIFFED_BYTES).any(|byte| byte == 0) {
        return Err(file
            .error("is not a text table or a Parquet file")
            .help("save it as CSV in UTF-8, or name its `encoding` (--encoding)"));
    }
    let text = with_plain_line_ends(text);
    check_line_lengths(file, &text)?;
    Ok(FileContents::Text(text))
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

fn check_line_lengths(file: &InputFile, text: &str) -> Result<()> {
    let mut start = 0;
    for (index, end) in memchr::memchr_iter(b'\n', text.as_bytes()).chain([text.len()]).enumerate() {
        if end - start > MAX_LINE_BYTES {
            return Err(file
                .error_at(index + 1, "the line is longer than the limit of 1 MiB")
                .help("save the series as a column, with one sample in each line"));
        }
        start = end + 1;
    }
    Ok(())
}
