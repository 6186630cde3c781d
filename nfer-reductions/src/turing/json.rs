//! Reads and prints Turing machines as JSON.

use std::collections::{HashMap, HashSet};
use std::fmt;

use nfer_base::suggest::did_you_mean;
use nfer_base::text::quote::json_cause;
use nfer_base::text::{composed, gist};
use nfer_base::wording::cited;
use nfer_core::{Diagnostic, Source};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::machine::{BLANK, Mode, Move, START, State, TuringMachine};
use crate::limits;
use crate::text::PointAt;

const FORMAT: &str = r#"a machine is {"blank": "_", "start": "q0", "accept": ["done"], "universal": [], "transitions": [["q0", "_", "done", "1", "R"]]}"#;
const TRANSITION: &str = r#"a transition is state, read, next state, write, and "L", "R" or "S""#;
const MOST_WARNINGS: usize = 10;

/// Values stay unparsed, so that a message can point at each.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File<'a> {
    #[serde(borrow)]
    version: Option<&'a RawValue>,
    #[serde(default, rename = "description")]
    _description: IgnoredAny,
    blank: &'a RawValue,
    start: &'a RawValue,
    accept: Vec<&'a RawValue>,
    #[serde(default)]
    universal: Vec<&'a RawValue>,
    transitions: Vec<&'a RawValue>,
}

pub(super) fn read(source: &Source) -> Result<(TuringMachine, Vec<Diagnostic>), Diagnostic> {
    let text = source.text().trim_start();
    if !text.starts_with('{') {
        let line = text.lines().next().unwrap_or(text);
        let error = source.error_at(line, "not a machine in JSON: the file must begin with `{`");
        return Err(error.with_help(FORMAT));
    }
    let file: File = serde_json::from_str(source.text()).map_err(|e| syntax_error(source, &e))?;
    if let Some(version) = file.version
        && version.get().trim_matches('"').parse() != Ok(1.0)
    {
        let error = source.error_at(version.get(), "only version 1 of this format is known");
        return Err(error.with_help("a later release of nfer-reduce may read it"));
    }
    let over = limits::TRANSITIONS.check(file.transitions.len());
    over.map_err(|error| Diagnostic::error(error.to_string()).in_file(source.name()))?;

    let (start, blank) = (name(source, file.start)?, name(source, file.blank)?);
    let mut machine = TuringMachine::new(&start, &blank);
    let mut mentions = vec![(START, file.start)];
    for transition in &file.transitions {
        mentions.extend(add_transition(source, transition, &mut machine)?);
    }

    let mut warnings = Vec::new();
    let mut unused = |raw: &RawValue, name: &str, what: &str, names: &[String]| {
        if warnings.len() < MOST_WARNINGS {
            let warning = format!("no transition {what} {}", cited(name));
            let near = did_you_mean(name, names.iter().map(String::as_str));
            let help = near.unwrap_or_else(|| "see that it is spelt as they spell it".to_owned());
            warnings.push(source.warning_at(raw.get(), warning).with_help(help));
        }
    };
    if machine.transitions.first().is_some_and(|first| first.from != START) {
        unused(file.start, &start, "leaves the state", &machine.states.list);
    }
    // A state that is in both lists accepts.
    for (list, mode) in [(&file.universal, Mode::Universal), (&file.accept, Mode::Accepting)] {
        for raw in list {
            let state = name(source, raw)?;
            if !machine.states.contains(&state) {
                unused(raw, &state, "mentions the state", &machine.states.list);
            }
            machine.set_mode(&state, mode);
        }
    }
    warnings.extend(look_alikes(source, &machine, &mentions));
    Ok((machine, warnings))
}

/// Warns of each state that is never entered or never left, and that differs from another only in
/// letter case or width, spaces or signs.
fn look_alikes(
    source: &Source,
    machine: &TuringMachine,
    mentions: &[(State, &RawValue)],
) -> Vec<Diagnostic> {
    let name = |state: State| machine.states.list[state.0].as_str();
    let letters = |state| gist(name(state));
    let entered: HashSet<_> = machine.transitions.iter().map(|t| t.to).chain([START]).collect();
    let left: HashSet<_> = machine.transitions.iter().map(|t| t.from).collect();
    let is_sound = |state: &State| {
        entered.contains(state) && (left.contains(state) || machine.mode(*state) == Mode::Accepting)
    };
    let (sound, doubtful): (Vec<&_>, Vec<&_>) = mentions.iter().partition(|(s, _)| is_sound(s));
    let sound: HashMap<_, _> = sound.iter().map(|&&(state, _)| (letters(state), state)).collect();
    let warn = |&(state, raw): &(State, &RawValue)| {
        let (odd, usual) = (cited(name(state)), cited(name(*sound.get(&letters(state))?)));
        let warning = source.warning_at(raw.get(), format!("{odd} and {usual} are two states"));
        Some(warning.with_help("if they are meant to be one, spell them alike"))
    };
    doubtful.into_iter().filter_map(warn).take(MOST_WARNINGS).collect()
}

/// Adds a transition, and returns its two states with the places that name them.
fn add_transition<'a>(
    source: &Source,
    raw: &'a RawValue,
    machine: &mut TuringMachine,
) -> Result<[(State, &'a RawValue); 2], Diagnostic> {
    let fault = |raw: &RawValue, error| source.error_at(raw.get(), error).with_help(TRANSITION);
    let [from, read, to, write, movement]: [&RawValue; 5] = serde_json::from_str(raw.get())
        .map_err(|_| fault(raw, "this transition is not a list of five items".to_owned()))?;
    let movement = match name(source, movement)?.as_str() {
        "L" | "l" => Move::Left,
        "R" | "r" => Move::Right,
        "S" | "s" => Move::Stay,
        other => return Err(fault(movement, format!("{} is not a move", cited(other)))),
    };
    let (first, next) = (name(source, from)?, name(source, to)?);
    machine.add([&first, &name(source, read)?, &next, &name(source, write)?], movement);
    Ok([(machine.state(&first), from), (machine.state(&next), to)])
}

/// The name of a state or symbol. A whole number stands for its digits.
fn name(source: &Source, raw: &RawValue) -> Result<String, Diagnostic> {
    match serde_json::from_str(raw.get()) {
        Ok(Value::String(name)) if !name.is_empty() => Ok(composed(&name).into_owned()),
        Ok(Value::Number(number)) if !number.is_f64() => Ok(number.to_string()),
        _ => {
            let error = format!("expected a name, found {}", cited(raw.get()));
            let help = "name each state and symbol by a string that is not empty";
            Err(source.error_at(raw.get(), error).with_help(help))
        }
    }
}

fn syntax_error(source: &Source, error: &serde_json::Error) -> Diagnostic {
    let text = source.text();
    let lines_before = text.split_inclusive('\n').take(error.line().saturating_sub(1));
    let offset = lines_before.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
    let offset = text.floor_char_boundary(offset);
    let message = json_cause(error);
    source.error(offset..offset, format!("not a machine in JSON: {message}")).with_help(FORMAT)
}

impl fmt::Display for TuringMachine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |names: &[&str]| {
            let names: Vec<_> = names.iter().map(|name| json!(name).to_string()).collect();
            format!("[{}]", names.join(", "))
        };
        writeln!(f, "{{\n  \"version\": 1,")?;
        writeln!(f, "  \"blank\": {},", json!(self.symbols.list[BLANK.0]))?;
        writeln!(f, "  \"start\": {},", json!(self.states.list[START.0]))?;
        for (key, wanted) in [("accept", Mode::Accepting), ("universal", Mode::Universal)] {
            let states = self.states.list.iter().zip(&self.modes);
            let names: Vec<_> =
                states.filter(|&(_, &mode)| mode == wanted).map(|(name, _)| &**name).collect();
            writeln!(f, "  \"{key}\": {},", list(&names))?;
        }
        let row = |transition| format!("\n    {}", list(&self.spell(transition)));
        let rows: Vec<_> = self.transitions.iter().map(row).collect();
        writeln!(f, "  \"transitions\": [{}\n  ]\n}}", rows.join(","))
    }
}
