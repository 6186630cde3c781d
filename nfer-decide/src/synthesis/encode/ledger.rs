//! Records what the values and bits of a proof stand for, so that `arithmetic` can check a solution
//! against their meaning.

use foldhash::HashMap;
use nfer_base::value::{Comparison, Int, Value};

use super::values::{Operation, Unknown, Values};
use crate::boolean::formula::Bit;
use crate::boolean::gates::Form;

/// How a value comes from earlier ones.
pub enum Origin {
    /// The first value if the bit holds, and otherwise the second.
    Choice(Bit, [Unknown; 2]),
    Result(Operation, Vec<Unknown>),
}

/// What a bit says of some values, wherever they are numbers.
pub enum Claim {
    Compare(Comparison, [Unknown; 2]),
    /// They are equal, given that they are of one kind.
    Identical([Unknown; 2]),
    /// The operation does not overflow, given that it works on reals.
    Fits(Operation, Vec<Unknown>),
}

#[derive(Default)]
pub struct Ledger {
    pub origins: HashMap<Unknown, Origin>,
    /// The claims under each [unsigned](Bit::unsigned) bit. Each comes with the bit, perhaps
    /// negated, that holds when the claim does.
    pub claims: HashMap<Bit, Vec<(Bit, Claim)>>,
    /// The bits that [`Values::require`] has made true.
    pub required: Vec<Bit>,
}

/// What the bits of a solution tell of a number.
pub enum Sort {
    Known(Value),
    /// An integer in binary, which lies in this range.
    Within(Int, Int),
    Integer,
    Real,
}

impl Values<'_> {
    /// Makes a bit true for good, for the SAT solver and for arithmetic.
    pub fn require(&mut self, bit: Bit) {
        self.g.require(bit);
        self.ledger.iter_mut().for_each(|ledger| ledger.required.push(bit));
    }

    pub(super) fn note_claim(&mut self, bit: Bit, claim: Claim) {
        if let Some(ledger) = self.ledger.as_mut().filter(|_| bit.unsigned() != Bit::TRUE) {
            ledger.claims.entry(bit.unsigned()).or_default().push((bit, claim));
        }
    }

    /// Records where a value comes from, unless it existed before `mark`. An operation may return
    /// an existing value, and giving that a new origin could form a cycle.
    pub(super) fn note_origin(&mut self, mark: Unknown, value: Unknown, origin: Origin) {
        if let Some(ledger) = self.ledger.as_mut().filter(|_| value >= mark) {
            ledger.origins.insert(value, origin);
        }
    }

    /// The sort of a value in the latest solution, if it is a number, with the bit that selects
    /// that sort.
    pub fn sort(&self, value: Unknown) -> Option<(Bit, Sort)> {
        let (g, parts) = (self.g, self.parts(value));
        let Some(case) = parts.exact.cases().iter().find(|case| g.holds(case.when)) else {
            let kinds = parts.opaque.as_ref()?.numbers().into_iter();
            return kinds.zip([Sort::Integer, Sort::Real]).find(|(when, _)| g.holds(*when));
        };
        let sort = match &case.form {
            Form::Word(word) => Sort::Within(word.range().0.clone(), word.range().1.clone()),
            Form::Value(value) if case.form.is_number() => Sort::Known(value.clone()),
            _ => return None,
        };
        Some((case.when, sort))
    }
}
