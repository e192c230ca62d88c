//! The table that gives an estimator's basis of f or g.

use fomo_core::error::Result;
use fomo_core::expression::Expression;
use fomo_core::fit::forcing_conflict;
use fomo_core::limits;
use fomo_core::model::basis::Family;

use super::field::{Field, Section};
use super::keys;

/// Reads a formula, with the names that the study has.
pub(super) type Parser<'a> = &'a dyn Fn(&Field<'_>) -> Result<Expression>;

/// The family, and whether it expands 1/g.
pub(super) fn basis(
    field: &Field<'_>,
    is_diffusion: bool,
    formula: Parser<'_>,
    dt: f64,
) -> Result<(Family, bool)> {
    let section = field.section(keys::BASIS)?;
    let kinds: Vec<_> = field
        .entries()?
        .into_iter()
        .filter(|(name, _)| !["inverse", "times", "plus"].contains(name))
        .collect();
    let [(kind, value)] = &kinds[..] else {
        return Err(field.error(
            "needs exactly one basis",
            "choose one of polynomial, terms, bins, edges, spline and fixed",
        ));
    };
    let family = match *kind {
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
    Ok((forced(family, &section, formula, dt)?, inverse))
}

/// With its `times` and `plus`.
fn forced(base: Family, section: &Section<'_>, formula: Parser<'_>, dt: f64) -> Result<Family> {
    let formulas = |key: &str| -> Result<Vec<Expression>> {
        section.get(key).map(|field| field.any_items()).unwrap_or_default().iter().map(formula).collect()
    };
    let family = base.forced(formulas("times")?, formulas("plus")?);
    match forcing_conflict(&family, dt) {
        Some(conflict) => Err(section.required(conflict.key)?.error(&conflict.problem, conflict.help)),
        None => Ok(family),
    }
}
