//! Which files the runner wrote, under the names that they have. Any other file is the user's.

use std::borrow::Cow;
use std::fs;
use std::io::Read;
use std::path::Path;

use super::atomic::{folder_of, name_of};
use super::parquet;
use crate::format::{Key, snapshot};
use crate::tables;

/// Stands near the top of each page, figure and `fit.json`, and at the end of a PDF. [`sealed`] adds a checksum to it.
pub const MARK: &str = "<!-- Written by the fomo runner. -->";
/// How the mark starts once it has its checksum.
const SEAL: &str = "<!-- Written by the fomo runner. Checksum ";
/// A mark stands within this many bytes of the top.
const TOP_BYTES: u64 = 1024;

pub(super) const REPORT: &str = "report.html";
pub(super) const SAVED_FITS: &str = "fit.json";
pub(super) const MAPS: &str = "maps.nc";
pub(super) const SNAPSHOT: &str = "data.snapshot";

/// Puts a checksum of the name and the contents into the mark. A renamed or edited copy then counts as the user's.
pub fn sealed<'a>(path: &Path, contents: &'a [u8]) -> Cow<'a, [u8]> {
    let Some((before, after)) = split_once(contents, MARK) else { return contents.into() };
    let checksum = Key::of(&(name_of(path), Key::of_bytes(contents))).hex();
    [before, format!("{SEAL}{checksum} -->").as_bytes(), after].concat().into()
}

fn split_once<'a>(bytes: &'a [u8], text: &str) -> Option<(&'a [u8], &'a [u8])> {
    let start = bytes.windows(text.len()).position(|window| window == text.as_bytes())?;
    Some((&bytes[..start], &bytes[start + text.len()..]))
}

pub(super) fn is_own(path: &Path) -> bool {
    let name = name_of(path);
    if let Some(stem) = name.strip_suffix(".parquet") {
        return tables::ALL.iter().chain(&tables::drawn::ALL).any(|schema| schema.name == stem)
            && parquet::format_version(path).is_some();
    }
    let mut top = Vec::new();
    fs::File::open(path).and_then(|file| file.take(TOP_BYTES).read_to_end(&mut top)).ok();
    let text = String::from_utf8_lossy(&top);
    match name.as_str() {
        SNAPSHOT => top.starts_with(snapshot::MAGIC),
        // A checksum would shift the header's offsets. A copy saved by xarray keeps the mark, but is not CDF-2.
        MAPS => top.starts_with(b"CDF\x02") && text.contains(MARK),
        _ if text.contains(SEAL) || name.ends_with(".pdf") => has_sound_seal(path),
        // A folder of format 1 has no checksums. Its page lists its figures.
        REPORT => text.contains(MARK),
        _ => text.contains(MARK) && is_listed_in_page(path),
    }
}

fn has_sound_seal(path: &Path) -> bool {
    let bytes = fs::read(path).unwrap_or_default();
    let parts =
        split_once(&bytes, SEAL).and_then(|(before, rest)| Some((before, split_once(rest, "-->")?.1)));
    parts.is_some_and(|(before, after)| sealed(path, &[before, MARK.as_bytes(), after].concat()) == bytes)
}

fn is_listed_in_page(figure: &Path) -> bool {
    let page = fs::read_to_string(folder_of(folder_of(figure)).join(REPORT)).unwrap_or_default();
    page.contains(&format!("href=\"figures/{}\"", name_of(figure)))
}
