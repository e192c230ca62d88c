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
        table("depth,x", |row| format!("{},{}", row * row, x(row))),
        x_given(),
        &["--time", "--no-time"],
    );
    assert_refused(
        table("frame,time,x", |row| format!("{row},{},{}", 2 * row, x(row))),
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
