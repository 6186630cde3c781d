//! Which variables hold which bits.
//!
//! A *column* is a timestamp or a key. Each of its bits has three neighbouring variables, one in
//! each *bank*. The first holds the bit in a name's set and in a left operand, the second in a
//! right operand, and the third in a rule's result. Names share the variables of a key if it has
//! the same class in them, so a rule that only copies a bit need not touch it.

use std::sync::Arc;

use foldhash::HashMap;
use nfer_base::interval::{Period, interval};
use nfer_core::{Interval, Value};
use nfer_lang::program::{Endpoint, NameId};

use super::encoding::Encoding;
use super::order::arrange;
use super::scope::Scope;
use super::usage::{Classes, TIME};
use crate::boolean::gates::Attribute;

/// A variable, which is also its place in the order of the diagrams.
pub type Var = usize;

/// The offset of a right operand's variable from the name's own.
pub const RIGHT: usize = 1;
/// The offset of a result's variable from the name's own.
pub const RESULT: usize = 2;
/// The variables for each bit.
pub const BANKS: usize = 3;

/// The bits of one column.
#[derive(Clone, Debug)]
pub struct Field {
    /// The timestamp or the key.
    pub column: Attribute,
    /// The index of its encoding.
    pub class: usize,
    /// The variables of the tag, of which a timestamp has none.
    pub tag: Vec<Var>,
    /// The variables of the number.
    pub number: Vec<Var>,
}

impl Field {
    /// The variables of the tag, and then those of the number.
    pub fn variables(&self) -> impl Iterator<Item = Var> {
        self.tag.iter().chain(&self.number).copied()
    }
}

/// The layout of every name's intervals.
#[derive(Clone, Debug)]
pub struct Space {
    /// The encoding of each class.
    pub encodings: Vec<Encoding>,
    /// For each name its start, its end, and its keys that matter in order. A name that does not
    /// matter has none.
    pub fields: Vec<Vec<Arc<Field>>>,
    /// The number of variables, which are numbered in their order.
    pub variables: usize,
}

impl Space {
    pub(crate) fn new(scope: &Scope, classes: &Classes, encodings: &[Encoding]) -> Space {
        let columns_of = |name: NameId| {
            let keys = scope.keys[name.0].iter();
            let keys = keys
                .map(move |key| (classes.of[&(name, key.clone())], Attribute::Key(key.clone())));
            [Endpoint::Start, Endpoint::End]
                .map(|at| (TIME, Attribute::Time(at)))
                .into_iter()
                .chain(keys)
        };
        let mut members = vec![Vec::new(); encodings.len()];
        for (class, column) in scope.names.iter().flat_map(|&name| columns_of(name)) {
            if !members[class].contains(&column) {
                members[class].push(column);
            }
        }
        let (mut shared, mut variables) = (HashMap::default(), 0);
        let mut next = || {
            variables += BANKS;
            variables - BANKS
        };
        for class in arrange(encodings.len(), classes.ties.clone()) {
            let field = |column: Attribute| {
                let width =
                    if let Attribute::Key(_) = column { encodings[class].tag_width() } else { 0 };
                Field {
                    column,
                    class,
                    tag: (0..width).map(|_| next()).collect(),
                    number: Vec::new(),
                }
            };
            let mut fields: Vec<Field> = members[class].drain(..).map(field).collect();
            // Bits of equal weight meet in sums and comparisons, so the columns are interleaved.
            for _ in 0..encodings[class].number_width() {
                fields.iter_mut().for_each(|field| field.number.push(next()));
            }
            shared.extend(
                fields.into_iter().map(|field| ((class, field.column.clone()), Arc::new(field))),
            );
        }
        let mut fields = vec![Vec::new(); scope.keys.len()];
        for &name in &scope.names {
            fields[name.0] = columns_of(name).map(|key| shared[&key].clone()).collect();
        }
        Space { encodings: encodings.to_vec(), fields, variables }
    }

    /// A name's column, unless the name lacks it or it cannot affect the question.
    pub fn field(&self, name: NameId, column: &Attribute) -> Option<&Field> {
        let fields = &self.fields[name.0];
        Some(&fields[fields.binary_search_by(|field| field.column.cmp(column)).ok()?])
    }

    /// The variables of a name, column by column.
    pub fn variables_of(&self, name: NameId) -> impl Iterator<Item = Var> {
        self.fields[name.0].iter().flat_map(|field| field.variables())
    }

    /// The values of a name's variables for an interval, if it has a code.
    pub fn encode(&self, name: NameId, interval: &Interval) -> Option<Vec<bool>> {
        let mut code = Vec::new();
        for field in &self.fields[name.0] {
            let value = match &field.column {
                Attribute::Time(at) => Some(Value::Int(at.of(interval.into()).into())),
                Attribute::Key(key) => interval.map().get(key).cloned(),
            };
            let (tag, number) = match value {
                Some(value) => self.encodings[field.class].encode(&value)?,
                None => (0, vec![false; field.number.len()]),
            };
            code.extend((0..field.tag.len()).map(|place| tag >> place & 1 == 1).chain(number));
        }
        Some(code)
    }

    /// The interval that a code stands for, with the keys that matter.
    pub(crate) fn decode(&self, scope: &Scope, name: NameId, mut code: &[bool]) -> Interval {
        let (mut times, mut map) = ([0; 2], Vec::new());
        for field in &self.fields[name.0] {
            let [tag, number] = [&field.tag, &field.number]
                .map(|vars| code.split_off(..vars.len()).expect("a code has all the bits"));
            match (&field.column, self.encodings[field.class].decode(tag, number)) {
                (Attribute::Time(at), Some(Value::Int(time))) => {
                    times[*at as usize] = time.to_u64().expect("a member's timestamps fit");
                }
                (Attribute::Key(key), Some(value)) => map.push((key.clone(), value)),
                _ => {}
            }
        }
        let period = Period { start: times[0], end: times[1] };
        interval(scope.program.names().text(name).clone(), period, map.into_iter().collect())
    }
}
