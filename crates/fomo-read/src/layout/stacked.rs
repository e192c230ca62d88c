//! Names that are spread over several header rows, as "head" above "x".

use std::collections::HashSet;

/// A header has at most this many rows.
pub(crate) const MAX_ROWS: usize = 5;

/// The names that each stretch of neighbouring rows gives, the shortest and lowest first. `rows` are equally wide,
/// and start with the one next to the data.
pub(crate) fn joinings(rows: &[&[String]]) -> Vec<Vec<String>> {
    // pandas gives the name of its index a row of its own.
    let (index_name, rows) = match rows {
        [[name, rest @ ..], upper @ ..] if rest.iter().all(String::is_empty) => (Some(name), upper),
        _ => (None, rows),
    };
    let mut joinings: Vec<Vec<String>> =
        (1..=rows.len()).flat_map(|count| rows.windows(count)).map(join).collect();
    for (names, index_name) in joinings.iter_mut().zip(index_name.into_iter().cycle()) {
        names[0] = index_name.clone();
    }
    joinings
}

/// An empty cell above a name continues the one to its left, as a merged cell does.
fn join(lowest_first: &[&[String]]) -> Vec<String> {
    let mut names = lowest_first[0].to_vec();
    for row in &lowest_first[1..] {
        let mut spanning = "";
        for (name, cell) in names.iter_mut().zip(*row) {
            if !cell.is_empty() || name.is_empty() {
                spanning = cell;
            }
            *name = format!("{spanning} {name}").trim().into();
        }
    }
    names
}

pub(crate) fn has_repeats(names: &[String]) -> bool {
    let mut seen = HashSet::new();
    names.iter().any(|name| !name.is_empty() && !seen.insert(name))
}
