//! Binary decision diagrams as a back end for [`Gates`], with the work and memory of every
//! operation counted. The engine calls its [`Diagrams`] `d` throughout.
//!
//! Once a limit is reached, operations return at once with a result that means nothing. The limit
//! stays set, so it is enough to ask [`Pace::check`] before anything is concluded.

mod bit;

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use biodivine_lib_bdd::{Bdd, BddNode, BddPointer, BddVariable, op_function};
use bit::Diagram;
pub use bit::{Bit, FALSE, Node, TRUE};

use crate::boolean::gates::{Gates, in_pairs};
pub use crate::boolean::layout::space::Var;
use crate::engines::portfolio::Pace;

/// The most variables that the library takes.
pub const MOST_VARIABLES: usize = u16::MAX as usize - 2;
/// What one step of an operation may add to its tables.
const BYTES_PER_STEP: usize = 24;
/// The steps that it costs to set an operation up.
const OVERHEAD: u64 = 32;

/// Makes diagrams over a fixed number of variables.
pub struct Diagrams<'a> {
    pub pace: &'a Pace,
    pub variables: usize,
    held: Rc<Cell<usize>>,
}

type Operator = fn(Option<bool>, Option<bool>) -> Option<bool>;

impl<'a> Diagrams<'a> {
    pub fn new(pace: &'a Pace, variables: usize) -> Diagrams<'a> {
        Diagrams { pace, variables, held: Rc::default() }
    }

    /// Counts work that is done outside an operation, and says whether to go on.
    pub fn spend(&self, steps: usize) -> bool {
        self.pace.spend(steps as u64, || self.held.get())
    }

    /// Counts memory that is held outside diagrams, for as long as these last.
    pub fn hold(&self, bytes: usize) {
        self.held.set(self.held.get() + bytes);
    }

    /// The conjunction of literals on different variables, which come in order.
    fn cube(&self, literals: &[(Var, bool)]) -> Bdd {
        let count = self.variables as u16;
        let mut nodes = vec![BddNode::mk_zero(count), BddNode::mk_one(count)];
        for &(var, value) in literals.iter().rev() {
            let mut links = [BddPointer::zero(); 2];
            links[usize::from(value)] = BddPointer::from_index(nodes.len() - 1);
            nodes.push(BddNode::mk_node(BddVariable::from_index(var), links[0], links[1]));
        }
        Bdd::from_nodes(&nodes).expect("the literals are in order")
    }

    fn with_bdd<T>(&self, bit: &Bit, action: impl FnOnce(&Bdd) -> T) -> T {
        match bit {
            Bit::Constant(true) => action(&self.cube(&[])),
            Bit::Constant(false) => action(&self.cube(&[]).not()),
            Bit::Literal(var, value) => action(&self.cube(&[(*var, *value)])),
            Bit::Diagram(diagram) => action(&diagram.bdd),
        }
    }

    fn wrap(&self, bdd: Bdd) -> Bit {
        let root = bdd.root_pointer();
        match bdd.size() {
            size if !self.spend(OVERHEAD as usize + size / 4) => FALSE,
            1 | 2 => Bit::Constant(bdd.is_true()),
            3 => Bit::Literal(bdd.var_of(root).to_index(), bdd.high_link_of(root).is_one()),
            size => {
                let vars = bdd.pointers().skip(2).map(|node| bdd.var_of(node).to_index());
                let mut support: Vec<Var> = if 8 * size < self.variables {
                    vars.collect()
                } else {
                    let mut is_used = vec![false; self.variables];
                    vars.for_each(|var| is_used[var] = true);
                    (0..self.variables).filter(|&var| is_used[var]).collect()
                };
                support.sort_unstable();
                support.dedup();
                let diagram =
                    Diagram { bdd, support, forced: OnceCell::new(), held: self.held.clone() };
                self.hold(diagram.bytes());
                Bit::Diagram(Rc::new(diagram))
            }
        }
    }

    /// Wraps an operator so that a long operation obeys the budget. The library calls the operator
    /// at every step, so the wrapper can count steps and pause. To abort, it returns false for
    /// everything, which ends the recursion.
    fn metered(
        &self,
        operator: Operator,
        steps: &Cell<usize>,
    ) -> impl Fn(Option<bool>, Option<bool>) -> Option<bool> {
        move |a, b| {
            steps.set(steps.get() + 1);
            let bytes = || self.held.get() + BYTES_PER_STEP * steps.get();
            // A step takes longer once the operation's tables have outgrown the caches.
            let weight = 1 + (steps.get() as u64 >> 16).min(11);
            if self.pace.spend(weight, bytes) { operator(a, b) } else { Some(false) }
        }
    }

    fn apply(&self, operator: Operator, a: &Bit, b: &Bit) -> Bit {
        let steps = Cell::new(0);
        let apply = |a: &Bdd, b: &Bdd| Bdd::binary_op(a, b, self.metered(operator, &steps));
        self.wrap(self.with_bdd(a, |a| self.with_bdd(b, |b| apply(a, b))))
    }

    /// The relational product: the conjunction of two functions, with the variables that are `gone`
    /// quantified existentially.
    pub fn exists_both(&self, a: &Bit, b: &Bit, gone: impl Fn(Var) -> bool) -> Bit {
        let steps = Cell::new(0);
        let apply = |a: &Bdd, b: &Bdd| {
            let [and, or] = [op_function::and, op_function::or].map(|op| self.metered(op, &steps));
            Bdd::binary_op_nested(a, b, |var| gone(var.to_index()), and, or)
        };
        self.wrap(self.with_bdd(a, |a| self.with_bdd(b, |b| apply(a, b))))
    }

    /// The function with each variable replaced by a constant or a variable. Renaming must keep the
    /// order of the variables, except that one may be merged with another that stays.
    pub fn substitute(&self, bit: &Bit, image: impl Fn(Var) -> Bit) -> Bit {
        let diagram = match bit {
            Bit::Constant(_) => return bit.clone(),
            Bit::Literal(var, value) => return self.same(&image(*var), &Bit::Constant(*value)),
            Bit::Diagram(diagram) => diagram,
        };
        if let Some(truth) = bit.value_at(|var| self.known(&image(var))) {
            return Bit::Constant(truth);
        }
        let stays = |var: Var| image(var) == Bit::Literal(var, true);
        let (mut fixed, mut moves) = (Vec::new(), false);
        for &var in diagram.support.iter().filter(|&&var| !stays(var)) {
            match image(var) {
                Bit::Constant(value) => fixed.push((BddVariable::from_index(var), value)),
                Bit::Literal(to, _) if stays(to) && diagram.support.binary_search(&to).is_ok() => {
                    let alike = self.same(&Bit::Literal(var, true), &Bit::Literal(to, true));
                    return self.substitute(&self.exists_both(bit, &alike, |v| v == var), image);
                }
                _ => moves = true,
            }
        }
        if fixed.is_empty() && !moves {
            return bit.clone();
        }
        self.spend(2 * diagram.bdd.size());
        let bdd = if fixed.is_empty() { diagram.bdd.clone() } else { diagram.bdd.restrict(&fixed) };
        if !moves {
            return self.wrap(bdd);
        }
        let mut nodes = bdd.to_nodes();
        for node in nodes.iter_mut().skip(2) {
            node.var = BddVariable::from_index(image(node.var.to_index()).support()[0]);
        }
        self.wrap(Bdd::from_nodes(&nodes).expect("a substitution keeps the order"))
    }
}

impl Gates for Diagrams<'_> {
    type Bit = Bit;

    fn constant(&self, truth: bool) -> Bit {
        Bit::Constant(truth)
    }

    fn known(&self, bit: &Bit) -> Option<bool> {
        if let Bit::Constant(truth) = bit { Some(*truth) } else { None }
    }

    fn not(&self, bit: &Bit) -> Bit {
        match bit {
            Bit::Constant(truth) => Bit::Constant(!truth),
            Bit::Literal(var, value) => Bit::Literal(*var, !value),
            Bit::Diagram(diagram) => self.wrap(diagram.bdd.not()),
        }
    }

    fn and(&self, a: &Bit, b: &Bit) -> Bit {
        match (a, b) {
            (Bit::Constant(false), _) | (_, Bit::Constant(false)) => FALSE,
            (Bit::Constant(true), other) | (other, Bit::Constant(true)) => other.clone(),
            _ if a == b => a.clone(),
            _ => self.apply(op_function::and, a, b),
        }
    }

    fn or(&self, a: &Bit, b: &Bit) -> Bit {
        match (a, b) {
            (Bit::Constant(true), _) | (_, Bit::Constant(true)) => TRUE,
            (Bit::Constant(false), other) | (other, Bit::Constant(false)) => other.clone(),
            _ if a == b => a.clone(),
            _ => self.apply(op_function::or, a, b),
        }
    }

    fn xor(&self, a: &Bit, b: &Bit) -> Bit {
        // Arithmetic on constants makes no diagram, and must still be counted.
        self.spend(1);
        match (a, b) {
            (Bit::Constant(false), other) | (other, Bit::Constant(false)) => other.clone(),
            (Bit::Constant(true), other) | (other, Bit::Constant(true)) => self.not(other),
            _ if a == b => FALSE,
            _ => self.apply(op_function::xor, a, b),
        }
    }

    fn same(&self, a: &Bit, b: &Bit) -> Bit {
        match (a, b) {
            (Bit::Constant(true), other) | (other, Bit::Constant(true)) => other.clone(),
            (Bit::Constant(false), other) | (other, Bit::Constant(false)) => self.not(other),
            _ if a == b => TRUE,
            _ => self.apply(op_function::iff, a, b),
        }
    }

    fn all(&self, bits: Vec<Bit>) -> Bit {
        let (mut literals, mut rest) = (Vec::new(), Vec::new());
        for bit in bits {
            match bit {
                Bit::Constant(true) => {}
                Bit::Constant(false) => return FALSE,
                Bit::Literal(var, value) => literals.push((var, value)),
                Bit::Diagram(_) => rest.push(bit),
            }
        }
        literals.sort_unstable();
        literals.dedup();
        if literals.windows(2).any(|pair| pair[0].0 == pair[1].0) {
            return FALSE;
        }
        rest.sort_by_key(|bit| bit.support().last().copied());
        let cube = match literals[..] {
            [] => TRUE,
            [(var, value)] => Bit::Literal(var, value),
            _ => self.wrap(self.cube(&literals)),
        };
        self.and(&cube, &in_pairs(rest, |a, b| self.and(a, b)).unwrap_or(TRUE))
    }

    /// The diagram of a product doubles with each bit of the smaller factor.
    fn affords_product(&self, [a, b]: [usize; 2]) -> bool {
        a.min(b) <= 4 || a + b <= 20
    }

    fn is_spent(&self) -> bool {
        self.pace.check().is_err()
    }
}
