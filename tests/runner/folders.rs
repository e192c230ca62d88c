//! A results folder loses nothing, and keeps no rubbish.

use std::fs::{self, File};
use std::process::Stdio;
use std::time::{Duration, SystemTime};

use crate::support::{Lab, Said, assert_mentions, finished};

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

    // The same numbers in another place are the same study, and a bootstrap only adds to it.
    fs::copy(lab.path("b/data.csv"), lab.path("data.csv")).unwrap();
    for line in ["fit data.csv --value x --no-report", "fit data.csv --value x --bootstrap 2 --no-report"] {
        assert_mentions(&lab.run(line).err, &["the earlier spec is now"]);
        assert!(!lab.path("results/data/superseded/2").exists());
    }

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

const QUICK: &str = "--drift 1 --diffusion 0 --short-memory false";

/// Holds a.csv and b.csv, two paths of one model.
fn lab_with_two_series() -> Lab {
    let lab = Lab::new();
    for (member, name) in ["a", "b"].into_iter().enumerate() {
        lab.run(&format!("simulate small.toml --set model.hurst=0.65 --set model.steps=300 --member {member} --out {name}.csv"));
    }
    lab
}

#[test]
fn a_fit_of_other_data_or_with_other_flags_keeps_the_one_before() {
    let lab = lab_with_two_series();
    let rows = |name: &str| {
        lab.read(&format!("{name}.csv"))
            .lines()
            .skip(1)
            .map(|line| format!("{name},{line}\n"))
            .collect::<String>()
    };
    lab.write("both.csv", format!("sym,t,x\n{}{}", rows("a"), rows("b")));
    let piped = |name: &str| {
        let input = File::open(lab.path(name)).unwrap();
        finished(lab.command(&format!("fit - --out out {QUICK}")).stdin(input), 0)
    };
    let rewritten = |name: &str| {
        lab.write("same.csv", lab.read(name));
        lab.run(&format!("fit same.csv --out out {QUICK}"))
    };
    let flagged =
        |flags: &str| lab.run(&format!("fit both.csv --value x --track sym --out out {QUICK} {flags}"));
    let fits: [&dyn Fn() -> Said; 7] = [
        &|| piped("a.csv"),
        &|| piped("b.csv"),
        &|| rewritten("a.csv"),
        &|| rewritten("b.csv"),
        &|| flagged("--keep sym=a"),
        &|| flagged("--keep sym=b"),
        &|| flagged("--keep sym=b --lags 1"),
    ];
    let kept = ["summary.parquet", "data.snapshot", "fit.json", "spec.toml", "paper/drift-1.pdf"];
    let contents = |folder: &str| kept.map(|name| fs::read(lab.path(folder).join(name)).unwrap());
    let mut earlier = None;
    lab.write("out/paper/mine.pdf", "mine");
    for (number, fit) in fits.into_iter().enumerate() {
        fit();
        assert_eq!(lab.files("out/paper", "pdf"), [lab.path("out/paper/mine.pdf")]);
        assert!(
            earlier.is_none_or(|earlier| earlier == contents(&format!("out/superseded/{number}"))),
            "{number}"
        );
        lab.run("figures out drift-1");
        earlier = Some(contents("out"));
    }
}

#[test]
fn every_forecast_that_gives_way_is_kept() {
    let lab = lab_with_two_series();
    lab.run(&format!("fit a.csv --out out {QUICK}"));
    for horizon in [1, 2, 2, 3] {
        lab.run(&format!("forecast out --horizon {horizon}"));
    }
    let horizons =
        ["superseded/forecast", "superseded/1-forecast", "forecast"].map(|name| lab.table("out", name).len());
    assert_eq!((horizons, lab.files("out/superseded", "parquet").len()), ([1, 2, 3], 2));
}

#[test]
fn a_file_in_the_way_of_a_path_or_a_figure_is_kept() {
    let lab = lab_with_two_series();
    let [measured, other] = ["a.csv", "b.csv"].map(|name| lab.read(name));
    lab.run(&format!("fit a.csv {QUICK}"));
    assert_mentions(&lab.expect(2, "simulate results/a --out ./a.csv").err, &["is the data", "--overwrite"]);
    assert_eq!(lab.read("a.csv"), measured);
    assert_mentions(&lab.run("simulate results/a --out b.csv").err, &["is now"]);
    lab.run("simulate results/a --out b.csv");
    lab.run("simulate results/a --out b.csv --seed 2 --overwrite");
    assert_eq!((lab.read("superseded/1-b.csv"), lab.files("superseded", "csv").len()), (other, 1));

    lab.write("talk/drift-1.pdf", "mine");
    lab.run("figures results/a drift-1 --out talk");
    lab.run("figures results/a drift-1 --out talk");
    assert_eq!(lab.read("talk/superseded/1-drift-1.pdf"), "mine");
    assert_eq!(lab.files("talk/superseded", "pdf").len(), 1);
}

#[test]
fn figures_for_a_paper_go_when_more_members_change_them() {
    let lab = Lab::new();
    lab.run("run small.toml --out out");
    lab.run("figures out drift-1");
    lab.run("report small.toml --out out");
    assert!(lab.path("out/paper/drift-1.pdf").exists());
    assert_mentions(&lab.run("run small.toml --out out --set ensemble.size=8").err, &["out of date"]);
    assert!(!lab.path("out/paper/drift-1.pdf").exists() && lab.path("out/superseded/drift-1.pdf").exists());
}

#[test]
fn two_fits_at_once_each_keep_their_spec_and_their_tables() {
    let lab = lab_with_two_series();
    let start = |name: &str| {
        lab.command(&format!("fit {name}.csv --out out"))
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap()
    };
    for mut fit in ["a", "b"].map(start) {
        assert!(fit.wait().unwrap().success());
    }
    for folder in ["out", "out/superseded/1"] {
        lab.run(&format!("run {folder}/spec.toml --out again --no-report"));
        assert_eq!(lab.table(folder, "summary"), lab.table("again", "summary"));
    }
    assert_ne!(lab.table("out", "summary"), lab.table("out/superseded/1", "summary"));
}

#[test]
fn a_name_of_dots_stays_inside_results() {
    let lab = lab_with_two_series();
    for name in ["...csv", "..csv"] {
        lab.write(name, lab.read("a.csv"));
        lab.run(&format!("fit {name} {QUICK} --no-report"));
    }
    assert!(lab.path("results/unnamed/fit.json").exists());
    assert!(!lab.path("fit.json").exists() && !lab.path("results/fit.json").exists());
}

#[test]
fn what_is_passed_on_tells_of_no_folder() {
    let lab = lab_with_two_series();
    let [a, b, out] = ["a.csv", "b.csv", "out"].map(|name| lab.path(name).display().to_string());
    let home = lab.path("a.csv").parent().unwrap().file_name().unwrap().display().to_string();
    for line in [
        format!("fit {a} --out {out} {QUICK}"),
        format!("run {out}/spec.toml --out {out} --set data.path={b}"),
        format!("fit {a} {b} --out {out} {QUICK}"),
        format!("report {out}/spec.toml --out {out}"),
    ] {
        lab.run(&line);
        for file in ["parquet", "html", "json"].iter().flat_map(|ending| lab.files("out", ending)) {
            assert!(!String::from_utf8_lossy(&fs::read(&file).unwrap()).contains(&home), "{line}: {file:?}");
        }
    }
}

#[test]
fn submitting_a_complete_study_keeps_the_tables_of_another() {
    let lab = Lab::new();
    lab.run("run small.toml --out out");
    lab.run("run small.toml --out out --set seed=8");
    let other = lab.table("out", "summary").numbers("rmse_drift");
    assert_mentions(&lab.run("submit small.toml --out out --shards 2").err, &["nothing to submit"]);
    assert_ne!(lab.table("out", "summary").numbers("rmse_drift"), other);
    assert_eq!(lab.table("out/superseded/2", "summary").numbers("rmse_drift"), other);
}
