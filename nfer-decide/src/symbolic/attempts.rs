//! Evaluates under narrow encodings first, and starts again whenever one proves too narrow.

use std::sync::Arc;

use nfer_base::budget::{Exhausted, Limit};
use nfer_core::Diagnostic;
use nfer_lang::program::{Minimality, Program, RuleId};

use super::choice;
use super::concern::Risk;
use super::demand::demands;
use super::diagram::{Diagrams, MOST_VARIABLES};
use super::encoding::{Encoding, Numbers};
use super::fixpoint::{Fixpoint, Halt, Keep, Log};
use super::pace::Pace;
use super::scope::Scope;
use super::space::{BANKS, Space};
use super::usage::{Classes, TIME};
use crate::gates::{Base, Cause};
use crate::portfolio::Failure;

/// How often cycles may outgrow one encoding when no bound ends that: in the width of its numbers,
/// and in its listed values.
const MOST_GROWTHS: [usize; 2] = [6, 64];
const UNBOUNDED: &str = "is on a cycle, and nothing bounds the values that it makes";

/// The engine's reason for declining. With a rule, the cause completes "the rule …".
pub fn declined(program: &Program, rule: Option<RuleId>, cause: &str) -> Diagnostic {
    let opening = "the symbolic engine cannot take this instance";
    let error = match rule.map(|id| &program.rule(id).origin) {
        Some(origin) => {
            let name = program.names().text(origin.name);
            program
                .source()
                .error(origin.span.clone(), format!("{opening}: the rule for `{name}` {cause}"))
        }
        None => Diagnostic::error(format!("{opening}: {cause}")).in_file(program.source().name()),
    };
    error.with_help("use ‹engine: auto›")
}

/// Reaches the fixed point and lets `conclude` read it. With `pushes_down`, names other than the
/// wanted ones may lack the intervals that cannot affect those.
pub fn evaluate<T>(
    scope: &Scope,
    pace: &Pace,
    keep: Keep,
    pushes_down: bool,
    conclude: impl FnOnce(&Fixpoint) -> Result<T, Limit>,
) -> Result<T, Failure> {
    let (program, log) = (scope.program, Log::default());
    let decline = |rule, cause: &str| Failure::Declined(declined(program, rule, cause));
    let exhausted = |limit| {
        Failure::Exhausted(match log.rule.get() {
            Some(id) => {
                let name = program.names().text(program.rule(id).origin.name);
                Exhausted::in_rule(limit, name, program.line_of(id), None)
            }
            None => Exhausted::before_rules(limit),
        })
    };
    if program.minimality() != Minimality::Off {
        return Err(decline(None, "what survives minimality depends on the order of derivation"));
    }
    let mut rules = scope.components.iter().flat_map(|component| &component.rules);
    if let Some(&id) = rules.find(|&&id| program.rule(id).is_group()) {
        return Err(decline(Some(id), "has a `group`"));
    }

    let classes = Classes::of(scope, pace).map_err(exhausted)?;
    let first = |(class, usage)| choice::first(usage, class == TIME, program.bound(), pace);
    let encodings = classes.usages.iter().enumerate().map(first).collect::<Result<Vec<_>, _>>();
    let growths = vec![[0; 2]; classes.usages.len()];
    let mut choices =
        Choices { program, classes: &classes, encodings: encodings.map_err(exhausted)?, growths };
    loop {
        let space = Space::new(scope, &classes, &choices.encodings);
        if space.variables > MOST_VARIABLES {
            let cause =
                format!("its keys and timestamps need more than {} bits", MOST_VARIABLES / BANKS);
            return Err(decline(None, &cause));
        }
        let d = Diagrams::new(pace, space.variables);
        d.spend(space.variables + 64 * scope.names.len());
        let demands =
            if pushes_down { demands(scope, &space) } else { vec![Vec::new(); scope.keys.len()] };
        let remedy = match Fixpoint::reach(scope, &space, &d, demands, keep, &log) {
            Ok(fixpoint) => return conclude(&fixpoint).map_err(exhausted),
            Err(Halt::Limit(limit)) => return Err(exhausted(limit)),
            Err(Halt::Unbounded) => Err(UNBOUNDED),
            Err(Halt::Risks(risks)) => {
                choices.remedy(&risks, log.rule.get().is_some_and(|id| scope.is_on_cycle(id)))
            }
        };
        remedy.map_err(|cause| decline(log.rule.get(), cause))?;
    }
}

struct Choices<'a> {
    program: &'a Program,
    classes: &'a Classes,
    encodings: Vec<Encoding>,
    /// For each class, the counts that [`MOST_GROWTHS`] limits.
    growths: Vec<[usize; 2]>,
}

impl Choices<'_> {
    /// Changes the encodings so that the first risk is gone, and with it any values that only need
    /// to be listed. Other risks may be consequences of the first.
    fn remedy(&mut self, risks: &[Risk], is_cyclic: bool) -> Result<(), &'static str> {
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
        let kind = usize::from(escape.is_to_list());
        if is_cyclic && (escape.is_to_list() || bound.is_none() || class == TIME) {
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
                && escape.is_to_list()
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

    /// Changes a class to binary. If it is that already, the value came from exponents.
    fn fall_back(&mut self, class: usize, cause: &'static str) -> Result<(), &'static str> {
        let (encoding, usage) = (&mut self.encodings[class], &self.classes.usages[class]);
        let is_changed = !matches!(encoding.numbers, Numbers::Binary { .. })
            && choice::fall_back(encoding, usage, class == TIME, self.program.bound());
        if is_changed { Ok(()) } else { Err(cause) }
    }
}
