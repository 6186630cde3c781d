//! Chooses the lines of a raw log whose times need a mark.

use crate::read::marks::{Marks, Moment, Standing};
use crate::read::time::Stamp;

/// Follows the times of a log's lines. Besides those of events, it marks the few that settling
/// needs: the earliest, the latest, the last, those around a jump, and for dates without a year the
/// first of each day.
#[derive(Clone, Copy, Default)]
pub(super) struct LineTimes {
    /// The time of the last line that had one. This and the next two come with their lines.
    last: Option<(Moment, u32)>,
    latest: Option<(Moment, u32)>,
    /// The earliest of the times that have stepped back, which may lie before the first one.
    earliest: Option<(Moment, u32)>,
    /// Whether the last line was a jump, so that the next is its neighbour.
    has_jumped: bool,
}

impl LineTimes {
    /// Takes the time of the next line.
    #[inline]
    pub(super) fn pass(&mut self, moment: Moment, line: u32, marks: &mut Marks) {
        if self.last.is_none_or(|(last, _)| last.is_far_from(moment)) {
            self.finish(marks);
            marks.add(Some(moment), line, Standing::Jump);
            *self = LineTimes {
                last: Some((moment, line)),
                latest: Some((moment, line)),
                earliest: None,
                has_jumped: true,
            };
            return;
        }
        let is_later = self.latest.and_then(|(latest, _)| is_later(moment, latest));
        if is_later.is_none() {
            self.finish(marks);
            marks.push(Some(moment), line);
            self.earliest = None;
        }
        self.repeat(moment, line, marks);
        if is_later != Some(false) {
            self.latest = Some((moment, line));
        } else if self
            .earliest
            .or(self.latest)
            .is_some_and(|(earliest, _)| self::is_later(earliest, moment) == Some(true))
        {
            self.earliest = Some((moment, line));
        }
        self.last = Some((moment, line));
    }

    /// A faster [`pass`](Self::pass) for a line that repeats the last time.
    #[inline]
    pub(super) fn repeat(&mut self, moment: Moment, line: u32, marks: &mut Marks) {
        if std::mem::take(&mut self.has_jumped) {
            marks.add(Some(moment), line, Standing::Ordinary);
        }
    }

    /// Marks the last time, so that the next rows get it.
    #[inline]
    pub(super) fn mark(&self, marks: &mut Marks) {
        self.last.into_iter().for_each(|(moment, line)| marks.push(Some(moment), line));
    }

    /// Marks the earliest, the latest and the last time, at the end of a run of comparable times.
    pub(super) fn finish(&self, marks: &mut Marks) {
        self.earliest
            .into_iter()
            .chain(self.latest)
            .for_each(|(moment, line)| marks.push(Some(moment), line));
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
