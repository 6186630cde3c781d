//! A circuit with structural hashing, and its clauses by Tseitin's translation.
//!
//! A stored proof refers to these clauses by number, so for one version of the certificate nothing
//! that makes or orders them may change. The same holds for `unfolding` and for `bits`.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use foldhash::fast::RandomState;
use indexmap::IndexSet;
use nfer_base::Limit;
use nfer_base::budget::Meter;

use crate::bits::budget::Steps;
use crate::bits::{Bit, FALSE, Gates, TRUE};

/// Roughly what a gate takes, with its clauses.
const GATE_BYTES: usize = 160;
/// A disjunction of up to so many gates becomes one clause.
const WIDEST_CLAUSE: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Gate {
    Input(usize),
    And([Bit; 2]),
    Choose([Bit; 3]),
}

/// A [`Bit`] is a gate's number, doubled, plus one if it is negated. Gate 0 is false.
pub struct Circuit {
    gates: RefCell<IndexSet<Gate, RandomState>>,
    /// The bytes that the circuit's user holds, which count against the same budget.
    pub held: Cell<usize>,
    steps: Steps,
}

/// A formula in conjunctive normal form, whose literals are written as in DIMACS.
pub struct Clauses {
    /// The clauses, which a proof numbers from 1.
    pub all: Vec<Box<[i32]>>,
    /// The greatest variable.
    pub variables: i32,
    /// A literal that is true where the translation is in doubt. A solution with it says nothing
    /// about the rules.
    pub doubt: i32,
}

fn negated_if(Bit(bit): Bit, negates: bool) -> Bit {
    Bit(bit ^ u32::from(negates))
}

fn is_negated(Bit(bit): Bit) -> bool {
    bit % 2 == 1
}

impl Circuit {
    pub fn new(meter: &Arc<Meter>) -> Circuit {
        Circuit {
            gates: RefCell::new(IndexSet::from_iter([Gate::Input(0)])),
            held: 0.into(),
            steps: Steps::new(meter),
        }
    }

    pub fn check(&self) -> Result<(), Limit> {
        self.steps.check()
    }

    /// A bit that may have either value.
    pub fn input(&self) -> Bit {
        let number = self.gates.borrow().len();
        self.make(Gate::Input(number))
    }

    fn make(&self, gate: Gate) -> Bit {
        if !self.step() {
            return FALSE;
        }
        let index = self.gates.borrow_mut().insert_full(gate).0;
        Bit((2 * index).try_into().expect("memory runs out before the numbers of gates do"))
    }

    fn both(&self, a: Bit, b: Bit) -> Bit {
        match [a.min(b), a.max(b)] {
            [FALSE, _] => FALSE,
            [TRUE, other] => other,
            _ if a == b => a,
            _ if a == negated_if(b, true) => FALSE,
            operands => self.make(Gate::And(operands)),
        }
    }

    /// The two conjuncts of a bit that is a conjunction.
    fn conjuncts(&self, bit: Bit) -> Option<[Bit; 2]> {
        match self.gates.borrow()[bit.0 as usize / 2] {
            Gate::And(operands) if !is_negated(bit) => Some(operands),
            _ => None,
        }
    }

    /// Clauses that are satisfiable exactly if the goal is. The conjunctions and disjunctions at
    /// the top of the goal become clauses directly, and each other gate gets a variable.
    pub fn clauses(&self, goal: Bit, doubt: Bit) -> Clauses {
        let gates = self.gates.borrow();
        let (mut variables, mut order) = (vec![0; gates.len()], Vec::new());
        let mut literal = |bit: Bit, order: &mut Vec<usize>| {
            let gate = bit.0 as usize / 2;
            if variables[gate] == 0 {
                order.push(gate);
                variables[gate] = order.len() as i32;
            }
            if is_negated(bit) { -variables[gate] } else { variables[gate] }
        };
        let mut all = vec![Box::from([literal(TRUE, &mut order)])];
        let doubt = literal(doubt, &mut order);
        let (mut required, mut is_seen) = (vec![goal], vec![false; 2 * gates.len()]);
        while let Some(bit) = required.pop() {
            if std::mem::replace(&mut is_seen[bit.0 as usize], true) {
                continue;
            } else if let Some(conjuncts) = self.conjuncts(bit) {
                required.extend(conjuncts);
                continue;
            }
            // The clause says that these are not all true.
            let (mut denied, mut clause) = (vec![negated_if(bit, true)], Vec::new());
            while let Some(bit) = denied.pop() {
                match self.conjuncts(bit).filter(|_| clause.len() + denied.len() < WIDEST_CLAUSE) {
                    Some(conjuncts) => denied.extend(conjuncts),
                    None => clause.push(-literal(bit, &mut order)),
                }
            }
            clause.sort_unstable();
            clause.dedup();
            all.push(clause.into());
        }
        // Defines each gate that has a variable. That gives its operands variables in turn.
        let mut defined = 0;
        while let Some(&gate) = order.get(defined) {
            defined += 1;
            let out = defined as i32;
            let mut add = |clauses: &[&[i32]]| all.extend(clauses.iter().map(|&it| it.into()));
            match gates[gate] {
                Gate::Input(_) => {}
                Gate::And(operands) => {
                    let [a, b] = operands.map(|bit| literal(bit, &mut order));
                    add(&[&[-out, a], &[-out, b], &[out, -a, -b]]);
                }
                Gate::Choose(operands) => {
                    let [c, a, b] = operands.map(|bit| literal(bit, &mut order));
                    add(&[&[-c, -a, out], &[-c, a, -out], &[c, -b, out], &[c, b, -out]]);
                }
            }
        }
        Clauses { all, variables: order.len() as i32, doubt }
    }
}

impl Gates for Circuit {
    fn choose(&self, when: Bit, then: Bit, otherwise: Bit) -> Bit {
        let not = |bit| negated_if(bit, true);
        if is_negated(when) {
            return self.choose(not(when), otherwise, then);
        }
        // If a branch is `when` or its negation, it is a constant wherever it is taken.
        let given = |bit: Bit, truth: bool| match bit.0 / 2 == when.0 / 2 && when != FALSE {
            true => Bit::from(truth != is_negated(bit)),
            false => bit,
        };
        match [given(then, true), given(otherwise, false)] {
            [_, otherwise] if when == FALSE => otherwise,
            [then, otherwise] if then == otherwise => then,
            [then, FALSE] => self.both(when, then),
            [then, TRUE] => not(self.both(when, not(then))),
            [FALSE, otherwise] => self.both(not(when), otherwise),
            [TRUE, otherwise] => not(self.both(not(when), not(otherwise))),
            // `a = b` and `b = a` become the same gate.
            [then, otherwise] if then == not(otherwise) && then < when => {
                self.choose(then, when, not(when))
            }
            [then, otherwise] => {
                let flips = is_negated(then);
                let operands = [when, negated_if(then, flips), negated_if(otherwise, flips)];
                negated_if(self.make(Gate::Choose(operands)), flips)
            }
        }
    }

    fn step(&self) -> bool {
        self.steps.take(|| self.gates.borrow().len() * GATE_BYTES + self.held.get())
    }
}
