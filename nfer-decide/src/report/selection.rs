//! The intervals that a page holds, each with the step that derives it.

use std::collections::VecDeque;

use foldhash::HashMap;
use nfer_base::interval::Time;
use nfer_core::Interval;
use nfer_lang::derivation::Inference;
use serde::{Serialize, Serializer};

use super::outline::Outline;
use super::text::value_text;

/// What a browser still opens and draws without a long wait.
const MOST_INTERVALS: usize = 200_000;
const MOST_BYTES: usize = 48 << 20;

/// Intervals with their inferences, in which a `Node` stands for an interval.
pub(super) trait Derivations {
    type Node: Copy;

    fn interval(&self, node: Self::Node) -> Interval;

    fn inference(&self, node: Self::Node) -> Option<Inference<Self::Node>>;
}

/// One interval of the page. A premise that was left out is `None`.
#[derive(Debug)]
pub(super) struct Entry {
    pub lane: usize,
    pub start: Time,
    end: Time,
    map: Vec<(String, String)>,
    rule: Option<usize>,
    premises: Vec<Option<usize>>,
}

/// A list, which is half the size of an object. Timestamps are text, as a script would round them.
impl Serialize for Entry {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Entry { lane, start, end, map, rule, premises } = self;
        (lane, start.to_string(), end.to_string(), map, rule, premises).serialize(serializer)
    }
}

pub(super) struct Selection<'a> {
    outline: &'a Outline<'a>,
    pub entries: Vec<Entry>,
    numbers: HashMap<Interval, usize>,
    bytes: usize,
}

impl<'a> Selection<'a> {
    pub fn new(outline: &'a Outline<'a>) -> Selection<'a> {
        Selection { outline, entries: Vec::new(), numbers: HashMap::default(), bytes: 0 }
    }

    /// Adds an interval of the trace, and returns its number unless there is no room for it.
    pub fn add_event(&mut self, event: Interval) -> Option<usize> {
        self.add(event, MOST_INTERVALS).map(|(number, _)| number)
    }

    /// The number of an interval and whether it is new, unless it would be one more than `most`.
    fn add(&mut self, interval: Interval, most: usize) -> Option<(usize, bool)> {
        if let Some(&number) = self.numbers.get(&interval) {
            return Some((number, false));
        }
        if self.entries.len() >= most || self.bytes >= MOST_BYTES {
            return None;
        }
        let entries = interval.map().iter();
        let map: Vec<_> = entries.map(|(key, value)| (key.to_owned(), value_text(value))).collect();
        self.bytes += map.iter().map(|(key, value)| key.len() + value.len() + 8).sum::<usize>();
        let (lane, start, end) =
            (self.outline.lane(interval.name()), interval.start(), interval.end());
        self.numbers.insert(interval, self.entries.len());
        self.entries.push(Entry { lane, start, end, map, rule: None, premises: Vec::new() });
        Some((self.entries.len() - 1, true))
    }

    /// Adds an interval and what it rests on, the nearest steps first. One derivation takes at most
    /// half of the page.
    pub fn add_derived<D: Derivations>(&mut self, source: &D, root: D::Node) -> Option<usize> {
        let most = MOST_INTERVALS.min(self.entries.len() + MOST_INTERVALS / 2);
        let (root_number, is_new) = self.add(source.interval(root), most)?;
        let mut pending = VecDeque::from_iter(is_new.then_some((root, root_number)));
        while let Some((node, number)) = pending.pop_front() {
            let Some(inference) = source.inference(node) else { continue };
            self.entries[number].rule = Some(self.outline.rule_number(inference.rule));
            for premise in self.visible_premises(source, inference) {
                let added = self.add(source.interval(premise), most);
                if let Some((number, true)) = added {
                    pending.push_back((premise, number));
                }
                self.entries[number].premises.push(added.map(|(number, _)| number));
            }
        }
        Some(root_number)
    }

    /// The premises as the user's rule has them: a nested part gives way to its own.
    fn visible_premises<D: Derivations>(
        &self,
        source: &D,
        top: Inference<D::Node>,
    ) -> Vec<D::Node> {
        let is_hidden = |part: &Inference<_>| self.outline.program.rule(part.rule).is_hidden();
        let mut premises = Vec::new();
        let mut pending: Vec<_> = top.premises().collect();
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
