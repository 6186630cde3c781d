//! The steps of a witness, and the way in which they name their rules.

use foldhash::HashMap;
use nfer_base::interval::{Placed, placed};
use nfer_base::{Interval, Map, Value};
use nfer_lang::derivation::Repeat;
use nfer_lang::program::{NameId, Program, RuleId};
use nfer_lang::reference::Summary;

/// One interval and its reason, with no reference to one program's numbering of names and rules.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    /// What later steps call this one.
    pub id: u64,
    /// For the inner part of a nested rule, the rule's name and the part's period, with no map.
    pub interval: Interval,
    /// How the interval was derived, or `None` if it is in the trace.
    pub reason: Option<Reason>,
    /// What the rule gathered, if it is a `group` or an `all`.
    pub group: Option<Box<Group>>,
    /// Set if the step stands for many laps of a cycle. Its one premise is then the end of the
    /// first lap.
    pub repeat: Option<Box<Repeat<u64>>>,
}

/// What a `group` gathered for its premise, or the group of an `all` that its premise is in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    /// For an `all`, the span of the group, with the members' name and no map.
    pub span: Option<Interval>,
    /// The number of members.
    pub size: u64,
    /// The value of each of the rule's aggregates, or `None` where it is undefined.
    pub aggregates: Vec<Option<Value>>,
    /// The first few members, in order. Matches of a nested body are stored as parts are.
    pub members: Vec<Interval>,
}

impl Group {
    /// What the rule's `having` and its result are computed from, given the step's premise.
    pub fn summary<'a>(&'a self, premise: &'a Interval) -> Summary<'a> {
        Summary(self.span.as_ref().unwrap_or(premise), &self.aggregates)
    }
}

/// An interval as a witness stores it. One of a hidden name takes the name of the user's rule and
/// loses its map, which follows from its premises.
pub(crate) fn stored(program: &Program, name: NameId, of: &Interval) -> Interval {
    match program.producers(name) {
        &[rule] if program.names().is_hidden(name) => {
            let name = program.names().text(program.rule(rule).origin.name);
            placed(name.clone(), of.places(), Map::default())
        }
        _ => of.clone(),
    }
}

/// A rule applied to earlier steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reason {
    /// The rule.
    pub rule: RuleAddress,
    /// The id of the left premise.
    pub left: u64,
    /// The id of the right premise of an inclusive rule.
    pub right: Option<u64>,
}

/// One of the rules for a name. Layout, comments and the rules for other names do not move it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RuleAddress {
    /// Which of the rules for the name, counted from 1 in the order of the file.
    pub number: u32,
    /// Which inner operator of a nested rule, counted from 1, inner and left ones first.
    pub part: Option<u32>,
}

impl Step {
    /// Whether the step stands for the inner part of a nested rule.
    pub fn is_part(&self) -> bool {
        self.reason.is_some_and(|reason| reason.rule.part.is_some())
    }
}

/// The address of each flat rule, indexed by [`RuleId`].
pub(crate) fn addresses(program: &Program) -> Vec<RuleAddress> {
    let rules = program.rules();
    let mut in_file_order: Vec<usize> = (0..rules.len()).collect();
    in_file_order.sort_by_key(|&index| rules[index].origin.span.start);

    let mut addresses = vec![RuleAddress { number: 0, part: None }; rules.len()];
    let mut written = vec![0; program.names().ids().len()];
    for nested in in_file_order.chunk_by(|&a, &b| rules[a].origin.span == rules[b].origin.span) {
        let number = &mut written[rules[nested[0]].origin.name.0];
        *number += 1;
        for (&index, part) in nested.iter().zip(1..) {
            let part = rules[index].is_hidden().then_some(part);
            addresses[index] = RuleAddress { number: *number, part };
        }
    }
    addresses
}

/// The flat rule at each address of each name.
pub fn directory(program: &Program) -> HashMap<(&str, RuleAddress), RuleId> {
    let names = program.rules().iter().map(|rule| &**program.names().text(rule.origin.name));
    names.zip(addresses(program)).zip((0..).map(RuleId)).collect()
}
