//! A results folder: its format version, and which of its files are the runner's.

use std::fs;
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use fomo_core::error::Result;

use super::atomic::{self, Draft, TEMPORARY_PREFIX, files_in};
use super::index::Index;
use super::members::Members;
use super::parquet;
use super::part::{PartWriter, is_part_name};
use crate::format::{FORMAT_VERSION, Key, newer_format, snapshot};

/// Stands near the top of each page and figure, so that they can be told from a user's files.
pub const MARK: &str = "<!-- Written by the fomo runner. -->";

const MANIFEST: &str = "format.json";
const SAVED_FITS: &str = "fit.json";
const SNAPSHOT: &str = "data.snapshot";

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

    pub fn join(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub fn table(&self, name: &str) -> PathBuf {
        self.join(&format!("{name}.parquet"))
    }

    /// Makes the folder, and finds out before any work whether it takes a file.
    pub fn create(&self) -> Result<()> {
        atomic::create_folder(&self.join("parts"))?;
        for place in [self.join("parts"), self.path.clone()] {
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

    /// Keeps the blocks whose key is `wanted`, and reads through those that `verify` picks.
    pub fn index(
        &self,
        wanted: &dyn Fn(Key) -> bool,
        verify: &dyn Fn(Key, &Members) -> bool,
    ) -> Result<Index> {
        Index::scan(&self.join("parts"), wanted, verify)
    }

    pub fn part_writer(&self) -> PartWriter {
        PartWriter::new(&self.join("parts"))
    }

    /// Makes room at `path` without losing anything. The runner's own file may be replaced, so it stays.
    /// Any other is moved aside, and its new place returned.
    pub fn make_room(&self, path: &Path) -> Result<Option<PathBuf>> {
        if !path.exists() || self.is_own(path) {
            return Ok(None);
        }
        let names = (1..).map(|copy| self.join("superseded").join(format!("{copy}-{}", name_of(path))));
        let place = { names }.find(|place| !place.exists()).expect("the names never end");
        self.move_to(path, &place).map(|()| Some(place))
    }

    /// Writes an output, with its folder. A user's file in its place is moved aside.
    pub fn replace(&self, path: &Path, contents: &str) -> Result<()> {
        atomic::create_folder(atomic::folder_of(path))?;
        self.make_room(path)?;
        atomic::write(path, contents.as_bytes())
    }

    /// Moves the runner's file at `path` aside, since it belongs to an earlier form of the study.
    pub fn retire(&self, path: &Path) -> Result<()> {
        if path.exists() && self.is_own(path) {
            self.move_to(path, &self.join("superseded").join(name_of(path)))
        } else {
            Ok(())
        }
    }

    /// Moves the page and its figures aside, since the tables that they show have been replaced.
    pub fn retire_report(&self) -> Result<()> {
        self.figures()?.into_iter().chain([self.join("report.html")]).try_for_each(|path| self.retire(&path))
    }

    pub fn figures(&self) -> Result<Vec<PathBuf>> {
        files_in(&self.join("figures"))
    }

    fn move_to(&self, path: &Path, place: &Path) -> Result<()> {
        atomic::create_folder(atomic::folder_of(place))?;
        unless_gone(fs::rename(path, place), place)
    }

    /// Removes the parts, and the `tables`, report and figures made from them. Nothing else is touched.
    pub fn clear(&self, tables: &[&str]) -> Result<()> {
        for folder in [self.join("parts"), self.join("figures"), self.join("superseded"), self.path.clone()] {
            for path in files_in(&folder)? {
                let name = name_of(&path);
                let is_output = match name.rsplit_once('.') {
                    Some((stem, "parquet")) => tables.contains(&stem),
                    Some((_, "svg")) => folder != self.path,
                    _ => ["report.html", SAVED_FITS, SNAPSHOT].contains(&name.as_str()),
                };
                if name.starts_with(TEMPORARY_PREFIX)
                    || is_part_name(&name)
                    || (is_output && self.is_own(&path))
                {
                    unless_gone(fs::remove_file(&path), &path)?;
                }
            }
        }
        Ok(())
    }

    fn is_own(&self, path: &Path) -> bool {
        let mut top = Vec::new();
        fs::File::open(path).and_then(|file| file.take(1024).read_to_end(&mut top)).ok();
        let text = String::from_utf8_lossy(&top);
        let is_saved_fit = name_of(path) == SAVED_FITS && text.contains("\"fomo_version\":");
        text.contains(MARK)
            || is_saved_fit
            || top.starts_with(snapshot::MAGIC)
            || parquet::format_version(path).is_some()
    }
}

/// Another run on the same folder may have got there first.
fn unless_gone(outcome: std::io::Result<()>, path: &Path) -> Result<()> {
    match outcome {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(atomic::cannot_write(path, error)),
        _ => Ok(()),
    }
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}
