//! Searches the markings of a net directly, breadth first.

use std::collections::{HashSet, VecDeque};
use std::rc::Rc;

use super::model::{Constraint, Net, Transition, Update};

/// What it costs to look a marking up and to store it, beside one unit for each place.
const LOOK_UP: usize = 32;

/// Whether a marking meets the target (`true`) or all were seen (`false`) within `budget` units of
/// work, which are about the token counts that are read or written.
pub(crate) fn reaches(net: &Net, budget: usize) -> Option<bool> {
    let mut search = Search { budget, seen: HashSet::new(), queue: VecDeque::new() };
    search.visit(net.initial.iter().map(|tokens| tokens.least).collect(), true)?;
    while let Some((marking, is_initial)) = search.queue.pop_front() {
        for alternative in &net.target {
            if search.meets(&marking, alternative)? {
                return Some(true);
            }
        }
        for transition in &net.transitions {
            search.fire(&marking, transition)?;
        }
        // There may be infinitely many initial markings, so each adds to the search those with one
        // more token.
        for (place, tokens) in net.initial.iter().enumerate().filter(|_| is_initial) {
            if tokens.most != Some(marking[place]) {
                let mut larger = marking.to_vec();
                larger[place] = larger[place].checked_add(1)?;
                search.visit(larger, true)?;
            }
        }
    }
    Some(false)
}

/// A marking, and whether it was met as an initial one.
type State = (Rc<[u64]>, bool);

/// Its methods return `None` when the budget is spent or a count outgrows 64 bits.
struct Search {
    budget: usize,
    seen: HashSet<State>,
    queue: VecDeque<State>,
}

impl Search {
    fn spend(&mut self, work: usize) -> Option<()> {
        self.budget = self.budget.checked_sub(work)?;
        Some(())
    }

    fn visit(&mut self, marking: Vec<u64>, is_initial: bool) -> Option<()> {
        self.spend(marking.len() + LOOK_UP)?;
        let state = (Rc::from(marking), is_initial);
        if self.seen.insert(state.clone()) {
            self.queue.push_back(state);
        }
        Some(())
    }

    fn meets(&mut self, marking: &[u64], constraints: &[Constraint]) -> Option<bool> {
        self.spend(constraints.len() + 1)?;
        Some(constraints.iter().all(|&(place, tokens)| {
            (tokens.least..=tokens.most.unwrap_or(u64::MAX)).contains(&marking[place])
        }))
    }

    /// Visits the marking that the transition leads to, if it is enabled.
    fn fire(&mut self, marking: &[u64], transition: &Transition) -> Option<()> {
        if !self.meets(marking, &transition.guards)? {
            return Some(());
        }
        self.spend(marking.len())?;
        let mut next = marking.to_vec();
        for Update { place, sources, constant } in &transition.updates {
            self.spend(sources.len())?;
            match sources.iter().fold(*constant, |sum, &source| sum + i128::from(marking[source])) {
                ..0 => return Some(()),
                count => next[*place] = count.try_into().ok()?,
            }
        }
        self.visit(next, false)
    }
}
