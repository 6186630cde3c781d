//! What a monitor keeps, what it says that it will keep, and its budget.

use nfer_core::engine::{Tuning, tuned};
use nfer_core::{Budget, Kept, Monitor, MonitorOptions, Retention, Trace};
use nfer_tests::spec_of;

use super::event;

#[test]
fn memory_is_flat_on_ever_new_strings() {
    for text in [
        "RUN :- a:A before b:B within 9 where a.id = b.id map { id -> a.id }\nX :- c:C during r:RUN where c.id = r.id",
        "X :- a:A unless before b:B within 9 where a.id = b.id map { id -> a.id }",
        "X :- a:A unless before b:B where a.id = b.id",
        "RUN :- a:A before b:B where a.id = b.id map { id -> a.id } minimal per a.id\nX :- RUN unless contain C",
        "X :- a:A before c:C before b:B where a.id = c.id & c.id = b.id minimal per a.id",
        "X :- b:B group after c:C within 9 map { ids -> distinct(c.id) }",
        "X :- b:B group after c:B within 9 having count(c) > 1",
        "X :- all a:A per a.id every 50 map { id -> a.id, p -> percentile(a.begin, 95) }",
        "X :- all a:A per a.id gap 50 map { id -> a.id, n -> count(a) }\nY :- all x:X every 99",
        "//! minimal: true\nX :- a:A before B map { id -> a.id }",
        // The first `C` waits for ever, in an outage that never ends.
        "OUT :- a:A before d:D where a.id = d.id & a.begin = 0 map { id -> a.id } minimal per a.id
         X :- c:C unless during o:OUT where c.id = o.id",
    ] {
        let options = tuned(MonitorOptions::default(), Tuning::EAGER);
        let mut monitor = Monitor::new(&spec_of(text), &options).unwrap();
        let mut peaks = [0; 2];
        for batch in 0..200 {
            let one = |n: u64| {
                event(
                    ["A", "C", "B"][n as usize % 3],
                    n,
                    format!("a long identifier {}", n / 3).as_str().into(),
                )
            };
            monitor.push(&(30 * batch..30 * batch + 30).map(one).collect()).unwrap();
            let peak = &mut peaks[usize::from(batch >= 50)];
            *peak = monitor.bytes().max(*peak);
        }
        assert!(
            peaks[1] <= peaks[0] * 5 / 4,
            "{text} grew from {} to {} bytes",
            peaks[0],
            peaks[1]
        );
    }
}

#[test]
fn the_limit_on_intervals_is_for_all_rules_together() {
    let events = Trace::from_iter([1, 2].map(|time| event("A", time, true.into())));
    for (limit, is_enough) in [(3, false), (4, true)] {
        let options = MonitorOptions::default().budget(Budget::default().max_intervals(limit));
        let mut monitor = Monitor::new(&spec_of("X :- A\nY :- A"), &options).unwrap();
        assert_eq!(monitor.push(&events).is_ok(), is_enough);
    }
}

#[test]
fn retention_follows_from_the_rules() {
    let retention = Retention::of(&spec_of(
        "RUN :- A before B within 200\nRISKY :- C during RUN\nPAIR :- D before E minimal\n\
         ANY :- F before G\nLOST :- H unless before G\nIN :- I during ANY",
    ));
    let kept = ["A", "B", "C", "RUN", "D", "F", "H", "I"].map(|name| retention.kept(name).unwrap());
    use Kept::{ForEver, Ticks, WhileOpen};
    assert_eq!(
        kept,
        [Ticks(200), Ticks(0), Ticks(200), Ticks(0), WhileOpen, ForEver, ForEver, ForEver]
    );
    assert!(retention.to_string().contains(
        "F for ever, for ANY (line 4); `within` or `minimal per` on that rule would bound it"
    ));
    assert!(
        retention.to_string().contains(
            "I for ever, for IN (line 6); a `within` on the rules for `ANY` would bound it"
        )
    );
    assert_eq!(Vec::from_iter(retention.held().iter().map(|note| note.line())), [Some(5)]);

    let retention = Retention::of(&spec_of(
        "W :- all a:A every 10\nS :- all b:B gap 10\nT :- all c:C\nE :- d:D where d.end < trace.end",
    ));
    let kept = ["A", "B", "C", "D"].map(|name| retention.kept(name).unwrap());
    assert_eq!(kept, [Ticks(9), Kept::InSession, ForEver, ForEver]);
    assert_eq!(Vec::from_iter(retention.held().iter().flat_map(|note| note.line())), [3, 4]);
}
