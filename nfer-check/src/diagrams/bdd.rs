//! Reduced ordered binary decision diagrams, as in the textbooks.

use std::cell::{Cell, RefCell};
use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::{FixedState, RandomState};
use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;
use nfer_base::Limit;
use nfer_base::budget::{Account, Meter};

/// Variables are tested in the order of their numbers.
pub type Var = u32;

/// A Boolean function. Equal functions of one [`Bdds`] are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bdd(u32);

pub const FALSE: Bdd = Bdd(0);
pub const TRUE: Bdd = Bdd(1);

/// Roughly what a node takes, with its share of the tables.
const NODE_BYTES: usize = 96;

impl From<bool> for Bdd {
    fn from(truth: bool) -> Bdd {
        Bdd(truth.into())
    }
}

/// The nodes of some diagrams. Once the budget is spent every operation gives nonsense quickly,
/// so nothing may be concluded without asking [`check`](Self::check).
pub struct Bdds {
    /// A variable, and the functions for its being false and true.
    nodes: RefCell<IndexSet<(Var, Bdd, Bdd), RandomState>>,
    /// Recent operands of `choose`, with their result. Its length is a power of two.
    recent: RefCell<Vec<([Bdd; 3], Bdd)>>,
    account: RefCell<Account>,
    steps: Cell<u32>,
    spent: Cell<Option<Limit>>,
}

impl Bdds {
    pub fn new(meter: &Arc<Meter>) -> Bdds {
        Bdds {
            nodes: RefCell::new(
                [FALSE, TRUE].map(|end| (Var::MAX, end, end)).into_iter().collect(),
            ),
            recent: vec![([FALSE; 3], FALSE); 1 << 10].into(),
            account: Account::open(meter).into(),
            steps: 0.into(),
            spent: None.into(),
        }
    }

    pub fn check(&self) -> Result<(), Limit> {
        self.spent.get().map_or(Ok(()), Err)
    }

    /// Counts a step of work, and says whether the budget allows it.
    pub fn step(&self) -> bool {
        self.steps.set(self.steps.get().wrapping_add(1));
        if self.steps.get() % 1024 == 1 && self.spent.get().is_none() {
            self.spent.set(self.account.borrow_mut().report(self.len() * NODE_BYTES).err());
        }
        self.spent.get().is_none()
    }

    /// The number of nodes, in use or not.
    pub fn len(&self) -> usize {
        self.nodes.borrow().len()
    }

    /// The first variable that a function tests, and the functions for its being false and true.
    pub fn node(&self, Bdd(index): Bdd) -> (Var, Bdd, Bdd) {
        self.nodes.borrow()[index as usize]
    }

    fn make(&self, var: Var, low: Bdd, high: Bdd) -> Bdd {
        if low == high {
            return low;
        }
        let index = self.nodes.borrow_mut().insert_full((var, low, high)).0;
        let mut recent = self.recent.borrow_mut();
        if index > recent.len() {
            *recent = vec![([FALSE; 3], FALSE); 2 * recent.len()];
        }
        Bdd(index.try_into().expect("memory runs out before the numbers of nodes do"))
    }

    pub fn var(&self, var: Var) -> Bdd {
        self.make(var, FALSE, TRUE)
    }

    /// `then` where `when` holds, and `otherwise` elsewhere.
    pub fn choose(&self, when: Bdd, then: Bdd, otherwise: Bdd) -> Bdd {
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

    pub fn not(&self, a: Bdd) -> Bdd {
        self.choose(a, FALSE, TRUE)
    }

    pub fn and(&self, a: Bdd, b: Bdd) -> Bdd {
        if a == b { a } else { self.choose(a.min(b), a.max(b), FALSE) }
    }

    pub fn or(&self, a: Bdd, b: Bdd) -> Bdd {
        if a == b { a } else { self.choose(a.min(b), TRUE, a.max(b)) }
    }

    pub fn same(&self, a: Bdd, b: Bdd) -> Bdd {
        if a == b { TRUE } else { self.choose(a, b, self.not(b)) }
    }

    /// The conjunction, taken from the last variables up, so that little is built twice.
    pub fn all(&self, functions: impl IntoIterator<Item = Bdd>) -> Bdd {
        let mut functions = Vec::from_iter(functions);
        functions.sort_by_key(|&function| self.node(function).0);
        functions.into_iter().rfold(TRUE, |all, function| self.and(all, function))
    }

    pub fn any(&self, functions: impl IntoIterator<Item = Bdd>) -> Bdd {
        functions.into_iter().fold(FALSE, |any, function| self.or(any, function))
    }

    /// Works out something of each node of a function, from that of the node's two children.
    pub fn fold<T: Clone>(&self, root: Bdd, ends: [T; 2], mut of: impl FnMut(Var, T, T) -> T) -> T {
        let mut known: HashMap<Bdd, T> = [FALSE, TRUE].into_iter().zip(ends).collect();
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
    pub fn support(&self, function: Bdd) -> Vec<Var> {
        let mut support = HashSet::default();
        self.fold(function, [true; 2], |var, _, _| support.insert(var));
        let mut support = Vec::from_iter(support);
        support.sort_unstable();
        support
    }

    /// Whether the function is true for some values of these variables.
    pub fn exists(&self, function: Bdd, is_bound: impl Fn(Var) -> bool) -> Bdd {
        self.fold(function, [FALSE, TRUE], |var, low, high| match is_bound(var) {
            true => self.or(low, high),
            false => self.make(var, low, high),
        })
    }

    /// A function of `source` with another in place of each variable.
    pub fn compose(&self, source: &Bdds, function: Bdd, instead: impl Fn(Var) -> Bdd) -> Bdd {
        source.fold(function, [FALSE, TRUE], |var, low, high| self.choose(instead(var), high, low))
    }
}
