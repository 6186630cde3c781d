//! Finds the time in a line of a raw log, by what is known of the log.

use std::fmt;

use super::candidates::{self, Candidate, Kind, is_indented, own_date};
use crate::read::time::Clock;
use crate::read::time::layouts::{Layout, Suffixes};

/// Where the lines of a log have their times, if they do not start with them: for example the
/// second ISO date, or the number after `ts=`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Slot {
    pub(super) kind: Kind,
    pub(super) key: String,
    pub(super) is_in_name: bool,
    /// Which one to take, of a line's candidates that agree in the fields above.
    pub(super) position: Position,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Position {
    /// After so many others.
    After(usize),
    Last,
}

impl Slot {
    /// Whether a candidate fits the slot, apart from its position.
    pub(super) fn admits(&self, candidate: &Candidate, line: &str) -> bool {
        candidate.kind == self.kind
            && candidate.key(line) == self.key
            && candidate.is_in_name(line) == self.is_in_name
    }
}

impl fmt::Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&*self.key, self.position) {
            ("", Position::After(0)) => f.write_str("the first such in each line"),
            ("", Position::After(others)) => {
                write!(f, "number {} of those in each line", others + 1)
            }
            ("", Position::Last) => f.write_str("the last such in each line"),
            (key, _) => write!(f, "under the key `{key}`"),
        }
    }
}

/// How one log writes its times.
#[derive(Clone, Debug)]
pub(super) struct Habits {
    pub(super) slot: Option<Slot>,
    /// How many words come before that slot, if that was the same in all lines.
    pub(super) column: Option<usize>,
    /// Whether an indented line continues the entry above it, so that the dates in it are ignored.
    /// A line that starts with spaces and then a date still has that date as its own.
    pub(super) indents: bool,
    /// Whether a line that starts with `#` is a banner. In MySQL's log of slow queries it is not.
    pub(super) has_comments: bool,
    pub(super) suffixes: Suffixes,
    /// Whether most lines start with something like a time that no layout reads.
    pub(super) has_unknown_layout: bool,
}

impl Habits {
    #[inline]
    pub(super) fn find(&self, line: &str, clock: &Clock) -> Option<Candidate> {
        let may_have_own = clock.notation.is_none() && !(self.indents && line.starts_with('\t'));
        let own = may_have_own.then(|| own_date(line, self.suffixes)).flatten();
        own.or_else(|| self.find_within(line, clock))
    }

    /// The time of a line that does not start with one: the candidate in the log's slot, or else
    /// the nearest thing to it.
    fn find_within(&self, line: &str, clock: &Clock) -> Option<Candidate> {
        let all = || candidates::all(line, clock, self.suffixes);
        let Some(slot) = &self.slot else {
            return clock.notation.as_ref().and_then(|_| all().next());
        };
        if self.indents && is_indented(line) || self.has_comments && line.starts_with('#') {
            return None;
        }
        let mut alike = all().filter(|candidate| slot.admits(candidate, line));
        let found = match slot.position {
            Position::After(others) => alike.nth(others),
            Position::Last => alike.last(),
        };
        found.or_else(|| match slot.kind {
            // A server may change its layout and keep the slot.
            Kind::Date(_) => all().find(|date| {
                Some(column(line, date)) == self.column
                    && date.key(line) == slot.key
                    && date.kind != Kind::Date(Layout::Unclear)
            }),
            Kind::Pattern => all().next().filter(|_| slot.key.is_empty()),
            Kind::LongNumber => {
                all().find(|number| number.kind == Kind::LongNumber && !number.is_in_name(line))
            }
            Kind::ShortNumber => None,
        })
    }

    /// Whether two lines that agree up to the end of the time have the same time, so that it can be
    /// reused.
    pub(super) fn is_settled_by_start(&self) -> bool {
        self.slot.as_ref().is_none_or(|slot| slot.position != Position::Last)
    }
}

/// How many words come before a candidate.
pub(super) fn column(line: &str, candidate: &Candidate) -> usize {
    line[..candidate.span.start].split_ascii_whitespace().count()
}
