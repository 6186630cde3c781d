//! The kinds of value that each key of each name may hold, in events or by rules.

use foldhash::HashMap;
use nfer_base::cell::{Cell, Heap};
use nfer_base::value::Value;
use nfer_lang::program::{Expr, Function, NameId, Program, Rule};
use nfer_trace::rows::{Block, Events};
use rayon::prelude::*;

/// With more blocks of one name than this, every thread looks through them.
const FEW_BLOCKS: usize = 32;

/// A set of kinds of value. Integers and reals mix, so they are one kind here.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Kinds(u8);

impl Kinds {
    pub(super) const BOOLEAN: Kinds = Kinds(1);
    pub(super) const NUMBER: Kinds = Kinds(2);
    pub(super) const STRING: Kinds = Kinds(4);

    fn of(value: &Value) -> Kinds {
        match value {
            Value::Bool(_) => Kinds::BOOLEAN,
            Value::Int(_) | Value::Real(_) => Kinds::NUMBER,
            _ => Kinds::STRING,
        }
    }

    #[inline]
    fn of_cell(cell: Cell, heap: &Heap) -> Kinds {
        match heap.stored(cell) {
            Some(value) => Kinds::of(value),
            None if cell.as_short_string().is_some() => Kinds::STRING,
            None if cell == Cell::TRUE || cell == Cell::FALSE => Kinds::BOOLEAN,
            None => Kinds::NUMBER,
        }
    }

    /// The kinds that are not among some that are needed, if any are.
    pub(super) fn beyond(self, needed: Kinds) -> Option<Kinds> {
        (needed.0 != 0 && self.0 & !needed.0 != 0).then_some(Kinds(self.0 & !needed.0))
    }

    /// The set in words, such as "a number or a string".
    pub(super) fn one(self) -> String {
        self.among(["a Boolean", "a number", "a string"]).join(" or ")
    }

    /// The set in words, such as "numbers and strings".
    pub(super) fn many(self) -> String {
        self.among(["Booleans", "numbers", "strings"]).join(" and ")
    }

    fn among(self, words: [&str; 3]) -> Vec<&str> {
        (0..3).filter(|bit| self.0 >> bit & 1 == 1).map(|bit| words[bit]).collect()
    }
}

type Key<'a> = (NameId, &'a str);

#[derive(Default)]
struct Facts<'a> {
    kinds: Kinds,
    /// Whether an event has the key or a rule maps it.
    is_carried: bool,
    /// The keys that rules copy this one to.
    copies: Vec<Key<'a>>,
}

/// What is known of every key that some rule reads.
pub(super) struct KindsByKey<'a>(HashMap<Key<'a>, Facts<'a>>);

impl<'a> KindsByKey<'a> {
    pub(super) fn find(program: &'a Program, events: &'a Events) -> KindsByKey<'a> {
        let read = program.rules().iter().flat_map(Rule::keys_read);
        let mut all =
            KindsByKey(read.map(|(name, key)| ((name, &**key), Facts::default())).collect());
        for name in program.names().ids().filter(|&name| !program.names().is_hidden(name)) {
            all.add_events(name, program.names().text(name), events);
        }
        program.rules().iter().for_each(|rule| all.add_rule(rule));
        all.follow_copies();
        all
    }

    fn add_events(&mut self, name: NameId, text: &str, events: &'a Events) {
        let in_block = |block: &'a Block| -> Vec<(&'a str, Kinds)> {
            let keys = block.keys().iter().enumerate();
            let read = keys.filter(|(_, key)| self.0.contains_key(&(name, &***key)));
            let add =
                |kinds: Kinds, (_, cell)| Kinds(kinds.0 | Kinds::of_cell(cell, events.heap()).0);
            read.map(|(column, key)| (&**key, block.values(column).fold(Kinds(0), add))).collect()
        };
        let found: Vec<_> = match events.blocks(text) {
            blocks if blocks.len() > FEW_BLOCKS => {
                blocks.par_iter().flat_map_iter(in_block).collect()
            }
            blocks => blocks.iter().flat_map(in_block).collect(),
        };
        for (key, kinds) in found {
            let facts = self.0.get_mut(&(name, key)).expect("only keys that are read are scanned");
            facts.is_carried |= kinds.0 != 0;
            facts.kinds.0 |= kinds.0;
        }
    }

    fn add_rule(&mut self, rule: &'a Rule) {
        for (key, expr) in &rule.map {
            let (target, kinds) = ((rule.head, &**key), self.of(rule, expr));
            let Some(facts) = self.0.get_mut(&target) else { continue };
            facts.is_carried = true;
            facts.kinds.0 |= kinds.0;
            if let Some(source) = key_of(rule, expr).and_then(|source| self.0.get_mut(&source)) {
                source.copies.push(target);
            }
        }
    }

    /// A key gains each of the three kinds at most once, so this takes linear time.
    fn follow_copies(&mut self) {
        let mut pending: Vec<Key> = self.0.keys().copied().collect();
        while let Some(source) = pending.pop() {
            let (kinds, copies) = (self.0[&source].kinds, self.0[&source].copies.clone());
            for target in copies {
                let facts = self.0.get_mut(&target).expect("only keys that are read are copied to");
                if kinds.0 & !facts.kinds.0 != 0 {
                    facts.kinds.0 |= kinds.0;
                    pending.push(target);
                }
            }
        }
    }

    /// The kinds that an expression of a rule may have.
    pub(super) fn of(&self, rule: &'a Rule, expr: &'a Expr) -> Kinds {
        match expr {
            Expr::Literal(value) => Kinds::of(value),
            Expr::Field(..) => {
                key_of(rule, expr).map_or(Kinds::default(), |key| self.0[&key].kinds)
            }
            Expr::Time(..) | Expr::Arithmetic(..) | Expr::Aggregate(_) => Kinds::NUMBER,
            Expr::Call(function, _) => signature(function).1,
            Expr::Compare(..) | Expr::Not(_) | Expr::And(_) | Expr::Or(_) => Kinds::BOOLEAN,
        }
    }

    pub(super) fn is_carried(&self, name: NameId, key: &'a str) -> bool {
        self.0[&(name, key)].is_carried
    }
}

/// The kinds that a function needs of its arguments, if any, and the kind of its value.
pub(super) fn signature(function: &Function) -> (Kinds, Kinds) {
    match function {
        Function::Abs | Function::Min | Function::Max | Function::Rank | Function::Ranked => {
            (Kinds::NUMBER, Kinds::NUMBER)
        }
        Function::Defined => (Kinds::default(), Kinds::BOOLEAN),
        Function::Length => (Kinds::STRING, Kinds::NUMBER),
        Function::Lower => (Kinds::STRING, Kinds::STRING),
        Function::Contains | Function::StartsWith | Function::EndsWith | Function::Matches(_) => {
            (Kinds::STRING, Kinds::BOOLEAN)
        }
        Function::Int | Function::Real => (Kinds(Kinds::NUMBER.0 | Kinds::STRING.0), Kinds::NUMBER),
        Function::Text => (Kinds::default(), Kinds::STRING),
    }
}

/// The first file and line on which an event of a name has a value of these kinds for a key, and the value.
pub(super) fn example<'a>(
    events: &'a Events,
    name: &str,
    key: &str,
    kinds: Kinds,
) -> Option<(&'a str, usize, Value)> {
    let first_in = |block: &Block| {
        let mut values = block.values(block.keys().iter().position(|other| **other == *key)?);
        let (row, cell) =
            values.find(|&(_, cell)| Kinds::of_cell(cell, events.heap()).0 & kinds.0 != 0)?;
        Some((events.file_of(block), block.line(row), events.heap().value(cell)?))
    };
    events.blocks(name).iter().filter_map(first_in).min()
}

/// The name and the key that an expression reads, if it is just a key.
pub(super) fn key_of<'a>(rule: &Rule, expr: &'a Expr) -> Option<Key<'a>> {
    let Expr::Field(side, key) = expr else { return None };
    Some((rule.operand(*side)?.name, key))
}
