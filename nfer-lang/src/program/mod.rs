//! A specification as the engines see it: checked, flat rules in their order of evaluation.

mod blame;
mod difference;
mod expr;
mod function;
mod names;
mod operator;
mod order;
mod rule;
mod selection;

use std::collections::BTreeSet;

pub use blame::{exhausted, exhausted_in};
pub use difference::{Difference, Timestamp, Zone};
pub use expr::{Endpoint, Expr, Operands, Reduction, Side};
pub use function::{Aggregate, Function, Regex, Statistic, extreme, extreme_first, is_number};
pub use names::Names;
pub use operator::{ClockTest, Inclusive, Pick, TimeRelation};
pub use order::Component;
pub use rule::{Conjunct, NameId, Operand, Operator, Origin, Rule, RuleId};

use nfer_base::interval::Clock;
use nfer_base::source::{Source, Span};
use nfer_base::value::Bound;

/// What a rule's candidates must be minimal against, besides one another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Minimality {
    /// Nothing: every candidate is kept.
    Off,
    /// Every interval of that name in the pool, as in the paper.
    Pool,
    /// That rule's own earlier output, as in the C tool.
    PerRule,
}

/// Where a specification speaks of time in ways that depend on the trace.
#[derive(Clone, Debug, Default)]
pub struct TimeUses {
    /// The trace's clock, once the rules are read with it. Until then a tick counts as a
    /// nanosecond and the trace never ends, which serves to classify but not to evaluate.
    pub clock: Option<Clock>,
    /// The durations, and the constants that hold one, in the order of the file.
    pub durations: Vec<Span>,
    /// The numbers with no unit that are used as so many ticks.
    pub bare_ticks: Vec<(i64, Span)>,
}

/// Flat rules with the semantics to read them under.
#[derive(Clone, Debug)]
pub struct Program {
    source: Source,
    names: Names,
    rules: Vec<Rule>,
    bound: Option<Bound>,
    minimality: Minimality,
    producers: Vec<Vec<RuleId>>,
    components: Vec<Component>,
    time_uses: TimeUses,
}

impl Program {
    /// Orders the rules. Before any engine sees the program, the caller must refuse an exclusive
    /// rule in a cyclic component.
    pub fn new(
        source: Source,
        names: Names,
        rules: Vec<Rule>,
        bound: Option<Bound>,
        minimality: Minimality,
        time_uses: TimeUses,
    ) -> Program {
        let mut producers = vec![Vec::new(); names.ids().len()];
        for (index, rule) in rules.iter().enumerate() {
            producers[rule.head.0].push(RuleId(index));
        }
        let components = order::components(&rules, producers.len());
        Program { source, names, rules, bound, minimality, producers, components, time_uses }
    }

    /// Where the rules speak of time in ways that depend on the trace.
    pub fn time_uses(&self) -> &TimeUses {
        &self.time_uses
    }

    /// The part of a trace's clock that the rules depend on.
    pub fn needs_of(&self, clock: Clock) -> Clock {
        let has_deadline = self.rules.iter().any(|rule| rule.deadline.is_some());
        Clock {
            tick: clock.tick.filter(|_| !self.time_uses.durations.is_empty()),
            end: if has_deadline { clock.end } else { 0 },
        }
    }

    /// Whether the rules mean what they should on a trace with this clock.
    pub fn is_timed_by(&self, clock: Clock) -> bool {
        match self.time_uses.clock {
            Some(own) => self.needs_of(own) == self.needs_of(clock),
            None => {
                self.time_uses.durations.is_empty()
                    && self.rules.iter().all(|rule| rule.deadline.is_none())
            }
        }
    }

    /// The text that the rules' spans point into.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The names that the rules mention.
    pub fn names(&self) -> &Names {
        &self.names
    }

    /// Every rule, indexed by [`RuleId`].
    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// One rule.
    #[inline]
    pub fn rule(&self, id: RuleId) -> &Rule {
        &self.rules[id.0]
    }

    /// The line on which the user's rule starts.
    pub fn line_of(&self, id: RuleId) -> usize {
        self.source.line_of(self.rule(id).origin.span.start)
    }

    /// The bound, if data is finite.
    #[inline]
    pub fn bound(&self) -> Option<&Bound> {
        self.bound.as_ref()
    }

    /// The kind of minimality.
    pub fn minimality(&self) -> Minimality {
        self.minimality
    }

    /// The rules that derive a name, in source order.
    #[inline]
    pub fn producers(&self, name: NameId) -> &[RuleId] {
        &self.producers[name.0]
    }

    /// Whether some rule that is neither hidden nor silent derives the name.
    pub fn prints(&self, name: NameId) -> bool {
        !self.names.is_hidden(name)
            && self.producers(name).iter().any(|&id| !self.rule(id).origin.silent)
    }

    /// Each key that some rule reads, after the name that it is read from.
    pub fn keys_read(&self) -> BTreeSet<(&str, &str)> {
        let read = self.rules.iter().flat_map(Rule::keys_read);
        read.map(|(name, key)| (&**self.names.text(name), &**key)).collect()
    }

    /// Every component, in the order of evaluation.
    pub fn components(&self) -> &[Component] {
        &self.components
    }

    /// The components that can affect the intervals of these names, in the order of evaluation.
    pub fn components_for(&self, names: impl IntoIterator<Item = NameId>) -> Vec<&Component> {
        let mut needed = vec![false; self.producers.len()];
        let mut pending: Vec<_> = names.into_iter().collect();
        while let Some(name) = pending.pop() {
            if !std::mem::replace(&mut needed[name.0], true) {
                let operands = self.producers(name).iter().flat_map(|&id| self.rule(id).operands());
                pending.extend(operands.map(|operand| operand.name));
            }
        }
        // The rules of a component reach one another, so its first stands for all.
        self.components.iter().filter(|part| needed[self.rule(part.rules[0]).head.0]).collect()
    }
}
