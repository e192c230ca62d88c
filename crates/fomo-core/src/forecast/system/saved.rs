//! The saved fits of one estimator to each equation, run as a whole.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::SystemLaw;
use crate::control::Control;
use crate::data::Observations;
use crate::data::inputs::TIME;
use crate::diagnostics::system::{is_link, noise_correlations};
use crate::error::{Error, Result};
use crate::failure::Failure;
use crate::forecast::ahead::DrawnBlock;
use crate::forecast::drawing::{Progress, streams, unfinished};
use crate::forecast::shocks::Normals;
use crate::forecast::units::Units;
use crate::forecast::{DrawSettings, Forecast, ForecastRequest, SavedFit, Simulated};
use crate::model::continuation::Continuation;
use crate::model::system::{input_names, others};
use crate::simd::BLOCK;
use crate::simulate::{DrawnEquation, FftScratch, InnovationLaw, Start, SystemSimulator};

#[derive(Debug, Clone)]
pub struct SavedSystem {
    pub names: Vec<String>,
    /// One for each name.
    pub equations: Vec<SavedFit>,
}

impl SavedSystem {
    /// An error unless each variable that the equations read has its own among them.
    pub fn new(equations: Vec<SavedFit>) -> Result<Self> {
        let names: Vec<String> = equations.iter().filter_map(|own| own.provenance.variable.clone()).collect();
        let is_whole = |(saved, name): (&SavedFit, &String)| {
            saved.provenance.input_names == input_names(&names, name)
                && saved.noise_correlations.len() + 1 == names.len()
                && saved.fit.model.substeps == 1
        };
        if names.len() < equations.len().max(1) || !equations.iter().zip(&names).all(is_whole) {
            return Err(Error::input("the fit does not have an equation for each variable of its system")
                .help("one of them may have failed; choose another estimator, or fit again"));
        }
        Ok(Self { names, equations })
    }

    /// From equations that have just been fitted to these samples. It finds the correlations of their noises.
    pub fn of_fitted(
        mut equations: Vec<SavedFit>,
        series: &[&Observations],
    ) -> std::result::Result<Self, Failure> {
        let names: Vec<String> = equations.iter().filter_map(|own| own.provenance.variable.clone()).collect();
        let fits: Vec<_> = equations.iter().map(|own| &own.fit).zip(series.iter().copied()).collect();
        let correlations = noise_correlations(&fits)?;
        for (own, saved) in equations.iter_mut().enumerate() {
            saved.noise_correlations =
                others(&names, own).into_iter().map(|other| correlations[(own, other)]).collect();
        }
        Ok(Self { names, equations })
    }

    pub fn correlation(&self) -> DMatrix<f64> {
        let mut correlation = DMatrix::identity(self.names.len(), self.names.len());
        for (own, saved) in self.equations.iter().enumerate() {
            for (other, &value) in others(&self.names, own).into_iter().zip(&saved.noise_correlations) {
                correlation[(own, other)] = value;
            }
        }
        correlation
    }

    fn law(&self, drawing: &DrawSettings) -> Result<SystemLaw<'_>> {
        let fits: Vec<_> = self.equations.iter().map(|own| (&own.fit, own.spread)).collect();
        SystemLaw::new(&self.names, &fits, &self.correlation(), drawing.exact_parameters)
    }

    /// Each driver, with a variable that it drives.
    pub fn links(&self) -> Vec<(&str, &str)> {
        let mut links = Vec::new();
        for (own, saved) in self.equations.iter().enumerate() {
            let drivers = others(&self.names, own)
                .into_iter()
                .enumerate()
                .filter(|&(input, _)| is_link(&saved.fit, input));
            links.extend(drivers.map(|(_, other)| (self.names[other].as_str(), self.names[own].as_str())));
        }
        links
    }

    /// Of the one `variable`, or of each. All are run in either case.
    pub fn forecast(
        &self,
        variable: Option<&str>,
        request: &ForecastRequest,
        control: Control<'_>,
    ) -> Result<Vec<(&SavedFit, Forecast)>> {
        let wanted: &Vec<usize> = &(0..self.names.len())
            .filter(|&own| variable.is_none_or(|name| name == self.names[own]))
            .collect();
        if wanted.is_empty() {
            let message = format!("the system has no variable {}", variable.unwrap_or_default());
            return Err(Error::input(message).help(format!("it has {}", self.names.join(", "))));
        }
        let ForecastRequest { horizon, ref drawing, .. } = *request;
        if wanted.len() > 1 && request.below.or(request.above).is_some() {
            return Err(Error::input("a level belongs to one variable of the system")
                .help(format!("name it with `variable` (--variable): {}", self.names.join(", "))));
        }
        let units: Vec<Units<'_>> =
            wanted.iter().map(|&own| Units::new(&self.equations[own], drawing.anomaly)).collect();
        let paths = request.checked_paths(&self.equations[wanted[0]], &units[0], wanted.len())?;
        let law = self.law(drawing)?;
        let outlooks = law.outlooks(self.equations.iter().map(|own| &own.end), horizon)?;
        let features: Vec<_> = self.equations.iter().map(|own| own.end_features).collect();
        let progress = Progress::new(control, "forecast", paths.div_ceil(BLOCK) * horizon);
        let draw = |block: usize| {
            let count = BLOCK.min(paths - block * BLOCK);
            let normals = Normals::new(streams("forecast", drawing.seed).member_rng(block as u64), false);
            let mut system = law.start(&outlooks, &features, self.equations[0].end_inputs[TIME], normals);
            let mut drawn: Vec<DrawnBlock> = units.iter().map(|own| DrawnBlock::new(count, own)).collect();
            for _ in 0..horizon {
                let samples = system.step()?;
                for ((drawn, units), &variable) in drawn.iter_mut().zip(&units).zip(wanted) {
                    drawn.add(samples[variable], units, request)?;
                }
                progress.advance(1)?;
            }
            drawn
                .iter_mut()
                .zip(wanted)
                .for_each(|(drawn, &own)| drawn.outside = system.count_outside(own, count));
            Ok(drawn.into_iter())
        };
        let mut blocks: Vec<_> =
            (0..paths.div_ceil(BLOCK)).into_par_iter().map(draw).collect::<Result<_>>()?;
        let of_variable = |units: &Units<'_>| {
            Forecast::of(&blocks.iter_mut().filter_map(Iterator::next).collect::<Vec<_>>(), units, request)
        };
        wanted
            .iter()
            .zip(units.iter().map(of_variable))
            .map(|(&own, forecast)| Ok((&self.equations[own], forecast?)))
            .collect()
    }

    /// The Euler steps behind so many steps of all variables. An error past their limit.
    pub fn simulated_substeps(&self, steps: usize) -> Result<usize> {
        self.equations.iter().map(|own| own.simulated_substeps(steps)).sum()
    }

    /// `steps` + 1 samples of each variable, under one draw of the parameters.
    pub fn simulate(
        &self,
        steps: usize,
        drawing: &DrawSettings,
        control: Control<'_>,
    ) -> Result<Vec<Simulated>> {
        self.simulated_substeps(steps)?;
        let mut rng = streams("simulate", drawing.seed).member_rng(0);
        let system = self.law(drawing)?;
        let equations = self.equations.iter().zip(system.laws()).map(|(saved, law)| DrawnEquation {
            model: law.draw(&mut rng).applied_to(&saved.fit.model),
            start: Start::At(saved.end.x),
            innovations: InnovationLaw::of(&saved.fit.features),
            continuation: Some(Continuation::new(saved.spread)),
        });
        // The time runs backwards through a burn-in, so a trend would carry the path away from the data.
        let burn_in = self
            .equations
            .iter()
            .map(SavedFit::burn_in)
            .max()
            .unwrap_or(0)
            .min(self.equations[0].fit.steps / 10);
        let scratch = &mut FftScratch::default();
        let simulator = SystemSimulator::new(
            &self.names,
            equations.collect(),
            &self.correlation(),
            [steps, burn_in],
            scratch,
        )?;
        control.check().map_err(unfinished)?;
        let series = |(saved, values): (&SavedFit, Vec<f64>)| {
            let outside = saved.count_outside(&values) as f64 / values.len() as f64;
            saved.simulated(values, outside, &Units::new(saved, drawing.anomaly))
        };
        self.equations
            .iter()
            .zip(simulator.draw(&mut rng, scratch).map_err(unfinished)?)
            .map(series)
            .collect()
    }
}
