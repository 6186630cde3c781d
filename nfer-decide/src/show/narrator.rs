//! Spells times and intervals for people: in dates and durations, where the trace has them.

use nfer_base::interval::Time;
use nfer_base::wording::counted;
use nfer_check::phrases::{self, Voice};
use nfer_core::{Interval, TimeUnit, Trace};
use nfer_lang::program::{Operand, Program};
use nfer_trace::people::{Calendar, date_or_ticks, in_words};
use nfer_trace::rows::Events;

/// How an interval is spelt if its times are not dates.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spelling {
    /// As `eval` prints it: `RUN|1|4|id|7`.
    Pipe,
    /// As an interval with dates always is: `RUN from 1 to 4 {id=7}`.
    Words,
}

/// A [`Voice`] that knows the trace's calendar and the length of its ticks.
#[derive(Clone, Copy)]
pub(crate) struct Narrator<'a> {
    pub program: &'a Program,
    pub trace: Option<&'a Trace>,
    pub spelling: Spelling,
}

impl<'a> Narrator<'a> {
    /// A narrator for text on a terminal.
    pub fn new(program: &'a Program, trace: &'a Trace) -> Self {
        Narrator { program, trace: Some(trace), spelling: Spelling::Pipe }
    }

    /// The length of a tick, if it is known.
    pub fn tick(&self) -> Option<TimeUnit> {
        Events::of(self.trace?).tick()
    }

    fn calendar(&self) -> Option<Calendar> {
        Events::of(self.trace?).calendar()
    }

    /// A length of time.
    pub fn length(&self, ticks: Time) -> String {
        match self.tick() {
            Some(unit) => unit.spell(ticks),
            None => counted(ticks as usize, "tick"),
        }
    }

    /// `alias: `, if the operand has one.
    pub fn alias(&self, operand: &Operand) -> String {
        match operand.label == *self.program.names().text(operand.name) {
            true => String::new(),
            false => format!("{}: ", operand.label),
        }
    }
}

impl Voice for Narrator<'_> {
    fn program(&self) -> &Program {
        self.program
    }

    fn time(&self, time: Time) -> String {
        date_or_ticks(time, self.calendar())
    }

    fn interval(&self, of: &Interval) -> String {
        let lasts = match (self.tick(), of.end() - of.start()) {
            (Some(_), ticks @ 1..) => format!(" ({})", self.length(ticks)),
            _ => String::new(),
        };
        if self.calendar().is_none() && self.spelling == Spelling::Pipe {
            return phrases::interval(of) + &lasts;
        }
        in_words(of, self.calendar(), &lasts, phrases::excerpt)
    }
}
