//! Plans how to find a rule's pairs through indexes, without trying them all.

mod access;
mod band;
mod clock;
mod output;
mod values;

pub use access::{Access, Keep, Mode, Window};
use band::{Band, Bands};
use clock::{FAR, Gaps};
use nfer_base::interval::{Order, Time};
use nfer_base::value::Comparison;
use nfer_lang::program::{
    Across, Aggregate, Conjunct, Deadline, Durations, Expr, Form, Operator, Partition, Rule, Side,
    Split, Statistic,
};
pub use output::Output;
pub use values::{Position, ValueAxis};

use super::code::{Code, Context};
use super::rows::Rows;
use super::times::Times;

/// More comparisons of values than this are only checked, not indexed.
const MOST_AXES: usize = 6;

/// A condition with more equalities than this to choose from is only checked.
const MOST_ALTERNATIVES: usize = 4;

/// A `where`, split by what an index can do with each conjunct.
#[derive(Debug, Default)]
pub struct Condition {
    /// For each operand, the conjuncts that do not mention the other.
    pub filters: [Vec<Code>; 2],
    /// For each operand, its half of each equality between the two.
    pub keys: [Vec<Code>; 2],
    /// For each equality, whether it also holds when both halves are undefined.
    or_undefined: Vec<bool>,
    /// Equalities of which one must hold. The pairs are found for each in turn.
    alternatives: Vec<[Code; 2]>,
    /// The inequalities in the remainder that the index can search by. All must hold.
    bands: Vec<Band>,
    /// Pairs of inequalities of which one must hold, as in `abs(a.v - b.v) > 5`.
    holes: Vec<[Band; 2]>,
    /// The two sides of each `!=` between the operands.
    unequal: Vec<[Code; 2]>,
    /// Whether the remainder has a conjunct that `bands`, `holes` and `unequal` do not express.
    has_others: bool,
    /// What must be checked on each pair.
    pub remainder: Vec<Code>,
}

/// The left rows of an `unless` or a `group`, or the spans of an `all`, that must make no result
/// yet.
#[derive(Clone, Copy, Debug)]
pub struct Pending {
    /// The least end of a row whose deadline has not passed.
    due_from: i128,
    /// The least start and end of a row that an interval yet to come may match.
    open_from: [i128; 2],
}

impl Pending {
    /// The rows that must wait at the time `now`: those whose deadline has not passed, and those
    /// that start and end no earlier than `open_from`.
    pub fn at(
        now: Time,
        deadline: Option<&Deadline>,
        open_from: [i128; 2],
        times: Times,
    ) -> Pending {
        let due_from = |deadline: &Deadline| {
            times.first(deadline.passed_until(now).map_or(0, |end| i128::from(end) + 1))
        };
        Pending { due_from: deadline.map_or(FAR, due_from), open_from }
    }

    /// A row whose start and end are no less than these surely waits.
    pub fn waiting_from(&self) -> [i128; 2] {
        self.open_from.map(|least| least.min(self.due_from))
    }

    #[inline]
    pub fn holds(&self, row: &[u64]) -> bool {
        let (start, end) = (i128::from(row[0]), i128::from(row[1]));
        end >= self.due_from || start >= self.open_from[0] && end >= self.open_from[1]
    }
}

/// One rule, ready to run.
#[derive(Debug)]
pub struct JoinPlan {
    pub operator: Operator,
    /// The operands bear one name, so a row may meet itself.
    pub same_name: bool,
    pub guard: Vec<Code>,
    pub pending: Pending,
    pub condition: Condition,
    /// How an `all` divides the rows of one key.
    pub split: Option<Split>,
    /// What a group computes of its members, and what it must then meet.
    pub aggregates: Vec<(Statistic, Code)>,
    pub having: Vec<Code>,
    /// For each case of the operator and each alternative equality, the access that probes with
    /// left rows and the one that probes with right rows.
    pub cases: Vec<[Access; 2]>,
}

impl JoinPlan {
    pub fn new(
        rule: &Rule,
        head: &Rows,
        keep: Keep,
        trace_end: Time,
        context: &Context,
    ) -> JoinPlan {
        let mut condition = Condition::default();
        let compile =
            |all: &[Conjunct]| all.iter().map(|each| Code::new(&each.expr, context)).collect();
        match &rule.partition {
            // The `per` of an `all` becomes the key of the index, so that the index's groups are
            // those of the `per`.
            Some(Partition { per, .. }) => {
                let keys = Vec::from_iter(per.iter().map(|expr| Code::new(expr, context)));
                condition.filters[Side::Right as usize] = compile(&rule.condition);
                (condition.keys, condition.or_undefined) =
                    ([keys.clone(), keys], vec![true; per.len()]);
            }
            None => {
                rule.condition.iter().for_each(|it| condition.add(it, rule.is_group(), context))
            }
        }
        // In line order the operator compares places but durations compare ticks, so their bounds
        // are kept apart.
        let in_ticks = (context.times.order() == Order::Line).then(|| Gaps::of(rule.durations()));
        let gaps =
            Gaps::of(rule.operator.order().chain(rule.durations().filter(|_| in_ticks.is_none())));
        let accesses = |(case, alternative): (&clock::Case, Option<usize>)| {
            [Side::Left, Side::Right].map(|side| {
                let output = Output::new(rule, case, side, head, context);
                Access::new(
                    side,
                    [&case.gaps, &in_ticks.unwrap_or(Gaps::ANY)],
                    (&condition, alternative),
                    output,
                    keep,
                )
            })
        };
        let (cases, count) = (clock::cases(rule, gaps), condition.alternatives.len());
        let alternatives = (0..count.max(1)).map(|number| (count > 0).then_some(number));
        let cases =
            cases.iter().flat_map(|case| alternatives.clone().map(move |each| (case, each)));
        let aggregate = |each: &Aggregate| (each.statistic, Code::new(&each.argument, context));

        JoinPlan {
            operator: rule.operator,
            same_name: rule.reads_one_name_twice(),
            guard: compile(&rule.guard),
            pending: Pending::at(trace_end, rule.deadline.as_ref(), [FAR; 2], context.times),
            split: rule.split(),
            aggregates: rule.aggregates.iter().map(aggregate).collect(),
            having: compile(&rule.having),
            cases: cases.map(accesses).collect(),
            condition,
        }
    }
}

impl Condition {
    /// Adds a conjunct to the list that suits it. One that only bounds the time between the
    /// operands is left out, since the index enforces it.
    fn add(&mut self, conjunct: &Conjunct, is_group: bool, context: &Context) {
        let (expr, Durations { bounds, is_exact }) = (&conjunct.expr, &conjunct.durations);
        if !expr.mentions(Side::Left) || !expr.mentions(Side::Right) {
            let side = expr.only_side().unwrap_or(Side::Left);
            return self.filters[side as usize].push(Code::new(expr, context));
        }
        if *is_exact && bounds.iter().all(|bound| bound.from.0 != bound.to.0) {
            return;
        }
        let compile =
            |across: &Across| across.sides.each_ref().map(|side| Code::new(side, context));
        if let Some(equality) = conjunct.equality() {
            self.or_undefined.push(equality.or_undefined);
            return self
                .keys
                .iter_mut()
                .zip(compile(equality))
                .for_each(|(keys, key)| keys.push(key));
        }
        self.remainder.push(Code::new(expr, context));
        let has_room = self.bands.len() + self.holes.len() + self.unequal.len() < MOST_AXES;
        match (&conjunct.form, Bands::of(expr, context).filter(|_| has_room)) {
            (Form::Across(across), _) if has_room && across.comparison == Comparison::NotEqual => {
                self.unequal.push(compile(across))
            }
            (_, Some(Bands::All(bands))) => self.bands.extend(bands),
            (_, Some(Bands::Either(bands))) => self.holes.push(*bands),
            // A group would count a member once for each equality that it meets.
            (Form::AnyEqual(all), _)
                if !is_group && self.alternatives.is_empty() && all.len() <= MOST_ALTERNATIVES =>
            {
                self.alternatives = all.iter().map(compile).collect()
            }
            _ => self.has_others = true,
        }
    }
}

/// The largest subexpressions that mention only `side`. The expressions cannot tell apart two rows
/// that agree on all of these.
pub fn parts_on<'a>(
    side: Side,
    exprs: impl Iterator<Item = &'a Expr>,
    context: &Context,
) -> Vec<Code> {
    let mut pending: Vec<&Expr> = exprs.collect();
    let mut parts = Vec::new();
    while let Some(expr) = pending.pop() {
        match (expr.mentions(side), expr.mentions(side.other())) {
            (true, false) => parts.push(Code::new(expr, context)),
            (true, true) => pending.extend(expr.children()),
            (false, _) => {}
        }
    }
    parts
}
