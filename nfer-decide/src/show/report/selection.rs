//! The intervals that a page holds, each with the step that derives it.

use std::collections::VecDeque;

use foldhash::HashMap;
use nfer_base::interval::Time;
use nfer_core::{Interval, Map};
use nfer_lang::derivation::Inference;
use nfer_lang::program::RuleId;
use nfer_trace::people::Origin;
use nfer_trace::rows::Events;
use serde::{Serialize, Serializer};

use super::outline::Outline;
use super::text::value_text;
use crate::show::derivations::Derivations;
use crate::show::forms;

/// Limits on a page's size, within which a browser opens and draws it without a long wait.
const MOST_INTERVALS: usize = 200_000;
const MOST_BYTES: usize = 48 << 20;

/// One interval of the page. A premise that was left out is `None`.
#[derive(Debug)]
pub(super) struct Entry {
    pub lane: usize,
    pub start: Time,
    end: Time,
    map: Vec<(String, String)>,
    rule: Option<usize>,
    premises: Vec<Option<usize>>,
    extra: Option<Extra>,
    /// Whether its premises are yet to be added.
    lacks_premises: bool,
}

/// What only some intervals have.
#[derive(Debug, Serialize)]
#[serde(rename_all = "snake_case")]
enum Extra {
    /// The file, number and text of an event's line in a raw log.
    Log(String, usize, String),
    /// The last `size` premises are members of its group. `is_whole` says that there are no others.
    Group { size: usize, is_whole: bool },
    /// The deadline, for an interval that is not derived because the trace ends earlier.
    Due(String),
    /// How many laps of a cycle lead to it. Its one premise is the result of the first lap.
    Laps(String),
}

impl Entry {
    pub fn is_pending(&self) -> bool {
        matches!(self.extra, Some(Extra::Due(_)))
    }
}

/// An entry is written as a JSON list, which is half the size of an object. Timestamps are strings,
/// since JavaScript would round large numbers.
impl Serialize for Entry {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Entry { lane, start, end, map, rule, premises, extra, .. } = self;
        (lane, start.to_string(), end.to_string(), map, rule, premises, extra).serialize(serializer)
    }
}

pub(super) struct Selection<'a> {
    pub outline: &'a Outline<'a>,
    pub entries: Vec<Entry>,
    events: &'a Events,
    numbers: HashMap<Interval, usize>,
    bytes: usize,
}

impl<'a> Selection<'a> {
    pub fn new(outline: &'a Outline<'a>, events: &'a Events) -> Selection<'a> {
        Selection { outline, entries: Vec::new(), events, numbers: HashMap::default(), bytes: 0 }
    }

    /// Adds an interval of the trace, and returns its number unless there is no room for it.
    pub fn add_event(&mut self, event: Interval) -> Option<usize> {
        self.add(event, MOST_INTERVALS)
    }

    /// Adds an interval, unless the page is half full. What it rests on may be added later.
    pub fn add_without_premises<D: Derivations>(
        &mut self,
        source: &D,
        node: D::Node,
    ) -> Option<usize> {
        let number = self.add(source.interval(node), MOST_INTERVALS / 2)?;
        self.name_rule(number, source.inference(node));
        Some(number)
    }

    /// Adds an interval and what it rests on, the nearest steps first.
    pub fn add_derived<D: Derivations + ?Sized>(
        &mut self,
        source: &D,
        root: D::Node,
    ) -> Option<usize> {
        let number = self.add_step(source, root, MOST_INTERVALS)?;
        self.unfold(source, number, source.inference(root));
        Some(number)
    }

    /// Adds what a rule would derive from `left`, if the trace stayed silent until the deadline.
    pub fn add_pending<D: Derivations>(&mut self, source: &D, id: RuleId, left: D::Node) {
        let (program, waiting) = (self.outline.program, source.interval(left));
        let rule = program.rule(id);
        let is_nested = program.names().is_hidden(rule.left.name);
        let map = if is_nested { Map::default() } else { waiting.map().clone() };
        let name = program.names().text(rule.origin.name).clone();
        let shown = nfer_base::interval::interval(name, (&waiting).into(), map);
        let Some(number) = self.push(&shown, MOST_INTERVALS / 4) else { return };
        let due = rule.deadline.as_ref().map(|deadline| deadline.due(waiting.end()));
        self.entries[number].extra = due.map(|due| Extra::Due(due.to_string()));
        self.unfold(source, number, Some(Inference { rule: id, left, right: None }));
    }

    fn add_step<D: Derivations + ?Sized>(
        &mut self,
        source: &D,
        node: D::Node,
        most: usize,
    ) -> Option<usize> {
        let number = self.add(source.interval(node), most)?;
        if let Some(laps) = source.laps(node).filter(|_| self.entries[number].lacks_premises) {
            self.entries[number].extra = Some(Extra::Laps(value_text(&laps.clone().into())));
        }
        Some(number)
    }

    /// Returns an interval's number, and adds it first if it is new. A new one is refused if the
    /// page already has `most` entries, or too many bytes.
    fn add(&mut self, interval: Interval, most: usize) -> Option<usize> {
        if let Some(&number) = self.numbers.get(&interval) {
            return Some(number);
        }
        let number = self.push(&interval, most)?;
        if let Some(Origin { file, line, text, .. }) = self.events.origin(&interval) {
            let text = text.unwrap_or_default();
            self.bytes += file.len() + text.len();
            self.entries[number].extra = Some(Extra::Log(file.to_owned(), line, text));
        }
        self.numbers.insert(interval, number);
        Some(number)
    }

    fn push(&mut self, interval: &Interval, most: usize) -> Option<usize> {
        if self.entries.len() >= most || self.bytes >= MOST_BYTES {
            return None;
        }
        let entries = interval.map().iter();
        let map: Vec<_> = entries.map(|(key, value)| (key.to_owned(), value_text(value))).collect();
        self.bytes += map.iter().map(|(key, value)| key.len() + value.len() + 8).sum::<usize>();
        self.entries.push(Entry {
            lane: self.outline.lane(interval.name()),
            start: interval.start(),
            end: interval.end(),
            map,
            rule: None,
            premises: Vec::new(),
            extra: None,
            lacks_premises: true,
        });
        Some(self.entries.len() - 1)
    }

    /// Records the rule of an entry whose premises are yet to be added, and marks them as left out.
    fn name_rule<N>(&mut self, number: usize, inference: Option<Inference<N>>) {
        let entry = &mut self.entries[number];
        if let Some(inference) = inference.filter(|_| entry.lacks_premises) {
            entry.rule = Some(self.outline.rule_number(inference.rule));
            entry.premises = vec![None];
        }
    }

    /// Adds all that an entry rests on. One derivation takes at most half of the page.
    fn unfold<D: Derivations + ?Sized>(
        &mut self,
        source: &D,
        root: usize,
        inference: Option<Inference<D::Node>>,
    ) {
        let most = MOST_INTERVALS.min(self.entries.len() + MOST_INTERVALS / 2);
        let mut pending = VecDeque::from([(root, inference)]);
        while let Some((number, inference)) = pending.pop_front() {
            self.name_rule(number, inference);
            let lacked_premises = std::mem::take(&mut self.entries[number].lacks_premises);
            let Some(inference) = inference.filter(|_| lacked_premises) else { continue };
            let mut premises = self.visible(source, inference.premises());
            if let Some(step) = self.group_step(source, inference) {
                let (members, is_whole) = source.members(step).unwrap_or_default();
                self.entries[number].extra = Some(Extra::Group { size: members.len(), is_whole });
                self.bytes += 8 * members.len();
                // The premise of an `all` is one of its members.
                if self.outline.program.rule(step.rule).is_all() && !members.is_empty() {
                    premises.clear();
                }
                premises.extend(self.visible(source, members));
            }
            self.entries[number].premises.clear();
            for premise in premises {
                let added = self.add_step(source, premise, most);
                pending.extend(added.map(|added| (added, source.inference(premise))));
                self.entries[number].premises.push(added);
            }
        }
    }

    /// The inference that gathers the group, if the user's rule has one. Under a `minimal per` it
    /// is the one below `top`.
    fn group_step<D: Derivations + ?Sized>(
        &self,
        source: &D,
        top: Inference<D::Node>,
    ) -> Option<Inference<D::Node>> {
        let program = self.outline.program;
        let id =
            Some(forms::matching(program, top.rule)).filter(|&id| program.rule(id).is_group())?;
        if id == top.rule { Some(top) } else { source.inference(top.left) }
    }

    /// Replaces each interval of a hidden name by its premises, until only the user's names are
    /// left.
    fn visible<D: Derivations + ?Sized>(
        &self,
        source: &D,
        nodes: impl IntoIterator<Item = D::Node>,
    ) -> Vec<D::Node> {
        let is_hidden = |part: &Inference<_>| self.outline.program.rule(part.rule).is_hidden();
        let (mut premises, mut pending) = (Vec::new(), Vec::from_iter(nodes));
        while let Some(node) = pending.pop() {
            match source.inference(node).filter(is_hidden) {
                Some(part) => pending.extend(part.premises()),
                None => premises.push(node),
            }
        }
        premises.reverse();
        premises
    }
}
