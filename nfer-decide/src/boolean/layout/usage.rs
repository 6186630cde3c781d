//! What the rules do with each key, which decides how it is best written in bits.
//!
//! Keys that are copied into one another, compared or computed with form a *class*, and share an
//! encoding. This is only a heuristic: the verdict does not depend on it, since every result is
//! checked to fit its encoding.

use std::collections::BTreeSet;

use foldhash::HashMap;
use nfer_base::budget::Limit;
use nfer_base::interval::Symbol;
use nfer_base::value::{ArithmeticOp, Int, Value};
use nfer_lang::program::{Expr, Function, NameId, Rule, Side};
use petgraph::unionfind::UnionFind;

use super::scope::Scope;
use crate::engines::portfolio::Pace;

/// The class of all timestamps.
pub const TIME: usize = 0;

/// What is known of one class.
#[derive(Default)]
pub struct Usage {
    /// The values in the trace, and the constants that rules store.
    pub values: BTreeSet<Value>,
    /// The integers that rules compare it or compute with.
    pub constants: BTreeSet<Int>,
    /// The positive constants that it is multiplied or divided by: one list for each condition,
    /// and one for each rule's map.
    pub factors: Vec<Vec<Int>>,
    /// Whether any other arithmetic is done on it.
    pub is_summed: bool,
}

/// The classes of an instance.
pub struct Classes {
    pub usages: Vec<Usage>,
    /// The class of each key that matters.
    pub of: HashMap<(NameId, Symbol), usize>,
    /// For each condition and each rule's map, the classes that it uses together. Their variables
    /// should be close in the order.
    pub ties: Vec<Vec<usize>>,
}

/// One use of a key, which goes into the [`Usage`] of its class once the classes are known.
enum Note {
    Value(Value),
    Constant(Int),
    /// A constant factor or divisor, with the number of the condition or map that it occurs in.
    Factor(usize, Int),
    Sum,
}

/// Reads the rules, and joins keys into classes by union-find. Notes and ties refer to keys by
/// their numbers.
struct Reader<'a> {
    scope: &'a Scope<'a>,
    numbers: HashMap<(NameId, Symbol), usize>,
    joined: UnionFind<usize>,
    notes: Vec<(usize, Note)>,
    ties: Vec<Vec<usize>>,
}

impl Classes {
    pub fn of(scope: &Scope, pace: &Pace) -> Result<Classes, Limit> {
        let keys = |&name: &NameId| scope.keys[name.0].iter().map(move |key| (name, key.clone()));
        let numbers: HashMap<_, _> = scope.names.iter().flat_map(keys).zip(TIME + 1..).collect();
        let joined = UnionFind::new(numbers.len() + 1);
        let mut reader = Reader { scope, numbers, joined, notes: Vec::new(), ties: Vec::new() };
        scope.rules().for_each(|rule| reader.read(rule));
        let Reader { numbers, joined, notes, ties, .. } = reader;

        let mut of_root = HashMap::default();
        let class_of = |number| {
            let next = of_root.len();
            *of_root.entry(joined.find(number)).or_insert(next)
        };
        let class_of: Vec<usize> = (0..=numbers.len()).map(class_of).collect();
        let mut classes = Classes {
            usages: (0..of_root.len()).map(|_| Usage::default()).collect(),
            of: numbers.into_iter().map(|(key, number)| (key, class_of[number])).collect(),
            ties: ties
                .iter()
                .map(|tie| tie.iter().map(|&number| class_of[number]).collect())
                .collect(),
        };
        let mut latest = vec![None; classes.usages.len()];
        for (number, note) in notes {
            let usage = &mut classes.usages[class_of[number]];
            match note {
                Note::Value(value) => drop(usage.values.insert(value)),
                Note::Constant(int) => drop(usage.constants.insert(int)),
                Note::Sum => usage.is_summed = true,
                Note::Factor(place, int) => match usage.factors.last_mut() {
                    Some(list) if latest[class_of[number]] == Some(place) => list.push(int),
                    _ => {
                        latest[class_of[number]] = Some(place);
                        usage.factors.push(vec![int]);
                    }
                },
            }
        }
        classes.read_trace(scope, pace)?;
        Ok(classes)
    }

    fn read_trace(&mut self, scope: &Scope, pace: &Pace) -> Result<(), Limit> {
        let mut values = 0;
        for &name in &scope.names {
            for event in scope.events_of(name) {
                let times =
                    [event.start(), event.end()].map(|time| (TIME, Value::Int(time.into())));
                let keys = scope.keys[name.0].iter().filter_map(|key| {
                    Some((self.of[&(name, key.clone())], event.map().get(key)?.clone()))
                });
                for (class, value) in times.into_iter().chain(keys) {
                    values += usize::from(self.usages[class].values.insert(value));
                }
                pace.spend(32, || 2 * values * size_of::<Value>());
                pace.check()?;
            }
        }
        Ok(())
    }
}

impl Reader<'_> {
    fn read(&mut self, rule: &Rule) {
        for conjunct in self.scope.program.guard(rule).iter().chain(&rule.condition) {
            self.ties.push(Vec::new());
            self.follow(rule, &conjunct.expr);
        }
        self.ties.push(Vec::new());
        for (key, expr) in &rule.map {
            let Some(&head) = self.numbers.get(&(rule.head, key.clone())) else { continue };
            let (class, tied) =
                (self.follow(rule, expr), self.ties.last_mut().expect("just pushed"));
            self.joined.union(head, class.unwrap_or(head));
            match expr {
                // A key that is only carried along ties nothing together.
                Expr::Field(_, from) if from == key => {
                    tied.truncate(tied.len() - usize::from(class.is_some()))
                }
                _ => tied.push(head),
            }
            let reduced = |value| rule.map_reduction().apply(value, self.scope.program.bound());
            let stored = match expr {
                Expr::Compare(..) | Expr::Not(_) | Expr::And(_) | Expr::Or(_) => {
                    vec![false.into(), true.into()]
                }
                Expr::Call(Function::If, all) => {
                    all[1..].iter().filter_map(|it| self.constant(it)).map(reduced).collect()
                }
                _ => self.constant(expr).map(reduced).into_iter().collect(),
            };
            self.notes.extend(stored.into_iter().map(|value| (head, Note::Value(value))));
        }
        for expr in rule.endpoints.iter().flatten() {
            let class = self.follow(rule, expr);
            self.joined.union(TIME, class.unwrap_or(TIME));
        }
    }

    /// Notes what an expression does, and gives the class of its value if that may be a number.
    fn follow(&mut self, rule: &Rule, expr: &Expr) -> Option<usize> {
        let leaf = match expr {
            Expr::Field(side, key) => {
                Some(*self.numbers.get(&(rule.operand(*side)?.name, key.clone()))?)
            }
            Expr::Time(..) => Some(TIME),
            _ => None,
        };
        if leaf.is_some() {
            self.ties.last_mut()?.extend(leaf);
            return leaf;
        }
        let classes: Vec<_> =
            expr.children().iter().map(|child| self.follow(rule, child)).collect();
        if matches!(expr, Expr::Not(_) | Expr::And(_) | Expr::Or(_)) {
            return None;
        }
        let class = classes.iter().flatten().copied().reduce(|a, b| {
            self.joined.union(a, b);
            a
        })?;
        let constant = |(child, class): (&Expr, &Option<usize>)| match class
            .is_none()
            .then(|| self.constant(child))??
        {
            Value::Int(int) => Some(int),
            _ => None,
        };
        let constants: Vec<_> = expr.children().iter().zip(&classes).map(constant).collect();
        self.notes
            .extend(constants.iter().flatten().map(|int| (class, Note::Constant(int.clone()))));
        use ArithmeticOp::{Divide, Multiply, Remainder};
        let note = match (expr, &constants[..]) {
            (Expr::Compare(..) | Expr::Call(Function::Defined, _), _) => return None,
            (Expr::Call(Function::Min | Function::Max | Function::If, _), _) => return Some(class),
            (Expr::Arithmetic(Multiply, ..), [Some(int), _])
            | (Expr::Arithmetic(Multiply | Divide | Remainder, ..), [_, Some(int)])
                if *int > Int::ZERO =>
            {
                Note::Factor(self.ties.len(), int.clone())
            }
            _ => Note::Sum,
        };
        self.notes.push((class, note));
        Some(class)
    }

    /// The value of an expression that reads no operand.
    fn constant(&self, expr: &Expr) -> Option<Value> {
        let is_closed = !expr.mentions(Side::Left) && !expr.mentions(Side::Right);
        is_closed.then(|| expr.evaluate_closed(self.scope.program.bound()).ok())??
    }
}
