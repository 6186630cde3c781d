//! Runs a Turing machine directly, on a tape of cells.
//!
//! Each function gives up, with `None`, once it has written about `budget` cells.

use std::collections::{HashSet, VecDeque};

use super::game::{Turn, prover_wins};
use super::machine::{BLANK, Mode, Move, START, State, Symbol, Transition, TuringMachine};
use super::word::Started;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Configuration {
    state: State,
    /// The head's cell, and all from the first that is not blank to the last.
    cells: VecDeque<Symbol>,
    head: usize,
}

/// What a stored configuration costs besides its cells, in cells.
const OVERHEAD: usize = 16;

impl Configuration {
    fn initial(started: &Started) -> Self {
        let cells = started.input.iter().copied().chain([BLANK]).collect();
        Configuration { state: START, cells, head: 0 }.trimmed()
    }

    fn successors<'a>(
        &'a self,
        machine: &'a TuringMachine,
    ) -> impl Iterator<Item = (Move, Self)> + 'a {
        let (from, read) = (self.state, self.cells[self.head]);
        let least = Transition { from, read, to: START, write: BLANK, movement: Move::Left };
        let following = machine.transitions.range(least..);
        following
            .take_while(move |transition| (transition.from, transition.read) == (from, read))
            .map(|transition| (transition.movement, self.after(transition)))
    }

    fn after(&self, transition: &Transition) -> Self {
        let (mut cells, mut head) = (self.cells.clone(), self.head);
        cells[head] = transition.write;
        cells.push_front(BLANK);
        cells.push_back(BLANK);
        head += match transition.movement {
            Move::Left => 0,
            Move::Stay => 1,
            Move::Right => 2,
        };
        Configuration { state: transition.to, cells, head }.trimmed()
    }

    fn trimmed(mut self) -> Self {
        while self.head > 0 && self.cells[0] == BLANK {
            self.cells.pop_front();
            self.head -= 1;
        }
        while self.cells.len() > self.head + 1 && self.cells.back() == Some(&BLANK) {
            self.cells.pop_back();
        }
        self
    }

    fn weight(&self) -> usize {
        self.cells.len() + OVERHEAD
    }
}

/// Whether some run accepts within 2^`log_steps` transitions.
pub(crate) fn accepts_in_time(
    started: &Started,
    log_steps: usize,
    mut budget: usize,
) -> Option<bool> {
    let machine = &started.machine;
    let mut frontier = vec![Configuration::initial(started)];
    let mut seen: HashSet<_> = frontier.iter().cloned().collect();
    for steps in 0.. {
        if frontier.iter().any(|reached| machine.mode(reached.state) == Mode::Accepting) {
            return Some(true);
        }
        if frontier.is_empty() || steps == power_of_two(log_steps) {
            break;
        }
        for reached in std::mem::take(&mut frontier) {
            for (_, next) in reached.successors(machine) {
                budget = budget.checked_sub(next.weight())?;
                if seen.insert(next.clone()) {
                    frontier.push(next);
                }
            }
        }
    }
    Some(false)
}

/// Whether an accepting run tree stays on the first `space` cells.
pub(crate) fn accepts_in_space(started: &Started, space: usize, budget: usize) -> Option<bool> {
    let machine = &started.machine;
    let turn = |(configuration, cell): &(Configuration, usize)| {
        let successors = configuration.successors(machine).map(|(movement, next)| {
            let cell = match movement {
                Move::Left => cell.checked_sub(1)?,
                Move::Stay => *cell,
                Move::Right => cell + 1,
            };
            (cell < space).then_some((next, cell))
        });
        turn_of(machine.mode(configuration.state), successors)
    };
    let start = (Configuration::initial(started), 0);
    prover_wins(start, turn, |(configuration, _)| configuration.weight(), budget)
}

/// Whether on every branch of an accepting run tree at most 2^`log_steps` consecutive transitions
/// leave states of one kind, and the kind changes at most `alternations` times.
pub(crate) fn accepts_alternating(
    started: &Started,
    log_steps: usize,
    alternations: usize,
    budget: usize,
) -> Option<bool> {
    let machine = &started.machine;
    let phase = power_of_two(log_steps);
    let turn = |(configuration, steps_left, changes_left): &(Configuration, usize, usize)| {
        let mode = machine.mode(configuration.state);
        let successors = configuration.successors(machine).map(|(_, next)| {
            let steps_left = steps_left.checked_sub(1)?;
            if [mode, Mode::Accepting].contains(&machine.mode(next.state)) {
                Some((next, steps_left, *changes_left))
            } else {
                Some((next, phase, changes_left.checked_sub(1)?))
            }
        });
        turn_of(mode, successors)
    };
    let start = (Configuration::initial(started), phase, alternations);
    prover_wins(start, turn, |(configuration, ..)| configuration.weight(), budget)
}

/// A successor is `None` where the transition oversteps a limit, which rejects that branch.
fn turn_of<P>(mode: Mode, successors: impl Iterator<Item = Option<P>>) -> Turn<P> {
    match mode {
        Mode::Accepting => Turn::All(Vec::new()),
        Mode::Existential => Turn::Any(successors.flatten().collect()),
        Mode::Universal => successors.collect::<Option<_>>().map_or(Turn::Any(vec![]), Turn::All),
    }
}

/// Saturates, since any budget is spent long before that many steps.
fn power_of_two(exponent: usize) -> usize {
    2_usize.saturating_pow(exponent.try_into().unwrap_or(u32::MAX))
}
