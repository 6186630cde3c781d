//! How an interval was derived: what every engine hands to the writer of witnesses.

use nfer_base::interval::Interval;
use nfer_base::value::Int;

use crate::program::RuleId;

/// Steps in which each premise comes before its use. The last step is the conclusion.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Derivation {
    /// The steps.
    pub steps: Vec<Step>,
}

/// One interval and its reason.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    /// The interval; an event has its whole map, as in the trace.
    pub interval: Interval,
    /// The rule that made it, or `None` if it is in the trace.
    pub inference: Option<Inference<usize>>,
    /// This is set if the step stands for many laps of a cycle. Its one premise is then the result
    /// of the first lap, and its rule is the one that made that premise.
    pub repeat: Option<Box<Repeat<usize>>>,
}

/// Many laps of a cycle that only adds constants.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Repeat<P> {
    /// The step from which the first lap starts.
    pub from: P,
    /// The number of laps, the first included.
    pub times: Int,
}

impl Step {
    /// An event, or the result of one rule.
    pub fn new(interval: Interval, inference: Option<Inference<usize>>) -> Step {
        Step { interval, inference, repeat: None }
    }
}

/// A rule applied to premises, which `P` identifies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Inference<P> {
    /// The rule.
    pub rule: RuleId,
    /// The left premise.
    pub left: P,
    /// The right premise of an inclusive rule.
    pub right: Option<P>,
}

impl<P: Copy> Inference<P> {
    /// The one or two premises.
    pub fn premises(&self) -> impl Iterator<Item = P> + use<P> {
        std::iter::once(self.left).chain(self.right)
    }
}

impl Derivation {
    /// Gathers what `conclusion` rests on from an engine's own records, each node once and without
    /// recursion. The inferences must not be circular.
    pub fn gather<P: Copy + Eq + std::hash::Hash>(
        conclusion: P,
        inference_of: impl Fn(P) -> Option<Inference<P>>,
        interval_of: impl Fn(P) -> Interval,
    ) -> Derivation {
        let mut numbers = foldhash::HashMap::<P, usize>::default();
        let mut steps = Vec::new();
        let mut pending = vec![conclusion];
        while let Some(&node) = pending.last() {
            let inference = inference_of(node);
            let mut premises = inference.iter().flat_map(Inference::premises);
            if let Some(missing) = premises.find(|premise| !numbers.contains_key(premise)) {
                pending.push(missing);
                continue;
            }
            let inference = inference.map(|Inference { rule, left, right }| Inference {
                rule,
                left: numbers[&left],
                right: right.map(|right| numbers[&right]),
            });
            numbers.insert(node, steps.len());
            steps.push(Step::new(interval_of(node), inference));
            pending.pop();
        }
        Derivation { steps }
    }
}
