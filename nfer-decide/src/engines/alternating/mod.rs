//! The paper's own decision procedures, simulated over a finite *universe*: a set of intervals that
//! holds all that can be derived, from which the algorithms guess.
//!
//! `algorithms` is the file to read beside the paper, and `machine` runs it.

mod algorithms;
mod choices;
mod domains;
mod machine;
mod play;
mod refusal;
#[cfg(test)]
mod tests;
mod universe;

use std::sync::Arc;

use algorithms::{Configuration, Height, Turn, algorithm_1, algorithm_2};
use choices::Choices;
use machine::Simulation;
use nfer_base::budget::{Account, Meter};
use nfer_core::engine::{Outcome, Search};
use nfer_core::{Diagnostic, Exhausted, Limit, Trace};
use nfer_lang::derivation::{Derivation, Inference};
use nfer_lang::program::{Minimality, NameId, Program, RuleId, exhausted};
pub(crate) use play::{Ending, Play, Round, play};
use refusal::{MAX_MOVES, Refusal, Unprepared};
use universe::{Id, Universe};

/// The moves between two checks of the budget.
const STRIDE: u64 = 4096;

/// A search by Algorithm 1 if every rule is inclusive, and otherwise by Algorithm 2.
pub(crate) struct Alternating<'a> {
    program: &'a Program,
    target: NameId,
    universe: Universe,
    choices: Choices,
    /// Whether the search is by Algorithm 2, which has the parity flag.
    has_flag: bool,
    height: Height,
    simulation: Simulation<Configuration, (Id, Inference<Id>)>,
    /// The first way in which each interval was proved. Its premises were proved before it.
    proofs: Vec<Option<Inference<Id>>>,
    /// How many intervals each rule has proved.
    proved: Vec<u64>,
    account: Account,
}

impl<'a> Alternating<'a> {
    /// Lists the universe, or says why that cannot be done.
    pub fn start(
        program: &'a Program,
        trace: &Trace,
        target: NameId,
        meter: &Arc<Meter>,
    ) -> Result<Box<dyn Search + 'a>, Diagnostic> {
        match Self::prepare(program, trace, target, meter) {
            Ok(search) => Ok(Box::new(search)),
            Err(Unprepared::Spent(limit)) => Ok(Box::new(Spent(limit))),
            Err(Unprepared::Refused(refusal)) => Err(refusal.diagnostic(program)),
        }
    }

    fn prepare(
        program: &'a Program,
        trace: &Trace,
        target: NameId,
        meter: &Arc<Meter>,
    ) -> Result<Alternating<'a>, Unprepared> {
        if program.minimality() != Minimality::Off {
            return Err(Refusal::Minimality.into());
        }
        let components = program.components_for([target]);
        let rules: Vec<RuleId> = components.iter().flat_map(|part| &part.rules).copied().collect();
        if let Some(&rule) = rules.iter().find(|&&id| program.rule(id).is_group()) {
            return Err(Refusal::Group(rule).into());
        }
        let universe = Universe::new(program, trace, target, &components, meter)?;
        let mut account = Account::open(meter);
        let choices = Choices::new(program, &rules, &universe, &mut account)?;

        let cyclic = components.iter().any(|part| part.cyclic);
        let exclusive = rules.iter().any(|&id| program.rule(id).is_exclusive());
        let height = match (cyclic, exclusive) {
            // Theorems 2 and 5. No path is longer, so this bound never cuts a tree short.
            (false, _) => Height::Total(rules.len() as u32),
            // Theorem 3.
            (true, false) => Height::Total(universe.len() as u32),
            // Theorem 7.
            (true, true) => Height::SinceFlip(universe.len() as u32),
        };
        if cyclic && choices.entries().saturating_mul(universe.len()) > MAX_MOVES {
            return Err(Refusal::Moves(height.bound()).into());
        }
        Ok(Alternating {
            program,
            target,
            choices,
            has_flag: exclusive,
            height,
            simulation: Simulation::new(algorithms::start(universe.labelled(target))),
            proofs: vec![None; universe.len()],
            proved: vec![0; program.rules().len()],
            universe,
            account,
        })
    }

    fn algorithm(&self) -> fn(&Choices, Height, Configuration) -> Turn {
        if self.has_flag { algorithm_2 } else { algorithm_1 }
    }

    /// Whether the algorithm accepts, once that is known.
    fn run(&mut self, mut fuel: u64) -> Result<Option<bool>, Limit> {
        let (choices, algorithm) = (&self.choices, self.algorithm());
        while fuel > 0 {
            let (stride, known) = (fuel.min(STRIDE), self.simulation.configurations());
            fuel -= stride;
            let next = |configuration| algorithm(choices, self.height, configuration);
            let answer = self.simulation.run(stride, next, |(i, way)| {
                let proof = &mut self.proofs[i.index()];
                self.proved[way.rule.0] += u64::from(proof.is_none());
                proof.get_or_insert(way);
            });
            let meter = self.account.meter();
            let opened = self.simulation.configurations() - known;
            meter.count_goals(opened as u64);
            meter.check_intervals(self.proved.iter().sum())?;
            self.account
                .report(self.universe.bytes() + choices.bytes() + self.simulation.bytes())?;
            if answer.is_some() {
                return Ok(answer);
            }
        }
        Ok(None)
    }

    /// The tree of the guesses that led to acceptance.
    fn found(&self) -> Outcome {
        let proof = |i: Id| self.proofs[i.index()];
        let mut targets = self.universe.labelled(self.target);
        let root = targets.find(|&i| self.universe.is_initial(i) || proof(i).is_some());
        let root = root.expect("an accepting run proves an interval of the target");
        let derivation = Derivation::gather(root, proof, |i| self.universe.interval(i).clone());
        Outcome::Found(self.universe.interval(root).clone(), Some(derivation))
    }
}

impl Search for Alternating<'_> {
    fn advance(&mut self, fuel: u64) -> Result<Option<Outcome>, Exhausted> {
        match self.run(fuel) {
            Ok(answer) => Ok(answer.map(|yes| if yes { self.found() } else { Outcome::Absent })),
            Err(limit) => Err(exhausted(limit, self.program, self.proved.iter().copied())),
        }
    }

    fn bytes(&self) -> usize {
        self.account.bytes()
    }

    fn count(&self) -> u64 {
        self.simulation.configurations() as u64
    }
}

/// A search that spent its budget before its first move.
struct Spent(Limit);

impl Search for Spent {
    fn advance(&mut self, _: u64) -> Result<Option<Outcome>, Exhausted> {
        Err(Exhausted::before_rules(self.0))
    }

    fn bytes(&self) -> usize {
        0
    }

    fn count(&self) -> u64 {
        0
    }
}
