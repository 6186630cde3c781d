//! Cubes: conjunctions of linear inequalities and congruences, and their projection.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashSet;
use nfer_base::{Int, Limit};
use nfer_check::cover::Digits;
use nfer_check::invariant::{Fact, Test};
use nfer_check::linear::{Formula, Linear, Variable, floor, gcd, magnitude};

use crate::solver::Spend;

/// Eliminating a variable combines each of its lower bounds with each upper one. A projection adds
/// at most this many facts in that way. The others are left out, which only makes the cube larger.
const MOST_ADDED: usize = 32;

/// Inequalities in lowest terms, at most one for each sum of variables, and then congruences. An
/// equality is stored as two inequalities, so that generalising a goal can drop either.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cube(pub Vec<Fact>);

/// The fact that a form is a multiple of a positive number, in lowest terms. It is `None` if that
/// always holds.
pub fn multiple(form: &Linear, modulus: &Int) -> Option<Fact> {
    // Each coefficient is replaced by its residue nearest to 0, which is the easiest to read and to
    // solve with. The sign is chosen so that the first is positive.
    let half = floor(&(modulus - &Int::ONE), &2.into()).0;
    let nearest = |number: &Int| &floor(&(number + &half), modulus).1 - &half;
    let first = form.terms().iter().map(|term| nearest(&term.1)).find(|by| !by.is_zero());
    let form = if first.is_some_and(|by| by.is_negative()) { &-form } else { form };
    let terms = form.terms().iter().map(|(variable, by)| (*variable, nearest(by)));
    let form = Linear::new(terms, -&floor(&-form.constant(), modulus).1);
    let divisor = form.divisor_with(&gcd(modulus, form.constant()));
    (divisor != *modulus)
        .then(|| Fact(form.over(&divisor), Test::Multiple(Digits(floor(modulus, &divisor).0))))
}

/// The formula that says that all the facts hold, as by [`Fact::formula`].
pub fn all_of<'a>(facts: impl IntoIterator<Item = &'a Fact>, unused: &mut Variable) -> Formula {
    Formula::all(facts.into_iter().map(|fact| fact.formula(unused)))
}

/// The same facts about the variables that start at an offset.
pub fn shifted<'a>(
    facts: impl IntoIterator<Item = &'a Fact>,
    offset: Variable,
) -> impl Iterator<Item = Fact> {
    facts.into_iter().map(move |fact| match offset {
        0 => fact.clone(),
        _ => fact.substituted(|variable| Linear::variable(variable + offset)),
    })
}

impl Cube {
    /// The cube of some facts, or `None` if a quick test finds them contradictory.
    pub fn new(facts: impl IntoIterator<Item = Fact>) -> Option<Cube> {
        let (mut bounds, mut congruences) = (BTreeMap::<Linear, Int>::new(), Vec::new());
        for Fact(form, test) in facts {
            debug_assert!(!matches!(test, Test::NoMultiple(_)), "only a claim has such a fact");
            let forms = match test.modulus() {
                Some(modulus) => {
                    let fact = multiple(&form, modulus);
                    if !floor(form.constant(), &form.divisor_with(modulus)).1.is_zero() {
                        return None;
                    }
                    congruences.extend(fact.filter(|fact| !congruences.contains(fact)));
                    continue;
                }
                None => [(test == Test::Zero).then(|| -&form), Some(form)],
            };
            for formula in forms.into_iter().flatten().map(Formula::non_negative) {
                match formula {
                    Formula::NonNegative(form) => {
                        let constant = form.constant().clone();
                        let known =
                            bounds.entry(form.with_constant(Int::ZERO)).or_insert(constant.clone());
                        *known = constant.min(known.clone());
                    }
                    truth if truth == Formula::FALSE => return None,
                    _ => {}
                }
            }
        }
        let clashes = |(sum, constant): (&Linear, &Int)| {
            sum.terms()[0].1.is_negative()
                && bounds.get(&-sum).is_some_and(|it| (it + constant).is_negative())
        };
        if bounds.iter().any(clashes) {
            return None;
        }
        let bounds = bounds
            .into_iter()
            .map(|(sum, constant)| Fact(sum.with_constant(constant), Test::NonNegative));
        Some(Cube(bounds.chain(congruences).collect()))
    }

    pub fn holds(&self, point: &[Int]) -> bool {
        self.0.iter().all(|fact| fact.holds(point))
    }

    /// Whether each fact of this cube follows from a single fact of the other. If so, the other
    /// lies within this one.
    pub fn covers(&self, other: &Cube) -> bool {
        let follows = |fact: &Fact, from: &Fact| match fact.1 {
            Test::NonNegative => {
                fact.0.terms() == from.0.terms()
                    && fact.1 == from.1
                    && fact.0.constant() >= from.0.constant()
            }
            _ => fact == from,
        };
        self.0.iter().all(|fact| other.0.iter().any(|from| follows(fact, from)))
    }

    /// The forms that the cube makes 0, each with both signs.
    fn equations(&self) -> impl Iterator<Item = &Linear> {
        let bounds =
            || self.0.iter().filter(|fact| fact.1 == Test::NonNegative).map(|fact| &fact.0);
        let known = HashSet::from_iter(bounds());
        bounds().filter(move |&form| known.contains(&-form))
    }

    /// Of the forms that the cube makes 0, the one in which a variable has the least positive
    /// coefficient.
    pub fn equation_for(&self, variable: Variable) -> Option<&Linear> {
        let has_it =
            |form: &&Linear| form.coefficient(variable).is_some_and(|by| !by.is_negative());
        self.equations().filter(has_it).min_by_key(|form| form.coefficient(variable))
    }

    /// Projects the cube onto a range of variables, which are renumbered from 0. It is `None` if
    /// the cube is found to be empty.
    ///
    /// The result may be too large. This is Fourier-Motzkin elimination, which treats the variables
    /// as rational, except that solving an equality leaves a congruence.
    pub fn projected(mut self, kept: Range<Variable>, spend: Spend) -> Result<Option<Cube>, Limit> {
        let other =
            |form: &Linear| form.terms().iter().map(|term| term.0).find(|it| !kept.contains(it));
        let most = self.0.len() + MOST_ADDED;
        while let Some(first) = self.0.iter().find_map(|fact| other(&fact.0)) {
            spend(3 * self.weight())?;
            let variable = self.equations().find_map(other).unwrap_or(first);
            let smaller = match self.equation_for(variable).cloned() {
                Some(equation) => self.without_solved(variable, &equation),
                None => self.without(variable, most),
            };
            let Some(smaller) = smaller else { return Ok(None) };
            self = smaller;
            self.0.retain(|fact| !fact.0.has_huge_coefficient());
        }
        Ok(match kept.start {
            0 => Some(self),
            start => {
                Cube::new(self.0.iter().map(|it| it.substituted(|at| Linear::variable(at - start))))
            }
        })
    }

    /// About how much work it is to make the cube.
    pub fn weight(&self) -> u64 {
        let weight =
            |form: &Linear| (12 + 4 * form.terms().len() as u64) * (1 + form.bits() / 64).min(64);
        self.0.iter().map(|fact| weight(&fact.0)).sum()
    }

    /// Eliminates a variable by substitution from an equation.
    fn without_solved(self, variable: Variable, equation: &Linear) -> Option<Cube> {
        let scale = equation.coefficient(variable).expect("the equation has the variable");
        let facts = self.0.into_iter().map(|Fact(form, test)| {
            let Some(by) = form.coefficient(variable) else { return Fact(form, test) };
            let test =
                test.modulus().map_or(Test::NonNegative, |it| Test::Multiple(Digits(it * scale)));
            Fact(form.combined(scale, equation, &-by), test)
        });
        Cube::new(facts.chain(multiple(equation, scale)))
    }

    /// Eliminates a variable by combining its lower and upper bounds. Congruences on it are
    /// dropped.
    fn without(mut self, variable: Variable, most_facts: usize) -> Option<Cube> {
        let mentions = self.0.extract_if(.., |fact| fact.0.coefficient(variable).is_some());
        let bounds = mentions.filter(|fact| fact.1 == Test::NonNegative).map(|fact| fact.0);
        let by = |form: &Linear| form.coefficient(variable).cloned().expect("it is mentioned");
        let (upper, lower): (Vec<_>, Vec<_>) = bounds.partition(|form| by(form).is_negative());
        let pairs = lower
            .iter()
            .flat_map(|low| upper.iter().map(move |high| (low, high)))
            .take(most_facts.saturating_sub(self.0.len()));
        let sums = pairs.map(|(low, high)| low.combined(&magnitude(&by(high)), high, &by(low)));
        Cube::new(self.0.into_iter().chain(sums.map(|sum| Fact(sum, Test::NonNegative))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each of 12 variables has many lower and upper bounds, so each elimination multiplies them.
    fn tangle() -> Cube {
        let coefficient =
            |row: usize, at: usize| Int::from(((row * row + 3) * (at + 2) % 11) as i64 - 5);
        let form = |row| Linear::new((0..12).map(|at| (at, coefficient(row, at))), 99.into());
        Cube::new((0..40).map(|row| Fact(form(row).plus(row as u64), Test::NonNegative))).unwrap()
    }

    #[test]
    fn a_projection_stays_small_and_obeys_the_budget() {
        let projected = tangle().projected(0..6, &|_| Ok(())).unwrap().unwrap();
        assert!(projected.0.len() <= tangle().0.len() + MOST_ADDED && projected.holds(&[]));
        assert_eq!(tangle().projected(0..6, &|_| Err(Limit::Cancelled)), Err(Limit::Cancelled));
    }
}
