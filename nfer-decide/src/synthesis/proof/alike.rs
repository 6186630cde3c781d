//! Proofs that two specifications derive the same intervals of a name. There are two arguments:
//!
//! - *Lockstep*: the rules correspond one to one in the order of evaluation, and each pair gives
//!   the same result for any operands.
//! - *Inclusion*: each side derives whatever a rule of the other derives, from operands that are
//!   themselves shown equal.
//!
//! A *side* is 0 for the old specification and 1 for the new.

use std::collections::{BTreeMap, BTreeSet};

use nfer_base::Limit;
use nfer_lang::program::{Minimality, NameId, Rule};

use super::dead::Shapes;
use super::unfold::{Extent, Tree};
use super::world::Solver;
use crate::boolean::formula::Bit;
use crate::boolean::gates::Gates;
use crate::synthesis::encode::{Pools, Unrolling};
use crate::synthesis::subject::Subject;

/// The most pairs of names that are tried for equality.
const MOST_PAIRS: usize = 256;
/// The most rules in an unfolded derivation whose result the other side must derive too.
const MOST_RULES: usize = 32;
/// The passes over the other side's cycles in that attempt.
const PASSES: usize = 2;

/// Something of the old specification, and something of the new.
type Pair<T> = [T; 2];

/// The pair with `own` on this side.
fn oriented<T>(side: usize, own: T, other: T) -> Pair<T> {
    if side == 0 { [own, other] } else { [other, own] }
}

pub struct Matching<'a> {
    subjects: Pair<Subject<'a>>,
    shapes: &'a [Shapes<'a>],
    solver: &'a Solver<'a>,
    /// A stack of the pairs that are assumed or shown to be equal. If the proof of a pair fails,
    /// the later ones go too, since they may rest on it.
    equal: Vec<Pair<NameId>>,
    failed: BTreeSet<Pair<NameId>>,
    tries: usize,
}

impl<'a> Matching<'a> {
    pub fn new(
        subjects: Pair<Subject<'a>>,
        shapes: &'a [Shapes<'a>],
        solver: &'a Solver<'a>,
    ) -> Matching<'a> {
        Matching { subjects, shapes, solver, equal: Vec::new(), failed: BTreeSet::new(), tries: 0 }
    }

    /// The reason why the two agree on the target, if either argument succeeds.
    pub fn why_alike(&mut self) -> Result<Option<&'static str>, Limit> {
        let [old, new] = self.subjects.map(|subject| subject.program.minimality());
        Ok(if old != new {
            None
        } else if self.are_in_lockstep()? {
            Some("their rules correspond one to one, and each pair does the same with any operands")
        } else if self.are_equal(self.subjects.map(|subject| subject.target))? {
            Some("whatever a rule of one derives, the other derives from the same operands")
        } else {
            None
        })
    }

    /// Whether the two evaluations go alike step by step, up to the names of what is derived.
    fn are_in_lockstep(&self) -> Result<bool, Limit> {
        let [old, new] = self.subjects;
        let [a, b] = self.subjects.map(|subject| {
            Vec::from_iter(subject.components().iter().map(|part| (part.cyclic, part.rules.len())))
        });
        let names =
            |rule: &Rule| Vec::from_iter(rule.operands().map(|it| it.name).chain([rule.head]));
        let pairs =
            old.rules().zip(new.rules()).flat_map(|(a, b)| names(a).into_iter().zip(names(b)));
        let pairs =
            BTreeSet::from_iter(pairs.chain([(old.target, new.target)]).map(Pair::<NameId>::from));
        let is_one_to_one =
            |side: usize| BTreeSet::from_iter(pairs.iter().map(|it| it[side])).len() == pairs.len();
        if a != b
            || !is_one_to_one(0)
            || !is_one_to_one(1)
            || !pairs.iter().all(|&it| self.may_be_equal(it))
        {
            return Ok(false);
        }
        for rules in old.rules().zip(new.rules()) {
            if !self.act_alike(rules.into())? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A quick test that equal names must pass: both are the same event, or both are derived and
    /// carry timestamps under the same keys.
    fn may_be_equal(&self, names: Pair<NameId>) -> bool {
        let [old, new] = [0, 1].map(|side| {
            let (subject, name) = (self.subjects[side], names[side]);
            let mut times = subject.stored_keys(name);
            times.retain(|key| subject.carries_time(name, key));
            (subject.is_event(name).then(|| subject.text(name)), times)
        });
        old == new
    }

    /// Whether two rules do the same, given that their operands are equal.
    fn act_alike(&self, rules: Pair<&Rule>) -> Result<bool, Limit> {
        let [old, new] = rules.map(|rule| {
            let statistics = Vec::from_iter(rule.aggregates.iter().map(|it| it.statistic));
            let spares_itself = !rule.is_monotone() && rule.reads_one_name_twice();
            (rule.right.is_some(), rule.is_exclusive(), rule.is_group(), spares_itself, statistics)
        });
        if old != new {
            return Ok(false);
        }
        self.solver.refutes(|world| {
            let operands = rules[0].operands().map(|it| world.interval(self.subjects[0], it.name));
            let operands = Vec::from_iter(operands);
            let (rows, aggregates) =
                ([&operands[0], &operands[operands.len() - 1]], world.aggregates(rules[0]));
            let (encoder, programs) = (&mut world.encoder, self.subjects.map(|it| it.program));
            let g = encoder.values.g;
            let [a, b] = [0, 1].map(|side| {
                encoder.result(programs[side], rules[side], (rows, &aggregates), |_| true)
            });
            let mut ways = vec![encoder.has_more(&a, &b)?, encoder.has_more(&b, &a)?];
            if !rules[0].is_monotone() {
                let made = a.map_or(Bit::FALSE, |item| item.when);
                let [a, b] = [0, 1].map(|side| encoder.matches(programs[side], rules[side], rows));
                ways.push(g.and(&made, &g.xor(&a, &b)));
                for index in 0..aggregates.len() {
                    let [x, y] = [0, 1].map(|side| {
                        encoder.value(
                            programs[side],
                            &rules[side].aggregates[index].argument,
                            rows,
                            &[],
                        )
                    });
                    ways.push(g.all(vec![made, a, !encoder.values.are_identical(x, y)]));
                }
            }
            Ok(g.any(ways))
        })
    }

    /// Whether two names have the same intervals. On a cycle, that is assumed while it is shown.
    fn are_equal(&mut self, names: Pair<NameId>) -> Result<bool, Limit> {
        if !self.may_be_equal(names) || self.failed.contains(&names) {
            return Ok(false);
        } else if self.subjects[0].is_event(names[0]) || self.equal.contains(&names) {
            return Ok(true);
        }
        self.tries += 1;
        let mark = self.equal.len();
        self.equal.push(names);
        let are_equal = self.tries <= MOST_PAIRS
            && match self.subjects[0].program.minimality() {
                Minimality::Off => self.is_included(0, names)? && self.is_included(1, names)?,
                _ => self.are_selected_alike(names)?,
            };
        if !are_equal {
            self.equal.truncate(mark);
            self.failed.insert(names);
        }
        Ok(are_equal)
    }

    /// Whether two rules have equal operands, and do the same with them.
    fn correspond(&mut self, rules: Pair<&Rule>) -> Result<bool, Limit> {
        for (old, new) in rules[0].operands().zip(rules[1].operands()) {
            if !self.are_equal([old.name, new.name])? {
                return Ok(false);
            }
        }
        self.act_alike(rules)
    }

    /// Whether two names are equal under minimality, where results depend on the order of
    /// evaluation. Their rules must correspond in that order, and neither name may depend on a
    /// cycle.
    fn are_selected_alike(&mut self, names: Pair<NameId>) -> Result<bool, Limit> {
        let subjects = [0, 1].map(|side| self.subjects[side].about(names[side]));
        let [old, new] =
            subjects.map(|it| Vec::from_iter(it.rules().filter(|rule| rule.head == it.target)));
        if old.len() != new.len()
            || subjects.iter().flat_map(|it| it.components()).any(|part| part.cyclic)
        {
            return Ok(false);
        }
        for rules in old.into_iter().zip(new) {
            if !self.correspond(rules.into())? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether all intervals of the name on one side are among those of the other.
    fn is_included(&mut self, side: usize, names: Pair<NameId>) -> Result<bool, Limit> {
        let (own, other) = (self.subjects[side], self.subjects[1 - side].about(names[1 - side]));
        'rules: for rule in own.producers(names[side]) {
            for rival in
                other.producers(other.target).filter(|it| !it.is_monotone() && !rule.is_monotone())
            {
                if self.correspond(oriented(side, rule, rival))? {
                    continue 'rules;
                }
            }
            let mut partners = self.partners(side, rule, other)?;
            if !self.follows(side, rule, other, &partners)? {
                // The proof may depend on how the equal names are derived, so try again with the
                // derivation unfolded down to the events.
                let count = partners.len();
                partners.retain(|&name, _| own.is_event(name));
                if partners.len() == count || !self.follows(side, rule, other, &partners)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Maps names on this side to equal names on the other: the events, and the nearest derived
    /// names below `rule` that have an equal below the other side's target.
    fn partners(
        &mut self,
        side: usize,
        rule: &Rule,
        other: Subject,
    ) -> Result<BTreeMap<NameId, NameId>, Limit> {
        let own = self.subjects[side];
        let candidates = other.operands();
        let twin = |from: Subject, name, to: Subject| {
            to.program
                .names()
                .find(from.text(name))
                .filter(|_| !from.program.names().is_hidden(name))
        };
        let events = own.operands().into_iter().filter(|&name| own.is_event(name));
        let events = events.filter_map(|name| Some((name, twin(own, name, other)?)));
        let mut partners = BTreeMap::from_iter(events.filter(|&(_, twin)| other.is_event(twin)));
        let (mut pending, mut seen) = (vec![rule], BTreeSet::new());
        while let Some(rule) = pending.pop() {
            for name in rule.premises() {
                if own.is_event(name) || !seen.insert(name) {
                    continue;
                }
                let namesake = twin(own, name, other).filter(|twin| candidates.contains(twin));
                let renamed =
                    candidates.iter().copied().filter(|&it| twin(other, it, own).is_none());
                for candidate in namesake.into_iter().chain(renamed) {
                    if self.are_equal(oriented(side, name, candidate))? {
                        partners.insert(name, candidate);
                        break;
                    }
                }
                pending.extend(own.producers(name).filter(|_| !partners.contains_key(&name)));
            }
        }
        Ok(partners)
    }

    /// Whether the other side derives each result of a rule from the leaves of its derivation.
    fn follows(
        &self,
        side: usize,
        rule: &Rule,
        other: Subject,
        partners: &BTreeMap<NameId, NameId>,
    ) -> Result<bool, Limit> {
        let extent = Extent::within(
            self.subjects[side],
            rule,
            partners.keys().copied().collect(),
            MOST_RULES,
        );
        let mut plan = Unrolling::new(other, true);
        plan.is_lower_bound = true;
        Ok(extent.is_whole
            && self.solver.refutes(|world| {
                let (result, leaves) = Tree::below(world, &self.shapes[side], rule, &extent)?;
                let given = leaves
                    .into_iter()
                    .filter_map(|(name, item)| Some((*partners.get(&name)?, item)));
                let pools = Pools::of(&mut world.encoder, &plan, given, PASSES)?;
                world.encoder.has_more(&result, pools.target())
            })?)
    }
}
