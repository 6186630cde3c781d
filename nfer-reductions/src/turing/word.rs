//! A machine together with its input.

use nfer_base::text::composed;

use super::machine::{Symbol, TuringMachine};

/// A machine started on a word. Its alphabet includes the word's symbols.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Started {
    pub(crate) machine: TuringMachine,
    pub(super) input: Vec<Symbol>,
    /// The word as it was given.
    pub(crate) word: String,
}

impl Started {
    pub(crate) fn new(mut machine: TuringMachine, word: &str) -> Self {
        let input = machine.split(word).iter().map(|symbol| machine.symbol(symbol)).collect();
        Started { machine, input, word: word.to_owned() }
    }

    pub(crate) fn input_length(&self) -> usize {
        self.input.len()
    }
}

impl TuringMachine {
    /// The symbols of `word` that this machine never mentions, each once.
    ///
    /// They are allowed, and no transition applies to them, but they are usually a slip.
    pub fn foreign_symbols(&self, word: &str) -> Vec<String> {
        let mut foreign = self.split(word);
        foreign.retain(|symbol| !self.symbols.contains(symbol));
        foreign.sort_unstable();
        foreign.dedup();
        foreign
    }

    /// Splits a word into symbols. Commas and spaces separate them, unless those are symbols of the
    /// machine. With no separator, each character is a symbol, unless the whole word is one.
    fn split(&self, word: &str) -> Vec<String> {
        let word = composed(word);
        let parts =
            |c: char| (c == ',' || c.is_whitespace()) && !self.symbols.contains(&c.to_string());
        if word.contains(parts) || self.symbols.contains(&word) {
            word.split(parts).filter(|symbol| !symbol.is_empty()).map(String::from).collect()
        } else {
            word.chars().map(String::from).collect()
        }
    }
}
