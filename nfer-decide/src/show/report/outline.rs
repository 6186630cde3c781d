//! The names and rules as the user wrote them: the timeline's lanes and the rule graph.

use foldhash::{HashMap, HashSet};
use nfer_core::Trace;
use nfer_lang::program::{NameId, Operator, Program, Rule, RuleId};
use serde::Serialize;

use super::text::clipped;
use crate::show::forms;

/// A rule with its nested parts folded back in. Names are given as lanes.
#[derive(Debug, Default, Serialize)]
pub(super) struct UserRule {
    head: usize,
    line: usize,
    /// That line in words, with its file if the rule is included.
    cited: String,
    text: String,
    /// The operators in the order written, or nothing for an atomic rule.
    operators: Vec<String>,
    reads: Vec<usize>,
    excluded: Vec<usize>,
    /// The names read that depend on this rule in turn.
    cycle_reads: Vec<usize>,
    is_minimal: bool,
    /// The ticks for which the rule waits to see that nothing excludes an interval.
    deadline: Option<String>,
}

/// Numbers the lanes and the user's rules. A *lane* is the timeline's row for one name. First come
/// the events that rules read, then the derived names in the order of evaluation, and last the
/// events that no rule mentions.
pub(super) struct Outline<'a> {
    pub program: &'a Program,
    pub lanes: Vec<&'a str>,
    lane_numbers: HashMap<&'a str, usize>,
    /// For each flat rule, the number of the user's rule that it is part of.
    rule_numbers: Vec<usize>,
}

impl<'a> Outline<'a> {
    pub fn new(program: &'a Program, trace: &'a Trace) -> Outline<'a> {
        let names = program.names();
        let events = names.ids().filter(|&name| program.producers(name).is_empty());
        let ordered = program.components().iter().flat_map(|component| &component.rules);
        let mentioned = events.chain(ordered.map(|&rule| program.rule(rule).origin.name));
        let (mut lanes, mut lane_numbers) = (Vec::new(), HashMap::default());
        for text in mentioned.map(|name| &**names.text(name)).chain(trace.names()) {
            lane_numbers.entry(text).or_insert_with(|| {
                lanes.push(text);
                lanes.len() - 1
            });
        }
        // A rule's hidden parts come directly before it, so the number goes up only after a rule
        // that is not hidden.
        let number = |count: &mut usize, rule: &Rule| {
            Some(std::mem::replace(count, *count + usize::from(!rule.is_hidden())))
        };
        let rule_numbers = program.rules().iter().scan(0, number).collect();
        Outline { program, lanes, lane_numbers, rule_numbers }
    }

    /// The lane of a name, which must occur in the rules or in the trace.
    pub fn lane(&self, name: &str) -> usize {
        self.lane_numbers[name]
    }

    pub fn rule_number(&self, rule: RuleId) -> usize {
        self.rule_numbers[rule.0]
    }

    fn lane_of(&self, name: NameId) -> usize {
        self.lane(self.program.names().text(name))
    }

    pub fn rules(&self) -> Vec<UserRule> {
        let program = self.program;
        let mut cycle_of = HashMap::default();
        for (number, component) in program.components().iter().enumerate() {
            let heads = component.rules.iter().map(|&rule| (program.rule(rule).head, number));
            cycle_of.extend(heads.filter(|_| component.cyclic));
        }
        let ids = (0..program.rules().len()).map(RuleId);
        ids.filter(|&id| !program.rule(id).is_hidden()).map(|id| self.fold(id, &cycle_of)).collect()
    }

    /// Rebuilds a user's rule by walking its flat rules in the order written. `cycle_of` gives the
    /// component of each name that is on a cycle.
    fn fold(&self, id: RuleId, cycle_of: &HashMap<NameId, usize>) -> UserRule {
        enum Part<'a> {
            Body(&'a Rule),
            Operator(Operator),
            Name(NameId),
        }
        let program = self.program;
        let (rule, matching) = (program.rule(id), program.rule(forms::matching(program, id)));
        let mut folded = UserRule {
            head: self.lane_of(rule.head),
            line: program.line_of(id),
            cited: program.cite(id).to_string(),
            text: clipped(&program.source().text()[rule.origin.span.clone()]),
            is_minimal: rule.selection().is_some(),
            deadline: matching.deadline.as_ref().map(|deadline| deadline.due(0).to_string()),
            ..UserRule::default()
        };
        let cycle = cycle_of.get(&rule.head);
        let mut seen = HashSet::default();
        let mut pending = vec![(Part::Body(matching), false)];
        while let Some((part, is_excluded)) = pending.pop() {
            match part {
                Part::Body(body) => {
                    let right = body.right.as_ref().map(|right| Part::Name(right.name));
                    pending.extend(right.map(|right| (right, is_excluded || body.is_exclusive())));
                    pending.push((Part::Operator(body.operator), is_excluded));
                    pending.push((Part::Name(body.left.name), is_excluded));
                }
                Part::Operator(Operator::Atomic) => {}
                Part::Operator(Operator::All) => folded.operators.push("all".to_owned()),
                Part::Operator(Operator::Inclusive(operator)) => {
                    folded.operators.push(operator.keyword().to_owned());
                }
                Part::Operator(Operator::Exclusive(operator)) => {
                    folded.operators.push(format!("unless {}", operator.keyword()));
                }
                Part::Operator(Operator::Group(relation)) => {
                    folded.operators.push(format!("group {}", relation.keyword()));
                }
                Part::Name(name) if program.names().is_hidden(name) => {
                    let body = program.rule(program.producers(name)[0]);
                    pending.push((Part::Body(body), is_excluded));
                }
                Part::Name(name) if !seen.insert((name, is_excluded)) => {}
                Part::Name(name) if is_excluded => folded.excluded.push(self.lane_of(name)),
                Part::Name(name) => {
                    folded.reads.push(self.lane_of(name));
                    if cycle.is_some() && cycle_of.get(&name) == cycle {
                        folded.cycle_reads.push(self.lane_of(name));
                    }
                }
            }
        }
        folded.operators.extend(folded.is_minimal.then(|| "minimal".to_owned()));
        folded
    }
}
