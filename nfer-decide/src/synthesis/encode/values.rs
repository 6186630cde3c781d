//! Values that depend on the solver's choices, and operations on them.
//!
//! Both are hash-consed, so that equal structures share one [`Unknown`] and the same operation on
//! the same arguments is encoded once.

use std::rc::Rc;

use foldhash::HashMap;
use nfer_base::value::{ArithmeticOp, Bound, Comparison, Int, Value};
use nfer_lang::program::{Expr, Function, Reduction, Side};

use super::ledger::{Claim, Ledger, Origin};
use super::opaque::{Codes, Opaque};
use crate::boolean::formula::{Bit, Formula};
use crate::boolean::gates::{
    Attribute, Case, Cause, Circuit, Form, Gates, MOST_ENUMERATED, Operands, Term, Word,
};

/// The most combinations of known values that one operation may go through.
const MOST_CASES: usize = 1 << 11;

/// A value, or undefined, depending on the solver's choices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Unknown(usize);

/// The two forms that a value can take. At most one applies in a solution, and if neither does the
/// value is undefined.
pub(super) struct Parts {
    pub exact: Term<Bit>,
    /// Only proofs have such a part.
    pub opaque: Option<Opaque>,
    /// Whether the value is true, and whether it is false.
    truth: [Bit; 2],
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Operation {
    Arithmetic(ArithmeticOp),
    Compare(Comparison),
    Call(Function),
    /// Reduction by this bound.
    Reduce(Int),
    /// A number as a timestamp.
    Truncate,
    /// Whether two values have the same kind and value, which `1` and `1.0` do not.
    Identical,
    /// Whether one value comes before another in the order of stored values.
    Precedes,
}

/// The key by which values are hash-consed: the exact cases, and the opaque part.
type Structure = (Vec<(Bit, Option<Value>, Vec<Bit>)>, Option<Opaque>);

/// All the values of one formula.
pub struct Values<'g> {
    pub g: &'g Formula,
    /// The operations that could not be encoded, as texts that complete "the rule …". A search
    /// takes such a result as undefined, and a proof as anything at all.
    pub doubts: Vec<&'static str>,
    /// Only a proof keeps one.
    pub ledger: Option<Ledger>,
    parts: Vec<Rc<Parts>>,
    by_structure: HashMap<Structure, Unknown>,
    constants: HashMap<Value, Unknown>,
    results: HashMap<(Operation, Vec<Unknown>), Unknown>,
    pub(super) codes: Codes,
}

/// The arguments of one operation, as the keys `0`, `1`, … of an operand.
struct Arguments<'a>(&'a [Rc<Parts>]);

impl Operands<Bit> for Arguments<'_> {
    fn term(&self, _: Side, column: &Attribute) -> Term<Bit> {
        let Attribute::Key(key) = column else { unreachable!("arguments are keys") };
        self.0[key.parse::<usize>().expect("arguments are numbered")].exact.clone()
    }
}

impl<'g> Values<'g> {
    pub const UNDEFINED: Unknown = Unknown(0);

    pub fn new(g: &'g Formula, is_for_proof: bool) -> Values<'g> {
        let mut values = Values {
            g,
            doubts: Vec::new(),
            ledger: is_for_proof.then(Ledger::default),
            parts: Vec::new(),
            by_structure: HashMap::default(),
            constants: HashMap::default(),
            results: HashMap::default(),
            codes: Codes::default(),
        };
        values.of_cases([]);
        values
    }

    pub(super) fn parts(&self, value: Unknown) -> Rc<Parts> {
        self.parts[value.0].clone()
    }

    pub(super) fn intern(&mut self, exact: Term<Bit>, opaque: Option<Opaque>) -> Unknown {
        let g = self.g;
        let opaque = opaque.filter(|opaque| opaque.applies(g) != Bit::FALSE);
        let structure = exact.cases().iter().map(|case| match &case.form {
            Form::Value(value) => (case.when, Some(value.clone()), Vec::new()),
            Form::Word(word) => (case.when, None, word.bits(word.width())),
            _ => unreachable!("no value starts as a rank or as exponents"),
        });
        *self.by_structure.entry((structure.collect(), opaque.clone())).or_insert_with(|| {
            let truth = [true, false].map(|truth| exact.is(g, truth));
            self.parts.push(Rc::new(Parts { exact, opaque, truth }));
            Unknown(self.parts.len() - 1)
        })
    }

    /// The value with these cases, of which no two may apply together.
    pub fn of_cases(&mut self, cases: impl IntoIterator<Item = Case<Bit>>) -> Unknown {
        self.intern(Term::of(self.g, cases), None)
    }

    pub fn constant(&mut self, value: &Value) -> Unknown {
        if let Some(&known) = self.constants.get(value) {
            return known;
        }
        let constant = self.intern(Term::constant(self.g, value.clone()), None);
        self.constants.insert(value.clone(), constant);
        constant
    }

    pub fn integer(&mut self, word: Word<Bit>) -> Unknown {
        self.of_cases([Case { when: Bit::TRUE, form: Form::Word(word) }])
    }

    pub fn boolean(&mut self, [yes, no]: [Bit; 2]) -> Unknown {
        self.intern(Term::truth(self.g, yes, no), None)
    }

    /// The value in the latest solution.
    pub fn read(&self, value: Unknown) -> Option<Value> {
        let g = self.g;
        match &self.parts[value.0].exact.cases().iter().find(|case| g.holds(case.when))?.form {
            Form::Word(word) => {
                let bits = word.bits(word.width()).into_iter().map(|bit| g.constant(g.holds(bit)));
                Some(Word::signed(g, bits.collect()).range().0.clone().into())
            }
            Form::Value(value) => Some(value.clone()),
            _ => None,
        }
    }

    /// Whether the value is true, and whether it is false.
    pub fn truth(&self, value: Unknown) -> [Bit; 2] {
        self.parts[value.0].truth
    }

    pub fn is_defined(&self, value: Unknown) -> Bit {
        let Parts { exact, opaque, .. } = &*self.parts[value.0];
        self.g.or(
            &exact.is_defined(self.g),
            &opaque.as_ref().map_or(Bit::FALSE, |o| o.applies(self.g)),
        )
    }

    pub fn is_number(&self, value: Unknown) -> Bit {
        let Parts { exact, opaque, .. } = &*self.parts[value.0];
        let numbers = exact.cases().iter().filter(|case| case.form.is_number());
        let opaque = opaque.iter().map(|opaque| opaque.is_number(self.g));
        self.g.any(numbers.map(|case| case.when).chain(opaque).collect())
    }

    pub(super) fn is_real(&self, value: Unknown) -> Bit {
        let Parts { exact, opaque, .. } = &*self.parts[value.0];
        let reals =
            exact.cases().iter().filter(|it| matches!(it.form, Form::Value(Value::Real(_))));
        let opaque = opaque.iter().map(|opaque| opaque.numbers()[1]);
        self.g.any(reals.map(|case| case.when).chain(opaque).collect())
    }

    /// `a` where `when` holds, and `b` elsewhere.
    pub fn choose(&mut self, when: Bit, a: Unknown, b: Unknown) -> Unknown {
        match self.g.known(&when) {
            Some(false) => b,
            None if a != b => {
                let (mark, origin) = (Unknown(self.parts.len()), Origin::Choice(when, [a, b]));
                let [a, b] = [a, b].map(|value| self.parts(value));
                let opaque = Opaque::choose(self.g, when, a.opaque.as_ref(), b.opaque.as_ref());
                let value = self.intern(a.exact.or_else(self.g, [&when, &!when], &b.exact), opaque);
                self.note_origin(mark, value, origin);
                value
            }
            _ => a,
        }
    }

    /// Whether the comparison is true.
    pub fn compares(&mut self, a: Unknown, comparison: Comparison, b: Unknown) -> Bit {
        self.test(Operation::Compare(comparison), a, b)
    }

    pub(super) fn test(&mut self, operation: Operation, a: Unknown, b: Unknown) -> Bit {
        let result = self.apply(operation, vec![a, b]);
        self.truth(result)[0]
    }

    /// The value reduced by the bound, if there is one and `how` says that it wraps.
    pub(super) fn reduced(
        &mut self,
        value: Unknown,
        how: Reduction,
        bound: Option<&Bound>,
    ) -> Unknown {
        match bound.filter(|_| how == Reduction::Wraps) {
            Some(bound) => self.apply(Operation::Reduce(bound.get().clone()), vec![value]),
            None => value,
        }
    }

    /// The result of an operation, from the cache if it has been encoded before.
    pub(super) fn apply(&mut self, operation: Operation, mut arguments: Vec<Unknown>) -> Unknown {
        if let Operation::Arithmetic(ArithmeticOp::Add | ArithmeticOp::Multiply)
        | Operation::Compare(Comparison::Equal | Comparison::NotEqual)
        | Operation::Identical = operation
        {
            arguments.sort_unstable();
        }
        let key = (operation, arguments);
        if let Some(&result) = self.results.get(&key) {
            return result;
        } else if self.g.is_spent() {
            return Values::UNDEFINED;
        }
        let result = match (&key.0, &key.1[..]) {
            (Operation::Call(Function::Defined), &[value]) => {
                let defined = self.is_defined(value);
                self.boolean([defined, !defined])
            }
            (Operation::Identical, &[a, b]) => {
                let holds = self.identical(a, b);
                self.note_claim(holds, Claim::Identical([a, b]));
                self.boolean([holds, !holds])
            }
            (Operation::Precedes, &[a, b]) => {
                let holds = self.compare_stored(a, Comparison::Less, b);
                self.boolean([holds, !holds])
            }
            (Operation::Call(function @ (Function::Abs | Function::Min | Function::Max)), all)
                if self.ledger.is_some() =>
            {
                self.by_comparing(function, all)
            }
            (operation, arguments) => {
                let mark = Unknown(self.parts.len());
                let (exact, doubt) = self.on_exact_parts(operation, arguments);
                let result = self.with_opaque_parts(operation, arguments, exact);
                let result = self.opaque_where(doubt, (operation, arguments), result);
                if let (&Operation::Compare(comparison), &[a, b]) = (operation, arguments) {
                    let [yes, no] = self.truth(result);
                    self.note_claim(yes, Claim::Compare(comparison, [a, b]));
                    if no != !yes {
                        self.note_claim(no, Claim::Compare(comparison.negated(), [a, b]));
                    }
                } else {
                    self.note_origin(
                        mark,
                        result,
                        Origin::Result(operation.clone(), key.1.clone()),
                    );
                }
                result
            }
        };
        self.results.insert(key, result);
        result
    }

    /// An operation's result where no argument is opaque. For a proof, the bit says where that
    /// result could not be encoded and so must not be relied on.
    fn on_exact_parts(&mut self, operation: &Operation, arguments: &[Unknown]) -> (Term<Bit>, Bit) {
        let g = self.g;
        let parts: Vec<_> = arguments.iter().map(|&value| self.parts(value)).collect();
        let field = |place: usize| Expr::Field(Side::Left, place.to_string().into());
        let bound = match operation {
            Operation::Reduce(modulus) => Bound::new(modulus.clone()),
            _ => None,
        };
        let mut circuit = Circuit::new(g, bound.as_ref());
        let mut value = |expr| circuit.value(&expr, &Arguments(&parts));
        let term = match operation {
            _ if combinations(operation, &parts) > MOST_CASES => {
                self.doubts.push("combines too many reals or strings");
                return (Term::undefined(), g.constant(self.ledger.is_some()));
            }
            Operation::Arithmetic(op) => {
                value(Expr::Arithmetic(*op, Reduction::Exact, Box::new([0, 1].map(field))))
            }
            Operation::Compare(op) => value(Expr::compare(field(0), *op, field(1))),
            Operation::Call(function) => {
                value(Expr::Call(function.clone(), (0..parts.len()).map(field).collect()))
            }
            Operation::Truncate => {
                let number = Expr::Call(Function::Min, vec![field(0)]);
                value(Expr::Call(Function::Int, vec![number]))
            }
            _ => circuit.reduced(parts[0].exact.clone(), Reduction::Wraps),
        };
        let doubts = circuit.take_doubts();
        self.doubts.extend(doubts.iter().filter_map(|doubt| match doubt.cause {
            Cause::Beyond(what) => Some(what),
            _ => None,
        }));
        let doubts = doubts.iter().filter(|_| self.ledger.is_some()).map(|doubt| doubt.when);
        (term, g.any(doubts.collect()))
    }
}

/// How many combinations of values an operation must enumerate. Arithmetic with a real enumerates
/// each integer of a narrow range, and gives up on a wide one.
fn combinations(operation: &Operation, arguments: &[Rc<Parts>]) -> usize {
    let mut cases = arguments.iter().flat_map(|parts| parts.exact.cases());
    let spells = matches!(operation, Operation::Arithmetic(_))
        && cases.any(|case| matches!(case.form, Form::Value(Value::Real(_))));
    let values = |case: &Case<Bit>| match &case.form {
        Form::Word(word) if spells => {
            let (low, high) = word.range();
            (high - low)
                .to_u64()
                .filter(|&last| last < MOST_ENUMERATED)
                .map_or(1, |last| last as usize + 1)
        }
        _ => 1,
    };
    let counts =
        arguments.iter().map(|parts| parts.exact.cases().iter().map(values).sum::<usize>());
    counts.fold(1, usize::saturating_mul)
}
