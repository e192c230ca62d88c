//! Small text files that a spec is, or points to.

use std::io::Read;
use std::path::Path;

use fomo_core::error::{Error, Result};

/// UTF-8, or what its byte-order mark says, with Unix line ends.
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
    Ok(encoding_rs::UTF_8.decode(&bytes).0.replace("\r\n", "\n").replace('\r', "\n"))
}
