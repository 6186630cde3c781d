//! What a Turing machine is.

use std::collections::{BTreeSet, HashMap};

/// An alternating Turing machine with one tape.
///
/// It prints as JSON that [`TuringMachine::parse`] reads back.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TuringMachine {
    pub(super) states: Names,
    /// The mode of each state.
    pub(super) modes: Vec<Mode>,
    pub(super) symbols: Names,
    /// Sorted, so those for one state and symbol are neighbours.
    pub(super) transitions: BTreeSet<Transition>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct State(pub(super) usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Symbol(pub(super) usize);

pub(super) const START: State = State(0);
pub(super) const BLANK: Symbol = Symbol(0);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Existential,
    Universal,
    /// The run ends here, whatever transitions the state has.
    Accepting,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Move {
    Left,
    Right,
    Stay,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Transition {
    pub(super) from: State,
    pub(super) read: Symbol,
    pub(super) to: State,
    pub(super) write: Symbol,
    pub(super) movement: Move,
}

/// Names, numbered in order of first use.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Names {
    pub(super) list: Vec<String>,
    numbers: HashMap<String, usize>,
}

impl Names {
    pub(super) fn contains(&self, name: &str) -> bool {
        self.numbers.contains_key(name)
    }

    fn number(&mut self, name: &str) -> usize {
        *self.numbers.entry(name.to_owned()).or_insert_with(|| {
            self.list.push(name.to_owned());
            self.list.len() - 1
        })
    }
}

impl TuringMachine {
    pub(super) fn new(start: &str, blank: &str) -> Self {
        let mut machine = TuringMachine {
            states: Names::default(),
            modes: Vec::new(),
            symbols: Names::default(),
            transitions: BTreeSet::new(),
        };
        machine.state(start);
        machine.symbol(blank);
        machine
    }

    /// The state of this name, which is added as an existential one if it is new.
    pub(super) fn state(&mut self, name: &str) -> State {
        let number = self.states.number(name);
        self.modes.resize(self.states.list.len(), Mode::Existential);
        State(number)
    }

    /// The symbol of this name, which is added if it is new.
    pub(super) fn symbol(&mut self, name: &str) -> Symbol {
        Symbol(self.symbols.number(name))
    }

    pub(super) fn mode(&self, state: State) -> Mode {
        self.modes[state.0]
    }

    pub(super) fn set_mode(&mut self, name: &str, mode: Mode) {
        let state = self.state(name);
        self.modes[state.0] = mode;
    }

    pub(super) fn add(&mut self, [from, read, to, write]: [&str; 4], movement: Move) {
        let (from, to) = (self.state(from), self.state(to));
        let (read, write) = (self.symbol(read), self.symbol(write));
        self.transitions.insert(Transition { from, read, to, write, movement });
    }

    /// Adds the states and transitions of another machine.
    pub(super) fn include(&mut self, other: &TuringMachine) {
        for (name, &mode) in other.states.list.iter().zip(&other.modes) {
            self.set_mode(name, mode);
        }
        for transition in &other.transitions {
            let [from, read, to, write, _] = other.spell(transition);
            self.add([from, read, to, write], transition.movement);
        }
    }

    /// The same machine with its names numbered alphabetically, after the start and the blank, so
    /// that the order of a file's transitions leaves no mark on the compiled rules.
    pub(super) fn sorted(&self) -> Self {
        let mut sorted =
            TuringMachine::new(&self.states.list[START.0], &self.symbols.list[BLANK.0]);
        for name in BTreeSet::from_iter(&self.states.list) {
            sorted.state(name);
        }
        for name in BTreeSet::from_iter(&self.symbols.list) {
            sorted.symbol(name);
        }
        sorted.include(self);
        sorted
    }

    /// The names in a transition, in the order in which files give them.
    pub(super) fn spell(&self, transition: &Transition) -> [&str; 5] {
        let (states, symbols) = (&self.states.list, &self.symbols.list);
        let Transition { from, read, to, write, movement } = *transition;
        let movement = match movement {
            Move::Left => "L",
            Move::Right => "R",
            Move::Stay => "S",
        };
        [&states[from.0], &symbols[read.0], &states[to.0], &symbols[write.0], movement]
    }

    pub(crate) fn universal_state(&self) -> Option<&str> {
        let state = self.modes.iter().position(|&mode| mode == Mode::Universal)?;
        Some(&self.states.list[state])
    }
}
