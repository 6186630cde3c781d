//! From expressions, clock predicates and periods to terms.

use std::sync::Arc;

use nfer_base::interval::Symbol;
use nfer_base::value::{Bound, Comparison, Int, Value};
use nfer_lang::program::{ClockTest, Endpoint, Expr, Pick, Rule, Side};

use super::{Base, Case, Form, Gates, Powers, Term};

/// A timestamp or a key of an interval.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Attribute {
    /// The start or the end.
    Time(Endpoint),
    /// A key of the map.
    Key(Symbol),
}

/// Where a circuit finds a rule's operands.
pub trait Operands<B: Clone> {
    /// The value of a column, which is undefined where the key is absent.
    fn term(&self, side: Side, column: &Attribute) -> Term<B>;
}

/// A set of operands on which a circuit's result may differ from the reference semantics.
#[derive(Clone, Debug)]
pub struct Doubt<B> {
    /// The condition that the operands are in the set.
    pub when: B,
    /// Why the result may differ.
    pub cause: Cause<B>,
}

/// Why gates may be inexact. Each text completes the sentence "the rule …".
#[derive(Clone, Debug)]
pub enum Cause<B> {
    /// This product is assumed to lie below the bound, since exponents cannot express wrapping.
    Product(Powers<B>),
    /// Exponents over this base cannot give the result, though binary could.
    Exponents(Arc<Base>, &'static str),
    /// No encoding can give the result.
    Beyond(&'static str),
}

/// Builds the gates of expressions.
pub struct Circuit<'a, G: Gates> {
    pub(super) gates: &'a G,
    pub(super) bound: Option<&'a Bound>,
    doubts: Vec<Doubt<G::Bit>>,
}

impl<'a, B: Clone, G: Gates<Bit = B>> Circuit<'a, G> {
    /// A circuit for data under this bound.
    pub fn new(gates: &'a G, bound: Option<&'a Bound>) -> Circuit<'a, G> {
        Circuit { gates, bound, doubts: Vec::new() }
    }

    /// The doubts recorded since the last call. Each is meaningful only where no earlier one holds.
    pub fn take_doubts(&mut self) -> Vec<Doubt<B>> {
        std::mem::take(&mut self.doubts)
    }

    pub(super) fn doubt(&mut self, when: B, cause: Cause<B>) {
        if self.gates.known(&when) != Some(false) {
            self.doubts.push(Doubt { when, cause });
        }
    }

    /// Records that an operation has no exact gates where `when` holds. If an operand is written as
    /// exponents, those are given as the cause, so that the engine can try binary.
    pub(super) fn give_up(&mut self, when: B, operands: &[&Form<B>], what: &'static str) {
        let base = operands.iter().find_map(|form| form.base());
        self.doubt(
            when,
            base.map_or(Cause::Beyond(what), |base| Cause::Exponents(base.clone(), what)),
        );
    }

    /// The value of an expression.
    pub fn value(&mut self, expr: &Expr, operands: &impl Operands<B>) -> Term<B> {
        let g = self.gates;
        match expr {
            Expr::Literal(value) => Term::constant(g, value.clone()),
            Expr::Field(side, key) => operands.term(*side, &Attribute::Key(key.clone())),
            Expr::Time(side, endpoint) => operands.term(*side, &Attribute::Time(*endpoint)),
            Expr::Arithmetic(op, reduction, pair) => {
                let [a, b] = pair.each_ref().map(|expr| self.value(expr, operands));
                let exact = self.arithmetic(*op, &a, &b);
                self.reduced(exact, *reduction)
            }
            Expr::Compare(op, pair) => {
                let [a, b] = pair.each_ref().map(|expr| self.value(expr, operands));
                self.compare(*op, &a, &b)
            }
            Expr::Not(operand) => {
                let term = self.value(operand, operands);
                Term::truth(g, term.is(g, false), term.is(g, true))
            }
            Expr::And(all) | Expr::Or(all) => {
                let terms: Vec<_> = all.iter().map(|expr| self.value(expr, operands)).collect();
                let [yes, no] =
                    [true, false].map(|truth| terms.iter().map(|t| t.is(g, truth)).collect());
                match expr {
                    Expr::And(_) => Term::truth(g, g.all(yes), g.any(no)),
                    _ => Term::truth(g, g.any(yes), g.all(no)),
                }
            }
            Expr::Call(function, arguments) => {
                let terms: Vec<_> = arguments.iter().map(|e| self.value(e, operands)).collect();
                self.call(function, &terms)
            }
            Expr::Aggregate(_) | Expr::Trace(_) => {
                unreachable!("a circuit is handed timed rules with no groups")
            }
        }
    }

    /// Pairs of bits that are all equal exactly where the expression is true. An equality of two
    /// numbers comes bit by bit, so that a back end need not build it whole.
    pub fn conditions(&mut self, expr: &Expr, operands: &impl Operands<B>) -> Vec<(B, B)> {
        let g = self.gates;
        match expr {
            Expr::And(all) => all.iter().flat_map(|expr| self.conditions(expr, operands)).collect(),
            Expr::Compare(op, pair) => {
                let [a, b] = pair.each_ref().map(|expr| self.value(expr, operands));
                self.as_equalities(*op, &a, &b)
            }
            _ => vec![(self.value(expr, operands).is(g, true), g.constant(true))],
        }
    }

    /// As [`conditions`](Self::conditions), for one test of a clock predicate.
    pub fn clock(&mut self, test: ClockTest, operands: &impl Operands<B>) -> Vec<(B, B)> {
        let ClockTest(left, op, right) = test;
        let left = operands.term(Side::Left, &Attribute::Time(left));
        self.as_equalities(op, &left, &operands.term(Side::Right, &Attribute::Time(right)))
    }

    /// The start and the end of a rule's result, and whether it has such a period at all.
    pub fn period(&mut self, rule: &Rule, operands: &impl Operands<B>) -> ([Term<B>; 2], B) {
        let g = self.gates;
        let Some(endpoints) = &rule.endpoints else {
            let picked = [Endpoint::Start, Endpoint::End].map(|endpoint| {
                let of = |side| operands.term(side, &Attribute::Time(endpoint));
                match rule.operator.picks()[endpoint as usize] {
                    Pick::Of(side) => of(side),
                    Pick::Earlier => {
                        self.first_by(Comparison::Less, &of(Side::Left), &of(Side::Right))
                    }
                    Pick::Later => {
                        self.first_by(Comparison::Greater, &of(Side::Left), &of(Side::Right))
                    }
                }
            });
            return (picked, g.constant(true));
        };
        let whole = |case: &Case<B>| match &case.form {
            Form::Value(Value::Real(real)) => {
                let form = Form::Value(Int::truncating(real.get())?.into());
                Some(Case { form, when: case.when.clone() })
            }
            form => form.is_number().then(|| case.clone()),
        };
        let [start, end] = endpoints
            .each_ref()
            .map(|expr| Term::of(g, self.value(expr, operands).cases().iter().filter_map(whole)));
        let [zero, last] = [0, u64::MAX].map(|time| Term::constant(g, Int::from(time).into()));
        let [from_zero, in_order, fits] = [(&zero, &start), (&start, &end), (&end, &last)]
            .map(|(a, b)| self.compare(Comparison::LessOrEqual, a, b).is(g, true));
        let exists = g.and(&from_zero, &in_order);
        self.doubt(
            g.and(&exists, &g.not(&fits)),
            Cause::Beyond("makes a timestamp beyond 2^64 - 1"),
        );
        ([start, end], exists)
    }

    /// `a` where `a op b` is true, and `b` where it is false.
    fn first_by(&mut self, op: Comparison, a: &Term<B>, b: &Term<B>) -> Term<B> {
        let (g, truth) = (self.gates, self.compare(op, a, b));
        a.or_else(g, [&truth.is(g, true), &truth.is(g, false)], b)
    }

    /// Whether two lists of cases have too many pairs to go through. If so, it records a doubt.
    pub(super) fn are_too_many(&mut self, a: &[&Case<B>], b: &[&Case<B>]) -> bool {
        let too_many = a.len().saturating_mul(b.len()) > 1 << 16;
        if too_many {
            let any =
                |cases: &[&Case<B>]| self.gates.any(cases.iter().map(|c| c.when.clone()).collect());
            let when = self.gates.and(&any(a), &any(b));
            self.doubt(when, Cause::Beyond("combines too many reals or strings"));
        }
        too_many
    }
}
