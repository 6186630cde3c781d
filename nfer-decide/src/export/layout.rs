//! The arguments of each name's relation, and what its intervals can hold.
//!
//! The arguments are the start, the end, and a number for each key: the integer itself, 0 or 1 for
//! a Boolean, or the number of a string. If a key may have several kinds, or be missing, one more
//! argument tells its kind.

use std::collections::BTreeMap;

use nfer_base::interval::Symbol;
use nfer_base::value::{ArithmeticOp, Int};

use crate::engines::backward::{self, End};

/// The codes of the kinds, in a kind argument and as indices. A missing key has the code 0.
pub const INTEGER: usize = 1;
pub const BOOLEAN: usize = 2;
pub const STRING: usize = 3;

/// The least and the greatest of some integers, clamped to ±[`FAR`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range(pub i128, pub i128);

/// Stands for infinity at the end of a range.
pub const FAR: i128 = 1 << 62;

impl Range {
    pub const EMPTY: Range = Range(FAR, -FAR);

    pub fn of(int: &Int) -> Range {
        let far = if int.is_negative() { -FAR } else { FAR };
        let point = int.to_i64().map_or(far, |it| i128::from(it).clamp(-FAR, FAR));
        Range(point, point)
    }

    pub fn is_empty(self) -> bool {
        self.0 > self.1
    }

    pub fn hull(self, other: Range) -> Range {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Range(self.0.min(other.0), self.1.max(other.1)),
        }
    }

    pub fn fits_32_bits(self) -> bool {
        self.is_empty() || self.0 > i128::from(i32::MIN) && self.1 <= i128::from(i32::MAX)
    }

    /// The range of `self op other`, by the backward engine's interval arithmetic.
    pub fn apply(self, op: ArithmeticOp, other: Range) -> Range {
        let open = |Range(least, most)| {
            let at = |end: i128| End::At((end as i64).into());
            let lo = if least > -FAR { at(least) } else { End::Below };
            let hi = if most < FAR { at(most) } else { End::Above };
            (least <= most).then_some(backward::Range { lo, hi })
        };
        let closed = |end: End, far| end.int().map_or(far, |int| Range::of(int).0);
        (open(self).zip(open(other)))
            .and_then(|(left, right)| backward::Range::apply(op, &left, &right))
            .map_or(Range::EMPTY, |it| Range(closed(it.lo, -FAR), closed(it.hi, FAR)))
    }
}

/// What a key or a timestamp may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Content {
    /// Whether it may be missing, and whether it may have each kind.
    pub kinds: [bool; 4],
    /// The range of its integers.
    pub range: Range,
}

impl Content {
    pub const NOTHING: Content = Content { kinds: [false; 4], range: Range::EMPTY };

    pub fn absorb(&mut self, other: Content) {
        self.kinds.iter_mut().zip(other.kinds).for_each(|(own, other)| *own |= other);
        self.range = self.range.hull(other.range);
    }

    /// Whether the key needs a second argument, to tell its kind.
    pub fn needs_kind(self) -> bool {
        self.kinds.iter().filter(|&&may| may).count() > 1
    }
}

/// What the intervals of one name may hold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The range of both timestamps.
    pub times: Range,
    pub keys: BTreeMap<Symbol, Content>,
}

impl Layout {
    /// A description of each argument, for a comment in the output.
    pub fn legend(&self) -> Vec<String> {
        let keys = self.keys.iter().flat_map(|(key, content)| {
            let key = if key.is_empty() {
                "the other keys".to_owned()
            } else {
                key.escape_default().to_string()
            };
            [key.clone()].into_iter().chain(content.needs_kind().then(|| format!("kind of {key}")))
        });
        ["start", "end"].map(str::to_owned).into_iter().chain(keys).collect()
    }
}
