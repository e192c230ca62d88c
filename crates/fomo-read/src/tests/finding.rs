//! Columns that are looked for: the value, the time and the track.

use super::*;

fn table(header: &str, line: impl Fn(usize) -> String) -> String {
    format!("{header}\n{}", lines(0..ROWS, line))
}

fn name(name: &str) -> Option<ColumnRef> {
    Some(ColumnRef::Name(name.into()))
}

#[test]
fn an_unnamed_time_is_found_by_its_regularity() {
    let read = reading(lines(0..ROWS, |row| format!("{} {:.4}", x(row), row as f64 / 145.0)), find_all());
    assert_eq!(
        (read.columns.value[0].clone(), read.columns.time.first().cloned(), read.dt),
        (ColumnRef::Number(1), Some(ColumnRef::Number(2)), 1.0 / 145.0)
    );
}

#[test]
fn tracks_are_found_by_name_or_by_repeated_times() {
    for label in ["Track ID", "particle", "station"] {
        let read = reading(
            table(&format!("{label},frame,x"), |row| format!("{},{},{}", row % 2, row / 2, x(row))),
            find_all(),
        );
        assert_eq!(runs(&read), [(0, 30), (0, 30)]);
        assert_eq!(
            (read.columns.track, read.columns.time.first().cloned(), read.values[30]),
            (name(label), name("frame"), x(1))
        );
    }
}

#[test]
fn an_index_or_a_temperature_is_not_the_time() {
    let read = reading(table(",0", |row| format!("{row},{}", x(row))), find_all());
    assert_eq!(read.values, xs(ROWS));
    let read = reading(table("year,T", |row| format!("{},{}", 1900 + row, x(row))), find_all());
    assert_eq!(
        (read.columns.time.first().cloned(), read.columns.value.first().cloned()),
        (name("year"), name("T"))
    );
}

#[test]
fn doubt_names_the_flag() {
    let x_given = || ReadRequest { value: named("x"), ..find_all() };
    assert_refused(
        table("x,depth", |row| format!("{},{}", x(row), row * row)),
        x_given(),
        &["--time", "--no-time"],
    );
    assert_refused(
        table("frame,time,x", |row| format!("{row},{},{}", row * row, x(row))),
        x_given(),
        &["frame, time"],
    );
    assert_refused(
        table("t,run,x", |row| format!("{row},{},{}", row / 30, x(row))),
        x_given(),
        &["--track", "--no-track"],
    );
    assert_refused(
        table("kind,x", |row| format!("{},{}", ["a", "b"][row / 30], x(row))),
        x_given(),
        &["--no-track"],
    );
    assert_refused(
        table("t,x,y", |row| format!("{row},{},{}", x(row), x(row + 1))),
        find_all(),
        &["x, y", "--value"],
    );
}

#[test]
fn columns_that_tell_the_same_time_are_no_doubt() {
    let read = reading(table("frame,time,x", |row| format!("{row},{},{}", 2 * row, x(row))), find_all());
    assert!(read.dt == 2.0 && read.values == xs(ROWS) && read.description.contains("(from time)"));
    let stamps = |row: usize| format!("2020-01-01,2020-01-01 00:{row:02},2020-01-01 01:{row:02},{}", x(row));
    assert_eq!(reading(table("date,utc,local,x", stamps), find_all()).dt, 1.0 / 1440.0);
}

#[test]
fn an_age_names_reverse() {
    for name in ["Age_BP", "age (ka)", "time (yr BP)"] {
        let text = table(&format!("{name},x"), |row| format!("{},{}", 100 + 20 * row, x(row)));
        assert!(warns(&reading(&text, find_all()), "--reverse"));
        assert!(warns(&reading(&text, ReadRequest { time: Choice::Absent, ..find_all() }), "--reverse"));
        assert!(reading(&text, ReadRequest { reverse: Some(true), ..find_all() }).warnings.is_empty());
    }
    assert!(
        reading(table("average,t,x", |row| format!("{},{row},{}", x(row + 1), x(row))), value("x"))
            .warnings
            .is_empty()
    );
}

#[test]
fn too_many_columns_are_refused_unless_none_is_looked_for() {
    let text = lines(0..25, |row| format!("{}{}", x(row), ",1".repeat(20_000)));
    assert_refused(&text, value("1"), &["20001 columns", "20000"]);
    assert_eq!(reading(&text, ReadRequest { value: named("1"), ..ReadRequest::default() }).values, xs(25));
}
