//! Flat rules: at most two operands, with nesting, modules and constants resolved.

use nfer_base::interval::{Symbol, Time};
use nfer_base::source::Span;
use nfer_base::value::Int;

use super::aggregate::{Aggregate, Statistic};
use super::conjunct::{Across, Conjunct};
use super::difference::Difference;
use super::expr::{Endpoint, Expr, Reduction, Side};
use super::operator::Operator;

/// The index of a name in its program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NameId(pub usize);

/// The index of a flat rule in its program. Rules are in source order, hidden ones first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RuleId(pub usize);

/// A name that a rule reads.
#[derive(Clone, Debug)]
pub struct Operand {
    /// The name, which is hidden if the operand is a nested body.
    pub name: NameId,
    /// The alias, or else the name's text.
    pub label: Symbol,
    /// Where the operand is written.
    pub span: Span,
}

/// The `within` of an `unless before`, which makes a result wait until the trace has lasted that
/// long.
#[derive(Clone, Debug)]
pub struct Deadline {
    /// How long after the left operand's end it falls.
    pub ticks: Int,
    /// Where the clause is written.
    pub span: Span,
}

impl Deadline {
    /// The time of the deadline for a left operand with this end. It saturates at `Time::MAX`.
    pub fn due(&self, left_end: Time) -> Time {
        left_end.saturating_add(self.ticks.to_u64().unwrap_or(Time::MAX))
    }

    /// The latest end of a left operand whose deadline has passed at this time, if any has.
    pub fn passed_until(&self, now: Time) -> Option<Time> {
        now.checked_sub(self.ticks.to_u64()?)
    }
}

/// How an `all` puts the intervals that meet its `where` into groups.
#[derive(Clone, Debug)]
pub struct Partition {
    /// What the members of a group agree on, as in `minimal per`.
    pub per: Vec<Expr>,
    /// What divides those that agree.
    pub split: Split,
}

/// How the time of its members divides a group further.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    /// Not at all.
    Whole,
    /// By the window of so many ticks, at least 1, in which a member starts.
    Every(Time),
    /// Wherever a member starts more than so many ticks after the latest end so far.
    Gap(Time),
}

/// A `minimal per`, and the two flat rules that the user's rule becomes through it.
#[derive(Clone, Debug)]
pub struct MinimalPer {
    /// Where the clause is written.
    pub span: Span,
    /// The hidden rule that makes the matches.
    pub matching: RuleId,
    /// The `unless contain` that keeps the minimal ones. Both its operands are the matches.
    pub selecting: RuleId,
}

/// Where a flat rule comes from.
#[derive(Clone, Debug)]
pub struct Origin {
    /// The name that the user's rule derives; the head itself unless the rule is hidden.
    pub name: NameId,
    /// The whole of the user's rule.
    pub span: Span,
    /// The part of its body that this flat rule stands for.
    pub body: Span,
    /// Whether the rule came in by a silent import, so that its results are not printed.
    pub silent: bool,
    /// Whether it is the `all` that an `expect` stands for, and no rule of the user's.
    pub is_expectation: bool,
    /// Whether the user's rule calls a function. Lowering adds calls of its own.
    pub calls_functions: bool,
    /// The `minimal per`, if this is one of the two rules that stand for it.
    pub minimal_per: Option<MinimalPer>,
}

/// A rule as the engines see it.
#[derive(Clone, Debug)]
pub struct Rule {
    /// The name derived.
    pub head: NameId,
    /// How the operands combine.
    pub operator: Operator,
    /// The first operand.
    pub left: Operand,
    /// The second operand, which every rule but an atomic one has.
    pub right: Option<Operand>,
    /// Conditions that the left operand of an exclusive rule or a group must meet to be considered
    /// at all. An exclusive rule has them only in the C tool's reading.
    pub guard: Vec<Conjunct>,
    /// The deadline of an `unless before … within`.
    pub deadline: Option<Deadline>,
    /// The `where`: what a pair must meet to match, to exclude, or to be a member.
    pub condition: Vec<Conjunct>,
    /// The groups of an `all`.
    pub partition: Option<Partition>,
    /// The aggregates of a group, which [`Expr::Aggregate`] refers to.
    pub aggregates: Vec<Aggregate>,
    /// What a group must meet to make an interval.
    pub having: Vec<Conjunct>,
    /// The result's map, sorted by key, each key once.
    pub map: Vec<(Symbol, Expr)>,
    /// The rule's own `begin` and `end`, in place of the operator's period.
    pub endpoints: Option<[Expr; 2]>,
    /// The rule's place in the source.
    pub origin: Origin,
}

impl Rule {
    /// Whether the rule stands for an inner part of a nested rule.
    pub fn is_hidden(&self) -> bool {
        self.head != self.origin.name
    }

    /// Whether the rule has an `unless`.
    pub fn is_exclusive(&self) -> bool {
        matches!(self.operator, Operator::Exclusive(_))
    }

    /// Whether the rule summarises groups: it is a `group` or an `all`.
    pub fn is_group(&self) -> bool {
        matches!(self.operator, Operator::Group(_) | Operator::All)
    }

    /// Whether the rule is an `all`.
    pub fn is_all(&self) -> bool {
        self.operator == Operator::All
    }

    /// What a message calls a rule that summarises groups.
    pub fn kind_of_group(&self) -> &'static str {
        if self.is_all() { "an `all`" } else { "a `group`" }
    }

    /// How an `all` divides its groups by time.
    pub fn split(&self) -> Option<Split> {
        Some(self.partition.as_ref()?.split)
    }

    /// If `expr` is how an `all` reads one of its `per` values, that `per` expression. Lowering
    /// writes such a read as the aggregate `first` of it.
    pub fn shared_value(&self, expr: &Expr) -> Option<&Expr> {
        let &Expr::Aggregate(index) = expr else { return None };
        let Aggregate { statistic, argument, .. } = &self.aggregates[index];
        let is_shared =
            *statistic == Statistic::First && self.partition.as_ref()?.per.contains(argument);
        is_shared.then_some(argument)
    }

    /// Whether the rule reads `trace.begin` or `trace.end`, whichever is given, and that is not
    /// known yet.
    pub fn awaits(&self, endpoint: Endpoint) -> bool {
        self.expressions().flat_map(Expr::descendants).any(|expr| *expr == Expr::Trace(endpoint))
    }

    /// Whether a result stays derivable when the right operand gains intervals. If not, that
    /// operand must be complete before the rule runs, and is no premise of a result.
    pub fn is_monotone(&self) -> bool {
        !self.is_exclusive() && !self.is_group()
    }

    /// What a bound does to the integers that the rule stores. A hidden rule only passes values on
    /// to the user's rule, so it does not reduce them.
    pub fn map_reduction(&self) -> Reduction {
        if self.is_hidden() { Reduction::Exact } else { Reduction::Wraps }
    }

    /// The `minimal per` by which this rule selects among matches, if it does.
    pub fn selection(&self) -> Option<&MinimalPer> {
        self.origin.minimal_per.as_ref().filter(|_| !self.is_hidden())
    }

    /// The `minimal per` that selects among this rule's matches, if one does.
    pub fn selected_by(&self) -> Option<&MinimalPer> {
        self.origin.minimal_per.as_ref().filter(|_| self.is_hidden())
    }

    /// The equalities that the `where` demands between the two operands.
    pub fn equalities(&self) -> impl Iterator<Item = &Across> {
        self.condition.iter().filter_map(Conjunct::equality)
    }

    /// The bounds that the `where` puts on the time between a pair's timestamps.
    pub fn durations(&self) -> impl Iterator<Item = Difference> + Clone {
        self.condition.iter().flat_map(|conjunct| &conjunct.durations.bounds).copied()
    }

    /// What the left operand of a result must meet, with the right one if the rule is monotone.
    /// [`Program::requirements`](super::Program::requirements) adds the deadline.
    pub fn written_requirements(&self) -> &[Conjunct] {
        if self.is_monotone() { &self.condition } else { &self.guard }
    }

    /// Whether there are two operands, and they bear one name.
    pub fn reads_one_name_twice(&self) -> bool {
        self.right.as_ref().is_some_and(|right| right.name == self.left.name)
    }

    /// The expression that the rule stores under a key.
    pub fn stored(&self, key: &str) -> Option<&Expr> {
        let index = self.map.binary_search_by(|(other, _)| (**other).cmp(key)).ok()?;
        Some(&self.map[index].1)
    }

    /// The operand on one side.
    pub fn operand(&self, side: Side) -> Option<&Operand> {
        match side {
            Side::Left => Some(&self.left),
            Side::Right => self.right.as_ref(),
        }
    }

    /// The one or two operands.
    pub fn operands(&self) -> impl Iterator<Item = &Operand> {
        std::iter::once(&self.left).chain(&self.right)
    }

    /// The names of the operands that a result is derived from.
    pub fn premises(&self) -> impl Iterator<Item = NameId> {
        self.operands().take(if self.is_monotone() { 2 } else { 1 }).map(|operand| operand.name)
    }

    /// The name whose intervals exclude, if the rule is exclusive.
    pub fn excluding(&self) -> Option<NameId> {
        self.right.as_ref().filter(|_| self.is_exclusive()).map(|operand| operand.name)
    }

    /// The expressions that make the result: the map's, then `begin` and `end`.
    pub fn outputs(&self) -> impl Iterator<Item = &Expr> {
        self.map.iter().map(|(_, expr)| expr).chain(self.endpoints.iter().flatten())
    }

    /// Every top-level expression of the rule.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.guard
            .iter()
            .chain(&self.condition)
            .chain(&self.having)
            .map(|conjunct| &conjunct.expr)
            .chain(self.partition.iter().flat_map(|partition| &partition.per))
            .chain(self.aggregates.iter().map(|aggregate| &aggregate.argument))
            .chain(self.outputs())
    }

    /// Each mention of a key, with the name that it is read from.
    pub fn keys_read(&self) -> impl Iterator<Item = (NameId, &Symbol)> {
        self.expressions().flat_map(|expr| self.keys_in(expr))
    }

    /// Like [`keys_read`](Self::keys_read), for one of the rule's expressions.
    pub fn keys_in<'a>(&'a self, expr: &'a Expr) -> impl Iterator<Item = (NameId, &'a Symbol)> {
        expr.descendants().filter_map(|expr| match expr {
            Expr::Field(side, key) => Some((self.operand(*side)?.name, key)),
            _ => None,
        })
    }
}
