//! Measured series: from their files, or from a results folder's snapshot when the files are gone.

use std::fs;
use std::path::PathBuf;

use fomo_core::data::Observations;
use fomo_core::error::Result;
use fomo_core::forecast::SavedFit;
use fomo_read::STANDARD_INPUT;

use super::atomic::Draft;
use super::{Folder, parquet_input};
use crate::data::{self, Data, DataRequest, Dataset, GroupSource, Groups, Loaded, prepare};
use crate::format::snapshot::{self, Recalled, Snapshot, request_key};

/// Another machine may prepare the same values differently by this share of their spread.
const ROUNDING: f64 = 1e-6;

pub fn load(request: DataRequest) -> Loaded {
    data::load(request, parquet_input::ACCESS)
}

/// Falls back on the folder's snapshot if a file is missing.
pub fn load_or_recall(mut request: DataRequest, folder: &Folder) -> Loaded {
    let is_gone = !request.paths().iter().all(|path| path.is_file() || path.is_dir());
    let recall = || {
        snapshot::decode(
            &fs::read(folder.snapshot()).ok()?,
            Some(request_key(request.paths(), &request.read)),
        )
    };
    let Some((paths, recalled)) = is_gone.then(recall).flatten() else { return load(request) };
    request.read.path = paths[0].clone();
    request.listed = request.listed.and(Some(paths));
    Ok(match recalled {
        Recalled::Series(reading) => {
            Data::Series(Box::new(Dataset { is_recalled: true, ..prepare(request, reading)? }))
        }
        Recalled::Groups(read) => Data::Groups(Box::new(Groups::prepare(request, read, true))),
    })
}

/// The snapshot also answers a spec that names the columns which were found, as a saved spec does.
pub fn save_series(data: &Dataset, folder: &Folder) -> Result<()> {
    if data.is_recalled {
        return Ok(());
    }
    let paths = &data.paths;
    let unresolved =
        |_| if data::is_stream(data.path()) { STANDARD_INPUT.into() } else { data.path().into() };
    let resolved = if paths.len() > 1 {
        paths.clone()
    } else {
        vec![data.path().canonicalize().unwrap_or_else(unresolved)]
    };
    let named = data.request.naming(&data.reading.columns);
    let requests = vec![request_key(paths, &data.request), request_key(&resolved, &named)];
    save(&Snapshot::of_series(paths, &data.reading, requests), folder)
}

/// A field may be larger than memory, and has no snapshot.
pub fn save_groups(groups: &GroupSource, folder: &Folder) -> Result<()> {
    if groups.field.is_some() {
        return folder.retire(&folder.snapshot());
    }
    if groups.is_recalled {
        return Ok(());
    }
    let asked = &groups.request.read;
    let requests = [asked, &asked.naming(&groups.read.columns)].map(|read| request_key(groups.paths(), read));
    save(&Snapshot::of_groups(groups.paths(), &groups.read, requests.into()), folder)
}

/// The files that the folder's fit read, as they were named then.
pub fn fitted_files(folder: &Folder) -> Vec<PathBuf> {
    let decoded = fs::read(folder.snapshot()).ok().and_then(|bytes| snapshot::decode(&bytes, None));
    decoded.map(|(paths, _)| paths).unwrap_or_default()
}

fn save(snapshot: &Snapshot<'_>, folder: &Folder) -> Result<()> {
    let path = folder.snapshot();
    if fs::read(&path).is_ok_and(|stored| snapshot.is_encoded_by(&stored)) {
        return Ok(());
    }
    folder.make_room(&path)?;
    let draft = Draft::new(&path)?;
    snapshot.write(draft.file()).map_err(|error| draft.failed(error))?;
    draft.commit()
}

/// The series that `saved` was fitted to. None unless the folder's snapshot holds it.
pub fn fitted_series(saved: &SavedFit, folder: &Folder) -> Option<Observations> {
    let reading = match snapshot::decode(&fs::read(folder.snapshot()).ok()?, None)?.1 {
        Recalled::Series(reading) => reading,
        Recalled::Groups(read) => {
            let mut groups = read.groups.into_iter();
            groups.find(|group| saved.provenance.group.as_ref() == Some(&group.label))?.reading.ok()?
        }
    };
    let preparation = &saved.provenance.preparation;
    let series = preparation.apply(&reading.measured()).ok()?.series;
    let is_same_mean = (saved.fit.features.process(&series).spread.mean - saved.spread.mean).abs()
        <= ROUNDING * saved.spread.deviation;
    (series.steps() == saved.fit.steps && is_same_mean).then_some(series)
}
