//! The bytes of a file that are still to be read, and how they are cut into whole records.

use std::io::{self, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use nfer_base::budget::Meter;
use nfer_base::text::{count_lines, utf8_stream};
use nfer_base::{Diagnostic, DiagnosticKind};

use super::context::Context;
use super::format::Format;
use super::pieces::Tuning;

/// The part of a file that has not been handed out.
pub(super) struct Input<'a> {
    pub(super) stream: Box<dyn Read + Send + 'a>,
    pub(super) surely_utf8: bool,
    /// Bytes that were taken from the stream already.
    pub(super) ahead: Vec<u8>,
    pub(super) ended: bool,
    /// Whether the stream may block for long, so that the lines at hand must be read without
    /// waiting for more.
    pub(super) is_live: bool,
}

impl<'a> Input<'a> {
    /// Opens a file, which messages call `name`. The flag tells, once the file is read, whether it
    /// was valid UTF-8 although another encoding was given.
    pub(super) fn open(
        name: &str,
        bytes: impl Read + Send + 'a,
        Context { options, meter, .. }: Context,
        is_live: bool,
    ) -> Result<(Input<'a>, Arc<AtomicBool>), Diagnostic> {
        let packed = Metered { bytes, meter: meter.clone(), counts: false };
        let text = utf8_stream(name, packed, options.encoding, options.purpose(), is_live)?;
        let stream = Box::new(Metered { bytes: text.bytes, meter: meter.clone(), counts: true });
        let input = Input {
            stream,
            surely_utf8: text.encoding.is_some(),
            ahead: Vec::new(),
            ended: false,
            is_live,
        };
        Ok((input, text.seemed_utf8))
    }

    /// Reads until this many bytes lie ahead or the stream ends, or if it is live, until another
    /// line has come.
    pub(super) fn look_ahead(&mut self, length: usize) -> Result<(), Diagnostic> {
        let mut bytes = std::mem::take(&mut self.ahead);
        let outcome = self.fill(&mut bytes, length);
        self.ahead = bytes;
        outcome
    }

    /// Reads until `bytes` is this long or the stream ends.
    fn fill(&mut self, bytes: &mut Vec<u8>, length: usize) -> Result<(), Diagnostic> {
        let mut filled = bytes.len();
        bytes.resize(length.max(filled), 0);
        while filled < length && !self.ended {
            match self.stream.read(&mut bytes[filled..]) {
                Ok(0) => self.ended = true,
                Ok(more) if self.is_live && bytes[filled..filled + more].contains(&b'\n') => {
                    filled += more;
                    break;
                }
                Ok(more) => filled += more,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => {
                    bytes.truncate(filled);
                    return Err(cannot_read_on(&error).on_line(count_lines(bytes) + 1));
                }
            }
        }
        bytes.truncate(filled);
        Ok(())
    }

    /// Puts the next piece in `bytes`, and says whether it is the last.
    pub(super) fn next(
        &mut self,
        bytes: &mut Vec<u8>,
        format: &dyn Format,
        tuning: Tuning,
    ) -> Result<bool, Diagnostic> {
        bytes.clear();
        bytes.append(&mut self.ahead);
        // Two bytes more than the limit leave room to see the end of the longest line.
        let most = tuning.longest_record + 2;
        let mut length = tuning.piece;
        loop {
            self.fill(bytes, length)?;
            if self.ended && bytes.len() <= length {
                return Ok(true);
            }
            // `bytes` may be longer than a piece, if much was read ahead to find the format.
            if let Some(whole) = format.whole_records(&bytes[..length]) {
                self.ahead.extend(bytes.drain(whole..));
                return Ok(false);
            }
            if length >= most {
                return Err(overlong(format, tuning));
            }
            length = most.min(2 * length);
        }
    }
}

/// The error for a stream that fails after its first bytes.
pub fn cannot_read_on(error: &io::Error) -> Diagnostic {
    let is_text = error.kind() == ErrorKind::InvalidData;
    let kind = if is_text { DiagnosticKind::Encoding } else { DiagnosticKind::Io };
    Diagnostic::error(format!("cannot read on: {error}")).of_kind(kind)
}

/// The error for a piece whose first record is longer than the limit.
pub(super) fn overlong(format: &dyn Format, tuning: Tuning) -> Diagnostic {
    let ((record, help), limit) = (format.overlong(), tuning.longest_record >> 20);
    let message = format!("this {record} is longer than the limit of {limit} MiB");
    Diagnostic::error(message).on_line(1).with_help(help)
}

/// A stream that fails once the budget's time is spent.
struct Metered<R> {
    bytes: R,
    meter: Arc<Meter>,
    /// Whether its bytes count as progress.
    counts: bool,
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        const MOST_AT_ONCE: usize = 1 << 20;
        self.meter.check_time().map_err(|limit| io::Error::other(limit.to_string()))?;
        let room = buffer.len().min(MOST_AT_ONCE);
        let length = self.bytes.read(&mut buffer[..room])?;
        if self.counts {
            self.meter.count_bytes_read(length as u64);
        }
        Ok(length)
    }
}
