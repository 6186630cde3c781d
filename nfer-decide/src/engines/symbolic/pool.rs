//! The fixed point as plain data, which needs no diagram library to be read.

use nfer_check::cover::{Diagram, Diagrams};
use nfer_core::Interval;
use nfer_lang::program::{NameId, Program};

use super::diagram::Node;
use super::fixpoint::Fixpoint;
use crate::boolean::layout::evidence::{diagrams, place};
use crate::boolean::layout::space::Space;

/// One diagram.
#[derive(Clone, Debug)]
pub struct Factor {
    /// The nodes from number 2 on, each after its children: a variable, and the nodes for that
    /// being false and true. The nodes 0 and 1 are false and true themselves.
    pub nodes: Vec<Node>,
    /// The number of the root.
    pub root: usize,
}

/// The intervals of each name that the question depends on, cut down to the keys that matter.
#[derive(Clone, Debug)]
pub struct SymbolicPool {
    /// How intervals are written in variables.
    pub space: Space,
    /// For each name, diagrams whose conjunction holds exactly the codes of its intervals.
    pub sets: Vec<Vec<Factor>>,
}

impl SymbolicPool {
    pub(super) fn of(fixpoint: &Fixpoint) -> SymbolicPool {
        let factor = |bit: &super::diagram::Bit| {
            let (nodes, root) = bit.nodes();
            fixpoint.d.hold(size_of::<Factor>() + size_of_val(&nodes[..]));
            fixpoint.d.spend(nodes.len());
            Factor { nodes, root }
        };
        let sets = fixpoint.sets.iter().map(|set| set.factors().iter().map(factor).collect());
        SymbolicPool { space: fixpoint.space.clone(), sets: sets.collect() }
    }

    /// The evidence for a verdict. The checker can recompute a set as cheaply as it can verify one,
    /// except on a cycle, which takes many rounds. So only names on cycles have their sets stored,
    /// and only for a no.
    pub fn evidence(&self, program: &Program, is_no: bool) -> Diagrams {
        let mut is_covered = vec![false; self.sets.len()];
        for component in program.components().iter().filter(|component| component.cyclic) {
            component.rules.iter().for_each(|&id| is_covered[program.rule(id).head.0] = is_no);
        }
        let cover =
            |NameId(name)| is_covered[name].then(|| self.sets[name].iter().map(diagram).collect());
        diagrams(program, &self.space, cover)
    }

    /// Whether a name has an interval that agrees with this one in the keys that matter.
    pub fn holds(&self, name: NameId, interval: &Interval) -> bool {
        let Some(code) = self.space.encode(name, interval) else { return false };
        let mut values = vec![false; self.space.variables];
        self.space.variables_of(name).zip(code).for_each(|(var, value)| values[var] = value);
        self.sets[name.0].iter().all(|Factor { nodes, root }| {
            let mut at = *root;
            while at >= 2 {
                let (var, links) = nodes[at - 2];
                at = links[usize::from(values[var])];
            }
            at == 1
        })
    }
}

fn diagram(Factor { nodes, root }: &Factor) -> Diagram {
    let nodes =
        nodes.iter().map(|&(variable, [low, high])| [place(variable), low as u32, high as u32]);
    Diagram { nodes: nodes.collect(), root: *root as u32 }
}
