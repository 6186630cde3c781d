//! Replays a proof that clauses cannot be satisfied.
//!
//! The format is LRAT (Cruz-Filipe, Heule, Hunt, Kaufmann and Schneider-Kamp, 2017), without its RAT
//! steps and its deletions. Each lemma names the clauses by which it follows, so nothing is searched.

use nfer_base::budget::Meter;
use serde::{Deserialize, Serialize};

use super::circuit::Clauses;
use crate::verify::{Fault, Stop};

/// A clause and its *hints*, which are the numbers of earlier clauses. The clause follows by unit
/// propagation: assume that all its literals are false, and each hint in turn has one literal left,
/// which must be true, until a hint has none left.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lemma(pub Box<[i32]>, pub Box<[u32]>);

/// Checks lemmas, which are numbered on from the clauses, and of which the last must be empty.
pub fn replay(clauses: &Clauses, proof: &[Lemma], meter: &Meter) -> Result<(), Stop> {
    let refuse = |cause: String| Stop::rejected(None, Fault::WrongProof, cause);
    let slot = |literal: i32| 2 * literal.unsigned_abs() as usize + usize::from(literal < 0);
    // For each literal, the last lemma in which it was assumed or found to be false. Marking by
    // number saves clearing the assignment between lemmas.
    let mut false_in = vec![0; slot(-clauses.variables) + 1];
    let mut visited = 0;
    for (Lemma(clause, hints), number) in proof.iter().zip(clauses.all.len() + 1..) {
        for &literal in clause {
            if !(1..=clauses.variables as u32).contains(&literal.unsigned_abs()) {
                return Err(refuse(format!("lemma {number} has the unknown literal {literal}")));
            }
            false_in[slot(literal)] = number;
        }
        let mut has_conflict = false;
        for &hint in hints {
            let Some(index) = (hint as usize).checked_sub(1).filter(|index| index + 1 < number)
            else {
                return Err(refuse(format!(
                    "lemma {number} cites {hint}, which does not come before it"
                )));
            };
            let cited =
                clauses.all.get(index).unwrap_or_else(|| &proof[index - clauses.all.len()].0);
            visited += 1 + cited.len();
            if visited > 1 << 16 {
                visited = meter.check_time().map(|()| 0)?;
            }
            let mut open = cited.iter().filter(|&&literal| false_in[slot(literal)] != number);
            let Some(&unit) = open.next() else {
                has_conflict = true;
                break;
            };
            if open.any(|&other| other != unit) {
                return Err(refuse(format!(
                    "lemma {number} cites {hint}, which forces no literal"
                )));
            }
            false_in[slot(-unit)] = number;
        }
        if !has_conflict {
            return Err(refuse(format!("the hints of lemma {number} end in no conflict")));
        }
    }
    match proof.last() {
        Some(Lemma(clause, _)) if clause.is_empty() => Ok(()),
        _ => Err(refuse("the proof does not end in the empty clause".to_owned())),
    }
}
