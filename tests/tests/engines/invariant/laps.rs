//! Many laps at once against the same laps one by one.

use nfer_check::steps::Laps;
use nfer_core::{Int, Interval};
use nfer_lang::derivation::Inference;
use nfer_lang::program::RuleId;
use nfer_lang::reference::{Pair, apply};
use nfer_tests::{Instance, for_all};

use super::machine;

/// Tries each cycle of one rule or two from each event. It counts the cycles that can be repeated, and
/// those that are known to end.
fn check(instance: &Instance) -> [usize; 2] {
    let (program, mut counts) = (instance.spec.program(), [0; 2]);
    let rules = || {
        (0..program.rules().len())
            .map(RuleId)
            .filter(|&id| program.rule(id).head == program.rule(id).left.name)
    };
    let next =
        |from: &Interval, id: RuleId| apply(program, program.rule(id), Pair(from, from)).ok()?;
    let cycles = rules()
        .map(|only| vec![only])
        .chain(rules().flat_map(|a| rules().map(move |b| vec![a, b])));
    for (cycle, start) in
        cycles.flat_map(|cycle| instance.rows.iter().map(move |it| (cycle.clone(), it)))
    {
        let mut ids = cycle.iter().cycle();
        let run = std::iter::successors(Some(start.clone()), |last| {
            next(last, *ids.next()?).filter(is_small)
        });
        let run = Vec::from_iter(run.take(121));
        let link = |at: usize| {
            let inference =
                at.checked_sub(1).map(|left| Inference { rule: cycle[left], left, right: None });
            (&run[at], inference, false)
        };
        let Some(laps) =
            (run.len() > cycle.len()).then(|| Laps::of(program, [0, cycle.len()], link)).flatten()
        else {
            continue;
        };
        for times in 1..=60 {
            let claimed = laps.after(&Int::from(times as u64));
            assert!(
                claimed.is_none() || claimed.as_ref() == run.get(times * cycle.len()),
                "{times} laps of {cycle:?}"
            );
        }
        counts[0] += usize::from(laps.after(&3.into()).is_some());
        counts[1] += usize::from(laps.most.is_some_and(|most| most > 2.into() && most < 60.into()));
    }
    counts
}

/// A cycle that multiplies would take too long to follow.
fn is_small(interval: &Interval) -> bool {
    interval.to_string().len() < 200
}

#[test]
fn end_where_the_single_steps_do() {
    let all = for_all(3000, machine, check);
    let counts @ [repeated, ending] = [0, 1].map(|at| all.iter().map(|it| it[at]).sum::<usize>());
    assert!(repeated > 1000 && ending > 300, "{counts:?}");
}
