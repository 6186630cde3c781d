//! Orders the events of one timestamp in a trace that is too large to sort in memory.
//!
//! Each event first gets a serial number in the order of the files and their lines, which is kept
//! in its two ranks. The events are then cut into ranges by time and number, and each range is
//! sorted in memory in turn.

use nfer_base::Diagnostic;
use nfer_base::interval::{Period, Place, Rank, Time};

use super::ties::{precedence, too_many};
use crate::block::Block;
use crate::read::fault::TraceError;
use crate::read::file::File;
use crate::read::stowed::Stowed;
use crate::read::time::TimeUnit;
use crate::spread::Spread;
use crate::stow::{Pile, Scratch};

/// The moves of so many timestamps are remembered, for the warnings about gaps.
const MOST_MOVES: usize = 1 << 16;

/// Gives each event its rank. The events that patterns make of one line share theirs.
pub(super) fn rank(
    files: &mut [File],
    stowed: &mut Stowed,
    scratch: &Scratch,
) -> Result<(), TraceError> {
    let (mut last, mut rank) = (None::<Period<Place>>, 0 as Rank);
    in_order(files, true, stowed, scratch, |block, row| {
        let numbered = block.places(row);
        rank = match last.replace(numbered) {
            Some(last) if last == numbered => rank,
            Some(last) if last.start.time == numbered.start.time => rank + 1,
            _ => 1,
        };
        block.set_ranks(row, [rank; 2]);
        match rank < Rank::MAX {
            true => Ok(()),
            false => Err(Diagnostic::error("more than four billion events have one timestamp")),
        }
    })
}

/// Moves the events of one timestamp to successive ticks, and tells `reach` where each row ends.
pub(super) fn spread(
    files: &mut [File],
    stowed: &mut Stowed,
    scratch: &Scratch,
    tick: Option<TimeUnit>,
    mut reach: impl FnMut(Time),
) -> Result<Spread, TraceError> {
    let names = Vec::from_iter(files.iter().map(|file| file.name.clone()));
    // The timestamp at hand, how many events it has had, and the file and the line of the first.
    type Ties = Option<(Time, u64, usize, usize)>;
    let (mut ties, mut moves): (Ties, _) = (None, Vec::new());
    let mut close = |ties: Ties, next: Option<Time>| {
        let Some((time, count, file, line)) = ties else { return Ok(()) };
        let room = next.map_or((Time::MAX - time).saturating_add(1), |next| next - time);
        if count > room {
            return Err(too_many(count, room, tick).in_file(&names[file]).on_line(line));
        }
        moves.extend(
            (moves.len() < MOST_MOVES).then(|| Period { start: time, end: time + (count - 1) }),
        );
        Ok(())
    };
    in_order(files, false, stowed, scratch, |block, row| {
        let Period { start, mut end } = block.period(row);
        block.set_ranks(row, [0; 2]);
        if start == end {
            close(ties.take_if(|ties| ties.0 != start), Some(start))?;
            let (_, count, ..) = ties.get_or_insert((start, 0, block.file(), block.line(row)));
            (end, *count) = (start.saturating_add(*count), *count + 1);
            block.set_period(row, Period { start: end, end });
        }
        reach(end);
        Ok(())
    })?;
    close(ties, None)?;
    Ok(Spread::of(moves))
}

/// Takes the rows of the files that have times, and visits them in order of time and then of their
/// lines. If `lines_tie`, the events of one line share their serial number.
fn in_order(
    files: &mut [File],
    lines_tie: bool,
    stowed: &mut Stowed,
    scratch: &Scratch,
    mut visit: impl FnMut(&mut Block, usize) -> Result<(), Diagnostic>,
) -> Result<(), TraceError> {
    let is_timed = |file: &File| !file.clock.is_timeless();
    let mut timed = Vec::from_iter(files.iter_mut().filter(|file| is_timed(file)));
    timed.sort_by_cached_key(|file| precedence(file));
    let mut number = 0_u64;
    for batch in timed.into_iter().flat_map(|file| &mut file.batches) {
        scratch.check_room(0)?;
        batch.change(|batch| {
            for ((block, row), position) in batch.marks.rows(batch.blocks.len()).zip(0..) {
                number +=
                    u64::from(!lines_tie || batch.marks.further.binary_search(&position).is_err());
                batch.blocks[block].set_ranks(row, [(number >> 32) as Rank, number as Rank]);
            }
            Ok(())
        })?;
    }
    stowed.take_from(files, is_timed);
    let key = |block: &Block, row| {
        let Period { start, end } = block.places(row);
        (start, end.rank)
    };
    let numbered = std::mem::take(&mut stowed.pile);
    for range in numbered.into_ranges(&|block, row, _| key(block, row), scratch.part(), scratch)? {
        scratch.check_room(range.bytes())?;
        let mut parcel = Pile::load([&range])?;
        let rows = parcel.blocks.iter().enumerate().flat_map(|(at, block)| {
            (0..block.rows().len()).map(move |row| (key(block, row), at, row))
        });
        let mut rows = Vec::from_iter(rows);
        rows.sort();
        rows.into_iter().try_for_each(|(_, at, row)| visit(&mut parcel.blocks[at], row))?;
        stowed.pile.append(Pile::of(parcel, scratch)?);
    }
    Ok(())
}
