//! Small text files that a spec is, or points to.

use std::io::Read;
use std::path::Path;

use fomo_core::error::{Error, Result};

/// UTF-8 or UTF-16 as marked, else UTF-8, else Windows-1252; with Unix line ends.
pub fn read_text(path: &Path, max_bytes: u64) -> Result<String> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(max_bytes + 1).read_to_end(&mut bytes));
    read.map_err(|error| Error::input(format!("cannot read {}: {error}", path.display())))?;
    if bytes.len() as u64 > max_bytes {
        return Err(Error::input(format!(
            "{} is larger than the limit of {} MiB",
            path.display(),
            max_bytes >> 20
        )));
    }
    let unmarked =
        if str::from_utf8(&bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
    Ok(unmarked.decode(&bytes).0.replace("\r\n", "\n").replace('\r', "\n"))
}
