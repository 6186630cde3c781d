//! The forms in which the checker holds a value that depends on the operands.

use std::rc::Rc;

use nfer_base::{Int, Value};
use nfer_lang::program::is_number;

use super::powers::Powers;
use super::word::Word;
use super::{Bit, FALSE, Gates, Logic};

/// An operation with no circuit is done by enumerating its operands' values. This caps that work.
pub const MOST_LISTED: usize = 1 << 16;

/// How one case of a term represents its value.
#[derive(Clone)]
pub enum Form {
    /// A constant.
    Value(Value),
    /// An integer in binary.
    Word(Word),
    /// An integer, by its place in an ascending list that is not empty.
    Rank(Rc<[Int]>, Word),
    /// A positive integer, by its exponents.
    Powers(Powers),
    /// An unknown integer from 1 to this. It stands for `x % n` where `x` is a product of powers
    /// and no multiple of `n`, which is enough to decide `x % n = 0`.
    Remainder(Int),
}

/// A symbolic value: cases, each a condition and the value under it. At most one condition holds,
/// and where none does the value is undefined.
pub type Term = Vec<(Bit, Form)>;

impl Form {
    pub fn is_number(&self) -> bool {
        !matches!(self, Form::Value(value) if !is_number(value))
    }

    /// The value in binary, if it is an integer that is not held as powers.
    pub fn word(&self, d: &dyn Gates) -> Option<Word> {
        match self {
            Form::Value(Value::Int(int)) => Some(Word::constant(int)),
            Form::Word(word) => Some(word.clone()),
            Form::Rank(ints, rank) => {
                // A tree of multiplexers picks the integer, one bit of the rank at a time.
                let mut words: Vec<Word> = ints.iter().map(Word::constant).collect();
                for &bit in rank.bits() {
                    words = words
                        .chunks(2)
                        .map(|pair| d.select(bit, &pair[pair.len() - 1], &pair[0]))
                        .collect();
                }
                words.into_iter().next()
            }
            _ => None,
        }
    }

    /// Enumerates the values that the form takes where `when` holds, each with its condition. It is
    /// `None` if there are too many, or if they are not known.
    pub fn listed(&self, d: &dyn Gates, when: Bit) -> Option<Vec<(Bit, Value)>> {
        let bits = match self {
            Form::Value(value) => return Some(vec![(when, value.clone())]),
            Form::Word(word) | Form::Rank(_, word) => word.bits(),
            Form::Powers(powers) => &powers.stored[..],
            Form::Remainder(_) => return None,
        };
        let mut cases = vec![(when, Vec::new())];
        for &bit in bits {
            let split = cases.iter().flat_map(|(when, set): &(Bit, Vec<bool>)| {
                [false, true].map(|truth| {
                    (d.and(*when, d.same(bit, truth.into())), [set, &[truth][..]].concat())
                })
            });
            cases = split.filter(|case| case.0 != FALSE).collect();
            (cases.len() * bits.len() <= MOST_LISTED).then_some(())?;
        }
        let value = |set: &[bool]| {
            let signed = || {
                let sign = Int::from(-i64::from(set[set.len() - 1]));
                set.iter().rfold(sign, |high, &bit| &(&high + &high) + &Int::from(i64::from(bit)))
            };
            match self {
                Form::Powers(powers) => {
                    powers.value(d, |bit| bits.iter().zip(set).any(|own| own == (&bit, &true)))
                }
                Form::Rank(ints, _) => {
                    ints.get(signed().to_u64()? as usize).or(ints.last()).cloned()
                }
                _ => Some(signed()),
            }
        };
        cases.iter().map(|(when, set)| Some((*when, value(set)?.into()))).collect()
    }
}
