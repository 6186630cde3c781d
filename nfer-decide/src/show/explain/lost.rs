//! Finds the *lost* intervals: those that exclusion, a deadline or minimality kept out of the pool,
//! and those that would have followed from them.
//!
//! A rule may fail although its operands have intervals, because the one that it needed was lost
//! further down. Applying the rules to the lost intervals too finds that cause.

use std::hash::BuildHasher;
use std::rc::Rc;

use foldhash::quality::FixedState;
use foldhash::{HashMap, HashSet};
use nfer_base::interval::{Period, Place, Placed};
use nfer_core::{Interval, Limit};
use nfer_lang::program::{Minimality, NameId, Operator, RuleId, TimeRelation};
use nfer_lang::reference::{Pair, apply};

use super::pools::Pools;
use crate::show::forms;
use crate::show::pairs::{Allowance, Partners};
use crate::show::pool::Intervals;

/// The most lost intervals that are kept for one name, and for all.
const MOST_OF_A_NAME: usize = 100_000;
const MOST_IN_ALL: usize = 400_000;

/// A candidate that a rule made of intervals of the pool, and that was excluded or dropped.
pub(super) struct Loss {
    pub rule: RuleId,
    pub left: Interval,
    pub candidate: Interval,
}

/// An interval that is not in the pool because of a loss.
pub(super) struct Lost {
    pub interval: Interval,
    pub loss: Rc<Loss>,
    /// The rule that it follows from, with the name and the index of the lost premise. It is `None`
    /// for the candidate itself.
    pub from: Option<(RuleId, NameId, usize)>,
}

impl Intervals for Vec<Lost> {
    fn len(&self) -> usize {
        self.len()
    }

    fn places(&self, index: usize) -> Period<Place> {
        self[index].interval.places()
    }

    fn interval(&self, index: usize) -> Interval {
        self[index].interval.clone()
    }
}

/// The lost intervals of each name.
pub(super) struct Losses {
    pub of_name: Vec<Vec<Lost>>,
    /// Whether some may have been missed.
    pub capped: bool,
    /// Hashes of the intervals of a name in the pool. A collision only hides a lost one.
    known: HashMap<NameId, HashSet<u64>>,
    count: usize,
}

/// Which of a rule's premises are taken from the lost intervals.
type Choice = [bool; 2];

impl Losses {
    /// Finds the lost intervals. The pools must hold the whole fixed point.
    pub fn find(pools: &Pools, allowance: &mut Allowance) -> Result<Losses, Limit> {
        let program = pools.program;
        let of_name = program.names().ids().map(|_| Vec::new()).collect();
        let mut losses = Losses { of_name, capped: false, known: HashMap::default(), count: 0 };
        for &id in &pools.rules {
            let rule = program.rule(id);
            // Whether the rule can lose a result of premises that are in the pool. That includes
            // the matches that a `minimal per` drops, since the engine need not store them.
            let loses = rule.is_exclusive()
                || rule.selected_by().is_some()
                || program.minimality() != Minimality::Off;
            let choices: &[Choice] = match rule.operator {
                Operator::Inclusive(_) => &[[true, false], [false, true], [true, true]],
                Operator::Atomic | Operator::Exclusive(_) => &[[true, true]],
                Operator::Group(_) | Operator::All => continue,
            };
            for &choice in loses.then_some(&[false, false]).into_iter().chain(choices) {
                losses.apply(pools, id, choice, allowance)?;
            }
        }
        Ok(losses)
    }

    /// Applies a rule without exclusion or minimality, and records the results that the pool lacks.
    fn apply(
        &mut self,
        pools: &Pools,
        id: RuleId,
        choice: Choice,
        allowance: &mut Allowance,
    ) -> Result<(), Limit> {
        let (program, rule) = (pools.program, pools.program.rule(id));
        let names = forms::paired(rule);
        let real = names.map(|name| pools.of(name));
        let [lefts, rights] = [0, 1].map(|side| match choice[side] {
            true => &self.of_name[names[side].0] as &dyn Intervals,
            false => &real[side],
        });
        if lefts.len() == 0 || rights.len() == 0 {
            return Ok(());
        }
        let hash = |interval: &Interval| FixedState::default().hash_one(interval);
        let known = self.known.entry(rule.head).or_insert_with(|| {
            let pool = pools.of(rule.head);
            (0..pool.len()).map(|index| hash(&pool.interval(index))).collect()
        });
        let room = (MOST_OF_A_NAME - self.of_name[rule.head.0].len()).min(MOST_IN_ALL - self.count);
        let (mut found, mut overflowed) = (Vec::new(), false);
        let relaxed = forms::without_deadline(rule);
        let rule = if choice == [false, false] { &relaxed } else { rule };
        let mut seen = HashSet::default();
        let mut consider = |indices: [usize; 2], pair: Pair| {
            let Some(interval) = apply(program, rule, pair)? else { return Ok(()) };
            if known.contains(&hash(&interval)) || seen.contains(&hash(&interval)) {
                return Ok(());
            }
            if found.len() == room {
                overflowed = true;
                return Ok(());
            }
            seen.insert(hash(&interval));
            let from =
                (0..2).find(|&side| choice[side]).map(|side| (id, names[side], indices[side]));
            let loss = match from {
                Some((_, name, index)) => self.of_name[name.0][index].loss.clone(),
                None => {
                    Rc::new(Loss { rule: id, left: pair.0.clone(), candidate: interval.clone() })
                }
            };
            found.push(Lost { interval, loss, from });
            Ok(())
        };
        if let Operator::Inclusive(op) = rule.operator {
            let partners = Partners::new(program, (rule, TimeRelation::Like(op)), rights, true)?;
            self.capped |= !partners.visit(lefts, allowance, &mut consider)?;
        } else {
            for index in 0..lefts.len() {
                let left = lefts.interval(index);
                consider([index; 2], Pair(&left, &left))?;
            }
        }
        self.capped |= overflowed;
        self.count += found.len();
        self.of_name[rule.head.0].append(&mut found);
        Ok(())
    }
}
