//! The HTML report.

use std::process::Command;

use crate::support::{Lab, SMALL, assert_mentions, finished};

const HOSTILE: &str = "<script>alert(1)</script>&\"";

fn lab_with_report() -> Lab {
    let lab = Lab::new();
    lab.write(
        "named.toml",
        format!(
            "{}\n[units]\nx = '{HOSTILE}'",
            SMALL.replace("estimators.markov", &format!("estimators.'{HOSTILE}'"))
        ),
    );
    lab.run("run named.toml --out out --set model.steps=[1000,2000,4000]");
    lab
}

#[test]
fn the_report_is_one_offline_file_in_which_names_stay_text() {
    let lab = lab_with_report();
    let (page, figures) = (lab.read("out/report.html"), lab.files("out/figures", "svg"));
    assert!(figures.len() >= 8 && page.matches("<figure").count() == figures.len());
    assert_mentions(&page, &["&lt;script&gt;", "runner run named.toml --set", env!("CARGO_PKG_VERSION")]);
    for text in figures.iter().map(|path| std::fs::read_to_string(path).unwrap()).chain([page.clone()]) {
        assert!(
            ["<script", "src=", "url(http", "@import", "<link rel=\"stylesheet", "NaN"]
                .iter()
                .all(|piece| !text.contains(piece))
        );
    }
    std::fs::remove_dir_all(lab.path("out/parts")).unwrap();
    std::fs::remove_file(lab.path("out/report.html")).unwrap();
    lab.run("report named.toml --out out --set model.steps=[1000,2000,4000]");
    assert_eq!(lab.read("out/report.html"), page, "the tables alone give the same page");
}

#[test]
fn no_report_leaves_no_page_and_an_incomplete_study_says_so() {
    let lab = Lab::new();
    lab.run("run small.toml --out out --no-report");
    assert!(!lab.path("out/report.html").exists() && !lab.path("out/figures").exists());
    lab.run("report small.toml --out out --set ensemble.size=7");
    let page = lab.read("out/report.html");
    assert!(page.find("2 of 14 members are missing").unwrap() < page.find("<svg").unwrap());
}

#[test]
#[ignore = "needs chromium on the PATH"]
fn a_browser_draws_the_figures_and_fetches_nothing() {
    let lab = lab_with_report();
    let probe = "<script>addEventListener('load', () => {
        const figures = [...document.querySelectorAll('figure > svg')];
        const drawn = figures.filter(svg => svg.getBoundingClientRect().width > 200 && svg.querySelector('polyline, path, circle'));
        const fetched = performance.getEntriesByType('resource').length;
        document.title = `drawn ${drawn.length} of ${figures.length}, fetched ${fetched}`;
    })</script>";
    lab.write("probed.html", lab.read("out/report.html") + probe);
    let mut chromium = Command::new("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
    ]);
    chromium.args(["--disable-component-update", "--disable-sync", "--dump-dom"]);
    #[cfg(unix)]
    chromium.args((unsafe { libc::geteuid() } == 0).then_some("--no-sandbox"));
    chromium.arg(format!("--user-data-dir={}", lab.path("profile").display())).arg(lab.path("probed.html"));
    let count = lab.files("out/figures", "svg").len();
    assert_mentions(
        &finished(&mut chromium, 0).out,
        &[&format!("<title>drawn {count} of {count}, fetched 0")],
    );
}

#[test]
fn a_long_sweep_opens_with_its_errors_and_a_few_cases_with_their_curves() {
    let lab = Lab::new();
    for (hurst, errors_lead) in [("[0.4,0.6]", false), ("[0.4,0.45,0.5,0.55,0.6,0.65,0.7]", true)] {
        lab.run(&format!("run small.toml --out out --set model.hurst={hurst}"));
        let page = lab.read("out/report.html");
        let [errors, curves] =
            ["<h2>Error against H<", "<h2>Drift<"].map(|heading| page.find(heading).unwrap());
        assert_eq!(errors < curves, errors_lead, "{hurst}");
    }
}
