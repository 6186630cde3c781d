//! Checks a cover made of ranges.

use foldhash::HashMap;
use nfer_base::Bound;
use nfer_base::budget::Meter;
use nfer_base::value::{ArithmeticOp, Comparison};
use nfer_lang::program::{Endpoint, Expr, NameId, Program, Reduction, Rule, Side};
use nfer_trace::Trace;
use serde::{Deserialize, Serialize};

use super::domain::{Domain, End, Range, Strings};
use super::image::{image, reduced};
use crate::cover::{Column, Name, escapes, holds_target, lacks_event, resolved};
use crate::evaluate::{conditions, events_of, names_for};
use crate::verify::Stop;

/// How often the conditions are applied to narrow the domains. There is a limit because
/// `x < y & y < x` narrows them by only one integer at a time.
const ROUNDS: usize = 8;

/// A name that may be derived, with the domains of some of its columns.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ranges {
    /// The name.
    pub of: Name,
    /// Any other column may hold anything.
    pub columns: Vec<(Column, Domain)>,
}

/// Confirms that the trace lies in the cover, that no rule leads out of it, and that it has no
/// target. Exclusion and minimality only remove intervals, so it is safe to ignore them.
pub fn check(
    program: &Program,
    trace: &Trace,
    target: NameId,
    cover: &[Ranges],
    meter: &Meter,
) -> Result<(), Stop> {
    let cover = resolved(program, cover.iter().map(|each| (&each.of, &each.columns[..])))?;
    if cover.contains_key(&target) {
        return Err(holds_target(program, target));
    }
    let components = program.components_for([target]);
    for name in names_for(program, &components, &[target]) {
        for event in events_of(program, trace, name) {
            meter.check_time()?;
            let holds = |(column, domain): &(Column, Domain)| {
                domain.covers(&Domain::of(column.value_in(&event).as_ref()))
            };
            if !cover.get(&name).is_some_and(|columns| columns.iter().all(holds)) {
                return Err(lacks_event(&event));
            }
        }
    }
    for &id in components.iter().flat_map(|component| &component.rules) {
        let rule = program.rule(id);
        let known = Known::of_matches(program, rule, &cover, meter);
        meter.check_time()?;
        let Some(known) = known else { continue };
        let Some(columns) = cover.get(&rule.head) else { return Err(escapes(program, id, None)) };
        if let Some((column, _)) =
            columns.iter().find(|(column, domain)| !domain.covers(&known.result(rule, column)))
        {
            return Err(escapes(program, id, Some(column)));
        }
    }
    Ok(())
}

/// The domains of the keys and timestamps of a rule's operands.
#[derive(Clone)]
struct Known<'a> {
    leaves: HashMap<Expr, Domain>,
    bound: Option<&'a Bound>,
    /// Once the time is spent, conditions narrow nothing more.
    meter: &'a Meter,
}

impl<'a> Known<'a> {
    /// The domains of the operands that lie in the cover and meet the rule's conditions. It is
    /// `None` if the rule can make nothing of the cover.
    fn of_matches(
        program: &'a Program,
        rule: &Rule,
        cover: &HashMap<NameId, &[(Column, Domain)]>,
        meter: &'a Meter,
    ) -> Option<Known<'a>> {
        let mut known = Known { leaves: HashMap::default(), bound: program.bound(), meter };
        let mut all: Vec<Expr> =
            program.guard(rule).iter().map(|conjunct| conjunct.expr.clone()).collect();
        all.extend(conditions(rule, program.order()).filter(|_| rule.is_monotone()));
        for (side, name) in [Side::Left, Side::Right].into_iter().zip(rule.premises()) {
            let columns = cover.get(&name)?;
            known
                .leaves
                .extend(columns.iter().map(|(column, domain)| (column.of(side), domain.clone())));
            let [start, end] = [Endpoint::Start, Endpoint::End].map(|at| Expr::Time(side, at));
            for time in [&start, &end] {
                known.narrow(time, &Domain::integers(Some(Range::NATURAL)))?;
            }
            all.push(Expr::compare(start, Comparison::LessOrEqual, end));
        }
        for _ in 0..ROUNDS {
            all.iter().try_for_each(|condition| known.assume(condition, true))?;
        }
        let has_period = |at| !known.result(rule, at).is_empty();
        (has_period(&Column::Start) && has_period(&Column::End)).then_some(known)
    }

    fn image(&self, expr: &Expr) -> Domain {
        image(expr, &|leaf| self.leaves.get(leaf).cloned().unwrap_or(Domain::ALL), self.bound)
    }

    /// The domain of one column of the rule's results.
    fn result(&self, rule: &Rule, column: &Column) -> Domain {
        let domain = column.made_by(rule).map_or(Domain::of(None), |expr| self.image(&expr));
        match column {
            Column::Key(_) => reduced(domain, rule.map_reduction(), self.bound),
            _ => Domain::integers(domain.numbers.and_then(|times| times.meet(&Range::NATURAL))),
        }
    }

    /// Narrows the domains to the values with which a condition may have this truth. It is `None`
    /// if there are no such values.
    fn assume(&mut self, condition: &Expr, truth: bool) -> Option<()> {
        if self.meter.check_time().is_err() {
            return Some(());
        }
        self.image(condition).may_be(truth).then_some(())?;
        match condition {
            Expr::Not(operand) => self.assume(operand, !truth),
            Expr::And(all) | Expr::Or(all) if truth == matches!(condition, Expr::And(_)) => {
                all.iter().try_for_each(|each| self.assume(each, truth))
            }
            Expr::And(any) | Expr::Or(any) => {
                let cases = any.iter().filter_map(|each| {
                    let mut case = self.clone();
                    case.assume(each, truth).map(|()| case.leaves)
                });
                self.leaves = cases.reduce(|a, b| {
                    let both = |(leaf, domain): (Expr, Domain)| {
                        b.get(&leaf).map(|other| (leaf, domain.hull(other)))
                    };
                    a.into_iter().filter_map(both).collect()
                })?;
                Some(())
            }
            Expr::Compare(op, pair) => {
                let op = if truth { *op } else { op.negated() };
                self.compared(&pair[0], op, &pair[1])?;
                self.compared(&pair[1], op.mirrored(), &pair[0])
            }
            _ => self.narrow(condition, &Domain::of(Some(&truth.into()))),
        }
    }

    /// Narrows the domains so that `expr op other` may hold, by narrowing `expr` alone.
    fn compared(&mut self, expr: &Expr, op: Comparison, other: &Expr) -> Option<()> {
        let (own, other) = (self.image(expr), self.image(other));
        // On integers a strict comparison moves the end by 1: `x < 5` is `x <= 4`. On reals it does
        // not.
        let gap = i64::from(!own.reals);
        let numbers = other.numbers.clone().and_then(|Range { low, high }| match op {
            Comparison::Less => Range::new(End::Below, high.shifted(-gap)),
            Comparison::LessOrEqual => Range::new(End::Below, high),
            Comparison::Greater => Range::new(low.shifted(gap), End::Above),
            Comparison::GreaterOrEqual => Range::new(low, End::Above),
            Comparison::Equal => Range::new(low, high),
            Comparison::NotEqual => {
                let own = own.numbers.as_ref()?;
                let step = |end: &End| gap * i64::from(low == high && low == *end);
                Range::new(own.low.shifted(step(&own.low)), own.high.shifted(-step(&own.high)))
            }
        });
        let [no, yes] = other.booleans;
        let (booleans, strings) = match op {
            Comparison::Equal => ([no, yes], other.strings),
            Comparison::NotEqual if other.strings != Strings::None => ([yes, no], Strings::Any),
            Comparison::NotEqual => ([yes, no], Strings::None),
            _ => Default::default(),
        };
        self.narrow(expr, &Domain { numbers, reals: true, booleans, strings, undefined: false })
    }

    /// Narrows the domains to the values with which an expression may lie in `wanted`, which must
    /// not include undefined.
    fn narrow(&mut self, expr: &Expr, wanted: &Domain) -> Option<()> {
        let left = Some(self.image(expr).meet(wanted)).filter(|left| !left.is_empty())?;
        match expr {
            Expr::Field(..) | Expr::Time(..) => _ = self.leaves.insert(expr.clone(), left),
            Expr::Arithmetic(op, reduction, pair) => {
                let wanted = self.operands_for(*op, *reduction, pair, left.numbers?)?;
                self.narrow(&pair[0], &wanted[0])?;
                self.narrow(&pair[1], &wanted[1])?;
            }
            _ => {}
        }
        Some(())
    }

    /// Inverts an operation: the domains in which its operands must lie for its result to be in a
    /// range. It is `None` if the result cannot be.
    fn operands_for(
        &self,
        op: ArithmeticOp,
        reduction: Reduction,
        pair: &[Expr; 2],
        result: Range,
    ) -> Option<[Domain; 2]> {
        let any_numbers =
            || Some([(); 2].map(|()| Domain { reals: true, ..Domain::integers(Some(Range::ALL)) }));
        let [a, b] = pair.each_ref().map(|operand| self.image(operand));
        if a.reals || b.reals {
            return any_numbers();
        }
        let (a, b) = (a.numbers?, b.numbers?);
        let exact = a.apply(op, &b)?;
        if reduction == Reduction::Wraps && self.bound.is_some_and(|bound| !exact.is_within(bound))
        {
            return any_numbers();
        }
        let undone = |op, by| result.apply(op, by);
        let divided = |by: &'_ Range| match by.meet(&Range::point(0.into())) {
            Some(_) => Some(Range::ALL),
            None => result.apply(ArithmeticOp::Divide, by),
        };
        let ranges = match op {
            ArithmeticOp::Add => {
                [undone(ArithmeticOp::Subtract, &b), undone(ArithmeticOp::Subtract, &a)]
            }
            ArithmeticOp::Subtract => [undone(ArithmeticOp::Add, &b), a.apply(op, &result)],
            ArithmeticOp::Multiply => [divided(&b), divided(&a)],
            ArithmeticOp::Divide => {
                let rests = a.apply(ArithmeticOp::Remainder, &b)?;
                [
                    undone(ArithmeticOp::Multiply, &b)?.apply(ArithmeticOp::Add, &rests),
                    Some(b.clone()),
                ]
            }
            ArithmeticOp::Remainder => return any_numbers(),
        };
        Some(ranges.map(Domain::integers))
    }
}
