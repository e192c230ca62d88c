//! Files that the tests write, read back through `read`.

mod bridging;
mod calendars;
mod every;
mod finding;
mod formats;
mod groups;
mod headers;
mod inputs;
mod layouts;
mod properties;
mod repairs;
mod sequences;
mod silent;
mod summer_time;
mod time_axis;
mod times;
mod values;
mod wide;

use fomo_core::error::Result;
use rand::rngs::ChaCha12Rng;
use rand::{RngExt, SeedableRng};

use super::{Choice, Code, ColumnRef, ParquetAccess, ReadRequest, Reading, read};

const ROWS: usize = 60;
const NO_PARQUET: ParquetAccess = ParquetAccess::NONE;

/// Irregular values with two decimals, of both signs.
fn x(row: usize) -> f64 {
    ((row * row * 37 + row * 101 + 53) % 997) as f64 / 4.0 - 120.25
}

fn xs(rows: usize) -> Vec<f64> {
    (0..rows).map(x).collect()
}

fn lines(rows: impl IntoIterator<Item = usize>, line: impl Fn(usize) -> String) -> String {
    rows.into_iter().map(|row| line(row) + "\n").collect()
}

/// A table `t,x` with these times.
fn timed(rows: impl IntoIterator<Item = usize>, time: impl Fn(usize) -> String) -> String {
    "t,x\n".to_owned() + &lines(rows, |row| format!("{},{}", time(row), x(row)))
}

fn named(name: &str) -> Choice {
    Choice::Given(ColumnRef::Name(name.into()))
}

fn t_and_x() -> ReadRequest {
    ReadRequest { value: named("x"), time: named("t"), ..ReadRequest::default() }
}

fn find_all() -> ReadRequest {
    ReadRequest { value: Choice::Find, time: Choice::Find, track: Choice::Find, ..ReadRequest::default() }
}

fn try_read(contents: impl AsRef<[u8]>, request: ReadRequest) -> Result<Reading> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data.csv");
    std::fs::write(&path, contents).unwrap();
    read(&ReadRequest { path, ..request }, NO_PARQUET)
}

#[track_caller]
fn reading(contents: impl AsRef<[u8]>, request: ReadRequest) -> Reading {
    match try_read(&contents, request) {
        Ok(reading) => reading,
        Err(error) => panic!("{error}\nin {:.200}", String::from_utf8_lossy(contents.as_ref())),
    }
}

#[track_caller]
fn assert_refused(contents: impl AsRef<[u8]>, request: ReadRequest, phrases: &[&str]) {
    let message = try_read(contents, request).map(|reading| reading.description).unwrap_err().to_string();
    assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{message}\nlacks one of {phrases:?}");
}

fn runs(reading: &Reading) -> Vec<(i64, usize)> {
    reading.runs.iter().map(|run| (run.first_step, run.len)).collect()
}

fn warns(reading: &Reading, phrase: &str) -> bool {
    reading.warnings.iter().any(|warning| warning.contains(phrase))
}

/// A random walk with two decimals.
fn walk(rng: &mut ChaCha12Rng, count: usize) -> Vec<f64> {
    let step = |sum: &mut i32, _| {
        *sum += rng.random_range(-300..=300);
        Some(f64::from(*sum) / 100.0)
    };
    (0..count).scan(30_000, step).collect()
}

fn seeded(seed: u64) -> ChaCha12Rng {
    ChaCha12Rng::seed_from_u64(seed)
}

/// Everything but the value is looked for.
fn value(name: &str) -> ReadRequest {
    ReadRequest { value: named(name), ..find_all() }
}

fn keeping(conditions: &[(&str, &[&str])], request: ReadRequest) -> ReadRequest {
    let codes = |codes: &[&str]| codes.iter().map(|code| Code::Text(code.to_string())).collect();
    ReadRequest {
        keep: conditions.iter().map(|(name, own)| (ColumnRef::Name(name.to_string()), codes(own))).collect(),
        ..request
    }
}
