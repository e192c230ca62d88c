//! The cells of a field as groups. tests/python/ has the files of other programs.

use netcdf_writer::{NcAttrValue, NcFileBuilder, NcWriteOptions};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::support::{Lab, assert_mentions};

const PLAIN: &str = "--drift 1 --diffusion 0 --short-memory false";
const FILL: i16 = -999;

/// 200 months on 2 × 3 cells, of which the first is empty.
fn write_field(lab: &Lab) {
    let mut file = NcFileBuilder::new();
    let axes =
        [("time", 200, "months since 1950-01-01"), ("lat", 2, "degrees_north"), ("lon", 3, "degrees_east")];
    let dimensions = axes.map(|(name, length, units)| {
        let dimension = file.add_dimension(name, length).unwrap();
        let coordinate = file.add_variable::<f64>(name, &[dimension]).unwrap();
        file.add_variable_attribute(coordinate, "units", NcAttrValue::Chars(units.into())).unwrap();
        file.write_variable(coordinate, &(0..length).map(|entry| entry as f64).collect::<Vec<_>>()).unwrap();
        dimension
    });
    let variable = file.add_variable::<i16>("tas", &dimensions).unwrap();
    file.add_variable_attribute(variable, "_FillValue", NcAttrValue::Shorts(vec![FILL])).unwrap();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let value = |entry: usize| if entry.is_multiple_of(6) { FILL } else { rng.random_range(0..500) };
    file.write_variable(variable, &(0..1200).map(value).collect::<Vec<i16>>()).unwrap();
    lab.write("tas.nc", file.to_vec(NcWriteOptions::offset64()).unwrap().1);
}

#[test]
fn a_cell_has_the_fit_that_it_has_alone_and_shards_add_up_to_the_whole() {
    let lab = Lab::new();
    write_field(&lab);
    lab.run(&format!("fit tas.nc --by lat,lon {PLAIN} --out all"));
    lab.run(&format!("fit tas.nc --at lat=1.2,lon=2 {PLAIN} --out one"));
    let fits = lab.table("all", "fits").with("estimator", "fomo");
    assert_eq!(fits.len(), 5);
    assert_eq!(
        fits.with("lat", 1.0).with("lon", 2.0).number("nll"),
        lab.table("one", "fits").with("estimator", "fomo").number("nll")
    );
    assert!(["maps.nc", "figures/map-hurst.svg"].iter().all(|name| lab.path("all").join(name).exists()));

    for shard in ["0/2", "1/2"] {
        lab.run(&format!("run all/spec.toml --shard {shard} --out sharded"));
    }
    lab.run("report all/spec.toml --out sharded");
    lab.assert_same_tables("all", "sharded");
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    let lab = Lab::new();
    write_field(&lab);
    let whole = std::fs::read(lab.path("tas.nc")).unwrap();
    lab.write("cut.nc", &whole[..whole.len() - 10]);
    assert_mentions(&lab.expect(2, "fit cut.nc --at lat=1,lon=2").err, &["cut.nc", "cannot be read"]);

    let header = [format!("{:124}", "MATLAB 5.0 MAT-file").as_bytes(), b"\0\x01IM"].concat();
    lab.write("cut.mat", [&header[..], &[14, 0, 0, 0, 200, 0, 0, 0], &[0; 40]].concat());
    assert_mentions(&lab.expect(2, "fit cut.mat").err, &["no whole MATLAB file"]);
}
