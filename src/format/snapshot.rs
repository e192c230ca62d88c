//! A copy of what was read from measured files, so that a finished study does not need them.
//!
//! The file starts with `FOMODATA`, and is postcard's encoding of the types here. It holds the values before they are
//! prepared, so it serves any spec with the same file name, in any folder, and the same `[data]` keys apart from
//! `scale`, `transform`, `deseason`, `reverse` and `origin`.

use std::borrow::Cow;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::sync::Arc;

use fomo_core::error::Error;
use fomo_core::format::FORMAT_VERSION;
use fomo_core::format::fit_json::TimeAxisJson;
use fomo_core::key::Key;
use fomo_read::{
    Code, ColumnRef, GroupReading, GroupReadings, Mended, ReadRequest, Reading, Run, UsedColumns, Wide,
};
use serde::{Deserialize, Serialize};

pub const MAGIC: &[u8; 8] = b"FOMODATA";

/// Stands before the values.
#[derive(Serialize, Deserialize)]
struct SnapshotHeader {
    magic: [u8; 8],
    version: u32,
    /// The [`request_key`]s that this reading answers.
    requests: Vec<Key>,
    checksum: Key,
}

#[derive(Serialize, Deserialize)]
struct BodyV2<'a> {
    /// Where the files were.
    paths: Vec<String>,
    read: ReadV2<'a>,
    /// Since version 3, and only if there is any: more about the series, or about each group.
    #[serde(skip_deserializing, skip_serializing_if = "Vec::is_empty")]
    additions: Vec<AdditionsV3>,
}

#[derive(Default, Serialize, Deserialize)]
struct AdditionsV3 {
    mended: Vec<MendedV3>,
    /// Each sample's time in steps, where the times are irregular.
    places: Vec<f64>,
}

/// The value or the period, the count, and the first step.
#[derive(Serialize, Deserialize)]
enum MendedV3 {
    Code(f64, usize, i64),
    Stuck(f64, usize, i64),
    Wraps(f64, usize),
}

fn store_additions(reading: &Reading) -> AdditionsV3 {
    let store = |mended: &Mended| match *mended {
        Mended::Code { code, count, first_step } => MendedV3::Code(code, count, first_step),
        Mended::Stuck { value, count, first_step } => MendedV3::Stuck(value, count, first_step),
        Mended::Wraps { period, count } => MendedV3::Wraps(period, count),
    };
    AdditionsV3 { mended: reading.mended.iter().map(store).collect(), places: reading.places.clone() }
}

fn load_mended(stored: MendedV3) -> Mended {
    match stored {
        MendedV3::Code(code, count, first_step) => Mended::Code { code, count, first_step },
        MendedV3::Stuck(value, count, first_step) => Mended::Stuck { value, count, first_step },
        MendedV3::Wraps(period, count) => Mended::Wraps { period, count },
    }
}

#[derive(Serialize, Deserialize)]
enum ReadV2<'a> {
    Series(Box<ReadingV2<'a>>),
    Groups { groups: Vec<GroupV2<'a>>, columns: ColumnsV2, description: String, warnings: Vec<String> },
}

#[derive(Serialize, Deserialize)]
struct GroupV2<'a> {
    label: String,
    file: usize,
    /// Or the message and the help of its refusal.
    reading: Result<ReadingV2<'a>, (String, Option<String>)>,
}

#[derive(Serialize, Deserialize)]
struct ReadingV2<'a> {
    values: Cow<'a, [f64]>,
    /// The first step, length, track and coordinate of each.
    runs: Vec<(i64, usize, u32, u32)>,
    inputs: Cow<'a, [(String, Vec<f64>)]>,
    dt: f64,
    value_name: String,
    columns: ColumnsV2,
    tracks: Cow<'a, [String]>,
    time_unit: Option<String>,
    time_axis: TimeAxisJson,
    description: String,
    warnings: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct ColumnsV2 {
    value: Vec<ColumnV2>,
    time: Vec<ColumnV2>,
    track: Option<ColumnV2>,
    sort_by: Option<ColumnV2>,
    wide: Option<String>,
}

#[derive(Serialize, Deserialize)]
enum ColumnV2 {
    Name(String),
    Number(usize),
}

fn store_column(column: &ColumnRef) -> ColumnV2 {
    match column {
        ColumnRef::Name(name) => ColumnV2::Name(name.clone()),
        ColumnRef::Number(number) => ColumnV2::Number(*number),
    }
}

fn load_column(column: ColumnV2) -> ColumnRef {
    match column {
        ColumnV2::Name(name) => ColumnRef::Name(name),
        ColumnV2::Number(number) => ColumnRef::Number(number),
    }
}

fn store_columns(columns: &UsedColumns) -> ColumnsV2 {
    ColumnsV2 {
        value: columns.value.iter().map(store_column).collect(),
        time: columns.time.iter().map(store_column).collect(),
        track: columns.track.as_ref().map(store_column),
        sort_by: columns.sort_by.as_ref().map(store_column),
        wide: columns.wide.map(|wide| wide.name().into()),
    }
}

fn load_columns(columns: ColumnsV2) -> UsedColumns {
    UsedColumns {
        value: columns.value.into_iter().map(load_column).collect(),
        time: columns.time.into_iter().map(load_column).collect(),
        track: columns.track.map(load_column),
        sort_by: columns.sort_by.map(load_column),
        wide: columns.wide.as_deref().and_then(Wide::named),
    }
}

fn store_reading(reading: &Reading) -> ReadingV2<'_> {
    ReadingV2 {
        values: Cow::Borrowed(&reading.values),
        runs: reading.runs.iter().map(|run| (run.first_step, run.len, run.track, run.coordinate)).collect(),
        inputs: Cow::Borrowed(&reading.inputs),
        dt: reading.dt,
        value_name: reading.value_name.clone(),
        columns: store_columns(&reading.columns),
        tracks: Cow::Borrowed(&reading.tracks),
        time_unit: reading.time_unit.clone(),
        time_axis: reading.time_axis.clone().into(),
        description: reading.description.clone(),
        warnings: reading.warnings.clone(),
    }
}

fn load_reading(stored: ReadingV2<'_>, AdditionsV3 { mended, places }: AdditionsV3) -> Reading {
    let run = |(first_step, len, track, coordinate)| Run { first_step, len, track, coordinate };
    Reading {
        values: stored.values.into_owned(),
        runs: stored.runs.into_iter().map(run).collect(),
        inputs: stored.inputs.into_owned(),
        places,
        dt: stored.dt,
        value_name: stored.value_name,
        columns: load_columns(stored.columns),
        tracks: stored.tracks.into_owned(),
        time_unit: stored.time_unit,
        time_axis: stored.time_axis.into(),
        description: stored.description,
        warnings: stored.warnings,
        mended: mended.into_iter().map(load_mended).collect(),
    }
}

/// Of all that a request asks of these files, but for the folders that they are in.
pub fn request_key(paths: &[PathBuf], request: &ReadRequest) -> Key {
    let ReadRequest {
        path: _,
        value,
        time,
        track,
        sort_by,
        wide,
        sheet,
        by,
        inputs,
        dt,
        missing,
        keep,
        separator,
        decimal,
        encoding,
        header_line,
        first_data_line,
        date_order,
        time_format,
        timezone,
        flat,
        unwrap,
        reverse: _,
        allow_outliers,
        mend,
        values_are_increments,
        bridge,
        every,
        allows_short: _,
        columns: _,
        arrays: _,
        origin: _,
        at,
    } = request;
    let columns = [value, time, track, sort_by]
        .map(|choice| choice.given().iter().map(store_column).collect::<Vec<_>>());
    let code = |code: &Code| match code {
        Code::Number(number) => (Some(*number), None),
        Code::Text(text) => (None, Some(text.clone())),
    };
    let codes = |codes: &[Code]| codes.iter().map(code).collect::<Vec<_>>();
    let keep: Vec<_> = keep.iter().map(|(column, kept)| (store_column(column), codes(kept))).collect();
    let inputs: Vec<_> = inputs.iter().map(|(name, column)| (name, store_column(column))).collect();
    let names: Vec<_> =
        paths.iter().map(|path| path.file_name().unwrap_or_default().to_string_lossy()).collect();
    let layout = (separator, decimal, encoding, header_line, first_data_line, date_order, time_format);
    let samples = (dt, codes(missing), keep, allow_outliers, values_are_increments, bridge, every);
    let form = (wide.map(Wide::name), sheet, timezone, flat, unwrap);
    let key = Key::of(&(names, columns, by.as_ref().map(store_column), inputs, layout, samples, form));
    // `at` and `mend` enter only when they are set, so that the keys of stored snapshots stay valid.
    let at: Vec<_> = at.iter().map(|(name, own)| (name, code(own))).collect();
    let key = if at.is_empty() { key } else { Key::of(&(key, at)) };
    if *mend { Key::of(&(key, "mend")) } else { key }
}

pub struct Snapshot<'a> {
    /// The bytes that the file starts with.
    header: Vec<u8>,
    checksum: Key,
    body: BodyV2<'a>,
}

/// What a snapshot holds.
pub enum Recalled {
    Series(Arc<Reading>),
    Groups(GroupReadings),
}

impl<'a> Snapshot<'a> {
    pub fn of_series(paths: &[PathBuf], reading: &'a Reading, requests: Vec<Key>) -> Self {
        Self::new(
            paths,
            ReadV2::Series(Box::new(store_reading(reading))),
            vec![store_additions(reading)],
            requests,
        )
    }

    pub fn of_groups(paths: &[PathBuf], read: &'a GroupReadings, requests: Vec<Key>) -> Self {
        let store = |group: &'a GroupReading| GroupV2 {
            label: group.label.clone(),
            file: group.file,
            reading: match &group.reading {
                Ok(reading) => Ok(store_reading(reading)),
                Err(error) => Err((error.message.clone(), error.help.clone())),
            },
        };
        let additions = read
            .groups
            .iter()
            .map(|group| group.reading.as_deref().map(store_additions).unwrap_or_default())
            .collect();
        let read = ReadV2::Groups {
            groups: read.groups.iter().map(store).collect(),
            columns: store_columns(&read.columns),
            description: read.description.clone(),
            warnings: read.warnings.clone(),
        };
        Self::new(paths, read, additions, requests)
    }

    fn new(paths: &[PathBuf], read: ReadV2<'a>, mut additions: Vec<AdditionsV3>, requests: Vec<Key>) -> Self {
        if additions.iter().all(|own| own.mended.is_empty() && own.places.is_empty()) {
            additions.clear();
        }
        let body = BodyV2 {
            paths: paths.iter().map(|path| path.to_string_lossy().into()).collect(),
            read,
            additions,
        };
        let checksum = Key::of(&body);
        let header = SnapshotHeader { magic: *MAGIC, version: FORMAT_VERSION, requests, checksum };
        Self { header: postcard::to_stdvec(&header).expect("plain data can be serialised"), checksum, body }
    }

    /// Whether these are the bytes that [`Self::write`] writes.
    pub fn is_encoded_by(&self, bytes: &[u8]) -> bool {
        bytes.strip_prefix(&self.header[..]).is_some_and(|body| Key::of_bytes(body) == self.checksum)
    }

    pub fn write(&self, mut file: impl Write) -> io::Result<()> {
        file.write_all(&self.header)?;
        postcard::to_io(&self.body, BufWriter::new(file)).map_err(io::Error::other)?.flush()
    }
}

/// Where the files were, and what was read. None if the snapshot is damaged, or was made for another `request`.
pub fn decode(bytes: &[u8], request: Option<Key>) -> Option<(Vec<PathBuf>, Recalled)> {
    let (header, body) = postcard::take_from_bytes::<SnapshotHeader>(bytes).ok()?;
    let is_usable = header.magic == *MAGIC
        && header.version <= FORMAT_VERSION
        && request.is_none_or(|request| header.requests.contains(&request))
        && header.checksum == Key::of_bytes(body);
    let (body, rest) = is_usable.then(|| postcard::take_from_bytes::<BodyV2<'_>>(body).ok())??;
    let additions: Vec<AdditionsV3> =
        if rest.is_empty() { Vec::new() } else { postcard::from_bytes(rest).ok()? };
    let mut additions = additions.into_iter().chain(std::iter::repeat_with(AdditionsV3::default));
    let load = |(GroupV2 { label, file, reading }, additions)| {
        let reading = match reading {
            Ok(stored) => Ok(Arc::new(load_reading(stored, additions))),
            Err((message, help)) => Err(Error { help, ..Error::input(message) }),
        };
        GroupReading { label, file, reading }
    };
    let recalled = match body.read {
        ReadV2::Series(stored) => Recalled::Series(load_reading(*stored, additions.next()?).into()),
        ReadV2::Groups { groups, columns, description, warnings } => {
            let groups = groups.into_iter().zip(additions).map(load).collect();
            Recalled::Groups(GroupReadings { groups, columns: load_columns(columns), description, warnings })
        }
    };
    Some((body.paths.into_iter().map(PathBuf::from).collect(), recalled))
}
