//! The *shape* of a name: which bits of its codes are constant, and which repeat the bit before
//! them. It is a known-bits analysis, which needs no search and may allow codes that are never
//! derived.

use std::ops::Range;

use nfer_base::value::Int;
use nfer_lang::program::NameId;

use crate::boolean::formula::{Bit, Formula};
use crate::boolean::gates::Gates;
use crate::boolean::gates::number::to_bits;
use crate::boolean::layout::encoding::Numbers;
use crate::boolean::layout::space::{Field, Space};

/// A disjunction. Each literal is the position of a bit in a code, with the value that it asks for.
pub type Clause = Vec<(usize, bool)>;

const MAY_BE_SET: u8 = 1;
const MAY_BE_CLEAR: u8 = 2;
/// The upper bits of a small signed number all repeat its sign, though none of them is constant.
/// The lack of this flag records that.
const MAY_DIFFER_FROM_LAST: u8 = 4;
const FREE: u8 = MAY_BE_SET | MAY_BE_CLEAR | MAY_DIFFER_FROM_LAST;

/// The flags of each bit of a code, or `None` for a name that has no intervals.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Shape(Option<Vec<u8>>);

impl Shape {
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// Makes room for all the codes that these bits can be.
    pub fn admit(&mut self, bits: &[Bit]) {
        let shape = self.0.get_or_insert_with(|| vec![0; bits.len()]);
        for (at, (flags, &bit)) in shape.iter_mut().zip(bits).enumerate() {
            let flag = |flag, holds: bool| if holds { flag } else { 0 };
            *flags |= flag(MAY_BE_SET, bit != Bit::FALSE)
                | flag(MAY_BE_CLEAR, bit != Bit::TRUE)
                | flag(MAY_DIFFER_FROM_LAST, at == 0 || bit != bits[at - 1]);
        }
    }

    /// Widening: if any bit of a number has changed its flags, all its bits become free. Otherwise
    /// a counter would need a pass over its cycle for each bit.
    pub fn widen(&mut self, before: &Shape, space: &Space, name: NameId) {
        let (Some(now), Some(before)) = (&mut self.0, &before.0) else { return };
        for (_, [_, number]) in positions(space, name) {
            if now[number.clone()] != before[number.clone()] {
                now[number].fill(FREE);
            }
        }
    }

    /// Bits that can be any code of this shape. `free` gives one for each position that needs it.
    pub fn bits(&self, mut free: impl FnMut(usize) -> Bit) -> Vec<Bit> {
        let mut last = Bit::FALSE;
        let bit = |(at, &flags): (usize, &u8)| {
            last = match flags {
                _ if flags & MAY_BE_SET == 0 => Bit::FALSE,
                _ if flags & MAY_BE_CLEAR == 0 => Bit::TRUE,
                FREE => free(at),
                _ => last,
            };
            last
        };
        self.0.iter().flatten().enumerate().map(bit).collect()
    }

    /// Clauses that hold for just the codes of this shape.
    pub fn clauses(&self) -> Vec<Clause> {
        let Some(shape) = &self.0 else { return vec![Vec::new()] };
        let clauses = |(at, &flags): (usize, &u8)| match flags {
            _ if flags & MAY_BE_SET == 0 => vec![vec![(at, false)]],
            _ if flags & MAY_BE_CLEAR == 0 => vec![vec![(at, true)]],
            FREE => Vec::new(),
            _ => Vec::from([true, false].map(|value| vec![(at - 1, value), (at, !value)])),
        };
        shape.iter().enumerate().flat_map(clauses).collect()
    }
}

/// Each column of a name, with the positions of its tag and of its number in a code.
fn positions(space: &Space, name: NameId) -> impl Iterator<Item = (&Field, [Range<usize>; 2])> {
    space.fields[name.0].iter().scan(0, |end, field| {
        let ranges = [&field.tag, &field.number].map(|bits| {
            *end += bits.len();
            *end - bits.len()..*end
        });
        Some((&**field, ranges))
    })
}

/// Clauses that hold exactly for the valid codes under a name's encodings.
pub fn codes(space: &Space, name: NameId) -> Vec<Clause> {
    let mut clauses = Vec::new();
    for (field, [tag, number]) in positions(space, name) {
        // Adds clauses that say that the number in `bits`, complemented if `flips`, is at most
        // `most`. They apply only where the clause `escape` is false.
        let mut at_most = |bits: Range<usize>, most: &Int, flips: bool, escape: Clause| {
            let mut above = escape;
            for (at, is_set) in bits.clone().zip(to_bits(most, bits.len())).rev() {
                match is_set {
                    true => above.push((at, flips)),
                    false => clauses.push([&above[..], &[(at, flips)]].concat()),
                }
            }
        };
        let encoding = &space.encodings[field.class];
        at_most(tag.clone(), &Int::from(1 + encoding.listed.len() as u64), false, Vec::new());
        match &encoding.numbers {
            Numbers::Ranked(ints) => {
                at_most(number.clone(), &Int::from(ints.len().max(1) as u64 - 1), false, Vec::new())
            }
            Numbers::Binary { low, high } if low.is_negative() => {
                let sign = number.end - 1;
                at_most(number.start..sign, high, false, vec![(sign, true)]);
                at_most(number.start..sign, &(&-low - &Int::ONE), true, vec![(sign, false)]);
            }
            Numbers::Binary { high, .. } => at_most(number.clone(), high, false, Vec::new()),
            Numbers::Exponents { .. } => {}
        }
        // A number's bit is set only under the tag 1.
        for at in number {
            clauses.extend(tag.clone().map(|bit| vec![(at, false), (bit, bit == tag.start)]));
        }
    }
    clauses
}

/// Whether some bits meet all of these clauses.
pub fn meet(g: &Formula, clauses: &[Clause], bits: &[Bit]) -> Bit {
    g.all(clauses.iter().map(|clause| g.any(literals(clause, bits))).collect())
}

/// The literals of a clause, about these bits.
pub fn literals(clause: &Clause, bits: &[Bit]) -> Vec<Bit> {
    clause.iter().map(|&(at, value)| bits[at].negated_if(!value)).collect()
}
