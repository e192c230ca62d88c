//! The tables of a fitted system as a whole: the answer, the links, the fixed points and the phase planes.

use fomo_core::data::Observations;
use fomo_core::diagnostics::system::{FixedPoint, Flow, link_p_value};
use fomo_core::error::{Error, Result};
use fomo_core::forecast::{SavedFit, SavedSystem};
use fomo_core::model::system::others;
use fomo_core::stats::sample::evenly;
use fomo_core::wording::system::{SystemAnswer, equation};

use super::sink::Sink;
use crate::study::plan::Plan;
use crate::tables::{ARROW, EquationRow, FixedPointRow, LinkRow, MessageKind, PATH, PlaneRow};

/// The planes are those of each pair among this many variables, from the first on.
const PLANE_VARIABLES: usize = 3;
const ARROWS_ACROSS: usize = 15;
/// A plane shows this many samples, from the start on.
const PATH_SAMPLES: usize = 3000;

/// Gives the `saved` equations the correlations of their noises. An estimator that lacks an equation is dropped.
pub fn collect(plan: &Plan, saved: &mut Vec<SavedFit>, sink: &mut Sink<'_>) -> Result<()> {
    let spec = &plan.spec;
    let Some(source) = spec.system.as_ref().filter(|_| spec.is_measured()) else { return Ok(()) };
    let data: Vec<_> = spec.datasets().collect();
    let series: Vec<&Observations> = data.iter().map(|own| own.series()).collect();
    let mut systems = Vec::new();
    for chosen in spec.estimators_by_merit() {
        let equations: Vec<SavedFit> =
            saved.iter().filter(|own| own.label == chosen.label).cloned().collect();
        if equations.len() == source.names.len() {
            let system =
                SavedSystem::of_fitted(equations, &series).map_err(|own| Error::unfinished(own.message))?;
            let points = write(&system, &series, systems.is_empty(), sink)?;
            systems.push((chosen.is_markov, system, points));
        }
    }
    if let Some((is_markov, system, fixed_points)) = systems.first() {
        let answer =
            SystemAnswer { system, series: Some(&series), fixed_points, allows_for_memory: !is_markov };
        let without_memory = systems.iter().find(|own| own.0 && !is_markov).map(|own| &own.1);
        answer.lines(without_memory).into_iter().for_each(|line| sink.message(MessageKind::Finding, line));
    }
    *saved = systems.into_iter().flat_map(|own| own.1.equations).collect();
    Ok(())
}

fn write(
    system: &SavedSystem,
    series: &[&Observations],
    has_planes: bool,
    sink: &mut Sink<'_>,
) -> Result<Vec<FixedPoint>> {
    let SavedSystem { names, equations } = system;
    let estimator = equations[0].label.as_str();
    let mut flow = Flow::new(
        names,
        &equations.iter().map(|own| &own.fit).zip(series.iter().copied()).collect::<Vec<_>>(),
    );
    let points = flow.fixed_points();
    for (case, saved) in equations.iter().enumerate() {
        sink.push(
            case,
            EquationRow { estimator, equation: &equation(&names[case], saved, Some(series[case])) },
        )?;
        for (input, other) in others(names, case).into_iter().enumerate() {
            let p_value = link_p_value(&saved.fit, input).unwrap_or(f64::NAN);
            let noise_correlation = saved.noise_correlations[input];
            sink.push(case, LinkRow { estimator, driver: &names[other], p_value, noise_correlation })?;
        }
        for (index, FixedPoint { place, stability, period }) in points.iter().enumerate() {
            let stability = stability.name();
            sink.push(
                case,
                FixedPointRow { estimator, index, value: place[case], stability, period: *period },
            )?;
        }
    }
    let shown = if has_planes { names.len().min(PLANE_VARIABLES) } else { 0 };
    for (across, up) in (0..shown).flat_map(|up| (0..up).map(move |across| (across, up))) {
        let mut push = |kind: &str, [x, y, drift_x, drift_y]: [f64; 4]| {
            sink.push(
                0,
                PlaneRow { estimator, across: &names[across], up: &names[up], kind, x, y, drift_x, drift_y },
            )
        };
        for segment in series[0].segment_ranges().iter().take_while(|own| own.start < PATH_SAMPLES) {
            for point in segment.start..segment.end.min(PATH_SAMPLES) {
                push(PATH, [series[across].points()[point], series[up].points()[point], f64::NAN, f64::NAN])?;
            }
            push(PATH, [f64::NAN; 4])?;
        }
        let grid = |own: usize| evenly(series[own].spread.min, series[own].spread.max, ARROWS_ACROSS);
        let mut place: Vec<f64> = series.iter().map(|own| own.spread.mean).collect();
        for (x, y) in grid(across).into_iter().flat_map(|x| grid(up).into_iter().map(move |y| (x, y))) {
            (place[across], place[up]) = (x, y);
            let drift = flow.at(&place);
            push(ARROW, [x, y, drift[across], drift[up]])?;
        }
        for FixedPoint { place, stability, .. } in &points {
            push(stability.name(), [place[across], place[up], f64::NAN, f64::NAN])?;
        }
    }
    Ok(points)
}
