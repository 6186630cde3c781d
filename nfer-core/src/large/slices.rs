//! Evaluates a part that is too large to load, by feeding it to the monitor's stream one slice of
//! time after another.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;

use nfer_base::Interval;
use nfer_base::cell::Heap;
use nfer_base::interval::{Order, Symbol, Time, interval};
use nfer_base::threads::each_in_order;
use nfer_lang::program::{NameId, Placement};
use nfer_trace::rows::{Block, Events};
use nfer_trace::stow::{Parcel, Pile};

use super::harvest::Harvest;
use super::parts::Run;
use super::task::Task;
use crate::evaluate::{EvaluationError, event_tables};
use crate::forward::Tuning;
use crate::forward::stream::Stream;
use crate::forward::times::Times;

impl Run<'_> {
    /// Evaluates a part as the monitor would, in slices of about `slice` bytes.
    pub(super) fn stream(&self, part: Pile, slice: usize) -> Result<Harvest, EvaluationError> {
        let (Task { program, rules, target, facts, .. }, scratch) = (self.task, self.scratch);
        let ((wanted, shown), meter) = (self.asked(Some(&part)), scratch.meter());
        let is_printed = |name| target.is_none() && wanted.contains(&name) && program.prints(name);
        let is_complete = |name: &&NameId| {
            *self.task.placement(program.names().text(**name)) == Placement::Everywhere
        };
        let complete = Vec::from_iter(facts.iter().filter(is_complete).copied());
        let mut stream =
            Stream::new(program, (&wanted, &complete), is_printed, meter, Tuning::USUAL);
        self.outline
            .names()
            .filter_map(|name| program.names().find(name))
            .for_each(|it| stream.expect_events(it));
        let (mut harvest, end) = (Harvest::default(), Events::of(self.outline).end());

        // Collects the results that are final, given that no more event starts before the
        // watermark.
        let step = |stream: &mut Stream, watermark: Option<Time>, harvest: &mut Harvest| {
            let reached = watermark.map_or(end, |time| time.min(end));
            let (tables, found) = stream.step(
                program,
                (watermark, reached),
                target.filter(|_| harvest.found.is_none()),
            )?;
            let parcel = |blocks| Parcel { blocks, heap: stream.heap().clone() }.detached();
            harvest.gather(tables, stream.times(), parcel, scratch)?;
            harvest.find(found);
            harvest.counts = stream.counts().to_vec();
            self.check(harvest)
        };
        let load = |pile: Pile| {
            let (trace, mut own) =
                (Pile::load([&pile])?.into_trace(self.outline), Harvest::default());
            let events = Events::of(&trace);
            let tables = shown.iter().flat_map(|name| event_tables(events, name)).collect();
            let parcel = |blocks| Parcel { blocks, heap: events.heap().clone() };
            own.gather(tables, Times::of(events), parcel, scratch)?;
            own.ties = self.ties(&trace);
            let blocks = trace.names().flat_map(|name| events.blocks(name));
            let first = blocks.flat_map(Block::rows).map(|row| row[0]).min().unwrap_or(0);
            Ok::<_, EvaluationError>((first, trace, own))
        };

        let (_, facts, own) = load(self.facts.clone())?;
        stream.feed(program, &facts, 0, |_, _| true)?;
        harvest.add(own);
        let ranges =
            part.clone().into_ranges(&|block, row, _| block.places(row).start, slice, scratch)?;
        // A range is larger than a slice only if all its rows have the same start. In line order
        // they are then the events of one line, which must be fed together.
        let most = if program.order() == Order::Line { usize::MAX } else { 2 * slice };
        let slices = ranges.into_iter().flat_map(|range| range.into_chunks(most));
        let outcome = each_in_order(slices, scratch.window(2 * slice), load, |loaded| {
            let (first, trace, own) = loaded.map_err(Some)?;
            step(&mut stream, Some(first), &mut harvest).map_err(Some)?;
            harvest.add(own);
            stream.feed(program, &trace, first, |_, _| true).map_err(|error| Some(error.into()))?;
            if self.ends_early().is_some() && harvest.found.is_some() { Err(None) } else { Ok(()) }
        });
        match outcome {
            Ok(()) => step(&mut stream, None, &mut harvest)?,
            Err(error) => return error.map_or(Ok(harvest), Err),
        }
        for &id in rules {
            let pending = self.pending_events(stream.waiting(program, id), &part)?;
            harvest.deadlines.0.extend(pending.map(|pending| (id, pending)));
        }
        harvest.deadlines = self.ownership(Some(&part)).own_deadlines(harvest.deadlines);
        Ok(harvest)
    }

    /// How many intervals have a pending deadline, and the first of them, as evaluating the whole
    /// trace would report them.
    ///
    /// The stream keeps only some `keys` of a waiting event, so it cannot tell two different events
    /// from one that is repeated. This looks the events up in the part again.
    fn pending_events(
        &self,
        (waiting, keys): (Vec<Interval>, Vec<Symbol>),
        part: &Pile,
    ) -> Result<Option<(usize, Interval)>, EvaluationError> {
        let Some(first) = waiting.first().cloned() else { return Ok(None) };
        let (count, waiting) = (waiting.len(), BTreeSet::from_iter(waiting));
        let cut_down = |event: &Interval| {
            let entries = event.map().iter().filter(|(key, _)| keys.iter().any(|it| **it == **key));
            interval(
                event.name().into(),
                event.into(),
                entries.map(|(key, value)| (key, value.clone())).collect(),
            )
        };
        let look = |blocks: &[Cow<Block>], heap: &Arc<Heap>| {
            let own = blocks.iter().filter(|block| **block.name() == *first.name());
            let late = own.flat_map(|block| {
                let rows =
                    (0..block.rows().len()).filter(|&row| block.period(row).end >= first.end());
                rows.map(|row| block.interval(row, heap))
            });
            Ok(Vec::from_iter(late.filter(|event| waiting.contains(&cut_down(event)))))
        };
        let (mut events, mut pile) = (BTreeSet::new(), self.facts.clone());
        pile.append(part.clone());
        pile.scan(self.scratch, look, |own| {
            events.extend(own);
            Ok(())
        })?;
        let read = BTreeSet::from_iter(events.iter().map(cut_down));
        events.extend(waiting.difference(&read).cloned());
        // In line order no event repeats another, and two that look alike need not both wait.
        let count = if self.task.program.order() == Order::Line { count } else { events.len() };
        Ok(events.pop_first().map(|first| (count, first)))
    }
}
