//! Sets as conjunctions of diagrams, which are called *factors*. The factors are often small where
//! the diagram of the whole conjunction is not.

use std::rc::Rc;

use foldhash::HashMap;

use super::bdd::{Bdds, Var};
use crate::bits::term::Pairs;
use crate::bits::{Bit, FALSE, Gates, Logic, TRUE};

/// A function, with the variables that it depends on, in order.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Factor(pub Bit, pub Rc<[Var]>);

impl Factor {
    pub fn new(d: &Bdds, function: Bit) -> Factor {
        Factor(function, d.support(function).into())
    }

    pub fn mentions(&self, var: Var) -> bool {
        self.1.binary_search(&var).is_ok()
    }

    /// The factor with a function in place of each variable.
    pub fn with(&self, d: &Bdds, instead: impl Fn(Var) -> Bit) -> Factor {
        match self.1.iter().all(|&var| d.node(instead(var)) == (var, FALSE, TRUE)) {
            true => self.clone(),
            false => Factor::new(d, d.compose(d, self.0, instead)),
        }
    }
}

/// A conjunction of different factors, in order. None is true, and one that is false is alone.
#[derive(Clone, PartialEq, Eq)]
pub struct Factors(Vec<Factor>);

impl FromIterator<Factor> for Factors {
    fn from_iter<I: IntoIterator<Item = Factor>>(factors: I) -> Factors {
        let mut factors: Vec<_> = factors.into_iter().filter(|factor| factor.0 != TRUE).collect();
        factors.sort_unstable_by_key(|factor| factor.0);
        factors.dedup_by_key(|factor| factor.0);
        if factors.first().is_some_and(|first| first.0 == FALSE) {
            factors.truncate(1);
        }
        Factors(factors)
    }
}

impl Factors {
    pub fn of(d: &Bdds, function: Bit) -> Factors {
        Factors::from_iter([Factor::new(d, function)])
    }

    pub fn iter(&self) -> impl Iterator<Item = &Factor> + Clone {
        self.0.iter()
    }

    /// Whether a factor is false. The set may also be empty because its factors contradict each
    /// other.
    pub fn is_false(&self) -> bool {
        matches!(self.0[..], [Factor(FALSE, _)])
    }

    /// The conjunction as one diagram.
    pub fn whole(&self, d: &Bdds) -> Bit {
        d.all(self.iter().map(|factor| factor.0))
    }

    /// The union. Factors that both sets have are kept as they are, and the rest become one factor.
    pub fn union(&self, d: &Bdds, other: &Factors) -> Factors {
        if self.is_false() || other.is_false() {
            return if self.is_false() { other } else { self }.clone();
        }
        let is_common = |factor: &&Factor| {
            [self, other]
                .iter()
                .all(|set| set.0.binary_search_by_key(&factor.0, |own| own.0).is_ok())
        };
        let [a, b] = [self, other]
            .map(|set| d.all(set.iter().filter(|own| !is_common(own)).map(|own| own.0)));
        self.iter().filter(is_common).cloned().chain([Factor::new(d, d.or(a, b))]).collect()
    }

    /// Quantifies existentially over the variables that are not kept. This is bucket elimination:
    /// to remove a variable, only the factors that mention it are conjoined.
    pub fn project(self, d: &Bdds, keeps: impl Fn(Var) -> bool) -> Factors {
        let last_bound = |factor: &Factor| factor.1.iter().copied().rfind(|&var| !keeps(var));
        let (mut open, mut done): (Vec<_>, Vec<_>) =
            self.0.into_iter().partition(|factor| last_bound(factor).is_some());
        while let Some(var) = open.iter().filter_map(last_bound).max().filter(|_| d.step()) {
            let bucket =
                d.all(open.extract_if(.., |factor| factor.mentions(var)).map(|factor| factor.0));
            let mut ending = d.support(bucket);
            ending.retain(|&var| !keeps(var) && !open.iter().any(|factor| factor.mentions(var)));
            let rest = Factor::new(d, d.exists(bucket, |var| ending.binary_search(&var).is_ok()));
            if last_bound(&rest).is_some() { &mut open } else { &mut done }.push(rest);
        }
        done.into_iter().collect()
    }
}

/// Variables that equal a constant or another variable, and so need not be quantified.
#[derive(Default)]
pub struct Aliases(HashMap<Var, Bit>);

impl Aliases {
    /// Takes each pair as an equation, and solves those that it can for a variable that is not
    /// kept. The other equations are returned as factors.
    pub fn solve(
        d: &Bdds,
        mut pairs: Pairs,
        keeps: impl Fn(Var) -> bool,
    ) -> (Aliases, Vec<Factor>) {
        let mut aliases = Aliases::default();
        let resolved = |aliases: &Aliases, side| d.compose(d, side, |var| aliases.of(d, var));
        // Solving one pair can make another solvable, as when a carry becomes a constant, so there
        // are two passes.
        for _ in 0..2 {
            pairs.retain(|&(a, b)| {
                if a == b {
                    return false;
                }
                let (a, b) = (resolved(&aliases, a), resolved(&aliases, b));
                let solution = |(own, other): (Bit, Bit)| match (d.node(own), d.node(other)) {
                    ((var, ..), _) if own <= TRUE || own == other || keeps(var) => None,
                    ((var, FALSE, TRUE), (Var::MAX, ..) | (_, FALSE, TRUE)) => Some((var, other)),
                    ((var, TRUE, FALSE), (Var::MAX, ..)) => Some((var, d.not(other))),
                    _ => None,
                };
                let solution = [(a, b), (b, a)].into_iter().filter_map(solution).max();
                aliases.0.extend(solution);
                solution.is_none()
            });
        }
        let rest = pairs
            .into_iter()
            .map(|(a, b)| Factor::new(d, d.same(resolved(&aliases, a), resolved(&aliases, b))));
        let rest = rest.collect();
        (aliases, rest)
    }

    /// The constant or the variable that replaces a variable, which may be that variable itself.
    pub fn of(&self, d: &Bdds, mut var: Var) -> Bit {
        while let Some(&other) = self.0.get(&var) {
            if other <= TRUE {
                return other;
            }
            var = d.node(other).0;
        }
        d.var(var)
    }
}
