//! Sets of values that are described by their kinds and by the range of their numbers.

use nfer_base::{Int, Value};
use serde::{Deserialize, Serialize};

use crate::json::{Digits, Literal};

/// One end of a range.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    /// Below every number.
    Below,
    /// At this integer, which the range includes.
    At(Int),
    /// Above every number.
    Above,
}

/// The numbers between two ends. The low end is never `Above`, nor the high end `Below`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "[Option<Digits>; 2]", into = "[Option<Digits>; 2]")]
pub struct Range {
    /// The least.
    pub low: End,
    /// The greatest.
    pub high: End,
}

impl Range {
    /// Every number.
    pub const ALL: Range = Range { low: End::Below, high: End::Above };

    /// The range, unless it is empty.
    pub fn new(low: End, high: End) -> Option<Range> {
        (low <= high && low != End::Above && high != End::Below).then_some(Range { low, high })
    }

    pub(crate) fn point(int: Int) -> Range {
        Range { low: End::At(int.clone()), high: End::At(int) }
    }

    pub(crate) fn meet(&self, other: &Range) -> Option<Range> {
        Range::new((&self.low).max(&other.low).clone(), (&self.high).min(&other.high).clone())
    }

    pub(crate) fn hull(&self, other: &Range) -> Range {
        let (low, high) = ((&self.low).min(&other.low), (&self.high).max(&other.high));
        Range { low: low.clone(), high: high.clone() }
    }
}

impl TryFrom<[Option<Digits>; 2]> for Range {
    type Error = &'static str;

    fn try_from([low, high]: [Option<Digits>; 2]) -> Result<Range, &'static str> {
        let at = |Digits(int)| End::At(int);
        Range::new(low.map_or(End::Below, at), high.map_or(End::Above, at)).ok_or("an empty range")
    }
}

impl From<Range> for [Option<Digits>; 2] {
    fn from(Range { low, high }: Range) -> [Option<Digits>; 2] {
        [low, high].map(|end| if let End::At(int) = end { Some(Digits(int)) } else { None })
    }
}

/// The strings of a domain.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Strings {
    /// None.
    #[default]
    None,
    /// Only this.
    One(Literal),
    /// All.
    Any,
}

/// The values that a timestamp, a key or an expression may take. The default is empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Domain {
    /// The integers.
    #[serde(skip_serializing_if = "crate::json::is_default")]
    pub numbers: Option<Range>,
    /// Whether the reals in that range belong too.
    #[serde(skip_serializing_if = "crate::json::is_default")]
    pub reals: bool,
    /// Whether `false` belongs, and whether `true` does.
    #[serde(skip_serializing_if = "crate::json::is_default")]
    pub booleans: [bool; 2],
    /// The strings.
    #[serde(skip_serializing_if = "crate::json::is_default")]
    pub strings: Strings,
    /// Whether the key may be absent, or the expression undefined.
    #[serde(skip_serializing_if = "crate::json::is_default")]
    pub undefined: bool,
}

impl Domain {
    /// Every value, and undefined.
    pub const ALL: Domain = Domain {
        numbers: Some(Range::ALL),
        reals: true,
        booleans: [true; 2],
        strings: Strings::Any,
        undefined: true,
    };

    /// The least domain that holds a value.
    pub fn of(value: Option<&Value>) -> Domain {
        let mut domain = Domain::default();
        match value {
            None => domain.undefined = true,
            Some(&Value::Bool(truth)) => domain.booleans[usize::from(truth)] = true,
            Some(Value::Int(int)) => domain.numbers = Some(Range::point(int.clone())),
            Some(Value::Real(real)) => {
                let end = |whole| End::At(Int::truncating(whole).expect("a real is finite"));
                domain.numbers = Range::new(end(real.get().floor()), end(real.get().ceil()));
                domain.reals = true;
            }
            Some(text @ Value::Str(_)) => domain.strings = Strings::One(Literal(text.clone())),
            Some(_) => return Domain::ALL,
        }
        domain
    }

    pub(crate) fn integers(range: Option<Range>) -> Domain {
        Domain { numbers: range, ..Domain::default() }
    }

    pub(crate) fn may_be(&self, truth: bool) -> bool {
        self.booleans[usize::from(truth)]
    }

    /// Whether it holds nothing but integers.
    pub(crate) fn is_integral(&self) -> bool {
        !self.reals && self.is_numeric()
    }

    /// Whether it holds nothing but numbers.
    pub(crate) fn is_numeric(&self) -> bool {
        !self.undefined && self.booleans == [false; 2] && self.strings == Strings::None
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.numbers.is_none() && self.is_numeric()
    }

    /// The least domain that holds both.
    #[must_use]
    pub fn hull(&self, other: &Domain) -> Domain {
        Domain {
            numbers: match (&self.numbers, &other.numbers) {
                (Some(a), Some(b)) => Some(a.hull(b)),
                (a, b) => a.clone().or_else(|| b.clone()),
            },
            reals: self.reals || other.reals,
            booleans: [false, true].map(|truth| self.may_be(truth) || other.may_be(truth)),
            strings: match (&self.strings, &other.strings) {
                (Strings::None, either) | (either, Strings::None) => either.clone(),
                (a, b) if a == b => a.clone(),
                _ => Strings::Any,
            },
            undefined: self.undefined || other.undefined,
        }
    }

    /// The intersection.
    pub(crate) fn meet(&self, other: &Domain) -> Domain {
        let numbers =
            self.numbers.as_ref().zip(other.numbers.as_ref()).and_then(|(a, b)| a.meet(b));
        Domain {
            reals: self.reals && other.reals && numbers.is_some(),
            numbers,
            booleans: [false, true].map(|truth| self.may_be(truth) && other.may_be(truth)),
            strings: match (&self.strings, &other.strings) {
                (Strings::Any, either) | (either, Strings::Any) => either.clone(),
                (a, b) if a == b => a.clone(),
                _ => Strings::None,
            },
            undefined: self.undefined && other.undefined,
        }
    }

    pub(crate) fn covers(&self, other: &Domain) -> bool {
        self.hull(other) == *self
    }
}
