//! Evaluates the rules for the timeline, and shares the page's room among the lanes.

use std::iter::repeat;

use nfer_base::budget::Meter;
use nfer_base::interval::Time;
use nfer_core::engine::{Aim, Fact, Forward, Search};
use nfer_core::{Budget, Interval, Trace};
use nfer_lang::derivation::Inference;
use nfer_lang::program::NameId;
use nfer_trace::rows::{Block, Events};
use serde::Serialize;

use super::outline::Outline;
use super::selection::{Derivations, Selection};

/// A pool may be endless, and a page shows little of it, so evaluation gets this much work and this
/// many intervals: a fixed part, and a part for each event.
const FUEL: (u64, u64) = (30_000_000, 200);
const INTERVALS: (u64, u64) = (1_000_000, 10);
const TURN: u64 = 100_000;

/// What the page says of one name.
#[derive(Debug, Serialize)]
pub(super) struct Lane {
    text: String,
    derived: bool,
    /// How many intervals are known.
    pub total: usize,
    /// Whether evaluation found them all.
    complete: bool,
    /// The earliest start of those that were left out.
    cut_from: Option<String>,
}

impl Derivations for Forward<'_> {
    type Node = Fact;

    fn interval(&self, fact: Fact) -> Interval {
        Forward::interval(self, fact)
    }

    fn inference(&self, fact: Fact) -> Option<Inference<Fact>> {
        Forward::inference(self, fact)
    }
}

/// Fills the selection. Returns the lanes, and why evaluation stopped early if it did.
pub(super) fn fill(
    selection: &mut Selection,
    outline: &Outline,
    trace: &Trace,
    budget: &Budget,
) -> (Vec<Lane>, Option<String>) {
    let program = outline.program;
    let names: Vec<NameId> =
        outline.lanes.iter().map_while(|text| program.names().find(text)).collect();
    let mut forward =
        Forward::new(program, trace, Aim::Complete(&names), true, &Meter::start(budget));
    let stopped = evaluate(&mut forward, trace.len() as u64).err();

    let facts =
        |&name| forward.facts(name).map(|fact| (forward.period(fact).start, fact)).collect();
    let mut cuts = share(names.iter().map(facts), |&fact| selection.add_derived(&forward, fact));
    // The events that no rule mentions get what room is left.
    let events = Events::of(trace);
    let unread = outline.lanes[names.len()..].iter().map(|name| rows(events.blocks(name)));
    cuts.extend(share(unread, |(block, row)| {
        selection.add_event(block.interval(*row, events.heap()))
    }));

    let mut shown = vec![0; cuts.len()];
    selection.entries.iter().for_each(|entry| shown[entry.lane] += 1);
    let lane = |(number, cut): (usize, Option<Cut>)| {
        let derived = names.get(number).filter(|&&name| !program.producers(name).is_empty());
        Lane {
            text: outline.lanes[number].to_owned(),
            derived: derived.is_some(),
            total: shown[number].max(cut.map_or(0, |cut| cut.total)),
            complete: stopped.is_none() || derived.is_none_or(|&name| forward.is_complete(name)),
            cut_from: cut.map(|cut| cut.from.to_string()),
        }
    };
    (cuts.into_iter().enumerate().map(lane).collect(), stopped)
}

/// The start and the place of each row.
fn rows(blocks: &[Block]) -> Vec<(Time, (&Block, usize))> {
    let numbered = blocks.iter().flat_map(|block| block.rows().zip(repeat(block).zip(0..)));
    numbered.map(|(words, place)| (words[0], place)).collect()
}

fn evaluate(forward: &mut Forward, events: u64) -> Result<(), String> {
    let allowed = |(fixed, each): (u64, u64)| fixed + each * events;
    for _ in 0..allowed(FUEL) / TURN {
        match forward.advance(TURN).map_err(|exhausted| exhausted.to_string())? {
            Some(_) => return Ok(()),
            None if forward.count() > allowed(INTERVALS) => break,
            None => {}
        }
    }
    Err("the limit on work for a timeline was reached".to_owned())
}

/// A lane that did not fit: how many intervals it has, and the start of the first left out.
#[derive(Clone, Copy)]
struct Cut {
    total: usize,
    from: Time,
}

/// Lets the lanes take turns, each in the order of time, so that a rare name is shown whole and a
/// frequent one is whole up to some time. `add` gives `None` when there is no room.
fn share<T>(
    lanes: impl Iterator<Item = Vec<(Time, T)>>,
    mut add: impl FnMut(&T) -> Option<usize>,
) -> Vec<Option<Cut>> {
    let mut open: Vec<_> = lanes.enumerate().collect();
    open.iter_mut().for_each(|(_, lane)| lane.sort_by_key(|&(start, _)| start));
    let mut cuts = vec![None; open.len()];
    let mut turn = 0;
    while !open.is_empty() {
        open.retain(|(number, lane)| {
            let Some((from, item)) = lane.get(turn) else { return false };
            cuts[*number] = add(item).is_none().then_some(Cut { total: lane.len(), from: *from });
            cuts[*number].is_none()
        });
        turn += 1;
    }
    cuts
}
