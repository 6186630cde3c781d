//! Applies an `all`. Its groups do not overlap: each is a run of one key's rows in order of time,
//! so no sliding window is needed.

use std::slice::ChunksExact;

use nfer_base::Limit;
use nfer_base::interval::Period;
use nfer_lang::program::Split;
use nfer_lang::reference::window;
use rayon::prelude::*;

use super::tally::Tallies;
use super::{Grouping, PIECE, Running};
use crate::forward::block::{BLOCK, Draft};
use crate::forward::candidates::Candidates;
use crate::forward::code::Code;

/// Rows in order of time, with their numbers.
#[derive(Clone, Copy)]
struct Members<'a> {
    numbers: &'a [u32],
    /// The words of the rows, one row after another.
    words: &'a [u64],
}

impl Grouping<'_> {
    /// The result of each group. The members of those that must wait are listed as `pending`.
    pub fn summarise_all(&self, pending: &mut Vec<u32>) -> Result<Vec<Candidates>, Limit> {
        let Grouping { plan, context, .. } = *self;
        let summarise = |keys: &Vec<u32>| {
            let (mut results, mut waiting) = (Candidates::new(self.width), Vec::<u32>::new());
            let (mut tallies, mut cells) = (Tallies::gathering(plan, context), Vec::new());
            self.for_each_group(keys, |span, members| {
                if plan.pending.holds(span) {
                    waiting.extend(members.numbers);
                } else if Code::all_hold(&plan.guard, &[span, span], context)? {
                    tallies.replace_members(span, members.words)?;
                    tallies.read(&mut cells)?;
                    self.conclude([span, &cells], members.numbers[0], &mut results)?;
                }
                Ok(())
            })?;
            Ok((results, waiting))
        };
        let pieces = self.pieces();
        let is_large = context.operands[1].len() as usize >= context.tuning.parallel_from;
        let done: Result<Vec<_>, Limit> = match is_large {
            true => pieces.par_iter().map(summarise).collect(),
            false => pieces.iter().map(summarise).collect(),
        };
        let (results, waiting): (Vec<_>, Vec<_>) = done?.into_iter().unzip();
        pending.extend(waiting.into_iter().flatten());
        Ok(results)
    }

    /// The rows of each group, in order of time.
    pub fn groups(&self) -> Result<Vec<Vec<u32>>, Limit> {
        let mut groups = Vec::new();
        self.for_each_group(&self.pieces().concat(), |_, members| {
            groups.push(members.numbers.to_vec());
            Ok(())
        })?;
        Ok(groups)
    }

    /// The keys that have rows, in pieces of work for a thread.
    fn pieces(&self) -> Vec<Vec<u32>> {
        let (mut pieces, mut size) = (Vec::<Vec<u32>>::new(), PIECE);
        let Some(index) = self.index.first() else { return pieces };
        for key in 0..index.groups().len() as u32 {
            let rows @ 1.. = index.members(key).len() else { continue };
            match pieces.last_mut().filter(|_| size < PIECE) {
                Some(piece) => piece.push(key),
                None => {
                    pieces.push(vec![key]);
                    size = 0;
                }
            }
            size += rows;
        }
        pieces
    }

    /// Calls `each` with the span and the members of every group of these keys.
    fn for_each_group(
        &self,
        keys: &[u32],
        mut each: impl FnMut(&[u64], Members) -> Result<(), Limit>,
    ) -> Result<(), Limit> {
        let (width, mut numbers, mut words) =
            (self.context.operands[1].width(), Vec::new(), Vec::new());
        for &key in keys {
            self.copy_in_order(key, &mut numbers, &mut words)?;
            let mut done = 0;
            while done < numbers.len() {
                let (span, count) = self.first_group(words[done * width..].chunks_exact(width))?;
                let (numbers, words) =
                    (&numbers[done..][..count], &words[done * width..][..count * width]);
                each(&span, Members { numbers, words })?;
                done += count;
            }
        }
        Ok(())
    }

    /// Copies the rows of a key into `numbers` and `words`, in order of time. The rows are
    /// scattered in memory, and copying them in a tight loop lets the cache misses overlap.
    fn copy_in_order(
        &self,
        key: u32,
        numbers: &mut Vec<u32>,
        words: &mut Vec<u64>,
    ) -> Result<(), Limit> {
        let (context, rows) = (self.context, self.context.operands[1]);
        let copy = |numbers: &[u32], words: &mut Vec<u64>| {
            words.clear();
            for block in numbers.chunks(BLOCK) {
                let mut draft = Draft::after(words, rows.width(), block.len());
                for column in 0..rows.width() {
                    draft.fill(column, block.iter().map(|&row| rows.get(row)[column]));
                }
            }
        };
        numbers.clear();
        numbers.extend(self.index[0].members(key).map(|(row, _)| row));
        if numbers.len() > PIECE {
            context.meter.check_room(numbers.len() * rows.width() * size_of::<u64>())?;
        }
        copy(numbers, words);
        let periods = words.chunks_exact(rows.width()).map(|row| (row[0], row[1]));
        if !periods.clone().is_sorted() {
            let mut timed = Vec::from_iter(periods.zip(numbers.drain(..)));
            context.sort(&mut timed)?;
            numbers.extend(timed.into_iter().map(|(_, row)| row));
            copy(numbers, words);
        }
        Ok(())
    }

    /// The span of the first group among rows that are in order of time, and its number of rows.
    fn first_group(&self, rows: ChunksExact<u64>) -> Result<([u64; 2], usize), Limit> {
        let (times, first) = (self.context.times, rows.clone().next().expect("there is a row"));
        let time = |word| times.place(word).time;
        let gap = match self.plan.split {
            Some(Split::Every(length)) => {
                let Period { start, end } = window(time(first[0]), length, times.order())?;
                let span = [times.word(start)?, times.word(end)?];
                return Ok((span, rows.take_while(|row| row[0] <= span[1]).count()));
            }
            Some(Split::Gap(gap)) => gap,
            _ => u64::MAX,
        };
        let (mut end, mut count) = (first[1], 0);
        for row in rows {
            if time(row[0]).saturating_sub(time(end)) > gap {
                break;
            }
            (end, count) = (end.max(row[1]), count + 1);
        }
        Ok(([first[0], end], count))
    }
}
