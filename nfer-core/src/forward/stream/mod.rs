//! Forward evaluation of a stream, one *step* for each move of the watermark.
//!
//! The rules are planned and joined as for a whole trace. But each keeps only the rows that a
//! future interval can use, and gives a result only when it is *final*, so that no later event can
//! exclude or displace it.
//!
//! - A `node` is one rule with its state, and a `channel` carries one name's new rows to its
//!   readers.
//! - A `frontier` bounds how early future intervals can be, and a `trail` does so for one key.
//! - A `stock` has the rows that a rule keeps of one operand. Those that a step does not touch stay
//!   on a `shelf`.
//! - A `holdback` has the results that minimality or `minimal per` may still displace.

mod channel;
mod frontier;
mod holdback;
mod node;
mod relocation;
mod retention;
mod saved;
mod shelf;
mod step;
mod stock;
mod stored;
mod trail;

use std::sync::Arc;

use channel::{Channel, REST};
use frontier::Frontier;
use nfer_base::budget::{Account, Meter};
use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::{Order, Period, Place, Rank, Symbol, Time, interval};
use nfer_base::timeline::Timeline;
use nfer_base::{Diagnostic, Exhausted, Interval};
use nfer_lang::program::{
    Component, Minimality, NameId, Program, RuleId, Split, exhausted, exhausted_in,
};
use nfer_trace::Trace;
use nfer_trace::rows::{Block, Events};
use node::Node;
pub use retention::{Kept, Retention};
pub use saved::SavedStream;
use shelf::Shelf;
use step::{Outlook, Step, Tally};
pub use stored::Stored;
use trail::{Lookout, TrailBuilder};

use super::code::Context;
use super::needs::Needs;
use super::pushdown::{Narrowed, narrow};
use super::rows::{CELLS, Rows};
use super::times::Times;
use super::tuning::Tuning;
use crate::pool::NamedRows;

/// What every rule's join runs with.
#[derive(Debug)]
struct Environment {
    heap: Arc<Heap>,
    /// In line order, the number of events at each timestamp that a kept row or a future event can
    /// have.
    timeline: Option<Timeline>,
    /// `trace.begin` and `trace.end`, once they are known.
    trace: [Option<Time>; 2],
    bound: Option<nfer_base::Bound>,
    minimality: Minimality,
    meter: Arc<Meter>,
    tuning: Tuning,
}

impl Environment {
    /// Whether small inputs should take the paths that are meant for large ones, as in tests.
    fn is_eager(&self) -> bool {
        self.tuning.parallel_from == 0
    }

    fn times(&self) -> Times<'_> {
        Times(self.timeline.as_ref())
    }

    fn context<'a>(&'a self, operands: [&'a Rows; 2]) -> Context<'a> {
        let Environment { heap, trace, bound, meter, tuning, .. } = self;
        Context {
            operands,
            heap,
            times: self.times(),
            trace: *trace,
            bound: bound.as_ref(),
            meter,
            heap_reported: heap.bytes(),
            tuning: *tuning,
        }
    }
}

/// The rules that some names depend on, with all that they keep.
#[derive(Debug)]
pub struct Stream {
    components: Vec<Component>,
    nodes: Vec<Option<Node>>,
    lookouts: Vec<Vec<Lookout>>,
    channels: Vec<Channel>,
    is_used: Vec<bool>,
    environment: Environment,
    /// The sizes of the heap and of the timeline when their garbage was last freed.
    live_heap: usize,
    live_timeline: usize,
    /// Whether a rule computes a start or an end, which may then lie after events yet to come.
    computes_times: bool,
    /// The names that have had all their events, which are those of tables of facts.
    complete: Vec<NameId>,
    account: Account,
    tally: Tally,
}

/// The rules as a stream runs them. Any name that a user can write may yet turn up in the trace.
fn narrowed<'a>(
    program: &'a Program,
    components: &[&Component],
    wanted: &[NameId],
) -> Vec<Narrowed<'a>> {
    narrow(program, |name| !program.names().is_hidden(name), components, wanted)
}

impl Stream {
    /// A stream that derives the wanted names, and prints those that are to be printed. The
    /// `complete` names have had all their events by the first step.
    pub fn new(
        program: &Program,
        (wanted, complete): (&[NameId], &[NameId]),
        is_printed: impl Fn(NameId) -> bool,
        meter: &Arc<Meter>,
        tuning: Tuning,
    ) -> Stream {
        let components = program.components_for(wanted.iter().copied());
        let rules = narrowed(program, &components, wanted);
        let needs = Needs::of_all(program, &rules, &components, wanted);
        let is_used = needs.iter().map(|needs| needs.used).collect();
        let channel = |(name, Needs { mut keys, distinct, .. }): (NameId, Needs)| {
            let producers = program.producers(name);
            let is_set = distinct || !producers.is_empty();
            if is_set && !program.names().is_hidden(name) {
                keys.insert(0, REST.into());
            }
            let has_silent_rule = producers.iter().any(|&id| program.rule(id).origin.silent);
            Channel::new(keys, is_set, is_printed(name).then_some(has_silent_rule))
        };
        let channels: Vec<Channel> = program.names().ids().zip(needs).map(channel).collect();
        let mut nodes: Vec<_> = rules.iter().map(|_| None).collect();
        for id in components.iter().flat_map(|part| &part.rules) {
            let Narrowed { rule, innermost_per } = &rules[id.0];
            nodes[id.0] = Some(Node::new(
                (**rule).clone(),
                innermost_per.clone(),
                program.minimality(),
                &channels,
            ));
        }
        let may_wait = |node: &Option<Node>| node.as_ref().is_some_and(|it| it.awaits([None; 2]));
        let mut is_opaque = Vec::from_iter(nodes.iter().map(may_wait));
        let on_cycles = components.iter().filter(|part| part.cyclic).flat_map(|part| &part.rules);
        on_cycles.for_each(|id| is_opaque[id.0] = true);
        let mut builder = TrailBuilder { program, nodes: &mut nodes, is_opaque: &is_opaque };
        // A window is normally given only when time has passed its end. One over a table of facts
        // is given at once, so events may still come before its end, as they may before a computed
        // one.
        let computes_times = program.rules().iter().any(|rule| {
            rule.endpoints.iter().flatten().any(|own| own.rank().is_none())
                || matches!(rule.split(), Some(Split::Every(_)))
                    && complete.contains(&rule.left.name)
        });
        Stream {
            lookouts: (0..rules.len()).map(|id| builder.lookouts(RuleId(id))).collect(),
            components: components.into_iter().cloned().collect(),
            tally: Tally { counts: vec![0; nodes.len()], sum: 0 },
            nodes,
            channels,
            is_used,
            environment: Environment {
                heap: Arc::default(),
                timeline: (program.order() == Order::Line).then(Timeline::default),
                trace: [None; 2],
                bound: program.bound().cloned(),
                minimality: program.minimality(),
                meter: meter.clone(),
                tuning,
            },
            live_heap: 0,
            live_timeline: 0,
            computes_times,
            complete: complete.to_vec(),
            account: Account::open(meter),
        }
    }

    /// Tells the rules `trace.begin` and `trace.end`, as far as those are certain.
    pub fn set_trace(&mut self, trace: [Option<Time>; 2]) {
        self.environment.trace = trace;
    }

    /// The heap that the cells of the last step's results belong to.
    pub fn heap(&self) -> &Arc<Heap> {
        &self.environment.heap
    }

    /// What the first words of those results mean.
    pub fn times(&self) -> Times<'_> {
        self.environment.times()
    }

    /// Takes the chosen rows of a batch, none of which starts before `first`.
    pub fn feed(
        &mut self,
        program: &Program,
        batch: &Trace,
        first: Time,
        is_chosen: impl Fn(&Block, usize) -> bool,
    ) -> Result<(), Diagnostic> {
        let events = Events::of(batch);
        events.timeline().map_or(Ok(()), |timeline| self.make_places(timeline, first))?;
        for text in batch.names() {
            let Some(name) = program.names().find(text) else { continue };
            for block in events.blocks(text) {
                self.add_events(name, block, |row| is_chosen(block, row), events);
            }
        }
        Ok(())
    }

    /// Says that events will bear a name, before the first of them has come.
    pub fn expect_events(&mut self, name: NameId) {
        self.channels[name.0].expect_events();
    }

    /// How many intervals each rule has derived.
    pub fn counts(&self) -> &[u64] {
        &self.tally.counts
    }

    /// In line order, adds a batch's events from the watermark on to the timeline. Each comes after
    /// the earlier events of its timestamp. Unless they can simply be appended, all kept rows are
    /// renumbered.
    fn make_places(&mut self, batch: &Timeline, watermark: Time) -> Result<(), Diagnostic> {
        let Some(timeline) = &mut self.environment.timeline else { return Ok(()) };
        let new = Vec::from_iter(batch.counts().filter(|&(time, _)| time >= watermark));
        let last = timeline.counts().next_back().map_or(0, |(time, _)| time);
        if new
            .iter()
            .any(|&(time, count)| time <= last && timeline.count(time) >= Rank::MAX - count)
        {
            return Err(Diagnostic::error("more than four billion events have one timestamp"));
        }
        if new.first().is_none_or(|&(first, _)| first >= last && !self.computes_times) {
            new.into_iter().for_each(|(time, count)| timeline.push(time, count));
        } else {
            let mut all = Vec::from_iter(timeline.counts().chain(new));
            all.sort_by_key(|&(time, _)| time);
            self.renumber(Timeline::from_iter(all));
        }
        Ok(())
    }

    /// Takes the chosen rows of a block of a batch, whose places have been made.
    fn add_events(
        &mut self,
        name: NameId,
        block: &Block,
        is_chosen: impl Fn(usize) -> bool,
        batch: &Events,
    ) {
        let timelines = self.environment.timeline.as_ref().zip(batch.timeline());
        let words = |row| match timelines {
            _ if !is_chosen(row) => None,
            None => Some(block.period(row)),
            Some((ours, theirs)) => {
                let Place { time, rank } = block.places(row).start;
                let word =
                    ours.number(Place::last(time)) - 1 - u64::from(theirs.count(time) - rank);
                Some(Period { start: word, end: word })
            }
        };
        if self.is_used[name.0] {
            self.channels[name.0].add_events(block, words, batch.heap(), &self.environment.heap);
        }
    }

    /// Derives all that is final, given that no more event starts before `watermark` and that the
    /// stream has reached `end`. A watermark of `None` means that the input has ended. Returns the
    /// rows to print, and the first new interval of the target.
    pub fn step(
        &mut self,
        program: &Program,
        (watermark, end): (Option<Time>, Time),
        target: Option<NameId>,
    ) -> Result<(Vec<NamedRows>, Option<Interval>), Exhausted> {
        self.free_garbage(watermark.unwrap_or(0));
        // In line order, the next event of a timestamp comes after those that it has so far.
        let events =
            watermark.map_or(Frontier::CLOSED, |time| Frontier::at(self.times().last(time.into())));
        let names = program.names();
        let events = events.for_each_name(program, &self.complete);
        let outlook = Outlook { events: &events, end, is_last: watermark.is_none() };
        let mut frontiers = events.clone();
        for stage in 0..self.components.len() {
            self.run(stage, &mut frontiers, outlook).map_err(|(rule, limit)| {
                exhausted_in(rule, limit, program, self.tally.counts.iter().copied())
            })?;
        }
        let found = target.and_then(|name| {
            let (rows, fresh) = (&self.channels[name.0].seen.rows, self.channels[name.0].fresh());
            fresh.map(|row| self.interval(program, name, &rows.keys, rows.get(row))).min()
        });
        let printed = names.ids().filter(|name| self.is_used[name.0]).map(|name| {
            let (events, future) = (events[name.0], frontiers[name.0]);
            let rules = || program.producers(name).iter().flat_map(|id| &self.nodes[id.0]);
            let may_recur = |row: &[u64]| {
                future.admits(row) && (events.admits(row) || rules().any(|it| it.may_repeat(row)))
            };
            let rows = self.channels[name.0].end_step(events, may_recur);
            NamedRows { name: names.text(name).clone(), rows }
        });
        let printed = printed.collect();
        let held = self
            .nodes
            .iter()
            .flatten()
            .map(Node::bytes)
            .chain(self.channels.iter().map(Channel::bytes));
        let bytes = held.sum::<usize>() + self.environment.heap.bytes() + self.timeline_bytes();
        self.account
            .report(bytes)
            .map_err(|limit| exhausted(limit, program, self.tally.counts.iter().copied()))?;
        Ok((printed, found))
    }

    fn timeline_bytes(&self) -> usize {
        self.environment.timeline.as_ref().map_or(0, Timeline::bytes)
    }

    /// How many rows the rules keep.
    pub fn rows(&self) -> usize {
        self.nodes.iter().flatten().map(Node::rows).sum()
    }

    /// The memory held after the last step.
    pub fn bytes(&self) -> usize {
        self.account.bytes()
    }

    /// How many possible results are not final yet.
    pub fn open(&self) -> usize {
        let queued =
            self.channels.iter().filter_map(Channel::queued).map(|rows| rows.len() as usize);
        queued.chain(self.nodes.iter().flatten().map(Node::open)).sum()
    }

    /// How far the watermark must at least move for another result to be settled.
    pub fn due_in(&self) -> Option<Time> {
        let queued = self
            .channels
            .iter()
            .filter_map(Channel::queued)
            .filter(|rows| rows.len() > 0)
            .map(|_| 1);
        let of_rules = self.nodes.iter().zip(&self.lookouts).flat_map(|(node, lookouts)| {
            let by_key = lookouts.iter().filter_map(|it| it.due_in(node.as_ref()?, self.times()));
            by_key.chain(node.as_ref().and_then(|node| node.due_in))
        });
        of_rules.chain(queued).min()?.try_into().ok()
    }

    /// How many deadlines have not passed yet.
    pub fn deadlines(&self) -> usize {
        let timed = self.nodes.iter().flatten().filter(|node| node.rule.deadline.is_some());
        timed.map(Node::waiting).sum()
    }

    /// The left rows that wait for a rule's deadline, if it has one.
    fn waiting_rows(&self, id: RuleId) -> Option<&Shelf> {
        let node = self.nodes[id.0].as_ref().filter(|node| node.rule.deadline.is_some())?;
        Some(&node.stocks[0].shelf)
    }

    /// How many left operands wait for a rule's deadline, and the one that is due first.
    pub fn first_waiting(&self, program: &Program, id: RuleId) -> Option<(usize, Interval)> {
        let (shelf, name) = (self.waiting_rows(id)?, program.rule(id).left.name);
        let first = shelf.rows().min_by_key(|row| (row[1], row[0]))?;
        Some((shelf.len(), self.interval(program, name, &shelf.layout().keys, first)))
    }

    /// All left operands that wait for a rule's deadline, in the order in which they are due. They
    /// have only the keys that rules use, which are returned too.
    pub fn waiting(&self, program: &Program, id: RuleId) -> (Vec<Interval>, Vec<Symbol>) {
        let Some(shelf) = self.waiting_rows(id) else { return Default::default() };
        let (name, keys) = (program.rule(id).left.name, shelf.layout().keys);
        let mut rows = Vec::from_iter(shelf.rows());
        rows.sort_by_key(|row| (row[1], row[0]));
        (rows.into_iter().map(|row| self.interval(program, name, &keys, row)).collect(), keys)
    }

    /// Turns a row whose cells belong to `keys` into an interval. Its map has only the keys that
    /// rules use.
    fn interval(&self, program: &Program, name: NameId, keys: &[Symbol], row: &[u64]) -> Interval {
        let cells = keys.iter().zip(&row[CELLS..]).filter(|(key, _)| ***key != *REST);
        let map =
            cells.filter_map(|(key, &word)| Some((key.clone(), self.heap().value(Cell(word))?)));
        interval(
            program.names().text(name).clone(),
            self.times().places(row).times(),
            map.collect(),
        )
    }
}
