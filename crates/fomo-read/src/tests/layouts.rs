//! Separators, encodings, headers and footers of text tables.

use super::*;

fn plain() -> String {
    timed(0..ROWS, |row| format!("{:.1}", row as f64 / 10.0))
}

#[test]
fn every_way_of_saving_gives_the_same_series() {
    let plain = plain();
    let body = plain.strip_prefix("t,x\n").unwrap();
    let each_line =
        |change: fn(&str) -> String| plain.lines().map(|line| change(line) + "\n").collect::<String>();
    let numbered =
        |line: fn(usize, &str) -> String| lines(0..ROWS, |row| line(row, body.lines().nth(row).unwrap()));
    let texts = [
        plain.replace('\n', "\r\n"),
        plain.replace('\n', "\r"),
        plain.replace('\n', "\n\n"),
        plain.replace(',', "\t"),
        plain.replace(',', "   "),
        plain.replace(',', " ,\t"),
        plain.replace(',', "|"),
        plain.replace(',', ";").replace('.', ","),
        plain.replace(',', " ").replace('.', ","),
        plain.replace('-', "−"),
        plain.replace('\n', ",,\n"),
        plain.replace("\n3.0,", "\n# a note\n\n,\nt,x\n3.0,"),
        each_line(|line| format!("\"{}\"", line.replace(',', "\",\"").replace('.', ","))),
        format!("\u{FEFF}{plain}"),
        format!("sep=;\n{}", plain.replace(',', ";")),
        format!("Run 7, made 2020-01-01\nRate,10\n\n{plain}"),
        format!("# about\n# t,x\n{body}"),
        format!("T,X\n(s),(m)\n{body}"),
        format!("t,x\ns,m\n{body}"),
        format!("t (s)  x (m)\n------ -----\n{}", body.replace(',', " ")),
        format!("{plain}\nTotal,12.5\nExported by a logger\n"),
        format!("t,x\n{}", body.replace('\n', "D+00\n")),
        format!(",t,x\n{}", numbered(|row, line| format!("{row},{line}"))),
        format!(
            "\"t\" \"x\"\n{}",
            numbered(|row, line| format!("\"{}\" {}", row + 1, line.replace(',', " ")))
        ),
        format!(
            "t,x,note\n{}",
            numbered(|row, line| format!("{line}{}", [",\"a, \"\"b\"\"\nc\"", "", ",ok"][row % 3]))
        ),
    ];
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let encoded = [
        utf16(&format!("\u{FEFF}{plain}"), u16::to_be_bytes),
        utf16(&format!("\u{FEFF}{plain}"), u16::to_le_bytes),
        [b"in \xB0C\n", plain.as_bytes()].concat(),
    ];
    for contents in texts.map(String::into_bytes).into_iter().chain(encoded) {
        for request in [t_and_x(), find_all()] {
            let read = reading(&contents, request);
            let shown = String::from_utf8_lossy(&contents);
            assert_eq!((runs(&read), read.dt), (vec![(0, ROWS)], 0.1), "{shown:.200}");
            assert_eq!(
                (read.values, read.value_name.to_lowercase().get(..1)),
                (xs(ROWS), Some("x")),
                "{shown:.200}"
            );
        }
    }
}

#[test]
fn one_column_keeps_decimal_commas_and_empty_cells() {
    let text =
        lines(0..ROWS, |row| if row == 30 { String::new() } else { x(row).to_string().replace('.', ",") });
    let read = reading(format!("x\n{text}\n\n"), find_all());
    assert_eq!(runs(&read), [(0, 30), (31, 29)]);
    assert_eq!(read.values[..30], xs(30));
}

#[test]
fn pairs_of_integers_without_a_header_are_ambiguous() {
    let text = lines(0..ROWS, |row| format!("{},{}", row * 7 % 5, 11 + row));
    assert_refused(&text, find_all(), &["one number or two", "--separator"]);
    assert_eq!(reading(&text, ReadRequest { separator: Some(";".into()), ..find_all() }).values[1], 2.12);
}

#[test]
fn a_missing_first_value_still_counts_as_a_row() {
    for gap in ["0.0,", "0.0,NA", "0.0"] {
        let read = reading(plain().replacen(&format!("0.0,{}", x(0)), gap, 1), t_and_x());
        assert_eq!(runs(&read), [(1, ROWS - 1)]);
    }
}

#[test]
fn a_damaged_first_row_is_not_taken_for_a_header() {
    let read = reading(format!("x\nabout 1.5\n{}", lines(0..ROWS, |row| x(row).to_string())), find_all());
    assert!(read.value_name == "x" && warns(&read, "data.csv:2"));
    for request in [t_and_x(), find_all()] {
        assert_refused(plain().replacen("0.0,", "about 0,", 1), request.clone(), &["data.csv:2:"]);
        assert_refused(plain().replacen("0.0,", "0.0,about ", 1), request, &["data.csv:2:"]);
    }
}

#[test]
fn shifted_fields_are_refused() {
    assert_refused(plain().replace(',', " ").replace("\n3.0 ", "\n "), t_and_x(), &["data.csv:32:", "NA"]);
    assert_refused(plain().replace("\n3.0,", "\n3.0,7,"), t_and_x(), &["data.csv:32:", "3 fields"]);
    let spaced = "t w x\n".to_owned()
        + &lines(0..ROWS, |row| format!("{row} {} {}", if row == 9 { "" } else { "1" }, x(row)));
    assert_refused(spaced, t_and_x(), &["data.csv:11:", "NA"]);
}

#[test]
fn overrides_are_obeyed_and_checked() {
    let text = plain().replace(',', "~").replacen('\n', "\n1~2\n", 1);
    let request = ReadRequest {
        separator: Some("~".into()),
        header_line: Some(1),
        first_data_line: Some(3),
        ..t_and_x()
    };
    assert_eq!(reading(text, request).values, xs(ROWS));
    assert_refused(plain(), ReadRequest { decimal: Some("dot".into()), ..t_and_x() }, &["--decimal"]);
    assert_refused(
        plain(),
        ReadRequest { first_data_line: Some(usize::MAX), ..t_and_x() },
        &["--first-data-line"],
    );
}

#[test]
fn what_is_no_table_is_named() {
    assert_refused("", t_and_x(), &["empty"]);
    assert_refused("t,x\n", t_and_x(), &["no rows"]);
    assert_refused(b"PK\x03\x04rest", t_and_x(), &["save the sheet as CSV", "unpack"]);
    assert_refused("1,".repeat(1 << 20), t_and_x(), &["data.csv:1:", "1 MiB"]);
    assert_refused(plain(), ReadRequest { value: named("y"), ..t_and_x() }, &["\"y\"", "t, x", "--value"]);
}

#[test]
fn another_encoding_is_named_as_the_cause_where_it_matters() {
    let rows = |label: &str| lines(0..ROWS, |row| format!("{row},{},{label}", x(row)));
    let cases = [
        (format!("t,x (µm),track\n{}", rows("1")), value("x (µm)")),
        (format!("t,x,track\n{}{}", rows("é"), rows("è")), value("x")),
        (
            format!("t,x,place\n{}{}", rows("Bonn"), rows("Köln")),
            keeping(&[("place", &["!=Köln"])], t_and_x()),
        ),
    ];
    for (text, request) in cases {
        let saved: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
        assert_refused(&saved, request.clone(), &["--encoding windows-1252"]);
        let told = ReadRequest { encoding: Some("windows-1252".into()), ..request.clone() };
        assert_eq!(reading(&saved, told).values, reading(&text, request).values);
    }
}
