//! Where names come from, and blocks of rows in a log.

use super::*;

fn rows(range: std::ops::Range<usize>, separator: &str) -> String {
    lines(range, |row| {
        [row as f64, x(row), x(row + 100), x(row + 200)].map(|cell| cell.to_string()).join(separator)
    })
}

fn column(number: usize) -> Vec<f64> {
    (0..ROWS).map(|row| x(row + 100 * (number - 2))).collect()
}

#[test]
fn declared_names_stand_over_their_own_columns() {
    let headers = [
        "# made by gmx energy\n@    title \"Terms\"\n@    xaxis  label \"Time (ps)\"\n@TYPE xy\n@ s0 legend \"A\"\n@ s1 legend \"Kinetic En.\"\n@ s2 legend \"C\"\n",
        "@ legend string 0 \"A\"\n@ legend string 1 \"Kinetic En.\"\n@ legend string 2 \"C\"\n",
        "#! FIELDS time A Kinetic_En. C\n#! SET min_A -pi\n",
        "# Columns: time A Kinetic_En. C\n",
    ];
    for header in headers {
        for (name, number) in [("A", 2), ("kinetic en.", 3), ("C", 4)] {
            assert_eq!(reading(header.to_owned() + &rows(0..ROWS, " "), value(name)).values, column(number));
        }
    }
    let with_errors = "@TYPE xydy\n@ s0 legend \"A\"\n@ s1 legend \"B\"\n".to_owned() + &rows(0..ROWS, " ");
    assert_eq!(reading(with_errors, value("B")).values, column(4));
    let changed =
        format!("#! FIELDS time a b c\n{}#! FIELDS time b a c\n{}", rows(0..30, " "), rows(30..ROWS, " "));
    assert_refused(changed, value("a"), &["data.csv:32:", "columns change"]);
}

#[test]
fn a_line_that_only_mentions_a_name_names_no_column() {
    for (above, separator) in [
        ("# mean energy of run\n", " "),
        ("# output unit = energy\n", " "),
        ("Plotted: time versus energy\n", " "),
        ("@ yaxis label energy\n", " "),
        ("# energy,b,c,t\nt,a,b,c\n", ","),
    ] {
        assert_refused(
            above.to_owned() + &rows(0..ROWS, separator),
            value("energy"),
            &["no column \"energy\""],
        );
    }
}

#[test]
fn names_are_joined_over_header_rows() {
    let headers = [
        "scorer,net,net,net\nbodyparts,head,head,tail\ncoords,x,y,x\n",
        ",head,,tail\nframe,x,y,x\n",
        "part,head,head,tail\naxis,x,y,x\nframe,,,\n",
    ];
    for header in headers {
        let text = header.to_owned() + &rows(0..ROWS, ",");
        for (name, number) in [("head x", 2), ("head_y", 3), ("y", 3), ("tail x", 4)] {
            let read = reading(&text, value(name));
            assert_eq!((&read.values, read.warnings.len()), (&column(number), 0), "{header}");
            assert_eq!(reading(&text, value(name).naming(&read.columns)).values, read.values);
        }
        assert_refused(&text, value("x"), &["head x", "tail x"]);
    }
}

#[test]
fn blocks_under_one_header_are_joined() {
    let mut rng = seeded(4);
    let interludes = [
        "Loop time of 1.0 on 1 procs\n\nPair | 0.1 | 2.0\n  4000 atoms\n",
        "Run one is done\n  Energy initial, final =\n  -6.7 -6.8 -6.9 -7.0\nHistogram: 1 0 0\n",
        "Loop time of 2 s\nStep Other Columns Here\n0 1 2 3\n1 1 2 3\n2 1 2 3\n3 1 2 3\nLoop time of 2 s\n",
        "",
    ];
    for _ in 0..30 {
        let mut text = "A simulator\nunits lj\n".to_owned();
        let mut start = 0;
        while start < ROWS - 1 {
            let end = (start + rng.random_range(15..40)).min(ROWS);
            let block =
                rows(start..end, "  ").replacen("\n20 ", "\nWARNING: atoms are close (pair.cpp:7)\n20 ", 1);
            text += &format!("  Step A B C\n{block}{}", interludes[rng.random_range(0..interludes.len())]);
            // A restart writes its first row again.
            start = end - 1;
        }
        let read = reading(&text, value("B"));
        assert_eq!((runs(&read), read.values), (vec![(0, ROWS)], column(3)), "{text}");
    }
    let later =
        format!("Step P Q R\n{}Loop time of 1 s\nStep A B C\n{}", rows(100..120, " "), rows(0..ROWS, " "));
    assert_eq!(reading(later, value("B")).values, column(3));
    let damaged = format!("t a b c\n{}no data here\n{}", rows(0..30, " "), rows(30..ROWS, " "));
    assert_refused(damaged, value("a"), &["data.csv:32:"]);
    let other_file = format!("t,a,b,c\n{}t,c,b,a\n{}", rows(0..30, ","), rows(30..ROWS, ","));
    assert_refused(other_file, value("a"), &["data.csv:32:"]);
}
