//! Evaluates a formula directly, by trying both values of each variable in the prefix's order.

use super::formula::{Qbf, Quantifier};

/// The formula's truth value, unless finding it takes more than `budget` visits to clauses.
pub(crate) fn is_true(formula: &Qbf, budget: usize) -> Option<bool> {
    let mut occurrences = vec![Vec::new(); formula.prefix.len()];
    for (clause, literals) in formula.clauses.iter().enumerate() {
        for literal in literals {
            occurrences[literal.level].push((clause, literal.positive));
        }
    }
    let mut search = GameTree {
        formula,
        occurrences: &occurrences,
        not_false: formula.clauses.iter().map(Vec::len).collect(),
        already_true: vec![0; formula.clauses.len()],
        budget,
    };
    if search.not_false.contains(&0) { Some(false) } else { search.holds_from(0) }
}

struct GameTree<'a> {
    formula: &'a Qbf,
    /// For each variable, the clauses that it is in, with its sign there.
    occurrences: &'a [Vec<(usize, bool)>],
    /// For each clause, how many of its literals are true or still open.
    not_false: Vec<usize>,
    /// For each clause, how many of its literals are true.
    already_true: Vec<usize>,
    budget: usize,
}

impl GameTree<'_> {
    /// The value of the formula from `level` inwards, given that no clause is false so far.
    fn holds_from(&mut self, level: usize) -> Option<bool> {
        let Some(occurrences) = self.occurrences.get(level) else { return Some(true) };
        self.budget = self.budget.checked_sub(occurrences.len() + 1)?;
        if occurrences.iter().all(|&(clause, _)| self.already_true[clause] > 0) {
            return self.holds_from(level + 1);
        }
        let decisive = self.formula.prefix[level].quantifier == Quantifier::Exists;
        for value in [false, true] {
            self.count(occurrences, value, 1);
            let alive = occurrences.iter().all(|&(clause, _)| self.not_false[clause] > 0);
            let holds = alive && self.holds_from(level + 1)?;
            self.count(occurrences, value, -1);
            if holds == decisive {
                return Some(decisive);
            }
        }
        Some(!decisive)
    }

    /// Gives a variable its value (`change` = 1), or takes it back (`change` = -1).
    fn count(&mut self, occurrences: &[(usize, bool)], value: bool, change: isize) {
        for &(clause, positive) in occurrences {
            if positive == value {
                self.already_true[clause] = self.already_true[clause].strict_add_signed(change);
            } else {
                self.not_false[clause] = self.not_false[clause].strict_add_signed(-change);
            }
        }
    }
}
