//! Other columns beside the value.

use rand::seq::SliceRandom;

use super::*;

fn with_inputs(columns: &[(&str, &str)]) -> ReadRequest {
    let inputs = columns.iter().map(|&(name, column)| (name.into(), ColumnRef::Name(column.into())));
    ReadRequest { inputs: inputs.collect(), ..t_and_x() }
}

#[test]
fn inputs_stay_aligned_and_only_a_missing_value_is_bridged() {
    let mut rng = seeded(3);
    for _ in 0..50 {
        let mut rows = Vec::new();
        let mut expected = Vec::new();
        for step in 0..200 {
            // Faults are three steps apart, so that each is a gap of its own.
            let fault = if step % 3 == 1 && step < 199 { rng.random_range(0..8) } else { 7 };
            match fault {
                0 => continue,
                1 => rows.push(format!("{step},{},,{step}", x(step))),
                2 => rows.push(format!("{step},,-{step},{step}")),
                _ => rows.push(format!("{step},{},-{step},{step}", x(step))),
            }
            expected.extend((fault > 1).then_some(step as f64));
        }
        rows.shuffle(&mut rng);
        let inputs = with_inputs(&[("v", "down"), ("u", "up")]);
        let request = ReadRequest { bridge: 5, allow_outliers: true, ..inputs };
        let read = reading(format!("t,x,down,up\n{}", rows.join("\n")), request);
        let steps = read.runs.iter().flat_map(|run| (run.first_step..).take(run.len));
        assert_eq!(steps.map(|step| step as f64).collect::<Vec<_>>(), expected);
        let negated = expected.iter().map(|step| -step).collect();
        assert_eq!(read.inputs, [("u".into(), expected), ("v".into(), negated)]);
    }
}

#[test]
fn a_bad_input_is_refused_and_an_input_is_not_found_as_the_value() {
    let table = |odd: &str| {
        let input = |row| if row == 30 { odd.into() } else { x(row + 7).to_string() };
        "t,x,rain\n".to_owned() + &lines(0..ROWS, |row| format!("{row},{},{}", x(row), input(row)))
    };
    let rain = || with_inputs(&[("u", "rain")]);
    assert_eq!(reading(table("1"), ReadRequest { value: Choice::Find, ..rain() }).values, xs(ROWS));
    assert_refused(table("wet"), rain(), &["in rain is not a number", "--inputs"]);
    assert_refused(table("-9999"), rain(), &["in rain", "looks like a code"]);
    assert_refused(table("1"), with_inputs(&[("u", "snow")]), &["no column", "--inputs"]);
    assert_refused(table("1"), with_inputs(&[("u", "x")]), &["both `value` and `inputs`"]);
}

#[test]
fn inputs_stay_aligned_when_the_series_is_thinned() {
    // Row 10 is absent and row 20 lacks its input, but neither is kept. Row 60 lacks its value, and is bridged.
    let row = |row: usize| match row {
        20 => format!("{row},{},", x(row)),
        60 => format!("{row},,{row}"),
        _ => format!("{row},{},{row}", x(row)),
    };
    let text = "t,x,up\n".to_owned() + &lines((0..150).filter(|row| ![10, 90].contains(row)), row);
    let read = reading(text, ReadRequest { every: Some(3), bridge: 2, ..with_inputs(&[("u", "up")]) });
    let kept: Vec<f64> = (0..150).step_by(3).filter(|&row| row != 90).map(f64::from).collect();
    assert_eq!((runs(&read), &read.inputs[0].1), (vec![(0, 30), (31, 19)], &kept));
}

/// The first `rows` of the column u, as a forecast reads its inputs, and the warnings.
fn inputs_to_come(text: &str, rows: usize) -> Result<(Vec<f64>, Vec<String>)> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("inputs.csv");
    std::fs::write(&path, text).unwrap();
    let mut warnings = Vec::new();
    let mut columns = crate::read_numbers(&path, &[vec!["u"]], rows, NO_PARQUET, &mut warnings)?;
    Ok((columns.remove(0), warnings))
}

#[test]
fn an_empty_line_after_the_first_row_is_noticed_like_any_other() {
    for rows in 2..6 {
        let values: Vec<f64> = (0..rows).map(|row| row as f64 + 0.5).collect();
        let later = lines(1..rows, |row| format!("{row},{row}.5"));
        let (read, warnings) = inputs_to_come(&format!("t,u\n0,0.5\n\n{later}"), rows).unwrap();
        assert_eq!(read, values);
        assert!(warnings.len() == 1 && warnings[0].contains(":3: empty lines"), "{rows} rows: {warnings:?}");

        // In a single column it is an empty cell.
        let later = lines(1..rows, |row| format!("{row}.5"));
        assert!(inputs_to_come(&format!("u\n0.5\n\n{later}"), rows).unwrap_err().message.contains(":3: "));

        let double_spaced = "u\n".to_owned() + &lines(0..rows, |row| format!("\n{row}.5"));
        assert_eq!(inputs_to_come(&double_spaced, rows).unwrap(), (values, Vec::new()));
    }
}

#[test]
fn what_follows_the_inputs_that_are_needed_plays_no_part() {
    let text = "t,u\n0,0.5\n1,1.5\n2,2.5\n\n3,3.5\n4,4.5\n";
    assert_eq!(inputs_to_come(text, 3).unwrap(), (vec![0.5, 1.5, 2.5], Vec::new()));
    assert_eq!(inputs_to_come(text, 4).unwrap().1.len(), 1);
    assert_eq!(inputs_to_come(text, 0).unwrap(), (Vec::new(), Vec::new()));
}
