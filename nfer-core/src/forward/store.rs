//! The pool as it grows, and the step by which one rule adds to it.

use std::sync::Arc;

use nfer_base::budget::{Limit, Meter};
use nfer_base::cell::Heap;
use nfer_base::interval::Symbol;
use nfer_base::timeline::Timeline;
use nfer_lang::program::{
    Component, Expr, Minimality, NameId, Operand, Operator, Program, Rule, RuleId, Side,
};
use nfer_trace::Trace;
use nfer_trace::rows::Events;
use rayon::prelude::*;

use super::candidates::Candidates;
use super::code::{Code, Context};
use super::group::Grouping;
use super::index::Index;
use super::join::{Join, Sink};
use super::minimal::Staircase;
use super::needs::Needs;
use super::plan::{JoinPlan, Keep};
use super::pushdown::{Narrowed, narrow};
use super::relation::{Insertion, Relation};
use super::rows::period;
use super::selection::Selector;
use super::times::Times;
use super::tuning::Tuning;

/// What a rule keeps between its steps.
#[derive(Debug)]
struct Worker {
    join: Join,
    /// The results of the current application so far, unless all are kept.
    selection: Option<Selector>,
}

impl Worker {
    fn bytes(&self) -> usize {
        1024 + self.join.bytes() + self.selection.as_ref().map_or(0, Selector::bytes)
    }
}

/// What one step did.
pub struct Advance {
    pub work: u64,
    /// Whether the step ended the rule's application.
    pub finished: bool,
}

#[derive(Debug)]
pub struct Store<'a> {
    program: &'a Program,
    pub rules: Vec<Narrowed<'a>>,
    /// For each rule, the left rows whose deadlines are pending.
    pub pending: Vec<Vec<u32>>,
    pub heap: Heap,
    pub timeline: Option<Arc<Timeline>>,
    pub relations: Vec<Relation>,
    workers: Vec<Option<Box<Worker>>>,
    /// The minimal periods of each name, for the paper's minimality.
    staircases: Vec<Staircase>,
    meter: Arc<Meter>,
    tuning: Tuning,
    record: bool,
    /// After `keep_only`, how many rules have yet to read each name. A name's rows are freed when
    /// that reaches 0.
    readers: Option<Vec<usize>>,
    /// The memory of everything but the heap.
    bytes: usize,
}

impl<'a> Store<'a> {
    /// Loads the events that these components read, and those of the names in `wanted`.
    pub fn new(
        program: &'a Program,
        trace: &Trace,
        (components, wanted): (&[&Component], &[NameId]),
        record: bool,
        meter: &Arc<Meter>,
        tuning: Tuning,
    ) -> Store<'a> {
        let events = Events::of(trace);
        let names = program.names();
        let has_events =
            |name| !names.is_hidden(name) && !events.blocks(names.text(name)).is_empty();
        let rules = narrow(program, has_events, components, wanted);
        let needs = Needs::of_all(program, &rules, components, wanted);
        let load = |(name, needs)| Relation::load(program, NameId(name), trace, needs);
        let relations: Vec<_> = match trace.len() >= tuning.parallel_from {
            true => needs.into_par_iter().enumerate().map(load).collect(),
            false => needs.into_iter().enumerate().map(load).collect(),
        };
        Store {
            program,
            pending: vec![Vec::new(); rules.len()],
            rules,
            heap: Heap::extending(events.heap().clone()),
            timeline: events.timeline().cloned(),
            workers: program.rules().iter().map(|_| None).collect(),
            staircases: relations.iter().map(|_| Staircase::default()).collect(),
            bytes: relations.iter().map(Relation::bytes).sum(),
            relations,
            meter: meter.clone(),
            tuning,
            record,
            readers: None,
        }
    }

    /// From now on, frees each name that is not wanted once these components have read it, and
    /// lets go of the trace. What a pending deadline needs is kept.
    pub fn keep_only(&mut self, components: &[&Component], wanted: &[NameId]) {
        let mut readers = vec![0; self.relations.len()];
        let mut has_deadline = vec![false; readers.len()];
        wanted.iter().for_each(|name| readers[name.0] += 1);
        for rule in components.iter().flat_map(|part| &part.rules).map(|id| &self.rules[id.0].rule)
        {
            rule.operands().for_each(|operand| readers[operand.name.0] += 1);
            readers[rule.left.name.0] += usize::from(rule.deadline.is_some());
            has_deadline[rule.left.name.0] |= rule.deadline.is_some();
        }
        let others =
            self.relations.iter_mut().zip(has_deadline).filter(|(_, has_deadline)| !has_deadline);
        others.for_each(|(relation, _)| relation.drop_source());
        self.readers = Some(readers);
    }

    /// If a rule only copies a hidden name that nothing else reads, as the last rule of a
    /// `minimal per` may, moves the rows instead. Returns whether it did.
    fn rename(&mut self, id: RuleId) -> bool {
        let (rule, Some(readers)) = (&self.rules[id.0].rule, &self.readers) else { return false };
        let copies = |(key, expr): &(Symbol, Expr)| *expr == Expr::Field(Side::Left, key.clone());
        let Ok([head, left]) = self.relations.get_disjoint_mut([rule.head.0, rule.left.name.0])
        else {
            return false;
        };
        let only_renames = rule.selection().is_some()
            && rule.operator == Operator::Atomic
            && rule.condition.is_empty()
            && self.program.bound().is_none()
            && self.program.producers(rule.head).len() == 1
            && rule.map.len() == left.rows.keys.len()
            && rule.map.iter().all(copies);
        let before = head.bytes() + left.bytes();
        let is_moved = only_renames && readers[rule.left.name.0] == 1 && head.take_rows(left);
        self.bytes = self.bytes - before + head.bytes() + left.bytes();
        is_moved
    }

    pub fn times(&self) -> Times<'_> {
        Times(self.timeline.as_deref())
    }

    pub fn bytes(&self) -> usize {
        self.bytes + self.heap.bytes()
    }

    /// The memory that a step of the rule can change.
    fn bytes_around(&self, id: RuleId) -> usize {
        let head = self.program.rule(id).head.0;
        self.relations[head].bytes()
            + self.staircases[head].bytes()
            + self.workers[id.0].as_deref().map_or(0, Worker::bytes)
    }

    /// Goes on with a rule's application, or starts its next one. Rows that were added before a
    /// limit was met stay.
    pub fn step(&mut self, id: RuleId, allowance: u64, in_cycle: bool) -> Result<Advance, Limit> {
        // The rule of an expectation only says what to load and derive. Its members are counted
        // afterwards.
        if self.rules[id.0].rule.origin.is_expectation || self.rename(id) {
            return Ok(Advance { work: 1, finished: true });
        }
        let before = self.bytes_around(id);
        let advance = self.apply(id, allowance, in_cycle);
        self.bytes = self.bytes - before + self.bytes_around(id);
        advance
    }

    fn apply(&mut self, id: RuleId, allowance: u64, in_cycle: bool) -> Result<Advance, Limit> {
        let (Narrowed { rule, innermost_per }, minimality) =
            (&self.rules[id.0], self.program.minimality());
        let keep = Keep::of(innermost_per.is_some(), minimality);
        let right = rule.right.as_ref().unwrap_or(&rule.left);
        let head = &self.relations[rule.head.0];
        let reported = head.bytes();
        let alone = head.event_count() == 0 && self.program.producers(rule.head).len() == 1;
        let may_repeat =
            minimality == Minimality::Off || minimality == Minimality::PerRule && !alone;
        let insertion =
            Insertion { rule: id, silent: rule.origin.silent, record: self.record, may_repeat };
        let (earlier, rest) = self.relations.split_at_mut(rule.head.0);
        let (head, later) = rest.split_first_mut().expect("every name has a relation");
        let width = head.rows.width();
        // A head that the rule does not read can take results while the probes go on.
        let (read_head, mut open_head) = match rule.operands().any(|it| it.name == rule.head) {
            true => (Some(&*head), None),
            false => (None, Some(head)),
        };
        let rows_of = |name: NameId| match name.0.checked_sub(rule.head.0 + 1) {
            Some(after) => &later[after].rows,
            None => &earlier.get(name.0).or(read_head).expect("the head is read").rows,
        };
        let context = Context {
            operands: [rule.left.name, right.name].map(rows_of),
            heap: &self.heap,
            times: Times(self.timeline.as_deref()),
            trace: [None; 2],
            bound: self.program.bound(),
            meter: &self.meter,
            heap_reported: self.heap.bytes(),
            tuning: self.tuning,
        };
        let worker = self.workers[id.0].get_or_insert_with(|| {
            let head = open_head.as_ref().map_or_else(|| rows_of(rule.head), |head| &head.rows);
            let selection = Selector::of(innermost_per.as_deref(), minimality, head);
            let sieve = selection.as_ref().and_then(|selection| selection.class.clone());
            let plan = JoinPlan::new(rule, head, keep, self.program.trace_end(), &context);
            Box::new(Worker { join: Join::new(plan, sieve, width, self.tuning), selection })
        });
        let starting = worker.join.is_idle();
        if starting {
            worker.join.begin(&context);
        }
        let ahead = worker.join.probes_ahead();
        let mut added = 0;

        let mut sink =
            open_head.as_deref_mut().filter(|_| worker.selection.is_none()).map(|head| {
                |part: &Candidates| {
                    head.check_room(part.len(), reported, context.meter)?;
                    added += head.insert(part, insertion);
                    Ok(())
                }
            });
        let mut batch =
            worker.join.step(allowance, sink.as_mut().map(|it| it as Sink), &context)?;
        self.pending[id.0].append(&mut batch.pending);
        // Arithmetic on large numbers is work too, and the heap's growth is its measure.
        let work = batch.work + (self.heap.bytes() - context.heap_reported) as u64 / 32;
        let finished = worker.join.is_idle();
        if let Some(selection) = worker.selection.as_mut().filter(|_| !batch.is_sifted) {
            batch.parts.drain(..).for_each(|part| selection.held.append(&part));
            let head = open_head.as_deref().or(read_head).expect("the head is open or read");
            head.check_room(selection.held.len(), reported, context.meter)?;
            if selection.held.len() == 0 || !finished && !selection.has_backlog(&context) {
                return Ok(Advance { work, finished });
            }
            let of_pool = (minimality == Minimality::Pool).then(|| {
                let staircase = &mut self.staircases[rule.head.0];
                (staircase.added() as u32..head.rows.len())
                    .for_each(|row| staircase.add(period(head.rows.get(row))));
                &*staircase
            });
            selection.sift(of_pool, &context)?;
            if !finished {
                return Ok(Advance { work, finished });
            }
            batch.parts.push(selection.take());
            if minimality == Minimality::PerRule && in_cycle {
                selection.remember(&batch.parts[0]);
            }
        }

        let head = &mut self.relations[rule.head.0];
        head.check_room(batch.parts.iter().map(Candidates::len).sum(), reported, &self.meter)?;
        added += batch.parts.iter().map(|part| head.insert(part, insertion)).sum::<u64>();
        if starting && !finished && allowance > ahead as u64 {
            // The yield of the first probes predicts that of the rest, so room for them is made at
            // once.
            let made = ahead.saturating_sub(worker.join.probes_ahead()).max(1);
            head.reserve((added as usize * ahead / made * 9 / 8).min(ahead));
        }
        worker.join.credit(added);
        Ok(Advance { work, finished })
    }

    /// What the expressions of an `all` run with, outside its own step.
    fn context_of_all<'c>(&'c self, rule: &Rule, meter: &'c Meter) -> Context<'c> {
        Context {
            operands: [&self.relations[rule.left.name.0].rows; 2],
            heap: &self.heap,
            times: self.times(),
            trace: [None; 2],
            bound: self.program.bound(),
            meter,
            heap_reported: self.heap.bytes(),
            tuning: self.tuning,
        }
    }

    /// Visits the rows so far that meet the `where` of an `all`, with their numbers.
    pub fn visit_members(
        &self,
        id: RuleId,
        meter: &Meter,
        mut visit: impl FnMut(&[u64], u32),
    ) -> Result<(), Limit> {
        let rule = &self.rules[id.0].rule;
        let context = &self.context_of_all(rule, meter);
        let conditions =
            Vec::from_iter(rule.condition.iter().map(|it| Code::new(&it.expr, context)));
        for (row, number) in context.operands[0].iter().zip(0..) {
            if Code::all_hold(&conditions, &[row, row], context)? {
                visit(row, number);
            }
        }
        Ok(())
    }

    /// The groups that an `all` makes of the rows so far, as lists of row numbers.
    pub fn groups(&self, id: RuleId, meter: &Meter) -> Result<Vec<Vec<u32>>, Limit> {
        let rule = &self.rules[id.0].rule;
        let context = &self.context_of_all(rule, meter);
        let (head, members) = (&self.relations[rule.head.0].rows, context.operands[0]);
        let plan = JoinPlan::new(rule, head, Keep::All, self.program.trace_end(), context);
        let index = Index::of(&plan.cases[0][0], &plan.condition, 0..members.len(), context)?;
        Grouping::new(&plan, &[index], head.width(), context).groups()
    }

    /// Frees the state of a rule that will not run again, and the operands that no other rule
    /// needs. If its head is complete, also frees what that keeps to detect repeats.
    pub fn retire(&mut self, id: RuleId, head_is_complete: bool) {
        let before = self.bytes_around(id);
        self.workers[id.0] = None;
        if head_is_complete {
            let head = self.program.rule(id).head.0;
            self.relations[head].seal();
            self.staircases[head] = Staircase::default();
        }
        self.bytes = self.bytes - before + self.bytes_around(id);
        for Operand { name, .. } in self.rules[id.0].rule.operands() {
            let Some(readers) = &mut self.readers else { return };
            readers[name.0] -= 1;
            if readers[name.0] == 0 {
                self.bytes -= std::mem::take(&mut self.relations[name.0]).bytes();
            }
        }
    }
}
