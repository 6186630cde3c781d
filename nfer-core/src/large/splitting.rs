//! Tells a person whether rules split by a key, and what would bound the memory of those that do
//! not.

use std::collections::BTreeMap;
use std::fmt;

use nfer_base::wording::cited;
use nfer_lang::Specification;
use nfer_lang::lowered::Lowered;
use nfer_lang::program::{Events as Held, Keying, NameId, Obstacle, Placement, Program};
use nfer_trace::Trace;
use nfer_trace::rows::Events;
use serde::ser::{Serialize, SerializeMap, Serializer};

use crate::forward::stream::Retention;

/// For each name, whether the trace has timed events of it, facts or neither.
pub(super) fn events_in(program: &Program, trace: &Trace) -> impl Fn(NameId) -> Held {
    |name| match (Events::of(trace), &**program.names().text(name)) {
        (events, text) if program.names().is_hidden(name) || events.blocks(text).is_empty() => {
            Held::None
        }
        (events, text) if events.is_fact(text) => Held::Facts,
        _ => Held::Timed,
    }
}

/// How a specification splits by a key, as far as its text tells. `Display` says that in a few
/// lines.
#[derive(Clone, Debug)]
pub struct Splitting {
    /// The placement of each name that a user can write and that the results depend on.
    pub placements: Result<BTreeMap<String, Placement>, Obstacle>,
}

impl Splitting {
    /// The split for every printed name. The facts are the tables that `source` blocks name.
    pub fn of(specification: &Specification) -> Splitting {
        let (program, facts) = (specification.program(), declared_facts(specification));
        let names = program.names();
        let placements = keying_with_facts(program, &printed(program), &facts).map(|keying| {
            let visible = names.ids().filter(|&name| !names.is_hidden(name));
            let placed =
                visible.map(|name| (names.text(name).to_string(), keying.placement(name).clone()));
            placed.filter(|(_, placement)| *placement != Placement::Unused).collect()
        });
        Splitting { placements }
    }
}

/// The split for the `wanted` names, assuming a trace that has these `facts` and no event with the
/// name of a rule.
pub(super) fn keying_with_facts(
    program: &Program,
    wanted: &[NameId],
    facts: &[impl AsRef<str>],
) -> Result<Keying, Obstacle> {
    let names = program.names();
    let is_fact =
        |name| !names.is_hidden(name) && facts.iter().any(|it| it.as_ref() == &**names.text(name));
    Keying::of(program, wanted, |name| if is_fact(name) { Held::Facts } else { Held::None })
}

/// The placement of a name as a trace spells it. One that the rules do not mention is unused.
pub(super) fn placement_of<'k>(name: &str, program: &Program, keying: &'k Keying) -> &'k Placement {
    program.names().find(name).map_or(&Placement::Unused, |id| keying.placement(id))
}

fn printed(program: &Program) -> Vec<NameId> {
    program.names().ids().filter(|&name| program.prints(name)).collect()
}

/// The names of the tables of facts: those of `source` blocks with `time-format: none`.
pub(super) fn declared_facts(specification: &Specification) -> Vec<&str> {
    let tables = specification.sources().iter().filter_map(|source| {
        let value =
            |option| source.settings.iter().find(|it| it.option == option).map(|it| &*it.value);
        value("name").filter(|_| value("time-format") == Some("none"))
    });
    tables.collect()
}

/// Advice for a run that is out of memory: a sentence for each thing that keeps the rules for
/// `names` from running in little memory. If `names` is empty, all printed names count.
pub fn remedies(specification: &Specification, names: &[String]) -> Vec<String> {
    const MOST: usize = 3;
    let (program, facts) = (specification.program(), declared_facts(specification));
    let find = |name: &str| program.names().find(name);
    let wanted = match names {
        [] => printed(program),
        _ => names.iter().filter_map(|name| find(name)).collect(),
    };
    let complete = Vec::from_iter(facts.iter().filter_map(|name| find(name)));
    let retention = Retention::for_names(program, &wanted, &complete);
    let mut remedies = Vec::from_iter(retention.remedies().take(MOST));
    if !remedies.is_empty()
        && let Err(obstacle) = keying_with_facts(program, &wanted, &facts)
    {
        remedies.push(format!("the trace cannot be taken key by key, since {obstacle}"));
    }
    remedies
}

/// The keys of a placement, each once.
fn keys(placement: &Placement) -> Vec<&str> {
    let Placement::By(keys) = placement else { return Vec::new() };
    std::collections::BTreeSet::from_iter(keys.iter().map(|key| &**key)).into_iter().collect()
}

impl fmt::Display for Splitting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let placements = match &self.placements {
            Ok(placements) => placements,
            Err(obstacle) => return write!(f, "The rules do not split by a key: {obstacle}."),
        };
        let mut alike: BTreeMap<Vec<&str>, Vec<&str>> = BTreeMap::new();
        for (name, placement) in placements.iter().filter(|(_, it)| matches!(it, Placement::By(_)))
        {
            alike.entry(keys(placement)).or_default().push(name);
        }
        let spelt = |keys: &[&str]| Vec::from_iter(keys.iter().map(|key| cited(key))).join(" and ");
        match alike.first_key_value() {
            None => f.write_str("The rules split anywhere, since none relates two events."),
            Some((keys, _)) if alike.len() == 1 => write!(f, "The rules split by {}.", spelt(keys)),
            Some(_) => {
                f.write_str("The rules split:")?;
                alike.iter().try_for_each(|(keys, names)| {
                    write!(
                        f,
                        "\n  by {} for {}",
                        spelt(keys),
                        nfer_base::wording::listed(names.iter().copied())
                    )
                })
            }
        }
    }
}

/// An object with `keys`, which lists those of each name that has any, or else with `rule`, `line`
/// and `cause`.
impl Serialize for Splitting {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("splits", &self.placements.is_ok())?;
        match &self.placements {
            Ok(placements) => {
                let keyed = placements
                    .iter()
                    .map(|(name, it)| (name, keys(it)))
                    .filter(|it| !it.1.is_empty());
                object.serialize_entry("keys", &BTreeMap::from_iter(keyed))?;
            }
            Err(Obstacle { rule, line, cause }) => {
                object.serialize_entry("rule", rule)?;
                object.serialize_entry("line", &line.number)?;
                object.serialize_entry("cause", cause)?;
            }
        }
        object.end()
    }
}
