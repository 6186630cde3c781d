//! A configuration as three numbers, and a transition as arithmetic on them.

use num_bigint::BigUint;

use super::machine::{Mode, Move, START, State, Symbol, Transition};
use super::word::Started;
use crate::instance::{Entry, Writer, any_of, entry};

/// Expressions for the numbers `l`, `q` and `r` of a configuration.
pub(super) struct Triple([String; 3]);

const KEYS: [&str; 3] = ["l", "q", "r"];

impl Triple {
    /// The keys of an operand: `Triple::of("x", "1")` is `x.l1`, `x.q1` and `x.r1`.
    pub(super) fn of(operand: &str, suffix: &str) -> Self {
        Triple(KEYS.map(|key| format!("{operand}.{key}{suffix}")))
    }

    /// A map update that stores this configuration under the keys with this suffix.
    pub(super) fn stored(&self, suffix: &str) -> Vec<Entry> {
        let pairs = KEYS.iter().zip(&self.0);
        pairs.map(|(key, value)| entry(&format!("{key}{suffix}"), value)).collect()
    }

    pub(super) fn equals(&self, other: &Triple) -> Vec<String> {
        self.0.iter().zip(&other.0).map(|(left, right)| format!("{left} = {right}")).collect()
    }

    fn state(&self) -> &str {
        &self.0[1]
    }

    fn right(&self) -> &str {
        &self.0[2]
    }
}

/// How one machine's configurations are written as numbers.
pub(super) struct Encoding<'a> {
    started: &'a Started,
    pub(super) base: usize,
    /// The transitions that a run can take: none leaves an accepting state.
    pub(super) transitions: Vec<Transition>,
}

/// The base of the tape's numbers: the alphabet's size, or 2 for an alphabet of one symbol.
pub(super) fn base(started: &Started) -> usize {
    started.machine.symbols.list.len().max(2)
}

/// The paper numbers states from 1, which is the initial one.
pub(super) fn number(state: State) -> usize {
    state.0 + 1
}

impl<'a> Encoding<'a> {
    pub(super) fn new(started: &'a Started) -> Self {
        let machine = &started.machine;
        let live = |transition: &&Transition| machine.mode(transition.from) != Mode::Accepting;
        let transitions = machine.transitions.iter().filter(live).copied().collect();
        Encoding { started, base: base(started), transitions }
    }

    pub(super) fn states(&self) -> impl Iterator<Item = State> {
        (0..self.started.machine.modes.len()).map(State)
    }

    pub(super) fn mode(&self, state: State) -> Mode {
        self.started.machine.mode(state)
    }

    /// Explains the encoding, and lists the numbers of the states and symbols.
    pub(super) fn write_legend(&self, out: &mut Writer) {
        let machine = &self.started.machine;
        out.section(&format!(
            "A configuration is (l, q, r): the state q, and the tape in base {}. The lowest digit of\n\
             r is the cell under the head, and the lowest digit of l is the cell to its left.",
            self.base
        ));
        for (state, name) in self.states().zip(&machine.states.list) {
            let mode = format!("{:?}", self.mode(state)).to_lowercase();
            out.comment(&format!("  q = {}: {name:?}, {mode}", number(state)));
        }
        for (digit, name) in machine.symbols.list.iter().enumerate() {
            out.comment(&format!("  digit {digit}: {name:?}"));
        }
    }

    /// The transition as its file has it, for a comment.
    pub(super) fn describe(&self, transition: &Transition) -> String {
        format!("{:?}", self.started.machine.spell(transition))
    }

    pub(super) fn initial(&self) -> Triple {
        let digits = self.started.input.iter().rev();
        let word = digits.fold(BigUint::ZERO, |word, symbol| word * self.base + symbol.0);
        Triple(["0".to_owned(), number(START).to_string(), word.to_string()])
    }

    /// The condition that the configuration's state has one of these modes.
    pub(super) fn has_mode(&self, configuration: &Triple, modes: &[Mode]) -> String {
        let states = self.states().filter(|&state| modes.contains(&self.mode(state)));
        any_of(states.map(|state| self.is_in(configuration, state)))
    }

    pub(super) fn is_in(&self, configuration: &Triple, state: State) -> String {
        format!("{} = {}", configuration.state(), number(state))
    }

    pub(super) fn reads(&self, configuration: &Triple, symbol: Symbol) -> String {
        format!("{} % {} = {}", configuration.right(), self.base, symbol.0)
    }

    /// The conditions under which the transition applies to the configuration.
    pub(super) fn applies(&self, transition: &Transition, configuration: &Triple) -> Vec<String> {
        vec![self.is_in(configuration, transition.from), self.reads(configuration, transition.read)]
    }

    /// Where the transition leads. No part of these sums is negative or longer than the tape.
    pub(super) fn successor(&self, transition: &Transition, Triple([l, _, r]): &Triple) -> Triple {
        let base = self.base;
        let (read, write) = (transition.read.0, transition.write.0);
        let rewritten = match write.cmp(&read) {
            std::cmp::Ordering::Equal => r.clone(),
            std::cmp::Ordering::Greater => format!("({r} + {})", write - read),
            std::cmp::Ordering::Less => format!("({r} - {})", read - write),
        };
        let (left, right) = match transition.movement {
            Move::Stay => (l.clone(), rewritten),
            Move::Right => (format!("{l} * {base} + {write}"), format!("{r} / {base}")),
            Move::Left => (format!("{l} / {base}"), format!("{rewritten} * {base} + {l} % {base}")),
        };
        Triple([left, number(transition.to).to_string(), right])
    }

    /// The transitions, grouped by the state and symbol that they apply to.
    pub(super) fn choices(&self) -> impl Iterator<Item = &[Transition]> {
        self.transitions.chunk_by(|a, b| (a.from, a.read) == (b.from, b.read))
    }
}
