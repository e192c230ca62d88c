//! A part: one file of finished fits, which only one process ever writes, so it needs no lock.
//!
//! It is named by its start time and a random number, and saved again under that name, with more blocks, until it is full.
//!
//! | Bytes | Content |
//! |---|---|
//! | 8 | `FOMOPART` |
//! | 4 | The format version, little-endian |
//! | any | Blocks. Each is up to 1024 records of one key, in the order of their members |
//! | n | The list of blocks: for each its key, members, failed members, offset, length and checksum |
//! | 8 | n, little-endian |
//! | 16 | The checksum of the first 12 bytes and the list. Before version 3, of the list alone |
//!
//! Records and the list are in postcard's encoding. Checksums and keys are the first 16 bytes of a BLAKE3 hash.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use fomo_core::error::Result;
use serde::{Deserialize, Serialize};

use super::atomic;
use super::members::Members;
use crate::format::{self, FORMAT_VERSION, Key};
use crate::record::Record;

const MAGIC: &[u8; 8] = b"FOMOPART";
const HEAD_BYTES: u64 = 12;
const TAIL_BYTES: u64 = 24;
/// A part is saved again and again under its name until it has this size, so slow studies make few files.
const FULL_BYTES: usize = 256 << 10;
/// A reader holds a whole block in memory.
const BLOCK_RECORDS: usize = 1024;
/// Of a part's name: the time, a dash and a random number, in hexadecimal.
const STEM_LETTERS: usize = 12 + 1 + 16;

/// One fit, ready to be written.
pub struct EncodedRecord {
    key: Key,
    member: u64,
    failed: bool,
    bytes: Vec<u8>,
}

impl EncodedRecord {
    pub fn new(key: Key, member: u64, record: Record) -> Self {
        Self { key, member, failed: record.outcome.is_err(), bytes: format::record::encode(record) }
    }
}

/// Where the records of some members are. It is serialised into parts, so its fields are frozen.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PartBlock {
    pub key: Key,
    pub members: Members,
    pub failed: Members,
    offset: u64,
    len: u64,
    checksum: Key,
}

impl PartBlock {
    pub fn read(&self, file: &mut File) -> std::result::Result<Vec<u8>, Unusable> {
        let bytes = read_at(file, self.offset, self.len)?;
        if Key::of_bytes(&bytes) == self.checksum { Ok(bytes) } else { Err(Unusable::Damaged) }
    }
}

pub enum Unusable {
    NotAPart,
    Damaged,
    Newer(u32),
    Unreadable(std::io::Error),
}

impl From<std::io::Error> for Unusable {
    fn from(error: std::io::Error) -> Self {
        if error.kind() == std::io::ErrorKind::UnexpectedEof {
            Self::Damaged
        } else {
            Self::Unreadable(error)
        }
    }
}

fn read_at(file: &mut File, offset: u64, len: u64) -> std::io::Result<Vec<u8>> {
    let mut bytes = vec![0; len as usize];
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// A part's format version, and the list of blocks at its end.
pub fn read_blocks(file: &mut File) -> std::result::Result<(u32, Vec<PartBlock>), Unusable> {
    let size = file.metadata()?.len();
    let head = read_at(file, 0, HEAD_BYTES)?;
    let version = head.strip_prefix(MAGIC).and_then(|rest| rest.first_chunk()).ok_or(Unusable::NotAPart)?;
    let version = u32::from_le_bytes(*version);
    let list = read_list(file, size, version)?;
    match version {
        1..=FORMAT_VERSION => {
            postcard::from_bytes(&list).map(|blocks| (version, blocks)).map_err(|_| Unusable::Damaged)
        }
        0 => Err(Unusable::Damaged),
        _ => Err(Unusable::Newer(version)),
    }
}

/// From version 3 on it covers the head too, so that a damaged version number is not taken for a later format.
/// Every later version must keep that, and the tail's layout.
fn list_checksum(version: u32, list: &[u8]) -> Key {
    let head = if version < 3 { Vec::new() } else { [&MAGIC[..], &version.to_le_bytes()].concat() };
    Key::of_bytes(&[&head, list].concat())
}

fn read_list(file: &mut File, size: u64, version: u32) -> std::result::Result<Vec<u8>, Unusable> {
    let tail_start = size.checked_sub(TAIL_BYTES).ok_or(Unusable::Damaged)?;
    let tail = read_at(file, tail_start, TAIL_BYTES)?;
    let (len, checksum) = tail.split_first_chunk().ok_or(Unusable::Damaged)?;
    let len = u64::from_le_bytes(*len);
    let list = read_at(file, tail_start.checked_sub(len).ok_or(Unusable::Damaged)?, len)?;
    Some(list).filter(|list| list_checksum(version, list).0 == checksum).ok_or(Unusable::Damaged)
}

/// Whether a runner chose this name.
pub fn is_part_name(name: &str) -> bool {
    name.strip_suffix(".part").is_some_and(|stem| {
        stem.len() == STEM_LETTERS && stem.bytes().all(|b| b.is_ascii_hexdigit() || b == b'-')
    })
}

pub struct PartWriter {
    folder: PathBuf,
    path: PathBuf,
    /// The head and the blocks so far. They only grow, so a reader's offsets outlast a new save.
    body: Vec<u8>,
    blocks: Vec<PartBlock>,
    pending: BTreeMap<Key, Vec<EncodedRecord>>,
    pub pending_bytes: usize,
}

impl PartWriter {
    pub fn new(folder: &Path) -> Self {
        // The time sorts older parts first, and the random number keeps processes on any host apart.
        let millis = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
        let path = folder.join(format!("{millis:012x}-{:016x}.part", rand::random::<u64>()));
        let body = [&MAGIC[..], &FORMAT_VERSION.to_le_bytes()].concat();
        Self {
            folder: folder.into(),
            path,
            body,
            blocks: Vec::new(),
            pending: BTreeMap::new(),
            pending_bytes: 0,
        }
    }

    pub fn add(&mut self, stored: EncodedRecord) {
        self.pending_bytes += stored.bytes.len();
        self.pending.entry(stored.key).or_default().push(stored);
    }

    pub fn save(&mut self) -> Result<()> {
        if self.pending.is_empty() {
            return Ok(());
        }
        for (key, mut records) in std::mem::take(&mut self.pending) {
            records.sort_by_key(|record| record.member);
            records.dedup_by_key(|record| record.member);
            for records in records.chunks(BLOCK_RECORDS) {
                let offset = self.body.len();
                records.iter().for_each(|record| self.body.extend(&record.bytes));
                self.blocks.push(PartBlock {
                    key,
                    members: records.iter().map(|record| record.member).collect(),
                    failed: records
                        .iter()
                        .filter(|record| record.failed)
                        .map(|record| record.member)
                        .collect(),
                    offset: offset as u64,
                    len: (self.body.len() - offset) as u64,
                    checksum: Key::of_bytes(&self.body[offset..]),
                });
            }
        }
        let list = postcard::to_stdvec(&self.blocks).expect("plain data can be serialised");
        atomic::write(
            &self.path,
            &[
                &self.body[..],
                &list,
                &(list.len() as u64).to_le_bytes(),
                &list_checksum(FORMAT_VERSION, &list).0,
            ]
            .concat(),
        )?;
        self.pending_bytes = 0;
        if self.body.len() >= FULL_BYTES {
            *self = Self::new(&self.folder);
        }
        Ok(())
    }
}
