//! A row for each year, and a row for each track.

use super::*;
use crate::{GroupSamples, Wide};

fn joined(values: &[f64], separator: &str) -> String {
    values.iter().map(|value| format!("{value:.2}")).collect::<Vec<_>>().join(separator)
}

fn as_tracks() -> ReadRequest {
    ReadRequest { wide: Some(Wide::Tracks), ..find_all() }
}

#[test]
fn a_row_for_each_year_is_one_monthly_series() {
    let mut rng = seeded(8);
    let layouts = [
        ("Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual\n", ",", ",1.5", ""),
        (
            "Jahr;Januar;Februar;März;April;Mai;Juni;Juli;August;September;Oktober;November;Dezember\n",
            ";",
            "",
            "",
        ),
        ("year 1 2 3 4 5 6 7 8 9 10 11 12\n", " ", "", ""),
        ("WY,OCT,NOV,DEC,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP\n", ",", "", ""),
        ("", "\t", "\t7", ""),
        (" 1950 1999\n", "  ", "", "  -99.99\n An index\n"),
    ];
    for (header, separator, annual, footer) in layouts {
        let years = rng.random_range(10..50);
        let values = walk(&mut rng, 12 * years);
        let line = |year: usize| {
            format!("{}{separator}{}{annual}", 1950 + year, joined(&values[12 * year..][..12], separator))
        };
        let text = format!("{header}{}{footer}", lines((0..years).filter(|&year| year != 4), line));
        let read = reading(&text, find_all());
        assert_eq!(
            (runs(&read), read.time_unit.as_deref()),
            (vec![(0, 48), (60, 12 * years - 60)], Some("month"))
        );
        assert_eq!(read.values, [&values[..48], &values[60..]].concat());
        assert_eq!(reading(&text, find_all().naming(&read.columns)).values, read.values);
        assert_eq!(
            reading(&text, ReadRequest { wide: Some(Wide::Months), ..ReadRequest::default() }).values,
            read.values
        );
    }
}

#[test]
fn months_may_stand_in_the_order_of_the_alphabet() {
    let values = walk(&mut seeded(16), 120);
    let line = |year: usize| {
        let months = [3, 7, 11, 1, 0, 6, 5, 2, 4, 10, 9, 8].map(|month| values[12 * year + month]);
        format!("{},{}", joined(&months, ","), 1950 + year)
    };
    let text = "Apr,Aug,Dec,Feb,Jan,Jul,Jun,Mar,May,Nov,Oct,Sep,Year\n".to_owned() + &lines(0..10, line);
    assert_eq!(reading(text, find_all()).values, values);
}

#[test]
fn one_month_may_be_asked_for_and_the_last_year_may_be_short() {
    let values = walk(&mut seeded(9), 12 * 30);
    let text = |count: usize| {
        let line = |year: usize| {
            format!("{} {}", 1950 + year, joined(values[..count].chunks(12).nth(year).unwrap(), " "))
        };
        "Year Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec\n".to_owned() + &lines(0..30, line)
    };
    assert_eq!(
        reading(text(360), value("Mar")).values,
        Vec::from_iter(values.iter().copied().skip(2).step_by(12))
    );
    assert_eq!(reading(text(355), find_all()).values, values[..355]);
    assert_refused(text(355) + "1980 1 2 3\n", find_all(), &["data.csv:31:", "NA"]);
    assert_refused(
        text(360),
        ReadRequest { wide: Some(Wide::Months), ..value("Mar") },
        &["no column \"Mar\"", "month, value"],
    );
}

#[test]
fn a_row_for_each_track_comes_back_whatever_its_length_and_labels() {
    let mut rng = seeded(10);
    for round in 0..36 {
        let tracks: Vec<Vec<f64>> = (0..rng.random_range(4..20))
            .map(|_| rng.random_range(10..40))
            .collect::<Vec<usize>>()
            .into_iter()
            .map(|count| walk(&mut rng, count))
            .collect();
        let separator = [",", " ", "\t"][round % 3];
        let padded = |row: usize| {
            joined(&tracks[row], separator) + &format!("{separator}NaN").repeat(40 - tracks[row].len())
        };
        let names = |name: fn(usize) -> String| (0..40).map(name).collect::<Vec<_>>().join(separator);
        let rows = 0..tracks.len();
        let text = match round / 3 % 6 {
            0 => lines(rows, |row| joined(&tracks[row], separator)),
            1 => lines(rows, |row| format!("cell{row}{separator}{}", joined(&tracks[row], separator))),
            2 => lines(rows, |row| format!("{row}{separator}{}", padded(row))),
            3 => format!("{}\n", names(|at| at.to_string())) + &lines(rows, padded),
            4 => format!("{}\n", names(|at| format!("{:.1}", at as f64 / 10.0))) + &lines(rows, padded),
            _ => {
                format!("alpha{separator}{}\n", names(|at| format!("t_{at}")))
                    + &lines(rows, |row| format!("0.5{separator}{}", padded(row)))
            }
        };
        let read = reading(&text, as_tracks());
        assert_eq!(
            runs(&read),
            tracks.iter().map(|track| (0, track.len())).collect::<Vec<_>>(),
            "{text:.400}"
        );
        assert_eq!(reading(&text, as_tracks().naming(&read.columns)).values, tracks.concat());
    }
}

#[test]
fn the_coordinates_of_a_row_are_told_apart_and_each_row_may_be_a_group() {
    let values = walk(&mut seeded(11), 240);
    let rows = |start: &str| lines(0..4, |row| format!("{start}{}", joined(&values[60 * row..][..60], ";")));
    let names: Vec<String> =
        ["x", "y"].iter().flat_map(|axis| (0..30).map(move |at| format!("{axis}{at}"))).collect();
    let coordinate = |axis: usize| values.chunks(30).skip(axis).step_by(2).flatten().copied();
    for text in [rows("2.0;"), format!("{}\n{}", names.join(";"), rows(""))] {
        assert_eq!(reading(&text, as_tracks()).values, Vec::from_iter(coordinate(0).chain(coordinate(1))));
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        let request = ReadRequest { by: Some(ColumnRef::Name("track".into())), ..as_tracks() };
        let groups = GroupSamples::read(&[file.path().into()], &request, NO_PARQUET)
            .unwrap()
            .into_readings(&request)
            .groups;
        assert_eq!((groups.len(), &*groups[2].label), (4, "3"));
        assert_eq!(groups[2].reading.as_ref().unwrap().values, values[120..180]);
    }
}
