//! Forward evaluation of a stream, in steps that are each closed by a watermark.
//!
//! The rules are planned and joined as for a whole trace. But each keeps only the rows that a
//! future interval can use, as its `frontier` tells, and lets a result out only when it is final.

mod channel;
mod frontier;
mod holdback;
mod node;
mod relocation;
mod retention;

use std::sync::Arc;

use channel::{Channel, REST};
use frontier::{Frontier, close_cycle};
use nfer_base::budget::{Account, Meter};
use nfer_base::cell::Heap;
use nfer_base::interval::{Order, Period, Place, Rank, Time, interval};
use nfer_base::timeline::Timeline;
use nfer_base::{Diagnostic, Exhausted, Interval, Limit};
use nfer_lang::program::{Component, Minimality, NameId, Program, RuleId, exhausted, exhausted_in};
use nfer_trace::rows::{Block, Events};
use node::Node;
use relocation::Relocation;
pub use retention::{Kept, Retention};

use super::code::Context;
use super::pushdown::{Narrowed, narrow};
use super::relation::Needs;
use super::rows::Rows;
use super::times::Times;
use super::tuning::Tuning;
use crate::pool::NamedRows;

/// What no row needs any more is freed once the heap or the timeline has doubled and has this size.
const LEAST_HEAP: usize = 2 << 20;

/// What every rule's join runs with.
#[derive(Debug)]
struct Environment {
    heap: Arc<Heap>,
    /// In line order, the events at the timestamps that rows have or that can still recur.
    timeline: Option<Timeline>,
    bound: Option<nfer_base::Bound>,
    minimality: Minimality,
    meter: Arc<Meter>,
    tuning: Tuning,
}

impl Environment {
    fn times(&self) -> Times<'_> {
        Times(self.timeline.as_ref())
    }

    fn context<'a>(&'a self, operands: [&'a Rows; 2]) -> Context<'a> {
        let Environment { heap, bound, meter, tuning, .. } = self;
        Context {
            operands,
            heap,
            times: self.times(),
            bound: bound.as_ref(),
            meter,
            heap_reported: heap.bytes(),
            tuning: *tuning,
        }
    }
}

/// What is known of the future at one point of a step.
struct Step<'a> {
    /// For each name, the frontier of its events and of the rules for it that have had their turn.
    frontiers: &'a [Frontier],
    /// The time that the stream has reached.
    end: Time,
    times: Times<'a>,
}

/// The rules that some names depend on, with all that they keep.
#[derive(Debug)]
pub struct Stream {
    components: Vec<Component>,
    nodes: Vec<Option<Node>>,
    channels: Vec<Channel>,
    is_used: Vec<bool>,
    environment: Environment,
    /// The sizes of the heap and of the timeline when their garbage was last freed.
    live_heap: usize,
    live_timeline: usize,
    /// Whether a rule computes a start or an end, which may then lie after events yet to come.
    computes_times: bool,
    account: Account,
    /// How many intervals each rule has derived, and their sum.
    counts: Vec<u64>,
    derived: u64,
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
    /// A stream that derives the wanted names, and prints those that are to be printed.
    pub fn new(
        program: &Program,
        wanted: &[NameId],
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
        Stream {
            components: components.into_iter().cloned().collect(),
            counts: vec![0; nodes.len()],
            derived: 0,
            nodes,
            channels,
            is_used,
            environment: Environment {
                heap: Arc::default(),
                timeline: (program.order() == Order::Line).then(Timeline::default),
                bound: program.bound().cloned(),
                minimality: program.minimality(),
                meter: meter.clone(),
                tuning,
            },
            live_heap: 0,
            live_timeline: 0,
            computes_times: program
                .rules()
                .iter()
                .flat_map(|rule| &rule.endpoints)
                .flatten()
                .any(|own| own.rank().is_none()),
            account: Account::open(meter),
        }
    }

    /// The heap that the cells of the last step's results belong to.
    pub fn heap(&self) -> &Arc<Heap> {
        &self.environment.heap
    }

    /// What the first words of those results mean.
    pub fn times(&self) -> Times<'_> {
        self.environment.times()
    }

    /// In line order, makes places for a batch's events from the watermark on. They come after the
    /// earlier events of their timestamps.
    pub fn make_places(&mut self, batch: &Timeline, watermark: Time) -> Result<(), Diagnostic> {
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
    pub fn add_events(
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

    /// Derives all that follows, given that no more event starts before the watermark, if any comes
    /// at all, and that the stream has reached `end`. Gives the rows that are to be printed, and
    /// the first new interval of the target.
    pub fn step(
        &mut self,
        program: &Program,
        watermark: Option<Time>,
        end: Time,
        target: Option<NameId>,
    ) -> Result<(Vec<NamedRows>, Option<Interval>), Exhausted> {
        self.free_garbage(watermark.unwrap_or(0));
        // In line order, the next event of a timestamp comes after those that it has so far.
        let events =
            watermark.map_or(Frontier::CLOSED, |time| Frontier::at(self.times().last(time.into())));
        let names = program.names();
        let mut frontiers: Vec<_> = names
            .ids()
            .map(|name| if names.is_hidden(name) { Frontier::CLOSED } else { events })
            .collect();
        for stage in 0..self.components.len() {
            self.run(stage, &mut frontiers, watermark.is_none(), end).map_err(
                |(rule, limit)| exhausted_in(rule, limit, program, self.counts.iter().copied()),
            )?;
        }
        let found = target.and_then(|name| {
            let Channel { seen, fresh, .. } = &self.channels[name.0];
            (*fresh..seen.rows.len()).map(|row| self.interval(program, name, &seen.rows, row)).min()
        });
        let printed = names.ids().filter(|name| self.is_used[name.0]).map(|name| NamedRows {
            name: names.text(name).clone(),
            rows: self.channels[name.0].end_step(events, frontiers[name.0]),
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
            .map_err(|limit| exhausted(limit, program, self.counts.iter().copied()))?;
        Ok((printed, found))
    }

    /// Takes one component as far as its input allows, and lowers the frontiers of its heads.
    fn run(
        &mut self,
        stage: usize,
        frontiers: &mut [Frontier],
        is_last: bool,
        end: Time,
    ) -> Result<(), (RuleId, Limit)> {
        let Stream { components, nodes, channels, environment, counts, derived, account, .. } =
            self;
        let (Component { rules, cyclic }, minimality) =
            (&components[stage], environment.minimality);
        let times = environment.times();
        let rivals = |node: &Node, frontiers: &[Frontier]| match minimality {
            Minimality::Pool => frontiers[node.rule.head.0],
            _ => Frontier::CLOSED,
        };
        // Under minimality, what a cycle derives depends on the pass in which each premise appears.
        let is_held = *cyclic && minimality != Minimality::Off && !is_last;
        let held = |nodes: &[Option<Node>], channels: &[Channel]| {
            let members = rules.iter().filter_map(|id| nodes[id.0].as_ref());
            let of_rules = members.map(|node| node.bytes() + channels[node.rule.head.0].bytes());
            of_rules.sum::<usize>() + environment.heap.bytes()
        };
        let (reported, held_before) = (account.bytes(), held(nodes, channels));
        let mut report = |held: usize| {
            account
                .report((reported + held).saturating_sub(held_before))
                .map_err(|limit| (rules[0], limit))
        };
        let mut is_first_pass = true;
        loop {
            let mut has_grown = false;
            for &id in rules {
                let node = nodes[id.0].as_mut().expect("each scheduled rule has a node");
                let has_input = node.take_input(channels, minimality);
                if is_held || !has_input && !is_first_pass {
                    continue;
                }
                let (head, step) =
                    (&mut channels[node.rule.head.0], Step { frontiers, end, times });
                let mut work = || {
                    let added = node.apply(head, &step, environment)?
                        + node.release(head, rivals(node, frontiers), &step, environment)?;
                    counts[id.0] += added;
                    *derived += added;
                    environment.meter.check_intervals(*derived).map(|()| added)
                };
                has_grown |= work().map_err(|limit| (id, limit))? > 0;
            }
            is_first_pass = false;
            if !(*cyclic && has_grown) {
                break;
            }
            report(held(nodes, channels))?;
        }
        let members = || rules.iter().filter_map(|id| nodes[id.0].as_ref());
        if *cyclic {
            let heads: Vec<usize> = members().map(|node| node.rule.head.0).collect();
            close_cycle(frontiers, &heads, |frontiers| {
                for node in members() {
                    let future = if is_held {
                        Frontier::OPEN
                    } else {
                        node.future_candidates(frontiers, times)
                    };
                    frontiers[node.rule.head.0] = frontiers[node.rule.head.0].or(future);
                }
            });
        }
        for &id in rules {
            let node = nodes[id.0].as_mut().expect("each scheduled rule has a node");
            if is_held {
                node.hold();
                continue;
            }
            node.forget(rivals(node, frontiers), &Step { frontiers, end, times }, environment)
                .map_err(|limit| (id, limit))?;
            if !*cyclic {
                frontiers[node.rule.head.0] = frontiers[node.rule.head.0].or(node.future);
            }
        }
        report(held(nodes, channels))
    }

    /// Copies what rows still need to a new heap or timeline, if the old one is mostly garbage.
    fn free_garbage(&mut self, watermark: Time) {
        let least = if self.environment.tuning.parallel_from == 0 {
            0
        } else {
            LEAST_HEAP + 8 * self.rows()
        };
        if self.environment.heap.bytes() > 2 * self.live_heap + least {
            let (old, new) = (std::mem::take(&mut self.environment.heap), self.heap().clone());
            self.relocate(Relocation::Values(&old, &new));
            self.live_heap = new.bytes();
        }
        if self.timeline_bytes() > 2 * self.live_timeline + least
            && let Some(old) = self.environment.timeline.clone()
        {
            let (mut used, heap) = (Vec::new(), self.heap().clone());
            self.relocate(Relocation::Census(&old, &heap, &mut used));
            used.sort_unstable();
            self.renumber(
                old.counts()
                    .filter(|(time, _)| *time >= watermark || used.binary_search(time).is_ok())
                    .collect(),
            );
            self.live_timeline = self.timeline_bytes();
        }
    }

    fn renumber(&mut self, new: Timeline) {
        let old = self.environment.timeline.take().unwrap_or_default();
        self.relocate(Relocation::Places(&old, &new));
        self.environment.timeline = Some(new);
    }

    fn relocate(&mut self, mut relocation: Relocation) {
        self.channels.iter_mut().for_each(|channel| channel.relocate(&mut relocation));
        self.nodes.iter_mut().flatten().for_each(|node| node.relocate(&mut relocation));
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

    /// How many results are not settled yet.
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
        self.nodes
            .iter()
            .flatten()
            .filter_map(|node| node.due_in)
            .chain(queued)
            .min()?
            .try_into()
            .ok()
    }

    /// How many left operands of a rule are waiting, and the first of them.
    pub fn waiting(&self, program: &Program, id: RuleId) -> Option<(usize, Interval)> {
        let (rows, waiting) = self.nodes[id.0].as_ref()?.waiting();
        let first = waiting.clone().min_by_key(|&row| (rows.get(row)[1], rows.get(row)[0]))?;
        Some((waiting.len(), self.interval(program, program.rule(id).left.name, rows, first)))
    }

    /// A row as output has it, with the keys that rules use.
    fn interval(&self, program: &Program, name: NameId, rows: &Rows, row: u32) -> Interval {
        let map = rows.map(row, self.heap());
        let entries =
            map.iter().filter(|(key, _)| *key != REST).map(|(key, value)| (key, value.clone()));
        interval(
            program.names().text(name).clone(),
            self.times().places(rows.get(row)).times(),
            entries.collect(),
        )
    }
}
