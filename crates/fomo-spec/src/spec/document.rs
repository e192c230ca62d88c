//! A spec as a tree of values that remember where they came from: a line, or a flag.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use fomo_core::error::{Error, Result};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::text::read_text;

const MAX_BYTES: u64 = 1 << 20;

#[derive(Debug, Clone)]
pub struct Document {
    pub path: PathBuf,
    pub(super) root: Node,
}

#[derive(Debug, Clone)]
pub struct Node {
    pub value: Value,
    pub origin: Origin,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Origin {
    Line(usize),
    Flag(String),
}

#[derive(Debug, Clone)]
pub enum Value {
    Integer(i64),
    Float(f64),
    Text(String),
    Bool(bool),
    List(Vec<Node>),
    Table(BTreeMap<String, Node>),
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        let missing = |error: Error| {
            error.help("give the path of a TOML spec; `runner new` lists examples to start from")
        };
        Self::parse(path, &read_text(path, MAX_BYTES).map_err(missing)?)
    }

    /// `path` names the text in messages, and files are looked for beside it.
    pub fn parse(path: &Path, text: &str) -> Result<Self> {
        let breaks: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
        let line = |offset: usize| breaks.partition_point(|&at| at < offset) + 1;
        let table = DeTable::parse(text).map_err(|error| {
            let line = line(error.span().map_or(0, |span| span.start));
            let source = text.lines().nth(line - 1).unwrap_or_default().trim();
            let message = format!("{}:{line}: {} in `{}`", path.display(), error.message(), abridged(source));
            Error::input(message).help(syntax_help(source))
        })?;
        let root = Spanned::new(table.span(), DeValue::Table(table.into_inner()));
        Ok(Self { path: path.into(), root: Node::convert(&root, &|offset| Origin::Line(line(offset))) })
    }

    /// Applies `key=value` from `--set`. A value that is not TOML is text, since shells eat quotes.
    pub fn assign(&mut self, assignment: &str) -> Result<()> {
        let flag = format!("--set {}", abridged(assignment));
        let malformed =
            || Error::input(format!("{flag}: expected key=value")).help("for example --set model.hurst=0.7");
        let (key, value) = assignment.split_once('=').ok_or_else(malformed)?;
        let mut rest = Self::parse(&self.path, &format!("{key} = 0")).map_err(|_| malformed())?.root;
        let mut keys = Vec::new();
        while let Value::Table(mut table) = rest.value {
            let key;
            (key, rest) = table.pop_first().ok_or_else(malformed)?;
            keys.push(key);
        }
        self.set_from_flag(&keys.iter().map(String::as_str).collect::<Vec<_>>(), value, &flag)
    }

    /// Sets a key to the TOML `value`, or to that text if it is not TOML. Errors about the key cite `flag`,
    /// unless that is empty.
    pub fn set_from_flag(&mut self, keys: &[&str], value: &str, flag: &str) -> Result<()> {
        let origin = Origin::Flag(flag.into());
        let node = match DeValue::parse(value.trim()) {
            Ok(parsed) => Node::convert(&parsed, &|_| origin.clone()),
            Err(_) => Node { value: Value::Text(value.trim().into()), origin },
        };
        let not_a_table =
            || Error::input(format!("{flag}: {} leads into a value that is not a table", keys.join(".")));
        self.root.put(keys, node).ok_or_else(|| not_a_table().help("set the whole value instead"))
    }

    /// Adds a text to the end of a list, which it starts if there is none.
    pub fn append_from_flag(&mut self, keys: &[&str], text: &str, flag: &str) -> Result<()> {
        let mut items = match self.get(keys).map(Node::to_toml) {
            Some(toml::Value::Array(items)) => items,
            other => Vec::from_iter(other),
        };
        if !items.contains(&text.into()) {
            items.push(text.into());
        }
        self.set_from_flag(keys, &toml::Value::Array(items).to_string(), flag)
    }

    pub fn has(&self, keys: &[&str]) -> bool {
        self.get(keys).is_some()
    }

    /// The keys of the table at `keys`. Empty if there is no such table.
    pub fn names_in(&self, keys: &[&str]) -> Vec<String> {
        match self.get(keys).map(|node| &node.value) {
            Some(Value::Table(table)) => table.keys().cloned().collect(),
            _ => Vec::new(),
        }
    }

    fn get(&self, keys: &[&str]) -> Option<&Node> {
        keys.iter().try_fold(&self.root, |node, key| match &node.value {
            Value::Table(table) => table.get(*key),
            _ => None,
        })
    }

    /// The spec with its overrides, keys sorted and comments gone.
    pub fn to_toml(&self) -> String {
        toml::to_string(&self.root.to_toml()).expect("a spec is a table")
    }

    /// [`Self::to_toml`] for results, which may be shared: an absolute path is cut to the file's name.
    pub fn to_portable_toml(&self) -> String {
        let mut root = self.root.clone();
        root.shorten_paths(false);
        toml::to_string(&root.to_toml()).expect("a spec is a table")
    }
}

impl Node {
    fn convert(parsed: &Spanned<DeValue<'_>>, origin: &dyn Fn(usize) -> Origin) -> Self {
        let value = match parsed.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(whole) => i64::from_str_radix(whole.as_str(), whole.radix())
                .map_or_else(|_| Value::Float(whole.as_str().parse().unwrap_or(f64::NAN)), Value::Integer),
            DeValue::Float(number) => Value::Float(number.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(flag) => Value::Bool(*flag),
            DeValue::Datetime(time) => Value::Text(time.to_string()),
            DeValue::Array(items) => {
                Value::List(items.iter().map(|item| Self::convert(item, origin)).collect())
            }
            DeValue::Table(table) => Value::Table(
                table
                    .iter()
                    .map(|(key, item)| (key.get_ref().to_string(), Self::convert(item, origin)))
                    .collect(),
            ),
        };
        Self { value, origin: origin(parsed.span().start) }
    }

    fn shorten_paths(&mut self, is_path: bool) {
        match &mut self.value {
            Value::Text(text) if is_path => *text = portable(Path::new(text)),
            Value::List(items) => items.iter_mut().for_each(|item| item.shorten_paths(is_path)),
            Value::Table(table) => {
                table.iter_mut().for_each(|(key, node)| node.shorten_paths(key == "path" || key == "file"));
            }
            _ => {}
        }
    }

    fn put(&mut self, keys: &[&str], node: Self) -> Option<()> {
        let Some((key, deeper)) = keys.split_first() else {
            *self = node;
            return Some(());
        };
        let empty = || Self { value: Value::Table(BTreeMap::new()), origin: node.origin.clone() };
        let child = match &mut self.value {
            Value::Table(table) => table.entry(key.to_string()).or_insert_with(empty),
            Value::List(items) => items.get_mut(key.parse::<usize>().ok()?)?,
            _ => return None,
        };
        child.put(deeper, node)
    }

    pub fn to_toml(&self) -> toml::Value {
        match &self.value {
            Value::Integer(whole) => (*whole).into(),
            // So that 1e6 and 1_000_000 give the same text.
            Value::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => (*number as i64).into(),
            Value::Float(number) => (*number).into(),
            Value::Text(text) => text.as_str().into(),
            Value::Bool(flag) => (*flag).into(),
            Value::List(items) => toml::Value::Array(items.iter().map(Self::to_toml).collect()),
            Value::Table(table) => {
                toml::Value::Table(table.iter().map(|(key, node)| (key.clone(), node.to_toml())).collect())
            }
        }
    }
}

/// A relative path as it is. An absolute one is cut to the file's name, since it reveals its owner's folders.
pub fn portable(path: &Path) -> String {
    let name = path.file_name().filter(|_| path.is_absolute());
    name.unwrap_or(path.as_os_str()).to_string_lossy().into()
}

/// `text` as a TOML string.
pub fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// `path` as a TOML string.
pub fn quoted_path(path: &Path) -> Result<String> {
    path.to_str().map(quoted).ok_or_else(|| {
        Error::input(format!("{} cannot be written in a spec", path.display())).help("rename it in UTF-8")
    })
}

/// Short and printable enough for a message.
pub(super) fn abridged(text: &str) -> String {
    let mut shown: String = text.chars().take(80).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(80).is_some() {
        shown.push('…');
    }
    shown
}

fn syntax_help(line: &str) -> &'static str {
    let has = |pattern: fn(&[u8]) -> bool| line.as_bytes().windows(3).any(pattern);
    if line.contains(['“', '”', '‘', '’']) {
        "use straight quotes (\"), not the curly ones of a word processor"
    } else if line.contains(['\u{a0}', '\u{200b}', '−', '–']) {
        "the line has a typographic space or dash; type it again in a plain text editor"
    } else if line.contains('\\') {
        "write a Windows path in single quotes, or with / for \\"
    } else if has(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit()) && !line.contains('[') {
        "write numbers like 0.5 and 1_000_000, without commas"
    } else {
        "a spec is TOML: key = value, each key once, text and formulas in quotes, and 0.5 for .5"
    }
}
