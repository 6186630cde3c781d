//! Decides which rule works next.
//!
//! Components go in their order of evaluation, and the rules of a cycle in passes that skip the
//! rules with nothing new to read. To compute everything, or under minimality, each component runs
//! to its end. To find a target, components take turns of doubling length, so that neither an
//! endless component nor a quadratic one keeps the rules downstream from their share.

use std::collections::BTreeSet;

use nfer_lang::program::{Component, NameId, Program, RuleId};

/// How long a component's turn lasts.
#[derive(Clone, Copy, Debug)]
pub enum Turns {
    /// Until it is complete.
    Whole,
    /// Twice as long in each round; for a rule on no cycle, at least this much work.
    Doubling(u64),
}

/// What to do next.
pub enum Next {
    /// Work on the rule's current application, or start one, for about this much work.
    Work(RuleId, u64),
    /// The rules of this stage will never work again.
    Retire(usize),
    /// No rule can work any more.
    Stop,
}

/// The progress of one component of the rules.
#[derive(Debug)]
struct Stage<'a> {
    component: &'a Component,
    /// The rules whose operands have grown since their last application began.
    due: BTreeSet<RuleId>,
    /// The rule whose application began last, and whether that is still going on.
    latest: Option<(RuleId, bool)>,
    /// A rule here has failed, so the results can never be complete.
    broken: bool,
}

#[derive(Debug)]
pub struct Schedule<'a> {
    program: &'a Program,
    stages: Vec<Stage<'a>>,
    turns: Turns,
    /// For each rule, whether it runs just once, when both its operands are complete.
    runs_once: Vec<bool>,
    /// For each name, the rules that read it, with their stages.
    readers: Vec<Vec<(usize, RuleId)>>,
    /// For each name, how many incomplete stages derive it, and the last stage that derives it.
    producers: Vec<(usize, Option<usize>)>,
    /// The stages that have yet to take their turn in this round. The current one is last.
    round: Vec<usize>,
    /// The stages that have had their turn and are still incomplete, in order.
    next_round: Vec<usize>,
    round_number: u32,
    spent_in_turn: u64,
    worked_in_round: bool,
}

impl<'a> Schedule<'a> {
    pub fn new(
        program: &'a Program,
        components: &[&'a Component],
        turns: Turns,
        runs_once: Vec<bool>,
    ) -> Schedule<'a> {
        let mut readers = vec![Vec::new(); program.names().ids().len()];
        let mut producers = vec![(0, None); readers.len()];
        for (stage, component) in components.iter().enumerate() {
            for &id in &component.rules {
                let rule = program.rule(id);
                rule.operands().for_each(|operand| readers[operand.name.0].push((stage, id)));
                let (count, last) = &mut producers[rule.head.0];
                *count += usize::from(last.replace(stage) != Some(stage));
            }
        }
        let stage = |&component: &&'a Component| Stage {
            component,
            due: component.rules.iter().copied().collect(),
            latest: None,
            broken: false,
        };
        Schedule {
            program,
            stages: components.iter().map(stage).collect(),
            turns,
            runs_once,
            readers,
            producers,
            round: (0..components.len()).rev().collect(),
            next_round: Vec::new(),
            round_number: 0,
            spent_in_turn: 0,
            worked_in_round: false,
        }
    }

    /// The component of a stage.
    pub fn component(&self, stage: usize) -> &'a Component {
        self.stages[stage].component
    }

    /// Whether the rule now at work lies on a cycle.
    pub fn in_cycle(&self) -> bool {
        self.round.last().is_some_and(|&stage| self.component(stage).cyclic)
    }

    /// Whether every scheduled rule for a name has done all its work.
    pub fn is_complete(&self, name: NameId) -> bool {
        self.producers[name.0].0 == 0
    }

    pub fn next(&mut self) -> Next {
        loop {
            let Some(&stage) = self.round.last() else {
                if !std::mem::take(&mut self.worked_in_round) {
                    return Next::Stop;
                }
                self.round.extend(self.next_round.drain(..).rev());
                self.round_number += 1;
                continue;
            };
            let allowance = self.turn_length(stage).saturating_sub(self.spent_in_turn);
            if allowance > 0
                && let Some(rule) = self.pick(stage)
            {
                return Next::Work(rule, allowance);
            }
            self.round.pop();
            self.spent_in_turn = 0;
            if self.try_to_complete(stage) {
                return Next::Retire(stage);
            }
            self.next_round.push(stage);
        }
    }

    fn turn_length(&self, stage: usize) -> u64 {
        let doubled = 4 << self.round_number.min(56);
        match self.turns {
            Turns::Whole => u64::MAX,
            Turns::Doubling(_) if self.component(stage).cyclic => doubled,
            Turns::Doubling(least) => doubled.max(least),
        }
    }

    fn pick(&mut self, stage: usize) -> Option<RuleId> {
        let Stage { due, latest, .. } = &self.stages[stage];
        let after = match *latest {
            Some((rule, true)) => return Some(rule),
            Some((rule, false)) => RuleId(rule.0 + 1),
            None => RuleId(0),
        };
        let id = *due.range(after..).next().or(due.first())?;
        let rule = self.program.rule(id);
        let mut awaited = rule.operands().skip(match self.runs_once[id.0] {
            true => 0,
            false if rule.is_monotone() => 2,
            false => 1,
        });
        if awaited.any(|operand| !self.is_complete(operand.name)) {
            return None;
        }
        self.stages[stage].due.remove(&id);
        self.stages[stage].latest = Some((id, true));
        Some(id)
    }

    fn try_to_complete(&mut self, index: usize) -> bool {
        let stage = &self.stages[index];
        let rules = || stage.component.rules.iter().map(|&id| self.program.rule(id));
        let is_ready = |name: NameId| {
            matches!(self.producers[name.0], (0, _)) || self.producers[name.0] == (1, Some(index))
        };
        let complete = !stage.broken
            && stage.due.is_empty()
            && !matches!(stage.latest, Some((_, true)))
            && rules().flat_map(|rule| rule.operands()).all(|operand| is_ready(operand.name));
        if complete {
            let heads: BTreeSet<NameId> = rules().map(|rule| rule.head).collect();
            heads.iter().for_each(|head| self.producers[head.0].0 -= 1);
        }
        complete
    }

    /// Records a step of the rule at work, and whether it ended the application.
    pub fn worked(&mut self, rule: RuleId, work: u64, finished: bool) {
        self.spent_in_turn = self.spent_in_turn.saturating_add(work.max(1));
        self.worked_in_round = true;
        if let Some(&stage) = self.round.last() {
            self.stages[stage].latest = Some((rule, !finished));
        }
    }

    /// Records that the rule at work has failed, and must not be picked again.
    pub fn failed(&mut self, rule: RuleId) {
        self.worked(rule, 1, true);
        if let Some(&stage) = self.round.last() {
            self.stages[stage].broken = true;
            self.stages[stage].due.remove(&rule);
        }
        for operand in self.program.rule(rule).operands() {
            self.readers[operand.name.0].retain(|&(_, reader)| reader != rule);
        }
    }

    /// Records that a name has new intervals.
    pub fn grew(&mut self, name: NameId) {
        for &(stage, rule) in &self.readers[name.0] {
            self.stages[stage].due.insert(rule);
        }
    }
}
