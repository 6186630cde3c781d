//! How a value is written in bits.

use std::sync::Arc;

use nfer_base::value::{Bound, Comparison, Int, Value};

use crate::boolean::gates::number::{from_bits, magnitude_bits, power, to_bits, two_to};
use crate::boolean::gates::{Base, Case, Form, Gates, Powers, Term, Word};

/// How the values of one class are written: as a tag and a number, each with its least significant
/// bit first.
///
/// The tag is 0 if the key is absent, 1 if the number gives the value, and 2 + i for the listed
/// value i. Under any tag but 1 the number's bits are zero, so a value has only one code. A
/// timestamp has no tag.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Encoding {
    /// The values that the number cannot give: Booleans, reals, strings, and 0 among exponents.
    pub listed: Vec<Value>,
    /// What the number means.
    pub numbers: Numbers,
}

/// How integers are written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Numbers {
    /// As their places in this ascending list.
    Ranked(Arc<[Int]>),
    /// In binary, with a sign as in two's complement if `low` is negative.
    Binary {
        /// The least, which is not above 0.
        low: Int,
        /// The greatest, which is not below 0.
        high: Int,
    },
    /// As one exponent for each member of a base. Under a bound, the product is below it.
    Exponents {
        /// The numbers that the exponents belong to.
        base: Arc<Base>,
        /// The bits of each exponent.
        width: usize,
    },
}

/// A result that an encoding has no code for.
#[derive(Clone, Debug)]
pub enum Escape {
    /// This value.
    Value(Value),
    /// An integer that may be as far from zero as this.
    Toward(Int),
    /// A product with a larger exponent.
    Exponent,
}

impl Escape {
    /// Whether the result is no integer, and so only needs to be listed.
    pub fn needs_listing(&self) -> bool {
        matches!(self, Escape::Value(value) if !matches!(value, Value::Int(_)))
    }
}

/// A term as bits, which mean nothing where an escape holds.
pub struct Stored<B> {
    pub tag: Vec<B>,
    pub number: Vec<B>,
    /// Each way in which the term may not fit, with its condition.
    pub escapes: Vec<(B, Escape)>,
}

fn bits_for(codes: usize) -> usize {
    codes.max(1).next_power_of_two().ilog2() as usize
}

impl Encoding {
    /// The bits of a tag.
    pub fn tag_width(&self) -> usize {
        bits_for(2 + self.listed.len())
    }

    /// The bits of a number.
    pub fn number_width(&self) -> usize {
        match &self.numbers {
            Numbers::Ranked(ints) => bits_for(ints.len()),
            Numbers::Binary { low, high } => {
                magnitude_bits(low).max(magnitude_bits(high)) + usize::from(low.is_negative())
            }
            Numbers::Exponents { base, width } => base.0.len() * width,
        }
    }

    /// Whether a bound leaves every value as it is.
    pub(crate) fn is_within(&self, bound: &Bound) -> bool {
        match &self.numbers {
            Numbers::Ranked(ints) => {
                ints.first().into_iter().chain(ints.last()).all(|i| bound.contains(i))
            }
            Numbers::Binary { low, high } => bound.contains(low) && bound.contains(high),
            Numbers::Exponents { .. } => true,
        }
    }

    /// The tag and the number of a value, if it has a code. The listed values are sorted.
    pub fn encode(&self, value: &Value) -> Option<(usize, Vec<bool>)> {
        let size = self.number_width();
        if let Ok(place) = self.listed.binary_search(value) {
            return Some((2 + place, vec![false; size]));
        }
        let Value::Int(int) = value else { return None };
        let number = match &self.numbers {
            Numbers::Ranked(ints) => to_bits(&(ints.binary_search(int).ok()? as u64).into(), size),
            Numbers::Binary { low, high } => {
                (low..=high).contains(&int).then(|| to_bits(int, size))?
            }
            Numbers::Exponents { base, width } => {
                let mut bits = vec![false; size];
                for (member, exponent) in base.exponents(int)? {
                    let exponent = Some(exponent).filter(|exponent| exponent >> width == 0)?;
                    bits[member * width..][..*width]
                        .copy_from_slice(&to_bits(&exponent.into(), *width));
                }
                bits
            }
        };
        Some((1, number))
    }

    /// The value that a code stands for, or `None` for an absent key.
    pub fn decode(&self, tag: &[bool], number: &[bool]) -> Option<Value> {
        let small =
            |bits: &[bool]| bits.iter().rev().fold(0, |high, &bit| 2 * high + usize::from(bit));
        if !tag.is_empty() && small(tag) != 1 {
            return self.listed.get(small(tag).checked_sub(2)?).cloned();
        }
        Some(Value::Int(match &self.numbers {
            Numbers::Ranked(ints) => ints.get(small(number))?.clone(),
            Numbers::Binary { low, .. } if low.is_negative() && number.last() == Some(&true) => {
                &from_bits(number) - &two_to(number.len())
            }
            Numbers::Binary { .. } => from_bits(number),
            Numbers::Exponents { base, width } => {
                let powers = base.0.iter().zip(number.chunks(*width));
                powers
                    .fold(Int::ONE, |all, (member, bits)| &all * &power(member, small(bits) as u64))
            }
        }))
    }

    /// The term that some bits stand for, wherever they are a code.
    pub(crate) fn load<G: Gates>(
        &self,
        g: &G,
        tag: &[G::Bit],
        number: Vec<G::Bit>,
    ) -> Term<G::Bit> {
        let tagged = |code: usize| {
            let agrees = |(place, bit)| g.same(bit, &g.constant(code >> place & 1 == 1));
            g.all(tag.iter().enumerate().map(agrees).collect())
        };
        let form = match &self.numbers {
            Numbers::Ranked(ints) if ints.is_empty() => None,
            Numbers::Ranked(ints) => {
                let last = Int::from(ints.len() as u64 - 1);
                Some(Form::Rank(
                    ints.clone(),
                    Word::unsigned(g, &number).within(g, &Int::ZERO, &last),
                ))
            }
            Numbers::Binary { low, high } => {
                let word = if low.is_negative() {
                    Word::signed(g, number)
                } else {
                    Word::unsigned(g, &number)
                };
                Some(Form::Word(word.within(g, low, high)))
            }
            Numbers::Exponents { base, width } => {
                let (base, shifts) = (base.clone(), Default::default());
                Some(Form::Powers(Powers { base, width: *width, bits: number.into(), shifts }))
            }
        };
        let listed = self.listed.iter().filter(|_| !tag.is_empty()).zip(2..);
        let listed = listed
            .map(|(value, code)| Case { when: tagged(code), form: Form::Value(value.clone()) });
        Term::of(g, form.map(|form| Case { when: tagged(1), form }).into_iter().chain(listed))
    }

    /// The bits of a term.
    pub(crate) fn store<G: Gates>(
        &self,
        g: &G,
        term: &Term<G::Bit>,
        bound: Option<&Bound>,
    ) -> Stored<G::Bit> {
        let mut columns = Vec::new();
        let mut escapes = Vec::new();
        for Case { when, form } in term.cases() {
            let mut escape = |is_out: G::Bit, how: Escape| {
                let is_out = g.and(when, &is_out);
                escapes.extend((g.known(&is_out) != Some(false)).then_some((is_out, how)));
            };
            let Some((code, number)) = self.code_of(g, form, bound, &mut escape) else { continue };
            let tag = (0..self.tag_width()).map(|place| g.constant(code >> place & 1 == 1));
            if term.cases().len() == 1 && g.known(when) == Some(true) {
                return Stored { tag: tag.collect(), number, escapes };
            }
            columns.resize(self.tag_width() + self.number_width(), Vec::new());
            for (column, bit) in columns.iter_mut().zip(tag.chain(number)) {
                column.extend((g.known(&bit) != Some(false)).then(|| g.and(when, &bit)));
            }
        }
        columns.resize(self.tag_width() + self.number_width(), Vec::new());
        let mut tag: Vec<_> = columns.into_iter().map(|column| g.any(column)).collect();
        Stored { number: tag.split_off(self.tag_width()), tag, escapes }
    }

    /// The tag and the number of one case. `escape` is told where it does not fit.
    fn code_of<G: Gates>(
        &self,
        g: &G,
        form: &Form<G::Bit>,
        bound: Option<&Bound>,
        escape: &mut impl FnMut(G::Bit, Escape),
    ) -> Option<(usize, Vec<G::Bit>)> {
        let size = self.number_width();
        match (form, &self.numbers) {
            (Form::Value(value), numbers) => {
                let is_beyond = matches!((value, numbers, bound),
                    (Value::Int(int), Numbers::Exponents { .. }, Some(bound)) if !bound.contains(int));
                if let Some((code, bits)) = self.encode(value).filter(|_| !is_beyond) {
                    return Some((code, bits.into_iter().map(|bit| g.constant(bit)).collect()));
                }
                escape(g.constant(true), Escape::Value(value.clone()));
            }
            (Form::Rank(own, rank), Numbers::Ranked(ints)) if Arc::ptr_eq(own, ints) => {
                return Some((1, rank.bits(size)));
            }
            (Form::Powers(powers), Numbers::Exponents { base, width })
                if Arc::ptr_eq(&powers.base, base) =>
            {
                let mut bits = powers.bits.to_vec();
                for &member in powers.shifts.keys() {
                    let exponent = powers.exponent(g, member);
                    escape(
                        exponent.compare_to(g, Comparison::GreaterOrEqual, &two_to(*width)),
                        Escape::Exponent,
                    );
                    bits[member * width..][..*width].clone_from_slice(&exponent.bits(*width));
                }
                return Some((1, bits));
            }
            (_, Numbers::Binary { low, high }) if let Some(word) = form.word(g) => {
                let (least, greatest) = word.range();
                escape(word.compare_to(g, Comparison::Less, low), Escape::Toward(least.clone()));
                escape(
                    word.compare_to(g, Comparison::Greater, high),
                    Escape::Toward(greatest.clone()),
                );
                return Some((1, word.bits(size)));
            }
            // Any other form needs a binary encoding.
            _ => escape(g.constant(true), Escape::Toward(Int::ZERO)),
        }
        None
    }
}
