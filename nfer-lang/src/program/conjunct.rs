//! The typed form of a condition. It is worked out here, once, so that no reader of a rule has to
//! guess a meaning from the shape of an expression.

use nfer_base::interval::Order;
use nfer_base::source::Span;
use nfer_base::value::{Bound, Comparison, Int};

use super::durations::Durations;
use super::expr::{Endpoint, Expr, Side};
use super::function::Function;

/// One of the conditions that a `where` joins with `&`.
#[derive(Clone, Debug)]
pub struct Conjunct {
    /// The condition in its plain expansion, which defines what it means.
    pub expr: Expr,
    /// Where it is written.
    pub span: Span,
    /// What it says about the time between the operands' timestamps.
    pub durations: Durations,
    /// What kind of condition it is.
    pub form: Form,
}

/// The kinds of condition that engines, lints and explanations treat specially.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Form {
    /// A comparison with one operand on each side.
    Across(Box<Across>),
    /// Equalities between the operands, of which at least one must hold: `a.x = b.x | a.y = b.y`.
    AnyEqual(Vec<Across>),
    /// A `within`, or one of the conditions that it stands for.
    Within(Box<Within>),
    /// The operands' periods differ, as [`Expr::periods_differ`] says it for this [`Order`].
    PeriodsDiffer(Order),
    /// Any other.
    Other,
}

/// `sides[0] comparison sides[1]`, where the first side reads only the left operand and the second
/// only the right. So `!(b.v <= a.v)` is given as `a.v < b.v`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Across {
    /// The two sides, indexed by [`Side`].
    pub sides: [Expr; 2],
    /// How they must compare.
    pub comparison: Comparison,
    /// Whether the condition also holds when both sides are undefined, as in `minimal per`.
    pub or_undefined: bool,
}

/// `gap <= ticks`
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Within {
    /// The time that is limited.
    pub gap: Expr,
    /// The limit.
    pub ticks: Int,
}

impl Conjunct {
    /// A condition with its typed form under this bound.
    pub fn new(expr: Expr, span: Span, bound: Option<&Bound>) -> Conjunct {
        let form = match Across::of(&expr) {
            Some(across) => Form::Across(Box::new(across)),
            None if matches!(expr, Expr::Or(_))
                && let Some(order) = [Order::Time, Order::Line]
                    .into_iter()
                    .find(|&order| expr == Expr::periods_differ(order)) =>
            {
                Form::PeriodsDiffer(order)
            }
            None if let Some(equalities) = Across::any_equal(&expr) => Form::AnyEqual(equalities),
            None => Form::Other,
        };
        Conjunct { durations: Durations::of(&expr, bound), expr, span, form }
    }

    /// The condition that the time `to` is at most so many ticks later than the time `from`.
    pub fn within(from: Expr, to: Expr, ticks: Int, span: Span) -> Conjunct {
        let expr = Expr::at_most_apart(from, to, ticks.clone());
        let form = Form::Within(Box::new(Within { gap: expr.children()[0].clone(), ticks }));
        Conjunct { form, ..Conjunct::new(expr, span, None) }
    }

    /// The condition as an equality between the two operands, if it is one.
    pub fn equality(&self) -> Option<&Across> {
        match &self.form {
            Form::Across(across) if across.comparison == Comparison::Equal => Some(across),
            _ => None,
        }
    }
}

impl Across {
    fn any_equal(condition: &Expr) -> Option<Vec<Across>> {
        let Expr::Or(all) = condition else { return None };
        let is_plain = |it: &Across| it.comparison == Comparison::Equal && !it.or_undefined;
        all.iter().map(|each| Across::of(each).filter(is_plain)).collect()
    }

    fn of(condition: &Expr) -> Option<Across> {
        match condition {
            Expr::Compare(comparison, sides) => {
                let [a, b] = &**sides;
                let (sides, comparison) = match (a.only_side()?, b.only_side()?) {
                    (Side::Left, Side::Right) => ([a.clone(), b.clone()], *comparison),
                    (Side::Right, Side::Left) => ([b.clone(), a.clone()], comparison.mirrored()),
                    _ => return None,
                };
                Some(Across { sides, comparison, or_undefined: false })
            }
            Expr::Not(inner) => {
                let inner = Across::of(inner).filter(|inner| !inner.or_undefined)?;
                Some(Across { comparison: inner.comparison.negated(), ..inner })
            }
            Expr::Or(either) if let [equal @ Expr::Compare(_, sides), _] = &either[..] => {
                let [a, b] = (**sides).clone();
                let across =
                    Across::of(equal).filter(|_| *condition == Expr::not_distinct(a, b))?;
                Some(Across { or_undefined: true, ..across })
            }
            _ => None,
        }
    }
}

impl Expr {
    /// `a = b | !defined(a) & !defined(b)`
    pub fn not_distinct(a: Expr, b: Expr) -> Expr {
        let undefined = |expr| Expr::Not(Box::new(Expr::Call(Function::Defined, vec![expr])));
        let neither = Expr::And(vec![undefined(a.clone()), undefined(b.clone())]);
        Expr::Or(vec![Expr::compare(a, Comparison::Equal, b), neither])
    }

    /// `left.begin != right.begin | left.end != right.end`. In line order the ranks are compared
    /// too.
    pub fn periods_differ(order: Order) -> Expr {
        let times = [Endpoint::Start, Endpoint::End]
            .map(|at| [Side::Left, Side::Right].map(|side| Expr::Time(side, at)));
        let ranks =
            times.clone().map(|pair| pair.map(|time| Expr::Call(Function::Rank, vec![time])));
        let all = times.into_iter().chain(ranks.into_iter().filter(|_| order == Order::Line));
        Expr::Or(
            all.map(|[left, right]| Expr::compare(left, Comparison::NotEqual, right)).collect(),
        )
    }
}
