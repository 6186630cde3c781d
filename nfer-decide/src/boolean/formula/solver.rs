//! Runs CaDiCaL on the gates of a formula, and counts its work and memory against a [`Pace`].

use std::cell::RefCell;
use std::rc::Rc;

use cadical_sys::{CaDiCal, Learner, Status, Terminator};
use nfer_base::Limit;

use super::{Bit, Formula, Gate, Substitution};
use crate::engines::portfolio::{Holding, Pace};

/// Roughly what the solver holds for a variable, and for a clause.
const VARIABLE_BYTES: usize = 240;
const CLAUSE_BYTES: usize = 96;
/// The steps that a conflict costs besides its propagation, which CaDiCaL counts in *ticks*.
const STEPS_PER_CONFLICT: u64 = 300;
/// A disjunction of up to so many gates becomes one clause.
const WIDEST_CLAUSE: usize = 256;

/// Counts work during a call of CaDiCaL, whose statistics can be read only between calls. Each
/// conflict is charged at a `rate` estimated from earlier calls, and [`Solver::pay`] charges the
/// rest afterwards.
struct Prepayment {
    pace: Rc<Pace>,
    rate: u64,
    conflicts: u64,
}

impl Learner for Prepayment {
    fn learning(&mut self, _: i32) -> bool {
        self.conflicts += 1;
        self.pace.count_solver_step();
        self.pace.work(self.rate);
        false
    }

    fn learn(&mut self, _: i32) {}
}

/// Stops the solver when the budget is spent.
struct Interrupter(Rc<Pace>);

impl Terminator for Interrupter {
    fn terminated(&mut self) -> bool {
        !self.0.work(16)
    }
}

/// CaDiCaL with these options, within a budget. Its `lucky` phase, which tries trivial assignments
/// before each call, is off: on circuits it fails slowly, and that work is not counted.
pub(super) fn cadical(pace: &Rc<Pace>, options: &[(&str, i32)]) -> CaDiCal {
    let mut cadical = CaDiCal::new();
    for &(option, value) in options.iter().chain(&[("lucky", 0)]) {
        assert!(cadical.set(option, value), "CaDiCaL has the option {option}");
    }
    cadical.connect_terminator(Interrupter(pace.clone()));
    cadical
}

/// An incremental solver for one formula. A gate is turned into clauses, by Tseitin's translation,
/// when it is first needed.
pub struct Solver {
    cadical: CaDiCal,
    /// The variable of each gate, or 0 if it has none yet.
    variables: Vec<i32>,
    count: i32,
    inputs: Vec<Bit>,
    prepayment: Rc<RefCell<Prepayment>>,
    /// The solver's own count of its work, up to the end of the last call.
    ticks: u64,
    holding: Holding,
}

/// A solution. An input that the solver never saw is false.
#[derive(Default)]
pub struct Model(Substitution);

impl Model {
    pub fn of(values: impl Iterator<Item = (Bit, bool)>) -> Model {
        let mut images = Substitution::default();
        values.for_each(|(input, value)| _ = images.bind(input, Bit::of(value)));
        Model(images)
    }

    pub fn holds(&mut self, g: &Formula, bit: Bit) -> bool {
        self.0.apply([g, g], bit, &mut |_| Bit::FALSE) == Bit::TRUE
    }

    pub fn values(&mut self, g: &Formula, bits: &[Bit]) -> Vec<bool> {
        bits.iter().map(|&bit| self.holds(g, bit)).collect()
    }
}

impl Solver {
    /// A solver that tries false first for each variable, since a false input makes no claim that
    /// would need proof.
    pub fn new(pace: &Rc<Pace>) -> Solver {
        let mut cadical = cadical(pace, &[("phase", 0)]);
        let prepayment = Prepayment { pace: pace.clone(), rate: STEPS_PER_CONFLICT, conflicts: 0 };
        let prepayment = Rc::new(RefCell::new(prepayment));
        cadical.connect_learner(prepayment.clone());
        // Variable 1 is true.
        cadical.clause1(1);
        pace.work(5000);
        let (variables, inputs, holding) = (vec![1], Vec::new(), Holding::new(pace));
        Solver { cadical, variables, count: 1, inputs, prepayment, ticks: 0, holding }
    }

    /// Makes a bit true for good. Its outermost gates become clauses, and need no variables.
    pub fn require(&mut self, g: &Formula, bit: Bit) {
        g.factors(bit).into_iter().for_each(|factor| self.require_any(g, &[factor]));
    }

    /// Makes one of these bits true for good.
    pub fn require_any(&mut self, g: &Formula, bits: &[Bit]) {
        let (mut pending, mut clause) = (bits.to_vec(), Vec::new());
        while let Some(bit) = pending.pop() {
            let is_short = clause.len() + pending.len() < WIDEST_CLAUSE;
            match g.conjuncts(!bit).filter(|_| is_short && self.loaded(bit).is_none()) {
                Some([a, b]) => pending.extend([!a, !b]),
                None => clause.push(self.literal(g, bit)),
            }
        }
        self.add(&clause);
    }

    fn add(&mut self, clause: &[i32]) {
        clause.iter().chain([&0]).for_each(|&literal| self.cadical.add(literal));
        self.holding.add(CLAUSE_BYTES);
        self.holding.pace.work(16);
    }

    fn loaded(&self, bit: Bit) -> Option<i32> {
        let variable = *self.variables.get(bit.gate()).filter(|&&variable| variable != 0)?;
        Some(if bit.is_negated() { -variable } else { variable })
    }

    /// The literal of a bit, after adding the clauses of all gates that it depends on. It is
    /// meaningless if the budget is spent.
    fn literal(&mut self, g: &Formula, bit: Bit) -> i32 {
        let mut pending = Vec::new();
        while g.pace().check().is_ok() {
            let next = match (pending.last(), self.loaded(bit)) {
                (_, Some(literal)) => return literal,
                (next, None) => *next.unwrap_or(&bit),
            };
            let gate = g.gate(next);
            if let Some(&missing) = gate.operands().iter().find(|&&bit| self.loaded(bit).is_none())
            {
                pending.push(missing);
                continue;
            }
            pending.pop();
            self.count += 1;
            self.holding.add(VARIABLE_BYTES);
            self.variables.resize(self.variables.len().max(next.gate() + 1), 0);
            self.variables[next.gate()] = self.count;
            let (out, literal) = (self.count, |bit| self.loaded(bit).expect("operands come first"));
            match gate {
                Gate::Input => self.inputs.push(next.unsigned()),
                Gate::And(operands) => {
                    let [a, b] = operands.map(literal);
                    [&[-out, a][..], &[-out, b], &[out, -a, -b]].iter().for_each(|it| self.add(it));
                }
                Gate::Choose(operands) => {
                    let [c, a, b] = operands.map(literal);
                    [[-c, -a, out], [-c, a, -out], [c, -b, out], [c, b, -out]]
                        .iter()
                        .for_each(|it| self.add(it));
                }
            }
        }
        1
    }

    /// Whether the bits can all be true.
    pub fn solve(&mut self, g: &Formula, bits: &[Bit]) -> Result<bool, Limit> {
        self.solve_with(g, bits, &[])
    }

    /// Whether the bits can all be true together with a temporary clause. An empty clause is
    /// ignored.
    pub fn solve_with(&mut self, g: &Formula, bits: &[Bit], clause: &[Bit]) -> Result<bool, Limit> {
        Ok(self.search(g, bits, clause, u64::MAX)?.expect("no limit of conflicts is reached"))
    }

    /// Whether the bits can all be true, or `None` if so many conflicts do not settle it.
    pub fn solve_within(
        &mut self,
        g: &Formula,
        bits: &[Bit],
        conflicts: u64,
    ) -> Result<Option<bool>, Limit> {
        self.search(g, bits, &[], conflicts)
    }

    fn search(
        &mut self,
        g: &Formula,
        bits: &[Bit],
        clause: &[Bit],
        mut conflicts: u64,
    ) -> Result<Option<bool>, Limit> {
        let [assumptions, clause] =
            [bits, clause].map(|bits| Vec::from_iter(bits.iter().map(|&bit| self.literal(g, bit))));
        // Solve in ever longer stretches, so that each corrects the estimated cost of a conflict.
        let mut stretch = 500;
        g.pace().count_solver_step();
        while conflicts > 0 {
            g.pace().check()?;
            assumptions.iter().for_each(|&literal| self.cadical.assume(literal));
            if !clause.is_empty() {
                clause.iter().chain([&0]).for_each(|&literal| self.cadical.constrain(literal));
            }
            self.cadical.limit("conflicts", stretch.min(conflicts) as i32);
            let status = self.cadical.solve();
            self.pay(status == Status::SATISFIABLE);
            g.pace().check()?;
            if status != Status::UNKNOWN {
                return Ok(Some(status == Status::SATISFIABLE));
            }
            (conflicts, stretch) = (conflicts.saturating_sub(stretch), (3 * stretch).min(1 << 18));
        }
        Ok(None)
    }

    /// Charges the work of the last call that was not prepaid, and reports the memory of its
    /// clauses.
    fn pay(&mut self, has_model: bool) {
        let count = |statistic| self.cadical.get_statistic_value(statistic).max(0) as u64;
        let ticks = count("ticks") + STEPS_PER_CONFLICT * count("conflicts");
        let Prepayment { pace, rate, conflicts } = &mut *self.prepayment.borrow_mut();
        let is_long = *conflicts > 16;
        // On a large formula a tick misses the caches more often, most of all in a short call.
        let weight = 1 + (self.count as u64 / 512).min(if is_long { 1 } else { 2 });
        let steps =
            weight * (ticks - self.ticks) + 600 + if has_model { 2 * self.count as u64 } else { 0 };
        self.holding
            .set(self.count as usize * VARIABLE_BYTES + count("clauses") as usize * CLAUSE_BYTES);
        pace.work(steps.saturating_sub(*rate * *conflicts));
        if is_long {
            *rate = steps / *conflicts;
        }
        *conflicts = 0;
        self.ticks = ticks;
    }

    /// The solution that the last question found.
    pub fn model(&mut self) -> Model {
        self.holding.pace.work(3 * self.inputs.len() as u64);
        Model::of(
            self.inputs.iter().map(|&it| (it, self.cadical.val(self.variables[it.gate()]) > 0)),
        )
    }

    /// Whether this assumption is in the unsatisfiable core of the last question.
    pub fn needed(&mut self, bit: Bit) -> bool {
        self.loaded(bit).is_some_and(|literal| self.cadical.failed(literal))
    }
}
