//! Proofs that hold for traces of every length. `paper-notes.md` gives the argument for each.

mod alike;
mod dead;
mod unfold;
mod world;

use std::sync::Arc;

use alike::Matching;
use dead::Shapes;
use nfer_base::Limit;
use nfer_base::budget::Meter;
use nfer_base::wording::cited;
use world::Solver;

use super::Proof;
use super::domains::Domains;
use super::subject::Subject;

/// How hard the solvers try.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// Before the search.
    Quick,
    /// After the search of short traces has found nothing.
    Thorough,
    /// Last of all, if there is a timeout. The SAT solver goes on until then.
    Endless,
}

pub struct Prover<'a> {
    subjects: &'a [Subject<'a>],
    solver: Solver<'a>,
    shapes: Vec<Shapes<'a>>,
}

impl<'a> Prover<'a> {
    pub fn new(
        subjects: &'a [Subject<'a>],
        domains: &'a Domains,
        meter: &'a Arc<Meter>,
    ) -> Prover<'a> {
        Prover { subjects, solver: Solver::new(domains, meter), shapes: Vec::new() }
    }

    pub fn prove(&mut self, effort: Effort) -> Result<Option<Proof>, Limit> {
        self.solver.start(effort);
        for &subject in &self.subjects[self.shapes.len()..] {
            self.shapes.push(Shapes::of(subject, &self.solver)?);
        }
        let target = cited(self.subjects[0].text(self.subjects[0].target));
        let is_dead = |side: usize| self.shapes[side].why_dead(&self.solver, effort);
        let claim = match *self.subjects {
            [old, new] => {
                let why = match Matching::new([old, new], &self.shapes, &self.solver).why_alike()? {
                    None if is_dead(0)?.is_some() && is_dead(1)?.is_some() => {
                        Some("neither can derive any")
                    }
                    why => why,
                };
                why.map(|why| {
                    format!(
                        "the two derive the same intervals of {target} from every trace\n  {why}"
                    )
                })
            }
            _ => is_dead(0)?.map(|why| format!("no trace derives {target}\n  {why}")),
        };
        Ok(claim.map(|claim| Proof(claim + &self.assumptions())))
    }

    /// Lines that state what the proof assumes about a trace, beyond its being made of events.
    fn assumptions(&self) -> String {
        let (domains, mut text) = (self.solver.domains, String::new());
        let mut keys = domains.events.values().flatten();
        if let Some(bound) = &domains.bound
            && keys.any(|key| !domains.class(Some(key)).has_reals)
        {
            text += &format!(
                "\n  data is finite: a number is an integer below {bound}, \
                 unless the rules compare its key with a real"
            );
        }
        if domains.integers {
            text += "\n  this assumes that each number in an event is an integer";
        }
        let mut uses = self.subjects.iter().map(|subject| subject.program.time_uses());
        if let Some(tick) = uses.find(|it| !it.durations.is_empty()).and_then(|it| it.clock?.tick) {
            text += &format!("\n  one tick is {tick:?}");
        }
        text
    }
}
