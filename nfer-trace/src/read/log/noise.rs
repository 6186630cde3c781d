//! Removes *noise* from lines before patterns see them: colour codes, auditd's separators, and the
//! line end of a message in a cell.

use std::borrow::Cow;

use regex_syntax::hir::{Class, Hir, HirKind};

const ESCAPE: u8 = 0x1b;
/// auditd writes this before the fields that it adds.
const SEPARATOR: u8 = 0x1d;

/// What is removed. A pattern that mentions one of these means to match it, so then it stays.
#[derive(Clone, Copy, Debug)]
pub(in crate::read) struct Noise {
    colours: bool,
    separators: bool,
    line_ends: bool,
}

impl Noise {
    pub(super) const ALL: Noise = Noise { colours: true, separators: true, line_ends: true };

    /// Leaves in whatever this pattern mentions.
    pub(super) fn spare(&mut self, pattern: &Hir) {
        let mut mention = |byte| match byte {
            ESCAPE => self.colours = false,
            SEPARATOR => self.separators = false,
            _ => {}
        };
        match pattern.kind() {
            HirKind::Literal(literal) => {
                literal.0.iter().copied().for_each(mention);
                self.line_ends &= !literal.0.contains(&b'\n');
                // `\[31m` is a colour without its first byte, but `\[5ms` and `\[5m\]` are
                // durations.
                let is_code = |rest: &[u8]| {
                    rest.first().is_some_and(u8::is_ascii_digit)
                        && code_length(rest).is_some_and(|it| {
                            rest[it - 1] == b'm' && !matches!(rest[it..], [b's' | b']', ..])
                        })
                };
                self.colours &= !literal.0.split(|&byte| byte == b'[').skip(1).any(is_code);
            }
            // A class mentions a byte if a range starts at it, as in `[\x1d ]`, or ends just before
            // it, as in `[^\x1d]`.
            HirKind::Class(Class::Unicode(class)) => {
                for range in class.ranges() {
                    let (first, last) = (u32::from(range.start()), u32::from(range.end()));
                    [first, last + 1]
                        .into_iter()
                        .filter_map(|it| u8::try_from(it).ok())
                        .for_each(&mut mention);
                }
            }
            other => other.subs().iter().for_each(|inner| self.spare(inner)),
        }
    }

    /// The text without colour codes, and with a space for each separator.
    pub(in crate::read) fn remove(self, text: Cow<'_, str>) -> Cow<'_, str> {
        let (mut clean, mut done) = (String::new(), 0);
        for at in memchr::memchr2_iter(ESCAPE, SEPARATOR, text.as_bytes()) {
            let (length, instead) = match text.as_bytes()[at..] {
                [SEPARATOR, ..] if self.separators => (1, " "),
                [ESCAPE, b'[', ref rest @ ..]
                    if self.colours
                        && let Some(length) = code_length(rest) =>
                {
                    (2 + length, "")
                }
                // `tput sgr0` starts with this, which selects ASCII.
                [ESCAPE, b'(', b'B', ..] if self.colours => (3, ""),
                _ => continue,
            };
            clean.extend([&text[done..at], instead]);
            done = at + length;
        }
        if done == 0 { text } else { (clean + &text[done..]).into() }
    }

    /// The same for a cell, which also loses its last line end, so that `$` matches before that.
    pub(in crate::read) fn remove_from_message(self, text: &str) -> Cow<'_, str> {
        let line = text.strip_suffix('\n').filter(|_| self.line_ends);
        self.remove(line.map_or(text, |line| line.strip_suffix('\r').unwrap_or(line)).into())
    }
}

/// The length of what follows `ESC [` in a code for a terminal: its numbers, and a letter.
pub(super) fn code_length(bytes: &[u8]) -> Option<usize> {
    let numbers = bytes.iter().take_while(|byte| (b'0'..=b'?').contains(byte)).count();
    bytes.get(numbers)?.is_ascii_alphabetic().then_some(numbers + 1)
}
