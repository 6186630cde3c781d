//! Integers in binary, whose bits are Boolean functions.

use nfer_base::Int;
use nfer_base::value::{ArithmeticOp, Comparison};

use super::{Bit, FALSE, Gates, Logic, TRUE};

/// Two's complement, least significant bit first. The last bit is the sign, and repeats for ever.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word(Vec<Bit>);

impl Word {
    pub fn signed(mut bits: Vec<Bit>) -> Word {
        while matches!(bits[..], [.., a, b] if a == b) {
            bits.pop();
        }
        Word(if bits.is_empty() { vec![FALSE] } else { bits })
    }

    pub fn unsigned(bits: &[Bit]) -> Word {
        Word::signed([bits, &[FALSE]].concat())
    }

    pub fn constant(int: &Int) -> Word {
        // The bits of a negative number are those of −1 − n, inverted.
        let is_negative = int.is_negative();
        let mut rest = if is_negative { &-int - &Int::ONE } else { int.clone() };
        let mut bits = Vec::new();
        while !rest.is_zero() {
            let (high, low) =
                rest.div_rem(&Int::from(1_i64 << 32)).expect("the divisor is not zero");
            let low = low.to_u64().expect("the remainder is small");
            bits.extend((0..32).map(|place| Bit::from((low >> place & 1 == 1) != is_negative)));
            rest = high;
        }
        bits.push(is_negative.into());
        Word::signed(bits)
    }

    pub fn bits(&self) -> &[Bit] {
        &self.0
    }

    pub fn bit(&self, place: usize) -> Bit {
        self.0[place.min(self.0.len() - 1)]
    }

    pub fn is_negative(&self) -> Bit {
        self.bit(usize::MAX)
    }

    /// The bits of two words in pairs, with the shorter word sign-extended.
    pub fn paired(&self, other: &Word) -> Vec<(Bit, Bit)> {
        (0..self.0.len().max(other.0.len())).map(|at| (self.bit(at), other.bit(at))).collect()
    }
}

impl dyn Gates + '_ {
    /// `then` where `when` holds, and `otherwise` elsewhere.
    pub fn select(&self, when: Bit, then: &Word, otherwise: &Word) -> Word {
        Word::signed(
            then.paired(otherwise).into_iter().map(|(a, b)| self.choose(when, a, b)).collect(),
        )
    }

    /// The sum, or the difference where `subtracts` holds.
    fn sum(&self, a: &Word, b: &Word, subtracts: Bit) -> Word {
        let mut carry = subtracts;
        let pairs = a.paired(b).into_iter().chain([(a.is_negative(), b.is_negative())]);
        let bits = pairs.map(|(a, b)| {
            let agree = self.same(a, self.choose(subtracts, self.not(b), b));
            let bit = self.same(agree, carry);
            carry = self.choose(agree, a, carry);
            bit
        });
        Word::signed(bits.collect())
    }

    pub fn negated_where(&self, when: Bit, word: &Word) -> Word {
        self.sum(&Word::unsigned(&[]), word, when)
    }

    /// The result of an operation, which means nothing where it divides by zero.
    pub fn arithmetic(&self, op: ArithmeticOp, a: &Word, b: &Word) -> Word {
        let signs_differ = self.not(self.same(a.is_negative(), b.is_negative()));
        let size = |word: &Word| self.negated_where(word.is_negative(), word);
        match op {
            ArithmeticOp::Add => self.sum(a, b, FALSE),
            ArithmeticOp::Subtract => self.sum(a, b, TRUE),
            ArithmeticOp::Multiply => {
                self.negated_where(signs_differ, &self.product(&size(a), &size(b)))
            }
            ArithmeticOp::Divide => {
                self.negated_where(signs_differ, &self.divide(&size(a), &size(b)).0)
            }
            ArithmeticOp::Remainder => {
                self.negated_where(a.is_negative(), &self.divide(&size(a), &size(b)).1)
            }
        }
    }

    /// Long multiplication of two numbers that are not negative.
    fn product(&self, a: &Word, b: &Word) -> Word {
        let places = b.0.iter().enumerate().filter(|&(_, &bit)| bit != FALSE && self.step());
        places.fold(Word::unsigned(&[]), |sum, (place, &bit)| {
            let row =
                std::iter::repeat_n(FALSE, place).chain(a.0.iter().map(|&own| self.and(own, bit)));
            self.sum(&sum, &Word::signed(row.collect()), FALSE)
        })
    }

    /// Long division of two numbers that are not negative: the quotient and the remainder.
    fn divide(&self, a: &Word, b: &Word) -> (Word, Word) {
        // Dividing by a constant power of two only splits the bits.
        if let [zeros @ .., TRUE, FALSE] = &b.0[..]
            && zeros.iter().all(|&bit| bit == FALSE)
        {
            let (low, high) = a.0.split_at(zeros.len().min(a.0.len()));
            return (Word::unsigned(high), Word::unsigned(low));
        }
        let (mut quotient, mut rest) = (vec![FALSE; a.0.len()], Word::unsigned(&[]));
        for place in (0..a.0.len()).rev().take_while(|_| self.step()) {
            rest = Word::signed([&[a.0[place]], &rest.0[..]].concat());
            let less = self.sum(&rest, b, TRUE);
            quotient[place] = self.not(less.is_negative());
            rest = self.select(quotient[place], &less, &rest);
        }
        (Word::unsigned(&quotient), rest)
    }

    /// The member of 0 … bound − 1 that is congruent to a word.
    pub fn reduced(&self, word: &Word, bound: &Word) -> Word {
        let rest = self.arithmetic(ArithmeticOp::Remainder, word, bound);
        self.select(rest.is_negative(), &self.sum(&rest, bound, FALSE), &rest)
    }

    /// Where a comparison of two words holds.
    pub fn compare(&self, op: Comparison, a: &Word, b: &Word) -> Bit {
        let [if_less, if_equal, if_greater] =
            [-1, 0, 1].map(|sign| Bit::from(op.accepts(sign.cmp(&0))));
        let mut pairs = a.paired(b);
        // A set sign bit makes a number smaller, so the signs are compared the other way round.
        let (a, b) = pairs.pop().expect("a word has a sign");
        pairs.into_iter().chain([(b, a)]).fold(if_equal, |lower, (a, b)| {
            self.choose(a, self.choose(b, lower, if_greater), self.choose(b, if_less, lower))
        })
    }
}
