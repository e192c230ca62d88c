//! The table that gives an estimator's basis of f or g.

use fomo_core::data::inputs::row_names;
use fomo_core::error::Result;
use fomo_core::expression::{Driver, Expression};
use fomo_core::fit::forcing_conflict;
use fomo_core::limits;
use fomo_core::model::basis::{Family, product_name};
use fomo_core::model::system::{self, product_count};

use super::estimator::Context;
use super::field::{Field, Section};
use super::keys;
use super::system_estimator::ForcingTerms;

// With `select`, the degree "auto" is the highest within all of these bounds, and at least 1.
const HIGHEST_DEGREE_OF_SYSTEM: usize = 3;
const HIGHEST_DEGREE_OF_ONE_VARIABLE: usize = 5;
const MOST_AUTOMATIC_TERMS: usize = 70;
const STEPS_PER_TERM: usize = 20;

impl Context<'_> {
    fn variable(&self) -> &str {
        self.equation.map_or("x", |equation| equation.variable)
    }

    fn formula(&self, field: &Field<'_>) -> Result<Expression> {
        field.curve_formula(self.variable(), self.parameters, self.inputs)
    }

    /// Parses a formula that the user did not write. An error cites the key `blamed`.
    fn parse_generated(&self, source: &str, blamed: &Field<'_>) -> Result<Expression> {
        Expression::parse_with_inputs(source, self.variable(), self.parameters, &row_names(self.inputs))
            .map_err(|error| blamed.error(&format!(": {}", error.message), error.help))
    }
}

/// The family, and whether it expands 1/g. `forcing` joins a drift.
pub(super) fn basis(
    field: &Field<'_>,
    is_diffusion: bool,
    context: &Context<'_>,
    forcing: &ForcingTerms,
) -> Result<(Family, bool)> {
    let formula = |field: &Field<'_>| context.formula(field);
    let section = field.section(keys::BASIS)?;
    let kinds: Vec<_> = field
        .entries()?
        .into_iter()
        .filter(|(name, _)| !["inverse", "times", "plus", "select"].contains(name))
        .collect();
    let [(kind, value)] = &kinds[..] else {
        return Err(field.error(
            "needs exactly one basis",
            "choose one of polynomial, terms, bins, edges, spline and fixed",
        ));
    };
    let is_auto = *kind == "polynomial" && value.is_text("auto");
    let selects = section
        .optional("select", Field::flag)?
        .unwrap_or(is_auto && !is_diffusion && context.equation.is_some());
    if selects && (is_diffusion || !["polynomial", "terms"].contains(kind)) {
        return Err(section
            .required("select")?
            .error("applies only to a drift with polynomial or terms", "remove it"));
    }
    let mut degrees = Vec::new();
    let family = match *kind {
        "polynomial" if selects || (context.equation.is_some() && value.number().ok() != Some(0.0)) => {
            let terms;
            (terms, degrees) = polynomial_terms(value, selects, context)?.into_iter().unzip();
            Family::Terms(terms)
        }
        "polynomial" if value.is_text("auto") => Family::AutoPolynomial,
        "polynomial" => Family::Polynomial(value.count(0..=limits::DEGREE)?),
        "terms" => Family::Terms(value.items()?.iter().map(formula).collect::<Result<_>>()?),
        "bins" => Family::Bins(value.count(1..=limits::BASIS)?),
        "edges" => Family::Edges(value.items()?.iter().map(Field::finite).collect::<Result<_>>()?),
        "spline" => Family::Spline(value.count(4..=limits::BASIS)?),
        _ => Family::Fixed(formula(value)?),
    };
    if family.size() > limits::BASIS {
        return Err(
            value.error(&format!("has more than the limit of {} functions", limits::BASIS), "use fewer")
        );
    }
    if matches!(&family, Family::Edges(edges) if !edges.is_sorted_by(|a, b| a < b)) {
        return Err(value.error("does not increase", "list the edges from low to high, each once"));
    }
    let inverse = section.flag("inverse")?;
    if inverse && (!is_diffusion || family.size() == 0) {
        return Err(section.required("inverse")?.error("applies only to a fitted diffusion", "remove it"));
    }
    degrees.resize(family.size(), 0);
    let family = with_forcing(family, &section, context, (!is_diffusion).then_some((forcing, selects)))?;
    Ok((if selects { selectable(family, degrees, field, context)? } else { family }, inverse))
}

/// Every monomial of the variables up to the degree in `field`, each with its degree. [`Family::products`] would
/// panic on a name that does not parse, and here the names come from a file.
fn polynomial_terms(
    field: &Field<'_>,
    selects: bool,
    context: &Context<'_>,
) -> Result<Vec<(Expression, usize)>> {
    let alone = ["x".into()];
    let names = context.equation.map_or(&alone[..], |equation| equation.names);
    let has_room = |&degree: &usize| {
        product_count(names.len(), degree) <= MOST_AUTOMATIC_TERMS.min(context.steps / STEPS_PER_TERM)
    };
    let degree = match field.is_text("auto") {
        true if selects => {
            let highest =
                if names.len() == 1 { HIGHEST_DEGREE_OF_ONE_VARIABLE } else { HIGHEST_DEGREE_OF_SYSTEM };
            (1..=highest).rfind(has_room).unwrap_or(1)
        }
        true => {
            return Err(
                field.error("in a system is only for a drift that selects its terms", "give a degree")
            );
        }
        false => field.count(0..=limits::DEGREE)?,
    };
    if product_count(names.len(), degree) > limits::BASIS {
        return Err(field.error(
            &format!("makes more than the limit of {} terms", limits::BASIS),
            "lower it, or list the terms",
        ));
    }
    let parsed = |(source, degree): (String, usize)| Ok((context.parse_generated(&source, field)?, degree));
    system::products(names, degree).into_iter().map(parsed).collect()
}

/// Adds `times` and `plus` to `base`. For a drift, `drift` has a system's forcing terms, and whether it selects.
fn with_forcing(
    base: Family,
    section: &Section<'_>,
    context: &Context<'_>,
    drift: Option<(&ForcingTerms, bool)>,
) -> Result<Family> {
    let formulas = |key: &str| -> Result<Vec<Expression>> {
        section
            .get(key)
            .map(|field| field.any_items())
            .unwrap_or_default()
            .iter()
            .map(|own| context.formula(own))
            .collect()
    };
    let (times, mut plus) = (formulas("times")?, formulas("plus")?);
    if let Some((ForcingTerms { trend, cycles, are_optional }, selects)) = drift {
        let given: Vec<Driver> =
            base.formulas().into_iter().chain(&times).chain(&plus).flat_map(Expression::sources).collect();
        for ((terms, driver), &is_optional) in
            [(trend, Driver::Trend), (cycles, Driver::Cycle(0.0))].into_iter().zip(are_optional)
        {
            // Optional terms need selection to drop them, and give way to the user's own terms of that kind.
            if !is_optional || (selects && !given.iter().any(|own| own.is_like(driver))) {
                plus.extend(
                    terms
                        .iter()
                        .map(|own| context.parse_generated(own, &section.field))
                        .collect::<Result<Vec<_>>>()?,
                );
            }
        }
    }
    let family = base.forced(times, plus);
    match forcing_conflict(&family, context.dt) {
        Some(conflict) => Err(section
            .get(conflict.key)
            .as_ref()
            .unwrap_or(&section.field)
            .error(&conflict.problem, conflict.help)),
        None => Ok(family),
    }
}

/// Writes out each function of the family as a candidate term for selection. `degrees` are those of its base.
fn selectable(
    family: Family,
    mut degrees: Vec<usize>,
    field: &Field<'_>,
    context: &Context<'_>,
) -> Result<Family> {
    let base = family.base().formulas();
    let mut terms: Vec<Expression> = base.iter().copied().cloned().collect();
    if let Family::Forced { times, plus, .. } = &family {
        for (factor, term) in times.iter().flat_map(|factor| base.iter().map(move |term| (factor, term))) {
            terms.push(context.parse_generated(&product_name(term.source(), factor.source()), field)?);
        }
        terms.extend(plus.iter().cloned());
    }
    degrees = degrees.repeat(family.repeats());
    degrees.resize(terms.len(), 0);
    Ok(Family::Selected { terms, degrees })
}
