//! A second look at features, under a nonlinear f.
//!
//! They were found by linear models, to which a hop between two wells is a jump of the level, and wells that move
//! are a walk.

use super::recent::{Recent, key_of_values};
use super::record::{Filled, Record};
use super::trend::OlsLine;
use crate::data::Observations;
use crate::fit::{Estimator, Fit};
use crate::key::Key;
use crate::model::basis::Family;
use crate::model::features::{Features, Trend};
use crate::model::noise::HURST;
use crate::model::slopes::{is_far_from_linear, returns_often};
use crate::optimise::effort::Effort;
use crate::optimise::problem::FitContext;
use crate::select::degrees;
use crate::stats::sample::evenly;
use crate::stats::search::maximum;

/// A line through the values that has less of their variance than this leaves the wells where they are.
const LEAST_TREND_SHARE: f64 = 0.03;
/// With more than this, x tells the time, and a nonlinear f only follows the trend.
const MOST_TREND_SHARE: f64 = 0.8;
/// `SLOPES` slopes are tried about that line's. Over the record they differ from it by up to `SLOPE_REACH` standard
/// deviations of its residuals.
const SLOPES: usize = 9;
const SLOPE_REACH: f64 = 2.0;
/// They are tried with a cubic f and white noise, whose fit is one pass.
const SCREEN_DEGREE: usize = 3;
/// They absorb any short memory in these quick fits.
const LAGS: usize = 2;

pub struct Wells<'a> {
    pub record: &'a Record,
    pub context: FitContext<'a>,
}

/// A quick fit with any degrees.
#[derive(Clone)]
struct Pilot {
    fit: Fit,
    is_nonlinear: bool,
}

fn unbroken(values: Vec<f64>) -> Observations {
    let len = values.len();
    Observations::new(values, &[len], 1.0)
}

impl Wells<'_> {
    fn pilot(&self, features: &Features) -> Option<Pilot> {
        static PILOTS: Recent<Option<Pilot>> = Recent::new();
        let values = self.record.less(features);
        let pilot = PILOTS.get_or(key_of_values(&values), self.context.control, || self.pilot_of(values))?;
        Some(Pilot { fit: Fit { features: features.clone(), ..pilot.fit }, ..pilot })
    }

    fn pilot_of(&self, values: Vec<f64>) -> Option<Pilot> {
        let series = unbroken(Filled::of(values)?.values);
        let estimator = Estimator {
            drift: Family::AutoPolynomial,
            diffusion: Family::AutoPolynomial,
            fitted: vec![HURST],
            lags: LAGS,
            ..Estimator::polynomial(1, 0, 0.5)
        };
        let fit = degrees::from_starts(&estimator, self.context.on(&series), &[]).ok()?;
        Some(Pilot { is_nonlinear: is_far_from_linear(&fit.model.drift, &series), fit })
    }

    /// A feature goes again if a nonlinear f does better without it.
    pub fn drop_if_explained(&self, features: &mut Features, drop: fn(&mut Features)) {
        let mut fewer = features.clone();
        drop(&mut fewer);
        if fewer.parameters() < features.parameters()
            && let Some(Pilot { fit: without, is_nonlinear: true }) = self.pilot(&fewer)
            && let Some(Pilot { fit: with, .. }) = self.pilot(features)
            && without.aic() < with.aic()
            && without.bic() < with.bic()
        {
            *features = fewer;
        }
    }

    /// The positions of wells determine a trend far better than a line through the values does.
    pub fn review_trend(&self, features: &mut Features) {
        let without = Features { trend: None, ..features.clone() };
        let Some(Filled { values, .. }) = Filled::of(self.record.less(&without)) else { return };
        let line = OlsLine::through(&values);
        static TRENDS: Recent<Option<(Trend, f64)>> = Recent::new();
        let key = Key::of(&(key_of_values(&values), without.parameters()));
        let search = || self.trend_of_wells(&without, &values, &line);
        let found = (line.share > LEAST_TREND_SHARE)
            .then(|| TRENDS.get_or(key, self.context.control, search))
            .flatten();
        match found.filter(|(_, bic)| self.pilot(&without).is_some_and(|other| *bic < other.fit.bic())) {
            Some((trend, _)) => features.trend = Some(trend),
            None if line.share < MOST_TREND_SHARE => self.drop_if_explained(features, |own| own.trend = None),
            None => {}
        }
    }

    /// The trend, and the BIC of the fit that allows for it. None unless f is nonlinear once it is taken out of the
    /// `values`.
    fn trend_of_wells(&self, features: &Features, values: &[f64], line: &OlsLine) -> Option<(Trend, f64)> {
        let less =
            |slope: f64| unbroken(values.iter().enumerate().map(|(n, x)| x - slope * n as f64).collect());
        let reach = SLOPE_REACH * line.left / values.len() as f64;
        let screen = |slope: f64, degree: usize| {
            let estimator = Estimator { lags: LAGS, ..Estimator::polynomial(degree, 0, 0.5) };
            estimator
                .fit_under(&less(slope), None, self.context.control.quiet())
                .map_or(f64::INFINITY, |fit| fit.bic())
        };
        let tried = evenly(line.slope - reach, line.slope + reach, SLOPES).into_iter();
        let (first, least) =
            tried.map(|slope| (slope, screen(slope, SCREEN_DEGREE))).min_by(|a, b| a.1.total_cmp(&b.1))?;
        if least >= screen(first, 1) {
            return None;
        }
        let with = |slope: f64| Features {
            trend: Some(Trend { slope, std_error: 0.0, is_in_drift: false }),
            ..features.clone()
        };
        let pilot = self.pilot(&with(first)).filter(|pilot| pilot.is_nonlinear)?.fit;
        returns_often(&pilot.model.drift, &less(first)).then_some(())?;
        let [drift, diffusion] = pilot.degrees();
        let fixed =
            Estimator { lags: LAGS, ..Estimator::polynomial(drift, diffusion, pilot.model.noise.hurst()) };
        let nll = |slope: f64| {
            fixed
                .refit(self.context.on(&less(slope)), &pilot, Effort { nll_error: 0.01, ..Effort::COMPARE })
                .map_or(f64::MAX, |fit| fit.nll)
        };
        let spacing = 2.0 * reach / (SLOPES - 1) as f64;
        let slope = first + spacing * maximum(-1.0, 1.0, 0.02, |share| -nll(first + spacing * share));
        let (by, least) = (spacing / 4.0, nll(slope));
        let std_error = by / (nll(slope - by) + nll(slope + by) - 2.0 * least).sqrt();
        let bic = pilot.bic() - 2.0 * (pilot.nll - least);
        std_error.is_normal().then_some((Trend { slope, std_error, is_in_drift: false }, bic))
    }
}
