//! What the figures and findings show, and figures for a paper.

use crate::support::{Lab, assert_close, assert_mentions};

/// Fits a monthly series from 1950 to 1999.
fn dated_series(lab: &Lab) {
    lab.run("simulate small.toml --out path.csv --set model.hurst=0.65 --set model.steps=599");
    let path = lab.read("path.csv");
    let row = |(n, line): (usize, &str)| {
        format!("{}-{:02}-01,{}\n", 1950 + n / 12, 1 + n % 12, line.split_once(',').unwrap().1)
    };
    lab.write(
        "monthly.csv",
        format!("date,level\n{}", path.lines().skip(1).enumerate().map(row).collect::<String>()),
    );
    lab.run("fit monthly.csv --drift 1 --diffusion 0 --short-memory false --out out");
}

#[test]
fn a_series_has_its_dates_and_name_and_each_g_its_unit() {
    let lab = Lab::new();
    dated_series(&lab);
    assert_mentions(&lab.read("out/figures/series.svg"), &[">1960<", ">1990<", ">level<", "width=\"1200\""]);
    // Each line of the fit is an element, whose continuation a narrow screen indents.
    assert_mentions(
        &lab.read("out/report.html"),
        &["<span>f(x) = ", "\n</span><span>g(x) = ", "<figure class=\"wide\">"],
    );
    let [own_unit, per_step] =
        ["diffusion-1", "diffusion-step-1"].map(|stem| lab.read(&format!("out/figures/{stem}.svg")));
    assert!(own_unit.contains(">fomo<") && !own_unit.contains(">markov<"));
    assert_mentions(&per_step, &[">fomo<", ">markov<"]);
    lab.run("fit monthly.csv --drift 1 --diffusion 0 --short-memory false --out out --reverse");
    assert_mentions(&lab.read("out/figures/series.svg"), &[">1960<", ">1990<"]);
}

#[test]
fn the_band_of_the_potential_is_that_of_its_formula() {
    let lab = Lab::new();
    lab.run("simulate small.toml --out path.csv --set model.hurst=0.65");
    lab.run(
        "fit path.csv --value x --drift '{ terms = [\"x\"] }' --diffusion 0 --short-memory false --out out",
    );
    let slope = lab.table("out", "coefficients").with("estimator", "fomo").with("term", "drift");
    let curve = lab.table("out", "curves").with("estimator", "fomo").with("term", "drift");
    let [grid, lower, upper] =
        ["x", "potential_lower", "potential_upper"].map(|column| curve.numbers(column));
    let lowest = grid[(0..grid.len()).find(|&k| lower[k] == upper[k]).unwrap()];
    for (k, x) in grid.iter().enumerate() {
        // With f = a·x, V is −a·x²/2.
        let integral = (x * x - lowest * lowest) / 2.0;
        assert_close(lower[k].midpoint(upper[k]), -slope.number("estimate") * integral, 1e-9, "V");
        assert_close(
            upper[k] - lower[k],
            2.0 * 1.959_964 * slope.number("std_error") * integral.abs(),
            1e-5,
            "its band",
        );
    }
}

#[test]
fn a_sweep_says_how_the_error_moves_and_what_would_reach_a_wanted_one() {
    let lab = Lab::new();
    lab.write(
        "sweep.toml",
        "[model]\ndrift = \"-x\"\ndiffusion = \"2\"\nhurst = [0.3, 0.5]\ndt = 0.1\nsteps = [500, 1000, 2000, 4000]\n\
         [ensemble]\nsize = 100\n[scaling]\nwanted_error = 0.005\n[estimators.fomo]\nmethod = \"fomo\"\n\
         drift = { polynomial = 1 }\ndiffusion = { polynomial = 0 }",
    );
    lab.run("run sweep.toml --out out");
    let summary = lab.table("out", "summary").with("hurst", 0.5).with("steps", 4000);
    assert_close(
        summary.number("relative_diffusion"),
        summary.number("rmse_diffusion") / 2.0,
        1e-12,
        "relative to g",
    );
    // A constant g has the standard error g/√(2N), so its mean relative miss is 1/√(πN).
    let law = lab.table("out", "scaling").with("hurst", 0.5).with("term", "diffusion");
    let error_of_log =
        (law.number("steps_needed_upper") / law.number("steps_needed_lower")).ln() / (2.0 * 1.96);
    let expected = 1.0 / (std::f64::consts::PI * 0.005_f64.powi(2));
    assert_close(law.number("steps_needed").ln(), expected.ln(), 4.0 * error_of_log, "ln N");
    let too_far = lab.table("out", "scaling").with("hurst", 0.5).with("term", "drift");
    assert!(too_far.0[0]["steps_needed"].is_null());
    assert_mentions(&lab.read("out/report.html"), &["fomo for f rises from", "reaches an error of 0.5%"]);
    assert_mentions(
        &lab.read("out/figures/scaling-diffusion-1.svg"),
        &["H = 0.3, α = −0.", "H = 0.5, α = −0."],
    );
}

#[test]
fn figures_for_a_paper_have_the_size_asked_for() {
    let lab = Lab::new();
    lab.run("run small.toml --out out --no-report");
    let said = lab.run("figures out --size 88.9x63.5 --no-titles");
    assert_mentions(&said.out, &["drift-2.pdf", "Drift, H"]);
    let pdf =
        String::from_utf8_lossy(&std::fs::read(lab.path("out/paper/drift-2.pdf")).unwrap()).into_owned();
    assert!(pdf.starts_with("%PDF-") && pdf.contains("/MediaBox[0 0 252 180]") && pdf.contains("/FontFile2"));
    for (flag, titles) in [("", 2), ("--no-titles", 1)] {
        lab.run(&format!("figures out drift-1 --format svg --out svg {flag}"));
        // One of them is the tooltip.
        assert_eq!(lab.read("svg/drift-1.svg").matches("Drift, H").count(), titles);
    }
    assert_eq!(lab.files("svg", "svg").len(), 1);
    for (arguments, reason) in [
        ("out drift-9", "drift-1"),
        ("out --size 20x20", "no room"),
        ("out --size 85xnan", "millimetres"),
        ("out --font-size 0", "points"),
        ("svg", "summary.parquet"),
    ] {
        assert_mentions(&lab.expect(2, &format!("figures {arguments}")).err, &[reason]);
    }
}

/// The labels of a figure's y axis that are numbers.
fn y_ticks(svg: &str) -> Vec<f64> {
    let labels = svg.split("text-anchor=\"end\"").skip(1);
    labels.filter_map(|rest| rest.split(['>', '<']).nth(1)?.parse().ok()).collect()
}

#[test]
fn errors_of_g_at_different_h_meet_only_as_shares() {
    let lab = Lab::new();
    lab.write(
        "sweep.toml",
        "[model]\ndrift = \"-x\"\ndiffusion = \"1000\"\nhurst = [0.25, 0.75]\ndt = 0.1\nsteps = [500, 1000, 2000]\n\
         [ensemble]\nsize = 20\n[estimators.fomo]\nmethod = \"fomo\"\n\
         drift = { polynomial = 1 }\ndiffusion = { polynomial = 0 }",
    );
    lab.run("run sweep.toml --out out");
    // A constant g has the mean relative miss 1/√(πN): from 1.3% to 2.5% here, where its RMSE is 13 to 25.
    for stem in ["rmse-diffusion-hurst-1", "rmse-diffusion-steps-2", "scaling-diffusion-1"] {
        let svg = lab.read(&format!("out/figures/{stem}.svg"));
        assert_mentions(&svg, &[">relative error of g (%)<"]);
        let ticks = y_ticks(&svg);
        assert!(
            !ticks.is_empty() && ticks.iter().all(|tick| (0.5..=5.0).contains(tick)),
            "{stem}: {ticks:?}"
        );
    }
    assert_mentions(&lab.read("out/figures/rmse-drift-hurst-1.svg"), &[">RMSE of f"]);
    let page = lab.read("out/report.html");
    assert!(page.contains("% of g at H") && !page.contains("% of g)"));

    lab.run("run sweep.toml --out one --set model.hurst=0.25");
    assert_mentions(&lab.read("one/figures/rmse-diffusion-steps-1.svg"), &[">RMSE of g"]);
}

#[test]
fn a_markovian_g_is_said_to_have_another_unit() {
    let lab = Lab::new();
    for (hurst, is_said) in [(0.35, true), (0.5, false)] {
        lab.run(&format!("run small.toml --out out --set model.hurst={hurst}"));
        let page = lab.read("out/report.html");
        for words in ["each fitted g is rescaled to the true H", "assumes another H is left out"] {
            assert_eq!(page.contains(words), is_said, "{words}");
        }
    }
}

#[test]
fn the_fan_chart_is_among_the_figures_for_a_paper() {
    let lab = Lab::new();
    dated_series(&lab);
    assert_mentions(&lab.expect(2, "figures out forecast").err, &["runner forecast"]);
    let forecast = "forecast out --horizon 6 --paths 500 --below 0 --estimator fomo --estimator markov";
    lab.run(forecast);
    assert_mentions(&lab.run("figures out").out, &["series.pdf", "forecast.pdf"]);
    // At its usual size it has the marks and the text of the chart that `forecast` drew.
    lab.run("figures out forecast --format svg");
    let [drawn, redrawn] = ["figures", "paper"].map(|folder| lab.read(&format!("out/{folder}/forecast.svg")));
    assert_eq!(drawn.split_once("<title>").unwrap().1, redrawn.split_once("<title>").unwrap().1);

    lab.run(&format!("{forecast} --out alone"));
    lab.run("figures alone --format svg --no-titles");
    let untitled = lab.read("alone/paper/forecast.svg");
    // What is left is the tooltip.
    assert_eq!(untitled.matches(">Forecast<").count(), 1);
    assert_mentions(&untitled, &[">fomo<", ">markov<", ">95% band, markov<", ">date<"]);
}

#[test]
fn a_holdout_shows_what_memory_gains() {
    let lab = Lab::new();
    lab.run("simulate small.toml --out path.csv --set model.hurst=0.8");
    lab.run("fit path.csv --value x --drift 1 --diffusion 0 --short-memory false --holdout 0.2 --horizons 1 --out out");
    let rmse = |label: &str| lab.table("out", "skill").with("estimator", label).number("rmse");
    let ratio = rmse("fomo") / rmse("markov");
    let svg = lab.read("out/figures/skill-relative.svg");
    assert_mentions(&svg, &[">fomo<", ">without long memory<"]);
    // The axis runs from that ratio to 1, so its first label is within one step of the ratio.
    let ticks = y_ticks(&svg);
    assert!(ratio < 0.95 && ticks.last() == Some(&1.0), "{ratio}, {ticks:?}");
    assert_close(ticks[0], ratio, ticks[1] - ticks[0], "the first label");
    assert_mentions(&lab.read("out/figures/skill-coverage.svg"), &[">95%<"]);
}

#[test]
fn the_d_of_groups_is_said_to_vary_in_unit() {
    let lab = Lab::new();
    lab.run("simulate small.toml --out path.csv --set model.hurst=0.65 --set model.steps=999");
    let row =
        |(n, line): (usize, &str)| format!("{},{},{}\n", n / 100, n % 100, line.split_once(',').unwrap().1);
    let rows: String = lab.read("path.csv").lines().skip(1).enumerate().map(row).collect();
    lab.write("tracks.csv", format!("particle,frame,x\n{rows}"));
    lab.run("fit tracks.csv --free --by particle --value x --time frame --out out");
    assert_mentions(
        &lab.read("out/report.html"),
        &["groups-scatter.svg", "depends on the unit of time", "the unit that belongs to its own α"],
    );
}

#[test]
fn tables_without_relative_errors_give_that_of_g_per_step() {
    use polars::prelude::{KeyValueMetadata, ParquetReader, ParquetWriter, SerReader};
    let lab = Lab::new();
    lab.run("run small.toml --out out --no-report --set model.dt=1e-4");
    let path = lab.path("out/summary.parquet");
    let mut reader = ParquetReader::new(std::fs::File::open(&path).unwrap());
    let pairs = reader.get_metadata().unwrap().key_value_metadata().clone().unwrap();
    let pairs = pairs.into_iter().map(|pair| (pair.key, pair.value.unwrap())).collect();
    let mut summary = reader.finish().unwrap().drop_many(["relative_diffusion", "rmse_diffusion_rescaled"]);
    let writer = ParquetWriter::new(std::fs::File::create(&path).unwrap());
    writer.with_key_value_metadata(Some(KeyValueMetadata::from_static(pairs))).finish(&mut summary).unwrap();

    lab.run("figures out rmse-diffusion-hurst-1 --format svg");
    let svg = lab.read("out/paper/rmse-diffusion-hurst-1.svg");
    assert_mentions(&svg, &[">RMSE of g·Δtᴴ<"]);
    // The largest error is that of the Markovian g at H = 0.35. It is above 1, and Δt^H takes it under 0.1.
    let worst =
        lab.table("out", "summary").with("estimator", "markov").with("hurst", 0.35).number("rmse_diffusion");
    assert!(worst > 1.0 && (0.01..0.07).contains(&(worst * 1e-4_f64.powf(0.35))), "{worst}");
    assert!(svg.contains(">10⁻²<") && !svg.contains(">10⁻¹<"));
}

#[test]
fn only_a_study_that_fits_h_shows_its_estimates_and_their_coverage() {
    let lab = Lab::new();
    lab.run("run small.toml --out given");
    assert!(!lab.path("given/figures/hurst-1.svg").exists());
    lab.run("run small.toml --set estimators.fomo.hurst=fit --out fitted");
    for stem in ["hurst-1", "hurst-coverage-1"] {
        let figure = lab.read(&format!("fitted/figures/{stem}.svg"));
        assert!(figure.contains(">fomo<") && !figure.contains(">markov<"), "{stem}");
    }
}
