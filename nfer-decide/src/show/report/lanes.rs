//! Evaluates the rules for the timeline, and chooses which intervals fit on the page.
//!
//! The *finding*, which is the interval that a decision found, goes in first. Then come the
//! intervals that the page's text cites, the pending deadlines, and a fair share of each lane.

use std::collections::BTreeMap;
use std::iter::repeat;
use std::sync::Arc;

use nfer_base::budget::Meter;
use nfer_base::interval::Time;
use nfer_check::steps::Replayed;
use nfer_core::engine::{Fact, Forward, Search, pending_warnings};
use nfer_core::{Budget, Diagnostic, Interval, Trace};
use nfer_lang::program::{NameId, Program, RuleId};
use nfer_trace::rows::{Block, Events};
use serde::Serialize;

use super::selection::Selection;
use crate::show::capped::evaluate_while;
use crate::show::derivations::{Derivations, Evaluation};

/// The caps on the evaluation's work and on its intervals, each as a fixed part and a part for each
/// event. The fixed point may be infinite, and a page shows only a little of it.
const FUEL: (u64, u64) = (30_000_000, 200);
const INTERVALS: (u64, u64) = (1_000_000, 10);
/// How many pending deadlines of one rule are listed.
const MOST_PENDING: usize = 5000;

/// What the page says of one name.
#[derive(Debug, Serialize)]
pub(super) struct Lane {
    text: String,
    derived: bool,
    /// How many intervals are known.
    total: usize,
    /// Whether evaluation found them all.
    complete: bool,
    /// The earliest start of those that were left out.
    cut_from: Option<String>,
    /// How many deadlines of the name's rules are pending.
    pending: usize,
}

/// The target of a decision, and the interval and the witness that it found, as far as it has them.
#[derive(Clone, Copy)]
pub(super) struct Finding<'a> {
    pub target: Option<NameId>,
    pub interval: Option<&'a Interval>,
    pub steps: Option<&'a [Replayed<'a>]>,
}

pub(super) struct Timeline {
    pub lanes: Vec<Lane>,
    /// The number of the decision's interval.
    pub finding: Option<usize>,
    /// The same for each interval that was cited.
    pub cited: Vec<Option<usize>>,
    /// Why evaluation stopped early, if it did.
    pub stopped: Option<String>,
    pub warnings: Vec<Diagnostic>,
}

/// Evaluates within the caps of a page.
pub(super) fn evaluate<'a>(
    program: &'a Program,
    trace: &'a Trace,
    names: &[NameId],
    meter: &Arc<Meter>,
) -> (Forward<'a>, Option<String>) {
    let [fuel, most] = [FUEL, INTERVALS].map(|(fixed, each)| fixed + each * trace.len() as u64);
    evaluate_while(program, trace, names, meter, fuel, |forward| forward.count() <= most)
}

/// Evaluates the rules, and fills the selection. The `cited` intervals go in right after the
/// finding.
pub(super) fn fill(
    selection: &mut Selection,
    trace: &Trace,
    (finding, cited): (Finding, &[&Interval]),
    budget: &Budget,
) -> Timeline {
    let (outline, program, meter) =
        (selection.outline, selection.outline.program, &Meter::start(budget));
    let names: Vec<NameId> =
        outline.lanes.iter().map_while(|text| program.names().find(text)).collect();
    let (whole, stopped) = evaluate(program, trace, &names, meter);
    // If the target is unfinished, it is evaluated again alone. That may succeed, since the engine
    // then derives only as much of the other names as the target needs.
    let alone = (finding.target.filter(|&target| stopped.is_some() && !whole.is_complete(target)))
        .map(|target| evaluate(program, trace, &[target], meter))
        .and_then(|(forward, stopped)| stopped.is_none().then_some(forward));
    let forwards: Vec<_> = std::iter::once(&whole).chain(&alone).collect();
    let pools: Vec<_> = forwards.iter().map(|each| Evaluation::pools(program, each)).collect();
    let evaluations: Vec<_> = (forwards.iter().zip(&pools))
        .map(|(forward, pools)| Evaluation::new(program, forward, pools, meter).listing_more())
        .collect();
    let source = |name| &evaluations[usize::from(alone.is_some() && Some(name) == finding.target)];
    let facts = |name| -> Vec<(Time, Fact)> {
        let forward = source(name).forward;
        forward.facts(name).map(|fact| (forward.places(fact).start.time, fact)).collect()
    };

    let found = add_finding(selection, finding, finding.target.map(source));
    let add_cited = |&interval: &&Interval| match program.names().find(interval.name()) {
        Some(name) => selection.add_derived(source(name), source(name).find(name, interval)?),
        None => selection.add_event(interval.clone()),
    };
    let cited = cited.iter().map(add_cited).collect();
    let pending = add_pending(selection, program, &evaluations[0]);
    if let Some(target) = finding.target {
        let add = |&fact: &Fact| selection.add_without_premises(source(target), fact);
        share(std::iter::once(facts(target)), add);
    }
    let add = |&fact: &Fact| selection.add_derived(source(fact.name), fact);
    let mut cuts = share(names.iter().copied().map(facts), add);
    // The events that no rule mentions get what room is left.
    let events = Events::of(trace);
    let unread = outline.lanes[names.len()..].iter().map(|name| rows(events.blocks(name)));
    cuts.extend(share(unread, |(block, row)| {
        selection.add_event(block.interval(*row, events.heap()))
    }));

    let mut shown = vec![0; cuts.len()];
    let settled = selection.entries.iter().filter(|entry| !entry.is_pending());
    settled.for_each(|entry| shown[entry.lane] += 1);
    let is_complete = |name| stopped.is_none() || source(name).forward.is_complete(name);
    let lane = |(number, cut): (usize, Option<Cut>)| {
        let derived = names.get(number).filter(|&&name| !program.producers(name).is_empty());
        Lane {
            text: outline.lanes[number].to_owned(),
            derived: derived.is_some(),
            total: shown[number].max(cut.map_or(0, |cut| cut.total)),
            complete: derived.is_none_or(|&name| is_complete(name)),
            cut_from: cut.map(|cut| cut.from.to_string()),
            pending: derived.map_or(0, |name| pending[name.0]),
        }
    };
    let lanes = cuts.into_iter().enumerate().map(lane).collect();
    Timeline { lanes, finding: found, cited, stopped, warnings: pending_warnings(program, &whole) }
}

/// The finding goes in first, so that it has room and the witness's own steps are the ones shown.
fn add_finding(
    selection: &mut Selection,
    Finding { target, interval, steps }: Finding,
    evaluation: Option<&Evaluation>,
) -> Option<usize> {
    let interval = interval?;
    let evaluated = evaluation.and_then(|source| Some((source, source.find(target?, interval)?)));
    // Only the evaluation has the derivations of a group's members.
    let has_group = |steps: &[Replayed]| steps.iter().any(|step| step.group.is_some());
    match (steps, evaluated) {
        (_, Some((source, fact))) if steps.is_none_or(has_group) => {
            selection.add_derived(source, fact)
        }
        (Some(steps), _) => selection.add_derived(steps, steps.len() - 1),
        (None, _) if target.is_none() => selection.add_event(interval.clone()),
        (None, _) => None,
    }
}

/// Returns how many deadlines are pending for each name.
fn add_pending(selection: &mut Selection, program: &Program, source: &Evaluation) -> Vec<usize> {
    let mut counts = vec![0; program.names().ids().len()];
    for id in (0..program.rules().len()).map(RuleId) {
        let lefts = source.forward.pending(id).map(|fact| (source.interval(fact), fact));
        let lefts: BTreeMap<_, _> = lefts.collect();
        counts[program.rule(id).origin.name.0] += lefts.len();
        for &left in lefts.values().take(MOST_PENDING) {
            selection.add_pending(source, id, left);
        }
    }
    counts
}

/// The start of each event, with its block and its row in that block.
fn rows(blocks: &[Block]) -> Vec<(Time, (&Block, usize))> {
    let numbered = blocks.iter().flat_map(|block| block.rows().zip(repeat(block).zip(0..)));
    numbered.map(|(words, place)| (words[0], place)).collect()
}

/// A lane that did not fit: how many intervals it has, and the start of the first left out.
#[derive(Clone, Copy)]
struct Cut {
    total: usize,
    from: Time,
}

/// Adds intervals from the lanes round robin, each lane in the order of time. So a rare name is
/// shown whole, and a frequent one is whole up to some time. `add` gives `None` when there is no
/// room.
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
