//! Random programs that run for about 2^size steps.
//!
//! A program counts to a random number of `size` bits, reduces it modulo a small number, and runs
//! a short random tail on the remainder. The tail alone decides the answer, so that is known at
//! sizes that no simulator reaches.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::machine::Counter::{X0, X1};
use super::machine::Instruction::{self, Dec, Goto, IfZero, Inc, Stop};
use super::machine::MinskyMachine;
use super::simulate::stops;

const TAIL_BUDGET: usize = 1_000;

/// One random program, if it has the wanted answer.
pub(crate) fn attempt(size: usize, wanted: bool, rng: &mut ChaCha8Rng) -> Option<MinskyMachine> {
    let bits: Vec<bool> = (0..size).map(|place| place == 0 || rng.random()).collect();
    let modulus = rng.random_range(2..=5);
    let remainder = bits.iter().fold(0, |sum, &bit| (2 * sum + usize::from(bit)) % modulus);
    let tail = random_tail(rng);

    let mut shortcut = vec![Inc(X0); remainder];
    append(&mut shortcut, &tail);
    if stops(&MinskyMachine { instructions: shortcut }, TAIL_BUDGET)? != wanted {
        return None;
    }

    let mut instructions = Vec::new();
    for bit in bits {
        // Doubles X0 into X1, moves it back, and adds the bit.
        append(&mut instructions, &[IfZero(X0, 5), Dec(X0), Inc(X1), Inc(X1), Goto(0)]);
        append(&mut instructions, &[IfZero(X1, 4), Dec(X1), Inc(X0), Goto(0)]);
        instructions.extend(bit.then_some(Inc(X0)));
    }
    append(&mut instructions, &reduce_modulo(modulus));
    append(&mut instructions, &tail);
    Some(MinskyMachine { instructions })
}

/// Replaces X0 by its remainder. It counts X0 down in rounds of `modulus`, and on reaching zero
/// jumps into a row of increments, just far enough from its end to restore the remainder.
fn reduce_modulo(modulus: usize) -> Vec<Instruction> {
    let end = 3 * modulus;
    let round = (0..modulus).flat_map(|remainder| [IfZero(X0, end - remainder), Dec(X0)]);
    round.chain([Goto(0)]).chain(vec![Inc(X0); modulus - 1]).collect()
}

fn random_tail(rng: &mut ChaCha8Rng) -> Vec<Instruction> {
    let length = rng.random_range(4..=9);
    let instruction = |_| {
        let counter = if rng.random() { X0 } else { X1 };
        match rng.random_range(0..16) {
            0..4 => Inc(counter),
            4..9 => Dec(counter),
            9..14 => IfZero(counter, rng.random_range(0..=length)),
            14 => Goto(rng.random_range(0..=length)),
            _ => Stop,
        }
    };
    (0..length).map(instruction).chain([Stop]).collect()
}

/// Appends a block whose jumps count from its own first line.
fn append(program: &mut Vec<Instruction>, block: &[Instruction]) {
    let offset = program.len();
    program.extend(block);
    for destination in program[offset..].iter_mut().filter_map(Instruction::destination_mut) {
        *destination += offset;
    }
}
