//! What a two-counter machine is.

use std::fmt;

/// A two-counter machine. Its last instruction is `STOP`, and every jump lands on an instruction.
///
/// It prints as a program that [`MinskyMachine::parse`] reads back.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MinskyMachine {
    pub(super) instructions: Vec<Instruction>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Counter {
    X0,
    X1,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Instruction {
    Inc(Counter),
    /// Leaves a zero counter at zero.
    Dec(Counter),
    IfZero(Counter, usize),
    /// Not in the paper, whose machines need it to be universal.
    Goto(usize),
    Stop,
}

impl Instruction {
    /// The line that this instruction may jump to.
    pub(super) fn destination_mut(&mut self) -> Option<&mut usize> {
        match self {
            Instruction::IfZero(_, line) | Instruction::Goto(line) => Some(line),
            _ => None,
        }
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Instruction::Inc(counter) => write!(f, "INC({counter:?})"),
            Instruction::Dec(counter) => write!(f, "DEC({counter:?})"),
            Instruction::IfZero(counter, line) => write!(f, "IF {counter:?}=0 GOTO {line}"),
            Instruction::Goto(line) => write!(f, "GOTO {line}"),
            Instruction::Stop => write!(f, "STOP"),
        }
    }
}

impl fmt::Display for MinskyMachine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = self.instructions.iter().enumerate();
        lines.try_for_each(|(line, instruction)| writeln!(f, "{line}: {instruction}"))
    }
}
