//! The names that a model's parameter may not have: those that the first release refused.
//!
//! The lists never grow, or a spec that worked would stop working. A parameter with the name of a later key,
//! column or variable shadows it.

const VARIABLES: &str = "x k pi";
const FUNCTIONS: &str = "sin cos tan tanh exp ln sqrt abs sign";
const KEYS: &str = "\
    account allow_failed allow_outliers bins bootstrap burn_in column convention correlation \
    cpus_per_task cutoff data date_order decimal deseason dfa diffusion drift dt edges encoding ensemble \
    estimators expect extra_hurst extra_sigma file first_data_line fixed from from_steps harmonics \
    header_line hurst increments inverse keep log_points ma1 max max_running measurement_sigma memory \
    method min missing model of options order origin parameters partition path period polynomial reverse \
    scale scales scaling seed separator setup size slurm solver spline step steps substeps table terms \
    time time_format to to_steps track transform uniform units value where x x0";
const COLUMNS: &str = "\
    aic at bias bic bootstrap_lower bootstrap_mean bootstrap_upper check chi_squared coverage \
    coverage_mcse density diffusion_degree drift_degree estimate estimator exponent exponent_se failed \
    hurst_used index likelihood_hurst likelihood_hurst_se lower member members message name nll p_value \
    passed paths power_law prefactor rmse rmse_diffusion rmse_diffusion_mcse rmse_drift rmse_drift_mcse \
    seconds segment segments spread statistic status std_error term truth upper verdict";

/// Whether every formula of an estimator knows this name already.
pub fn is_in_formulas(name: &str) -> bool {
    name == "t" || VARIABLES.split(' ').chain(FUNCTIONS.split(' ')).any(|own| own == name)
}

/// What else has this name, if it is reserved.
pub fn reserved(name: &str) -> Option<&'static str> {
    let lists = [
        (VARIABLES, "a name that formulas already have"),
        (FUNCTIONS, "the name of a function"),
        (KEYS, "the name of a key"),
        (COLUMNS, "the name of a column of the tables"),
    ];
    lists.into_iter().find(|(names, _)| names.split(' ').any(|own| own == name)).map(|(_, what)| what)
}
