//! Turns a rule into ways of finding its pairs without trying them all.

mod access;
mod band;
mod clock;
mod output;

pub use access::{Access, Keep, Mode, Window};
pub use output::Output;

use band::Band;
use clock::Gaps;

use super::code::{Code, Context};
use super::rows::Rows;

use nfer_lang::program::{Aggregate, Conjunct, Expr, Operator, Rule, Side, Statistic};

/// More bands than this are only checked, not indexed.
const MOST_BANDS: usize = 4;

/// A `where`, split by what an index can do with each conjunct.
#[derive(Debug, Default)]
pub struct Condition {
    /// For each operand, the conjuncts that do not mention the other.
    pub filters: [Vec<Code>; 2],
    /// For each operand, its half of each equality between the two.
    pub keys: [Vec<Code>; 2],
    /// For each equality, whether it also holds when both halves are undefined.
    or_undefined: Vec<bool>,
    /// Conjuncts of the remainder that also narrow the search.
    bands: Vec<Band>,
    /// What must be checked on each pair.
    pub remainder: Vec<Code>,
}

/// One rule, ready to run.
#[derive(Debug)]
pub struct Plan {
    pub operator: Operator,
    /// The operands bear one name, so a row may meet itself.
    pub same_name: bool,
    pub guard: Vec<Code>,
    /// The guard that says that the trace lasts until a left row's deadline.
    pub deadline: Option<Code>,
    pub condition: Condition,
    /// What a group computes of its members, and what it must then meet.
    pub aggregates: Vec<(Statistic, Code)>,
    pub having: Vec<Code>,
    /// For each case of the operator, the way from a left row and the way from a right one.
    pub cases: Vec<[Access; 2]>,
}

impl Plan {
    pub fn new(rule: &Rule, head: &Rows, keep: Keep, context: &Context) -> Plan {
        let mut condition = Condition::default();
        let mut gaps = Gaps::of(rule.operator);
        for conjunct in &rule.condition {
            gaps = condition.add(&conjunct.expr, gaps, context);
        }
        let accesses = |case: clock::Case| {
            [Side::Left, Side::Right].map(|side| {
                let output = Output::new(rule, &case, side, head, context);
                Access::new(side, &case.gaps, &condition, output, keep)
            })
        };
        let compile =
            |all: &[Conjunct]| all.iter().map(|each| Code::new(&each.expr, context)).collect();
        let aggregate = |each: &Aggregate| (each.statistic, Code::new(&each.argument, context));
        let mut guard: Vec<Code> = compile(&rule.guard);
        Plan {
            operator: rule.operator,
            same_name: rule.reads_one_name_twice(),
            deadline: guard.pop_if(|_| rule.deadline.is_some()),
            guard,
            aggregates: rule.aggregates.iter().map(aggregate).collect(),
            having: compile(&rule.having),
            cases: clock::cases(rule, gaps).into_iter().map(accesses).collect(),
            condition,
        }
    }
}

impl Condition {
    /// Files a conjunct, or else adds it to the bounds on time.
    fn add(&mut self, conjunct: &Expr, gaps: Gaps, context: &Context) -> Gaps {
        if let Some(side) = only_side(conjunct) {
            self.filters[side as usize].push(Code::new(conjunct, context));
            return gaps;
        }
        let band = Band::of(conjunct, context);
        if let Some((left, right, gap)) = band.as_ref().and_then(Band::as_time_gap) {
            return gaps.with(left, right, gap);
        }
        if let Some((halves, or_undefined)) = conjunct.as_equality()
            && let [Some(first), Some(second)] = halves.each_ref().map(only_side)
        {
            self.or_undefined.push(or_undefined);
            self.keys[first as usize].push(Code::new(&halves[0], context));
            self.keys[second as usize].push(Code::new(&halves[1], context));
            return gaps;
        }
        if let Some(band) = band
            && !self.bands.iter_mut().any(|earlier| earlier.absorb(&band))
            && self.bands.len() < MOST_BANDS
        {
            self.bands.push(band);
        }
        self.remainder.push(Code::new(conjunct, context));
        gaps
    }
}

/// The one operand that is enough to evaluate an expression; the left, if it mentions none.
fn only_side(expr: &Expr) -> Option<Side> {
    match (expr.mentions(Side::Left), expr.mentions(Side::Right)) {
        (true, true) => None,
        (_, false) => Some(Side::Left),
        (false, true) => Some(Side::Right),
    }
}

/// The largest parts of some expressions that mention `side` alone. Two rows on which these agree
/// are alike to the expressions.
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
