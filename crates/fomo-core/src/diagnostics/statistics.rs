//! The statistics by which a measured series is compared with series drawn from its fit.

use std::f64::consts::PI;

use rayon::prelude::*;
use realfft::RealFftPlanner;

use super::density::Histogram;
use super::dfa::Dfa;
use crate::data::Observations;
use crate::simd::dot;
use crate::stats::sample::geometrically;

pub const NAMES: [&str; 4] = ["histogram", "psd", "acf", "dfa"];
/// Longer lags are spaced geometrically, since each is stored for every member of a bootstrap.
const ALL_LAGS_UP_TO: usize = 100;

/// For each of [`NAMES`], one number per point.
pub type Statistics = [Vec<f64>; 4];

/// Where the statistics are taken. It follows from the measured series, and serves the drawn ones too.
pub struct StatisticsGrid {
    range: (f64, f64),
    bins: usize,
    /// The points in one of Welch's windows.
    window: usize,
    /// The first frequency, counted in cycles per window, of each group that is averaged, and the end.
    bands: Vec<usize>,
    lags: Vec<usize>,
    scales: Vec<usize>,
    dfa: Dfa,
    dt: f64,
}

impl StatisticsGrid {
    pub fn new(series: &Observations, dfa: Dfa) -> Self {
        let unbroken = &*series.cut_at_gaps();
        let spread = series.spread;
        let points = unbroken.points().len();
        // The longest window that uses half the points, eight times over.
        let is_usable = |&window: &usize| {
            let used: usize = unbroken.segments().map(|segment| segment.len() / window * window).sum();
            2 * used >= points && used >= 8 * window
        };
        let window = (2..=16).rev().map(|power| 1 << power).find(is_usable).unwrap_or(2);
        let mut lags: Vec<usize> = (0..=ALL_LAGS_UP_TO.min(series.longest())).collect();
        if series.longest() / 10 > ALL_LAGS_UP_TO {
            lags.extend(&geometrically(ALL_LAGS_UP_TO, (series.longest() / 10).min(100_000), 25)[1..]);
        }
        let margin = 0.01 * (spread.max - spread.min);
        let grid = Self {
            range: (spread.min - margin, spread.max + margin),
            bins: (points.isqrt() / 2).clamp(8, 50),
            window,
            bands: geometrically(1, window / 2 + 1, 60),
            lags,
            scales: dfa.all_scales(unbroken),
            dfa,
            dt: series.dt,
        };
        // All but the histogram need equal steps.
        if series.is_irregular() {
            Self { bands: Vec::new(), lags: Vec::new(), scales: Vec::new(), ..grid }
        } else {
            grid
        }
    }

    /// x, cycles per unit of time, lags and scales.
    pub fn places(&self) -> Statistics {
        let centres = Histogram::between(self.range.0, self.range.1, self.bins, [].into_iter()).densities();

        let as_numbers = |values: &[usize]| values.iter().map(|&value| value as f64).collect();
        let centres = centres.into_iter().map(|(centre, _)| centre).collect();
        [centres, self.frequencies(), as_numbers(&self.lags), as_numbers(&self.scales)]
    }

    pub(super) fn frequencies(&self) -> Vec<f64> {
        let frequency =
            |band: &[usize]| (band[0] + band[1] - 1) as f64 / (2.0 * self.window as f64 * self.dt);
        self.bands.windows(2).map(frequency).collect()
    }

    /// The windows of the spectrum and of DFA end at a bridged gap. The autocorrelation reaches across it.
    pub fn measure(&self, series: &Observations) -> Statistics {
        let unbroken = &*series.cut_at_gaps();
        let present = series.joined().points().iter().copied();
        let histogram = Histogram::between(self.range.0, self.range.1, self.bins, present);
        let densities = histogram.densities().into_iter().map(|(_, density)| density).collect();
        [
            densities,
            self.spectrum(unbroken),
            if series.has_gaps() {
                self.gapped_autocorrelation(series)
            } else {
                self.autocorrelation(series)
            },
            self.dfa.fluctuations(unbroken, &self.scales),
        ]
    }

    /// The one-sided power spectral density by Welch's method: Hann windows that overlap by half.
    pub(super) fn spectrum(&self, series: &Observations) -> Vec<f64> {
        let len = self.window;
        let fft = RealFftPlanner::<f64>::new().plan_fft_forward(self.window);
        let taper: Vec<f64> = (0..len).map(|n| (PI * (n as f64 + 0.5) / len as f64).sin().powi(2)).collect();
        let mut tapered = fft.make_input_vec();
        let mut spectrum = fft.make_output_vec();
        let mut power = vec![0.0; spectrum.len()];
        let mut windows = 0.0;
        for window in series.segments().flat_map(|points| points.windows(len).step_by(len / 2)) {
            let mean = window.iter().sum::<f64>() / len as f64;
            (0..len).for_each(|n| tapered[n] = (window[n] - mean) * taper[n]);
            fft.process(&mut tapered, &mut spectrum).expect("the buffers fit the plan");
            power.iter_mut().zip(&spectrum).for_each(|(sum, value)| *sum += value.norm_sqr());
            windows += 1.0;
        }
        let factor = 2.0 * self.dt / (windows * dot(&taper, &taper));
        let mean_of =
            |band: &[usize]| power[band[0]..band[1]].iter().sum::<f64>() / (band[1] - band[0]) as f64;
        self.bands.windows(2).map(|band| factor * mean_of(band)).collect()
    }

    /// Over the pairs that lie within one segment, and scaled by the spread of those same points.
    fn autocorrelation(&self, series: &Observations) -> Vec<f64> {
        let mean = series.points().iter().sum::<f64>() / series.points().len() as f64;
        let centred: Vec<f64> = series.points().iter().map(|x| x - mean).collect();
        let mut rest = &centred[..];
        let segments = series
            .lengths()
            .map(|steps| rest.split_off(..=steps).expect("the segments add up to the points"));
        let segments: Vec<(&[f64], f64)> = segments.map(|segment| (segment, dot(segment, segment))).collect();
        let correlation = |&lag: &usize| {
            let mut products = 0.0;
            let mut early = 0.0;
            let mut late = 0.0;
            for (segment, squares) in segments.iter().filter(|(segment, _)| lag < segment.len()) {
                let head = &segment[..lag];
                let tail = &segment[segment.len() - lag..];
                products += dot(segment, &segment[lag..]);
                early = early + squares - dot(tail, tail);
                late = late + squares - dot(head, head);
            }
            products / (early.sqrt() * late.sqrt())
        };
        self.lags.par_iter().map(correlation).collect()
    }

    /// The same over the pairs of which both points are present. NaN at a lag that has none.
    fn gapped_autocorrelation(&self, series: &Observations) -> Vec<f64> {
        let present = series.joined().points();
        let mean = present.iter().sum::<f64>() / present.len() as f64;
        let correlation = |&lag: &usize| {
            let pairs = series.segments().flat_map(|points| points.iter().zip(points.iter().skip(lag)));
            let mut products = 0.0;
            let mut early = 0.0;
            let mut late = 0.0;
            for (first, second) in pairs.filter(|(first, second)| !first.is_nan() && !second.is_nan()) {
                products += (first - mean) * (second - mean);
                early += (first - mean).powi(2);
                late += (second - mean).powi(2);
            }
            products / (early.sqrt() * late.sqrt())
        };
        self.lags.par_iter().map(correlation).collect()
    }
}
