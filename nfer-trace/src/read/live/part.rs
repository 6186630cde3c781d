//! One file of a log that is still being written: its format, and its text that has not been read.

use std::io::{ErrorKind, Read};

use nfer_base::cell::Heap;
use nfer_base::text::{count_lines, utf8_stream};
use nfer_base::{Diagnostic, Encoding};
use serde::{Deserialize, Serialize};

use super::bytes::Bytes;
use super::intake::Intake;
use super::primer::{Primer, detected, inherits, is_header, stands_alone};
use super::series::Series;
use crate::read::context::Context;
use crate::read::format::Format;
use crate::read::input::{Input, cannot_read_on, overlong};
use crate::read::marks::Moment;
use crate::read::pieces::Tuning;

/// The most bytes in a batch, unless one record is longer.
pub(super) const BATCH: usize = 256 << 10;

/// What a [`Part`] is rebuilt from.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedPart {
    encoding: Option<String>,
    primer: Option<Primer>,
    /// Whether the primer is known to give this file's format. Until then it is that of the file
    /// before.
    is_own: bool,
    /// The text that has not been read, and the number of lines before it.
    ahead: Bytes,
    line_ends: usize,
    /// For a raw log: how many bytes of `ahead` it has learnt from, and how many of the last of
    /// those lines must wait for more evidence.
    learnt: (usize, usize),
}

/// How the first line after a truncation relates to the unfinished line that was read before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Joint {
    /// The first line makes no sense alone, so it is the rest of a line.
    Rest,
    /// It is a line of its own.
    Apart,
    /// It could be either.
    Unclear,
}

/// One file of a [`Series`].
#[derive(Default)]
pub struct Part {
    saved: SavedPart,
    intake: Intake,
    /// The bytes of the intake as UTF-8, once enough have come to tell their encoding.
    decoded: Option<Box<dyn Read + Send>>,
    pub(super) surely_utf8: bool,
    pub(super) has_ended: bool,
    /// An error in decoding, which is reported once the lines before it have been read.
    fault: Option<Diagnostic>,
    format: Option<Box<dyn Format>>,
    /// The warnings from finding the format, which go out with the next batch.
    pub(super) warnings: Vec<Diagnostic>,
}

impl From<SavedPart> for Part {
    fn from(saved: SavedPart) -> Part {
        Part { surely_utf8: saved.encoding.is_some(), saved, ..Part::default() }
    }
}

impl Part {
    /// The next file of the same log. It has a format and line numbers of its own, but keeps the
    /// layout of a raw log's times, and a table's header unless it brings one.
    pub fn next_file(&self) -> Part {
        SavedPart { primer: self.saved.primer.clone(), ..SavedPart::default() }.into()
    }

    /// The part for more lines of this file, after it was taken to have ended.
    pub fn reopened(&self) -> Part {
        self.save().into()
    }

    /// What rebuilds this part.
    pub fn save(&self) -> SavedPart {
        self.saved.clone()
    }

    /// Whether the format is known.
    pub fn has_format(&self) -> bool {
        self.saved.is_own
    }

    /// Whether any text that it was handed is still unread.
    pub fn has_text(&self) -> bool {
        self.bytes_waiting() > 0
    }

    /// The length of that text.
    pub fn bytes_waiting(&self) -> usize {
        self.saved.ahead.trim_ascii_start().len()
    }

    /// How many lines have been read or skipped.
    pub fn lines(&self) -> usize {
        self.saved.line_ends
    }

    /// Takes the next whole lines of the file, or else its last bytes.
    pub fn push(&mut self, series: &Series, bytes: &[u8], is_last: bool) -> Result<(), Diagnostic> {
        // A file may start with more zero bytes than one piece holds, and only its text shows its
        // encoding.
        if self.decoded.is_none() && !is_last && bytes.iter().all(|&byte| byte == 0) {
            return Ok(());
        }
        self.intake.add(bytes, is_last);
        if self.decoded.is_none() && (is_last || bytes.contains(&b'\n') || bytes.len() >= BATCH) {
            let options = &series.source.options;
            let known =
                self.saved.encoding.as_ref().map(|it| it.parse::<Encoding>()).transpose()?;
            let (name, intake) = (series.name(), self.intake.clone());
            let text =
                utf8_stream(name, intake, known.or(options.encoding), options.purpose(), true)?;
            self.saved.encoding = text.encoding.map(|it| it.to_string());
            (self.surely_utf8, self.decoded) = (text.encoding.is_some(), Some(text.bytes));
        }
        match self.decoded.as_mut().map(|text| text.read_to_end(&mut self.saved.ahead)) {
            Some(Ok(_)) => self.has_ended = true,
            Some(Err(error)) if error.kind() != ErrorKind::WouldBlock => {
                let line = self.saved.line_ends + count_lines(&self.saved.ahead) + 1;
                self.fault.get_or_insert(cannot_read_on(&error).on_line(line));
            }
            _ => {}
        }
        Ok(())
    }

    /// Reads on in a stream that can wait for its next line.
    pub(super) fn pull(&mut self, input: &mut Input) {
        input.ahead = std::mem::take(&mut self.saved.ahead);
        if let Err(error) = input.look_ahead(BATCH.max(2 * input.ahead.len())) {
            let line = self.saved.line_ends + error.line().unwrap_or(1);
            self.fault = Some(error.on_line(line));
        }
        *self.saved.ahead = std::mem::take(&mut input.ahead);
        (self.surely_utf8, self.has_ended) = (input.surely_utf8, input.ended);
    }

    /// Skips the first `lines` lines of the file. It learns the format from the text that was
    /// pushed, which must be the start of the file, and then drops that text.
    pub fn skip(&mut self, series: &Series, lines: usize) -> Result<(), Diagnostic> {
        let heap = Heap::default();
        let context = series.context(&heap);
        if self.has_text() && !self.find_format(context)? {
            let has_ended = std::mem::replace(&mut self.has_ended, true);
            self.find_format(context)?;
            self.has_ended = has_ended;
        }
        self.learn(self.saved.ahead.len(), false, context)?;
        self.consume(self.saved.ahead.len(), lines);
        Ok(())
    }

    /// Tells whether the first `line` after a truncation continues `head`, the unfinished line that
    /// was read before it.
    pub fn joint(&self, series: &Series, head: &[u8], line: &[u8]) -> Joint {
        let heap = Heap::default();
        let context = series.context(&heap);
        // If this is the first line of all, it has to show the format itself.
        let joined = Primer { text: Bytes([head, line].concat()), is_all: true };
        let Ok(Some(mut format)) = self.saved.primer.as_ref().unwrap_or(&joined).format(context)
        else {
            return Joint::Unclear;
        };
        let is_log = format.as_log().is_some();
        let mut fits = |line: &[u8]| {
            stands_alone(&mut *format, line, context) || is_header(line, context.options)
        };
        match fits(line) {
            false => Joint::Rest,
            true if is_log || head.is_empty() || !fits(&joined.text) => Joint::Apart,
            true => Joint::Unclear,
        }
    }

    /// Finds the format, and says whether the text so far was enough for that.
    fn find_format(&mut self, context: Context) -> Result<bool, Diagnostic> {
        if self.format.is_some() {
            return Ok(true);
        }
        let mut known =
            self.saved.primer.as_ref().map(|it| it.format(context)).transpose()?.flatten();
        let SavedPart { primer, is_own, ahead, line_ends, .. } = &mut self.saved;
        if !*is_own && let Some(format) = known.as_deref_mut() {
            let Some(is_inherited) = inherits(format, ahead, self.has_ended, context) else {
                return Ok(false);
            };
            *is_own = is_inherited;
        }
        if *is_own && known.is_some() {
            self.format = known;
            return Ok(true);
        }
        let Some((mut found, seen, taken)) =
            detected(ahead, self.has_ended, self.surely_utf8, context)?
        else {
            return Ok(false);
        };
        // A raw log's primer is the lines that it goes on to learn from.
        let text = if found.format.as_log().is_some() { &[] } else { &ahead[..seen] };
        // An empty file says nothing, and leaves the format of the one before it to the next.
        if !ahead.is_empty() {
            let own = Primer { text: Bytes(text.to_vec()), is_all: self.has_ended };
            (*primer, *is_own) = (Some(own), true);
        }
        ahead.drain(..taken);
        *line_ends += found.before.line_ends;
        (self.format, self.warnings) = (Some(found.format), found.before.warnings);
        Ok(true)
    }

    /// Lets the reader of a raw log learn from the first `whole` bytes, as far as it has not seen
    /// them, and adds those that it uses to the primer.
    fn learn(&mut self, whole: usize, is_all: bool, context: Context) -> Result<(), Diagnostic> {
        let SavedPart { primer, ahead, learnt, .. } = &mut self.saved;
        let log = self.format.as_mut().and_then(|format| format.as_log());
        if let Some((log, primer)) = log.zip(primer.as_mut()).filter(|_| whole > learnt.0 || is_all)
        {
            let (new, is_learning) = (&ahead[learnt.0..whole], log.is_learning(context.clock));
            *learnt = (whole, log.learn(new, is_all, context.clock)?);
            if is_learning {
                primer.text.extend(new);
                let length = log.learnt_from(&primer.text);
                primer.text.truncate(length);
                primer.is_all = !log.is_learning(context.clock);
            }
            self.warnings.extend(log.take_warnings());
        }
        Ok(())
    }

    /// How many bytes can be read now, or `None` if more must come first.
    ///
    /// A line of a raw log is held back while the layout of its time is uncertain. So is one whose
    /// time jumps by over a day, until the next line shows whether it is a stray. In that case its
    /// time is returned too, as the neighbour of the last line that is read.
    pub(super) fn ready(
        &mut self,
        series: &Series,
    ) -> Result<Option<(usize, Option<Moment>)>, Diagnostic> {
        let (heap, mut least) = (Heap::default(), 0);
        let context = series.context(&heap);
        while self.find_format(context)?
            && let Some(whole) = self.whole_records(least)?
        {
            let is_all = self.has_ended && whole == self.saved.ahead.len();
            self.learn(whole, is_all, context)?;
            let Some(log) = self.format.as_mut().and_then(|format| format.as_log()) else {
                return Ok(Some((whole, None)));
            };
            let SavedPart { ahead, learnt, .. } = &self.saved;
            let waiting = log.starts(&ahead[..learnt.0]).take(learnt.1).last();
            let (length, times) = (waiting.map_or(whole, |it| it.min(whole)), series.times());
            let jump = log.last_jump(&ahead[..length], times.last_moment(), &times.clock);
            let may_wait = !is_all && whole < Tuning::USUAL.longest_record;
            match jump.filter(|&(_, moment)| may_wait && !times.is_sure(moment)) {
                Some((start @ 1.., moment)) => return Ok(Some((start, Some(moment)))),
                None if length > 0 || is_all => return Ok(Some((length, None))),
                _ => least = whole,
            }
        }
        self.fault.clone().map_or(Ok(None), Err)
    }

    /// Where a batch of whole records ends that goes on after the first `least` bytes, or `None` if
    /// no further record is complete.
    fn whole_records(&self, least: usize) -> Result<Option<usize>, Diagnostic> {
        let (format, ahead) = (self.format(), &self.saved.ahead[least..]);
        let first = format.whole_records(&ahead[..ahead.len().min(BATCH)]);
        match first.or_else(|| format.whole_records(ahead)) {
            _ if self.has_ended && (ahead.len() <= BATCH || first.is_none()) => {
                Ok(Some(self.saved.ahead.len()))
            }
            None if ahead.len() > Tuning::USUAL.longest_record => {
                Err(overlong(format, Tuning::USUAL).on_line(self.saved.line_ends + 1))
            }
            length => Ok(length.map(|length| least + length)),
        }
    }

    pub(super) fn format(&self) -> &dyn Format {
        self.format.as_deref().expect("records are ready only once the format is known")
    }

    pub(super) fn ahead(&self) -> &[u8] {
        &self.saved.ahead
    }

    /// Drops `length` bytes that have been read. `line_ends` is the new total of lines read.
    pub(super) fn consume(&mut self, length: usize, line_ends: usize) {
        let saved = &mut self.saved;
        saved.ahead.drain(..length);
        (saved.learnt.0, saved.line_ends) = (saved.learnt.0.saturating_sub(length), line_ends);
    }
}
