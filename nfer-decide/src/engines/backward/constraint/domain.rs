//! The sets of values that a key, a timestamp or an expression may still take.

use std::ops::{BitAnd, BitOr};

use nfer_base::value::heap_bytes;
use nfer_core::{Int, Value};

use super::range::{End, Range};

/// A value, or `None` for an absent key and an undefined result.
pub type Slot = Option<Value>;

/// A set of the kinds of slot other than integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kinds(u8);

impl Kinds {
    pub const NONE: Kinds = Kinds(0);
    pub const ABSENT: Kinds = Kinds(1);
    pub const FALSE: Kinds = Kinds(2);
    pub const TRUE: Kinds = Kinds(4);
    pub const REAL: Kinds = Kinds(8);
    pub const STRING: Kinds = Kinds(16);
    pub const BOOLEAN: Kinds = Kinds(2 | 4);
    pub const PRESENT: Kinds = Kinds(2 | 4 | 8 | 16);
    pub const ALL: Kinds = Kinds(1 | 2 | 4 | 8 | 16);

    pub fn of(slot: &Slot) -> Kinds {
        match slot {
            None => Kinds::ABSENT,
            Some(Value::Bool(truth)) => Kinds::boolean(*truth),
            Some(Value::Int(_)) => Kinds::NONE,
            Some(Value::Real(_)) => Kinds::REAL,
            Some(_) => Kinds::STRING,
        }
    }

    pub fn boolean(truth: bool) -> Kinds {
        if truth { Kinds::TRUE } else { Kinds::FALSE }
    }

    /// These kinds if the condition holds, and otherwise none.
    pub fn when(self, condition: bool) -> Kinds {
        if condition { self } else { Kinds::NONE }
    }

    pub fn overlaps(self, other: Kinds) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOr for Kinds {
    type Output = Kinds;

    fn bitor(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }
}

impl BitAnd for Kinds {
    type Output = Kinds;

    fn bitand(self, other: Kinds) -> Kinds {
        Kinds(self.0 & other.0)
    }
}

/// A set of slots that is not empty. Equal sets have equal forms.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Domain {
    /// A point.
    One(Slot),
    /// Every slot of these kinds, and these integers: at least two in all.
    Many(Kinds, Option<Range>),
}

/// The [`size_bits`](Domain::size_bits) of a domain with all strings or all reals.
const OPAQUE_BITS: u64 = 16;
/// The [`size_bits`](Domain::size_bits) of an infinite range.
const ENDLESS_BITS: u64 = 64;

impl Domain {
    pub const ABSENT: Domain = Domain::One(None);

    pub fn boolean(truth: bool) -> Domain {
        Domain::One(Some(Value::Bool(truth)))
    }

    /// The domain, unless it is empty.
    pub fn new(kinds: Kinds, ints: Option<Range>) -> Option<Domain> {
        Some(match (kinds, ints) {
            (Kinds::NONE, None) => return None,
            (Kinds::NONE, Some(range)) => Domain::of_ints(range),
            (Kinds::ABSENT, None) => Domain::ABSENT,
            (Kinds::FALSE | Kinds::TRUE, None) => Domain::boolean(kinds == Kinds::TRUE),
            (kinds, ints) => Domain::Many(kinds, ints),
        })
    }

    pub fn of_ints(range: Range) -> Domain {
        match range.as_point() {
            Some(int) => Domain::One(Some(Value::Int(int.clone()))),
            None => Domain::Many(Kinds::NONE, Some(range)),
        }
    }

    /// The integers from one to another that is no smaller.
    pub fn between(first: Int, last: Int) -> Domain {
        Domain::of_ints(Range { lo: End::At(first), hi: End::At(last) })
    }

    #[inline]
    pub fn as_point(&self) -> Option<&Slot> {
        match self {
            Domain::One(slot) => Some(slot),
            Domain::Many(..) => None,
        }
    }

    #[inline]
    pub fn is_point(&self) -> bool {
        matches!(self, Domain::One(_))
    }

    /// The kinds of the members that are not integers.
    #[inline]
    pub fn kinds(&self) -> Kinds {
        match self {
            Domain::One(slot) => Kinds::of(slot),
            Domain::Many(kinds, _) => *kinds,
        }
    }

    /// Whether some member is of one of these kinds.
    #[inline]
    pub fn admits(&self, kinds: Kinds) -> bool {
        self.kinds().overlaps(kinds)
    }

    /// The members that are integers.
    #[inline]
    pub fn ints(&self) -> Option<Range> {
        match self {
            Domain::One(Some(Value::Int(int))) => Some(Range::point(int)),
            Domain::One(_) => None,
            Domain::Many(_, ints) => ints.clone(),
        }
    }

    pub fn admits_ints(&self) -> bool {
        matches!(self, Domain::One(Some(Value::Int(_))) | Domain::Many(_, Some(_)))
    }

    #[inline]
    pub fn contains(&self, slot: &Slot) -> bool {
        match (self, slot) {
            (Domain::One(only), _) => only == slot,
            (Domain::Many(_, ints), Some(Value::Int(int))) => {
                ints.as_ref().is_some_and(|range| range.contains(int))
            }
            (Domain::Many(kinds, _), _) => kinds.overlaps(Kinds::of(slot)),
        }
    }

    /// Whether every member of `inner` is a member.
    #[inline]
    pub fn covers(&self, inner: &Domain) -> bool {
        match (self, inner) {
            (_, Domain::One(slot)) => self.contains(slot),
            (Domain::One(_), Domain::Many(..)) => false,
            (Domain::Many(kinds, ints), Domain::Many(inner_kinds, inner_ints)) => {
                let covered = |inner| ints.as_ref().is_some_and(|range| range.covers(inner));
                *kinds & *inner_kinds == *inner_kinds && inner_ints.as_ref().is_none_or(covered)
            }
        }
    }

    /// The common members, if there are any.
    #[inline]
    pub fn meet(&self, other: &Domain) -> Option<Domain> {
        match (self, other) {
            (Domain::One(slot), rest) | (rest, Domain::One(slot)) => {
                rest.contains(slot).then(|| Domain::One(slot.clone()))
            }
            (Domain::Many(a, a_ints), Domain::Many(b, b_ints)) => {
                let ints = a_ints.as_ref().zip(b_ints.as_ref()).and_then(|(a, b)| a.meet(b));
                Domain::new(*a & *b, ints)
            }
        }
    }

    /// Grows to hold the members of `other` too, and says whether it had to.
    pub fn absorb(&mut self, other: &Domain) -> bool {
        let grows = !self.covers(other);
        if grows {
            *self =
                Domain::Many(self.kinds() | other.kinds(), Range::hull(self.ints(), other.ints()));
        }
        grows
    }

    /// Roughly the logarithm of the number of members.
    pub fn size_bits(&self) -> u64 {
        let Domain::Many(kinds, ints) = self else { return 0 };
        let of_ints = ints.as_ref().map_or(0, |range| range.width_bits().unwrap_or(ENDLESS_BITS));
        of_ints.max(if kinds.overlaps(Kinds::REAL | Kinds::STRING) { OPAQUE_BITS } else { 1 })
    }

    /// The bits of the largest integer that describes the domain.
    #[inline]
    pub fn magnitude_bits(&self) -> u64 {
        match self {
            Domain::One(slot) => magnitude_bits(slot),
            Domain::Many(_, ints) => ints.as_ref().map_or(0, Range::end_bits),
        }
    }

    /// The memory that the domain takes.
    #[inline]
    pub fn bytes(&self) -> usize {
        size_of::<Domain>()
            + match self {
                Domain::One(slot) => slot.as_ref().map_or(0, heap_bytes),
                Domain::Many(_, ints) => ints.as_ref().map_or(0, Range::heap_bytes),
            }
    }
}

/// The bits of an integer, and 0 for any other slot.
#[inline]
pub fn magnitude_bits(slot: &Slot) -> u64 {
    match slot {
        Some(Value::Int(int)) => int.bits(),
        _ => 0,
    }
}
