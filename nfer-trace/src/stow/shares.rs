//! Deals events into *shares*, packed bytes that can be sent to the machines of a cluster.
//!
//! A *stretch* is a run of a trace's lines, such as one partition of a Dask frame. Each of its
//! shares starts with the clock and the names of the whole stretch. So a machine that has one share
//! of each stretch knows those of the whole trace.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;
use nfer_base::cell::Heap;
use nfer_base::interval::{Rank, Time};
use nfer_base::{Diagnostic, DiagnosticKind};
use serde::{Deserialize, Serialize};

use super::packing::{Packed, put, take};
use super::pile::Parcel;
use crate::block::Block;
use crate::events::Events;
use crate::people::Calendar;
use crate::read::{BY_EARLIER_LINES, Timing};
use crate::{TimeUnit, Trace};

/// Where the rows of a block go.
#[derive(Debug)]
pub enum Destination {
    /// Into every share.
    All,
    /// Into the share with each row's number, if there is one.
    Each(Vec<u16>),
}

#[derive(Serialize, Deserialize)]
struct Stretch {
    /// The nanoseconds in a tick, if it has a length, and whether the times are dates.
    tick: Option<u64>,
    has_dates: bool,
    is_in_line_order: bool,
    begin: Option<Time>,
    end: Time,
    lines: usize,
    names: BTreeSet<String>,
}

/// Deals a stretch, given as its trace and its number of lines, into `count` shares. It fails if
/// the times depend on earlier stretches, as dates without years do.
pub fn shares(
    (trace, lines): (&Trace, usize),
    count: usize,
    route: impl Fn(&Block, &Heap) -> Destination,
) -> Result<Vec<Vec<u8>>, Diagnostic> {
    let came_twice = trace.warnings().iter().find(|it| it.help() == [BY_EARLIER_LINES]);
    if let Some(cause) = came_twice
        .map(Diagnostic::message)
        .or(trace.lacks_years().then_some("the times have no years"))
    {
        let error = Diagnostic::error(format!("{cause}, which only the whole trace could settle"));
        return Err(error
            .with_help("convert the times to dates with a zone first")
            .of_kind(DiagnosticKind::Trace));
    }
    let (events, mut lists) = (Events::of(trace), vec![Vec::new(); count]);
    for block in events.blocks.values().flatten() {
        let dealt = match route(block, events.heap()) {
            Destination::All => vec![Some(block.picked(0..block.rows().len())); count],
            Destination::Each(routes) => Block::deal(&[block], &routes, count),
        };
        lists.iter_mut().zip(dealt).for_each(|(list, share)| list.extend(share));
    }
    let mut heading = Vec::new();
    let stretch = Stretch {
        tick: events.tick().map(|tick| tick.nanoseconds),
        has_dates: trace.has_dates(),
        is_in_line_order: events.timeline().is_some(),
        begin: events.begin(),
        end: events.end(),
        lines,
        names: trace.names().map(str::to_owned).collect(),
    };
    put(&mut heading, &stretch);
    let pack = |blocks| {
        let mut bytes = heading.clone();
        Packed::new(blocks, events.heap()).put(&mut bytes);
        bytes
    };
    Ok(lists.into_iter().map(pack).collect())
}

/// The trace of one share from each stretch, in their order, with the clock of the whole. Messages
/// call it `name`. With it come the names of all events, of other shares too.
pub fn unite(
    name: &str,
    shares: &[impl AsRef<[u8]>],
) -> Result<(Trace, BTreeSet<String>), Diagnostic> {
    let (heap, mut blocks, mut names) = (Heap::default(), Vec::new(), BTreeSet::new());
    let (mut timing, mut lines, mut ranks) =
        (Timing::default(), 0, HashMap::<Time, Rank>::default());
    let mut knows_tick = false;
    for share in shares {
        let bytes = &mut share.as_ref();
        let (stretch, mut own): (Stretch, _) = (take(bytes), Packed::take(bytes).unpack(&heap));
        let tick = stretch.tick.map(|nanoseconds| TimeUnit { nanoseconds });
        let calendar = tick.filter(|_| stretch.has_dates).map(Calendar::new);
        // A stretch without events has a made-up tick, unless it has dates.
        let tells_tick = stretch.has_dates || stretch.begin.is_some() && !stretch.names.is_empty();
        if knows_tick && tells_tick && (tick, calendar) != (timing.tick, timing.calendar) {
            let error = Diagnostic::error("the times of two partitions count different ticks");
            return Err(error
                .in_file(name)
                .of_kind(DiagnosticKind::Trace)
                .with_help("give ‹time-unit›"));
        }
        if !knows_tick {
            (timing.tick, timing.calendar, knows_tick) = (tick, calendar, tells_tick);
        }
        timing.begin = timing.begin.into_iter().chain(stretch.begin).min();
        timing.end = timing.end.max(stretch.end);
        own.iter_mut().for_each(|block| block.place(0, lines, 0));
        if stretch.is_in_line_order {
            timing.timeline = Some(Arc::default());
            rank_after(&mut own, &mut ranks);
        }
        lines += stretch.lines;
        names.extend(stretch.names);
        blocks.append(&mut own);
    }
    let whole =
        Events { files: vec![name.to_owned()], file: name.to_owned(), timing, ..Events::default() };
    Ok((Trace(Arc::new(whole.with_rows(Parcel { blocks, heap: Arc::new(heap) }))), names))
}

/// Raises the ranks of a stretch's events, so that they follow those of earlier stretches with the
/// same timestamp. `greatest` has the highest rank so far for each timestamp, and is updated.
fn rank_after(blocks: &mut [Block], greatest: &mut HashMap<Time, Rank>) {
    let mut own = Vec::new();
    for block in blocks {
        for row in 0..block.rows().len() {
            let place = block.places(row).start;
            let rank =
                place.rank + greatest.get(&place.time).filter(|_| place.rank > 0).unwrap_or(&0);
            block.set_ranks(row, [rank; 2]);
            own.push((place.time, rank));
        }
    }
    for (time, rank) in own {
        let known = greatest.entry(time).or_default();
        *known = rank.max(*known);
    }
}
