//! One file of a log: buffers its bytes, and hands whole lines to the [`Part`] that parses them.
//!
//! Where a truncation separates two files, a line may start in one lane and end in the next. The
//! [`mod@cut`] module deals with that.

mod cut;

use std::fs::File;
use std::sync::Arc;
use std::time::Instant;

use cut::Cut;
use nfer_core::{Diagnostic, TraceError};
use nfer_trace::live::{Bytes, LiveBatch, Part, SavedPart, Series, cannot_read_on};
use serde::{Deserialize, Serialize};

use super::pipe::Pipe;
use super::tail::{HOLE, Inode, Mark, Tail};

/// How much is read at a time. A file's first piece is small, since it may wait long for its turn.
const PIECE: usize = 256 << 10;
const FIRST_PIECE: usize = 16 << 10;
/// The most bytes that wait for a line break. A longer line, such as a whole JSON array, is handed
/// on in pieces.
const LONGEST_HELD: usize = 1 << 20;

pub enum Input {
    File(Tail),
    Pipe(Pipe),
    /// The file is not open: it was truncated, or has not been found since a restart. The mark
    /// serves to find a copy of it.
    Gone(Inode, Mark),
}

/// Whether more can come in a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    /// The log's name leads to it.
    #[default]
    Current,
    /// It has been renamed, but a writer may still have it open.
    Rotated,
    /// Nothing will be added: it is a copy or compressed, or its rest is lost.
    Closed,
}

/// What a state saves of a lane, besides its place in the file and its part.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Progress {
    pub role: Role,
    /// Bytes that have been read, but not yet handed to the part.
    held: Bytes,
    /// Whether the lane waits for the one before it to end, since that may hold the start of this
    /// file's first line.
    pub awaits_cut: bool,
    cut: Option<Cut>,
    /// Whether the end of the file could not be read, so that lines may be lost.
    pub is_incomplete: bool,
    /// Whether the file had been read to its end when the lane was saved.
    pub was_at_end: bool,
    /// Whether a last line without a line break was read, because nothing followed it.
    was_broken_off: bool,
    /// The latest time of its lines so far. Before its first batch, the time that [`Series::peek`]
    /// saw.
    pub time: Option<u64>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedLane {
    /// `None` for a pipe.
    pub file: Option<(Inode, Mark)>,
    part: Option<SavedPart>,
    progress: Progress,
}

pub struct Lane {
    pub input: Input,
    /// The parser. It is made once the previous file has shown its format, which this one may
    /// inherit.
    pub part: Option<Part>,
    pub progress: Progress,
    /// Whether the part may have a batch.
    pub is_ready: bool,
    /// The last read found nothing.
    pub is_drained: bool,
    /// The last read filled its buffer, so more is probably there.
    pub is_behind: bool,
    /// Whether the part has been told that its file has ended.
    is_ending: bool,
    /// Whether the part has given its last batch.
    pub has_ended: bool,
    /// When the lane last read bytes or gave a batch.
    pub last_bytes_at: Instant,
    /// When it last gave a line with a time.
    pub last_time_at: Instant,
}

impl Lane {
    pub fn new(input: Input, role: Role) -> Lane {
        Lane {
            input,
            part: None,
            progress: Progress { role, ..Progress::default() },
            is_ready: false,
            is_drained: false,
            is_behind: false,
            is_ending: false,
            has_ended: false,
            last_bytes_at: Instant::now(),
            last_time_at: Instant::now(),
        }
    }

    pub fn of_file(tail: Tail, role: Role) -> Lane {
        let role = if tail.is_packed() { Role::Closed } else { role };
        Lane::new(Input::File(tail), role)
    }

    /// Its file and its place there, unless it is a pipe.
    pub fn place(&self) -> Option<(Inode, &Mark)> {
        match &self.input {
            Input::File(tail) => Some((tail.inode, &tail.mark)),
            Input::Gone(inode, mark) => Some((*inode, mark)),
            Input::Pipe(_) => None,
        }
    }

    /// How many bytes of its file the part has been handed.
    fn passed(&self) -> usize {
        let read = self.place().map_or(0, |(_, mark)| mark.offset.saturating_sub(mark.hole));
        usize::try_from(read).unwrap_or(usize::MAX).saturating_sub(self.progress.held.len())
    }

    pub fn save(&self) -> SavedLane {
        SavedLane {
            file: self.place().map(|(inode, mark)| (inode, mark.clone())),
            part: self.part.as_ref().map(Part::save),
            progress: Progress { was_at_end: self.is_drained, ..self.progress.clone() },
        }
    }

    /// Restores a saved lane, whose file is still to be found. A pipe cannot be read again, so its
    /// lane is closed.
    pub fn restore(SavedLane { file, part, mut progress }: SavedLane) -> Lane {
        progress.role = if file.is_some() { progress.role } else { Role::Closed };
        let ((inode, mark), is_ready) = (file.unwrap_or_default(), part.is_some());
        let lane = Lane::new(Input::Gone(inode, mark), progress.role);
        Lane { part: part.map(Part::from), progress, is_ready, ..lane }
    }

    pub fn tail(&self) -> Option<&Tail> {
        if let Input::File(tail) = &self.input { Some(tail) } else { None }
    }

    /// The lane's file, and how many of its bytes have been parsed.
    pub fn position(&self) -> Option<(Arc<File>, u64)> {
        let (file, read) = self.tail()?.position();
        let waiting = self.progress.held.len() + self.part.as_ref().map_or(0, Part::bytes_waiting);
        Some((file, read.saturating_sub(waiting as u64)))
    }

    /// Whether it has whole lines that have not been parsed yet.
    pub fn has_lines(&self) -> bool {
        past_last_line(&self.progress.held) > 0 || self.part.as_ref().is_some_and(Part::has_text)
    }

    /// Whether it has the start of a line whose end has not come.
    pub fn is_within_line(&self) -> bool {
        let Progress { held, cut, .. } = &self.progress;
        held.len() > past_last_line(held) || cut.as_ref().is_some_and(|cut| !cut.head.is_empty())
    }

    pub fn has_unread(&self) -> bool {
        self.has_lines() || self.is_within_line()
    }

    /// Handles an error in reading. A rotated file is closed, with a warning of lost lines. For any
    /// other file the error ends the run.
    pub fn fail(
        &mut self,
        name: &str,
        error: &std::io::Error,
        is_rotated: bool,
    ) -> Result<Diagnostic, Diagnostic> {
        if let Some((inode, mark)) = self.place().filter(|_| is_rotated) {
            (self.input, self.progress.role) = (Input::Gone(inode, mark.clone()), Role::Closed);
            self.progress.is_incomplete = true;
            return Ok(Diagnostic::warning(format!(
                "a rotated file cannot be read on, so lines are lost: {error}"
            )));
        }
        Err(match self.part.as_ref().map_or(0, Part::lines) {
            0 => Diagnostic::unreadable(name, error),
            lines => cannot_read_on(error).in_file(name).on_line(lines + 1),
        })
    }

    /// Reads the next piece. Returns false if the file has been truncated or rewritten.
    pub fn fetch(&mut self) -> std::io::Result<bool> {
        let (held, is_new) = (&mut self.progress.held, self.progress.time.is_none());
        let most = if is_new { FIRST_PIECE.max(held.len()) } else { PIECE };
        let bytes = match &mut self.input {
            Input::File(tail) => tail.read(most)?,
            Input::Pipe(pipe) => Some(pipe.read(most)?),
            Input::Gone(..) => Some(Vec::new()),
        };
        let Some(mut bytes) = bytes else { return Ok(false) };
        (self.is_drained, self.is_behind) = (bytes.is_empty(), bytes.len() >= most);
        if !self.is_drained {
            (self.last_bytes_at, self.has_ended) = (Instant::now(), false);
        }
        if held.is_empty() {
            **held = bytes
        } else {
            held.append(&mut bytes)
        }
        Ok(true)
    }

    /// Whether it should read more. A lane that has no part yet reads just one piece, so that its
    /// file can be recognised after a rotation.
    pub fn needs_bytes(&self) -> bool {
        !self.is_ready && (self.part.is_some() || self.progress.held.is_empty())
    }

    /// Hands the part the whole lines that have been read, or with `is_all` every byte.
    pub fn push(
        &mut self,
        series: &Series,
        is_all: bool,
        losses: &mut Vec<Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let held = &self.progress.held;
        let takes_all = is_all || held.len() > LONGEST_HELD || held.ends_with(&HOLE);
        let whole = if takes_all { held.len() } else { past_last_line(held) };
        if self.part.is_none() || whole == 0 && !is_all {
            return Ok(());
        }
        let rest = self.progress.held.split_off(whole);
        let mut lines = std::mem::replace(&mut *self.progress.held, rest);
        self.mend_first_line(series, &mut lines, losses);
        self.progress.was_broken_off = is_all && lines.len() > past_last_line(&lines);
        self.is_ready = true;
        self.part.iter_mut().try_for_each(|part| part.push(series, &lines, false))
    }

    /// Tells the part that the file ends with what it has been handed.
    pub fn end(&mut self, series: &Series) -> Result<(), Diagnostic> {
        (self.is_ending, self.is_ready) = (true, true);
        self.part.iter_mut().try_for_each(|part| part.push(series, &[], true))
    }

    /// Leaves out the line that the file ends within, since its rest is lost.
    pub fn drop_unfinished_line(&mut self) {
        self.progress.held.clear();
    }

    /// The next batch, if the part has one.
    pub fn next(&mut self, series: &mut Series) -> Result<Option<LiveBatch>, TraceError> {
        let Some(part) = &mut self.part else { return Ok(None) };
        let batch = series.next(part)?;
        self.is_ready = batch.is_some() && (self.is_ending || part.has_text());
        if let Some(batch) = &batch {
            self.progress.time = self.progress.time.max(batch.reached);
            if batch.is_last {
                // A rotated file may get more lines after all.
                (*part, self.is_ready) = (part.reopened(), false);
                (self.is_ending, self.has_ended) = (false, true);
            } else {
                self.last_bytes_at = Instant::now();
            }
            if batch.reached.is_some() {
                self.last_time_at = Instant::now();
            }
        }
        Ok(batch)
    }

    /// For `--from-end`: skips the lines that the file has now, after learning its format from the
    /// first of them.
    pub fn skip(&mut self, series: &Series) -> Result<(), Diagnostic> {
        let (mut part, mut count) = (Part::default(), 0);
        for piece in 0.. {
            let is_intact =
                self.fetch().map_err(|error| Diagnostic::unreadable(series.name(), &error));
            if !is_intact? || self.is_drained {
                break;
            }
            let held = &mut self.progress.held;
            let whole = past_last_line(held);
            count += held[..whole].iter().filter(|&&byte| byte == b'\n').count();
            if piece < 4 {
                part.push(series, &held[..whole], false)?;
            }
            held.drain(..whole);
        }
        part.skip(series, count).map_err(|error| error.in_file(series.name()))?;
        self.part = Some(part);
        Ok(())
    }
}

/// Where the last line break ends.
fn past_last_line(bytes: &[u8]) -> usize {
    let last = bytes.iter().rposition(|byte| matches!(byte, b'\n' | b'\r'));
    last.map_or(0, |at| past_break(bytes, at))
}

/// Where a line break ends. In UTF-16 it has a zero byte, which may come second.
fn past_break(bytes: &[u8], at: usize) -> usize {
    // Lines are handed on whole, so these bytes start at an even offset.
    at + 1 + usize::from(at.is_multiple_of(2) && bytes.get(at + 1) == Some(&0))
}
