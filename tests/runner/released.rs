//! What earlier releases stored still opens, and their seeds still give their paths.
//! tests/stored/ holds what they wrote. It is never written again.

use std::fs;

use crate::support::{Lab, Rows, assert_close, project};

/// Each study in format version 1, and how many of its tables were kept.
const STUDIES: [(&str, usize); 6] =
    [("simulated", 3), ("measured", 3), ("correlated", 4), ("observed", 4), ("prepared", 4), ("summed", 4)];

fn stored(name: &str) -> String {
    project(&format!("tests/stored/{name}"))
}

/// Copies a stored study's parts into a folder of that name.
pub fn restore_parts(lab: &Lab, name: &str) {
    for part in lab.parts(&stored(name)) {
        lab.write(&format!("{name}/parts/{}", part.file_name().unwrap().display()), fs::read(&part).unwrap());
    }
}

#[test]
fn studies_stored_in_format_1_open_whole() {
    let lab = Lab::new();
    for (name, table_count) in STUDIES {
        let stored = stored(name);
        restore_parts(&lab, name);
        lab.run(&format!("status '{stored}.toml' --out {name}"));
        lab.run(&format!("report '{stored}.toml' --out {name}"));
        // Without a bootstrap a data study has no accuracy to compare.
        lab.expect(if name == "summed" { 2 } else { 0 }, &format!("compare '{stored}' {name}"));
        let tables = lab.files(&stored, "parquet");
        assert_eq!(tables.len(), table_count);
        for path in tables {
            let table = path.file_stem().unwrap().to_str().unwrap();
            assert_holds(&lab.table(name, table), &Rows::read(&path), 0.0);
        }
    }
}

/// It has a verdict, and warnings and checks as sentences. The copy of its spec finds no data, so the snapshot serves.
#[test]
fn a_study_stored_in_format_2_opens_whole() {
    let lab = Lab::new();
    let stored = stored("diagnosed");
    restore_parts(&lab, "diagnosed");
    for file in ["diagnosed.toml", "diagnosed/format.json", "diagnosed/data.snapshot"] {
        lab.write(file, fs::read(project(&format!("tests/stored/{file}"))).unwrap());
    }
    lab.run("report diagnosed.toml --out diagnosed");
    let tables = lab.files(&stored, "parquet");
    assert_eq!(tables.len(), 7);
    for path in tables {
        let table = path.file_stem().unwrap().to_str().unwrap();
        assert_holds(&lab.table("diagnosed", table), &Rows::read(&path), 1e-12);
    }
    lab.write("old/fit.json", fs::read(format!("{stored}/fit.json")).unwrap());
    let forecast = |folder: &str| lab.run(&format!("forecast {folder} --horizon 3")).out;
    assert_eq!(forecast("old"), forecast("diagnosed"));
}

/// The `paths` column holds the key that seeds the members. Under one known noise only the last bits of the
/// arithmetic differ. A search over the noise, or through differences, ends anywhere within its stated tolerance.
#[test]
fn the_stored_studies_are_what_their_seeds_give_today() {
    let lab = Lab::new();
    for (name, _) in STUDIES {
        lab.run(&format!("run '{}.toml' --out {name} --no-report", stored(name)));
        // The parts of the first two are from before the release, which also computed them afresh.
        let is_older = ["simulated", "measured"].contains(&name);
        let released = if is_older { stored(&format!("recomputed/{name}")) } else { stored(name) };
        let [today, then] = [name, &released].map(|folder| lab.table(folder, "summary"));
        if ["measured", "correlated"].contains(&name) {
            assert_holds(&today, &then, 1e-6);
            continue;
        }
        for column in ["paths", "estimator", "members", "failed"] {
            assert!(
                today.0.iter().map(|row| &row[column]).eq(then.0.iter().map(|row| &row[column])),
                "{column}"
            );
        }
        let of_both = |table: &str| [name, &stored(name)].map(|folder| lab.table(folder, table).0);
        let [today, then] = of_both("coefficients");
        assert_eq!(today.len(), then.len());
        // Each release is within 0.02 standard errors and 0.01 in the nll of the minimum.
        for (today, then) in today.iter().zip(&then).filter(|(_, then)| !then["std_error"].is_null()) {
            let [found, expected, error] = [&today["estimate"], &then["estimate"], &then["std_error"]]
                .map(|cell| cell.as_f64().unwrap());
            assert_close(found, expected, 0.04 * error, name);
        }
        let [today, then] = of_both("fits");
        let is_same_path =
            |row: &&serde_json::Map<String, serde_json::Value>| name != "prepared" || row["member"].is_null();
        for (today, then) in today.iter().filter(is_same_path).zip(then.iter().filter(is_same_path)) {
            assert_close(
                today["nll"].as_f64().unwrap_or(0.0),
                then["nll"].as_f64().unwrap_or(0.0),
                0.02,
                name,
            );
        }
    }
}

/// A seed must give the same path in every release, whatever the versions of rand and of the FFT.
#[test]
fn a_seed_keeps_its_path() {
    let lab = Lab::new();
    let table = format!("'model.correlation={{file=\"{}\"}}'", stored("correlation.txt"));
    let paths = [
        ("correlated", "correlated", "model.parameters.t=2".to_owned()),
        ("tabled", "correlated", format!("model.parameters.t=2 --set {table} --set model.steps=40")),
        ("observed", "observed", "model.substeps=4".into()),
        (
            "simulated",
            "simulated",
            "model.hurst=0.35 --set model.parameters.a=0.5 --set model.steps=40".into(),
        ),
        ("white", "simulated", "model.hurst=0.5 --set model.parameters.a=0.5 --set model.steps=40".into()),
    ];
    let numbers = |text: String| -> Vec<f64> {
        text.lines().skip(1).flat_map(|line| line.split(',')).map(|cell| cell.parse().unwrap()).collect()
    };
    for (name, spec, settings) in paths {
        lab.run(&format!("simulate '{}.toml' --set {settings} --member 1 --out path.csv", stored(spec)));
        let today = numbers(lab.read("path.csv"));
        let released = numbers(fs::read_to_string(stored(&format!("paths/{name}.csv"))).unwrap());
        assert_eq!(today.len(), released.len());
        today.iter().zip(released).for_each(|(today, released)| assert_close(*today, released, 1e-12, name));
    }
}

/// Later releases may add columns.
#[track_caller]
fn assert_holds(found: &Rows, stored: &Rows, tolerance: f64) {
    assert_eq!(found.len(), stored.len());
    for (found, (column, stored)) in
        found.0.iter().zip(&stored.0).flat_map(|(found, stored)| stored.iter().map(move |cell| (found, cell)))
    {
        match stored.as_f64().zip(found[column].as_f64()) {
            Some((stored, found)) => assert_close(found, stored, tolerance * stored.abs(), column),
            None => assert_eq!(&found[column], stored, "{column}"),
        }
    }
}
