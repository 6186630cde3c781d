//! Carries the keys and timestamps of a nested rule's operands up to where they are read.
//!
//! A flat rule sees only its own two operands. So in `D during (a:A before b:B) where D.id = a.id`,
//! the hidden rule for the inner part stores `a.id` in its map, and the outer rule reads it there.

use std::collections::BTreeMap;

use foldhash::HashMap;
use nfer_base::interval::Symbol;

use super::shape::Shape;
use crate::program::{Endpoint, Expr, Function};
use crate::syntax::backticked;
use crate::syntax::tree::Member;

/// What the hidden rules of one nested rule store.
#[derive(Default)]
pub struct Carried {
    /// The map of each hidden rule, by the index of its part.
    maps: HashMap<usize, BTreeMap<Symbol, Expr>>,
    /// The answers of [`read`](Self::read), since each costs a walk up the body.
    reads: HashMap<(usize, Member, usize), Expr>,
    /// The part whose values are carried under each label.
    owners: HashMap<Symbol, usize>,
    /// The number of entries in all the maps.
    pub size: usize,
}

impl Carried {
    /// The expression by which the operator `reader` gets a key or a timestamp of an operand below
    /// it. The hidden rules in between are made to store that value.
    pub fn read(
        &mut self,
        shape: &Shape,
        (operand, member): (usize, &Member),
        reader: usize,
        minimal: bool,
    ) -> Expr {
        let (mut holder, side) = shape.parent(operand);
        let mut expr = match member {
            Member::Key(key) => Expr::Field(side, key.clone()),
            Member::Time(endpoint) => Expr::Time(side, *endpoint),
        };
        if holder == reader {
            return expr;
        }
        let question = (operand, member.clone(), reader);
        if let Some(known) = self.reads.get(&question) {
            return known.clone();
        }
        let key = carried_key(&self.label(shape, operand), member);
        while holder != reader {
            let (above, side) = shape.parent(holder);
            // If the hidden interval starts or ends at this timestamp anyway, it is read from
            // there, since the engines index endpoints. Under minimality it is stored as well,
            // because ties are broken by comparing maps.
            let next = match expr {
                Expr::Time(from, endpoint) if shape.operator(holder).keeps(from, endpoint) => {
                    Expr::Time(side, endpoint)
                }
                _ => Expr::Field(side, key.clone()),
            };
            if minimal || matches!(next, Expr::Field(..)) {
                let map = self.maps.entry(holder).or_default();
                self.size += usize::from(map.insert(key.clone(), expr).is_none());
            }
            (holder, expr) = (above, next);
        }
        self.reads.insert(question, expr.clone());
        expr
    }

    /// Like [`read`](Self::read), for the rank of an operand's timestamp. A rank is stored by every
    /// hidden rule on the way.
    pub fn read_rank(
        &mut self,
        shape: &Shape,
        (operand, endpoint): (usize, Endpoint),
        reader: usize,
    ) -> Expr {
        let (mut holder, side) = shape.parent(operand);
        let mut expr = Expr::Call(Function::Rank, vec![Expr::Time(side, endpoint)]);
        let time = carried_key(&self.label(shape, operand), &Member::Time(endpoint));
        // The trailing backtick keeps this apart from the user's keys: `carried_key` quotes any of
        // them that has a backtick.
        let key: Symbol = format!("{time}`").into();
        while holder != reader {
            let (above, side) = shape.parent(holder);
            self.size += usize::from(
                self.maps.entry(holder).or_default().insert(key.clone(), expr).is_none(),
            );
            (holder, expr) = (above, Expr::Field(side, key.clone()));
        }
        expr
    }

    /// A label that no other part has. Two operands may share a label if no expression names them,
    /// but `within` still reads the timestamps of both.
    fn label(&mut self, shape: &Shape, part: usize) -> Symbol {
        let mut label = shape.label(part);
        while *self.owners.entry(label.clone()).or_insert(part) != part {
            label = format!("{label}#{part}").into();
        }
        label
    }

    /// The map of the hidden rule for an operator, sorted by key.
    pub fn take(&mut self, part: usize) -> Vec<(Symbol, Expr)> {
        self.maps.remove(&part).into_iter().flatten().collect()
    }
}

/// `operand.key`, with backticks wherever two different members could otherwise look alike.
fn carried_key(label: &str, member: &Member) -> Symbol {
    let label = if label.contains(['.', '`']) { backticked(label) } else { label.to_owned() };
    let member = match member {
        Member::Time(Endpoint::Start) => "begin",
        Member::Time(Endpoint::End) => "end",
        Member::Key(key) if matches!(&**key, "begin" | "end") || key.contains('`') => {
            &backticked(key)
        }
        Member::Key(key) => key,
    };
    format!("{label}.{member}").into()
}
