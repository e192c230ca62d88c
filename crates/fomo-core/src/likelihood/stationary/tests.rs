use nalgebra::{DMatrix, DVector};
use rand::RngExt;

use super::*;
use crate::data::{Block, Observations};
use crate::likelihood::{Gram, bordered, dense};
use crate::model::noise::{CUTOFF, MA1, Modes, Noise, Resolution};
use crate::simd::Column;
use crate::simd::testing::on_every_arch;
use crate::testing::{assert_close, normals, rng};

type Answer = (DMatrix<f64>, f64);

/// Feeds `columns` through `whiten` in the blocks of a series with these segments.
fn streamed(
    columns: &DMatrix<f64>,
    lengths: &[usize],
    mut whiten: impl FnMut(&Block, usize, &mut [Column]),
) -> DMatrix<f64> {
    let points: Vec<usize> = lengths.iter().map(|steps| steps + 1).collect();
    let series = Observations::new(vec![0.0; points.iter().sum()], &points, 1.0);
    let (mut blocks, mut gram, mut done) = (series.blocks(), Gram::new(columns.ncols()), 0);
    while let Some(block) = blocks.advance() {
        let mut rows = vec![Column::ZERO; columns.ncols()];
        for (k, rows) in rows.iter_mut().enumerate() {
            (0..block.len).for_each(|n| rows[n] = columns[(done + n, k)]);
        }
        whiten(block, done, &mut rows);
        gram.add(&rows);
        done += block.len;
    }
    gram.finish()
}

fn by_modes(noise: &Noise, columns: &DMatrix<f64>, lengths: &[usize], resolution: Resolution) -> Answer {
    let modes = noise.modes(1.0, *lengths.iter().max().unwrap(), resolution);
    let factor = Factor::new(&modes, lengths.iter().copied(), resolution);
    let mut whitener = Whitener::new(&factor, columns.ncols());
    (streamed(columns, lengths, |block, _, rows| whitener.apply(block, rows)), factor.log_det)
}

/// L⁻¹ of one column in one segment.
fn whitened(factor: &Factor, column: &DMatrix<f64>) -> Vec<f64> {
    let mut whitener = Whitener::new(factor, 1);
    let mut whitened = Vec::new();
    streamed(column, &[column.nrows()], |block, _, rows| {
        whitener.apply(block, rows);
        whitened.extend_from_slice(&rows[0][..block.len]);
    });
    whitened
}

fn by_toeplitz(noise: &Noise, columns: &DMatrix<f64>) -> Answer {
    let n = columns.nrows();
    let toeplitz = Toeplitz::new(&noise.autocovariance(1.0, n), [n].into_iter(), &|_| ()).unwrap();
    let mut solved = columns.clone();
    solved.as_mut_slice().chunks_mut(n).for_each(|column| toeplitz.solve(column));
    (columns.tr_mul(&solved), toeplitz.log_det(n))
}

/// A constant, which tests the slowest modes, then white columns.
fn test_columns(rows: usize, count: usize) -> DMatrix<f64> {
    let mut columns = DMatrix::from_vec(rows, count, normals(7, rows * count));
    columns.column_mut(0).fill(1.0);
    columns
}

#[track_caller]
fn assert_agree(found: &Answer, expected: &Answer, tolerance: f64, what: &str) {
    for (i, j) in (0..found.0.nrows()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let size = (expected.0[(i, i)] * expected.0[(j, j)]).sqrt();
        assert_close(found.0[(i, j)], expected.0[(i, j)], tolerance * size, what);
    }
    assert_close(found.1, expected.1, tolerance * expected.1.abs().max(1.0), what);
}

#[test]
fn modes_and_toeplitz_agree_with_the_dense_twin() {
    for hurst in [0.02, 0.1, 0.35, 0.499_999, 0.5, 0.65, 0.9, 0.98] {
        for n in [1, 2, 3, 13, 251, 2003] {
            let (noise, columns, what) =
                (Noise::fractional(hurst), test_columns(n, 3), format!("H = {hurst}, N = {n}"));
            let expected = dense::gram(dense::correlation(&noise, 1.0, n), &columns);
            assert_agree(&by_modes(&noise, &columns, &[n], Resolution::FINE), &expected, 1e-7, &what);
            assert_agree(&by_modes(&noise, &columns, &[n], Resolution::STANDARD), &expected, 2e-5, &what);
            assert_agree(&by_toeplitz(&noise, &columns), &expected, 1e-9, &what);
        }
    }
}

#[test]
fn any_noise_in_segments_agrees_with_the_dense_twin() {
    let mut rng = rng(3);
    for _ in 0..60 {
        let mut noise = Noise::fractional(rng.random_range(0.05..0.95));
        noise.set(MA1, if rng.random() { rng.random_range(-0.9..0.9) } else { 0.0 });
        noise
            .set(CUTOFF, if rng.random() { 10_f64.powf(rng.random_range(-3.0..3.0)) } else { f64::INFINITY });
        let lengths: Vec<usize> = (0..3).map(|_| rng.random_range(1..300)).collect();
        let total = lengths.iter().sum();
        let (columns, mut covariance, mut at) =
            (test_columns(total, rng.random_range(1..20)), DMatrix::zeros(total, total), 0);
        for &n in &lengths {
            covariance.view_mut((at, at), (n, n)).copy_from(&dense::correlation(&noise, 1.0, n));
            at += n;
        }
        let found = by_modes(&noise, &columns, &lengths, Resolution::FINE);
        assert_agree(&found, &dense::gram(covariance, &columns), 1e-7, &format!("{noise:?}"));
    }
}

#[test]
fn whitening_and_its_transpose_solve_the_dense_system() {
    for (hurst, n) in [(0.1, 1), (0.3, 8), (0.5, 9), (0.7, 251), (0.95, 1003)] {
        let (noise, column) = (Noise::fractional(hurst), DMatrix::from_vec(n, 1, normals(4, n)));
        let expected = dense::correlation(&noise, 1.0, n).cholesky().unwrap().solve(&column);
        let factor = Factor::new(&noise.modes(1.0, n, Resolution::FINE), [n].into_iter(), Resolution::FINE);
        for solved in on_every_arch(|| {
            let mut solved = whitened(&factor, &column);
            factor.solve_transposed(&mut solved);
            solved
        }) {
            for (found, wanted) in solved.iter().zip(&expected) {
                assert_close(*found, *wanted, 1e-6 * expected.amax(), &format!("H = {hurst}, N = {n}"));
            }
        }
    }
}

#[test]
fn a_column_that_sums_others_is_bordered_on_unless_they_cancel() {
    let (mut columns, weights) = (test_columns(50, 5), DVector::from_vec(vec![2.0, -3.0]));
    columns.set_column(4, &(columns.columns(2, 2) * &weights));
    let gram = columns.tr_mul(&columns);
    let found = bordered(&gram.view((0, 0), (4, 4)).into_owned(), &weights).unwrap();
    assert_agree(&(found, 0.0), &(gram, 0.0), 1e-14, "bordered");

    columns.set_column(4, &(columns.column(3) * (2.0 / 3.0) + columns.column(1) * 1e-4));
    assert!(bordered(&columns.tr_mul(&columns), &weights).is_none());
}

/// Noises that test the shortcuts of a long factor: both ends of H, a mode without decay, and a memory that ends.
fn hard_noises() -> Vec<Noise> {
    let modified =
        [(0.7, MA1, 0.6), (0.3, MA1, -0.95), (0.65, MA1, 0.99), (0.8, CUTOFF, 3000.0), (0.3, CUTOFF, 4.0)];
    let modified = modified.map(|(hurst, key, value)| Noise::fractional(hurst).with(key, value));
    [0.02, 0.1, 0.2, 0.35, 0.500_001, 0.65, 0.98].map(Noise::fractional).into_iter().chain(modified).collect()
}

/// L⁻¹ of a column and ln det C, by the recursion of `schur.rs` one step at a time.
fn whitened_step_by_step(modes: &Modes, column: &[f64]) -> (Vec<f64>, f64) {
    let mut a = modes.weights.clone();
    let mut b = modes.weights.clone();
    let mut past = vec![0.0; a.len()];
    let mut variance = modes.variance;
    let mut log_det = 0.0;
    let step = |y: &f64| {
        let error = y - past.iter().sum::<f64>();
        let whitened = error / variance.sqrt();
        let reflection = b.iter().sum::<f64>() / variance;
        for (j, decay) in modes.decays.iter().enumerate() {
            past[j] = decay * past[j] + a[j] * error / variance;
            let t = if b[j].abs() < 1e-100 { 0.0 } else { decay * b[j] };
            b[j] = t - reflection * a[j];
            a[j] -= reflection * t;
        }
        log_det += variance.ln();
        variance *= 1.0 - reflection * reflection;
        whitened
    };
    let whitened = column.iter().map(step).collect();
    (whitened, log_det)
}

#[test]
fn a_long_factor_agrees_with_the_recursion_step_by_step() {
    // The later segments start in the middle of a block, and one ends in the middle of a block step.
    let lengths = [101, 250_003, 70_001];
    let columns = test_columns(lengths.iter().sum(), 3);
    for noise in hard_noises() {
        let modes = noise.modes(1.0, 250_003, Resolution::STANDARD);
        let mut whitened = columns.clone();
        let mut log_det = 0.0;
        for (index, mut rest) in whitened.as_mut_slice().chunks_mut(columns.nrows()).enumerate() {
            for length in lengths {
                let segment = rest.split_off_mut(..length).unwrap();
                let (plain, own_log_det) = whitened_step_by_step(&modes, segment);
                segment.copy_from_slice(&plain);
                log_det += if index == 0 { own_log_det } else { 0.0 };
            }
        }
        let expected = (whitened.tr_mul(&whitened), log_det);
        for found in on_every_arch(|| by_modes(&noise, &columns, &lengths, Resolution::STANDARD)) {
            // What the standard modes are held to against the dense twin, and what the nll is held to.
            assert_agree(&found, &expected, 2e-5, &format!("{noise:?}"));
            assert_close(found.1, log_det, 0.002, &format!("ln det C of {noise:?}"));
        }
    }
}

#[test]
fn reduced_modes_are_few_and_keep_within_their_tolerance() {
    let steps = 400_000;
    let innovations = normals(3, steps);
    for hurst in [0.5001, 0.65, 0.8, 0.95] {
        let modes = Noise::fractional(hurst).modes(1.0, steps, Resolution::STANDARD);
        // A sum of white noises with the modes' decays is as persistent as the noise itself.
        let mut past = vec![0.0; modes.decays.len()];
        let persistent = innovations.iter().map(|&white| {
            let mut sum = white;
            for ((past, decay), weight) in past.iter_mut().zip(&modes.decays).zip(&modes.weights) {
                sum += *past;
                *past = decay * *past + white * weight * (1.0 - decay).sqrt();
            }
            sum
        });
        let column = DMatrix::from_iterator(steps, 1, persistent);
        let with = |reduced_error: f64| {
            let mut resolution = Resolution::STANDARD;
            resolution.reduced_error = reduced_error;
            let factor = Factor::new(&modes, [steps].into_iter(), resolution);
            (factor.reduced_modes.as_ref().map(|own| own.decays.powers.len()), whitened(&factor, &column))
        };
        let tolerance = Resolution::STANDARD.reduced_error;
        let [(none, exact), (count, found), (_, loose)] = [0.0, tolerance, 0.1].map(with);
        assert!(none.is_none() && count.is_some_and(|count| count <= 12), "H = {hurst}: {count:?}");
        let error = |found: Vec<f64>| {
            (DVector::from_vec(found) - DVector::from_row_slice(&exact)).norm() / (steps as f64).sqrt()
        };
        // For H above ½, L⁻¹ magnifies no frequency by more than 2.
        assert_close(error(found), 0.0, 2.0 * tolerance, &format!("H = {hurst}"));
        assert!(error(loose) > 2.0 * tolerance, "the control must miss at H = {hurst}");
    }
}

/// From the R package SuperGauss, for b[i] = sin(i).
#[test]
fn the_supergauss_values_are_reproduced() {
    let cases = [
        (1000, 0.7, 522.338_031_668_82, -132.871_135_991_88),
        (1_000_000, 0.65, 500_647.581_961_25, -69_432.604_345_463),
    ];
    for (n, hurst, quadratic, log_det) in cases {
        let (column, expected) = (
            DMatrix::from_fn(n, 1, |i, _| (i as f64 + 1.0).sin()),
            (DMatrix::repeat(1, 1, quadratic), log_det),
        );
        let with = |resolution| by_modes(&Noise::fractional(hurst), &column, &[n], resolution);
        assert_agree(&with(Resolution::FINE), &expected, 1e-8, "fine");
        assert_agree(&with(Resolution::STANDARD), &expected, 2e-6, "standard");
    }
}

#[test]
fn every_instruction_set_agrees_with_the_scalar_one() {
    let (noise, columns) = (Noise::fractional(0.3), test_columns(1009, 11));
    let answers = on_every_arch(|| {
        [by_modes(&noise, &columns, &[9, 1000], Resolution::STANDARD), by_toeplitz(&noise, &columns)]
    });
    for answer in &answers[1..] {
        answer.iter().zip(&answers[0]).for_each(|(found, scalar)| assert_agree(found, scalar, 1e-11, "SIMD"));
    }
}

#[test]
fn the_coarse_modes_are_positive_definite_at_any_hurst_exponent() {
    for (hurst, n) in (1..100).step_by(7).flat_map(|k| [2, 40, 200_000].map(|n| (f64::from(k) / 100.0, n))) {
        let [rough, coarse, fine] = [Resolution::ROUGH, Resolution::COARSE, Resolution::STANDARD]
            .map(|resolution| by_modes(&Noise::fractional(hurst), &test_columns(n, 1), &[n], resolution).1);
        assert_close(coarse, fine, 0.01 * n as f64, &format!("ln det C at H = {hurst}, N = {n}"));
        assert!(rough.is_finite(), "H = {hurst}, N = {n}");
    }
}

#[test]
fn the_modes_for_comparing_models_keep_the_nll_within_a_tenth() {
    let n = 100_000;
    for hurst in [0.1, 0.3, 0.7, 0.9] {
        let series = crate::testing::path(&crate::testing::model("0", "1", hurst, n), 1);
        let steps = DMatrix::from_fn(n, 1, |row, _| series.points()[row + 1] - series.points()[row]);
        let steps = &steps / series.spread.step;
        let nll = |resolution: Resolution| {
            let (gram, log_det) = by_modes(&Noise::fractional(hurst), &steps, &[n], resolution);
            (n as f64 * gram[(0, 0)].ln() + log_det) / 2.0
        };
        assert_close(nll(Resolution::CLOSE), nll(Resolution::FINE), 0.1, &format!("H = {hurst}"));
    }
}
