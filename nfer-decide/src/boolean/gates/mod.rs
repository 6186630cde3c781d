//! Compiles a rule's expressions to logic gates: AND, XOR, NOT and so on. This has nothing to do
//! with the command `gate`, which is in `checks`.
//!
//! The back end that makes the gates is a [`Gates`], and is called `g` throughout.
//!
//! A [`Term`] is an expression's value for all possible operands at once. It has a few cases, each
//! with the condition under which it applies. Where none applies the value is undefined, which
//! gives Kleene's logic. A [`Circuit`] makes terms from expressions.
//!
//! Some operations have no exact gates, such as the product of two wide numbers. The circuit then
//! records a [`Doubt`](circuit::Doubt): a condition on the operands under which its result may
//! differ from the reference semantics. The result is exact wherever no doubt holds.

mod arithmetic;
mod circuit;
mod compare;
mod function;
pub mod number;
mod powers;
mod term;
mod word;

pub use circuit::{Attribute, Cause, Circuit, Operands};
pub use powers::{Base, Powers};
pub use term::{Case, Form, MOST_ENUMERATED, Term};
pub use word::Word;

/// A source of Boolean functions: decision diagrams, or the clauses of a SAT solver.
pub trait Gates {
    /// A Boolean function.
    type Bit: Clone;

    /// The function that is always `truth`.
    fn constant(&self, truth: bool) -> Self::Bit;

    /// The function's value, if it is known to be constant. That must be so for every result of
    /// [`constant`](Self::constant).
    fn known(&self, bit: &Self::Bit) -> Option<bool>;

    /// Whether two functions are known to be the same. This only serves to keep numbers narrow.
    fn are_one(&self, _a: &Self::Bit, _b: &Self::Bit) -> bool {
        false
    }

    /// Negation.
    fn not(&self, bit: &Self::Bit) -> Self::Bit;

    /// Conjunction.
    fn and(&self, a: &Self::Bit, b: &Self::Bit) -> Self::Bit;

    /// Exclusive or.
    fn xor(&self, a: &Self::Bit, b: &Self::Bit) -> Self::Bit;

    /// Disjunction.
    fn or(&self, a: &Self::Bit, b: &Self::Bit) -> Self::Bit {
        self.not(&self.and(&self.not(a), &self.not(b)))
    }

    /// Equivalence.
    fn same(&self, a: &Self::Bit, b: &Self::Bit) -> Self::Bit {
        self.xor(a, &self.not(b))
    }

    /// `then` where `when` holds, and `otherwise` elsewhere.
    fn choose(&self, when: &Self::Bit, then: &Self::Bit, otherwise: &Self::Bit) -> Self::Bit {
        self.or(&self.and(when, then), &self.and(&self.not(when), otherwise))
    }

    /// The conjunction of any number of functions.
    fn all(&self, bits: Vec<Self::Bit>) -> Self::Bit {
        in_pairs(bits, |a, b| self.and(a, b)).unwrap_or_else(|| self.constant(true))
    }

    /// The disjunction of any number of functions.
    fn any(&self, bits: Vec<Self::Bit>) -> Self::Bit {
        in_pairs(bits, |a, b| self.or(a, b)).unwrap_or_else(|| self.constant(false))
    }

    /// Whether two numbers with this many unknown bits may be multiplied or divided.
    fn affords_product(&self, bits: [usize; 2]) -> bool;

    /// Whether a limit has been reached. Nothing is concluded from then on, so an operation that
    /// takes long may stop short with any result.
    fn is_spent(&self) -> bool;
}

/// Reduces the items as a balanced tree, which keeps most intermediate results small.
pub fn in_pairs<T: Clone>(mut items: Vec<T>, combine: impl Fn(&T, &T) -> T) -> Option<T> {
    while items.len() > 1 {
        let merged = |pair: &[T]| pair.get(1).map_or(pair[0].clone(), |b| combine(&pair[0], b));
        items = items.chunks(2).map(merged).collect();
    }
    items.pop()
}
