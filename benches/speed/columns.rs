//! The cost of finding the time and the track among many columns.

use std::fs::File;

use polars::prelude::{Column, DataFrame, ParquetWriter};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::machine::Target::{self, AtMost};
use crate::machine::{Harness, show};

/// Few enough that all are looked at, even in the widest table.
const ROWS: usize = 200;

pub fn columns(harness: &Harness) {
    let [narrow, wide] = [1000, 10_000].map(|width| {
        write_tables(harness, width);
        ["wide.csv", "wide.parquet"].map(|file| harness.load(&format!("{file} --value c7")).cpu)
    });
    for (at, format) in ["text", "Parquet"].into_iter().enumerate() {
        show(&format!("finding the time among 10⁴ columns of {format}"), wide[at], "s", Target::None);
        show("the same over 10³ columns", wide[at] / narrow[at], "times", AtMost(13.0));
    }
}

/// The same table as text and as Parquet, with the time last.
fn write_tables(harness: &Harness, width: usize) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut noise = || (0..ROWS).map(|_| f64::from(rng.random_range(0..8000)) / 8.0).collect();
    let mut columns: Vec<(String, Vec<f64>)> = (0..width).map(|at| (format!("c{at}"), noise())).collect();
    columns.push(("t".into(), (0..ROWS).map(|row| row as f64).collect()));

    let mut text = csv::Writer::from_path(harness.path("wide.csv")).expect("room for the file");
    text.write_record(columns.iter().map(|(name, _)| name)).expect("room for the file");
    for row in 0..ROWS {
        text.write_record(columns.iter().map(|(_, cells)| cells[row].to_string()))
            .expect("room for the file");
    }
    text.flush().expect("room for the file");

    let columns = columns.into_iter().map(|(name, cells)| Column::new(name.into(), cells)).collect();
    let mut frame = DataFrame::new(ROWS, columns).expect("the columns are equally long");
    let file = File::create(harness.path("wide.parquet")).expect("room for the file");
    ParquetWriter::new(file).finish(&mut frame).expect("room for the file");
}
