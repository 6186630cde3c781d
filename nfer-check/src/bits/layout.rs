//! How intervals are written in bits. A certificate chooses this, and nothing in it is trusted.

use serde::{Deserialize, Serialize};

use crate::cover::{Column, Digits, Literal, Name};

/// A cover made of decision diagrams, or as much of one as the checker cannot cheaply rebuild.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagrams {
    /// The ways of writing values.
    pub encodings: Vec<Encoding>,
    /// The columns of all names.
    pub fields: Vec<Field>,
    /// Every name that the target depends on.
    pub sets: Vec<Set>,
}

/// A value is written as a tag and a number. The tag is 0 for none, 1 if the number gives the
/// value, and 2 + i for the listed value i. Under any tag but 1 the number's bits are zero.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Encoding {
    /// In ascending order, the values that no number gives.
    pub listed: Vec<Literal>,
    /// What the number means.
    pub numbers: Numbers,
}

/// How integers are written.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Numbers {
    /// In binary.
    Unsigned,
    /// In two's complement.
    Signed,
    /// By their places in this ascending list.
    Ranked(Vec<Digits>),
    /// By an exponent, each of the same width, for each of these coprime numbers.
    Exponents(Vec<Digits>),
}

/// The bits of a column, least significant first, by their places in the order of the diagrams.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Field {
    /// The timestamp or the key.
    pub column: Column,
    /// The index of its encoding.
    pub encoding: usize,
    /// The bits of the tag. With none, the tag is 1.
    pub tag: Vec<u32>,
    /// The bits of the number.
    pub number: Vec<u32>,
}

/// The intervals of one name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Set {
    /// The name.
    pub of: Name,
    /// The indices of its fields: its start, its end, and the keys that matter.
    pub fields: Vec<usize>,
    /// Diagrams whose conjunction holds all that may be derived. Without them the set is rebuilt.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cover: Option<Vec<Diagram>>,
}

/// A Boolean function. The nodes 0 and 1 are false and true.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Diagram {
    /// From number 2 on: a bit, and the earlier nodes for its being false and true.
    pub nodes: Vec<[u32; 3]>,
    /// The number of the node that is the function.
    pub root: u32,
}
