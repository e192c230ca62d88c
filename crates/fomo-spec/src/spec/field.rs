//! Reads typed values out of a document, and words the error when one is wrong.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use fomo_core::error::{Error, Result};
use fomo_core::expression::Expression;

use super::document::{Document, Node, Origin, Value, abridged};
use super::keys::{Keys, listed};

/// A value with its dotted key.
#[derive(Clone)]
pub struct Field<'a> {
    document: &'a Document,
    pub key: String,
    node: &'a Node,
}

/// A table whose keys are all known.
#[derive(Clone)]
pub struct Section<'a> {
    pub field: Field<'a>,
    keys: &'static Keys,
    /// A table whose keys override those of `field`.
    variant: Option<Field<'a>>,
}

impl<'a> Field<'a> {
    pub fn root(document: &'a Document) -> Self {
        Self { document, key: String::new(), node: &document.root }
    }

    pub fn value(&self) -> &'a Value {
        &self.node.value
    }

    /// "study.toml:12: model.hurst = 1.2 `problem`", with a line of help. A problem that is a sentence of its own
    /// starts with a colon.
    pub fn error(&self, problem: &str, help: impl Into<String>) -> Error {
        let subject = match self.value() {
            Value::Table(_) if self.key.is_empty() => "the spec".into(),
            Value::Table(_) => self.key.clone(),
            Value::Float(number) if number.is_finite() => {
                format!("{} = {}", self.key, fomo_core::number::exact(*number))
            }
            _ => format!("{} = {}", self.key, abridged(&self.node.to_toml().to_string())),
        };
        let separator = if problem.starts_with(':') { "" } else { " " };
        Error::input(format!("{}{subject}{separator}{problem}", self.place())).help(help)
    }

    fn place(&self) -> String {
        match &self.node.origin {
            Origin::Line(line) => format!("{}:{line}: ", self.document.path.display()),
            Origin::Flag(flag) if flag.is_empty() => String::new(),
            Origin::Flag(flag) => format!("{flag}: "),
        }
    }

    /// Any number but NaN. Adding 0.0 turns −0 into 0.
    pub fn number(&self) -> Result<f64> {
        match *self.value() {
            Value::Integer(whole) => Ok(whole as f64),
            Value::Float(number) if !number.is_nan() => Ok(number + 0.0),
            _ => Err(self.error("is not a number", "write one like 0.5 or 1e6, without quotes")),
        }
    }

    pub fn finite(&self) -> Result<f64> {
        self.number_where(f64::is_finite, "choose a finite number")
    }

    pub fn positive(&self) -> Result<f64> {
        self.number_where(|number| number > 0.0 && number.is_finite(), "choose a number above 0")
    }

    pub fn time_step(&self) -> Result<f64> {
        self.number_where(|dt| (1e-100..1e100).contains(&dt), "choose dt above 0, from 1e-100 to 1e100")
    }

    pub fn number_where(&self, is_allowed: impl Fn(f64) -> bool, help: &str) -> Result<f64> {
        Some(self.number()?)
            .filter(|&number| is_allowed(number))
            .ok_or_else(|| self.error("is out of range", help))
    }

    pub fn count(&self, allowed: RangeInclusive<usize>) -> Result<usize> {
        let (least, most) = allowed.into_inner();
        let is_allowed =
            |number: f64| number.fract() == 0.0 && (least as f64..=most as f64).contains(&number);
        Ok(self
            .number_where(is_allowed, &format!("choose a whole number from {least} to the limit of {most}"))?
            as usize)
    }

    pub fn text(&self) -> Result<&'a str> {
        match self.value() {
            Value::Text(text) => Ok(text),
            _ => Err(self.error("is not text", "put it in quotes")),
        }
    }

    pub fn is_text(&self, expected: &str) -> bool {
        matches!(self.value(), Value::Text(text) if text == expected)
    }

    pub fn flag(&self) -> Result<bool> {
        match self.value() {
            Value::Bool(flag) => Ok(*flag),
            _ => Err(self.error("is not true or false", "write true or false, without quotes")),
        }
    }

    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let chosen = choices.iter().find(|(name, _)| self.is_text(name)).map(|&(_, value)| value);
        let names = choices.iter().map(|(name, _)| format!("\"{name}\"")).collect::<Vec<_>>();
        chosen
            .ok_or_else(|| self.error("is not one of the choices", format!("choose {}", names.join(" or "))))
    }

    /// A formula in `variable`. A plain number is one too.
    pub fn expression(&self, variable: &str, parameters: &[(String, f64)]) -> Result<Expression> {
        self.parsed(variable, parameters, &[])
    }

    /// Its line in the spec, for sorting. What a flag has set comes last.
    pub(super) fn line(&self) -> usize {
        if let Origin::Line(line) = self.node.origin { line } else { usize::MAX }
    }

    /// For f or g: a formula in the `variable`, the time and these other inputs.
    pub fn curve_formula(
        &self,
        variable: &str,
        parameters: &[(String, f64)],
        inputs: &[String],
    ) -> Result<Expression> {
        self.parsed(variable, parameters, &fomo_core::data::inputs::row_names(inputs))
    }

    fn parsed(&self, variable: &str, parameters: &[(String, f64)], inputs: &[String]) -> Result<Expression> {
        let source = match self.value() {
            Value::Text(text) => text.clone(),
            Value::Integer(_) | Value::Float(_) => fomo_core::number::exact(self.finite()?),
            _ => {
                return Err(
                    self.error("is not a formula", format!("write one in quotes, like \"0.5*{variable}\""))
                );
            }
        };
        Expression::parse_with_inputs(&source, variable, parameters, inputs).map_err(|error| {
            let more = match (error.is_unknown_name, inputs.is_empty()) {
                (false, _) => "",
                (true, true) => "; a model defines more in [model.parameters]",
                (true, false) => "; a model defines more in [model.parameters], and [data] in `inputs`",
            };
            self.error(&format!(": {}", error.message), error.help + more)
        })
    }

    /// Relative to the spec. A path from the command line may also be relative to the current folder.
    pub fn path(&self) -> Result<PathBuf> {
        let given = PathBuf::from(self.text()?);
        let folder = self.document.path.parent().filter(|folder| folder.as_os_str() != ".");
        let beside_spec = folder.map_or(given.clone(), |folder| folder.join(&given));
        let is_flag = matches!(self.node.origin, Origin::Flag(_));
        Ok(if is_flag && !beside_spec.exists() { given } else { beside_spec })
    }

    /// The items of a list that is not empty. Any other value is a list of itself.
    pub fn items(&self) -> Result<Vec<Self>> {
        match self.value() {
            Value::List(items) if items.is_empty() => {
                Err(self.error("is an empty list", "give at least one value"))
            }
            Value::List(items) => Ok(items.iter().map(|node| Self { node, ..self.clone() }).collect()),
            _ => Ok(vec![self.clone()]),
        }
    }

    /// Like [`Self::items`], but an empty list is fine.
    pub fn any_items(&self) -> Vec<Self> {
        self.items().unwrap_or_default()
    }

    /// Calls `read` on a copy of this field that holds `number`, to check one value of a range.
    pub fn with_number<T>(&self, number: f64, read: impl FnOnce(&Field<'_>) -> T) -> T {
        let node = Node { value: Value::Float(number), origin: self.node.origin.clone() };
        read(&Field { document: self.document, key: self.key.clone(), node: &node })
    }

    fn table(&self) -> Result<&'a BTreeMap<String, Node>> {
        match self.value() {
            Value::Table(table) => Ok(table),
            _ => Err(self.error(
                "is not a table",
                format!("write [{}] above its keys, or {{ key = value }}", self.key),
            )),
        }
    }

    fn child(&self, name: &str, node: &'a Node) -> Self {
        let key =
            if self.key.is_empty() { abridged(name) } else { format!("{}.{}", self.key, abridged(name)) };
        Self { document: self.document, key, node }
    }

    /// The entries of a table whose keys the user chooses, sorted by name.
    pub fn entries(&self) -> Result<Vec<(&'a str, Self)>> {
        Ok(self.table()?.iter().map(|(name, node)| (name.as_str(), self.child(name, node))).collect())
    }

    pub fn section(&self, keys: &'static Keys) -> Result<Section<'a>> {
        if !matches!(self.value(), Value::Table(_)) {
            return Err(self.error(
                "is not a table",
                format!("give keys, as in {{ {} = {} }}", keys[0].name, keys[0].example),
            ));
        }
        let listed = listed(keys);
        let names = || listed.iter().map(|key| key.name);
        if let Some((name, field)) =
            self.entries()?.into_iter().find(|(name, _)| names().all(|known| known != *name))
        {
            let elsewhere = super::keys::home_of(name).map(|home| format!("`{name}` belongs {home}; "));
            let help = format!("{}{}", elsewhere.unwrap_or_default(), suggestion(name, names()));
            return Err(Error::input(format!("{}unknown key {}", field.place(), field.key)).help(help));
        }
        Ok(Section { field: self.clone(), keys, variant: None })
    }
}

impl<'a> Section<'a> {
    pub fn get(&self, name: &str) -> Option<Field<'a>> {
        debug_assert!(listed(self.keys).iter().any(|key| key.name == name), "{name} is not a listed key");
        self.variant
            .iter()
            .chain([&self.field])
            .find_map(|own| Some(own.child(name, own.table().ok()?.get(name)?)))
    }

    /// A copy in which the keys of `variant`, a table of the same kind, override its own.
    pub fn varied_by(&self, variant: &Field<'a>) -> Result<Self> {
        Ok(Self { variant: Some(variant.section(self.keys)?.field), ..self.clone() })
    }

    pub fn required(&self, name: &str) -> Result<Field<'a>> {
        self.get(name).ok_or_else(|| {
            let key = self.keys.iter().find(|key| key.name == name).expect("a listed key");
            self.field.error(
                &format!("lacks the key `{name}`"),
                format!("add a line like {name} = {}", key.example),
            )
        })
    }

    pub fn optional<T>(&self, name: &str, read: impl FnOnce(&Field<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(name).as_ref().map(read).transpose()
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        Ok(self.optional(name, Field::flag)?.unwrap_or(false))
    }

    pub fn owned_text(&self, name: &str) -> Result<Option<String>> {
        self.optional(name, |field| field.text().map(String::from))
    }

    pub fn section(&self, name: &str, keys: &'static Keys) -> Result<Option<Self>> {
        self.optional(name, |field| field.section(keys))
    }
}

/// The nearest of `known` to a name that is not among them, and then all of them.
pub fn suggestion<'k>(unknown: &str, known: impl Iterator<Item = &'k str>) -> String {
    let known: Vec<&str> = known.collect();
    let unknown = abridged(unknown).to_lowercase();
    let likeness = |name: &str| {
        strsim::jaro_winkler(&unknown, name) + strsim::normalized_damerau_levenshtein(&unknown, name)
    };
    let nearest =
        known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).filter(|name| likeness(name) > 0.9);
    let guess = nearest.map(|name| format!("did you mean `{name}`? ")).unwrap_or_default();
    format!("{guess}the choices are {}", known.join(", "))
}
