//! Mends a line that a truncation has cut in two, or reports that lines may be lost.
//!
//! With `copytruncate`, a log is copied and then emptied while its writer goes on. The copy may end
//! in the middle of a line whose rest starts the emptied file, and whatever was written between the
//! copying and the truncation is in neither.

use std::time::{Duration, Instant};

use nfer_core::Diagnostic;
use nfer_trace::live::{Bytes, Joint, Series};
use serde::{Deserialize, Serialize};

use super::{Lane, Role, past_break};

/// How long a warning waits for the next bytes of a truncated file, which may show that nothing was
/// lost.
const WAIT_AFTER_TRUNCATION: Duration = Duration::from_secs(1);

/// What is known of the bytes that a truncation has removed from before a file's first byte.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Cut {
    /// The start of a line that had no end yet.
    pub head: Bytes,
    /// The length of all that was read before.
    length: u64,
    /// Whether bytes may be missing, since no copy shows that those read were all.
    is_in_doubt: bool,
    /// Whether the loss has been reported.
    is_told: bool,
    /// Whether the rotation happened unobserved, and so may have been a rename. Then `head` may be
    /// a whole last line that lacks its line break.
    is_unseen: bool,
}

impl Lane {
    /// Makes this lane wait for the end of the previous file, whose rotation was not observed and
    /// may have been a truncation.
    pub fn expect_cut(&mut self) {
        if self.part.is_none() && !std::mem::replace(&mut self.progress.awaits_cut, true) {
            self.progress.cut = Some(Cut { is_unseen: true, ..Cut::default() });
        }
    }

    /// Prepares for a newly found, older file to be read before this one. If this lane has not
    /// begun, the older file is treated as a copy from before a truncation. It takes over the part
    /// and the cut line, and this lane waits for it.
    pub fn yield_to(&mut self, earlier: &mut Lane) {
        if self.progress.awaits_cut || self.part.is_some() && self.passed() == 0 {
            (earlier.part, earlier.progress.role) = (self.part.take(), Role::Closed);
            earlier.progress.cut = self.progress.cut.take();
            earlier.progress.awaits_cut = std::mem::replace(&mut self.progress.awaits_cut, true);
        }
    }

    /// Deals with a first line that may be only the end of one. It is joined to its start if no
    /// bytes are missing in between, kept if it is a line of its own, and otherwise dropped.
    pub(super) fn mend_first_line(
        &mut self,
        series: &Series,
        lines: &mut Vec<u8>,
        losses: &mut Vec<Diagnostic>,
    ) {
        let end = lines.iter().position(|&byte| byte == b'\n');
        let length = end.map_or(lines.len(), |at| past_break(lines, at));
        if std::mem::take(&mut self.progress.was_broken_off) {
            let rest = Vec::from_iter(lines.drain(..length));
            let message =
                "a line was read before its end had been written, and its end is left out";
            losses.extend((!rest.trim_ascii().is_empty()).then(|| Diagnostic::warning(message)));
        }
        let hole = self.tail().map_or(0, |tail| tail.mark.hole);
        let (Some(mut cut), Some(part)) = (self.progress.cut.take(), &self.part) else { return };
        if hole > 0 {
            // The writer has gone on at its old offset, so the hole is as long as the file was.
            // That shows whether all of it was read.
            cut.is_in_doubt = hole != cut.length;
        }
        let line = &lines[..length];
        let is_seamless = hole > 0 || cut.head.is_empty() || line.trim_ascii().is_empty();
        let joint = match is_seamless && !cut.is_in_doubt {
            true => Joint::Rest,
            false => part.joint(series, &cut.head, line),
        };
        if joint == Joint::Rest && !cut.is_in_doubt {
            lines.splice(..0, cut.head.0);
            return;
        }
        if joint == Joint::Apart && cut.is_unseen && !cut.is_in_doubt {
            lines.splice(..0, cut.head.iter().copied().chain([b'\n']));
            return;
        }
        if joint != Joint::Apart {
            lines.drain(..length);
        }
        losses.extend(cut.loss());
    }

    /// The warning that a truncation may have lost lines. It is held back for
    /// [`WAIT_AFTER_TRUNCATION`], unless the run is ending.
    pub fn possible_loss(&mut self, is_last_chance: bool) -> Option<Diagnostic> {
        let is_due = is_last_chance || self.last_bytes_at.elapsed() > WAIT_AFTER_TRUNCATION;
        self.progress.cut.as_mut().filter(|cut| cut.is_in_doubt && is_due)?.loss()
    }

    /// Passes this file's unfinished last line to the lane after the truncation.
    pub fn hand_over(&mut self, next: &mut Lane) {
        let is_unseen = next.progress.cut.as_ref().is_some_and(|cut| cut.is_unseen);
        let mut cut = self.progress.cut.take().or(next.progress.cut.take()).unwrap_or_default();
        // The loss of a file that is simply gone has been reported.
        cut.is_told |= is_unseen && self.progress.is_incomplete;
        self.progress.was_broken_off = !self.progress.held.is_empty();
        cut.head.append(&mut self.progress.held);
        cut.length = self.place().map_or(0, |(_, mark)| mark.offset);
        cut.is_in_doubt |= self.progress.is_incomplete;
        (next.progress.cut, next.last_bytes_at) = (Some(cut), Instant::now());
    }
}

impl Cut {
    /// The warning about the missing bytes, the first time that it is asked for.
    fn loss(&mut self) -> Option<Diagnostic> {
        let loss = match self.is_in_doubt {
            true => Diagnostic::warning(format!(
                "the file was truncated, and no copy shows what it held after its first {} bytes, so lines may be lost",
                self.length
            ))
            .with_help("rotate it by renaming, or keep a copy beside it, such as NAME.1"),
            false => Diagnostic::warning("a line was cut short, and is lost"),
        };
        (!std::mem::replace(&mut self.is_told, true)).then_some(loss)
    }
}
