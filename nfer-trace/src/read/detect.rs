//! Finds a trace's format from its first lines.

use super::header::{LINES_SEARCHED, header, significant_lines};
use super::json::Json;
use super::options::{InputFormat, TraceOptions};
use super::pieces::{Input, Tuning};
use super::pipe::{Pipe, is_comment, whole_lines};
use super::rows::{Batch, Format};
use nfer_base::Diagnostic;
use nfer_base::text::quote::starts_like_json;
use nfer_base::text::{count_lines, decode, is_padding};

/// The search ends after this many bytes, unless most of them are one line.
const BYTES_SEARCHED: usize = 1 << 20;

/// The reader for a file. What comes before the first record is taken from the input, and is
/// accounted for in the batch.
pub(super) fn detect<'a>(
    input: &mut Input,
    options: &'a TraceOptions,
    tuning: Tuning,
) -> Result<(Box<dyn Format + 'a>, Batch), Diagnostic> {
    let mut length = 4 << 10;
    loop {
        let mut bytes = std::mem::take(&mut input.ahead);
        input.fill(&mut bytes, length)?;
        input.ahead = bytes;
        if let Some((json, before)) = json(input, options) {
            return Ok((Box::new(json), before));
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
        let format: Box<dyn Format> = match header(&sample.text, &lines, options)? {
            None => {
                if let Some(first) =
                    lines.first().filter(|_| options.columns().iter().any(Option::is_some))
                {
                    let warning =
                        Diagnostic::warning("this trace has no header, so no column can be chosen");
                    before
                        .warnings
                        .push(first.mark(warning).with_help("it was read in the pipe format"));
                }
                Box::new(Pipe { shortcut: tuning.shortcut })
            }
            Some(header) => header.reader(&lines, options, tuning, &mut before)?,
        };
        drop_lines(&mut input.ahead, before.line_ends);
        return Ok((format, before));
    }
}

fn json<'a>(input: &mut Input, options: &'a TraceOptions) -> Option<(Json<'a>, Batch)> {
    let start = input.ahead.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let mut text = start.trim_start_matches(|c| is_padding(c) || c == '\u{1e}');
    while let Some((_, rest)) = text.split_once(['\n', '\r']).filter(|(line, _)| is_comment(line)) {
        text = rest.trim_start_matches(is_padding);
    }
    let is_json = match options.format {
        Some(format) => format == InputFormat::Json && (!text.is_empty() || input.ended),
        None => starts_like_json(text),
    };
    let in_array = text.starts_with('[');
    let taken = start.len() - text.len() + usize::from(in_array);
    is_json.then(|| {
        let line_ends = count_lines(&input.ahead[..taken]);
        input.ahead.drain(..taken);
        (Json { in_array, options }, Batch { line_ends, ..Batch::default() })
    })
}

fn drop_lines(bytes: &mut Vec<u8>, count: usize) {
    let is_end = |&at: &usize| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n');
    if let Some(last) = count.checked_sub(1) {
        let end = memchr::memchr2_iter(b'\n', b'\r', bytes).filter(is_end).nth(last);
        bytes.drain(..end.map_or(bytes.len(), |at| at + 1));
    }
}
