//! The rule graph's components, in the order in which they are evaluated.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::rule::{Rule, RuleId};

/// Rules that depend on one another, or a single rule on no cycle.
#[derive(Clone, Debug)]
pub struct Component {
    /// The rules, in source order.
    pub rules: Vec<RuleId>,
    /// Whether the rules can read their own results.
    pub cyclic: bool,
}

/// The strongly connected components in topological order, by Kahn's algorithm. Of those whose
/// inputs are complete, the one with the earliest rule goes first.
pub(super) fn components(rules: &[Rule], name_count: usize) -> Vec<Component> {
    // Names are nodes too, numbered after the rules. Edges straight from rule to rule could be
    // quadratic in number.
    let mut graph = DiGraph::<(), (), usize>::default();
    for _ in 0..rules.len() + name_count {
        graph.add_node(());
    }
    for (index, rule) in rules.iter().enumerate() {
        graph.add_edge(NodeIndex::new(index), NodeIndex::new(rules.len() + rule.head.0), ());
        for operand in rule.operands() {
            graph.add_edge(NodeIndex::new(rules.len() + operand.name.0), NodeIndex::new(index), ());
        }
    }

    let groups = kosaraju_scc(&graph);
    let mut group_of = vec![0; graph.node_count()];
    let mut members = Vec::with_capacity(groups.len());
    for (group, nodes) in groups.iter().enumerate() {
        nodes.iter().for_each(|node| group_of[node.index()] = group);
        let indices = nodes.iter().map(|node| node.index()).filter(|&index| index < rules.len());
        let mut ids: Vec<_> = indices.map(RuleId).collect();
        ids.sort_unstable();
        members.push(ids);
    }
    let successors = |group: usize| {
        let neighbours = groups[group].iter().flat_map(|&node| graph.neighbors(node));
        neighbours.map(|node| group_of[node.index()]).filter(move |&next| next != group)
    };
    let mut waiting = vec![0; groups.len()];
    (0..groups.len()).flat_map(successors).for_each(|next| waiting[next] += 1);

    // A lone name has no first rule, so it sorts first and never holds a rule back.
    let entry = |group: usize| Reverse((members[group].first().copied(), group));
    let mut ready: BinaryHeap<_> =
        (0..groups.len()).filter(|&g| waiting[g] == 0).map(entry).collect();
    let mut order = Vec::new();
    while let Some(Reverse((first_rule, group))) = ready.pop() {
        if first_rule.is_some() {
            order
                .push(Component { rules: members[group].clone(), cyclic: groups[group].len() > 1 });
        }
        for next in successors(group) {
            waiting[next] -= 1;
            if waiting[next] == 0 {
                ready.push(entry(next));
            }
        }
    }
    order
}
