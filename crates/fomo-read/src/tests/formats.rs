//! gzip, xlsx and npy, each written here from its format's definition.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use zip::ZipArchive;
use zip::write::{SimpleFileOptions, ZipWriter};

use super::*;
use crate::Wide;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn npy(dtype: &str, is_fortran: bool, shape: &str, entries: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let order = if is_fortran { "True" } else { "False" };
    let header = format!("{{'descr': {dtype}, 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    let start = [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()].concat();
    start.into_iter().chain(entries).collect()
}

/// Each sheet has a name, and the XML of its rows. Style 1 is a date with a clock.
fn xlsx(sheets: &[(&str, String)]) -> Vec<u8> {
    const KINDS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let each = |entry: &dyn Fn(usize) -> String| (0..sheets.len()).map(entry).collect::<String>();
    let listed = each(&|at| format!(r#"<sheet name="{}" sheetId="{}" r:id="r{at}"/>"#, sheets[at].0, at + 1));
    let links = each(&|at| {
        format!(r#"<Relationship Id="r{at}" Type="{KINDS}/worksheet" Target="worksheets/s{at}.xml"/>"#)
    });
    let mut entries = vec![
        (
            "_rels/.rels".to_owned(),
            format!(
                r#"<Relationships><Relationship Id="w" Type="{KINDS}/officeDocument" Target="xl/workbook.xml"/></Relationships>"#
            ),
        ),
        (
            "xl/workbook.xml".into(),
            format!(r#"<workbook xmlns:r="{KINDS}"><sheets>{listed}</sheets></workbook>"#),
        ),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{links}</Relationships>")),
        (
            "xl/styles.xml".into(),
            r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>"#.into(),
        ),
    ];
    for (at, (_, rows)) in sheets.iter().enumerate() {
        entries.push((
            format!("xl/worksheets/s{at}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, xml) in entries {
        archive.start_file(name, SimpleFileOptions::default()).unwrap();
        archive.write_all(xml.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A title, then hourly values from row 4 in columns B and C. A NaN is an empty cell.
fn sheet(values: &[f64]) -> String {
    let text = |cell: &str, text: &str| format!(r#"<c r="{cell}" t="inlineStr"><is><t>{text}</t></is></c>"#);
    let top = format!(
        r#"<row r="1">{}</row><row r="3">{}{}</row>"#,
        text("A1", "Run 7"),
        text("B3", "when"),
        text("C3", "x")
    );
    top + &lines(0..values.len(), |at| {
        let row = at + 4;
        let value = if values[at].is_nan() {
            String::new()
        } else {
            format!(r#"<c r="C{row}"><v>{}</v></c>"#, values[at])
        };
        // A spreadsheet's times are a little off.
        format!(
            r#"<row r="{row}"><c r="B{row}" s="1"><v>{}</v></c>{value}</row>"#,
            43_831.0 + at as f64 / 24.0 - 1e-10
        )
    })
}

#[test]
fn gzip_is_read_to_its_last_member_and_refused_if_cut() {
    let text = timed(0..ROWS, |row| row.to_string());
    let (first, second) = text.as_bytes().split_at(200);
    assert_eq!(reading([gzip(first), gzip(second)].concat(), find_all()).values, xs(ROWS));
    let whole = gzip(text.as_bytes());
    assert_refused(&whole[..whole.len() - 30], find_all(), &["cannot be unpacked"]);
    assert_refused(gzip(b"PAR1\x15\0"), find_all(), &["Parquet", "plain file"]);
}

#[test]
fn the_limit_is_on_the_unpacked_size() {
    assert_refused(gzip(&[b'1'; 1 << 20]).repeat(2049), find_all(), &["2 GiB", "unpacked"]);
}

#[test]
fn the_limit_is_on_all_the_parts_of_a_workbook_together() {
    let mut part = ZipWriter::new(Cursor::new(Vec::new()));
    part.start_file("part", SimpleFileOptions::default()).unwrap();
    part.write_all(&vec![b' '; 1 << 20]).unwrap();
    let mut part = ZipArchive::new(part.finish().unwrap()).unwrap();
    let padded_by = |mebibytes: usize| {
        let mut book = ZipWriter::new_append(Cursor::new(xlsx(&[("Data", sheet(&xs(ROWS)))]))).unwrap();
        for copy in 0..mebibytes {
            book.raw_copy_file_rename(part.by_index_raw(0).unwrap(), format!("padding{copy}")).unwrap();
        }
        book.finish().unwrap().into_inner()
    };
    let [within, beyond] = [2047, 2048].map(padded_by);
    assert_eq!(reading(within, find_all()).values, xs(ROWS));
    assert_refused(beyond, find_all(), &["2 GiB", "unpacked"]);
}

#[test]
fn the_limit_counts_the_empty_cells_of_a_sheet() {
    // XFD is column 2¹⁴, and 2¹⁷ rows of so many cells take 2 GiB.
    let rows = lines(2..(1 << 17) + 100, |row| format!(r#"<row r="{row}"><c r="A{row}"><v>1</v></c></row>"#));
    let sheet = format!(r#"<row r="1"><c r="XFD1"><v>1</v></c></row>{rows}"#);
    assert_refused(xlsx(&[("Data", sheet)]), find_all(), &["2 GiB", "unpacked"]);
}

#[test]
fn a_sheet_is_read_as_it_is_laid_out() {
    let mut values = walk(&mut seeded(12), 100);
    let other = walk(&mut seeded(13), 100);
    values[40] = f64::NAN;
    let book = xlsx(&[("Notes", sheet(&[1.0])), ("Data", sheet(&values)), ("Other", sheet(&other))]);
    let read = reading(&book, find_all());
    assert_eq!((runs(&read), read.dt), (vec![(0, 40), (41, 59)], 1.0 / 24.0));
    assert!(read.values[..40] == values[..40] && warns(&read, "\"Other\""));
    assert!(format!("{:?}", read.time_axis).contains("2020-01-01"));
    let of_sheet = |sheet: &str| ReadRequest { sheet: Some(sheet.into()), ..find_all() };
    for name in ["other", "3"] {
        let read = reading(&book, of_sheet(name));
        assert!(read.values == other && read.warnings.is_empty());
    }
    assert_refused(&book, of_sheet("Dada"), &["\"Notes\", \"Data\"", "--sheet"]);
    assert_refused("1\n2\n", of_sheet("Data"), &["no workbook"]);
    values[40] = -9999.0;
    assert_refused(xlsx(&[("Data", sheet(&values))]), find_all(), &["row 44", "-9999"]);
}

#[test]
fn arrays_are_read_in_either_order_and_any_usual_type() {
    let values = walk(&mut seeded(14), ROWS);
    let times: Vec<f64> = (0..ROWS).map(|row| row as f64 / 4.0).collect();
    let doubles = |numbers: Vec<f64>| numbers.into_iter().flat_map(f64::to_le_bytes);
    let records =
        (0..ROWS).flat_map(|row| [(18_000 + row as i64).to_le_bytes(), values[row].to_le_bytes()].concat());
    let arrays = [
        (npy("'<f8'", false, "60,", doubles(values.clone())), 1.0),
        (npy("'<f8'", false, "1, 60", doubles(values.clone())), 1.0),
        (npy("'>f4'", false, "60, 1", values.iter().flat_map(|&x| (x as f32).to_be_bytes())), 1.0),
        (npy("'<f8'", true, "60, 2", doubles([&times[..], &values].concat())), 0.25),
        (
            npy(
                "'<f8'",
                false,
                "60, 2",
                doubles((0..ROWS).flat_map(|row| [times[row], values[row]]).collect()),
            ),
            0.25,
        ),
        (npy("[('day', '<M8[D]'), ('x', '<f8')]", false, "60,", records), 1.0),
    ];
    for (array, dt) in arrays {
        let read = reading(gzip(&array), find_all());
        assert_eq!((read.dt, &read.values), (dt, &values));
        assert_refused(&array[..array.len() - 1], find_all(), &["cut short"]);
    }
    let whole = npy("'<i2'", false, "60,", (0..ROWS).flat_map(|row| ((4.0 * x(row)) as i16).to_le_bytes()));
    assert_eq!(reading(whole, find_all()).values[7], 4.0 * x(7));
    assert_refused(npy("'|O'", false, "60,", []), find_all(), &["Python objects"]);
    assert_refused(npy("'<f8'", false, "4000000000, 4000000000", []), find_all(), &["NumPy array"]);

    let tracks = || ReadRequest { wide: Some(Wide::Tracks), ..find_all() };
    assert_eq!(runs(&reading(npy("'<f8'", false, "3, 20", doubles(values.clone())), tracks())), [(0, 20); 3]);
    let planar = npy("'<f8'", false, "3, 10, 2", doubles(values.clone()));
    assert_eq!(
        reading(&planar, tracks()).values[30..],
        Vec::from_iter(values.iter().copied().skip(1).step_by(2))
    );
    assert_refused(&planar, find_all(), &["--wide tracks"]);
}

#[test]
fn columns_in_memory_take_the_place_of_a_file() {
    let read_values = |values: Vec<f64>| {
        let columns = Some(vec![("x".to_owned(), crate::Cells::Numbers(values).into())]);
        read(&ReadRequest { path: "x".into(), columns, ..find_all() }, NO_PARQUET)
    };
    let mut values = xs(ROWS);
    assert_eq!(read_values(values.clone()).unwrap().values, values);
    values[11] = f64::INFINITY;
    assert!(read_values(values).unwrap_err().message.starts_with("x[11]: "));
}

#[test]
fn damaged_arrays_and_workbooks_are_read_or_refused_with_help() {
    let mut rng = seeded(15);
    let values = walk(&mut rng, 30);
    let files = [
        npy("'<f8'", false, "30,", values.iter().flat_map(|x| x.to_le_bytes())),
        xlsx(&[("Data", sheet(&values))]),
    ];
    for round in 0..400 {
        let mut bytes = files[round % 2].clone();
        let at = rng.random_range(0..bytes.len());
        bytes[at] = rng.random();
        match try_read(&bytes, find_all()) {
            Ok(read) => assert!(read.values.iter().all(|value| value.is_finite())),
            Err(error) => assert!(error.help.is_some(), "{error}"),
        }
    }
}
