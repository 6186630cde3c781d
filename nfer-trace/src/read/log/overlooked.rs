//! Notices when the date that a log's lines were read by is only a part of their messages.
//!
//! In `09:30:01.250 INFO due 2024-03-09 12:00:00` no layout reads the line's own time, so the date
//! is the only candidate. Yet in `09:30:01 web | 2024-03-01 08:30:01 up` the date is right, and a
//! process manager has added its clock. Only in the second log do the two advance together.

use nfer_base::Diagnostic;
use nfer_base::wording::cited;

use super::candidates::{Candidate, unknown_time};
use crate::read::fault::offset_in;
use crate::read::marks::{Moment, YEAR};
use crate::read::time::layouts::key_before;
use crate::read::time::{SECOND, Stamp};

/// How much longer one line may take than the next to reach a program that adds its own clock.
const MOST_DELAY: i128 = 60 * SECOND as i128;
/// Lines that were written at one time reach such a program within this long of one another.
const LONGEST_BURST: i128 = 5 * SECOND as i128;

/// The times in no known layout that stood before the dates of one slot.
#[derive(Debug, Default)]
pub(super) struct Overlooked {
    /// For each line that had one, that time and then the date.
    times: Vec<[Moment; 2]>,
    /// What to say of the first such line.
    warning: Option<Diagnostic>,
}

impl Overlooked {
    /// Takes a date of a line. The `start` is the text before the line's first candidate.
    pub(super) fn see(&mut self, number: usize, line: &str, start: &str, date: &Candidate) {
        let (Some((text, format)), Some(taken)) = (unknown_time(start), date.valid()) else {
            return;
        };
        // Under a key, as in `elapsed=0:00:07`, it is some other quantity.
        let has_key = !key_before(&start[..offset_in(start, text)]).is_empty();
        // A count that is far from the date is an id, or the seconds since a boot.
        let is_near = |time: &Stamp| {
            !time.has_date() || Moment::Date(*time).until(taken).is_some_and(|gap| gap.abs() < YEAR)
        };
        let Some(time) = whole_seconds(text).filter(|time| !has_key && is_near(time)) else {
            return;
        };
        self.times.push([Moment::Date(time), taken]);
        self.warning.get_or_insert_with(|| {
            let (taken, other) = (cited(&line[date.span.clone()]), cited(text));
            Diagnostic::warning(format!(
                "{taken} was taken as the time, but it does not advance with the {other} before it"
            ))
            .on_line(number)
            .with_help(format!(
                "give ‹time-format: {format}›, or a format for the date if that is right"
            ))
        });
    }

    /// The warning, if most of the slot's `lines` had such a time, and those times run forward
    /// while the dates do not follow them.
    pub(super) fn doubt(&self, lines: usize) -> Option<Diagnostic> {
        let step = |pair: &[[Moment; 2]]| {
            Some((pair[0][0].until(pair[1][0])?, pair[0][1].until(pair[1][1])?))
        };
        let steps = Vec::from_iter(self.times.windows(2).filter_map(step));
        let apart = steps.iter().filter(|(time, date)| (time - date).abs() > MOST_DELAY).count();
        let passed: i128 = steps.iter().map(|&(time, _)| time).sum();
        let runs_forward = passed > 0 && steps.iter().all(|&(time, _)| time >= 0);
        let is_still = passed > LONGEST_BURST && steps.iter().all(|&(_, date)| date == 0);
        let is_in_doubt =
            2 * self.times.len() > lines && runs_forward && (2 * apart > steps.len() || is_still);
        self.warning.clone().filter(|_| is_in_doubt)
    }
}

/// A time of day, or a count since 1970, whose first ten digits are its seconds.
fn whole_seconds(text: &str) -> Option<Stamp> {
    match Vec::from_iter(text.split('.').next()?.split(':'))[..] {
        [count] => Stamp::since_1970(count.get(..10)?.parse().ok()?),
        [hour, minute, second] => {
            let [hour, minute, second] = [hour, minute, second].map(|field| field.parse().ok());
            Some(Stamp { hour: hour?, minute: minute?, second: second?, ..Stamp::default() })
        }
        _ => None,
    }
}
