//! Infers the kinds of value (Boolean, number, string) that each key of each name may hold.
//!
//! The kinds in the events are propagated through the rules' maps until nothing changes.

use std::collections::{BTreeMap, BTreeSet};
use std::slice;

use foldhash::HashMap;
use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::Symbol;
use nfer_base::text::scalar::Kind;
use nfer_base::value::{ArithmeticOp, Value};
use nfer_lang::program::{Aggregate, Expr, Function, NameId, Program, Rule, Statistic};
use nfer_trace::rows::{Block, Events};
use rayon::prelude::*;

/// A name with more blocks than this is scanned in parallel.
const FEW_BLOCKS: usize = 32;

/// A set of kinds of value, as bits. Integers and reals can be mixed freely, so both are the kind
/// `NUMBER`, and further bits, the *marks*, say more about it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Kinds(u8);

impl Kinds {
    pub(super) const BOOLEAN: Kinds = Kinds(1);
    pub(super) const NUMBER: Kinds = Kinds(2);
    pub(super) const STRING: Kinds = Kinds(4);
    const ALL: Kinds = Kinds(7);
    /// The marks of a number that may be a real, and of one that may be a quotient of integers.
    const REAL: Kinds = Kinds(8);
    const QUOTIENT: Kinds = Kinds(16);
    /// A number with the mark that some of its values are known to be integers. A key that no event
    /// has lacks the mark, and so does all that is computed from it.
    const INTEGER: Kinds = Kinds(32 | Kinds::NUMBER.0);

    fn or(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }

    fn and(self, other: Kinds) -> Kinds {
        Kinds(self.0 & other.0)
    }

    /// Whether the value is a quotient of integers, and so has lost its fraction.
    pub(super) fn is_truncated(self) -> bool {
        self.and(Kinds::REAL.or(Kinds::QUOTIENT)) == Kinds::QUOTIENT
    }

    fn of(value: &Value) -> Kinds {
        match value {
            Value::Bool(_) => Kinds::BOOLEAN,
            Value::Int(_) => Kinds::INTEGER,
            Value::Real(_) => Kinds::NUMBER.or(Kinds::REAL),
            _ => Kinds::STRING,
        }
    }

    #[inline]
    fn of_cell(cell: Cell, heap: &Heap) -> Kinds {
        match heap.kind(cell) {
            Kind::Bool => Kinds::BOOLEAN,
            Kind::Int => Kinds::INTEGER,
            Kind::Real => Kinds::NUMBER.or(Kinds::REAL),
            Kind::Str => Kinds::STRING,
        }
    }

    /// The kinds in this set that are not `needed`, or `None` if there are none. An empty `needed`
    /// accepts every kind.
    pub(super) fn beyond(self, needed: Kinds) -> Option<Kinds> {
        let others = self.and(Kinds::ALL).and(Kinds(!needed.0));
        (needed.0 != 0 && others.0 != 0).then_some(others)
    }

    /// Whether some of the kinds are among those that are needed.
    pub(super) fn meets(self, needed: Kinds) -> bool {
        self.and(Kinds::ALL).and(needed).0 != 0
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

/// A key that a rule maps, with its value.
type Entry<'a> = (&'a Rule, &'a str, &'a Expr);

/// What is known of one key of one name.
#[derive(Default)]
struct KeyUse<'a> {
    kinds: Kinds,
    /// Whether an event has the key or a rule maps it.
    is_carried: bool,
    /// The entries of maps that read this key.
    readers: Vec<Entry<'a>>,
}

/// What is known of every key that some rule reads.
pub(super) struct KindsByKey<'a>(HashMap<Key<'a>, KeyUse<'a>>);

impl<'a> KindsByKey<'a> {
    pub(super) fn find(program: &'a Program, events: &'a Events) -> KindsByKey<'a> {
        let read = program.rules().iter().flat_map(Rule::keys_read);
        let mut all =
            KindsByKey(read.map(|(name, key)| ((name, &**key), KeyUse::default())).collect());
        for name in program.names().ids().filter(|&name| !program.names().is_hidden(name)) {
            all.add_events(name, program.names().text(name), events);
        }
        all.add_rules(program);
        all
    }

    fn add_events(&mut self, name: NameId, text: &str, events: &'a Events) {
        let in_block = |block: &'a Block| -> Vec<(&'a str, Kinds)> {
            let keys = block.keys().iter().enumerate();
            let read = keys.filter(|(_, key)| self.0.contains_key(&(name, &***key)));
            let add = |kinds: Kinds, (_, cell)| kinds.or(Kinds::of_cell(cell, events.heap()));
            read.map(|(column, key)| (&**key, block.values(column).fold(Kinds(0), add))).collect()
        };
        let found: Vec<_> = match events.blocks(text) {
            blocks if blocks.len() > FEW_BLOCKS => {
                blocks.par_iter().flat_map_iter(in_block).collect()
            }
            blocks => blocks.iter().flat_map(in_block).collect(),
        };
        for (key, kinds) in found {
            let key_use =
                self.0.get_mut(&(name, key)).expect("only keys that are read are scanned");
            key_use.is_carried |= kinds.0 != 0;
            key_use.kinds.0 |= kinds.0;
        }
    }

    /// Propagates kinds through the maps with a worklist. A key gains each kind and each mark at
    /// most once, so the entries that read it are revisited only a few times.
    fn add_rules(&mut self, program: &'a Program) {
        let entries = |rule: &'a Rule| rule.map.iter().map(move |(key, expr)| (rule, &**key, expr));
        let mut pending = Vec::from_iter(program.rules().iter().flat_map(entries));
        for &entry @ (rule, _, expr) in &pending {
            let parts = expr.descendants().flat_map(|part| match *part {
                Expr::Aggregate(index) => {
                    Vec::from_iter(rule.aggregates[index].argument.descendants())
                }
                _ => vec![part],
            });
            for key in BTreeSet::from_iter(parts.filter_map(|part| key_of(rule, part))) {
                self.0.entry(key).or_default().readers.push(entry);
            }
        }
        while let Some((rule, key, expr)) = pending.pop() {
            let kinds = self.of(rule, expr);
            let Some(key_use) = self.0.get_mut(&(rule.head, key)) else { continue };
            key_use.is_carried = true;
            if key_use.kinds.or(kinds) != key_use.kinds {
                key_use.kinds = key_use.kinds.or(kinds);
                pending.extend(&key_use.readers);
            }
        }
    }

    /// The kinds that an expression of a rule may have.
    pub(super) fn of(&self, rule: &'a Rule, expr: &'a Expr) -> Kinds {
        let number = |parts: &'a [Expr]| {
            let each = parts.iter().map(|part| self.of(rule, part));
            let (some, all) =
                each.fold((Kinds(0), Kinds::INTEGER), |(some, all), it| (some.or(it), all.and(it)));
            Kinds::NUMBER.or(some.and(Kinds::REAL)).or(all)
        };
        match expr {
            Expr::Literal(value) => Kinds::of(value),
            Expr::Field(..) => {
                key_of(rule, expr).map_or(Kinds::default(), |key| self.0[&key].kinds)
            }
            Expr::Time(..) | Expr::Trace(_) => Kinds::INTEGER,
            Expr::Arithmetic(ArithmeticOp::Divide, ..) => match number(expr.children()) {
                kinds if kinds.and(Kinds::INTEGER) == Kinds::INTEGER => kinds.or(Kinds::QUOTIENT),
                kinds => kinds,
            },
            Expr::Arithmetic(..) | Expr::Call(Function::Abs | Function::Min | Function::Max, _) => {
                number(expr.children())
            }
            &Expr::Aggregate(index) => match &rule.aggregates[index] {
                Aggregate { statistic: Statistic::Mean, .. } => Kinds::NUMBER.or(Kinds::REAL),
                Aggregate { statistic, argument, .. } if statistic.takes_numbers() => {
                    number(slice::from_ref(argument))
                }
                Aggregate { statistic, argument, .. } if statistic.selects() => {
                    self.of(rule, argument)
                }
                _ => Kinds::INTEGER,
            },
            Expr::Call(Function::If, all) => self.of(rule, &all[1]).or(self.of(rule, &all[2])),
            Expr::Call(function, _) => signature(function).1,
            Expr::Compare(..) | Expr::Not(_) | Expr::And(_) | Expr::Or(_) => Kinds::BOOLEAN,
        }
    }

    pub(super) fn is_carried(&self, name: NameId, key: &'a str) -> bool {
        self.0[&(name, key)].is_carried
    }
}

/// For each key of these names' results, the kind of value that it has on a trace like `sample`, or
/// `None` if that is unknown or there are several.
pub fn result_kinds(
    program: &Program,
    names: &[NameId],
    sample: &Events,
) -> BTreeMap<Symbol, Option<Kind>> {
    let (known, mut all) = (KindsByKey::find(program, sample), BTreeMap::<Symbol, Kinds>::new());
    for rule in program.rules().iter().filter(|rule| names.contains(&rule.head)) {
        for (key, expr) in &rule.map {
            let kinds = all.entry(key.clone()).or_default();
            *kinds = kinds.or(known.of(rule, expr));
        }
    }
    let one = |kinds: Kinds| match kinds.and(Kinds::ALL) {
        Kinds::BOOLEAN => Some(Kind::Bool),
        Kinds::STRING => Some(Kind::Str),
        Kinds::NUMBER if kinds.and(Kinds::REAL) == Kinds::REAL => Some(Kind::Real),
        Kinds::NUMBER if kinds.and(Kinds::INTEGER) == Kinds::INTEGER => Some(Kind::Int),
        _ => None,
    };
    all.into_iter().map(|(key, kinds)| (key, one(kinds))).collect()
}

/// The kinds that a function needs of its arguments, if any, and the kind of its value.
pub(super) fn signature(function: &Function) -> (Kinds, Kinds) {
    match function {
        Function::Abs | Function::Min | Function::Max | Function::Rank | Function::Ranked => {
            (Kinds::NUMBER, Kinds::NUMBER)
        }
        Function::Defined => (Kinds::default(), Kinds::BOOLEAN),
        Function::If => (Kinds::default(), Kinds::ALL),
        Function::Length => (Kinds::STRING, Kinds::INTEGER),
        Function::Lower => (Kinds::STRING, Kinds::STRING),
        Function::Contains
        | Function::StartsWith
        | Function::EndsWith
        | Function::Matches(_)
        | Function::InNetwork(_) => (Kinds::STRING, Kinds::BOOLEAN),
        Function::Int => (Kinds::NUMBER.or(Kinds::STRING), Kinds::INTEGER),
        Function::Real => (Kinds::NUMBER.or(Kinds::STRING), Kinds::NUMBER.or(Kinds::REAL)),
        Function::Text => (Kinds::default(), Kinds::STRING),
    }
}

/// The first file and line on which an event of a name has a value of these kinds for a key, and
/// the value.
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
