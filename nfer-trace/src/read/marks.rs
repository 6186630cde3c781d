//! Times that a piece of a file cannot settle alone.
//!
//! A line with no time needs the line before it, a date with no year needs the months before it,
//! and a log's tick depends on its finest time. A piece leaves marks for these among its rows, and
//! `settle` goes through them in the order of the file.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::time::{SECOND, Stamp, TimeUnit};

/// The nanoseconds in a day.
pub(super) const DAY: i128 = 86_400 * SECOND as i128;
/// The nanoseconds in a leap year. Dates without a year are taken to lie in one.
pub(super) const YEAR: i128 = 366 * DAY;

/// A time that steps back by no more nanoseconds than this is merely out of order.
pub(super) const DISORDER: u64 = 60 * SECOND;

/// A time as it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Moment {
    Date(Stamp),
    /// A number, in nanoseconds.
    Count(u64),
}

impl Moment {
    /// Roughly the nanoseconds from this time to another, if they can be compared. If a year or a
    /// date is missing, the gap is taken the shorter way round: from 31 December to 1 January is
    /// one day ahead.
    pub(super) fn until(self, other: Moment) -> Option<i128> {
        let (from, to) = match (self, other) {
            (Moment::Count(from), Moment::Count(to)) => {
                return Some(i128::from(to) - i128::from(from));
            }
            (Moment::Date(from), Moment::Date(to)) if from.has_date() == to.has_date() => {
                (from, to)
            }
            _ => return None,
        };
        let has_years = from.year.and(to.year).is_some();
        let nanoseconds = |stamp: Stamp| {
            let dated = Stamp { year: stamp.year.filter(|_| has_years), ..stamp };
            let local = if stamp.has_date() { dated.local_seconds()? } else { stamp.seconds() };
            let offset = from.offset.and(to.offset).and(stamp.offset).unwrap_or(0);
            Some(
                i128::from(local - i64::from(offset)) * i128::from(SECOND)
                    + i128::from(stamp.nanosecond),
            )
        };
        let (gap, round) =
            (nanoseconds(to)? - nanoseconds(from)?, if from.has_date() { YEAR } else { DAY });
        Some(if has_years { gap } else { (gap + round / 2).rem_euclid(round) - round / 2 })
    }

    /// Whether another time lies more than a day away.
    #[inline]
    pub(super) fn is_far_from(self, other: Moment) -> bool {
        let day = |stamp: Stamp| (stamp.year, stamp.month, stamp.day);
        match (self, other) {
            (Moment::Date(one), Moment::Date(other)) if day(one) == day(other) => false,
            _ => self.until(other).is_some_and(|gap| gap.abs() > DAY),
        }
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Moment::Date(stamp) => stamp.fmt(f),
            Moment::Count(nanoseconds) => {
                let text = format!("{}.{:09}", nanoseconds / SECOND, nanoseconds % SECOND);
                write!(f, "{}s", text.trim_end_matches('0').trim_end_matches('.'))
            }
        }
    }
}

/// How the time of a line stands to those of the lines around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Standing {
    Ordinary,
    /// It is over a day from the time before it, or it is the first of its piece. The lines on
    /// either side of it are marked too, so that it can be judged later.
    Jump,
    /// It was a jump, and has turned out to be over a day from both neighbours and not between
    /// them.
    Stray,
}

/// A time that holds for the rows from `row` up to the next mark. There may be no such rows.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Mark {
    /// A position in [`Marks::order`].
    pub(super) row: u32,
    pub(super) line: u32,
    /// `None` for rows that have their ticks already.
    pub(super) moment: Option<Moment>,
    pub(super) standing: Standing,
}

/// The marks of one piece.
#[derive(Debug, Default)]
pub(super) struct Marks {
    pub(super) all: Vec<Mark>,
    /// The block of each row, in the order of the file.
    pub(super) order: Vec<u32>,
    /// The positions in `order` of the second and later events of one line, where several patterns
    /// matched.
    pub(super) further: Vec<u32>,
    /// The tick that the times need, if the usual one is too long.
    pub(super) finest: Option<TimeUnit>,
}

impl Marks {
    /// Sets the time of the rows to come.
    #[inline]
    pub(super) fn push(&mut self, moment: Option<Moment>, line: u32) {
        if self.all.last().and_then(|last| last.moment) != moment {
            self.add(moment, line, Standing::Ordinary);
        }
    }

    /// Adds a mark even if its time is that of the last one.
    pub(super) fn add(&mut self, moment: Option<Moment>, line: u32, standing: Standing) {
        self.all.push(Mark { row: self.order.len() as u32, line, moment, standing });
    }

    /// Notes the tick that a time needs, if that is shorter than the usual one.
    #[inline]
    pub(super) fn note_fineness(&mut self, moment: Moment, usual: TimeUnit) {
        let fraction = match moment {
            Moment::Date(stamp) => stamp.nanosecond as u64,
            Moment::Count(nanoseconds) => nanoseconds % SECOND,
        };
        if fraction != 0 && !fraction.is_multiple_of(self.finest.unwrap_or(usual).nanoseconds) {
            self.finest = Some(TimeUnit::dividing(fraction.into()));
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

    /// Drops rows from `order` and `further`. `is_kept` has a flag for each row, in the order of
    /// the file.
    pub(super) fn retain(&mut self, is_kept: &[bool]) {
        let (order, further) = (std::mem::take(&mut self.order), std::mem::take(&mut self.further));
        for (position, block) in
            (0..).zip(order).filter(|&(position, _)| is_kept[position as usize])
        {
            self.further
                .extend(further.binary_search(&position).ok().map(|_| self.order.len() as u32));
            self.order.push(block);
        }
    }

    /// The marks that a stowed batch keeps in memory, which suffice to judge years and strays: the
    /// first three, the last, each jump with its neighbours, and the first of each day.
    pub(super) fn essential(&self) -> Vec<Mark> {
        let timed = Vec::from_iter(self.all.iter().filter(|mark| mark.moment.is_some()));
        let day = |at: usize| match timed[at].moment {
            Some(Moment::Date(stamp)) => Some((stamp.year, stamp.month, stamp.day)),
            _ => None,
        };
        let is_essential = |&at: &usize| {
            at < 3
                || at + 1 == timed.len()
                || day(at) != day(at - 1)
                || timed[at - 1..=at + 1].iter().any(|mark| mark.standing != Standing::Ordinary)
        };
        (0..timed.len()).filter(is_essential).map(|at| *timed[at]).collect()
    }

    /// Moves the marks out. `order` comes with them only if there are marks or the caller
    /// `needs_order`.
    pub(super) fn take(&mut self, needs_order: bool) -> Marks {
        let order =
            if needs_order || !self.all.is_empty() { self.order.clone() } else { Vec::new() };
        let taken = Marks {
            all: self.all.clone(),
            order,
            further: std::mem::take(&mut self.further),
            finest: self.finest.take(),
        };
        self.all.clear();
        self.order.clear();
        taken
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.all) + size_of_val(&*self.order) + size_of_val(&*self.further)
    }
}
