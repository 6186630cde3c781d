//! A monitor prints each result as soon as no later event can change it.

use std::collections::BTreeSet;

use nfer_core::{Budget, Interval, Map, Monitor, MonitorOptions, Specification, Trace, evaluate};
use nfer_tests::{seeds, spec_of};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::event;

fn evaluated(specification: &Specification, events: &[Interval]) -> BTreeSet<Interval> {
    let trace = Trace::from_iter(events.iter().cloned());
    evaluate(specification, &trace, &Budget::default()).unwrap().intervals().collect()
}

/// After each event, the monitor must have printed exactly what every continuation derives. One
/// more event for each key, and then silence, is enough to undo whatever these rules have not made certain.
#[test]
fn nothing_is_printed_later_than_it_is_certain() {
    let texts = [
        "X :- a:A map { id -> a.id }",
        "X :- a:A before b:B where a.id = b.id",
        "X :- A unless after B within 2",
        "X :- a:A unless before b:B within 2 where a.id = b.id",
        "X :- a:A before b:B where a.id = b.id map { id -> a.id } minimal per a.id",
        "X :- a:A before b:B where a.id = b.id minimal per a.id, a.begin",
        "X :- A group after b:B within 2 map { n -> count(b) }",
        "P :- a:A before b:B where a.id = b.id\nX :- P unless contain C",
        "P :- A unless before B within 2\nX :- C unless after P",
        "X :- all a:A per a.id every 3 map { id -> a.id, n -> count(a) }",
        "X :- all a:A per a.id gap 2 map { id -> a.id, n -> count(a) }",
        "X :- a:A map { age -> a.begin - trace.begin }",
    ];
    for (text, seed) in texts.iter().flat_map(|text| seeds(6).map(move |seed| (text, seed))) {
        let (specification, rng) = (spec_of(text), &mut ChaCha8Rng::seed_from_u64(seed));
        let mut monitor = Monitor::new(&specification, &MonitorOptions::default()).unwrap();
        let (mut events, mut printed, mut now) = (Vec::new(), BTreeSet::new(), 0);
        for _ in 0..8 {
            now += rng.random_range(0..3);
            events.push(event(
                ["A", "B", "C"].choose(rng).unwrap(),
                now,
                rng.random_range(0..2_i64).into(),
            ));
            printed.extend(
                monitor.push(&events.last().cloned().into_iter().collect()).unwrap().intervals(),
            );
            let mut certain = evaluated(&specification, &events);
            let bursts = ["A", "B", "C"]
                .into_iter()
                .flat_map(|name| (0..4).map(move |delay| (name, now + delay)));
            for (name, time) in bursts {
                // The extra key keeps these from repeating an event, which would not be counted.
                let new = |id: i64| {
                    Interval::event(
                        name,
                        time,
                        Map::from_iter([("id", id.into()), ("new", true.into())]),
                    )
                };
                let more = [new(0), new(1), event("TICK", now + 9, 0.into())];
                let longer = [&events[..], &more].concat();
                let derived = evaluated(&specification, &longer);
                certain.retain(|interval| derived.contains(interval));
            }
            assert_eq!(
                printed,
                certain,
                "{text}\n{}",
                Vec::from_iter(events.iter().map(Interval::to_string)).join(" ")
            );
        }
    }
}

#[test]
fn a_key_that_never_closes_holds_up_no_other() {
    let outage = "OUTAGE :- d:DOWN before u:UP where d.id = u.id map { id -> d.id }";
    let alarm = "ALARM :- e:ERROR unless during o:OUTAGE where e.id = o.id map { id -> e.id }";
    for (rules, expected) in [
        (format!("{outage} minimal per d.id\n{alarm}"), "ALARM|9|9|id|b"),
        (format!("{}\n{alarm}", outage.replace("where", "within 500 where")), "ALARM|9|9|id|b"),
        (
            format!(
                "{outage} minimal per d.id
                 X :- a:OUTAGE unless during b:OUTAGE where a.id = b.id map {{ id -> a.id }}"
            ),
            "X|4|6|id|b",
        ),
        (
            format!(
                "{outage} minimal per d.id
                 X :- e:ERROR group during o:OUTAGE where e.id = o.id map {{ n -> count(o) }}"
            ),
            "X|5|5|n|1",
        ),
        (format!("{outage} minimal per d.id\nX :- all o:OUTAGE per o.id every 5 map {{ id -> o.id }}"), "X|0|4|id|b"),
        (
            format!(
                "{outage} minimal per d.id\n{alarm}
                 FIXED :- a:ALARM before f:FIX where a.id = f.id map {{ id -> a.id }} minimal per a.id
                 X :- e:ERROR unless during f:FIXED where e.id = f.id map {{ id -> e.id }}"
            ),
            "X|5|5|id|b FIXED|9|10|id|b",
        ),
    ] {
        // With `within`, the first `DOWN` of b could still pair with a later `UP`.
        let outage_of_b = if rules.contains("within") { "" } else { "DOWN|4|id|b UP|6|id|b" };
        let lines = format!(
            "DOWN|1|id|a ERROR|2|id|a FIX|3|id|a ERROR|5|id|b {outage_of_b} ERROR|9|id|b FIX|10|id|b \
             ERROR|12|id|b TICK|20"
        );
        let mut lines = Vec::from_iter(lines.split_whitespace());
        lines.sort_by_key(|line| line.split('|').nth(1).unwrap().parse::<u64>().unwrap());
        let mut monitor = Monitor::new(&spec_of(&rules), &MonitorOptions::default()).unwrap();
        let mut printed = Vec::new();
        for line in lines {
            let pool = monitor.push(&Trace::parse("log", line, &Default::default()).unwrap());
            printed.extend(pool.unwrap().intervals().map(|result| result.to_string()));
        }
        assert!(expected.split(' ').all(|it| printed.contains(&it.to_owned())), "{rules}\n{printed:?}");
        assert!(printed.iter().all(|result| !result.ends_with("|a")), "{rules}\n{printed:?}");
    }
}
