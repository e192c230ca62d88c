//! A copy of what was read from a measured file, so that a finished study does not need the file.

use std::borrow::Cow;
use std::io::{self, BufWriter, Write};

use fomo_core::format::fit_json::TimeAxisJson;
use fomo_core::format::{FORMAT_VERSION, Key};
use fomo_read::{Choice, Code, ColumnRef, ReadRequest, Reading, Run};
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
struct ReadingV2<'a> {
    /// Where the file was.
    path: String,
    values: Cow<'a, [f64]>,
    /// The first step and the length of each.
    runs: Vec<(i64, usize)>,
    dt: f64,
    value_name: String,
    value: ColumnV2,
    time: Option<ColumnV2>,
    track: Option<ColumnV2>,
    time_unit: Option<String>,
    time_axis: TimeAxisJson,
    description: String,
    warnings: Vec<String>,
    /// Adds no bytes when there are none, so [`decode`] reads it apart from the rest.
    #[serde(skip_deserializing, skip_serializing_if = "<[_]>::is_empty")]
    inputs: &'a [(String, Vec<f64>)],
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

/// Of all that a request asks, but for the folder that its file is in.
pub fn request_key(request: &ReadRequest) -> Key {
    let ReadRequest {
        path,
        value,
        time,
        track,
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
        allow_outliers,
        values_are_increments,
        bridge,
        every,
    } = request;
    let columns = [value, time, track].map(|choice| match choice {
        Choice::Given(column) => Some(store_column(column)),
        Choice::Absent | Choice::Find => None,
    });
    let code = |code: &Code| match code {
        Code::Number(number) => (Some(*number), None),
        Code::Text(text) => (None, Some(text.clone())),
    };
    let codes = |codes: &[Code]| codes.iter().map(code).collect::<Vec<_>>();
    let keep: Vec<_> = keep.iter().map(|(column, kept)| (store_column(column), codes(kept))).collect();
    let inputs: Vec<_> = inputs.iter().map(|(name, column)| (name, store_column(column))).collect();
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let layout = (separator, decimal, encoding, header_line, first_data_line, date_order, time_format);
    let key = Key::of(&(
        name,
        columns,
        dt,
        codes(missing),
        keep,
        layout,
        allow_outliers,
        values_are_increments,
        bridge,
    ));
    let key = every.map_or(key, |every| Key::of(&(key, every)));
    if inputs.is_empty() { key } else { Key::of(&(key, inputs)) }
}

pub struct Snapshot<'a> {
    /// The bytes that the file starts with.
    header: Vec<u8>,
    checksum: Key,
    body: ReadingV2<'a>,
}

impl<'a> Snapshot<'a> {
    pub fn new(path: String, reading: &'a Reading, requests: Vec<Key>) -> Self {
        let Reading {
            values,
            runs,
            inputs,
            dt,
            value_name,
            value,
            time,
            track,
            time_unit,
            time_axis,
            description,
            warnings,
        } = reading;
        let body = ReadingV2 {
            path,
            values: Cow::Borrowed(values),
            runs: runs.iter().map(|run| (run.first_step, run.len)).collect(),
            dt: *dt,
            value_name: value_name.clone(),
            value: store_column(value),
            time: time.as_ref().map(store_column),
            track: track.as_ref().map(store_column),
            time_unit: time_unit.clone(),
            time_axis: time_axis.clone().into(),
            description: description.clone(),
            warnings: warnings.clone(),
            inputs,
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

/// Where the file was, and what was read. None unless the snapshot is whole, and answers this request.
pub fn decode(bytes: &[u8], request: Key) -> Option<(String, Reading)> {
    let (header, body) = postcard::take_from_bytes::<SnapshotHeader>(bytes).ok()?;
    let is_usable = header.magic == *MAGIC
        && header.version <= FORMAT_VERSION
        && header.requests.contains(&request)
        && header.checksum == Key::of_bytes(body);
    let (body, rest) = is_usable.then(|| postcard::take_from_bytes::<ReadingV2<'_>>(body).ok())??;
    let reading = Reading {
        values: body.values.into_owned(),
        runs: body.runs.into_iter().map(|(first_step, len)| Run { first_step, len }).collect(),
        inputs: if rest.is_empty() { Vec::new() } else { postcard::from_bytes(rest).ok()? },
        dt: body.dt,
        value_name: body.value_name,
        value: load_column(body.value),
        time: body.time.map(load_column),
        track: body.track.map(load_column),
        time_unit: body.time_unit,
        time_axis: body.time_axis.into(),
        description: body.description,
        warnings: body.warnings,
    };
    Some((body.path, reading))
}
