//! Spreads the events of one timestamp over successive ticks.

use rayon::prelude::*;

use crate::block::Block;
use crate::read::fault::TraceError;
use crate::read::file::File;
use crate::read::time::TimeUnit;
use crate::spread::Spread;
use nfer_base::Diagnostic;
use nfer_base::budget::{Exhausted, Meter};
use nfer_base::interval::{Period, Time};

/// An event's time, its block among all, and its row there.
type Place = (Time, u32, u32);

/// Events keep the order of their file, and files the order of their earliest events. Intervals
/// that have a length stay as they are.
pub(super) fn spread(
    files: &mut [File],
    tick: Option<TimeUnit>,
    meter: &Meter,
) -> Result<Spread, TraceError> {
    let check =
        |bytes| meter.check_time().and(meter.check_room(bytes)).map_err(Exhausted::before_rules);
    let earliest = |file: &File| file.blocks().flat_map(Block::rows).map(|row| row[0]).min();
    let mut files: Vec<&mut File> = files.iter_mut().collect();
    files.sort_by_cached_key(|file| earliest(file));
    let mut blocks: Vec<(&str, &mut Block)> = Vec::new();
    let mut places: Vec<Place> = Vec::new();
    for File { name, batches, .. } in files {
        for batch in batches {
            check(2 * size_of_val(&*places))?;
            for (block, row) in batch.marks.rows(batch.blocks.len()) {
                let Period { start, end } = batch.blocks[block].period(row);
                places.extend((start == end).then_some((
                    start,
                    (blocks.len() + block) as u32,
                    row as u32,
                )));
            }
            blocks.extend(batch.blocks.iter_mut().map(|block| (&**name, block)));
        }
    }
    places.par_sort_by_key(|place| place.0);
    check(0)?;
    let mut groups = places.chunk_by(|a, b| a.0 == b.0).peekable();
    while let Some(group) = groups.next() {
        let (time, block, row) = group[0];
        let room =
            groups.peek().map_or((Time::MAX - time).saturating_add(1), |next| next[0].0 - time);
        if group.len() as u64 > room {
            let (file, block) = &blocks[block as usize];
            let error = too_many(group.len() as u64, room, tick);
            return Err(error.in_file(*file).on_line(block.line(row as usize)).into());
        }
        for (later, &(_, block, row)) in group.iter().enumerate().skip(1) {
            let time = time + later as Time;
            blocks[block as usize].1.set_period(row as usize, Period { start: time, end: time });
        }
    }
    let run =
        |group: &[Place]| Period { start: group[0].0, end: group[0].0 + (group.len() as Time - 1) };
    Ok(Spread::of(places.chunk_by(|a, b| a.0 == b.0).map(run)))
}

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
    Diagnostic::error(message).with_help(help)
}
