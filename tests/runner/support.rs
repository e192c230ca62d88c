//! Runs the binary in a scratch folder, and reads what it wrote.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use polars::prelude::{AnyValue, ParquetReader, SerReader};
use serde_json::{Map, Value};

pub const SMALL: &str = r#"seed = 7

[model]
drift = "0.5*x - 0.25*x^3"
diffusion = "0.5 + 0.2*x^2"
hurst = [0.35, 0.65]
dt = 0.05
steps = 2000
burn_in = 100
x0 = { uniform = [-1, 1] }

[ensemble]
size = 6

[estimators.fomo]
method = "fomo"
drift = { polynomial = 3 }
diffusion = { polynomial = 2 }

[estimators.markov]
method = "markov"
drift = { polynomial = 3 }
diffusion = { polynomial = 2 }
"#;

pub fn project(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// A scratch folder that holds `small.toml`.
pub struct Lab(tempfile::TempDir);

pub struct Said {
    pub out: String,
    pub err: String,
}

impl Lab {
    pub fn new() -> Self {
        let lab = Self(tempfile::tempdir().unwrap());
        lab.write("small.toml", SMALL);
        lab
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `line` is split as a shell would.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_runner"));
        command.args(shlex::split(line).unwrap()).current_dir(self.0.path());
        command
    }

    #[track_caller]
    pub fn expect(&self, status: i32, line: &str) -> Said {
        finished(&mut self.command(line), status)
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Said {
        self.expect(0, line)
    }

    pub fn table(&self, folder: &str, name: &str) -> Rows {
        Rows::read(&self.path(folder).join(format!("{name}.parquet")))
    }

    pub fn files(&self, folder: &str, extension: &str) -> Vec<PathBuf> {
        let paths = fs::read_dir(self.path(folder)).into_iter().flatten().map(|entry| entry.unwrap().path());
        let mut paths: Vec<_> =
            paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect();
        paths.sort();
        paths
    }

    pub fn parts(&self, folder: &str) -> Vec<PathBuf> {
        self.files(&format!("{folder}/parts"), "part")
    }

    /// Every table is there in both, and equal but for `seconds`.
    #[track_caller]
    pub fn assert_same_tables(&self, first: &str, second: &str) {
        let (ours, theirs) = (self.files(first, "parquet"), self.files(second, "parquet"));
        assert!(ours.len() >= 4 && ours.len() == theirs.len());
        for (ours, theirs) in ours.iter().zip(&theirs) {
            assert!(
                Rows::read(ours).without("seconds") == Rows::read(theirs).without("seconds"),
                "{ours:?} differs"
            );
        }
    }
}

#[track_caller]
pub fn finished(command: &mut Command, status: i32) -> Said {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert!(
        output.status.code() == Some(status) && !err.contains("panicked"),
        "{command:?}: {}\n{out}\n{err}",
        output.status
    );
    Said { out, err }
}

/// The deadline only keeps a broken build from hanging.
#[track_caller]
pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(600), "gave up waiting");
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Rows(pub Vec<Map<String, Value>>);

impl Rows {
    /// Fails on any column type that the contract does not allow, and on NaN.
    pub fn read(path: &Path) -> Self {
        let frame = ParquetReader::new(fs::File::open(path).unwrap()).finish().unwrap();
        let value = |cell: AnyValue| match cell {
            AnyValue::Null => Value::Null,
            AnyValue::Float64(number) if !number.is_nan() => number.into(),
            AnyValue::Int64(whole) => whole.into(),
            AnyValue::String(text) => text.into(),
            AnyValue::StringOwned(text) => text.as_str().into(),
            AnyValue::Boolean(flag) => flag.into(),
            other => panic!("{other:?} in {path:?}"),
        };
        let row = |n| {
            frame
                .columns()
                .iter()
                .map(|column| (column.name().to_string(), value(column.get(n).unwrap())))
                .collect()
        };
        Self((0..frame.height()).map(row).collect())
    }

    pub fn with(&self, column: &str, value: impl Into<Value>) -> Self {
        let value = value.into();
        Self(self.0.iter().filter(|row| row[column] == value).cloned().collect())
    }

    pub fn without(mut self, column: &str) -> Self {
        self.0.iter_mut().for_each(|row| _ = row.remove(column));
        self
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    #[track_caller]
    pub fn numbers(&self, column: &str) -> Vec<f64> {
        self.0.iter().map(|row| row[column].as_f64().unwrap()).collect()
    }

    /// Of the only row.
    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        assert_eq!(self.len(), 1);
        self.numbers(column)[0]
    }
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64, what: &str) {
    assert!((found - expected).abs() <= tolerance, "{what}: {found} is not within {tolerance} of {expected}");
}

#[track_caller]
pub fn assert_mentions(text: &str, pieces: &[&str]) {
    pieces.iter().for_each(|piece| assert!(text.contains(piece), "no `{piece}` in:\n{text}"));
}
