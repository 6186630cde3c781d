//! Runs a two-counter machine directly.

use super::machine::{Instruction, MinskyMachine};

/// Whether the machine stops (`true`) or repeats a configuration (`false`) within `budget` steps.
pub(crate) fn stops(machine: &MinskyMachine, budget: usize) -> Option<bool> {
    let (mut line, mut counters) = (0, [0_usize; 2]);
    // Brent's method: a run that loops returns to the configuration saved at some power of two.
    let mut saved = (line, counters);
    for step in 1..=budget {
        let instruction = machine.instructions[line];
        line += 1;
        match instruction {
            Instruction::Stop => return Some(true),
            Instruction::Inc(x) => counters[x as usize] += 1,
            Instruction::Dec(x) => counters[x as usize] = counters[x as usize].saturating_sub(1),
            Instruction::IfZero(x, _) if counters[x as usize] > 0 => {}
            Instruction::IfZero(_, destination) | Instruction::Goto(destination) => {
                line = destination;
            }
        }
        if (line, counters) == saved {
            return Some(false);
        }
        if step.is_power_of_two() {
            saved = (line, counters);
        }
    }
    None
}
