//! Times that a piece of a file cannot settle alone.
//!
//! A line with no time needs the line before it, a date with no year needs the months before it,
//! and a log's tick depends on its finest time. A piece leaves marks for these among its rows, and
//! `settle` goes through them in the order of the file.

use super::time::{Stamp, TimeUnit};

/// A time as it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Moment {
    Date(Stamp),
    /// A number, in nanoseconds.
    Count(u64),
}

/// The time of the rows from this one to the next mark, of which there may be none.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    pub(super) row: u32,
    pub(super) line: u32,
    /// Nothing, for rows that have their ticks already.
    pub(super) moment: Option<Moment>,
}

/// The marks of one piece.
#[derive(Debug, Default)]
pub(super) struct Marks {
    pub(super) all: Vec<Mark>,
    /// The block of each row, in the order of the file.
    pub(super) order: Vec<u32>,
    /// The tick that a log's dates need, if milliseconds are too long.
    pub(super) finest: Option<TimeUnit>,
}

impl Marks {
    /// Sets the time of the rows to come.
    #[inline]
    pub(super) fn push(&mut self, moment: Option<Moment>, line: u32) {
        if self.all.last().and_then(|last| last.moment) != moment {
            self.all.push(Mark { row: self.order.len() as u32, line, moment });
        }
    }

    /// The block of each row and its number there, in the order of the file.
    pub(super) fn rows(&self, blocks: usize) -> impl Iterator<Item = (usize, usize)> {
        let mut counts = vec![0; blocks];
        self.order.iter().map(move |&block| {
            counts[block as usize] += 1;
            (block as usize, counts[block as usize] - 1)
        })
    }

    /// Moves the marks out, with the order if they or the caller need it.
    pub(super) fn take(&mut self, needs_order: bool) -> Marks {
        let order =
            if needs_order || !self.all.is_empty() { self.order.clone() } else { Vec::new() };
        let taken = Marks { all: self.all.clone(), order, finest: self.finest.take() };
        self.all.clear();
        self.order.clear();
        taken
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.all) + size_of_val(&*self.order)
    }
}

/// Follows the times of a log's lines, and marks the few that matter although no row has them: the
/// latest, the last, and for dates without a year the first of each day.
#[derive(Default)]
pub(super) struct Passage {
    /// Each with its line.
    last: Option<(Moment, u32)>,
    latest: Option<(Moment, u32)>,
}

impl Passage {
    #[inline]
    pub(super) fn pass(&mut self, moment: Moment, line: u32, marks: &mut Marks) {
        match self.latest.and_then(|(latest, _)| is_later(moment, latest)) {
            Some(true) => self.latest = Some((moment, line)),
            Some(false) => {}
            None => {
                self.finish(marks);
                marks.push(Some(moment), line);
                self.latest = Some((moment, line));
            }
        }
        self.last = Some((moment, line));
        if let Moment::Date(Stamp { nanosecond, .. }) = moment
            && nanosecond % 1_000_000 != 0
        {
            let nanoseconds = if nanosecond % 1000 == 0 { 1000 } else { 1 };
            marks.finest = Some(
                marks.finest.filter(|it| it.nanoseconds == 1).unwrap_or(TimeUnit { nanoseconds }),
            );
        }
    }

    /// Gives the rows to come the last time passed.
    #[inline]
    pub(super) fn mark(&self, marks: &mut Marks) {
        self.last.into_iter().for_each(|(moment, line)| marks.push(Some(moment), line));
    }

    pub(super) fn finish(&self, marks: &mut Marks) {
        self.latest.into_iter().for_each(|(moment, line)| marks.push(Some(moment), line));
        self.mark(marks);
    }
}

/// Whether one time is later than another, if that shows without a year or a zone.
#[inline]
fn is_later(one: Moment, other: Moment) -> Option<bool> {
    let (one, other) = match (one, other) {
        (Moment::Date(one), Moment::Date(other)) => (one, other),
        (Moment::Count(one), Moment::Count(other)) => return Some(one > other),
        _ => return None,
    };
    let day = |stamp: &Stamp| (stamp.year, stamp.month, stamp.day, stamp.offset);
    if day(&one) == day(&other) && (one.has_date() || one.hour == other.hour) {
        return Some((one.seconds(), one.nanosecond) > (other.seconds(), other.nanosecond));
    }
    let instant = |stamp: &Stamp| {
        let local = stamp.year.and(stamp.local_seconds())?;
        Some((local - i64::from(stamp.offset.unwrap_or(0)), stamp.nanosecond))
    };
    (one.offset.is_some() == other.offset.is_some()).then_some(instant(&one)? > instant(&other)?)
}
