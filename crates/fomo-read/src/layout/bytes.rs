//! The bytes of a file, a pipe or standard input, unpacked. Their start shows the format, and the name plays no part.

use std::fs::File;
use std::io::{self, IsTerminal, Read};

use flate2::read::MultiGzDecoder;
use fomo_core::error::{Error, Result};

use super::file::InputFile;

/// Of a file once it is unpacked.
pub(crate) const MAX_BYTES: u64 = 2 << 30;
/// A packed file that gives more than this is measured before the rest of it is kept.
const UNMEASURED_BYTES: u64 = 256 << 20;
const GZIP: &[u8] = b"\x1F\x8B";
/// MATLAB's files from version 7.3 on are HDF5 behind a header.
pub(crate) const MATLAB_5: &[u8] = b"MATLAB 5.0 MAT";
pub(crate) const MATLAB_7_3: &[u8] = b"MATLAB 7.3 MAT";
pub(crate) const ARRAY_SIGNATURES: [&[u8]; 6] =
    [b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF", MATLAB_5, MATLAB_7_3];

/// Formats that are refused: their first bytes, what to call them, and the fix.
const OTHER_FORMATS: [(&[u8], &str, &str); 5] = [
    (b"\xD0\xCF\x11\xE0", "an old or locked Excel workbook", "save it as xlsx or CSV, without a password"),
    (b"BZh91AY", "packed with bzip2", "unpack it, as in bzcat FILE | runner fit -"),
    (b"\xFD7zXZ", "packed with xz", "unpack it, as in xzcat FILE | runner fit -"),
    (b"\x28\xB5\x2F\xFD", "packed with zstd", "unpack it, as in zstdcat FILE | runner fit -"),
    (GZIP, "packed twice", "unpack it once with gunzip"),
];
/// Parquet shows a byte that text never has within this many bytes of its start.
const SNIFFED_BYTES: usize = 64;
/// The control character with which Parquet's first page header opens.
const PARQUET_PAGE_START: u8 = 0x15;

pub(crate) enum FileContents {
    /// It stays on the disk, and is read by column.
    Parquet,
    Workbook(Vec<u8>),
    Array(Vec<u8>),
    Text(Vec<u8>),
}

pub(crate) fn load(file: &InputFile) -> Result<FileContents> {
    let unreadable = |reason: io::Error| {
        file.error(format!("cannot be read: {reason}")).help("check `path` and the file's permissions")
    };
    if file.is_standard_input() && io::stdin().is_terminal() {
        return Err(file.error("is a terminal").help("pipe the data in, or name a file"));
    }
    // Spark and Dask save one table as a folder of parts.
    if !file.is_standard_input() && file.path.is_dir() {
        return Ok(FileContents::Parquet);
    }
    // A pipe has no size.
    let (mut handle, size): (Box<dyn Read>, _) = if file.is_standard_input() {
        (Box::new(io::stdin()), None)
    } else {
        let handle = File::open(&file.path).map_err(unreadable)?;
        let metadata = handle.metadata().map_err(unreadable)?;
        (Box::new(handle), metadata.is_file().then_some(metadata.len()))
    };
    let mut bytes = Vec::new();
    handle.by_ref().take(SNIFFED_BYTES as u64).read_to_end(&mut bytes).map_err(unreadable)?;
    if is_parquet(&bytes) && size.is_some() {
        return Ok(FileContents::Parquet);
    }
    let is_packed = bytes.starts_with(GZIP);
    if !is_packed {
        refuse_other_formats(file, &bytes)?;
    }
    check_size(file, size.unwrap_or(0))?;
    bytes.try_reserve_exact(size.unwrap_or(0) as usize).map_err(|full| unreadable(full.into()))?;
    handle.take(MAX_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
    check_size(file, bytes.len() as u64)?;
    if is_packed {
        bytes = unpack(file, &bytes)?;
        refuse_other_formats(file, &bytes)?;
    }
    Ok(match &bytes[..] {
        [b'P', b'K', 3, 4, ..] => FileContents::Workbook(bytes),
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => FileContents::Array(bytes),
        _ => FileContents::Text(bytes),
    })
}

/// A header may start with "PAR1" too, but no control character follows it.
fn is_parquet(start: &[u8]) -> bool {
    start.starts_with(b"PAR1")
        && start.iter().take(SNIFFED_BYTES).any(|&byte| byte < b'\t' || byte == PARQUET_PAGE_START)
}

fn refuse_other_formats(file: &InputFile, start: &[u8]) -> Result<()> {
    if is_parquet(start) {
        let what = "is Parquet, which cannot be read from a pipe or from gzip";
        return Err(file.error(what).help("save it as a plain file, and name that"));
    }
    if ARRAY_SIGNATURES.iter().any(|signature| start.starts_with(signature)) {
        let what = "is NetCDF, HDF5 or MATLAB's, which cannot be read from a pipe, from gzip or as a plain list of numbers";
        return Err(file.error(what).help("save it as a plain file, and name that"));
    }
    match OTHER_FORMATS.iter().find(|(magic, ..)| start.starts_with(magic)) {
        Some((_, what, fix)) => Err(file.error(format!("is {what}, which is not read")).help(*fix)),
        None => Ok(()),
    }
}

fn unpack(file: &InputFile, packed: &[u8]) -> Result<Vec<u8>> {
    let damaged = |reason: io::Error| -> Error {
        file.error(format!("cannot be unpacked: {reason}")).help("check that it is a whole gzip file")
    };
    let mut decoder = MultiGzDecoder::new(packed);
    let mut bytes = Vec::new();
    decoder.by_ref().take(UNMEASURED_BYTES).read_to_end(&mut bytes).map_err(damaged)?;
    if bytes.len() as u64 == UNMEASURED_BYTES {
        let size = unpacked_size(MultiGzDecoder::new(packed)).map_err(damaged)?;
        check_size(file, size)?;
        bytes.try_reserve_exact((size - UNMEASURED_BYTES) as usize).map_err(|full| damaged(full.into()))?;
        decoder.read_to_end(&mut bytes).map_err(damaged)?;
    }
    Ok(bytes)
}

/// Counts to just past the limit, and keeps nothing. The size that an archive states may be wrong.
pub(crate) fn unpacked_size(decoder: impl Read) -> io::Result<u64> {
    io::copy(&mut decoder.take(MAX_BYTES + 1), &mut io::sink())
}

pub(crate) fn check_size(file: &InputFile, bytes: u64) -> Result<()> {
    if bytes <= MAX_BYTES {
        return Ok(());
    }
    Err(file
        .error("is larger than 2 GiB, the limit for the unpacked size of any format but Parquet")
        .help("keep only the columns needed, or save it as Parquet"))
}
