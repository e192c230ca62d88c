use super::*;
use crate::simd::{BLOCK, Column};
use crate::testing::{assert_close, formula, normals, unbroken};

#[test]
fn blocks_points_named_coefficients_and_restored_bases_agree() {
    let series = unbroken(normals(1, 500).iter().map(|x| 3.0 + x).collect());
    let terms = vec![formula("1"), formula("x"), formula("sin(x)")];
    let families = [
        Family::Polynomial(4),
        Family::Terms(terms),
        Family::Bins(5),
        Family::Edges(vec![2.0, 3.5]),
        Family::Spline(7),
    ];
    let (x, mut values) = (Column::padded(&series.points()[..BLOCK]), Column::ZERO);
    for family in families {
        let placed = family.place(&series, "drift").unwrap();
        let (design, weights) = (placed.design(&x[..]), normals(2, family.size()));
        let curve =
            Curve { basis: family.restore(&placed.anchors(), family.size()), weights, inverse: false };
        curve.values(&x, &[], &mut values);
        for n in 0..BLOCK {
            let expected: f64 = design.row(n).iter().zip(&curve.weights).map(|(a, w)| a * w).sum();
            assert_close(values[n], expected, 1e-11, "block");
            assert_close(curve.value(x[n]), expected, 1e-11, "point");
            if matches!(family, Family::Polynomial(_) | Family::Terms(_)) {
                let named = |(k, c): (usize, &f64)| c * formula(&placed.name(k)).value(x[n]);
                assert_close(
                    curve.coefficients().iter().enumerate().map(named).sum(),
                    expected,
                    1e-9,
                    "named",
                );
            }
        }
    }
}

#[test]
fn bins_hold_equal_counts_and_cells_are_closed_on_the_left() {
    let series = unbroken(normals(3, 1201));
    let design = Family::Bins(12).place(&series, "drift").unwrap().design(&series.points()[..1200]);
    assert!(design.row_sum().iter().all(|&count| count == 100.0));
    let cells = Basis::Cells { edges: vec![-1.0, 0.0] };
    assert_eq!(cells.design(&[0.0]).as_slice(), [0.0, 0.0, 1.0]);
    assert_eq!([cells.name(0), cells.name(1), cells.name(2)], ["(-inf, -1)", "[-1, 0)", "[0, inf)"]);
    assert_eq!(Basis::Cells { edges: vec![1e6 + 0.1, 1e6 + 0.2] }.name(1), "[1000000.1, 1000000.2)");
}

#[test]
fn splines_match_their_recursive_definition() {
    fn plain(knots: &[f64], k: usize, degree: usize, x: f64) -> f64 {
        if degree == 0 {
            return f64::from(knots[k] <= x && x < knots[k + 1]);
        }
        let ramp = |k: usize| {
            if knots[k + degree] > knots[k] { (x - knots[k]) / (knots[k + degree] - knots[k]) } else { 0.0 }
        };
        ramp(k) * plain(knots, k, degree - 1, x) + (1.0 - ramp(k + 1)) * plain(knots, k + 1, degree - 1, x)
    }
    let knots = [0.0, 0.0, 0.0, 0.0, 0.2, 0.3, 0.9, 2.0, 2.0, 2.0, 2.0];
    let points: Vec<f64> = (0..40).map(|n| f64::from(n) / 20.0).collect();
    let design = Basis::Spline { breakpoints: knots[3..8].to_vec() }.design(&points);
    for (n, &x) in points.iter().enumerate() {
        (0..7).for_each(|k| assert_close(design[(n, k)], plain(&knots, k, 3, x), 1e-14, "spline"));
    }
}
