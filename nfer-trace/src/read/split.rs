//! Joins the parts into which container runtimes split a long line.

use std::borrow::Cow;
use std::ops::Range;

use nfer_base::text::quote::quoted_length;

/// If the next part does not come within this many lines, the program is taken to have been killed
/// in mid-line.
const LONGEST_WAIT: usize = 200;

/// Who split the lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Splitting {
    /// `TIME stdout P a part`, and then `TIME stdout F the last`.
    Cri,
    /// `{"log":"a part","stream":"stdout",…}`, and then one whose `log` ends in a line end.
    Docker,
}

/// A line of the file, as a part of what a program wrote.
pub(super) struct Part {
    /// 0 for standard output and 1 for standard error. The parts of the two may be interleaved.
    stream: usize,
    pub(super) text: Range<usize>,
    pub(super) is_last: bool,
}

impl Splitting {
    /// The part that a line holds, if the line has this runtime's form.
    pub(super) fn part(self, line: &[u8]) -> Option<Part> {
        let stream =
            |name: &[u8]| [b"stdout", b"stderr"].iter().position(|it| name.starts_with(*it));
        match self {
            Splitting::Cri => {
                let at = memchr::memchr(b' ', line).filter(|&at| at >= 20 && line[10] == b'T')? + 1;
                let (stream, end) =
                    (stream(&line[at..])?, line.len() - usize::from(line.ends_with(b"\r")));
                let ([b' ', tag @ (b'P' | b'F'), b' ', ..] | [b' ', tag @ (b'P' | b'F')]) =
                    line[at + 6..end]
                else {
                    return None;
                };
                Some(Part { stream, text: end.min(at + 9)..end, is_last: tag == b'F' })
            }
            Splitting::Docker => {
                let value = line.strip_prefix(br#"{"log":"#).filter(|it| it.starts_with(b"\""))?;
                let (start, length) = (line.len() - value.len(), quoted_length(value)?);
                let stream = stream(value[length..].strip_prefix(br#","stream":""#)?)?;
                // `\\n` is a backslash and a letter, so the backslashes must be counted.
                let escapes =
                    value[..length - 1].strip_suffix(b"n").unwrap_or_default().iter().rev();
                let is_last = escapes.take_while(|&&byte| byte == b'\\').count() % 2 == 1;
                Some(Part { stream, text: start + 1..start + length - 1, is_last })
            }
        }
    }

    /// The length of the longest run of whole lines at the start of `bytes` that leaves no split
    /// line unfinished.
    pub(super) fn whole_records(self, bytes: &[u8]) -> Option<usize> {
        // For each stream, the number of the last line that could hold the part that it awaits.
        let (mut whole, mut awaited_until, mut start) = (None, [0; 2], 0);
        for (end, number) in memchr::memchr_iter(b'\n', bytes).zip(0..) {
            if let Some(Part { stream, is_last, .. }) = self.part(&bytes[start..end]) {
                awaited_until[stream] = if is_last { 0 } else { number + LONGEST_WAIT };
            }
            start = end + 1;
            whole =
                if awaited_until.iter().all(|&last| last <= number) { Some(start) } else { whole };
        }
        whole
    }

    /// The text with each split line in the place of its first part. The others are left empty, so
    /// that every line keeps its number.
    pub(super) fn joined(self, text: Cow<'_, str>) -> Cow<'_, str> {
        let is_split = |line: &str| self.part(line.as_bytes()).is_some_and(|part| !part.is_last);
        if !text.split('\n').any(is_split) {
            return text;
        }
        let mut lines: Vec<Cow<str>> = Vec::new();
        // For each stream with an unfinished line: that line's index, the offset at which the next
        // part goes, and the last line that may bring that part.
        let mut open: [Option<(usize, usize, usize)>; 2] = [None; 2];
        for (number, line) in text.split('\n').enumerate() {
            lines.push(line.into());
            let Some(Part { stream, text, is_last }) = self.part(line.as_bytes()) else { continue };
            let (first, end) = match open[stream].filter(|&(.., last)| number <= last) {
                Some((first, at, _)) => {
                    lines[first].to_mut().insert_str(at, &line[text.clone()]);
                    lines[number] = "".into();
                    (first, at + text.len())
                }
                None => (number, text.end),
            };
            open[stream] = (!is_last).then_some((first, end, number + LONGEST_WAIT));
        }
        lines.join("\n").into()
    }
}
