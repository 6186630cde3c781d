//! Checks a certificate's layout, and turns values into its bits and back.
//!
//! A value's *code* is its bits in a field. The checks compare values by their codes, so a layout
//! that could give one value two codes is rejected.

use std::rc::Rc;

use foldhash::HashSet;
use nfer_base::budget::Meter;
use nfer_base::value::{Comparison, MAX_NUMBER_BITS};
use nfer_base::{Int, Value};

use super::form::{Form, Term};
use super::layout::{Diagrams, Encoding, Field, Numbers};
use super::powers::{Powers, factorised};
use super::word::Word;
use super::{Bit, FALSE, Gates, Logic, TRUE};
use crate::cover::{Literal, unfit};
use crate::verify::Stop;

/// The most bits of an interval.
pub const MOST_BITS: u32 = 1 << 16;
/// The most bits of an exponent, and of a tag.
const MOST_SMALL_BITS: usize = 24;

/// A field that has been found to give each value at most one code.
pub struct Codec<'a> {
    pub field: &'a Field,
    encoding: &'a Encoding,
    /// The encoding's ranked integers, or the bases of its exponents. All its fields share one
    /// allocation, so `Rc::ptr_eq` tells whether two values have the same encoding.
    ints: Rc<[Int]>,
}

/// A term as it is stored in a field.
pub struct Stored {
    /// The tag and then the number. They are meaningless where either condition below holds.
    pub bits: Vec<Bit>,
    /// Where the field cannot represent the value.
    pub has_no_code: Bit,
    /// Where the checker cannot convert the value to the field's encoding.
    pub is_unknown: Bit,
}

impl Diagrams {
    /// The codec of each field. It fails if an encoding or a field is invalid.
    pub(crate) fn codecs(&self, meter: &Meter) -> Result<Vec<Codec<'_>>, Stop> {
        let lists: Vec<_> =
            self.encodings.iter().map(|each| each.checked_list(meter)).collect::<Result<_, _>>()?;
        let mut codecs = Vec::new();
        for (index, field) in self.fields.iter().enumerate() {
            meter.check_time()?;
            let own = self.encodings.get(field.encoding).zip(lists.get(field.encoding).cloned());
            let codec = own.map(|(encoding, ints)| Codec { field, encoding, ints });
            codecs.push(codec.filter(Codec::is_workable).ok_or_else(|| {
                unfit(format!(
                    "has a field, number {index}, that does not suit its encoding or is too wide"
                ))
            })?);
        }
        Ok(codecs)
    }
}

impl Encoding {
    /// The encoding's ranked integers or bases, after checking that no value can have two codes.
    fn checked_list(&self, meter: &Meter) -> Result<Rc<[Int]>, Stop> {
        let ints: Rc<[Int]> = match &self.numbers {
            Numbers::Ranked(ints) | Numbers::Exponents(ints) => {
                ints.iter().map(|int| int.0.clone()).collect()
            }
            _ => Rc::new([]),
        };
        if ints.iter().any(|int| int.bits() > MOST_BITS.into()) {
            let cause = format!(
                "the checker takes no encoding with a number of more than {MOST_BITS} bits"
            );
            return Err(Stop::unknown(None, cause));
        }
        // A listed value must be one that the number cannot also represent. Products of powers are
        // positive, so with exponents an integer below 1 may be listed.
        let has_no_number = |Literal(value): &Literal| match (value, &self.numbers) {
            (Value::Int(int), Numbers::Exponents(_)) => {
                *int < Int::ONE && int.bits() <= MOST_BITS.into()
            }
            (value, _) => !matches!(value, Value::Int(_)),
        };
        let mut is_sound =
            self.listed.is_sorted_by(|a, b| a.0 < b.0) && self.listed.iter().all(has_no_number);
        if let Numbers::Exponents(_) = self.numbers {
            for (place, member) in ints.iter().enumerate() {
                is_sound &= *member > Int::ONE;
                for other in &ints[..place] {
                    // The bases must be coprime. Euclid's algorithm is written out so that the
                    // timeout can interrupt it.
                    let (mut a, mut b) = (member.clone(), other.clone());
                    for round in 0.. {
                        meter.check_time_at(round + 1)?;
                        let Some((_, rest)) = a.div_rem(&b) else { break };
                        (a, b) = (b, rest);
                    }
                    is_sound &= a == Int::ONE;
                }
                meter.check_time()?;
            }
        } else {
            is_sound &= ints.is_sorted_by(|a, b| a < b);
        }
        is_sound
            .then_some(ints)
            .ok_or_else(|| unfit("has an encoding that may give one value two codes".to_owned()))
    }
}

/// Whether no two of these fields share a column or a bit.
pub fn are_disjoint(codecs: &[&Codec]) -> bool {
    let (mut columns, mut bits) = (HashSet::default(), HashSet::default());
    codecs.iter().all(|codec| {
        columns.insert(&codec.field.column) && codec.places().all(|bit| bits.insert(bit))
    })
}

fn word_of(code: usize) -> Word {
    Word::constant(&(code as u64).into())
}

impl Codec<'_> {
    /// Whether the field's widths suit its encoding and are within the checker's limits.
    fn is_workable(&self) -> bool {
        let Field { tag, number, .. } = self.field;
        let width = number.len().checked_div(self.ints.len()).unwrap_or(0);
        let holds_exponents = || {
            let base_bits: u64 = self.ints.iter().map(Int::bits).sum();
            number.len() == width * self.ints.len()
                && width <= MOST_SMALL_BITS
                && base_bits << width <= MAX_NUMBER_BITS
        };
        tag.len() <= MOST_SMALL_BITS
            && self.places().all(|place| place < MOST_BITS)
            && (!matches!(self.encoding.numbers, Numbers::Exponents(_)) || holds_exponents())
    }

    /// The places of the tag's bits, and then those of the number's.
    pub fn places(&self) -> impl Iterator<Item = u32> {
        self.field.tag.iter().chain(&self.field.number).copied()
    }

    /// Decodes a tag and a number. The term is right for any bits that are a valid code.
    /// `is_reduced` says that the value is known to lie below the bound.
    pub fn load(&self, d: &dyn Gates, tag: &[Bit], number: Vec<Bit>, is_reduced: bool) -> Term {
        let tag = if tag.is_empty() { word_of(1) } else { Word::unsigned(tag) };
        let form = match self.encoding.numbers {
            Numbers::Unsigned => Some(Form::Word(Word::unsigned(&number))),
            Numbers::Signed => Some(Form::Word(Word::signed(number))),
            Numbers::Ranked(_) => (!self.ints.is_empty())
                .then(|| Form::Rank(self.ints.clone(), Word::unsigned(&number))),
            Numbers::Exponents(_) => {
                let (base, shifts) = (self.ints.clone(), Default::default());
                Some(Form::Powers(Powers { base, stored: number.into(), shifts, is_reduced }))
            }
        };
        let listed = self.encoding.listed.iter().map(|value| Form::Value(value.0.clone()));
        let cases = form.map(|form| (1, form)).into_iter().chain((2..).zip(listed));
        let cases =
            cases.map(|(code, form)| (d.compare(Comparison::Equal, &tag, &word_of(code)), form));
        cases.filter(|case| case.0 != FALSE).collect()
    }

    /// Encodes a term. A case whose form does not suit the encoding is split into its single
    /// values.
    pub fn store(&self, d: &dyn Gates, term: &Term) -> Stored {
        let is_absent = d.not(d.any(term.iter().map(|case| case.0)));
        let has_no_code = if self.field.tag.is_empty() { is_absent } else { FALSE };
        let mut stored =
            Stored { bits: vec![FALSE; self.places().count()], has_no_code, is_unknown: FALSE };
        let mut pending = term.clone();
        while let Some((when, form)) = pending.pop().filter(|_| d.step()) {
            let Some((code, number, mut fits)) = self.code(d, &form) else {
                match form.listed(d, when) {
                    Some(values) => pending
                        .extend(values.into_iter().map(|(when, value)| (when, Form::Value(value)))),
                    None => stored.is_unknown = d.or(stored.is_unknown, when),
                }
                continue;
            };
            let width = self.field.tag.len();
            if code >> width != 0 && code != 1 {
                fits = FALSE;
            }
            let tag = (0..width).map(|place| Bit::from(code >> place & 1 == 1));
            for (all, bit) in stored.bits.iter_mut().zip(tag.chain(number)) {
                *all = d.choose(when, bit, *all);
            }
            stored.has_no_code = d.or(stored.has_no_code, d.and(when, d.not(fits)));
        }
        stored
    }

    /// Encodes one form as a tag, the number's bits, and the condition that the value fits. It is
    /// `None` if there is no circuit for the conversion, which never happens to a constant.
    fn code(&self, d: &dyn Gates, form: &Form) -> Option<(usize, Vec<Bit>, Bit)> {
        let width = self.field.number.len();
        // Truncates each word to an equal share of the bits. It fits if it reads back the same.
        let cut = |words: &[Word], read: fn(&[Bit]) -> Word| {
            let (mut bits, mut fits) = (Vec::new(), TRUE);
            for word in words {
                let own: Vec<_> = (0..width / words.len()).map(|place| word.bit(place)).collect();
                fits = d.and(
                    fits,
                    d.all(read(&own).paired(word).into_iter().map(|(a, b)| d.same(a, b))),
                );
                bits.extend(own);
            }
            Some((1, bits, fits))
        };
        let members = 0..self.ints.len();
        match (form, &self.encoding.numbers) {
            (Form::Value(value), _)
                if let Ok(place) =
                    self.encoding.listed.binary_search_by(|own| own.0.cmp(value)) =>
            {
                Some((2 + place, vec![FALSE; width], TRUE))
            }
            (Form::Value(Value::Int(int)), Numbers::Ranked(_))
                if let Ok(place) = self.ints.binary_search(int) =>
            {
                cut(&[word_of(place)], Word::unsigned)
            }
            (Form::Value(Value::Int(int)), Numbers::Exponents(_))
                if let Some(exponents) = factorised(&self.ints, int) =>
            {
                let exponent = |member| {
                    word_of(exponents.get(&member).map_or(0, |&exponent| exponent as usize))
                };
                cut(&Vec::from_iter(members.map(exponent)), Word::unsigned)
            }
            (Form::Rank(ints, rank), Numbers::Ranked(_)) if Rc::ptr_eq(ints, &self.ints) => {
                cut(std::slice::from_ref(rank), Word::unsigned)
            }
            (Form::Powers(powers), Numbers::Exponents(_))
                if Rc::ptr_eq(&powers.base, &self.ints) =>
            {
                cut(
                    &Vec::from_iter(members.map(|member| powers.exponent(d, member))),
                    Word::unsigned,
                )
            }
            (_, Numbers::Unsigned) if let Some(word) = form.word(d) => cut(&[word], Word::unsigned),
            (_, Numbers::Signed) if let Some(word) = form.word(d) => {
                cut(&[word], |bits| Word::signed(bits.to_vec()))
            }
            (Form::Value(_), _) => Some((1, vec![FALSE; width], FALSE)),
            _ => None,
        }
    }
}
