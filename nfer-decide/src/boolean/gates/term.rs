//! The value of an expression, for all operands at once.

use std::collections::BTreeMap;
use std::sync::Arc;

use nfer_base::value::{Comparison, Int, Value};

use super::{Base, Gates, Powers, Word, in_pairs};

/// The most values of a number that is split into one case for each value.
pub const MOST_ENUMERATED: u64 = 1 << 10;

/// How one case of a term gives its value.
#[derive(Clone, Debug)]
pub enum Form<B> {
    /// A known value of any kind.
    Value(Value),
    /// An integer in binary.
    Word(Word<B>),
    /// An integer, as its place in an ascending list.
    Rank(Arc<[Int]>, Word<B>),
    /// A positive integer, as exponents.
    Powers(Powers<B>),
    /// The nonzero remainder of dividing a number that is written as exponents over this base. All
    /// that is known is that it lies between 1 and the given integer.
    Remainder(Arc<Base>, Int),
}

/// A value, and the condition under which a term has it.
#[derive(Clone, Debug)]
pub struct Case<B> {
    /// The condition.
    pub when: B,
    /// The value, which means nothing where the condition is false.
    pub form: Form<B>,
}

/// Cases of which at most one applies. Where none does, the value is undefined.
#[derive(Clone, Debug)]
pub struct Term<B>(Vec<Case<B>>);

impl<B: Clone> Form<B> {
    /// Whether the value is an integer or a real.
    pub fn is_number(&self) -> bool {
        !matches!(self, Form::Value(value) if !matches!(value, Value::Int(_) | Value::Real(_)))
    }

    /// The base, if the value rests on exponents.
    pub fn base(&self) -> Option<&Arc<Base>> {
        match self {
            Form::Powers(Powers { base, .. }) | Form::Remainder(base, _) => Some(base),
            _ => None,
        }
    }

    /// The value in binary, if it is an integer that does not rest on exponents.
    pub fn word(&self, g: &impl Gates<Bit = B>) -> Option<Word<B>> {
        match self {
            Form::Value(Value::Int(int)) => Some(Word::constant(g, int)),
            Form::Word(word) => Some(word.clone()),
            Form::Rank(ints, rank) => {
                let mut words: Vec<_> = ints.iter().map(|int| Word::constant(g, int)).collect();
                for bit in rank.bits(usize::BITS as usize) {
                    let pick = |pair: &[Word<B>]| match pair {
                        [even, odd] => odd.or_else(g, &bit, even),
                        _ => pair[0].clone(),
                    };
                    words = words.chunks(2).map(pick).collect();
                }
                words.pop()
            }
            _ => None,
        }
    }

    /// Each possible value with its condition, if there are at most [`MOST_ENUMERATED`].
    pub fn enumerate(&self, g: &impl Gates<Bit = B>) -> Option<Vec<(B, Value)>> {
        let (word, ints) = match self {
            Form::Value(value) => return Some(vec![(g.constant(true), value.clone())]),
            Form::Word(word) => (word, None),
            Form::Rank(ints, rank) => (rank, Some(ints)),
            Form::Powers(_) | Form::Remainder(..) => return None,
        };
        let (low, high) = word.range();
        let last = (high - low).to_u64().filter(|&last| last < MOST_ENUMERATED)?;
        let case = |offset: u64| {
            let code = low + &Int::from(offset);
            let when = word.compare_to(g, Comparison::Equal, &code);
            let int = match ints {
                Some(ints) => ints.get(code.to_u64()? as usize)?.clone(),
                None => code,
            };
            (g.known(&when) != Some(false)).then_some((when, Value::Int(int)))
        };
        Some((0..=last).filter_map(case).collect())
    }
}

impl<B: Clone> Term<B> {
    /// The term that is nowhere defined.
    pub fn undefined() -> Term<B> {
        Term(Vec::new())
    }

    /// A known value.
    pub fn constant(g: &impl Gates<Bit = B>, value: Value) -> Term<B> {
        Term(vec![Case { when: g.constant(true), form: Form::Value(value) }])
    }

    /// A Boolean that is true where `yes` holds, false where `no` does, and else undefined.
    pub fn truth(g: &impl Gates<Bit = B>, yes: B, no: B) -> Term<B> {
        let case = |(when, truth)| Case { when, form: Form::Value(Value::Bool(truth)) };
        Term::of(g, [(yes, true), (no, false)].map(case))
    }

    /// The term with these cases, of which no two may apply together. Like cases are merged.
    pub fn of(g: &impl Gates<Bit = B>, cases: impl IntoIterator<Item = Case<B>>) -> Term<B> {
        let mut values = BTreeMap::<Value, Vec<B>>::new();
        let (mut words, mut merged) = (Vec::new(), Vec::<Case<B>>::new());
        for Case { when, form } in cases {
            match (form, merged.last_mut()) {
                _ if g.known(&when) == Some(false) => {}
                (Form::Value(value), _) => values.entry(value).or_default().push(when),
                (Form::Word(word), _) => words.push((when, word)),
                (
                    Form::Rank(ints, rank),
                    Some(Case { when: was, form: Form::Rank(same, other) }),
                ) if Arc::ptr_eq(&ints, same) => {
                    (*other, *was) = (rank.or_else(g, &when, other), g.or(&when, was));
                }
                (form, _) => merged.push(Case { when, form }),
            }
        }
        let word = in_pairs(words, |a, b| (g.or(&a.0, &b.0), a.1.or_else(g, &a.0, &b.1)));
        merged.extend(word.map(|(when, word)| Case { when, form: Form::Word(word) }));
        let known = |(value, whens)| Case { when: g.any(whens), form: Form::Value(value) };
        merged.extend(values.into_iter().map(known));
        Term(merged)
    }

    /// The cases.
    pub fn cases(&self) -> &[Case<B>] {
        &self.0
    }

    /// The cases whose value is an integer or a real.
    pub(super) fn numbers(&self) -> Vec<&Case<B>> {
        self.0.iter().filter(|case| case.form.is_number()).collect()
    }

    /// Whether the value is defined.
    pub fn is_defined(&self, g: &impl Gates<Bit = B>) -> B {
        g.any(self.0.iter().map(|case| case.when.clone()).collect())
    }

    /// Whether the value is this Boolean.
    pub fn is(&self, g: &impl Gates<Bit = B>, truth: bool) -> B {
        let is_it =
            |case: &&Case<B>| matches!(case.form, Form::Value(Value::Bool(b)) if b == truth);
        self.0.iter().find(is_it).map_or_else(|| g.constant(false), |case| case.when.clone())
    }

    /// `self` where `yes` holds, `other` where `no` does, and else undefined.
    pub fn or_else(&self, g: &impl Gates<Bit = B>, [yes, no]: [&B; 2], other: &Term<B>) -> Term<B> {
        let under =
            |when: &B, case: &Case<B>| Case { when: g.and(when, &case.when), ..case.clone() };
        let first = self.0.iter().map(|case| under(yes, case));
        Term::of(g, first.chain(other.0.iter().map(|case| under(no, case))))
    }
}
