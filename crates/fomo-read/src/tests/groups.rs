//! Coordinates, groups by a column, and files as groups.

use std::path::PathBuf;

use rand::seq::SliceRandom;

use super::*;
use crate::{GroupReadings, GroupSamples};

fn groups_of(files: &[(&str, String)], request: ReadRequest) -> Result<GroupReadings> {
    let folder = tempfile::tempdir().unwrap();
    let write = |(name, text): &(&str, String)| {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, text).unwrap();
        path
    };
    let paths: Vec<PathBuf> = files.iter().map(write).collect();
    Ok(GroupSamples::read(&paths, &request, NO_PARQUET)?.into_readings(&request))
}

fn by_id() -> ReadRequest {
    ReadRequest { by: Some(ColumnRef::Name("id".into())), ..t_and_x() }
}

fn labels(read: &GroupReadings) -> Vec<&str> {
    read.groups.iter().map(|group| group.label.as_str()).collect()
}

#[test]
fn each_coordinate_of_each_track_is_a_run_with_its_own_gaps() {
    let y = |row: usize| if row == 40 { String::new() } else { x(row + 500).to_string() };
    let row = |row: usize| format!("{},{},{},{}", ["b", "a"][row / 30], row % 30, x(row), y(row));
    let text = |names: &str| format!("id,t,{names}\n{}", lines(0..ROWS, row));
    let request = |value| ReadRequest { value, track: named("id"), ..t_and_x() };
    let read = reading(text("x,y"), request(named("x, y")));
    let found: Vec<_> =
        read.runs.iter().map(|run| (run.coordinate, run.track, run.first_step, run.len)).collect();
    assert_eq!(found, [(0, 0, 0, 30), (0, 1, 0, 30), (1, 0, 0, 10), (1, 0, 11, 19), (1, 1, 0, 30)]);
    assert_eq!((read.values[0], read.values[60], &read.tracks[0][..]), (x(30), x(530), "a"));
    assert!(read.description.contains("read x, y") && read.description.contains("1 missing"), "{read:?}");

    let with_comma = text("\"x,y\",y");
    assert_eq!(reading(&with_comma, request(named("x,y"))).values.len(), ROWS);
    assert_eq!(reading(&with_comma, request(named("x,y,y"))).values, read.values);
    assert_refused(text("x,y"), request(named("x,3")), &["listed twice"]);
    assert_refused(text("x,y"), request(named("x,z")), &["no column \"z\""]);
}

#[test]
fn a_group_is_read_as_its_rows_alone_are() {
    let mut rng = seeded(14);
    for _ in 0..20 {
        let mut rows = Vec::new();
        for id in 0..8 {
            let start = rng.random_range(0..50);
            let step = rng.random_range(1..4);
            for n in 0..rng.random_range(1..40) {
                let time = start + n * step;
                match rng.random_range(0..200) {
                    0 => rows.push((id, format!("g{id},{time},broken"))),
                    1 => rows.push((id, format!("g{id},soon,1"))),
                    2..10 => rows.push((id, format!("g{id},{time},"))),
                    _ => rows.push((id, format!("g{id},{time},{}", x(time + id)))),
                }
            }
        }
        rows.shuffle(&mut rng);
        let text = |only: Option<usize>| {
            let own = rows.iter().filter(|row| only.is_none_or(|id| id == row.0));
            own.fold("id,t,x\n".to_owned(), |text, row| text + &row.1 + "\n")
        };
        let request = ReadRequest { bridge: 1, allows_short: true, first_data_line: Some(2), ..by_id() };
        let read = groups_of(&[("all.csv", text(None))], request.clone()).unwrap();
        assert_eq!(read.groups.len(), 8);
        for (id, group) in read.groups.iter().enumerate() {
            let essence =
                |read: &Reading| format!("{:?}", (&read.values, &read.runs, read.dt, &read.time_axis));
            let alone = try_read(text(Some(id)), request.clone());
            // Alone, a last row that is broken is taken for a footer.
            if !alone.as_ref().is_ok_and(|alone| warns(alone, "footer")) {
                assert_eq!(group.reading.as_deref().ok().map(essence), alone.as_ref().ok().map(essence));
            }
        }
    }
}

#[test]
fn a_bad_group_has_its_reason_and_the_file_settles_the_dates() {
    let group = |id: &str, days: usize| lines(1..=days, |day| format!("{id},{day:02}/03/2021,{}", x(day)));
    let twice = "cell3,01/03/2021,5\n";
    let text =
        ["id,t,x\n", &group("cell10", 25), &group("cell2", 5), &group("cell3", 9), twice, &group("7", 1)];
    let read = groups_of(&[("cells.csv", text.concat())], by_id()).unwrap();
    assert_eq!(labels(&read), ["7", "cell2", "cell3", "cell10"]);
    let reason = |at: usize| read.groups[at].reading.as_ref().unwrap_err().message.clone();
    assert!(reason(0).contains("too short") && reason(2).contains(":41: duplicate time"), "{read:?}");
    assert_eq!(read.groups[1].reading.as_ref().unwrap().time_unit.as_deref(), Some("day"));
}

#[test]
fn files_are_groups_read_with_the_columns_of_the_first() {
    let plain = timed(0..ROWS, |row| row.to_string());
    let doubled = timed(0..ROWS, |row| (2 * row).to_string());
    let files = [("run10.csv", plain.clone()), ("run2.csv", doubled), ("run1.csv", String::new())];
    let read = groups_of(&files, ReadRequest { dt: Some(0.1), ..find_all() }).unwrap();
    assert_eq!(labels(&read), ["run1", "run2", "run10"]);
    assert!(read.groups[0].reading.is_err() && read.warnings[0].contains("by 2 in group run2"), "{read:?}");
    assert_eq!((read.groups[2].file, &read.groups[2].reading.as_ref().unwrap().values), (0, &xs(ROWS)));

    let alike = [("a/x.csv", plain.clone()), ("b/x.csv", plain.clone())];
    assert_eq!(labels(&groups_of(&alike, find_all()).unwrap()), ["a/x.csv", "b/x.csv"]);
    let twice = [("x.csv", plain.clone()), ("x.csv", plain)];
    assert!(groups_of(&twice, find_all()).unwrap_err().message.contains("listed twice"));
}

#[test]
fn too_many_groups_are_refused() {
    let text = "id,t,x\n".to_owned() + &lines(0..100_001, |row| format!("{row},1,1.5"));
    assert!(groups_of(&[("many.csv", text)], by_id()).unwrap_err().message.contains("limit is 100000"));
}
