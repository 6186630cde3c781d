//! Reads a two-counter program in the paper's notation.

use std::iter::Peekable;
use std::vec;

use nfer_base::wording::cited;
use nfer_core::{Diagnostic, Source};

use super::machine::{Counter, Instruction, MinskyMachine};
use crate::limits;
use crate::text::{PointAt, end_of, first_word, in_problem, uncommented};

const INSTRUCTIONS: &str = "the instructions are `INC(X0)`, `DEC(X0)`, `IF X0=0 GOTO 4`, `GOTO 4` \
                            and `STOP`, on X0 or X1; a comment starts with `#`";

impl MinskyMachine {
    /// Reads instructions such as `0: INC(X0)`, `DEC X1`, `IF X0=0 GOTO 4`, `GOTO 4` and `STOP`.
    ///
    /// Parentheses and letter case are ignored, and `#` or `//` starts a comment. Line numbers
    /// must increase; an instruction without one has the next number, and the first has 0.
    pub fn parse(source: &Source) -> Result<MinskyMachine, Diagnostic> {
        let mut lines: Vec<Line> = Vec::new();
        for text in source.text().lines().map(uncommented) {
            let mut words = Words::new(source, text);
            while let Some(&first) = words.rest.peek() {
                let over = limits::INSTRUCTIONS.check(lines.len() + 1);
                over.map_err(|error| source.error_at(first, error.to_string()))?;
                lines.push(words.line(lines.last().map(|line| line.number))?);
            }
        }
        match lines.last() {
            Some(last) if last.instruction == Instruction::Stop => {}
            Some(last) => {
                let error = source.error_at(last.keyword, "the last instruction is not `STOP`");
                return Err(error.with_help("add a line with `STOP`, even if no run reaches it"));
            }
            None => {
                let error = in_problem(Diagnostic::error("the program has no instructions"));
                return Err(error.in_file(source.name()).with_help(INSTRUCTIONS));
            }
        }
        let instructions = lines.iter().map(|line| line.resolved(&lines, source));
        Ok(MinskyMachine { instructions: instructions.collect::<Result<_, _>>()? })
    }
}

/// An instruction whose jump still names a line number, not a position.
struct Line<'a> {
    number: usize,
    instruction: Instruction,
    keyword: &'a str,
    last_word: &'a str,
}

impl Line<'_> {
    fn resolved(&self, lines: &[Line], source: &Source) -> Result<Instruction, Diagnostic> {
        let mut instruction = self.instruction;
        if let Some(destination) = instruction.destination_mut() {
            let position = lines.binary_search_by_key(destination, |line| line.number);
            *destination = position.map_err(|_| {
                let (first, last) = (lines[0].number, lines[lines.len() - 1].number);
                let error = format!("no instruction has the number {destination}");
                let help = format!("the first instruction is {first}, and the last is {last}");
                source.error_at(self.last_word, error).with_help(help)
            })?;
        }
        Ok(instruction)
    }
}

/// The words of one line of text. Any other sign is a word by itself.
struct Words<'a> {
    source: &'a Source,
    rest: Peekable<vec::IntoIter<&'a str>>,
    latest: &'a str,
}

impl<'a> Words<'a> {
    fn new(source: &'a Source, text: &'a str) -> Self {
        let mut words = Vec::new();
        for mut piece in text.split(|c: char| c.is_whitespace() || c == '(' || c == ')') {
            while let Some(word) = first_word(piece) {
                words.push(word);
                piece = &piece[word.len()..];
            }
        }
        Words { source, rest: words.into_iter().peekable(), latest: text }
    }

    fn line(&mut self, previous: Option<usize>) -> Result<Line<'a>, Diagnostic> {
        let least = previous.map_or(0, |previous| previous + 1);
        let mut number = least;
        if self.rest.peek().is_some_and(|word| word.starts_with(|c: char| c.is_ascii_digit())) {
            number = self.number()?;
            if number < least {
                let error = format!("the number {number} comes after {}", least - 1);
                let help = "number the instructions in increasing order, or leave the numbers out";
                return Err(self.source.error_at(self.latest, error).with_help(help));
            }
            self.rest.next_if(|word| [":", "."].contains(word));
        }

        let keywords = ["INC", "DEC", "IF", "GOTO", "STOP", "HALT"];
        let known = |word: &str| keywords.into_iter().find(|k| k.eq_ignore_ascii_case(word));
        let found = self.expect("an instruction", known)?;
        let keyword = self.latest;
        let instruction = match found {
            "INC" => Instruction::Inc(self.counter()?),
            "DEC" => Instruction::Dec(self.counter()?),
            "IF" => {
                let counter = self.counter()?;
                self.literal("=")?;
                self.rest.next_if_eq(&"=");
                self.literal("0")?;
                self.literal("GOTO")?;
                Instruction::IfZero(counter, self.number()?)
            }
            "GOTO" => Instruction::Goto(self.number()?),
            _ => Instruction::Stop,
        };
        self.rest.next_if_eq(&";");
        Ok(Line { number, instruction, keyword, last_word: self.latest })
    }

    fn counter(&mut self) -> Result<Counter, Diagnostic> {
        self.expect("the counter `X0` or `X1`", |word| match word.strip_prefix(['X', 'x'])? {
            "0" | "_0" | "₀" => Some(Counter::X0),
            "1" | "_1" | "₁" => Some(Counter::X1),
            _ => None,
        })
    }

    fn number(&mut self) -> Result<usize, Diagnostic> {
        let small = |word: &str| word.parse().ok().filter(|&number| number < 1_000_000_000);
        self.expect("a line number of at most nine digits", small)
    }

    fn literal(&mut self, text: &str) -> Result<(), Diagnostic> {
        self.expect(&cited(text), |word| word.eq_ignore_ascii_case(text).then_some(()))
    }

    fn expect<T>(&mut self, what: &str, read: impl Fn(&str) -> Option<T>) -> Result<T, Diagnostic> {
        self.latest = self.rest.next().unwrap_or(end_of(self.latest));
        read(self.latest).ok_or_else(|| {
            let found = match self.latest {
                "" => "the end of the line".to_owned(),
                word => cited(word),
            };
            let error = format!("expected {what}, found {found}");
            self.source.error_at(self.latest, error).with_help(INSTRUCTIONS)
        })
    }
}
