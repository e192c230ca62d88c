//! The manual stays true.

use crate::support::{Lab, project};

fn anchors(page: &std::path::Path) -> Vec<String> {
    let text = std::fs::read_to_string(page).unwrap().to_lowercase();
    let headings =
        text.lines().filter(|line| line.starts_with('#')).map(|line| line.trim_start_matches(['#', ' ']));
    headings
        .map(|heading| heading.replace(' ', "-").replace(|c: char| !c.is_alphanumeric() && c != '-', ""))
        .collect()
}

#[test]
fn every_spec_in_the_docs_parses_and_every_link_leads_somewhere() {
    let lab = Lab::new();
    let rows: String =
        (1..400).map(|n| format!("{n},{},0\n", (n * n * 7919 % 1009) as f64 / 100.0)).collect();
    lab.write("series.csv", format!("day,level,quality\n{rows}"));
    let (mut specs, pages) =
        (0, [lab.files(&project("docs"), "md"), vec![project("README.md").into()]].concat());
    for page in pages {
        let text = std::fs::read_to_string(&page).unwrap();
        for block in text.split("```toml\n").skip(1).map(|rest| rest.split("```").next().unwrap()) {
            // A block that shows only some tables is completed by the small study.
            let is_whole = block.contains("[model]") || block.contains("[data]");
            lab.write(
                "doc.toml",
                if is_whole { block.into() } else { format!("{}\n{block}", lab.read("small.toml")) },
            );
            lab.run("run doc.toml --dry-run");
            specs += 1;
        }
        for link in text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            let is_found =
                || target.exists() && (anchor.is_empty() || anchors(&target).contains(&anchor.into()));
            assert!(file.contains("://") || is_found(), "{page:?} links to {link}");
        }
    }
    assert!(specs >= 5);
}

#[test]
fn the_spec_reference_names_every_key() {
    let reference = ["docs/spec.md", "docs/reading-files.md", "docs/clusters.md"]
        .map(|page| std::fs::read_to_string(project(page)).unwrap())
        .concat();
    let mut pending: Vec<serde_json::Value> =
        vec![serde_json::from_str(&Lab::new().run("schema").out).unwrap()];
    while let Some(value) = pending.pop() {
        for key in value["properties"].as_object().into_iter().flat_map(|properties| properties.keys()) {
            let forms = [format!("`{key}`"), format!("{key} = "), format!("[{key}"), format!(".{key}]")];
            assert!(forms.iter().any(|form| reference.contains(form)), "{key} is not in the reference");
        }
        pending.extend(
            value
                .as_object()
                .into_iter()
                .flat_map(|object| object.values())
                .chain(value.as_array().into_iter().flatten())
                .cloned(),
        );
    }
}

#[test]
fn every_flag_in_the_docs_is_one_that_a_command_has() {
    let lab = Lab::new();
    let commands = "run fit simulate forecast passage status report figures compare submit".split(' ');
    let help: String = commands.map(|command| lab.run(&format!("{command} --help")).out).collect();
    let of_other_programs = ["cargo ", "pip ", "sbatch"];
    for page in lab.files(&project("docs"), "md") {
        let text = std::fs::read_to_string(&page).unwrap();
        for line in text.lines().filter(|line| !of_other_programs.iter().any(|name| line.contains(name))) {
            let words = line.split(|own: char| !own.is_alphanumeric() && own != '-');
            for flag in words.filter(|word| word.starts_with("--") && word.contains(char::is_alphabetic)) {
                let is_known = [' ', '\n'].iter().any(|end| help.contains(&format!("{flag}{end}")));
                assert!(is_known, "{page:?} has {flag}");
            }
        }
    }
}
