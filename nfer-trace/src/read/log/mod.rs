//! Reads raw logs: lines of any text, of which patterns make events.
//!
//! `patterns` matches the lines. `evidence` learns from the first lines where their times stand,
//! and `times` then finds the time of each line. A line without one takes that of the line before.

mod automata;
mod backtrack;
mod candidates;
mod evidence;
mod line_times;
mod noise;
mod overlooked;
mod patterns;
mod sieve;
#[cfg(test)]
mod tests;
mod times;

use std::borrow::Cow;

use candidates::{Candidate, is_indented, unknown_time};
use evidence::Evidence;
use line_times::LineTimes;
use nfer_base::Diagnostic;
use nfer_base::text::{Decoded, composed, decode_leniently};
use nfer_base::wording::cited;
use noise::Noise;
pub(crate) use patterns::{FILE_KEY, LINE_KEY};
pub(super) use patterns::{Matches, Patterns};
use times::Habits;

use super::context::Context;
use super::fault::{At, Fault, offset_in};
use super::format::Format;
use super::input::Input;
use super::marks::Moment;
use super::rows::Rows;
use super::signs::Sign;
use super::split::Splitting;
use super::time::{Clock, Strftime};

/// How much of a log is read at a time, while its first lines are looked at.
const LOOK: usize = 64 << 10;
/// This many bytes after a time show whether a zone or a year goes with it.
const SUFFIX: usize = 8;

/// The reader of a raw log.
pub(super) struct Log {
    evidence: Evidence,
    habits: Habits,
    /// A lone CR ends a line only in a file with no LF. Elsewhere it redraws one, as in a progress
    /// bar, and other tools do not count it.
    line_end: u8,
    splitting: Option<Splitting>,
    noise: Noise,
}

impl Log {
    /// Makes the reader from the start of the input, without consuming any. For a live stream it
    /// waits only for the first line, and the caller must pass the lines to [`learn`](Self::learn).
    pub(super) fn detect(input: &mut Input, context: Context) -> Result<Log, Diagnostic> {
        let Context { clock, patterns, tuning, .. } = context;
        input.look_ahead(LOOK.min(tuning.longest_record))?;
        let has = |byte| input.ahead.contains(&byte);
        let line_end = if has(b'\r') && !has(b'\n') { b'\r' } else { b'\n' };
        // The first line may have been cut by `tail -c` or by a rotation.
        let mut first = input.ahead.split(|&byte| byte == b'\n').take(2);
        let splitting = first.find_map(|line| Splitting::Cri.part(line)).map(|_| Splitting::Cri);
        let (evidence, noise) =
            (Evidence::new(clock.year), patterns.map_or(Noise::ALL, |it| it.noise));
        let mut log = Log { habits: evidence.habits(), evidence, line_end, splitting, noise };
        let mut learnt = 0;
        while !input.is_live && log.is_learning(clock) {
            let is_all = input.ended || input.ahead.len() >= tuning.longest_record;
            let whole = log.whole_records(&input.ahead).filter(|_| !input.ended);
            let whole = whole.unwrap_or(if is_all { input.ahead.len() } else { 0 });
            log.learn(&input.ahead[learnt..whole], is_all, clock)?;
            learnt = whole;
            if !log.evidence.is_closed() {
                input.look_ahead(2 * input.ahead.len())?;
            }
        }
        Ok(log)
    }

    /// Takes the next whole lines as evidence, and returns how many of the latest cannot be read
    /// yet. If `is_all`, no more will come, so every question is settled and none waits.
    pub(super) fn learn(
        &mut self,
        bytes: &[u8],
        is_all: bool,
        clock: &Clock,
    ) -> Result<usize, Diagnostic> {
        if !self.is_learning(clock) {
            return Ok(0);
        }
        for line in self.decode(bytes, true)?.text.lines() {
            if !self.evidence.is_closed() {
                self.evidence.see(bare(line), clock)?;
            }
        }
        if is_all {
            self.evidence.close()?;
        }
        self.habits = self.evidence.habits();
        Ok(self.evidence.waiting())
    }

    /// Whether further lines may still change how times are read.
    pub(super) fn is_learning(&self, clock: &Clock) -> bool {
        !self.evidence.is_closed() && !clock.is_unwritten()
    }

    /// The length of the prefix of `shown`, the lines given to [`learn`](Self::learn), that was
    /// used as evidence.
    pub(super) fn learnt_from(&self, shown: &[u8]) -> usize {
        let last = memchr::memchr_iter(self.line_end, shown).nth(self.evidence.lines().max(1) - 1);
        last.filter(|_| self.evidence.is_closed()).map_or(shown.len(), |end| end + 1)
    }

    /// Whether any line has shown how the log writes its times.
    pub(super) fn has_times(&self) -> bool {
        !self.evidence.describe().is_empty()
    }

    /// The warnings that the evidence has raised since the last call.
    pub(super) fn take_warnings(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.evidence.warnings)
    }

    /// Where each of these lines starts, from the last to the first.
    pub(super) fn starts<'b>(&self, bytes: &'b [u8]) -> impl Iterator<Item = usize> + use<'b> {
        let ends = memchr::memrchr_iter(self.line_end, &bytes[..bytes.len().saturating_sub(1)]);
        ends.map(|at| at + 1).chain((!bytes.is_empty()).then_some(0))
    }

    /// The offset and the time of the last line that has a time, if that is over a day from the
    /// time before it. Only a later line can tell whether it is a stray. `earlier` is the last time
    /// before these bytes.
    pub(super) fn last_jump(
        &self,
        bytes: &[u8],
        earlier: Option<Moment>,
        clock: &Clock,
    ) -> Option<(usize, Moment)> {
        let mut end = bytes.len();
        let mut times = self.starts(bytes).filter_map(|start| {
            let line =
                self.decode(&bytes[start..std::mem::replace(&mut end, start)], true).ok()?.text;
            Some((start, self.habits.find(bare(line.trim_end_matches('\n')), clock)?.valid()?))
        });
        let last = times.next()?;
        times.next().map(|it| it.1).or(earlier)?.is_far_from(last.1).then_some(last)
    }

    fn read_lines<'t>(
        &self,
        text: &'t str,
        line_times: &mut LineTimes,
        rows: &mut Rows,
    ) -> Result<(), Fault<'t>> {
        let patterns = rows.patterns.expect("only patterns make a trace a raw log");
        let (mut scan, mut matches) = (patterns.scan(text), Matches::default());
        // For the last line that had a time: its bytes up to just after that time, the time, and
        // the time's text.
        let mut known: Option<(&[u8], Moment, &str)> = None;
        let last = (!text.is_empty() && !text.ends_with('\n')).then_some(text.len());
        let (mut next, may_repeat) = (0, self.habits.is_settled_by_start());
        let may_skip = rows.options.skips_bad_lines == Some(true);
        for end in memchr::memchr_iter(b'\n', text.as_bytes()).chain(last) {
            let line = bare(&text[std::mem::replace(&mut next, end + 1)..end]);
            let start = offset_in(text, line);
            let is_match = scan.matches(start..start + line.len(), &mut matches, rows);
            // If this line turns out to be faulty and is skipped, its time must leave no trace.
            let before_line = match is_match && may_skip {
                true => Some((*line_times, rows.marks.all.len(), rows.marks.finest)),
                false => None,
            };
            // Even a line that matches nothing needs its time read, for the trace's end and its
            // years. Most lines start as the last one did, and then its time is reused.
            let mut own =
                known.filter(|(start, ..)| may_repeat && line.as_bytes().starts_with(start));
            if let Some((_, moment, _)) = own {
                line_times.repeat(moment, rows.line, &mut rows.marks);
            } else if let Some(time) = self.habits.find(line, rows.clock) {
                let moment = if is_match { Some(time.require(line)?) } else { time.valid() };
                if let Some(moment) = moment {
                    check_suffix(line, &time, rows);
                    // A line too short for this prefix gets `\n` instead, which no line starts
                    // with.
                    let start = line.as_bytes().get(..time.span.end + SUFFIX).unwrap_or(b"\n");
                    own = Some((start, moment, &line[time.span]));
                    known = own;
                    rows.marks.note_fineness(moment, rows.clock.date_tick);
                    line_times.pass(moment, rows.line, &mut rows.marks);
                }
            }
            match own.filter(|_| is_match) {
                Some((_, moment, text)) => {
                    rows.signs.note(Sign::of_moment(moment), rows.line, text)
                }
                None if is_match => self.check_untimed(line, rows)?,
                None => {}
            }
            let period = rows.next_record();
            if is_match {
                line_times.mark(&mut rows.marks);
                if let Err(error) = patterns.push_events(line, &matches, None, period, rows) {
                    if let Some((times, marks, finest)) = before_line {
                        (*line_times, rows.marks.finest) = (times, finest);
                        rows.marks.all.truncate(marks);
                    }
                    return Err(error).at(line);
                }
            }
            rows.counts.read += 1;
            rows.counts.blank += usize::from(own.is_none() && line.trim_ascii().is_empty());
            rows.counts.untimed += usize::from(own.is_none());
            rows.counts.borrowing += usize::from(is_match && own.is_none() && !is_indented(line));
            rows.line += 1;
        }
        Ok(())
    }

    /// Checks a matched line in which no time was found, and which so takes that of the line
    /// before. If it seems to have a time after all, that is a warning, or an error if the log's
    /// layout is unknown.
    fn check_untimed<'t>(&self, line: &'t str, rows: &mut Rows) -> Result<(), Fault<'t>> {
        const HELP: &str = "other lines have their times elsewhere or in another layout; \
                            ‹time-format› says which to take";
        if rows.clock.notation.is_some() || is_indented(line) || line.starts_with('#') {
            return Ok(());
        }
        let date = candidates::all(line, rows.clock, self.habits.suffixes).next();
        let text = match (date, unknown_time(line)) {
            (None, Some((text, format))) if self.habits.has_unknown_layout => {
                let message = format!("the time {} has no date in a known layout", cited(text));
                let help = format!("say how times are written, as in ‹time-format: {format}›");
                return Err(Fault::new(text, message, help));
            }
            (Some(date), _) => &line[date.span],
            (None, Some((text, _))) => text,
            (None, None) => return Ok(()),
        };
        rows.warn_once(HELP, || {
            format!("this line has the time of the line before it, not {}", cited(text))
        });
        Ok(())
    }
}

/// Warns if the pattern of `time-format` stops short of text that changes a time.
fn check_suffix(line: &str, time: &Candidate, rows: &mut Rows) {
    let lacks =
        |pattern: &Strftime| pattern.lacks(&line[time.span.end..], rows.clock.zone.is_some());
    if let Some(directive) = rows.clock.pattern().and_then(lacks) {
        rows.warn_once(
            &format!("add `{directive}` to ‹time-format› if it belongs to the time"),
            || {
                format!(
                    "what follows the time {} was not read with it",
                    cited(&line[time.span.clone()])
                )
            },
        );
    }
}

/// A line without a leading byte-order mark, as joining files leaves, and without any trailing CR
/// or Ctrl-Z.
#[inline]
fn bare(line: &str) -> &str {
    line.strip_prefix('\u{feff}').unwrap_or(line).trim_end_matches(['\r', '\u{1a}'])
}

impl Format for Log {
    fn whole_records(&self, bytes: &[u8]) -> Option<usize> {
        match self.splitting {
            Some(splitting) => splitting.whole_records(bytes),
            None => memchr::memrchr(self.line_end, bytes).map(|at| at + 1),
        }
    }

    fn decode<'b>(&self, bytes: &'b [u8], _: bool) -> Result<Decoded<'b>, Diagnostic> {
        let Decoded { mut text, guess } = decode_leniently(bytes);
        if self.line_end == b'\r' {
            text = text.replace('\r', "\n").into();
        }
        text = self.noise.remove(self.splitting.into_iter().fold(text, |text, it| it.joined(text)));
        if let Cow::Owned(composed) = composed(&text) {
            text = composed.into();
        }
        Ok(Decoded { text, guess })
    }

    fn read<'t>(&self, text: &'t str, _: bool, rows: &mut Rows) -> Result<(), Fault<'t>> {
        let mut line_times = LineTimes::default();
        let outcome = self.read_lines(text, &mut line_times, rows);
        line_times.finish(&mut rows.marks);
        outcome
    }

    fn describe(&self) -> (&'static str, Vec<String>) {
        (
            if self.splitting.is_some() { "a container's raw log" } else { "a raw log" },
            self.evidence.describe(),
        )
    }

    fn as_log(&mut self) -> Option<&mut Log> {
        Some(self)
    }

    fn overlong(&self) -> (&'static str, &'static str) {
        ("line", "a log is read line by line; check that this file is one")
    }
}
