//! A results folder: its format version, and the paths of its files.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use fomo_core::error::Result;

use super::atomic::{self, Draft, files_in};
use super::index::Index;
use super::members::Members;
use super::ownership::{REPORT, SAVED_FITS, SNAPSHOT};
use super::parquet;
use super::part::PartWriter;
use crate::format::{FORMAT_VERSION, Key, newer_format};

const MANIFEST: &str = "format.json";

#[derive(Debug, Clone)]
pub struct Folder {
    pub path: PathBuf,
}

impl Folder {
    /// Refuses a folder that a newer release wrote. It need not exist yet.
    pub fn open(path: &Path) -> Result<Self> {
        let folder = Self { path: path.into() };
        let stated = folder.stated_version();
        let tables =
            files_in(path)?.into_iter().filter_map(|file| Some((parquet::format_version(&file)?, file)));
        let mut versions = stated.map(|version| (version, folder.join(MANIFEST))).into_iter().chain(tables);
        match versions.find(|(version, _)| *version > FORMAT_VERSION.into()) {
            Some((version, file)) => Err(newer_format(&file, version)),
            None => Ok(folder),
        }
    }

    fn stated_version(&self) -> Option<u64> {
        let manifest: serde_json::Value =
            serde_json::from_slice(&fs::read(self.join(MANIFEST)).ok()?).ok()?;
        manifest["format_version"].as_u64()
    }

    pub fn saved_fits(&self) -> PathBuf {
        self.join(SAVED_FITS)
    }

    pub fn snapshot(&self) -> PathBuf {
        self.join(SNAPSHOT)
    }

    pub fn report(&self) -> PathBuf {
        self.join(REPORT)
    }

    pub(super) fn parts_folder(&self) -> PathBuf {
        self.join("parts")
    }

    pub fn figures_folder(&self) -> PathBuf {
        self.join("figures")
    }

    /// Where `runner figures` draws by default.
    pub fn exports_folder(&self) -> PathBuf {
        self.join("paper")
    }

    /// Where files go that would otherwise be overwritten.
    pub(super) fn superseded_folder(&self) -> PathBuf {
        self.join("superseded")
    }

    pub fn join(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub fn table(&self, name: &str) -> PathBuf {
        self.join(&format!("{name}.parquet"))
    }

    /// Makes the folder, and checks before any work that it is writable.
    pub fn create(&self) -> Result<()> {
        atomic::create_folder(&self.parts_folder())?;
        for place in [self.parts_folder(), self.path.clone()] {
            let probe = Draft::new(&place.join("a file"))?;
            probe.file().write_all(&[0; 4096]).map_err(|error| atomic::cannot_write(&place, error))?;
        }
        if self.join(MANIFEST).exists()
            && self.stated_version().is_none_or(|stated| stated >= FORMAT_VERSION.into())
        {
            return Ok(());
        }
        atomic::write(
            &self.join(MANIFEST),
            format!("{{ \"format_version\": {FORMAT_VERSION} }}\n").as_bytes(),
        )
    }

    /// Keeps the blocks whose key is `wanted`, and checks the checksums of those that `verify` picks.
    pub fn index(
        &self,
        wanted: &dyn Fn(Key) -> bool,
        verify: &dyn Fn(Key, &Members) -> bool,
    ) -> Result<Index> {
        Index::scan(&self.parts_folder(), wanted, verify)
    }

    pub fn part_writer(&self) -> PartWriter {
        PartWriter::new(&self.parts_folder())
    }

    pub fn figures(&self) -> Result<Vec<PathBuf>> {
        Ok(files_in(&self.figures_folder())?.into_iter().filter(|path| is_figure(path)).collect())
    }
}

pub(super) fn is_figure(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "svg")
}
