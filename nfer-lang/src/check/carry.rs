//! Brings the keys and timestamps of a nested rule's operands up to where they are read.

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
    maps: HashMap<usize, BTreeMap<Symbol, Expr>>,
    /// The answers of [`read`](Self::read), since each costs a walk up the body.
    reads: HashMap<(usize, Member, usize), Expr>,
    /// The part whose values are carried under each label.
    owners: HashMap<Symbol, usize>,
    /// The number of entries in all the maps.
    pub size: usize,
}

impl Carried {
    /// The expression by which the operator `reader` gets a member of an operand below it.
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
            // A timestamp that the hidden interval has as its own is read from there, where the
            // engines index it. Minimality breaks ties by the map, so it is then stored as well.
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

    /// The same for the rank of an operand's timestamp, which is carried all the way.
    pub fn read_rank(
        &mut self,
        shape: &Shape,
        (operand, endpoint): (usize, Endpoint),
        reader: usize,
    ) -> Expr {
        let (mut holder, side) = shape.parent(operand);
        let mut expr = Expr::Call(Function::Rank, vec![Expr::Time(side, endpoint)]);
        let time = carried_key(&self.label(shape, operand), &Member::Time(endpoint));
        // A user's key with a backtick is quoted, so none is carried under this one.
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

    /// A label that no other part has. `within` reads even operands that bear the same name.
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
