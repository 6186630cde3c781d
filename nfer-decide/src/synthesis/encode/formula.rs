//! Gates that are shared by structure, and handed to the SAT solver only when a question needs them.

use std::cell::{Cell, RefCell};
use std::ops::Not;
use std::sync::Arc;

use batsat::{Callbacks, ClauseKind, Lit, Solver, SolverInterface, SolverOpts, lbool};
use foldhash::HashMap;
use nfer_base::Limit;
use nfer_base::budget::{Account, Meter};

use crate::gates::{Gates, Word};

const MOST_GATES: usize = 1 << 21;
const MOST_STEPS: usize = 1 << 19;
/// A gate with its entry in the table, its variable and its clauses.
const GATE_BYTES: usize = 256;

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

/// A gate's number, doubled, plus one if its output is negated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Bit(u32);

impl Bit {
    pub const TRUE: Bit = Bit(0);
    pub const FALSE: Bit = Bit(1);

    fn gate(self) -> usize {
        self.0 as usize / 2
    }

    fn is_negated(self) -> bool {
        self.0 % 2 == 1
    }

    fn negated_if(self, negated: bool) -> Bit {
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
    Choose([Bit; 3]),
}

struct Node {
    gate: Gate,
    /// The output, if it is required to be one.
    fixed: Option<bool>,
    /// The output, once the solver has the gate.
    literal: Option<Lit>,
}

/// Interrupts the solver.
struct Watch {
    meter: Arc<Meter>,
    conflicts_left: u64,
    calls: Cell<usize>,
}

impl Callbacks for Watch {
    fn on_new_clause(&mut self, _: &[Lit], _: ClauseKind) {
        self.conflicts_left = self.conflicts_left.saturating_sub(1);
    }

    fn stop(&self) -> bool {
        // A spent budget must be seen again at once, so the count stands still then.
        let is_spent = self.calls.get().is_multiple_of(16) && self.meter.check_time().is_err();
        self.calls.set(self.calls.get() + usize::from(!is_spent));
        is_spent || self.conflicts_left == 0
    }
}

/// A growing formula, with its solver.
pub struct Formula {
    nodes: RefCell<Vec<Node>>,
    table: RefCell<HashMap<Gate, Bit>>,
    solver: RefCell<Solver<Watch>>,
    model: RefCell<Vec<lbool>>,
    steps: Cell<usize>,
    account: RefCell<Account>,
    /// Once this is set, gates may be meaningless, and no question is answered.
    halt: Cell<Option<Halt>>,
}

impl Formula {
    pub fn new(meter: &Arc<Meter>) -> Formula {
        let watch = Watch { meter: meter.clone(), conflicts_left: 0, calls: Cell::new(0) };
        let formula = Formula {
            nodes: RefCell::default(),
            table: RefCell::default(),
            solver: RefCell::new(Solver::new(SolverOpts::default(), watch)),
            model: RefCell::default(),
            steps: Cell::new(0),
            account: RefCell::new(Account::open(meter)),
            halt: Cell::new(None),
        };
        formula.require(formula.input());
        formula
    }

    /// A bit that the solver is free to choose.
    pub fn input(&self) -> Bit {
        self.push(Gate::Input)
    }

    pub fn inputs(&self, count: usize) -> Vec<Bit> {
        (0..count).map(|_| self.input()).collect()
    }

    /// Conditions of which exactly one holds: one for each of the bits, which is the first that is
    /// set, and a last one for when none is.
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

    /// Makes a bit true for good. Gates that are built from here on take it as a constant.
    pub fn require(&self, bit: Bit) {
        let literal = self.load(bit);
        self.solver.borrow_mut().add_clause_reuse(&mut vec![literal]);
        self.nodes.borrow_mut()[bit.gate()].fixed.get_or_insert(!bit.is_negated());
    }

    /// Counts one step of building, such as a pair of operands.
    pub fn step(&self) -> Result<(), Halt> {
        self.steps.set(self.steps.get() + 1);
        self.check()
    }

    fn check(&self) -> Result<(), Halt> {
        let gates = self.nodes.borrow().len();
        let halt = self.halt.get().or_else(|| {
            if self.steps.get() > MOST_STEPS || gates > MOST_GATES {
                return Some(Halt::TooLarge);
            }
            self.account.borrow_mut().report(gates * GATE_BYTES).err().map(Halt::Limit)
        });
        self.halt.set(halt);
        halt.map_or(Ok(()), Err)
    }

    /// Whether the bits can all be true, or `None` if so many conflicts do not settle it.
    pub fn solve(&self, bits: &[Bit], conflicts: u64) -> Result<Option<bool>, Limit> {
        match self.halt.get() {
            Some(Halt::Limit(limit)) => return Err(limit),
            Some(Halt::TooLarge) => return Ok(None),
            None => {}
        }
        let assumptions: Vec<Lit> = bits.iter().map(|&bit| self.load(bit)).collect();
        let mut solver = self.solver.borrow_mut();
        solver.cb_mut().conflicts_left = conflicts;
        let answer = solver.solve_limited(&assumptions);
        if answer == lbool::TRUE {
            *self.model.borrow_mut() = solver.get_model().to_vec();
        } else if answer != lbool::FALSE {
            return self.account.borrow().meter().check_time().map(|()| None);
        }
        Ok(Some(answer == lbool::TRUE))
    }

    /// The value of a bit in the latest solution. It must have been [loaded](Self::load) by then.
    pub fn holds(&self, bit: Bit) -> bool {
        let literal = self.load(bit);
        (self.model.borrow()[literal.var().idx() as usize] == lbool::TRUE) == literal.sign()
    }

    /// Gives the solver a bit's gate and all that it depends on.
    pub fn load(&self, bit: Bit) -> Lit {
        let (mut nodes, mut solver) = (self.nodes.borrow_mut(), self.solver.borrow_mut());
        let literal = |nodes: &[Node], bit: Bit| {
            nodes[bit.gate()].literal.map(|output| if bit.is_negated() { !output } else { output })
        };
        let (mut pending, mut clause) = (vec![bit], Vec::new());
        while let Some(&next) = pending.last() {
            if nodes[next.gate()].literal.is_some() {
                pending.pop();
                continue;
            }
            let operands = match &nodes[next.gate()].gate {
                Gate::Input => &[][..],
                Gate::And(operands) => operands,
                Gate::Choose(operands) => operands,
            };
            if let Some(&missing) = operands.iter().find(|&&bit| literal(&nodes, bit).is_none()) {
                pending.push(missing);
                continue;
            }
            let out = Lit::new(solver.new_var_default(), true);
            let mut add = |clauses: &[&[Lit]]| {
                for literals in clauses {
                    clause.clear();
                    clause.extend_from_slice(literals);
                    solver.add_clause_reuse(&mut clause);
                }
            };
            match Vec::from_iter(operands.iter().filter_map(|&bit| literal(&nodes, bit)))[..] {
                [a, b] => add(&[&[!out, a], &[!out, b], &[out, !a, !b]]),
                [c, a, b] => add(&[&[!c, !a, out], &[!c, a, !out], &[c, !b, out], &[c, b, !out]]),
                _ => {}
            }
            nodes[next.gate()].literal = Some(out);
        }
        literal(&nodes, bit).expect("the gate was just loaded")
    }

    fn push(&self, gate: Gate) -> Bit {
        let mut nodes = self.nodes.borrow_mut();
        nodes.push(Node { gate, fixed: None, literal: None });
        Bit(2 * (nodes.len() as u32 - 1))
    }

    fn shared(&self, gate: Gate) -> Bit {
        let bit = *self.table.borrow_mut().entry(gate).or_insert_with(|| self.push(gate));
        self.known(&bit).map_or(bit, |truth| self.constant(truth))
    }
}

impl Gates for Formula {
    type Bit = Bit;

    fn constant(&self, truth: bool) -> Bit {
        Bit::FALSE.negated_if(truth)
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
        a * b <= 66 * 66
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
        let g = Formula::new(&Meter::start(&Budget::default()));
        let inputs = g.inputs(3);
        let bits = Vec::from_iter(inputs.iter().chain([&Bit::TRUE]).flat_map(|&bit| [bit, !bit]));
        let triples = (0..512).map(|n| [bits[n % 8], bits[n / 8 % 8], bits[n / 64]]);
        let gates =
            |[a, b, c]: [Bit; 3]| [a, b, c, g.and(&a, &b), g.xor(&a, &b), g.choose(&a, &b, &c)];
        let built: Vec<_> = triples.map(gates).collect();
        built.iter().flatten().for_each(|&bit| _ = g.load(bit));
        for row in 0..8 {
            let given = [0, 1, 2].map(|place| inputs[place].negated_if(row >> place & 1 == 1));
            assert_eq!(g.solve(&given, 100), Ok(Some(true)));
            assert!(given.iter().all(|&bit| g.holds(bit)));
            for [a, b, c, and, xor, chosen] in built.iter().map(|bits| bits.map(|bit| g.holds(bit)))
            {
                assert_eq!([and, xor, chosen], [a && b, a != b, if a { b } else { c }]);
            }
        }
    }
}
