//! The engine and the checker share one translation of rules, so it is held against the reference.

use nfer_base::budget::Meter;
use nfer_check::cover::{Column, Literal};
use nfer_check::invariant::{Outcome, Slot, Term, outcomes};
use nfer_check::linear::{Formula, Linear};
use nfer_core::{Budget, Int, Interval, Value};
use nfer_invariant::solver::{Answer, Solver};
use nfer_lang::lowered::Lowered;
use nfer_lang::program::{NameId, Program};
use nfer_lang::reference::{Pair, apply};
use nfer_tests::{Instance, for_all};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{explored, machine, mixed};

/// The timestamps, and every key that the name may have.
fn columns(program: &Program, name: NameId) -> Vec<Column> {
    let stored =
        program.producers(name).iter().flat_map(|&id| &program.rule(id).map).map(|it| &*it.0);
    let keys = std::collections::BTreeSet::from_iter(stored.chain(["u", "v", "x", "y", "m"]));
    [Column::Start, Column::End]
        .into_iter()
        .chain(keys.into_iter().map(|key| Column::Key(key.into())))
        .collect()
}

fn equals(form: &Linear, int: &Int) -> Formula {
    Formula::zero(form.clone().plus(-int))
}

/// Whether an outcome allows a result, where its variables meet some conditions.
fn allows(
    outcome: &Outcome,
    given: &[Formula],
    columns: &[Column],
    made: Option<&Interval>,
) -> bool {
    let fits = |(term, column): (&Term, &Column)| match (term, made.map(|it| column.value_in(it))) {
        (Term::Unknown, _) | (_, None) => Formula::TRUE,
        (Term::Known(known), Some(value)) => Formula::constant(*known == value),
        (Term::Integer(form), Some(Some(Value::Int(int)))) => equals(form, &int),
        (Term::Integer(_), _) => Formula::FALSE,
    };
    let all = given
        .iter()
        .cloned()
        .chain([outcome.condition.clone()])
        .chain(outcome.result.iter().zip(columns).map(fits));
    !matches!(Solver::new(&|_| Ok(())).check_with(&Formula::all(all)).unwrap(), Answer::Refuted(_))
}

/// Hides some of each premise's values, and checks that the translation still allows what the rule makes.
/// It counts the results, the pairs with none, and those of them for which the translation sees that.
fn check(instance: &Instance) -> [usize; 3] {
    let (program, (reference, _)) = (instance.spec.program(), explored(instance, 40));
    let (rng, mut counts) = (&mut ChaCha8Rng::seed_from_u64(0), [0; 3]);
    for rule in program.rules().iter().filter(|rule| !rule.is_group()) {
        let names = Vec::from_iter(rule.premises());
        let [lefts, rights] =
            [0, names.len() - 1].map(|side| reference.named(names[side]).iter().take(8));
        let pairs = lefts.flat_map(|left| rights.clone().map(move |right| [left, right]));
        for pair in pairs.filter(|[left, right]| names.len() == 2 || left == right) {
            let Ok(made) = apply(program, rule, Pair(pair[0], pair[1])) else { continue };
            let (mut premises, mut given, mut variables) = (Vec::new(), Vec::new(), 0..);
            for (&name, interval) in names.iter().zip(pair) {
                let columns = columns(program, name);
                let slots = columns.iter().zip(&mut variables).map(|(column, variable)| {
                    match (column.value_in(interval), rng.random_range(0..12)) {
                        (_, 0) => Slot::Any,
                        (Some(Value::Int(int)), 3..) => {
                            given.push(equals(&Linear::variable(variable), &int));
                            Slot::Integer
                        }
                        (value, _) => Slot::Is(value.map(Literal)),
                    }
                });
                premises.push((Vec::from_iter(slots), columns));
            }
            let premises =
                Vec::from_iter(premises.iter().map(|(slots, columns)| (&columns[..], &slots[..])));
            let columns = columns(program, rule.head);
            let Ok(outcomes) =
                outcomes(program, rule, &premises, &columns, &Meter::start(&Budget::default()))
            else {
                continue;
            };
            let is_allowed = outcomes.iter().any(|it| allows(it, &given, &columns, made.as_ref()));
            assert!(is_allowed || made.is_none(), "{made:?} of {pair:?} with {premises:?}");
            counts[usize::from(made.is_none())] += 1;
            counts[2] += usize::from(!is_allowed);
        }
    }
    counts
}

#[test]
fn allows_all_that_a_rule_makes_and_little_else() {
    let all = [for_all(1200, mixed, check), for_all(600, machine, check)].concat();
    let counts @ [made, none, seen] =
        [0, 1, 2].map(|at| all.iter().map(|it| it[at]).sum::<usize>());
    assert!(made > 5000 && 10 * seen > 7 * none, "{counts:?}");
}
