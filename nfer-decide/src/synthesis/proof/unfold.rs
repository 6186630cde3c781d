//! Unfolds a rule into a tree of the rules below it, as a formula that the top of every derivation
//! satisfies.
//!
//! The leaves are arbitrary intervals, independent of one another. Where a name has several rules,
//! the solver chooses among them.

use std::collections::BTreeSet;

use nfer_base::value::Comparison;
use nfer_lang::program::{NameId, Rule};

use super::dead::Shapes;
use super::world::World;
use crate::boolean::formula::{Bit, Halt};
use crate::boolean::gates::Gates;
use crate::synthesis::encode::{Item, Row};
use crate::synthesis::subject::Subject;

/// How far a tree is unfolded.
pub struct Extent {
    /// The derived names that are leaves wherever they stand.
    pub stops: BTreeSet<NameId>,
    /// The most rules on a path from the root, the root's aside.
    pub depth: usize,
    /// Whether the depth cuts nothing off.
    pub is_whole: bool,
}

impl Extent {
    /// The operands of the root are the leaves.
    pub const ONE_RULE: Extent = Extent { stops: BTreeSet::new(), depth: 0, is_whole: false };

    /// The deepest extent at which the tree below `root` has at most `most` rules.
    pub fn within(subject: Subject, root: &Rule, stops: BTreeSet<NameId>, most: usize) -> Extent {
        const DEEPEST: usize = 200;
        let (mut level, mut size, mut depth) = (vec![root], 1, 0);
        loop {
            let names =
                level.iter().flat_map(|rule| rule.premises()).filter(|it| !stops.contains(it));
            level = names.flat_map(|name| subject.producers(name)).take(most).collect();
            size += level.len();
            if level.is_empty() || size > most || depth == DEEPEST {
                return Extent { stops, depth, is_whole: level.is_empty() };
            }
            depth += 1;
        }
    }
}

/// An interval of a derivation, with its name.
type Node = (NameId, Item);

/// A tree that is being built. Each node has a condition, so those that a derivation does not use
/// can be absent.
pub struct Tree<'a, 'g> {
    world: &'a mut World<'g>,
    shapes: &'a Shapes<'a>,
    extent: &'a Extent,
    nodes: Vec<Node>,
    leaves: Vec<Node>,
    /// Each use of an exclusive rule, with its left operand.
    exclusions: Vec<(&'a Rule, Item)>,
}

impl<'a, 'g> Tree<'a, 'g> {
    /// Whatever a rule might derive, and the leaves that it is derived from.
    pub fn below(
        world: &'a mut World<'g>,
        shapes: &'a Shapes<'a>,
        root: &'a Rule,
        extent: &'a Extent,
    ) -> Result<(Option<Item>, Vec<Node>), Halt> {
        let (nodes, leaves, exclusions) = Default::default();
        let mut tree = Tree { world, shapes, extent, nodes, leaves, exclusions };
        let mut result = tree.of_rule(root, extent.depth)?;
        if let Some(result) = &mut result {
            result.when = tree.world.encoder.values.g.and(&result.when, &!tree.excludes_itself()?);
        }
        Ok((result, tree.leaves))
    }

    /// Whether an interval of the derivation excludes one of its steps. Other exclusions are
    /// ignored, which is sound since that only allows more derivations.
    fn excludes_itself(&mut self) -> Result<Bit, Halt> {
        let (encoder, mut ways) = (&mut self.world.encoder, Vec::new());
        let g = encoder.values.g;
        for (rule, left) in &self.exclusions {
            let excluded = rule.right.as_ref().map(|right| right.name);
            for (_, right) in self.nodes.iter().filter(|(name, _)| Some(*name) == excluded) {
                g.step()?;
                let matches =
                    encoder.matches(self.shapes.subject.program, rule, [&left.row, &right.row]);
                ways.push(g.all(vec![left.when, right.when, matches]));
            }
        }
        Ok(g.any(ways))
    }

    fn of_rule(&mut self, rule: &'a Rule, depth: usize) -> Result<Option<Item>, Halt> {
        let (g, program) = (self.world.encoder.values.g, self.shapes.subject.program);
        g.step()?;
        let mut operands = Vec::new();
        for name in rule.premises() {
            let Some(item) = self.of_name(name, depth)? else { return Ok(None) };
            operands.push(item);
        }
        let (left, right) = (&operands[0], &operands[operands.len() - 1]);
        let aggregates = self.world.aggregates(rule);
        let result = self.world.encoder.result(
            program,
            rule,
            ([&left.row, &right.row], &aggregates),
            |_| true,
        );
        if rule.is_exclusive() && !rule.reads_one_name_twice() {
            self.exclusions.push((rule, left.clone()));
        }
        Ok(result.map(|item| Item { when: g.all(vec![left.when, right.when, item.when]), ..item }))
    }

    /// Any interval of a name: a leaf, or else the result of one of its rules.
    fn of_name(&mut self, name: NameId, depth: usize) -> Result<Option<Item>, Halt> {
        let subject = self.shapes.subject;
        let mut any: Option<Item> = None;
        if self.shapes.is_empty(name) {
            return Ok(None);
        } else if subject.is_event(name) || depth == 0 || self.extent.stops.contains(&name) {
            let row = self.world.interval(subject, name);
            let values = &mut self.world.encoder.values;
            let (g, lasts) =
                (values.g, values.compares(row.period[0], Comparison::Less, row.period[1]));
            let [instant, lasting] = self.shapes.of_name(name).map(|may| g.constant(may));
            any =
                Some(Item { when: g.and(&g.input(), &g.choose(&lasts, &lasting, &instant)), row });
            self.leaves.extend(any.clone().map(|item| (name, item)));
        } else {
            for rule in subject.producers(name) {
                any = match (any, self.of_rule(rule, depth - 1)?) {
                    (Some(a), Some(b)) => Some(self.either(&a, &b)),
                    (a, b) => a.or(b),
                };
            }
        }
        self.nodes.extend(any.clone().map(|item| (name, item)));
        Ok(any)
    }

    /// The item that is `a` if that exists, and otherwise `b`.
    fn either(&mut self, a: &Item, b: &Item) -> Item {
        let values = &mut self.world.encoder.values;
        let period = [0, 1].map(|at| values.choose(a.when, a.row.period[at], b.row.period[at]));
        let keys = BTreeSet::from_iter(a.row.map.iter().chain(&b.row.map).map(|(key, _)| key));
        let map = keys
            .into_iter()
            .map(|key| (key.clone(), values.choose(a.when, a.row.get(key), b.row.get(key))));
        let row = Row::new(period, map);
        Item { when: values.g.or(&a.when, &b.when), row }
    }
}
