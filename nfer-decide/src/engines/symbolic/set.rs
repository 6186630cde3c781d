//! Sets of assignments, kept as conjunctions of diagrams, which are called *factors*.
//!
//! Factors are conjoined as late as possible, and only those that an operation must touch. A rule
//! that changes one bit thus leaves every factor without that bit as it is.

#![allow(clippy::mutable_key_type, reason = "a diagram's caches are no part of its identity")]

use foldhash::HashSet;
use nfer_base::value::Int;

use super::diagram::{Bit, Diagrams, FALSE, TRUE, Var};
use crate::boolean::gates::Gates;
use crate::boolean::gates::number::two_to;

/// The nodes of a factor that is no more than a clause or two.
const SMALL: usize = 16;

/// The assignments that make every factor true. It may be empty although no factor is false.
#[derive(Clone, Debug)]
pub struct Set(Vec<Bit>);

impl FromIterator<Bit> for Set {
    fn from_iter<I: IntoIterator<Item = Bit>>(factors: I) -> Set {
        let mut factors: Vec<Bit> = factors.into_iter().filter(|bit| *bit != TRUE).collect();
        if factors.contains(&FALSE) {
            return Set::empty();
        }
        let mut seen = HashSet::with_capacity_and_hasher(factors.len(), Default::default());
        let is_new: Vec<bool> = factors.iter().map(|bit| seen.insert(bit)).collect();
        let mut is_new = is_new.into_iter();
        factors.retain(|_| is_new.next() == Some(true));
        Set(factors)
    }
}

impl Set {
    pub fn empty() -> Set {
        Set(vec![FALSE])
    }

    pub fn factors(&self) -> &[Bit] {
        &self.0
    }

    /// Whether a factor is false. [`is_empty`](Self::is_empty) is exact, but costly.
    pub fn is_plainly_empty(&self) -> bool {
        self.0.first() == Some(&FALSE)
    }

    /// The set as one diagram.
    pub fn whole(&self, d: &Diagrams) -> Bit {
        d.all(self.0.clone())
    }

    /// Whether the set holds an assignment.
    pub fn contains(&self, values: &[bool]) -> bool {
        self.0.iter().all(|factor| factor.value_at(|var| Some(values[var])) == Some(true))
    }

    /// The union, in which the factors common to both sets stay apart.
    pub fn union(&self, d: &Diagrams, other: &Set) -> Set {
        if self.is_plainly_empty() || other.is_plainly_empty() {
            return if self.is_plainly_empty() { other } else { self }.clone();
        }
        d.spend(2 * (self.0.len() + other.0.len()));
        let mut theirs: HashSet<&Bit> = other.0.iter().collect();
        let (common, own): (Vec<Bit>, _) =
            self.0.iter().cloned().partition(|bit| theirs.remove(bit));
        if own.is_empty() || theirs.is_empty() {
            return Set(common);
        }
        let rest = other.0.iter().filter(|bit| theirs.contains(bit)).cloned().collect();
        common.into_iter().chain([d.or(&d.all(own), &d.all(rest))]).collect()
    }

    /// Unit propagation: the same set, in which each variable that a factor forces is a factor of
    /// its own, and is substituted in the others.
    pub fn settled(&self, d: &Diagrams) -> Set {
        let mut values = vec![None; d.variables];
        let (mut literals, mut open) = (Vec::new(), self.0.clone());
        loop {
            let before = literals.len();
            for (var, value) in open.iter().flat_map(Bit::forced) {
                if values[var].is_none() {
                    values[var] = Some(value);
                    literals.push(Bit::Literal(var, value));
                }
            }
            if literals.len() == before || !d.spend(2 * open.len()) {
                return literals.into_iter().chain(open).collect();
            }
            open =
                open.iter().map(|bit| fixed(d, bit, &values)).filter(|bit| *bit != TRUE).collect();
        }
    }

    /// The number of nodes in all factors.
    pub fn size(&self) -> usize {
        self.0.iter().map(Bit::size).sum()
    }

    /// The set as one diagram beside its literals, unless that takes more than `most` nodes on the
    /// way. Factors are conjoined in order, except that one is taken early once it adds no new
    /// variable.
    pub fn gathered(&self, d: &Diagrams, most: usize) -> Option<Set> {
        let (mut whole, mut is_met) = (TRUE, vec![false; d.variables]);
        let (literals, mut rest): (Vec<Bit>, _) =
            self.0.iter().cloned().partition(|bit| bit.size() == 1);
        while let Some(next) = rest.first() {
            next.support().iter().for_each(|&var| is_met[var] = true);
            let mut due: Vec<Bit> =
                rest.extract_if(.., |bit| bit.support().iter().all(|&var| is_met[var])).collect();
            // Small factors go together, since each conjunction is a pass over all that is
            // gathered.
            due.sort_by_key(Bit::size);
            let large = due.split_off(due.partition_point(|bit| bit.size() <= SMALL).min(8));
            for factor in std::iter::once(d.all(due)).chain(large) {
                whole = Some(d.and(&whole, &factor)).filter(|whole| whole.size() <= most)?;
            }
        }
        Some(literals.into_iter().chain([whole]).collect())
    }

    /// The set with the variables that are `gone` quantified existentially.
    pub fn projected(self, d: &Diagrams, gone: impl Fn(Var) -> bool) -> Set {
        self.eliminate(d, gone, |_| ())
    }

    /// Bucket elimination: quantifies the variables that are `gone`, the cheapest first. `note` is
    /// given each bucket, which holds the factors that mention the variable.
    fn eliminate(
        self,
        d: &Diagrams,
        gone: impl Fn(Var) -> bool,
        mut note: impl FnMut(&[Bit]),
    ) -> Set {
        let is_open = |bit: &Bit| bit.support().iter().any(|&var| gone(var));
        let (mut open, mut done): (Vec<Bit>, Vec<Bit>) = self.0.into_iter().partition(is_open);
        while !open.is_empty() && d.spend(d.variables / 8 + 2 * open.len()) {
            let is_literal = |bit: &&Bit| matches!(bit, Bit::Literal(..));
            let literals: Vec<Bit> = open.iter().filter(is_literal).cloned().collect();
            if literals.is_empty() {
                let mut costs = vec![0; d.variables];
                for bit in &open {
                    bit.support().iter().for_each(|&var| costs[var] += bit.size());
                }
                let candidates = (0..d.variables).rev().filter(|&var| costs[var] > 0 && gone(var));
                let var = candidates.min_by_key(|&var| costs[var]).expect("an open factor has one");
                let mentions = |bit: &mut Bit| bit.support().binary_search(&var).is_ok();
                let mut bucket: Vec<Bit> = open.extract_if(.., mentions).collect();
                note(&bucket);
                for bit in &bucket {
                    bit.support().iter().for_each(|&var| costs[var] -= bit.size());
                }
                bucket.sort_by_key(Bit::size);
                let largest = bucket.pop().expect("the variable is in a factor");
                open.push(
                    d.exists_both(&d.all(bucket), &largest, |var| costs[var] == 0 && gone(var)),
                );
            } else {
                note(&literals);
                let mut values = vec![None; d.variables];
                literals
                    .iter()
                    .flat_map(Bit::forced)
                    .for_each(|(var, value)| values[var] = Some(value));
                open = open.iter().map(|bit| fixed(d, bit, &values)).collect();
            }
            if open.contains(&FALSE) {
                return Set::empty();
            }
            done.extend(open.extract_if(.., |bit| !is_open(bit)));
        }
        // Factors are left only when a limit was reached.
        if open.is_empty() { done.into_iter().collect() } else { Set::empty() }
    }

    pub fn is_empty(&self, d: &Diagrams) -> bool {
        self.clone().projected(d, |_| true).is_plainly_empty()
    }

    /// Some member, with false preferred for each variable.
    pub fn pick(self, d: &Diagrams) -> Option<Vec<bool>> {
        let mut buckets = Vec::new();
        if self.eliminate(d, |_| true, |bucket| buckets.push(bucket.to_vec())).is_plainly_empty() {
            return None;
        }
        let mut values = vec![None; d.variables];
        for bucket in buckets.iter().rev() {
            let (nodes, mut at) =
                d.all(bucket.iter().map(|bit| fixed(d, bit, &values)).collect()).nodes();
            while at >= 2 {
                let (var, links) = nodes[at - 2];
                values[var] = Some(links[0] == 0);
                at = links[usize::from(links[0] == 0)];
            }
        }
        Some(values.into_iter().map(|value| value == Some(true)).collect())
    }

    /// The number of members, as assignments to `variables` variables that include all that the set
    /// mentions.
    pub fn count(&self, d: &Diagrams, variables: usize) -> Int {
        let mut groups = petgraph::unionfind::UnionFind::new(d.variables);
        for pair in self.0.iter().flat_map(|bit| bit.support().windows(2)) {
            groups.union(pair[0], pair[1]);
        }
        let group_of = |bit: &Bit| bit.support().first().map(|&var| groups.find(var));
        let mut factors = self.0.clone();
        factors.sort_by_key(group_of);
        let (mut count, mut free) = (Int::ONE, variables);
        for group in factors.chunk_by(|a, b| group_of(a) == group_of(b)) {
            let whole = d.all(group.to_vec());
            free -= whole.support().len();
            count = &count * &models(d, &whole);
        }
        &count * &two_to(free)
    }
}

/// The function with the variables that have values replaced by those.
fn fixed(d: &Diagrams, bit: &Bit, values: &[Option<bool>]) -> Bit {
    d.substitute(bit, |var| values[var].map_or(Bit::Literal(var, true), Bit::Constant))
}

/// The assignments to a function's own variables that make it true.
fn models(d: &Diagrams, bit: &Bit) -> Int {
    let (support, (nodes, root)) = (bit.support(), bit.nodes());
    let mut below = vec![(support.len(), Int::ZERO), (support.len(), Int::ONE)];
    for (var, links) in nodes {
        if !d.spend(8) {
            return Int::ZERO;
        }
        let place = support.partition_point(|&other| other < var);
        let [low, high] = links.map(|link| &below[link].1 * &two_to(below[link].0 - place - 1));
        below.push((place, &low + &high));
    }
    below.swap_remove(root).1
}
