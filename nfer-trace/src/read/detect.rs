//! Finds a trace's format from its first lines.

use super::header::{LINES_SEARCHED, NO_HEADER, header, headless, significant_lines};
use super::json::Json;
use super::log::Log;
use super::options::InputFormat;
use super::pieces::Input;
use super::pipe::{Pipe, is_comment, whole_lines};
use super::rows::{Batch, Context, Format};
use nfer_base::Diagnostic;
use nfer_base::text::quote::starts_like_json;
use nfer_base::text::{count_lines, decode, is_padding};

/// The search ends after this many bytes, unless most of them are one line.
const BYTES_SEARCHED: usize = 1 << 20;

/// How to read a file.
pub(super) struct Detected<'c> {
    pub(super) format: Box<dyn Format + 'c>,
    /// Accounts for what comes before the first record.
    pub(super) before: Batch,
    /// The first line, if it is taken for the pipe format only because nothing else fits.
    pub(super) guessed_from: Option<usize>,
}

/// Adds advice for a file whose first line makes no sense in the format that was guessed.
pub(super) fn with_other_formats(error: Diagnostic) -> Diagnostic {
    error.with_help(NO_HEADER).with_help(
        "if this is a raw log, give the specification patterns, as in `event FAILED = 'Failed for (?<user>\\S+)'`",
    )
}

/// Finds the reader for a file, and takes from the input what comes before the first record.
pub(super) fn detect<'c>(
    input: &mut Input,
    context: Context<'c>,
    is_log: bool,
) -> Result<Detected<'c>, Diagnostic> {
    let Context { options, tuning, .. } = context;
    if let Some(patterns) = context.patterns.filter(|_| is_log) {
        let format = Box::new(Log::detect(input, patterns, context.clock, tuning)?);
        return Ok(Detected { format, before: Batch::default(), guessed_from: None });
    }
    let mut length = 4 << 10;
    loop {
        input.look_ahead(length)?;
        if let Some((json, before)) = json(input, context) {
            return Ok(Detected { format: Box::new(json), before, guessed_from: None });
        }
        // Decoding refuses a zero byte, so there is no need to wait for the end of its line.
        let is_all = input.ended || input.ahead.contains(&0);
        let whole = if is_all { Some(input.ahead.len()) } else { whole_lines(&input.ahead) };
        let sample = decode(&input.ahead[..whole.unwrap_or(0)], input.surely_utf8)?;
        let lines = significant_lines(&sample.text);
        let is_in_long_line = whole.is_none_or(|whole| whole < length / 2);
        let most = if is_in_long_line { tuning.longest_record } else { BYTES_SEARCHED };
        if lines.len() < LINES_SEARCHED && !input.ended && length < most {
            length *= 2;
            continue;
        }
        let mut before = Batch { warnings: Vec::from_iter(sample.guess), ..Batch::default() };
        let mut guessed_from = None;
        let format: Box<dyn Format> = if let Some(headings) = &options.headings {
            Box::new(headless(&lines, headings, context, &mut before)?)
        } else if let Some(header) = header(&sample.text, &lines, context)? {
            header.reader(&lines, context, &mut before)?
        } else {
            let wants_columns = options.chosen_columns().next().is_some() || options.name.is_some();
            if let Some(first) = lines.first().filter(|_| wants_columns) {
                let warning =
                    Diagnostic::warning("this trace has no header, so no column can be chosen");
                let help = "it was read in the pipe format, where a line starts with its name";
                before.warnings.push(first.mark(warning).with_help(help).with_help(NO_HEADER));
            }
            guessed_from =
                lines.first().filter(|_| options.format.is_none()).map(|line| line.number);
            Box::new(Pipe { shortcut: tuning.shortcut })
        };
        drop_lines(&mut input.ahead, before.line_ends);
        return Ok(Detected { format, before, guessed_from });
    }
}

fn json<'c>(input: &mut Input, context: Context<'c>) -> Option<(Json<'c>, Batch)> {
    let Context { options, patterns, .. } = context;
    let start = input.ahead.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let mut text = start.trim_start_matches(|c| is_padding(c) || c == '\u{1e}');
    while let Some((_, rest)) = text.split_once(['\n', '\r']).filter(|(line, _)| is_comment(line)) {
        text = rest.trim_start_matches(is_padding);
    }
    let is_json = match options.format {
        Some(format) => format == InputFormat::Json && (!text.is_empty() || input.ended),
        None => options.headings.is_none() && starts_like_json(text),
    };
    let in_array = text.starts_with('[');
    let taken = start.len() - text.len() + usize::from(in_array);
    is_json.then(|| {
        let line_ends = count_lines(&input.ahead[..taken]);
        input.ahead.drain(..taken);
        (Json { in_array, patterns }, Batch { line_ends, ..Batch::default() })
    })
}

fn drop_lines(bytes: &mut Vec<u8>, count: usize) {
    let is_end = |&at: &usize| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n');
    if let Some(last) = count.checked_sub(1) {
        let end = memchr::memchr2_iter(b'\n', b'\r', bytes).filter(is_end).nth(last);
        bytes.drain(..end.map_or(bytes.len(), |at| at + 1));
    }
}
