//! Nested rules against a direct reading of them, which binds operands and carries nothing.

use std::collections::BTreeSet;

use nfer_base::interval::{Order, Period, Place};
use nfer_lang::program::{Inclusive, TimeRelation};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{bounded, derive, plain};

const NAMES: [&str; 2] = ["A", "B"];
const MEMBERS: [&str; 3] = ["begin", "end", "v"];

/// A name's index, and the values of [`MEMBERS`].
type Event = (usize, [u64; 3]);

/// An operand's number and a member's index.
type Term = (usize, usize);

enum Body {
    Operand {
        number: usize,
        name: usize,
    },
    /// With the pairs of terms of which the first must be at most the second.
    Join(Result<Inclusive, TimeRelation>, Box<[Body; 2]>, Vec<[Term; 2]>),
}

/// A period, and the event that each operand stands for.
type Match = (Period<Place>, Vec<(usize, Event)>);

impl Body {
    fn random(rng: &mut ChaCha8Rng, first: usize, size: usize) -> Body {
        if size == 1 {
            return Body::Operand { number: first, name: rng.random_range(0..NAMES.len()) };
        }
        let left = rng.random_range(1..size);
        let sides = [(first, left), (first + left, size - left)]
            .map(|(first, size)| Body::random(rng, first, size));
        let operator = match rng.random_bool(0.7) {
            true => Ok(*Inclusive::ALL[..8].choose(rng).unwrap()),
            false => Err(*TimeRelation::all().collect::<Vec<_>>().choose(rng).unwrap()),
        };
        let tests = (0..rng.random_range(0..2)).map(|_| sides.each_ref().map(|s| s.term(rng)));
        let tests = tests.collect();
        Body::Join(operator, Box::new(sides), tests)
    }

    /// A member of some operand that is not excluded.
    fn term(&self, rng: &mut ChaCha8Rng) -> Term {
        match self {
            Body::Operand { number, .. } => (*number, rng.random_range(0..MEMBERS.len())),
            Body::Join(operator, sides, _) => {
                sides[usize::from(operator.is_ok() && rng.random())].term(rng)
            }
        }
    }

    fn write(&self, conjuncts: &mut Vec<String>) -> String {
        match self {
            Body::Operand { number, name } => format!("o{number}:{}", NAMES[*name]),
            Body::Join(operator, sides, tests) => {
                conjuncts.extend(tests.iter().map(|pair| pair.map(written).join(" <= ")));
                let [left, right] = sides.each_ref().map(|side| side.write(conjuncts));
                match operator {
                    Ok(op) => format!("({left} {} {right})", op.keyword()),
                    Err(op) => format!("({left} unless {} {right})", op.keyword()),
                }
            }
        }
    }

    fn matches(&self, events: &BTreeSet<Event>) -> Vec<Match> {
        let (operator, sides, tests) = match self {
            Body::Join(operator, sides, tests) => (operator, sides, tests),
            Body::Operand { number, name } => {
                let named = events.iter().filter(|event| event.0 == *name);
                let period = |[start, end, _]: [u64; 3]| Order::Time.around(Period { start, end });
                return named.map(|&event| (period(event.1), vec![(*number, event)])).collect();
            }
        };
        let are_plain = sides.iter().all(|side| matches!(side, Body::Operand { .. }));
        let [lefts, rights] = sides.each_ref().map(|side| side.matches(events));
        let mut found = Vec::new();
        for left in lefts {
            let agrees =
                |right: &&Match| tests.iter().all(|&[a, b]| value(&left, a) <= value(right, b));
            let mut partners = rights.iter().filter(agrees);
            match operator {
                Ok(op) => found.extend(partners.filter_map(|right| {
                    Some((op.combine(left.0, right.0)?, [&left.1[..], &right.1].concat()))
                })),
                Err(op) => {
                    let is_itself = |right: &Match| are_plain && right.1[0].1 == left.1[0].1;
                    if !partners.any(|right| op.holds(left.0, right.0) && !is_itself(right)) {
                        found.push(left);
                    }
                }
            }
        }
        found
    }
}

fn written((number, member): Term) -> String {
    format!("o{number}.{}", MEMBERS[member])
}

fn value((_, bindings): &Match, (number, member): Term) -> u64 {
    bindings.iter().find(|(bound, _)| *bound == number).unwrap().1.1[member]
}

#[test]
fn hidden_rules_derive_what_the_nested_rule_says() {
    let mut productive = 0;
    for seed in 0..3000 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let body = Body::random(rng, 0, 2 + seed as usize % 4);
        let (mut conjuncts, stored) = (vec!["true".to_owned()], body.term(rng));
        let text = body.write(&mut conjuncts);
        let condition = conjuncts.join(" & ");
        let within = Some(rng.random_range(0..5))
            .filter(|_| seed % 3 == 0 && matches!(body, Body::Join(Ok(_), ..)));
        let per = (seed % 5 < 2).then(|| Vec::from_iter((0..seed % 3).map(|_| body.term(rng))));
        let limit = within.map(|ticks| format!("within {ticks}")).unwrap_or_default();
        let minimal = match per.as_deref() {
            Some([]) => "minimal".to_owned(),
            Some(per) => format!(
                "minimal per {}",
                Vec::from_iter(per.iter().copied().map(written)).join(", ")
            ),
            None => String::new(),
        };
        let rule = format!(
            "X :- {text} {limit} where {condition} map {{ k -> {} }} {minimal}",
            written(stored)
        );
        // Events have no length, so the operands are derived from them.
        let rules = format!(
            "A :- a map {{v -> a.v}} begin a.begin end a.e
            B :- b map {{v -> b.v}} begin b.begin end b.e  {rule}"
        );
        let events = BTreeSet::from_iter((0..8).map(|_| {
            let [name, start, length, v] = [2, 5, 3, 4].map(|limit| rng.random_range(0..limit));
            (name as usize, [start, start + length, v])
        }));
        let lines =
            events.iter().map(|(n, [s, e, v])| format!("{}|{s}|e;v|{e};{v}", ["a", "b"][*n]));

        let derived = derive(&rules, &Vec::from_iter(lines).join(" "), &plain());
        let derived = derived.split(' ').filter(|line| line.starts_with('X')).map(str::to_owned);
        let mut matches = body.matches(&events);
        matches.retain(|(_, bindings)| {
            let times = || bindings.iter().flat_map(|(_, (_, [start, end, _]))| [start, end]);
            within.is_none_or(|ticks| times().max().unwrap() - times().min().unwrap() <= ticks)
        });
        let displaces = |inner: &Match, outer: &Match| {
            let agree =
                |per: &Vec<Term>| per.iter().all(|&term| value(inner, term) == value(outer, term));
            outer.0.covers(inner.0) && outer.0 != inner.0 && per.as_ref().is_some_and(agree)
        };
        let kept =
            matches.iter().filter(|found| !matches.iter().any(|other| displaces(other, found)));
        let expected = BTreeSet::from_iter(kept.map(|found| {
            format!("X|{}|{}|k|{}", found.0.start.time, found.0.end.time, value(found, stored))
        }));
        assert_eq!(BTreeSet::from_iter(derived), expected, "{rule}\n{events:?}");
        productive += usize::from(!expected.is_empty());
    }
    assert!(productive > 1000, "only {productive} rules derived anything");
}

#[test]
fn a_conjunct_filters_at_the_lowest_operator_before_minimality_does() {
    let rules = "X :- (A before B) before C where (A.ok & C.ok) & true";
    let events = "A|0|ok|true A|1|ok|false B|2 C|3|ok|true";
    assert_eq!(derive(rules, events, &plain().minimal(true)), "X|0|3");
    let rules = "X :- (A before B) before C where A.ok = C.ok";
    assert_eq!(derive(rules, events, &plain().minimal(true)), "");
}

#[test]
fn a_conjunct_about_a_nested_left_side_filters_it() {
    let rules = "X :- (A before B) unless contain C where A.ok";
    assert_eq!(derive(rules, "A|0|ok|false A|1|ok|true B|2", &plain()), "X|1|2");
}

#[test]
fn carried_timestamps_are_exact_under_a_bound() {
    let rules = "X :- (A before B) before C where C.end - B.begin = 100";
    assert_eq!(derive(rules, "A|0 B|50 B|51 C|150", &bounded(2)), "X|0|150");
}

#[test]
fn carried_keys_never_collide() {
    let rules = "X :- (`a.b`:A before a:B) before C
        map { p -> `a.b`.c, q -> a.`b.c`, r -> a.begin, s -> a.`begin` }";
    let events = "A|0|c|1 B|3|b.c;begin|2;4 C|5";
    assert_eq!(derive(rules, events, &plain()), "X|0|5|p;q;r;s|1;2;3;4");
}

#[test]
fn within_measures_each_of_the_operands_that_look_alike() {
    let events = "A|0|12 C|10 A|11|13";
    for inner in ["A slice A", "a:A slice b:A", "A slice A:A", "(A meet M) slice (A meet M)"] {
        let rules = format!("X :- C before ({inner}) within 5");
        assert_eq!(derive(&rules, &format!("{events} M|12 M|13"), &plain()), "X|10|13", "{inner}");
    }
}

#[test]
fn carried_keys_break_ties_under_minimality_by_their_names() {
    let events = "A|0|v|1 A|0|v|2 B|1|v|1 B|1|v|2 C|2";
    for (alias, expected) in [("a", "X|0|2|p;q|1;2"), ("z", "X|0|2|p;q|2;1")] {
        let rules = format!(
            "X :- ({alias}:A before m:B) before C where A.v != B.v
            map {{ p -> A.v, q -> B.v }}"
        );
        assert_eq!(derive(&rules, events, &plain().minimal(true)), expected);
    }
}
