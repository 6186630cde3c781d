//! How each file was read, for a person to check at a glance.

use nfer_base::interval::Period;
use nfer_base::wording::counted;

use super::batch::LineCounts;
use super::file::File;
use super::signs::Sign;
use super::time::{Clock, Notation};
use crate::people::{Calendar, date_or_ticks, inert};

/// What was found out about one file.
#[derive(Clone, Debug)]
pub(crate) struct Overview {
    name: String,
    format: &'static str,
    times: Vec<String>,
    zone: Option<String>,
    /// The earliest and the latest time of a raw log's lines.
    span: Option<Period>,
    pub(crate) is_timeless: bool,
    is_log: bool,
    pub(crate) counts: LineCounts,
    line_ends: usize,
    skipped: usize,
}

impl Overview {
    pub(super) fn of(file: &File) -> Overview {
        let Clock { notation, zone, .. } = &file.clock;
        let times = match notation {
            Some(Notation::Row) => vec!["the numbers of the rows".to_owned()],
            Some(Notation::Timeless) => vec!["none; the rows are facts".to_owned()],
            _ => file.format.1.clone(),
        };
        let local =
            zone.as_ref().map_or("UTC, since none is given".to_owned(), ToString::to_string);
        let has_offsets = file.signs.has(Sign::UtcDate) || file.signs.has(Sign::ZonedDate);
        let zone = match (file.signs.has(Sign::LocalDate), has_offsets) {
            (true, true) => Some(format!("as written, or else {local}")),
            (true, false) => Some(local),
            (false, true) => Some("as written".to_owned()),
            (false, false) => None,
        };
        Overview {
            name: file.name.clone(),
            format: file.format.0,
            times,
            zone,
            span: file.span.filter(|_| file.is_log),
            is_timeless: file.clock.is_timeless(),
            is_log: file.is_log,
            counts: file.counts,
            line_ends: file.line_ends,
            skipped: file.skipped.count,
        }
    }

    /// The overview as text. `events` has the number of the file's events and the period that
    /// covers them.
    pub(crate) fn text(
        &self,
        events: Option<(usize, Period)>,
        calendar: Option<Calendar>,
    ) -> String {
        let (count, of_events) = events.map_or((0, None), |(count, period)| (count, Some(period)));
        let time = |time| date_or_ticks(time, calendar);
        let span = self.span.or(of_events).filter(|_| !self.is_timeless);
        let LineCounts { read, matched, untimed, .. } = self.counts;
        let mut lines = match self.is_log {
            true => {
                vec![format!("{read} read, {matched} matched, {untimed} with no time")]
            }
            false => [(self.line_ends, "read"), (matched, "matched")]
                .iter()
                .filter(|it| it.0 > 0)
                .map(|(count, what)| format!("{count} {what}"))
                .collect(),
        };
        lines.extend((self.skipped > 0).then(|| format!("{} malformed", self.skipped)));
        lines.push(counted(count, "event"));
        let facts = [
            ("format", Some(self.format.to_owned())),
            ("times", Some(self.times.join("; ")).filter(|it| !it.is_empty())),
            ("zone", self.zone.clone()),
            ("span", span.map(|span| format!("{} to {}", time(span.start), time(span.end)))),
            ("lines", Some(lines.join(", "))),
        ];
        let facts = facts.into_iter().filter_map(|(what, fact)| {
            Some(format!("\n  {:8}{}", format!("{what}:"), inert(&fact?)))
        });
        inert(&self.name) + &String::from_iter(facts)
    }
}
