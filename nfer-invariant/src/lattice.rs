//! The equalities and congruences that all of some points satisfy: the abstract domains of Karr and
//! of Granger.

use nfer_base::{Int, Limit};
use nfer_check::invariant::{Fact, Test};
use nfer_check::linear::{Linear, Variable, floor, gcd, lcm, magnitude};

use crate::cube::multiple;
use crate::solver::Spend;

/// A fact is dropped if it would need a coefficient or a modulus of more bits.
const MOST_BITS: u64 = 1 << 13;

/// Facts that are each an equality or a congruence.
pub struct Lattice {
    pub facts: Vec<Fact>,
}

impl Lattice {
    /// The lattice of one point.
    pub fn of_point(variables: impl Iterator<Item = Variable>, point: &[Int]) -> Lattice {
        let fixed = |variable| Fact(Linear::variable(variable).plus(-&point[variable]), Test::Zero);
        Lattice { facts: variables.map(fixed).collect() }
    }

    /// Weakens the facts just enough for them to hold at one more point. One broken equality is the
    /// pivot. Multiples of it are added to the other broken facts so that they hold, and the pivot
    /// itself becomes a congruence. So `x = 0` and `y = 0` become `x = y` and `x % 2 = 0` at the
    /// point (2, 2).
    pub fn include(&mut self, point: &[Int]) {
        let mut broken = Vec::from_iter(self.facts.extract_if(.., |fact| !fact.holds(point)));
        broken.retain(|Fact(form, _)| form.at(point).bits() <= MOST_BITS);
        let equalities = (0..broken.len()).filter(|&at| broken[at].1 == Test::Zero);
        let simplest = equalities
            .min_by_key(|&at| (broken[at].0.terms().len(), magnitude(&broken[at].0.at(point))));
        if let Some(Fact(pivot, _)) = simplest.map(|at| broken.remove(at)) {
            let excess = pivot.at(point);
            for Fact(form, test) in broken {
                let mended = form.combined(&excess, &pivot, &-&form.at(point));
                self.facts.extend(match test.modulus() {
                    Some(modulus) => multiple(&mended, &(modulus * &magnitude(&excess))),
                    None => Some(equality(mended)),
                });
            }
            self.facts.extend(multiple(&pivot, &magnitude(&excess)));
        } else {
            self.include_in_congruences(broken, point);
        }
        let numbers = |Fact(form, test): &Fact| {
            form.terms().iter().map(|term| &term.1).chain(test.modulus()).map(Int::bits).max()
        };
        self.facts.retain(|fact| numbers(fact) <= Some(MOST_BITS));
    }

    /// Includes a point that breaks only congruences. They are scaled to one modulus, and Euclid's
    /// algorithm on their remainders at the point finds the combinations that still hold.
    fn include_in_congruences(&mut self, broken: Vec<Fact>, point: &[Int]) {
        let moduli = || broken.iter().filter_map(|fact| fact.1.modulus());
        let common = moduli().fold(Int::ONE, |common, it| lcm(&common, it));
        let remainder = |form: &Linear| floor(&form.at(point), &common).1;
        let mut last = Linear::ZERO;
        for (Fact(form, _), modulus) in broken.iter().zip(moduli()) {
            let mut form = form.times(&floor(&common, modulus).0);
            while let Some((quotient, _)) = remainder(&last).div_rem(&remainder(&form)) {
                last = last.combined(&Int::ONE, &form, &-&quotient);
                std::mem::swap(&mut last, &mut form);
            }
            self.facts.extend(multiple(&form, &common));
        }
        self.facts.extend(multiple(&last, &gcd(&remainder(&last), &common)));
    }

    /// Adds the equalities to one another while that makes one plainer to read: shorter, or with fewer
    /// signs that differ.
    pub fn simplify(&mut self, spend: Spend) -> Result<(), Limit> {
        let cost = |form: &Linear| {
            let negative = form.terms().iter().filter(|term| term.1.is_negative()).count();
            form.terms().len() + 2 * negative.min(form.terms().len() - negative)
        };
        let (count, mut improved) = (self.facts.len(), true);
        while std::mem::take(&mut improved) {
            for (at, other) in (0..count * count).map(|pair| (pair / count, pair % count)) {
                let (Fact(form, Test::Zero), Fact(by, Test::Zero)) =
                    (&self.facts[at], &self.facts[other])
                else {
                    continue;
                };
                let shared =
                    form.terms().iter().filter_map(|(it, own)| Some((own, by.coefficient(*it)?)));
                let mut shared = Vec::from_iter(shared.filter(|_| at != other));
                shared.sort();
                shared.dedup();
                spend((1 + shared.len() as u64) * (form.terms().len() + by.terms().len()) as u64)?;
                let sums = shared.into_iter().map(|(own, its)| form.combined(its, by, &-own));
                if let Some(plainer) = sums.filter(|sum| cost(sum) < cost(form)).min_by_key(cost) {
                    (self.facts[at], improved) = (equality(plainer), true);
                }
            }
        }
        Ok(())
    }
}

/// `form = 0` in lowest terms, given that it has a solution.
fn equality(form: Linear) -> Fact {
    let divisor = form.divisor_with(&Int::ZERO).max(Int::ONE);
    Fact(form.over(&divisor), Test::Zero)
}
