//! Tells the two notations for Turing machines apart.

use nfer_core::{Diagnostic, Source};

use super::machine::TuringMachine;
use super::{compact, json};
use crate::text::in_problem;

impl TuringMachine {
    /// Reads a bbchallenge string such as `1RB1LB_1LA1RZ`, or a JSON object, and returns the
    /// machine with any warnings.
    ///
    /// In the string, a letter past the last state, or `---`, halts, and halting accepts. In JSON a
    /// transition is state, read, next state, write, and `L`, `R` or `S`:
    ///
    /// ```json
    /// {"blank": "_", "start": "q0", "accept": ["done"], "universal": ["q1"],
    ///  "transitions": [["q0", "a", "q1", "b", "R"], ["q1", "_", "done", "_", "S"]]}
    /// ```
    ///
    /// With no transition that applies, an existential state rejects and a universal one accepts.
    pub fn parse(source: &Source) -> Result<(TuringMachine, Vec<Diagnostic>), Diagnostic> {
        let opens_json = |line: &str| line.trim_start().starts_with(['{', '[']);
        let (machine, warnings) = if source.text().lines().any(opens_json) {
            json::read(source).map_err(in_problem)?
        } else {
            (compact::read(source).map_err(in_problem)?, Vec::new())
        };
        Ok((machine.sorted(), warnings))
    }
}
