//! A Boolean function, and what can be read off it without making another.

use std::cell::{Cell, OnceCell};
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use biodivine_lib_bdd::{Bdd, BddNode, BddPointer};

use super::Var;

/// A Boolean function. Most bits of most rules are constants or variables, which cost nothing.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Bit {
    Constant(bool),
    /// True where the variable has this value.
    Literal(Var, bool),
    /// A function of at least two variables.
    Diagram(Rc<Diagram>),
}

pub const TRUE: Bit = Bit::Constant(true);
pub const FALSE: Bit = Bit::Constant(false);

#[derive(Debug)]
pub struct Diagram {
    pub(super) bdd: Bdd,
    /// The variables that it mentions, in order.
    pub(super) support: Vec<Var>,
    pub(super) forced: OnceCell<Vec<(Var, bool)>>,
    pub(super) held: Rc<Cell<usize>>,
}

impl Diagram {
    pub(super) fn bytes(&self) -> usize {
        192 + self.bdd.size() * size_of::<BddNode>() + size_of_val(&self.support[..])
    }

    /// A variable is forced if every path to true tests it, and all leave it by the same edge.
    fn find_forced(&self) -> Vec<(Var, bool)> {
        let place = |node: BddPointer| {
            self.support.partition_point(|&var| var < self.bdd.var_of(node).to_index())
        };
        let mut taken = vec![[false; 2]; self.support.len()];
        let mut reach = vec![0; self.support.len()];
        for node in self.bdd.pointers().skip(2) {
            let (at, links) =
                (place(node), [self.bdd.low_link_of(node), self.bdd.high_link_of(node)]);
            for (side, link) in links.into_iter().enumerate().filter(|(_, link)| !link.is_zero()) {
                taken[at][side] = true;
                reach[at] = reach[at].max(place(link));
            }
        }
        let (mut forced, mut skipped_until) = (Vec::new(), 0);
        for (at, [low, high]) in taken.into_iter().enumerate() {
            forced.extend((low != high && skipped_until <= at).then_some((self.support[at], high)));
            skipped_until = skipped_until.max(reach[at]);
        }
        forced
    }
}

impl Drop for Diagram {
    fn drop(&mut self) {
        self.held.set(self.held.get() - self.bytes());
    }
}

/// Equal diagrams are equal functions. The converse nearly always holds, and only saves work.
impl PartialEq for Diagram {
    fn eq(&self, other: &Diagram) -> bool {
        self.bdd == other.bdd
    }
}

impl Eq for Diagram {}

impl Hash for Diagram {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.bdd.size(), &self.support).hash(state);
    }
}

/// A node of a diagram: its variable, and the nodes for that being false and true. The nodes 0 and
/// 1 are false and true themselves.
pub type Node = (Var, [usize; 2]);

impl Bit {
    /// The variables that the function depends on, in order.
    pub fn support(&self) -> &[Var] {
        match self {
            Bit::Constant(_) => &[],
            Bit::Literal(var, _) => std::slice::from_ref(var),
            Bit::Diagram(diagram) => &diagram.support,
        }
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        if let Bit::Diagram(diagram) = self { diagram.bdd.size() } else { 1 }
    }

    /// The values that variables have wherever the function is true.
    pub fn forced(&self) -> Vec<(Var, bool)> {
        match self {
            Bit::Constant(_) => Vec::new(),
            Bit::Literal(var, value) => vec![(*var, *value)],
            Bit::Diagram(diagram) => diagram.forced.get_or_init(|| diagram.find_forced()).clone(),
        }
    }

    /// The nodes from number 2 on, each after its children, and the number of the root.
    pub fn nodes(&self) -> (Vec<Node>, usize) {
        match self {
            Bit::Constant(truth) => (Vec::new(), usize::from(*truth)),
            Bit::Literal(var, value) => (vec![(*var, [!value, *value].map(usize::from))], 2),
            Bit::Diagram(diagram) => {
                let bdd = &diagram.bdd;
                let node = |at| {
                    let links = [bdd.low_link_of(at), bdd.high_link_of(at)];
                    (bdd.var_of(at).to_index(), links.map(BddPointer::to_index))
                };
                (bdd.pointers().skip(2).map(node).collect(), bdd.size() - 1)
            }
        }
    }

    /// The function's value, if following these values from the root is enough to find it.
    pub fn value_at(&self, value_of: impl Fn(Var) -> Option<bool>) -> Option<bool> {
        match self {
            Bit::Constant(truth) => Some(*truth),
            Bit::Literal(var, value) => Some(value_of(*var)? == *value),
            Bit::Diagram(diagram) => {
                let (bdd, mut at) = (&diagram.bdd, diagram.bdd.root_pointer());
                while !at.is_terminal() {
                    let is_high = value_of(bdd.var_of(at).to_index())?;
                    at = if is_high { bdd.high_link_of(at) } else { bdd.low_link_of(at) };
                }
                at.as_bool()
            }
        }
    }
}
