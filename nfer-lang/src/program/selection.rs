//! The two conditions that `minimal per` is lowered to, so that engines can recognise them.

use nfer_base::value::Comparison;

use super::expr::{Endpoint, Expr, Side};
use super::function::Function;

impl Expr {
    /// `a = b | !defined(a) & !defined(b)`
    pub(crate) fn not_distinct(a: Expr, b: Expr) -> Expr {
        let undefined = |expr| Expr::Not(Box::new(Expr::Call(Function::Defined, vec![expr])));
        let neither = Expr::And(vec![undefined(a.clone()), undefined(b.clone())]);
        Expr::Or(vec![Expr::compare(a, Comparison::Equal, b), neither])
    }

    /// The two sides of an equality, and whether it also holds when both are undefined.
    pub fn as_equality(&self) -> Option<(&[Expr; 2], bool)> {
        match self {
            Expr::Compare(Comparison::Equal, sides) => Some((sides, false)),
            Expr::Or(either) if let [Expr::Compare(_, sides), _] = &either[..] => {
                let [a, b] = (**sides).clone();
                (*self == Expr::not_distinct(a, b)).then_some((sides, true))
            }
            _ => None,
        }
    }

    /// `left.begin != right.begin | left.end != right.end`
    pub fn periods_differ() -> Expr {
        let differs = |at| {
            let [left, right] = [Side::Left, Side::Right].map(|side| Expr::Time(side, at));
            Expr::compare(left, Comparison::NotEqual, right)
        };
        Expr::Or(vec![differs(Endpoint::Start), differs(Endpoint::End)])
    }
}
