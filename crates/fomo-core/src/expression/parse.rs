//! A recursive-descent parser that follows mathematics: −x² is −(x²), and 2^3^2 is 2⁹.

use super::program::{Binary, Op, Unary, binary, unary};

/// A limit in bytes.
const MAX_LENGTH: usize = 4000;
/// The parser recurses, so this keeps it from overflowing the stack.
const MAX_DEPTH: usize = 64;

const FUNCTIONS: [(&str, Unary); 9] = [
    ("sin", Unary::Sin),
    ("cos", Unary::Cos),
    ("tan", Unary::Tan),
    ("tanh", Unary::Tanh),
    ("exp", Unary::Exp),
    ("ln", Unary::Ln),
    ("sqrt", Unary::Sqrt),
    ("abs", Unary::Abs),
    ("sign", Unary::Sign),
];

/// Whether formulas have this name already: x, the lag k of a correlation, π or a function.
pub fn is_built_in(name: &str) -> bool {
    matches!(name, "x" | "k" | "pi") || FUNCTIONS.iter().any(|(function, _)| *function == name)
}

#[derive(Debug)]
pub struct SyntaxError {
    pub message: String,
    pub help: String,
    /// The caller may know where more names can be defined.
    pub is_unknown_name: bool,
}

impl SyntaxError {
    fn new(message: String, help: &str) -> Self {
        Self { message, help: help.into(), is_unknown_name: false }
    }
}

type Parsed = Result<Vec<Op>, SyntaxError>;

struct Parser<'a> {
    source: &'a str,
    rest: &'a str,
    variable: &'a str,
    constants: &'a [(String, f64)],
    inputs: &'a [String],
    depth: usize,
}

pub(super) fn compile(
    source: &str,
    variable: &str,
    constants: &[(String, f64)],
    inputs: &[String],
) -> Parsed {
    let length = source.chars().count();
    if length > MAX_LENGTH {
        let message = format!("the expression has {length} characters, and the limit is {MAX_LENGTH}");
        return Err(SyntaxError::new(message, "shorten it"));
    }
    let mut parser = Parser { source, rest: source.trim_start(), variable, constants, inputs, depth: 0 };
    let program = parser.sum()?;
    match parser.rest.chars().next() {
        None => {}
        Some(')') => return Err(parser.error("`)` closes nothing", "remove it, or add its `(`")),
        Some(other) => {
            let help = format!("put one of + - * / ^ between two values, as in 0.5*{variable}");
            return Err(parser.error(&format!("unexpected `{other}`"), &help));
        }
    }
    let is_finite = |op: &Op| match op {
        Op::Constant(value) | Op::ConstantLeft(value, _) => value.is_finite(),
        Op::ConstantRight(operator, value) => {
            value.is_finite() && (*operator, *value) != (Binary::Divide, 0.0)
        }
        _ => true,
    };
    if !program.iter().all(is_finite) {
        let help = "look for a division by 0, or a root or logarithm of a negative number";
        return Err(SyntaxError::new("a part of the expression is not a finite number".into(), help));
    }
    Ok(program)
}

impl Parser<'_> {
    fn sum(&mut self) -> Parsed {
        self.chain(Self::product, &[("+", Binary::Add), ("-", Binary::Subtract), ("−", Binary::Subtract)])
    }

    fn product(&mut self) -> Parsed {
        self.chain(Self::signed, &[("*", Binary::Multiply), ("/", Binary::Divide)])
    }

    fn chain(&mut self, operand: fn(&mut Self) -> Parsed, operators: &[(&str, Binary)]) -> Parsed {
        let mut program = operand(self)?;
        while let Some(&(_, operator)) = operators.iter().find(|(symbol, _)| self.take(symbol)) {
            program = binary(program, operator, operand(self)?);
        }
        Ok(program)
    }

    /// Every kind of nesting passes through here, so this is where depth is limited.
    fn signed(&mut self) -> Parsed {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self.error(&format!("nested more than {MAX_DEPTH} deep"), "use fewer brackets"));
        }
        let program = if self.take("-") || self.take("−") {
            unary(Unary::Negate, self.signed()?)
        } else if self.take("+") {
            self.signed()?
        } else {
            let base = self.atom()?;
            if self.take("^") || self.take("**") { binary(base, Binary::Power, self.signed()?) } else { base }
        };
        self.depth -= 1;
        Ok(program)
    }

    fn atom(&mut self) -> Parsed {
        match self.rest.chars().next() {
            Some('(') => self.bracketed(),
            Some(first) if first.is_ascii_digit() || first == '.' => self.number(),
            Some(first) if first.is_alphabetic() || first == '_' => self.name(),
            Some(other) => {
                Err(self.error(&format!("unexpected `{other}`"), "a number, a name or `(` goes here"))
            }
            None => Err(self.error("the expression ends early", "a number, a name or `(` goes here")),
        }
    }

    fn bracketed(&mut self) -> Parsed {
        if !self.take("(") {
            let help = format!("a function takes its argument in brackets, as in sin({})", self.variable);
            return Err(self.error("`(` is missing", &help));
        }
        let program = self.sum()?;
        if !self.take(")") {
            return Err(self.error("`)` is missing", "close the bracket, or put an operator such as * here"));
        }
        Ok(program)
    }

    fn number(&mut self) -> Parsed {
        let bytes = self.rest.as_bytes();
        let digits_from =
            |from: usize| from + bytes[from..].iter().take_while(|b| b"0123456789.".contains(b)).count();
        let mut end = digits_from(0);
        match bytes[end..] {
            [b'e' | b'E', b'0'..=b'9', ..] => end = digits_from(end + 1),
            [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => end = digits_from(end + 2),
            _ => {}
        }
        let text = &self.rest[..end];
        let malformed = |_| self.error(&format!("`{text}` is not a number"), "write it like 0.25 or 1e-3");
        let value = text.parse().map_err(malformed)?;
        self.take(text);
        Ok(vec![Op::Constant(value)])
    }

    fn name(&mut self) -> Parsed {
        let end = self.rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(self.rest.len());
        let name = &self.rest[..end];
        let op = if name == self.variable {
            Op::Variable
        } else if name == "pi" {
            Op::Constant(std::f64::consts::PI)
        } else if let Some(&(_, value)) = self.constants.iter().find(|(known, _)| known == name) {
            Op::Constant(value)
        } else if let Some(index) = self.inputs.iter().position(|known| known == name) {
            Op::Input(index)
        } else if let Some(&(_, function)) = FUNCTIONS.iter().find(|(known, _)| *known == name) {
            self.take(name);
            return Ok(unary(function, self.bracketed()?));
        } else {
            let error = self.error(&format!("unknown name `{name}`"), &self.known_names(name));
            return Err(SyntaxError { is_unknown_name: true, ..error });
        };
        self.take(name);
        Ok(vec![op])
    }

    fn known_names(&self, unknown: &str) -> String {
        let constants =
            self.inputs.iter().chain(self.constants.iter().map(|(name, _)| name)).map(String::as_str);
        let names: Vec<_> = [self.variable, "pi"]
            .into_iter()
            .chain(constants)
            .chain(FUNCTIONS.map(|(name, _)| name))
            .collect();
        let hint = if unknown == "log" { "the natural logarithm is `ln`; " } else { "" };
        format!("{hint}the names are {}", names.join(", "))
    }

    fn take(&mut self, symbol: &str) -> bool {
        self.rest.strip_prefix(symbol).map(|rest| self.rest = rest.trim_start()).is_some()
    }

    fn error(&self, what: &str, help: &str) -> SyntaxError {
        let position = self.source[..self.source.len() - self.rest.len()].chars().count() + 1;
        SyntaxError::new(format!("{what} at character {position}"), help)
    }
}
