//! Reads the busy beaver community's notation, as in `1RB1LB_1LA1RZ`.

use nfer_base::wording::cited;
use nfer_core::{Diagnostic, Source};

use super::machine::{Mode, Move, TuringMachine};
use crate::text::{PointAt, uncommented};

const FORMAT: &str = "write a string such as `1RB1LB_1LA1RZ` (for each state and symbol: the \
                      digit to write, `L` or `R`, and the next state), or a JSON object; \
                      a comment starts with `#`";
const HALT: &str = "halt";
const MOST_STATES: usize = 26;
const MOST_SYMBOLS: usize = 10;

pub(super) fn read(source: &Source) -> Result<TuringMachine, Diagnostic> {
    let fault = |piece: &str, message: String| source.error_at(piece, message).with_help(FORMAT);
    let mut words = source.text().lines().flat_map(|line| uncommented(line).split_whitespace());
    let Some(table) = words.next() else {
        let error = Diagnostic::error("the file holds no machine");
        return Err(error.in_file(source.name()).with_help(FORMAT));
    };
    if let Some(odd) = table.matches(|c: char| !c.is_ascii()).next() {
        return Err(fault(odd, format!("{} has no place in a machine's string", cited(odd))));
    }

    let rows: Vec<&str> = table.split('_').collect();
    let symbols = rows[0].len() / 3;
    if rows.len() > MOST_STATES || symbols > MOST_SYMBOLS {
        let error =
            format!("a string has room for {MOST_STATES} states and {MOST_SYMBOLS} symbols");
        return Err(source.error_at(table, error).with_help("write a larger machine as JSON"));
    }
    let mut machine = TuringMachine::new("A", "0");
    machine.set_mode(HALT, Mode::Accepting);
    for (state, row) in ('A'..='Z').zip(&rows) {
        if row.is_empty() || row.len() % 3 != 0 {
            let error = format!("state {state} is {}, not groups of three characters", cited(row));
            return Err(fault(row, error));
        }
        if row.len() != 3 * symbols {
            let error = format!("state A reads {symbols} symbols, but {state} {}", row.len() / 3);
            return Err(fault(row, error));
        }
        for read in 0..symbols {
            let group = &row[3 * read..][..3];
            let (write, movement, next) =
                action(group, read, symbols, rows.len()).map_err(|(place, what)| {
                    let found = &group[place..=place];
                    fault(found, format!("expected {what}, found {}", cited(found)))
                })?;
            machine
                .add([&state.to_string(), &read.to_string(), &next, &write.to_string()], movement);
        }
    }
    match words.next() {
        Some(extra) => Err(fault(extra, format!("{} follows the machine", cited(extra)))),
        None => Ok(machine),
    }
}

/// What three characters say to do, or which of them is wrong and what belongs there.
fn action(
    group: &str,
    read: usize,
    symbols: usize,
    states: usize,
) -> Result<(usize, Move, String), (usize, String)> {
    if group == "---" {
        // Halting takes a step, as busy beavers are scored.
        return Ok((read, Move::Stay, HALT.to_owned()));
    }
    let [write, movement, next] = [0, 1, 2].map(|i| group.as_bytes()[i].to_ascii_uppercase());
    let write = usize::from(write.wrapping_sub(b'0'));
    if write >= symbols {
        return Err((0, format!("a digit below {symbols}")));
    }
    let movement = match movement {
        b'L' => Move::Left,
        b'R' => Move::Right,
        _ => return Err((1, "`L` or `R`".to_owned())),
    };
    if !next.is_ascii_uppercase() {
        return Err((2, "a state's letter".to_owned()));
    }
    let halts = usize::from(next - b'A') >= states;
    Ok((write, movement, if halts { HALT.to_owned() } else { char::from(next).to_string() }))
}
