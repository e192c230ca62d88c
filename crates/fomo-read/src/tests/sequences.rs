//! Rows that count as consecutive steps, beside a column of dates.

use jiff::ToSpan;
use jiff::civil::{Date, date};
use rand::seq::SliceRandom;

use super::*;

/// A Monday to Friday.
fn weekday(row: usize) -> Date {
    date(2021, 1, 4) + ((row / 5 * 7 + row % 5) as i64).days()
}

fn in_spec() -> ReadRequest {
    ReadRequest { value: named("x"), ..ReadRequest::default() }
}

fn no_time() -> ReadRequest {
    ReadRequest { sort_by: Choice::Find, ..in_spec() }
}

#[test]
fn rows_are_put_in_the_order_of_their_dates() {
    let mut rng = seeded(6);
    for (header, pattern) in
        [("day", "%F"), ("when", "%m/%d/%Y"), ("Datum", "%Y%m%d"), ("Date", "44%j"), ("Y,M,D", "%Y,%m,%d")]
    {
        let table = |rows: &[usize]| {
            format!("{header},x\n")
                + &lines(rows.iter().copied(), |row| format!("{},{}", weekday(row).strftime(pattern), x(row)))
        };
        let mut rows: Vec<usize> = (0..ROWS).collect();
        assert!(
            reading(table(&rows), no_time()).warnings.is_empty()
                && reading(table(&rows), in_spec()).warnings.is_empty()
        );
        rows.reverse();
        let backwards: Vec<f64> = rows.iter().map(|&row| x(row)).collect();
        assert_eq!(reading(table(&rows), no_time()).values, xs(ROWS));
        let read = reading(table(&rows), in_spec());
        assert!(read.values == backwards && warns(&read, "runs backwards"));
        let read = reading(table(&rows), ReadRequest { reverse: Some(true), ..no_time() });
        assert!(read.values == backwards && read.warnings.is_empty());
        if header != "Y,M,D" {
            rows.shuffle(&mut rng);
            assert_eq!(reading(table(&rows), no_time()).values, xs(ROWS));
            assert!(warns(&reading(table(&rows), in_spec()), "not in order"));
        }
    }
}

#[test]
fn dates_that_cannot_order_the_rows_are_a_warning() {
    let unclear = "date,x\n".to_owned()
        + &lines((0..ROWS).rev(), |row| format!("01/{:02}/{},{}", row % 12 + 1, 2000 + row / 12, x(row)));
    assert!(warns(&reading(unclear, no_time()), "--date-order"));
    let tied = "date,x\n".to_owned() + &lines(0..ROWS, |row| format!("{},{}", weekday(row * 7 % 20), x(row)));
    let read = reading(tied, no_time());
    assert!(read.values == xs(ROWS) && warns(&read, "same date"));
}

#[test]
fn the_rows_of_other_series_are_no_gaps_but_flagged_rows_are() {
    let mut rng = seeded(7);
    let mut text = "date,symbol,q,x\n".to_owned();
    for row in 0..ROWS + 1 {
        // The series has no row for the last but one day.
        let own = if row == ROWS { row - 1 } else { row };
        if row != ROWS - 1 {
            text += &format!("{},A,{},{}\n", weekday(row), if row == 30 { "bad" } else { "ok" }, x(own));
        }
        for other in ["B", "C"].into_iter().filter(|_| rng.random_bool(0.8)) {
            text += &format!("{},{other},ok,5\n", weekday(row));
        }
    }
    for request in [no_time(), in_spec()] {
        assert_eq!(reading(&text, keeping(&[("symbol", &["A"])], request.clone())).values, xs(ROWS));
        let read = reading(&text, keeping(&[("symbol", &["A"]), ("q", &["ok"])], request));
        assert_eq!((runs(&read), read.warnings.len()), (vec![(0, 30), (31, 29)], 0));
    }
}
