//! Reduced ordered binary decision diagrams, as in the textbooks.

use std::cell::RefCell;
use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::{FixedState, RandomState};
use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;
use nfer_base::Limit;
use nfer_base::budget::Meter;

use crate::bits::budget::Steps;
use crate::bits::{Bit, FALSE, Gates, Logic, TRUE};

/// Variables are tested in the order of their numbers.
pub type Var = u32;

/// Roughly what a node takes, with its share of the tables.
const NODE_BYTES: usize = 96;

/// A store of diagrams. They are canonical, so equal functions have the same [`Bit`].
pub struct Bdds {
    /// A variable, and the functions for its being false and true.
    nodes: RefCell<IndexSet<(Var, Bit, Bit), RandomState>>,
    /// The computed table: a lossy cache of `choose`. Its length is a power of two.
    recent: RefCell<Vec<([Bit; 3], Bit)>>,
    steps: Steps,
}

impl Bdds {
    pub fn new(meter: &Arc<Meter>) -> Bdds {
        Bdds {
            nodes: RefCell::new(
                [FALSE, TRUE].map(|end| (Var::MAX, end, end)).into_iter().collect(),
            ),
            recent: vec![([FALSE; 3], FALSE); 1 << 10].into(),
            steps: Steps::new(meter),
        }
    }

    pub fn check(&self) -> Result<(), Limit> {
        self.steps.check()
    }

    /// The number of nodes, in use or not.
    pub fn len(&self) -> usize {
        self.nodes.borrow().len()
    }

    /// The first variable that a function tests, and the functions for its being false and true.
    pub fn node(&self, Bit(index): Bit) -> (Var, Bit, Bit) {
        self.nodes.borrow()[index as usize]
    }

    fn make(&self, var: Var, low: Bit, high: Bit) -> Bit {
        if low == high {
            return low;
        }
        let index = self.nodes.borrow_mut().insert_full((var, low, high)).0;
        let mut recent = self.recent.borrow_mut();
        if index > recent.len() {
            *recent = vec![([FALSE; 3], FALSE); 2 * recent.len()];
        }
        Bit(index.try_into().expect("memory runs out before the numbers of nodes do"))
    }

    pub fn var(&self, var: Var) -> Bit {
        self.make(var, FALSE, TRUE)
    }

    /// Folds a diagram from the bottom up, visiting each node once. `ends` has the values of false
    /// and true, and `of` makes a node's value from its variable and its two children's values.
    pub fn fold<T: Clone>(&self, root: Bit, ends: [T; 2], mut of: impl FnMut(Var, T, T) -> T) -> T {
        let mut known: HashMap<Bit, T> = [FALSE, TRUE].into_iter().zip(ends).collect();
        let mut pending = vec![root];
        while let Some(&next) = pending.last().filter(|_| self.step()) {
            let (var, low, high) = self.node(next);
            match (known.get(&low), known.get(&high)) {
                (None, _) => pending.push(low),
                (_, None) => pending.push(high),
                (Some(low), Some(high)) => {
                    if next > TRUE {
                        known.insert(next, of(var, low.clone(), high.clone()));
                    }
                    pending.pop();
                }
            }
        }
        known.remove(&root).unwrap_or_else(|| known[&FALSE].clone())
    }

    /// The variables that a function depends on, in order.
    pub fn support(&self, function: Bit) -> Vec<Var> {
        let mut support = HashSet::default();
        self.fold(function, [true; 2], |var, _, _| support.insert(var));
        let mut support = Vec::from_iter(support);
        support.sort_unstable();
        support
    }

    /// Quantifies existentially over the variables that `is_bound` selects.
    pub fn exists(&self, function: Bit, is_bound: impl Fn(Var) -> bool) -> Bit {
        self.fold(function, [FALSE, TRUE], |var, low, high| match is_bound(var) {
            true => self.or(low, high),
            false => self.make(var, low, high),
        })
    }

    /// Copies a function from the store `source`, substituting a function for each variable.
    pub fn compose(&self, source: &Bdds, function: Bit, instead: impl Fn(Var) -> Bit) -> Bit {
        source.fold(function, [FALSE, TRUE], |var, low, high| self.choose(instead(var), high, low))
    }
}

impl Gates for Bdds {
    fn choose(&self, when: Bit, then: Bit, otherwise: Bit) -> Bit {
        match [when, then, otherwise] {
            [TRUE, ..] => return then,
            [FALSE, ..] => return otherwise,
            [_, TRUE, FALSE] => return when,
            _ if then == otherwise || !self.step() => return then,
            _ => {}
        }
        let operands = [when, then, otherwise];
        let hash = FixedState::default().hash_one(operands) as usize;
        let slot = || hash & (self.recent.borrow().len() - 1);
        let (known, result) = self.recent.borrow()[slot()];
        if known == operands {
            return result;
        }
        let nodes = operands.map(|operand| (operand, self.node(operand)));
        let top = nodes[0].1.0.min(nodes[1].1.0).min(nodes[2].1.0);
        let [a, b, c] = nodes
            .map(|(whole, (var, low, high))| if var == top { [low, high] } else { [whole; 2] });
        let result = self.make(top, self.choose(a[0], b[0], c[0]), self.choose(a[1], b[1], c[1]));
        let slot = slot();
        self.recent.borrow_mut()[slot] = (operands, result);
        result
    }

    fn step(&self) -> bool {
        self.steps.take(|| self.len() * NODE_BYTES)
    }

    /// Conjoining from the bottom of the variable order upward rebuilds the fewest nodes.
    fn arrange(&self, functions: &mut [Bit]) {
        functions.sort_by_key(|&function| self.node(function).0);
    }
}
