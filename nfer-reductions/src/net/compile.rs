//! One name for the marking, with a key for each place, and one rule for each transition.

use nfer_lang::lowered::quote_name;

use super::model::{Constraint, Net, Tokens, Transition, Update};
use crate::instance::{Body, Entry, Instance, Writer, entry};
use crate::kind::Kind;

pub(crate) fn compile(net: &Net) -> Instance {
    let keys: Vec<_> = net.places.iter().map(|place| quote_name(place)).collect();
    let old: Vec<_> = keys.iter().map(|key| format!("x.{key}")).collect();
    let map = |updates: &[Update]| {
        let mut map: Vec<Entry> = keys.iter().zip(&old).map(|(key, old)| entry(key, old)).collect();
        updates.iter().for_each(|update| map[update.place].1 = update.spelt(&old));
        map
    };

    let mut out = Writer::new(Kind::Net, "T", None);
    out.section(
        "It is extended from two counters to the places of a net.\n\
         An M says that the net reaches the marking in its map.",
    );
    let initial = || net.initial.iter().enumerate();
    let open: Vec<_> = initial().filter(|(_, tokens)| tokens.most != Some(tokens.least)).collect();
    let least: Vec<_> =
        initial().map(|(at, tokens)| entry(&net.places[at], tokens.least)).collect();
    out.event(if open.is_empty() { "M" } else { "I" }, &least);
    if !open.is_empty() {
        out.section("An I is an initial marking. Tokens are added here, before any transition.");
        for (place, tokens) in open {
            let has_room = tokens.most.map(|most| format!("{} < {most}", old[place]));
            let one_more = Update { place, sources: vec![place], constant: 1 };
            out.rule("I", Body::One("I"), has_room.as_slice(), &map(&[one_more]));
        }
        out.rule("M", Body::One("I"), &[], &map(&[]));
    }

    for transition in &net.transitions {
        out.section(&net.spell_transition(transition));
        out.rule("M", Body::One("M"), &enabling(transition, &old), &map(&transition.updates));
    }
    out.section("The alternatives of the target.");
    for alternative in &net.target {
        out.rule("T", Body::One("M"), &conditions(alternative, &old), &[]);
    }
    out.finish()
}

/// A transition's conditions: its guards, and one more for each update that could otherwise be
/// negative.
fn enabling(Transition { guards, updates }: &Transition, old: &[String]) -> Vec<String> {
    let mut least = vec![0; old.len()];
    for &(place, tokens) in guards {
        least[place] = least[place].max(i128::from(tokens.least));
    }
    let may_be_negative = |update: &&Update| {
        update.sources.iter().map(|&source| least[source]).sum::<i128>() + update.constant < 0
    };
    let guard = |update: &Update| format!("{} >= {}", update.spelt_sources(old), -update.constant);
    let added = updates.iter().filter(may_be_negative).map(guard);
    conditions(guards, old).into_iter().chain(added).collect()
}

fn conditions(constraints: &[Constraint], old: &[String]) -> Vec<String> {
    let condition = |&(place, Tokens { least, most }): &Constraint| match (&old[place], most) {
        (key, None) => format!("{key} >= {least}"),
        (key, Some(most)) if most == least => format!("{key} = {least}"),
        (key, Some(most)) => format!("{key} >= {least} & {key} <= {most}"),
    };
    constraints.iter().map(condition).collect()
}
