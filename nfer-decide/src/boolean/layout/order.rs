//! Orders variables so that those which rules use together are close, which keeps diagrams small.

/// The rounds of the FORCE heuristic.
const ROUNDS: usize = 40;

/// An order of `0..count` in which the members of each group lie close together. The given order
/// stands unless another is better.
pub fn arrange(count: usize, mut groups: Vec<Vec<usize>>) -> Vec<usize> {
    for group in &mut groups {
        group.sort_unstable();
        group.dedup();
    }
    groups.retain(|group| group.len() > 1);
    groups.sort();
    groups.dedup();
    let mut memberships = vec![Vec::new(); count];
    for (index, group) in groups.iter().enumerate() {
        group.iter().for_each(|&member| memberships[member].push(index));
    }
    let graph = Graph { groups, memberships };
    let given: Vec<usize> = (0..count).collect();
    // A breadth-first search ends at the edge of the graph, so a second one from there visits it
    // from end to end.
    let far_ends_first: Vec<usize> = graph.breadth_first(&given).into_iter().rev().collect();
    let starts = [given, graph.breadth_first(&far_ends_first)];
    let refine =
        |start| std::iter::successors(Some(start), |order: &Vec<_>| Some(graph.pulled(order)));
    let orders = starts.into_iter().flat_map(|start| refine(start).take(ROUNDS));
    orders.min_by_key(|order| graph.span(order)).unwrap_or_default()
}

struct Graph {
    groups: Vec<Vec<usize>>,
    memberships: Vec<Vec<usize>>,
}

fn places_in(order: &[usize]) -> Vec<usize> {
    let mut places = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, &member)| places[member] = place);
    places
}

impl Graph {
    fn breadth_first(&self, roots: &[usize]) -> Vec<usize> {
        let (mut is_placed, mut is_used) =
            (vec![false; roots.len()], vec![false; self.groups.len()]);
        let (mut order, mut done) = (Vec::new(), 0);
        for &root in roots {
            order.extend((!std::mem::replace(&mut is_placed[root], true)).then_some(root));
            while let Some(&member) = order.get(done) {
                done += 1;
                let groups = self.memberships[member].iter();
                let fresh = groups.filter(|&&group| !std::mem::replace(&mut is_used[group], true));
                let others = fresh.flat_map(|&group| &self.groups[group]);
                order.extend(
                    others.filter(|&&other| !std::mem::replace(&mut is_placed[other], true)),
                );
            }
        }
        order
    }

    /// One round of the FORCE heuristic: each member moves to the mean of its groups' centres.
    fn pulled(&self, order: &[usize]) -> Vec<usize> {
        let places = places_in(order);
        let centre = |group: &Vec<usize>| {
            group.iter().map(|&member| places[member] as f64).sum::<f64>() / group.len() as f64
        };
        let centres: Vec<f64> = self.groups.iter().map(centre).collect();
        let pull = |(groups, &place): (&Vec<usize>, &usize)| match groups.len() {
            0 => place as f64,
            count => groups.iter().map(|&group| centres[group]).sum::<f64>() / count as f64,
        };
        let pulls: Vec<f64> = self.memberships.iter().zip(&places).map(pull).collect();
        let mut order = order.to_vec();
        order.sort_by(|&a, &b| pulls[a].total_cmp(&pulls[b]));
        order
    }

    /// The sum of the groups' lengths.
    fn span(&self, order: &[usize]) -> usize {
        let places = places_in(order);
        let length = |group: &Vec<usize>| {
            let places = group.iter().map(|&member| places[member]);
            places.clone().max().unwrap_or(0) - places.min().unwrap_or(0)
        };
        self.groups.iter().map(length).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shuffled_path_is_laid_out_straight() {
        let path: Vec<usize> = (0..101).map(|step| step * 37 % 101).collect();
        let order = arrange(101, path.windows(2).map(<[usize]>::to_vec).collect());
        assert!(order == path || order.iter().rev().eq(&path), "{order:?}");
    }
}
