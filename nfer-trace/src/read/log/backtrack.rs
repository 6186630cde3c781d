//! A shortcut for capturing groups in lines of ASCII.
//!
//! The `regex` crate finds groups with engines that keep a record for every state and byte, which
//! makes them safe on any input and slow on all. Plain backtracking gives the same groups many
//! times faster on the patterns that people write for logs. It has fuel in proportion to the line,
//! and when that runs out the crate takes over, so matching stays linear.

use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};

const MOST_STEPS: usize = 1000;
const FUEL_PER_BYTE: usize = 12;

/// A slot of a group that took no part.
pub(super) const UNSET: usize = usize::MAX;

type ByteSet = Box<[bool; 256]>;

enum Step {
    Literal(Box<[u8]>),
    /// A greedy repetition of a class. It takes as many bytes as it can, and gives them back on
    /// backtracking.
    Run {
        set: ByteSet,
        least: usize,
        most: usize,
    },
    /// Goes to the first step, and if that fails to the second.
    Fork([usize; 2]),
    Jump(usize),
    Save(usize),
    Look(Look),
}

/// What to try when a step fails.
pub(super) enum Retry {
    /// This step, at each place from `last` down to `first`.
    Step {
        step: usize,
        first: usize,
        last: usize,
    },
    Restore {
        slot: usize,
        old: usize,
    },
}

/// The fuel ran out.
pub(super) struct GaveUp;

/// A pattern compiled to the instructions of a backtracking matcher.
pub(super) struct Backtracker(Vec<Step>);

impl Backtracker {
    /// Declines patterns that are long, or on which backtracking and the crate could differ.
    pub(super) fn new(pattern: &Hir) -> Option<Backtracker> {
        let mut steps = Backtracker(Vec::new());
        steps.add(pattern)?;
        Some(steps)
    }

    fn add(&mut self, pattern: &Hir) -> Option<()> {
        match pattern.kind() {
            _ if self.0.len() > MOST_STEPS => return None,
            HirKind::Empty => {}
            HirKind::Literal(literal) => self.0.push(Step::Literal(literal.0.clone())),
            HirKind::Class(class) => {
                self.0.push(Step::Run { set: ascii(class), least: 1, most: 1 })
            }
            HirKind::Look(look) => {
                holds(*look, b"", 0)?;
                self.0.push(Step::Look(*look));
            }
            HirKind::Capture(group) if group.name.is_none() => self.add(&group.sub)?,
            HirKind::Capture(group) => {
                self.0.push(Step::Save(2 * group.index as usize));
                self.add(&group.sub)?;
                self.0.push(Step::Save(2 * group.index as usize + 1));
            }
            HirKind::Concat(parts) => parts.iter().try_for_each(|part| self.add(part))?,
            HirKind::Alternation(choices) => {
                let (last, others) = choices.split_last()?;
                let mut jumps = Vec::new();
                for choice in others {
                    let fork = self.reserve();
                    self.add(choice)?;
                    jumps.push(self.reserve());
                    self.0[fork] = Step::Fork([fork + 1, self.0.len()]);
                }
                self.add(last)?;
                let end = self.0.len();
                jumps.into_iter().for_each(|jump| self.0[jump] = Step::Jump(end));
            }
            HirKind::Repetition(repetition) => self.add_repetition(repetition)?,
        }
        Some(())
    }

    fn add_repetition(&mut self, Repetition { min, max, greedy, sub }: &Repetition) -> Option<()> {
        if let (HirKind::Class(class), true) = (sub.kind(), greedy) {
            let most = max.map_or(usize::MAX, |max| max as usize);
            self.0.push(Step::Run { set: ascii(class), least: *min as usize, most });
            return Some(());
        }
        // Engines differ in how they repeat something that can match the empty string.
        if sub.properties().minimum_len()? == 0 && *max != Some(1) {
            return None;
        }
        (0..*min).try_for_each(|_| self.add(sub))?;
        let mut forks = Vec::new();
        for _ in 0..max.map_or(1, |max| max - min) {
            forks.push(self.reserve());
            self.add(sub)?;
        }
        if max.is_none() {
            self.0.push(Step::Jump(forks[0]));
        }
        let end = self.0.len();
        for fork in forks {
            self.0[fork] = Step::Fork(if *greedy { [fork + 1, end] } else { [end, fork + 1] });
        }
        Some(())
    }

    /// Adds a placeholder for a fork or a jump whose target is not known yet.
    fn reserve(&mut self) -> usize {
        self.0.push(Step::Jump(0));
        self.0.len() - 1
    }

    /// Looks for the first match that starts at `from` or later. The slots start [`UNSET`], and
    /// after a match hold the start and the end of each named group.
    pub(super) fn find(
        &self,
        line: &[u8],
        from: usize,
        slots: &mut [usize],
        retries: &mut Vec<Retry>,
    ) -> Result<bool, GaveUp> {
        let mut fuel = FUEL_PER_BYTE * line.len() + 4 * self.0.len();
        let first = self.0.iter().find(|step| !matches!(step, Step::Save(_)));
        let mut start = from;
        while start <= line.len() {
            let rest = &line[start..];
            let skipped = match first {
                Some(Step::Literal(literal)) => memchr::memchr(literal[0], rest),
                Some(Step::Run { set, least: 1.., .. }) => {
                    rest.iter().position(|&byte| set[usize::from(byte)])
                }
                Some(Step::Look(Look::Start)) => (start == 0).then_some(0),
                _ => Some(0),
            };
            let Some(skipped) = skipped else { break };
            start += skipped;
            if self.matches_at(line, start, slots, retries, &mut fuel)? {
                return Ok(true);
            }
            // If the pattern starts with an unbounded run, as in `\w+`, a later start within that
            // run could only try the same ends again.
            if let Some(Step::Run { set, most: usize::MAX, .. }) = first {
                start += run_length(set, &line[start..]);
            }
            start += 1;
        }
        Ok(false)
    }

    fn matches_at(
        &self,
        line: &[u8],
        mut at: usize,
        slots: &mut [usize],
        retries: &mut Vec<Retry>,
        fuel: &mut usize,
    ) -> Result<bool, GaveUp> {
        retries.clear();
        let mut next = 0;
        while let Some(step) = self.0.get(next) {
            next += 1;
            let mut cost = 1;
            let goes_on = match step {
                Step::Literal(literal) => {
                    let is_there =
                        line.get(at) == Some(&literal[0]) && line[at..].starts_with(literal);
                    at += literal.len();
                    is_there
                }
                Step::Run { set, least, most } => {
                    let rest = &line[at..];
                    let length = run_length(set, &rest[..rest.len().min(*most)]);
                    if length > *least {
                        retries.push(Retry::Step {
                            step: next,
                            first: at + least,
                            last: at + length - 1,
                        });
                    }
                    (at, cost) = (at + length, 1 + length / 4);
                    length >= *least
                }
                Step::Fork([first, second]) => {
                    retries.push(Retry::Step { step: *second, first: at, last: at });
                    next = *first;
                    true
                }
                Step::Jump(step) => {
                    next = *step;
                    true
                }
                Step::Save(slot) => {
                    retries.push(Retry::Restore { slot: *slot, old: slots[*slot] });
                    slots[*slot] = at;
                    true
                }
                Step::Look(look) => holds(*look, line, at) == Some(true),
            };
            *fuel = fuel.checked_sub(cost).ok_or(GaveUp)?;
            if !goes_on {
                let Some(retry) = self.retry(line, slots, retries) else { return Ok(false) };
                (next, at) = retry;
            }
        }
        Ok(true)
    }

    /// The step and the place to go on from after a failure, if any is left.
    #[inline]
    fn retry(
        &self,
        line: &[u8],
        slots: &mut [usize],
        retries: &mut Vec<Retry>,
    ) -> Option<(usize, usize)> {
        loop {
            match retries.pop()? {
                Retry::Restore { slot, old } => slots[slot] = old,
                Retry::Step { step, first, last } => {
                    let ahead = self.0[step..].iter().find(|step| !matches!(step, Step::Save(_)));
                    let at = match ahead {
                        Some(Step::Literal(literal)) => {
                            (first..last + 1).rfind(|&at| line.get(at) == Some(&literal[0]))
                        }
                        _ => Some(last),
                    };
                    let Some(at) = at else { continue };
                    if at > first {
                        retries.push(Retry::Step { step, first, last: at - 1 });
                    }
                    return Some((step, at));
                }
            }
        }
    }
}

#[inline]
fn run_length(set: &ByteSet, bytes: &[u8]) -> usize {
    bytes.iter().position(|&byte| !set[usize::from(byte)]).unwrap_or(bytes.len())
}

fn ascii(class: &Class) -> ByteSet {
    let ranges: Vec<(u32, u32)> = match class {
        Class::Unicode(class) => {
            class.iter().map(|it| (it.start().into(), it.end().into())).collect()
        }
        Class::Bytes(class) => {
            class.iter().map(|it| (it.start().into(), it.end().into())).collect()
        }
    };
    let mut set = Box::new([false; 256]);
    for byte in ranges.into_iter().flat_map(|(start, end)| start..=end.min(0x7f)) {
        set[byte as usize] = true;
    }
    set
}

/// Whether an assertion such as `^` or `\b` holds at a position, or `None` for the rare kinds that
/// are not supported.
#[inline]
fn holds(look: Look, line: &[u8], at: usize) -> Option<bool> {
    let (before, after) = (line[..at].last(), line.get(at));
    let is_word =
        |byte: Option<&u8>| byte.is_some_and(|&it| it.is_ascii_alphanumeric() || it == b'_');
    Some(match look {
        Look::Start => before.is_none(),
        Look::End => after.is_none(),
        Look::StartLF => before.is_none_or(|&byte| byte == b'\n'),
        Look::EndLF => after.is_none_or(|&byte| byte == b'\n'),
        Look::WordAscii | Look::WordUnicode => is_word(before) != is_word(after),
        Look::WordAsciiNegate | Look::WordUnicodeNegate => is_word(before) == is_word(after),
        _ => return None,
    })
}
