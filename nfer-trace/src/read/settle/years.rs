//! Supplies the years that a log leaves out.

use std::collections::BTreeSet;

use jiff::civil::Date;
use nfer_base::Diagnostic;
use serde::{Deserialize, Serialize};

use crate::read::file::File;
use crate::read::marks::Moment;
use crate::read::time::{Clock, Flaw, Stamp};

/// Days are compared as if every month had 31.
const YEAR: i32 = 12 * 31;
const FIRST_OF_MARCH: i32 = 2 * 31;

pub(super) const GIVE_YEAR: &str = "give ‹year›, the year of the first line";
pub(super) const PASSES_FEBRUARY: &str =
    "the log has no years, and passes the end of February, which may have 28 days or 29";

/// A number that orders days, and roughly measures the gaps between them.
fn day_number(year: i16, month: i8, day: i8) -> i32 {
    i32::from(year) * YEAR + 31 * i32::from(month - 1) + i32::from(day - 1)
}

/// Follows the dates of one file from its first.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Years {
    year: i16,
    /// The midnights passed, in a file that has only times of day.
    days: i64,
    last: Option<Stamp>,
    /// Whether the times come in order, as a log's do. Then `08:00` after `17:00` is of the next
    /// day.
    pub(super) is_in_order: bool,
    /// Whether the year may jump ahead when a date does not exist in it, as for 29 February. A
    /// stream allows that if it made the year up before it saw that date.
    pub(super) may_skip: bool,
    /// The nanoseconds in the years that were jumped over. They are subtracted from later times, so
    /// that ticks run on without a gap.
    pub(super) skipped: u64,
}

impl Years {
    pub(super) fn starting(year: i16) -> Years {
        Years { year, days: 0, last: None, is_in_order: false, may_skip: false, skipped: 0 }
    }

    /// A copy that gives the next time this year, whatever its month.
    pub(super) fn standing_still(self) -> Years {
        Years { last: None, ..self }
    }

    /// Such copies for the year before, this year and the year after.
    pub(super) fn around(self) -> impl Iterator<Item = Years> {
        (-1..=1).map(move |more| Years {
            year: self.year.saturating_add(more),
            ..self.standing_still()
        })
    }

    /// Fills in the year of the file's next time. Also gives the [instants](Clock::instants) that
    /// it may stand for.
    pub(super) fn pass(
        &mut self,
        written: Stamp,
        clock: &Clock,
    ) -> (Stamp, Result<[u128; 2], Flaw>) {
        let before = *self;
        let outcome = self.pass_without_skipping(written, clock);
        if outcome.1.is_err() && self.may_skip {
            // A leap year comes within eight.
            for mut later in (1..=8).filter_map(|more| before.skipping(more, clock)) {
                if let found @ (_, Ok(_)) = later.pass_without_skipping(written, clock) {
                    *self = later;
                    return found;
                }
            }
        }
        outcome
    }

    fn pass_without_skipping(
        &mut self,
        written: Stamp,
        clock: &Clock,
    ) -> (Stamp, Result<[u128; 2], Flaw>) {
        let stamp = self.complete(written);
        let skipped = if written.year.is_none() { self.skipped.into() } else { 0 };
        let instants = clock.instants(&stamp).and_then(|instants| match instants[0] >= skipped {
            true => Ok(instants.map(|instant| instant - skipped)),
            false => Err(("is before the year in which the log starts", GIVE_YEAR)),
        });
        (stamp, instants)
    }

    /// This state `more` years later, with `skipped` raised so that the last time keeps its ticks.
    fn skipping(self, more: i16, clock: &Clock) -> Option<Years> {
        let (year, last) = (self.year.checked_add(more)?, self.last?);
        let in_year = |year| Some(clock.instants(&Stamp { year: Some(year), ..last }).ok()?[0]);
        let length = u64::try_from(in_year(year)? - in_year(self.year)?).ok()?;
        Some(Years { year, skipped: self.skipped.checked_add(length)?, ..self })
    }

    /// Fills in the year of the file's next time, and its day too if it is only a time of day.
    fn complete(&mut self, mut stamp: Stamp) -> Stamp {
        if stamp.year.is_some() {
            return stamp;
        }
        let last = self.last.replace(stamp).unwrap_or(stamp);
        if !stamp.has_date() {
            self.days += match stamp.hour - last.hour {
                ..-12 => 1,
                ..-1 if self.is_in_order => 1,
                23.. if self.days > 0 => -1,
                _ => 0,
            };
            let start = Date::new(self.year, 1, 1).unwrap_or(Date::MAX);
            stamp.set_date(start.saturating_add(jiff::SignedDuration::from_hours(24 * self.days)));
            return stamp;
        }
        // A step back of over six months starts a new year. A step from early January to late
        // December is a line out of order, and goes back a year.
        let step = day_number(0, stamp.month, stamp.day) - day_number(0, last.month, last.day);
        let turn = i16::from(stamp.month + 6 < last.month) - i16::from(step > YEAR - 14);
        self.year = self.year.saturating_add(turn);
        Stamp { year: Some(self.year), ..stamp }
    }
}

/// The days of one file that lack a year, each with its line, and with years counted from 0.
struct Days(Vec<(Stamp, usize)>);

impl Days {
    fn of(file: &File) -> Days {
        let (mut years, mut days) = (Years::starting(0), Vec::<(Stamp, usize)>::new());
        for (line, moment) in file.moments() {
            if let Moment::Date(stamp @ Stamp { year: None, month: 1.., .. }) = moment
                && days
                    .last()
                    .is_none_or(|(last, _)| (last.month, last.day) != (stamp.month, stamp.day))
            {
                days.push((years.complete(stamp), line));
            }
        }
        Days(days)
    }

    fn numbers(&self) -> impl Iterator<Item = i32> {
        self.0.iter().map(|(day, _)| day_number(day.year.unwrap_or(0), day.month, day.day))
    }
}

/// Chooses the year of each file's first line, and says whether the years are made up. `dated` is a
/// day of the trace that is written with its year, if there is one. Doubts are added to the files'
/// warnings.
pub(super) fn plan(files: &mut [File], dated: Option<Date>) -> (Vec<i16>, bool) {
    let (mut years, given) =
        (vec![1970; files.len()], BTreeSet::from_iter(files.iter().map(|it| it.clock.year)));
    let some = given.last().copied().flatten();
    for year in given {
        let alike = Vec::from_iter((0..files.len()).filter(|&at| files[at].clock.year == year));
        let group = Vec::from_iter(alike.iter().map(|&at| &files[at]));
        let (first, warning) = plan_alike(&group, year.or(some.filter(|_| dated.is_none())), dated);
        alike.iter().zip(first).for_each(|(&at, year)| years[at] = year);
        let about =
            |&&at: &&usize| warning.as_ref().is_some_and(|it| it.file() == Some(&files[at].name));
        alike
            .iter()
            .find(about)
            .into_iter()
            .for_each(|&at| files[at].warnings.extend(warning.clone()));
    }
    let lacks_year = |(_, moment)| matches!(moment, Moment::Date(Stamp { year: None, .. }));
    (
        years,
        some.is_none() && dated.is_none() && files.iter().flat_map(File::moments).any(lacks_year),
    )
}

/// Chooses the first years of files that have the same option `year`. If that is `given`, it is the
/// year of the earliest file's first line.
fn plan_alike(
    files: &[&File],
    given: Option<i16>,
    dated: Option<Date>,
) -> (Vec<i16>, Option<Diagnostic>) {
    let all: Vec<Days> = files.iter().map(|file| Days::of(file)).collect();
    let spans: Vec<Option<(i32, i32)>> =
        all.iter().map(|days| days.numbers().next().zip(days.numbers().max())).collect();
    // Rotated files come in any order. The earliest is taken to be the one from which all the files
    // fit in the shortest span. Files that start earlier in the calendar then start in the next
    // year.
    let length_from = |&start: &i32| {
        spans
            .iter()
            .flatten()
            .map(|(first, last)| (first - start).rem_euclid(YEAR) + last - first)
            .max()
    };
    let start =
        spans.iter().flatten().map(|span| span.0).min_by_key(|start| (length_from(start), *start));
    let shifts: Vec<i16> =
        spans.iter().map(|span| i16::from(span.is_some_and(|span| Some(span.0) < start))).collect();
    let days = all.iter().zip(&shifts).zip(files).flat_map(|((days, shift), &file)| {
        days.0.iter().map(move |&(day, line)| (day.year.unwrap_or(0) + shift, day, file, line))
    });
    let mut days: Vec<_> = days.collect();
    days.sort_by_key(|&(year, day, ..)| (year, day.month, day.day));
    let number_of =
        |&(year, day, ..): &(i16, Stamp, &File, usize)| day_number(year, day.month, day.day);

    let warn = |&(_, _, file, line): &(i16, Stamp, &File, usize), message: String| {
        Diagnostic::warning(message).in_file(&file.name).on_line(line).with_help(GIVE_YEAR)
    };
    let (year, warning) = match (given, dated, days.first().zip(days.last())) {
        (Some(year), ..) => (year, None),
        (None, _, None) => (1970, None),
        (None, Some(date), Some((first, last))) => {
            let apart = day_number(date.year(), date.month(), date.day())
                - (number_of(first) + number_of(last)) / 2;
            let year = (apart + YEAR / 2).div_euclid(YEAR) as i16;
            let message = format!(
                "this time has no year, and was put in {}, near the trace's other dates",
                year + first.0
            );
            (year, Some(warn(first, message)))
        }
        (None, None, Some((first, _))) => {
            // The same log must give the same ticks on any day, so today's year will not do.
            let holds_all = |year: &i16| {
                let in_year = |(after, day, ..): &(i16, Stamp, _, _)| Stamp {
                    year: Some(year.saturating_add(*after)),
                    ..*day
                };
                days.iter().all(|day| day.2.clock.instants(&in_year(day)).is_ok())
            };
            let februaries = |day| (number_of(day) - FIRST_OF_MARCH).div_euclid(YEAR);
            let warning = match days.iter().find(|day| februaries(day) > februaries(first)) {
                Some(day) => Some(warn(day, PASSES_FEBRUARY.into())),
                None if first
                    .2
                    .clock
                    .zone
                    .as_ref()
                    .is_some_and(|zone| zone.rules.to_fixed_offset().is_err()) =>
                {
                    Some(warn(
                        first,
                        "the log has no years, but when the clocks change depends on the year"
                            .into(),
                    ))
                }
                None => None,
            };
            ((1970..1978).find(holds_all).unwrap_or(1970), warning)
        }
    };
    (shifts.iter().map(|shift| year + shift).collect(), warning)
}
