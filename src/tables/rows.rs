//! Each table's row. A field is a column, after the case columns; docs/results.md describes them for users.
//! Rows go by case, member and estimator, and for data by estimator. Intervals are 95%.
//!
//! A release may add a field at the end of a row, and never renames or removes one. Older files lack a new
//! field, so it must be able to hold null: an `f64`, where NaN is null, or an `Option`.

use fomo_core::diagnostics::accuracy::Term;

use super::labels::MessageKind;
use super::schema::{CaseColumns, TableSchema};
use super::table::Cell;
use super::typed::{CellType, TableRow, tables};

tables! {
    /// One estimator's fit to one member.
    #[table("fits", CaseColumns::All)]
    struct FitRow<'a> {
        /// None for the fit to the data.
        member: Option<u64>,
        estimator: &'a str,
        /// "ok", or the kind of failure.
        status: &'a str,
        /// Why it failed, or the warnings of a fit that did not.
        message: Option<&'a str>,
        /// H, whether it was assumed or estimated.
        hurst_used: f64,
        /// The error of f against the truth, over the path.
        rmse_drift: f64,
        /// The same for g.
        rmse_diffusion: f64,
        /// −ln L.
        nll: f64,
        aic: f64,
        bic: f64,
        /// The fit's wall time.
        seconds: f64,
        /// The unbroken stretches of the series.
        segments: usize,
        /// None unless the basis is a polynomial.
        drift_degree: Option<usize>,
        diffusion_degree: Option<usize>,
        /// The steps of the fitted equation in each sampling step.
        substeps: Option<usize>,
    }

    /// One coefficient of one fit.
    #[table("coefficients", CaseColumns::All)]
    struct CoefficientRow<'a> {
        /// None for the fit to the data.
        member: Option<u64>,
        estimator: &'a str,
        /// The name of a `CoefficientGroup`.
        term: &'a str,
        /// From 0, within the term. Under `select`, a function that was not kept has no row.
        index: usize,
        /// The basis function, or the noise's key.
        name: &'a str,
        estimate: f64,
        std_error: f64,
        /// Null where the basis cannot express the model. That of g is of |g|, since −g makes the same noise.
        truth: f64,
    }

    /// One estimator over its members. For data these are the bootstrap's, or else the one fit.
    #[table("summary", CaseColumns::All)]
    struct SummaryRow<'a> {
        estimator: &'a str,
        /// Those computed, the failed ones included.
        members: u64,
        failed: u64,
        /// Means over the members that did not fail.
        rmse_drift: f64,
        rmse_diffusion: f64,
        /// The Monte Carlo standard errors of those means.
        rmse_drift_mcse: f64,
        rmse_diffusion_mcse: f64,
        /// The share of the coefficients of f and g whose 95% interval holds the truth. Null unless the bases of
        /// every member that succeeded can express both.
        coverage: f64,
        coverage_mcse: f64,
        /// The members not yet computed.
        missing: u64,
        /// This and the three scores are the members' means, or those of the fit to the data.
        hurst_used: f64,
        nll: f64,
        aic: f64,
        bic: f64,
        /// A hash that is equal for rows that were fitted to the same paths.
        paths: &'a str,
        /// Of the members that have a range of H: the share whose range holds the true H, the median of their
        /// widths, and the share whose verdict is persistent or antipersistent. Null for data.
        range_coverage: f64,
        range_width: f64,
        memory_declared: f64,
        /// Each mean RMSE, that of g rescaled, over the root mean square of the true function under `density`,
        /// with time and inputs at their means. Null for data, for a system, and for a function that is 0.
        relative_drift: f64,
        relative_diffusion: f64,
        /// Of ĝ·Δt^(Ĥ − H), which has the unit of the true g whatever H the fit has. Where Ĥ differs from H it
        /// is taken over each path's histogram, which is right to a few percent. Null for data.
        rmse_diffusion_rescaled: f64,
        rmse_diffusion_rescaled_mcse: f64,
        /// Under `select`: the share of the members that kept the model's terms and no other.
        terms_right: f64,
    }

    /// The verdict on long memory of one fit that chose its short memory, or is of free particles, and
    /// estimated H. A bootstrap's refits have no row.
    #[table("memory", CaseColumns::All)]
    struct MemoryRow<'a> {
        /// None for the fit to the data.
        member: Option<u64>,
        estimator: &'a str,
        /// The best H, and the outer ends of its range, which may be in several pieces.
        estimate: f64,
        lower: f64,
        upper: f64,
        /// "persistent", "antipersistent", "none" or "unsettled".
        verdict: &'a str,
        /// The short memory of the fit, such as "ma1 + 2 lags".
        chosen: &'a str,
        /// A line for the likely cause if H is at a limit or the model does not suit the series, and one for
        /// each piece of the range if there are several.
        message: Option<&'a str>,
    }

    /// One diffusive state of particle tracks.
    #[table("states", CaseColumns::All)]
    struct StateRow<'a> {
        /// None for the fit to the data.
        member: Option<u64>,
        estimator: &'a str,
        /// From 0, by rising size of its steps.
        state: usize,
        /// Of the steps.
        share: f64,
        share_lower: f64,
        share_upper: f64,
        alpha: f64,
        alpha_lower: f64,
        alpha_upper: f64,
        alpha_spread: f64,
        diffusion_constant: f64,
        diffusion_constant_lower: f64,
        diffusion_constant_upper: f64,
        /// Of ln D.
        diffusion_spread: f64,
        /// The D that gives the same steps at α = 1.
        apparent_diffusion_constant: f64,
        dwell: f64,
        dwell_lower: f64,
        dwell_upper: f64,
        /// Only with a focal depth.
        molecule_share: f64,
        /// The same for all states of a fit.
        localisation_error: f64,
        exposure: f64,
    }

    /// A stretch of a measured track in one state.
    #[table("segments", CaseColumns::All)]
    struct SegmentRow<'a> {
        estimator: &'a str,
        track: &'a str,
        /// The times of its first and last sample, so neighbours share one. They are the file's own if those
        /// are numbers, and otherwise count from the first sample.
        start: f64,
        end: f64,
        state: usize,
        alpha: f64,
        alpha_lower: f64,
        alpha_upper: f64,
        diffusion_constant: f64,
        step_count: usize,
    }

    /// One sample of such a stretch. Many tracks are thinned for drawing.
    #[table("positions", CaseColumns::All)]
    struct PositionRow<'a> {
        estimator: &'a str,
        /// Its index among the fit's rows of `segments`.
        segment: usize,
        state: usize,
        time: f64,
        x: f64,
        y: f64,
    }

    /// A point of the tracks' mean square displacement, or of the density of their steps' lengths.
    #[table("displacements", CaseColumns::All)]
    struct DisplacementRow<'a> {
        estimator: &'a str,
        /// "msd" or "jump_length".
        statistic: &'a str,
        /// A lag or a length.
        at: f64,
        data: f64,
        model: f64,
    }

    /// How well an estimator finds the states of a model, as means over the members.
    #[table("switching", CaseColumns::All)]
    struct SwitchingRow<'a> {
        estimator: &'a str,
        true_states: usize,
        states_found: f64,
        /// The share of the members that have the true number.
        count_right: f64,
        /// The AnDi challenge's Jaccard index of the switches.
        jaccard: f64,
        /// Over the steps: the mean error of α, and how often its interval holds the truth.
        alpha_error: f64,
        alpha_coverage: f64,
    }

    /// One thing that a fit found in its series, and allowed for.
    #[table("features", CaseColumns::All)]
    struct FeatureRow<'a> {
        /// None for the fit to the data.
        member: Option<u64>,
        estimator: &'a str,
        /// With `detail`, the names of a `Found`.
        kind: &'a str,
        /// A cycle's period, or an event's time since the first sample. For a jump, the first at the new level.
        at: f64,
        estimate: f64,
        std_error: f64,
        detail: Option<&'a str>,
        /// Of a stuck run, or a relaxation time. Null for a level that relaxes more slowly than the record lasts.
        duration: f64,
        /// How often a code occurs, the samples of a stuck run, or the wraps.
        count: Option<usize>,
    }

    /// One piece of the range of H of a fit to the data, the best first.
    #[table("readings", CaseColumns::All)]
    struct ReadingRow<'a> {
        estimator: &'a str,
        /// These four are as in `memory`, within the piece.
        estimate: f64,
        lower: f64,
        upper: f64,
        chosen: &'a str,
        /// The flags of `runner fit` that pick it.
        flags: &'a str,
    }

    /// The least information criterion of any model of short memory at one H, for a fit to the data. For free
    /// particles, the profile likelihood.
    #[table("envelope", CaseColumns::All)]
    struct EnvelopeRow<'a> {
        estimator: &'a str,
        hurst_used: f64,
        /// Above the least at any H.
        above_least: f64,
        /// The range holds each H at which the envelope is below this.
        threshold: f64,
    }

    /// One quantity that follows from a fit to the data.
    #[table("derived", CaseColumns::All)]
    struct DerivedRow<'a> {
        estimator: &'a str,
        /// The name of a `Quantity`. A drift of bins has no wells, and a well with f′·δ ≤ −1 has no rate.
        quantity: &'a str,
        /// From 0, from left to right.
        index: usize,
        estimate: f64,
        std_error: f64,
    }

    /// Whether the f of a fit to the data is nonlinear, or its g varies.
    #[table("shapes", CaseColumns::All)]
    struct ShapeRow<'a> {
        estimator: &'a str,
        /// "drift" or "diffusion".
        term: &'a str,
        /// Of Wald's test that f is linear, or g constant. Null where the basis has nothing to test.
        p_value: f64,
        /// BIC chose the degree, which the test does not allow for.
        searched: bool,
    }

    /// How the f or g of a fit to the data varies with time or an input, while the others are at their means.
    #[table("forcing", CaseColumns::All)]
    struct ForcingRow<'a> {
        estimator: &'a str,
        /// "drift" or "diffusion".
        term: &'a str,
        /// The name of a `ForcingKind`.
        kind: &'a str,
        /// "t", or the input's name.
        variable: &'a str,
        /// Of a season.
        period: f64,
        /// Of Wald's test that all coefficients with this variable are 0, or for a trend in f that the level's
        /// slope is. Null where the effect is given.
        p_value: f64,
        /// The ends of the range of the term's mean over the visited x, and where the variable is at the upper
        /// one. It runs through a period, from the first time to the last, or from its 5th to 95th percentile.
        least: f64,
        greatest: f64,
        peak: f64,
    }

    /// The same f or g at one x, and at one of a few values of that variable.
    #[table("phases", CaseColumns::All)]
    struct PhaseRow<'a> {
        /// These four are as in `forcing`.
        estimator: &'a str,
        term: &'a str,
        kind: &'a str,
        variable: &'a str,
        /// The variable's value.
        at: f64,
        x: f64,
        estimate: f64,
    }

    /// One summand of the f or g of a fit to the data, as it is printed.
    #[table("formulas", CaseColumns::All)]
    struct FormulaRow<'a> {
        estimator: &'a str,
        /// The fit's own H first, and then each end of DFA's interval.
        hurst_used: f64,
        /// "drift" or "diffusion".
        term: &'a str,
        /// A function of x, or of u = x − `origin` where that is not 0.
        name: &'a str,
        origin: f64,
        estimate: f64,
        std_error: f64,
        /// Rounding every estimate by this much moves the curve by at most a tenth of its standard error.
        tolerance: f64,
        /// "constant", "cell", "factor", or "sum" for a name that needs brackets as a factor.
        form: &'a str,
    }

    /// f or g at one point of a grid, which covers all but the outer 0.1% of most paths.
    #[table("curves", CaseColumns::All)]
    struct CurveRow<'a> {
        estimator: &'a str,
        /// "drift" or "diffusion".
        term: &'a str,
        x: f64,
        /// Of the paths, or of the data.
        density: f64,
        /// Null for data.
        truth: f64,
        /// The members' mean, or the fit to the data.
        estimate: f64,
        /// The members' 2.5th and 97.5th percentiles, or the fit's pointwise 95% confidence band.
        lower: f64,
        upper: f64,
        /// The mean and the same percentiles of a bootstrap's refits.
        bootstrap_mean: f64,
        bootstrap_lower: f64,
        bootstrap_upper: f64,
        /// In the rows of the drift: the same kind of band for −∫f dx, above the estimate's lowest point.
        potential_lower: f64,
        potential_upper: f64,
    }

    /// One coefficient over an estimator's members. For data, `bias` to `coverage` are of the bootstrap.
    #[table("parameters", CaseColumns::All)]
    struct ParameterRow<'a> {
        estimator: &'a str,
        /// As in `coefficients`. Where members choose their terms or short memory, `index` may differ from the
        /// one there, so match by `name`.
        term: &'a str,
        index: usize,
        name: &'a str,
        /// Those that have this coefficient.
        members: usize,
        truth: f64,
        /// This and its error are the members' means, or those of the fit to the data.
        estimate: f64,
        std_error: f64,
        /// The mean of estimate − truth, over the members that have a truth.
        bias: f64,
        /// The standard deviation of the members' estimates.
        spread: f64,
        rmse: f64,
        /// The share of the members whose 95% interval holds the truth.
        coverage: f64,
        /// The fit to the data less its bootstrap's bias. Null where that leaves the range of a noise key.
        corrected: f64,
    }

    /// The power law RMSE = prefactor·steps^exponent of one estimator and term.
    #[table("scaling", CaseColumns::AllButSteps)]
    struct ScalingRow<'a> {
        estimator: &'a str,
        /// "drift" or "diffusion".
        term: &'a str,
        exponent: f64,
        exponent_se: f64,
        prefactor: f64,
        /// The shortest and the longest length that has members.
        from_steps: Option<usize>,
        to_steps: Option<usize>,
        /// False on a plateau, and where a χ² test rejects a line in log-log. None if it could not be tested.
        power_law: Option<bool>,
        /// The same in words.
        verdict: &'a str,
        /// As a share of the size of the true function.
        wanted_error: f64,
        /// To reach it, with an interval from resampling the members. Null unless the law fits, clearly falls,
        /// and gets there between a tenth of `from_steps` and 100 times `to_steps`.
        steps_needed: f64,
        steps_needed_lower: f64,
        steps_needed_upper: f64,
    }

    /// One point of a statistic of the data, beside that of the bootstrap's paths.
    #[table("statistics", CaseColumns::All)]
    struct StatisticRow<'a> {
        estimator: &'a str,
        /// "histogram", "psd", "acf" or "dfa".
        statistic: &'a str,
        /// x, cycles per unit of time, or a lag or a window's length in steps.
        at: f64,
        data: f64,
        /// The paths' mean, and their 2.5th and 97.5th percentiles. Null without a bootstrap.
        model: f64,
        lower: f64,
        upper: f64,
    }

    /// One point of the measured series as it was fitted, thinned for drawing.
    #[table("series", CaseColumns::All)]
    struct SeriesRow {
        /// From 0.
        segment: usize,
        /// Since the first sample.
        time: f64,
        /// Null stands for a stretch of bridged samples.
        x: f64,
    }

    /// One point of what a fit found in the series, thinned in the same way.
    #[table("components", CaseColumns::All)]
    struct ComponentRow<'a> {
        estimator: &'a str,
        /// "level", "cycles" for the level with those, or "outlier".
        component: &'a str,
        /// These three are as in `series`.
        segment: usize,
        time: f64,
        x: f64,
    }

    /// The power of the series in one band, without the cycles, trend, jumps and outliers that a fit found.
    #[table("spectra", CaseColumns::All)]
    struct SpectrumRow<'a> {
        estimator: &'a str,
        frequency: f64,
        data: f64,
        /// The mean over series that are drawn from the fit.
        model: f64,
    }

    /// The latent x at one sample of a short stretch, for a fit with measurement noise, an exposure or a gap.
    #[table("filtered", CaseColumns::All)]
    struct FilteredRow<'a> {
        estimator: &'a str,
        /// These two are as in `series`.
        segment: usize,
        time: f64,
        /// Null where it is missing.
        sample: f64,
        /// The mean of x given the samples up to this one, and its 95% band.
        estimate: f64,
        lower: f64,
        upper: f64,
    }

    /// The least −ln L of the data at one H.
    #[table("profile", CaseColumns::All)]
    struct ProfileRow<'a> {
        estimator: &'a str,
        hurst_used: f64,
        nll: f64,
    }

    /// The H that one estimator took from detrended fluctuation analysis.
    #[table("dfa", CaseColumns::All)]
    struct DfaRow<'a> {
        estimator: &'a str,
        estimate: f64,
        /// The interval of H.
        lower: f64,
        upper: f64,
        /// The c of F(s) = c·s^H.
        prefactor: f64,
        /// The window lengths s over which that line was fitted.
        from_steps: usize,
        to_steps: usize,
        /// The H that the likelihood gives instead.
        likelihood_hurst: f64,
        likelihood_hurst_se: f64,
    }

    /// One coefficient of the fit at one end of DFA's interval.
    #[table("sensitivity", CaseColumns::All)]
    struct SensitivityRow<'a> {
        estimator: &'a str,
        /// That end.
        hurst_used: f64,
        /// The rest are as in `coefficients`.
        term: &'a str,
        index: usize,
        name: &'a str,
        estimate: f64,
        std_error: f64,
    }

    /// One test of the residuals of a fit to the data.
    #[table("checks", CaseColumns::All)]
    struct CheckRow<'a> {
        estimator: &'a str,
        /// "correlation", "normality" or "variance".
        check: &'a str,
        chi_squared: f64,
        p_value: f64,
        passed: bool,
        /// What the test found, in words.
        verdict: &'a str,
        /// It failed, and by enough to matter.
        matters: Option<bool>,
    }

    /// One point of a check's figure.
    #[table("residuals", CaseColumns::All)]
    struct ResidualRow<'a> {
        estimator: &'a str,
        check: &'a str,
        /// A lag, a normal quantile or x.
        at: f64,
        value: f64,
        /// Where the value should lie if the model is right.
        lower: f64,
        upper: f64,
    }

    /// How well one estimator, fitted to the start of the data, forecast its end at one horizon.
    #[table("skill", CaseColumns::All)]
    struct SkillRow<'a> {
        /// Or the name of a baseline.
        estimator: &'a str,
        /// In steps.
        horizon: usize,
        /// The samples that were forecast from, and whose outcome is known.
        origins: usize,
        /// Of the forecasts' means.
        rmse: f64,
        /// The mean continuous ranked probability score.
        crps: f64,
        /// Of the 95% bands.
        coverage: f64,
        /// The share of the paths that left the range of the start, by the longest horizon. Null for a baseline.
        outside: f64,
        /// The same scores if the forecasts are given the inputs' true future. Null unless the fit has inputs.
        conditional_rmse: f64,
        conditional_crps: f64,
        conditional_coverage: f64,
        /// Of the forecasts' means with the outcomes, both less any cycle that was taken out.
        anomaly_correlation: f64,
    }

    /// One equation of a system that was fitted to data, as a person would write it.
    #[table("equations", CaseColumns::All)]
    struct EquationRow<'a> {
        estimator: &'a str,
        equation: &'a str,
    }

    /// What another variable of a system does to this one.
    #[table("links", CaseColumns::All)]
    struct LinkRow<'a> {
        estimator: &'a str,
        driver: &'a str,
        /// Of the test that the drift does not depend on the driver. Null if no term holds it.
        p_value: f64,
        /// Between the noises of the two equations.
        noise_correlation: f64,
    }

    /// One variable at a point where the drift of a system vanishes.
    #[table("fixed_points", CaseColumns::All)]
    struct FixedPointRow<'a> {
        estimator: &'a str,
        index: usize,
        value: f64,
        /// "stable", "saddle" or "unstable".
        stability: &'a str,
        /// Of the motion around it.
        period: f64,
    }

    /// A point of the phase plane of two variables.
    #[table("planes", CaseColumns::None)]
    struct PlaneRow<'a> {
        estimator: &'a str,
        /// The variables on the horizontal and the vertical axis.
        across: &'a str,
        up: &'a str,
        /// "path", "arrow", or the stability of a fixed point.
        kind: &'a str,
        x: f64,
        y: f64,
        drift_x: f64,
        drift_y: f64,
    }

    /// The main numbers of one estimator's fit to one group.
    #[table("groups", CaseColumns::All)]
    struct GroupRow<'a> {
        estimator: &'a str,
        /// As in `fits`, or "missing" until it is computed. A group that could not be read is "singular", with
        /// the reason as its message, and has a null `dt` and `steps`.
        status: &'a str,
        message: Option<&'a str>,
        hurst_used: f64,
        /// The 95% range of H. Null where H was given, or where none suits the series.
        lower: f64,
        upper: f64,
        /// These two are as in `memory`.
        verdict: Option<&'a str>,
        chosen: Option<&'a str>,
        /// From here on as in `derived` and `coefficients`, where the fit has exactly one such number.
        alpha: f64,
        diffusion_constant: f64,
        diffusion_constant_se: f64,
        measurement_sigma: f64,
        measurement_sigma_se: f64,
        rate: f64,
        rate_se: f64,
        trend: f64,
        trend_se: f64,
    }

    /// Whether the groups share one H, by one estimator.
    #[table("agreement", CaseColumns::None)]
    struct AgreementRow<'a> {
        estimator: &'a str,
        /// Those that have a range of H.
        groups: usize,
        /// The sum of their deviances at the best common H.
        chi_squared: f64,
        p_value: f64,
        /// The standard deviation of H among them, beyond their errors.
        spread: f64,
    }

    /// One `[[expect]]` on one row that it matched, or a remark on all of them.
    #[table("expectations", CaseColumns::None)]
    struct ExpectationRow<'a> {
        /// Which `[[expect]]`, from 0.
        index: usize,
        /// Such as "rmse_drift <= 0.02".
        bound: &'a str,
        /// Names the row that was judged.
        row: &'a str,
        value: f64,
        passed: bool,
        message: Option<&'a str>,
    }

    /// Something that the user is told.
    #[table("messages", CaseColumns::None)]
    struct MessageRow<'a> {
        /// "failure", "finding", "incomplete", "note" or "warning".
        kind: &'a str,
        message: &'a str,
        /// A warning about a fit that the answer does not rest on.
        minor: Option<bool>,
    }
}

impl MessageRow<'_> {
    pub fn is(&self, kind: MessageKind) -> bool {
        self.kind == kind.name() && (self.minor == Some(true)) == (kind == MessageKind::MinorWarning)
    }
}

impl CheckRow<'_> {
    /// In a table without that column, every failure matters.
    pub fn is_serious(&self) -> bool {
        self.matters.unwrap_or(!self.passed)
    }
}

impl SummaryRow<'_> {
    /// The mean RMSE and its Monte Carlo error, with g in the unit of the fit's own H.
    pub fn own_rmse(&self, term: Term) -> (f64, f64) {
        [(self.rmse_drift, self.rmse_drift_mcse), (self.rmse_diffusion, self.rmse_diffusion_mcse)]
            [term as usize]
    }

    /// Whether the fit's g has another unit than the truth, so that [`Self::rmse`] is not its own.
    pub fn is_rescaled(&self, term: Term) -> bool {
        let rescaled = self.rmse_diffusion_rescaled;
        term == Term::Diffusion && !rescaled.is_nan() && rescaled != self.rmse_diffusion
    }

    /// In the unit of the truth.
    pub fn rmse(&self, term: Term) -> f64 {
        if self.is_rescaled(term) { self.rmse_diffusion_rescaled } else { self.own_rmse(term).0 }
    }

    pub fn relative(&self, term: Term) -> f64 {
        [self.relative_drift, self.relative_diffusion][term as usize]
    }

    pub fn rmse_mcse(&self, term: Term) -> f64 {
        if self.is_rescaled(term) { self.rmse_diffusion_rescaled_mcse } else { self.own_rmse(term).1 }
    }

    pub fn relative_mcse(&self, term: Term) -> f64 {
        self.relative(term) * self.rmse_mcse(term) / self.rmse(term)
    }
}
