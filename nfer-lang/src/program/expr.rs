//! Checked expressions over the two operands of a flat rule, and their values.

use nfer_base::interval::{Order, Period, Place, Symbol};
use nfer_base::value::{ArithmeticOp, Bound, Comparison, Int, NumberTooLarge, Value};

use super::function::Function;

/// One of a flat rule's two operands. As a number it indexes a pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Side {
    /// The first operand, and an atomic rule's only one.
    Left,
    /// The second operand, which an exclusive rule excludes.
    Right,
}

impl Side {
    /// The opposite side.
    #[inline]
    pub fn other(self) -> Side {
        match self {
            Side::Left => Side::Right,
            Side::Right => Side::Left,
        }
    }
}

/// One of an interval's two timestamps. As a number it indexes a pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Endpoint {
    /// `.begin`
    Start,
    /// `.end`
    End,
}

impl Endpoint {
    /// This timestamp of a period.
    #[inline]
    pub fn of<T>(self, period: Period<T>) -> T {
        match self {
            Endpoint::Start => period.start,
            Endpoint::End => period.end,
        }
    }
}

/// Whether an operation's integer result is reduced when there is a bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reduction {
    /// It is: the operation is on data.
    Wraps,
    /// It is not: the operation is on time.
    Exact,
}

/// An expression with its constants substituted. The parser limits its depth.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    /// A value, never reduced.
    Literal(Value),
    /// The value of a key in an operand's map.
    Field(Side, Symbol),
    /// An operand's timestamp.
    Time(Side, Endpoint),
    /// Arithmetic; `-x` is `0 - x`.
    Arithmetic(ArithmeticOp, Reduction, Box<[Expr; 2]>),
    /// A comparison.
    Compare(Comparison, Box<[Expr; 2]>),
    /// Kleene's negation.
    Not(Box<Expr>),
    /// Kleene's conjunction.
    And(Vec<Expr>),
    /// Kleene's disjunction.
    Or(Vec<Expr>),
    /// A function's value on some arguments.
    Call(Function, Vec<Expr>),
    /// The value of the rule's aggregate with this index. It mentions neither operand.
    Aggregate(usize),
    /// `trace.begin` or `trace.end`, while the trace's span is unknown. For a complete trace it is
    /// lowered to a literal, so only a monitor meets this.
    Trace(Endpoint),
}

/// Where an expression finds its operands.
pub trait Operands {
    /// The value of a key, unless it is missing.
    fn field(&self, side: Side, key: &str) -> Option<Value>;
    /// An operand's period.
    fn period(&self, side: Side) -> Period;
    /// An operand's places.
    fn places(&self, side: Side) -> Period<Place> {
        Order::Time.around(self.period(side))
    }

    /// The value of an aggregate, unless it is undefined.
    fn aggregate(&self, _index: usize) -> Option<Value> {
        None
    }
}

impl Expr {
    /// The comparison of two expressions.
    pub fn compare(left: Expr, comparison: Comparison, right: Expr) -> Expr {
        Expr::Compare(comparison, Box::new([left, right]))
    }

    /// The condition that the time `to` is at most so many ticks later than the time `from`.
    pub fn at_most_apart(from: Expr, to: Expr, ticks: Int) -> Expr {
        let gap = Expr::Arithmetic(ArithmeticOp::Subtract, Reduction::Exact, Box::new([to, from]));
        Expr::compare(gap, Comparison::LessOrEqual, Expr::Literal(ticks.into()))
    }

    /// The direct subexpressions.
    pub fn children(&self) -> &[Expr] {
        match self {
            Expr::Literal(_)
            | Expr::Field(..)
            | Expr::Time(..)
            | Expr::Aggregate(_)
            | Expr::Trace(_) => &[],
            Expr::Arithmetic(_, _, pair) | Expr::Compare(_, pair) => &**pair,
            Expr::Not(operand) => std::slice::from_ref(operand),
            Expr::And(operands) | Expr::Or(operands) | Expr::Call(_, operands) => operands,
        }
    }

    /// This expression and all that lie within it.
    pub fn descendants(&self) -> impl Iterator<Item = &Expr> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.children().iter().rev());
            Some(next)
        })
    }

    /// Whether the expression reads a key or a timestamp of that operand.
    pub fn mentions(&self, side: Side) -> bool {
        self.descendants()
            .any(|expr| matches!(expr, Expr::Field(s, _) | Expr::Time(s, _) if *s == side))
    }

    /// Whether the expression has a `trace.begin` or a `trace.end` that is not known yet.
    pub fn mentions_trace(&self) -> bool {
        self.descendants().any(|expr| matches!(expr, Expr::Trace(_)))
    }

    /// The operand that the expression reads, if it reads just one.
    pub fn only_side(&self) -> Option<Side> {
        match (self.mentions(Side::Left), self.mentions(Side::Right)) {
            (true, false) => Some(Side::Left),
            (false, true) => Some(Side::Right),
            _ => None,
        }
    }

    /// A copy with subexpressions replaced from the top down. A replacement is not searched again.
    #[must_use]
    pub fn replacing(&self, replacement: &impl Fn(&Expr) -> Option<Expr>) -> Expr {
        let both =
            |pair: &[Expr; 2]| Box::new(pair.each_ref().map(|part| part.replacing(replacement)));
        let each = |all: &[Expr]| all.iter().map(|part| part.replacing(replacement)).collect();
        replacement(self).unwrap_or_else(|| match self {
            Expr::Literal(_)
            | Expr::Field(..)
            | Expr::Time(..)
            | Expr::Aggregate(_)
            | Expr::Trace(_) => self.clone(),
            Expr::Arithmetic(op, reduction, pair) => Expr::Arithmetic(*op, *reduction, both(pair)),
            Expr::Compare(op, pair) => Expr::Compare(*op, both(pair)),
            Expr::Not(operand) => Expr::Not(Box::new(operand.replacing(replacement))),
            Expr::And(all) => Expr::And(each(all)),
            Expr::Or(all) => Expr::Or(each(all)),
            Expr::Call(function, all) => Expr::Call(function.clone(), each(all)),
        })
    }

    /// The value, or `None` if it is undefined.
    pub fn evaluate(
        &self,
        operands: &impl Operands,
        bound: Option<&Bound>,
    ) -> Result<Option<Value>, NumberTooLarge> {
        let both = |pair: &[Expr; 2]| {
            Ok(pair[0].evaluate(operands, bound)?.zip(pair[1].evaluate(operands, bound)?))
        };
        Ok(match self {
            Expr::Literal(value) => Some(value.clone()),
            Expr::Field(side, key) => operands.field(*side, key),
            Expr::Time(side, endpoint) => {
                Some(Value::Int(endpoint.of(operands.period(*side)).into()))
            }
            Expr::Arithmetic(op, reduction, pair) => match both(pair)? {
                Some((a, b)) => op.apply(&a, &b)?.map(|value| reduction.apply(value, bound)),
                None => None,
            },
            Expr::Compare(op, pair) => {
                both(pair)?.and_then(|(a, b)| op.apply(&a, &b)).map(Value::Bool)
            }
            Expr::Not(operand) => operand.truth(operands, bound)?.map(|truth| Value::Bool(!truth)),
            Expr::And(all) | Expr::Or(all) => {
                let decisive = matches!(self, Expr::Or(_));
                let mut result = Some(!decisive);
                for operand in all {
                    match operand.truth(operands, bound)? {
                        Some(truth) if truth == decisive => return Ok(Some(Value::Bool(decisive))),
                        Some(_) => {}
                        None => result = None,
                    }
                }
                result.map(Value::Bool)
            }
            Expr::Call(Function::Rank, time) => {
                time[0].place(operands).map(|place| i64::from(place.rank).into())
            }
            Expr::Call(Function::If, arguments) => match arguments[0].truth(operands, bound)? {
                Some(truth) => arguments[if truth { 1 } else { 2 }].evaluate(operands, bound)?,
                None => None,
            },
            Expr::Call(function, arguments) => {
                let values = arguments.iter().map(|argument| argument.evaluate(operands, bound));
                function.apply(&values.collect::<Result<Vec<_>, _>>()?)?
            }
            Expr::Aggregate(index) => operands.aggregate(*index),
            Expr::Trace(_) => None,
        })
    }

    /// The place that a timestamp stands for, or the `min` or `max` of some.
    fn place(&self, operands: &impl Operands) -> Option<Place> {
        match self {
            Expr::Time(side, endpoint) => Some(endpoint.of(operands.places(*side))),
            Expr::Call(Function::Min, all) => all.iter().map(|each| each.place(operands)).min()?,
            Expr::Call(Function::Max, all) => all.iter().map(|each| each.place(operands)).max()?,
            _ => None,
        }
    }

    /// The expression for the rank that this one has as a rule's own `begin` or `end`. A computed
    /// time such as `a.end + 1` has none.
    pub fn rank(&self) -> Option<Expr> {
        match self {
            Expr::Time(..) => Some(Expr::Call(Function::Rank, vec![self.clone()])),
            Expr::Call(Function::Ranked, arguments) => arguments.get(1).cloned(),
            _ => None,
        }
    }

    /// The value of an expression that mentions no operand.
    pub fn evaluate_closed(&self, bound: Option<&Bound>) -> Result<Option<Value>, NumberTooLarge> {
        struct Absent;
        impl Operands for Absent {
            fn field(&self, _: Side, _: &str) -> Option<Value> {
                None
            }
            fn period(&self, _: Side) -> Period {
                Period { start: 0, end: 0 }
            }
        }
        self.evaluate(&Absent, bound)
    }

    /// The value if it is a Boolean, and otherwise `None`.
    pub fn truth(
        &self,
        operands: &impl Operands,
        bound: Option<&Bound>,
    ) -> Result<Option<bool>, NumberTooLarge> {
        Ok(match self.evaluate(operands, bound)? {
            Some(Value::Bool(truth)) => Some(truth),
            _ => None,
        })
    }
}

impl Reduction {
    /// Reduces an integer modulo the bound, if there is one and this is [`Wraps`](Self::Wraps).
    #[inline]
    pub fn apply(self, value: Value, bound: Option<&Bound>) -> Value {
        match (self, value, bound) {
            (Reduction::Wraps, Value::Int(int), Some(bound)) => Value::Int(bound.reduce(int)),
            (_, value, _) => value,
        }
    }
}
