//! The names and keys that a question depends on.

use std::collections::BTreeSet;

use nfer_base::interval::Symbol;
use nfer_check::cover::events_of;
use nfer_core::{Interval, Trace};
use nfer_lang::derivation::{Derivation, Inference};
use nfer_lang::program::{Component, NameId, Program, Rule, RuleId};
use nfer_lang::reference::{Pair, apply};
use nfer_trace::rows::{Block, Events};

use crate::engines::portfolio::Pace;
use crate::engines::relevance::{keys_that_matter, may_meet_itself};

/// The part of an instance that an engine looks at.
pub struct Scope<'a> {
    pub program: &'a Program,
    pub trace: &'a Trace,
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
    pub fn new(program: &'a Program, trace: &'a Trace, wanted: &'a [NameId]) -> Scope<'a> {
        let count = program.names().ids().len();
        let components = program.components_for(wanted.iter().copied());
        let mut cycles = vec![None; count];
        for (index, component) in components.iter().enumerate().filter(|(_, part)| part.cyclic) {
            component.rules.iter().for_each(|&id| cycles[program.rule(id).head.0] = Some(index));
        }
        let mut scope = Scope {
            program,
            trace,
            events: Events::of(trace),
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

    /// Whether any name depends on itself.
    pub fn has_cycle(&self) -> bool {
        self.components.iter().any(|component| component.cyclic)
    }

    /// Whether a name depends on itself.
    pub fn is_cyclic(&self, name: NameId) -> bool {
        self.cycles[name.0].is_some()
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

    /// Builds the derivation of a fact, given each fact's inference or event. The reference
    /// semantics computes each interval again, which restores the keys that the bits leave out.
    /// Returns `None` if a limit is reached.
    pub fn replay(
        &self,
        conclusion: usize,
        inference: impl Fn(usize) -> Option<Inference<usize>>,
        event: impl Fn(usize) -> Option<Interval>,
        pace: &Pace,
    ) -> Option<Derivation> {
        let blank = || Interval::event("", 0, Default::default());
        let mut steps =
            Derivation::gather(conclusion, inference, |at| event(at).unwrap_or_else(blank)).steps;
        for at in 0..steps.len() {
            let Some(Inference { rule, left, right }) = steps[at].inference else { continue };
            let pair = Pair(&steps[left].interval, &steps[right.unwrap_or(left)].interval);
            let made = pace.work(64).then(|| apply(self.program, self.program.rule(rule), pair))?;
            steps[at].interval = made.ok()?.expect("the bits follow the reference");
        }
        Some(Derivation { steps })
    }

    /// The events of a name.
    fn blocks(&self, name: NameId) -> &'a [Block] {
        let names = self.program.names();
        if names.is_hidden(name) { &[] } else { self.events.blocks(names.text(name)) }
    }

    /// The events of a name, as intervals.
    pub fn events_of(&self, name: NameId) -> impl Iterator<Item = Interval> + use<'a> {
        events_of(self.program, self.trace, name)
    }
}
