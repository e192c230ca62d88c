//! The choice of terms, against all subsets and against the truth.

use rayon::prelude::*;

use super::subsets::Subsets;
use crate::data::Observations;
use crate::fit::{Estimator, Fit};
use crate::model::basis::Family;
use crate::model::noise::HURST;
use crate::simulate::Simulation;
use crate::testing::{assert_close, double_well, formula, path, system};

fn selecting(names: &[&str], own: &str, degree: usize) -> Estimator {
    let names: Vec<String> = names.iter().map(|&name| name.into()).collect();
    let drift = Family::products(&names, own, degree, true);
    Estimator { drift, fitted: vec![HURST], ..Estimator::polynomial(0, 0, 0.5) }
}

fn kept(fit: &Fit) -> Vec<String> {
    (0..fit.model.drift.weights.len()).map(|index| fit.model.drift.basis.name(index)).collect()
}

#[test]
fn the_search_finds_the_subset_that_fitting_every_one_would() {
    let series = path(&Simulation { dt: 0.05, ..double_well(0.7, 4000) }, 1);
    let terms = ["1", "x", "x^2", "x^3", "sin(2*x)", "x^5"].map(formula);
    let fit = |kept: &[usize]| {
        Estimator { drift: Family::kept(&terms, kept), ..Estimator::polynomial(0, 0, 0.7) }
            .fit(&series, None)
            .unwrap()
    };
    let (full, penalties) = (fit(&[0, 1, 2, 3, 4, 5]), [4.0; 6]);
    let subsets = Subsets::of(&full, &penalties).unwrap();
    let mut least = (f64::INFINITY, Vec::new());
    for bits in 0..64 {
        let kept: Vec<usize> = (0..6).filter(|term| bits >> term & 1 == 1).collect();
        let exact = fit(&kept).nll - full.nll + 4.0 * kept.len() as f64;
        assert_close(subsets.criterion(&kept), exact, 1e-4, "the criterion");
        least = if exact < least.0 { (exact, kept) } else { least };
    }
    assert_eq!(subsets.best(), least.1);
}

#[test]
fn one_variable_keeps_its_own_powers() {
    let series = path(&Simulation { dt: 0.05, diffusion: formula("0.7"), ..double_well(0.35, 20_000) }, 2);
    assert_eq!(kept(&selecting(&["x"], "x", 5).fit(&series, None).unwrap()), ["x", "x^3"]);
}

#[test]
fn independent_series_with_memory_get_no_link_unless_it_is_ignored() {
    // Walks are the hardest case: if their memory is ignored, a false link's significance grows with their length.
    let truth = system(&[("x", "0", 0.8), ("y", "0", 0.8)], 0.0, 1.0, 1000);
    let paths: Vec<Observations> = (0..200).map(|seed| path(&truth[0], seed)).collect();
    let links = |estimator: &Estimator| {
        let is_linked = |series: &&Observations| estimator.fit(series, None).unwrap().reads_measured_inputs();
        paths.par_iter().filter(is_linked).count()
    };
    let estimator = selecting(&["x", "y"], "x", 2);
    // At a rate of p = 0.001, three of 200 would be a chance of 0.1%.
    assert!(links(&estimator) < 3);
    assert!(links(&estimator.fixing(HURST, 0.5)) > 10, "the control must miss");
}

#[test]
fn a_level_far_from_zero_keeps_the_linear_terms() {
    let truth = system(&[("x", "-0.2*x + 0.1*y + 28", 0.7), ("y", "28 - 0.1*y", 0.4)], 0.0, 1.0, 5000);
    for seed in 0..5 {
        let fit = selecting(&["x", "y"], "x", 2).fit(&path(&truth[0], seed), None).unwrap();
        assert_eq!(kept(&fit), ["1", "x", "y"]);
    }
}
