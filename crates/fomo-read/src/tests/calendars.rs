//! Dates that are spread over columns.

use jiff::ToSpan;
use jiff::civil::date;

use super::*;

const MONTHLY: [(&str, &str); 7] = [
    ("Year M", "%Y %-m"),
    ("", "%Y %-m"),
    ("", "%Y.0 %-m.0"),
    ("", "%m %Y"),
    ("YR MON", "%Y %b"),
    ("vuosi kk", "%Y %-m"),
    ("month flag year", "%-m A %Y"),
];
const DAILY: [(&str, &str); 9] = [
    ("Year M D", "%Y %-m %-d"),
    ("", "%Y %m %d"),
    ("", "%-d %-m %Y"),
    ("", "%-m %-d %Y"),
    ("", "%Y %-j"),
    ("YEAR DOY", "%Y %-j"),
    ("year day", "%Y %-j"),
    ("Day Month Year", "%-d %B %Y"),
    ("date y m d", "%F %Y %-m %-d"),
];
const HOURLY: [(&str, &str); 7] = [
    ("y m d h", "%Y %-m %-d %-H"),
    ("", "%Y %-m %-d %-H %M"),
    ("YY MM DD hh mm", "%y %m %d %H %M"),
    ("Year DOY Hour", "%Y %-j %-H"),
    ("year doy hhmm", "%Y %-j %H30"),
    ("date flag clock", "%F A %R"),
    ("Year Month Day Time", "%Y %m %d %R"),
];

#[test]
fn a_spread_date_comes_back_with_its_gaps() {
    let mut rng = seeded(3);
    let kinds = [(&MONTHLY[..], 1.month(), 1.0), (&DAILY, 1.day(), 1.0), (&HOURLY, 1.hour(), 1.0 / 24.0)];
    for (layouts, step, dt) in kinds {
        for &(header, pattern) in layouts.iter().cycle().take(4 * layouts.len()) {
            let start = date(rng.random_range(1975..2015), rng.random_range(1..13), 1).at(0, 0, 0, 0);
            let count = rng.random_range(100..800);
            let absent = rng.random_range(30..count - 30);
            let values = walk(&mut rng, count);
            let mut rows: Vec<usize> = (0..count).filter(|&row| row != absent).collect();
            let expected: Vec<f64> = rows.iter().map(|&row| values[row]).collect();
            if rng.random() {
                rows.reverse();
            }
            let line =
                |row: usize| format!("{} {:.2}", (start + step * row as i64).strftime(pattern), values[row]);
            let header = if header.is_empty() { String::new() } else { format!("{header} level\n") };
            let text = (header + &lines(rows, line)).replace(' ', [",", " ", "\t"][rng.random_range(0..3)]);
            let request = if pattern.contains("%M") {
                value(&(pattern.split(' ').count() + 1).to_string())
            } else {
                find_all()
            };
            let read = reading(&text, request.clone());
            let segments = vec![(0, absent), (absent as i64 + 1, count - absent - 1)];
            assert_eq!((runs(&read), read.dt, &read.values), (segments, dt, &expected), "{text:.200}");
            assert_eq!(runs(&reading(&text, request.naming(&read.columns))), runs(&read));
        }
    }
}

#[test]
fn the_parts_of_a_time_may_be_listed() {
    let day = |row: usize| date(2020, 1, 1) + (row as i64).days();
    let text = "c,x,a,b\n".to_owned()
        + &lines(0..ROWS, |row| day(row).strftime(&format!("%d,{},%Y,%m", x(row))).to_string());
    let listed = |list: &str| ReadRequest { time: named(list), ..t_and_x() };
    let read = reading(&text, listed("a,b,c"));
    assert_eq!((runs(&read), read.time_unit.as_deref()), (vec![(0, ROWS)], Some("day")));
    assert_refused(&text, listed("b,c"), &["b does not fit", "--time"]);
    let named = text.replacen("c,x,a,b", "day,x,year,month", 1);
    assert_eq!(reading(named, listed("day,month,year")).values, xs(ROWS));
}

#[test]
fn a_year_and_a_quarter_step_by_three_months() {
    let rows = lines((0..ROWS).filter(|&row| row != 30), |row| {
        format!("{},{},{}", 1950 + row / 4, row % 4 + 1, x(row))
    });
    let read = reading(format!("year,quarter,x\n{rows}"), find_all());
    assert_eq!((runs(&read), read.dt), (vec![(0, 30), (31, 29)], 3.0));
}

#[test]
fn a_day_of_the_year_runs_on_over_new_year() {
    let line =
        |row: usize| format!("{},{}", (date(2020, 12, 1) + (row as i64).days()).strftime("%Y,%-j"), x(row));
    let read = reading("year,t,x\n".to_owned() + &lines(0..ROWS, line), t_and_x());
    assert_eq!((runs(&read), read.values), (vec![(0, ROWS)], xs(ROWS)));
}

#[test]
fn one_month_that_is_kept_is_a_yearly_series_or_keeps_its_days() {
    let july =
        || ReadRequest { keep: vec![(ColumnRef::Name("M".into()), vec![Code::Number(7.0)])], ..value("x") };
    let monthly = lines(0..12 * ROWS, |row| format!("{},{},{}", 1950 + row / 12, row % 12 + 1, x(row)));
    assert_eq!(runs(&reading(format!("Year,M,x\n{monthly}"), july())), [(0, ROWS)]);
    let daily = lines(0..700, |row| {
        format!("{},{}", (date(2021, 1, 1) + (row as i64).days()).strftime("%Y,%m,%d"), x(row))
    });
    assert_eq!(runs(&reading(format!("Year,M,D,x\n{daily}"), july())), [(181, 31), (546, 31)]);
}

#[test]
fn labels_and_measurements_beside_a_year_are_no_months() {
    for label in ["station", "plot"] {
        let text = format!("year,{label},x\n")
            + &lines(0..3 * ROWS, |row| format!("{},{},{}", 1950 + row / 3, row % 3 + 1, x(row)));
        let track = if label == "plot" { named(label) } else { Choice::Find };
        assert_eq!(runs(&reading(&text, ReadRequest { track, ..value("x") })), [(0, ROWS); 3]);
    }
    // The month in which each year had its peak.
    let text = "year,x,month\n".to_owned()
        + &lines(0..ROWS, |row| format!("{},{},{}", 1950 + row, x(row), row * row % 12 + 1));
    assert_eq!(runs(&reading(text, ReadRequest { time: named("year"), ..value("x") })), [(0, ROWS)]);
}
