//! Evaluates a whole program symbolically, in the order of the reference semantics.
//!
//! A cycle is unrolled for a given number of *passes*, and is *cut* if its last pass still added an
//! interval. Each application of a rule is a *turn*. Items record the turn in which they last
//! changed, so that evaluation is semi-naive.

use std::collections::BTreeSet;

use foldhash::HashMap;
use nfer_base::interval::Symbol;
use nfer_lang::program::{Minimality, NameId, Program, Rule, RuleId};

use super::rules::{Encoder, Item, Row};
use crate::boolean::formula::{Bit, Halt};
use crate::boolean::gates::Gates;
use crate::engines::relevance::keys_that_matter;
use crate::synthesis::subject::Subject;

/// What to evaluate of a subject.
pub struct Unrolling<'a> {
    pub subject: Subject<'a>,
    /// For each name, the keys that rules store and that can affect the answer.
    kept: Vec<BTreeSet<Symbol>>,
    /// Whether rules that are not monotone are left out, so that the result is a lower bound for
    /// any pool that holds the given intervals.
    pub is_lower_bound: bool,
}

impl<'a> Unrolling<'a> {
    /// An unrolling that finds the target's intervals, with their maps if `whole` is set.
    pub fn new(subject: Subject<'a>, whole: bool) -> Unrolling<'a> {
        let (program, rules) = (subject.program, || subject.rules());
        let stored = Vec::from_iter(program.names().ids().map(|name| subject.stored_keys(name)));
        let whole = rules().filter_map(Subject::read_whole).chain(whole.then_some(subject.target));
        let kept = keys_that_matter(program, rules(), whole, &stored);
        Unrolling { subject, kept, is_lower_bound: false }
    }
}

/// A set of intervals. Two items may turn out to be one interval.
#[derive(Clone, Default)]
struct Set {
    /// Each with the turn in which its condition last changed.
    items: Vec<(Item, usize)>,
    places: HashMap<Row, usize>,
}

impl Set {
    fn insert(&mut self, g: &impl Gates<Bit = Bit>, item: Item, turn: usize) {
        match self.places.get(&item.row) {
            _ if item.when == Bit::FALSE => {}
            Some(&place) => {
                let (known, changed) = &mut self.items[place];
                let when = g.or(&known.when, &item.when);
                if when != known.when {
                    (known.when, *changed) = (when, turn);
                }
            }
            None => {
                self.places.insert(item.row.clone(), self.items.len());
                self.items.push((item, turn));
            }
        }
    }

    fn iter(&self) -> impl Iterator<Item = &Item> {
        self.items.iter().map(|(item, _)| item)
    }
}

/// The intervals of each name.
pub struct Pools<'a> {
    plan: &'a Unrolling<'a>,
    program: &'a Program,
    sets: Vec<Set>,
    /// Each rule's latest turn, and its own results if minimality applies to each rule separately.
    history: HashMap<RuleId, (usize, Set)>,
    turn: usize,
    /// Whether some cycle was still growing in its last pass.
    pub is_cut: Bit,
    /// The operations that could not be encoded, each with its rule.
    pub doubts: BTreeSet<(RuleId, &'static str)>,
}

impl<'a> Pools<'a> {
    /// Evaluates the rules on the given intervals, with so many passes over each cycle.
    pub fn of(
        encoder: &mut Encoder,
        plan: &'a Unrolling<'a>,
        given: impl IntoIterator<Item = (NameId, Item)>,
        passes: usize,
    ) -> Result<Pools<'a>, Halt> {
        let (g, program) = (encoder.values.g, plan.subject.program);
        let mut pools = Pools {
            plan,
            program,
            sets: vec![Set::default(); program.names().ids().len()],
            history: HashMap::default(),
            turn: 0,
            is_cut: Bit::FALSE,
            doubts: BTreeSet::new(),
        };
        given.into_iter().for_each(|(name, item)| pools.sets[name.0].insert(g, item, 0));
        for component in plan.subject.components() {
            let heads =
                BTreeSet::from_iter(component.rules.iter().map(|&id| program.rule(id).head));
            for passes_left in (0..if component.cyclic { passes } else { 1 }).rev() {
                let is_last = component.cyclic && passes_left == 0 && !plan.is_lower_bound;
                let before =
                    heads.iter().filter(|_| is_last).map(|head| pools.sets[head.0].clone());
                let (before, start): (Vec<Set>, _) = (before.collect(), pools.turn);
                component.rules.iter().try_for_each(|&id| pools.apply(encoder, id))?;
                for (head, before) in heads.iter().zip(&before) {
                    let changed = pools.sets[head.0].items.iter().filter(|(_, turn)| *turn > start);
                    let grew = encoder.has_more(changed.map(|(item, _)| item), before.iter())?;
                    pools.is_cut = g.or(&pools.is_cut, &grew);
                }
                let mut items = heads.iter().flat_map(|head| &pools.sets[head.0].items);
                if items.all(|(_, turn)| *turn <= start) {
                    break;
                }
            }
        }
        Ok(pools)
    }

    /// The intervals of the target.
    pub fn target(&self) -> impl Iterator<Item = &Item> {
        self.sets[self.plan.subject.target.0].iter()
    }

    /// Applies a rule once, and adds the results that minimality keeps.
    fn apply(&mut self, encoder: &mut Encoder, id: RuleId) -> Result<(), Halt> {
        let (g, rule) = (encoder.values.g, self.program.rule(id));
        if self.plan.is_lower_bound && !rule.is_monotone() {
            return Ok(());
        }
        self.turn += 1;
        let (latest, mut output) = self.history.remove(&id).unwrap_or_default();
        let minimality = self.program.minimality();
        // Under minimality an old candidate is still a rival to the new ones.
        let since = if minimality == Minimality::Off { latest } else { 0 };
        let candidates = self.candidates(encoder, rule, since)?;
        let mut kept = Vec::new();
        for Item { mut when, row } in candidates.iter().cloned() {
            if minimality != Minimality::Off {
                let earlier =
                    if minimality == Minimality::Pool { &self.sets[rule.head.0] } else { &output };
                for other in earlier.iter() {
                    g.step()?;
                    when = g
                        .and(&when, &!g.and(&other.when, &encoder.values.covers(&row, &other.row)));
                }
                for rival in candidates.iter().filter(|rival| rival.row != row) {
                    g.step()?;
                    when = g.and(
                        &when,
                        &!g.and(&rival.when, &encoder.values.supersedes(&rival.row, &row)),
                    );
                }
            }
            kept.push(Item { when, row });
        }
        for item in kept {
            if minimality == Minimality::PerRule {
                output.insert(g, item.clone(), self.turn);
            }
            self.sets[rule.head.0].insert(g, item, self.turn);
        }
        self.history.insert(id, (self.turn, output));
        self.doubts.extend(encoder.values.doubts.drain(..).map(|what| (id, what)));
        Ok(())
    }

    /// A rule's results before minimality, from the operands of which at least one has changed in
    /// the turn `since` or later.
    fn candidates(&self, encoder: &mut Encoder, rule: &Rule, since: usize) -> Result<Set, Halt> {
        let (g, program) = (encoder.values.g, self.program);
        let is_kept = |key: &Symbol| self.plan.kept[rule.head.0].contains(key);
        let rights = rule.right.as_ref().map_or(&[][..], |it| &self.sets[it.name.0].items);
        let since_turn =
            |since| rights.iter().filter(move |(_, turn)| *turn >= since).map(|it| &it.0);
        let [mut rights, new_rights] = [0, since].map(|since| Vec::from_iter(since_turn(since)));
        let distinct;
        if rule.is_group() {
            distinct = encoder.without_repeats(rights.into_iter())?;
            rights = distinct.iter().collect();
        }
        let derive = |encoder: &mut Encoder, rows: [&Row; 2]| {
            let (is_free, aggregates) = match rule.is_monotone() {
                true => (Bit::TRUE, Vec::new()),
                false => encoder.scan_rights(program, rule, rows[0], rights.iter().copied())?,
            };
            let item = (is_free != Bit::FALSE)
                .then(|| encoder.result(program, rule, (rows, &aggregates), is_kept));
            Ok(item.flatten().map(|item| Item { when: g.and(&is_free, &item.when), ..item }))
        };
        let mut made = Set::default();
        let mut make = |operands: [&Item; 2]| {
            let (when, rows) =
                (g.and(&operands[0].when, &operands[1].when), operands.map(|it| &it.row));
            if when != Bit::FALSE
                && let Some(mut item) = derive(encoder, rows)?
            {
                item.row.run = encoder.run_of(rows, derive)?;
                made.insert(g, Item { when: g.and(&when, &item.when), ..item }, 0);
            }
            g.step()
        };
        for (left, turn) in &self.sets[rule.left.name.0].items {
            if rule.is_monotone() && rule.right.is_some() {
                for right in if *turn >= since { &rights } else { &new_rights } {
                    make([left, right])?;
                }
            } else if *turn >= since {
                make([left; 2])?;
            }
        }
        Ok(made)
    }
}
