//! Many laps at once against the same laps one by one.

use nfer_check::steps::Laps;
use nfer_core::{Int, Interval};
use nfer_lang::derivation::{Inference, Repeat};
use nfer_lang::lowered::Lowered;
use nfer_lang::program::{Program, RuleId};
use nfer_lang::reference::{Pair, apply};
use nfer_tests::{Instance, for_all};

use super::machine;

fn cyclic_rules(program: &Program) -> Vec<RuleId> {
    let is_cyclic = |&id: &RuleId| program.rule(id).head == program.rule(id).left.name;
    (0..program.rules().len()).map(RuleId).filter(is_cyclic).collect()
}

/// What the reference makes on the first 40 laps of a cycle, for as long as it makes anything.
fn run(program: &Program, start: &Interval, cycle: &[RuleId]) -> Vec<Interval> {
    let mut ids = cycle.iter().cycle();
    let next = |last: &Interval| {
        apply(program, program.rule(*ids.next()?), Pair(last, last)).ok()?.filter(is_small)
    };
    std::iter::successors(Some(start.clone()), next).take(1 + 40 * cycle.len()).collect()
}

/// Holds the laps against the run. It counts the cycles that can be repeated, and those that are known to end.
fn compare(laps: &Laps, run: &[Interval], length: usize, counts: &mut [usize; 2]) {
    for times in 1..=40 {
        let claimed = laps.after(&Int::from(times as u64));
        assert!(
            claimed.is_none() || claimed.as_ref() == run.get(times * length),
            "{times} laps of {length} steps"
        );
    }
    counts[0] += usize::from(laps.after(&3.into()).is_some());
    counts[1] += usize::from(laps.most().is_some_and(|most| *most > 2.into() && *most < 40.into()));
}

/// Tries each cycle of one rule or two from each event.
fn check(instance: &Instance) -> [usize; 2] {
    let (program, mut counts) = (instance.spec.program(), [0; 2]);
    let rules = cyclic_rules(program);
    let pairs = rules.iter().flat_map(|&a| rules.iter().map(move |&b| vec![a, b]));
    for cycle in rules.iter().map(|&only| vec![only]).chain(pairs) {
        for run in instance
            .rows
            .iter()
            .map(|start| run(program, start, &cycle))
            .filter(|run| run.len() > cycle.len())
        {
            let link = |at: usize| {
                let inference = at.checked_sub(1).map(|left| Inference {
                    rule: cycle[left],
                    left,
                    right: None,
                });
                (&run[at], inference, None)
            };
            Laps::of(program, [0, cycle.len()], link)
                .inspect(|laps| compare(laps, &run, cycle.len(), &mut counts));
        }
    }
    counts
}

/// A cycle that multiplies would take too long to follow.
fn is_small(interval: &Interval) -> bool {
    interval.to_string().len() < 200
}

/// Tries the cycles that take one rule four times, as an inner cycle, and then another.
fn check_nested(instance: &Instance) -> [usize; 2] {
    let (program, mut counts) = (instance.spec.program(), [0; 2]);
    let rules = cyclic_rules(program);
    for (&inner, &outer) in rules.iter().flat_map(|a| rules.iter().map(move |b| (a, b))) {
        let run = run(program, &instance.rows[0], &[inner, inner, inner, inner, outer]);
        let repeat = Repeat { from: 0, times: 4.into() };
        let by = |rule, left| Some(Inference { rule, left, right: None });
        let link = |at: usize| match at {
            0 => (&run[0], None, None),
            1 => (&run[1], by(inner, 0), None),
            2 => (&run[4], by(inner, 1), Some(&repeat)),
            _ => (&run[5], by(outer, 2), None),
        };
        let of = |to| (run.len() > 5).then(|| Laps::of(program, [0, to], link)).flatten();
        if let Some(laps) = of(1).and_then(|inner| inner.after(&repeat.times)).and_then(|_| of(3)) {
            compare(&laps, &run, 5, &mut counts);
        }
    }
    counts
}

#[test]
fn end_where_the_single_steps_do_around_an_inner_cycle() {
    let all = for_all(3000, machine, check_nested);
    let counts @ [repeated, ending] = [0, 1].map(|at| all.iter().map(|it| it[at]).sum::<usize>());
    assert!(repeated > 500 && ending > 100, "{counts:?}");
}

#[test]
fn end_where_the_single_steps_do() {
    let all = for_all(3000, machine, check);
    let counts @ [repeated, ending] = [0, 1].map(|at| all.iter().map(|it| it[at]).sum::<usize>());
    assert!(repeated > 1000 && ending > 300, "{counts:?}");
}
