//! A target, with the rules that can affect it.

use std::collections::BTreeSet;

use nfer_base::interval::Symbol;
use nfer_base::source::{CitedLine, file_at};
use nfer_base::wording::cited;
use nfer_lang::program::{Aggregate, Component, Expr, NameId, Program, Rule, Statistic};

use crate::engines::relevance::may_meet_itself;

/// A target and its program, whose durations are already in ticks. `example` has one subject, and
/// `compare` has two.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub program: &'a Program,
    pub target: NameId,
}

impl<'a> Subject<'a> {
    /// The same program with another target.
    pub fn about(self, target: NameId) -> Subject<'a> {
        Subject { target, ..self }
    }

    pub fn components(self) -> Vec<&'a Component> {
        self.program.components_for([self.target])
    }

    /// The rules that can affect the target, in the order of evaluation.
    pub fn rules(self) -> impl Iterator<Item = &'a Rule> {
        self.components().into_iter().flat_map(|part| &part.rules).map(|&id| self.program.rule(id))
    }

    /// The names that those rules read.
    pub fn operands(self) -> BTreeSet<NameId> {
        self.rules().flat_map(Rule::operands).map(|operand| operand.name).collect()
    }

    pub fn producers(self, name: NameId) -> impl Iterator<Item = &'a Rule> {
        self.program.producers(name).iter().map(|&id| self.program.rule(id))
    }

    pub fn is_event(self, name: NameId) -> bool {
        self.program.producers(name).is_empty()
    }

    pub fn text(self, name: NameId) -> &'a Symbol {
        self.program.names().text(name)
    }

    pub fn line_of(self, rule: &Rule) -> CitedLine {
        CitedLine::at(self.program.source(), rule.origin.span.start)
    }

    /// Describes the first construct that the encoding does not support, if the rules have one.
    pub fn unencoded(self) -> Option<String> {
        self.rules().find_map(|rule| {
            let is_ranked = |it: &&Aggregate| {
                matches!(
                    it.statistic,
                    Statistic::Percentile(_) | Statistic::First | Statistic::Last
                )
            };
            let form = match rule.aggregates.iter().find(is_ranked) {
                _ if rule.is_all() => "`all`".to_owned(),
                _ if rule.expressions().any(Expr::mentions_trace) => {
                    "the span of the trace".to_owned()
                }
                aggregate => cited(&self.program.source().text()[aggregate?.span.clone()]),
            };
            let (_, file) = file_at(self.program.source(), rule.origin.span.start);
            Some(format!("{form}, in the rule on line {} of {file}", self.line_of(rule).number))
        })
    }

    /// The keys that some rule for a name stores.
    pub fn stored_keys(self, name: NameId) -> BTreeSet<Symbol> {
        self.producers(name).flat_map(|rule| &rule.map).map(|(key, _)| key.clone()).collect()
    }

    /// The name, if any, of which a rule depends on every key, even those that it does not mention.
    /// A group counts two intervals that differ in any key as two, and an exclusive rule that reads
    /// one name twice must tell an interval from itself.
    pub fn read_whole(rule: &Rule) -> Option<NameId> {
        let counts = rule.is_group() || may_meet_itself(rule);
        rule.right.as_ref().filter(|_| counts && rule.selection().is_none()).map(|it| it.name)
    }
}
