//! Converts a layout to the form that a certificate stores.

use std::sync::Arc;

use foldhash::HashMap;
use nfer_check::cover::{self, Diagram, Diagrams, Digits, Literal};
use nfer_core::Int;
use nfer_lang::program::{Endpoint, NameId, Program};

use super::encoding::{Encoding, Numbers};
use super::space::{BANKS, Field, Space, Var};
use crate::boolean::gates::Attribute;

/// The layout, with a cover for the names that have one. A *cover* is a conjunction of diagrams
/// that holds every interval of its name.
pub fn diagrams(
    program: &Program,
    space: &Space,
    cover: impl Fn(NameId) -> Option<Vec<Diagram>>,
) -> Diagrams {
    let (mut fields, mut indices, mut sets) = (Vec::new(), HashMap::default(), Vec::new());
    for (name, of) in cover::Name::all(program).into_iter().enumerate() {
        let index = |own: &Arc<Field>| {
            *indices.entry(Arc::as_ptr(own)).or_insert_with(|| {
                fields.push(field(own));
                fields.len() - 1
            })
        };
        let own: Vec<_> = space.fields[name].iter().map(index).collect();
        if !own.is_empty() {
            sets.push(cover::Set { of, fields: own, cover: cover(NameId(name)) });
        }
    }
    Diagrams { encodings: space.encodings.iter().map(encoding).collect(), fields, sets }
}

/// The number of a variable's bit. A certificate numbers bits, not the three variables of each.
pub fn place(variable: Var) -> u32 {
    (variable / BANKS) as u32
}

fn field(Field { column, class, tag, number }: &Field) -> cover::Field {
    let column = match column {
        Attribute::Time(Endpoint::Start) => cover::Column::Start,
        Attribute::Time(Endpoint::End) => cover::Column::End,
        Attribute::Key(key) => cover::Column::Key(key.to_string()),
    };
    let [tag, number] = [tag, number].map(|bits| bits.iter().copied().map(place).collect());
    cover::Field { column, encoding: *class, tag, number }
}

fn encoding(Encoding { listed, numbers }: &Encoding) -> cover::Encoding {
    let digits = |ints: &[Int]| ints.iter().cloned().map(Digits).collect();
    let numbers = match numbers {
        Numbers::Ranked(ints) => cover::Numbers::Ranked(digits(ints)),
        Numbers::Binary { low, .. } if low.is_negative() => cover::Numbers::Signed,
        Numbers::Binary { .. } => cover::Numbers::Unsigned,
        Numbers::Exponents { base, .. } => cover::Numbers::Exponents(digits(&base.0)),
    };
    cover::Encoding { listed: listed.iter().cloned().map(Literal).collect(), numbers }
}
