//! A program that uses every public item as it was released. It may grow, and must never need an edit.

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};

use fomo::{Error, Estimator, Fit, Model};
use ndarray::Array1;

fn is_plain_value<T: Debug + Clone + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
fn is_copy<T: Copy>() {}
fn is_error<T: Display + std::error::Error>() {}

#[test]
fn every_public_item_keeps_its_signature() -> Result<(), Error> {
    is_plain_value::<(Model, Estimator, Fit, Error)>();
    is_copy::<Estimator>();
    is_error::<Error>();
    let _: fn() -> std::process::ExitCode = fomo::run_command_line;

    let model: Model = Model::new("-x", "0.5", 0.7_f64, 0.1_f64)?.starting_at(1.5_f64);
    let x: Array1<f64> = model.simulate(5000_usize, 1_u64)?;
    assert_eq!((x.len(), x[0]), (5001, 1.5));

    let estimator: Estimator = Estimator::polynomial(1_usize, 0_usize);
    let fit: Fit = estimator.fit(&x, 0.1_f64)?;
    let [drift, diffusion]: [Array1<f64>; 2] = [fit.drift_coefficients(), fit.diffusion_coefficients()];
    let [drift_errors, diffusion_errors]: [Array1<f64>; 2] =
        [fit.drift_std_errors(), fit.diffusion_std_errors()];
    let hurst_error: Option<f64> = fit.hurst_std_error();
    assert!((drift[1] + 1.0).abs() < 4.0 * drift_errors[1]);
    assert!((diffusion[0] - 0.5).abs() < 4.0 * diffusion_errors[0]);
    assert!((fit.hurst() - 0.7).abs() < 4.0 * hurst_error.unwrap());
    assert!((fit.drift(0.0_f64) - drift[0]).abs() < 1e-12);
    assert_eq!(fit.diffusion(0.0_f64), diffusion[0]);
    assert_eq!(fit.warnings().collect::<Vec<&str>>(), [""; 0]);

    let markov: Fit = estimator.with_hurst(0.5_f64).fit(x.as_slice().unwrap(), 0.1)?;
    let nll: f64 = markov.nll();
    assert!(nll > fit.nll() && markov.hurst_std_error().is_none());
    assert_eq!(estimator.with_hurst(0.5).fit(x.view(), 0.1)?.nll(), nll);

    let error: Error = Model::new("-y", "1", 0.5, 1.0).unwrap_err();
    assert!(error.to_string().starts_with("drift: unknown name `y`"));
    Ok(())
}
