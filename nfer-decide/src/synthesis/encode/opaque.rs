//! *Opaque* values, by which a proof covers numbers of any size and strings of any length.
//!
//! A derivation holds finitely many values, so its numbers can be given short *codes* in their
//! order, and its strings distinct ones. Comparisons are made on the codes. Any other operation is
//! an uninterpreted function: the formula knows at most the kind of its result, and that the same
//! arguments give the same result.

use foldhash::HashMap;
use nfer_base::value::{ArithmeticOp, Comparison, Int, Value};
use nfer_lang::program::Function;

use super::ledger::Claim;
use super::values::{Operation, Unknown, Values};
use crate::boolean::formula::{Bit, Formula};
use crate::boolean::gates::{Case, Form, Gates, Term, Word};

/// There are far more codes than a formula can have values.
const CODE_BITS: usize = 24;
const INTEGER: usize = 0;
const REAL: usize = 1;
const STRING: usize = 2;

/// A value that is known only by its kind and its code.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Opaque {
    /// Whether it is an integer, a real or a string. At most one holds.
    kinds: [Bit; 3],
    code: Vec<Bit>,
}

/// The codes of the exact values that are compared with opaque ones.
#[derive(Default)]
pub struct Codes {
    /// In ascending order, which the formula requires of their codes too.
    numbers: Vec<(Value, Vec<Bit>)>,
    strings: HashMap<Value, usize>,
    words: HashMap<Vec<Bit>, Vec<Bit>>,
}

impl Opaque {
    /// Whether the value is opaque, and so neither exact nor undefined.
    pub fn applies(&self, g: &Formula) -> Bit {
        g.any(self.kinds.to_vec())
    }

    pub fn is_number(&self, g: &Formula) -> Bit {
        g.or(&self.kinds[INTEGER], &self.kinds[REAL])
    }

    /// Whether it is an integer, and whether it is a real.
    pub fn numbers(&self) -> [Bit; 2] {
        [self.kinds[INTEGER], self.kinds[REAL]]
    }

    pub fn choose(
        g: &Formula,
        when: Bit,
        a: Option<&Opaque>,
        b: Option<&Opaque>,
    ) -> Option<Opaque> {
        let kinds = |part: Option<&Opaque>| part.map_or([Bit::FALSE; 3], |part| part.kinds);
        let code = a.or(b)?.code.iter().zip(&b.or(a)?.code).map(|(a, b)| g.choose(&when, a, b));
        let kinds = [0, 1, 2].map(|kind| g.choose(&when, &kinds(a)[kind], &kinds(b)[kind]));
        Some(Opaque { kinds, code: code.collect() })
    }
}

fn compare(g: &Formula, a: &[Bit], comparison: Comparison, b: &[Bit]) -> Bit {
    Word::unsigned(g, a).compare(g, comparison, &Word::unsigned(g, b))
}

impl Codes {
    /// The kind and the code of an exact value, unless it is a Boolean.
    fn of(&mut self, g: &Formula, form: &Form<Bit>) -> Option<(usize, Vec<Bit>)> {
        Some(match form {
            Form::Value(number @ Value::Int(_)) => (INTEGER, self.of_number(g, number)),
            Form::Value(number @ Value::Real(_)) => (REAL, self.of_number(g, number)),
            Form::Value(string @ Value::Str(_)) => {
                let next = self.strings.len();
                let code = *self.strings.entry(string.clone()).or_insert(next);
                (STRING, Word::constant(g, &Int::from(code as u64)).bits(CODE_BITS))
            }
            Form::Word(word) => {
                let code = self.words.entry(word.bits(word.width()));
                (INTEGER, code.or_insert_with(|| g.inputs(CODE_BITS)).clone())
            }
            _ => return None,
        })
    }

    fn of_number(&mut self, g: &Formula, number: &Value) -> Vec<Bit> {
        let is =
            |comparison: Comparison, other: &Value| comparison.apply(other, number) == Some(true);
        let place = self.numbers.partition_point(|(other, _)| is(Comparison::Less, other));
        if self.numbers.get(place).is_none_or(|(other, _)| !is(Comparison::Equal, other)) {
            self.numbers.insert(place, (number.clone(), g.inputs(CODE_BITS)));
            for pair in self.numbers[place.saturating_sub(1)..].windows(2).take(2) {
                g.require(compare(g, &pair[0].1, Comparison::Less, &pair[1].1));
            }
        }
        self.numbers[place].1.clone()
    }
}

impl Values<'_> {
    /// A new value that may be anything, or undefined. If `integers` is given, an integer is that
    /// word and not opaque. Without `reals`, the value is never a real.
    pub fn anything(&mut self, integers: Option<Word<Bit>>, reals: bool) -> Unknown {
        let g = self.g;
        let mut choices = g.inputs(5);
        choices[REAL] = g.and(&choices[REAL], &g.constant(reals));
        let is = g.first_of(&choices);
        let mut kinds = [is[INTEGER], is[REAL], is[STRING]];
        let mut cases = Term::truth(g, is[3], is[4]).cases().to_vec();
        if let Some(word) = integers {
            let when = std::mem::replace(&mut kinds[INTEGER], Bit::FALSE);
            cases.push(Case { when, form: Form::Word(word) });
        }
        self.intern(Term::of(g, cases), Some(Opaque { kinds, code: g.inputs(CODE_BITS) }))
    }

    /// Any integer where the first bit holds, and any real where the second does.
    fn number(&mut self, [integer, real]: [Bit; 2]) -> Unknown {
        let (kinds, code) = ([integer, real, Bit::FALSE], self.g.inputs(CODE_BITS));
        self.intern(Term::undefined(), Some(Opaque { kinds, code }))
    }

    /// An operation's result as an opaque value where `when` holds, and `otherwise` elsewhere.
    pub(super) fn opaque_where(
        &mut self,
        when: Bit,
        (operation, arguments): (&Operation, &[Unknown]),
        otherwise: Unknown,
    ) -> Unknown {
        if when == Bit::FALSE {
            return otherwise;
        }
        let result = match self.kinds_of(operation, arguments) {
            Some(kinds) => self.number(kinds),
            None => self.anything(None, true),
        };
        self.choose(when, result, otherwise)
    }

    /// The conditions under which a result is an integer and a real, or `None` if it may be of
    /// another kind.
    fn kinds_of(&mut self, operation: &Operation, arguments: &[Unknown]) -> Option<[Bit; 2]> {
        let g = self.g;
        let mut are_valid = g.all(arguments.iter().map(|&it| self.is_number(it)).collect());
        let has_real = g.any(arguments.iter().map(|&it| self.is_real(it)).collect());
        if let Operation::Arithmetic(ArithmeticOp::Divide | ArithmeticOp::Remainder) = operation {
            let zero = self.constant(&0.into());
            are_valid = g.and(&are_valid, &self.compares(arguments[1], Comparison::NotEqual, zero));
        }
        let mut fits = || {
            let fits = g.input();
            self.note_claim(fits, Claim::Fits(operation.clone(), arguments.to_vec()));
            fits
        };
        let is_whole = g.and(&are_valid, &!has_real);
        Some(match operation {
            Operation::Arithmetic(ArithmeticOp::Remainder) => [is_whole, Bit::FALSE],
            Operation::Arithmetic(_) => [is_whole, g.all(vec![are_valid, has_real, fits()])],
            // A string may or may not spell a number.
            Operation::Call(Function::Real) => [Bit::FALSE, fits()],
            Operation::Call(Function::Int) => [g.or(&are_valid, &g.input()), Bit::FALSE],
            Operation::Call(Function::Length) => [g.input(), Bit::FALSE],
            _ => return None,
        })
    }

    /// Encodes `abs`, `min` or `max` as a comparison and a choice, so that a proof need not treat
    /// it as uninterpreted.
    pub(super) fn by_comparing(&mut self, function: &Function, arguments: &[Unknown]) -> Unknown {
        let (g, zero) = (self.g, self.constant(&0.into()));
        let first = self.choose(self.is_number(arguments[0]), arguments[0], Values::UNDEFINED);
        if *function == Function::Abs {
            let is_negative = self.compares(arguments[0], Comparison::Less, zero);
            let subtract = Operation::Arithmetic(ArithmeticOp::Subtract);
            let opposite = self.apply(subtract, vec![zero, arguments[0]]);
            return self.choose(is_negative, opposite, first);
        }
        let ahead = if *function == Function::Min { Comparison::Less } else { Comparison::Greater };
        arguments[1..].iter().fold(first, |a, &b| {
            let [a_wins, b_wins] = [(a, b), (b, a)].map(|(a, b)| self.compares(a, ahead, b));
            // Of an integer and an equal real, the integer wins.
            let takes_a = g.or(&a_wins, &g.and(&!b_wins, &self.is_real(b)));
            let best = self.choose(takes_a, a, b);
            self.choose(g.and(&self.is_number(a), &self.is_number(b)), best, Values::UNDEFINED)
        })
    }

    /// Extends `exact`, an operation's result on exact arguments, to the cases in which an argument
    /// is opaque.
    pub(super) fn with_opaque_parts(
        &mut self,
        operation: &Operation,
        arguments: &[Unknown],
        exact: Term<Bit>,
    ) -> Unknown {
        let g = self.g;
        let opaque = Vec::from_iter(arguments.iter().filter_map(|&a| self.parts(a).opaque.clone()));
        let result = self.intern(exact.clone(), None);
        if opaque.is_empty() {
            return result;
        }
        let some_value = g.any(opaque.iter().map(|part| part.applies(g)).collect());
        let some_number = g.any(opaque.iter().map(|part| part.is_number(g)).collect());
        match operation {
            &Operation::Compare(comparison) => {
                let [a, b] = [arguments[0], arguments[1]].map(|value| self.coded(value));
                let mut defined = g.and(&a.is_number(g), &b.is_number(g));
                if matches!(comparison, Comparison::Equal | Comparison::NotEqual) {
                    defined = g.or(&defined, &g.and(&a.kinds[STRING], &b.kinds[STRING]));
                }
                let holds = compare(g, &a.code, comparison, &b.code);
                let coded = self.boolean([holds, !holds].map(|holds| g.and(&defined, &holds)));
                self.choose(some_value, coded, result)
            }
            Operation::Reduce(_) => {
                let others = self.intern(exact, Some(opaque[0].clone()));
                let integer = self.number([Bit::TRUE, Bit::FALSE]);
                self.choose(opaque[0].kinds[INTEGER], integer, others)
            }
            Operation::Truncate => {
                // These bits hold every timestamp, and numbers below and above them all.
                let time = self.integer(Word::signed(g, g.inputs(66)));
                self.choose(some_number, time, result)
            }
            _ => self.opaque_where(some_value, (operation, arguments), result),
        }
    }

    /// Whether two values have the same kind and code, and at least one is opaque.
    pub(super) fn identical_codes(&mut self, a: Unknown, b: Unknown) -> Bit {
        let g = self.g;
        let opaque = [a, b].map(|value| self.parts(value).opaque.as_ref().map(|o| o.applies(g)));
        if opaque == [None, None] {
            return Bit::FALSE;
        }
        let [a, b] = [a, b].map(|value| self.coded(value));
        let one_kind = g.any(a.kinds.iter().zip(&b.kinds).map(|(a, b)| g.and(a, b)).collect());
        let some_value = g.any(opaque.into_iter().flatten().collect());
        g.all(vec![some_value, one_kind, compare(g, &a.code, Comparison::Equal, &b.code)])
    }

    /// A value as an opaque one, with codes for its exact numbers and strings.
    fn coded(&mut self, value: Unknown) -> Opaque {
        let (g, parts) = (self.g, self.parts(value));
        let mut coded = parts.opaque.clone();
        for Case { when, form } in parts.exact.cases() {
            if let Some((kind, code)) = self.codes.of(g, form) {
                let case = Opaque { kinds: [0, 1, 2].map(|other| g.constant(other == kind)), code };
                coded = Opaque::choose(g, *when, Some(&case), coded.as_ref());
            }
        }
        coded.unwrap_or(Opaque { kinds: [Bit::FALSE; 3], code: vec![Bit::FALSE; CODE_BITS] })
    }
}
