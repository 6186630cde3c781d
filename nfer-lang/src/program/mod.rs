//! A specification as the engines see it: checked, flat rules in their order of evaluation.

mod aggregate;
mod blame;
mod conjunct;
mod difference;
mod durations;
mod expr;
mod function;
mod keying;
mod names;
mod operator;
mod order;
mod rule;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;

pub use aggregate::{Aggregate, Percent, Statistic};
pub use blame::{exhausted, exhausted_in};
pub use conjunct::{Across, Conjunct, Form, Within};
pub use difference::{Difference, Timestamp, Zone};
pub use durations::Durations;
pub use expr::{Endpoint, Expr, Operands, Reduction, Side};
pub use function::{Function, Network, Regex, extreme, extreme_first, is_number};
pub use keying::{Events, Keying, Obstacle, Placement};
pub use names::Names;
use nfer_base::interval::{Clock, Order, Time};
use nfer_base::source::{CitedLine, Source, Span};
use nfer_base::value::{Bound, Comparison, Int};
pub use operator::{ClockTest, Inclusive, Operator, Pick, TimeRelation};
pub use order::Component;
pub use rule::{Deadline, MinimalPer, NameId, Operand, Origin, Partition, Rule, RuleId, Split};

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
    /// The order that the rules are read for.
    pub order: Order,
    /// The durations, and the constants that hold one, in the order of the file.
    pub durations: Vec<Span>,
    /// The numbers with no unit that are used as so many ticks.
    pub bare_ticks: Vec<(i64, Span)>,
    /// Each `trace.begin` and `trace.end`.
    pub of_trace: Vec<Span>,
}

/// Flat rules with the semantics to read them under. Clones share the rules.
#[derive(Clone, Debug)]
pub struct Program {
    source: Source,
    names: Arc<Names>,
    rules: Arc<[Rule]>,
    bound: Option<Bound>,
    minimality: Minimality,
    producers: Arc<[Vec<RuleId>]>,
    components: Arc<[Component]>,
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
        let (names, rules) = (Arc::new(names), rules.into());
        let (producers, components) = (producers.into(), components.into());
        Program { source, names, rules, bound, minimality, producers, components, time_uses }
    }

    /// The same flat rules for a trace with this clock and order. The caller must know that
    /// lowering them again would not change them.
    pub(crate) fn with_clock(mut self, clock: Option<Clock>, order: Order) -> Program {
        (self.time_uses.clock, self.time_uses.order) = (clock, order);
        self
    }

    /// These rules and one more, with the hidden name that the new rule derives. Evaluating that
    /// name answers a question about a trace without changing any other result.
    pub fn with_probe(&self, rule: Rule) -> (Program, NameId) {
        let Program { source, names, rules, bound, minimality, time_uses, .. } = self.clone();
        let mut names = Names::clone(&names);
        let head = names.add_hidden("probe");
        let rules = rules.iter().cloned().chain([Rule { head, ..rule }]).collect();
        (Program::new(source, names, rules, bound, minimality, time_uses), head)
    }

    /// The same rules, none of them silent.
    #[must_use]
    pub fn all_loud(&self) -> Program {
        let loud = |rule: &Rule| Rule {
            origin: Origin { silent: false, ..rule.origin.clone() },
            ..rule.clone()
        };
        Program { rules: self.rules.iter().map(loud).collect(), ..self.clone() }
    }

    /// What puts one event before another.
    #[inline]
    pub fn order(&self) -> Order {
        self.time_uses.order
    }

    /// The time until which the trace lasts, which deadlines are held against.
    pub fn trace_end(&self) -> Time {
        self.time_uses.clock.map_or(Time::MAX, |clock| clock.end)
    }

    /// A rule's guard, with its deadline `D` as one more conjunct:
    /// `left.end <= the trace's end - D`.
    pub fn guard<'r>(&self, rule: &'r Rule) -> Cow<'r, [Conjunct]> {
        let Some(Deadline { ticks, span }) = &rule.deadline else {
            return Cow::Borrowed(&rule.guard);
        };
        let latest = Expr::Literal((&Int::from(self.trace_end()) - ticks).into());
        let expr =
            Expr::compare(Expr::Time(Side::Left, Endpoint::End), Comparison::LessOrEqual, latest);
        rule.guard.iter().cloned().chain([Conjunct::new(expr, span.clone(), None)]).collect()
    }

    /// All that the premises of a result must meet: the `where` of a monotone rule, and the
    /// [guard](Self::guard) of any other.
    pub fn requirements<'r>(&self, rule: &'r Rule) -> Cow<'r, [Conjunct]> {
        if rule.is_monotone() { Cow::Borrowed(&rule.condition) } else { self.guard(rule) }
    }

    /// Where the rules speak of time in ways that depend on the trace.
    pub fn time_uses(&self) -> &TimeUses {
        &self.time_uses
    }

    /// The clock with the fields that the rules do not depend on cleared. Two clocks for which this
    /// is equal give the rules the same meaning.
    pub fn needs_of(&self, clock: Clock) -> Clock {
        let reads_span = !self.time_uses.of_trace.is_empty();
        Clock {
            tick: clock.tick.filter(|_| !self.time_uses.durations.is_empty()),
            begin: clock.begin.filter(|_| reads_span),
            end: if self.has_deadline() || reads_span { clock.end } else { 0 },
            order: clock.order,
        }
    }

    /// Whether the rules can be evaluated as they are on a trace with this clock.
    pub fn is_timed_by(&self, clock: Clock) -> bool {
        match self.time_uses.clock {
            _ if self.order() != clock.order => false,
            Some(own) => self.needs_of(own) == self.needs_of(clock),
            None => {
                self.time_uses.durations.is_empty()
                    && self.time_uses.of_trace.is_empty()
                    && !self.has_deadline()
            }
        }
    }

    fn has_deadline(&self) -> bool {
        self.rules.iter().any(|rule| rule.deadline.is_some())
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

    /// That line for a message: `line 3`, or `line 3 of common.nfer` if the rule is included.
    pub fn cite(&self, id: RuleId) -> CitedLine {
        CitedLine::at(&self.source, self.rule(id).origin.span.start)
    }

    /// The first of the rules that a name depends on which passes a test.
    pub fn first_for(&self, name: NameId, test: impl Fn(&Rule) -> bool) -> Option<RuleId> {
        let rules = self.components_for([name]).into_iter().flat_map(|part| &part.rules);
        rules.copied().find(|&id| test(self.rule(id)))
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
