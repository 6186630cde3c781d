//! Finds the format of a file that is still being written, from the text that has come so far.
//!
//! A format cannot be stored. So a monitor's state holds the file's first lines instead, the
//! *primer*, and the format is detected from them again after a restart.

use nfer_base::Diagnostic;
use nfer_base::text::decode_leniently;
use serde::{Deserialize, Serialize};

use super::bytes::Bytes;
use super::intake::Intake;
use crate::read::batch::Batch;
use crate::read::context::Context;
use crate::read::detect::{Detected, detect};
use crate::read::format::Format;
use crate::read::header::{header, significant_lines};
use crate::read::input::Input;
use crate::read::options::TraceOptions;
use crate::read::pieces::read_piece;
use crate::read::rows::Rows;

/// The first lines of a file, from which its format can be found again.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Primer {
    pub(super) text: Bytes,
    /// Whether the format was settled because no more lines came.
    pub(super) is_all: bool,
}

impl Primer {
    /// Detects the format again. An empty primer gives `None`.
    pub(super) fn format(&self, context: Context) -> Result<Option<Box<dyn Format>>, Diagnostic> {
        let Some((Detected { mut format, .. }, ..)) = detected(&self.text, true, false, context)?
        else {
            return Ok(None);
        };
        if let Some(log) = format.as_log() {
            log.learn(&self.text, self.is_all, context.clock)?;
            log.take_warnings();
        }
        Ok(Some(format).filter(|_| !self.text.is_empty()))
    }
}

/// Detects the format of a text, or gives `None` if that needs more of it. The two numbers are the
/// bytes that detection looked at, and the bytes before the first record.
pub(super) fn detected(
    text: &[u8],
    is_all: bool,
    surely_utf8: bool,
    context: Context,
) -> Result<Option<(Detected, usize, usize)>, Diagnostic> {
    let intake = Intake::default();
    intake.add(text, is_all);
    let stream = Box::new(intake.clone());
    let mut input = Input { stream, surely_utf8, ahead: Vec::new(), ended: false, is_live: true };
    let found = detect(&mut input, context);
    let queue = intake.queue();
    let seen = text.len() - queue.bytes.len();
    (!queue.has_run_dry).then(|| Ok((found?, seen, seen - input.ahead.len()))).transpose()
}

/// Whether a rotated log's new file, which starts with `text`, keeps the `format` of the file
/// before. It is `None` if more text is needed to tell. A raw log keeps the layout of its times,
/// and a table keeps its header unless the new file has one.
pub(super) fn inherits(
    format: &mut dyn Format,
    text: &[u8],
    is_all: bool,
    context: Context,
) -> Option<bool> {
    if let Some(log) = format.as_log() {
        return Some(log.has_times());
    }
    if !format.has_header() {
        return Some(false);
    }
    let text = text.trim_ascii_start();
    let first = text.split_inclusive(|&byte| byte == b'\n').find(|line| !line.starts_with(b"#"));
    let Some(first) = first.filter(|line| is_all || line.ends_with(b"\n")) else {
        return is_all.then_some(true);
    };
    if stands_alone(format, first, context) {
        return Some(!is_header(first, context.options));
    }
    // It may be a title above a header, or else it is a faulty row.
    match detected(text, is_all, false, context) {
        Ok(found) => found.map(|(found, ..)| !found.format.has_header()),
        Err(_) => Some(true),
    }
}

/// Whether a line is a record with a time of its own.
pub(super) fn stands_alone(format: &mut dyn Format, line: &[u8], context: Context) -> bool {
    let read = read_piece(line, false, false, format, &mut Rows::new(context, None));
    let has_times = format.as_log().is_some_and(|log| log.has_times());
    read.is_ok_and(|Batch { skipped, counts, .. }| {
        skipped.count == 0 && !(has_times && counts.untimed > 0)
    })
}

/// Whether a line is plainly the header of a table.
pub(super) fn is_header(line: &[u8], options: &TraceOptions) -> bool {
    let text = decode_leniently(line).text;
    // If the options give both the name and the time, any line of words would pass.
    !options.needs_no_columns()
        && !options.reads_lines()
        && header(&text, &significant_lines(&text), options)
            .is_ok_and(|header| header.is_some_and(|header| header.is_evident()))
}
