//! Random formulas with `size` variables.
//!
//! A large formula is the conjunction of random parts on disjoint variables, interleaved in one
//! prefix. It is true exactly when every part is, so its value is known at any size.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_chacha::ChaCha8Rng;

use super::formula::{Literal, Qbf, Quantifier, Variable};
use super::simulate::is_true;

/// The most variables in one part: few enough to evaluate it at once.
const PART: usize = 20;
const TRIES_FOR_A_PART: usize = 200;

/// One random formula, if it has the wanted value.
pub(crate) fn attempt(size: usize, wanted: bool, rng: &mut ChaCha8Rng) -> Option<Qbf> {
    let parts = size.div_ceil(PART).max(1);
    let mut owners: Vec<usize> = (0..size).map(|level| level % parts).collect();
    owners.shuffle(rng);

    let mut quantifiers = vec![Quantifier::Exists; size];
    let mut clauses = Vec::new();
    for part in 0..parts {
        let levels: Vec<usize> = (0..size).filter(|&level| owners[level] == part).collect();
        let value = wanted || part > 0;
        let found = (0..TRIES_FOR_A_PART)
            .map(|_| random_formula(levels.len(), rng))
            .find(|formula| is_true(formula, usize::MAX) == Some(value))?;
        for (&level, variable) in levels.iter().zip(&found.prefix) {
            quantifiers[level] = variable.quantifier;
        }
        let moved = |literal: &Literal| Literal { level: levels[literal.level], ..*literal };
        clauses.extend(found.clauses.iter().map(|clause| clause.iter().map(moved).collect()));
    }
    clauses.shuffle(rng);
    Some(Qbf { prefix: numbered(quantifiers), clauses })
}

/// A random formula. Each clause has two existential literals where it can, and a third of any
/// kind. Clauses with fewer existential literals tend to make a formula trivially false.
fn random_formula(variables: usize, rng: &mut ChaCha8Rng) -> Qbf {
    let quantifier = |_| if rng.random_bool(0.4) { Quantifier::Forall } else { Quantifier::Exists };
    let quantifiers: Vec<_> = (0..variables).map(quantifier).collect();
    let existential: Vec<usize> =
        (0..variables).filter(|&level| quantifiers[level] == Quantifier::Exists).collect();

    let count = rng.random_range(variables..=2 * variables + 1);
    let clause = |_| {
        let mut levels: Vec<usize> = existential.choose(rng).into_iter().copied().collect();
        levels.extend(existential.choose(rng));
        levels.extend((variables > 0).then(|| rng.random_range(0..variables)));
        levels.sort_unstable();
        levels.dedup();
        levels.into_iter().map(|level| Literal { level, positive: rng.random() }).collect()
    };
    Qbf { clauses: (0..count).map(clause).collect(), prefix: numbered(quantifiers) }
}

fn numbered(quantifiers: Vec<Quantifier>) -> Vec<Variable> {
    (1..).zip(quantifiers).map(|(number, quantifier)| Variable { number, quantifier }).collect()
}
