//! Narrowing against exact evaluation: no solution is ever lost.

use nfer_base::value::ArithmeticOp::{self, *};
use nfer_base::value::Comparison::{self, *};
use nfer_core::{Bound, Int, Real, Value};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

const OPERATIONS: [ArithmeticOp; 5] = [Add, Subtract, Multiply, Divide, Remainder];
const COMPARISONS: [Comparison; 6] = [Less, LessOrEqual, Greater, GreaterOrEqual, Equal, NotEqual];

fn int(int: i64) -> Domain {
    Domain::One(Some(int.into()))
}

fn between(lo: i64, hi: i64) -> Domain {
    Domain::of_ints(Range { lo: End::At(lo.into()), hi: End::At(hi.into()) })
}

fn arithmetic(left: Term, op: ArithmeticOp, right: Term) -> Term {
    Term::Arithmetic(op, Box::new([left, right]))
}

fn slot(rng: &mut ChaCha8Rng) -> Slot {
    match rng.random_range(0..16) {
        0 => None,
        1 => Some(rng.random_bool(0.5).into()),
        2 => Some((*["a", "b"].choose(rng).unwrap()).into()),
        3 | 4 => Real::new(f64::from(rng.random_range(-6..=6)) / 2.0).map(Value::Real),
        5 => Some(Value::Int(&Int::from(i64::MAX) * &Int::from(rng.random_range(-3..=3)))),
        _ => Some(rng.random_range(-6..=9_i64).into()),
    }
}

/// A domain that holds the slot, and often little else.
fn around(rng: &mut ChaCha8Rng, inside: &Slot) -> Domain {
    let mut domain = Domain::One(inside.clone());
    for _ in 0..rng.random_range(0..3) {
        domain.absorb(&match rng.random_range(0..12) {
            0 => Domain::of_ints(Range::at_least(End::At(Int::ONE))),
            1 => Domain::of_ints(Range::at_most(End::At(Int::ZERO))),
            _ => Domain::One(slot(rng)),
        });
    }
    domain
}

fn number(rng: &mut ChaCha8Rng, depth: u32) -> Term {
    match rng.random_range(0..if depth == 0 { 3 } else { 10 }) {
        0 => Term::Constant(Domain::One(slot(rng))),
        1 | 2 => Term::Variable(rng.random_range(0..3)),
        3 | 4 => {
            Term::Wrap(Bound::new(rng.random_range(1..9)).unwrap(), number(rng, depth - 1).into())
        }
        5 => Term::Truncate(number(rng, depth - 1).into()),
        _ => {
            let op = *OPERATIONS.choose(rng).unwrap();
            arithmetic(number(rng, depth - 1), op, number(rng, depth - 1))
        }
    }
}

fn condition(rng: &mut ChaCha8Rng, depth: u32) -> Term {
    match rng.random_range(0..if depth == 0 { 5 } else { 9 }) {
        0 => number(rng, 2),
        1..5 => {
            let op = *COMPARISONS.choose(rng).unwrap();
            Term::Compare(op, Box::new([number(rng, 2), number(rng, 1)]))
        }
        5 => Term::Not(condition(rng, depth - 1).into()),
        6 => Term::Compare(Equal, Box::new([condition(rng, depth - 1), condition(rng, 0)])),
        _ => Term::Junction {
            decisive: rng.random_bool(0.5),
            operands: (0..rng.random_range(2..4)).map(|_| condition(rng, depth - 1)).collect(),
        },
    }
}

fn narrowed(term: &Term, want: &Domain, mut variables: Vec<Domain>) -> Option<Vec<Domain>> {
    let effort = &Effort::default();
    Narrower { variables: &mut variables, changed: 0, effort }.narrow(term, want)?;
    Some(variables)
}

fn assert_solution_survives(
    rng: &mut ChaCha8Rng,
    term: &Term,
    solution: &[Slot],
    domains: Vec<Domain>,
) {
    let effort = &Effort::default();
    let value = term.value(&|variable| &solution[variable], effort).unwrap();
    let image = term.image(&domains, effort);
    assert!(image.contains(&value), "{term:?} is {value:?} at {solution:?}, outside {image:?}");
    let want = around(rng, &value);
    let left = narrowed(term, &want, domains.clone());
    let survives = |left: &Vec<Domain>| left.iter().zip(solution).all(|(d, slot)| d.contains(slot));
    assert!(
        left.as_ref().is_some_and(survives),
        "{term:?} in {want:?} narrowed {domains:?} to {left:?}, which loses {solution:?}"
    );
}

#[test]
fn no_solution_of_a_random_term_is_narrowed_away() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    for round in 0..200_000 {
        let term = if round % 2 == 0 { number(rng, 3) } else { condition(rng, 2) };
        let solution = [slot(rng), slot(rng), slot(rng)];
        let domains = solution.iter().map(|slot| around(rng, slot)).collect();
        assert_solution_survives(rng, &term, &solution, domains);
    }
}

#[test]
fn no_pair_of_timestamps_is_narrowed_away() {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    for _ in 0..5000 {
        let pair = Box::new([Term::Variable(0), Term::Variable(1)]);
        let term = Term::Extreme { latest: rng.random_bool(0.5), pair };
        let times: [i64; 2] = [rng.random_range(0..8), rng.random_range(0..8)];
        let domains = times.map(|at| between(rng.random_range(0..=at), rng.random_range(at..8)));
        assert_solution_survives(rng, &term, &times.map(|at| Some(at.into())), domains.into());
    }
}

#[test]
fn products_quotients_and_remainders_by_a_constant_are_inverted() {
    let solve = |op, constant, want: Domain, domain| {
        let term = arithmetic(Term::Variable(0), op, Term::Constant(int(constant)));
        narrowed(&term, &want, vec![domain]).map(|mut left| left.remove(0))
    };
    assert_eq!(solve(Multiply, 7, int(91), between(0, 1000)), Some(int(13)));
    assert_eq!(solve(Multiply, 7, int(92), between(0, 1000)), None);
    assert_eq!(solve(Divide, 7, int(13), between(0, 1000)), Some(between(91, 97)));
    assert_eq!(solve(Divide, -7, int(0), between(-99, 99)), Some(between(-6, 6)));
    assert_eq!(solve(Remainder, 7, int(3), between(91, 97)), Some(int(94)));
    assert_eq!(solve(Remainder, 7, int(-3), between(-97, 50)), Some(between(-94, -3)));
}

#[test]
fn a_sum_that_wraps_is_inverted() {
    let sum = arithmetic(Term::Variable(0), Add, Term::Constant(int(3)));
    let term = Term::Wrap(Bound::new(10).unwrap(), sum.into());
    assert_eq!(narrowed(&term, &int(1), vec![between(0, 9)]), Some(vec![int(8)]));
    assert_eq!(narrowed(&term, &int(5), vec![between(0, 9)]), Some(vec![int(2)]));
}

#[test]
fn a_number_is_split_into_its_digits() {
    let high = arithmetic(Term::Variable(0), Multiply, Term::Constant(int(100)));
    let outputs = [Constraint::new(arithmetic(Term::Variable(1), Add, high))];
    let mut digits = [between(0, 99), between(0, 99)];
    let goal = (&outputs[..], &[int(4217)][..]);
    Conditions::default().propagate(goal, &mut digits, None, &Effort::default()).unwrap();
    assert_eq!(digits, [int(42), int(17)]);
}
