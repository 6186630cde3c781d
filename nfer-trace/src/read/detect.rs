//! Finds a trace's format from its first lines.

use std::sync::OnceLock;

use nfer_base::Diagnostic;
use nfer_base::text::quote::starts_like_json;
use nfer_base::text::{
    Decoded, count_lines, decode, decode_leniently, is_padding, with_line_feeds,
};

use super::batch::Batch;
use super::context::Context;
use super::format::Format;
use super::header::{LINES_SEARCHED, NO_HEADER, header, headless, significant_lines};
use super::input::Input;
use super::json::Json;
use super::log::Log;
use super::options::{InputFormat, TraceOptions};
use super::pipe::{Pipe, is_comment, is_plainly_pipe, looks_like_event, whole_lines};
use super::split::Splitting;

/// The bytes that are looked at first. The sample doubles until it shows the format.
const FIRST_LOOK: usize = 4 << 10;

/// The search ends after this many bytes, unless most of them are one line.
const BYTES_SEARCHED: usize = 1 << 20;

/// In a live stream, the search ends after this many lines.
const LINES_AWAITED: usize = 5;

/// How to read a file.
pub(super) struct Detected {
    pub(super) format: Box<dyn Format>,
    /// A batch without rows, which has the line count and the warnings for what comes before the
    /// first record.
    pub(super) before: Batch,
    /// The number of the first line, if the pipe format was chosen only because nothing else fits.
    pub(super) guessed_from: Option<usize>,
}

/// Adds advice for a file whose first line makes no sense in the format that was guessed.
pub(super) fn with_other_formats(error: Diagnostic) -> Diagnostic {
    error.with_help(NO_HEADER).with_help(
        "if this is a raw log, give the specification patterns, as in `event FAILED = 'Failed for (?<user>\\S+)'`",
    )
}

/// Finds the reader for a file, and takes from the input what comes before the first record.
pub(super) fn detect(input: &mut Input, context: Context) -> Result<Detected, Diagnostic> {
    let Context { options, tuning, .. } = context;
    if options.reads_lines() {
        let mut log = Log::detect(input, context)?;
        let before = Batch { warnings: log.take_warnings(), ..Batch::default() };
        return Ok(Detected { format: Box::new(log), before, guessed_from: None });
    }
    let mut length = FIRST_LOOK;
    loop {
        input.look_ahead(length)?;
        if let Some((mut json, before)) = json(input, options) {
            if options.message_column.as_deref() == Some("log") {
                json.splitting = docker(input)?;
            }
            return Ok(Detected { format: Box::new(json), before, guessed_from: None });
        }
        // Decoding refuses a zero byte, so there is no need to wait for the end of its line.
        let is_all = input.ended || input.ahead.contains(&0);
        let whole = if is_all { Some(input.ahead.len()) } else { whole_lines(&input.ahead) };
        let bytes = &input.ahead[..whole.unwrap_or(0)];
        // A live stream hands out the lines before a faulty one, so the fault must wait.
        let sample = match decode(bytes, input.surely_utf8) {
            Err(error) if input.is_live && error.line() > Some(1) => {
                Decoded { text: with_line_feeds(&decode_leniently(bytes).text).into(), guess: None }
            }
            sample => sample?,
        };
        let lines = significant_lines(&sample.text);
        if input.is_live {
            length = input.ahead.len();
        }
        let is_in_long_line = whole.is_none_or(|whole| whole < length / 2);
        let most = if is_in_long_line { tuning.longest_record } else { BYTES_SEARCHED };
        let is_clear = || {
            lines
                .first()
                .is_some_and(|first| options.headings.is_some() || looks_like_event(first.text))
                || header(&sample.text, &lines, options)
                    .is_ok_and(|it| it.is_some_and(|it| it.is_evident()))
        };
        let is_enough = match input.is_live {
            true => lines.len() >= LINES_AWAITED || is_clear(),
            false => lines.len() >= LINES_SEARCHED,
        };
        if !is_enough && !input.ended && length < most {
            length = (2 * length).max(FIRST_LOOK);
            continue;
        }
        let mut before = Batch { warnings: Vec::from_iter(sample.guess), ..Batch::default() };
        let mut guessed_from = None;
        let format: Box<dyn Format> = if let Some(headings) = &options.headings {
            Box::new(headless(&lines, headings, options, &mut before)?)
        } else if let Some(header) = header(&sample.text, &lines, options)? {
            header.reader(&lines, context, &mut before)?
        } else {
            let wants_columns = options.chosen_columns().next().is_some() || options.name.is_some();
            if let Some(first) = lines.first().filter(|_| wants_columns) {
                let warning =
                    Diagnostic::warning("this trace has no header, so no column can be chosen");
                let help = "it was read in the pipe format, where a line starts with its name";
                before.warnings.push(first.mark(warning).with_help(help).with_help(NO_HEADER));
            }
            let guessed = lines
                .first()
                .filter(|line| options.format.is_none() && !is_plainly_pipe(line.text));
            guessed_from = guessed.map(|line| line.number);
            Box::new(Pipe { shortcut: tuning.shortcut })
        };
        drop_lines(&mut input.ahead, before.line_ends);
        return Ok(Detected { format, before, guessed_from });
    }
}

/// The reader of JSON, if the input is JSON. It then takes from the input any leading comments and
/// the `[` of an array.
fn json(input: &mut Input, options: &TraceOptions) -> Option<(Json, Batch)> {
    let start = input.ahead.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let mut text = start.trim_start_matches(|c| is_padding(c) || c == '\u{1e}');
    while let Some((_, rest)) = text.split_once(['\n', '\r']).filter(|(line, _)| is_comment(line)) {
        text = rest.trim_start_matches(is_padding);
    }
    let is_lenient = options.skips_bad_lines == Some(true);
    let is_json = match options.format {
        Some(format) => format == InputFormat::Json && (!text.is_empty() || input.ended),
        None => {
            options.headings.is_none()
                && (starts_like_json(text) || is_lenient && text.contains("\n{\""))
        }
    };
    let in_array = text.starts_with('[') && (starts_like_json(text) || !is_lenient);
    let taken = start.len() - text.len() + usize::from(in_array);
    is_json.then(|| {
        let line_ends = count_lines(&input.ahead[..taken]);
        input.ahead.drain(..taken);
        let is_lenient = is_lenient && !in_array;
        (
            Json { in_array, splitting: None, is_lenient, time_field: OnceLock::new() },
            Batch { line_ends, ..Batch::default() },
        )
    })
}

/// Recognises Docker's JSON log, which splits long lines, by a `log` field among the first lines
/// that ends in a line end.
fn docker(input: &mut Input) -> Result<Option<Splitting>, Diagnostic> {
    // Docker splits a line after 16 KiB, so shorter parts are whole lines of another writer.
    const PART: usize = 16_000;
    while input.ahead.starts_with(br#"{"log":""#) {
        let whole = whole_lines(&input.ahead).filter(|_| !input.ended).unwrap_or(input.ahead.len());
        let mut short = 0;
        for line in input.ahead[..whole].split_inclusive(|&byte| byte == b'\n') {
            match Splitting::Docker.part(line) {
                Some(part) if part.is_last => return Ok(Some(Splitting::Docker)),
                Some(part) => short += usize::from(part.text.len() < PART),
                None => short += LINES_AWAITED * usize::from(line.ends_with(b"\n")),
            }
            if short >= LINES_AWAITED {
                return Ok(None);
            }
        }
        if input.ended || input.ahead.len() >= BYTES_SEARCHED {
            break;
        }
        input.look_ahead(2 * input.ahead.len().max(FIRST_LOOK))?;
    }
    Ok(None)
}

/// Removes the first `count` lines, whichever line ends they have.
fn drop_lines(bytes: &mut Vec<u8>, count: usize) {
    let is_end = |&at: &usize| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n');
    if let Some(last) = count.checked_sub(1) {
        let end = memchr::memchr2_iter(b'\n', b'\r', bytes).filter(is_end).nth(last);
        bytes.drain(..end.map_or(bytes.len(), |at| at + 1));
    }
}
