//! What the user is told. Groups that have the same trouble share one message.

use std::collections::BTreeMap;

use fomo_core::number::counted;

use crate::tables::MessageKind;

/// Of each kind. The rest are counted.
const MOST_MESSAGES: usize = 100;

#[derive(Default)]
pub struct Messages<'a> {
    /// For each kind, the first messages and the count of all.
    kept: BTreeMap<MessageKind, (Vec<String>, usize)>,
    /// While this is set, messages are about that group.
    pub group: Option<&'a str>,
    /// What goes before a group's label.
    noun: &'static str,
    /// In the order in which they first came up.
    of_groups: Vec<SharedMessage<'a>>,
    /// From a kind and a message [`without_numbers`] to an index into `of_groups`.
    places: BTreeMap<(MessageKind, String), usize>,
}

struct SharedMessage<'a> {
    kind: MessageKind,
    /// As the first group has it.
    message: String,
    first: &'a str,
    last: &'a str,
    others: usize,
}

/// A message without its numbers, which differ from fit to fit.
fn without_numbers(message: &str) -> String {
    message.chars().filter(|letter| letter.is_alphabetic()).collect()
}

impl Messages<'_> {
    pub fn new(noun: &'static str) -> Self {
        Self { noun, ..Self::default() }
    }

    pub fn add(&mut self, kind: MessageKind, message: String) {
        let Some(group) = self.group else {
            let (kept, count) = self.kept.entry(kind).or_default();
            *count += 1;
            kept.extend((*count <= MOST_MESSAGES).then_some(message));
            return;
        };
        let place = *self.places.entry((kind, without_numbers(&message))).or_insert(self.of_groups.len());
        match self.of_groups.get_mut(place) {
            Some(shared) => shared.others += usize::from(std::mem::replace(&mut shared.last, group) != group),
            None => {
                self.of_groups.push(SharedMessage { kind, message, first: group, last: group, others: 0 })
            }
        }
    }

    /// In the order of their kinds.
    pub fn finish(mut self) -> Vec<(MessageKind, String)> {
        self.group = None;
        for SharedMessage { kind, message, first, others, .. } in std::mem::take(&mut self.of_groups) {
            let likewise =
                if others > 0 { format!(" (and {})", counted(others, "other")) } else { String::new() };
            self.add(kind, format!("{} {first}{likewise}: {message}", self.noun));
        }
        let of_kind = |(kind, (messages, count)): (MessageKind, (Vec<String>, usize))| {
            let rest =
                (count > MOST_MESSAGES).then(|| format!("and {} more of this kind", count - MOST_MESSAGES));
            messages.into_iter().chain(rest).map(move |message| (kind, message))
        };
        self.kept.into_iter().flat_map(of_kind).collect()
    }
}
