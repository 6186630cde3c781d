//! The engine's encodings and sets, as evidence for the checker.

use std::sync::Arc;

use foldhash::HashMap;
use nfer_check::cover::{self, Diagram, Diagrams, Digits, Literal};
use nfer_core::Int;
use nfer_lang::program::{Endpoint, Program};

use super::encoding::{Encoding, Numbers};
use super::pool::{Factor, SymbolicPool};
use super::space::{BANKS, Field};
use crate::gates::Column;

/// Checking a set costs as much as rebuilding it, unless that takes many passes. So only the names
/// on a cycle get a cover.
pub fn diagrams(program: &Program, pool: &SymbolicPool, is_no: bool) -> Diagrams {
    let mut is_covered = vec![false; pool.sets.len()];
    for component in program.components().iter().filter(|component| component.cyclic) {
        component.rules.iter().for_each(|&id| is_covered[program.rule(id).head.0] = is_no);
    }
    let (mut fields, mut indices, mut sets) = (Vec::new(), HashMap::default(), Vec::new());
    for (name, of) in cover::Name::all(program).into_iter().enumerate() {
        let index = |own: &Arc<Field>| {
            *indices.entry(Arc::as_ptr(own)).or_insert_with(|| {
                fields.push(field(own));
                fields.len() - 1
            })
        };
        let own: Vec<_> = pool.space.fields[name].iter().map(index).collect();
        if !own.is_empty() {
            let cover = is_covered[name].then(|| pool.sets[name].iter().map(diagram).collect());
            sets.push(cover::Set { of, fields: own, cover });
        }
    }
    Diagrams { encodings: pool.space.encodings.iter().map(encoding).collect(), fields, sets }
}

fn place(variable: usize) -> u32 {
    (variable / BANKS) as u32
}

fn field(Field { column, class, tag, number }: &Field) -> cover::Field {
    let column = match column {
        Column::Time(Endpoint::Start) => cover::Column::Start,
        Column::Time(Endpoint::End) => cover::Column::End,
        Column::Key(key) => cover::Column::Key(key.to_string()),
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

fn diagram(Factor { nodes, root }: &Factor) -> Diagram {
    let nodes =
        nodes.iter().map(|&(variable, [low, high])| [place(variable), low as u32, high as u32]);
    Diagram { nodes: nodes.collect(), root: *root as u32 }
}
