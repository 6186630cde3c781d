//! One step of one task: taking the next fact from its cursor, and using it.

use std::sync::Arc;

use nfer_core::Limit;
use nfer_lang::derivation::Inference;
use nfer_lang::program::{Operator, RuleId, Side};

use super::Solver;
use super::agenda::{Agenda, Cursor, Stage, Task};
use super::fact::{Fact, Reason, Slots};
use super::plan::{GoalPlan, Premises};
use super::selectivity::Selectivity;
use super::table::Table;
use crate::engines::backward::constraint::{Domain, Effort, Propagated, Slot, magnitude_bits};
use crate::engines::backward::events::Scanned;

/// The most rules that one step skips.
const LOOKAHEAD: usize = 1024;

/// What a cursor has to offer.
enum Next {
    Fact(Arc<Fact>),
    Rule(RuleId),
    /// Nothing this time, but it is worth asking again.
    Again,
    /// Nothing until this table has worked.
    Ask(Arc<Table>),
    /// Nothing until this member has another answer.
    Wait(usize),
    End,
}

/// The tables and the agenda that one step works on.
struct Context<'t> {
    /// The table that the agenda belongs to.
    own: &'t Table,
    agenda: &'t mut Agenda,
    /// The table that the task works for, and its place in the SCC.
    table: &'t Arc<Table>,
    owner: usize,
    effort: &'t Effort,
}

impl Solver<'_> {
    /// Does one step of a task, and gives the table that must work before the next, if one must.
    pub(super) fn step(
        &mut self,
        own: &Arc<Table>,
        agenda: &mut Agenda,
        mut task: Box<Task>,
        effort: &Effort,
    ) -> Result<Option<Arc<Table>>, Limit> {
        let member = agenda.member(task.owner).cloned();
        let table = member.as_ref().unwrap_or(own);
        if table.is_complete() {
            return Ok(None);
        }
        let context = &mut Context { own, agenda, table, owner: task.owner, effort };
        match self.next(context, &mut task.cursor) {
            Next::Rule(rule) => {
                let narrowed = self.narrow(context, rule);
                let first = narrowed.map(|propagated| self.expand(context, rule, propagated));
                if self.has_more_rules(context, &mut task.cursor, first.is_some()) {
                    context.agenda.queue(task);
                }
                first.into_iter().for_each(|first| context.agenda.resume(first));
            }
            Next::Fact(fact) => {
                if let Some(scc) = &mut context.agenda.scc {
                    // On a cycle the tasks alternate, so each step misses the processor's caches
                    // more often.
                    effort.add(4);
                    let bits = fact.slots.iter().map(magnitude_bits);
                    scc.largest_bits = bits.fold(scc.largest_bits, u64::max);
                }
                let rule = task.stage.rule();
                self.consume(context, task, fact).inspect_err(|_| self.failed = rule)?;
            }
            Next::Again => context.agenda.queue(task),
            Next::Ask(table) => {
                context.agenda.resume(task);
                return Ok(Some(table));
            }
            Next::Wait(place) => {
                let scc = context.agenda.scc.as_mut().expect("a member is in a scc");
                scc.members[place].waiting.push(task);
            }
            Next::End => {
                if let Stage::Excluder { rule, left, result } = task.stage {
                    self.infer(context, *result, Inference { rule, left, right: None })?;
                }
            }
        }
        Ok(None)
    }

    fn next(&mut self, context: &Context, cursor: &mut Cursor) -> Next {
        let take = |table: &Table, place: &mut usize| {
            let Some(fact) = self.cells.ro(&table.answers).facts.get(*place) else {
                return table.is_complete().then_some(Next::End);
            };
            *place += 1;
            Some(Next::Fact(fact.clone()))
        };
        match cursor {
            Cursor::Rules(place) => {
                *place += 1;
                let rule = self.program.producers(context.table.name).get(*place - 1);
                rule.map_or(Next::End, |&rule| Next::Rule(rule))
            }
            Cursor::Known(fact) => fact.take().map_or(Next::End, Next::Fact),
            Cursor::Table(table, place) => {
                take(table, place).unwrap_or_else(|| Next::Ask(table.clone()))
            }
            Cursor::Member(member, place) => {
                let table = context.agenda.member(*member).map_or(context.own, |table| table);
                take(table, place).unwrap_or(Next::Wait(*member))
            }
            Cursor::Events(name, scan) => {
                let Some(source) = &mut self.sources[name.0] else { return Next::End };
                match source.step(scan, context.effort) {
                    Scanned::Event(id) => {
                        let slots = source.slots(id).collect();
                        Next::Fact(Fact::new(slots, Reason::Event(*name, id)))
                    }
                    Scanned::NothingYet => Next::Again,
                    Scanned::End => Next::End,
                }
            }
        }
    }

    /// Gives a task another turn, unless its cursor has yielded its last fact.
    fn go_on(&self, agenda: &mut Agenda, task: Box<Task>) {
        let is_spent = match &task.cursor {
            Cursor::Known(_) => true,
            Cursor::Events(_, scan) => scan.is_for_point(),
            Cursor::Table(table, place) => {
                table.is_complete() && *place == self.cells.ro(&table.answers).facts.len()
            }
            Cursor::Rules(_) | Cursor::Member(..) => false,
        };
        if !is_spent {
            agenda.queue(task);
        }
    }

    /// Whether rules are left to try for the goal. If the current rule may meet it (`is_met`), this
    /// skips the following rules that cannot, so that a goal with only one possible rule leaves no
    /// task behind. That is needless for a point, whose first answer completes it.
    fn has_more_rules(&mut self, context: &Context, cursor: &mut Cursor, is_met: bool) -> bool {
        let Cursor::Rules(place) = cursor else { return false };
        let rules = self.program.producers(context.table.name);
        if is_met && !context.table.is_point {
            let next = rules[*place..].iter().take(LOOKAHEAD);
            *place += next.take_while(|&&rule| self.narrow(context, rule).is_none()).count();
        }
        *place < rules.len()
    }

    /// Pushes the goal back through a rule into the scratch variables, unless it cannot be met.
    fn narrow(&mut self, context: &Context, id: RuleId) -> Option<Propagated> {
        let plan = self.plans[id.0].get_or_insert_with(|| {
            GoalPlan::new(self.program, &self.relations, id, context.effort).map(Box::new)
        });
        plan.as_mut()?.narrow(&context.table.domains, &mut self.scratch, context.effort)
    }

    /// Opens the more selective operand of a rule that has been narrowed for the goal.
    fn expand(&mut self, context: &mut Context, id: RuleId, propagated: Propagated) -> Box<Task> {
        let plan = planned(&mut self.plans, id);
        let rule = self.program.rule(id);
        let (side, stage) = match (rule.operator, &rule.right) {
            (Operator::Inclusive(_), Some(right)) => {
                let selectivity = |side, name| {
                    let is_derived = !self.program.producers(name).is_empty();
                    let source = self.sources[name.0].as_ref().filter(|_| !is_derived);
                    let events = source.map(|source| source.rows.count());
                    Selectivity::of(&self.scratch[plan.span(side)], &self.relations[name], events)
                };
                let side = match selectivity(Side::Left, rule.left.name) {
                    left if left > Selectivity::Point
                        && selectivity(Side::Right, right.name) < left =>
                    {
                        Side::Right
                    }
                    _ => Side::Left,
                };
                let variables = self.scratch.as_slice().into();
                (side, Stage::First { rule: id, side, variables, propagated })
            }
            _ => (Side::Left, Stage::Last { rule: id, side: Side::Left, first: None, propagated }),
        };
        self.descend(context, id, side, stage)
    }

    /// Opens one operand of a rule, as narrowed in the scratch variables, for a new task.
    fn descend(
        &mut self,
        context: &mut Context,
        rule: RuleId,
        side: Side,
        stage: Stage,
    ) -> Box<Task> {
        let span = planned(&mut self.plans, rule).span(side);
        let name = self.program.rule(rule).operand(side).expect("the rule has the operand").name;
        let variables = std::mem::take(&mut self.scratch);
        context.effort.add(2 + span.len() / 2);
        let cursor = self.open(context.own, context.agenda, name, &variables[span]);
        self.scratch = variables;
        self.task(context.owner, cursor, stage)
    }

    fn consume(
        &mut self,
        context: &mut Context,
        task: Box<Task>,
        fact: Arc<Fact>,
    ) -> Result<(), Limit> {
        let goal: &[Domain] = &context.table.domains;
        match &task.stage {
            Stage::Answer => {
                self.go_on(context.agenda, task);
                if !self.has(context, &fact.slots) {
                    self.answer(context, fact);
                }
            }
            &Stage::First { rule, side, ref variables, propagated } => {
                self.scratch.clear();
                self.scratch.extend_from_slice(variables);
                self.go_on(context.agenda, task);
                let plan = planned(&mut self.plans, rule);
                let premise = (side, &*fact.slots);
                if let Some(now) =
                    plan.narrow_with(goal, premise, &mut self.scratch, context.effort)
                {
                    let propagated = if now == Propagated::Checked { now } else { propagated };
                    let (side, first) = (side.other(), Some(fact));
                    let stage = Stage::Last { rule, side, first, propagated };
                    let last = self.descend(context, rule, side, stage);
                    context.agenda.resume(last);
                }
            }
            &Stage::Last { rule, side, ref first, propagated } => {
                let inference = match (first.clone(), side) {
                    (Some(left), Side::Right) => Inference { rule, left, right: Some(fact) },
                    (right, _) => Inference { rule, left: fact, right },
                };
                let plan = planned(&mut self.plans, rule);
                // On a cycle a cursor may yield facts outside the domains that were checked.
                let is_wider = context.agenda.scc.is_some();
                let propagated = if is_wider { Propagated::Narrowed } else { propagated };
                let result =
                    plan.conclude(goal, premises(&inference), propagated, context.effort)?;
                let is_exclusive = self.program.rule(rule).is_exclusive();
                if result.is_none() || is_exclusive || plan.shapes_result(side) {
                    self.go_on(context.agenda, task);
                }
                match result {
                    Some(result) if is_exclusive => {
                        self.try_to_exclude(context, result, inference)?
                    }
                    Some(result) => self.infer(context, result, inference)?,
                    None => {}
                }
            }
            Stage::Excluder { rule, left, .. } => {
                let plan = planned(&mut self.plans, *rule);
                if !plan.excludes([&left.slots, &fact.slots], context.effort)? {
                    context.agenda.queue(task);
                }
            }
        }
        Ok(())
    }

    /// Asks for any interval that would exclude the premise of a step that is otherwise sound.
    fn try_to_exclude(
        &mut self,
        context: &mut Context,
        result: Slots,
        inference: Inference<Arc<Fact>>,
    ) -> Result<(), Limit> {
        if self.has(context, &result) {
            return Ok(());
        }
        let plan = planned(&mut self.plans, inference.rule);
        if plan.narrow_excluders(&inference.left.slots, &mut self.scratch, context.effort).is_none()
        {
            return self.infer(context, result, inference);
        }
        let Inference { rule, left, .. } = inference;
        let stage = Stage::Excluder { rule, left, result: result.into() };
        let task = self.descend(context, rule, Side::Right, stage);
        context.agenda.resume(task);
        Ok(())
    }

    /// Adds the result of a sound step to the table, if it is new.
    fn infer(
        &mut self,
        context: &mut Context,
        result: Slots,
        inference: Inference<Arc<Fact>>,
    ) -> Result<(), Limit> {
        if !self.has(context, &result) {
            let rule = inference.rule;
            planned(&mut self.plans, rule).check_end(premises(&inference), context.effort)?;
            self.derived += 1;
            self.derived_by[rule.0] += 1;
            let reason = if self.record { Reason::Inferred(inference) } else { Reason::Unrecorded };
            self.answer(context, Fact::new(result, reason));
        }
        Ok(())
    }

    fn has(&self, context: &Context, slots: &[Slot]) -> bool {
        self.cells.ro(&context.table.answers).has(slots)
    }

    fn answer(&mut self, context: &mut Context, fact: Arc<Fact>) {
        context.effort.add(2);
        self.cells.rw(&context.table.answers).add(fact);
        if context.table.is_point {
            context.table.complete();
        }
        context.agenda.wake(context.owner);
        if context.owner > 0 && context.table.is_complete() {
            self.cache.keep(context.table.clone());
        }
    }
}

#[inline]
fn planned(plans: &mut [Option<Option<Box<GoalPlan>>>], rule: RuleId) -> &mut GoalPlan {
    plans[rule.0].as_mut().and_then(Option::as_mut).expect("a rule in use has a plan")
}

fn premises(inference: &Inference<Arc<Fact>>) -> Premises<'_> {
    [&inference.left.slots, inference.right.as_ref().map_or(&[], |right| &right.slots)]
}
