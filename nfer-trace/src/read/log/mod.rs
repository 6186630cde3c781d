//! Raw logs: lines of any text, of which patterns make events.

mod backtrack;
mod patterns;
mod sieve;
#[cfg(test)]
mod tests;
mod times;

use std::borrow::Cow;

pub(crate) use patterns::{FILE_KEY, LINE_KEY};
pub(super) use patterns::{Matches, Patterns};
use times::Place;

use super::fault::{At, Fault};
use super::input::Input;
use super::marks::{Moment, Passage};
use super::pieces::Tuning;
use super::rows::{Format, Rows};
use super::signs::Sign;
use super::time::Clock;
use nfer_base::Diagnostic;
use nfer_base::text::{Decoded, cited, composed, decode_leniently};

/// Where a log has its times is judged by at most this many of its first lines and bytes.
const LINES_SAMPLED: usize = 200;
const BYTES_SAMPLED: usize = 64 << 10;

/// This many bytes after a time show whether a zone or a year goes with it.
const SUFFIX: usize = 8;

/// The reader of a raw log.
pub(super) struct Log {
    place: Place,
    /// A lone CR ends a line only in a file with no LF. Elsewhere it redraws one, as in a progress
    /// bar, and other tools do not count it.
    line_end: u8,
}

impl Log {
    /// Looks at the start of the input, and takes nothing from it. A live stream is read only up
    /// to the first line with a time.
    pub(super) fn detect(
        input: &mut Input,
        clock: &Clock,
        tuning: Tuning,
    ) -> Result<Log, Diagnostic> {
        let most = BYTES_SAMPLED.min(tuning.longest_record);
        loop {
            input.look_ahead(most)?;
            let has = |byte| input.ahead.contains(&byte);
            let line_end = if has(b'\r') && !has(b'\n') { b'\r' } else { b'\n' };
            let mut log = Log { place: Place::Nowhere, line_end };
            let whole = log.whole_records(&input.ahead).filter(|_| !input.ended);
            let sample = log.decode(&input.ahead[..whole.unwrap_or(input.ahead.len())], true)?.text;
            let lines: Vec<&str> = sample.lines().take(LINES_SAMPLED).collect();
            log.place = Place::of(&lines, clock).map_err(|fault| fault.within(&sample))?;
            let is_all = input.ended || input.ahead.len() >= most || lines.len() == LINES_SAMPLED;
            if is_all
                || clock.counts_rows()
                || lines.iter().any(|line| log.place.find(line, clock).is_some())
            {
                return Ok(log);
            }
        }
    }

    fn warn_of_other_date(&self, line: &str, rows: &mut Rows) {
        const HELP: &str = "other lines have their times elsewhere or in another layout; \
                            ‹time-format› says which to take";
        if let Some(date) = self.place.passed_over(line) {
            rows.warn_once(HELP, || {
                format!("this line has the time of the line before it, not {}", cited(date))
            });
        }
    }
}

impl Format for Log {
    fn whole_records(&self, bytes: &[u8]) -> Option<usize> {
        memchr::memrchr(self.line_end, bytes).map(|at| at + 1)
    }

    fn decode<'b>(&self, bytes: &'b [u8], _: bool) -> Result<Decoded<'b>, Diagnostic> {
        let mut decoded = decode_leniently(bytes);
        if self.line_end == b'\r' {
            decoded.text = decoded.text.replace('\r', "\n").into();
        }
        if let Cow::Owned(text) = composed(&decoded.text) {
            decoded.text = text.into();
        }
        Ok(decoded)
    }

    fn read<'t>(&self, text: &'t str, _: bool, rows: &mut Rows) -> Result<(), Fault<'t>> {
        let patterns = rows.patterns.expect("only patterns make a trace a raw log");
        let (mut scan, mut matches) = (patterns.scan(text), Matches::default());
        let mut passage = Passage::default();
        // The start of the last line that had a time, and that time with its text.
        let mut known: Option<(&[u8], Moment, &str)> = None;
        let last = (!text.is_empty() && !text.ends_with('\n')).then_some(text.len());
        let mut next = 0;
        for end in memchr::memchr_iter(b'\n', text.as_bytes()).chain(last) {
            let whole = &text[std::mem::replace(&mut next, end + 1)..end];
            // Joining files leaves byte-order marks inside.
            let line = whole.strip_prefix('\u{feff}').unwrap_or(whole);
            let start = end - line.len();
            let line = line.trim_end_matches(['\r', '\u{1a}']);
            let is_match = scan.matches(start..start + line.len(), &mut matches, rows);
            // The trace's end and its years depend on every line, but most repeat the last time.
            let mut is_dated = known.is_some_and(|(start, ..)| line.as_bytes().starts_with(start));
            if !is_dated && let Some(time) = self.place.find(line, rows.clock) {
                let moment = if is_match { Some(time.require(line)?) } else { time.valid() };
                if let Some(moment) = moment {
                    // No line starts with a line end, so a short one is never taken for another.
                    let start = line.as_bytes().get(..time.span.end + SUFFIX).unwrap_or(b"\n");
                    (known, is_dated) = (Some((start, moment, &line[time.span])), true);
                    passage.pass(moment, rows.line, &mut rows.marks);
                }
            }
            if is_match {
                match known.filter(|_| is_dated) {
                    Some((_, moment, text)) => {
                        rows.signs.note(Sign::of_moment(moment), rows.line, text)
                    }
                    None => self.warn_of_other_date(line, rows),
                }
            }
            let period = rows.next_record();
            if is_match {
                passage.mark(&mut rows.marks);
                patterns.push_events(line, &matches, None, period, rows).at(line)?;
            }
            rows.line += 1;
        }
        passage.finish(&mut rows.marks);
        Ok(())
    }

    fn overlong(&self) -> (&'static str, &'static str) {
        ("line", "a log is read line by line; check that this file is one")
    }
}
