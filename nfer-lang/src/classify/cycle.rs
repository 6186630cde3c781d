//! Cycles of rules, as users know them: by name and line, without hidden rules.

use std::collections::VecDeque;
use std::fmt;

use foldhash::HashMap;
use nfer_base::Diagnostic;
use nfer_base::interval::Symbol;
use nfer_base::source::{CitedLine, Span};
use nfer_base::wording::chain;

use crate::program::{Component, NameId, Program, RuleId};

/// A rule as it is written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RuleRef {
    name: Symbol,
    pub(super) line: CitedLine,
    pub(super) span: Span,
}

impl RuleRef {
    pub(super) fn new(program: &Program, id: RuleId) -> RuleRef {
        let origin = &program.rule(id).origin;
        let name = program.names().text(origin.name).clone();
        RuleRef { name, line: program.cite(id), span: origin.span.clone() }
    }

    /// The name that the rule derives.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The line on which the rule starts, counted from 1.
    pub fn line(&self) -> usize {
        self.line.number
    }
}

impl fmt::Display for RuleRef {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} ({})", self.name, self.line)
    }
}

/// Rules that can read their own results. `Display` gives one way round, such as `A -> B -> A`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cycle {
    path: Vec<RuleRef>,
    rules: Vec<RuleRef>,
}

impl Cycle {
    /// Describes a cyclic component. Its path is a shortest cycle through the rule `start`.
    pub(crate) fn through(program: &Program, component: &Component, start: RuleId) -> Cycle {
        let written = |ids: &[RuleId]| {
            let own = ids.iter().filter(|&&id| !program.rule(id).is_hidden());
            own.map(|&id| RuleRef::new(program, id)).collect()
        };
        let path = shortest_round(program, component, start);
        Cycle { path: written(&path), rules: written(&component.rules) }
    }

    /// One way round: each rule reads the result of the one before it, and the first the last's.
    pub fn path(&self) -> &[RuleRef] {
        &self.path
    }

    /// All the rules that depend on one another here, in source order.
    pub fn rules(&self) -> &[RuleRef] {
        &self.rules
    }
}

impl fmt::Display for Cycle {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.path.iter().chain(self.path.first()).map(RuleRef::name).collect();
        formatter.write_str(&chain(&names))
    }
}

/// Searches breadth first from a rule, through the readers of each result, back to that rule.
fn shortest_round(program: &Program, component: &Component, start: RuleId) -> Vec<RuleId> {
    let mut readers: HashMap<NameId, Vec<RuleId>> = HashMap::default();
    for &id in &component.rules {
        for operand in program.rule(id).operands() {
            readers.entry(operand.name).or_default().push(id);
        }
    }
    let mut feeder = HashMap::default();
    let mut queue = VecDeque::from([start]);
    while let Some(id) = queue.pop_front() {
        for reader in readers.remove(&program.rule(id).head).unwrap_or_default() {
            feeder.entry(reader).or_insert_with(|| {
                queue.push_back(reader);
                id
            });
        }
    }
    let back = |id: &RuleId| (*id != start).then(|| feeder[id]);
    let mut path: Vec<_> = std::iter::successors(Some(feeder[&start]), back).collect();
    path.reverse();
    path
}

/// Fails if an exclusive rule or a group depends on its own result, which has no meaning.
pub fn refuse_exclusion_on_cycles(program: &Program) -> Result<(), Diagnostic> {
    for component in program.components().iter().filter(|component| component.cyclic) {
        if let Some(&id) = component.rules.iter().find(|&&id| !program.rule(id).is_monotone()) {
            let rule = program.rule(id);
            let (what, needs) = match rule.selection() {
                Some(_) => ("`minimal per`", "`minimal per` needs all the matches"),
                None if rule.is_all() => ("`all`", "`all` needs its operand complete"),
                None if rule.is_group() => ("`group`", "`group` needs both its operands complete"),
                None => ("exclusive rule", "`unless` needs both its operands complete"),
            };
            let message =
                format!("this {what} lies on the cycle {}", Cycle::through(program, component, id));
            let help = format!(
                "{needs} before it runs; give its result a name that does not lead back to them"
            );
            let span = rule.selection().map_or(&rule.origin.body, |clause| &clause.span);
            let error = program.source().error(span.clone(), message).with_help(help);
            return Err(match rule.is_exclusive() && rule.selection().is_none() {
                true => error.with_help("to say \"every\" on a cycle, as in a game, go through the cases with a counter"),
                false => error,
            });
        }
    }
    Ok(())
}
