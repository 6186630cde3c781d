//! A rule as a relation between the bits of its operands and those of its result.

use super::diagram::{Bit, Diagrams, Var};
use super::set::Set;
use crate::boolean::gates::Gates;
use crate::boolean::layout::space::{BANKS, RESULT, RIGHT};

/// The most nodes of a relation that is composed with itself.
const MOST_SQUARED: usize = 1 << 13;

/// The substitutions that a rule's conditions imply. A variable may be fixed to a constant, and a
/// right operand's may equal the left operand's. Such a condition needs no diagram.
#[derive(Clone)]
pub struct Bindings(Vec<Binding>);

#[derive(Clone, Copy)]
enum Binding {
    Free,
    Fixed(bool),
    AsLeft,
}

impl Bindings {
    pub fn none(d: &Diagrams) -> Bindings {
        Bindings(vec![Binding::Free; d.variables])
    }

    /// What stands for a variable.
    pub fn get(&self, var: Var) -> Bit {
        match self.0[var] {
            Binding::Free => Bit::Literal(var, true),
            Binding::Fixed(value) => Bit::Constant(value),
            Binding::AsLeft => self.get(var - RIGHT),
        }
    }

    /// Gives a free variable a value.
    pub fn fix(&mut self, var: Var, value: bool) {
        self.0[var] = Binding::Fixed(value);
    }

    /// Makes two bits equal if they are the same free bit of the two operands, and says so.
    pub fn unify(&mut self, a: &Bit, b: &Bit) -> bool {
        let (&Bit::Literal(a, sign), &Bit::Literal(b, other)) = (a, b) else { return false };
        let are_twins = sign == other && a.min(b) % BANKS == 0 && a.abs_diff(b) == RIGHT;
        if are_twins {
            self.0[a.max(b)] = Binding::AsLeft;
        }
        are_twins
    }

    /// Applies the bindings to a function, after moving its variables from the first bank by
    /// `offset`.
    pub fn apply(&self, d: &Diagrams, bit: &Bit, offset: usize) -> Bit {
        if offset == 0 {
            return d.substitute(bit, |var| self.get(var));
        }
        d.substitute(bit, |var| {
            if var % BANKS == 0 { self.get(var + offset) } else { Bit::Literal(var, true) }
        })
    }
}

/// A rule's relation.
pub struct Join {
    pub bindings: Bindings,
    /// Conjuncts for the other conditions, and for how the result's variables depend on the
    /// operands'.
    pub factors: Vec<Bit>,
    /// For each of the head's variables, what gives its value: a constant, the left operand's same
    /// variable if the bit is copied, or else its variable in the result's bank.
    pub outputs: Vec<(Var, Bit)>,
}

impl Join {
    /// The conjuncts that relate matching operands from these sets to their result.
    pub fn matches(&self, d: &Diagrams, left: &Set, right: Option<&Set>) -> Vec<Bit> {
        let lefts = left.factors().iter().map(|bit| self.bindings.apply(d, bit, 0));
        let rights = right
            .iter()
            .flat_map(|set| set.factors())
            .map(|bit| self.bindings.apply(d, bit, RIGHT));
        let factors: Vec<Bit> = lefts.chain(rights).chain(self.factors.iter().cloned()).collect();
        d.spend(4 * factors.len());
        factors
    }

    /// All that the rule makes of these operands.
    pub fn image(&self, d: &Diagrams, left: &Set, right: Option<&Set>) -> Set {
        let (mut stays, mut constants) = (vec![false; d.variables], Vec::new());
        for (var, output) in &self.outputs {
            match *output {
                Bit::Constant(value) => constants.push(Bit::Literal(*var, value)),
                _ => stays[output.support()[0]] = true,
            }
        }
        let results = Set::from_iter(self.matches(d, left, right)).projected(d, |var| !stays[var]);
        let home = |bit| d.substitute(bit, |var| Bit::Literal(var - var % BANKS, true));
        results.factors().iter().map(home).chain(constants).collect()
    }

    /// Operands from which the rule makes the interval with these values of the head's variables.
    /// They come as an assignment to the variables of both sides.
    pub fn premises(
        &self,
        d: &Diagrams,
        result: &[bool],
        left: &Set,
        right: Option<&Set>,
    ) -> Option<Vec<bool>> {
        let mut bindings = self.bindings.clone();
        for (var, output) in &self.outputs {
            match *output {
                Bit::Constant(value) if value != result[*var] => return None,
                Bit::Constant(_) => {}
                _ => bindings.fix(output.support()[0], result[*var]),
            }
        }
        let factors = self.factors.iter().map(|bit| bindings.apply(d, bit, 0)).collect();
        let narrowed = Join { bindings, factors, outputs: Vec::new() };
        let values = Set::from_iter(narrowed.matches(d, left, right)).pick(d)?;
        let value =
            |var| narrowed.bindings.get(var).value_at(|free| Some(values[free])) == Some(true);
        Some((0..d.variables).map(value).collect())
    }

    /// Iterative squaring, for a rule whose only operand is its head. The relation is composed with
    /// itself for as long as it stays small, so that it takes many steps at once. A counter then
    /// needs a round for each bit, and not for each value.
    pub fn accelerate(&mut self, d: &Diagrams) {
        let is_reset = |(var, output): &(Var, Bit)| {
            d.known(output).is_some() && self.bindings.get(*var) != *output
        };
        let size: usize = self.factors.iter().map(Bit::size).sum();
        if size > MOST_SQUARED || self.outputs.iter().any(is_reset) {
            return;
        }
        let mut changes = vec![false; d.variables];
        for (var, output) in &self.outputs {
            changes[*var] = output.support() == [var + RESULT];
        }
        // The interval in between must meet the conditions that were substituted away, too.
        let fixed = (0..d.variables).filter(|&var| changes[var]);
        let fixed =
            fixed.filter_map(|var| Some(Bit::Literal(var, d.known(&self.bindings.get(var))?)));
        let mut steps = d.all(fixed.chain(self.factors.iter().cloned()).collect());
        while changes.contains(&true) && steps.size() <= MOST_SQUARED {
            self.factors = vec![steps.clone()];
            // The variables of the right operand are free to hold the interval in between.
            let [first, second] = [RESULT, 0].map(|bank| {
                let moves = |var: Var| var % BANKS == bank && changes[var - bank];
                d.substitute(&steps, |var| {
                    Bit::Literal(if moves(var) { var - bank + RIGHT } else { var }, true)
                })
            });
            let more = d.or(&steps, &d.exists_both(&first, &second, |var| var % BANKS == RIGHT));
            if more == steps {
                break;
            }
            steps = more;
        }
    }

    /// The first variable that the rule changes.
    pub fn first_change(&self) -> Option<Var> {
        let changes = |(var, output): &&(Var, Bit)| match output {
            Bit::Constant(_) => self.bindings.get(*var) != *output,
            _ => output.support() == [var + RESULT],
        };
        self.outputs.iter().filter(changes).map(|(var, _)| *var).min()
    }

    /// For the join of an exclusion: the left operands that some member of `right` excludes.
    pub fn matched(&self, d: &Diagrams, right: &Set) -> Bit {
        let matches = Set::from_iter(self.matches(d, &Set::from_iter([]), Some(right)));
        let mut factors = matches.projected(d, |var| var % BANKS == RIGHT).factors().to_vec();
        let fixed = |var| Some(Bit::Literal(var, d.known(&self.bindings.get(var))?));
        factors.extend((0..d.variables).step_by(BANKS).filter_map(fixed));
        d.all(factors)
    }
}
