//! Puts the events of one timestamp, the *ties*, in the order of their lines. `line-order` gives
//! them ranks, and `sequence` moves them to successive ticks.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use nfer_base::Diagnostic;
use nfer_base::budget::{Exhausted, Meter};
use nfer_base::interval::{Period, Rank, Time};
use nfer_base::timeline::{LATEST, Timeline};
use rayon::prelude::*;

use super::{Timing, latest_event, stowed_ties};
use crate::block::Block;
use crate::read::fault::TraceError;
use crate::read::file::File;
use crate::read::options::TraceOptions;
use crate::read::stowed::Stowed;
use crate::read::time::TimeUnit;
use crate::spread::Spread;
use crate::stow::Scratch;

/// Applies `line-order` or `sequence`, if either is set. If the rows are stowed in a `scratch`,
/// they are taken from the files and returned.
pub(in crate::read) fn break_ties(
    files: &mut [File],
    mut timing: Timing,
    options: &TraceOptions,
    meter: &Meter,
    scratch: Option<&Scratch>,
) -> Result<(Timing, Option<Stowed>), TraceError> {
    let mut stowed = scratch.map(|scratch| (Stowed::default(), scratch));
    if options.is_in_line_order() {
        timing.timeline = Some(Arc::new(match &mut stowed {
            None => rank(files, meter)?,
            Some((stowed, scratch)) => {
                check_places(files)?;
                stowed_ties::rank(files, stowed, scratch)?;
                Timeline::default()
            }
        }));
    }
    if options.is_sequenced() {
        let latest = latest_event(files).unwrap_or(0);
        let strays = files.iter().flat_map(|file| &file.strays);
        let stray = strays.copied().filter(|&time| time > latest).min();
        let mut reach = |end: Time| {
            timing.end =
                timing.end.max(if stray.is_none_or(|stray| end < stray) { end } else { 0 });
        };
        timing.spread = Some(match &mut stowed {
            None => {
                let spread = spread(files, timing.tick, meter)?;
                files.iter().flat_map(File::periods).for_each(|period| reach(period.end));
                spread
            }
            Some((stowed, scratch)) => {
                stowed_ties::spread(files, stowed, scratch, timing.tick, reach)?
            }
        });
    }
    stowed.iter_mut().for_each(|(stowed, _)| stowed.take_from(files, |_| true));
    Ok((timing, stowed.map(|(stowed, _)| stowed)))
}

/// An event's time, its block among all, and its row there.
#[derive(Clone, Copy)]
struct Event {
    time: Time,
    block: u32,
    row: u32,
}

/// The events of some files in order of time, and then of their lines. Files go in the order of
/// their earliest events, and then of their first and last lines, as rotation leaves them.
/// Intervals that have a length are left out, and so are facts.
struct Lineup<'a> {
    /// Each block with the name of its file.
    blocks: Vec<(&'a str, &'a mut Block)>,
    events: Vec<Event>,
    /// The block and the row of the second and later events of one line.
    further: HashSet<(u32, u32)>,
}

impl<'a> Lineup<'a> {
    fn of(files: &'a mut [File], meter: &Meter) -> Result<Lineup<'a>, TraceError> {
        let check = |bytes| {
            meter.check_time().and(meter.check_room(bytes)).map_err(Exhausted::before_rules)
        };
        let mut files = Vec::from_iter(files.iter_mut().filter(|file| !file.clock.is_timeless()));
        files.sort_by_cached_key(|file| precedence(file));

        let (mut blocks, mut events, mut further) =
            (Vec::new(), Vec::<Event>::new(), HashSet::default());
        for File { name, batches, .. } in files {
            for batch in batches {
                check(2 * size_of_val(&*events))?;
                for ((own, row), position) in batch.marks.rows(batch.blocks.len()).zip(0..) {
                    let Period { start, end } = batch.blocks[own].period(row);
                    let (block, row) = ((blocks.len() + own) as u32, row as u32);
                    events.extend((start == end).then_some(Event { time: start, block, row }));
                    further.extend(
                        batch.marks.further.binary_search(&position).ok().map(|_| (block, row)),
                    );
                }
                blocks.extend(batch.blocks.iter_mut().map(|block| (&**name, block)));
            }
        }
        events.par_sort_by_key(|event| event.time);
        check(0)?;
        Ok(Lineup { blocks, events, further })
    }
}

/// The key by which files are sorted, or `None` for a file without events.
pub(super) fn precedence(file: &File) -> Option<(Time, Option<Period>, Option<Time>)> {
    Some((file.periods().map(|period| period.start).min()?, file.span, file.latest_event()))
}

/// Warns of two files with the same [`precedence`], as when one is named twice. Their order then
/// depends on the order in which they were given.
fn warn_of_equal_spans(files: &mut [File]) {
    let (mut seen, help) = (
        HashMap::default(),
        "the events of one timestamp are taken in the order in which the files are named",
    );
    for file in files.iter_mut().filter(|file| !file.clock.is_timeless()) {
        if let Some(other) = precedence(file).and_then(|key| seen.insert(key, file.name.clone())) {
            let message = format!("this file starts and ends at the same times as {other}");
            file.warnings.push(Diagnostic::warning(message).with_help(help));
        }
    }
}

/// Gives each event its rank. The events that patterns make of one line share theirs.
pub(super) fn rank(files: &mut [File], meter: &Meter) -> Result<Timeline, TraceError> {
    check_places(files)?;
    let Lineup { mut blocks, events, further } = Lineup::of(files, meter)?;
    let rank_all = |ties: &[Event]| {
        let mut rank = 0;
        for &Event { block, row, .. } in ties {
            rank += Rank::from(!further.contains(&(block, row)));
            blocks[block as usize].1.set_ranks(row as usize, [rank; 2]);
        }
        (ties[0].time, rank)
    };
    Ok(events.chunk_by(|a, b| a.time == b.time).map(rank_all).collect())
}

fn check_places(files: &mut [File]) -> Result<(), Diagnostic> {
    files.iter().try_for_each(refuse_unplaced)?;
    if files.len() > 1 {
        warn_of_equal_spans(files);
    }
    Ok(())
}

/// Refuses the first row of a file that `line-order` cannot rank: one that has a length, or whose
/// time is too large.
fn refuse_unplaced(file: &File) -> Result<(), Diagnostic> {
    let first = |block: Cow<Block>| {
        let row = block.rows().position(|row| row[0] != row[1] || row[1] > LATEST)?;
        Some((block.line(row), block.period(row)))
    };
    let Some((line, Period { start, end })) = file.blocks().filter_map(first).min() else {
        return Ok(());
    };
    let error = match start == end {
        true => Diagnostic::error(format!(
            "the time {end} is beyond {LATEST}, the latest under ‹line-order›"
        ))
        .with_help("count from a later start, or give ‹time-format› and a longer ‹time-unit›"),
        false => Diagnostic::error("this row lasts, but ‹line-order› can place only events")
            .with_help("write its start and its end as two events, or leave ‹line-order› out"),
    };
    Err(error.in_file(&file.name).on_line(line))
}

/// Moves the events of one timestamp to successive ticks.
fn spread(files: &mut [File], tick: Option<TimeUnit>, meter: &Meter) -> Result<Spread, TraceError> {
    let Lineup { mut blocks, events, .. } = Lineup::of(files, meter)?;
    let mut groups = events.chunk_by(|a, b| a.time == b.time).peekable();
    while let Some(group) = groups.next() {
        let Event { time, block, row } = group[0];
        let room =
            groups.peek().map_or((Time::MAX - time).saturating_add(1), |next| next[0].time - time);
        if group.len() as u64 > room {
            let (file, block) = &blocks[block as usize];
            let error = too_many(group.len() as u64, room, tick);
            return Err(error.in_file(*file).on_line(block.line(row as usize)).into());
        }
        for (&Event { block, row, .. }, later) in group.iter().zip(0..).skip(1) {
            let time = time + later;
            blocks[block as usize].1.set_period(row as usize, Period { start: time, end: time });
        }
    }
    let run = |group: &[Event]| Period {
        start: group[0].time,
        end: group[0].time + (group.len() as Time - 1),
    };
    Ok(Spread::of(events.chunk_by(|a, b| a.time == b.time).map(run)))
}

/// The error for `count` events of one timestamp, when the next timestamp is only `room` ticks
/// later.
pub(super) fn too_many(count: u64, room: u64, tick: Option<TimeUnit>) -> Diagnostic {
    let length = tick.unwrap_or(TimeUnit::SECOND).nanoseconds;
    let is_enough =
        |unit: &u64| length.is_multiple_of(*unit) && room.saturating_mul(length / unit) >= count;
    let finer = [1_000_000, 1_000, 1]
        .into_iter()
        .find(is_enough)
        .map(|nanoseconds| TimeUnit { nanoseconds });
    let help = match (finer, tick) {
        (Some(unit), Some(_)) => format!("give ‹time-unit: {unit}›, or a finer unit"),
        (Some(unit), None) => {
            format!("give ‹time-unit: {unit}›, or a finer unit, to read times as seconds")
        }
        (None, _) => {
            "no ‹time-unit› is fine enough; ‹time-format: row› keeps only the order".to_owned()
        }
    };
    let message = format!(
        "{count} events have the time of this one, so ‹sequence› would take them to the next timestamp"
    );
    Diagnostic::error(message)
        .with_help(help)
        .with_help("‹line-order› moves no event, and so takes any number of them")
}
