//! The spellings of values, gaps, codes and `keep`.

use super::*;

/// Small values, but for `cell` on line 32.
fn with_cell(cell: &str) -> String {
    "t,x\n".to_owned()
        + &lines(
            0..ROWS,
            |row| if row == 30 { format!("30,{cell}") } else { format!("{row},{}", x(row) / 8.0) },
        )
}

fn column(value: impl Fn(usize) -> String) -> String {
    "t\tx\n".to_owned() + &lines(0..ROWS, |row| format!("{row}\t{}", value(row)))
}

#[test]
fn gaps_cut_segments() {
    let missing = vec![Code::Number(-99.9), Code::Text("M".into()), Code::Number(9.97e36)];
    for cell in ["", "NA", "nan", "#N/A", "-99.90", "-99.900002", "M", "9.96921e36"] {
        let read = reading(with_cell(cell), ReadRequest { missing: missing.clone(), ..t_and_x() });
        assert_eq!(runs(&read), [(0, 30), (31, 29)]);
        assert!(read.description.ends_with("60 rows, step 1, 1 missing, 57 steps in 2 segments"));
    }
}

#[test]
fn text_and_undeclared_codes_are_refused() {
    for cell in ["broken", "inf", "#DIV/0!", "-9999", "-99.9", "999", "9.97e36"] {
        assert_refused(with_cell(cell), t_and_x(), &["data.csv:32:", cell, "--missing"]);
    }
    assert_eq!(
        reading(with_cell("999"), ReadRequest { allow_outliers: true, ..t_and_x() }).values[30],
        999.0
    );
    let repeated = column(|row| if row % 20 == 5 { "0".into() } else { (5000.0 + x(row)).to_string() });
    assert_refused(repeated, t_and_x(), &["data.csv:7:", "--allow-outliers"]);
}

#[test]
fn real_extremes_are_kept() {
    let spike = reading(with_cell("4321.5"), t_and_x());
    assert!(spike.values[30] == 4321.5 && warns(&spike, "data.csv:32"));
    let walk = column(|row| format!("{:.1}", -99.9 + 0.7 * row.abs_diff(30) as f64));
    assert_eq!(reading(walk, t_and_x()).values[30], -99.9);
}

#[test]
fn thousands_are_told_from_decimals() {
    for (pattern, second) in [
        ("1,2#4.5", 1214.5),
        ("1.2#4,5", 1214.5),
        ("1 2#4,5", 1214.5),
        ("1,2#4,000", 1_214_000.0),
        ("1.2#4", 1.214),
    ] {
        assert_eq!(
            reading(column(|row| pattern.replace('#', &(row % 10).to_string())), t_and_x()).values[1],
            second
        );
    }
    let unclear = column(|row| format!("1,{}", 100 + row));
    assert_refused(&unclear, t_and_x(), &["data.csv:2:", "--decimal"]);
    assert_eq!(reading(&unclear, ReadRequest { decimal: Some(".".into()), ..t_and_x() }).values[0], 1100.0);
}

#[test]
fn keep_drops_flagged_rows_and_picks_a_series() {
    let keep = |code| ReadRequest { keep: vec![(ColumnRef::Name("q".into()), vec![code])], ..t_and_x() };
    let flagged =
        "t,x,q\n".to_owned() + &lines(0..ROWS, |row| format!("{row},{},{}", x(row), u8::from(row == 9)));
    assert_eq!(runs(&reading(flagged, keep(Code::Number(0.0)))), [(0, 9), (10, 50)]);
    let long = "t,x,q\n".to_owned() + &lines(0..ROWS, |row| format!("{row},0,a\n{row},{},b", x(row)));
    assert_eq!(reading(&long, keep(Code::Text("b".into()))).values, xs(ROWS));
    assert_refused(&long, keep(Code::Text("c".into())), &["keep"]);
}

#[test]
fn constant_and_short_series_are_refused() {
    assert_refused(column(|_| "2.5".into()), t_and_x(), &["constant"]);
    let twenty = timed(0..20, |row| row.to_string());
    assert_refused(&twenty, t_and_x(), &["too short", "19 steps"]);
    assert_eq!(reading(&twenty, ReadRequest { values_are_increments: true, ..t_and_x() }).values, xs(20));
}

#[test]
fn one_currency_sign_is_not_text() {
    let values =
        walk(&mut seeded(1), ROWS).iter().map(|value| (value - 300.0).round() * 50.25).collect::<Vec<_>>();
    let spellings: [fn(f64) -> String; 4] = [
        |x| format!("${x:.2}"),
        |x| format!("{}£{:.2}", if x < 0.0 { "-" } else { "" }, x.abs()),
        |x| format!("{x:.2} €").replace('.', ","),
        |x| format!("US$ {x}"),
    ];
    for spell in spellings {
        assert_eq!(reading(column(|row| spell(values[row])), find_all()).values, values);
    }
    let mixed = column(|row| format!("{}{}", if row < 30 { '$' } else { '€' }, x(row)));
    assert_refused(mixed, t_and_x(), &["data.csv:32:", "currency"]);
}

#[test]
fn keep_compares_numbers_and_dates() {
    let line = |row: usize| format!("{row},{},{},{}.{}.2020", x(row), row % 50, row % 28 + 1, row / 28 + 1);
    let text = "t,x,q,day\n".to_owned() + &lines(0..ROWS, line).replace(",30,", ",NA,");
    let kept = |column, codes: &[&str]| runs(&reading(&text, keeping(&[(column, codes)], t_and_x())));
    assert_eq!(kept("q", &[">4"]), [(5, 25), (31, 19), (55, 5)]);
    assert_eq!(kept("q", &[">= 4", "<29", "40"]), [(4, 25), (40, 1), (54, 6)]);
    assert_eq!(kept("q", &["!=9"]), [(0, 9), (10, 49)]);
    assert_eq!(kept("day", &["<=2020-02-02"]), [(0, 30)]);
    assert_refused(&text, keeping(&[("day", &[">5"])], t_and_x()), &["data.csv:2:", "cannot be compared"]);
}

#[test]
fn flat_stretches_are_named_by_their_lines_and_left_out() {
    let mut values = walk(&mut seeded(2), 500);
    let stuck = values[100];
    values[100..140].fill(stuck);
    let text = "t,x\n".to_owned() + &lines((0..500).rev(), |row| format!("{row},{}", values[row]));
    assert!(warns(&reading(&text, t_and_x()), "40 values are equal (lines 362 to 401)"));
    let read = reading(&text, ReadRequest { flat: Some(40), ..t_and_x() });
    assert_eq!((runs(&read), read.warnings.len()), (vec![(0, 100), (140, 360)], 0));
    assert_eq!(runs(&reading(&text, ReadRequest { flat: Some(41), ..t_and_x() })), [(0, 500)]);
}

#[test]
fn an_angle_is_unwrapped_before_it_is_thinned_but_after_codes_are_refused() {
    let free: Vec<f64> = (0..200).map(|row| (100 * row + row * row % 37) as f64).collect();
    let text = "t,x\n".to_owned() + &lines(0..200, |row| format!("{row},{}", free[row] % 360.0));
    let request = || ReadRequest { unwrap: Some(360.0), every: Some(4), ..t_and_x() };
    assert_eq!(reading(&text, request()).values, Vec::from_iter(free.iter().copied().step_by(4)));
    assert_refused(text + "200,-9999\n", request(), &["-9999", "--missing"]);
}
