//! What the parts of a folder hold, and reading records back from them.

use std::collections::HashMap;
use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

use fomo_core::error::{Error, Result};

use super::atomic::files_in;
use super::members::Members;
use super::part::{self, PartBlock, Unusable};
use crate::format::{self, Key, newer_format};
use crate::record::Record;

#[derive(Default)]
pub struct Index {
    /// Each with its format version.
    paths: Vec<(PathBuf, u32)>,
    /// Each block with the number of its part, older parts first.
    blocks: HashMap<Key, Vec<(usize, PartBlock)>>,
    /// One line for each part that cannot be used.
    pub problems: Vec<String>,
    /// Undamaged parts that hold nothing that was wanted.
    pub unrelated: Vec<PathBuf>,
}

impl Index {
    /// Keeps the blocks whose key is `wanted`, and checks the checksums of those that `verify` picks.
    pub(super) fn scan(
        folder: &Path,
        wanted: &dyn Fn(Key) -> bool,
        verify: &dyn Fn(Key, &Members) -> bool,
    ) -> Result<Self> {
        let mut index = Self::default();
        let is_hidden =
            |path: &PathBuf| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        for path in files_in(folder)?.into_iter().filter(|path| !is_hidden(path)) {
            let read = || {
                let mut file = File::open(&path)?;
                let (version, mut blocks) = part::read_blocks(&mut file)?;
                blocks.retain(|block| wanted(block.key));
                for block in blocks.iter().filter(|block| verify(block.key, &block.members)) {
                    block.read(&mut file)?;
                }
                Ok((version, blocks))
            };
            match read() {
                Ok((_, blocks)) if blocks.is_empty() => index.unrelated.push(path),
                Ok((version, blocks)) => {
                    for block in blocks {
                        index.blocks.entry(block.key).or_default().push((index.paths.len(), block));
                    }
                    index.paths.push((path, version));
                }
                Err(Unusable::Newer(version)) => return Err(newer_format(&path, version.into())),
                Err(unusable) => index.problems.push(format!(
                    "{}; it is not used, and any members that it held count as missing",
                    describe(&path, &unusable)
                )),
            }
        }
        Ok(index)
    }

    fn blocks(&self, key: Key) -> &[(usize, PartBlock)] {
        self.blocks.get(&key).map_or(&[], Vec::as_slice)
    }

    pub fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    pub fn done(&self, key: Key) -> Members {
        self.blocks(key).iter().flat_map(|(_, block)| block.members.ranges()).collect()
    }

    pub fn failed(&self, key: Key) -> Members {
        self.blocks(key).iter().flat_map(|(_, block)| block.failed.ranges()).collect()
    }

    /// The record of an ensemble of one member, as a fit to data is.
    pub fn load_only(&self, key: Key) -> Result<Option<Record>> {
        Ok(self.load(key, 0..1)?.pop().flatten())
    }

    /// One entry for each of `members`. Of a member that was computed twice, the older record counts.
    pub fn load(&self, key: Key, members: Range<u64>) -> Result<Vec<Option<Record>>> {
        let mut records: Vec<Option<Record>> = members.clone().map(|_| None).collect();
        for (part, block) in self.blocks(key).iter().filter(|(_, block)| block.members.overlaps(&members)) {
            let (path, version) = &self.paths[*part];
            let failed = |unusable| {
                Error::unfinished(describe(path, &unusable)).help("run the study again to replace it")
            };
            let bytes = File::open(path)
                .map_err(Unusable::from)
                .and_then(|mut file| block.read(&mut file))
                .map_err(failed)?;
            let mut rest = &bytes[..];
            for member in block.members.numbers().take_while(|&member| member < members.end) {
                let record;
                (record, rest) =
                    format::record::decode(*version, rest).ok_or_else(|| failed(Unusable::Damaged))?;
                if let Some(slot) = member.checked_sub(members.start) {
                    records[slot as usize].get_or_insert(record);
                }
            }
        }
        Ok(records)
    }
}

fn describe(path: &Path, unusable: &Unusable) -> String {
    let path = path.display();
    match unusable {
        Unusable::NotAPart => format!("{path} is not a part that the runner wrote"),
        Unusable::Damaged | Unusable::Newer(_) => format!("{path} is truncated or damaged"),
        Unusable::Unreadable(error) => format!("{path} cannot be read ({error})"),
    }
}
