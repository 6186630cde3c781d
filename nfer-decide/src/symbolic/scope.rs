//! The names and keys that a question depends on.

use std::collections::BTreeSet;

use nfer_base::interval::Symbol;
use nfer_lang::program::{Component, NameId, Program, Rule, RuleId};
use nfer_trace::rows::{Block, Events};

use crate::relevance::{keys_that_matter, may_meet_itself};

/// The part of an instance that the engine looks at.
pub struct Scope<'a> {
    pub program: &'a Program,
    pub events: &'a Events,
    /// The names whose whole intervals are asked for.
    pub wanted: &'a [NameId],
    /// The components that can affect those names, in the order of evaluation.
    pub components: Vec<&'a Component>,
    /// Those names and all that they depend on, in the order of their first use.
    pub names: Vec<NameId>,
    /// For each name, the keys that it can have and that can affect those names.
    pub keys: Vec<BTreeSet<Symbol>>,
    /// For each name, the index of the cyclic component that derives it.
    cycles: Vec<Option<usize>>,
}

impl<'a> Scope<'a> {
    pub fn new(program: &'a Program, events: &'a Events, wanted: &'a [NameId]) -> Scope<'a> {
        let count = program.names().ids().len();
        let components = program.components_for(wanted.iter().copied());
        let mut cycles = vec![None; count];
        for (index, component) in components.iter().enumerate().filter(|(_, part)| part.cyclic) {
            component.rules.iter().for_each(|&id| cycles[program.rule(id).head.0] = Some(index));
        }
        let mut scope = Scope {
            program,
            events,
            wanted,
            components,
            names: Vec::new(),
            keys: Vec::new(),
            cycles,
        };

        let used =
            scope.rules().flat_map(|rule| rule.operands().map(|o| o.name).chain([rule.head]));
        let mut is_seen = vec![false; count];
        let is_new = |name: &NameId| !std::mem::replace(&mut is_seen[name.0], true);
        scope.names = used.chain(wanted.iter().copied()).filter(is_new).collect();

        let mut possible = vec![BTreeSet::new(); count];
        for &name in &scope.names {
            let stored = program.producers(name).iter().flat_map(|&id| &program.rule(id).map);
            let given = scope.blocks(name).iter().flat_map(Block::keys);
            possible[name.0] = stored.map(|(key, _)| key).chain(given).cloned().collect();
        }
        // An interval never excludes itself, and any key may be what tells it from another.
        let whole = scope.rules().filter(|rule| may_meet_itself(rule));
        let whole = whole.map(|rule| rule.left.name).chain(wanted.iter().copied());
        scope.keys = keys_that_matter(program, scope.rules(), whole, &possible);
        scope
    }

    /// The rules, in the order of evaluation.
    pub fn rules(&self) -> impl Iterator<Item = &'a Rule> {
        self.components.iter().flat_map(|part| &part.rules).map(|&id| self.program.rule(id))
    }

    /// Whether each of two names depends on the other.
    pub fn share_a_cycle(&self, a: NameId, b: NameId) -> bool {
        self.cycles[a.0].is_some() && self.cycles[a.0] == self.cycles[b.0]
    }

    /// Whether a rule can read its own results.
    pub fn is_on_cycle(&self, id: RuleId) -> bool {
        let rule = self.program.rule(id);
        rule.operands().any(|operand| self.share_a_cycle(operand.name, rule.head))
    }

    /// The events of a name.
    fn blocks(&self, name: NameId) -> &'a [Block] {
        let names = self.program.names();
        if names.is_hidden(name) { &[] } else { self.events.blocks(names.text(name)) }
    }

    /// The same, as intervals.
    pub fn events_of(&self, name: NameId) -> impl Iterator<Item = nfer_core::Interval> + use<'a> {
        let is_visible = !self.program.names().is_hidden(name);
        self.events.named(self.program.names().text(name)).take_while(move |_| is_visible)
    }
}
