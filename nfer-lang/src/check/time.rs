//! Turns durations into ticks, and `within` into conditions on timestamps.

use nfer_base::interval::Period;
use nfer_base::source::{Source, Span};
use nfer_base::value::{Int, Value};

use super::Checked;
use super::carry::Carried;
use super::kind::Kind;
use super::lower::Typed;
use super::shape::Shape;
use crate::program::Endpoint::{End, Start};
use crate::program::Side::{Left, Right};
use crate::program::{
    Conjunct, Deadline, Endpoint, Expr, Function, Inclusive, Operator, Pick, TimeRelation, TimeUses,
};
use crate::syntax::duration::Duration;
use crate::syntax::tree::{Member, PartKind};

/// A duration as a number of ticks. Until the trace's clock is known, a tick counts as a
/// nanosecond.
pub fn ticks(
    source: &Source,
    uses: &mut TimeUses,
    duration: &Duration,
    span: &Span,
) -> Checked<Typed> {
    uses.durations.push(span.clone());
    let text = &source.text()[span.clone()];
    let tick = uses.clock.map_or(Some(std::time::Duration::from_nanos(1)), |clock| clock.tick);
    let tick = tick.ok_or_else(|| {
        source
            .error(
                span.clone(),
                format!("`{text}` is a duration, but the length of a tick is unknown"),
            )
            .with_help(
                "say what the trace's times count, as in ‹time-format: s› or ‹time-format: ms›, \
                 or write a number of ticks",
            )
    })?;
    let ticks = duration.ticks(tick).ok_or_else(|| {
        let help = match duration.fitting_unit() {
            Some(unit) => format!("give ‹time-unit: {unit}›, or round the duration"),
            None => "no tick is shorter than a nanosecond; round the duration".to_owned(),
        };
        let message = format!("`{text}` is no whole number of ticks of {tick:?}");
        source.error(span.clone(), message).with_help(help)
    })?;
    Ok(Typed::of(Expr::Literal(Value::Int(ticks)), Kind::Number).in_ticks())
}

/// `trace.begin` or `trace.end`, which is a number of ticks once the trace is known.
pub fn of_trace(uses: &mut TimeUses, endpoint: Endpoint, span: &Span) -> Typed {
    uses.of_trace.push(span.clone());
    let known = uses.clock.and_then(|clock| Some(Period { start: clock.begin?, end: clock.end }));
    let literal = |span| Expr::Literal(Int::from(endpoint.of(span)).into());
    Typed::of(known.map_or(Expr::Trace(endpoint), literal), Kind::Number).in_ticks()
}

/// A rule's `within`.
pub struct WithinClause {
    pub ticks: Int,
    /// The whole clause.
    pub span: Span,
}

impl WithinClause {
    fn conjunct(&self, from: Expr, to: Expr) -> Conjunct {
        Conjunct::within(from, to, self.ticks.clone(), self.span.clone())
    }

    /// What the clause asks of the operands of the outermost operator.
    pub fn conditions(
        &self,
        source: &Source,
        shape: &Shape,
        carried: &mut Carried,
    ) -> Checked<Vec<Conjunct>> {
        let one =
            |(a, from), (b, to)| Ok(vec![self.conjunct(Expr::Time(a, from), Expr::Time(b, to))]);
        let operator = match shape.operator(shape.root()) {
            Operator::Atomic => return one((Left, Start), (Left, End)),
            Operator::Inclusive(operator) => operator,
            Operator::All => {
                let error = source.error(self.span.clone(), "an `all` has no `within`");
                return Err(error.with_help("write `every` for windows, or `gap` for sessions"));
            }
            Operator::Exclusive(relation) | Operator::Group(relation) => {
                return match relation {
                    TimeRelation::After => one((Right, End), (Left, Start)),
                    TimeRelation::Like(Inclusive::Before) => one((Left, End), (Right, Start)),
                    _ => Err(source
                        .error(
                            self.span.clone(),
                            format!("`within` has no meaning for `{}` here", relation.keyword()),
                        )
                        .with_help(
                            "after `unless` or `group` it goes with `before` and `after` only; \
                             compare the timestamps in the `where`",
                        )),
                };
            }
        };
        let outermost = |at: Endpoint| match operator.picks()[at as usize] {
            Pick::Of(side) => vec![Expr::Time(side, at)],
            _ => vec![Expr::Time(Left, at), Expr::Time(Right, at)],
        };
        let mut conditions = Vec::new();
        for start in outermost(Start) {
            conditions
                .extend(outermost(End).into_iter().map(|end| self.conjunct(start.clone(), end)));
        }
        // A nested `slice` is shorter than its operands, so limiting the two sides is not enough.
        // The earliest start and the latest end of all the operands are limited as well.
        if let parts @ [_, _, _, ..] = &covering_parts(shape)[..] {
            let mut each = |at| {
                let read =
                    |&part| carried.read(shape, (part, &Member::Time(at)), shape.root(), false);
                parts.iter().map(read).collect()
            };
            let (starts, ends) = (each(Start), each(End));
            conditions.push(
                self.conjunct(Expr::Call(Function::Min, starts), Expr::Call(Function::Max, ends)),
            );
        }
        Ok(conditions)
    }

    /// The deadline that the clause gives a rule with this operator, if any.
    pub fn deadline(self, operator: Operator) -> Option<Deadline> {
        (operator == Operator::Exclusive(TimeRelation::Like(Inclusive::Before)))
            .then_some(Deadline { ticks: self.ticks, span: self.span })
    }
}

/// Parts below the outermost operator whose spans together cover every operand that is not
/// excluded. The two sides do, unless a `slice` within one has cut its operands short.
fn covering_parts(shape: &Shape) -> Vec<usize> {
    let counted = |part: usize| match &shape.parts[part].kind {
        PartKind::Join { operator: Operator::Exclusive(_), sides, .. } => &sides[..1],
        PartKind::Join { sides, .. } => &sides[..],
        PartKind::Operand { .. } => &[],
    };
    let mut covers = Vec::new();
    for part in 0..shape.parts.len() {
        let cuts = shape.operator(part) == Operator::Inclusive(Inclusive::Slice);
        covers.push(!cuts && counted(part).iter().all(|&side| covers[side]));
    }
    let (mut parts, mut pending) = (Vec::new(), counted(shape.root()).to_vec());
    while let Some(part) = pending.pop() {
        if covers[part] { parts.push(part) } else { pending.extend(counted(part)) }
    }
    parts
}
