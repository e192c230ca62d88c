//! A results folder loses nothing, and keeps no rubbish.

use std::fs::{self, File};
use std::time::{Duration, SystemTime};

use crate::support::{Lab, assert_mentions};

const MARK: &str = "<!-- Written by the fomo runner. -->";

#[test]
fn nothing_of_the_users_is_removed_or_overwritten() {
    let lab = Lab::new();
    let own = ["out/notes.txt", "out/parts/mine.part", "out/figures/mine.svg", "out/scaling.parquet"];
    own.iter().chain(&["out/summary.parquet", "out/report.html"]).for_each(|name| lab.write(name, "mine"));
    lab.run("run small.toml --out out");
    let first = lab.parts("out");
    lab.expect(2, "run small.toml --out out --fresh --set model.hurst=2");
    lab.run("run small.toml --out out --fresh --dry-run");
    assert_eq!(lab.parts("out"), first);
    lab.run("run small.toml --out out --fresh");
    assert!(!first[0].exists());
    let moved = ["out/superseded/1-summary.parquet", "out/superseded/1-report.html"];
    own.iter().chain(&moved).for_each(|name| assert_eq!(lab.read(name), "mine"));
}

#[test]
fn a_copy_of_an_output_is_the_users_and_so_is_an_edited_one() {
    let lab = Lab::new();
    lab.run("run small.toml --out out");
    let figures = lab.files("out/figures", "svg");
    let figure = format!("figures/{}", figures[0].file_name().unwrap().display());
    let copies = [
        (figure.as_str(), "figures/for_the_paper.svg"),
        (&figure, "superseded/kept.svg"),
        (&figure, "cover.svg"),
        ("report.html", "first.html"),
        ("report.html", "figures/report.html"),
        ("summary.parquet", "first.parquet"),
        ("summary.parquet", "parts/summary.parquet"),
    ];
    let bytes = |name: &str| fs::read(lab.path("out").join(name)).unwrap();
    let contents = copies.map(|(original, copy)| {
        lab.write(&format!("out/{copy}"), bytes(original));
        bytes(copy)
    });
    let edited = fs::read_to_string(&figures[1]).unwrap().replace("</svg>", "<g/></svg>");
    fs::write(&figures[1], &edited).unwrap();
    lab.run("run small.toml --out out --fresh --no-report");
    assert!(!figures[0].exists() && !lab.path("out/report.html").exists());
    lab.run("run small.toml --out out");
    copies.iter().zip(contents).for_each(|((_, copy), before)| assert!(bytes(copy) == before, "{copy}"));
    assert_eq!(lab.read(&format!("out/superseded/1-{}", figures[1].file_name().unwrap().display())), edited);
}

#[test]
fn a_fit_that_the_user_saved_is_moved_aside() {
    let lab = Lab::new();
    lab.run("simulate small.toml --set model.hurst=0.65 --set model.steps=200 --out data.csv");
    let fit = "fit data.csv --short-memory false --seed 007 --out out --no-report";
    lab.run(fit);
    lab.run(fit);
    assert!(!lab.path("out/superseded").exists());
    let written = lab.read("out/fit.json");
    let saved: String = written.split_inclusive('\n').filter(|line| !line.contains("\"mark\"")).collect();
    lab.write("out/fit.json", &saved);
    lab.run(&format!("{fit} --fresh"));
    assert_eq!([lab.read("out/superseded/1-fit.json"), lab.read("out/fit.json")], [saved, written]);
}

#[test]
fn the_first_releases_figures_are_known_by_its_page() {
    let lab = Lab::new();
    lab.write("out/report.html", format!("{MARK}<a href=\"figures/old.svg\">"));
    ["old", "copy"].iter().for_each(|stem| lab.write(&format!("out/figures/{stem}.svg"), MARK));
    lab.run("run small.toml --out out --fresh --no-report");
    assert_eq!(lab.files("out/figures", "svg"), [lab.path("out/figures/copy.svg")]);
    assert!(!lab.path("out/report.html").exists() && !lab.path("out/superseded").exists());
}

#[test]
fn another_file_of_the_same_name_moves_the_earlier_results_aside() {
    let lab = Lab::new();
    for (member, place) in ["a", "b"].into_iter().enumerate() {
        fs::create_dir(lab.path(place)).unwrap();
        lab.run(&format!(
            "simulate small.toml --set model.hurst=0.65 --set model.steps=200 --member {member} --out {place}/data.csv"
        ));
    }
    let describes = |folder: &str, place: &str| {
        let spec: toml::Table = lab.read(&format!("{folder}/spec.toml")).parse().unwrap();
        std::path::Path::new(spec["data"]["path"].as_str().unwrap()).ends_with(format!("{place}/data.csv"))
    };
    lab.run("fit a/data.csv --value x");
    let first = lab.table("results/data", "summary");
    assert_mentions(
        &lab.run("fit b/data.csv --value x --fresh").err,
        &["held the results for x in", "superseded"],
    );
    assert!(describes("results/data", "b") && describes("results/data/superseded/1", "a"));
    assert_eq!(lab.table("results/data/superseded/1", "summary"), first);
    assert_ne!(lab.table("results/data", "summary"), first);
    for output in ["fit.json", "data.snapshot", "report.html", "figures"] {
        assert!(lab.path("results/data/superseded/1").join(output).exists(), "{output}");
    }

    // Other flags for the same file, or the same numbers in another place, are the same study.
    fs::copy(lab.path("b/data.csv"), lab.path("data.csv")).unwrap();
    for line in ["fit data.csv --value x --no-report", "fit data.csv --value x --scale 2 --no-report"] {
        assert_mentions(&lab.run(line).err, &["the earlier spec is now"]);
        assert!(!lab.path("results/data/superseded/2").exists());
    }
    assert_mentions(&lab.read("results/data/spec.toml"), &["scale = 2"]);

    assert_mentions(&lab.run("run small.toml --out results/data --no-report").err, &["held the results for"]);
    assert!(
        lab.path("results/data/superseded/2/spec.toml").exists()
            && !lab.path("results/data/spec.toml").exists()
    );
}

#[test]
fn only_old_temporary_files_are_cleared_away() {
    let lab = Lab::new();
    let old = ["out/.fomo-tmp-a", "out/parts/.fomo-tmp-b", "out/figures/.fomo-tmp-c"];
    let kept = ["out/parts/.fomo-tmp-in-use", "out/.mine"];
    old.iter().chain(&kept).for_each(|name| lab.write(name, "half"));
    for name in old.iter().chain(&kept[1..]) {
        let file = File::options().write(true).open(lab.path(name)).unwrap();
        file.set_modified(SystemTime::now() - Duration::from_secs(24 * 3600)).unwrap();
    }
    lab.run("run small.toml --out out --shard 0/12");
    assert!(
        old.iter().all(|name| !lab.path(name).exists()) && kept.iter().all(|name| lab.path(name).exists())
    );
}
