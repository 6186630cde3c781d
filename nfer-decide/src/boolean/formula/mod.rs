//! A Boolean circuit for the SAT solver, of AND and if-then-else gates.
//!
//! Equal gates are made only once (structural hashing), and constants are folded. A gate becomes
//! clauses in a [`Solver`] only when a question depends on it.

mod proof;
mod solver;
mod substitution;

use std::cell::{Cell, RefCell};
use std::ops::Not;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use nfer_base::Limit;
use nfer_base::budget::Meter;
pub use proof::{Refutation, refute};
pub use solver::{Model, Solver};
pub use substitution::Substitution;

use crate::boolean::gates::{Gates, Word};
use crate::engines::portfolio::{Holding, Pace};

/// The limits of a [small](Formula::small) formula.
const MOST_GATES: usize = 1 << 21;
const MOST_STEPS: usize = 1 << 19;
/// The memory of a gate, with its entry in the hash table.
const GATE_BYTES: usize = 64;

/// Why a formula was given up.
#[derive(Clone, Copy, Debug)]
pub enum Halt {
    /// It outgrew what is worth solving.
    TooLarge,
    /// The budget is spent.
    Limit(Limit),
}

impl From<Limit> for Halt {
    fn from(limit: Limit) -> Halt {
        Halt::Limit(limit)
    }
}

/// A literal: a gate's number, doubled, plus one if its output is negated. Gate 0 is the constant
/// true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Bit(u32);

impl Bit {
    pub const TRUE: Bit = Bit(0);
    pub const FALSE: Bit = Bit(1);

    /// The bit that is always `truth`.
    pub fn of(truth: bool) -> Bit {
        Bit::FALSE.negated_if(truth)
    }

    /// The same bit without its negation.
    pub fn unsigned(self) -> Bit {
        Bit(self.0 & !1)
    }

    fn gate(self) -> usize {
        self.0 as usize / 2
    }

    pub fn is_negated(self) -> bool {
        self.0 % 2 == 1
    }

    pub fn negated_if(self, negated: bool) -> Bit {
        Bit(self.0 ^ u32::from(negated))
    }
}

impl Not for Bit {
    type Output = Bit;

    fn not(self) -> Bit {
        self.negated_if(true)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Gate {
    Input,
    And([Bit; 2]),
    /// If-then-else.
    Choose([Bit; 3]),
}

impl Gate {
    fn operands(&self) -> &[Bit] {
        match self {
            Gate::Input => &[],
            Gate::And(operands) => operands,
            Gate::Choose(operands) => operands,
        }
    }
}

struct Node {
    gate: Gate,
    /// The gate's value, if [`Formula::require`] has fixed it.
    fixed: Option<bool>,
}

/// A circuit that only grows. Any number of [`Solver`]s may work on it. For callers that need only
/// one, it has its own, behind [`require`](Self::require) and [`solve`](Self::solve).
pub struct Formula {
    nodes: RefCell<Vec<Node>>,
    table: RefCell<HashMap<Gate, Bit>>,
    own: RefCell<Option<Solver>>,
    model: RefCell<Model>,
    is_small: bool,
    steps: Cell<usize>,
    holding: Holding,
}

impl Formula {
    /// A formula that only the budget limits. Once that is spent, gates may be meaningless, and no
    /// question is answered.
    pub fn new(pace: &Rc<Pace>) -> Formula {
        let nodes = vec![Node { gate: Gate::Input, fixed: Some(true) }].into();
        let (table, own, model, steps) = Default::default();
        let holding = Holding::new(pace);
        holding.set(size_of::<Formula>());
        Formula { nodes, table, own, model, is_small: false, steps, holding }
    }

    /// A formula that is given up, with [`Halt::TooLarge`], once it is too large to solve quickly.
    pub fn small(meter: &Arc<Meter>) -> Formula {
        Formula { is_small: true, ..Formula::new(&Pace::alone(meter)) }
    }

    pub fn pace(&self) -> &Rc<Pace> {
        &self.holding.pace
    }

    /// The number of gates.
    pub fn len(&self) -> usize {
        self.nodes.borrow().len()
    }

    /// Whether a bit is an input or its negation, and no constant.
    pub fn is_input(&self, bit: Bit) -> bool {
        bit.gate() > 0 && self.gate(bit) == Gate::Input
    }

    /// The two conjuncts of a bit that is a conjunction.
    pub fn conjuncts(&self, bit: Bit) -> Option<[Bit; 2]> {
        match self.gate(bit) {
            Gate::And(operands) if !bit.is_negated() => Some(operands),
            _ => None,
        }
    }

    /// Flattens nested conjunctions: `a & (b & c)` gives `a`, `b` and `c`.
    pub fn factors(&self, bit: Bit) -> Vec<Bit> {
        let (mut pending, mut seen, mut factors) =
            (vec![bit], foldhash::HashSet::default(), Vec::new());
        while let Some(bit) = pending.pop() {
            match self.conjuncts(bit) {
                _ if !seen.insert(bit) => {}
                Some([a, b]) => pending.extend([b, a]),
                None => factors.push(bit),
            }
        }
        factors
    }

    fn gate(&self, bit: Bit) -> Gate {
        self.nodes.borrow()[bit.gate()].gate
    }

    /// A bit that the solver is free to choose.
    pub fn input(&self) -> Bit {
        self.push(Gate::Input)
    }

    pub fn inputs(&self, count: usize) -> Vec<Bit> {
        (0..count).map(|_| self.input()).collect()
    }

    /// A one-hot choice among `bits.len() + 1` options. Option i holds if bit i is the first that
    /// is set, and the last option if none is.
    pub fn first_of(&self, bits: &[Bit]) -> Vec<Bit> {
        let mut none = Bit::TRUE;
        let mut take = |bit: &Bit| {
            let is_first = self.and(&none, bit);
            none = self.and(&none, &!*bit);
            is_first
        };
        bits.iter().chain([&Bit::TRUE]).map(&mut take).collect()
    }

    /// A natural number of so many bits that the solver is free to choose.
    pub fn natural(&self, width: usize) -> Word<Bit> {
        Word::unsigned(self, &self.inputs(width))
    }

    /// Makes a bit true for good, in the formula's own solver. Later gates take it as a constant.
    pub fn require(&self, bit: Bit) {
        self.with_own(|solver| solver.require(self, bit));
        self.nodes.borrow_mut()[bit.gate()].fixed.get_or_insert(!bit.is_negated());
    }

    fn with_own<T>(&self, ask: impl FnOnce(&mut Solver) -> T) -> T {
        ask(self.own.borrow_mut().get_or_insert_with(|| Solver::new(self.pace())))
    }

    /// Counts one step of building, such as a pair of operands.
    pub fn step(&self) -> Result<(), Halt> {
        self.steps.set(self.steps.get() + 1);
        self.pace().work(16);
        self.check()
    }

    fn check(&self) -> Result<(), Halt> {
        self.pace().check()?;
        let is_too_large =
            self.is_small && (self.steps.get() > MOST_STEPS || self.len() > MOST_GATES);
        if is_too_large { Err(Halt::TooLarge) } else { Ok(()) }
    }

    /// Whether the bits can all be true, or `None` if so many conflicts do not settle it.
    pub fn solve(&self, bits: &[Bit], conflicts: u64) -> Result<Option<bool>, Limit> {
        if let Err(Halt::TooLarge) = self.check() {
            return Ok(None);
        }
        self.with_own(|solver| {
            let answer = solver.solve_within(self, bits, conflicts)?;
            if answer == Some(true) {
                self.model.replace(solver.model());
            }
            Ok(answer)
        })
    }

    /// The value of a bit in the latest solution.
    pub fn holds(&self, bit: Bit) -> bool {
        self.model.borrow_mut().holds(self, bit)
    }

    /// The operands that justify a bit's value in the latest solution. For a false AND, that is one
    /// false operand.
    pub fn causes(&self, bit: Bit) -> Vec<Bit> {
        match self.gate(bit) {
            Gate::Input => Vec::new(),
            Gate::And(both) => {
                both.into_iter().find(|&it| !self.holds(it)).map_or(both.into(), |it| vec![it])
            }
            Gate::Choose([when, a, b]) => vec![when, if self.holds(when) { a } else { b }],
        }
    }

    fn push(&self, gate: Gate) -> Bit {
        self.nodes.borrow_mut().push(Node { gate, fixed: None });
        self.holding.add(GATE_BYTES);
        self.pace().work(4);
        Bit(2 * u32::try_from(self.len() - 1)
            .expect("memory runs out before the numbers of gates do"))
    }

    /// The existing gate that is equal to this one, or else a new gate.
    fn shared(&self, gate: Gate) -> Bit {
        if !self.pace().work(2) {
            return Bit::FALSE;
        }
        let bit = *self.table.borrow_mut().entry(gate).or_insert_with(|| self.push(gate));
        self.known(&bit).map_or(bit, |truth| self.constant(truth))
    }
}

impl Gates for Formula {
    type Bit = Bit;

    fn constant(&self, truth: bool) -> Bit {
        Bit::of(truth)
    }

    fn are_one(&self, a: &Bit, b: &Bit) -> bool {
        a == b
    }

    fn known(&self, bit: &Bit) -> Option<bool> {
        self.nodes.borrow()[bit.gate()].fixed.map(|truth| truth != bit.is_negated())
    }

    fn not(&self, bit: &Bit) -> Bit {
        !*bit
    }

    fn and(&self, &a: &Bit, &b: &Bit) -> Bit {
        match (self.known(&a), self.known(&b)) {
            (Some(false), _) | (_, Some(false)) => Bit::FALSE,
            (Some(true), Some(true)) => Bit::TRUE,
            (Some(true), _) => b,
            (_, Some(true)) => a,
            _ if a == b => a,
            _ if a == !b => Bit::FALSE,
            _ => self.shared(Gate::And([a.min(b), a.max(b)])),
        }
    }

    fn xor(&self, &a: &Bit, &b: &Bit) -> Bit {
        self.choose(&a.min(b), &!a.max(b), &a.max(b))
    }

    fn choose(&self, &when: &Bit, &then: &Bit, &otherwise: &Bit) -> Bit {
        if when.is_negated() {
            return self.choose(&!when, &otherwise, &then);
        }
        let given = |bit: Bit, truth: bool| match bit.gate() == when.gate() {
            true => Some(truth != bit.is_negated()),
            false => self.known(&bit),
        };
        match (self.known(&when), given(then, true), given(otherwise, false)) {
            (Some(truth), ..) => [otherwise, then][usize::from(truth)],
            _ if then == otherwise => then,
            (_, Some(a), Some(b)) if a == b => self.constant(a),
            (_, Some(a), Some(_)) => when.negated_if(!a),
            (_, Some(truth), _) => self.and(&!when, &otherwise.negated_if(truth)).negated_if(truth),
            (_, _, Some(truth)) => self.and(&when, &then.negated_if(truth)).negated_if(truth),
            _ => {
                let flips = then.is_negated();
                let gate = [when, then.negated_if(flips), otherwise.negated_if(flips)];
                self.shared(Gate::Choose(gate)).negated_if(flips)
            }
        }
    }

    fn affords_product(&self, [a, b]: [usize; 2]) -> bool {
        a * b <= if self.is_small { 66 * 66 } else { 258 * 258 }
    }

    fn is_spent(&self) -> bool {
        self.check().is_err()
    }
}

#[cfg(test)]
mod tests {
    use nfer_base::Budget;

    use super::*;

    #[test]
    fn every_simplified_gate_has_its_truth_table() {
        let g = Formula::small(&Meter::start(&Budget::default()));
        let inputs = g.inputs(3);
        let bits = Vec::from_iter(inputs.iter().chain([&Bit::TRUE]).flat_map(|&bit| [bit, !bit]));
        let triples = (0..512).map(|n| [bits[n % 8], bits[n / 8 % 8], bits[n / 64]]);
        let gates =
            |[a, b, c]: [Bit; 3]| [a, b, c, g.and(&a, &b), g.xor(&a, &b), g.choose(&a, &b, &c)];
        let built: Vec<_> = triples.map(gates).collect();
        for row in 0..8 {
            let given = [0, 1, 2].map(|place| inputs[place].negated_if(row >> place & 1 == 1));
            assert_eq!(g.solve(&given, 100), Ok(Some(true)));
            assert!(given.iter().all(|&bit| g.holds(bit)));
            for [a, b, c, and, xor, chosen] in built.iter().map(|bits| bits.map(|bit| g.holds(bit)))
            {
                assert_eq!([and, xor, chosen], [a && b, a != b, if a { b } else { c }]);
            }
            for &bit in built.iter().flatten() {
                let wrong = bit.negated_if(g.holds(bit));
                assert_eq!(g.solve(&[&given[..], &[wrong]].concat(), 100), Ok(Some(false)));
            }
        }
    }
}
