//! Column names that a format declares in its comments: the legends of Grace's xvg, and PLUMED's `#! FIELDS`.

use super::fields::is_grace_command;
use super::shape::SplitLine;

pub(crate) const FIELDS: &str = "#! FIELDS";

/// The names that the lines above the data declare, empty for a column that they leave out. None if they are in
/// neither format. In these formats no other comment names a column.
pub(crate) fn names(above: &[SplitLine], width: usize) -> Option<Vec<String>> {
    let lines = || above.iter().map(|line| line.record.text);
    if let Some(fields) = lines().rev().find_map(|line| line.strip_prefix(FIELDS)) {
        let names: Vec<String> = fields.split_whitespace().map(String::from).collect();
        return Some(if names.len() == width { names } else { Vec::new() });
    }
    let commands: Vec<(Vec<String>, &str)> = lines().filter_map(grace_command).collect();
    (!commands.is_empty()).then(|| legends(&commands, width))
}

/// The words of a command in lower case, and its text in quotes.
fn grace_command(line: &str) -> Option<(Vec<String>, &str)> {
    let command = is_grace_command(line).then(|| &line[1..])?;
    let (words, quoted) = command.split_once('"').unwrap_or((command, ""));
    let quoted = quoted.rsplit_once('"').map_or(quoted, |(inside, _)| inside).trim();
    Some((words.split_whitespace().map(str::to_lowercase).collect(), quoted))
}

fn legends(commands: &[(Vec<String>, &str)], width: usize) -> Vec<String> {
    let mut names = vec![String::new(); width];
    let mut axis_label = "";
    // With error bars a set has more than one column.
    let mut columns_per_set = 1;
    let mut legends = Vec::new();
    for (words, quoted) in commands {
        match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["xaxis", "label"] if width > 1 => names[0] = quoted.to_string(),
            ["yaxis", "label"] => axis_label = quoted,
            ["type", kind] => columns_per_set = 1 + kind.matches('d').count(),
            ["legend", "string", set] => legends.extend(set.parse::<u16>().ok().map(|set| (set, quoted))),
            [set, "legend"] => legends
                .extend(set.strip_prefix('s').and_then(|set| set.parse().ok()).map(|set| (set, quoted))),
            _ => {}
        }
    }
    if legends.is_empty() && width == 1 + columns_per_set {
        legends.push((0, &axis_label));
    }
    for (set, legend) in legends {
        if let Some(name) = names.get_mut(1 + usize::from(set) * columns_per_set) {
            *name = legend.to_string();
        }
    }
    names
}
