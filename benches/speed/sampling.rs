//! The cost of irregular times, and of a field with a series in each cell.

use netcdf_writer::{NcAttrValue, NcFileBuilder, NcWriteOptions};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::machine::Target::{self, AtMost};
use crate::machine::{Harness, show};

const MONTHS: usize = 900;
const PLAIN: &str = "--drift 1 --diffusion 0 --short-memory false";
const PLAIN_SEASONAL: &str = "--drift 1 --diffusion 0 --short-memory false --deseason 12 --trend";
const TRAP: &str = "[model]\ndrift = '-0.2*x'\ndiffusion = '1'\nhurst = 0.7\ndt = 1\nsteps = 1e4\n";

pub fn irregular(harness: &Harness) {
    std::fs::write(harness.path("trap.toml"), TRAP).expect("a writable folder");
    let fit = |times: &str, steps: &str, flags: &str| {
        let sets = format!("--set 'model.times={times}' --set model.steps={steps}");
        harness.run(&format!("simulate trap.toml --out path.csv --overwrite {sets}"));
        harness.run(&format!("fit path.csv --value x --out out --fresh --no-report --threads 1 {flags}")).cpu
    };
    let random = "{ poisson = 1 }";
    let [tenth, whole] = ["1e4", "1e5"].map(|steps| fit(random, steps, PLAIN));
    show("a plain fit at 10⁴ random times", tenth, "CPU s", Target::None);
    show("10⁵ over 10⁴", whole / tenth, "times", AtMost(13.0));
    show("the default fit at 10⁴ random times", fit(random, "1e4", ""), "CPU s", Target::None);
    let [narrow, wide] =
        ["{ growing = [0.3, 3] }", "{ growing = [0.001, 1000] }"].map(|own| fit(own, "1e4", PLAIN));
    show("steps that grow a millionfold, over tenfold", wide / narrow, "times", AtMost(4.0));
}

pub fn field(harness: &Harness) {
    // The default fit of the whole field takes half an hour.
    let rows_by_default = if std::env::var_os("FOMO_BENCH_LONG").is_some() { 100 } else { 2 };
    for (rows, flags, what) in
        [(100, PLAIN_SEASONAL, "a plain fit"), (rows_by_default, "", "the default fit")]
    {
        write_field(harness, rows, 100).expect("room for the file");
        let usage = harness.run(&format!("fit field.nc --by lat,lon --out out --fresh {flags}"));
        show(&format!("{what} of {} cells by {MONTHS} months", 100 * rows), usage.cpu, "CPU s", Target::None);
        show("on the clock", usage.wall, "s", Target::None);
        show("its peak memory", usage.peak_bytes / 1e6, "MB", Target::None);
    }
}

/// An annual cycle and red noise in each cell.
fn write_field(harness: &Harness, rows: usize, columns: usize) -> netcdf_writer::Result<()> {
    let mut file = NcFileBuilder::new();
    let mut dimensions = Vec::new();
    let axes = [
        ("time", MONTHS, "months since 1950-01-01"),
        ("lat", rows, "degrees_north"),
        ("lon", columns, "degrees_east"),
    ];
    for (name, length, units) in axes {
        let dimension = file.add_dimension(name, length as u64)?;
        let coordinate = file.add_variable::<f64>(name, &[dimension])?;
        file.add_variable_attribute(coordinate, "units", NcAttrValue::Chars(units.into()))?;
        let first = if name == "lat" { -(rows as f64) / 2.0 } else { 0.0 };
        file.write_variable(coordinate, &(0..length).map(|entry| first + entry as f64).collect::<Vec<_>>())?;
        dimensions.push(dimension);
    }
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut anomalies = vec![0.0_f32; rows * columns];
    let mut values = Vec::new();
    for month in 0..MONTHS {
        for anomaly in &mut anomalies {
            *anomaly = 0.6 * *anomaly + rng.sample::<f32, _>(rand_distr::StandardNormal);
            values.push(*anomaly + 5.0 * (month as f32 * std::f32::consts::TAU / 12.0).cos());
        }
    }
    let variable = file.add_variable::<f32>("tas", &dimensions)?;
    file.write_variable(variable, &values)?;
    Ok(std::fs::write(harness.path("field.nc"), file.to_vec(NcWriteOptions::offset64())?.1)?)
}
