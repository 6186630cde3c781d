use nfer_base::Budget;
use nfer_base::budget::Meter;
use nfer_base::value::Comparison::{self, *};
use nfer_check::cover::Digits;
use nfer_check::linear::refutes;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

const FREELY: Spend = &|_| Ok(());

fn form(coefficients: &[i64], constant: i64) -> Linear {
    Linear::new(coefficients.iter().map(|&it| it.into()).enumerate(), constant.into())
}

fn atom(coefficients: &[i64], comparison: Comparison, constant: i64) -> Formula {
    Formula::compare(&form(coefficients, 0), comparison, &form(&[], constant))
}

fn replays(proof: &[Node], formula: &Formula) -> bool {
    refutes(proof, formula.conjuncts(), &Meter::start(&Budget::default())).unwrap()
}

fn random(rng: &mut ChaCha8Rng, depth: usize) -> Formula {
    if depth > 0 && rng.random_bool(0.4) {
        let parts = [random(rng, depth - 1), random(rng, depth - 1)];
        return if rng.random_bool(0.7) { Formula::any(parts) } else { Formula::all(parts) };
    }
    let coefficients = [(); 3].map(|()| rng.random_range(-6..=6) * rng.random_range(0..=1));
    let comparison = [Less, Equal, Equal, NotEqual, GreaterOrEqual][rng.random_range(0..5)];
    atom(&coefficients, comparison, rng.random_range(-9..=9))
}

#[test]
fn models_hold_and_proofs_replay() {
    let (mut solver, mut counts) = (Solver::new(FREELY), [0; 3]);
    for seed in 0..3000 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let formula = Formula::all((0..rng.random_range(2..7)).map(|_| random(rng, 2)));
        match solver.check_with(&formula).unwrap() {
            Answer::Model(point) => {
                assert!(formula.holds(&|form| form.at(&point)), "seed {seed}");
                counts[0] += 1;
            }
            Answer::Refuted(proof) => {
                assert!(replays(&proof, &formula), "seed {seed}");
                let mut points =
                    (0..343).map(|n| [n % 7, n / 7 % 7, n / 49].map(|it| Int::from(it - 3)));
                assert!(!points.any(|point| formula.holds(&|form| form.at(&point))), "seed {seed}");
                counts[1] += 1;
            }
            Answer::Unknown => counts[2] += 1,
        }
    }
    assert!(counts[0] > 500 && counts[1] > 500 && counts[2] < 3, "{counts:?}");
}

#[test]
fn an_endless_strip_with_no_whole_point_is_refuted() {
    // x = 3y, and x lies strictly between two multiples of 3.
    let formula = Formula::all([
        atom(&[1, -3], Equal, 0),
        atom(&[1, 0, -3], Greater, 0),
        atom(&[1, 0, -3], Less, 3),
    ]);
    let Answer::Refuted(proof) = Solver::new(FREELY).check_with(&formula).unwrap() else {
        panic!()
    };
    assert!(replays(&proof, &formula));
    assert!(!replays(&proof[..proof.len() - 1], &formula));
}

#[test]
fn an_inequality_cannot_be_turned_round() {
    let formula = Formula::all([atom(&[1], GreaterOrEqual, 1), atom(&[1], GreaterOrEqual, 2)]);
    let sum = Node::Sum(vec![(0, Digits((-1).into())), (1, Digits(1.into()))]);
    assert!(!replays(&[sum], &formula));
}

#[test]
fn an_upper_bound_is_the_rational_maximum_rounded_down() {
    let mut solver = Solver::new(FREELY);
    solver.assume(&Formula::all([
        atom(&[2, 1], LessOrEqual, 10),
        atom(&[1, 3], LessOrEqual, 12),
        atom(&[1, 1], LessOrEqual, 50),
    ]));
    assert_eq!(solver.upper_bound(&form(&[1, 1], 0)), Ok(Some(6.into())));
    assert_eq!(solver.upper_bound(&form(&[1], 0)), Ok(None));
}
