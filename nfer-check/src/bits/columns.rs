//! How the intervals of one name are written in bits.

use std::collections::BTreeSet;

use foldhash::HashMap;
use nfer_base::Interval;
use nfer_lang::program::{Expr, NameId, Program, Rule, Side};

use super::codec::{Codec, are_disjoint};
use super::form::{Form, Term};
use super::layout::{Diagram, Set};
use super::{Bit, FALSE, Gates, TRUE};
use crate::cover::{Column, unfit};
use crate::phrases;
use crate::verify::Stop;

/// The columns of a name.
#[derive(Default)]
pub struct Columns<'a> {
    pub codecs: Vec<&'a Codec<'a>>,
    /// Every key that an interval of the name may have. It is complete only once all the name's
    /// events have been [admitted](Self::admit).
    keys: BTreeSet<String>,
}

/// The rejection of a cover for what it says of one name.
pub fn faulty(program: &Program, name: NameId, how: &str) -> Stop {
    unfit(format!("{how} {}", phrases::name(program, name)))
}

/// The rejection of a cover with a diagram that cannot be [read](Diagram::read).
pub fn unreadable(program: &Program, name: NameId) -> Stop {
    faulty(program, name, "has a node with a foreign bit or a later child, for")
}

impl<'a> Columns<'a> {
    /// The columns that a certificate gives a name. They must be disjoint, and include both
    /// timestamps.
    pub fn of(
        program: &Program,
        name: NameId,
        set: Option<&Set>,
        codecs: &'a [Codec<'a>],
    ) -> Result<Columns<'a>, Stop> {
        let set = set.ok_or_else(|| faulty(program, name, "has no layout for"))?;
        let own: Option<Vec<_>> = set.fields.iter().map(|&index| codecs.get(index)).collect();
        let has = |own: &[&Codec], column| own.iter().any(|codec| codec.field.column == column);
        let codecs = own
            .filter(|own| are_disjoint(own) && has(own, Column::Start) && has(own, Column::End))
            .ok_or_else(|| faulty(program, name, "has missing or clashing fields for"))?;
        let stored = program.producers(name).iter().flat_map(|&id| &program.rule(id).map);
        Ok(Columns { codecs, keys: stored.map(|(key, _)| key.to_string()).collect() })
    }

    /// The places of the bits, column by column.
    pub fn places(&self) -> impl Iterator<Item = u32> {
        self.codecs.iter().flat_map(|codec| codec.places())
    }

    /// Notes the keys of an event.
    pub fn admit(&mut self, event: &Interval) {
        self.keys.extend(event.map().iter().map(|(key, _)| key.to_owned()));
    }

    /// Whether every key has a column, so that two intervals with the same code are equal.
    pub fn has_every_key(&self) -> bool {
        let has = |key: &String| {
            let mut columns = self.codecs.iter().map(|codec| &codec.field.column);
            columns.any(|column| matches!(column, Column::Key(own) if own == key))
        };
        self.keys.iter().all(has)
    }

    /// An interval's code, as one constant for each of the [places](Self::places), if it has a
    /// code.
    pub fn code(&self, d: &dyn Gates, interval: &Interval) -> Option<Vec<Bit>> {
        let mut bits = Vec::new();
        for codec in &self.codecs {
            let value = codec.field.column.value_in(interval);
            let term = Vec::from_iter(value.map(|value| (TRUE, Form::Value(value))));
            let stored = codec.store(d, &term);
            bits.extend(Some(stored.bits).filter(|_| stored.has_no_code == FALSE)?);
        }
        Some(bits)
    }
}

impl Diagram {
    /// Builds the diagram's function, where `bit` gives the function for each place. It is `None`
    /// if a node tests a place that `bit` does not know, or refers to a node that is not earlier.
    pub(crate) fn read(&self, d: &dyn Gates, bit: impl Fn(u32) -> Option<Bit>) -> Option<Bit> {
        let mut nodes = vec![FALSE, TRUE];
        for &[place, low, high] in &self.nodes {
            nodes.push(d.choose(
                bit(place)?,
                *nodes.get(high as usize)?,
                *nodes.get(low as usize)?,
            ));
        }
        nodes.get(self.root as usize).copied()
    }
}

/// The term of each key and timestamp that a rule may read, for
/// [`Translator::leaves`](super::term::Translator::leaves). A key that the operand never has is
/// undefined. `bits` gives the tag and the number of an operand's column.
pub fn leaves(
    program: &Program,
    rule: &Rule,
    operands: &[&Columns],
    d: &dyn Gates,
    mut bits: impl FnMut(Side, &Codec) -> [Vec<Bit>; 2],
) -> HashMap<Expr, Option<Term>> {
    let mut leaves = HashMap::default();
    for leaf in rule.expressions().flat_map(Expr::descendants) {
        if let Expr::Field(side, key) = leaf {
            let is_absent =
                operands.get(*side as usize).is_some_and(|operand| !operand.keys.contains(&**key));
            leaves.insert(leaf.clone(), is_absent.then(Term::new));
        }
    }
    let sides = [Side::Left, Side::Right].into_iter().zip(rule.operands());
    for ((side, operand), columns) in sides.zip(operands) {
        for codec in &columns.codecs {
            let column = &codec.field.column;
            let is_reduced =
                matches!(column, Column::Key(_)) && !program.names().is_hidden(operand.name);
            let [tag, number] = bits(side, codec);
            leaves.insert(column.of(side), Some(codec.load(d, &tag, number, is_reduced)));
        }
    }
    leaves
}
