//! Random machines whose runs grow exponentially with `size`.
//!
//! A small one is random throughout. A larger one first counts down from a binary number in its
//! input and erases it, and then runs a random tail on the blank tape. The tail alone decides the
//! answer, so that is known at sizes that no simulator reaches.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::machine::Move::{Left, Right, Stay};
use super::machine::{Mode, START, TuringMachine};
use super::simulate::{accepts_alternating, accepts_in_space, accepts_in_time};
use super::word::Started;

/// The least size that leaves room for a countdown.
const COUNTS_FROM: usize = 5;
/// The simulator's budget for a tail. It is small, so that a tail that branches without end is
/// dropped and `size` alone sets the hardness.
const TAIL_BUDGET: usize = 10_000;

/// One random machine for a tape of `space` cells, if it has the wanted answer.
pub(crate) fn attempt_atm(space: usize, wanted: bool, rng: &mut ChaCha8Rng) -> Option<Started> {
    let tail = random_tail(space, space, true, rng);
    let accepts = |started: &Started| accepts_in_space(started, space, TAIL_BUDGET);
    // A marker and a blank enclose the digits.
    (accepts(&tail)? == wanted && modes_matter(&tail, accepts)?)
        .then(|| with_countdown(tail, space, 2, rng))
}

/// One random machine for 2^`log_steps` steps, if it has the wanted answer.
pub(crate) fn attempt_ntm(log_steps: usize, wanted: bool, rng: &mut ChaCha8Rng) -> Option<Started> {
    let tail = random_tail(log_steps, log_steps.saturating_sub(2), false, rng);
    let accepts = |log_steps| accepts_in_time(&tail, log_steps, TAIL_BUDGET);
    // Most random machines that accept do so in their first steps.
    let accepts_early = log_steps > 0 && accepts((log_steps - 1).min(2))?;
    (!accepts_early && answer_in_time(log_steps, accepts)? == wanted && is_tame(&tail, log_steps))
        .then(|| with_countdown(tail, log_steps, SPARE_TIME, rng))
}

/// One random machine for phases of 2^`log_steps` steps, if it has the wanted answer.
pub(crate) fn attempt_aexp(
    log_steps: usize,
    alternations: usize,
    wanted: bool,
    rng: &mut ChaCha8Rng,
) -> Option<Started> {
    let tail = random_tail(log_steps, log_steps.saturating_sub(1), true, rng);
    let accepts = |started: &Started, log_steps, alternations| {
        accepts_alternating(started, log_steps, alternations, TAIL_BUDGET)
    };
    let answer = answer_in_time(log_steps, |log_steps| accepts(&tail, log_steps, alternations))?;
    // Most random machines that accept need hardly any of their alternations.
    (answer == wanted
        && !accepts(&tail, log_steps, (alternations - 1).min(2))?
        && is_tame(&tail, log_steps + alternations)
        && modes_matter(&tail, |started| accepts(started, log_steps, alternations))?)
    .then(|| with_countdown(tail, log_steps, SPARE_TIME, rng))
}

/// Counting down from n − 4 digits takes fewer than 2^(n−1) steps.
const SPARE_TIME: usize = 4;

/// The tail's answer, provided that the steps lost to a countdown cannot change it.
fn answer_in_time(log_steps: usize, accepts: impl Fn(usize) -> Option<bool>) -> Option<bool> {
    let answer = accepts(log_steps)?;
    (log_steps < COUNTS_FROM || accepts(log_steps - 1)? == answer).then_some(answer)
}

/// Whether all runs of 2^`log_steps` steps, and not only one that accepts, are few enough to follow.
fn is_tame(tail: &Started, log_steps: usize) -> bool {
    let mut never_accepting = tail.clone();
    never_accepting.machine.modes.fill(Mode::Existential);
    accepts_in_time(&never_accepting, log_steps, TAIL_BUDGET).is_some()
}

/// Whether the answer depends on which states are universal.
fn modes_matter(started: &Started, accepts: impl Fn(&Started) -> Option<bool>) -> Option<bool> {
    let [existential, universal] = [Mode::Existential, Mode::Universal].map(|mode| {
        let mut uniform = started.clone();
        let running = uniform.machine.modes.iter_mut().filter(|mode| **mode != Mode::Accepting);
        running.for_each(|slot| *slot = mode);
        accepts(&uniform)
    });
    Some(existential? != universal?)
}

/// A random machine. If `size` is too small for a countdown, it gets a random input of at most
/// `longest` symbols.
fn random_tail(size: usize, longest: usize, alternating: bool, rng: &mut ChaCha8Rng) -> Started {
    let mut states = ["A", "B", "C", "D", "E"][..rng.random_range(2..=5)].to_vec();
    let symbols = &["_", "1", "2"][..if size >= 3 && rng.random() { 3 } else { 2 }];
    let running = states.len();
    states.push("accept");

    let mut machine = TuringMachine::new(states[0], symbols[0]);
    for from in &states[..running] {
        if alternating && rng.random() {
            machine.set_mode(from, Mode::Universal);
        }
        for read in symbols {
            for _ in 0..pick(&[0, 1, 1, 1, 2, 2, 3], rng) {
                let (to, write) = (pick(&states, rng), pick(symbols, rng));
                machine.add([from, read, to, write], pick(&[Left, Left, Right, Right, Stay], rng));
            }
        }
    }
    machine.set_mode("accept", Mode::Accepting);

    let length = if size < COUNTS_FROM { rng.random_range(0..=longest) } else { 0 };
    let word: String = (0..length).map(|_| pick(symbols, rng)).collect();
    Started::new(machine.sorted(), &word)
}

/// Puts a countdown of `size − spare` digits before the tail, if the size has room for one.
fn with_countdown(tail: Started, size: usize, spare: usize, rng: &mut ChaCha8Rng) -> Started {
    if size < COUNTS_FROM {
        return tail;
    }
    let tail = tail.machine;
    let mut machine = TuringMachine::new("begin", "_");
    // The tape is `#`, then the digits, lowest first.
    for (names, movement) in [
        (["begin", "#", "borrow", "#"], Right),
        (["borrow", "0", "borrow", "1"], Right),
        (["borrow", "1", "return", "0"], Left),
        (["borrow", "_", "erase", "_"], Left),
        (["return", "1", "return", "1"], Left),
        (["return", "#", "borrow", "#"], Right),
        (["erase", "1", "erase", "_"], Left),
        (["erase", "#", &tail.states.list[START.0], "_"], Stay),
    ] {
        machine.add(names, movement);
        // The countdown's states have the mode of the tail's first state, so they cost no
        // alternation.
        machine.set_mode(names[0], tail.mode(START));
    }
    machine.include(&tail);
    let lower_digits: String = (1..size - spare).map(|_| pick(&['0', '1'], rng)).collect();
    Started::new(machine.sorted(), &format!("#{lower_digits}1"))
}

fn pick<T: Copy>(items: &[T], rng: &mut ChaCha8Rng) -> T {
    *items.choose(rng).expect("every list to pick from has an item")
}
