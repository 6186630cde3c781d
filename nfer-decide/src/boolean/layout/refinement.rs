//! The refinement loop: an engine tries narrow encodings first, and starts again with a wider one
//! whenever one proves too narrow.

use std::cell::Cell;
use std::sync::Arc;

use nfer_base::budget::{Exhausted, Limit, exhausted_in_rule};
use nfer_lang::program::{Minimality, Program, RuleId};

use super::choice;
use super::encoding::{Encoding, Escape, Numbers};
use super::scope::Scope;
use super::space::{BANKS, Space};
use super::usage::{Classes, TIME};
use crate::Engine;
use crate::boolean::gates::{Base, Cause};
use crate::engines::portfolio::{Failure, Pace, declined};

/// How often a cycle may outgrow one encoding, where no bound limits its values, before the engine
/// declines. The first count is for wider numbers, and the second for more listed values.
const MOST_GROWTHS: [usize; 2] = [6, 64];
pub const UNBOUNDED: &str = "is on a cycle, and nothing bounds the values that it makes";
const SAT_NEEDS_A_LIMIT: &str =
    "this engine sees only ‹bound›, and conditions of the rule itself such as `where s.x < 1000`";

/// A way in which a rule's translation may be inexact under the current encodings.
#[derive(Clone, Debug)]
pub enum Risk<B> {
    /// An operation has no exact gates.
    Doubt(Cause<B>),
    /// A result does not fit the encoding of this class.
    Escape(usize, Escape),
}

impl<B> Risk<B> {
    /// Whether the risk is that a product of exponents wraps around the bound. Its condition says
    /// only where the product is made, so each engine must work out whether it can be that large.
    pub fn is_wrap(&self) -> bool {
        matches!(self, Risk::Doubt(Cause::Product(_)))
    }
}

/// Why an attempt ended early.
pub enum Setback<B> {
    Limit(Limit),
    /// The operands of the rule at work run these risks.
    Risks(Vec<Risk<B>>),
    /// No other encoding would help. If a rule is at work, the cause completes "the rule …".
    Declined(String),
}

impl<B> From<Limit> for Setback<B> {
    fn from(limit: Limit) -> Setback<B> {
        Setback::Limit(limit)
    }
}

/// What an engine can take.
pub struct Capacity {
    pub engine: Engine,
    /// The most bits for all keys and timestamps together.
    pub most_bits: usize,
    /// Binary may replace exponents if the product of their constants, or the bound, has at most
    /// this many bits.
    pub affordable_bits: u64,
}

/// Calls `attempt` with ever wider encodings until it succeeds. The attempt must keep `rule` set to
/// the rule that it is working on, which a refusal or a spent budget then names.
pub fn refine<T, B>(
    Capacity { engine, most_bits, affordable_bits }: Capacity,
    scope: &Scope,
    pace: &Pace,
    rule: &Cell<Option<RuleId>>,
    mut attempt: impl FnMut(&Space) -> Result<T, Setback<B>>,
) -> Result<T, Failure> {
    let program = scope.program;
    let decline = |rule, cause: &str| {
        let reason = declined(engine, program, rule, cause);
        Failure::Declined(match (engine, cause) {
            (Engine::Sat, UNBOUNDED) => reason.with_help(SAT_NEEDS_A_LIMIT),
            _ => reason,
        })
    };
    let exhausted = |limit| {
        Failure::Exhausted(match rule.get() {
            Some(id) => {
                let name = program.names().text(program.rule(id).origin.name);
                exhausted_in_rule(limit, name, program.cite(id), None)
            }
            None => Exhausted::before_rules(limit),
        })
    };
    if program.minimality() != Minimality::Off {
        return Err(decline(None, "what survives minimality depends on the order of derivation"));
    }
    let mut rules = scope.components.iter().flat_map(|component| &component.rules);
    if let Some(&id) = rules.find(|&&id| program.rule(id).is_group()) {
        return Err(decline(Some(id), &format!("has {}", program.rule(id).kind_of_group())));
    }

    let classes = Classes::of(scope, pace).map_err(exhausted)?;
    let first = |(class, usage)| choice::first(usage, class == TIME, program.bound(), pace);
    let encodings = classes.usages.iter().enumerate().map(first).collect::<Result<Vec<_>, _>>();
    let growths = vec![[0; 2]; classes.usages.len()];
    let mut choices = Choices {
        program,
        classes: &classes,
        encodings: encodings.map_err(exhausted)?,
        growths,
        affordable_bits,
    };
    loop {
        let space = Space::new(scope, &classes, &choices.encodings);
        if space.variables > BANKS * most_bits {
            let cause = format!("its keys and timestamps need more than {most_bits} bits");
            return Err(decline(None, &cause));
        }
        let risks = match attempt(&space) {
            Ok(result) => return Ok(result),
            Err(Setback::Limit(limit)) => return Err(exhausted(limit)),
            Err(Setback::Declined(cause)) => return Err(decline(rule.get(), &cause)),
            Err(Setback::Risks(risks)) => risks,
        };
        let is_cyclic = rule.get().is_some_and(|id| scope.is_on_cycle(id));
        choices.remedy(&risks, is_cyclic).map_err(|cause| decline(rule.get(), cause))?;
    }
}

/// The current encodings, and how often they have been widened.
struct Choices<'a> {
    program: &'a Program,
    classes: &'a Classes,
    encodings: Vec<Encoding>,
    /// For each class, the counts that [`MOST_GROWTHS`] limits.
    growths: Vec<[usize; 2]>,
    affordable_bits: u64,
}

impl Choices<'_> {
    /// Changes the encodings to remove the first risk, and lists any further values that only need
    /// listing. The other risks are ignored, since they may be consequences of the first.
    fn remedy<B>(&mut self, risks: &[Risk<B>], is_cyclic: bool) -> Result<(), &'static str> {
        let bound = self.program.bound();
        let (class, escape) = match &risks[0] {
            Risk::Doubt(Cause::Beyond(cause)) => return Err(cause),
            Risk::Doubt(Cause::Exponents(base, cause)) => {
                return self.fall_back(self.class_of(base), cause);
            }
            Risk::Doubt(Cause::Product(powers)) => {
                let cause = "makes a product of constants that wraps around the bound";
                return self.fall_back(self.class_of(&powers.base), cause);
            }
            Risk::Escape(class, escape) => (*class, escape),
        };
        let kind = usize::from(escape.needs_listing());
        if is_cyclic && (escape.needs_listing() || bound.is_none() || class == TIME) {
            self.growths[class][kind] += 1;
            if self.growths[class][kind] > MOST_GROWTHS[kind] {
                return Err(UNBOUNDED);
            }
        }
        if !choice::widen(&mut self.encodings[class], escape, bound) {
            self.fall_back(class, "makes a value that is no product of the rules' constants")?;
        }
        for risk in risks {
            if let Risk::Escape(class, escape) = risk
                && escape.needs_listing()
            {
                choice::widen(&mut self.encodings[*class], escape, bound);
            }
        }
        Ok(())
    }

    fn class_of(&self, base: &Arc<Base>) -> usize {
        let has_it = |encoding: &Encoding| match &encoding.numbers {
            Numbers::Exponents { base: own, .. } => Arc::ptr_eq(own, base),
            _ => false,
        };
        self.encodings.iter().position(has_it).expect("a base comes from an encoding")
    }

    /// Changes a class to binary, or fails with `cause`. If it is binary already, the value that
    /// does not fit came from exponents, and nothing helps.
    fn fall_back(&mut self, class: usize, cause: &'static str) -> Result<(), &'static str> {
        let (encoding, usage) = (&mut self.encodings[class], &self.classes.usages[class]);
        let is_changed = !matches!(encoding.numbers, Numbers::Binary { .. })
            && choice::fall_back(
                encoding,
                usage,
                class == TIME,
                self.program.bound(),
                self.affordable_bits,
            );
        if is_changed { Ok(()) } else { Err(cause) }
    }
}
