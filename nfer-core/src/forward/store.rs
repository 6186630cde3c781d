//! The pool as it grows, and the step by which one rule adds to it.

use std::sync::Arc;

use rayon::prelude::*;

use super::candidates::Candidates;
use super::code::Context;
use super::innermost::Sieve;
use super::join::{Inlet, Join};
use super::minimal::{Staircase, survivors};
use super::plan::{Keep, Plan};
use super::pushdown::{Narrowed, narrow};
use super::relation::{Insertion, Needs, Relation};
use super::rows::period;
use super::tuning::Tuning;
use nfer_base::budget::{Limit, Meter};
use nfer_base::cell::Heap;
use nfer_base::interval::Symbol;
use nfer_lang::program::{
    Component, Expr, Minimality, NameId, Operand, Operator, Program, RuleId, Side,
};
use nfer_trace::Trace;
use nfer_trace::rows::Events;

/// What a rule keeps between its steps.
#[derive(Debug)]
struct Worker {
    join: Join,
    /// Under minimality or a sieve, the candidates of the current application so far.
    waiting: Candidates,
    /// How many were waiting after the superseded ones were last dropped.
    sifted: usize,
    /// The rule's own earlier output, for the C tool's minimality.
    own: Staircase,
}

impl Worker {
    fn bytes(&self) -> usize {
        // Sifting takes as much room again, and a key for each candidate.
        1024 + self.join.bytes() + 3 * self.waiting.bytes() + self.own.bytes()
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
    pub relations: Vec<Relation>,
    workers: Vec<Option<Box<Worker>>>,
    /// The minimal periods of each name, for the paper's minimality.
    staircases: Vec<Staircase>,
    meter: Arc<Meter>,
    tuning: Tuning,
    record: bool,
    /// For each name, how many rules have yet to read it, if rows are freed when none has.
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
        let mut is_shown = vec![false; readers.len()];
        wanted.iter().for_each(|name| readers[name.0] += 1);
        for rule in components.iter().flat_map(|part| &part.rules).map(|id| &self.rules[id.0].rule)
        {
            rule.operands().for_each(|operand| readers[operand.name.0] += 1);
            readers[rule.left.name.0] += usize::from(rule.deadline.is_some());
            is_shown[rule.left.name.0] |= rule.deadline.is_some();
        }
        let unshown = self.relations.iter_mut().zip(is_shown).filter(|(_, is_shown)| !is_shown);
        unshown.for_each(|(relation, _)| relation.drop_source());
        self.readers = Some(readers);
    }

    /// Moves the rows of a hidden name that a rule only renames, and that nothing else needs.
    fn rename(&mut self, id: RuleId) -> bool {
        let (rule, Some(readers)) = (&self.rules[id.0].rule, &self.readers) else { return false };
        let copies = |(key, expr): &(Symbol, Expr)| *expr == Expr::Field(Side::Left, key.clone());
        let Ok([head, left]) = self.relations.get_disjoint_mut([rule.head.0, rule.left.name.0])
        else {
            return false;
        };
        let only_renames = rule.origin.minimal_per.is_some()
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
        if self.rename(id) {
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
        let alone = head.event_count() == 0 && self.program.producers(rule.head).len() == 1;
        let may_repeat =
            minimality == Minimality::Off || minimality == Minimality::PerRule && !alone;
        let insertion =
            Insertion { rule: id, silent: rule.origin.silent, record: self.record, may_repeat };
        let (earlier, rest) = self.relations.split_at_mut(rule.head.0);
        let (head, later) = rest.split_first_mut().expect("every name has a relation");
        let width = head.rows.width();
        // A head that the rule does not read can take results while the probes go on.
        let (read_head, open_head) = match rule.operands().any(|it| it.name == rule.head) {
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
            bound: self.program.bound(),
            meter: &self.meter,
            heap_reported: self.heap.bytes(),
            tuning: self.tuning,
        };
        let worker = self.workers[id.0].get_or_insert_with(|| {
            let head = open_head.as_ref().map_or_else(|| rows_of(rule.head), |head| &head.rows);
            let sieve = innermost_per.as_ref().map(|per| Sieve::new(per, head));
            let join = Join::new(Plan::new(rule, head, keep, &context), sieve, width, self.tuning);
            Box::new(Worker {
                join,
                waiting: Candidates::new(width),
                sifted: 0,
                own: Staircase::default(),
            })
        });
        let starting = worker.join.is_idle();
        if starting {
            worker.join.begin(&context);
        }
        let ahead = worker.join.probes_ahead();
        let mut added = 0;
        let keeps_all = minimality == Minimality::Off && innermost_per.is_none();
        let mut inlet = open_head.filter(|_| keeps_all).map(|head| {
            |part: &Candidates| {
                check_count(head, part.len())?;
                added += head.insert(part, insertion);
                Ok(())
            }
        });
        let mut batch =
            worker.join.step(allowance, inlet.as_mut().map(|it| it as Inlet), &context)?;
        self.pending[id.0].append(&mut batch.pending);
        // Arithmetic on large numbers is work too, and the heap's growth is its measure.
        let work = batch.work + (self.heap.bytes() - context.heap_reported) as u64 / 32;
        let finished = worker.join.is_idle();
        if let Some(sieve) = worker.join.sieve.as_ref().filter(|_| !batch.is_sifted) {
            batch.parts.drain(..).for_each(|part| worker.waiting.append(&part));
            if finished {
                sieve.sift(&mut worker.waiting, &context)?;
                batch.parts.push(std::mem::replace(&mut worker.waiting, Candidates::new(width)));
            }
        }

        let head = &mut self.relations[rule.head.0];
        let proposed: usize = batch.parts.iter().map(Candidates::len).sum();
        check_count(head, worker.waiting.len() + proposed)?;
        if minimality == Minimality::Off {
            added += batch.parts.iter().map(|part| head.insert(part, insertion)).sum::<u64>();
            if starting && !finished && allowance > ahead as u64 {
                // The first probes tell how many of the rest will add a row.
                let made = ahead.saturating_sub(worker.join.probes_ahead()).max(1);
                head.reserve((added as usize * ahead / made * 9 / 8).min(ahead));
            }
            worker.join.credit(added);
            return Ok(Advance { work, finished });
        }

        batch.parts.iter().for_each(|part| worker.waiting.append(part));
        if !finished && worker.waiting.len() < self.tuning.backlog + 2 * worker.sifted
            || worker.waiting.len() == 0
        {
            return Ok(Advance { work, finished });
        }
        let earlier = match minimality {
            Minimality::PerRule => &worker.own,
            _ => {
                let staircase = &mut self.staircases[rule.head.0];
                (staircase.added() as u32..head.rows.len())
                    .for_each(|row| staircase.add(period(head.rows.get(row))));
                &*staircase
            }
        };
        worker.waiting = survivors(&worker.waiting, earlier, &self.heap, &self.meter)?;
        worker.sifted = if finished { 0 } else { worker.waiting.len() };
        if !finished {
            return Ok(Advance { work, finished });
        }
        let kept = std::mem::replace(&mut worker.waiting, Candidates::new(width));
        if minimality == Minimality::PerRule && in_cycle {
            kept.iter().for_each(|(row, _)| worker.own.add(period(row)));
        }
        head.insert(&kept, insertion);
        Ok(Advance { work, finished })
    }

    /// Frees what a rule that will not work again has kept, and what its head keeps for insertion
    /// if that is complete.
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

/// Fails unless so many more rows can be numbered.
fn check_count(relation: &Relation, more: usize) -> Result<(), Limit> {
    match relation.rows.len() as usize + more < u32::MAX as usize {
        true => Ok(()),
        false => Err(Limit::Intervals(u32::MAX.into())),
    }
}
