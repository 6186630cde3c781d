//! Solves a game of reachability between a prover and a refuter.

use std::collections::{HashMap, VecDeque};
use std::hash::Hash;

/// Who moves from a position, and where to.
pub(super) enum Turn<P> {
    /// The prover wins if some successor is a win, so never if there is none.
    Any(Vec<P>),
    /// The prover wins if every successor is a win, so always if there is none.
    All(Vec<P>),
}

/// Whether the prover wins from `start` in finitely many moves.
///
/// Positions are explored until their total `weight` passes `budget`. The answer is then given
/// only if the unexplored ones cannot change it.
pub(super) fn prover_wins<P: Clone + Eq + Hash>(
    start: P,
    turn: impl Fn(&P) -> Turn<P>,
    weight: impl Fn(&P) -> usize,
    budget: usize,
) -> Option<bool> {
    let mut numbers = HashMap::from([(start.clone(), 0)]);
    let mut queue = VecDeque::from([start]);
    let mut predecessors = vec![Vec::new()];
    // For each explored position, in order, how many successors have to be wins.
    let mut needed = Vec::new();
    let mut spent = 0;
    while spent <= budget
        && let Some(position) = queue.pop_front()
    {
        let (wins, successors) = match turn(&position) {
            Turn::Any(successors) => (1, successors),
            Turn::All(successors) => (successors.len(), successors),
        };
        for successor in successors {
            spent += weight(&successor);
            let number = *numbers.entry(successor).or_insert_with_key(|successor| {
                queue.push_back(successor.clone());
                predecessors.push(Vec::new());
                predecessors.len() - 1
            });
            predecessors[number].push(needed.len());
        }
        needed.push(wins);
    }

    let [at_worst, at_best] = [1, 0].map(|needed_by_unexplored| {
        let mut needed = needed.clone();
        needed.resize(predecessors.len(), needed_by_unexplored);
        start_is_won(needed, &predecessors)
    });
    (at_worst == at_best).then_some(at_best)
}

/// Spreads wins backwards, which yields the least fixed point: an endless play is a loss.
fn start_is_won(mut needed: Vec<usize>, predecessors: &[Vec<usize>]) -> bool {
    let mut won: Vec<usize> = (0..needed.len()).filter(|&position| needed[position] == 0).collect();
    while let Some(position) = won.pop() {
        for &predecessor in &predecessors[position] {
            if needed[predecessor] == 1 {
                won.push(predecessor);
            }
            needed[predecessor] = needed[predecessor].saturating_sub(1);
        }
    }
    needed[0] == 0
}
